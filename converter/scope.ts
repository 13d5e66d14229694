// The variables of a script, function, branch or loop body, and the definitions that its statements become.
import {
  createAtom,
  indentLines,
  joinArguments,
  Precedence,
  UnsupportedError,
  type Code,
  type StaticType,
} from "./code";
import type { Conversion } from "./conversion";
import type { HelperName } from "./helpers";
import type { Version } from "./names";

export interface Variable extends Code {
  readonly version?: Version;
  /** The record of which it is a field, in a loop or after a branch. */
  readonly owner?: string;
  /** Its assignment was not converted. Its text is a name that has no definition. */
  readonly isUnconverted?: boolean;
  /** The `generation` of the script's scope when it was bound. */
  readonly generation?: number;
  readonly simulationCount?: number;
}

export interface OutputLine {
  /** Empty for a blank line or a comment. A `plot` has a function, since later statements add options to it. */
  text: string | (() => string | undefined);
  /** With its `#`. */
  comment?: string;
  /** Definitions from one line of the script stay on one line. */
  readonly sourceLine?: number;
  readonly statementStart?: number;
  /** That of a definition's value. */
  readonly precedence?: number;
}

/** `block` is the body of a function, branch or loop, which becomes a `let`. `lambda` holds only parameters. */
export type ScopeKind = "script" | "block" | "lambda";

export class Scope {
  readonly lines: OutputLine[] = [];
  /** The record of the last `load` without a list of names, where undefined variables are looked up. */
  loadedRecord?: Code;
  /** The names that the script or function reads or assigns outside the loops that have them as their variable. */
  liveNames = new Set<string>();
  private readonly variables = new Map<string, Variable | undefined>();
  private readonly lastVersions = new Map<string, Version | undefined>();
  /** A variable from an earlier generation may have been overwritten by code that the converter cannot see. */
  private generation = 0;
  /** The number of calls of `sim` so far that can write to the workspace. */
  private simulationCount = 0;

  constructor(
    readonly conversion: Conversion,
    readonly kind: ScopeKind,
    readonly parent?: Scope,
  ) {}

  /** The number of blocks around this scope's statements. */
  get depth(): number {
    return (this.parent?.depth ?? 0) + Number(this.kind === "block");
  }

  createChild(kind: ScopeKind = "block"): Scope {
    const child = new Scope(this.conversion, kind, this);
    child.loadedRecord = this.loadedRecord;
    child.liveNames = this.liveNames;
    return child;
  }

  findVariable(name: string): Variable | undefined {
    if (!this.variables.has(name)) return this.parent?.findVariable(name);
    const variable = this.variables.get(name);
    return variable && variable.generation !== this.generation ? this.createUnconverted(name) : variable;
  }

  /** In a block an unconverted variable is rejected, so that it does not fail the block's other variables. */
  readVariable(name: string): Variable | undefined {
    const variable = this.findVariable(name);
    if (variable?.isUnconverted && this.depth > 0)
      throw new UnsupportedError(`it needs \`${name}\`, which has no converted value`);
    if (variable) this.noteSimulationOutput(name, variable);
    return variable;
  }

  /** From here on, a matrix or struct that exists now may be the output of a Simulink model. */
  countSimulation(): void {
    this.simulationCount++;
  }

  private noteSimulationOutput(name: string, variable: Variable): void {
    if (!this.variables.has(name)) return this.parent?.noteSimulationOutput(name, variable);
    const { kind = "numeric", count } = variable.type;
    if (variable.simulationCount === this.simulationCount || variable.isUnconverted) return;
    if ((kind === "numeric" && count !== 1) || kind === "record")
      this.conversion.addNote("may-differ", `\`${name}\` has its value from before \`sim\`, which may overwrite it`);
  }

  /** Makes `name` stand for `variable`, without a definition. */
  bind(name: string, variable: Variable): void {
    this.conversion.boundNames.add(name);
    this.variables.set(name, { ...variable, generation: this.generation, simulationCount: this.simulationCount });
    this.lastVersions.set(name, variable.version);
  }

