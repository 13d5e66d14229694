// Suspends a computation at a cancellation check, so that unrelated work can run on top of it in the same thread.

/** Each resets one module variable, and returns the function that restores it. */
const resetters: (() => () => void)[] = [];
let suspendedMs = 0;
let suspensionDepth = 0;

/** The number of suspended computations. A shared value keeps one set of scratch buffers per depth. */
export const getSuspensionDepth = (): number => suspensionDepth;

/**
 * Registers a module variable that belongs to the running computation. Its value at registration is the one that
 * work inside `runSuspended` starts with. Every variable that is live across a cancellation check must be registered.
 */
export function registerAmbientState<T>(getValue: () => T, setValue: (value: T) => void): void {
  const initialValue = getValue();
  resetters.push(() => {
    const savedValue = getValue();
    setValue(initialValue);
    return () => setValue(savedValue);
  });
}

/** A clock in milliseconds for time limits. It does not advance while the calling computation is suspended. */
export const getActiveTime = (): number => performance.now() - suspendedMs;

/** Runs `work` with fresh ambient state, then restores that of the calling computation. */
export function runSuspended(work: () => void): void {
  const activeTime = getActiveTime();
  const restorers = resetters.map((reset) => reset());
  suspensionDepth++;
  try {
    work();
  } finally {
    suspensionDepth--;
    for (const restore of restorers) restore();
    suspendedMs = performance.now() - activeTime;
  }
}
