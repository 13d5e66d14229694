// Choosing an order, and comparing methods at it.
import type { Figure, Guide, Series } from "../../../protocol/figure";
import type { Card, ComparisonRow, PanelSelection, PanelView } from "../../../protocol/panel";
import { computeHinfNorm } from "../../core/analysis/norms";
import { formatNumber } from "../../core/base/format";
import {
  generateComparisonRows,
  getDefaultComparisonOrder,
  rankRows,
  selectDefaultMethods,
  type ComparisonRow as Row,
  type MeasuredRow,
} from "../../core/reduction/compare";
import type { ReductionMethod } from "../../core/reduction/method";
import { createReductionProblem, reduceModel } from "../../core/reduction/reduce";
import { METHODS } from "../../core/reduction/registry";
import type { Reduction } from "../../core/reduction/result";
import { subtract } from "../../core/systems/arithmetic";
import type { LinearSystem } from "../../core/systems/linear-system";
import { StateSpace } from "../../core/systems/state-space";
import type { StatementNode } from "../../runtime/program";
import { getFunctionFigure, mapCharts, withDashedSeries } from "./figures";
import type { PanelRequestContext, TaskResult } from "./panel-request";
import { removeBackquotes } from "./problems";

type Content = Pick<PanelView, "cards" | "proposal" | "comparison" | "hint">;

/** The system to reduce. */
export interface OriginalSystem {
  readonly step: StatementNode;
  readonly name: string;
  readonly system: LinearSystem;
}

interface Orders {
  readonly order: number;
  readonly highestOrder: number;
}

function withGuide(figure: Figure, guide: Guide): Figure {
  return mapCharts(figure, (chart) => ({ ...chart, guides: [...(chart.guides ?? []), guide] }));
}

/** The bound is on the largest singular value, which is the first curve of each name. */
function keepLargestSingularValue(figure: Figure): Figure {
  return mapCharts(figure, (chart) => ({
    ...chart,
    y: { ...chart.y, label: "Gain" },
    series: chart.series.filter((series) => series === chart.series.find(({ name }) => name === series.name)),
  }));
}

/** Marks the order on a Hankel chart, and pales the bars beyond it. */
function markOrder(figure: Figure, order: number): Figure {
  const parts = (bars: Series): Series[] => [
    { ...bars, x: bars.x.slice(0, order), y: bars.y.slice(0, order) },
    { ...bars, x: bars.x.slice(order), y: bars.y.slice(order), faint: true },
  ];
  const cut = mapCharts(figure, (chart) => ({
    ...chart,
    series: chart.series.flatMap((series) => (series.style === "bars" ? parts(series) : series)),
  }));
  return withGuide(cut, { type: "vertical", x: order + 0.5, label: `order ${order}` });
}

function formatReduceCall({ name }: OriginalSystem, order: number, method = METHODS[0].name): string {
  return `reduce(${name}, order=${order}${method === METHODS[0].name ? "" : `, method="${method}"`})`;
}

/** The error and the step response of a reduced model, or their places while there is none yet. */
function createResultCards(
  context: PanelRequestContext,
  { step: statementNode, name, system }: OriginalSystem,
  call: string,
  reduction?: Reduction,
): Card[] {
  const cards = (view: string, title: string, draw: (reduction: Reduction) => Figure): Card[] => {
    const head = { id: `reduction ${name} ${view}`, title };
    if (!reduction) return [{ ...head, pending: true }];
    return context.createCards(head, {
      name: `${view} of ${name} and ${call}`,
      uses: [statementNode],
      compute: () => [draw(reduction)],
    });
  };
  const full = { label: name, value: system };
  const createErrorFigure = ({ system: reduced, bound, isErrorExact: errorExact, difference }: Reduction): Figure => {
    // The difference from a sparse model would need a sweep of its own.
    const error = errorExact ? subtract(system, reduced) : new StateSpace(difference());
    const figure = keepLargestSingularValue(
      getFunctionFigure(context.library, "sigma", [full, { label: "error", value: error }]),
    );
    if (!bound || bound === Infinity) return figure;
    return withGuide(figure, {
      type: "horizontal",
      y: 20 * Math.log10(bound),
      label: `bound ${formatNumber(bound, 3)}`,
      series: "error",
    });
  };
  const createStepComparison = ({ system: reduced }: Reduction): Figure =>
    withDashedSeries(getFunctionFigure(context.library, "step", [full, { label: "reduced", value: reduced }]), [
      "reduced",
    ]);
  return [
    ...cards("error", "Gain and error", createErrorFigure),
    ...cards("step", "Step response", createStepComparison),
  ];
}

function formatErrorSummary(system: LinearSystem, { error, bound }: Reduction): string {
  const errorPercent = (100 * error()) / computeHinfNorm(system).gain;
  const relative =
    errorPercent > 0 && errorPercent < Infinity ? `, or ${formatNumber(errorPercent, 2)} % of the peak gain` : "";
  return `Error ${formatNumber(error(), 3)}${relative}.${bound === undefined ? "" : ` Bound ${formatNumber(bound, 3)}.`}`;
}

