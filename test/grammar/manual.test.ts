import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { formatTree } from "../../grammar/format/format";
import { parse } from "../../grammar/parse";
import { getDiagnostics } from "../support/language";

const examples = [...readFileSync("docs/language.md", "utf8").matchAll(/^```ssm\r?\n([^]*?)^```/gm)].map(
  (match) => match[1],
);

test.each(examples)("the manual's example %# is formatted, runs and meets its requirements", (source) => {
  expect(formatTree(parse(source))).toBe(source);
  expect(getDiagnostics(source)).toEqual([]);
});
