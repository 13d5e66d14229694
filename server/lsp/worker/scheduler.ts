// The worker's loop: requests first, then the checks of the document that changed last.
// A long job is suspended at a checkpoint while shorter ones run on top of it, so the jobs form a stack.
import { formatTaskTitle } from "../../checks/check";
import { CancellationError } from "../../core/base/errors";
import { runWithHooks } from "../../core/base/execution-context";
import { getActiveTime, runSuspended } from "../../core/base/suspension";
import { BufferedDisk } from "../../host/disk";
import { createEngine } from "../../host/engine";
import { applyLimits } from "../../host/limits";
import { Cache } from "../../runtime/cache";
import type { Engine } from "../../runtime/evaluation";
import { toFailure } from "../../runtime/outcome";
import type { StatementNode } from "../../runtime/program";
import { Analysis, type Task } from "./analysis";
import { SHARED_STATE_INDEX, type Configuration, type FromWorker, type Request, type ToWorker } from "./messages";
import { AwaitingStep, REQUESTS, type RequestContext } from "./requests";

/** A task that needs longer goes to the back of the queue, so that it cannot hold up the quick ones. */
const FIRST_TURN_MS = 150;
/** How long a job runs before it can be suspended, and between two searches for jobs to run on top of it. */
const TIME_SLICE_MS = 20;
const MAX_STACK_DEPTH = 8;
const REPORT_EVERY_MS = 40;
const STATUS_EVERY_MS = 250;
/** A trim walks every cached value, so it waits until the jobs have taken this multiple of the last trim's duration. */
const WORK_PER_TRIM_RATIO = 20;
/** A deferred trim runs after this long without a message. */
const IDLE_TRIM_DELAY_MS = 500;

export interface Port {
  post(message: FromWorker): void;
  /** A message that has arrived, if any. It does not wait. */
  take(): ToWorker | undefined;
}

interface QueuedRequest extends Request {
  awaiting?: AwaitingStep;
}

interface Job {
  readonly title: string;
  readonly analysis: Analysis;
  /** Absent for a task of the analysis. */
  readonly request?: QueuedRequest;
  /** On the clock of `getActiveTime`. */
  readonly deadline: number;
  isStale(): boolean;
  fraction?: number;
  detail?: string;
}

class TimeSliceExpired extends CancellationError {}

export class Scheduler {
  /** The most recently changed last. */
  private readonly analyses = new Map<string, Analysis>();
  private requests: QueuedRequest[] = [];
  /** The running job is last; the others are suspended. */
  private readonly jobs: Job[] = [];
  private readonly cache = new Cache();
  private configuration!: Configuration;
  private engine!: Engine;
  private trimmedSize = 0;
  private workUntilTrimMs = 0;
  private idleTrimTimer?: NodeJS.Timeout;
  private sliceStartedAt = 0;
  private reportedAt = 0;
  private statusAt = 0;
  private statusShown = false;

  constructor(
    private readonly port: Port,
    private readonly shared: Int32Array,
  ) {}

  /** Handles `first`, and works until nothing is left to do. */
  wake(first: ToWorker): void {
    const startTime = (this.statusAt = performance.now());
    clearTimeout(this.idleTrimTimer);
    this.handle(first);
    this.runJobs();
    if (this.statusShown) this.port.post({ type: "status" });
    this.statusShown = false;
    this.workUntilTrimMs -= performance.now() - startTime;
    if (this.workUntilTrimMs <= 0) this.trimCache();
    else this.idleTrimTimer = setTimeout(() => this.trimCache(), IDLE_TRIM_DELAY_MS).unref();
  }

  /** Runs the jobs that may go on top of the stack. A stale job below them must unwind first. */
  private runJobs(): void {
    do {
      this.receiveMessages();
      // While a slider is dragged, the worker may never fall idle.
      if (this.cache.size > 1.25 * this.trimmedSize + 20) this.trimCache();
    } while (!this.hasStaleJob() && this.jobs.length < MAX_STACK_DEPTH && (this.serveRequest() || this.analyse()));
  }

  private hasStaleJob(): boolean {
    return this.jobs.some((job) => job.isStale());
  }

  private trimCache(): void {
    const startTime = performance.now();
    this.cache.trim(
      new Set([...this.analyses.values()].flatMap(({ evaluation }) => [...evaluation.outcomes.values()])),
    );
    this.trimmedSize = this.cache.size;
    this.workUntilTrimMs = WORK_PER_TRIM_RATIO * (performance.now() - startTime);
  }

