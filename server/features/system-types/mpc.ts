// Editor features of predictive controllers: the hover, and the action that designs one.
import type { SystemDefinition } from "../../checks/definition";
import { createDerivedName } from "../../checks/fixes";
import { toContinuousPole } from "../../core/analysis/boundary";
import { removeIoDelays } from "../../core/analysis/io-delays";
import { computePoles } from "../../core/analysis/poles";
import { formatCount, formatNumber } from "../../core/base/format";
import { getColumnViews } from "../../core/dense/blocks";
import { invertEntries, plus, scaleRows } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { maxAbs } from "../../core/dense/norms";
import { times } from "../../core/dense/product";
import { toPlant } from "../../core/design/lqg";
import { PredictiveController } from "../../core/design/mpc/controller";
import { MAX_STABLE_RADIUS } from "../../core/design/mpc/design";
import { getDelayTimes, type LinearSystem } from "../../core/systems/linear-system";
import { toNumberLiteral, toRowLiteral } from "../../formats/source";
import { checkIsPlant } from "../actions/design";
import { rejectAction, type EditProposal, type EvaluateExpression } from "../actions/proposal";
import { escapeMarkdown, joinParagraphs } from "../markdown";
import { formatSignalsLine } from "../system-facts";
import type { SystemFeatures } from "./system-features";
import * as z from "../../core/base/complex";

function formatLimitTable({ design: { limits, plant } }: PredictiveController): string {
  const formatRow = (name: string, values: readonly number[], kind: string): string[] => {
    const cells = values.map((value) => (Number.isFinite(value) ? formatNumber(value) : ""));
    return cells.some(Boolean) ? [`| ${[escapeMarkdown(name), ...cells, kind].join(" | ")} |`] : [];
  };
  const rows = [
    ...[...limits.uMin].flatMap((minimum, k) =>
      formatRow(plant.names.inputs?.[k] || `u(${k + 1})`, [minimum, limits.uMax[k], limits.duMax[k]], "hard"),
    ),
    ...[...limits.yMin].flatMap((minimum, k) =>
      formatRow(plant.names.outputs?.[k] || `y(${k + 1})`, [minimum, limits.yMax[k], NaN], "soft"),
    ),
  ];
  if (rows.length === 0) return "No limits.";
  return ["| Signal | Min | Max | Max change | Limit |", "|:--|--:|--:|--:|:--|", ...rows].join("\n");
}

export const mpcFeatures: SystemFeatures<PredictiveController> = {
  formatBrief: ({ design }) => `predictive controller, horizon ${design.horizon}`,
  describeFacts({ system }) {
    const { horizon, controlHorizon, spectralRadius } = system.design;
    const { variableCount, rowCount } = system.optimizer.solver;
    const verdict = spectralRadius > MAX_STABLE_RADIUS ? "✗ unstable" : "✓ stable";
    return joinParagraphs(
      `${verdict} around its model while no limit is active (largest pole magnitude ${formatNumber(spectralRadius)})`,
      `Predicts ${formatNumber(horizon * system.dt)} s with ${formatCount(controlHorizon, "move")}: a QP with ` +
        `${formatCount(variableCount, "variable")} and ${formatCount(rowCount, "constraint")} every ${formatNumber(system.dt)} s.`,
      formatLimitTable(system),
      formatSignalsLine(system),
    );
  },
};

const PROPOSED_HORIZON = { min: 10, typical: 30, max: 200 };
const PROPOSED_MOVE_COUNT = 8;

/** In seconds: the longest delay plus three time constants of the slowest mode, or half a period if that oscillates. */
function estimateResponseTime({ system }: SystemDefinition): number {
  const { dt } = system;
  const speeds = computePoles(removeIoDelays(system))
    .filter((pole) => z.abs(pole) > 0)
    .map((pole) => z.abs(toContinuousPole(pole, dt)));
  const slowest = Math.min(...speeds.filter((speed) => speed > 1e-6 * (dt > 0 ? 1 / dt : Math.max(...speeds))));
  const delay = Math.max(0, ...getDelayTimes(system)) * (dt || 1);
  return (slowest < Infinity ? 3 / slowest : PROPOSED_HORIZON.typical * (dt || 0.1)) + delay;
}

/** The weights come from the step response over the horizon, so the design does not depend on the units. */
export function proposeMpcDesigns(subject: SystemDefinition, evaluate: EvaluateExpression): EditProposal[] {
  const { name, system, step: statementNode } = subject;
  checkIsPlant(subject);
  const responseTime = estimateResponseTime(subject);
  const dt = system.dt || Number((responseTime / PROPOSED_HORIZON.typical).toPrecision(1));
  const horizon = Math.min(Math.max(Math.round(responseTime / dt), PROPOSED_HORIZON.min), PROPOSED_HORIZON.max);
  const model = system.dt > 0 ? name : `c2d(${name}, ${toNumberLiteral(dt)})`;
  const { A, B, C } = toPlant(evaluate(model, statementNode) as LinearSystem);
  const peaks = new Matrix(C.rows, B.cols);
  for (let k = 0, state = B; k < horizon; k++, state = plus(times(A, state), B))
    times(C, state).data.forEach((value, index) => (peaks.data[index] = Math.max(peaks.data[index], Math.abs(value))));
  const outputScales = peaks.toRows().map((row) => maxAbs(row) || 1);
  const inputGains = getColumnViews(scaleRows(peaks, invertEntries(outputScales))).map((column) => maxAbs(column) || 1);
  const formatWeights = (weights: readonly number[]): string => {
    const literals = weights.map((weight) => toNumberLiteral(Number(weight.toPrecision(1))));
    return new Set(literals).size === 1 ? literals[0] : toRowLiteral(literals);
  };
  const [Q, R] = [outputScales.map((size) => size ** -2), inputGains.map((gain) => 0.1 * gain ** 2)].map(formatWeights);
  const K = createDerivedName(subject, "mpc");
  const title = `Design MPC… (horizon ${horizon} at dt = ${formatNumber(dt)} s)`;
  const options = `control_horizon=${PROPOSED_MOVE_COUNT}, Q=${Q}, R=${R}, u_min=-Inf, u_max=Inf, du_max=Inf`;
  return [
    {
      title,
      lines: [`${K} = mpc(${model}, ${horizon}, ${options})`],
      resolves: "unstable",
      review(valueOf) {
        const controller = valueOf(K);
        const isStabilizing =
          controller instanceof PredictiveController && controller.design.spectralRadius <= MAX_STABLE_RADIUS;
        return isStabilizing ? title : rejectAction(`MPC with horizon ${horizon} does not stabilise \`${name}\``);
      },
    },
  ];
}
