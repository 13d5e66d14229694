// Reduction by block Krylov spaces of A itself, which matches Markov parameters: high frequency and early time.
import { createInputOperator, createOperatorPair } from "../../analysis/large/krylov-operators";
import { SsmError } from "../../base/errors";
import { emitWarning, reportProgress } from "../../base/execution-context";
import { formatCount, formatList, formatNumber } from "../../base/format";
import { getColumnRange, getRowRange } from "../../dense/blocks";
import { complexLu } from "../../dense/complex-lu";
import { negate, scale, transpose } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import { ComplexMatrix, Matrix, toComplex } from "../../dense/matrix";
import { multiplyComplex, times, transposeTimes } from "../../dense/product";
import { qr } from "../../dense/qr";
import { computeComplexSingularValues } from "../../dense/svd";
import { computeNormBound } from "../../krylov/adaptive-shifts";
import { blockArnoldi, blockLanczos, createInitialRelation, type BlockRelation } from "../../krylov/block-processes";
import { lookAheadLanczos, MAX_LOOK_AHEAD, type LookAheadBases } from "../../krylov/look-ahead";
import type { StateSpace } from "../../systems/state-space";
import { range } from "../../systems/wiring";
import { defineMethod, type MethodResult, type ReductionProblem } from "../method";
import {
  describeOrderMultiple,
  describeSingularMass,
  findAttainableOrder,
  getOriginalModel,
  KRYLOV_DETAILS,
  TWO_SIDED_DETAILS,
} from "./problem";

type Relations = readonly [right: BlockRelation, left: BlockRelation];

const MAX_STEPS = 100;

const MAX_ITER = {
  type: "positiveCount",
  summary: `The maximum number of steps. The default is ${MAX_STEPS}, or all that \`order\` needs.`,
} as const;

const EXACT = "The Krylov space is invariant, so the model is exact.";

interface Step<State> {
  readonly state: State;
  readonly iterations: number;
  /** Whether max_iter ends the process here. */
  readonly isTruncated: boolean;
}

/** The steps of a process as far as the order allows. A process that cannot start has the one step `empty`. */
function* limitSteps<State>(
  process: Iterable<State>,
  empty: State,
  getRelations: (state: State) => readonly BlockRelation[],
  problem: ReductionProblem,
  maxIter = problem.hasOrder ? Infinity : MAX_STEPS,
): Generator<Step<State>> {
  const { inputs, states } = getOriginalModel(problem);
  const order = findAttainableOrder(problem, states, [inputs], describeOrderMultiple(inputs));
  const steps = order / inputs;
  let iterations = 0;
  for (const state of steps === 0 ? [] : process) {
    iterations++;
    reportProgress(`Step ${iterations}`, iterations / Math.min(steps, maxIter));
    const done = iterations >= steps || getRelations(state).some(({ invariant }) => invariant);
    yield { state, iterations, isTruncated: !done && iterations >= maxIter };
    if (done || iterations >= maxIter) return;
  }
  if (iterations === 0) yield { state: empty, iterations, isTruncated: false };
}

function takeLastStep<State>(steps: Iterable<Step<State>>, enough?: (step: Step<State>) => boolean): Step<State> {
  let last: Step<State> | undefined;
  for (last of steps) if (enough?.(last)) break;
  return last as Step<State>;
}

function warnIfTruncated({ isTruncated: cut, iterations }: Step<unknown>): void {
  if (cut)
    emitWarning(
      "not-converged",
      `the process stopped short of the order after ${formatCount(iterations, "step")}; raise max_iter`,
    );
}

function iterateArnoldi(model: StateSpace, problem: ReductionProblem, maxIter?: number): Iterable<Step<BlockRelation>> {
  return limitSteps(
    blockArnoldi(createInputOperator(model, model.B)),
    createInitialRelation(model.B),
    (state) => [state],
    problem,
    maxIter,
  );
}

function toArnoldiResult({ C, D, dt }: StateSpace, { state, iterations }: Step<BlockRelation>): MethodResult {
  const { V, H, start, invariant } = state;
  return {
    model: { A: H, B: start, C: times(C, V), D, dt },
    details: { iterations, V },
    notes: invariant ? [EXACT] : [],
  };
}

