import { expect, it } from "vitest";
import { getDiagnostics } from "../../../support/language";

const PRELUDE =
  "is_close(actual, expected, tolerance) = max(abs(actual - expected)) <= tolerance * max(abs(expected))\n";

/** Diagnostics about the systems of a test, which say nothing about the function under test. */
const SYSTEM_CODES = /^(marginal|uncontrollable|unobservable|non-?minim|cancel|hidden|improper|unused)/;

/** Each entry is a title and a program whose requirements must hold, with no error and no convergence warning. */
export function testPrograms(programs) {
  it.each(Object.entries(programs))("%s", (_, source) => {
    const diagnostics = getDiagnostics(PRELUDE + source).filter(
      ({ code }) => code !== "unstable" && !SYSTEM_CODES.test(code),
    );
    expect(diagnostics.map(({ code, message }) => `${code}: ${message}`)).toEqual([]);
  });
}
