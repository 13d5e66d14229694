// Evaluates a condition clause by clause, keeping the measured values, and formats the result.
import type { ComparisonOperator, Expression } from "../../../grammar/tree";
import { formatNumber } from "../../core/base/format";
import { getArgumentLabel } from "../calls";
import type { Compiler } from "../compiler";
import { getEvaluationContext } from "../evaluation-context";
import { TOP_FRAME, TOP_LAYOUT, type Frame, type FrameLayout } from "../frames";
import { compileLetBindings } from "../local-bindings";
import { compileCondition, isAllTrue, negateTruth, toCondition, type Truth } from "../logic";
import { applyBinary } from "../operators";
import type { ValueTypes } from "../value-type";
import { getMainValue, getPresentation, type Evidence, type Value } from "../values";

/** One comparison, or one other condition, within a requirement. */
export interface Clause {
  /** Whether it helps the requirement hold; under `not`, that is when all its entries are false. */
  readonly met: boolean;
  /** The source text of what was measured. */
  readonly label: string;
  /** The measured expression, by its index in the statement's `descendants`. */
  readonly node: number;
  /** The calls of user functions that led to it, which tell it from the same clause of another call. */
  readonly scope?: string;
  readonly measured: Value;
  /** The bound that `measured` must satisfy. */
  readonly bound?: { readonly operator: ComparisonOperator; readonly limit: Value };
  readonly negated: boolean;
  /** For a test such as `stable`: measures of how near it is to changing. */
  readonly slack?: () => readonly number[];
}

export interface RequirementResult {
  readonly isSatisfied: boolean;
  /** Those that were evaluated: `and` and `or` stop once they know. */
  readonly clauses: readonly Clause[];
}

/** For a condition that is not that of a `require`. */
export interface ConditionContext {
  readonly layout: FrameLayout;
  readonly frame: Frame;
  readonly negated: boolean;
  /** The result of the condition that a node stands for, if it does. */
  open?(node: Expression, negated: boolean): RequirementResult | undefined;
}

const TOP_LEVEL_CONTEXT: ConditionContext = { layout: TOP_LAYOUT, frame: TOP_FRAME, negated: false };

const MIRRORED: Record<ComparisonOperator, ComparisonOperator> = {
  "<": ">",
  ">": "<",
  "<=": ">=",
  ">=": "<=",
  "==": "==",
  "!=": "!=",
};
const OPPOSITE: Record<ComparisonOperator, ComparisonOperator> = {
  "<": ">=",
  ">": "<=",
  "<=": ">",
  ">=": "<",
  "==": "!=",
  "!=": "==",
};

const isComparison = (operator: string): operator is ComparisonOperator => Object.hasOwn(MIRRORED, operator);

function isLiteral(node: Expression): boolean {
  return node.type === "number" || (node.type === "unary" && isLiteral(node.operand));
}

