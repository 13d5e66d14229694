// An open document on the main thread: its program, and the worker's findings, kept until they are replaced.
import type { Position, Range } from "vscode-languageserver";
import type { TextDocument } from "vscode-languageserver-textdocument";
import { URI } from "vscode-uri";
import { parse } from "../../grammar/parse";
import type { Span } from "../../grammar/tree";
import { PHASES, type Phase } from "../checks/check";
import { compareByOffset, createDiagnostic, type Diagnostic } from "../checks/codes";
import { getSourceDiagnostics } from "../checks/statements";
import type { Facts, StatementResult } from "../features/annotations";
import { getCanonicalPath } from "../host/disk";
import { getStandardLibrary } from "../host/standard-library";
import type { FileStamp } from "../runtime/outcome";
import { getStatementHead, type Program, type StatementNode } from "../runtime/program";
import { resolveNames } from "../runtime/resolve";
import type { Report, Snapshot, StatementReport } from "./worker/messages";

export interface Finding extends StatementReport {
  /** Computed for the same statement, but from other inputs, files or limits. */
  readonly isOutdated?: boolean;
}

export const getSource = ({ tree }: Program, { statement }: StatementNode): string =>
  tree.text.slice(statement.start, statement.end);

/** The targets of a destructuring share its source, so the name tells them apart. */
const getMatchKey = (program: Program, statementNode: StatementNode): string =>
  `${statementNode.statement.type === "target" ? statementNode.statement.name.name : ""} ${getSource(program, statementNode)}`;

class Findings {
  /** By step index. */
  private readonly byStep: Partial<Record<Phase, Finding>>[];

  /** Statements with unchanged text keep their findings from `previous`, so that squiggles do not flicker. */
  constructor(
    readonly program: Program,
    previous?: Findings,
  ) {
    const bySource = new Map(
      previous?.program.statementNodes.map((statementNode) => [
        getMatchKey(previous.program, statementNode),
        statementNode,
      ]),
    );
    /** The previous step of each step whose text and ancestors are unchanged. */
    const unchanged = new Map<StatementNode, StatementNode>();
    this.byStep = program.statementNodes.map((statementNode) => {
      const before = bySource.get(getMatchKey(program, statementNode));
      if (!previous || !before) return {};
      const isUnchanged =
        statementNode.sound === before.sound &&
        statementNode.inputs.length === before.inputs.length &&
        statementNode.inputs.every((input, index) => unchanged.get(input) === before.inputs[index]);
      if (isUnchanged) unchanged.set(statementNode, before);
      const shift = statementNode.statement.start - before.statement.start;
      const findings = { ...previous.byStep[before.index] };
      for (const finding of Object.values(findings)) findings[finding.phase] = carryOver(finding, shift, !isUnchanged);
      return findings;
    });
  }

  get(statementNode: StatementNode, phase: Phase): Finding | undefined {
    return this.byStep[statementNode.index][phase];
  }

  set(report: StatementReport): void {
    this.byStep[report.step][report.phase] = report;
  }

  /** Marks the steps whose current evaluation satisfies `isAffected`, and their dependants. False when there are none. */
  markOutdated(isAffected: (evaluation: Finding) => boolean): boolean {
    const affected = new Set<StatementNode>();
    for (const statementNode of this.program.statementNodes) {
      const findings = this.byStep[statementNode.index];
      const { evaluation } = findings;
      const isCause = evaluation && !evaluation.isOutdated && isAffected(evaluation);
      if (!isCause && !statementNode.inputs.some((input) => affected.has(input))) continue;
      affected.add(statementNode);
      for (const finding of Object.values(findings)) findings[finding.phase] = carryOver(finding, 0, true);
    }
    return affected.size > 0;
  }

  /** @param isFinal No more reports will come, so a statement without a current finding was stopped. */
  listDiagnostics(isFinal: boolean): Diagnostic[] {
    const prefix = isFinal ? "outdated (stopped before it was checked again)" : "outdated (being checked again)";
    return this.program.statementNodes.flatMap((statementNode) => {
      const diagnostics = PHASES.flatMap((phase) => {
        const { diagnostics = [], isOutdated } = this.get(statementNode, phase) ?? {};
        return isOutdated
          ? diagnostics.map((each) => ({ ...each, message: `${prefix}: ${each.message}` }))
          : diagnostics;
      });
      const evaluation = this.get(statementNode, "evaluation");
      const isUnchecked =
        isFinal && statementNode.statement.type === "require" && (!evaluation || evaluation.isOutdated);
      if (!isUnchecked || diagnostics.some(({ code }) => code === "requirement")) return diagnostics;
      const message = "this requirement is not checked: the work was stopped; an edit starts it again";
      return [...diagnostics, createDiagnostic("not-checked", getStatementHead(statementNode), message)];
    });
  }
}

/** Fixes and related locations refer to other text, which may have changed, so they are dropped. */
function carryOver(finding: Finding, shift: number, isOutdated: boolean): Finding {
  if (finding.diagnostics.length === 0 && !isOutdated) return finding;
  const diagnostics = finding.diagnostics.map((each) => ({
    ...each,
    start: each.start + shift,
    end: each.end + shift,
    fixes: undefined,
    related: undefined,
  }));
  return { ...finding, diagnostics, isOutdated: isOutdated || finding.isOutdated };
}

