// The open documents and the settings, synchronized with the worker.
import { Emitter, TextDocuments, type Connection } from "vscode-languageserver";
import { TextDocument } from "vscode-languageserver-textdocument";
import type { Settings } from "../../protocol/settings";
import type { Status } from "../../protocol/status";
import { BufferedDisk, type DiskOptions } from "../host/disk";
import { applyLimits, LIMIT_SETTINGS } from "../host/limits";
import type { FileStamp } from "../runtime/outcome";
import { Document } from "./document";
import { WorkerClient, type RequestOptions, type WorkerCrash, type WorkerResponse } from "./worker-client";
import type { Configuration, Report } from "./worker/messages";
import type { Requests } from "./worker/requests";

const getEntries = (value: unknown): [string, unknown][] =>
  typeof value === "object" && value ? Object.entries(value) : [];

/** Users type settings by hand, so whatever is missing or malformed takes its default. */
export function readSettings(section: unknown): Settings {
  const values = new Map(getEntries(section));
  const severity = getEntries(values.get("severity")).filter(
    (entry): entry is [string, string] => typeof entry[1] === "string",
  );
  const limits = getEntries(values.get("limits")).filter(
    (entry): entry is [string, number] =>
      Object.hasOwn(LIMIT_SETTINGS, entry[0]) && typeof entry[1] === "number" && entry[1] > 0,
  );
  return {
    severity: Object.fromEntries(severity),
    limits: Object.fromEntries(limits),
    frequencyUnit: values.get("frequencyUnit") === "Hz" ? "Hz" : "rad/s",
    inlayHints: values.get("inlayHints") !== false,
    codeLens: values.get("codeLens") !== false,
  };
}

/** The pause in typing after which a document is analysed. */
export const DEBOUNCE_MS = 120;
/** Polling, unlike an editor's watcher, also sees files outside the workspace and files that do not exist yet. */
const FILE_POLL_MS = 700;

export class Workspace {
  private readonly revised = new Emitter<Document>();
  private readonly reported = new Emitter<Document>();
  private readonly viewOutdated = new Emitter<Document>();
  private readonly closed = new Emitter<Document>();
  private readonly status = new Emitter<Status>();
  /** The worker has been given a new revision: after an edit, or a change of settings or of a loaded file. */
  readonly onRevised = this.revised.event;
  /** New results have come from the worker. */
  readonly onReported = this.reported.event;
  /** A statement that a panel view showed as unfinished has finished, or was stopped. */
  readonly onViewOutdated = this.viewOutdated.event;
  readonly onClosed = this.closed.event;
  readonly onStatus = this.status.event;

  /** The directories that the editor has open. */
  directories: readonly string[] = [];

  private readonly documents = new Map<string, Document>();
  /** Changed since the worker last got them. They are sent together, because one may load another. */
  private readonly unsent = new Set<Document>();
  private debounceTimer?: NodeJS.Timeout;
  private configuration: Configuration = { settings: readSettings(undefined), disk: {} };
  private readonly worker: WorkerClient;
  private isWorkerConfigured = false;

  constructor(connection: Connection) {
    this.worker = new WorkerClient({
      report: (report) => this.handleMessage(report),
      status: (status) => this.status.fire(status),
      onCrash: (crash) => this.recover(crash),
      log: (message) => connection.console.error(message),
    });
    const texts = new TextDocuments(TextDocument);
    texts.onDidChangeContent(({ document: text }) => {
      const known = this.documents.get(text.uri);
      const document = known ?? new Document(text);
      this.documents.set(text.uri, document);
      if (known) this.schedule(document);
      else this.send(document);
      this.checkLoadedFiles();
    });
    texts.onDidClose(({ document }) => this.close(document.uri));
    texts.listen(connection);
    setInterval(() => this.checkLoadedFiles(), FILE_POLL_MS).unref();
  }

  get settings(): Settings {
    return this.configuration.settings;
  }

  get disk(): DiskOptions {
    return this.configuration.disk;
  }

