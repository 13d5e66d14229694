// The fast Fourier transform of any length, and convolution by it.
import { countOperations, reserveMemory } from "../base/execution-context";
import { ComplexMatrix, type Dense } from "../dense/matrix";

/** Complex numbers, by their parts. */
export interface ComplexSequence {
  readonly re: Float64Array;
  readonly im: Float64Array;
}

export const createZeroSequence = (length: number): ComplexSequence => ({
  re: new Float64Array(length),
  im: new Float64Array(length),
});

export const roundUpToPowerOfTwo = (length: number): number => 2 ** Math.ceil(Math.log2(Math.max(1, length)));

/** exp(−jπk/half) at `half + k`, for each stage's `half`. `length` is a power of two. */
function createTwiddles(length: number): ComplexSequence {
  const { re, im } = createZeroSequence(length);
  const quarter = length / 4;
  for (let k = length - 1; k >= 1; k--) {
    // Angles are measured from −π/2, where the cosine is then exactly 0.
    const offset = (2 * Math.PI * (3 * quarter - k)) / length;
    re[k] = 2 * k < length ? re[2 * k] : Math.sin(offset);
    im[k] = 2 * k < length ? im[2 * k] : 2 * k === length ? 0 : -Math.cos(offset);
  }
  return { re, im };
}

/** Decimation in frequency, in place. The spectrum is left in bit-reversed order. */
function transformForward({ re, im }: ComplexSequence, { re: cos, im: sin }: ComplexSequence): void {
  for (let half = re.length >> 1; half >= 1; half >>= 1) {
    countOperations(re.length);
    for (let start = 0; start < re.length; start += 2 * half) {
      for (let a = start, b = start + half, k = half; k < 2 * half; a++, b++, k++) {
        const x = re[a] - re[b];
        const y = im[a] - im[b];
        re[a] += re[b];
        im[a] += im[b];
        re[b] = x * cos[k] - y * sin[k];
        im[b] = x * sin[k] + y * cos[k];
      }
    }
  }
}

/** Decimation in time with the conjugate twiddles, in place, from bit-reversed order. It does not scale. */
function transformBackward({ re, im }: ComplexSequence, { re: cos, im: sin }: ComplexSequence): void {
  for (let half = 1; half < re.length; half <<= 1) {
    countOperations(re.length);
    for (let start = 0; start < re.length; start += 2 * half) {
      for (let a = start, b = start + half, k = half; k < 2 * half; a++, b++, k++) {
        const x = re[b] * cos[k] + im[b] * sin[k];
        const y = im[b] * cos[k] - re[b] * sin[k];
        re[b] = re[a] - x;
        im[b] = im[a] - y;
        re[a] += x;
        im[a] += y;
      }
    }
  }
}

function permuteBitReversed(values: Float64Array): void {
  for (let index = 1, reversed = 0; index < values.length; index++) {
    let bit = values.length >> 1;
    for (; reversed & bit; bit >>= 1) reversed ^= bit;
    reversed |= bit;
    if (index >= reversed) continue;
    const value = values[index];
    values[index] = values[reversed];
    values[reversed] = value;
  }
}

/** target[k] = a[k]·b[k]·scale for each index of `b`. `target` may be `a`. */
function multiplyEntries(target: ComplexSequence, a: ComplexSequence, b: ComplexSequence, scale = 1): void {
  for (let k = 0; k < b.re.length; k++) {
    const real = a.re[k] * b.re[k] - a.im[k] * b.im[k];
    target.im[k] = (a.re[k] * b.im[k] + a.im[k] * b.re[k]) * scale;
    target.re[k] = real * scale;
  }
}

/** Circular convolution of one length with a fixed kernel. Spectra stay in bit-reversed order, so nothing is permuted. */
export class CircularFilter {
  private readonly twiddles: ComplexSequence;

  /** @param kernel Its length is a power of two. It is overwritten by its spectrum. */
  constructor(private readonly kernel: ComplexSequence) {
    this.twiddles = createTwiddles(kernel.re.length);
    transformForward(kernel, this.twiddles);
  }

  /** In place. */
  apply(signal: ComplexSequence): void {
    transformForward(signal, this.twiddles);
    multiplyEntries(signal, signal, this.kernel, 1 / signal.re.length);
    transformBackward(signal, this.twiddles);
  }
}

/** Overwrites a sequence with its transform. */
export type InPlaceTransform = (signal: ComplexSequence) => void;

