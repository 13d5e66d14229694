// The converter's entry point. It is a bundle of its own, which the command line and the extension load on first use.
import { formatTree } from "../grammar/format/format";
import { parse } from "../grammar/parse";
import { UnsupportedError } from "./code";
import { Conversion, type ConversionNote } from "./conversion";
import { eliminateExits } from "./jumps";
import { registerLocalFunctions } from "./local-functions";
import { Scope, type OutputLine } from "./scope";
import { StatementConverter } from "./statements";
import { findAssignedNames } from "./syntax/dataflow";
import { normalizeSource, parseScript, ScriptError } from "./syntax/parse";
import {
  getBlocks,
  getExpressions,
  getWords,
  getSubexpressions,
  listStatements,
  matchCall,
  type Expression,
  type Statement,
} from "./syntax/tree";

export { isMatlabCode } from "./detect";
export type { ConversionNote };

export const MAX_SCRIPT_LENGTH = 4_000_000;

export type ConversionResult =
  | { readonly text: string; readonly notes: readonly ConversionNote[] }
  /** Why the script as a whole cannot be converted. */
  | { readonly failure: string };

/** A file that starts with a function without parameters or outputs is run like a script. */
function unwrapMainFunction(statements: readonly Statement[]): Statement[] {
  const main = statements.find(({ type }) => type !== "blank" && type !== "comment");
  const isScript = main?.type === "function" && main.parameters.length + main.outputs.length === 0;
  return statements.flatMap((statement) => (isScript && statement === main ? main.body : statement));
}

const SYSTEM_PROPERTY =
  /^([a-e]|ts|num(erator)?|den(ominator)?|[zpk]|k[pid]|t[idf]|variable|(input|output|io)delay|(input|output|state)name)$/i;

/** Replaces `set(G, 'InputDelay', 1)` by `G.InputDelay = 1`, so that the blocks around it see the assignment. */
function rewriteSystemSetters(block: readonly Statement[]): Statement[] {
  return block.flatMap((statement): Statement | Statement[] => {
    for (const body of getBlocks(statement)) for (const inner of rewriteSystemSetters(body.splice(0))) body.push(inner);
    const call = statement.type === "expression" ? matchCall(statement.value) : undefined;
    if (call?.name !== "set" || call.args.length % 2 === 0) return statement;
    const [target, ...pairs] = call.args;
    const names = getWords(pairs.filter((_, index) => index % 2 === 0));
    if (2 * names.length !== pairs.length || !names.some((name) => SYSTEM_PROPERTY.test(name))) return statement;
    return names.map((name, index) => ({
      ...statement,
      type: "assignment",
      targets: [{ type: "field", target, name }],
      value: pairs[2 * index + 1],
    }));
  });
}

/** Finds the kinds of system for which some functions need another conversion. */
function detectSystemFeatures(statements: readonly Statement[], conversion: Conversion): void {
  const pending: Expression[] = listStatements(statements).flatMap(getExpressions);
  for (const expression of pending) {
    for (const child of getSubexpressions(expression)) pending.push(child);
    const { name = "", args = [] } = matchCall(expression) ?? {};
    const sampleTimeIndex = {
      tf: args[0]?.type === "string" ? 1 : 2,
      zpk: args[0]?.type === "string" ? 1 : 3,
      ss: 4,
      dss: 5,
      pid: 4,
      pidstd: 4,
    }[name];
    if (
      /^(c2d|filt|load)$/.test(name) ||
      (args[0]?.type === "string" && args[0].value === "z") ||
      args.length > (sampleTimeIndex ?? Infinity)
    )
      conversion.mayBeDiscrete = true;
    const word = expression.type === "string" ? expression.value : expression.type === "field" ? expression.name : name;
    if (/^(exp|load|(input|output|io)delay)$/i.test(word)) conversion.mayHaveDelay = true;
  }
}

