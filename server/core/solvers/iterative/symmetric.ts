// Solvers for a Hermitian A with a positive definite preconditioner M: CG, CR, MINRES and SYMMLQ, and their Ritz
// values.
import * as z from "../../base/complex";
import { throwIfCancelled } from "../../base/execution-context";
import { maxAbs } from "../../dense/norms";
import { PIVOT_TOLERANCE } from "../../krylov/arnoldi";
import { addThenNorm, addTo, assign, axpby, dot, fillZero, norm, scale, type Vector } from "../../krylov/vectors";
import { createBreakdown, type TerminationReason } from "./driver";
import { SINGULAR_BREAKDOWN } from "./gmres";
import type { SolverCycle, SquareMethod, Tridiagonal } from "./square";

const INDEFINITE_PRECONDITIONER = createBreakdown(
  "the preconditioner is not positive definite; choose another, or use gmres",
);

/** M⁻¹v, in a vector that the next call overwrites. Without a preconditioner it is v itself. */
export function createPreconditionerApplication({ inverse, vector }: SolverCycle): (v: Vector) => Vector {
  if (!inverse) return (v) => v;
  const result = vector();
  return (v) => inverse.apply(v, result);
}

/** Hestenes and Stiefel, 1952. Its coefficients give the Lanczos matrix of M⁻¹A. */
function runCgCycle(cycle: SolverCycle): TerminationReason | undefined {
  const { A, r, x, tridiagonal } = cycle;
  const precondition = createPreconditionerApplication(cycle);
  const [p, q] = [cycle.vector(precondition(r)), cycle.vector()];
  let rho = dot(r, p).re;
  let carried = 0;
  for (;;) {
    if (rho <= 0) return INDEFINITE_PRECONDITIONER;
    const curvature = dot(p, A.apply(p, q)).re;
    if (curvature <= 0)
      return createBreakdown(`A is not positive definite (step ${cycle.monitor.iterations + 1}); use minres`);
    const alpha = rho / curvature;
    addTo(x, alpha, p);
    const length = addThenNorm(r, -alpha, q);
    tridiagonal.diagonal.push(1 / alpha + carried);
    if (cycle.recordStep(length)) return undefined;
    const smoothed = precondition(r);
    const next = smoothed === r ? length * length : dot(r, smoothed).re;
    const beta = next / rho;
    axpby(p, 1, smoothed, beta);
    tridiagonal.offDiagonal.push(Math.sqrt(beta) / alpha);
    [rho, carried] = [next, beta / alpha];
  }
}

/** Stiefel, 1955: the least residual in the norm of M⁻¹. Here s = M⁻¹r and q = A·p. */
function runCrCycle(cycle: SolverCycle): TerminationReason | undefined {
  const { A, r, x } = cycle;
  const precondition = createPreconditionerApplication(cycle);
  const s = cycle.vector(precondition(r));
  if (dot(r, s).re <= 0) return INDEFINITE_PRECONDITIONER;
  const [p, q, As] = [cycle.vector(), cycle.vector(), cycle.vector()];
  for (let rho = Infinity; ;) {
    const next = dot(s, A.apply(s, As));
    if (z.abs(next) <= 1e-14 * norm(s) * norm(As)) {
      return createBreakdown("conjugate_residual broke down on an indefinite matrix; use minres");
    }
    axpby(p, 1, s, next.re / rho);
    axpby(q, 1, As, next.re / rho);
    rho = next.re;
    const t = precondition(q);
    const weight = dot(q, t).re;
    if (weight <= 0) return INDEFINITE_PRECONDITIONER;
    addTo(x, rho / weight, p);
    addTo(s, -rho / weight, t);
    if (cycle.recordStep(addThenNorm(r, -rho / weight, q))) return undefined;
  }
}

export const conjugateGradients: SquareMethod = {
  name: "pcg",
  preconditionsItself: true,
  begin: () => runCgCycle,
};

export const conjugateResidual: SquareMethod = {
  name: "conjugate_residual",
  preconditionsItself: true,
  begin: () => runCrCycle,
};

// Solvers on the Lanczos process and the QR factors of its tridiagonal matrix, for a Hermitian A that may be indefinite
// (Paige and Saunders, "Solution of sparse indefinite systems of linear equations").

