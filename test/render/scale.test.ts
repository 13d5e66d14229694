import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decimatePath } from "../../render/curves";
import { fitScale, toAxisFraction, computeTicks, toAxisValue } from "../../render/scale";

const labels = (log, range, intervals, steps) =>
  computeTicks({ log, range }, intervals, steps).flatMap(({ label }) => label ?? []);

describe("ticks", () => {
  test.each([
    ["tenths without rounding errors", false, [0, 0.35], 4, "decimal", ["0", "0.1", "0.2", "0.3"]],
    ["round angles", false, [-280, 5], 4, "angle", ["−270", "−180", "−90", "0"]],
    ["decibels by twenties", false, [-90, 10], 3, "decibel", ["−80", "−40", "0"]],
    ["whole states", false, [0.4, 2.6], 10, "whole", ["1", "2"]],
    ["decades", true, [0.01, 100], 8, "decimal", ["10⁻²", "10⁻¹", "10⁰", "10¹", "10²"]],
    ["every fifth decade", true, [1e-12, 10], 3, "decimal", ["10⁻¹⁰", "10⁻⁵", "10⁰"]],
    ["a single decade", true, [2, 30], 8, "decimal", ["2", "5", "10", "20"]],
    ["a resonance zoomed into", true, [0.98, 1.02], 2, "decimal", ["0.98", "1", "1.02"]],
  ])("%s", (_, log, range, intervals, steps, expected) => {
    expect(labels(log, range, intervals, steps)).toEqual(expected);
  });

  test("any data gives a scale that holds it, with distinct labels inside it", () => {
    const value = fc.oneof(
      fc.double({ min: -1e300, max: 1e300, noNaN: true }),
      fc.double({ min: -5, max: 5, noNaN: true }),
    );
    const property = fc.property(
      fc.boolean(),
      fc.array(value, { maxLength: 4 }),
      fc.integer({ min: 2, max: 12 }),
      (log, values, intervals) => {
        const scale = fitScale(log, values, 0.06);
        for (const drawn of values.filter((v) => !log || v >= 1e-300)) {
          expect(Math.abs(toAxisFraction(scale, drawn) - 0.5)).toBeLessThanOrEqual(0.5 + 1e-6);
        }
        const ticks = computeTicks(scale, intervals).filter(({ label }) => label);
        expect(new Set(ticks.map(({ label }) => label)).size).toBe(ticks.length);
        expect(ticks.length).toBeGreaterThanOrEqual(1);
        expect(ticks.length).toBeLessThanOrEqual(intervals + 6);
        for (const tick of ticks) expect(Math.abs(toAxisFraction(scale, tick.value) - 0.5)).toBeLessThanOrEqual(0.5001);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});

test("valueAt undoes fractionOf", () => {
  const scale = { log: true, range: [0.1, 1000] };
  expect(toAxisFraction(scale, 10)).toBeCloseTo(0.5, 14);
  expect(toAxisValue(scale, 0.75)).toBeCloseTo(100, 10);
});

test("thinning keeps a one-sample peak, the gaps and both ends", () => {
  const path = Array.from({ length: 100_001 }, (_, k) => [k / 100_000, k === 31_415 ? 0.9 : 0.1]);
  path[70_000] = null;
  const kept = decimatePath(path, 300);
  expect(kept.length).toBeLessThan(1300);
  expect(kept).toContainEqual([0.31415, 0.9]);
  expect(kept.filter((point) => point === null)).toHaveLength(1);
  expect([kept[0], kept.at(-1)]).toEqual([path[0], path.at(-1)]);
});
