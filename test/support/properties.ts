// Properties stated in the language, and tried on seeded data.
import fc from "fast-check";
import { expect, it } from "vitest";
import { applyEdits } from "../../grammar/positions";
import { getDiagnostics } from "./language";

/** The program may use the integer `seed`, and states the property with `require`. */
export function testProperty(title, program, numRuns = 6) {
  it(title, () => {
    expect(program).toContain("require");
    const holds = (seed) => {
      const result = getDiagnostics(`seed = ${seed}\n${program}`);
      expect(
        result.filter(({ severity }) => severity === "error").map(({ text, message }) => `${text}: ${message}`),
      ).toEqual([]);
    };
    fc.assert(fc.property(fc.nat(10_000), holds), { seed: 1, numRuns, endOnFailure: true });
  });
}

/** Each row is a program, the code of its one warning, and a pattern for the message. */
export function testWarnings(rows) {
  it.each(rows)("%s warns %s", (source, code, message) => {
    expect(getDiagnostics(source)).toMatchObject([
      { code, severity: "warning", message: expect.stringMatching(message) },
    ]);
  });
}

/** The program has a warning, and its first fix leaves nothing to report. */
export function testQuickFixes(sources) {
  it.each(sources)("the fix cures %s", (source) => {
    const [{ fixes }] = getDiagnostics(source);
    expect(getDiagnostics(applyEdits(source, fixes[0].edits))).toEqual([]);
  });
}
