// The formatter. It preserves tokens and line breaks, and changes only whitespace.
import { findBlockComments, tokenize } from "../lexer";
import { parse } from "../parse";
import { findFirstSpanFrom, LineIndex } from "../positions";
import { printNode } from "../print";
import { CloseBracket, isToken, Let, OpenBracket, type Token } from "../tokens";
import { getDescendants, type Node, type Span, type Statement, type SyntaxTree } from "../tree";
import {
  computeColumnPadding,
  computeLeadingSpaces,
  findModelBrace,
  getCanonicalSpelling,
  getDisplayWidth,
  LINE_BREAK,
} from "./spacing";

interface Line {
  code: string;
  /** A comment, or a `...` and what follows it. */
  comment: string;
}

/** The lines written so far. */
class LineWriter {
  private readonly lines: Line[] = [];
  private line: Line = { code: "", comment: "" };
  column = 0;
  indent = 0;

  startLine(indent: number): void {
    this.line = { code: " ".repeat(indent), comment: "" };
    this.lines.push(this.line);
    this.column = this.indent = indent;
  }

  write(text: string): void {
    this.line.code += text;
    this.column += getDisplayWidth(text);
  }

  endWith(commentText: string): void {
    this.line.comment = commentText;
  }

  /** Never the first line, nor a second in a row. */
  addBlankLine(): void {
    if (this.line.code !== "") this.startLine(0);
  }

  /** The comments that end neighbouring lines start in one column. */
  render(lineEnd: string): string {
    const lines = this.line.code === "" ? this.lines.slice(0, -1) : this.lines;
    const endsInComment = (line: Line | undefined): boolean =>
      line !== undefined && /^[#%]/.test(line.comment) && line.code.length <= MAX_ALIGNED_CODE;
    let column = 0;
    const rendered = lines.map((line, at) => {
      const { code, comment: commentText } = line;
      if (!endsInComment(line))
        return commentText ? `${code}${/^[#%]/.test(commentText) ? "  " : " "}${commentText}` : code;
      if (!endsInComment(lines[at - 1])) {
        column = 0;
        for (let next = at; endsInComment(lines[next]); next++)
          column = Math.max(column, getDisplayWidth(lines[next].code));
      }
      return code + " ".repeat(column - getDisplayWidth(code) + 2) + commentText;
    });
    return rendered.map((line) => line + lineEnd).join("");
  }
}

const MAX_ALIGNED_CODE = 100;

const STEP = 2;
/** Lines under a bracket further right than this are indented one step instead. */
const LAST_ALIGNED_COLUMN = 60;

interface Bracket {
  /** Indentation of the lines inside it, and of its closer when that starts a line. */
  readonly inside: number;
  readonly closing: number;
  readonly holdsStatements: boolean;
}

function isBroken(statement: Statement): boolean {
  return (
    statement.type === "broken" || (statement.type === "model" && statement.items.some(({ type }) => type === "broken"))
  );
}

class Layout {
  private readonly writer = new LineWriter();
  private readonly tokens: readonly Token[];
  private readonly spaced: readonly boolean[];
  private readonly padding: ReadonlyMap<number, number>;
  private readonly broken: ReadonlyMap<number, Span>;
  private readonly statementStarts: ReadonlySet<number>;
  private readonly modelBraces: ReadonlySet<number>;
  private readonly open: Bracket[] = [];
  /** For the offset of each `let` binding and `in`: the `let` to align with if it starts a line. */
  private readonly anchors = new Map<number, { offset: number; shift: number }>();
  /** By the offset of a `let`: its column, or the indentation of its line if it ends that line. */
  private readonly columns = new Map<number, number>();

  constructor(private readonly tree: SyntaxTree) {
    const { statements } = tree;
    const validStatements = statements.filter((statement) => !isBroken(statement));
    const models = validStatements.filter((statement) => statement.type === "model");
    this.tokens = tokenize(tree.text).tokens;
    this.spaced = computeLeadingSpaces(this.tokens, validStatements);
    this.padding = computeColumnPadding(tree, this.tokens, this.spaced);
    this.broken = new Map(statements.filter(isBroken).map((statement) => [statement.start, statement]));
    this.statementStarts = new Set([...statements, ...models.flatMap(({ items }) => items)].map(({ start }) => start));
    this.modelBraces = new Set(models.map((model) => findModelBrace(this.tokens, model)));
    for (const node of validStatements.flatMap(getDescendants)) if (node.type === "let") this.anchorLet(node);
  }

  /** Bindings align with the first one, and `in` with `let`. Below a `let` that ends its line they are indented. */
  private anchorLet({ start, bindings }: Node<"let">): void {
    const isHanging = LINE_BREAK.test(this.tree.text.slice(start, bindings[0].start));
    for (const binding of bindings)
      this.anchors.set(binding.start, { offset: start, shift: isHanging ? STEP : "let ".length });
    const keywordIn = this.tokens[findFirstSpanFrom(this.tokens, bindings[bindings.length - 1].end)];
    this.anchors.set(keywordIn.start, { offset: start, shift: 0 });
  }

