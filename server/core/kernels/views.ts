// Access from JavaScript to the memory of a kernel instance.
import type { Kernels, View } from "./exports";

export interface Memory {
  readonly numbers: Float64Array;
  readonly words: Uint32Array;
}

const memories = new WeakMap<Kernels, Memory>();

/** Valid until the next call into the module, since growing the memory empties these arrays. */
export function getMemoryViews(kernels: Kernels): Memory {
  let memory = memories.get(kernels);
  if (!memory?.numbers.length) {
    const { buffer } = kernels.memory;
    memories.set(kernels, (memory = { numbers: new Float64Array(buffer), words: new Uint32Array(buffer) }));
  }
  return memory;
}

/** Where entry (i, j) of a view is in `Memory.numbers`: at start + i·rowStride + j·stride. */
export interface ViewLayout {
  readonly start: number;
  readonly rows: number;
  readonly cols: number;
  readonly rowStride: number;
  readonly stride: number;
}

/** Reads the fields of the class View in assembly/memory.ts. */
export function getViewLayout(kernels: Kernels, view: View): ViewLayout {
  const { words } = getMemoryViews(kernels);
  const at = view >>> 2;
  return {
    start: words[at] >>> 3,
    rows: words[at + 1],
    cols: words[at + 2],
    rowStride: words[at + 3] >> 3,
    stride: words[at + 4] >> 3,
  };
}
