import { LineIndex } from "../../grammar/positions";
import { PanelCache } from "../../server/features/panel/panel-request";
import { createPanelView } from "../../server/features/panel/view";
import { openText } from "../../server/host/engine";

/** The whole view of a text, in which `§` marks the cursor. */
export function getPanelView(marked, { overrides = [], ...query } = {}) {
  const cursor = marked.includes("§") ? new LineIndex(marked).positionAt(marked.indexOf("§")) : undefined;
  const evaluation = openText(marked.replace("§", ""), { overrides: new Map(overrides) });
  return createPanelView(evaluation, { cursor, ...query }, new PanelCache(), Infinity);
}

export const getCharts = (view, kind) => view.cards.find(({ figure }) => figure?.kind === kind).figure.charts.flat();

export const getSeriesNames = (chart) => [...new Set(chart.series.map(({ name }) => name))];