export const blockArnoldiMethod = defineMethod({
  name: "block-arnoldi",
  summary: "Matches one Markov parameter a step, with no factorisation: accurate at high frequency and early time.",
  getUnsupportedReason: describeSingularMass,
  preservesStability: false,
  maxAutoStates: 0,
  sparse: "named",
  options: { max_iter: MAX_ITER },
  details: KRYLOV_DETAILS,
  *iterates(problem, { max_iter: maxIter }) {
    const model = getOriginalModel(problem);
    for (const step of iterateArnoldi(model, problem, maxIter)) yield toArnoldiResult(model, step);
  },
  run(problem, { max_iter: maxIter }) {
    const model = getOriginalModel(problem);
    const last = takeLastStep(iterateArnoldi(model, problem, maxIter));
    warnIfTruncated(last);
    return toArnoldiResult(model, last);
  },
});

function iterateLanczos(model: StateSpace, problem: ReductionProblem, maxIter?: number): Iterable<Step<Relations>> {
  const sides = createOperatorPair(model, model.B, model.C, "block Lanczos", '"block-arnoldi"');
  const empty = [createInitialRelation(sides[0].B), createInitialRelation(sides[1].B)] as const;
  return limitSteps(blockLanczos(sides), empty, (state) => state, problem, maxIter);
}

function toLanczosResult(
  { D, dt }: StateSpace,
  step: Step<Relations>,
  converged: boolean,
  bounds?: number[],
): MethodResult {
  const [right, left] = step.state;
  return {
    model: { A: right.H, B: right.start, C: transpose(left.start), D, dt },
    details: { iterations: step.iterations, converged, V: right.V, W: left.V, bounds: bounds && Matrix.row(bounds) },
    notes: right.invariant || left.invariant ? [EXACT] : [],
  };
}

/**
 * With z = jw and K = (zI − T)⁻¹, the error is (Cr·K·[0 W̃]ᵀ)·(zI − A)⁻¹·([0 Ṽ]·K·Br), and the middle factor is at most
 * 1/(|z| − a) for |z| > a ≥ ‖A‖₂.
 */
function computePointwiseBounds([right, left]: Relations, frequencies: readonly number[], a: number): number[] {
  const k = right.H.rows;
  if (k === 0) return frequencies.map(() => (right.invariant || left.invariant ? 0 : Infinity));
  const [Rv, Rw] = [qr(right.remainder).R, qr(left.remainder).R];
  const lastColumns = getColumnRange(Matrix.identity(k), k - Rv.cols);
  const norm = (M: ComplexMatrix): number => computeComplexSingularValues(M)[0];
  return frequencies.map((w) => {
    const K = Math.abs(w) > a ? complexLu(new ComplexMatrix(negate(right.H), scale(Matrix.identity(k), w))) : undefined;
    if (!K || K.singular) return Infinity;
    const { re, im } = K.solve(toComplex(right.start));
    const input = multiplyComplex(Rv, new ComplexMatrix(getRowRange(re, k - Rv.cols), getRowRange(im, k - Rv.cols)));
    const output = multiplyComplex(transpose(left.start), K.solve(toComplex(times(lastColumns, transpose(Rw)))));
    return (norm(input) * norm(output)) / (Math.abs(w) - a);
  });
}

function checkBoundApplies({ dt, E }: StateSpace, frequencies: readonly number[], a: number, tol?: number): void {
  const reject = (problem: string): never => {
    throw new SsmError("argument", problem, "w");
  };
  if (frequencies.length === 0) reject("w is empty; give at least one frequency, or leave it out");
  if (dt > 0 || E) reject(`the bound at w holds only for a continuous system without E; leave w out`);
  const low = frequencies.find((w) => Math.abs(w) <= a);
  if (tol === undefined || low === undefined) return;
  reject(
    `the bound holds only above ${formatNumber(a)} rad/s, but w has ${formatNumber(low)}; use "rational-krylov" there`,
  );
}

