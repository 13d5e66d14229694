// One panel request: computes and caches cards, emits partial figures, and defers the rest after its deadline.
import { createHash } from "node:crypto";
import { LineIndex } from "../../../grammar/positions";
import type { Figure, PlotWindow } from "../../../protocol/figure";
import type { Card } from "../../../protocol/panel";
import { SsmError, tryCompute } from "../../core/base/errors";
import { runWithHooks } from "../../core/base/execution-context";
import { limits } from "../../core/base/limits";
import { partialFigures } from "../../library/figures/partial-figures";
import type { Evaluation } from "../../runtime/evaluation";
import type { Library } from "../../runtime/library";
import { toFailure, type Outcome } from "../../runtime/outcome";
import type { StatementNode } from "../../runtime/program";
import { getEmptyChartText, hasPoints } from "./figures";
/** Entries kept beyond those that the last answer used: enough to go back to another tab or system. */
const SPARE_ENTRIES = 24;

/** What the panel computed lately, the least recently used first. */
export class PanelCache {
  private readonly entries = new Map<string, object>();
  private readonly used = new Set<string>();

  get size(): number {
    return this.entries.size;
  }

  get(key: string): object | undefined {
    const entry = this.entries.get(key);
    if (entry) this.set(key, entry);
    return entry;
  }

  set(key: string, entry: object): void {
    this.entries.delete(key);
    this.entries.set(key, entry);
    this.used.add(key);
  }

  /** Call it after each answer. */
  trim(): void {
    const excessCount = this.entries.size - this.used.size - SPARE_ENTRIES;
    for (const key of [...this.entries.keys()].slice(0, Math.max(0, excessCount))) this.entries.delete(key);
    this.used.clear();
  }
}

const PAUSE_MS = 200;
/** The pause is at least this many times as long as the last draft took. */
const PAUSE_OVER_COST = 10;

export class PartialFigureEmitter {
  constructor(private readonly send: (card: Card) => void) {}

  /** Runs the work for a card. Its first draft goes at once. */
  during<T>(head: Card, work: () => T): T {
    let nextEmitTime = -Infinity;
    return partialFigures.withListener((draw) => {
      const start = performance.now();
      if (start < nextEmitTime) return;
      const figure = drawInIsolation(draw);
      if (figure instanceof SsmError || !hasPoints(figure)) return;
      this.send({ ...head, figure });
      const end = performance.now();
      nextEmitTime = end + Math.max(PAUSE_MS, PAUSE_OVER_COST * (end - start));
    }, work);
  }
}

/** A draft's errors, warnings and notes are not those of the result. */
const drawInIsolation = (draw: () => Figure): Figure | SsmError =>
  partialFigures.withListener(undefined, () => runWithHooks({ warn() {}, note() {} }, () => tryCompute(draw)));

export type TaskResult<T> =
  { readonly result: T; readonly error?: undefined } | { readonly result?: undefined; readonly error: string };

/** Work on the values of some statements. */
export interface PanelTask<T> {
  /** Tells this work from other work on the same values. */
  readonly name: string;
  /** The statements whose values it uses. It counts towards the limits of the first. */
  readonly uses: readonly StatementNode[];
  /** @param window The visible part of the figure, if the task is that of a zoomed card. */
  compute(window?: PlotWindow): T;
}

export type CardHead = Pick<Card, "id" | "title" | "line" | "plot">;

export class PanelRequestContext {
  readonly lines: LineIndex;
  readonly library: Library;
  /** Whether something was left for later. */
  pending = false;
  /** Present while someone waits for drafts. */
  partialEmitter?: PartialFigureEmitter;
  /** By card ID. */
  windows: ReadonlyMap<string, PlotWindow> = new Map();
  private readonly deadline: number;
  private readonly computedBefore: number;
  private hasComputed = false;

  constructor(
    readonly evaluation: Evaluation,
    private readonly cache: PanelCache,
    milliseconds: number,
  ) {
    this.lines = new LineIndex(evaluation.program.tree.text);
    this.library = evaluation.engine.library;
    this.deadline = performance.now() + milliseconds;
    this.computedBefore = evaluation.computed.length;
  }

  getLine(statementNode: StatementNode): number {
    return this.lines.positionAt(statementNode.statement.start).line;
  }

  /** `undefined` when it is left for later. */
  getOutcome(statementNode: StatementNode): Outcome | undefined {
    return this.evaluation.outcomes.has(statementNode) || this.hasTime()
      ? this.evaluation.outcome(statementNode)
      : undefined;
  }

  /** `undefined` when it is left for later. */
  tryRun<T>(task: PanelTask<T>): TaskResult<T> | undefined {
    const key = this.getCacheKey(task);
    const kept = this.cache.get(key) as TaskResult<T> | undefined;
    if (kept || !this.hasTime()) return kept;
    this.hasComputed = true;
    let attempt: TaskResult<T>;
    try {
      attempt = { result: this.evaluation.within(task.uses[0], () => task.compute()) };
    } catch (error) {
      attempt = { error: toFailure(error).message };
    }
    this.cache.set(key, attempt);
    return attempt;
  }

  /** A card for each figure of the task. */
  createCards(head: CardHead, task: PanelTask<readonly Figure[]>): Card[] {
    const attempt = this.withPartialFigures(head, () => this.tryRun(task));
    if (!attempt?.result) return [attempt ? { ...head, error: attempt.error } : { ...head, pending: true }];
    return attempt.result.map((figure, index, all) => {
      const id = index === 0 ? head.id : `${head.id} ${index}`;
      const title = all.length > 1 ? `${head.title}: ${figure.title}` : head.title;
      if (!hasPoints(figure)) return { ...head, id, title, text: getEmptyChartText(figure) };
      const window = this.windows.get(id);
      const zoomedTask = { ...task, name: JSON.stringify([task.name, window]), compute: () => task.compute(window) };
      // The whole figure stands in while the zoomed one is pending, and if that fails.
      const zoomed = window && this.tryRun(zoomedTask)?.result?.[index];
      return {
        ...head,
        id,
        title,
        revision: `${this.getCacheKey(zoomed ? zoomedTask : task)}${index}`,
        figure: zoomed ?? figure,
      };
    });
  }

  /** Runs work whose drafts belong on that card. */
  withPartialFigures<T>(head: CardHead, work: () => T): T {
    return this.partialEmitter ? this.partialEmitter.during(head, work) : work();
  }

  private getCacheKey({ name, uses }: PanelTask<unknown>): string {
    const parts = [name, limits, uses.map((statementNode) => this.evaluation.outcome(statementNode).identity)];
    return createHash("sha1").update(JSON.stringify(parts)).digest("base64");
  }

  /** Every answer computes something new, so asking again and again gets to the end. */
  private hasTime(): boolean {
    const progressed = this.hasComputed || this.evaluation.computed.length > this.computedBefore;
    this.pending ||= progressed && performance.now() > this.deadline;
    return !this.pending;
  }
}
