// Requirements as limits and shaded regions on the plots of the systems that they are about.
import type { Expression, Node } from "../../../grammar/tree";
import type { Chart, Figure, Guide } from "../../../protocol/figure";
import { tryCompute } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { getArgumentLabel } from "../../runtime/calls";
import { Compiler } from "../../runtime/compiler";
import { TOP_FRAME, TOP_LAYOUT } from "../../runtime/frames";
import { resolveNode } from "../../runtime/outcome";
import type { Program, StatementNode } from "../../runtime/program";
import type { Clause } from "../../runtime/requirements/requirement";
import { getMainValue, type Value } from "../../runtime/values";
import { isLibraryCall } from "../../runtime/varying/varying";
import { callLibrary, mapCharts } from "./figures";
import type { PanelRequestContext } from "./panel-request";
import {
  MAX_GUIDE_DISTANCE_RATIO,
  MEASURES,
  type ClosedLoopType,
  type GuideContext,
  type Measure,
} from "./requirement-measures";

const SIGNS: Readonly<Record<string, string>> = { "<=": "≤", ">=": "≥", "==": "=", "!=": "≠" };

const WRAPPING_FUNCTIONS = ["db", "min", "max", "real", "abs"];

export interface RequirementGuide extends Pick<GuideContext, "limit" | "isUpperBound" | "hasDefaultOptions"> {
  /** The `require`. */
  readonly step: StatementNode;
  /** The name that the system's curves have. */
  readonly subject: string;
  readonly measure: Measure;
  readonly label: string;
  readonly met: boolean;
  system(): Value;
}

interface Measurement {
  /** A key of `MEASURES`, if it is one that can be drawn. */
  readonly key: string;
  readonly system: Expression;
  readonly hasDefaultOptions: boolean;
  /** The statement that holds `system`. */
  readonly step: StatementNode;
}

/** Looks through names, so that `info = stepinfo(T)` and `info.overshoot` count as `stepinfo(T).overshoot`. */
function resolveMeasurement(program: Program, node: Node, statementNode: StatementNode): Measurement | undefined {
  if (node.type === "group") return resolveMeasurement(program, node.inner, statementNode);
  if (node.type === "name") {
    const source = program.bindings.get(node)?.step;
    return source?.statement.type === "definition"
      ? resolveMeasurement(program, source.statement.value, source)
      : undefined;
  }
  if (node.type === "detail") {
    const inner = resolveMeasurement(program, node.target, statementNode);
    return inner && { ...inner, key: `${inner.key}.${node.detail.name}` };
  }
  if (node.type !== "call" || node.callee.type !== "name" || program.bindings.has(node.callee)) return undefined;
  const first = node.arguments[0]?.value as Expression | undefined;
  const hasDefaultOptions = node.arguments.length === 1;
  if (!first || !hasDefaultOptions || !WRAPPING_FUNCTIONS.includes(node.callee.name))
    return first && { key: node.callee.name, system: first, hasDefaultOptions, step: statementNode };
  const inner = resolveMeasurement(program, first, statementNode);
  return inner && { ...inner, key: `${node.callee.name} ${inner.key}` };
}

/** The open loop L, if `node` is `feedback(L, 1)` or `feedback(1, L)`, directly or through names. */
function resolveOpenLoop(program: Program, node: Expression): { type: ClosedLoopType; loop: Expression } | undefined {
  if (node.type === "name") {
    const statement = program.bindings.get(node)?.step.statement;
    return statement?.type === "definition" ? resolveOpenLoop(program, statement.value) : undefined;
  }
  if (node.type !== "call" || !isLibraryCall(node, "feedback", program.bindings)) return undefined;
  const [forward, backward, ...others] = node.arguments.map(({ value }) => value);
  const isOne = (path?: Expression): boolean =>
    !path || (path.type === "number" && path.value === 1 && !path.imaginary);
  if (!forward || others.length > 0) return undefined;
  return isOne(backward)
    ? { type: "complementary", loop: forward }
    : isOne(forward)
      ? { type: "sensitivity", loop: backward }
      : undefined;
}