/** Evaluates `condition` with short-circuiting, and records each clause. Evaluation errors propagate. */
export function evaluateRequirement(
  compiler: Compiler,
  condition: Expression,
  context = TOP_LEVEL_CONTEXT,
): RequirementResult {
  if (condition.type === "group") return evaluateRequirement(compiler, condition.inner, context);
  if (condition.type === "let" && !context.open) {
    const { layout, createFrame } = compileLetBindings(compiler, condition, context.layout);
    return evaluateRequirement(compiler, condition.body, { ...context, layout, frame: createFrame(context.frame) });
  }
  const { valueTypes, locator } = compiler;
  const clauses: Clause[] = [];
  const evaluateNode = (node: Expression): Value => compiler.compile(node, context.layout)(context.frame);
  const getSatisfiedEntries = (node: Expression, negated: boolean, getValue: () => Value): Truth => {
    const truth = locator.guard(node, () => toCondition(getValue(), valueTypes))(TOP_FRAME) as Truth;
    return negated ? negateTruth(truth) : truth;
  };
  const describeNode = (node: Expression): Pick<Clause, "label" | "node"> => ({
    label: getArgumentLabel({ value: node }),
    node: locator.getReference(node).node,
  });

  function evaluateClause(node: Expression, negated: boolean): Truth {
    const opened = context.open?.(node, negated);
    clauses.push(...(opened?.clauses ?? []));
    if (opened) return opened.isSatisfied !== negated;
    if (node.type !== "binary" || !isComparison(node.operator)) {
      getEvaluationContext().slack = undefined;
      const measured = evaluateNode(node);
      const truth = getSatisfiedEntries(node, negated, () => getMainValue(measured));
      clauses.push({
        ...describeNode(node),
        met: isAllTrue(truth),
        measured,
        negated,
        slack: getEvaluationContext().slack,
      });
      return truth;
    }
    // In `5 > x` it is x that is measured.
    const swap = isLiteral(node.left) && !isLiteral(node.right);
    const [measuredNode, limitNode] = swap ? [node.right, node.left] : [node.left, node.right];
    const operator = swap ? MIRRORED[node.operator] : node.operator;
    const [measured, limit] = [evaluateNode(measuredNode), getMainValue(evaluateNode(limitNode))];
    const truth = getSatisfiedEntries(node, negated, () =>
      applyBinary(operator, getMainValue(measured), limit, valueTypes),
    );
    const bound = { operator: negated ? OPPOSITE[operator] : operator, limit };
    clauses.push({ ...describeNode(measuredNode), met: isAllTrue(truth), measured, bound, negated });
    return truth;
  }

  const code = compileCondition(condition, (node, negated) => () => evaluateClause(node, negated), context.negated);
  return { isSatisfied: code(context.frame) !== context.negated, clauses };
}

// A verdict in words.

/** What a search such as `robust` found, when the clause is its result. */
export const getEvidence = ({ measured, bound }: Clause): Evidence | undefined =>
  bound ? undefined : getPresentation(measured).evidence;

/** With enough digits to tell the measured value from its limit. */
export function formatMeasuredValue(
  { measured, bound }: Clause,
  valueTypes: ValueTypes,
): [measured: string, limit?: string] {
  const [value, limit] = [getMainValue(measured), bound?.limit];
  if (typeof value !== "number" || typeof limit !== "number") {
    return [valueTypes.summary(value), limit === undefined ? undefined : valueTypes.summary(limit)];
  }
  let digits = 4;
  while (digits < 17 && value !== limit && formatNumber(value, digits) === formatNumber(limit, digits)) digits++;
  return [formatNumber(value, digits), formatNumber(limit, digits)];
}

/** The measured values of a requirement, for the end of its line. A bare true or false says nothing new. */
export function formatMeasuredValues({ clauses }: RequirementResult, valueTypes: ValueTypes): string {
  const formatClauseValue = (clause: Clause): string | string[] =>
    getEvidence(clause)?.brief ??
    (typeof getMainValue(clause.measured) === "boolean" ? [] : formatMeasuredValue(clause, valueTypes)[0]);
  return clauses.flatMap(formatClauseValue).join(", ");
}

const BOUND_DESCRIPTIONS = {
  "<": "below",
  "<=": "at most",
  ">": "above",
  ">=": "at least",
  "==": "equal to",
  "!=": "other than",
};

export function explainClause(clause: Clause, valueTypes: ValueTypes): string {
  const [measured, limit] = formatMeasuredValue(clause, valueTypes);
  const bound = clause.bound
    ? `, ${clause.met ? "and" : "but"} must be ${BOUND_DESCRIPTIONS[clause.bound.operator]} ${limit}`
    : "";
  return getEvidence(clause)?.explanation ?? `\`${clause.label}\` is ${measured}${bound}`;
}

/** Why it fails. */
export function explainRequirementFailure({ clauses }: RequirementResult, valueTypes: ValueTypes): string {
  return clauses.flatMap((clause) => (clause.met ? [] : explainClause(clause, valueTypes))).join("; ");
}
