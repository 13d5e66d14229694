// Inlay hints and code lenses, and the per-statement result summaries from which they are built.
import { getDescendants, type Node, type Span, type Statement } from "../../grammar/tree";
import { isPolynomial } from "../checks/definition";
import { isLinearSystem } from "../core/systems/linear-system";
import { needsSampleTime } from "../formats/write/c/controller";
import { formatSystemBrief } from "../library/systems/format";
import type { Outcome } from "../runtime/outcome";
import type { Program, StatementNode } from "../runtime/program";
import { formatMeasuredValues } from "../runtime/requirements/requirement";
import type { ValueTypes } from "../runtime/value-type";
import { getMainValue, type Value } from "../runtime/values";
import { getSystemFeatures } from "./system-types/system-features";

export interface Facts {
  /** Whether it is a continuous system with dynamics. */
  readonly needsSampleTime?: boolean;
  /** The value's `kind`, or "number", "boolean" or "string". A requirement has "requirement". */
  readonly kind: string;
  /** One line: the value, or what a requirement measured. */
  readonly summary: string;
  /** Of a system: a shorter line than `summary`. */
  readonly brief?: string;
  /** Whether the panel has something to show for it. */
  readonly hasResponses?: boolean;
  readonly details: readonly string[];
  readonly signals?: { readonly inputs: readonly string[]; readonly outputs: readonly string[] };
  /** Of a requirement. */
  readonly holds?: boolean;
}

function getSystemFacts(main: Value, valueTypes: ValueTypes): Pick<Facts, "brief" | "hasResponses"> {
  if (isLinearSystem(main))
    return {
      brief: getSystemFeatures(main)?.formatBrief(main) ?? formatSystemBrief(main),
      hasResponses: !isPolynomial({ system: main }),
    };
  if (typeof main !== "object" || !valueTypes.of(main).views?.(main).length) return {};
  return { brief: getSystemFeatures(main)?.formatBrief(main), hasResponses: true };
}

export function computeFacts(
  { value, verdict: requirementResult }: Outcome,
  valueTypes: ValueTypes,
): Facts | undefined {
  if (requirementResult)
    return {
      kind: "requirement",
      summary: formatMeasuredValues(requirementResult, valueTypes),
      details: [],
      holds: requirementResult.isSatisfied,
    };
  if (value === undefined) return undefined;
  const main = getMainValue(value);
  return {
    kind: typeof main === "object" ? main.kind : typeof main,
    summary: valueTypes.summary(value),
    ...getSystemFacts(main, valueTypes),
    ...(needsSampleTime(main) && { needsSampleTime: true }),
    details: [...valueTypes.details(value).keys()],
    signals: typeof main === "object" ? valueTypes.of(main).signals?.(main) : undefined,
  };
}

export interface StatementResult {
  /** `outdated` and `pending` are both being computed; an `outdated` statement had a result for other inputs. */
  readonly state: "current" | "outdated" | "pending" | "stopped";
  /** Only of a current result that has a value or a verdict. */
  readonly facts?: Facts;
}

export type ResultAt = (statementNode: StatementNode) => StatementResult;

export interface InlayHint {
  readonly offset: number;
  readonly label: string;
}

export interface Lens extends Span {
  readonly title: string;
}

const MAX_HINT_LENGTH = 42;

const LITERAL_TYPES: readonly Node["type"][] = ["number", "text", "boolean", "matrix", "unary"];

const isLiteral = (statement: Statement): boolean =>
  (statement.type === "definition" || statement.type === "param") &&
  getDescendants(statement.value).every(({ type }) => LITERAL_TYPES.includes(type));

/** A hint would only repeat what is written. */
function isHintRedundant(statement: Statement, facts: Facts, text: string): boolean {
  if (statement.type !== "definition" && statement.type !== "param") return false;
  const tight = (source: string): string => source.replace(/\s/g, "");
  const { value } = statement;
  return (
    facts.kind === "function" ||
    isLiteral(statement) ||
    tight(text.slice(value.start, value.end)) === tight(facts.summary)
  );
}

function formatHintLabel({ holds, summary, brief }: Facts): string {
  if (holds !== undefined) return `${holds ? "✓" : "✗"} ${summary}`.trim();
  const label = summary.length > MAX_HINT_LENGTH && brief ? brief : summary;
  return `→ ${label.length > MAX_HINT_LENGTH ? `${label.slice(0, MAX_HINT_LENGTH - 1)}…` : label}`;
}

function getLabel({ statement }: StatementNode, { state, facts }: StatementResult, text: string): string | undefined {
  if (statement.type === "destructuring") return undefined;
  if (facts && statement.type === "target") return `${statement.name.name} ${formatHintLabel(facts)}`;
  if (facts) return isHintRedundant(statement, facts, text) ? undefined : formatHintLabel(facts);
  if (statement.type === "plot" || isLiteral(statement)) return undefined;
  if (state === "stopped") return statement.type === "require" ? "? not checked" : "? not computed";
  return state === "outdated" ? "…" : undefined;
}

export function getInlayHints({ statementNodes, tree }: Program, resultAt: ResultAt, within: Span): InlayHint[] {
  return statementNodes
    .filter(({ statement }) => statement.end >= within.start && statement.end <= within.end)
    .flatMap((statementNode) => {
      const label = getLabel(statementNode, resultAt(statementNode), tree.text);
      return label ? { offset: statementNode.statement.end, label } : [];
    });
}

function getLensTitle(name: string, { state, facts }: StatementResult): string {
  if (facts) return `Show responses of ${name}`;
  if (state === "current") return `${name} has no value`;
  return state === "stopped" ? `${name} is not computed` : `Computing ${name}…`;
}

/** In a file without plots. */
const MAX_SYSTEM_LENS_COUNT = 3;

/**
 * A lens takes a line of the editor, so there is one for each run of `plot` statements. A file without any has them on
 * its last systems that no other system is built from.
 *
 * @param getLastFacts Keeps the lens of a name that was a system, so that the text does not jump while it is retyped.
 */
export function getCodeLenses(
  { statementNodes }: Program,
  resultAt: ResultAt,
  getLastFacts: (name: string) => Facts | undefined,
): Lens[] {
  const isPlot = (index: number): boolean => statementNodes[index]?.statement.type === "plot";
  const plotLenses = statementNodes.flatMap(({ statement: { start, end } }, index) =>
    isPlot(index) && !isPlot(index - 1) ? { start, end, title: isPlot(index + 1) ? "Show plots" : "Show plot" } : [],
  );
  if (plotLenses.length > 0) return plotLenses;
  const systems = statementNodes.filter(({ name }) => name && getLastFacts(name)?.hasResponses);
  const components = new Set(systems.flatMap(({ inputs }) => inputs));
  return systems
    .filter((statementNode) => !components.has(statementNode))
    .slice(-MAX_SYSTEM_LENS_COUNT)
    .map((statementNode) => {
      const { start, end } = statementNode.statement;
      return { start, end, title: getLensTitle(statementNode.name as string, resultAt(statementNode)) };
    });
}
