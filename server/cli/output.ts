// Command-line output: exit codes, diagnostics, output files and the progress line.
import { existsSync } from "node:fs";
import { LineIndex } from "../../grammar/positions";
import type { Diagnostic } from "../checks/codes";
import { runWithHooks } from "../core/base/execution-context";
import { lazy } from "../core/base/memo";
import { findOverwriteError, saveOutput } from "../host/output-files";
import type { Evaluation } from "../runtime/evaluation";
import { findLoadedFiles } from "../runtime/loaded-files";
export const EXIT_CODES = { success: 0, sourceError: 1, usage: 2 } as const;

/** The command line itself is wrong. */
export class UsageError extends Error {}

/** The JSON of `ssm check`. Lines and columns count from 1. */
export interface Finding extends Pick<Diagnostic, "severity" | "code" | "message"> {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

export function toFindings(file: string, text: string, diagnostics: readonly Diagnostic[]): Finding[] {
  const lines = new LineIndex(text);
  return diagnostics.map(({ start, severity, code, message }) => {
    const { line, character } = lines.positionAt(start);
    return { file, line: line + 1, column: character + 1, severity, code, message };
  });
}

/** A file's text must not reach the terminal as commands. */
export const escapeControlCharacters = (text: string): string => text.replace(/(?![\n\t])\p{Cc}/gu, "\ufffd");

export function formatFinding({ file, line, column, severity, code, message }: Finding): string {
  return escapeControlCharacters(`${file}:${line}:${column} ${severity} ${code} ${message}`);
}

/** Opening it takes milliseconds, which a run with nothing to say is spared. A reader such as `head` may stop early. */
export const getStandardOutput = lazy(() =>
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  }),
);

export const printLine = (line: string): void => void getStandardOutput().write(`${line}\n`);

/** Throws a `UsageError` if `path` is the file of `source` or a file that it loads. */
export function writeOutput(path: string, content: string | Uint8Array, source: Evaluation): void {
  const loadedPaths = existsSync(path) ? findLoadedFiles(source) : [];
  const failure = findOverwriteError(path, loadedPaths) ?? saveOutput(path, content, source.options.path);
  if (failure) throw new UsageError(failure);
}

const REDRAW_MS = 200;
const ERASE_LINE = "\r\x1b[K";

/** One line on a terminal that says what is being computed. Quick work never shows it. */
class ProgressLine {
  private task = "";
  private detail = "";
  private drawnAt = performance.now();
  private isShown = false;

  start(task: string): void {
    [this.task, this.detail] = [task, ""];
  }

  refresh(): void {
    if (!this.task || performance.now() < this.drawnAt + REDRAW_MS || !process.stderr.isTTY) return;
    [this.drawnAt, this.isShown] = [performance.now(), true];
    process.stderr.write(
      ERASE_LINE + escapeControlCharacters(this.task + this.detail).slice(0, (process.stderr.columns || 80) - 1),
    );
  }

  /** Erases the line when `work` ends, so that what is printed next starts clean. */
  during<T>(work: () => T): T {
    const progress = (detail: string, fraction: number): void =>
      void (this.detail = `: ${detail} ${Math.round(100 * fraction)} %`);
    try {
      return runWithHooks({ progress }, work);
    } finally {
      if (this.isShown) process.stderr.write(ERASE_LINE);
      [this.task, this.isShown] = ["", false];
    }
  }
}

export const progressLine = new ProgressLine();
