// A nonlinear loop that is unstable where the file operates it, or whose controller winds up.
import { getDescendants } from "../../../grammar/tree";
import { maxAbs } from "../../core/dense/norms";
import { analyzeEquilibrium, findEquilibria, type LocalDynamics } from "../../core/nonlinear/equilibria";
import { NonlinearSystem, type StateInputPoint } from "../../core/nonlinear/system";
import { findWindup } from "../../core/nonlinear/windup";
import { withAncestors, type StatementNode } from "../../runtime/program";
import type { ObjectValue } from "../../runtime/values";
import { closesLoop, findNearestSources } from "../definition";
import { createAntiWindupFixes } from "../loop-fixes";
import { describeModesAsSubject } from "../modes";
import {
  findNamedOperatingPoints,
  formatOperatingPoint,
  getNonlinearDefinition,
  type NonlinearDefinition,
} from "../operating-points";
import type { SystemRule } from "./rule";

const MAX_STATES = 1000;

const isOrigin = ({ x, u }: StateInputPoint): boolean => maxAbs(x) === 0 && maxAbs(u) === 0;

/** Whether the file trims a model inside `loop` away from the origin, or simulates `loop` with its own input or start. */
function isOperatedElsewhere({ evaluation, step: statementNode }: NonlinearDefinition): boolean {
  const { program } = evaluation;
  const models = withAncestors(statementNode.inputs).flatMap(
    (input) => getNonlinearDefinition(evaluation, input) ?? [],
  );
  const simulatesLoop = ({ inputs, statement }: StatementNode): boolean =>
    inputs.includes(statementNode) &&
    getDescendants(statement).some(
      (node) =>
        node.type === "call" &&
        ((node.callee.type === "name" && node.callee.name === "lsim") ||
          node.arguments.some(({ name }) => name?.name === "x0")),
    );
  return (
    program.statementNodes.some(simulatesLoop) ||
    models.some((model) => !findNamedOperatingPoints(model).every(isOrigin))
  );
}

/**
 * The equilibria at which `loop` is judged: those that `trim` gives it, or else the origin, where simulations start.
 * Any other that a search finds at an arbitrary input need not be one that the loop ever reaches.
 */
function getOperatingPoints(loop: NonlinearDefinition): LocalDynamics[] {
  const trimmed = findNamedOperatingPoints(loop);
  if (trimmed.length > 0) return trimmed.map((point) => analyzeEquilibrium(loop.system, point));
  if (isOperatedElsewhere(loop)) return [];
  const equilibria = findEquilibria(loop.system);
  return equilibria.every(({ stability }) => stability === "unstable") ? equilibria.filter(isOrigin) : [];
}

/** A plant may well have an unstable equilibrium, as a pendulum or an oscillator does. In a closed loop it is a surprise. */
const unstable: SystemRule<NonlinearSystem> = {
  code: "unstable",
  phase: "structure",
  test(loop) {
    const { name, system } = loop;
    const points = closesLoop(loop) && system.states <= MAX_STATES ? getOperatingPoints(loop) : [];
    if (points.length === 0 || points.some(({ stability }) => stability !== "unstable")) return undefined;
    const problem = describeModesAsSubject(points[0].modes, points[0].linear.dt, "mode", ["grows", "grow"]);
    return {
      message: `the loop \`${name}\` is unstable at its equilibrium ${formatOperatingPoint(system, points[0])}: ${problem}`,
    };
  },
};

const windup: SystemRule<NonlinearSystem> = {
  code: "windup",
  phase: "structure",
  test(loop) {
    const saturation = findWindup(loop.system);
    const isNonlinear = (value: ObjectValue): value is NonlinearSystem => value instanceof NonlinearSystem;
    if (!saturation || findNearestSources(loop, isNonlinear).some(({ system }) => findWindup(system))) return undefined;
    return {
      message:
        `in \`${loop.name}\`, a controller with an integrator drives ${saturation.description} with no anti-windup, ` +
        "so it keeps integrating at the limit; use anti_windup(K, lower, upper) or pid(…, limits=)",
      fixes: createAntiWindupFixes(loop.evaluation, loop.step),
    };
  },
};

export const NONLINEAR_RULES = [unstable, windup];