/** Heyouni, Jbilou, Messaoudi and Tabaa (2008). */
export const blockLanczosMethod = defineMethod({
  name: "block-lanczos",
  summary: "Matches two Markov parameters a step, with no factorisation and with an error bound at high frequency.",
  getUnsupportedReason: describeSingularMass,
  preservesStability: false,
  maxAutoStates: 0,
  sparse: "named",
  handlesTolerance: ({ w }) => w !== undefined,
  options: {
    w: { type: "vector", summary: "Frequencies in rad/s at which to bound the error. `tol` then applies to `bounds`." },
    every: { type: "positiveCount", summary: "The steps between checks of `bounds` against `tol`.", defaultValue: 5 },
    max_iter: MAX_ITER,
  },
  details: {
    ...KRYLOV_DETAILS,
    ...TWO_SIDED_DETAILS,
    bounds: "A bound on the error at each of `w`; `Inf` up to √(‖A‖₁‖A‖∞), where there is none.",
  },
  *iterates(problem, { max_iter: maxIter }) {
    const model = getOriginalModel(problem);
    for (const step of iterateLanczos(model, problem, maxIter)) yield toLanczosResult(model, step, true);
  },
  run(problem, { w, every, max_iter: maxIter }) {
    const [model, { tol }] = [getOriginalModel(problem), problem];
    const a = w ? computeNormBound(model.A) : 0;
    if (w) checkBoundApplies(model, w, a, tol);
    const worstBound = ({ state }: Step<Relations>): number => Math.max(...computePointwiseBounds(state, w ?? [], a));
    const enough = (step: Step<Relations>): boolean =>
      tol !== undefined && step.iterations % every === 0 && worstBound(step) <= tol;
    const last = takeLastStep(iterateLanczos(model, problem, maxIter), enough);
    const converged = tol === undefined ? !last.isTruncated : worstBound(last) <= tol;
    if (tol === undefined) warnIfTruncated(last);
    else if (!converged) {
      const outcome = `the bound is ${formatNumber(worstBound(last))} after ${formatCount(last.iterations, "step")}`;
      emitWarning(
        "not-converged",
        `tol=${formatNumber(tol)} was not reached: ${outcome}; raise ${last.isTruncated ? "max_iter" : "order or tol"}`,
      );
    }
    return toLanczosResult(model, last, converged, w && computePointwiseBounds(last.state, w, a));
  },
});

// Padé reduction at infinity that goes on where block Lanczos breaks down.

/** When `tol` is to decide. */
const MAX_ORDER = 100;

/** The approximant of each order that has one, up to the requested order. */
function* generateApproximants(problem: ReductionProblem): Generator<MethodResult> {
  const model = getOriginalModel(problem);
  const sides = createOperatorPair(model, model.B, model.C, "Lanczos", '"block-arnoldi"');
  const start = sides[0].solveMass(model.B);
  const requested = problem.hasOrder ? problem.order : MAX_ORDER;
  const reached: number[] = [];
  const toResult = ({ V, W, image }: LookAheadBases): MethodResult => {
    const pairing = lu(transposeTimes(W, V));
    const [A, B] = [image, start].map((M) => pairing.solve(transposeTimes(W, M)));
    const skipped = range(1, V.cols).filter((order) => !reached.includes(order));
    return {
      model: { A, B, C: times(model.C, V), D: model.D, dt: model.dt },
      details: { V, W, skipped: Matrix.row(skipped) },
      notes: skipped.length > 0 ? [`There is no approximant of order ${formatList(skipped.map(String), "or")}.`] : [],
    };
  };
  const process = lookAheadLanczos(sides);
  for (let next = process.next(); ; next = process.next()) {
    const order = next.done ? Infinity : next.value.V.cols;
    if (order > requested && reached.length > 0) return;
    if (next.done || (order > requested && !problem.isOrderSuggested))
      throw createNoApproximantError(order, next.value === "wide");
    reached.push(order);
    reportProgress(`Order ${order}`, order / requested);
    yield toResult(next.value);
    if (order >= requested) return;
  }
}

function createNoApproximantError(lowest: number, tooWide: boolean): SsmError {
  if (Number.isFinite(lowest)) {
    const problem = `the first ${lowest - 1} Markov parameters vanish, so the lowest order with an approximant is ${lowest}`;
    return new SsmError("numeric", `${problem}; raise the order, or try "rational-krylov"`, "order");
  }
  const which = tooWide ? `the first ${MAX_LOOK_AHEAD}` : "all";
  return new SsmError("numeric", `${which} Markov parameters vanish, so there is none to match; try "rational-krylov"`);
}

export const lookAheadLanczosMethod = defineMethod({
  name: "look-ahead-lanczos",
  summary: "Matches 2·`order` Markov parameters of a SISO system, and jumps over the orders where Lanczos breaks down.",
  requires: ["siso"],
  getUnsupportedReason: describeSingularMass,
  preservesStability: false,
  maxAutoStates: 0,
  sparse: "named",
  options: {},
  details: {
    V: KRYLOV_DETAILS.V,
    W: TWO_SIDED_DETAILS.W,
    skipped: "The lower orders that have no approximant. If `order` has none, the result is the last below it.",
  },
  iterates: generateApproximants,
  run: (problem) => [...generateApproximants(problem)].at(-1) as MethodResult,
});
