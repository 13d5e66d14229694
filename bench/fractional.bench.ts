// Fractional simulations remember their whole history, so summed directly ten times the steps take 100 times as long.
import { formatNumber } from "../server/core/base/format";
import { evaluateJson } from "../test/support/language";
import { measureCpuTime } from "./support/measure";
import { formatSeconds, printResult, checkAgreement } from "./support/report";

/** Each gives its last value on the times t, which end at 10, and then the exact one. */
const SIMULATIONS = {
  "fractional_ode, one state": ["fractional_ode((t, x) => -x, 1, 0.6, t).x(end)", "mittag_leffler(-10^0.6, 0.6)"],
  "fractional_ode, two states": [
    "A = [0.1 1; -1 0.1]\nfractional_ode((t, x) => A*x, [1; 0], 0.8, t).x(end, 1)",
    "real(mittag_leffler((0.1 + 1i) * 10^0.8, 0.8))",
  ],
  "lsim of 1/(s^1.5 + 1)": ["lsim(1 / (s^1.5 + 1), t.^2, t).y(end)", "2 * 10^3.5 * mittag_leffler(-10^1.5, 1.5, 4.5)"],
};
/** N·log²N grows 15.6 times from 10,000 to 100,000. */
const MAX_GROWTH = 16;

console.log("Fractional simulations of 10,000 and 100,000 steps, from the source text");
for (const [work, [simulation, exact]] of Object.entries(SIMULATIONS)) {
  const [short, long] = [1e4, 1e5].map((steps) =>
    measureCpuTime(() => evaluateJson(`t = linspace(0, 10, ${steps + 1})\n${simulation}`) as number),
  );
  checkAgreement(work, [long.result], [evaluateJson(exact) as number], 1e-6);
  const growth = long.seconds / short.seconds;
  printResult(work, `${formatSeconds(short.seconds)}, ${formatSeconds(long.seconds)}`, `${formatNumber(growth, 3)}×`, {
    text: `within ${MAX_GROWTH}×`,
    met: growth <= MAX_GROWTH,
  });
}
