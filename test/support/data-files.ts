// Loading files that a test has made.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { getFirstError, evaluateJson } from "./language";

/** A directory that lasts as long as the test file. In `expression`, the loaded file is `m`. */
export function createDataDirectory() {
  const directory = mkdtempSync(join(tmpdir(), "ssm-data-"));
  afterAll(() => rmSync(directory, { recursive: true }));
  const options = { path: join(directory, "main.ssm") };
  const loading = (name, content, settings) => {
    if (content !== undefined) writeFileSync(join(directory, name), content);
    return `m = load("${name}"${settings ? `, ${settings}` : ""})\n`;
  };
  return {
    directory,
    options,
    loaded: (name, content, expression = "m", settings = "") =>
      evaluateJson(loading(name, content, settings) + expression, options),
    refusal: (name, content, expression = "m", settings = "") =>
      getFirstError(loading(name, content, settings) + expression, options),
  };
}

/** A matrix written as "1 2; 3 4", in the form that `evaluateJson` gives. */
export const parseRows = (text) =>
  text.split(";").map((row) =>
    row
      .trim()
      .split(" ")
      .map((entry) => (Number.isFinite(Number(entry)) ? Number(entry) : entry)),
  );
