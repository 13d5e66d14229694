// The cache of statement outcomes, and the budget that enforces `memoryMegabytes` on one evaluation and its files.
import { createLimitError, limits } from "../core/base/limits";
import { getMemoizedValues } from "../core/base/memo";
import { registerAmbientState } from "../core/base/suspension";
import type { Outcome } from "./outcome";

/** Results that no open document uses any more, kept for an undo or a slider on its way back. */
const SPARE_ENTRIES = 300;
const BYTES_PER_OBJECT = 64;

interface ObjectSet {
  has(object: object): boolean;
  add(object: object): unknown;
}

/**
 * The memory reachable from `root` and not yet in `seen`, with what has been memoized on the way.
 * @param maxItemCount Items of one array to follow. Each further item counts as 8 bytes, which gives a lower bound.
 */
function measureReachableBytes(root: unknown, seen: ObjectSet, maxItemCount = Infinity): number {
  let bytes = 0;
  const pending = [root];
  const visit = (item: unknown): void => {
    bytes += typeof item === "string" ? 2 * item.length : 8;
    if (typeof item === "object" && item !== null && !seen.has(item)) pending.push(item);
  };
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    if (typeof next !== "object" || next === null || seen.has(next)) continue;
    seen.add(next);
    bytes += BYTES_PER_OBJECT;
    if (ArrayBuffer.isView(next)) {
      if (!seen.has(next.buffer)) bytes += next.buffer.byteLength;
      seen.add(next.buffer);
      continue;
    }
    if (Array.isArray(next) && next.length > maxItemCount) {
      next.slice(0, maxItemCount).forEach(visit);
      bytes += 8 * (next.length - maxItemCount);
      continue;
    }
    for (const item of next instanceof Map || next instanceof Set ? next.values() : Object.values(next)) visit(item);
    for (const item of getMemoizedValues(next)) visit(item);
  }
  return bytes;
}

/** Outcomes by key, the least recently used first. */
export class Cache {
  private readonly entries = new Map<string, Outcome>();

  get size(): number {
    return this.entries.size;
  }

  get(key: string): Outcome | undefined {
    const outcome = this.entries.get(key);
    if (outcome) this.set(key, outcome);
    return outcome;
  }

  set(key: string, outcome: Outcome): void {
    this.entries.delete(key);
    this.entries.set(key, outcome);
  }

  clear(): void {
    this.entries.clear();
  }

  /**
   * Brings the cache within its bounds. It weighs afresh each time, because a system grows as it is factored.
   * @param live Outcomes that open documents hold anyway: they count, but dropping them would free nothing.
   */
  trim(live: ReadonlySet<Outcome>): void {
    const seen = new Set<object>();
    const estimateBytes = (outcome: Outcome): number =>
      outcome.files.reduce((sum, file) => sum + file.bytes, measureReachableBytes(outcome, seen));
    let remainingBytes = limits.cacheMegabytes * 2 ** 20;
    for (const outcome of live) remainingBytes -= estimateBytes(outcome);
    let spare = 0;
    for (const [key, outcome] of [...this.entries].reverse()) {
      if (live.has(outcome)) continue;
      if (++spare > SPARE_ENTRIES || (remainingBytes -= estimateBytes(outcome)) < 0) this.entries.delete(key);
    }
  }
}

/** The host's view of the array memory of this thread. */
export interface MemoryMeter {
  /** Includes garbage that has not been collected. */
  getUsedBytes(): number;
  collectGarbage(): void;
}

const MEGABYTE = 2 ** 20;
const POLL_INTERVAL_MS = 5;
/** Every edit weighs every value, and measured data has a matrix per frequency. The meter sees the other items. */
const MAX_WEIGHED_ITEM_COUNT = 256;
/** Growth of at least this many bytes separates two garbage collections, so that work near the limit still advances. */
const MIN_GROWTH_BYTES = 16 * MEGABYTE;

/**
 * Finished values are weighed, which gives a lower bound. Intermediate results and what closures hold are seen only
 * by the meter, whose reading is trusted after a garbage collection.
 */
export class MemoryBudget {
  /** An outcome computed while this count grew depends on the other statements, and must not be cached. */
  errorCount = 0;
  private readonly weighedObjects = new WeakSet<object>();
  private weighedBytes = 0;
  private meteredBytes = 0;
  private bytesAfterCollection = 0;
  private lastReading = 0;
  private nextPollTime = 0;
  /** The budget of the running computation. A suspended one is not charged for the work that runs meanwhile. */
  private static active?: MemoryBudget;

  static {
    registerAmbientState(() => MemoryBudget.active, MemoryBudget.activate);
  }

  private static activate(budget: MemoryBudget | undefined): void {
    MemoryBudget.active?.readMeter();
    if (budget !== MemoryBudget.active) budget?.readMeter();
    MemoryBudget.active = budget;
  }

  constructor(private readonly meter?: MemoryMeter) {}

  /** Runs `work` and attributes its allocations to this budget. Calls may nest. */
  track<T>(work: () => T): T {
    const previous = MemoryBudget.active;
    MemoryBudget.activate(this);
    try {
      return work();
    } finally {
      MemoryBudget.activate(previous);
    }
  }

  /** Throws a `limit` error if `byteCount` more bytes do not fit. */
  reserve(byteCount: number): void {
    const limitBytes = limits.memoryMegabytes * MEGABYTE;
    this.readMeter();
    if (this.meteredBytes + byteCount <= Math.max(limitBytes, this.bytesAfterCollection + MIN_GROWTH_BYTES)) return;
    this.meter?.collectGarbage();
    this.readMeter();
    if (this.meteredBytes + byteCount > limitBytes) throw this.createError(this.meteredBytes + byteCount);
    this.bytesAfterCollection = this.meteredBytes;
  }

  /** Throws a `limit` error if the limit has been passed. It is cheap enough for every checkpoint. */
  poll(now: number): void {
    if (now < this.nextPollTime) return;
    this.nextPollTime = now + POLL_INTERVAL_MS;
    this.reserve(0);
  }

  /** Adds the memory of a finished `outcome`, or throws a `limit` error if it does not fit. */
  retain(outcome: Outcome, isFromCache: boolean): void {
    const added = new Set<object>();
    const seen = {
      has: (object: object) => added.has(object) || this.weighedObjects.has(object),
      add: (object: object) => added.add(object),
    };
    const byteCount = measureReachableBytes(outcome, seen, MAX_WEIGHED_ITEM_COUNT);
    const totalBytes = this.weighedBytes + byteCount;
    if (totalBytes > limits.memoryMegabytes * MEGABYTE) throw this.createError(totalBytes);
    for (const object of added) this.weighedObjects.add(object);
    this.weighedBytes = totalBytes;
    if (isFromCache) this.meteredBytes += byteCount;
  }

  /** Growth outside `track` belongs to other documents or to the caller. */
  private readMeter(): void {
    const reading = this.meter?.getUsedBytes() ?? 0;
    const change = MemoryBudget.active === this ? reading - this.lastReading : Math.min(reading - this.lastReading, 0);
    this.meteredBytes = Math.max(Math.min(this.meteredBytes + change, reading), this.weighedBytes);
    this.bytesAfterCollection = Math.min(this.bytesAfterCollection, this.meteredBytes);
    this.lastReading = reading;
  }

  private createError(totalBytes: number): Error {
    this.errorCount++;
    const megabytes = Math.ceil(totalBytes / MEGABYTE);
    return createLimitError(`with this, the file's values need at least ${megabytes} MB of memory`, "memoryMegabytes");
  }
}
