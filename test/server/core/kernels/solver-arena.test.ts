import { expect, test } from "vitest";
import { getSolverArena, runOutsideArena, withSolverArena } from "../../../../server/core/kernels/solver-arena";

test("a later solve gets the memory of the one before, cleared", () => {
  const buffer = withSolverArena(1000, () => getSolverArena().zeros(100).fill(7).buffer);
  withSolverArena(500, () => {
    const arrays = [getSolverArena().zeros(60), getSolverArena().zeros(60)];
    expect(arrays[0].buffer).toBe(buffer);
    expect(arrays.every((array) => array.every((entry) => entry === 0))).toBe(true);
  });
});

test("a solve inside another has memory of its own, and a call out of one has none", () => {
  withSolverArena(1000, () => {
    const outer = getSolverArena().zeros(10).fill(1);
    withSolverArena(1000, () => getSolverArena().zeros(10).fill(2));
    expect(outer[0]).toBe(1);
    expect(runOutsideArena(getSolverArena)).toBeUndefined();
  });
});
