// Sums Σ cₖ·Tₖ(x) on [−1, 1], lowest degree first.

export type ChebyshevSeries = ArrayLike<number>;

/** The zeros of Tₙ, descending. The ends of the interval are not among them. */
export const createChebyshevNodes = (n: number): number[] =>
  Array.from({ length: n }, (_, j) => Math.sin((Math.PI * (n - 1 - 2 * j)) / (2 * n)));

/** The series that takes these values at `createChebyshevNodes`. */
export function interpolateChebyshev(values: ArrayLike<number>): Float64Array {
  const n = values.length;
  const cosines = Float64Array.from({ length: 4 * n }, (_, m) => Math.cos((Math.PI * m) / (2 * n)));
  return Float64Array.from({ length: n }, (_, k) => {
    let sum = 0;
    for (let j = 0; j < n; j++) sum += values[j] * cosines[(k * (2 * j + 1)) % (4 * n)];
    return ((k === 0 ? 1 : 2) * sum) / n;
  });
}

/** Clenshaw's recurrence. */
export function evaluateChebyshev(series: ChebyshevSeries, x: number): number {
  let next = 0;
  let afterNext = 0;
  for (let k = series.length - 1; k > 0; k--) {
    const present = series[k] + 2 * x * next - afterNext;
    afterNext = next;
    next = present;
  }
  return series.length === 0 ? 0 : series[0] + x * next - afterNext;
}

export function differentiateChebyshev(series: ChebyshevSeries): Float64Array {
  const derivative = new Float64Array(series.length + 1);
  for (let k = series.length - 1; k > 0; k--) derivative[k - 1] = derivative[k + 1] + 2 * k * series[k];
  derivative[0] /= 2;
  return derivative.subarray(0, Math.max(0, series.length - 1));
}
