// Tests of the language as tables, with one expression a row.
import { expect, it } from "vitest";
import { getFirstError, evaluateJson } from "./language";

/** Lets each number differ in its last two digits. */
function toApproximateMatcher(json) {
  if (typeof json === "number")
    return expect.toSatisfy((x) => Math.abs(x - json) <= 1e-14 * Math.abs(json), `about ${json}`);
  if (Array.isArray(json)) return json.map(toApproximateMatcher);
  return typeof json === "object"
    ? Object.fromEntries(Object.entries(json).map(([key, part]) => [key, toApproximateMatcher(part)]))
    : json;
}

/** Each row is an expression and its value, written in the language. */
export function testValues(rows) {
  it.each(rows)("%s is %s", (source, value) =>
    expect(evaluateJson(source)).toEqual(toApproximateMatcher(evaluateJson(value))),
  );
}

/** Each row is an expression, the code of its error, and a pattern for the message. */
export function testErrors(rows) {
  it.each(rows)("%s fails with the code %s", (source, code, message) => {
    expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
  });
}
