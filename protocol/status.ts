/** Notification from the server while long work runs, and once more, with no `task`, when it has ended. */
export const STATUS_NOTIFICATION = "ssm/status";

export interface Status {
  readonly task?: string;
  /** From 0 to 1, when known. */
  readonly fraction?: number;
}

/** Notification from the client: drop all work until the next edit. */
export const STOP_NOTIFICATION = "ssm/stop";

/** Notification from the server: the diagnostics just published for this version are complete. */
export const SETTLED_NOTIFICATION = "ssm/settled";

export interface SettledParams {
  readonly uri: string;
  readonly version: number;
  /** How many statements had to be computed, the others coming from the cache. */
  readonly computed: number;
}
