// The work left to do on one revision of a document, cheapest first.
import { computePhaseDiagnostics, PHASES, type Phase } from "../../checks/check";
import { computeFacts } from "../../features/annotations";
import { openText } from "../../host/engine";
import type { Engine, Evaluation } from "../../runtime/evaluation";
import { SKIPPED } from "../../runtime/outcome";
import type { StatementNode } from "../../runtime/program";
import type { Report, Snapshot, StatementReport } from "./messages";

export interface Task {
  readonly step: StatementNode;
  readonly phase: Phase;
  /** It outlasted its first, short turn, and now has all the time it needs. */
  readonly slow: boolean;
}

/** How long after the first turns a request waits for a slow statement, before it answers without it. */
const GRACE_PERIOD_MS = 1000;

export class Analysis {
  readonly evaluation: Evaluation;
  /** Slow tasks are dropped. */
  isStopped: boolean;
  /** The user stopped a panel request, so later ones get a first turn only. */
  hasStoppedRequest = false;
  /** A panel view was sent with placeholders for unfinished statements. */
  hasIncompleteView = false;
  private outdatesView = false;
  private firstPassEndedAt?: number;
  private tasks: Task[];
  private position = 0;
  /** Steps whose evaluation was put off, with what depends on them. */
  private readonly postponed = new Set<StatementNode>();
  private unsent: StatementReport[] = [];

  constructor(
    readonly snapshot: Snapshot,
    engine: Engine,
  ) {
    this.evaluation = openText(snapshot.text, { path: snapshot.path }, engine);
    this.isStopped = snapshot.isStopped;
    const { statementNodes } = this.evaluation.program;
    this.tasks = PHASES.flatMap((phase) =>
      statementNodes.map((statementNode) => ({ step: statementNode, phase, slow: false })),
    );
    for (const statementNode of snapshot.rejectedStatements.size > 0 ? statementNodes : []) {
      const message = snapshot.rejectedStatements.get(
        snapshot.text.slice(statementNode.statement.start, statementNode.statement.end),
      );
      if (message) this.evaluation.outcomes.set(statementNode, { ...SKIPPED, failure: { code: "limit", message } });
    }
  }

  /** The task to run now. It stays first until it is completed or postponed. */
  next(): Task | undefined {
    for (let task = this.tasks.at(this.position); task; task = this.tasks.at(this.position)) {
      const waits = this.postponed.has(task.step) || task.step.inputs.some((input) => this.postponed.has(input));
      if (task.slow || !waits) return task;
      this.postpone(task);
    }
    return undefined;
  }

  postpone(task: Task): void {
    if (task.phase === "evaluation") this.postponed.add(task.step);
    if (!this.isStopped) this.tasks.push({ ...task, slow: true });
    this.advance();
  }

  complete({ step: statementNode, phase }: Task): void {
    const report: StatementReport = {
      step: statementNode.index,
      phase,
      diagnostics: computePhaseDiagnostics(this.evaluation, statementNode, phase),
    };
    if (phase === "evaluation") {
      const outcome = this.evaluation.outcome(statementNode);
      const facts = computeFacts(outcome, this.evaluation.engine.library.valueTypes);
      this.unsent.push({ ...report, facts, files: outcome.files });
      this.outdateView();
    } else {
      this.unsent.push(report);
    }
    this.advance();
  }

  stop(): void {
    [this.tasks, this.isStopped] = [[], true];
    this.outdateView();
  }

  /** Whether every statement has been evaluated or postponed. */
  get hasFinishedFirstPass(): boolean {
    return this.firstPassEndedAt !== undefined;
  }

  /** Whether a request should wait for a statement that has no outcome yet. */
  isWorthAwaiting(isRequired: boolean): boolean {
    if (!this.next()) return false;
    if (this.firstPassEndedAt === undefined) return true;
    return !this.isStopped && (isRequired || performance.now() < this.firstPassEndedAt + GRACE_PERIOD_MS);
  }

  private advance(): void {
    if (++this.position === this.evaluation.program.statementNodes.length) this.firstPassEndedAt = performance.now();
  }

  private outdateView(): void {
    this.outdatesView ||= this.hasIncompleteView;
    this.hasIncompleteView = false;
  }

  get hasUnreportedChanges(): boolean {
    return this.unsent.length > 0;
  }

  /** What has been found since the last report. */
  takeReport(): Report {
    const { uri, revision } = this.snapshot;
    const { unsent: steps, outdatesView } = this;
    [this.unsent, this.outdatesView] = [[], false];
    return { uri, revision, steps, done: !this.next(), outdatesView, computed: this.evaluation.computed.length };
  }
}
