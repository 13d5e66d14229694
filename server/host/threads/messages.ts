// Messages between the pool and its helper threads. Structured cloning drops prototypes, so they are restored.
import type { MessagePort } from "node:worker_threads";
import type { Warning } from "../../core/base/execution-context";
import type { Limits } from "../../core/base/limits";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { SparseMatrix } from "../../core/sparse/sparse-matrix";

/** Places in a batch's shared Int32Array. */
export const BATCH_STATE_INDEX = {
  /** The first item that no thread has taken. */
  next: 0,
  /** How many replies have been posted. */
  replies: 1,
  /** No further items are requested. */
  closed: 2,
  length: 3,
} as const;

export interface BatchRequest {
  readonly job: string;
  /** Tells one `shared` from another. */
  readonly sharedId: number;
  readonly shared: object;
  readonly items: readonly unknown[];
  readonly limits: Limits;
  readonly batchState: Int32Array;
  /** For the replies. */
  readonly port: MessagePort;
}

export interface ItemResult<Result = unknown> {
  readonly result: Result;
  readonly warnings: readonly Warning[];
}

export interface Reply {
  readonly index: number;
  /** Absent after an error. The caller then meets that error itself, with its class and in its turn. */
  readonly done?: ItemResult;
}

/** The index of an item that is now this thread's to do, if one is left. */
export function claimNextItem(batchState: Int32Array, items: number): number | undefined {
  const index = Atomics.add(batchState, BATCH_STATE_INDEX.next, 1);
  return index < items ? index : undefined;
}

type Numbers = Float64Array | Int32Array;

const CLASSES = new Map<unknown, object>([
  ["matrix", Matrix.prototype],
  ["complex", ComplexMatrix.prototype],
  ["sparse", SparseMatrix.prototype],
]);

/** A copy with each typed array replaced, and each matrix of its class. */
function mapTypedArrays(value: unknown, replace: (array: Numbers) => Numbers): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (ArrayBuffer.isView(value)) return replace(value as Numbers);
  if (Array.isArray(value)) return value.map((entry) => mapTypedArrays(entry, replace));
  const copy = Object.create(CLASSES.get((value as { kind?: unknown }).kind) ?? Object.prototype);
  for (const [key, field] of Object.entries(value)) copy[key] = mapTypedArrays(field, replace);
  return copy;
}

export const restorePrototypes = <T>(value: T): T => mapTypedArrays(value, (array) => array) as T;

/** Arrays that several jobs need are copied once. */
const sharedCopies = new WeakMap<Numbers, Numbers>();

function getSharedCopy(array: Numbers): Numbers {
  if (array.buffer instanceof SharedArrayBuffer) return array;
  let copy = sharedCopies.get(array);
  if (!copy) {
    const OfItsType = array.constructor as new (buffer: SharedArrayBuffer) => Numbers;
    sharedCopies.set(array, (copy = new OfItsType(new SharedArrayBuffer(array.byteLength))));
    copy.set(array);
  }
  return copy;
}

/** A copy that any number of threads can read without a copy of their own. */
export const copyToSharedMemory = <T>(value: T): T => mapTypedArrays(value, getSharedCopy) as T;

/** Those that a message can move instead of copying. */
export function findTransferableBuffers(value: unknown): ArrayBuffer[] {
  const buffers = new Set<ArrayBuffer>();
  mapTypedArrays(value, (array) => {
    if (array.buffer instanceof ArrayBuffer) buffers.add(array.buffer);
    return array;
  });
  return [...buffers];
}
