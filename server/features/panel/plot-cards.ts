// The cards of `plot` statements, including the data figure of `plot(x, y)`.
import { printNode } from "../../../grammar/print";
import type { Figure, PlotWindow, Series } from "../../../protocol/figure";
import type { Card, PanelSelection } from "../../../protocol/panel";
import { getRowRange } from "../../core/dense/blocks";
import { ComplexMatrix, type Matrix } from "../../core/dense/matrix";
import { decimateMinMax, toPlotValues } from "../../library/figures/layout";
import { hasCurvesInColumns, type DataSet, type Plot } from "../../runtime/plot";
import type { PlotOptions } from "../../runtime/plot-options";
import { getPlotStatements, type StatementNode } from "../../runtime/program";
import { getPresentation } from "../../runtime/values";
import { createPlottedDiagramCards } from "../diagram/cards";
import { withLoop } from "../shaping/shaping";
import { createFamilyFigures } from "./families";
import { drawVisiblePart, overlayFigures, withOptions } from "./figures";
import type { CardHead, PanelRequestContext } from "./panel-request";
import { describeProblem } from "./problems";
import { withLimits, type RequirementGuide } from "./requirement-guides";
import { createDescriptionCard, createSystemCards, drawSharedViews, isSystem } from "./system-cards";

/** In a whole figure. More would not show, and would stall the editor on their way to the panel. */
const MAX_POINTS = 100_000;

interface Curve extends Pick<Series, "name" | "style"> {
  /** Without it, 1, 2, … */
  readonly x?: Float64Array;
  readonly y: Float64Array;
}

function splitIntoVectors(matrix: Matrix, down: boolean): Float64Array[] {
  const line = (k: number): Float64Array => (down ? matrix.getColumnView(k) : getRowRange(matrix, k, k + 1).data);
  return Array.from({ length: down ? matrix.cols : matrix.rows }, (_, k) => line(k));
}

function toCurves(set: DataSet, style: PlotOptions["style"]): Curve[] {
  const { label, matrix } = set.y;
  const down = hasCurvesInColumns(set);
  const isComplex = matrix instanceof ComplexMatrix;
  const realParts = isComplex ? splitIntoVectors(matrix.re, down) : undefined;
  return splitIntoVectors(isComplex ? matrix.im : matrix, down).map((y, k, all) => ({
    name: all.length === 1 ? label : `${label}(${down ? `:, ${k + 1}` : `${k + 1}, :`})`,
    style: style ?? (isComplex ? "points" : "line"),
    x: realParts?.[k] ?? set.x?.matrix.data,
    y,
  }));
}

/** A line keeps its peaks, and a cloud of points its density. */
function toSeries({ x, y, ...style }: Curve, maxPointCount: number): Series {
  const stride = Math.ceil(y.length / maxPointCount);
  const evenly = (): number[] => Array.from({ length: Math.ceil(y.length / stride) }, (_, k) => k * stride);
  const kept = style.style === "points" ? evenly() : decimateMinMax(y, maxPointCount);
  return { ...style, x: toPlotValues(kept.map((k) => x?.[k] ?? k + 1)), y: toPlotValues(kept.map((k) => y[k])) };
}

function createDataFigure(sets: readonly DataSet[], { style }: PlotOptions): Figure {
  const shared = (labels: readonly string[]): string => (new Set(labels).size === 1 ? labels[0] : "");
  const inPlane = sets.some(({ y }) => y.matrix instanceof ComplexMatrix);
  // Beside complex numbers, real ones lie on the real axis.
  const lifted = (set: DataSet): DataSet =>
    inPlane && !(set.y.matrix instanceof ComplexMatrix)
      ? { y: { ...set.y, matrix: new ComplexMatrix(set.y.matrix) } }
      : set;
  const x = { label: inPlane ? "Real part" : shared(sets.map((set) => set.x?.label ?? "Index")) };
  const y = { label: inPlane ? "Imaginary part" : shared(sets.map((set) => set.y.label)) };
  const curves = sets.flatMap((set) => toCurves(lifted(set), style));
  const maxPointCount = Math.max(100, Math.floor(MAX_POINTS / curves.length));
  const isDecimated = curves.some((curve) => curve.y.length > maxPointCount);
  return {
    kind: "data",
    title: sets.map((set) => set.y.label).join(", "),
    charts: [[{ x, y, series: curves.map((curve) => toSeries(curve, maxPointCount)) }]],
    note: isDecimated
      ? `Each curve is decimated to at most ${maxPointCount} points. Plot a part of it to see them all.`
      : undefined,
  };
}

