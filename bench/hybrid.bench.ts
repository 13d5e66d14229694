// A sampled, saturated loop beside python-control on its all-discrete equivalent, and the servo example as a slider
// moves. The loop is timed from the source text to the result, and the slider through the language server.
import { readFileSync } from "node:fs";
import type { Matrix } from "../server/core/dense/matrix";
import { openText } from "../server/host/engine";
import type { StatementNode } from "../server/runtime/program";
import { measureCpuTime } from "./support/measure";
import { TestClient } from "../test/support/lsp";
import { runSsm } from "./support/process";
import { measureSliderDrag } from "./support/slider";
import { runPeer, SCIPY } from "./support/peers";
import { checkAgreement, formatSeconds, printComparison, printResult } from "./support/report";

const SAMPLE_COUNT = 100_000;

const createLoopSource = (sampleCount: number): string => `dt = 0.01
loop = feedback(1/(s*(s + 1)) * saturation(-1, 1) * sampled(c2d(8*(s + 1)/(s + 4), dt, method="tustin")), 1)
t = (0:${sampleCount})*dt
y = lsim(loop, 3*sign(sin(0.2*t + 0.1)), t).y`;

function simulateLoop(sampleCount: number): Float64Array {
  const evaluation = openText(createLoopSource(sampleCount));
  return (evaluation.outcome(evaluation.program.statementNodes.at(-1) as StatementNode).value as Matrix).data;
}

const [short, long] = [SAMPLE_COUNT, 10 * SAMPLE_COUNT].map((count) => measureCpuTime(() => simulateLoop(count), 1));
printResult(
  "sampled loop, 10⁵ and 10⁶ samples",
  `${formatSeconds(short.seconds)}, ${formatSeconds(long.seconds)}`,
  `${(long.seconds / short.seconds).toFixed(1)}× the time`,
);

const [idle, ...peaks] = [1, SAMPLE_COUNT, 10 * SAMPLE_COUNT].map(
  (count) => runSsm(`${createLoopSource(count)}\nlast = y(end)`, "eval", ["last"], 1).megabytes,
);
printResult(
  "its memory, above an idle process",
  peaks.map((megabytes) => `${(megabytes - idle).toFixed(0)} MB`).join(", "),
  `${((peaks[1] - idle) / (peaks[0] - idle)).toFixed(1)}× the memory`,
);

const client = await TestClient.start();
try {
  const uri = "untitled:servo.ssm";
  await client.set(uri, readFileSync("examples/two-mass-servo.ssm", "utf8"));
  for (const slider of [
    { name: "position_gain", low: 1, high: 12 },
    { name: "friction", low: 0, high: 0.3 },
  ])
    await measureSliderDrag(client, uri, { ...slider, work: `servo example, ${slider.name}`, plotCount: 2 });
} finally {
  client.stop();
}

const peer = runPeer(
  {
    ...SCIPY,
    name: "python-control",
    commands: [process.env.SSM_PYTHON ?? "python3", ...SCIPY.commands],
    imports: `${SCIPY.imports}, control as ct`,
  },
  `dt = 0.01
plant = ct.ss(ct.c2d(ct.tf(1, [1, 1, 0]), dt), inputs="u", outputs="y")
controller = ct.ss(ct.c2d(ct.tf([8, 8], [1, 4]), dt, "tustin"), inputs="e", outputs="v")
limit = ct.nlsys(None, lambda t, x, v, p: np.clip(v, -1, 1), inputs="v", outputs="u", dt=dt)
loop = ct.interconnect([plant, controller, limit, ct.summing_junction(["r", "-y"], "e")], inputs="r", outputs="y")
t = np.arange(${SAMPLE_COUNT + 1}) * dt
start = time.process_time()
y = ct.input_output_response(loop, t, 3 * np.sign(np.sin(0.2 * t + 0.1))).outputs
give("seconds", np.array([time.process_time() - start]))
give("y", y)`,
);
if (peer) {
  const work = "sampled loop, 10⁵ samples";
  checkAgreement(work, short.result, peer.y.data, 1e-7);
  printComparison({
    work,
    seconds: short.seconds,
    peer: "python-control",
    peerSeconds: peer.seconds.data[0],
    faster: 20,
  });
}
