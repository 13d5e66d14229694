// Instantiates the WebAssembly module on first use, and scopes allocations in it.
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { lazy } from "../base/memo";
import { registerAmbientState } from "../base/suspension";
import type { Kernels, View } from "./exports";
import { FUSED, PLAIN } from "./generated/binaries";
import { createProductJob, tryParallelProduct } from "./parallel-product";
import { getMemoryViews } from "./views";

/** WebAssembly memory cannot shrink, so an instance that has grown past this is dropped after use. */
const MAX_BYTES_KEPT = 64 * 2 ** 20;

const getCompiledModule = lazy(() => {
  const fused = Buffer.from(FUSED, "base64");
  const isFused = WebAssembly.validate(fused);
  return { isFused, module: new WebAssembly.Module(isFused ? fused : Buffer.from(PLAIN, "base64")) };
});

/** Whether the runtime has relaxed SIMD, so that the build with fused multiply-add is in use. */
export const usesFusedMultiplyAdd = (): boolean => getCompiledModule().isFused;

function throwOutOfMemory(bytes: number): never {
  throw new SsmError(
    "limit",
    `this computation needs at least ${Math.ceil(bytes / 2 ** 20)} MB of working memory, which cannot be ` +
      "allocated; use a smaller or a sparse model",
  );
}

export function instantiateKernels(): Kernels {
  try {
    const shareProduct = (factor: number, A: View, B: View, C: View, skipZeros: number): boolean =>
      tryParallelProduct(PRODUCT_JOB, kernels, factor, A, B, C, skipZeros !== 0);
    const kernels = new WebAssembly.Instance(getCompiledModule().module, {
      host: { throwIfCancelled, throwOutOfMemory, shareProduct },
    }).exports as unknown as Kernels;
    return kernels;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new SsmError("limit", `the numerical kernels could not reserve their memory (${error.message})`);
  }
}

let instance: Kernels | undefined;
registerAmbientState(
  () => instance,
  (value) => (instance = value),
);
let isDropScheduled = false;

/** Fresh memory is slow to touch, so the computation under way keeps what it has grown until it ends. */
function dropWhenIdle(): void {
  if (isDropScheduled) return;
  isDropScheduled = true;
  queueMicrotask(() => {
    instance = undefined;
    isDropScheduled = false;
  });
}

/** Runs `work`, then frees all that it allocated in the module, also when it throws. Calls may nest. */
export function withKernels<T>(work: (kernels: Kernels) => T): T {
  const kernels = (instance ??= instantiateKernels());
  const start = kernels.mark();
  try {
    return work(kernels);
  } finally {
    kernels.release(start);
    if (getMemoryViews(kernels).numbers.byteLength > MAX_BYTES_KEPT) dropWhenIdle();
  }
}

export const PRODUCT_JOB = createProductJob(withKernels);
