// Loops and branches that draw. A `plot` is a statement, so it cannot stand inside the expression that a block becomes.
import {
  applyArguments,
  createAtom,
  createList,
  createNumber,
  EMPTY_MATRIX,
  getConstant,
  SCALAR,
  type Code,
} from "./code";
import { convertFor, convertIf, convertWhile, type BlockConverter } from "./control-flow";
import { convertCurves, isDrawingFunction, type Curves } from "./curves";
import { convertExpression } from "./expressions";
import { createConditional } from "./functions/rule";
import { FunctionInliner } from "./inlining";
import { createAssignment, hasJump } from "./jumps";
import { hasPlaceholder } from "./names";
import { convertPrefix } from "./operators";
import { isGraphicsFunction, returnsGraphicsHandle, type Figures } from "./plots";
import type { Scope } from "./scope";
import { findAssignedNames, findFreeReads } from "./syntax/dataflow";
import {
  createCall,
  getBlocks,
  getRootName,
  listStatements,
  matchCall,
  type Expression,
  type Statement,
  type StatementOf,
} from "./syntax/tree";

/** A loop that draws is written out, up to this many iterations with those of the loops around it. */
const MAX_UNROLLED_ITERATIONS = 40;

/** Whether the first argument of `get` is a graphics object, and not a system or another converted value. */
function isGraphicsHandle(arg: Expression | undefined, scope: Scope): boolean {
  const variable = arg && scope.findVariable(getRootName(arg) ?? "");
  return !variable || variable.isUnconverted === true || variable.type.kind === "numeric";
}

export function matchGraphicsCall(statement: Statement, scope: Scope): ReturnType<typeof matchCall> {
  const call =
    statement.type === "expression" || statement.type === "assignment" ? matchCall(statement.value) : undefined;
  if (!call || scope.findVariable(call.name) || scope.conversion.localFunctions.has(call.name)) return undefined;
  if (call.name === "get" && !isGraphicsHandle(call.args[0], scope)) return undefined;
  return (statement.type === "expression" ? isGraphicsFunction : returnsGraphicsHandle)(call.name) ? call : undefined;
}

/** A graphics command of a branch or loop, which takes effect after it. */
interface DeferredCommand {
  readonly statement: Statement;
  /** For a command that draws: the variable that holds its curves. */
  readonly variable?: string;
  readonly isInLoop: boolean;
}

/** With one of these in a loop, the curves of earlier iterations stay visible. */
const KEEPING_COMMANDS = new Set(["hold", "figure", "subplot", "nexttile"]);

export class DrawingBlockConverter {
  /** By the name of the generated variable that holds the curves which a branch or loop draws. */
  private readonly collections = new Map<string, { accumulates: boolean; options?: Curves["options"] }>();
  /** The product of the iteration counts of the loops that are being unrolled. */
  private unrolledCount = 1;

  constructor(
    private readonly figures: Figures,
    private readonly inliner: FunctionInliner,
    private readonly convertBlock: BlockConverter,
  ) {}

  private hasFigure(statement: Statement, scope: Scope): boolean {
    return listStatements([statement]).some(
      (inner) => this.inliner.findCallee(inner) || isDrawingFunction(matchGraphicsCall(inner, scope)?.name ?? ""),
    );
  }

  /** Writes out the branch that constant conditions select, if the statement draws or is in an unrolled loop. */
  inlineBranch(statement: StatementOf<"if">, scope: Scope): boolean {
    if (!this.hasFigure(statement, scope) && this.unrolledCount === 1) return false;
    const requirements: Code[] = [];
    let selected = statement.otherwise;
    for (const { condition, body } of statement.branches) {
      const code = convertExpression(condition, scope);
      if (getConstant(code) === undefined) return false;
      requirements.push(getConstant(code) ? code : convertPrefix("~", code));
      if (!getConstant(code)) continue;
      selected = body;
      break;
    }
    // A requirement fails if an edit would select another branch. One on a loop's literal index cannot.
    for (const { text } of requirements)
      if (hasPlaceholder(text)) scope.lines.push({ text: `require ${text}`, comment: "# selects the branch below" });
    this.convertBlock(selected, scope);
    for (const block of this.unrolledCount === 1 ? getBlocks(statement) : []) {
      const [first, last] = [block[0], block.at(-1)];
      if (block !== selected && last)
        scope.addComment(
          ["# Branch not taken:", ...scope.conversion.quoteStatement({ ...first, end: last.end })].join("\n"),
        );
    }
    return true;
  }

