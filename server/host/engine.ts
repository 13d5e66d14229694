// Creates an engine with a memory meter, and opens source text in it.
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { parse } from "../../grammar/parse";
import { lazy } from "../core/base/memo";
import { Cache, type MemoryMeter } from "../runtime/cache";
import { Evaluation, type Engine, type EvaluationOptions } from "../runtime/evaluation";
import { resolveNames } from "../runtime/resolve";
import { Disk } from "./disk";
import { getStandardLibrary } from "./standard-library";

const RESOLUTION_BYTES = 2 ** 20;

const getCollector = lazy((): (() => void) => {
  setFlagsFromString("--expose-gc");
  return runInNewContext("gc");
});

let externalBytes = 0;
let arrayBytes = 0;

/** Measures typed arrays. The kernels' WebAssembly memory is not among them. */
export const memoryMeter: MemoryMeter = {
  getUsedBytes() {
    // `memoryUsage` makes a system call, so it is read only when V8's own, wider count has changed.
    const { external_memory: current } = getHeapStatistics();
    if (Math.abs(current - externalBytes) >= RESOLUTION_BYTES)
      [externalBytes, arrayBytes] = [current, process.memoryUsage().arrayBuffers];
    return arrayBytes;
  },
  collectGarbage() {
    // Array buffers are freed concurrently; the second collection waits for those of the first.
    getCollector()();
    getCollector()();
    externalBytes = -Infinity;
  },
};

/** The standard library on the real file system, with an empty cache. */
export function createEngine(parts: Partial<Engine> = {}): Engine {
  return {
    library: getStandardLibrary(),
    files: new Disk({ baseDirectory: process.cwd() }),
    cache: new Cache(),
    memoryMeter,
    ...parts,
  };
}

/** Parses and resolves `text`. Nothing is computed until it is asked for. */
export function openText(text: string, options: EvaluationOptions = {}, engine = createEngine()): Evaluation {
  return new Evaluation(resolveNames(parse(text), engine.library), engine, options);
}
