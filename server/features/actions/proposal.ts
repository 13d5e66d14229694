// Edit proposals: evaluates proposed source and removes the definitions that the file already has.
import { parse } from "../../../grammar/parse";
import type { Edit } from "../../../grammar/tree";
import type { RankingTarget } from "../../../protocol/actions";
import type { Code } from "../../checks/codes";
import { findDefinitionWithValue, findUnusedName } from "../../checks/fixes";
import { SsmError } from "../../core/base/errors";
import { Evaluation, type Engine } from "../../runtime/evaluation";
import { withAncestors, type Program, type StatementNode } from "../../runtime/program";
import { resolveNames } from "../../runtime/resolve";
import { getMainValue, type Value } from "../../runtime/values";

/** Source that an action would write. It is offered only after it has been evaluated without error. */
export interface EditProposal {
  readonly title: string;
  /** Lines to add below the definition, each of the form `name = expression`. */
  readonly lines?: readonly string[];
  /** A later definition that the lines use, and so must follow. */
  readonly below?: StatementNode;
  /** An expression to replace the definition's own. */
  readonly replacement?: string;
  /** The edits of a quick fix, in place of `lines` or `replacement`. */
  readonly edits?: readonly Edit[];
  /** What the panel is to rank models for. */
  readonly rankingTarget?: RankingTarget;
  /** Known to work, so not tried. */
  readonly certain?: boolean;
  /** A warning of the "poles" phase that the lines answer. If the definition has it, the edit also allows it. */
  readonly resolves?: Code;
  /**
   * Inspects the trial, in which `valueOf` evaluates any expression, and returns the final title.
   * It withdraws the proposal with `rejectAction`.
   */
  review?(valueOf: (expression: string) => Value): string;
}

/** Evaluates `expression` with the names that `scope` defines or depends on. Throws SsmError if it has no value. */
export type EvaluateExpression = (expression: string, scope: StatementNode) => Value;

/** Ends an action or one of its proposals. A palette command displays `reason`. */
export function rejectAction(reason: string): never {
  throw new SsmError("argument", reason);
}

export interface ScopedProposal extends EditProposal {
  /** The statements that the lines need, in file order. The lines are inserted below the last. */
  readonly scope: readonly StatementNode[];
}

/** Substitutes an existing definition for each line that would duplicate it. Rejects the proposal if none remains. */
export function reuseDefinitions(
  program: Program,
  statementNode: StatementNode,
  proposal: EditProposal,
): ScopedProposal {
  const { lines = [], below = statementNode, review } = proposal;
  const reusedSteps = new Map<string, StatementNode>();
  const substituteNames = (source: string): string =>
    source.replace(/[\p{L}\p{M}\p{N}_]+/gu, (word) => reusedSteps.get(word)?.name ?? word);
  const newLines = lines.flatMap((original) => {
    const line = substituteNames(original);
    const separatorIndex = line.indexOf(" = ");
    const existing = findDefinitionWithValue(program, line.slice(separatorIndex + 3));
    if (existing) reusedSteps.set(line.slice(0, separatorIndex), existing);
    return existing ? [] : [line];
  });
  const reused = [...reusedSteps.values()];
  if (reused.length > 0 && newLines.length === 0)
    rejectAction(`the file already defines this as \`${reused[0].name}\``);
  return {
    ...proposal,
    lines: newLines,
    scope: withAncestors([statementNode, below, ...reused]),
    review: review && ((valueOf) => review((expression) => valueOf(substituteNames(expression)))),
  };
}

const getSources = ({ tree }: Program, statementNodes: readonly StatementNode[]): string[] =>
  statementNodes
    .filter(({ statement }) => statement.type !== "target")
    .map(({ statement }) => tree.text.slice(statement.start, statement.end));

/** The value of the last of `statements`. Those that the file has too are served by the cache. */
function evaluateStatements({ options }: Evaluation, engine: Engine, statements: readonly string[]): Value {
  const trial = new Evaluation(resolveNames(parse(statements.join("\n")), engine.library), engine, options);
  const outcomes = trial.program.statementNodes.map((statementNode) => trial.outcome(statementNode));
  const failure = outcomes.find((outcome) => outcome.failure)?.failure;
  if (failure) throw new SsmError("numeric", failure.message);
  return getMainValue(outcomes.at(-1)?.value ?? rejectAction("it needs a name that has no value"));
}

export function createExpressionEvaluator(evaluation: Evaluation, engine: Engine): EvaluateExpression {
  const { program } = evaluation;
  return (expression, scope) =>
    evaluateStatements(evaluation, engine, [
      ...getSources(program, withAncestors(scope.name ? [scope] : scope.inputs)),
      `${findUnusedName(program, engine.library, "probe")} = ${expression}`,
    ]);
}

/** Evaluates `proposal` after the statements in its scope, and returns its final title. Throws SsmError if it fails. */
export function tryProposal(
  evaluation: Evaluation,
  engine: Engine,
  statementNode: StatementNode,
  proposal: ScopedProposal,
): string {
  const { title, lines = [], scope, replacement, review } = proposal;
  const statements = [...getSources(evaluation.program, scope), ...lines];
  if (replacement !== undefined) statements[scope.indexOf(statementNode)] = `${statementNode.name} = ${replacement}`;
  evaluateStatements(evaluation, engine, statements);
  const probe = findUnusedName(evaluation.program, engine.library, "probe");
  return (
    review?.((expression) => evaluateStatements(evaluation, engine, [...statements, `${probe} = ${expression}`])) ??
    title
  );
}
