import { expect, test } from "vitest";
import { findBracketedRoot, findBracketedMaximum } from "../../../../server/core/optimization/bracketed";

test("a smooth root is found to rounding in a few steps", () => {
  let calls = 0;
  const root = findBracketedRoot((x) => (calls++, x * x - 2), 0, 5);
  expect(root).toBeCloseTo(Math.SQRT2, 14);
  expect(calls).toBeLessThan(15);
});

test("a jump is located, and an infinite end does no harm", () => {
  expect(findBracketedRoot((x) => Math.sign(x - 0.3), 0, 1)).toBeCloseTo(0.3, 14);
  expect(findBracketedRoot(Math.log, 0, 7)).toBeCloseTo(1, 14);
});

test("without a change of sign, the nearer end is the answer", () => {
  expect(findBracketedRoot((x) => x, 1e-17, 1)).toBe(1e-17);
});

test("a smooth maximum is found in a few steps", () => {
  let callCount = 0;
  const top = findBracketedMaximum((x) => (callCount++, Math.sin(x)), 0, 3);
  expect(top.x).toBeCloseTo(Math.PI / 2, 7);
  expect(top.y).toBeCloseTo(1, 14);
  expect(callCount).toBeLessThan(16);
});

test("a maximum at a kink or at an end of the bracket is found", () => {
  expect(findBracketedMaximum((x) => -Math.abs(x - 0.3), 0, 1).x).toBeCloseTo(0.3, 7);
  expect(findBracketedMaximum(Math.exp, 0, 1).x).toBeCloseTo(1, 7);
});
