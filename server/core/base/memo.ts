import { emitNote, withNotes } from "./execution-context";

const memoTables = new WeakMap<object, Map<unknown, unknown>>();

export interface Memoized<Owner, Result> {
  (owner: Owner): Result;
  /** Whether the result is there already, so that a shortcut around it would gain nothing. */
  isCached(owner: Owner): boolean;
}

/**
 * Makes a function of one immutable object compute once per object. This is how a system factors once:
 * `const getSchur = memoize((system: Realization) => schur(system.A))`. The result lives as long as the object.
 */
export function memoize<Owner extends object, Result>(compute: (owner: Owner) => Result): Memoized<Owner, Result> {
  const memoized = (owner: Owner): Result => {
    let results = memoTables.get(owner);
    if (!results) memoTables.set(owner, (results = new Map()));
    let result = results.get(compute) as Result;
    if (result === undefined && !results.has(compute)) results.set(compute, (result = compute(owner)));
    return result;
  };
  memoized.isCached = (owner: Owner): boolean => memoTables.get(owner)?.has(compute) ?? false;
  return memoized;
}

/** `memoize` for work that leaves notes: every caller gets them, not only the first. */
export function memoizeWithNotes<Owner extends object, Result>(
  compute: (owner: Owner) => Result,
): (owner: Owner) => Result {
  const memoized = memoize((owner: Owner) => withNotes(() => compute(owner)));
  return (owner) => {
    const { result, notes } = memoized(owner);
    notes.forEach(emitNote);
    return result;
  };
}

/** The memoized results of `owner`, for estimating its size in a cache. */
export function getMemoizedValues(owner: object): Iterable<unknown> {
  return memoTables.get(owner)?.values() ?? [];
}

/** Computes on the first call. A computation that throws, as a cancelled one does, is tried again. */
export function lazy<T>(compute: () => T): () => T {
  let result: { value: T } | undefined;
  return () => (result ??= { value: compute() }).value;
}
