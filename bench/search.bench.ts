// Searches on a plant of order 10, and `auto` on a model of 120 states. Each run starts from the source text.
import { formatNumber } from "../server/core/base/format";
import { Random } from "../server/core/base/random";
import { Matrix } from "../server/core/dense/matrix";
import { balanced } from "../server/core/reduction/balanced";
import { auto } from "../server/core/reduction/compare";
import { reduceModel } from "../server/core/reduction/reduce";
import { StateSpace } from "../server/core/systems/state-space";
import { evaluateJson } from "../test/support/language";
import { measureCpuTime } from "./support/measure";
import { formatSeconds, printResult } from "./support/report";

const PLANT = `G = 4000*(s + 1.5)*(s^2 + 3*s + 20) /
  ((s + 0.5)*(s + 1)*(s + 3)*(s + 8)*(s^2 + 1.2*s + 4)*(s^2 + 4*s + 25)*(s^2 + 12*s + 100))`;

const SEARCHES = {
  "de-multipoint-pade to order 3": 'reduce(G, order=3, method="de-multipoint-pade").cost',
  "de-multipoint-pade to order 5": 'reduce(G, order=5, method="de-multipoint-pade").cost',
  "big-bang to order 4": 'reduce(G, order=4, method="big-bang").ise',
  "pid_optimize, ISE": "pid_optimize(G, tf=0.05).cost",
  "pid_optimize, ITAE": 'pid_optimize(G, tf=0.05, index="itae").cost',
  "pid_optimize, ITSE up to 20 s": 'pid_optimize(G, tf=0.05, index="itse", t_final=20).cost',
};

console.log("Searches on a plant of order 10");
for (const [work, call] of Object.entries(SEARCHES)) {
  const { seconds, result } = measureCpuTime(() => evaluateJson(`${PLANT}\n${call}`) as number, 2);
  printResult(work, formatSeconds(seconds), `cost ${formatNumber(result)}`, { text: "under 1 s", met: seconds < 1 });
}

/** Sixty lightly damped modes over four decades with two inputs and outputs, like the arm of a CD player. */
function createMechanism(): StateSpace {
  const random = new Random(1);
  const speed = (state: number): number => 2.5 * 10 ** ((4 * Math.floor(state / 2)) / 59);
  const A = Matrix.build(
    120,
    120,
    (i, j) => (i === j ? -0.02 : Math.floor(i / 2) === Math.floor(j / 2) ? j - i : 0) * speed(i),
  );
  const [B, C] = [Matrix.build(120, 2, () => random.normal()), Matrix.build(2, 120, () => random.normal())];
  return new StateSpace({ A, B, C, D: new Matrix(2, 2) });
}

console.log("auto on 120 states, 2×2");
for (const order of [10, 30]) {
  const { seconds, result } = measureCpuTime(() => reduceModel(createMechanism(), auto, { order }), 1);
  const ratio = result.error() / reduceModel(createMechanism(), balanced, { order }).error();
  if (!(ratio <= 1 + 1e-6)) throw new Error(`auto has ${ratio} times the error of balanced truncation`);
  const figures = `${formatSeconds(seconds)}, ${result.method}`;
  printResult(`to order ${order}`, figures, `${formatNumber(ratio, 3)}× balanced's error`, {
    text: "within 5 s",
    met: seconds <= 5,
  });
}
