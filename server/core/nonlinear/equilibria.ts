// The equilibria that a few guesses lead to, and whether each attracts: Lyapunov's indirect method.
import { multiply } from "../algebra/arithmetic";
import { getBoundaryDistance } from "../analysis/boundary";
import { findMarginalModes, findUnstableModes, type Mode } from "../analysis/modes";
import { SsmError, tryCompute } from "../base/errors";
import { suppressWarnings } from "../base/execution-context";
import { memoize } from "../base/memo";
import { Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { hasDelay } from "../systems/linear-system";
import type { StateSpace } from "../systems/state-space";
import { toStateSpace } from "../systems/to-state-space";
import { pade } from "../systems/pade";
import { range } from "../systems/wiring";
import { linearize, rowSumNorm } from "./linearize";
import type { NonlinearSystem, StateInputPoint } from "./system";
import { findEquilibriumForInput, trim, type Equilibrium } from "./trim";

/** Every state starts at one of these, and every input is held at one of those. */
const [GUESSES, HELD_INPUTS] = [
  [0, 1, -1, 3],
  [0, 1],
];
/** A larger model's search ends at the first equilibrium. */
const FEW_STATES = 20;
const MAX_FOUND = 3;
const FURTHER_STEPS = 5;
/** How far from an equilibrium, relative to each state, Newton's method restarts to show its rate of convergence. */
const RESTART_OFFSET = 1e-5;

export interface LocalDynamics extends StateInputPoint {
  readonly linear: StateSpace;
  /** With a pole on the boundary and none beyond, the nonlinear terms decide. */
  readonly stability: "stable" | "unstable" | "undecided";
  /** Those that grow, or else those on the boundary. */
  readonly modes: readonly Mode[];
  /** Set where the equations jump or have a corner, so that no linearisation describes them. */
  readonly isAtSwitch?: boolean;
}

export interface EquilibriumSearchResult extends LocalDynamics {
  /** The `x0` from which `trim` reaches it. */
  readonly guess: number;
}

function refineEquilibrium(system: NonlinearSystem, { x, u }: StateInputPoint): Equilibrium {
  const pinned = new Set(range(system.states, system.states + system.inputs));
  return trim(system, { x, u, pinned, tol: 0, maxIterations: FURTHER_STEPS });
}

/** At a multiple root Newton's method gains only a fixed factor a step, and a pole at 0 shows as a tiny one of either sign. */
function isMultiple({ residuals }: Equilibrium): boolean {
  const ratios = residuals.slice(2).map((residual, k) => residual / residuals[k + 1]);
  return ratios.every((ratio) => ratio > 0.2 && ratio < 0.6);
}

const areClose = (a: Float64Array, b: Float64Array): boolean =>
  maxAbs(a.map((value, k) => value - b[k])) <= 0.01 * (1 + maxAbs(a));

/** What the linearisation leaves out shrinks with the square of a displacement, unless there is a jump or a corner. */
function isAtSwitch(system: NonlinearSystem, { x, u }: StateInputPoint): boolean {
  const A = system.stateJacobian(x, u);
  const direction = x.map((value, k) => Math.max(Math.abs(value), 0.01) * (1 + ((0.618 * k) % 1)));
  const [center, slope] = [system.f(x, u), (multiply(A, Matrix.column(direction)) as Matrix).data];
  const leftOut = (size: number): number => {
    const moved = x.map((value, k) => value + size * direction[k]);
    return maxAbs(system.f(moved, u).map((value, k) => value - center[k] - size * slope[k]));
  };
  const noise = 1e-11 * rowSumNorm(A) * maxAbs(direction);
  return [1e-7, -1e-7].some((size) => leftOut(size) > Math.max(noise, leftOut(10 * size) / 20));
}

const getGrowthRate = (linear: StateSpace): number =>
  Math.max(0, ...findUnstableModes(linear).map(({ pole }) => getBoundaryDistance(pole, linear.dt)));

/** The order of the Padé approximation by which the modes of a loop with delays are found. */
const PADE_ORDER = 10;

function linearizeWithoutDelays(system: NonlinearSystem, x: Float64Array, u: Float64Array): StateSpace {
  const linear = suppressWarnings(() => linearize(system, x, u)).system;
  return linear.dt === 0 && hasDelay(linear) ? toStateSpace(pade(linear, PADE_ORDER)) : linear;
}

/** @param point An equilibrium. */
export function analyzeEquilibrium(original: NonlinearSystem, point: StateInputPoint): LocalDynamics {
  const [{ x, u }, system] = [point, original.toEquilibriumForm()];
  const linear = linearizeWithoutDelays(system, x, u);
  if (system.states > 0 && isAtSwitch(system, point))
    return { x, u, linear, stability: "undecided", modes: [], isAtSwitch: true };
  const [growing, marginal] = [findUnstableModes(linear), findMarginalModes(linear)];
  const restart = x.map((value) => value * (1 + RESTART_OFFSET));
  const further = tryCompute(() => refineEquilibrium(system, { x: restart, u }));
  if (!(further instanceof SsmError) && isMultiple(further)) {
    const [before, after] = [restart, further.x].map((at) => getGrowthRate(linearizeWithoutDelays(system, at, u)));
    const persists = before > 0 && after > 0.9 * before;
    return { x, u, linear, stability: persists ? "unstable" : "undecided", modes: persists ? growing : [] };
  }
  if (growing.length > 0) return { x, u, linear, stability: "unstable", modes: growing };
  return { x, u, linear, stability: marginal.length > 0 ? "undecided" : "stable", modes: marginal };
}

function searchFromGuess(system: NonlinearSystem, guess: number, u: Float64Array): EquilibriumSearchResult | undefined {
  const result = tryCompute(() => {
    const rest = suppressWarnings(() =>
      findEquilibriumForInput(system.toEquilibriumForm(), u, new Float64Array(system.states).fill(guess)),
    );
    if (!rest.converged) return undefined;
    // Newton's method stops just short of 0, where sqrt still has a slope. This throws if there is none at 0 itself.
    const rounded = rest.x.map((value) => (Math.abs(value) <= 1e-12 * Math.abs(guess) ? 0 : value));
    suppressWarnings(() => linearize(system, rounded, u));
    return { ...analyzeEquilibrium(system, rest), guess };
  });
  return result instanceof SsmError ? undefined : result;
}

/** Of a whole line of equilibria, as the position of a cart gives, one is enough. */
function isDuplicate(later: LocalDynamics, earlier: LocalDynamics): boolean {
  if (areClose(later.x, earlier.x)) return true;
  return later.stability === earlier.stability && findMarginalModes(later.linear).length > 0;
}

/** Those with a linearisation, under the first constant input that has any. There may be others. */
export const findEquilibria = memoize((system: NonlinearSystem): EquilibriumSearchResult[] => {
  const result: EquilibriumSearchResult[] = [];
  for (const held of system.inputs > 0 ? HELD_INPUTS : [0]) {
    for (const guess of GUESSES) {
      const next = searchFromGuess(system, guess, new Float64Array(system.inputs).fill(held));
      if (next && !result.some((earlier) => isDuplicate(next, earlier))) result.push(next);
      if (result.length >= (system.states > FEW_STATES ? 1 : MAX_FOUND)) return result;
    }
    if (result.length > 0) break;
  }
  return result;
});
