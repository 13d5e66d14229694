// Canonical realizations: modal, controllable, observable and staircase. T refers to the states of the argument.
import * as z from "../base/complex";
import { SsmError } from "../base/errors";
import { emitWarning } from "../base/execution-context";
import { formatCount, formatNumber } from "../base/format";
import { blockDiagonal, getRowRange, hstack, selectColumns } from "../dense/blocks";
import { isFiniteMatrix, scaleColumns, scaleRows, transpose } from "../dense/entrywise";
import { lu } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm, oneNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { qr } from "../dense/qr";
import { getRightEigenvectors, getStructuredSchur } from "../dense/spectrum";
import { fromRoots } from "../polynomial/roots";
import {
  computeInvariantSubspace,
  computeOrthogonalComplement,
  computeStaircase,
  getModeGroups,
  isSimple,
  type Side,
} from "../systems/controllability-tests";
import { computeInvariantZeros } from "../systems/invariant-zeros";
import { computeReachableSubspace } from "../systems/reachable";
import { project, toDualSystem, type Realization } from "../systems/realization";
import { computeColumnScaling, equilibrate } from "../systems/scaling";
import { classifyPoles } from "./boundary";
import { findDecoupledModes } from "./modes";

export interface TransformedSystem {
  readonly system: Realization;
  /** The new states are T·x. */
  readonly T: Matrix;
}

/** A is block diagonal, by descending pole: [σ ω; −ω σ] for a pair, a triangular block for poles that coincide. */
export function toModalForm(original: Realization): TransformedSystem {
  if (original.A.rows === 0) return { system: original, T: original.A };
  const { system, scaling } = equilibrate(original);
  const { A, B, C } = system;
  const poles = classifyPoles(system);
  const modes = getModeGroups(A).map((group) => {
    const [first] = group.members;
    const { pole } = poles[first];
    if (!isSimple(A, group)) {
      const { subspace, restricted } = computeInvariantSubspace(A, group, "outputs");
      return { members: group.members, pole, basis: subspace, dynamics: transpose(restricted) };
    }
    const { re, im } = getRightEigenvectors(A);
    const parts = (getStructuredSchur(A).values[first].im === 0 ? [re] : [re, im]).map((part) =>
      selectColumns(part, [first]),
    );
    const dynamics =
      parts.length === 1
        ? [[pole.re]]
        : [
            [pole.re, pole.im],
            [-pole.im, pole.re],
          ];
    return { members: group.members, pole, basis: hstack(...parts), dynamics: Matrix.fromRows(dynamics) };
  });
  modes.sort((a, b) => z.compareDescending(a.pole, b.pole));
  const V = hstack(...modes.map(({ basis }) => basis));
  const factors = lu(V);
  // A hidden mode gets exact zeros, so that the form shows it and keeps it hidden.
  const getCouplingMask = (side: Side): number[] => {
    const hidden = new Set(findDecoupledModes(system, side));
    return modes.flatMap(({ members }) => members.map(() => Number(members.some((k) => !hidden.has(poles[k])))));
  };
  if (factors.reciprocalCondition() < 1e-10) {
    const condition = formatNumber(1 / factors.reciprocalCondition(), 2);
    emitWarning(
      "ill-conditioned",
      `the modes are nearly dependent (condition ${condition}), so the modal form loses digits; balreal does not`,
    );
  }
  return {
    system: {
      ...original,
      A: blockDiagonal(...modes.map(({ dynamics }) => dynamics)),
      B: scaleRows(factors.solve(B), getCouplingMask("inputs")),
      C: scaleColumns(times(C, V), getCouplingMask("outputs")),
    },
    T: factors.solve(Matrix.diagonal(scaling.map((factor) => 1 / factor))),
  };
}

