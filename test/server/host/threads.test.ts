import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { threadId } from "node:worker_threads";
import { buildSync } from "esbuild";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { getCompactModel } from "../../../server/core/analysis/large/gramians";
import { complex } from "../../../server/core/base/complex";
import { CancellationError } from "../../../server/core/base/errors";
import { runWithHooks } from "../../../server/core/base/execution-context";
import { DEFAULT_LIMITS, limits } from "../../../server/core/base/limits";
import { runBatch, setThreadPool } from "../../../server/core/base/threads";
import { scale } from "../../../server/core/dense/entrywise";
import { expm } from "../../../server/core/dense/expm";
import { times, timesTranspose, transposeTimes } from "../../../server/core/dense/product";
import { getAdaptiveSweep } from "../../../server/core/frequency/sparse/adaptive-sweep";
import { evaluateSparseResponse } from "../../../server/core/frequency/sparse/solved-response";
import { rationalKrylov } from "../../../server/core/reduction/krylov/rational";
import { reduceModel } from "../../../server/core/reduction/reduce";
import { HelperPool } from "../../../server/host/threads/pool";
import { createHeatModel } from "../../support/large-models";
import { createRandomMatrix } from "../../support/matrices";
import { PROBE } from "./probe-thread";

const directory = mkdtempSync(join(tmpdir(), "ssm-threads-"));
const script = join(directory, "thread.js");
const EAGER = { script, cores: 3, msPerHelper: 0, shortestMs: 0 };
const BUNDLE = { bundle: true, platform: "node" };
let pool;
const usePool = (options = EAGER) => setThreadPool((pool = new HelperPool(options)));

beforeAll(() => void buildSync({ ...BUNDLE, entryPoints: [join(__dirname, "probe-thread.ts")], outfile: script }));
afterEach(() => {
  pool?.stop();
  setThreadPool(undefined);
  Object.assign(limits, DEFAULT_LIMITS);
});
afterAll(() => rmSync(directory, { recursive: true }));

const shared = { numbers: new Float64Array(3) };
const probe = (items, { runLocally: here = PROBE.prepare(shared), numbers = 1 } = {}) => [
  ...runBatch({ job: PROBE, shared, items, runLocally: here, elementsPerItem: numbers }),
];
const newSignal = () => new Int32Array(new SharedArrayBuffer(4));

/** This thread stays in the first item until a helper has taken the second. */
function withHelperDoing(act, signal = newSignal()) {
  const here = (item) => {
    if (!item.signal) Atomics.wait(signal, 0, 0);
    return item.act === "fail" ? PROBE.prepare(shared)(item) : { threadId };
  };
  limits.threads = 2;
  // A helper that starts at once may take the first item, and then there is nobody to hold up.
  for (;;) {
    const results = probe([{}, { act, signal }], {
      runLocally: (item) => (item.signal && Atomics.load(signal, 0) === 0 ? undefined : here(item)),
    });
    if (results[1]) return results;
  }
}

describe("a pool", () => {
  test("gives a helper the arrays in shared memory, and the limits", () => {
    usePool();
    limits.matrixElements = 1234;
    const [, second] = withHelperDoing("answer");
    expect(second).toMatchObject({ shared: true, limit: 1234 });
    expect(second.threadId).not.toBe(threadId);
  });

  test("passes on a helper's warning, and its error with the class", () => {
    usePool();
    const warnings = [];
    runWithHooks({ warn: ({ message }) => warnings.push(message) }, () => withHelperDoing("warn"));
    expect(warnings).toEqual(["doubtful"]);
    expect(() => withHelperDoing("fail")).toThrow(expect.objectContaining({ name: "SsmError", code: "numeric" }));
  });

  test("does the item of a helper that died", () => {
    usePool();
    expect(withHelperDoing("die")[1]).toEqual({ threadId });
  });

  test("stops its helpers when the work is cancelled", () => {
    usePool();
    const signal = newSignal();
    const checkpoint = () => {
      if (Atomics.load(signal, 0) === 1) throw new CancellationError();
    };
    expect(() => runWithHooks({ throwIfCancelled: checkpoint }, () => withHelperDoing("spin", signal))).toThrow(
      CancellationError,
    );
    Atomics.wait(signal, 0, 1, 60_000);
    expect(signal[0]).toBe(2);
  });

  test("works alone when no helper can start", () => {
    usePool({ ...EAGER, script: join(directory, "missing.js") });
    expect(probe([{}, {}, {}]).map((result) => result.threadId)).toEqual([threadId, threadId, threadId]);
  });

  test.each([
    ["cores", {}, 1, 2],
    ["setting", { threads: 2 }, 1, 1],
    ["setting of one", { threads: 1 }, 1, 0],
    ["memory limit", { matrixElements: 250 }, 100, 1],
  ])("starts no more helpers than fit the %s", (_, provided, numbers, helpers) => {
    usePool();
    Object.assign(limits, provided);
    probe([{}, {}, {}, {}, {}], { numbers });
    expect(pool.size).toBe(helpers);
  });

  test("starts none for work that does not pay for one", () => {
    usePool({ ...EAGER, msPerHelper: 1e6 });
    probe([{}, {}, {}]);
    expect(pool.size).toBe(0);
  });

  test("does not keep the process alive", () => {
    const contents = `
      import { HelperPool } from "../../../server/host/threads/pool";
      const pool = new HelperPool(${JSON.stringify(EAGER)});
      [...pool.run({ job: { name: "none" }, shared: {}, items: [1, 2], runLocally: () => 0 }, 2)];
      process.on("exit", () => console.log(pool.size));`;
    const outfile = join(directory, "caller.js");
    buildSync({ ...BUNDLE, stdin: { contents, resolveDir: __dirname }, outfile });
    expect(execFileSync(process.execPath, [outfile], { encoding: "utf8" }).trim()).toMatch(/1/);
  });
});

const [left, right] = [createRandomMatrix(331, 322), createRandomMatrix(322, 331)];
const points = Array.from({ length: 12 }, (_, k) => complex(0, 10 * k));
const shifts = [complex(1), complex(0, 30), complex(200), complex(1), complex(0)];

test.each([
  ["a frequency response", (system) => evaluateSparseResponse(system, points)],
  ["an adaptive sweep", (system) => getAdaptiveSweep(system)],
  ["the Gramians", (system) => getCompactModel(system)],
  ["rational Krylov", (system) => reduceModel(system, rationalKrylov, { options: { shifts } }).details.V],
  ["a dense product", () => times(left, right)],
  ["a product of transposes", () => [transposeTimes(left, left), timesTranspose(left, left)]],
  ["a sum of products inside a kernel", () => expm(scale(times(left, right), 1e-4))],
])("%s has the same bits on three threads as on one", (_, compute) => {
  const model = () => createHeatModel(24, { flow: 0.3, mass: true, inputs: 2 });
  const expected = compute(model());
  pool = new HelperPool(EAGER);
  let helped = 0;
  setThreadPool({
    *run(batch, most) {
      const own = new Set();
      const here = (item) => {
        own.add(item);
        Atomics.wait(newSignal(), 0, 0, 20);
        return batch.runLocally(item);
      };
      let index = 0;
      for (const result of pool.run({ ...batch, runLocally: here }, most)) {
        if (!own.has(batch.items[index++])) helped++;
        yield result;
      }
    },
  });
  while (helped === 0) expect(compute(model())).toStrictEqual(expected);
});
