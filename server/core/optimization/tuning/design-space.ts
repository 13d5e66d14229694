// The coordinates in which the tuner searches: of order 1, and logarithmic where values span decades.
import type { Random } from "../../base/random";
import { clipToBox, type Box, type DecisionVector } from "../minimize/search";
import { sampleLatinHypercube, toRangeFraction, toRangeValue, type ParameterRange } from "../range-search";

export interface DesignVariable {
  /** Where the search starts. */
  readonly value: number;
  readonly range?: { readonly low: number; readonly high: number };
  /** A typical size of the value, which scales a variable that has no range. */
  readonly magnitude: number;
  readonly isInteger: boolean;
}

/** A variable without a range is magnitude·sinh(UNBOUNDED_RATE·x), so it reaches about 2e8 magnitudes. */
const UNBOUNDED_RATE = 2;
const MAX_UNBOUNDED_COORDINATE = 10;
/** Samples of such a variable lie within about 200 magnitudes. */
const UNBOUNDED_SAMPLE_RADIUS = 3;

export class DesignSpace {
  readonly box: Box;
  /** The part of `box` that a global search covers. */
  readonly sampleBox: Box;
  readonly hasUnboundedVariable: boolean;
  private readonly ranges: readonly (ParameterRange | undefined)[];

  constructor(readonly variables: readonly DesignVariable[]) {
    this.ranges = variables.map(({ range, value, isInteger }) => range && { ...range, value, isInteger });
    const createBox = (radius: number): Box => ({
      lower: variables.map(({ range }) => (range ? 0 : -radius)),
      upper: variables.map(({ range }) => (range ? Number(range.low < range.high) : radius)),
    });
    [this.box, this.sampleBox] = [createBox(MAX_UNBOUNDED_COORDINATE), createBox(UNBOUNDED_SAMPLE_RADIUS)];
    this.hasUnboundedVariable = this.ranges.includes(undefined);
  }

  toValues(point: DecisionVector): DecisionVector {
    return point.map((x, k) => {
      const [range, { magnitude, isInteger }] = [this.ranges[k], this.variables[k]];
      if (range) return toRangeValue(range, x);
      const value = magnitude * Math.sinh(UNBOUNDED_RATE * x);
      return isInteger ? Math.round(value) : value;
    });
  }

  /** A value outside its range moves to the nearer end. */
  toPoint(values: DecisionVector): DecisionVector {
    const point = values.map((value, k) => {
      const range = this.ranges[k];
      return range ? toRangeFraction(range, value) : Math.asinh(value / this.variables[k].magnitude) / UNBOUNDED_RATE;
    });
    return clipToBox(point, this.box);
  }

  /** The box of a descent from `point`, in which the integer variables stay fixed. */
  getDescentBox(point: DecisionVector): Box {
    const fix = (bounds: DecisionVector): DecisionVector =>
      bounds.map((bound, k) => (this.variables[k].isInteger ? point[k] : bound));
    return { lower: fix(this.box.lower), upper: fix(this.box.upper) };
  }

  /** The points at which one integer variable differs by 1 from `values`. */
  getIntegerNeighbors(values: DecisionVector): DecisionVector[] {
    return this.variables.flatMap(({ isInteger }, k) =>
      isInteger ? [-1, 1].map((change) => this.toPoint(values.with(k, values[k] + change))) : [],
    );
  }

  /** The index of a variable without a range that has reached the limit of the search, or −1. */
  findDivergedVariable(values: DecisionVector): number {
    return this.toPoint(values).findIndex((x, k) => !this.ranges[k] && Math.abs(x) > 0.999 * MAX_UNBOUNDED_COORDINATE);
  }

  /** A Latin hypercube. Variables without a range are drawn about 0, at a radius that rises from point to point. */
  sample(count: number, random: Random): DecisionVector[] {
    const ranges = this.ranges.map((range) => range ?? { low: 0, high: 1, value: 0 });
    const points = sampleLatinHypercube(ranges, count, random).map((point, row) => {
      const radius = UNBOUNDED_SAMPLE_RADIUS * ((row + 1) / count) ** 2;
      return point.map((x, k) => (this.ranges[k] ? x : radius * (2 * x - 1)));
    });
    return points.map((point) => clipToBox(point, this.box));
  }
}
