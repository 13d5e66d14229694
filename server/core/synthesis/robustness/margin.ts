// The robustness margin from above: the factor by which the ranges must be widened until a claim is seen to fail.
import { reportProgress } from "../../base/execution-context";
import { Random } from "../../base/random";
import { createVariableBox, listVaryingChannels } from "../../uncertain/lft/box";
import { findViolationAtCenter, type RobustnessClaim, type Violation } from "./claim";

/** Wider ranges are not tried. */
export const MAX_MARGIN = 10;
const MAX_VERTEX_COUNT = 32;
const MARGIN_TOLERANCE = 4e-3;
/** The fraction by which one range is widened to measure its influence. */
const WIDENING = 0.25;

/** For each variable, the offset from its midpoint in half-ranges; for a dynamic one, its radius. */
export type Direction = readonly number[];

export interface MarginEstimate {
  /** The claim fails on the ranges widened by this factor. */
  readonly factor: number;
  readonly direction: Direction;
}

/** Tests `claim` at `factor` times `direction`. */
export function findViolationAlong(
  claim: RobustnessClaim,
  direction: Direction,
  factor: number,
): Violation | undefined {
  const { center, radii } = createVariableBox(claim.variables, factor);
  const offsets = radii.map((radius, label) => radius * direction[label]);
  return findViolationAtCenter(claim, {
    center: center.map((value, label) => value + (claim.variables[label].isDynamic ? 0 : offsets[label])),
    radii: offsets,
  });
}

/** Bisects between `low` and `high`, at which `claim` fails. It fails at the result too. */
function bisectFactor(claim: RobustnessClaim, direction: Direction, low: number, high: number): number {
  for (let step = 0; step < 30 && high - low > MARGIN_TOLERANCE * high; step++) {
    const middle = (low + high) / 2;
    if (findViolationAlong(claim, direction, middle)) high = middle;
    else low = middle;
  }
  return high;
}

const listInvolvedLabels = ({ system, variables }: RobustnessClaim): number[] =>
  listVaryingChannels(system, createVariableBox(variables)).map(({ label }) => label);

/** The vertices of the box, or a seeded sample of them. */
function listVertices(claim: RobustnessClaim): Direction[] {
  const labels = listInvolvedLabels(claim).filter((label) => !claim.variables[label].isDynamic);
  const random = new Random(1);
  const isSampled = 2 ** labels.length > MAX_VERTEX_COUNT;
  return Array.from({ length: Math.min(2 ** labels.length, MAX_VERTEX_COUNT) }, (_, vertex) =>
    claim.variables.map(({ isDynamic }, label) => {
      if (!labels.includes(label)) return Number(isDynamic);
      return (isSampled ? random.integerBelow(2) : (vertex >> labels.indexOf(label)) & 1) ? -1 : 1;
    }),
  );
}

/** The estimate along the ray through `violation`. */
export function estimateMarginThrough(claim: RobustnessClaim, { values }: Violation): MarginEstimate {
  const { center, radii } = createVariableBox(claim.variables);
  const offsets = values.map(({ re, im }, label) => {
    const offset = claim.variables[label].isDynamic ? Math.hypot(re, im) : re - center[label];
    return offset / radii[label];
  });
  const length = Math.max(...offsets.map(Math.abs));
  const direction = offsets.map((offset) => offset / length || 0);
  return { factor: length && bisectFactor(claim, direction, 0, length), direction };
}

/** The least factor found along the rays through the vertices, or undefined if there is none up to MAX_MARGIN. */
export function estimateMargin(claim: RobustnessClaim): MarginEstimate | undefined {
  const vertices = listVertices(claim);
  for (const [low, high] of [0, 1, 2, 4].map((factor, index) => [factor, [1, 2, 4, MAX_MARGIN][index]])) {
    let best: MarginEstimate | undefined;
    for (const [index, direction] of vertices.entries()) {
      reportProgress("Estimating the robustness margin", index / vertices.length);
      const limit = best ? best.factor * (1 - MARGIN_TOLERANCE) : high;
      if (findViolationAlong(claim, direction, limit))
        best = { factor: bisectFactor(claim, direction, low, limit), direction };
    }
    if (best) return best;
  }
  return undefined;
}

/** The label of the variable whose range, widened alone, lowers the margin most. */
export function findCriticalVariable(
  claim: RobustnessClaim,
  { factor, direction }: MarginEstimate,
): number | undefined {
  const labels = listInvolvedLabels(claim).sort((a, b) => Math.abs(direction[b]) - Math.abs(direction[a]));
  let best = { label: labels.at(0), factor };
  for (const label of labels.length > 1 ? labels : []) {
    const widened = direction.with(label, (1 + WIDENING) * direction[label]);
    const limit = best.factor * (1 - MARGIN_TOLERANCE);
    if (findViolationAlong(claim, widened, limit))
      best = { label, factor: bisectFactor(claim, widened, Math.min(limit, factor / (1 + WIDENING)), limit) };
  }
  return best.label;
}
