// Converts statements. One that cannot be converted becomes a note, and its variables have no value.
import { assignValue, convertAssignment, convertLoad } from "./assignments";
import { EMPTY_MATRIX, UnsupportedError } from "./code";
import { isDrawingFunction } from "./curves";
import { DrawingBlockConverter, matchGraphicsCall } from "./drawing-blocks";
import { convertExpression } from "./expressions";
import { isKnownFunction, isUnsupportedFunction } from "./functions/calls";
import { splitWords } from "./functions/rule";
import { FunctionInliner } from "./inlining";
import { convertPrefix } from "./operators";
import { Figures, isGraphicsFunction } from "./plots";
import type { Scope } from "./scope";
import { findAssignedNames, findFreeReads } from "./syntax/dataflow";
import {
  createName,
  getRootName,
  getWords,
  listStatements,
  matchCall,
  type Expression,
  type Statement,
  type StatementOf,
} from "./syntax/tree";

/** Commands that only manage the session. They are dropped. */
const SESSION_COMMANDS = new Set(
  splitWords("clc format warning pkg more echo home commandwindow tic pause beep diary addpath"),
);
/** Commands that only print or save, or that change a figure through its handle. They stay as comments. */
const OUTPUT_COMMANDS = new Set(
  splitWords("disp display fprintf printf printsys toc who whos help set saveas print exportgraphics savefig rng"),
);
/** Commands that can assign to any variable. */
const OPAQUE_COMMANDS = new Set(splitWords("eval evalc evalin run load"));
/** Commands whose words name the variables that they define. */
const DECLARATIONS = new Set(splitWords("syms global persistent"));

/** Whether the statement can assign to or clear any variable. A name without arguments may be another script. */
function isOpaque(statement: Statement, scope: Scope): boolean {
  const call = statement.type === "expression" ? matchCall(statement.value) : undefined;
  if (!call || scope.findVariable(call.name)) return false;
  const { name, args } = call;
  if (name === "clear" || name === "clearvars")
    return args.length === 0 || !getWords(args).every((word) => /^(?!all$)\w+$/.test(word));
  const isFunction =
    isKnownFunction(name, scope) ||
    isUnsupportedFunction(name) ||
    isGraphicsFunction(name) ||
    SESSION_COMMANDS.has(name) ||
    OUTPUT_COMMANDS.has(name);
  return OPAQUE_COMMANDS.has(name) || (args.length === 0 && !isFunction);
}

/** `set` of a system with literal names is an assignment already, or changes no value. */
function setsComputedProperty({ name, args }: { name: string; args: readonly Expression[] }, scope: Scope): boolean {
  const isSystem =
    name === "set" && args.length > 1 && scope.findVariable(getRootName(args[0]) ?? "")?.type.kind === "system";
  return isSystem && args.some(({ type }, index) => index % 2 === 1 && type !== "string");
}

export class StatementConverter {
  private readonly figures: Figures;
  /** Any call that is not converted may change these. */
  private readonly globalNames = new Set<string>();
  private readonly inliner: FunctionInliner;
  private readonly drawingBlocks: DrawingBlockConverter;

  /** @param outputs The variables that are read after `block`. */
  constructor(block: readonly Statement[], outputs: readonly string[], root: Scope) {
    this.figures = new Figures(root);
    this.inliner = new FunctionInliner(root);
    this.drawingBlocks = new DrawingBlockConverter(this.figures, this.inliner, this.convertBlock);
    root.liveNames = new Set([...findFreeReads(block), ...findAssignedNames(block), ...outputs]);
  }

  readonly convertBlock = (block: readonly Statement[], scope: Scope): void => {
    const { conversion } = scope;
    const outer = conversion.statement;
    for (const statement of block) {
      conversion.statement = statement;
      const lineCount = scope.lines.length;
      try {
        this.convertStatement(statement, scope);
        this.attachComment(statement, scope, lineCount);
      } catch (error) {
        // The effect of an opaque statement is not confined to its block.
        if (
          !(error instanceof UnsupportedError) ||
          (scope.kind !== "script" && listStatements([statement]).some((inner) => isOpaque(inner, scope)))
        )
          throw error;
        conversion.statement = statement;
        scope.lines.length = lineCount;
        this.rejectStatement(statement, error.message, scope);
        this.attachComment(statement, scope, lineCount);
      }
      if (scope.kind === "script")
        scope.lines.splice(lineCount, 0, ...conversion.takeComments().map((comment) => ({ text: "", comment })));
    }
    conversion.statement = outer;
  };

  private attachComment({ comment }: Statement, scope: Scope, lineCount: number): void {
    if (comment === undefined) return;
    const last = scope.lines.length > lineCount ? scope.lines.at(-1) : undefined;
    if (typeof last?.text === "string" && last.text && !last.comment) last.comment = `#${comment}`;
    else scope.addComment(`#${comment}`);
  }

