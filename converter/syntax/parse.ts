// Assembles the clauses of a script into statements and blocks.
import type { IToken } from "chevrotain";
import { ClauseParser, getParameterNames, type Clause } from "./clause-parser";
import {
  Assign,
  CloseParen,
  Comment,
  getEndOffset,
  Keyword,
  LineBreak,
  Name,
  OpenParen,
  OpenSquare,
  splitStatements,
} from "./lexer";
import { createCall, getRootName, getSubexpressions, matchCall } from "./tree";
import type { Expression, SourceSpan, Statement, StatementContent } from "./tree";

const MAX_EXPRESSION_DEPTH = 400;
const MAX_BLOCK_DEPTH = 16;
const BLOCK_KEYWORDS = new Set(["if", "for", "parfor", "while", "switch", "try", "function"]);

/** The script as a whole cannot be converted. */
export class ScriptError extends Error {}

const parser = new ClauseParser();

function exceedsMaxDepth(root: Expression): boolean {
  let level = [root];
  for (let depth = 0; depth < MAX_EXPRESSION_DEPTH && level.length > 0; depth++)
    level = level.flatMap(getSubexpressions);
  return level.length > 0;
}

/** The clauses of `tokens`, or the description of the syntax error. */
function parseClauses(tokens: IToken[]): Clause[] | string {
  const depthError = `the expression is nested deeper than ${MAX_EXPRESSION_DEPTH} levels`;
  try {
    parser.input = tokens;
    const clauses = parser.clauses();
    const [error] = parser.errors;
    if (error)
      return `syntax error at ${error.token.image.trim() ? `\`${error.token.image}\`` : "the end of the line"}`;
    return clauses.some(({ target, value }) => [target, value].some((side) => side && exceedsMaxDepth(side)))
      ? depthError
      : clauses;
  } catch (error) {
    if (error instanceof RangeError) return depthError;
    throw error;
  }
}

/** The variables that a statement with a syntax error may assign to. */
function findAssignedNames(tokens: readonly IToken[]): string[] {
  const left = tokens.slice(0, tokens.findLastIndex(({ tokenType }) => tokenType === Assign) + 1);
  const names = left.filter(({ tokenType }) => tokenType === Name).map(({ image }) => image);
  return left[0]?.tokenType === OpenSquare || left[0]?.tokenType === Keyword ? names : names.slice(0, 1);
}

/** `for (k = 1:n)` without its parentheses. */
function unwrapLoopHead(tokens: IToken[]): IToken[] {
  if (!/^(par)?for$/.test(tokens[0].image) || tokens[1]?.tokenType !== OpenParen) return tokens;
  let depth = 0;
  const closeIndex = tokens.findIndex(({ tokenType }) => {
    if (tokenType === OpenParen) depth++;
    return tokenType === CloseParen && --depth === 0;
  });
  return tokens.filter((_, index) => index !== 1 && index !== closeIndex);
}

const getTargets = (target: Expression): readonly Expression[] =>
  target.type === "matrix" && target.rows.length === 1 ? target.rows[0].items : [target];

function createInvalid(reason: string, names: string[] = []): StatementContent & { body: Statement[] } {
  return { type: "invalid", reason, names, body: [] };
}

function createSimpleStatement({ target, value }: Clause): StatementContent {
  if (!value) return createInvalid("syntax error: the statement is empty");
  if (!target) return { type: "expression", value };
  const targets = getTargets(target);
  if (targets.every((each) => each.type === "ignored" || getRootName(each)))
    return { type: "assignment", targets, value };
  return createInvalid(
    "syntax error: the left side of `=` is not a variable",
    targets.flatMap((each) => getRootName(each) ?? []),
  );
}

function createBlock({ keyword, target, value }: Clause): StatementContent {
  const call = value && matchCall(value);
  if (keyword === "try") return { type: "try", body: [], handler: [] };
  if (keyword === "function" && call) {
    const outputs = target ? getParameterNames(getTargets(target)) : [];
    return { type: "function", name: call.name, parameters: getParameterNames(call.args), outputs, body: [] };
  }
  if (value && target?.type === "name" && keyword?.endsWith("for"))
    return { type: "for", variable: target.name, values: value, body: [] };
  if (value && !target && keyword === "while") return { type: "while", condition: value, body: [] };
  if (value && !target && keyword === "if")
    return { type: "if", branches: [{ condition: value, body: [] }], otherwise: [] };
  if (value && !target && keyword === "switch") return { type: "if", branches: [], otherwise: [] };
  return createInvalid(`syntax error after \`${keyword}\``);
}

function createCaseCondition(subject: Expression, label: Expression): Expression {
  const labels = label.type === "cell" && label.rows.length > 0 ? getSubexpressions(label) : [label];
  return labels
    .map((each) => createCall("isequal", subject, each))
    .reduce((left, right) => ({ type: "binary", operator: "||", left, right, spacing: " " }));
}

interface OpenBlock {
  readonly statement: Statement;
  /** Where the next statement goes. */
  body: Statement[];
  readonly switchSubject?: Expression;
}

class BlockBuilder {
  readonly script: Statement[] = [];
  private readonly openBlocks: OpenBlock[] = [];

