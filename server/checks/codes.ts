// The diagnostic codes. They are part of the public interface.
import type { Fix, Span } from "../../grammar/tree";

type Severity = "error" | "warning" | "info" | "hint";

export const CODES = {
  syntax: { severity: "error", meaning: "The source cannot be parsed." },
  "unknown-name": { severity: "error", meaning: "A name is not defined above its use." },
  redefined: { severity: "error", meaning: "A name is defined a second time." },
  shape: { severity: "error", meaning: "Sizes do not fit." },
  argument: { severity: "error", meaning: "A value is wrong, or of the wrong kind." },
  file: { severity: "error", meaning: "A file is missing, damaged or not allowed." },
  limit: { severity: "error", meaning: "The work is too large or takes too long." },
  numeric: { severity: "error", meaning: "A valid question has no answer." },
  requirement: { severity: "error", meaning: "A `require` does not hold." },
  internal: { severity: "error", meaning: "SSM itself failed." },
  unstable: { severity: "warning", meaning: "A system has an unstable mode." },
  marginal: { severity: "warning", meaning: "A system has an undamped oscillation, or a closed loop does not settle." },
  uncontrollable: { severity: "warning", meaning: "A system has an uncontrollable mode." },
  unobservable: { severity: "warning", meaning: "No output shows one of a system's modes." },
  "hidden-unstable": {
    severity: "warning",
    meaning: "An unstable mode is cancelled, so it is missing from the response.",
  },
  improper: { severity: "warning", meaning: "A system's gain grows without bound at high frequency." },
  "ill-conditioned": { severity: "warning", meaning: "A result may have lost most of its digits." },
  "not-converged": { severity: "warning", meaning: "An iteration stopped before it reached its tolerance." },
  "data-quality": {
    severity: "warning",
    meaning: "Measured data have missing inputs, an offset that biases a model, or a first row that may be a header.",
  },
  "poor-fit": { severity: "warning", meaning: "An estimate predicts one step ahead, but simulates poorly." },
  "not-equilibrium": { severity: "warning", meaning: "A model is linearised at a point that is not an equilibrium." },
  windup: { severity: "warning", meaning: "A controller with an integrator drives a saturation with no anti-windup." },
  "non-minimum-phase": { severity: "info", meaning: "A system has a zero in the unstable region." },
  reducible: { severity: "info", meaning: "A model of half the order or less is within 1 % of a system's peak gain." },
  "not-checked": { severity: "info", meaning: "A check on a system could not be completed." },
  "nested-rows": { severity: "hint", meaning: "`[[1, 2], [3, 4]]` is one row here, not the two that it is in NumPy." },
} as const satisfies Record<string, { severity: Severity; meaning: string }>;

export type Code = keyof typeof CODES;

export interface Diagnostic extends Span {
  readonly code: Code;
  readonly severity: Severity;
  /** Plain text; names stand in backquotes. */
  readonly message: string;
  readonly fixes?: readonly Fix[];
  /** Another location that explains this one. */
  readonly related?: Span;
}

export function createDiagnostic(
  code: Code,
  { start, end }: Span,
  message: string,
  fixes?: readonly Fix[],
): Diagnostic {
  return { code, severity: CODES[code].severity, start, end, message, ...(fixes?.length ? { fixes } : {}) };
}

export const compareByOffset = (a: Diagnostic, b: Diagnostic): number => a.start - b.start;