function getSource({ statement }: StatementNode): string {
  if (statement.type !== "plot") return "plot";
  return statement.arguments.flatMap(({ name, value }) => (name ? [] : printNode(value))).join(", ");
}

/** The figures of the results and of the data in `plot`. */
function drawValues({ data, results, options }: Plot, window: PlotWindow | undefined): Figure[] {
  const labeledFigures = results.map(({ label, value }) => ({
    label,
    figure: getPresentation(value).figure?.(label, window) as Figure,
  }));
  return [...overlayFigures(labeledFigures), ...(data.length > 0 ? [createDataFigure(data, options)] : [])];
}

function createCards(
  context: PanelRequestContext,
  statementNode: StatementNode,
  cardHead: CardHead,
  plot: Plot,
  limits: readonly RequirementGuide[],
): Card[] {
  const { data, results, subjects, options } = plot;
  const head = { ...cardHead, title: options.title ?? cardHead.title };
  const { evaluation } = context;
  const drawMember = (member: Plot, window?: PlotWindow): Figure[] => [
    ...drawValues(member, window),
    ...drawSharedViews(context, member.subjects, window),
  ];
  const drawAll = (window?: PlotWindow): Figure[] =>
    options.over === undefined
      ? drawValues(plot, window).map((figure) => withLoop(evaluation, figure, statementNode))
      : createFamilyFigures(evaluation, statementNode, drawMember, window);
  const draw = (window?: PlotWindow): Figure[] =>
    drawVisiblePart(drawAll, options, window).map((figure) =>
      withOptions(withLimits(context, figure, limits), options),
    );
  const uses = [statementNode, ...limits.map((limit) => limit.step)];
  const drawn =
    data.length + results.length > 0 || options.over !== undefined
      ? context.createCards(head, { name: "plot", uses, compute: draw })
      : [];
  if (subjects.length === 0 || options.over !== undefined) return drawn;
  const cardRequest = { head, subjects, uses: [statementNode], limits, options, plot: statementNode };
  const views = createSystemCards(context, cardRequest).map((card) =>
    card.title.startsWith(head.title) ? card : { ...card, title: `${head.title}: ${card.title}` },
  );
  return [
    ...drawn,
    ...(subjects.length === 1 && isSystem(context, subjects[0].value)
      ? [createDescriptionCard(context, head, subjects[0])]
      : []),
    ...views,
  ];
}

export function createPlotCards(
  context: PanelRequestContext,
  limits: readonly RequirementGuide[],
  wire?: PanelSelection["wire"],
): Card[] {
  const seen = new Map<string, number>();
  return getPlotStatements(context.evaluation.program).flatMap((statementNode, index) => {
    const title = getSource(statementNode);
    seen.set(title, (seen.get(title) ?? 0) + 1);
    const head = { id: `plot ${seen.get(title)} ${title}`, title, line: context.getLine(statementNode), plot: index };
    const outcome = context.withPartialFigures(head, () => context.getOutcome(statementNode));
    if (!outcome) return [{ ...head, pending: true }];
    if (!outcome.plot) return [{ ...head, error: describeProblem(context, statementNode) }];
    const named = limits.filter(({ subject }) => title.includes(subject.replace(/…$/, "")));
    return [
      ...createPlottedDiagramCards(context, statementNode, head, outcome.plot, wire),
      ...createCards(context, statementNode, head, outcome.plot, named),
    ];
  });
}
