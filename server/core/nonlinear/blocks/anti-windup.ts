// Linear controllers with a clipped output, whose state is corrected by the part that was clipped.
import { computeSpectrum } from "../../algebra/eigenproblem";
import { computeZeros } from "../../analysis/poles";
import { SsmError, tryCompute } from "../../base/errors";
import { suppressWarnings } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { minus, scale, shiftDiagonal, transpose } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import { Matrix } from "../../dense/matrix";
import { frobeniusNorm } from "../../dense/norms";
import { times } from "../../dense/product";
import type { ExpressionGraph, NodeId } from "../../expression/graph";
import { recordClip } from "../../expression/piecewise";
import { ProgramGraph } from "../../expression/program-graph";
import { createRiccatiProblem, solveRiccati } from "../../matrix-equations/riccati";
import { createPidController, type IntegrationRule, type PidGains } from "../../systems/pid";
import { StateSpace, toDenseMatrix } from "../../systems/state-space";
import { range, stackSystems } from "../../systems/wiring";
import { GraphSystem } from "../graph-system";
import { LinearBlock, recordLinearMap, type EquationGroup, type Limits } from "../system";
import { recordAdjustablePid, type PidSettings } from "./adjustable-pid";
import * as z from "../../base/complex";

/** v = C·x + D·e and u = clip(v), with x′ or x⁺ = A·x + B·e + L·(u − v). */
export class AntiWindupController extends GraphSystem {
  constructor(
    readonly linear: StateSpace,
    private readonly L: Matrix,
    private readonly limits: readonly Limits[],
    private readonly pid?: PidSettings,
  ) {
    super(linear);
  }

  override get description(): string {
    const ranges = this.limits.map(({ lower, upper }) => `${formatNumber(lower)}..${formatNumber(upper)}`);
    return `a controller with anti-windup, limited to ${ranges.join(", ")}`;
  }

  override getOutputLimits(output: number): Limits {
    return this.limits[output];
  }

  override feedthrough(): number[][] {
    return this.linear.D.toRows().map((row) => range(0, this.inputs).filter((j) => row[j] !== 0));
  }

  record(graph: ExpressionGraph, part: EquationGroup, x: readonly NodeId[], e: readonly NodeId[]): NodeId[] {
    if (this.pid && graph instanceof ProgramGraph && graph.hasParameters)
      return recordAdjustablePid(
        graph,
        { ...this.pid, limits: this.limits[0], trackingGain: this.L.data[0] ?? 0 },
        x,
        e[0],
      )[part];
    const { A, B, C, D } = this.linear;
    graph.sourceLabel = this.description;
    const v = recordLinearMap(graph, [C, x], [D, e]);
    const u = v.map((node, k) => recordClip(graph, node, this.limits[k].lower, this.limits[k].upper));
    if (part === "h") return u;
    return recordLinearMap(graph, [A, x], [B, e], [this.L, u.map((node, k) => graph.subtract(node, v[k]))]);
  }
}

function getDefaultTrackingTime({ kp, ki, kd }: PidGains, dt: number): number {
  // √(Ti·Td) with Ti = kp/ki and Td = kd/kp. A correction faster than one sample would overshoot.
  const time = Math.max(dt, kd === 0 ? Math.abs(kp / ki) : Math.sqrt(Math.abs(kd / ki)));
  if (time > 0) return time;
  throw new SsmError("argument", "with kp = 0 and kd = 0 there is no default tracking_time; give one", "limits");
}

/** The part of the current error in the integral, in samples. */
const INTEGRATOR_FEEDTHROUGH: Record<IntegrationRule, number> = { euler: 0, backward: 1, tustin: 0.5 };

/**
 * A PID controller with back-calculation. Within the limits it equals `createPidController`. Its states are the
 * integral term, in the units of the output, and the derivative's filter.
 */
