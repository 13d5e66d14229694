// The value of a part of a statement, for quick fixes that depend on what an operand is.
import { parse } from "../../grammar/parse";
import type { Span } from "../../grammar/tree";
import { Evaluation } from "../runtime/evaluation";
import { withAncestors, type StatementNode } from "../runtime/program";
import { resolveNames } from "../runtime/resolve";
import { getMainValue, type Value } from "../runtime/values";
import { findUnusedName } from "./fixes";

export const getSourceText = ({ program }: Evaluation, { start, end }: Span): string =>
  program.tree.text.slice(start, end);

/** `undefined` if the expression at `span` fails, or uses a local name. The statement's inputs come from the cache. */
export function evaluateSubexpression(
  evaluation: Evaluation,
  statementNode: StatementNode,
  span: Span,
): Value | undefined {
  const { program, engine, options } = evaluation;
  const sources = withAncestors(statementNode.inputs).map(({ statement }) => getSourceText(evaluation, statement));
  const probe = `${findUnusedName(program, engine.library, "probe")} = (${getSourceText(evaluation, span)})`;
  const trial = new Evaluation(resolveNames(parse([...sources, probe].join("\n")), engine.library), engine, options);
  const last = trial.program.statementNodes.at(-1);
  const value = last && trial.outcome(last).value;
  return value === undefined ? undefined : getMainValue(value);
}