/** After step k: the basis vectors, and column k of the triangular factor, which is (ε, δ, γ) from the top. */
class Lanczos {
  /** vₖ and vₖ₊₁, which are orthonormal in the inner product of M. */
  v: Vector;
  vNext: Vector;
  /** M·vₖ₊₁ */
  uNext: Vector;
  epsilon = 0;
  delta = 0;
  gamma = 0;
  /** γ before the last rotation. */
  gammaBar = 0;
  c = 1;
  s = 0;
  /** The rotated right side: its last entry, and the one before. */
  phi: number;
  tau = 0;
  /** Whether the space is invariant, so that this step is the last. */
  closed = false;
  private u: Vector;
  private w: Vector;
  private beta = 0;
  private cBefore = 1;
  private sBefore = 0;

  constructor(private readonly pass: SolverCycle) {
    const { vector } = pass;
    [this.v, this.vNext, this.u, this.uNext, this.w] = [vector(), vector(), vector(), vector(pass.r), vector()];
    this.phi = this.normalizeNext(0);
  }

  step(): TerminationReason | undefined {
    const { beta, c, s, cBefore, sBefore, pass: cycle } = this;
    if (Number.isNaN(this.phi)) return INDEFINITE_PRECONDITIONER;
    [this.v, this.vNext] = [this.vNext, this.v];
    const w = addTo(cycle.A.apply(this.v, this.w), -beta, this.u);
    const alpha = dot(this.v, w).re;
    [this.u, this.uNext, this.w] = [this.uNext, addTo(w, -alpha, this.uNext), this.u];
    const floor = PIVOT_TOLERANCE * Math.hypot(alpha, beta);
    this.beta = this.normalizeNext(floor);
    if (Number.isNaN(this.beta)) return cycle.inverse ? INDEFINITE_PRECONDITIONER : { status: "diverged" };
    this.closed = this.beta === 0;
    this.epsilon = sBefore * beta;
    this.delta = c * cBefore * beta + s * alpha;
    this.gammaBar = c * alpha - s * cBefore * beta;
    this.gamma = Math.hypot(this.gammaBar, this.beta);
    if (this.gamma <= floor) return SINGULAR_BREAKDOWN;
    [this.cBefore, this.sBefore, this.c, this.s] = [c, s, this.gammaBar / this.gamma, this.beta / this.gamma];
    [this.tau, this.phi] = [this.c * this.phi, -this.s * this.phi];
    cycle.tridiagonal.diagonal.push(alpha);
    cycle.tridiagonal.offDiagonal.push(this.beta);
    return undefined;
  }

  /** Gives √(uᴴM⁻¹u): 0 if it is at most `floor`, and NaN if M is not positive definite. */
  private normalizeNext(floor: number): number {
    const { uNext: u, vNext: v, pass: cycle } = this;
    const square = cycle.inverse && dot(u, cycle.inverse.apply(u, v)).re;
    if (square === 0 && floor === 0 && norm(u) > 0) return NaN;
    const length = square === undefined ? norm(assign(v, u)) : Math.sqrt(square);
    if (length <= floor) {
      [u, v].forEach(fillZero);
      return 0;
    }
    scale(u, 1 / length);
    scale(v, 1 / length);
    return length;
  }
}

function runMinresCycle(cycle: SolverCycle): TerminationReason | undefined {
  const { r, x } = cycle;
  const lanczos = new Lanczos(cycle);
  let [d, dBefore] = [cycle.vector(), cycle.vector()];
  for (;;) {
    const termination = lanczos.step();
    if (termination) return termination;
    const { epsilon, delta, gamma, c, s, phi } = lanczos;
    [d, dBefore] = [addTo(axpby(dBefore, -delta / gamma, d, -epsilon / gamma), 1 / gamma, lanczos.v), d];
    addTo(x, lanczos.tau, d);
    // |φ| is the residual's length in the norm of M⁻¹; for the Euclidean norm, r ← s²·r + φ·c·uₖ₊₁.
    const length = cycle.inverse ? norm(axpby(r, phi * c, lanczos.uNext, s * s)) : Math.abs(phi);
    if (cycle.recordStep(length) || lanczos.closed) return undefined;
  }
}

