// Conversion from discrete to continuous time.
import * as z from "../../base/complex";
import type { Complex } from "../../base/complex";
import { SsmError, tryCompute } from "../../base/errors";
import { fromBlocks, getBlock, getColumnRange, hstack, vstack } from "../../dense/blocks";
import { combineLinearly, minus, negate, scale, transpose } from "../../dense/entrywise";
import { solve } from "../../dense/lu";
import { Matrix } from "../../dense/matrix";
import { maxAbs } from "../../dense/norms";
import { logm } from "../../dense/principal-functions";
import { times, timesTranspose } from "../../dense/product";
import { computeEigenvalues, reorderSchur, schur } from "../../dense/schur";
import { solveTriangularSylvester } from "../../dense/sylvester";
import { findBracketedRoot } from "../../optimization/bracketed";
import { findPolynomialRoots, fromRoots } from "../../polynomial/roots";
import { toFactored, toRational } from "../coefficients";
import { toZeroPoleGain } from "../convert";
import { closeDelays, openDelays } from "../delay-channels";
import { factorize } from "../factorize";
import { matchRepresentation, type LinearSystem } from "../linear-system";
import type { Realization } from "../realization";
import { getExplicitForm, getStateNames } from "../realize";
import { realizeFactored } from "../realize-entries";
import { removeStateScaling, scaleStates } from "../scaling";
import { StateSpace } from "../state-space";
import { invertSubstitution, substituteFactored, substituteRational, substituteStates } from "../substitute";
import { createFrdModelError, toStateSpace } from "../to-state-space";
import { mapEntries, TransferFunction, ZeroPoleGain, type Factored, type Rational } from "../transfer-function";
import { range } from "../wiring";
import { computeHoldEquivalent } from "./hold";
import {
  createImproperHoldError,
  getSamplingRule,
  toContinuousRoot,
  undiscretizeMatched,
  type Hold,
  type SamplingOptions,
  type SamplingRule,
} from "./methods";

// A real logarithm of a state matrix. A negative eigenvalue −r has none, but diag(−r, −r) is the exponential of
// [log r, −π; π, log r], so each such eigenvalue takes one more row and column.

/** An error of this relative size scatters an m-fold pole by its m-th root. */
const POLE_ERROR = 1e-12;

/** Whether `pole` is negative and real, or one of the `poles` into which rounding scatters a multiple one. */
function isOnNegativeAxis(pole: Complex, poles: readonly Complex[]): boolean {
  const offset = Math.abs(pole.im);
  if (!(pole.re < 0) || offset > -0.1 * pole.re) return false;
  const neighbors = poles.filter((other) => z.distance(other, pole) <= 4 * offset);
  // Rounding scatters a multiple pole into distinct values, unlike those of a repeated complex pair.
  const distinctCount = new Set(neighbors.map(({ re, im }) => `${re} ${im}`)).size;
  return (offset / -pole.re) ** distinctCount <= POLE_ERROR;
}

/** A real L with exp(L) = diag(A, N), where N has the negative eigenvalues of the nonsingular A and may be empty. */
function computeRealLogarithm(A: Matrix): Matrix {
  const form = schur(A);
  const { U, T, count } = reorderSchur(form, (value) => isOnNegativeAxis(value, form.values));
  if (count === 0) return computePrincipalLogarithm(A);
  // V·W is the spectral projector of the negative eigenvalues.
  const [n, V, N] = [A.rows, getColumnRange(U, 0, count), getBlock(T, 0, count, 0, count)];
  let W = transpose(V);
  if (count < n) {
    const X = solveTriangularSylvester(
      N,
      negate(getBlock(T, count, n, count, n)),
      negate(getBlock(T, 0, count, count, n)),
    );
    W = minus(W, timesTranspose(X, getColumnRange(U, count)));
  }
  const reflected = combineLinearly(1, A, -2, times(V, times(N, W)));
  return fromBlocks([
    [computePrincipalLogarithm(reflected), scale(V, -Math.PI)],
    [scale(W, Math.PI), computePrincipalLogarithm(negate(N))],
  ]);
}

function computePrincipalLogarithm(A: Matrix): Matrix {
  const logarithm = logm(A);
  return logarithm.kind === "matrix" ? logarithm : logarithm.re;
}

// Finding a fractional delay again after sampling.

const GRID = 16;

