// The time and peak memory of whole processes.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { PEER_ENVIRONMENT } from "./peers";

export const BENCH_DIRECTORY = ".cache/bench";
const PEAK_MEMORY = resolve(BENCH_DIRECTORY, "peak-memory.cjs");

/** The least of each figure over `runs` runs of node with these arguments. */
function measureProcess(args: string[], runs: number): Record<"seconds" | "processorSeconds" | "megabytes", number> {
  const results = Array.from({ length: runs }, () => {
    const start = performance.now();
    const { status, stderr } = spawnSync(process.execPath, ["--require", PEAK_MEMORY, ...args], {
      encoding: "utf8",
      env: PEER_ENVIRONMENT,
    });
    if (status !== 0) throw new Error(stderr);
    const [kilobytes, microseconds] = stderr
      .slice(stderr.lastIndexOf("\n") + 1)
      .split(" ")
      .map(Number);
    return {
      seconds: (performance.now() - start) / 1000,
      processorSeconds: microseconds / 1e6,
      megabytes: kilobytes / 1024,
    };
  });
  const getMinimum = (figure: keyof (typeof results)[number]): number => Math.min(...results.map((run) => run[figure]));
  return {
    seconds: getMinimum("seconds"),
    processorSeconds: getMinimum("processorSeconds"),
    megabytes: getMinimum("megabytes"),
  };
}

interface Run {
  readonly seconds: number;
  readonly output: string;
}

/** The quickest run of each command, by the clock. They take turns, so that a busy spell slows all alike. */
export function runInterleaved(commands: readonly string[][], repetitionCount: number): Run[] {
  const quickest: Run[] = commands.map(() => ({ seconds: Infinity, output: "" }));
  for (let round = 0; round < repetitionCount; round++) {
    commands.forEach(([command, ...args], k) => {
      const start = performance.now();
      const output = execFileSync(command, args, { encoding: "utf8", env: PEER_ENVIRONMENT, stdio: "pipe" });
      const seconds = (performance.now() - start) / 1000;
      if (seconds < quickest[k].seconds) quickest[k] = { seconds, output };
    });
  }
  return quickest;
}

export function runSsm(
  source: string,
  command: string,
  names: string[],
  runs: number,
): ReturnType<typeof measureProcess> {
  writeFileSync(`${BENCH_DIRECTORY}/input.ssm`, source);
  return measureProcess(["dist/cli.js", command, `${BENCH_DIRECTORY}/input.ssm`, ...names], runs);
}

mkdirSync(BENCH_DIRECTORY, { recursive: true });
// On Linux maxRSS starts from that of the parent, so the process's own high-water mark comes first.
writeFileSync(
  PEAK_MEMORY,
  `process.on("exit", () => {
    const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
    const status = process.platform === "linux" ? require("fs").readFileSync("/proc/self/status", "utf8") : "";
    process.stderr.write("\\n" + (/VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? maxRSS) + " " + (userCPUTime + systemCPUTime));
  });`,
);
