import { expect, test } from "vitest";
import { createSliderScale } from "../../../client/webview/slider-scale";

function values(min, max, isInteger = false) {
  const scale = createSliderScale({ min, max, isInteger });
  return Array.from({ length: scale.steps + 1 }, (_, position) => scale.toValue(position));
}

test.each([
  [0.005, 0.02],
  [-1, 1],
  [0, 1e-9],
  [Math.E, Math.PI],
  [0.1, 1000],
  [1e6, 1e6 + 1],
])("from %d to %d it rises through both ends", (min, max) => {
  const all = values(min, max);
  expect([all[0], all.at(-1)]).toEqual([min, max]);
  expect(all.length).toBeGreaterThan(100);
  expect(all).toEqual([...new Set(all)].sort((a, b) => a - b));
});

test("the values are short, since they are written into the file", () => {
  expect(values(0.005, 0.02).slice(0, 3)).toEqual([0.005, 0.0051, 0.0052]);
  expect(values(1, 6, true)).toEqual([1, 2, 3, 4, 5, 6]);
});

test("a range of several decades is logarithmic", () => {
  const scale = createSliderScale({ min: 0.1, max: 1000, isInteger: false });
  expect(scale.toValue(scale.steps / 2)).toBe(10);
  expect(scale.toPosition(10)).toBe(scale.steps / 2);
});
