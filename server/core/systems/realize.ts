// Converts any linear system to a realization for the dense algorithms, and maps its states back.
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { memoize } from "../base/memo";
import { getRowRange, vstack } from "../dense/blocks";
import { isFiniteMatrix, plus, scaleRows } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { toSparse } from "../sparse/sparse-matrix";
import { closeDelays, openDelays, withDelaysAsStates, type DelayDecomposition } from "./delay-channels";
import { checkDescriptorAccuracy, solveDescriptor, type SolvedDescriptor } from "./descriptor";
import { buildGraph, findReachableNodes, findStronglyConnectedComponents, type Graph } from "./graph";
import {
  asSparseModel,
  DENSE_STATE_LIMIT,
  getDelayTimes,
  hasDelay,
  isLargeSparse,
  isStateSpace,
  matchRepresentation,
  type LinearSystem,
} from "./linear-system";
import type { Realization } from "./realization";
import { scaleStates, type ScaledRealization } from "./scaling";
import { getShiftedSolver } from "./shifted-solver";
import { StateSpace, toDenseMatrix, type StateMatrix } from "./state-space";
import { toStateSpace } from "./to-state-space";
import { range } from "./wiring";

/** The delay-free part of any system, and the delays around it. It is computed once. */
export const getDelayDecomposition = (system: LinearSystem): DelayDecomposition => openDelays(toStateSpace(system));

/** Whether a signal can come back to a delay that it has left. If not, the poles are just those of the core. */
export function hasDelayedLoop(system: LinearSystem): boolean {
  if (!isStateSpace(system) || !system.delays.internal) return false;
  const { Bw, Cz, Dzw } = system.delays.internal;
  const states = range(0, system.states);
  const graph = createStateGraph(system);
  const reached = range(0, Bw.cols).map((k) => [
    ...findReachableNodes(
      graph,
      states.filter((state) => Bw.get(state, k) !== 0),
    ),
  ]);
  const feeds = (from: number, to: number): boolean =>
    Dzw.get(to, from) !== 0 || reached[from].some((state) => Cz.get(to, state) !== 0);
  return findStronglyConnectedComponents(buildGraph(Bw.cols, feeds)).some(
    (loop) => loop.length > 1 || feeds(loop[0], loop[0]),
  );
}

/** Which states may act on which. (sE − A)⁻¹ is zero wherever this graph has no path. */
export function createStateGraph({ A, E, states }: StateSpace): Graph {
  const graph = range(0, states).map((): number[] => []);
  const link = (M: StateMatrix): void => {
    const { columnStart, rowIndex } = toSparse(M);
    for (let from = 0; from < states; from++) {
      for (const to of rowIndex.subarray(columnStart[from], columnStart[from + 1])) graph[from].push(to);
    }
  };
  link(A);
  if (E) link(E);
  return graph;
}

/** G(s) = proper(s) + Σ polynomial[k]·sᵏ⁺¹ */
export interface ProperSplit {
  readonly proper: ScaledRealization;
  /** Empty when the system is proper. */
  readonly polynomial: readonly Matrix[];
}

const getDelaysAsStates = memoize(withDelaysAsStates);

function getRationalModel(system: LinearSystem): StateSpace {
  if (hasDelay(system) && system.dt === 0) {
    throw new SsmError(
      "argument",
      `this needs a rational model, but the system has a delay of ${formatNumber(getDelayTimes(system)[0])} s; ` +
        "approximate it first, as in pade(G, 3)",
    );
  }
  const model = getDelaysAsStates(toStateSpace(system));
  if (!isLargeSparse(model)) return model;
  throw new SsmError(
    "limit",
    `this would make a sparse model with ${model.states} states dense, which is done only up to ` +
      `${DENSE_STATE_LIMIT} states; reduce it first, or use eigs for some of its poles`,
  );
}

const getSolvedModel = memoize((model: StateSpace): SolvedDescriptor => {
  const { A, B, C, D, E } = model;
  if (!E) return { A: toDenseMatrix(A), B, C, D, polynomial: [], kept: range(0, A.rows) };
  const mass = toDenseMatrix(E);
  const solved = solveDescriptor(mass, { A: toDenseMatrix(A), B, C, D });
  if (![solved.A, solved.B, solved.C, solved.D].every(isFiniteMatrix)) {
    throw new SsmError("numeric", "E is so much smaller than A or B that the state equations overflow; rescale it");
  }
  if (solved.kept.length < A.rows) checkDescriptorAccuracy(model, mass, solved);
  return solved;
});

const getSplitModel = memoize((model: StateSpace): ProperSplit => {
  const solved = getSolvedModel(model);
  return { proper: scaleStates({ ...solved, dt: model.dt }), polynomial: solved.polynomial };
});