  /** Converts a branch or loop. In a script, its curves are collected in variables, and drawn after it. */
  convertControlFlow(statement: StatementOf<"if" | "for" | "while">, scope: Scope): void {
    const commands: DeferredCommand[] = [];
    const [computation] =
      scope.kind === "script" && this.hasFigure(statement, scope)
        ? this.extractCommands(statement, false, commands, scope)
        : [statement];
    const keepsCurves =
      this.figures.isHeld ||
      commands.some(({ statement: inner }) => KEEPING_COMMANDS.has(matchGraphicsCall(inner, scope)?.name ?? ""));
    for (const { variable, isInLoop } of commands) {
      if (!variable) continue;
      this.collections.set(variable, { accumulates: isInLoop && keepsCurves });
      if (isInLoop && keepsCurves) scope.define(variable, createList([]));
    }
    if (computation.type === "if") convertIf(computation, scope, this.convertBlock);
    else if (computation.type === "for") convertFor(computation, scope, this.convertBlock);
    else if (computation.type === "while") convertWhile(computation, scope, this.convertBlock);

    const assigned = findAssignedNames(commands.length > 0 ? [statement] : []);
    for (const inner of listStatements(commands.length > 0 ? [statement] : []))
      if (inner.type === "for") assigned.add(inner.variable);
    for (const { statement: inner, variable, isInLoop } of commands) {
      const isLabel = !KEEPING_COMMANDS.has(matchGraphicsCall(inner, scope)?.name ?? "");
      if (variable) this.drawCollection(variable, scope);
      else if (isInLoop && isLabel && [...findFreeReads([inner])].some((name) => assigned.has(name)))
        scope.addComment(scope.conversion.quoteStatement(inner).join("\n"));
      else this.convertBlock([inner], scope);
    }
  }

  /** If `name` is a generated variable for curves, assigns those of `call` to it. Returns whether it is one. */
  collectCurves(name: string, call: { name: string; args: readonly Expression[] }, scope: Scope): boolean {
    const collection = this.collections.get(name);
    if (!collection) return false;
    const { family, args, options } = convertCurves(call.name, call.args, scope);
    collection.options = options;
    const earlier = collection.accumulates ? scope.readVariable(name) : undefined;
    const added = earlier && family === "values" ? scope.callHelper("to_coordinates", args) : createList(args);
    scope.define(name, earlier ? createAtom(`[${earlier.text}, ${added.text}]`, { kind: "list" }) : added);
    return true;
  }

  private drawCollection(variable: string, scope: Scope): void {
    const curves = scope.findVariable(variable);
    const { accumulates, options = {} } = this.collections.get(variable) ?? {};
    if (!curves || curves.isUnconverted) return;
    const data = accumulates && options.style === "points" ? scope.callHelper("merge_points", [curves]) : curves;
    // An empty matrix draws empty axes, and an empty list is an error.
    const args = [
      accumulates ? createConditional(scope.callLibrary("isempty", [curves]), EMPTY_MATRIX, data, {}) : data,
    ];
    this.figures.draw({ family: variable, args, options, styles: [] });
  }

  /** `statement` with its graphics commands moved to `commands`. One that draws becomes an assignment of its curves. */
  private extractCommands(
    statement: Statement,
    isInLoop: boolean,
    commands: DeferredCommand[],
    scope: Scope,
  ): Statement[] {
    const extract = (block: readonly Statement[]): Statement[] =>
      block.flatMap((inner) => this.extractCommands(inner, isInLoop || statement.type !== "if", commands, scope));
    if (statement.type === "for" || statement.type === "while")
      return [{ ...statement, body: extract(statement.body) }];
    if (statement.type === "if") {
      const branches = statement.branches.map(({ condition, body }) => ({ condition, body: extract(body) }));
      return [{ ...statement, branches, otherwise: extract(statement.otherwise) }];
    }
    const call = statement.type === "expression" ? matchGraphicsCall(statement, scope) : undefined;
    if (!call) return [statement];
    const variable = isDrawingFunction(call.name) ? scope.conversion.names.createUniqueName("curves") : undefined;
    commands.push({ statement, variable, isInLoop });
    return variable ? [createAssignment(variable, createCall(call.name, ...call.args), statement)] : [];
  }

  /** Writes out each iteration of a short loop that draws, since a `plot` is a statement. */
  unrollLoop(statement: StatementOf<"for">, scope: Scope): boolean {
    const { variable, body } = statement;
    if (
      !this.hasFigure(statement, scope) ||
      body.some((inner) => hasJump(inner, "break") || hasJump(inner, "continue"))
    )
      return false;
    const values = convertExpression(statement.values, scope);
    const { count, numbers, kind } = values.type;
    if (!count || kind !== "numeric" || count * this.unrolledCount > MAX_UNROLLED_ITERATIONS) return false;
    // Only the length of a range from 1 can change, and the requirement checks that.
    const isCounter =
      statement.values.type === "range" &&
      numbers?.every(Number.isInteger) &&
      (!hasPlaceholder(values.text) || /^1:[^:]+$/.test(values.text));
    const source =
      isCounter || statement.values.type === "name" ? values : scope.defineTemporary(`${variable}_values`, values);
    if (hasPlaceholder(values.text))
      scope.lines.push({
        text: `require ${isCounter ? source.text.slice(2) : scope.callLibrary("length", [source]).text} == ${count}`,
        comment: "# the loop is written out",
      });
    this.unrolledCount *= count;
    for (let index = 0; index < count; index++) {
      const type = numbers ? createNumber(numbers[index]).type : SCALAR;
      if (isCounter && numbers) scope.bind(variable, createNumber(numbers[index]));
      else scope.define(variable, applyArguments(source, [createAtom(`${index + 1}`)], type));
      this.convertBlock(body, scope);
    }
    this.unrolledCount /= count;
    const last = scope.findVariable(variable);
    if (last && !last.version && !last.isUnconverted) scope.define(variable, last);
    return true;
  }
}
