// Solves one equation in one unknown by a named method, and reports the history and the cause of a failure.
import { SsmError, tryCompute } from "../../base/errors";
import {
  emitWarning,
  runWithHooks,
  throwIfCancelled,
  type SuggestedFix,
  type Warning,
} from "../../base/execution-context";
import { formatCount, formatNumber } from "../../base/format";
import type { FunctionSample } from "../bracketed";
import { excludePlateaus, isRootToRounding, isSimpleRoot, isUnderflow, trySample } from "./acceptance";
import {
  bisect,
  brent,
  changesSign,
  createSectionMethod,
  createUndefinedValueError,
  falsePosition,
  newton,
  RESOLUTION,
  secant,
  selectSmallestResidual,
  trisect,
  type Bracket,
  type RootIterate,
  type RootIterator,
  type Sampler,
} from "./methods";

const BRACKETING = {
  brent,
  bisection: createSectionMethod(bisect),
  trisection: createSectionMethod(trisect),
  "false-position": createSectionMethod(falsePosition),
  "bisection-false-position": createSectionMethod(bisect, falsePosition),
  "trisection-false-position": createSectionMethod(trisect, falsePosition),
};

export type RootMethod = keyof typeof BRACKETING | "secant" | "newton";

export interface RootOptions {
  readonly method: RootMethod;
  /** On |f|. With 0 there is no warning. Without it, the root is found to the rounding of x. */
  readonly tol?: number;
  readonly maxIterations: number;
  readonly derivative?: (x: number) => number | undefined;
}

export interface Root extends FunctionSample {
  readonly history: readonly FunctionSample[];
  readonly evaluations: number;
  readonly converged: boolean;
  /** As it stood at the start of the last iteration. */
  readonly bracket?: Bracket;
}

/**
 * Finds a root of `f` from `a` and `b`. Without b, a bracketing method first looks for a change of sign around a.
 * @returns The last estimate, with a `not-converged` warning if it is not a root and `tol` is not 0.
 * @throws SsmError if there is no sign change, f is NaN, or the sign change is a pole.
 */
export function findRoot(f: (x: number) => number, a: number, b: number | undefined, options: RootOptions): Root {
  const { method, tol, maxIterations } = options;
  const sampleCache = new Map<number, FunctionSample & { readonly warnings: Warning[] }>();
  const sample: Sampler = (x) => {
    throwIfCancelled();
    const warnings: Warning[] = [];
    const point = sampleCache.get(x) ?? {
      x,
      y: runWithHooks({ warn: (warning) => warnings.push(warning) }, () => f(x)),
      warnings,
    };
    sampleCache.set(x, point);
    if (Number.isNaN(point.y)) throw createUndefinedValueError("f is NaN", x, "keep to where it is defined");
    return point;
  };
  const { starts, steps, bracket: first } = startIteration(sample, a, b, options);
  let last: RootIterate = { estimate: selectSmallestResidual(starts), isResolved: false, bracket: first };
  let bracket = first;
  const history: FunctionSample[] = [];
  const startSize = Math.max(...starts.map(({ x }) => Math.abs(x)));
  const isAccepted = ({ estimate, isResolved }: RootIterate, previous?: FunctionSample): boolean => {
    if (Math.abs(estimate.y) <= (tol ?? 0)) return true;
    if (!previous) return tol === undefined && first !== undefined && !changesSign(...first);
    if (tol === undefined && isSimpleRoot(sample, estimate, previous, selectSmallestResidual(starts))) return true;
    // Without a bracket, a short step may come from a slope that was measured far away.
    const hasStalled = isResolved || (tol === undefined && Math.abs(estimate.y) >= Math.abs(previous.y));
    return !first && hasStalled && isRootToRounding(sample, estimate);
  };
  let isRoot = isAccepted(last);
  while (!isRoot && !last.isResolved && history.length < maxIterations) {
    const previous = last.estimate;
    bracket = last.bracket;
    last = steps.next().value;
    // No relative test is ever met on the way to a root at 0.
    const isNearOrigin = tol === undefined && Math.abs(last.estimate.x) <= RESOLUTION * startSize;
    const containsOrigin = !first || (first[0].x <= 0 && first[1].x >= 0);
    if (isNearOrigin && containsOrigin && trySample(sample, 0)?.y === 0) last = { ...last, estimate: sample(0) };
    history.push(last.estimate);
    isRoot = isAccepted(last, previous);
  }
  const { x, y } = last.estimate;
  const nearest = starts.find((start) => start.y !== 0);
  const isUnbracketed = !first || first.some((end) => end.y === 0);
  if (y === 0 && isUnbracketed && nearest && isUnderflow(sample, last.estimate, nearest)) {
    throw createUndefinedValueError("f underflows to 0 without a root", x, "give a bracket in which f changes sign");
  }
  if (first && !isRoot) checkBracketLimit(first, last, [...sampleCache.values()]);
  const converged = isRoot || (first !== undefined && last.isResolved);
  // What f warned of on the way does not concern the root, and its suggested fixes are not for this call.
  for (const { code, message } of sampleCache.get(x)?.warnings ?? []) emitWarning(code, message);
  if (!converged && tol !== 0) {
    const state = `f(${formatNumber(x, 10)}) = ${formatNumber(y, 3)}`;
    const hint = method === "brent" ? "raise max_iter" : 'use "brent" on a change of sign, or raise max_iter';
    const canBracket = starts.length === 2 && changesSign(starts[0], starts[1]);
    const problem = `no root after ${formatCount(history.length, "iteration")} of ${method}: ${state}`;
    emitWarning("not-converged", `${problem}; ${hint}`, canBracket ? [suggestFix(options)] : []);
  }
  return { x, y, history, evaluations: sampleCache.size, converged, bracket };
}