  private rejectStatement(statement: Statement, reason: string, scope: Scope): void {
    scope.conversion.addNote("not-converted", reason);
    if (listStatements([statement]).some((inner) => isOpaque(inner, scope))) scope.invalidateVariables();
    for (const inner of listStatements([statement])) {
      const call = inner.type === "expression" ? matchCall(inner.value) : undefined;
      if (inner.type === "for") scope.markUnconverted(inner.variable);
      if (!call || scope.findVariable(call.name)) continue;
      const names =
        call.name === "sim" ? ["tout", "xout", "yout"] : DECLARATIONS.has(call.name) ? getWords(call.args) : [];
      for (const name of names) scope.markUnconverted(name.replace(/\(.*/, ""));
      if (setsComputedProperty(call, scope)) scope.markUnconverted(getRootName(call.args[0]) ?? "");
      if (call.name === "sim") scope.countSimulation();
      if (call.name === "global") for (const name of names) this.globalNames.add(name);
    }
    for (const name of [...findAssignedNames([statement], scope.liveNames), ...this.globalNames])
      scope.markUnconverted(name);
  }

  private convertStatement(statement: Statement, scope: Scope): void {
    const isScript = scope.kind === "script";
    const callee = isScript ? this.inliner.findCallee(statement) : undefined;
    if (callee) return this.inliner.inlineCall(statement, callee, (block) => this.convertBlock(block, scope));
    switch (statement.type) {
      case "blank":
        return void scope.lines.push({ text: "" });
      case "comment":
        return scope.addComment(`#${statement.text.replace(/^%+/, (marks) => "#".repeat(marks.length))}`);
      case "assignment":
        return this.convertAssignment(statement, scope);
      case "expression":
        return this.convertCommand(statement, scope);
      case "if":
        if (isScript && (this.convertAssertion(statement, scope) || this.drawingBlocks.inlineBranch(statement, scope)))
          return;
        return this.drawingBlocks.convertControlFlow(statement, scope);
      case "for":
        if (isScript && this.drawingBlocks.unrollLoop(statement, scope)) return;
        return this.drawingBlocks.convertControlFlow(statement, scope);
      case "while":
        return this.drawingBlocks.convertControlFlow(statement, scope);
      case "try":
        // Where MATLAB would run the handler, the definitions have errors.
        this.convertBlock(statement.body, scope);
        return statement.handler.forEach((inner) =>
          scope.addComment(scope.conversion.quoteStatement(inner).join("\n")),
        );
      case "invalid":
        throw new UnsupportedError(statement.reason);
      default:
        throw new UnsupportedError(
          statement.type === "jump"
            ? `\`${statement.keyword}\` is outside a loop`
            : "nested functions are not supported",
        );
    }
  }

  private convertAssignment(statement: StatementOf<"assignment">, scope: Scope): void {
    const { targets, value } = statement;
    const name = getRootName(targets[0]) ?? "";
    const call = matchCall(value);
    if (call && this.drawingBlocks.collectCurves(name, call, scope)) return;
    const [target] = targets;
    if (matchGraphicsCall(statement, scope)) {
      this.convertCommand({ ...statement, type: "expression" }, scope);
      scope.markUnconverted(name, { kind: "handle" });
      this.figures.bindHandle(name);
    } else if (scope.findVariable(name)?.type.kind === "handle" && target.type === "field") {
      if (/^frequnits$/i.test(target.name) && value.type === "string")
        scope.markUnconverted(name, { kind: "handle", string: /^hz$/i.test(value.value) ? "Hz" : undefined });
      scope.addComment(scope.conversion.quoteStatement(statement).join("\n"));
    } else convertAssignment(targets, value, scope);
  }

  private convertCommand(statement: StatementOf<"expression">, scope: Scope): void {
    const { value } = statement;
    const call = matchCall(value);
    const quote = (): void => scope.addComment(scope.conversion.quoteStatement(statement).join("\n"));
    if (call && scope.findVariable(call.name)) {
      if (value.type === "name") return;
    } else if (call && !scope.conversion.localFunctions.has(call.name)) {
      const { name, args } = call;
      if (SESSION_COMMANDS.has(name)) return;
      if (setsComputedProperty(call, scope))
        throw new UnsupportedError("`set` of a system needs literal property names");
      if (OUTPUT_COMMANDS.has(name)) return quote();
      if (name === "clear" || name === "clearvars") return this.clearVariables(statement, getWords(args), scope);
      if (name === "load" && scope.kind === "script") return convertLoad(args, scope);
      if (name === "load") throw new UnsupportedError("`load` without an output is supported only outside blocks");
      if (name === "assert" && args.length > 0 && scope.kind === "script")
        return scope.addStatement(`require ${convertExpression(args[0], scope).text}`);
      if (isGraphicsFunction(name)) {
        if (scope.kind !== "script" && isDrawingFunction(name))
          throw new UnsupportedError(
            "a figure in a function is converted only where the script calls the function as a statement",
          );
        if (scope.kind !== "script" || !this.figures.applyCommand(name, args)) quote();
        return;
      }
    }
    // In a block, the value would only be printed.
    const result = convertExpression(value, scope);
    if (scope.kind === "script" || call?.name === "error" || scope.liveNames.has("ans"))
      assignValue(createName("ans"), result, scope);
    else quote();
  }

  private clearVariables(statement: StatementOf<"expression">, words: readonly string[], scope: Scope): void {
    const isScript = scope.kind === "script";
    if (isScript && (words.length === 0 || /^-?(all|variables)$/.test(words[0]))) scope.clearAllVariables();
    else if (isScript && words[0] === "-except") scope.clearAllVariables(words);
    else if (isOpaque(statement, scope)) throw new UnsupportedError("this form of `clear` is not supported here");
    else if (isScript) for (const word of words) scope.clearVariable(word);
    else for (const word of words) scope.define(word, EMPTY_MATRIX);
  }

  /** `if condition, error(…), end` */
  private convertAssertion({ branches, otherwise }: StatementOf<"if">, scope: Scope): boolean {
    const body = branches[0]?.body.filter(({ type }) => type !== "blank" && type !== "comment");
    if (branches.length !== 1 || otherwise.length > 0 || body.length !== 1) return false;
    if (body[0].type !== "expression" || matchCall(body[0].value)?.name !== "error") return false;
    scope.addStatement(`require ${convertPrefix("~", convertExpression(branches[0].condition, scope)).text}`);
    return true;
  }
}