  private receiveMessages(): void {
    Atomics.store(
      this.shared,
      SHARED_STATE_INDEX.acknowledged,
      Atomics.load(this.shared, SHARED_STATE_INDEX.interrupts),
    );
    for (let message = this.port.take(); message; message = this.port.take()) this.handle(message);
  }

  private handle(message: ToWorker): void {
    if (message.type === "configure") return this.configure(message);
    if (message.type === "request") return void this.requests.push(message);
    for (const { id } of this.requests.filter((request) => cancels(message, request))) this.reply({ id });
    if (message.type === "open" || message.type === "close") this.analyses.delete(message.uri);
    if (message.type === "open") {
      const analysis = new Analysis(message, this.engine);
      this.analyses.set(message.uri, analysis);
      if (!analysis.next()) this.report(analysis);
    }
    if (message.type === "stop") this.stopAnalyses();
  }

  private stopAnalyses(): void {
    for (const { analysis, request } of this.jobs) analysis.hasStoppedRequest ||= request?.method === "panel";
    for (const analysis of this.analyses.values()) {
      if (!analysis.next()) continue;
      analysis.stop();
      this.report(analysis);
    }
  }

  /** Every document is opened again after this message. */
  private configure(configuration: Configuration): void {
    const getEngineKey = (candidate?: Configuration): string =>
      JSON.stringify([candidate?.settings.limits, candidate?.disk]);
    if (getEngineKey(configuration) !== getEngineKey(this.configuration)) this.cache.clear();
    this.configuration = configuration;
    applyLimits(configuration.settings.limits);
    for (const analysis of this.analyses.values()) analysis.stop();
    const findBuffer = (path: string): string | undefined =>
      [...this.analyses.values()].find(({ snapshot }) => snapshot.canonicalPath === path)?.snapshot.text;
    this.engine = createEngine({
      files: new BufferedDisk(configuration.disk, findBuffer),
      cache: this.cache,
      poll: () => this.poll(),
      enter: (statementNode) => this.recordActiveStatement(statementNode),
    });
  }

  /** Records `statementNode` as the location of a possible worker crash, in a check or in a request. */
  private recordActiveStatement(statementNode: StatementNode): void {
    const owner = [...this.analyses.values()].find(
      ({ evaluation }) => evaluation.program.statementNodes[statementNode.index] === statementNode,
    );
    if (!owner) return;
    Atomics.store(this.shared, SHARED_STATE_INDEX.revision, owner.snapshot.revision);
    Atomics.store(this.shared, SHARED_STATE_INDEX.step, statementNode.index);
  }

  private poll(): void {
    const job = this.jobs.at(-1);
    if (!job) return;
    const { shared } = this;
    const now = performance.now();
    if (now > this.sliceStartedAt + TIME_SLICE_MS) {
      runSuspended(() => this.runJobs());
      this.sliceStartedAt = performance.now();
    } else if (
      Atomics.load(shared, SHARED_STATE_INDEX.interrupts) !== Atomics.load(shared, SHARED_STATE_INDEX.acknowledged)
    ) {
      this.receiveMessages();
    }
    if (this.hasStaleJob()) throw new CancellationError();
    if (job.deadline < Infinity && getActiveTime() > job.deadline) throw new TimeSliceExpired();
    if (now < this.statusAt + STATUS_EVERY_MS) return;
    [this.statusAt, this.statusShown] = [now, true];
    this.port.post({
      type: "status",
      task: job.detail ? `${job.title}: ${job.detail}` : job.title,
      fraction: job.fraction,
    });
  }

  private run(job: Job, work: () => void): void {
    const progress = (detail: string, fraction: number): void => void Object.assign(job, { detail, fraction });
    const [revision, step] = [this.shared[SHARED_STATE_INDEX.revision], this.shared[SHARED_STATE_INDEX.step]];
    Atomics.store(this.shared, SHARED_STATE_INDEX.step, -1);
    this.jobs.push(job);
    this.sliceStartedAt = performance.now();
    try {
      runWithHooks({ progress, throwIfCancelled: () => this.poll() }, work);
    } finally {
      this.jobs.pop();
      Atomics.store(this.shared, SHARED_STATE_INDEX.revision, revision);
      Atomics.store(this.shared, SHARED_STATE_INDEX.step, step);
    }
  }

