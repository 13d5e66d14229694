// GMRES (Saad and Schultz, 1986) and its Galerkin partner, the full orthogonalisation method.
import { formatCount } from "../../base/format";
import { limits } from "../../base/limits";
import { ArnoldiProcess, HessenbergProblem, PIVOT_TOLERANCE } from "../../krylov/arnoldi";
import { createBasis, type Orthogonalization } from "../../krylov/basis";
import { createBreakdown, type TerminationReason } from "./driver";
import type { SolverCycle, SquareMethod } from "./square";

export interface RestartOptions {
  readonly restart: number;
  readonly orthogonalization: Orthogonalization;
}

export const SINGULAR_BREAKDOWN = createBreakdown(
  "A is singular and b is not in its range; lsqr gives a least-squares solution",
);

/** The longest cycle whose basis fits in one matrix. */
export const getMaxRestart = (n: number): number => Math.max(1, Math.min(n, Math.floor(limits.matrixElements / n) - 1));

export const getDefaultRestart = (n: number): number => Math.min(200, getMaxRestart(n));

function runCycle(
  cycle: SolverCycle,
  process: ArnoldiProcess,
  restart: number,
  galerkin: boolean,
): TerminationReason | undefined {
  const projectedProblem = new HessenbergProblem(process.start(cycle.r));
  let termination: TerminationReason | undefined;
  let lastIterate = 0;
  for (let stop = false; !stop && process.steps < restart && !process.isInvariant;) {
    if (!projectedProblem.append(process.step())) {
      termination = SINGULAR_BREAKDOWN;
      break;
    }
    if (galerkin && projectedProblem.cosine <= PIVOT_TOLERANCE) stop = cycle.monitor.skip();
    else {
      lastIterate = process.steps;
      stop = cycle.recordStep(
        galerkin ? projectedProblem.residual / projectedProblem.cosine : projectedProblem.residual,
      );
    }
  }
  process.basis.addCombinationTo(cycle.x, projectedProblem.solve(lastIterate, galerkin));
  return termination;
}

function createRestartedMethod(
  name: string,
  { restart, orthogonalization }: RestartOptions,
  galerkin: boolean,
): SquareMethod {
  const reason = `${name} made no progress in a cycle of ${formatCount(restart, "step")}; raise restart or add a preconditioner`;
  return {
    name,
    stagnationReason: { status: "stagnated", reason },
    begin() {
      let process: ArnoldiProcess | undefined;
      return (cycle) => {
        process ??= new ArnoldiProcess(cycle.A, cycle.r.im !== undefined, createBasis(orthogonalization));
        return runCycle(cycle, process, restart, galerkin);
      };
    },
  };
}

export const gmres = (options: RestartOptions): SquareMethod => createRestartedMethod("gmres", options, false);
export const fom = (options: RestartOptions): SquareMethod => createRestartedMethod("fom", options, true);
