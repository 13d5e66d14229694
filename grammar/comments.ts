// The comments that belong to a statement.
import { findFirstSpanFrom } from "./positions";
import type { Comment, Span, SyntaxTree } from "./tree";

const DIRECTIVE = /^[#%\s]*ssm:\s*allow\b(.*)/;
const NEXT_LINE = /[^\S\r\n]*(?:\r\n?|\n)[^\S\r\n]*/y;

export const isDirective = ({ text }: Comment): boolean => DIRECTIVE.test(text);

/** The comment lines directly above a statement, without their marks and without `ssm:` directives. */
export function getLeadingCommentText(tree: SyntaxTree, statement: Span): string | undefined {
  const lines = getLeadingComments(tree, statement).filter((comment) => !isDirective(comment));
  const commentText = lines.map(({ text }) => text.replace(/^[#%]*/, "").trim()).join("\n");
  return commentText.trim() || undefined;
}

/** The diagnostic codes that `# ssm: allow a, b` silences, above a statement or on any of its lines. */
export function getAllowedCodes(tree: SyntaxTree, statement: Span): Set<string> {
  const { comments } = tree;
  const after = findFirstSpanFrom(comments, statement.end);
  const trailing = after < comments.length && getLineStart(tree, comments[after]) < statement.end;
  const within = comments.slice(findFirstSpanFrom(comments, statement.start), trailing ? after + 1 : after);
  const lineComments = [...getLeadingComments(tree, statement), ...within].filter(({ block }) => !block);
  const lists = lineComments.map(({ text }) => /\bssm:\s*allow\b(.*)/.exec(text)?.[1]);
  return new Set(lists.flatMap((list) => list?.match(/[\w-]+/g) ?? []));
}

const lineStarts = new WeakMap<Comment, number>();

/** Where a comment's line starts. Remembered, since every statement of a long line asks. */
function getLineStart({ text }: SyntaxTree, comment: Comment): number {
  let start = lineStarts.get(comment);
  if (start === undefined) {
    start = comment.start;
    while (start > 0 && text[start - 1] !== "\n" && text[start - 1] !== "\r") start--;
    lineStarts.set(comment, start);
  }
  return start;
}

/** The comments that stand alone on the lines directly above a statement. */
export function getLeadingComments(tree: SyntaxTree, statement: Span): Comment[] {
  const { text, comments } = tree;
  const lines: Comment[] = [];
  let below = statement.start;
  for (let index = findFirstSpanFrom(comments, below) - 1; index >= 0; index--) {
    const comment = comments[index];
    NEXT_LINE.lastIndex = comment.end;
    if (!NEXT_LINE.test(text) || NEXT_LINE.lastIndex !== below) break;
    if (text.slice(getLineStart(tree, comment), comment.start).trim() !== "") break;
    lines.push(comment);
    below = comment.start;
  }
  return lines.reverse();
}
