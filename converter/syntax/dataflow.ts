// Which names the statements of a block read and assign.
import { getBlocks, getExpressions, getRootName, getSubexpressions, getWords, listStatements, matchCall } from "./tree";
import type { Expression, Statement } from "./tree";

/** The variables and functions that `expression` refers to. */
export function findReadNames(expression: Expression): string[] {
  if (expression.type === "name" || expression.type === "handle") return [expression.name];
  const names = getSubexpressions(expression).flatMap(findReadNames);
  return expression.type === "lambda" ? names.filter((name) => !expression.parameters.includes(name)) : names;
}

/** The names that a statement itself reads. An indexed assignment reads its variable. */
function findStatementReads(statement: Statement): string[] {
  if (statement.type !== "assignment") return getExpressions(statement).flatMap(findReadNames);
  return [...statement.targets.filter(({ type }) => type !== "name"), statement.value].flatMap(findReadNames);
}

/**
 * The variables that `block` may assign to, in source order.
 * @param liveNames A loop variable, or `ans`, counts only if it is among these.
 */
export function findAssignedNames(block: readonly Statement[], liveNames?: ReadonlySet<string>): Set<string> {
  return new Set(
    listStatements(block).flatMap((statement) => {
      if (statement.type === "assignment") return statement.targets.flatMap((target) => getRootName(target) ?? []);
      if (statement.type === "for") return liveNames?.has(statement.variable) ? statement.variable : [];
      if (statement.type === "expression") {
        const call = matchCall(statement.value);
        if (call?.name === "clear" || call?.name === "clearvars")
          return getWords(call.args).filter((word) => liveNames?.has(word));
        // `error(…)` assigns to `ans`, so that the block's result depends on it.
        return call?.name === "error" || liveNames?.has("ans") ? "ans" : [];
      }
      return statement.type === "invalid" ? statement.names : [];
    }),
  );
}

/** The names that `block` reads outside every `for` loop that has them as its variable. */
export function findFreeReads(block: readonly Statement[]): Set<string> {
  return new Set(
    block.flatMap((statement) => {
      const nested = getBlocks(statement).flatMap((body) => [...findFreeReads(body)]);
      const loopVariable = statement.type === "for" ? statement.variable : undefined;
      return [...findStatementReads(statement), ...nested.filter((name) => name !== loopVariable)];
    }),
  );
}

/** The variables that `block` always assigns, as a whole, before anything reads them. */
export function findOverwrittenNames(block: readonly Statement[]): Set<string> {
  const [overwritten, read] = [new Set<string>(), new Set<string>()];
  for (const statement of block) {
    for (const name of findFreeReads([statement])) read.add(name);
    if (statement.type !== "assignment") continue;
    for (const target of statement.targets)
      if (target.type === "name" && !read.has(target.name)) overwritten.add(target.name);
  }
  return overwritten;
}
