// The state that all scopes of one conversion share.
import { DERIVED_FUNCTIONS } from "./functions/derived-definitions";
import { HELPERS, type HelperName } from "./helpers";
import { NameTable } from "./names";
import type { Statement, StatementOf } from "./syntax/tree";

export interface ConversionNote {
  /** In the MATLAB script, counted from 1. */
  readonly line: number;
  /** `not-converted`: the statement is left as a comment. `may-differ`: its value can differ from MATLAB's. */
  readonly code: "not-converted" | "may-differ";
  readonly message: string;
}

export interface LocalFunction {
  /** Its name in SSM. */
  readonly name: string;
  /** With several, the function returns a record of them. */
  readonly outputs: readonly string[];
}

const MARKERS = { "not-converted": "NOT CONVERTED", "may-differ": "MAY DIFFER" } as const;

export class Conversion {
  readonly names: NameTable;
  /** The helpers and library aliases in use, by name. */
  readonly preamble = new Map<string, string>();
  /** The script's functions, each after those that it calls. */
  readonly functionDefinitions: string[] = [];
  /** Every name that some scope has bound so far. Each may hide a function of the library. */
  readonly boundNames = new Set<string>();
  /** Converts the script's function of this name on first use. */
  findLocalFunction: (name: string) => LocalFunction | undefined = () => undefined;
  localFunctions: ReadonlyMap<string, StatementOf<"function">> = new Map();
  /** The functions of which a call is written out. */
  readonly inlinedNames = new Set<string>();
  /** The statement that is being converted. */
  statement?: Statement;
  /** Whether the script may create a discrete system. */
  mayBeDiscrete = false;
  /** Whether the script may create a system with a delay. */
  mayHaveDelay = false;

  private readonly notesByKey = new Map<string, ConversionNote>();
  private pendingComments: string[] = [];

  constructor(
    readonly source: string,
    precedingText: string,
  ) {
    this.names = new NameTable(
      new Set(`${precedingText} ${source.replace(/^[ \t]*%.*|%[^'"%\n]*$/gm, "")}`.match(/[A-Za-z]\w*/g)),
    );
  }

  get notes(): ConversionNote[] {
    return [...this.notesByKey.values()].sort((first, second) => first.line - second.line);
  }

  /** The source text of `statement` as comment lines. */
  quoteStatement({ start, end }: Statement): string[] {
    const lines = this.source.slice(start, end).trimEnd().split("\n");
    return lines.map((line) => `# ${line}`.trimEnd());
  }

  /** Notes the current statement, once however often a loop converts it. */
  addNote(code: ConversionNote["code"], message: string): void {
    const { statement } = this;
    const key = `${statement?.start} ${code === "may-differ" ? message : code}`;
    if (!statement || this.notesByKey.has(key)) return;
    this.notesByKey.set(key, { line: statement.line, code, message });
    this.pendingComments.push(`# ${MARKERS[code]} (line ${statement.line}): ${message}`);
    if (code === "not-converted") this.pendingComments.push(this.quoteStatement(statement).join("\n"));
  }

  /** The comments of the notes that were added since the last call. */
  takeComments(): string[] {
    return this.pendingComments.splice(0);
  }

  restoreComments(comments: string[]): void {
    this.pendingComments = comments;
  }

  /** The name by which generated code reaches the library's `name`, even if a variable hides it. */
  getLibraryName(name: string): string {
    if (!this.boundNames.has(name)) return name;
    const alias = this.names.getInternalName(`library_${name}`);
    this.preamble.set(alias, `${alias} = ${name}`);
    return alias;
  }

  getHelperName(helper: HelperName): string {
    const name = this.names.getInternalName(Object.hasOwn(DERIVED_FUNCTIONS, helper) ? `matlab_${helper}` : helper);
    if (this.preamble.has(name)) return name;
    // The helpers that it calls are added first.
    const definition = HELPERS[helper].replace(/\w+(?=\()/g, (word) =>
      word === helper ? name : Object.hasOwn(HELPERS, word) ? this.getHelperName(word as HelperName) : word,
    );
    this.preamble.set(name, definition);
    return name;
  }
}