function toRequirementGuides(
  context: PanelRequestContext,
  statementNode: StatementNode,
  { node, bound: requested, negated, met }: Clause,
): RequirementGuide[] {
  const { evaluation, library } = context;
  const result = resolveMeasurement(
    evaluation.program,
    resolveNode(statementNode, node) ?? statementNode.statement,
    statementNode,
  );
  if (!result || typeof requested?.limit !== "number") return [];
  const system = (): Value => {
    const getValue = (input: StatementNode): Value => evaluation.outcome(input).value as Value;
    return new Compiler(evaluation.home, result.step.statement, library, getValue).compile(
      result.system,
      TOP_LAYOUT,
    )(TOP_FRAME);
  };
  const { operator, limit } = requested;
  const isUpperBound = operator.startsWith("<") !== negated;
  const openLoop = resolveOpenLoop(evaluation.program, result.system);
  return (MEASURES.get(result.key) ?? []).flatMap((measure) => {
    const drawn = measure.closedLoops
      ? openLoop && measure.closedLoops.includes(openLoop.type) && openLoop.loop
      : result.system;
    if (!drawn) return [];
    const label = `${measure.name} ${SIGNS[operator] ?? operator} ${formatNumber(limit)}${measure.unit}${measure.suffix ?? ""}`;
    const { hasDefaultOptions } = result;
    return {
      step: statementNode,
      subject: getArgumentLabel({ value: drawn }),
      measure,
      limit,
      isUpperBound,
      hasDefaultOptions,
      label,
      met,
      system,
    };
  });
}

/** Those of the requirements that have been evaluated. */
export function getRequirementGuides(context: PanelRequestContext): RequirementGuide[] {
  const { program, outcomes } = context.evaluation;
  return program.statementNodes.flatMap(
    (statementNode) =>
      outcomes
        .get(statementNode)
        ?.verdict?.clauses.flatMap((clause) => toRequirementGuides(context, statementNode, clause)) ?? [],
  );
}

function createChartGuides(
  context: PanelRequestContext,
  chart: Chart,
  { subject, measure, label, met, system, ...bound }: RequirementGuide,
): Guide[] {
  const curve = chart.series.find(({ name }) => name === subject);
  if (!curve || (measure.axis !== undefined && measure.axis !== chart.y.unit)) return [];
  const getFinalValue = (): number => {
    const gain = tryCompute(() =>
      getMainValue(callLibrary(context.library, "dcgain", [{ label: subject, value: system() }])),
    );
    return typeof gain === "number" ? gain : NaN;
  };
  const guides = measure.createGuides({ ...bound, chart, curve, getFinalValue });
  const maxX = chart.x.unit === undefined ? Infinity : MAX_GUIDE_DISTANCE_RATIO * (curve.x.at(-1) ?? Infinity);
  const isOutOfRange = (guide: Guide): boolean =>
    guide.type === "vertical" ? !(guide.x <= maxX) : guide.type === "horizontal" && !Number.isFinite(guide.y);
  if (guides.some(isOutOfRange)) return [];
  return guides.map((guide) => ({ ...guide, label: guide.type === "box" ? undefined : label, met, series: subject }));
}

export function withLimits(context: PanelRequestContext, figure: Figure, limits: readonly RequirementGuide[]): Figure {
  const displayed = limits.filter(({ measure }) => measure.figures.includes(figure.kind));
  // In a grid of channels, a limit on the whole system belongs to no one chart.
  if (displayed.length === 0 || figure.charts.flat().filter((chart) => chart.title).length > 1) return figure;
  return mapCharts(figure, (chart) => {
    const guides = displayed.flatMap((limit) => createChartGuides(context, chart, limit));
    const { max } = chart.x;
    const ends = guides.flatMap((guide) => (guide.type === "vertical" ? 1.05 * guide.x : []));
    return {
      ...chart,
      x: { ...chart.x, max: max && Math.max(max, ...ends) },
      guides: [...(chart.guides ?? []), ...guides],
    };
  });
}
