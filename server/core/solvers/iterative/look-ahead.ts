// Lanczos-type solvers that jump over the degrees at which BiCG divides by zero (El Guennouni, "A unified approach to
// some strategies for the treatment of breakdown in Lanczos-type algorithms"). The numbers are its equations'.
import * as z from "../../base/complex";
import { formatCount } from "../../base/format";
import { Block, growRegularBlock, subtractCombination, type Pair, type Recurrence } from "../../krylov/look-ahead";
import { applyOperator, createAdjointOperator } from "../../krylov/operator";
import {
  addCombination,
  addTo,
  assign,
  axpby,
  copyVector,
  dot,
  getSubvector,
  getVectorEntry,
  negateScalar,
  norm,
  normalize,
  scale,
  zerosLike,
  type Vector,
} from "../../krylov/vectors";
import { createBreakdown, type TerminationReason } from "./driver";
import { toTwoSidedOperator, type SolverCycle, type SquareMethod } from "./square";

export type LookAheadName = "mrz" | "bmrz" | "mrz-bmrz" | "biores" | "biores-normalized" | "csbcg";

export interface LookAhead {
  readonly method: LookAheadName;
  readonly tolerance: number;
  readonly maxJump: number;
}

const NAME = "lanczos_solve";
const OUT_OF_STEPS: TerminationReason = { status: "max-iter" };

const describeLanczosBreakdown = ({ monitor }: SolverCycle): TerminationReason =>
  createBreakdown(`Lanczos breakdown at degree ${monitor.iterations}; method="mrz-bmrz" can pass it`);

function createRecurrence(cycle: SolverCycle, tolerance: number): Recurrence {
  const A = toTwoSidedOperator(cycle.A, NAME);
  return {
    metric: "A",
    tolerance,
    applyOperators: ([v, w]) => [applyOperator(A, v), applyOperator(createAdjointOperator(A), w)],
  };
}

/** Why no block could follow the iterate, `pending` degrees on. */
function describeMissingBlock(
  { monitor }: SolverCycle,
  failure: "dependent" | "wide",
  maxJump: number,
  pending = 0,
): TerminationReason {
  if (failure === "wide" && monitor.remainingSteps - pending < maxJump) return OUT_OF_STEPS;
  const within =
    failure === "wide" ? `, at least within a jump of ${formatCount(maxJump, "degree")}; raise max_jump, or` : ";";
  return createBreakdown(
    `incurable breakdown at degree ${monitor.iterations + pending}${within} choose another shadow=`,
  );
}

/** (12): moves x, r and r̃ across the block, and gives the weight of its last vector. */
function advance(block: Block, { x, r }: SolverCycle, shadow: Vector): z.Complex {
  const weights = block.computeRightWeights(r);
  addCombination(x, weights, block.V);
  subtractCombination(r, weights, block.AV);
  subtractCombination(shadow, block.computeLeftWeights(shadow), block.AW);
  return weights[block.width - 1];
}

/** The next block starts from the images of this one (14), or from the residuals (15) if those have full degree. */
function runMrzCycle(cycle: SolverCycle, { method, tolerance, maxJump }: LookAhead): TerminationReason | undefined {
  const { r, monitor } = cycle;
  const [recurrence, shadow] = [createRecurrence(cycle, tolerance), cycle.shadow()];
  const residuals = (): Pair => [copyVector(r), copyVector(shadow)];
  let start = { pair: residuals(), earlier: [] as Block[] };
  for (let previous: Block | undefined; ;) {
    const block = growRegularBlock(recurrence, start, previous, Math.min(maxJump, monitor.remainingSteps));
    if (typeof block === "string") return describeMissingBlock(cycle, block, maxJump);
    const before = norm(r);
    const hasFullDegree = z.abs(advance(block, cycle, shadow)) * norm(block.AV[block.width - 1]) > tolerance * before;
    if (cycle.recordStep(norm(r), block.width)) return undefined;
    if (method === "bmrz" && !hasFullDegree) return describeLanczosBreakdown(cycle);
    // What rounding leaves of an exhausted shadow is no direction.
    if (normalize(shadow) <= 1e-13) scale(shadow, 0);
    start =
      method !== "mrz" && hasFullDegree
        ? { pair: residuals(), earlier: [block] }
        : { pair: block.getNextPair(), earlier: previous ? [previous, block] : [block] };
    previous = block;
  }
}

