// A displayed equation, to \input into a document that uses amsmath.
import { isFrequencyData, isLinearSystem, isStateSpace } from "../../core/systems/linear-system";
import { escapeTex, toEquationsTex, toMatrixTex, toNameTex } from "../tex";
import { asNumericData, createWriteError, type ExportValue } from "./writer";

const ALL_DIGITS = 17;
const MAX_ROWS = 200;

function checkTypesettable(size: number): void {
  if (size > MAX_ROWS) throw createWriteError(`an equation shows up to ${MAX_ROWS} rows and columns, not ${size}`);
}

function formatEquation({ name, data }: ExportValue): string {
  if (typeof data === "string") return `${toNameTex(name)}=\\text{${escapeTex(data)}}`;
  const M = asNumericData(data);
  if (M) checkTypesettable(Math.max(M.rows, M.cols));
  if (M) return `${toNameTex(name)}=${toMatrixTex(M, ALL_DIGITS)}`;
  if (!isLinearSystem(data) || isFrequencyData(data))
    throw createWriteError("an equation shows a matrix or a system's model");
  if (isStateSpace(data)) checkTypesettable(data.states);
  const tex = toEquationsTex(name, data, ALL_DIGITS);
  if (!tex) throw createWriteError("state equations cannot show its delays; export tf(G) or pade(G, 3)");
  return tex;
}

const GREEK_NAMES =
  "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau upsilon " +
  "varphi chi psi omega";
const CAPITAL_GREEK_NAMES =
  "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma Sigma T Upsilon Phi X Psi Omega";

/** `names` belong to consecutive code points from `first`. A one-letter name is the Latin letter of the same shape. */
function createAlphabet(first: string, names: string): [string, string][] {
  return names
    .split(" ")
    .map((name, index) => [String.fromCharCode(first.charCodeAt(0) + index), name.length > 1 ? `\\${name}` : name]);
}

/** The math-mode form of characters that pdfLaTeX rejects as input. */
const MATH_SYMBOLS: ReadonlyMap<string, string> = new Map([
  ...createAlphabet("α", GREEK_NAMES),
  ...createAlphabet("Α", CAPITAL_GREEK_NAMES),
  ...Array.from("₀₁₂₃₄₅₆₇₈₉", (digit, value): [string, string] => [digit, `{}_${value}`]),
  ...Object.entries({ ϑ: "\\vartheta", ϕ: "\\phi", ϖ: "\\varpi", ϱ: "\\varrho", ϵ: "\\epsilon", µ: "\\mu" }),
  ...Object.entries({ ℓ: "\\ell", "∞": "\\infty", "≤": "\\le", "≥": "\\ge", "−": "-" }),
]);

/** Non-ASCII characters occur only in names and strings, which are in text mode. */
const replaceMathSymbols = (tex: string): string =>
  tex.normalize().replace(/\P{ASCII}/gu, (character) => {
    const symbol = MATH_SYMBOLS.get(character);
    return symbol ? `$${symbol}$` : character;
  });

export function writeLatex(subject: ExportValue): string {
  const tex = replaceMathSymbols(formatEquation(subject)).replace(/\\\\(\[\d+pt\])?/g, "$&\n");
  const engine = /[\u{180}-\u{10ffff}]/u.test(tex) ? ", and LuaLaTeX or XeLaTeX with a font for its characters" : "";
  return `% Written by SSM. It needs the package amsmath${engine}.\n\\[\n${tex}\n\\]\n`;
}