  get(uri: string): Document | undefined {
    return this.documents.get(uri);
  }

  findByCanonicalPath(path: string): Document | undefined {
    return this.all().find(({ canonicalPath }) => canonicalPath === path);
  }

  createDisk(): BufferedDisk {
    return new BufferedDisk(this.disk, (path) => this.findByCanonicalPath(path)?.text.getText());
  }

  all(): Document[] {
    return [...this.documents.values()];
  }

  configure(change: Partial<Configuration>): void {
    const serializeLimits = (): string => JSON.stringify([this.settings.limits, this.disk]);
    const previousLimits = serializeLimits();
    this.configuration = { ...this.configuration, ...change };
    this.isWorkerConfigured = false;
    applyLimits(this.settings.limits);
    if (serializeLimits() !== previousLimits) for (const document of this.all()) document.reconsider();
    this.configureWorker();
  }

  /** Asks the worker about a document's present text. */
  sendRequest<Method extends keyof Requests>(
    document: Document,
    method: Method,
    params: Parameters<Requests[Method]>[1],
    options?: RequestOptions,
  ): Promise<WorkerResponse<Method>> {
    this.configureWorker();
    if (!document.isSent) this.sendUnsent();
    return this.worker.sendRequest(document.uri, method, params, options);
  }

  stop(): void {
    for (const document of this.all()) document.stop();
    if (this.isWorkerConfigured) this.worker.post({ type: "stop" });
  }

  private schedule(document: Document): void {
    this.unsent.add(document);
    clearTimeout(this.debounceTimer);
    this.debounceTimer = setTimeout(() => this.sendUnsent(), DEBOUNCE_MS);
  }

  private sendUnsent(): void {
    this.checkLoadedFiles();
    for (const document of this.unsent) this.send(document);
  }

  /** Tells a new or reconfigured worker all it needs. True when that was necessary. */
  private configureWorker(): boolean {
    if (this.isWorkerConfigured) return false;
    this.isWorkerConfigured = true;
    this.worker.post({ type: "configure", ...this.configuration });
    for (const document of this.all()) this.send(document);
    return true;
  }

  private send(document: Document): void {
    if (this.configureWorker()) return;
    this.unsent.delete(document);
    this.worker.post({ type: "open", ...document.snapshot() });
    this.revised.fire(document);
  }

  private close(uri: string): void {
    const document = this.documents.get(uri);
    if (!document) return;
    this.unsent.delete(document);
    this.documents.delete(uri);
    if (this.isWorkerConfigured) this.worker.post({ type: "close", uri });
    this.checkLoadedFiles();
    this.closed.fire(document);
  }

  private handleMessage(report: Report): void {
    const document = this.documents.get(report.uri);
    if (!document?.accept(report)) return;
    // A file may have changed while the statement that loads it was running.
    if (report.steps.some(({ files }) => files?.length)) this.checkLoadedFiles();
    if (!document.isSent) return;
    this.reported.fire(document);
    if (report.outdatesView) this.viewOutdated.fire(document);
  }

  /** Schedules the documents whose results came from a file or a buffer that has changed since. */
  private checkLoadedFiles(): void {
    const disk = this.createDisk();
    const stamps = new Map<string, string>();
    const hasChanged = ({ path, stamp }: FileStamp): boolean => {
      if (!stamps.has(path)) stamps.set(path, disk.stamp(path));
      return stamps.get(path) !== stamp;
    };
    for (const document of this.all()) if (document.invalidateFiles(hasChanged)) this.schedule(document);
  }

  /** A death that no statement explains would only repeat, so then the next edit starts the new worker. */
  private recover(crash: WorkerCrash | undefined): void {
    this.isWorkerConfigured = false;
    const message = `computing this ${crash?.reason}; change it to try again`;
    const isExplained =
      !crash || this.all().some((document) => document.rejectStatement(crash.revision, crash.step, message));
    if (isExplained) this.configureWorker();
  }
}
