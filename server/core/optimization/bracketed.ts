// A root or a maximum of a function of one variable, inside a bracket.

export interface FunctionSample {
  readonly x: number;
  readonly y: number;
}

const MAX_STEPS = 200;

/**
 * Where f changes sign between a and b, to rounding. Chandrupatla's method: inverse quadratic interpolation where
 * the last three points allow it, bisection elsewhere. Without a change of sign, the end where |f| is smaller.
 */
export function findBracketedRoot(f: (x: number) => number, a: number, b: number): number {
  let newest: FunctionSample = { x: a, y: f(a) };
  let opposite: FunctionSample = { x: b, y: f(b) };
  const getBestEstimate = (): number => (Math.abs(newest.y) <= Math.abs(opposite.y) ? newest.x : opposite.x);
  if (Math.sign(newest.y) * Math.sign(opposite.y) !== -1) return getBestEstimate();
  const resolution = 2 * Number.EPSILON * Math.max(Math.abs(a), Math.abs(b));
  for (let step = 0, fraction = 0.5; step < MAX_STEPS; step++) {
    const x = newest.x + fraction * (opposite.x - newest.x);
    const y = f(x);
    let discarded = newest;
    if (Math.sign(y) !== Math.sign(newest.y)) [discarded, opposite] = [opposite, newest];
    newest = { x, y };
    const minFraction = resolution / Math.abs(opposite.x - x);
    if (y === 0 || minFraction > 0.5) break;
    fraction = Math.min(1 - minFraction, Math.max(minFraction, computeNextFraction(newest, opposite, discarded)));
  }
  return getBestEstimate();
}

/** How far from a towards b the inverse parabola through the three points is zero, if it is monotone. */
function computeNextFraction(a: FunctionSample, b: FunctionSample, c: FunctionSample): number {
  const xRatio = (a.x - b.x) / (c.x - b.x);
  const yRatio = (a.y - b.y) / (c.y - b.y);
  if (!(yRatio ** 2 < xRatio && (1 - yRatio) ** 2 < 1 - xRatio)) return 0.5;
  const weightOfB = (a.y / (b.y - a.y)) * (c.y / (b.y - c.y));
  const weightOfC = (a.y / (c.y - a.y)) * (b.y / (c.y - b.y));
  return weightOfB + (weightOfC * (c.x - a.x)) / (b.x - a.x);
}

/** The smaller part of a golden section. */
const GOLDEN_FRACTION = (3 - Math.sqrt(5)) / 2;
/** The step from a best sample at an end of the bracket, where the maximum is most likely at that very end. */
const END_FRACTION = 1 / 32;

/**
 * Maximizes a unimodal `f` on [a, b] by Brent's method: the vertex of a parabola where that converges, and golden
 * section elsewhere.
 * @param tolerance The final bracket width, relative to b − a.
 * @param samples Up to three values of `f` in [a, b] that are known already, the highest first.
 */
export function findBracketedMaximum(
  f: (x: number) => number,
  a: number,
  b: number,
  tolerance = 1e-8,
  samples: readonly FunctionSample[] = [],
): FunctionSample {
  if (a > b) return findBracketedMaximum(f, b, a, tolerance, samples);
  const minStep = Math.max((tolerance * (b - a)) / 4, Number.EPSILON * Math.max(Math.abs(a), Math.abs(b)));
  const start = a + GOLDEN_FRACTION * (b - a);
  let [best = { x: start, y: f(start) }, second = best, third = second] = samples;
  let [step, earlierStep] = [b - a, b - a];
  for (let count = 0; count < MAX_STEPS && Math.max(best.x - a, b - best.x) > 2 * minStep; count++) {
    const longerSide = (best.x < (a + b) / 2 ? b : a) - best.x;
    const vertex = computeVertexOffset(best, second, third);
    if (Math.abs(vertex) < Math.abs(earlierStep) / 2 && best.x + vertex > a && best.x + vertex < b) {
      const isNearEnd = Math.min(best.x + vertex - a, b - best.x - vertex) < 2 * minStep;
      [earlierStep, step] = [step, isNearEnd ? Math.sign(longerSide) * minStep : vertex];
    } else {
      [earlierStep, step] = [longerSide, (best.x === a || best.x === b ? END_FRACTION : GOLDEN_FRACTION) * longerSide];
    }
    const x = best.x + (Math.abs(step) >= minStep ? step : Math.sign(longerSide) * minStep);
    const sample = { x, y: f(x) };
    if (sample.y > best.y || Number.isNaN(best.y)) {
      if (x > best.x) a = best.x;
      else b = best.x;
      [best, second, third] = [sample, best, second];
      continue;
    }
    if (x > best.x) b = x;
    else a = x;
    if (sample.y >= second.y || second === best) [second, third] = [sample, second];
    else if (sample.y >= third.y || third === best || third === second) third = sample;
  }
  return best;
}

/** From `a` to the vertex of the parabola through the three points. It is not finite if they lie on a line. */
function computeVertexOffset(a: FunctionSample, b: FunctionSample, c: FunctionSample): number {
  const [first, second] = [(a.x - b.x) * (a.y - c.y), (a.x - c.x) * (a.y - b.y)];
  return ((a.x - c.x) * second - (a.x - b.x) * first) / (2 * (first - second));
}
