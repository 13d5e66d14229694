// The `ssm` section of the user's settings, and what a client says when it starts the server.

export interface Settings {
  /** By diagnostic code: "error", "warning", "info", "hint" or "off". */
  readonly severity: Readonly<Record<string, string>>;
  /** By the names in the manual; one that is absent has its default. */
  readonly limits: Readonly<Record<string, number>>;
  readonly frequencyUnit: "rad/s" | "Hz";
  readonly inlayHints: boolean;
  readonly codeLens: boolean;
}

export interface InitializationOptions {
  /** When false, `load` reads only inside the workspace. */
  readonly trusted?: boolean;
  /** Set by our own client, which has the panel and shows `ssm/status`. Others get standard work-done progress. */
  readonly isExtension?: boolean;
  readonly settings?: unknown;
}

/** Notification from the client, with `{ dark: boolean }`: figures in hovers cannot adapt by themselves. */
export const THEME_NOTIFICATION = "ssm/theme";
