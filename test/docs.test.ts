import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { createReferencePages } from "../scripts/manual/reference";
import { CODES } from "../server/checks/codes";
import { LIMIT_SETTINGS } from "../server/host/limits";
import { createDataDirectory } from "./support/data-files";
import { exportTo } from "./support/exporting";
import { getDiagnostics } from "./support/language";

const read = (path) => readFileSync(path, "utf8").replaceAll("\r\n", "\n");
const listPages = (directory) =>
  readdirSync(directory, { recursive: true })
    .filter((file) => file.endsWith(".md"))
    .map((file) => join(directory, file));
const PAGES = ["README.md", ...listPages("docs"), ...listPages("media")];
const extractBlocks = (page) => [...read(page).matchAll(/```ssm\n([^]*?)```/g)].map(([, block]) => block);

// The files that the pages' programs load.
const { directory } = createDataDirectory();
exportTo(directory, "model.mat", "G = ss(-diag(1:4), ones(4, 1), ones(1, 4))");
writeFileSync(join(directory, "step test.csv"), "time,speed\n0,0\n1,0.6\n2,0.9\n");

const findErrors = (source) =>
  getDiagnostics(source, { path: join(directory, "page.ssm") }).filter(({ severity }) => severity === "error");

test.each(PAGES.filter((page) => extractBlocks(page).length > 0 && !page.includes("reference")))(
  "every ssm block in %s runs, alone or as the continuation of the blocks above it",
  (page) => {
    const blocks = extractBlocks(page);
    blocks.forEach((block, index) => {
      let errors = findErrors(block);
      for (let first = index - 1; first >= 0 && errors.some(({ code }) => code === "unknown-name"); first--) {
        errors = findErrors(blocks.slice(first, index + 1).join(""));
      }
      expect(
        errors.map(({ message }) => message),
        block,
      ).toEqual([]);
    });
  },
);

test("every code block names its language", () => {
  const hasUntaggedBlock = (page) => [...read(page).matchAll(/```(\w*)\n[^]*?```/g)].some(([, language]) => !language);
  expect(PAGES.filter(hasUntaggedBlock)).toEqual([]);
});

test("the reference is what `npm run docs` writes", () => {
  const stored = readdirSync("docs/reference").map((file) => [file, read(join("docs/reference", file))]);
  expect(new Map(stored)).toEqual(createReferencePages());
});

test("every link leads somewhere", () => {
  const broken = ["README.md", ...listPages("docs")].flatMap((page) =>
    [
      ...read(page)
        .replace(/```[^]*?```|`[^`\n]*`/g, "")
        .matchAll(/\]\((?!https?:)([^)#]+)/g),
    ]
      .filter(([, target]) => !existsSync(join(dirname(page), target)))
      .map(([, target]) => `${page}: ${target}`),
  );
  expect(broken).toEqual([]);
});

test("every diagnostic code is explained", () => {
  expect(Object.keys(CODES).filter((code) => !read("docs/diagnostics.md").includes(`\`${code}\``))).toEqual([]);
});

test("the settings offer every limit with its default", () => {
  const { properties } = JSON.parse(read("package.json")).contributes.configuration;
  const offered = Object.keys(LIMIT_SETTINGS).map((name) => [name, properties[`ssm.limits.${name}`]?.default]);
  expect(Object.fromEntries(offered)).toEqual(LIMIT_SETTINGS);
});
