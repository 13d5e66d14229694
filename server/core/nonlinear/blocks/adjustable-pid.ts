// A PID controller for generated code, whose gains and limits are run-time parameters.
import { SCALAR_FUNCTIONS } from "../../expression/functions";
import type { NodeId } from "../../expression/graph";
import type { ProgramGraph } from "../../expression/program-graph";
import { createPidController, type IntegrationRule, type PidGains } from "../../systems/pid";
import { toDenseMatrix } from "../../systems/state-space";
import { LinearBlock, recordLinearMap, type EquationGroup, type Limits } from "../system";

export interface PidSettings {
  readonly gains: PidGains;
  readonly dt: number;
  readonly rule?: IntegrationRule;
  /** The part of the current error in the integral, in samples. */
  readonly integratorFeedthrough: number;
}

/**
 * Records the equations of `createLimitedPid`. The filter's state is that for kd = 1, so it stays valid when kd
 * changes. An integral or derivative term whose gain is 0 has no state, and so no parameter; nor has an infinite limit.
 */
export function recordAdjustablePid(
  graph: ProgramGraph,
  settings: PidSettings & { readonly limits: Limits; readonly trackingGain: number },
  states: readonly NodeId[],
  error: NodeId,
): Record<EquationGroup, NodeId[]> {
  const { gains, dt, rule, integratorFeedthrough, limits, trackingGain } = settings;
  const owner = states[0] ?? `${error} ${gains.kp} ${limits.lower} ${limits.upper}`;
  const applyGain = (name: keyof PidGains, node: NodeId): NodeId =>
    graph.multiply(graph.recordParameter(owner, name, gains[name]), node);
  const applyLimit = (name: keyof Limits, node: NodeId): NodeId =>
    Number.isFinite(limits[name])
      ? graph.call(
          SCALAR_FUNCTIONS[name === "lower" ? "max" : "min"],
          node,
          graph.recordParameter(owner, name, limits[name]),
        )
      : node;
  const zero = graph.constant(0);
  const hasIntegral = gains.ki !== 0;
  const [integral, filterStates] = hasIntegral ? [states[0], states.slice(1)] : [zero, states];
  const [proportional, integrand] = [applyGain("kp", error), hasIntegral ? applyGain("ki", error) : zero];
  const direct = graph.sum([proportional, integrand], [1, dt * integratorFeedthrough]);

  let [derivative, filterDynamics]: [NodeId, NodeId[]] = [zero, []];
  if (gains.kd !== 0) {
    const { A, B, C, D } = LinearBlock.of(createPidController({ ...gains, kp: 0, ki: 0, kd: 1 }, dt, rule)).model;
    derivative = applyGain("kd", recordLinearMap(graph, [C, filterStates], [D, [error]])[0]);
    filterDynamics = recordLinearMap(graph, [A, filterStates], [B, [error]]);
    const steadyGain = B.data[0] / (Number(dt > 0) - toDenseMatrix(A).data[0]);
    graph.startValues.set(filterStates[0], { node: graph.scale(steadyGain, error) });
  }
  const unclipped = graph.sum([integral, direct, derivative]);
  const output = applyLimit("upper", applyLimit("lower", unclipped));
  if (!hasIntegral) return { h: [output], f: filterDynamics };
  graph.startValues.set(integral, { node: graph.scale(-1, direct), output });
  const terms = [integral, integrand, graph.subtract(output, unclipped)];
  return { h: [output], f: [graph.sum(terms, [Number(dt > 0), dt || 1, trackingGain]), ...filterDynamics] };
}
