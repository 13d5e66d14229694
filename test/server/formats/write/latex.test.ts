import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createDataDirectory } from "../../../support/data-files";
import { SPECIAL_CHARACTER_LITERAL, exportTo } from "../../../support/exporting";
import { findPdfLatex } from "../../../support/programs";

const { directory } = createDataDirectory();
const runPdfLatex = findPdfLatex();

const SOURCES = [
  "ω₀ = 2",
  'letters = "αβγδεζηθικλμνξοπρςστυφχψω ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ ϑϕϖϱϵµ Länge"',
  `Σ = named(ss([0 1; -2 -3], [0; 1], [1 0], 0), inputs={${SPECIAL_CHARACTER_LITERAL}}, states={"θ", "ω_1"})`,
];

test("Greek letters and subscript digits become commands", () => {
  expect(exportTo(directory, "x.tex", SOURCES[0]).content).toContain("\\textit{$\\omega$${}_0$}=2");
});

test("another script is kept, and the header names the engines that accept it", () => {
  expect(exportTo(directory, "x.tex", "скорость = 2").content).toMatch(/^%.*LuaLaTeX.*\n[^]*скорость/);
});

test.skipIf(!runPdfLatex).each(SOURCES)("pdfLaTeX compiles %s", (source) => {
  exportTo(directory, "equation.tex", source);
  const document = String.raw`\documentclass{article}\usepackage{amsmath}\begin{document}\input{equation}\end{document}`;
  writeFileSync(join(directory, "main.tex"), document);
  expect(runPdfLatex("main.tex", directory)).toContain("Output written on main.pdf");
});
