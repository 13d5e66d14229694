// What the server's main thread and its worker say to each other.
import type { Settings } from "../../../protocol/settings";
import type { Status } from "../../../protocol/status";
import type { Phase } from "../../checks/check";
import type { Diagnostic } from "../../checks/codes";
import type { Facts } from "../../features/annotations";
import type { DiskOptions } from "../../host/disk";
import type { FileStamp } from "../../runtime/outcome";

/** Places in the shared Int32Array, which either side can read while the other is busy. */
export const SHARED_STATE_INDEX = {
  /** Raised with each message that may make the running work stale. */
  interrupts: 0,
  /** The value of `interrupts` that the worker last saw. */
  acknowledged: 1,
  /** The `revision` and the statement being worked on, or −1: where to report a worker crash. */
  revision: 2,
  step: 3,
  length: 4,
} as const;

export interface Configuration {
  readonly settings: Settings;
  readonly disk: DiskOptions;
}

export interface Snapshot {
  readonly uri: string;
  readonly path?: string;
  /** From `getCanonicalPath`: a `load` of this file reads `text`. */
  readonly canonicalPath?: string;
  /** The user stopped the work on this text, so no task gets more than its first turn. */
  readonly isStopped: boolean;
  /** Unique across documents. */
  readonly revision: number;
  readonly text: string;
  /** Statements, by their text, that killed a worker, each with the message to show instead. */
  readonly rejectedStatements: ReadonlyMap<string, string>;
}

export interface Request {
  readonly id: number;
  readonly uri: string;
  readonly method: string;
  readonly params: unknown;
  /** Served before the other queued requests. */
  readonly urgent: boolean;
}

export type ToWorker =
  | ({ readonly type: "configure" } & Configuration)
  | ({ readonly type: "open" } & Snapshot)
  | { readonly type: "close"; readonly uri: string }
  | ({ readonly type: "request" } & Request)
  | { readonly type: "cancel"; readonly id: number }
  | { readonly type: "stop" };

export interface StatementReport {
  readonly step: number;
  readonly phase: Phase;
  readonly diagnostics: readonly Diagnostic[];
  readonly facts?: Facts;
  /** The files that it read. */
  readonly files?: readonly FileStamp[];
}

export interface Report {
  readonly uri: string;
  readonly revision: number;
  readonly steps: readonly StatementReport[];
  /** Nothing more will come for this revision. */
  readonly done: boolean;
  /** A panel view with placeholders has been sent, and a statement has finished or been stopped since. */
  readonly outdatesView: boolean;
  /** How many statements the cache could not serve so far. */
  readonly computed: number;
}

export type FromWorker =
  | ({ readonly type: "report" } & Report)
  | ({ readonly type: "status" } & Status)
  | { readonly type: "partial"; readonly id: number; readonly value: unknown }
  | { readonly type: "reply"; readonly id: number; readonly value?: unknown; readonly error?: string };
