// Comparing what programs of the language give with known numbers.
import { expect } from "vitest";
import { evaluateJson } from "./language";

const SPECIAL = { Inf: Infinity, "-Inf": -Infinity, NaN };

/** The entries of the program's last value, row by row. A complex one gives its two parts. */
export function evaluateNumbers(source) {
  const flat = (json) =>
    Array.isArray(json)
      ? json.flatMap(flat)
      : typeof json === "object"
        ? [json.re, json.im].flatMap(flat)
        : [SPECIAL[json] ?? Number(json)];
  return flat(evaluateJson(source));
}

/** Each number must be within `absolute` + `relative`·|expected|. */
export function expectNear(actual, expected, relative = 1e-9, absolute = 0) {
  const near = (value, k) =>
    value === expected[k] ||
    (Math.abs(value - expected[k]) <= absolute + relative * Math.abs(expected[k]) && Number.isFinite(expected[k]));
  expect(Array.from(actual, (value, k) => (near(value, k) ? expected[k] : value))).toEqual([...expected]);
}

export const expectNumbers = (source, expected, relative, absolute) =>
  expectNear(evaluateNumbers(source), expected, relative, absolute);