  render(): string {
    const { tokens, writer } = this;
    const { text } = this.tree;
    let written = 0;
    for (let at = 0; at < tokens.length; at++) {
      const token = tokens[at];
      const broken = this.broken.get(token.start);
      const gap = text.slice(written, token.start);
      if (this.writeRemarks(gap, at === 0, this.getIndent(at, false))) {
        writer.startLine(broken ? 0 : this.getIndent(at, isToken(token, CloseBracket)));
        if (broken) writer.write(text.slice(token.start - token.indent, token.start));
      } else if (this.spaced[at] || this.statementStarts.has(token.start)) {
        writer.write(" ");
      }
      if (broken) {
        writer.write(text.slice(broken.start, broken.end));
        at = findFirstSpanFrom(tokens, broken.end) - 1;
      } else {
        this.writeToken(at);
      }
      written = tokens[at].end;
    }
    this.writeRemarks(`${text.slice(written)}\n`, written === 0, 0);
    return (text.startsWith("\ufeff") ? "\ufeff" : "") + writer.render(new LineIndex(text).newline);
  }

  /** Writes the comments and blank lines of a gap between tokens. Returns whether the next token starts a line. */
  private writeRemarks(gap: string, startsFile: boolean, indent: number): boolean {
    if (gap.length <= 1 && !startsFile && !LINE_BREAK.test(gap)) return false;
    const lines = gap.split(LINE_BREAK).slice(0, -1);
    const blocks = this.findBlockLines(gap, startsFile);
    lines.forEach((line, index) => {
      if (blocks.has(index)) {
        this.writer.startLine(0);
        return this.writer.write(index === 0 ? line.replace(/^\ufeff/, "") : line);
      }
      const commentText = /[#%.…].*/.exec(line)?.[0].trimEnd() ?? "";
      if (index === 0 && !startsFile) return this.writer.endWith(commentText);
      if (commentText === "") return this.writer.addBlankLine();
      this.writer.startLine(indent);
      return this.writer.write(commentText);
    });
    return startsFile || lines.length > 0;
  }

  /** The indices of the lines of `gap` that belong to block comments, which are written unchanged. */
  private findBlockLines(gap: string, startsFile: boolean): Set<number> {
    const indices = new Set<number>();
    // The placeholder stands for the token before the gap, after which `%{` is a line comment.
    const text = startsFile ? gap : `_${gap}`;
    let [offset, lineIndex] = [0, 0];
    for (const { start, end } of findBlockComments(text)) {
      lineIndex += text.slice(offset, start).split(LINE_BREAK).length - 1;
      const lastIndex = lineIndex + text.slice(start, end).split(LINE_BREAK).length - 1;
      for (let index = lineIndex; index <= lastIndex; index++) indices.add(index);
      [offset, lineIndex] = [end, lastIndex];
    }
    return indices;
  }

  private getIndent(at: number, closes: boolean): number {
    const anchor = this.anchors.get(this.tokens[at].start);
    if (anchor) return (this.columns.get(anchor.offset) ?? 0) + anchor.shift;
    const bracket = this.open.at(-1);
    if (bracket && closes) return bracket.closing;
    if (bracket && !bracket.holdsStatements) return bracket.inside;
    const token = this.tokens[at];
    const continues =
      !this.statementStarts.has(token.start) && !this.modelBraces.has(at) && !/^[;}]$/.test(token.image);
    return (bracket?.inside ?? 0) + (continues ? STEP : 0);
  }

  private writeToken(at: number): void {
    const { writer, tokens } = this;
    const token = tokens[at];
    const { indent } = writer;
    const isLineEnd = (): boolean => LINE_BREAK.test(this.tree.text.slice(token.end, tokens[at + 1].start));
    if (isToken(token, Let)) this.columns.set(token.start, isLineEnd() ? indent : writer.column);
    writer.write(" ".repeat(this.padding.get(at) ?? 0) + getCanonicalSpelling(token));
    if (isToken(token, CloseBracket)) this.open.pop();
    if (!isToken(token, OpenBracket)) return;
    const holdsStatements = this.modelBraces.has(at);
    const hasHangingIndent = holdsStatements || isLineEnd() || writer.column > LAST_ALIGNED_COLUMN;
    this.open.push({ inside: hasHangingIndent ? indent + STEP : writer.column, closing: indent, holdsStatements });
  }
}

export function layOutTree(tree: SyntaxTree): string {
  return new Layout(tree).render();
}

/**
 * The source in the standard layout. A statement with a syntax error stays as it is.
 * The result is parsed again, and the source is kept should it mean anything else.
 */
export function formatTree(tree: SyntaxTree): string {
  if (tree.problems.some(({ code }) => code === "limit")) return tree.text;
  const formatted = layOutTree(tree);
  return formatted === tree.text || printSemantics(parse(formatted)) === printSemantics(tree) ? formatted : tree.text;
}

function printSemantics({ statements }: SyntaxTree): string {
  return statements.map(printNode).join("\n");
}