/** SYMMLQ's iterates have the least error. The Galerkin ones, which are those of CG, lie one short step from them. */
function runLqCycle(cycle: SolverCycle, galerkin: boolean): TerminationReason | undefined {
  const { A, r } = cycle;
  const lanczos = new Lanczos(cycle);
  const x = galerkin ? cycle.vector() : cycle.x;
  const [wBar, residual] = [cycle.vector(lanczos.vNext), cycle.vector()];
  let [right, zeta, zetaBefore] = [lanczos.phi, 0, 0];
  for (; ; right = 0) {
    const termination = lanczos.step();
    if (termination) return termination;
    const { c, s, vNext } = lanczos;
    const eta = right - lanczos.delta * zeta - lanczos.epsilon * zetaBefore;
    const exists = Math.abs(c) > PIVOT_TOLERANCE;
    if (galerkin && exists) addTo(assign(cycle.x, x), eta / lanczos.gammaBar, wBar);
    [zeta, zetaBefore] = [eta / lanczos.gamma, zeta];
    addTo(addTo(x, zeta * c, wBar), zeta * s, vNext);
    axpby(wBar, c, vNext, -s);
    const stop = !galerkin
      ? cycle.recordStep(norm(addTo(A.apply(x, residual), -1, r)))
      : exists
        ? cycle.recordStep(Math.abs(lanczos.phi / c) * norm(lanczos.uNext))
        : cycle.monitor.skip();
    if (stop || lanczos.closed) return undefined;
  }
}

const createMethod = (name: string, cycle: (pass: SolverCycle) => TerminationReason | undefined): SquareMethod => ({
  name,
  preconditionsItself: true,
  stagnationReason: SINGULAR_BREAKDOWN,
  begin: () => cycle,
});

export const minres = createMethod("minres", runMinresCycle);
export const symmlq = createMethod("symmlq", (cycle) => runLqCycle(cycle, false));
export const lanczosGalerkin = createMethod("pcg", (cycle) => runLqCycle(cycle, true));

/** The number of eigenvalues below `shift`: that of the negative pivots of T − shift·I (Sylvester's law of inertia). */
function countBelow(diagonal: Float64Array, squares: Float64Array, shift: number): number {
  let below = 0;
  for (let k = 0, pivot = 1; k < diagonal.length; k++) {
    pivot = diagonal[k] - shift - (k > 0 ? squares[k - 1] / pivot : 0) || Number.MIN_VALUE;
    if (pivot < 0) below++;
  }
  return below;
}

/** Finds single eigenvalues by bisection, so that a run of any length needs only linear memory. */
class Spectrum {
  private readonly unit: number;
  private readonly diagonal: Float64Array;
  private readonly squares: Float64Array;

  constructor({ diagonal, offDiagonal }: Tridiagonal) {
    const couplings = offDiagonal.slice(0, Math.max(diagonal.length - 1, 0));
    // By Gershgorin's theorem the eigenvalues of T/unit lie within ±1.
    this.unit = maxAbs(diagonal) + 2 * maxAbs(couplings) || 1;
    this.diagonal = Float64Array.from(diagonal, (entry) => entry / this.unit);
    this.squares = Float64Array.from(couplings, (entry) => (entry / this.unit) ** 2);
  }

  get negatives(): number {
    return countBelow(this.diagonal, this.squares, 0);
  }

  /** The one with k others below it. */
  at(k: number): number {
    throwIfCancelled();
    let [low, high] = [-1, 1];
    while (high - low > Number.EPSILON * Math.max(Math.abs(low), Math.abs(high), Number.EPSILON)) {
      const middle = (low + high) / 2;
      if (countBelow(this.diagonal, this.squares, middle) > k) high = middle;
      else low = middle;
    }
    return (this.unit * (low + high)) / 2;
  }
}

/** Ascending. */
export function computeRitzValues(T: Tridiagonal): number[] {
  const spectrum = new Spectrum(T);
  return T.diagonal.map((_, k) => spectrum.at(k));
}

/** The least and the greatest. */
export function computeRitzRange(T: Tridiagonal): [number, number] {
  const spectrum = new Spectrum(T);
  return [spectrum.at(0), spectrum.at(T.diagonal.length - 1)];
}

/** The largest magnitude of a Ritz value over the smallest; NaN when no step was taken. */
export function computeRitzCondition(T: Tridiagonal): number {
  const [spectrum, order] = [new Spectrum(T), T.diagonal.length];
  const candidates = [0, spectrum.negatives - 1, spectrum.negatives, order - 1].filter((k) => k >= 0 && k < order);
  const sizes = candidates.map((k) => Math.abs(spectrum.at(k)));
  return order === 0 ? NaN : Math.max(...sizes) / Math.min(...sizes);
}