  /** Binds a parameter of a function value, and returns its name in SSM. */
  bindParameter(name: string, type: StaticType = {}): string {
    const escaped = this.conversion.names.escapeName(name);
    this.bind(name, createAtom(escaped, type));
    return escaped;
  }

  /** Binds the next version of `name`, and returns the text that defines and reads it. */
  declare(name: string, type: StaticType): string {
    const version = this.conversion.names.createVersion(name);
    this.bind(name, { ...createAtom(version.placeholder, type), version });
    return version.placeholder;
  }

  define(name: string, value: Code): void {
    this.addStatement(`${this.declare(name, value.type)} = ${value.text}`, value.precedence);
  }

  /** Defines a name that the script does not use. */
  defineTemporary(preferredName: string, value: Code): Code {
    const name = this.conversion.names.createUniqueName(preferredName);
    this.conversion.boundNames.add(name);
    this.addStatement(`${name} = ${value.text}`, value.precedence);
    return createAtom(name, value.type);
  }

  markUnconverted(name: string, type: StaticType = {}): void {
    this.bind(name, { ...this.createUnconverted(name), type });
  }

  /** MATLAB's `clear name`. The last version still keeps the name. */
  clearVariable(name: string): void {
    this.variables.set(name, undefined);
  }

  clearAllVariables(keptNames: readonly string[] = []): void {
    for (const name of this.variables.keys()) if (!keptNames.includes(name)) this.variables.delete(name);
    this.loadedRecord = undefined;
  }

  /** From here on, reading any variable that exists now is an error. */
  invalidateVariables(): void {
    this.generation++;
  }

  addStatement(text: string, precedence?: number): void {
    const { line, start } = this.conversion.statement ?? {};
    this.lines.push({ text, sourceLine: line, statementStart: start, precedence });
  }

  addComment(comment: string): void {
    if (this.kind === "lambda") this.parent?.addComment(comment);
    else this.lines.push({ text: "", comment });
  }

  callLibrary(name: string, args: readonly (Code | string)[], type: StaticType = {}): Code {
    return createAtom(`${this.conversion.getLibraryName(name)}(${joinArguments(args)})`, type);
  }

  callHelper(helper: HelperName, args: readonly (Code | string)[], type: StaticType = {}): Code {
    return createAtom(`${this.conversion.getHelperName(helper)}(${joinArguments(args)})`, type);
  }

  /** Gives each variable's last version the variable's name, unless that would hide an outer definition. */
  nameLastVersions(): void {
    for (const [name, version] of this.lastVersions) {
      if (version && !this.parent?.findVariable(name)?.version) version.name = this.conversion.names.escapeName(name);
    }
  }

  /** Ends a block: its definitions and comments as a `let` around `result`. */
  closeBlock(result: Code): Code {
    this.nameLastVersions();
    const lines = this.lines.filter(({ text, comment }) => text || comment);
    const last = lines.findLast(({ text }) => text);
    // `let x = value in x` is just the value.
    if (typeof last?.text === "string" && last.text.startsWith(`${result.text} = `)) {
      result = {
        ...result,
        text: last.text.slice(`${result.text} = `.length),
        precedence: last.precedence ?? Precedence.conditional,
      };
      last.text = "";
    }
    const lastDefinition = lines.findLast(({ text }) => text);
    if (!lastDefinition) {
      for (const { comment } of lines) if (comment) this.parent?.addComment(comment);
      return result;
    }
    const body = lines.map((line) =>
      [line.text && `${line.text}${line === lastDefinition ? "" : ","}`, line.comment].filter(Boolean).join("  "),
    );
    return createAtom(`(let\n${indentLines(body.filter(Boolean).join("\n"))}\nin ${result.text})`, result.type);
  }

  private createUnconverted(name: string): Variable {
    return { ...createAtom(this.conversion.names.getInternalName(`${name}_not_converted`)), isUnconverted: true };
  }
}
