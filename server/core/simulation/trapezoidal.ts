// The trapezoidal rule L·x⁺ = b, with L = E − (h/2)·A and b = (E + (h/2)·A)·x + (h/2)·B·(u + u⁺): solved in full, or in
// a Krylov basis that is rebuilt when the state leaves it (Kundu, Adhikari and Friswell, "Transient response analysis
// of randomly parametrized finite element systems based on approximate balanced reduction").
import * as z from "../base/complex";
import { createStateKrylovSpace } from "../analysis/large/krylov-operators";
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { getRowRange } from "../dense/blocks";
import {
  combineLinearly,
  isFiniteMatrix,
  isZeroMatrix,
  minus,
  plus,
  scale,
  shiftDiagonal,
  transpose,
} from "../dense/entrywise";
import { lu, type Lu } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import type { StateKrylovSpace } from "../krylov/state-krylov-space";
import { hasDelay } from "../systems/linear-system";
import { getShiftedSolver } from "../systems/shifted-solver";
import type { StateSpace } from "../systems/state-space";
import type { SimulationInput } from "./input";
import { checkInitialState } from "./responses";
import { DiscreteStepper, sampleSolution, type SimulationResult, type StateRecurrence } from "./stepper";

/** Gives x⁺ from b, and from the x that it follows. */
type StepSolver = (b: Matrix, x: Matrix) => Matrix;

function createSingularStepError(h: number): SsmError {
  const problem = `the trapezoidal rule has no step of ${formatNumber(h)}, as ${formatNumber(2 / h)} is a pole`;
  return new SsmError("numeric", `${problem}; take a shorter one`, "t");
}

export class Trapezoidal {
  readonly h: number;
  readonly start: Matrix;

  /** @param method Its name, for messages. */
  constructor(
    readonly system: StateSpace,
    private readonly input: SimulationInput,
    method: string,
  ) {
    const { t, x0 } = input;
    const reject = (need: string, parameter: string): never => {
      throw new SsmError("argument", `method "${method}" needs ${need}`, parameter);
    };
    if (system.dt > 0) reject("a continuous system; leave method out", "G");
    if (hasDelay(system)) reject("a system without delays; use pade, or leave method out", "G");
    if (!getShiftedSolver(system).mass()) reject("an invertible E; leave method out", "G");
    this.h = (t[t.length - 1] - t[0]) / (t.length - 1);
    const off = t.findIndex((time, k) => Math.abs((time - t[0]) / this.h - k) > 1e-6);
    if (off >= 0) reject(`evenly spaced times, but t(${off + 1}) is ${formatNumber(t[off], 8)}`, "t");
    this.start = checkInitialState(system, x0);
  }

  /** (E + sign·(h/2)·A)·x */
  apply(sign: number, x: Matrix): Matrix {
    const solver = getShiftedSolver(this.system);
    return combineLinearly(1, solver.timesE(x), (sign * this.h) / 2, solver.timesA(x));
  }

  /** The rule is a recurrence on the output times. Rows after an overflow are Infinity. */
  simulate(solve: StepSolver, recordsStates = false): SimulationResult {
    const [{ B, C, D, outputs, states }, { t, u }] = [this.system, this.input];
    const getInput = (k: number): Matrix => transpose(getRowRange(u, k, k + 1));
    const recurrence: StateRecurrence = {
      startTime: t[0],
      dt: this.h || 1,
      outputCount: outputs,
      computeNextState: (state, k) => {
        const x = Matrix.wrapColumn(state);
        const b = combineLinearly(1, this.apply(1, x), this.h / 2, times(B, plus(getInput(k), getInput(k + 1))));
        return isFiniteMatrix(b) ? solve(b, x).data : undefined;
      },
      computeOutputs: (x, k) => plus(times(C, Matrix.wrapColumn(x)), times(D, getInput(k))).data,
    };
    const options = { stateCount: recordsStates ? states : 0, progressInterval: 1 };
    return sampleSolution(new DiscreteStepper(recurrence, this.start.data), t, options);
  }

  /** With one factorisation of L. */
  readonly solveFullOrder: StepSolver = (b) => {
    const factors = getShiftedSolver(this.system).tryAt(z.complex(2 / this.h));
    if (!factors) throw createSingularStepError(this.h);
    return scale(factors.solve(b) as Matrix, 2 / this.h);
  };
}

interface Space {
  readonly process: StateKrylovSpace;
  readonly Q: Matrix;
  /** Of the projection of L, which is I − (h/2)·H. */
  readonly factors: Lu;
}

/** Solves each step in a basis, as long as that leaves a residual within `tol` of b. One serves one run. */
export class RestartedBasis {
  private bases = 0;
  private space?: Space;

  constructor(
    private readonly rule: Trapezoidal,
    private order: number,
    private readonly tol: number,
  ) {
    if (isZeroMatrix(rule.system.B) && isZeroMatrix(rule.start))
      throw new SsmError("argument", 'method "arnoldi-lyapunov" needs a B or an x0 that is not zero', "G");
  }

  get restarts(): number {
    return Math.max(0, this.bases - 1);
  }

  get size(): number {
    return this.space?.Q.cols ?? 0;
  }

  readonly solve: StepSolver = (b, x) => {
    let next = this.space && this.trySolveInSpace(this.space, b);
    // A larger basis from the same state begins with the smaller one.
    for (let process: StateKrylovSpace | undefined; !next; this.bases++) {
      if (process) this.order *= 2;
      process = (process ?? createStateKrylovSpace(this.rule.system, x.data)).growTo(this.order);
      const factors = lu(shiftDiagonal(scale(process.computeRelation().H, -this.rule.h / 2), 1));
      if (factors.singular && process.complete) throw createSingularStepError(this.rule.h);
      this.space = { process, Q: process.getBasis(), factors };
      next = this.trySolveInSpace(this.space, b);
    }
    return next;
  };

  /** In an invariant space the residual is rounding, which no other basis would lessen. */
  private trySolveInSpace({ process, Q, factors }: Space, b: Matrix): Matrix | undefined {
    if (factors.singular) return undefined;
    const next = times(Q, factors.solve(transposeTimes(Q, process.applyMetricToMassSolve(b))));
    const isClose = (): boolean => frobeniusNorm(minus(this.rule.apply(-1, next), b)) <= this.tol * frobeniusNorm(b);
    return process.complete || isClose() ? next : undefined;
  }
}
