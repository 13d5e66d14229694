// The realization in which a linear system is generated: its own states, a cascade of sections, or the modal form.
import * as z from "../../../core/base/complex";
import { isStableRealization } from "../../../core/analysis/boundary";
import { SsmError, tryCompute } from "../../../core/base/errors";
import { suppressWarnings } from "../../../core/base/execution-context";
import { formatNumber } from "../../../core/base/format";
import { lazy } from "../../../core/base/memo";
import { setBlock } from "../../../core/dense/blocks";
import { solveComplex } from "../../../core/dense/complex-lu";
import { computeModuli, isFiniteMatrix, shiftDiagonal, subtractComplex } from "../../../core/dense/entrywise";
import { ComplexMatrix, Matrix, toComplex } from "../../../core/dense/matrix";
import { maxAbs } from "../../../core/dense/norms";
import { multiplyComplex } from "../../../core/dense/product";
import { computeEigenvalues, computeSchurEigenvectors, schur } from "../../../core/dense/schur";
import { evaluateRealization } from "../../../core/frequency/evaluators";
import { LinearBlock } from "../../../core/nonlinear/system";
import type { RealType } from "../../../core/optimization/active-set";
import { getTestPoint, selectTestFrequencies } from "../../../core/systems/coefficients";
import { toStoredForm, toZeroPoleGain } from "../../../core/systems/convert";
import { isStateSpace, isTransferFunction, type LinearSystem } from "../../../core/systems/linear-system";
import type { Realization } from "../../../core/systems/realization";
import { getExplicitForm, getRealization, getStateNames } from "../../../core/systems/realize";
import { scaleStates } from "../../../core/systems/scaling";
import type { SignalNames } from "../../../core/systems/signals";
import { StateSpace } from "../../../core/systems/state-space";
import { range } from "../../../core/systems/wiring";
import { countProgramOperations, createRoundedStep, MAX_DELTA_WEIGHT, recordProgram, type Program } from "./program";
import { MAX_RELATIVE_ERROR, measureDeviation, type TestVectors } from "./self-check";

/** The largest accepted change of the frequency response by rounding, relative to its peak. */
const MAX_RESPONSE_ERROR = 1e-3;
/** The modal form replaces another if it needs at most this fraction of its operations, */
const MAX_MODAL_COST = 0.8;
/** and its error relative to the peak is below this, or below that of the other. */
const NEGLIGIBLE_ERROR = { double: 1e-12, float: 2e-6 };
/** A computed pole this close to z = 1 is an integrator. */
const INTEGRATOR_TOLERANCE = 1e-14;

/** A `tf` or `zpk` becomes a scaled cascade of first- and second-order sections, unless it is an FIR filter. */
export function getCascadeForm(system: LinearSystem): Realization {
  if (isStateSpace(system)) return getExplicitForm(system);
  const isFir = isTransferFunction(system) && system.entries.flat().every(({ den }) => !den.slice(1).some(Boolean));
  return getRealization(isFir ? toStoredForm(system) : toZeroPoleGain(system));
}

/**
 * Parallel sections, each scaled so that its dominant input has the weight 1. A complex pair λ is a companion form in
 * μ = λ − 1: x₁ += x₂, x₂ += −|μ|²·x₁ + 2·Re μ·x₂ + u. Inaccurate if A is nearly defective.
 *
 * @throws SsmError if the eigenvectors are singular.
 */
function getModalForm(model: Realization): Realization {
  const scaled = scaleStates(model);
  const decomposition = schur(shiftDiagonal(scaled.A, -1));
  const vectors = computeSchurEigenvectors(decomposition, "right");
  const [modalB, modalC] = [solveComplex(vectors, toComplex(scaled.B)), multiplyComplex(scaled.C, vectors)];
  const n = vectors.rows;
  const [A, B, C] = [Matrix.identity(n), new Matrix(n, modalB.cols), new Matrix(modalC.rows, n)];
  decomposition.values.forEach((mu, k) => {
    if (mu.im < 0) return;
    const gains = range(0, B.cols).map((j) => modalB.get(k, j));
    const dominant = gains.reduce((a, b) => (z.abs(b) > z.abs(a) ? b : a), z.complex(0));
    if (z.abs(dominant) === 0) return;
    const ratios = gains.map((gain) => (gain === dominant ? z.complex(1) : z.divide(gain, dominant)));
    const residues = range(0, C.rows).map((i) => z.multiply(modalC.get(i, k), dominant));
    if (mu.im === 0) {
      A.set(k, k, Math.abs(mu.re) < INTEGRATOR_TOLERANCE ? 1 : 1 + mu.re);
      ratios.forEach(({ re }, j) => B.set(k, j, re));
      return residues.forEach(({ re }, i) => C.set(i, k, re));
    }
    setBlock(
      A,
      k,
      k,
      Matrix.fromRows([
        [1, 1],
        [-(z.abs(mu) ** 2), 1 + 2 * mu.re],
      ]),
    );
    ratios.forEach(({ re, im }, j) => setBlock(B, k, j, Matrix.column([im / mu.im, re + (mu.re * im) / mu.im])));
    residues.forEach((residue, i) =>
      setBlock(C, i, k, Matrix.row([-2 * z.multiply(residue, z.conj(mu)).re, 2 * residue.re])),
    );
  });
  return { A, B, C, D: model.D, dt: model.dt };
}

