// `robust` and `worst_case` over four params of a loop of order 10. Each run starts from the source text.
import { formatNumber } from "../server/core/base/format";
import { evaluateJson } from "../test/support/language";
import { measureCpuTime } from "./support/measure";
import { formatSeconds, printResult, checkAgreement } from "./support/report";

const LOOP = `param k = 1 in 0.8..1.3
param tau = 1 in 0.7..1.5
param zeta = 0.3 in 0.2..0.5
param w = 5 in 4..6
G = k / ((tau*s + 1)*(0.3*s + 1)) * w^2/(s^2 + 2*zeta*w*s + w^2) * 100/(s^2 + 12*s + 100) * 400/(s^2 + 8*s + 400)
L = pid(0.5, 0.5, 0.05, tf=0.05) * G
T = feedback(L, 1)
`;

const CONDITIONS = ["stable(T)", "margin(L).pm > 30", "hinfnorm(1 - T) < 3", "stepinfo(T).overshoot < 40"];

console.log("Four params of a loop of order 10");
checkAgreement("the order", [evaluateJson(`${LOOP}order(T)`) as number], [10]);
for (const condition of CONDITIONS) {
  const source = `${LOOP}r = robust(${condition})\n[r, r.evaluations, r.proved]`;
  const { seconds, result } = measureCpuTime(() => (evaluateJson(source) as number[][])[0], 2);
  if (!result[0]) throw new Error(`${condition} should hold`);
  printResult(`robust(${condition})`, formatSeconds(seconds), result[2] ? "proved" : `${result[1]} points`, {
    text: "under 1 s",
    met: seconds < 1,
  });
}

const { seconds, result } = measureCpuTime(() => evaluateJson(`${LOOP}worst_case(margin(L).pm).min`) as number, 2);
printResult("worst_case(margin(L).pm)", formatSeconds(seconds), `least ${formatNumber(result)}`);
