// Source positions: span search, text edits, and conversion between offsets and lines.
import type { Edit, Span } from "./tree";

/** In spans sorted by their start, the index of the first that starts at or after an offset. */
export function findFirstSpanFrom(spans: readonly Span[], offset: number): number {
  let [low, high] = [0, spans.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (spans[middle].start < offset) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The text after edits that do not overlap, and whose offsets are all into the original. */
export function applyEdits(text: string, edits: readonly Edit[]): string {
  let [result, copied] = ["", 0];
  for (const edit of edits.toSorted((a, b) => a.start - b.start)) {
    result += text.slice(copied, edit.start) + edit.text;
    copied = edit.end;
  }
  return result + text.slice(copied);
}

/** From 0, the column in UTF-16 code units. */
export interface Position {
  readonly line: number;
  readonly character: number;
}

/** Converts between offsets and positions. A line ends at \n, \r\n or \r. */
export class LineIndex {
  private readonly starts = [0];

  constructor(readonly text: string) {
    for (const end of text.matchAll(/\r\n?|\n/g)) this.starts.push(end.index + end[0].length);
  }

  positionAt(offset: number): Position {
    let [low, high] = [0, this.starts.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.starts[middle] <= offset) low = middle;
      else high = middle - 1;
    }
    return { line: low, character: offset - this.starts[low] };
  }

  startOf(line: number): number {
    return this.starts[line] ?? this.text.length;
  }

  /** Without its line end. */
  getLineText(line: number): string {
    return this.text.slice(this.startOf(line), this.startOf(line + 1)).replace(/\r?\n?$/, "");
  }

  getLineEnd(line: number): number {
    return this.startOf(line) + this.getLineText(line).length;
  }

  /** The line end that the text uses. */
  get newline(): string {
    return /\r\n?|\n/.exec(this.text)?.[0] ?? "\n";
  }
}