  private reply(reply: { id: number; value?: unknown; error?: string }): void {
    this.requests = this.requests.filter(({ id }) => id !== reply.id);
    this.port.post({ type: "reply", ...reply });
  }

  private isReady(request: QueuedRequest): boolean {
    const { awaiting, uri } = request;
    const analysis = this.analyses.get(uri);
    if (this.jobs.some((job) => job.request === request)) return false;
    if (!awaiting || !analysis?.isWorthAwaiting(awaiting.isRequired)) return true;
    // After the first turns, so that a request that needs many statements is not retried for each.
    return analysis.hasFinishedFirstPass && analysis.evaluation.outcomes.has(awaiting.step);
  }

  private serveRequest(): boolean {
    const ready = this.requests.filter((request) => this.isReady(request));
    const request = ready.find(({ urgent }) => urgent) ?? ready.at(0);
    if (!request) return false;
    const { id, uri, method, params } = request;
    const analysis = this.analyses.get(uri);
    if (!analysis) {
      this.reply({ id });
      return true;
    }
    const handler = REQUESTS[method as keyof typeof REQUESTS] as (context: RequestContext, params: unknown) => unknown;
    const emit = (value: unknown): void => this.port.post({ type: "partial", id, value });
    const job: Job = {
      title: "Computing",
      analysis,
      request,
      deadline: analysis.hasStoppedRequest && method === "panel" ? getActiveTime() + FIRST_TURN_MS : Infinity,
      isStale: () => !this.requests.includes(request),
    };
    request.awaiting = undefined;
    try {
      this.run(job, () =>
        this.reply({ id, value: handler({ analysis, settings: this.configuration.settings, emit }, params) }),
      );
    } catch (error) {
      // A request that unwound because a job below it was stale stays in the queue.
      if (error instanceof AwaitingStep) request.awaiting = error;
      else if (error instanceof TimeSliceExpired) this.reply({ id });
      else if (!(error instanceof CancellationError)) this.reply({ id, error: toFailure(error).message });
    }
    return true;
  }

  /** Whether the next task of `analysis` may run on top of the stack. */
  private canRun(analysis: Analysis): boolean {
    const task = analysis.next();
    if (!task || this.jobs.some((job) => job.deadline < Infinity)) return false;
    const { uri, revision } = analysis.snapshot;
    const ownJobs = this.jobs.filter((job) => job.analysis === analysis);
    const isAwaited = this.requests.some(
      (request) => request.uri === uri && request.awaiting && (request.awaiting.isRequired || !task.slow),
    );
    if (isAwaited) return ownJobs.every((job) => job.request);
    if (ownJobs.length > 0) return false;
    return !task.slow || this.jobs.every((job) => !job.request && job.analysis.snapshot.revision < revision);
  }

  private analyse(): boolean {
    const pending = [...this.analyses.values()].reverse().filter((analysis) => this.canRun(analysis));
    const analysis = pending.find((candidate) => !candidate.next()?.slow) ?? pending.at(0);
    if (!analysis) return false;
    const task = analysis.next() as Task;
    if (task.slow && analysis.hasUnreportedChanges) this.report(analysis);
    const { outcomes } = analysis.evaluation;
    const wasEvaluated = outcomes.has(task.step);
    const job: Job = {
      title: formatTaskTitle(task.step, task.phase),
      analysis,
      deadline: task.slow ? Infinity : getActiveTime() + FIRST_TURN_MS,
      isStale: () =>
        this.analyses.get(analysis.snapshot.uri) !== analysis ||
        analysis.next() !== task ||
        // A panel request on top of this job has evaluated the same `plot`.
        (!wasEvaluated && outcomes.has(task.step)),
    };
    try {
      this.run(job, () => {
        this.recordActiveStatement(task.step);
        analysis.complete(task);
      });
    } catch (error) {
      if (!(error instanceof CancellationError)) throw error;
      if (error instanceof TimeSliceExpired) analysis.postpone(task);
      else return true;
    }
    if (!analysis.next() || (analysis.hasUnreportedChanges && performance.now() > this.reportedAt + REPORT_EVERY_MS))
      this.report(analysis);
    return true;
  }

  private report(analysis: Analysis): void {
    this.reportedAt = performance.now();
    this.port.post({ type: "report", ...analysis.takeReport() });
  }
}

function cancels(message: ToWorker, request: Request): boolean {
  if (message.type === "cancel") return message.id === request.id;
  return (
    message.type === "stop" || ((message.type === "open" || message.type === "close") && message.uri === request.uri)
  );
}
