import { Bench } from "tinybench";

export interface TimedResult<T> {
  readonly seconds: number;
  readonly result: T;
}

function getCpuMilliseconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/**
 * The least processor time of at least `runs` calls, which other work on the machine disturbs far less than the
 * clock. Quick work is repeated until `seconds` have been spent.
 */
export function measureCpuTime<T>(work: () => T, runs = 3, seconds = 0.5): TimedResult<T> {
  let result: T | undefined;
  const bench = new Bench({
    iterations: runs,
    time: seconds * 1000,
    warmup: false,
    throws: true,
    now: getCpuMilliseconds,
  });
  const [task] = bench.add("work", () => void (result = work()), { async: false }).runSync();
  if (task.result.state !== "completed") throw new Error(`The measurement ended as ${task.result.state}.`);
  return { seconds: task.result.latency.min / 1000, result: result as T };
}

export const WARM_UP_SECONDS = 0.4;
export const MEASUREMENT_SECONDS = 0.1;

/** The median wall-clock time of at least three calls of `work`, after a warm-up. `createInput` is not timed. */
export function measureWarmTime<Input, T>(createInput: () => Input, work: (input: Input) => T): TimedResult<T> {
  let [input, result] = [createInput(), undefined as T];
  const bench = new Bench({
    iterations: 3,
    time: MEASUREMENT_SECONDS * 1000,
    warmupIterations: 1,
    warmupTime: WARM_UP_SECONDS * 1000,
    throws: true,
  });
  const beforeEach = (): void => void (input = createInput());
  const [task] = bench.add("work", () => void (result = work(input)), { async: false, beforeEach }).runSync();
  if (task.result.state !== "completed") throw new Error(`The measurement ended as ${task.result.state}.`);
  return { seconds: task.result.latency.p50 / 1000, result };
}
