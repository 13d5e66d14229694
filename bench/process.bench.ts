// The command line as a whole process: start-up, and a model from its file to its reduction.
import { writeFileSync } from "node:fs";
import { getBenchmarkModel } from "./support/models";
import { BENCH_DIRECTORY, runInterleaved, runSsm } from "./support/process";
import { printComparison, formatSeconds, printResult } from "./support/report";

const file = `${BENCH_DIRECTORY}/small.ssm`;
writeFileSync(
  file,
  "G = 1 / (s^2 + s + 1)\nT = feedback(G, 1)\nrequire stable(T)\nrequire abs(dcgain(T) - 0.5) < 1e-12",
);
const [small, empty] = runInterleaved(
  [
    [process.execPath, "dist/cli.js", "check", file],
    [process.execPath, "-e", ""],
  ],
  20,
);
printComparison({
  work: "ssm check, small file",
  seconds: small.seconds,
  peer: "empty node",
  peerSeconds: empty.seconds,
  within: 4,
});

const { name, path } = getBenchmarkModel("iss");
const { seconds, megabytes } = runSsm(`R = reduce(ss(load("${path}")), order=30)`, "eval", ["R"], 3);
printResult(`load and reduce ${name}`, `${formatSeconds(seconds)}, ${Math.round(megabytes)} MB`, "", {
  text: "1.5 s, 300 MB",
  met: seconds < 1.5 && megabytes < 300,
});