/** (18) to (21). A right vector is [v; ξ; ρ] with v = ρ·r₀ − A·ξ, so it holds the iterate ξ/ρ wherever ρ is not 0. */
function runBioresCycle(cycle: SolverCycle, { method, tolerance, maxJump }: LookAhead): TerminationReason | undefined {
  const { r, x, monitor } = cycle;
  const [n, A, firstLength] = [r.re.length, toTwoSidedOperator(cycle.A, NAME), norm(r)];
  const images = ([carrier, w]: Pair): Pair => {
    const [v, result] = [getSubvector(carrier, 0, n), zerosLike(carrier)];
    A.apply(v, getSubvector(result, 0, n));
    addTo(getSubvector(result, n, 2 * n), -1, v);
    return [result, applyOperator(createAdjointOperator(A), w)];
  };
  let pair: Pair = [assign(zerosLike(r, 2 * n + 1), r), copyVector(cycle.shadow())];
  pair[0].re[2 * n] = 1;
  for (let previous: Block | undefined, pending = 0; ;) {
    const maxWidth = Math.min(maxJump, monitor.remainingSteps - pending);
    const block = growRegularBlock(
      { applyOperators: images, metric: "I", tolerance },
      { pair, earlier: [] },
      previous,
      maxWidth,
    );
    if (typeof block === "string") return describeMissingBlock(cycle, block, maxJump, pending);
    pending += block.width;
    pair = block.getNextPair();
    const leftLength = norm(pair[1]);
    block.project(previous?.project(pair) ?? pair);
    if (norm(pair[1]) <= 1e-13 * leftLength) scale(pair[1], 0);
    const [length, rho] = [norm(getSubvector(pair[0], 0, n)), getVectorEntry(pair[0], 2 * n)];
    if (z.abs(rho) * firstLength > tolerance * length) {
      axpby(x, z.divide(z.complex(1), rho), getSubvector(pair[0], n, 2 * n), 0);
      if (cycle.recordStep(length / z.abs(rho), pending)) return undefined;
      pending = 0;
    } else if (method === "biores-normalized") {
      return createBreakdown(`pivot breakdown at degree ${monitor.iterations + pending}; method="biores" can pass it`);
    }
    previous = block;
  }
}

/**
 * The block of the next two degrees, if the residual between them would be a peak (Bank and Chan, "An analysis of the
 * composite step biconjugate gradient method").
 */
function tryDoubleStep(single: Block, recurrence: Recurrence, r: Vector, shadow: Vector): Block | undefined {
  const [[p], [pShadow], [Ap], [ApShadow]] = [single.V, single.W, single.AV, single.AW];
  const [rho, sigma] = [dot(shadow, r), dot(pShadow, Ap)];
  // σ times the residuals after a single step.
  const next = axpby(copyVector(r), negateScalar(rho), Ap, sigma);
  const nextShadow = axpby(copyVector(shadow), negateScalar(z.conj(rho)), ApShadow, z.conj(sigma));
  const peak = normalize(next);
  if (peak <= z.abs(sigma) * norm(r) || normalize(nextShadow) === 0) return undefined;
  const block = new Block(recurrence)
    .append([p, pShadow], [Ap, ApShadow])
    .append([scale(next, norm(p)), scale(nextShadow, norm(pShadow))]);
  const values = block.computeSingularValues();
  if (!(values[1] > recurrence.tolerance * values[0])) return undefined;
  const after = subtractCombination(copyVector(r), block.computeRightWeights(r), block.AV);
  return peak > z.abs(sigma) * norm(after) ? block : undefined;
}

/** (23) to (25): BiCG, by one degree or two at a time. */
function runCompositeStepCycle(cycle: SolverCycle, { tolerance, maxJump }: LookAhead): TerminationReason | undefined {
  const { r, monitor } = cycle;
  const [recurrence, shadow] = [createRecurrence(cycle, tolerance), cycle.shadow()];
  for (let directions: Pair = [copyVector(r), copyVector(shadow)]; ;) {
    if (z.abs(dot(shadow, r)) <= 1e-14 * norm(shadow) * norm(r)) return describeLanczosBreakdown(cycle);
    const single = new Block(recurrence).append(directions);
    const block = (maxJump > 1 ? tryDoubleStep(single, recurrence, r, shadow) : undefined) ?? single;
    if (block.width > monitor.remainingSteps) return OUT_OF_STEPS;
    if (block.computeSingularValues()[0] === 0) {
      return createBreakdown(`pivot breakdown at degree ${monitor.iterations + 1}; method="mrz-bmrz" can pass it`);
    }
    advance(block, cycle, shadow);
    if (cycle.recordStep(norm(r), block.width)) return undefined;
    directions = block.project([copyVector(r), copyVector(shadow)]);
  }
}

/** Creates the look-ahead Lanczos solver with the recurrence `options.method`. */
export function createLookAheadMethod(options: LookAhead): SquareMethod {
  const { method } = options;
  const run = method === "csbcg" ? runCompositeStepCycle : method.startsWith("biores") ? runBioresCycle : runMrzCycle;
  return { name: NAME, usesAdjoint: true, begin: () => (cycle) => run(cycle, options) };
}
