// The processor time to read a log of a million rows, against NumPy's loadtxt.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { formatNumber } from "../server/core/base/format";
import { readTable } from "../server/formats/table/read";
import { decodeText } from "../server/formats/text";
import { runPeer, SCIPY } from "./support/peers";
import { BENCH_DIRECTORY } from "./support/process";
import { formatSeconds, printResult } from "./support/report";

const ROW_COUNT = 1_000_000;
const RUN_COUNT = 2;
const PATH = resolve(BENCH_DIRECTORY, "log.csv");

const NUMBER_FORMATS: Record<string, (value: number) => string> = {
  "5 decimals": (value) => value.toFixed(5),
  "17 digits": String,
};

function measureReadSeconds(): number {
  const start = process.cpuUsage();
  readTable(decodeText(readFileSync(PATH)));
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1e6;
}

for (const [description, formatValue] of Object.entries(NUMBER_FORMATS)) {
  const formatRow = (_: unknown, row: number): string =>
    [row / 1000, Math.sin(row), Math.cos(row)].map(formatValue).join();
  writeFileSync(PATH, `t,u,y\n${Array.from({ length: ROW_COUNT }, formatRow).join("\n")}\n`);
  const seconds = Math.min(...Array.from({ length: RUN_COUNT }, measureReadSeconds));
  const script = `timed("seconds", lambda: np.loadtxt(${JSON.stringify(PATH)}, delimiter=",", skiprows=1), ${RUN_COUNT})`;
  const peerSeconds = runPeer(SCIPY, script)?.seconds.data[0];
  const comparison = peerSeconds ? `${formatNumber(peerSeconds / seconds, 2)}× NumPy's speed` : "";
  printResult(`a million rows, ${description}`, formatSeconds(seconds), comparison);
}
rmSync(PATH);
