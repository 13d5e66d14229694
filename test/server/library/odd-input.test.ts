import { afterAll, beforeAll, expect, test } from "vitest";
import { DEFAULT_LIMITS, limits } from "../../../server/core/base/limits";
import { getStandardLibrary } from "../../../server/host/standard-library";
import { EDGE_CASE_VALUES, evaluateOutcome, generateEdgeCaseCalls } from "../../support/odd-calls";

const SEED = Number(process.env.SSM_SEED ?? 1);

beforeAll(() => Object.assign(limits, { secondsPerDefinition: 0.5, matrixElements: 1e6 }));
afterAll(() => Object.assign(limits, DEFAULT_LIMITS));

const faultsAmong = (expressions) =>
  expressions.flatMap((expression) => {
    const { failure } = evaluateOutcome(expression);
    return failure?.code === "internal" ? `${expression}: ${failure.message}` : [];
  });

test.each(getStandardLibrary().parts.map((part) => [part.group, part]))(
  "odd arguments give a value or a diagnostic: %s",
  (_, part) => {
    expect(
      faultsAmong((part.functions ?? []).flatMap((declaration) => generateEdgeCaseCalls(declaration, 10, SEED))),
    ).toEqual([]);
  },
);

test("so do odd operands", () => {
  const forms = [
    "(A) + (B)",
    "(A)*(B)",
    "(A)/(B)",
    "(A)\\(B)",
    "(A)^(B)",
    "(A) < (B)",
    "[(A), (B)]",
    "(A)(B)",
    "(A):(B)",
  ];
  const pairs = EDGE_CASE_VALUES.flatMap((A) => EDGE_CASE_VALUES.map((B) => ({ A, B })));
  expect(
    faultsAmong(pairs.map((pair, k) => forms[(k + SEED) % forms.length].replace(/[AB]/g, (side) => pair[side]))),
  ).toEqual([]);
});

test.each([
  ["eye(1e9, 0)", "limit"],
  ["reshape([], 1e9, 0)", "limit"],
  ["[] * (1/s)", "shape"],
  ["series([], 1/s)", "argument"],
  ["pidtune(feedback(exp(-s)/s, 0.5), bandwidth=1e300)", "numeric"],
])("%s is a %s error", (expression, code) => {
  limits.secondsPerDefinition = DEFAULT_LIMITS.secondsPerDefinition;
  expect(evaluateOutcome(expression).failure.code).toBe(code);
});
