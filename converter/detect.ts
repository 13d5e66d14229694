// Recognizes pasted MATLAB code.
import { parse } from "../grammar/parse";
import { isGraphicsFunction } from "./plots";
import { findAssignedNames } from "./syntax/dataflow";
import { normalizeSource, parseScript, ScriptError } from "./syntax/parse";
import { listStatements, matchCall, type Statement } from "./syntax/tree";

/** A longer text is not examined, so that pasting stays instant. */
const MAX_PASTE_LENGTH = 200_000;

function isMatlabOnly(statement: Statement): boolean {
  if (statement.type === "assignment")
    return statement.targets.some(({ type }) => type !== "name" && type !== "ignored");
  if (statement.type !== "expression") return ["if", "for", "while", "try", "function"].includes(statement.type);
  const name = matchCall(statement.value)?.name ?? "";
  return isGraphicsFunction(name) || /^(clc|clear|clearvars|disp|fprintf|syms|load)$/.test(name);
}

/** Whether `text` is a valid MATLAB script that does not work as it stands in a `.ssm` file. */
export function isMatlabCode(text: string): boolean {
  if (text.length > MAX_PASTE_LENGTH) return false;
  try {
    const script = parseScript(normalizeSource(text));
    const statements = listStatements(script);
    if (statements.some(({ type }) => type === "invalid")) return false;
    const assignments = script.flatMap((statement) => [...findAssignedNames([statement])]);
    if (new Set(assignments).size < assignments.length) return true;
    // A single expression, such as step(G), may be a part of a statement.
    const codeCount = statements.filter(({ type }) => type !== "blank" && type !== "comment").length;
    return codeCount > 1 && statements.some(isMatlabOnly) && parse(text).problems.length > 0;
  } catch (error) {
    if (error instanceof ScriptError) return false;
    throw error;
  }
}
