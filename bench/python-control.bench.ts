// Analysis and design beside python-control with Slycot. Both sides use all cores, are warm, and are timed by the clock.
// SSM_ROWS selects operations and state counts, as in SSM_ROWS=pole,c2d,60. SSM_SEED gives other systems.
import { formatNumber } from "../server/core/base/format";
import { setThreadPool } from "../server/core/base/threads";
import { HelperPool } from "../server/host/threads/pool";
import { CONTROL_OPERATIONS, createControlProblem, createFreshSystem } from "./support/control-operations";
import { MEASUREMENT_SECONDS, measureWarmTime, WARM_UP_SECONDS } from "./support/measure";
import { PYTHON_CONTROL, runPeer } from "./support/peers";
import { checkAgreement, printComparison, printResult } from "./support/report";

const STATE_COUNTS = [12, 60, 200, 500];
const TARGET_MEAN = 3;

/** The Python counterpart of `measureWarmTime`. */
const PEER_TIMER = `
def measure(name, work):
    for minimum_count, minimum_seconds in ((1, ${WARM_UP_SECONDS}), (3, ${MEASUREMENT_SECONDS})):
        seconds, total = [], 0
        while len(seconds) < minimum_count or total < minimum_seconds:
            start = time.perf_counter(); result = work(); seconds.append(time.perf_counter() - start)
            total += seconds[-1]
    give(name + "_seconds", sorted(seconds)[len(seconds) // 2])
    return result`;

const selection = process.env.SSM_ROWS?.split(",") ?? [];
const selectedCounts = selection.map(Number).filter(Number.isInteger);
const selectedOperations = CONTROL_OPERATIONS.filter(({ name }) => selection.includes(name));

setThreadPool(new HelperPool({ script: "./dist/thread.js" }));
const speedups: number[] = [];
for (const stateCount of selectedCounts.length > 0 ? selectedCounts : STATE_COUNTS) {
  const problem = createControlProblem(stateCount, Number(process.env.SSM_SEED ?? 1));
  const operations = (selectedOperations.length > 0 ? selectedOperations : CONTROL_OPERATIONS).filter(
    ({ stateCounts }) => stateCounts?.includes(stateCount) ?? true,
  );
  const statements = operations.flatMap(({ name, isSiso, peerRun, peerSummary }) => [
    isSiso ? "G = ct.ss(A, B[:, :1], C[:1], 0)" : "G = ct.ss(A, B, C, 0)",
    `result = measure("${name}", lambda: ${peerRun})`,
    `give("${name}", ${peerSummary})`,
  ]);
  const peer = runPeer(PYTHON_CONTROL, [PEER_TIMER, ...statements].join("\n"), problem, { usesAllCores: true });
  if (!peer) break;
  for (const operation of operations) {
    const { name, tolerance } = operation;
    const { seconds, result } = measureWarmTime(
      () => createFreshSystem(problem, operation),
      (G) => operation.run(G, problem),
    );
    const [work, peerSeconds] = [`${name}, ${stateCount} states`, peer[`${name}_seconds`].data[0]];
    checkAgreement(work, operation.summarize(result), peer[name].data, tolerance);
    printComparison({ work, seconds, peer: "python-control", peerSeconds, faster: 1 });
    speedups.push(peerSeconds / seconds);
  }
}
if (speedups.length > 0) {
  const mean = Math.exp(speedups.reduce((sum, speedup) => sum + Math.log(speedup), 0) / speedups.length);
  printResult("geometric mean", `${speedups.length} rows`, `${formatNumber(mean, 3)}× faster`, {
    text: `${TARGET_MEAN}× faster`,
    met: mean >= TARGET_MEAN,
  });
}