export interface StepAdvance {
  /** Strictly proper. */
  readonly system: Realization;
  /** In seconds, less than a sample. */
  readonly lead: number;
}

/**
 * At the samples, a step response that jumps at time 0 cannot be told from one that left zero a little earlier. This
 * follows one channel's response backward for a sample, and gives the smoothest such start, if there is one.
 */
function findStepAdvance(system: Realization, dt: number): StepAdvance | undefined {
  const { A, B, C, D } = system;
  const backward = (lead: number): Realization =>
    computeHoldEquivalent({ ...system, A: scale(A, -1), B: scale(B, -1) }, lead, "zoh");
  const derivatives = (lead: number): number[] => {
    const backwardTransition = backward(lead);
    const values = [D.data[0] + times(C, backwardTransition.B).data[0]];
    for (let x = times(backwardTransition.A, B); values.length <= A.rows; x = times(A, x))
      values.push(times(C, x).data[0]);
    return values.map((value, k) => value * dt ** k);
  };
  const leads = range(0, GRID + 1).map((k) => (k * dt) / GRID);
  const table = tryCompute(() => leads.map(derivatives));
  if (!Array.isArray(table) || !table.flat().every(Number.isFinite)) return undefined;
  // With relative degree r, derivative r − 1 changes sign at the start, and all lower ones vanish with it.
  for (let order = A.rows - 1; order >= 0; order--) {
    for (const k of range(0, GRID).filter((cell) => table[cell][order] * table[cell + 1][order] <= 0)) {
      const lead = findBracketedRoot((time) => derivatives(time)[order], leads[k], leads[k + 1]);
      const values = derivatives(lead);
      if (maxAbs(values.slice(0, order + 1)) > 1e-9 * Math.abs(values[order + 1])) continue;
      return { system: { ...system, B: times(backward(lead).A, B), D: scale(D, 0) }, lead };
    }
  }
  return undefined;
}

/**
 * The continuous system that `c2d` turns into this one, in the same form.
 * Under a hold, each negative real pole becomes a pair at the Nyquist frequency, which adds a state.
 */
export function d2c(system: LinearSystem, options: SamplingOptions = {}): LinearSystem {
  const { dt } = system;
  if (dt === 0) throw new SsmError("argument", "the system is continuous; c2d samples it", "G");
  const rule = getSamplingRule(options, dt);
  return matchRepresentation<LinearSystem>(system, {
    tf: ({ entries, names }) =>
      new TransferFunction(
        mapEntries(entries, (entry) => restoreRational(entry, dt, rule)),
        0,
        names,
      ),
    zpk: ({ entries, names }) =>
      new ZeroPoleGain(
        mapEntries(entries, (entry) => restoreFactored(entry, dt, rule)),
        0,
        names,
      ),
    ss: (model) => restoreStates(model, rule) ?? toStateSpace(d2c(toZeroPoleGain(model), options)),
    frd: () => {
      throw createFrdModelError();
    },
  });
}

function restoreRational(entry: Rational, dt: number, rule: SamplingRule): Rational {
  if (rule.family !== "substitution") return toRational(restoreFactored(toFactored(entry, dt), dt, rule), 0);
  return { ...substituteRational(entry, invertSubstitution(rule.s), dt, 0), delay: entry.delay * dt };
}

function restoreFactored(provided: Factored, dt: number, rule: SamplingRule): Factored {
  if (rule.family === "substitution")
    return { ...substituteFactored(provided, invertSubstitution(rule.s)), delay: provided.delay * dt };
  const entry = withOriginAsDelay(provided);
  if (rule.family === "hold") return unholdFactored(entry, dt, rule.hold);
  return { ...undiscretizeMatched(entry, dt), delay: entry.delay * dt };
}

/** A pole at z = 0 has no logarithm, but it is a sample of delay as long as the rest stays proper. */
function withOriginAsDelay(entry: Factored): Factored {
  const atOrigin = entry.poles.filter((pole) => z.abs(pole) === 0);
  const moved = Math.max(0, Math.min(atOrigin.length, entry.poles.length - entry.zeros.length));
  const poles = [...entry.poles.filter((pole) => z.abs(pole) > 0), ...atOrigin.slice(moved)];
  return { ...entry, poles, delay: entry.delay + moved };
}