  get body(): Statement[] {
    return this.openBlocks.at(-1)?.body ?? this.script;
  }

  addClause(clause: Clause): void {
    const { keyword, first, last } = clause;
    const span = getSpan(first, last);
    if (!keyword) this.body.push({ ...createSimpleStatement(clause), ...span });
    else if (BLOCK_KEYWORDS.has(keyword))
      this.openBlock({ ...createBlock(clause), ...span }, keyword === "switch" ? clause.value : undefined);
    else if (["break", "continue", "return"].includes(keyword)) this.body.push({ type: "jump", keyword, ...span });
    else if (!this.continueBlock(clause))
      this.body.push({ ...createInvalid(`syntax error: \`${keyword}\` belongs to no block`), ...span });
  }

  addInvalid(tokens: readonly IToken[], reason: string): void {
    const statement = {
      ...createInvalid(reason, findAssignedNames(tokens)),
      ...getSpan(tokens[0], tokens[tokens.length - 1]),
    };
    if (BLOCK_KEYWORDS.has(tokens[0].image)) this.openBlock(statement);
    else if (!/^(elseif|case)$/.test(tokens[0].image)) this.body.push(statement);
    // The condition has no value, so the block is not converted.
    else this.addClause({ keyword: tokens[0].image, value: { type: "ignored" }, first: tokens[0], last: tokens[0] });
  }

  /** A function needs no `end`; any other block does. */
  finish(end: number): Statement[] {
    for (const { statement } of this.openBlocks) {
      if (statement.type !== "function") throw new ScriptError(`the block at line ${statement.line} has no \`end\``);
      statement.end = end;
    }
    return this.script;
  }

  private openBlock(statement: Statement, switchSubject?: Expression): void {
    const [outermost] = this.openBlocks;
    if (statement.type === "function" && this.openBlocks.length === 1 && outermost.statement.type === "function") {
      outermost.statement.end = statement.start;
      this.openBlocks.pop();
    }
    if (this.openBlocks.length >= MAX_BLOCK_DEPTH)
      throw new ScriptError(`the block at line ${statement.line} is nested deeper than ${MAX_BLOCK_DEPTH} levels`);
    this.body.push(statement);
    const body = "body" in statement ? statement.body : statement.type === "if" && statement.branches[0]?.body;
    this.openBlocks.push({ statement, body: body || [], switchSubject });
  }

  /** Applies `end`, `else` or the like to the innermost block. Returns whether that block takes the keyword. */
  private continueBlock({ keyword, value, last }: Clause): boolean {
    const block = this.openBlocks.at(-1);
    if (!block) return false;
    const { statement, switchSubject } = block;
    if (keyword?.startsWith("end")) {
      statement.end = getEndOffset(last);
      this.openBlocks.pop();
    } else if (statement.type === "try" && keyword === "catch") block.body = statement.handler;
    else if (statement.type !== "if") return statement.type === "invalid";
    else if (value) {
      block.body = [];
      statement.branches.push({
        condition: switchSubject ? createCaseCondition(switchSubject, value) : value,
        body: block.body,
      });
    } else if (keyword === "else" || keyword === "otherwise") block.body = statement.otherwise;
    else return false;
    return true;
  }
}

function getSpan(first: IToken, last: IToken): SourceSpan {
  return { line: first.startLine ?? 1, start: first.startOffset, end: getEndOffset(last) };
}

/** Ends each line with LF, drops `>>` prompts, and turns block comments into line comments. Line numbers are unchanged. */
export function normalizeSource(text: string): string {
  let depth = 0;
  const lines = text.replace(/[\u2028\u2029\ufdd0\ufdd1]/g, " ").split(/\r\n?|\n/);
  const normalized = lines.map((line) => {
    const marker = line.trim();
    if (marker === "%{") depth++;
    else if (marker === "%}" && depth > 0) depth--;
    else return depth > 0 ? `% ${line}` : line.replace(/^>> ?/, "");
    return "%";
  });
  return normalized.join("\n");
}

/**
 * Parses the result of `normalizeSource`. A statement with a syntax error is `invalid`.
 * @throws ScriptError if a block is unclosed or nested too deeply.
 */
export function parseScript(source: string): Statement[] {
  const builder = new BlockBuilder();
  let isLineEmpty = true;
  for (const tokens of splitStatements(source)) {
    const [first] = tokens;
    const previous = builder.body.at(-1);
    if (first.tokenType === LineBreak) {
      if (isLineEmpty) builder.body.push({ type: "blank", ...getSpan(first, first) });
    } else if (first.tokenType === Comment) {
      const text = first.image.slice(1).trimEnd();
      if (!isLineEmpty && previous) previous.comment = text;
      else builder.body.push({ type: "comment", text, ...getSpan(first, first) });
    } else {
      const clauses = parseClauses(unwrapLoopHead(tokens));
      if (typeof clauses === "string") builder.addInvalid(tokens, clauses);
      else for (const clause of clauses) builder.addClause(clause);
    }
    isLineEmpty = first.tokenType === LineBreak;
  }
  return builder.finish(source.length);
}
