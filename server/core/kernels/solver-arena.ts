// Arrays that live in the kernels' memory through a long iteration, so that its loops run there and copy nothing.
import { SsmError } from "../base/errors";
import { registerAmbientState } from "../base/suspension";
import type { Kernels, Vector } from "./exports";
import { instantiateKernels } from "./instance";

type NumericArray = Float64Array | Int32Array;

/** Pages cost nothing until they are written, so the capacity may be generous. */
const MAX_BYTES = 2 ** 30;

/** An instance of its own whose memory never grows, so that arrays in it stay valid. */
class ArenaInstance {
  readonly kernels: Kernels = instantiateKernels();
  readonly start: number;
  /** The memory of a new instance is all zeros, so only what lies below this need be cleared. */
  written: number;

  constructor(readonly bytes: number) {
    this.written = this.start = this.kernels.allocate(BigInt(bytes));
  }
}

/** The arrays of one solve. They are overwritten by the next, so none may outlive `withSolverArena`. */
export class SolverArena {
  readonly kernels: Kernels;
  private readonly buffer: ArrayBuffer;
  private readonly copies = new Map<NumericArray, number | undefined>();
  private top: number;

  constructor(private readonly instance: ArenaInstance) {
    [this.kernels, this.buffer, this.top] = [instance.kernels, instance.kernels.memory.buffer, instance.start];
  }

  /** Undefined once the capacity is exhausted. */
  zeros(length: number): Float64Array | undefined {
    const { written } = this.instance;
    const address = this.reserve(8 * length);
    if (address === undefined) return undefined;
    const array = new Float64Array(this.buffer, address, length);
    return address < written ? array.fill(0) : array;
  }

  holds(...arrays: Float64Array[]): boolean {
    return arrays.every(({ buffer }) => buffer === this.buffer);
  }

  /** The address of a copy, made once, of an array that never changes. */
  copyOf(array: NumericArray): number | undefined {
    if (!this.copies.has(array)) {
      const address = this.reserve(array.byteLength);
      const bytes = new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
      if (address !== undefined) new Uint8Array(this.buffer).set(bytes, address);
      this.copies.set(array, address);
    }
    return this.copies.get(array);
  }

  private reserve(bytes: number): number | undefined {
    const address = 64 * Math.ceil(this.top / 64);
    if (address + bytes > this.instance.start + this.instance.bytes) return undefined;
    this.top = address + bytes;
    this.instance.written = Math.max(this.instance.written, this.top);
    return address;
  }
}

export const getAddress = (array: Float64Array): Vector => array.byteOffset as Vector;

let current: SolverArena | undefined;
registerAmbientState(
  () => current,
  (value) => (current = value),
);

export const getSolverArena = (): SolverArena | undefined => current;

/** Touching fresh pages costs as much as dozens of steps, so an instance is reused until it is collected. Solves may nest. */
const idleInstances: WeakRef<ArenaInstance>[] = [];

function acquireInstance(bytes: number): ArenaInstance | undefined {
  const last = idleInstances.pop()?.deref();
  try {
    return last && last.bytes >= bytes ? last : new ArenaInstance(bytes);
  } catch (error) {
    if (error instanceof SsmError) return undefined;
    throw error;
  }
}

function runInArena<T>(arena: SolverArena | undefined, work: () => T): T {
  const outer = current;
  current = arena;
  try {
    return work();
  } finally {
    current = outer;
  }
}

/** Runs `work` in an arena for `elementCount` doubles. If that cannot be allocated, it runs on ordinary arrays. */
export function withSolverArena<T>(elementCount: number, work: () => T): T {
  const instance = acquireInstance(Math.min(MAX_BYTES, 8 * elementCount));
  try {
    return runInArena(instance && new SolverArena(instance), work);
  } finally {
    if (instance) idleInstances.push(new WeakRef(instance));
  }
}

/** For a call out of a solve, which may keep the arrays that it makes. */
export const runOutsideArena = <T>(work: () => T): T => runInArena(undefined, work);
