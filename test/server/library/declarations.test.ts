import { describe, expect, test } from "vitest";
import { getStandardLibrary } from "../../../server/host/standard-library";
import { getDiagnostics } from "../../support/language";

const library = getStandardLibrary();
const declarations = [...library.functions.values()].flatMap((entry) => entry.declarations);

describe.each(declarations.map((declaration) => [declaration.name, declaration]))("%s", (name, declaration) => {
  test("has an example that uses it and runs", () => {
    // `a..b` is the usual way to call interval.
    expect(declaration.example).toMatch(name === "interval" ? /interval|\.\./ : name);
    expect(getDiagnostics(declaration.example).filter(({ severity }) => severity === "error")).toEqual([]);
  });
});

test("no constant shares a function's name", () => {
  expect([...library.constants.keys()].filter((name) => library.functions.has(name))).toEqual([]);
});
