// Cancellation, progress, warnings and events of the running computation, without a parameter in every signature.
import { registerAmbientState } from "./suspension";

export type WarningCode =
  "data-quality" | "ill-conditioned" | "not-converged" | "not-equilibrium" | "poor-fit" | "unstable";

/** A change to the named arguments of the call that raised a warning, which would resolve it. */
export interface SuggestedFix {
  readonly title: string;
  /** Option name to source text, such as `{ method: '"balanced"' }`. */
  readonly options: Readonly<Record<string, string>>;
  /** The option that an argument stands for when it is given at each position. */
  readonly positions?: readonly (string | undefined)[];
  /** Another function to call, and the options of the present call that it keeps. */
  readonly replacement?: { readonly name: string; readonly keptOptions: readonly string[] };
}

export interface Warning {
  readonly code: WarningCode;
  readonly message: string;
  readonly suggestedFixes?: readonly SuggestedFix[];
}

export interface ExecutionHooks {
  /** Throws to stop the work. */
  throwIfCancelled(): void;
  progress(task: string, fraction: number): void;
  warn(warning: Warning): void;
  note(text: string): void;
  /** Throws if `byteCount` more bytes exceed the memory limit. */
  reserveMemory(byteCount: number): void;
}

let activeHooks: ExecutionHooks = { throwIfCancelled() {}, progress() {}, warn() {}, note() {}, reserveMemory() {} };
registerAmbientState(
  () => activeHooks,
  (value) => (activeHooks = value),
);

/** Runs `work` with some hooks replaced; the others stay those of the caller. */
export function runWithHooks<T>(hooks: Partial<ExecutionHooks>, work: () => T): T {
  const outer = activeHooks;
  activeHooks = { ...outer, ...hooks };
  try {
    return work();
  } finally {
    activeHooks = outer;
  }
}

/** Lets an edit or the time limit stop the work. It reads the clock, so call it per sweep, not per entry. */
export function throwIfCancelled(): void {
  activeHooks.throwIfCancelled();
}

const OPERATIONS_PER_CANCELLATION_CHECK = 2 ** 18;
let pendingOperationCount = 0;

/** `throwIfCancelled` for inner loops: it checks once in OPERATIONS_PER_CANCELLATION_CHECK operations. */
export function countOperations(operationCount: number): void {
  if ((pendingOperationCount += operationCount) < OPERATIONS_PER_CANCELLATION_CHECK) return;
  pendingOperationCount = 0;
  activeHooks.throwIfCancelled();
}

const MIN_RESERVED_BYTES = 2 ** 20;

/** Call it before a large allocation. Smaller ones are noticed at a later cancellation check. */
export function reserveMemory(byteCount: number): void {
  if (byteCount >= MIN_RESERVED_BYTES) activeHooks.reserveMemory(byteCount);
}

/** Tells the user how far `task` has come, from 0 to 1. It also checks for cancellation. */
export function reportProgress(task: string, fraction: number): void {
  activeHooks.progress(task, fraction);
  activeHooks.throwIfCancelled();
}

/** Attaches a warning to the result of the running computation. */
export function emitWarning(code: WarningCode, message: string, suggestedFixes?: readonly SuggestedFix[]): void {
  activeHooks.warn({ code, message, suggestedFixes });
}

/** Runs trial work whose warnings the user should not see. */
export function suppressWarnings<T>(work: () => T): T {
  return runWithHooks({ warn() {} }, work);
}

/** Attaches an informational note on how the result was computed. */
export function emitNote(text: string): void {
  activeHooks.note(text);
}

/** Runs `work` and returns its distinct notes instead of emitting them. */
export function withNotes<T>(work: () => T): { readonly result: T; readonly notes: readonly string[] } {
  const notes = new Set<string>();
  const result = runWithHooks({ note: (text) => notes.add(text) }, work);
  return { result, notes: [...notes] };
}

/** Delivers events from inside a computation to its caller. Only the innermost listener receives them. */
export class EventChannel<Event> {
  private listener?: (event: Event) => void;

  constructor() {
    registerAmbientState(
      () => this.listener,
      (listener) => (this.listener = listener),
    );
  }

  get hasListener(): boolean {
    return this.listener !== undefined;
  }

  emit(event: Event): void {
    this.listener?.(event);
  }

  withListener<T>(listener: ((event: Event) => void) | undefined, work: () => T): T {
    const outer = this.listener;
    this.listener = listener;
    try {
      return work();
    } finally {
      this.listener = outer;
    }
  }
}