let lastRevision = 0;

export class Document {
  readonly path?: string;
  readonly canonicalPath?: string;
  private readonly rejectedStatements = new Map<string, string>();
  /** Whether the worker has finished with the present revision. */
  settled = false;
  /** How many of its statements the cache could not serve. */
  computed = 0;
  private revision = 0;
  private parsed?: { readonly version: number; readonly program: Program };
  private sent?: Program;
  private findings?: Findings;
  private stoppedVersion?: number;
  private readonly factsByName = new Map<string, Facts>();

  constructor(readonly text: TextDocument) {
    const uri = URI.parse(text.uri);
    this.path = uri.scheme === "file" ? uri.fsPath : undefined;
    this.canonicalPath = this.path && getCanonicalPath(this.path);
  }

  get uri(): string {
    return this.text.uri;
  }

  /** Of the present text. */
  get program(): Program {
    if (this.parsed?.version !== this.text.version) {
      this.parsed = {
        version: this.text.version,
        program: resolveNames(parse(this.text.getText()), getStandardLibrary()),
      };
    }
    return this.parsed.program;
  }

  /** Whether the worker has been given the present text. */
  get isSent(): boolean {
    return this.sent !== undefined && this.sent === this.parsed?.program && this.parsed.version === this.text.version;
  }

  offsetAt(position: Position): number {
    return this.text.offsetAt(position);
  }

  toRange({ start, end }: Span): Range {
    return { start: this.text.positionAt(start), end: this.text.positionAt(end) };
  }

  /** Whether the user stopped the work on the present text. */
  get isStopped(): boolean {
    return this.stoppedVersion === this.text.version;
  }

  stop(): void {
    if (!this.settled || !this.isSent) this.stoppedVersion = this.text.version;
  }

  /** Forgets what the limits decided: how the text was parsed, which statements were given up, and the results. */
  reconsider(): void {
    this.parsed = undefined;
    this.rejectedStatements.clear();
    this.findings?.markOutdated(() => true);
  }

  /** Marks the results that depend on a changed file as outdated. False when there are none. */
  invalidateFiles(hasChanged: (file: FileStamp) => boolean): boolean {
    if (!this.findings?.markOutdated(({ files }) => files?.some(hasChanged) ?? false)) return false;
    // Reports that are still on their way were computed from the old file.
    [this.revision, this.stoppedVersion, this.sent, this.settled] = [0, undefined, undefined, false];
    return true;
  }

  /** Starts a new revision. */
  snapshot(): Snapshot {
    const { program } = this;
    [this.findings, this.sent] = [new Findings(program, this.findings), program];
    [this.revision, this.settled] = [++lastRevision, false];
    return {
      uri: this.uri,
      path: this.path,
      canonicalPath: this.canonicalPath,
      revision: this.revision,
      text: program.tree.text,
      rejectedStatements: this.rejectedStatements,
      isStopped: this.isStopped,
    };
  }

  /** False for a report on an older revision or an older text. */
  accept({ revision, steps, done, computed }: Report): boolean {
    if (revision !== this.revision || !this.sent || !this.isSent) return false;
    for (const report of steps) {
      this.findings?.set(report);
      const { name } = this.sent.statementNodes[report.step];
      if (name && report.facts) this.factsByName.set(name, report.facts);
    }
    [this.settled, this.computed] = [done, computed];
    if (done) {
      for (const name of this.factsByName.keys()) if (!this.sent.definitions.has(name)) this.factsByName.delete(name);
    }
    return true;
  }

  /** Keeps a statement that killed the worker from being computed again. False when it is not this document's. */
  rejectStatement(revision: number, index: number, message: string): boolean {
    const statementNode = revision === this.revision ? this.sent?.statementNodes[index] : undefined;
    if (statementNode) this.rejectedStatements.set(getSource(this.sent as Program, statementNode), message);
    return statementNode !== undefined;
  }

  /** Of the last value that the name had, even if its definition is being retyped. */
  getFacts(name: string): Facts | undefined {
    return this.factsByName.get(name);
  }

  /** Of a statement of the present text. A result of other inputs, or of an older loaded file, is withheld. */
  resultAt(statementNode: StatementNode): StatementResult {
    const finding = this.getCurrentFindings().get(statementNode, "evaluation");
    if (finding && !finding.isOutdated) return { state: "current", facts: finding.facts };
    if (this.isSent && this.settled) return { state: "stopped" };
    return { state: finding ? "outdated" : "pending" };
  }

  diagnostics(): Diagnostic[] {
    const computed = this.isSent ? this.getCurrentFindings().listDiagnostics(this.settled) : [];
    return [...getSourceDiagnostics(this.program), ...computed].sort(compareByOffset);
  }

  /** Until the worker is given an edit, they are carried over from the text that it has. */
  private getCurrentFindings(): Findings {
    const { program, findings } = this;
    return findings?.program === program ? findings : (this.findings = new Findings(program, findings));
  }
}
