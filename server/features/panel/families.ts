// `plot …, over=K`: the statement's figures at several values of a param, overlaid.
import type { Color, Figure, PlotWindow } from "../../../protocol/figure";
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { withNote } from "../../library/figures/layout";
import { Evaluation } from "../../runtime/evaluation";
import type { Plot } from "../../runtime/plot";
import { withAncestors, type StatementNode } from "../../runtime/program";
import { isCount } from "../../runtime/varying/counts";
import { getSeriesNames, getXWindow, mapCharts, overlayFigures, renameSeries } from "./figures";

const DEFAULT_MEMBER_COUNT = 5;
/** As for a slider, a positive range over this ratio or more is spread evenly over its decades. */
const LOGARITHMIC_RATIO = 100;
/** From the lowest value to the highest. These shades contrast with a light and with a dark background. */
const COLOR_RAMP = [
  [59, 111, 224],
  [20, 163, 160],
  [143, 170, 30],
  [230, 140, 0],
  [220, 60, 70],
];

function getRampColor(fraction: number): Color {
  const position = fraction * (COLOR_RAMP.length - 1);
  const index = Math.min(COLOR_RAMP.length - 2, Math.floor(position));
  const channels = COLOR_RAMP[index].map(
    (from, channel) => from + (position - index) * (COLOR_RAMP[index + 1][channel] - from),
  );
  return `#${channels.map((channel) => Math.round(channel).toString(16).padStart(2, "0")).join("")}`;
}

/** Round values across the range of `param`, with both ends. */
function getDefaultValues(evaluation: Evaluation, param: StatementNode): number[] {
  const { low = 0, high = 0 } = evaluation.outcome(param).range ?? {};
  const isInteger = Number.isInteger(evaluation.outcome(param).value) && isCount(evaluation, param);
  const digits = 2 + Math.max(0, Math.ceil(Math.log10(Math.max(-low, high) / (high - low || 1)) - 0.5));
  const values = Array.from({ length: DEFAULT_MEMBER_COUNT }, (_, index) => {
    const fraction = index / (DEFAULT_MEMBER_COUNT - 1);
    const value =
      low > 0 && high / low >= LOGARITHMIC_RATIO ? low * (high / low) ** fraction : low + fraction * (high - low);
    if (isInteger) return Math.max(Math.ceil(low), Math.min(Math.floor(high), Math.round(value)));
    return fraction === 0 ? low : fraction === 1 ? high : Number(value.toPrecision(digits));
  });
  return [...new Set(values)];
}

function findVariedParam({ program }: Evaluation, { statement }: StatementNode): StatementNode | undefined {
  const node =
    statement.type === "plot" ? statement.arguments.find(({ name }) => name?.name === "over")?.value : undefined;
  return node?.type === "name" ? program.bindings.get(node)?.step : undefined;
}

/** Each member's curves get the param's value in their name, and a shade of the ramp if there is one for each. */
function toMemberFigure(figure: Figure, setting: string, fraction: number): Figure {
  const isSingle = getSeriesNames(figure).size === 1;
  return mapCharts(
    renameSeries(figure, (name) => (isSingle ? setting : `${name}, ${setting}`)),
    (chart) => ({
      ...chart,
      series: chart.series.map((series) => (isSingle ? { ...series, color: getRampColor(fraction) } : series)),
    }),
  );
}

/**
 * The figures of the `plot` statement `statementNode`, each with a member for every value of its `over` param.
 *
 * @param draw The figures of one member.
 * @throws SsmError if no member has a value. A member that fails alone is named in a note.
 */
export function createFamilyFigures(
  evaluation: Evaluation,
  statementNode: StatementNode,
  draw: (plot: Plot, window: PlotWindow | undefined) => Figure[],
  window: PlotWindow | undefined,
): Figure[] {
  const { program, engine, options } = evaluation;
  const param = findVariedParam(evaluation, statementNode) as StatementNode;
  const name = param.name as string;
  const values = evaluation.outcome(statementNode).plot?.options.values ?? getDefaultValues(evaluation, param);
  const failures: string[] = [];
  const members = values.flatMap((value, index) => {
    const setting = `${name} = ${formatNumber(value, 6)}`;
    const overrides = new Map([...(options.overrides ?? []), [name, value]]);
    const member = new Evaluation(program, engine, { ...options, overrides });
    const { plot } = member.outcome(statementNode);
    if (plot) return { plot, setting, fraction: index / (values.length - 1 || 1) };
    const failure = withAncestors([statementNode])
      .map((step) => member.outcome(step).failure)
      .find(Boolean);
    failures.push(`At ${setting}: ${failure?.message.replaceAll("`", "")}.`);
    return [];
  });
  if (members.length === 0) throw new SsmError("argument", failures[0]);
  // Each member chooses its own horizon or band, and all are then continued to the widest.
  const commonWindow = window ?? getXWindow(members.flatMap(({ plot }) => draw(plot, undefined)));
  const figures = members.flatMap(({ plot, setting, fraction }) =>
    draw(plot, commonWindow).map((figure) => ({ label: setting, figure: toMemberFigure(figure, setting, fraction) })),
  );
  return overlayFigures(figures).map((figure) => (failures.length > 0 ? withNote(figure, failures[0]) : figure));
}