function formatLines(lines: readonly OutputLine[]): string[] {
  const result: string[] = [];
  let previous: OutputLine | undefined;
  for (const line of lines) {
    const text = typeof line.text === "string" ? line.text : line.text();
    if (text === undefined) continue;
    const formatted = [text, line.comment].filter(Boolean).join("  ");
    const continuesLine =
      line.sourceLine !== undefined &&
      previous?.sourceLine === line.sourceLine &&
      previous.statementStart !== line.statementStart &&
      !previous.comment;
    if (continuesLine && result[result.length - 1].length + text.length < 120)
      result[result.length - 1] += `; ${formatted}`;
    else if (formatted || result.at(-1)) result.push(formatted);
    previous = line;
  }
  return result;
}

function convertStatements(allStatements: readonly Statement[], precedingText: string, conversion: Conversion): string {
  const functions = allStatements.filter((statement) => statement.type === "function");
  const commands = allStatements.filter(({ type }) => type !== "function");
  const returnIndex = commands.findIndex((statement) => statement.type === "jump" && statement.keyword === "return");
  const reachable = returnIndex < 0 ? commands : commands.slice(0, returnIndex);
  const script = eliminateExits(reachable, "return", () => conversion.names.createUniqueName("has_returned"));
  conversion.mayBeDiscrete = conversion.mayHaveDelay = precedingText.trim() !== "";
  detectSystemFeatures(allStatements, conversion);
  registerLocalFunctions(functions, findAssignedNames(script), conversion);

  const scope = new Scope(conversion, "script");
  for (const statement of parse(precedingText).statements) {
    if ("name" in statement && statement.name) scope.bindParameter(statement.name.name);
  }
  new StatementConverter(script, [], scope).convertBlock(script, scope);
  for (const statement of commands.slice(reachable.length))
    scope.addComment(conversion.quoteStatement(statement).join("\n"));
  scope.nameLastVersions();
  for (const { name } of functions.filter((statement) => !conversion.inlinedNames.has(statement.name))) {
    try {
      conversion.findLocalFunction(name);
    } catch (error) {
      // The function has its note already.
      if (!(error instanceof UnsupportedError)) throw error;
    }
  }

  // The script's opening comments stay at the top.
  const lines = formatLines(scope.lines);
  const firstCodeIndex = lines.findIndex((line) => !line.startsWith("#"));
  const headerLength = lines[firstCodeIndex] === "" ? firstCodeIndex : 0;
  const sections = [
    lines.slice(0, headerLength).join("\n"),
    ...conversion.preamble.values(),
    ...conversion.functionDefinitions,
    lines.slice(headerLength).join("\n"),
  ];
  return conversion.names.resolvePlaceholders(
    sections
      .map((section) => section.trim())
      .filter(Boolean)
      .join("\n\n"),
  );
}

/**
 * Converts a MATLAB script to the text of a `.ssm` file, in time linear in its length. It evaluates nothing.
 *
 * A statement that has no equivalent stays as a marked comment and has a note. The variables that it assigns have no
 * definition, so every use of them is an error.
 *
 * @param precedingText The `.ssm` text above the result, whose definitions the script may use.
 */
export function convertScript(script: string, precedingText = ""): ConversionResult {
  if (script.length > MAX_SCRIPT_LENGTH)
    return {
      failure: `the script has ${script.length} characters, and the limit is ${MAX_SCRIPT_LENGTH}; keep large data in a file that \`load\` reads`,
    };
  if (script.includes("\0")) return { failure: "the file is not text; save a live script as a .m file first" };
  try {
    const conversion = new Conversion(normalizeSource(script), precedingText);
    const text = convertStatements(
      rewriteSystemSetters(unwrapMainFunction(parseScript(conversion.source))),
      precedingText,
      conversion,
    );
    return { text: formatTree(parse(`${text}\n`)), notes: conversion.notes };
  } catch (error) {
    if (error instanceof ScriptError) return { failure: error.message };
    throw error;
  }
}
