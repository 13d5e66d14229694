// Short recurrences for an unsymmetric A, which keep the residuals orthogonal to the Krylov space of a shadow vector.
import * as z from "../../base/complex";
import { addTo, assign, axpby, dot, negateScalar, norm, type Vector } from "../../krylov/vectors";
import { createBreakdown, type TerminationReason } from "./driver";
import { toTwoSidedOperator, type SolverCycle, type SquareMethod } from "./square";

/** Whether an inner product of vectors with these lengths is too small to divide by. */
const isNegligibleProduct = (product: z.Complex, first: number, second: number): boolean =>
  z.abs(product) <= 1e-30 * first * second;

function describeBreakdown(name: string, kind: "pivot" | "Lanczos", { monitor }: SolverCycle): TerminationReason {
  const step = monitor.iterations + 1;
  return createBreakdown(
    `${name} met a ${kind} breakdown at step ${step}; change shadow=, or use lanczos_solve or gmres`,
  );
}

/** Fletcher, 1976. After each step of x and r, `recordStep` is given the residual's length. */
function runBicgCycle(
  name: string,
  cycle: SolverCycle,
  x: Vector,
  recordStep: (length: number) => boolean,
): TerminationReason | undefined {
  const { r } = cycle;
  const A = toTwoSidedOperator(cycle.A, name);
  const shadow = cycle.shadow();
  const [p, pShadow, q] = [cycle.vector(), cycle.vector(), cycle.vector()];
  let length = norm(r);
  for (let rho: z.Complex | undefined; ;) {
    const next = dot(shadow, r);
    if (isNegligibleProduct(next, norm(shadow), length)) return describeBreakdown(name, "Lanczos", cycle);
    const beta = rho ? z.divide(next, rho) : z.complex(0);
    rho = next;
    axpby(p, 1, r, beta);
    axpby(pShadow, 1, shadow, z.conj(beta));
    const pivot = dot(pShadow, A.apply(p, q));
    if (isNegligibleProduct(pivot, norm(pShadow), norm(q))) return describeBreakdown(name, "pivot", cycle);
    const alpha = z.divide(rho, pivot);
    addTo(x, alpha, p);
    length = norm(addTo(r, negateScalar(alpha), q));
    if (recordStep(length)) return undefined;
    addTo(shadow, negateScalar(z.conj(alpha)), A.applyAdjoint(pShadow, q));
  }
}

/** Freund and Nachtigal's iterates, as weighted means of BiCG's (Zhou and Walker, "Residual smoothing techniques"). */
function runQmrCycle(cycle: SolverCycle): TerminationReason | undefined {
  const [bicgIterate, smoothed] = [cycle.vector(), cycle.vector(cycle.r)];
  let quasiResidual = norm(cycle.r);
  return runBicgCycle("qmr", cycle, bicgIterate, (length) => {
    const fraction = quasiResidual / Math.hypot(quasiResidual, length);
    const theta = fraction * fraction;
    quasiResidual = fraction * length;
    axpby(cycle.x, theta, bicgIterate, 1 - theta);
    return cycle.recordStep(norm(axpby(smoothed, theta, cycle.r, 1 - theta)));
  });
}

/** Sonneveld, 1989: the square of BiCG's residual polynomial. */
function runCgsCycle(cycle: SolverCycle): TerminationReason | undefined {
  const { A, r, x } = cycle;
  const shadow = cycle.shadow();
  const [p, q, u, v] = [cycle.vector(), cycle.vector(), cycle.vector(), cycle.vector()];
  let length = norm(r);
  for (let rho: z.Complex | undefined; ;) {
    const next = dot(shadow, r);
    if (isNegligibleProduct(next, 1, length)) return describeBreakdown("cgs", "Lanczos", cycle);
    const beta = rho ? z.divide(next, rho) : z.complex(0);
    rho = next;
    addTo(assign(u, r), beta, q);
    axpby(axpby(p, 1, q, beta), 1, u, beta);
    const pivot = dot(shadow, A.apply(p, v));
    if (isNegligibleProduct(pivot, 1, norm(v))) return describeBreakdown("cgs", "pivot", cycle);
    const alpha = z.divide(rho, pivot);
    addTo(assign(q, u), negateScalar(alpha), v);
    addTo(x, alpha, addTo(u, 1, q));
    length = norm(addTo(r, negateScalar(alpha), A.apply(u, v)));
    if (cycle.recordStep(length)) return undefined;
  }
}

const STALLED = createBreakdown(
  "bicgstab stalled (omega is zero), as happens with nearly imaginary eigenvalues; use gmres",
);

/** Van der Vorst, 1992: each BiCG step is followed by one of least residual. */
function runBicgstabCycle(cycle: SolverCycle): TerminationReason | undefined {
  const { A, r, x } = cycle;
  const shadow = cycle.shadow();
  const [p, v, t] = [cycle.vector(r), cycle.vector(), cycle.vector()];
  let [rho, length] = [dot(shadow, r), norm(r)];
  for (;;) {
    if (isNegligibleProduct(rho, 1, length)) return describeBreakdown("bicgstab", "Lanczos", cycle);
    const pivot = dot(shadow, A.apply(p, v));
    if (isNegligibleProduct(pivot, 1, norm(v))) return describeBreakdown("bicgstab", "pivot", cycle);
    const alpha = z.divide(rho, pivot);
    addTo(x, alpha, p);
    const halfway = norm(addTo(r, negateScalar(alpha), v));
    if (cycle.meetsTarget(halfway) && cycle.recordStep(halfway)) return undefined;
    const [overlap, tLength] = [dot(A.apply(r, t), r), norm(t)];
    if (isNegligibleProduct(overlap, tLength, halfway)) {
      cycle.recordStep(halfway);
      return STALLED;
    }
    const omega = z.scale(z.scale(overlap, 1 / tLength), 1 / tLength);
    addTo(x, omega, r);
    length = norm(addTo(r, negateScalar(omega), t));
    if (cycle.recordStep(length)) return undefined;
    const next = dot(shadow, r);
    axpby(addTo(p, negateScalar(omega), v), 1, r, z.multiply(z.divide(next, rho), z.divide(alpha, omega)));
    rho = next;
  }
}

export const bicg: SquareMethod = {
  name: "bicg",
  usesAdjoint: true,
  begin: () => (cycle) => runBicgCycle("bicg", cycle, cycle.x, cycle.recordStep),
};
export const qmr: SquareMethod = { name: "qmr", usesAdjoint: true, begin: () => runQmrCycle };
export const cgs: SquareMethod = { name: "cgs", begin: () => runCgsCycle };
export const bicgstab: SquareMethod = { name: "bicgstab", begin: () => runBicgstabCycle };
