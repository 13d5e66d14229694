// The main thread's hold on the worker: it posts, interrupts, and replaces a worker that dies or stops listening.
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import type { CancellationToken } from "vscode-languageserver";
import type { Status } from "../../protocol/status";
import { SHARED_STATE_INDEX, type FromWorker, type Report, type ToWorker } from "./worker/messages";
import type { Requests } from "./worker/requests";

/** How long work may ignore an interrupt before the worker, and with it the cache, is given up. */
const INTERRUPT_TIMEOUT_MS = 10_000;
/** Deeply nested text needs more than a worker's default. */
const STACK_MB = 16;

export interface WorkerCrash {
  readonly revision: number;
  readonly step: number;
  readonly reason: string;
}

export interface WorkerListener {
  report(report: Report): void;
  status(status: Status): void;
  /** The worker is gone, and the next one knows nothing. */
  onCrash(crash: WorkerCrash | undefined): void;
  log(message: string): void;
}

export interface RequestOptions {
  readonly token?: CancellationToken;
  /** Served before the other queued requests. */
  readonly urgent?: boolean;
  onPartial?(value: unknown): void;
}

export type WorkerResponse<Method extends keyof Requests> = ReturnType<Requests[Method]> | undefined;

export class WorkerClient {
  private running?: { readonly worker: Worker; readonly shared: Int32Array };
  private readonly waiting = new Map<number, RequestOptions & { settle(value: unknown): void }>();
  private lastId = 0;
  private watchdog?: NodeJS.Timeout;

  constructor(private readonly listener: WorkerListener) {}

  post(message: ToWorker): void {
    const { worker, shared } = (this.running ??= this.start());
    worker.postMessage(message);
    const raised = Atomics.add(shared, SHARED_STATE_INDEX.interrupts, 1) + 1;
    if (message.type !== "open" && message.type !== "stop") return;
    this.watchdog ??= setTimeout(() => {
      this.watchdog = undefined;
      const isUnresponsive =
        Atomics.load(shared, SHARED_STATE_INDEX.acknowledged) < raised &&
        Atomics.load(shared, SHARED_STATE_INDEX.step) >= 0;
      if (isUnresponsive) this.replace(worker, undefined);
    }, INTERRUPT_TIMEOUT_MS).unref();
  }

  /** `undefined` when the request was cancelled, overtaken by an edit, or failed. */
  sendRequest<Method extends keyof Requests>(
    uri: string,
    method: Method,
    params: Parameters<Requests[Method]>[1],
    options: RequestOptions = {},
  ): Promise<WorkerResponse<Method>> {
    const id = ++this.lastId;
    return new Promise((resolve) => {
      const cancellation = options.token?.onCancellationRequested(() => this.post({ type: "cancel", id }));
      const settle = (value: unknown): void => {
        cancellation?.dispose();
        this.waiting.delete(id);
        resolve(value as WorkerResponse<Method>);
      };
      this.waiting.set(id, { ...options, settle });
      this.post({ type: "request", id, uri, method, params, urgent: options.urgent ?? false });
    });
  }

  private start(): { worker: Worker; shared: Int32Array } {
    const shared = new Int32Array(new SharedArrayBuffer(4 * SHARED_STATE_INDEX.length));
    shared[SHARED_STATE_INDEX.step] = -1;
    const options = { workerData: shared.buffer, resourceLimits: { stackSizeMb: STACK_MB } };
    const worker = new Worker(join(__dirname, "worker.js"), options);
    worker.on("message", (message: FromWorker) => this.handleMessage(message));
    worker.on("error", (error: NodeJS.ErrnoException) => {
      this.listener.log(`The worker failed: ${error.stack}`);
      const reason = error.code === "ERR_WORKER_OUT_OF_MEMORY" ? "ran out of memory" : `failed (${error.message})`;
      this.replace(worker, {
        revision: shared[SHARED_STATE_INDEX.revision],
        step: shared[SHARED_STATE_INDEX.step],
        reason,
      });
    });
    worker.unref();
    return { worker, shared };
  }

  private handleMessage(message: FromWorker): void {
    if (message.type === "report") return this.listener.report(message);
    if (message.type === "status") return this.listener.status({ task: message.task, fraction: message.fraction });
    const pendingRequest = this.waiting.get(message.id);
    if (message.type === "partial") return pendingRequest?.onPartial?.(message.value);
    if (message.error) this.listener.log(message.error);
    pendingRequest?.settle(message.value);
  }

  private replace(worker: Worker, crash: WorkerCrash | undefined): void {
    if (this.running?.worker !== worker) return;
    this.running = undefined;
    void worker.terminate();
    for (const pendingRequest of [...this.waiting.values()]) pendingRequest.settle(undefined);
    this.listener.status({});
    this.listener.onCrash(crash);
  }
}