/** The last row of A holds the negated denominator, lowest power first, B is the last unit vector, and C the numerators. */
export function toControllableForm(original: Realization, side: Side = "inputs"): Realization {
  const { system } = equilibrate(original);
  const { B, C, D, dt } = system;
  if (B.cols !== 1) {
    throw new SsmError(
      "argument",
      `this form needs one ${side.slice(0, -1)}, but the system has ${B.cols}; "modal" takes any number`,
      "form",
    );
  }
  const n = B.rows;
  const den = fromRoots(classifyPoles(system).map(({ pole }) => pole));
  const numerators = Array.from({ length: C.rows }, (_, i) =>
    computeNumerator({ ...system, C: getRowRange(C, i, i + 1), D: new Matrix(1, 1) }),
  );
  const form = {
    A: Matrix.build(n, n, (i, j) => (i === n - 1 ? 0 - den[n - j] : Number(j === i + 1))),
    B: Matrix.build(n, 1, (i) => Number(i === n - 1)),
    C: Matrix.build(C.rows, n, (i, j) => numerators[i].at(-1 - j) ?? 0),
  };
  if (isFiniteMatrix(form.A) && isFiniteMatrix(form.C)) return { ...form, D, dt };
  throw new SsmError(
    "numeric",
    `the coefficients of a polynomial with these ${formatCount(n, "root")} overflow; use the "modal" form`,
  );
}

export const toObservableForm = (system: Realization): Realization =>
  toDualSystem(toControllableForm(toDualSystem(system), "outputs"));

/** From the zeros and the first Markov parameter that is not zero. */
function computeNumerator(channel: Realization): number[] {
  const zeros = computeInvariantZeros(channel);
  let leading = channel.B;
  for (let k = zeros.length + 1; k < channel.A.rows; k++) leading = times(channel.A, leading);
  const [gain] = times(channel.C, leading).data;
  return fromRoots(zeros).map((coefficient) => gain * coefficient);
}

/**
 * The orthogonal staircase as MATLAB lays it out, with the `rank` controllable (observable) states last:
 * A = [Au 0; * Ac] and B = [0; Bc], or A = [Au *; 0 Ao] and C = [0 Co].
 */
export function toStaircaseForm(original: Realization, side: Side): TransformedSystem & { readonly rank: number } {
  if (side === "outputs") {
    const form = toStaircaseForm(toDualSystem(original), "inputs");
    return { ...form, system: toDualSystem(form.system) };
  }
  const { system: scaled, scaling } = equilibrate(original);
  const reachable = scaleRows(computeReachableSubspace(scaled, side), scaling);
  const [n, rank] = [reachable.rows, reachable.cols];
  const { Q } = qr(scaleColumns(reachable, computeColumnScaling(reachable)));
  const [A, B] = [transposeTimes(Q, times(original.A, Q)), transposeTimes(Q, original.B)];
  const { basis } = computeStaircase(A, B, {
    A: n * Number.EPSILON * oneNorm(A),
    B: n * Number.EPSILON * frobeniusNorm(B),
  });
  const columns = hstack(times(Q, hstack(basis, computeOrthogonalComplement(basis))), computeOrthogonalComplement(Q));
  const V = selectColumns(
    columns,
    Array.from({ length: n }, (_, k) => n - 1 - k),
  );
  const transformed = project(original, V, V);
  const zeroUncontrollableBlock = (M: Matrix, from: number): Matrix =>
    Matrix.build(n, M.cols, (i, j) => (i < n - rank && j >= from ? 0 : M.get(i, j)));
  return {
    system: {
      ...transformed,
      A: zeroUncontrollableBlock(transformed.A, n - rank),
      B: zeroUncontrollableBlock(transformed.B, 0),
    },
    T: transpose(V),
    rank,
  };
}

/** [B AB … Aⁿ⁻¹B]. It is for reading: its rank says little once the modes are spread. */
export function createKrylovMatrix(A: Matrix, B: Matrix): Matrix {
  const powers = [B];
  while (powers.length < A.rows) powers.push(times(A, powers[powers.length - 1]));
  const result = hstack(...powers);
  if (isFiniteMatrix(result)) return result;
  throw new SsmError(
    "numeric",
    `the powers of A overflow with ${formatCount(A.rows, "state")}; controllable and observable need none`,
  );
}
