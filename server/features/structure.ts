// Document structure: the outline, folding ranges and selection ranges.
import { LineIndex } from "../../grammar/positions";
import {
  findNodePath,
  getDefinedNames,
  getDescendants,
  type Comment,
  type ModelItem,
  type Node,
  type Span,
  type Statement,
  type SyntaxTree,
} from "../../grammar/tree";

export interface OutlineItem extends Span {
  readonly name: string;
  readonly kind: "value" | "function" | "param" | "model" | "signal" | "equation" | "require" | "plot";
  readonly detail: string;
  /** What is selected on going there. */
  readonly head: Span;
  readonly children?: readonly OutlineItem[];
}

const MAX_EXCERPT_LENGTH = 60;

/** The start of a part of the source, on one line. */
export function getSourceExcerpt({ text }: SyntaxTree, { start, end }: Span): string {
  const read = Math.min(end, start + 4 * MAX_EXCERPT_LENGTH);
  const line = [...text.slice(start, read).replace(/\s+/g, " ").trim()];
  return read === end && line.length <= MAX_EXCERPT_LENGTH
    ? line.join("")
    : `${line.slice(0, MAX_EXCERPT_LENGTH - 1).join("")}…`;
}

export function getOutline(tree: SyntaxTree): OutlineItem[] {
  function getItems(node: Statement | ModelItem): OutlineItem[] {
    const { start, end } = node;
    const item = (kind: OutlineItem["kind"], name: string, head: Span, detail = ""): OutlineItem[] => [
      { start, end, kind, name, head, detail },
    ];
    switch (node.type) {
      case "definition": {
        const parameters = node.parameters ?? (node.value.type === "lambda" ? node.value.parameters : undefined);
        if (!parameters) return item("value", node.name.name, node.name, getSourceExcerpt(tree, node.value));
        return item("function", node.name.name, node.name, `(${parameters.map(({ name }) => name).join(", ")})`);
      }
      case "destructuring":
      case "target":
        return getDefinedNames(node).flatMap((name) => item("value", name.name, name));
      case "param": {
        const excerpt = getSourceExcerpt(tree, { start: node.value.start, end });
        return item("param", node.name.name, node.name, node.isTunable ? `tunable, ${excerpt}` : excerpt);
      }
      case "model":
        return [{ ...item("model", node.name.name, node.name)[0], children: node.items.flatMap(getItems) }];
      case "require":
      case "plot":
        return item(node.type, getSourceExcerpt(tree, node), node);
      case "signals":
        return node.signals.map(({ name, start, end }) => ({
          ...item("signal", name.name, name, node.role.slice(0, -1))[0],
          start,
          end,
        }));
      case "equation":
        return item("equation", `${node.operator}(${node.state.name})`, node.state, getSourceExcerpt(tree, node.value));
      case "broken":
        return node.name ? item("value", node.name.name, node.name) : [];
      case "sample":
        return [];
    }
  }
  return tree.statements.flatMap(getItems);
}

/** It hides the lines after the one that holds `start`, down to the one that holds `end`. */
export interface Fold extends Span {
  readonly isComment: boolean;
}

const FOLDING: ReadonlySet<Node["type"]> = new Set([
  ...(["model", "definition", "destructuring", "param", "require", "plot", "signals", "equation"] as const),
  ...(["matrix", "list", "comprehension", "call"] as const),
]);

export function getFoldingRanges(tree: SyntaxTree): Fold[] {
  const { text } = tree;
  const nodes = tree.statements.flatMap(getDescendants).filter(({ type }) => FOLDING.has(type));
  const all = [
    ...nodes.map(({ start, end }) => ({ start, end: excludeClosingLine(text, start, end), isComment: false })),
    ...findCommentRuns(tree),
    ...tree.comments.flatMap(({ start, end, block }) => (block ? [{ start, end, isComment: true }] : [])),
  ];
  const lines = new LineIndex(text);
  const byLine = new Map<number, Fold>();
  for (const fold of all.sort((a, b) => a.start - b.start)) {
    const { line } = lines.positionAt(fold.start);
    // A line opens one fold, the outermost.
    if (!byLine.has(line) && lines.positionAt(fold.end).line > line) byLine.set(line, fold);
  }
  return [...byLine.values()];
}

/** A last line with only closing brackets stays in view. */
function excludeClosingLine(text: string, start: number, end: number): number {
  let at = end;
  while (at > start && ")]} \t".includes(text[at - 1])) at--;
  if (text[at - 1] !== "\n" && text[at - 1] !== "\r") return end;
  return at - (text.startsWith("\r\n", at - 2) ? 2 : 1);
}

function findCommentRuns({ text, comments }: SyntaxTree): Fold[] {
  const startsLine = ({ start }: Comment): boolean => {
    let at = start;
    while (text[at - 1] === " " || text[at - 1] === "\t") at--;
    return at === 0 || text[at - 1] === "\n" || text[at - 1] === "\r";
  };
  const runs: { start: number; end: number; isComment: true }[] = [];
  for (const { start, end } of comments.filter((comment) => !comment.block && startsLine(comment))) {
    const run = runs.at(-1);
    if (run && /^(\r\n?|\n)[ \t]*$/.test(text.slice(run.end, start))) run.end = end;
    else runs.push({ start, end, isComment: true });
  }
  return runs;
}

/** From the outermost in. */
export function findEnclosingSpans(tree: SyntaxTree, offset: number): Span[] {
  return findNodePath(tree.statements, offset).map(({ start, end }) => ({ start, end }));
}