export function createLimitedPid(
  gains: PidGains,
  limits: Limits,
  { dt, rule, trackingTime }: { dt: number; rule?: IntegrationRule; trackingTime?: number },
): AntiWindupController {
  const { ki, kd, tf } = gains;
  if (dt === 0 && kd !== 0 && tf === 0)
    throw new SsmError(
      "argument",
      `limits need a proper controller, but kd = ${formatNumber(kd)} with tf = 0; give tf`,
      "limits",
    );
  if (trackingTime !== undefined && trackingTime <= dt / 2) {
    const problem = `tracking_time = ${formatNumber(trackingTime)} must exceed dt/2 = ${formatNumber(dt / 2)}`;
    throw new SsmError("argument", `${problem}, or the correction is unstable`, "tracking_time");
  }
  const proportional = LinearBlock.of(createPidController({ ...gains, ki: 0 }, dt, rule)).model;
  const filterNames = range(0, proportional.states).map(() => "");
  const pid = { gains, dt, rule, integratorFeedthrough: INTEGRATOR_FEEDTHROUGH[rule ?? "euler"] };
  if (ki === 0) return new AntiWindupController(proportional, new Matrix(proportional.states, 1), [limits], pid);
  const interval = dt || 1;
  const [A, B, C, D] = [Number(dt > 0), ki * interval, 1, ki * dt * INTEGRATOR_FEEDTHROUGH[rule ?? "euler"]].map(
    (entry) => Matrix.scalar(entry),
  );
  const both = stackSystems([new StateSpace({ A, B, C, D, dt }), proportional], dt);
  const [split, sum] = [Matrix.filled(2, 1, 1), Matrix.filled(1, 2, 1)];
  const parts = { B: times(both.B, split), C: times(sum, both.C), D: times(sum, both.D, split) };
  const linear = new StateSpace({ A: both.A, ...parts, dt, names: { states: ["integral", ...filterNames] } });
  const L = scale(Matrix.identity(linear.states, 1), interval / (trackingTime ?? getDefaultTrackingTime(gains, dt)));
  return new AntiWindupController(linear, L, [limits], pid);
}

/** The gain that mirrors the poles which decay more slowly than `rate`, by a Riccati equation with almost no weight. */
function computeObserverGain({ A, C, dt }: StateSpace, rate: number): Matrix {
  const radius = Math.exp(-rate * dt);
  const shifted = dt > 0 ? scale(toDenseMatrix(A), 1 / radius) : shiftDiagonal(toDenseMatrix(A), rate);
  const weights = {
    Q: Matrix.scalar((1e-4 * (dt > 0 ? 1 - radius : rate)) ** 2),
    R: Matrix.scalar(frobeniusNorm(C) ** 2),
  };
  const { K } = solveRiccati(createRiccatiProblem(transpose(shifted), transpose(C), weights, dt > 0));
  return scale(transpose(K), radius);
}

/**
 * The conditioning gain B·D⁻¹ (Hanus, Kinnaert and Henrotte), which puts the poles of the saturated controller at its
 * zeros. If D is singular or a zero is not stable, it is an observer gain (Åström and Wittenmark).
 *
 * @throws SsmError if a mode that is not stable does not show in the output.
 */
function computeConditioningGain(K: StateSpace): Matrix {
  const { B, C, D, dt } = K;
  if (K.states === 0) return new Matrix(0, K.outputs);
  const A = toDenseMatrix(K.A);
  const factors = D.rows === D.cols ? lu(transpose(D)) : undefined;
  if (factors && !factors.singular && factors.reciprocalCondition() > 1e-10) {
    const L = transpose(factors.solve(transpose(B)));
    const isStable = (pole: z.Complex): boolean =>
      dt > 0 ? z.abs(pole) < 1 - 1e-9 : pole.re < -1e-9 * frobeniusNorm(A);
    if (computeSpectrum(minus(A, times(L, C))).values.every(isStable)) return L;
  }
  const rates = [...computeSpectrum(A).values, ...computeZeros(K)].map((root) =>
    dt > 0 ? Math.min(1, z.abs(z.log(root))) / dt : z.abs(root),
  );
  const largest = Math.max(...rates);
  const nonzero = rates.filter((rate) => rate > 1e-6 * largest && rate > 1e-9 * frobeniusNorm(A));
  // The slowest corner frequency takes the role of 1/Ti. A pure integrator has only its gain.
  const rate = nonzero.length > 0 ? Math.min(...nonzero) : dt > 0 ? 0.5 / dt : frobeniusNorm(times(C, B)) || 1;
  for (const fraction of [0.6, 0.06, 0.006]) {
    const L = tryCompute(() => suppressWarnings(() => computeObserverGain(K, fraction * rate)));
    if (!(L instanceof SsmError)) return L;
  }
  throw new SsmError("argument", "K has a mode that is neither stable nor observable; remove it with minreal(K)", "K");
}

/** @param K It has no delays and no E. */
export const createAntiWindupController = (K: StateSpace, limits: readonly Limits[]): AntiWindupController =>
  new AntiWindupController(K, computeConditioningGain(K), limits);
