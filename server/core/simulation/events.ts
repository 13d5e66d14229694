// Finds the first time within a step at which one of several event functions becomes negative.

/** The event functions at a time, as a new array of a fixed length. All are nonnegative at the start of a step. */
export type MarginFunction = (time: number) => ArrayLike<number>;

const MAX_SUBDIVISION_DEPTH = 5;

function hasNegative(margins: ArrayLike<number>): boolean {
  for (let k = 0; k < margins.length; k++) if (margins[k] < 0) return true;
  return false;
}

/** Whether three equally spaced samples show that no function has a root between them, with a safety factor. */
function isResolved(
  first: ArrayLike<number>,
  middle: ArrayLike<number>,
  last: ArrayLike<number>,
  safetyFactor = 1,
): boolean {
  for (let k = 0; k < first.length; k++) {
    const curvature = safetyFactor * Math.abs(first[k] - 2 * middle[k] + last[k]);
    if (curvature > Math.min(first[k], middle[k], last[k]) && 4 * curvature > Math.abs(last[k] - first[k]))
      return false;
  }
  return true;
}

export class EventLocator {
  /** How the last search suggests changing the step size. */
  private growth = 1;

  constructor(private readonly computeMargins: MarginFunction) {}

  /** The first time in (start, end] with a negative function, at most `tolerance` after its root. */
  findEvent(start: number, end: number, tolerance: number): number | undefined {
    this.growth = 1;
    const search = (
      low: number,
      first: ArrayLike<number>,
      high: number,
      last: ArrayLike<number>,
      depth: number,
    ): number | undefined => {
      const time = (low + high) / 2;
      const middle = this.computeMargins(time);
      if (hasNegative(middle)) return this.refineEvent(low, first, time, middle, tolerance);
      if (hasNegative(last))
        return (
          (depth === 0 ? search(low, first, time, middle, 1) : undefined) ??
          this.refineEvent(time, middle, high, last, tolerance)
        );
      if (depth === 0 && isResolved(first, middle, last, 16)) this.growth = 1.5;
      if (depth === MAX_SUBDIVISION_DEPTH || isResolved(first, middle, last)) return undefined;
      this.growth = 0.5;
      return search(low, first, time, middle, depth + 1) ?? search(time, middle, high, last, depth + 1);
    };
    return search(start, this.computeMargins(start), end, this.computeMargins(end), 0);
  }

  /** The limit on the next step that keeps the event functions resolved, after a search over a step of `stepSize`. */
  adaptStepSize(limit: number, stepSize: number, span: number): number {
    if (this.growth < 1) return Math.min(limit, Math.max(this.growth * stepSize, 1e-4 * span));
    return Math.max(limit, this.growth * stepSize);
  }

  /** The Illinois method on the function with the earliest root, with bisection where it stalls. */
  private refineEvent(
    low: number,
    first: ArrayLike<number>,
    high: number,
    last: ArrayLike<number>,
    tolerance: number,
  ): number {
    let [firstWeight, lastWeight, previousSide] = [1, 1, 0];
    for (let iteration = 1; high - low > tolerance; iteration++) {
      let fraction = 1;
      for (let k = 0; k < last.length; k++) {
        const before = firstWeight * Math.max(first[k], 0);
        if (last[k] < 0) fraction = Math.min(fraction, before / (before - lastWeight * last[k]));
      }
      if (!(fraction >= 0) || (iteration > 8 && iteration % 2 === 0)) fraction = 0.5;
      const time = Math.max(low + tolerance / 2, Math.min(low + fraction * (high - low), high - tolerance / 2));
      const margins = this.computeMargins(time);
      const side = hasNegative(margins) ? 1 : -1;
      if (side > 0)
        [high, last, lastWeight, firstWeight] = [time, margins, 1, side === previousSide ? firstWeight / 2 : 1];
      else [low, first, firstWeight, lastWeight] = [time, margins, 1, side === previousSide ? lastWeight / 2 : 1];
      previousSide = side;
    }
    return high;
  }
}