/** Bluestein's algorithm: the transform as a convolution with the chirp exp(jπk²/length). */
function planChirpTransform(length: number): InPlaceTransform {
  const paddedLength = roundUpToPowerOfTwo(2 * length - 1);
  reserveMemory(6 * paddedLength * Float64Array.BYTES_PER_ELEMENT);
  const chirp = createZeroSequence(length);
  const kernel = createZeroSequence(paddedLength);
  for (let k = 0, square = 0; k < length; square = (square + 2 * k + 1) % (2 * length), k++) {
    const mirrored = (paddedLength - k) % paddedLength;
    chirp.re[k] = kernel.re[k] = kernel.re[mirrored] = Math.cos((Math.PI * square) / length);
    chirp.im[k] = -(kernel.im[k] = kernel.im[mirrored] = Math.sin((Math.PI * square) / length));
  }
  const filter = new CircularFilter(kernel);
  const buffer = createZeroSequence(paddedLength);
  return (signal) => {
    multiplyEntries(buffer, signal, chirp);
    buffer.re.fill(0, length);
    buffer.im.fill(0, length);
    filter.apply(buffer);
    multiplyEntries(signal, buffer, chirp);
  };
}

/**
 * Plans the discrete Fourier transform X[k] = Σ x[n]·exp(−2πj·kn/length), in O(length·log length) for every `length`.
 * A plan serves any number of sequences, one at a time, and must not be cached across computations.
 */
export function planFft(length: number): InPlaceTransform {
  if (length <= 1) return () => {};
  if (length !== roundUpToPowerOfTwo(length)) return planChirpTransform(length);
  const twiddles = createTwiddles(length);
  return (signal) => {
    transformForward(signal, twiddles);
    permuteBitReversed(signal.re);
    permuteBitReversed(signal.im);
  };
}

/** Whether x[k] = conj(x[length − k]) exactly, so that the transform is real. */
function isConjugateSymmetric({ re, im }: ComplexSequence): boolean {
  const { length } = re;
  return re.every((part, k) => part === re[(length - k) % length] && im[k] === -im[(length - k) % length]);
}

/** Removes the rounding errors that keep the transform of a real sequence from being conjugate symmetric. */
function enforceConjugateSymmetry({ re, im }: ComplexSequence): void {
  for (let k = 0; 2 * k <= re.length; k++) {
    const mirrored = (re.length - k) % re.length;
    re[mirrored] = re[k];
    im[mirrored] = mirrored === k ? 0 : -im[k];
  }
}

/**
 * The discrete Fourier transform of each column of `A`, truncated or padded with zeros to `length` rows.
 * A real column gives an exactly conjugate-symmetric one, and conversely.
 *
 * @param isInverse Selects x[n] = Σ X[k]·exp(2πj·kn/length)/length.
 */
export function computeFft(A: Dense, { length = A.rows, isInverse = false } = {}): ComplexMatrix {
  const result = ComplexMatrix.zeros(length, A.cols);
  if (length === 0) return result;
  const transform = planFft(length);
  for (let col = 0; col < A.cols; col++) {
    const [re, im] = [result.re.getColumnView(col), result.im.getColumnView(col)];
    re.set((A.kind === "matrix" ? A : A.re).getColumnView(col).subarray(0, length));
    if (A.kind === "complex") im.set(A.im.getColumnView(col).subarray(0, length));
    const [isReal, isSymmetric] = [im.every((part) => part === 0), isConjugateSymmetric({ re, im })];
    // Swapping the real and imaginary parts before and after inverts the transform.
    transform(isInverse ? { re: im, im: re } : { re, im });
    if (isReal) enforceConjugateSymmetry({ re, im });
    if (isSymmetric) im.fill(0);
    for (let k = 0; isInverse && k < length; k++) {
      re[k] /= length;
      im[k] /= length;
    }
  }
  return result;
}

/** x ↦ y, where y[n] = Σ kernel[n − j]·x[j] over j ≤ n, for x and y as long as the kernel. */
export function createCausalFilter(kernel: Float64Array): (x: Float64Array) => Float64Array {
  const padded = (values: Float64Array): ComplexSequence => {
    const sequence = createZeroSequence(roundUpToPowerOfTwo(2 * kernel.length - 1));
    sequence.re.set(values);
    return sequence;
  };
  const filter = new CircularFilter(padded(kernel));
  return (x) => {
    const signal = padded(x);
    filter.apply(signal);
    return signal.re.slice(0, kernel.length);
  };
}
