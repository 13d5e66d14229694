// Short inputs that stand for much work, by the command line, and each again at a larger size of that work.
import { formatNumber } from "../server/core/base/format";
import { runSsm } from "./support/process";
import { formatSeconds, printResult } from "./support/report";

const INPUTS: Record<string, (size: number) => string> = {
  "stepinfo, fast sampling": (size) => `x = stepinfo(c2d(1/(60*s + 1), ${5e-5 / size}))`,
  "stepinfo, light damping": (size) => `x = stepinfo(1/(s^2 + ${1e-6 / size}*s + 1))`,
  "discrete delay in a tf loop": (size) => `T = feedback(c2d(0.5*exp(-2*s)/(s + 1), ${0.001 / size}), 1)`,
  "discrete delay in an ss loop": (size) => `T = feedback(c2d(ss(0.5*exp(-2*s)/(s + 1)), ${0.001 / size}), 1)`,
  "lsim of a delayed loop": (size) =>
    `t = linspace(0, 100, ${1e5 * size})\ny = lsim(feedback(exp(-s)/(s + 1), 1), sin(t), t)`,
  "transfer matrix of lags": (size) => `G = [1/((i + j/51)*s + 1) for i in 1:${50 * size} for j in 1:50]`,
};

const startup = runSsm("x = 1", "check", [], 3).seconds;
printResult("an empty file", formatSeconds(startup), "");
for (const [name, createSource] of Object.entries(INPUTS)) {
  const [usual, doubled] = [1, 2].map((size) => runSsm(createSource(size), "check", [], 2).seconds);
  const growth = `${formatNumber(doubled / usual, 2)}× at twice the size`;
  printResult(name, formatSeconds(usual), growth);
}
