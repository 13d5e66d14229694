// Text files of numbers, line by line.
import { throwIfCancelled } from "../core/base/execution-context";

export interface Line {
  /** From 1. */
  readonly number: number;
  readonly text: string;
}

const CHECKPOINT_CHARACTERS = 100_000;

/** A position at the start of a line. A caller that consumes a line itself advances `offset` and `lineNumber`. */
export class LineCursor {
  offset = 0;
  lineNumber = 1;
  readonly endOffset: number;
  private readonly lineEnd = /\r{0,2}\n|\r/g;
  private nextCheckpoint = 0;

  constructor(readonly text: string) {
    // Ctrl-Z is the end-of-file mark of old instruments.
    this.endOffset = text.endsWith("\x1a") ? text.length - 1 : text.length;
  }

  /** The next line that is not blank, or `undefined` at the end of the text. */
  readLine(): Line | undefined {
    while (this.offset < this.endOffset) {
      if (this.offset >= this.nextCheckpoint) {
        throwIfCancelled();
        this.nextCheckpoint = this.offset + CHECKPOINT_CHARACTERS;
      }
      this.lineEnd.lastIndex = this.offset;
      const end = this.lineEnd.exec(this.text);
      const line = { number: this.lineNumber++, text: this.text.slice(this.offset, end?.index ?? this.endOffset) };
      this.offset = end ? this.lineEnd.lastIndex : this.endOffset;
      if (line.text.trim()) return line;
    }
    return undefined;
  }
}

/** The lines that are not blank, one at a time, so that a large file is never held twice. */
export function* iterateLines(text: string): Generator<Line, undefined> {
  const cursor = new LineCursor(text);
  for (let line = cursor.readLine(); line; line = cursor.readLine()) yield line;
}

/** Fortran omits the E before an exponent of three digits. */
const FORTRAN_WIDE_EXPONENT = /^([+-]?\d?\.\d+)([+-][1-3]\d\d)$/;
const PLAIN_NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;

/** A number with a decimal point, as C, Fortran, MATLAB or a typesetter writes it. */
export function parseNumber(word: string): number | undefined {
  if (PLAIN_NUMBER.test(word)) return Number(word);
  const normalized = word
    .replace(/[−–‒‐‑]/g, "-")
    .replace(/(?<=[\d.])[dD](?=[+-]?\d)/, "e")
    .replace(FORTRAN_WIDE_EXPONENT, "$1e$2");
  if (PLAIN_NUMBER.test(normalized)) return Number(normalized);
  if (/^[+-]?(inf|infinity|∞)$/i.test(normalized)) return normalized[0] === "-" ? -Infinity : Infinity;
  return /^[+-]?nan$/i.test(normalized) ? NaN : undefined;
}