function checkSameDynamics(exact: Realization, rounded: Realization): void {
  if (exact.A.rows === 0) return;
  const createError = (problem: string): SsmError =>
    new SsmError(
      "numeric",
      `with its coefficients rounded to floats ${problem}; use double, or a form that is less sensitive, such as zpk(C)`,
    );
  if (isStableRealization(exact) && !isStableRealization(rounded)) throw createError("it is no longer stable");
  const frequencies = selectTestFrequencies(computeEigenvalues(exact.A), exact.dt);
  const points = [(frequencies[0] ?? 1) / 10, ...frequencies, 1].map((frequency) => getTestPoint(frequency, exact.dt));
  const [expected, actual] = [exact, rounded].map((model) => evaluateRealization(model, points));
  const getPeak = (values: readonly ComplexMatrix[]): number =>
    Math.max(...values.map((H) => maxAbs(computeModuli(H).data)));
  const error = getPeak(actual.map((H, k) => subtractComplex(H, expected[k]))) / getPeak(expected);
  if (error > MAX_RESPONSE_ERROR) throw createError(`its response changes by ${formatNumber(100 * error, 2)} %`);
}

/** Throws an SsmError if float coefficients would destabilise `form` or change its frequency response. */
function checkFloatCoefficients(form: Realization): void {
  const A = Matrix.build(form.A.rows, form.A.cols, (i, j) => {
    const entry = form.A.get(i, j);
    return i === j && Math.abs(entry - 1) <= MAX_DELTA_WEIGHT ? 1 + Math.fround(entry - 1) : Math.fround(entry);
  });
  const [B, C, D] = [form.B, form.C, form.D].map((M) => M.map((entry) => Math.fround(entry)));
  if (![A, B, C, D].every(isFiniteMatrix))
    throw new SsmError("numeric", "a coefficient is too large for a float; use double");
  checkSameDynamics(scaleStates(form), scaleStates({ A, B, C, D, dt: form.dt }));
}

/** The signal names, with those of the states only if there are any. */
export function getFormNames(system: LinearSystem): SignalNames {
  const states = getStateNames(system)?.map((name) => name ?? "");
  return { ...system.names, states: states?.some(Boolean) ? states : undefined };
}

/** The realizations to choose from; the first is the default. Named states are kept. */
function listForms(system: LinearSystem, base: Realization): StateSpace[] {
  const names = getFormNames(system);
  const modal =
    names.states || base.A.rows < 2 ? undefined : tryCompute(() => suppressWarnings(() => getModalForm(base)));
  const forms = !modal || modal instanceof SsmError ? [base] : [base, modal];
  return forms.map((form) => new StateSpace({ ...form, names }));
}

/**
 * Records `system` in its default form, or in the modal form if that is cheaper and as accurate on `vectors`, or if
 * only that works in `real`.
 *
 * @throws SsmError if no form keeps its stability and frequency response in `real`.
 */
export function recordLinearProgram(system: LinearSystem, real: RealType, vectors: TestVectors): Program {
  const isFloat = real === "float";
  const [base, modal] = listForms(system, isFloat ? getCascadeForm(system) : getExplicitForm(system)).map((form) => {
    const program = recordProgram(LinearBlock.of(form), { usesIncrements: isFloat });
    return {
      program,
      cost: countProgramOperations(program),
      getFailure: lazy(() => (isFloat ? tryCompute(() => checkFloatCoefficients(form as Realization)) : undefined)),
      getError: lazy(() => measureDeviation(createRoundedStep(program, real), vectors).relativeError),
    };
  });
  if (modal) {
    const isBaseAccurate = !isFloat || (!base.getFailure() && base.getError() <= MAX_RELATIVE_ERROR / 10);
    const isCandidate = !isBaseAccurate || modal.cost <= MAX_MODAL_COST * base.cost;
    const maxError = Math.max(NEGLIGIBLE_ERROR[real], isFloat ? base.getError() : 0);
    if (isCandidate && modal.getError() <= maxError && !modal.getFailure()) return modal.program;
  }
  const failure = base.getFailure();
  if (failure) throw failure;
  return base.program;
}