function unholdFactored(entry: Factored, dt: number, hold: Hold): Factored {
  if (entry.zeros.length > entry.poles.length) throw createImproperHoldError(hold);
  const poles = entry.poles.flatMap((pole) => {
    if (!isOnNegativeAxis(pole, entry.poles)) return toContinuousRoot(pole, dt, "pole");
    const { re, im } = z.log(z.scale(pole, -1));
    return [Math.PI, -Math.PI].map((angle) => z.complex(re / dt, (im + angle) / dt));
  });
  const continuous = unhold({ ...realizeFactored(entry, dt), dt }, hold);
  const mayBeEarly = hold === "zoh" && entry.delay > 0 && continuous.D.data[0] !== 0;
  const { system = continuous, lead = 0 } = (mayBeEarly && findStepAdvance(continuous, dt)) || {};
  const restored = factorize({ ...system, polynomial: [] }, 0, poles);
  return { ...removeSpuriousZeros(restored, dt), delay: Math.max(0, entry.delay * dt - lead) };
}

/** Rounding in the samples leaves leading coefficients that even the Nyquist frequency does not notice. */
function removeSpuriousZeros(restored: Factored, dt: number): Factored {
  const num = fromRoots(restored.zeros.map((zero) => z.scale(zero, dt / Math.PI)));
  const noise = num.findIndex((coefficient) => Math.abs(coefficient) > 1e-8 * maxAbs(num));
  if (noise <= 0) return restored;
  const zeros = findPolynomialRoots(num.slice(noise)).map((zero) => z.scale(zero, Math.PI / dt));
  return { ...restored, zeros, gain: restored.gain * num[noise] * (Math.PI / dt) ** noise };
}

/** A is a logarithm. The sampled B and D are linear in B, so sampling the identity shows how to undo them. */
function unhold(sampled: Realization, hold: Hold): Realization {
  if (sampled.A.rows === 0) return { ...sampled, dt: 0 };
  const scaled = scaleStates(sampled);
  const { dt } = scaled;
  for (const pole of computeEigenvalues(scaled.A)) if (z.abs(pole) === 0) toContinuousRoot(pole, dt, "pole");
  const A = scale(computeRealLogarithm(scaled.A), 1 / dt);
  // At the sampling instants the added states are neither driven nor observed.
  const addedCount = A.rows - scaled.A.rows;
  const C = hstack(scaled.C, new Matrix(scaled.C.rows, addedCount));
  const unit = computeHoldEquivalent(
    { A, B: Matrix.identity(A.rows), C, D: new Matrix(C.rows, A.rows), dt: 0 },
    dt,
    hold,
  );
  const B = solve(unit.B, vstack(scaled.B, new Matrix(addedCount, scaled.B.cols)));
  const difference = minus(scaled.D, times(unit.D, B));
  const sizes = times(unit.D.map(Math.abs), B.map(Math.abs));
  const D = Matrix.build(C.rows, B.cols, (i, j) =>
    Math.abs(difference.get(i, j)) <= 1e-11 * sizes.get(i, j) ? 0 : difference.get(i, j),
  );
  return removeStateScaling({
    A,
    B,
    C,
    D,
    dt: 0,
    scaling: Float64Array.from({ length: A.rows }, (_, k) => scaled.scaling[k] ?? 1),
  });
}

/** The states keep their names, and added states follow them. */
function unholdStates(model: StateSpace, hold: Hold): StateSpace {
  const restored = unhold(getExplicitForm(model), hold);
  const names = getStateNames(model);
  const states = names && Array.from({ length: restored.A.rows }, (_, k) => names[k] ?? `x${k + 1}`);
  return new StateSpace({ ...restored, names: { states } });
}

/** Nothing where the work must be done channel by channel, in factored form. */
function restoreStates(model: StateSpace, rule: SamplingRule): StateSpace | undefined {
  if (rule.family === "matched") return undefined;
  const { core, ...delays } = openDelays(model);
  const remembersSamples = (): boolean => computeEigenvalues(getExplicitForm(core).A).some((pole) => z.abs(pole) === 0);
  if (rule.family === "hold" && (delays.times.length > 0 || remembersSamples())) return undefined;
  const restored =
    rule.family === "hold" ? unholdStates(core, rule.hold) : substituteStates(core, invertSubstitution(rule.s), 0);
  const [times, input, output] = [delays.times, delays.input, delays.output].map((list) =>
    list.map((n) => n * model.dt),
  );
  return closeDelays({ core: restored, times, input, output }, model.names);
}
