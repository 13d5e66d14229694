// Batches of independent items, distributed over the host's thread pool. Results equal those of a single thread.
import { limits } from "./limits";

/**
 * Work that another thread can do; server/host/threads/jobs.ts lists each. What crosses between threads is plain data,
 * typed arrays and matrices. The arrays of a result are moved, so they must be its own.
 */
export interface Job<Shared extends object, Item, Result> {
  readonly name: string;
  /** Runs in the other thread, once for each `shared`, which it must not change. */
  prepare(shared: Shared): (item: Item) => Result;
}

export interface Batch<Shared extends object, Item, Result> {
  readonly job: Job<Shared, Item, Result>;
  /** What all items need. Its arrays are copied to shared memory once, so give the same object each time. */
  readonly shared: Shared;
  readonly items: readonly Item[];
  /** The same work in this thread. */
  runLocally(item: Item): Result;
  /** The numbers that one item holds while it is worked on. All threads together stay within `matrixElements`. */
  readonly elementsPerItem: number;
  /** Lets helpers take part from the start. Otherwise this thread first times an item. */
  readonly estimatedMsPerItem?: number;
}

export interface ThreadPool {
  /** @param maxThreadCount How many threads may work at once, this one included; at least 2. */
  run<Shared extends object, Item, Result>(
    batch: Batch<Shared, Item, Result>,
    maxThreadCount: number,
  ): Iterable<Result>;
}

let pool: ThreadPool | undefined;

/** For the host. Without a pool, all work is done in turn. */
export function setThreadPool(threadPool: ThreadPool | undefined): void {
  pool = threadPool;
}

export const canUseThreads = (): boolean => pool !== undefined && limits.threads >= 2;

/** How many things of this many numbers fit in the limit together; at least one. */
export const countWithinAllocationLimit = (elementsPerItem: number): number =>
  Math.max(1, Math.floor(limits.matrixElements / elementsPerItem));

/** The results, warnings and first error, in the order of the items. Leaving the loop early stops the other threads. */
export function* runBatch<Shared extends object, Item, Result>(batch: Batch<Shared, Item, Result>): Generator<Result> {
  const maxThreadCount = Math.min(
    Math.floor(limits.threads),
    batch.items.length,
    countWithinAllocationLimit(batch.elementsPerItem),
  );
  if (pool && maxThreadCount > 1) yield* pool.run(batch, maxThreadCount);
  else for (const item of batch.items) yield batch.runLocally(item);
}