/** As `getRealization`, for a system that may be improper. */
export const getProperSplit = (system: LinearSystem): ProperSplit => getSplitModel(getRationalModel(system));

function checkProper(polynomial: readonly Matrix[], dt: number): void {
  if (polynomial.length === 0) return;
  const power = polynomial.length > 1 ? `^${polynomial.length}` : "";
  throw new SsmError(
    "argument",
    dt > 0
      ? `this needs a proper system, but this one grows like z${power}, so it uses future inputs; delay it`
      : `this needs a proper system, but this one grows like s${power}; add a fast pole, as tf= does in pid`,
  );
}

/** Dense, with E solved away and the states scaled. Discrete delays become further states. It is computed once. */
export function getRealization(system: LinearSystem): ScaledRealization {
  const { proper, polynomial } = getProperSplit(system);
  checkProper(polynomial, system.dt);
  return proper;
}

const getExplicitModel = memoize((model: StateSpace): Realization => {
  const { A, B, C, D, polynomial } = getSolvedModel(model);
  checkProper(polynomial, model.dt);
  return { A, B, C, D, dt: model.dt };
});

/** `getRealization` before scaling: in the user's own states, unless a singular E has removed some. */
export const getExplicitForm = (system: LinearSystem): Realization => getExplicitModel(getRationalModel(system));

/** Whether E is known to be regular without any dense work. */
const hasRegularMass = (G: StateSpace): boolean =>
  !G.E || (asSparseModel(G) !== undefined && getShiftedSolver(getDelayDecomposition(G).core).mass() !== undefined);

/** Whether the gain stays bounded at high frequencies. Frequency data cannot show otherwise. */
export function isProper(system: LinearSystem): boolean {
  const lead = (delay: number): number => (system.dt > 0 ? delay : 0);
  return matchRepresentation(system, {
    ss: (G) =>
      hasRegularMass(G) ||
      getSolvedModel(getRationalModel(G.dt > 0 ? G : getDelayDecomposition(G).core)).polynomial.length === 0,
    tf: ({ entries }) => entries.flat().every(({ num, den, delay }) => num.length <= den.length + lead(delay)),
    zpk: ({ entries }) => entries.flat().every((e) => e.zeros.length <= e.poles.length + lead(e.delay)),
    frd: () => true,
  });
}

/** The same system without its E, if it is proper and small enough to be dense. */
export function eliminateMassMatrix(model: StateSpace): StateSpace {
  if (!model.E || model.A.kind === "sparse") return model;
  const opened = getDelayDecomposition(model);
  if (!isProper(opened.core)) return model;
  const core = new StateSpace({ ...getExplicitForm(opened.core), names: { states: getStateNames(opened.core) } });
  return closeDelays({ ...opened, core }, model.names);
}

/** The names of the states of `getRealization` and `getExplicitForm`. */
export function getStateNames(system: LinearSystem): readonly string[] | undefined {
  const model = getRationalModel(system);
  const names = model.names.states;
  return names && getSolvedModel(model).kept.map((state) => names[state]);
}

/**
 * With a singular E, x = C·ξ + D·u gives all states from the explicit ones, and ξ = B·x those from the state just
 * before time 0, which enters the Laplace transform as the input E·x.
 */
const getStateMaps = memoize(({ A, B, E, states: n }: StateSpace) => {
  if (!E) return undefined;
  const solve = (inputs: Matrix, C: Matrix): SolvedDescriptor =>
    solveDescriptor(toDenseMatrix(E), { A: toDenseMatrix(A), B: inputs, C, D: new Matrix(C.rows, inputs.cols) });
  const { C, D, kept } = solve(B, Matrix.identity(n));
  return kept.length === n ? undefined : { C, D, B: solve(toDenseMatrix(E), new Matrix(0, n)).B };
});

/** The user's states from those of `getRealization`, a column each. With a singular E they depend on the inputs `U`. */
export function toUserStates(system: LinearSystem, X: Matrix, U?: Matrix): Matrix {
  const maps = getStateMaps(getRationalModel(system));
  let states = scaleRows(X, getProperSplit(system).proper.scaling);
  if (maps) states = U ? plus(times(maps.C, states), times(maps.D, U)) : times(maps.C, states);
  return getRowRange(states, 0, toStateSpace(system).states);
}

/** The states of `getRealization` from the user's, a column each. Discrete delays start empty. */
export function fromUserStates(system: LinearSystem, X: Matrix): Matrix {
  const model = getRationalModel(system);
  const maps = getStateMaps(model);
  const padded = vstack(X, new Matrix(model.states - X.rows, X.cols));
  const factors = getProperSplit(system).proper.scaling.map((factor) => 1 / factor);
  return scaleRows(maps ? times(maps.B, padded) : padded, factors);
}