function suggestFix({ method, maxIterations }: RootOptions): SuggestedFix {
  const max_iter = String(Math.max(500, 5 * maxIterations));
  if (method === "brent") return { title: `Allow ${max_iter} iterations`, options: { max_iter } };
  return { title: "Use Brent's method", options: { method: '"brent"', ...(maxIterations < 500 && { max_iter }) } };
}

function startIteration(
  f: Sampler,
  a: number,
  b: number | undefined,
  { method, tol, derivative }: RootOptions,
): { starts: readonly FunctionSample[]; steps: RootIterator; bracket?: Bracket } {
  if (method === "newton") return { starts: [f(a)], steps: newton(f, f(a), derivative) };
  if (method === "secant") {
    if (b === undefined || a === b) throw new SsmError("argument", "the secant method needs two different points", "b");
    return { starts: [f(a), f(b)], steps: secant(f, f(a), f(b)) };
  }
  const ends: Bracket = b === undefined ? findBracket(f, f(a), tol ?? 0) : [f(Math.min(a, b)), f(Math.max(a, b))];
  const bracket = excludePlateaus(f, ends);
  const isRoot = (end: FunctionSample): boolean =>
    Math.abs(end.y) <= (tol ?? 0) || (tol === undefined && isRootToRounding(f, end));
  if (!changesSign(...bracket) && !isRoot(selectSmallestResidual(bracket))) {
    const values = bracket.map(({ x, y }) => `f(${formatNumber(x)}) = ${formatNumber(y)}`).join(", ");
    throw new SsmError("argument", `f has the same sign at both ends: ${values}; move one past the root`);
  }
  return { starts: bracket, steps: BRACKETING[method](f, bracket), bracket };
}

const MAX_WIDENINGS = 120;

/** Steps outward on both sides, each time √2 as far. A side ends where f has no real value. */
function findBracket(f: Sampler, center: FunctionSample, tol: number): Bracket {
  if (Math.abs(center.y) <= tol) return [center, center];
  const sides = new Map([-1, 1].map((direction) => [direction, center]));
  for (let k = 0; k < MAX_WIDENINGS; k++) {
    for (const [direction, inner] of sides) {
      const outer = tryCompute(() => f(center.x + (direction * (Math.abs(center.x) || 1) * Math.SQRT2 ** k) / 50));
      if (outer instanceof SsmError) sides.delete(direction);
      else if (changesSign(inner, outer)) return direction < 0 ? [outer, inner] : [inner, outer];
      else sides.set(direction, outer);
    }
  }
  const problem = `no change of sign was found around ${formatNumber(center.x)}`;
  throw new SsmError("numeric", `${problem}; give both ends of a bracket, or use method="newton"`);
}

/** A bracket also closes on a pole or a jump. At 0 it never closes to rounding, only to a sliver of what it was. */
function checkBracketLimit(
  [a, b]: Bracket,
  { estimate, isResolved, bracket: [low, high] = [a, b] }: RootIterate,
  samples: readonly FunctionSample[],
): void {
  if (!isResolved && high.x - low.x > RESOLUTION * (b.x - a.x)) return;
  const remainingResidual = Math.abs(selectSmallestResidual([low, high]).y);
  const distant = samples.filter(
    ({ x }) => Math.abs(x - estimate.x) > 1e-6 * Math.abs(estimate.x) + RESOLUTION * (b.x - a.x) * 1e3,
  );
  const start = [a, b, ...distant].reduce(
    (peak, { y }) => (Number.isFinite(y) ? Math.max(peak, Math.abs(y)) : peak),
    0,
  );
  const where = formatNumber(estimate.x, 10);
  if (remainingResidual > start) throw new SsmError("numeric", `the sign change at ${where} is a pole, not a root`);
  if (remainingResidual < 1e-3 * start || !isResolved) return;
  const jump = `f jumps from ${formatNumber(low.y)} to ${formatNumber(high.y)} at ${where}`;
  emitWarning("ill-conditioned", `${jump}, so it changes sign there without being 0`);
}
