// The standard view of one system, or of several together.
import type { Figure, PlotWindow } from "../../../protocol/figure";
import type { Card } from "../../../protocol/panel";
import { isLinearSystem } from "../../core/systems/linear-system";
import { toSystemTex } from "../../formats/tex";
import type { PlotSubject } from "../../runtime/plot";
import type { PlotOptions } from "../../runtime/plot-options";
import type { StatementNode } from "../../runtime/program";
import { getMainValue, getPresentation, type ObjectValue, type Value } from "../../runtime/values";
import { withLoop } from "../shaping/shaping";
import { getSystemFeatures } from "../system-types/system-features";
import { drawVisiblePart, getFunctionFigure, overlayFigures, withDashedSeries, withOptions } from "./figures";
import type { CardHead, PanelRequestContext } from "./panel-request";
import { withLimits, type RequirementGuide } from "./requirement-guides";

const TITLES: Readonly<Record<string, string>> = { step: "Step response", bode: "Bode plot", pzmap: "Poles and zeros" };

export interface SystemCardRequest {
  readonly head: CardHead;
  readonly subjects: readonly PlotSubject[];
  /** The statements that the subjects' values come from. */
  readonly uses: readonly StatementNode[];
  readonly limits: readonly RequirementGuide[];
  readonly options?: PlotOptions;
  /** The statement that draws them. Without one, the subjects are labelled by their names. */
  readonly plot?: StatementNode;
}

function getViewNames({ library }: PanelRequestContext, value: Value | undefined): readonly string[] {
  const main = value === undefined ? undefined : getMainValue(value);
  return (typeof main === "object" && library.valueTypes.of(main).views?.(main)) || [];
}

function getSharedViewNames(context: PanelRequestContext, subjects: readonly PlotSubject[]): string[] {
  const offered = subjects.map(({ value }) => getViewNames(context, value));
  return (offered[0] ?? []).filter((view) => offered.every((others) => others.includes(view)));
}

/** The standard figures that all of `subjects` have. */
export function drawSharedViews(
  context: PanelRequestContext,
  subjects: readonly PlotSubject[],
  window?: PlotWindow,
): Figure[] {
  return getSharedViewNames(context, subjects).map((view) =>
    getFunctionFigure(context.library, view, subjects, undefined, window),
  );
}

export const isSystem = (context: PanelRequestContext, value: Value | undefined): boolean =>
  getViewNames(context, value).length > 0;

/** What the system is: its equations, or where it has none that fit, a line about it. */
export function createDescriptionCard(
  { library }: PanelRequestContext,
  head: CardHead,
  { label, value }: PlotSubject,
): Card {
  const system = getMainValue(value);
  const name = /^[\p{L}\p{N}_]+$/u.test(label) ? label : "G";
  const equation = isLinearSystem(system)
    ? toSystemTex(name, system)
    : getSystemFeatures(system)?.formatTex?.(name, system as ObjectValue);
  return {
    ...head,
    id: `${head.id} description`,
    ...(equation ? { equation } : { text: library.valueTypes.summary(system) }),
  };
}

export function createSystemCards(
  context: PanelRequestContext,
  { head, subjects, uses, limits, options = {}, plot }: SystemCardRequest,
): Card[] {
  const { library } = context;
  const labels = subjects.map(({ label }) => label);
  const relevant = limits.filter(({ subject }) => labels.includes(subject));
  const approximations = subjects.flatMap(({ label, value }) =>
    subjects.length > 1 && getPresentation(value).original ? label : [],
  );
  const cards = (view: string, title: string, draw: (window?: PlotWindow) => Figure[]): Card[] =>
    context.createCards(
      { ...head, id: `${head.id} ${view}`, title },
      {
        name: JSON.stringify([view, labels]),
        uses: [...uses, ...relevant.map(({ step: statementNode }) => statementNode)],
        compute: (window) =>
          drawVisiblePart(draw, options, window).map((figure) =>
            withOptions(withLimits(context, withDashedSeries(figure, approximations), relevant), options),
          ),
      },
    );

  const combined = subjects
    .map(({ value }) => getSystemFeatures(value)?.createOverlay?.(library, subjects))
    .find(Boolean);
  if (combined) return cards("together", head.title, combined);

  const values = subjects.map(({ value }) => getMainValue(value));
  const offered = values.map((value) => getViewNames(context, value));
  const views = getSharedViewNames(context, subjects);
  // Margins mean something only for an open loop, and a requirement on them says that this is one.
  const bodeOptions = relevant.some(({ measure }) => measure.ofLoop) ? { margins: true } : undefined;
  const draw = (view: string, window?: PlotWindow): Figure[] => [
    withLoop(
      context.evaluation,
      getFunctionFigure(library, view, subjects, view === "bode" ? bodeOptions : undefined, window),
      plot,
    ),
  ];
  if (views.length > 0)
    return views.flatMap((view) => cards(view, TITLES[view] ?? view, (window) => draw(view, window)));

  const createFigures = (): { label: string; figure: Figure }[] =>
    values.flatMap((value, k) => {
      const own = typeof value === "object" ? library.valueTypes.of(value).figures?.(value, labels[k]) : undefined;
      const figures = own ?? offered[k].map((view) => getFunctionFigure(library, view, [subjects[k]]));
      return figures.map((figure) => ({ label: labels[k], figure }));
    });
  return cards("pictures", head.title, () => overlayFigures(createFigures()));
}
