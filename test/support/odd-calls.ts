// Calls of library functions with arguments that are of the right type but at an edge: empty, huge, singular, NaN.
import { Random } from "../../server/core/base/random";
import { createEngine, openText } from "../../server/host/engine";
import { getMainValue } from "../../server/runtime/values";

export const EDGE_CASE_VALUES = [
  ...["0", "1", "2", "3", "-1", "0.5", "1e-300", "1e300", "1e9", "Inf", "NaN", "2i", "true"],
  ...[
    "[]",
    "zeros(0, 2)",
    "[0 0]",
    "[1 2]",
    "[1; 2]",
    "[1 2 3]",
    "[3 2 1]",
    "[1 NaN]",
    "[-1 -2]",
    "0:0.1:1",
    "[1+1i, 1-1i]",
  ],
  ...[
    "eye(2)",
    "zeros(2, 2)",
    "ones(2, 2)",
    "[0 1; -2 -3]",
    "[1e200 1; 1 1e-200]",
    "[1 2i; 3 4]",
    "ones(2, 3)",
    "speye(2)",
    "sparse(zeros(2, 2))",
  ],
  ...[
    "tf(0, 1)",
    "tf(2, 1)",
    "s",
    "1/s",
    "1/s^2",
    "1/(s + 1)",
    "1/(s - 1)",
    "s/(s + 1)",
    "1/(s^2 + 1)",
    "(1 - s)/(s + 1)^4",
    "exp(-s)",
    "exp(-s)/(s + 1)",
  ],
  ...[
    "feedback(exp(-s)/s, 0.5)",
    "tf(1, [1 -0.5], 0.1)",
    "tf(1, [1 0 0], 1)",
    "tf([1 0], 1, 1)",
    "zpk([], [-1 -1e9], 1)",
    "frd([1 2i], [1 2])",
  ],
  ...[
    "ss(2)",
    "ss(-1, 0, 0)",
    "ss(-eye(2), eye(2), eye(2))",
    "ss(-eye(2), [1; 0], eye(2))",
    "ss(eye(2), [1; 1], [1 1], E=[1 0; 0 0])",
  ],
  ...[
    '""',
    '"a"',
    "{}",
    "{1, 2}",
    '{"a"}',
    "{1/(s + 1)}",
    "1..2",
    "x => x",
    "x => NaN",
    "x => [1 2 3]",
    "x => sum(x.^2)",
    "(x, y) => x",
  ],
];

const engine = createEngine();

export function evaluateOutcome(expression) {
  const evaluation = openText(`x = ${expression}`, {}, engine);
  engine.cache.clear();
  return evaluation.outcome(evaluation.program.statementNodes[0]);
}

const pool = EDGE_CASE_VALUES.map((source) => ({ source, value: evaluateOutcome(source).value }));

/** `count` calls of the declaration, as source. */
export function generateEdgeCaseCalls({ name, parameters }, count, seed) {
  const random = new Random(seed);
  const choices = Object.entries(parameters).map(([key, { type, mode }]) => {
    const fitting = pool
      .filter(({ value }) => type.read(getMainValue(value), value) !== undefined)
      .map(({ source }) => source);
    return { key, mode, sources: [...fitting, ...Object.keys(type.choices ?? {}).map((choice) => `"${choice}"`)] };
  });
  const probability = Math.min(0.5, 1.5 / choices.filter(({ mode }) => mode !== "required").length);
  const call = () => {
    const args = choices.flatMap(({ key, mode, sources }) => {
      const isNeeded = mode === "required" || mode === "rest";
      const source = sources[random.integerBelow(sources.length)] ?? "0";
      return isNeeded ? source : key === "method" || random.uniform() < probability ? `${key}=${source}` : [];
    });
    return `${name}(${args.join(", ")})`;
  };
  return [...new Set(Array.from({ length: count }, call))];
}