function createReduceTab(context: PanelRequestContext, original: OriginalSystem, orders: Orders): Content {
  const { step: statementNode, name, system } = original;
  const { order } = orders;
  const call = formatReduceCall(original, order);
  const createHankelChart = (): Figure[] => {
    const figure = getFunctionFigure(context.library, "hsvd", [{ label: name, value: system }]);
    const note = [figure.note, "Click the last state to keep."].filter(Boolean).join(" ");
    return [{ ...markOrder(figure, order), note }];
  };
  const head = { id: `reduction ${name} hankel`, title: "Hankel singular values" };
  const hankel = context.createCards(head, {
    name: `hankel for ${call}`,
    uses: [statementNode],
    compute: createHankelChart,
  });
  const reduced = context.tryRun({
    name: call,
    uses: [statementNode],
    compute: () => reduceModel(system, METHODS[0], { order }),
  });
  if (reduced?.error !== undefined)
    return { proposal: { ...orders, summary: removeBackquotes(reduced.error) }, cards: hankel };
  const cards = [...hankel, ...createResultCards(context, original, call, reduced?.result)];
  const summary =
    reduced &&
    context.tryRun({
      name: `error of ${call}`,
      uses: [statementNode],
      compute: () => formatErrorSummary(system, reduced.result),
    });
  return { proposal: { ...orders, call: reduced && call, summary: summary?.result ?? "…" }, cards };
}

function getRowMetrics({ reduction, seconds }: MeasuredRow): Partial<ComparisonRow> {
  const finite = (error: number): number | null => (Number.isFinite(error) ? error : null);
  const { states, stable, error, h2Error, dcError } = reduction;
  return {
    states,
    stable,
    hinfError: finite(error()),
    h2Error: finite(h2Error()),
    dcError: finite(dcError()),
    seconds,
  };
}

function createCompareTab(
  context: PanelRequestContext,
  original: OriginalSystem,
  orders: Orders,
  requested: string | undefined,
): Content {
  const { step: statementNode, system } = original;
  const { order } = orders;
  const methods = selectDefaultMethods(system);
  const measure = (method: ReductionMethod): TaskResult<Row> | undefined =>
    context.tryRun({
      name: `row ${method.name} ${order}`,
      uses: [statementNode],
      compute: () => [...generateComparisonRows(system, { order, methods: [method] })][0],
    });
  const createCards = (row: MeasuredRow): Card[] =>
    createResultCards(context, original, formatReduceCall(original, order, row.method), row.reduction);

  // A row that the user picked is drawn before the remaining methods are run.
  const picked = methods.filter(({ name }) => name === requested).map(measure)[0]?.result;
  const pickedCards = picked?.reduction && createCards(picked);
  const attempts = methods.map(measure);
  const comparison = methods.map(({ name: method }, k): ComparisonRow => {
    const [row, call] = [attempts[k]?.result, formatReduceCall(original, order, method)];
    if (row?.reduction) return { method, call, ...getRowMetrics(row) };
    const failure = row?.reason ?? attempts[k]?.error;
    return failure === undefined
      ? { method, call, pending: true }
      : { method, call, failure: removeBackquotes(failure) };
  });
  const best = attempts.includes(undefined)
    ? undefined
    : rankRows(
        attempts.flatMap((attempt) => attempt?.result ?? []),
        order,
      )[0];
  const chosen = picked?.reduction ? picked : best?.reduction && best;
  if (!chosen) return { comparison, proposal: orders, cards: [] };
  const call = formatReduceCall(original, order, chosen.method);
  return {
    comparison,
    proposal: { ...orders, call, method: chosen.method, summary: call },
    cards: pickedCards ?? createCards(chosen),
  };
}

export function createReductionTab(
  context: PanelRequestContext,
  original: OriginalSystem,
  { tab, order: requested, method }: PanelSelection,
): Content {
  const { step: statementNode, name, system } = original;
  const compute = (): Orders => ({
    order: getDefaultComparisonOrder(system),
    highestOrder: createReductionProblem(system).order,
  });
  const result = context.tryRun({ name: "orders", uses: [statementNode], compute });
  if (!result) return { cards: [] };
  if (!result.result) return { cards: [], hint: `${name} cannot be reduced: ${removeBackquotes(result.error)}` };
  const { highestOrder } = result.result;
  if (highestOrder < 2) return { cards: [], hint: `${name} has order ${highestOrder}, so there is nothing to reduce.` };
  const order =
    requested === undefined ? Math.min(result.result.order, highestOrder - 1) : Math.min(requested, highestOrder);
  const orders = { order: Math.max(1, order), highestOrder };
  return tab === "reduce"
    ? createReduceTab(context, original, orders)
    : createCompareTab(context, original, orders, method);
}
