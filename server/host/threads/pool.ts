// The pool of helper threads and its batches. The calling thread also claims items, so a batch completes even if no
// helper starts.
import { existsSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from "node:worker_threads";
import { SsmError, tryCompute } from "../../core/base/errors";
import { emitWarning, runWithHooks, throwIfCancelled, type Warning } from "../../core/base/execution-context";
import { limits } from "../../core/base/limits";
import { memoize } from "../../core/base/memo";
import { setThreadPool, type Batch, type ThreadPool } from "../../core/base/threads";
import {
  BATCH_STATE_INDEX,
  claimNextItem,
  copyToSharedMemory,
  restorePrototypes,
  type BatchRequest,
  type ItemResult,
  type Reply,
} from "./messages";

const POLL_MS = 10;
/** A helper cannot say that it has died. So an item that is this late, beyond three times the usual, is done here. */
const OVERDUE_MS = 500;

let lastId = 0;
const getSharedForm = memoize((shared: object) => ({ sharedId: ++lastId, shared: copyToSharedMemory(shared) }));

class SharedBatch<Shared extends object, Item, Result> {
  private readonly batchState = new Int32Array(new SharedArrayBuffer(4 * BATCH_STATE_INDEX.length));
  private readonly ports: MessagePort[] = [];
  /** Undefined for an item that failed. */
  private readonly finished = new Map<number, ItemResult<Result> | undefined>();

  /** @param first The items before it are done. */
  constructor(
    private readonly batch: Batch<Shared, Item, Result>,
    first: number,
    private readonly msPerItem: number,
  ) {
    this.batchState[BATCH_STATE_INDEX.next] = first;
  }

  offerTo(helper: Worker): void {
    const { job, shared, items } = this.batch;
    const { port1, port2: port } = new MessageChannel();
    this.ports.push(port1);
    const order: BatchRequest = {
      job: job.name,
      ...getSharedForm(shared),
      items,
      limits,
      batchState: this.batchState,
      port,
    };
    helper.postMessage(order, [port]);
  }

  /** Call it for each index in turn. */
  result(index: number): Result {
    const { items, runLocally: here } = this.batch;
    for (let overdue = Infinity; performance.now() < overdue;) {
      const replies = Atomics.load(this.batchState, BATCH_STATE_INDEX.replies);
      this.collect();
      if (this.finished.has(index)) break;
      throwIfCancelled();
      const taken = claimNextItem(this.batchState, items.length);
      if (taken === index) break;
      if (taken !== undefined) this.workAhead(taken);
      else {
        overdue = Math.min(overdue, performance.now() + OVERDUE_MS + 3 * this.msPerItem);
        Atomics.wait(this.batchState, BATCH_STATE_INDEX.replies, replies, POLL_MS);
      }
    }
    const done = this.finished.get(index);
    this.finished.delete(index);
    if (!done) return here(items[index]);
    for (const { code, message, suggestedFixes } of done.warnings) emitWarning(code, message, suggestedFixes);
    return done.result;
  }

  close(): void {
    Atomics.store(this.batchState, BATCH_STATE_INDEX.closed, 1);
    for (const port of this.ports) port.close();
  }

  private collect(): void {
    for (const port of this.ports)
      for (let received; (received = receiveMessageOnPort(port));) {
        const { index, done } = received.message as Reply;
        this.finished.set(index, restorePrototypes(done) as ItemResult<Result> | undefined);
      }
  }

  /** Its warnings and its error wait for their turn. */
  private workAhead(index: number): void {
    const { items, runLocally: here } = this.batch;
    const warnings: Warning[] = [];
    const result = runWithHooks({ warn: (warning) => warnings.push(warning) }, () =>
      tryCompute(() => here(items[index])),
    );
    this.finished.set(index, result instanceof SsmError ? undefined : { result, warnings });
  }
}

export interface PoolOptions {
  /** What a helper runs. */
  readonly script: string;
  readonly cores?: number;
  /** A helper starts for each such stretch of work that could be shared, done lately or in sight. */
  readonly msPerHelper?: number;
  /** A batch that is shorter is not worth the messages. */
  readonly shortestMs?: number;
}

/** A helper takes about 50 ms to start, and as long again to reach full speed. */
const MS_PER_HELPER = 300;
const MIN_MS = 4;
/** WebAssembly never gives memory back, so helpers that have nothing to do are ended. */
const IDLE_MS = 5000;

/** By job, the milliseconds that an item last took in this thread. */
const getItemDurations = memoize((_shared: object) => new Map<string, number>());

export class HelperPool implements ThreadPool {
  private helpers: Worker[] = [];
  private recentMs = 0;
  private failed = false;
  private idle?: NodeJS.Timeout;

  constructor(private readonly options: PoolOptions) {}

  get size(): number {
    return this.helpers.length;
  }

  *run<Shared extends object, Item, Result>(
    batch: Batch<Shared, Item, Result>,
    maxHelperCount: number,
  ): Generator<Result> {
    const { job, items } = batch;
    const itemDurations = getItemDurations(batch.shared);
    const here = (item: Item): Result => {
      const start = performance.now();
      const result = batch.runLocally(item);
      itemDurations.set(job.name, performance.now() - start);
      this.recentMs += performance.now() - start;
      return result;
    };
    this.idle = this.idle?.refresh() ?? setTimeout(() => this.stop(), IDLE_MS).unref();
    let shared: SharedBatch<Shared, Item, Result> | undefined;
    let offered = 0;
    try {
      for (let index = 0; index < items.length; index++) {
        const [itemDurationMs, left] = [
          itemDurations.get(job.name) ?? batch.estimatedMsPerItem ?? 0,
          items.length - index,
        ];
        for (const helper of this.acquireHelpers(itemDurationMs * left, Math.min(maxHelperCount, left) - 1).slice(
          offered,
        )) {
          (shared ??= new SharedBatch({ ...batch, runLocally: here }, index, itemDurationMs)).offerTo(helper);
          offered++;
        }
        yield shared ? shared.result(index) : here(items[index]);
      }
    } finally {
      shared?.close();
    }
  }

  stop(): void {
    clearTimeout(this.idle);
    for (const helper of this.helpers) void helper.terminate();
    [this.helpers, this.recentMs, this.idle] = [[], 0, undefined];
  }

  /** For work that would take this thread so long. */
  private acquireHelpers(ms: number, maxHelperCount: number): Worker[] {
    const { msPerHelper = MS_PER_HELPER, shortestMs = MIN_MS } = this.options;
    if (ms < shortestMs) return [];
    const helperCount = Math.min(
      maxHelperCount,
      msPerHelper > 0 ? Math.floor((this.recentMs + ms) / msPerHelper) : maxHelperCount,
    );
    if (this.size < helperCount && !this.failed)
      this.grow(Math.min(helperCount, (this.options.cores ?? availableParallelism()) - 1));
    return this.helpers.slice(0, maxHelperCount);
  }

  private grow(size: number): void {
    try {
      while (this.size < size) {
        // The caller's own flags, such as --inspect or a loader, are not meant for a helper.
        const helper = new Worker(this.options.script, { execArgv: [] });
        helper.on("error", () => {
          this.failed = true;
          this.stop();
        });
        helper.unref();
        this.helpers.push(helper);
      }
    } catch {
      // Node's permission model, or the system, allows no thread.
      this.failed = true;
    }
  }
}

/** Lets the core use threads, if their script lies beside this bundle. None starts until there is work for it. */
export function installThreadPool(): void {
  const script = typeof __dirname === "string" && join(__dirname, "thread.js");
  if (script && existsSync(script)) setThreadPool(new HelperPool({ script }));
}
