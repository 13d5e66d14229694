// Matrices and a system's equations in TeX. `digits` is how many significant digits a number keeps.
import { getEntry, toFull, type Numeric } from "../core/algebra/numeric";
import type { Complex } from "../core/base/complex";
import { formatNumber } from "../core/base/format";
import type { QuadraticBilinear } from "../core/nonlinear/bilinear/system";
import type { Polynomial } from "../core/polynomial/polynomial";
import { hasDelay, matchRepresentation, type LinearSystem } from "../core/systems/linear-system";
import type { StateSpace } from "../core/systems/state-space";
import type { Factored, Rational } from "../core/systems/transfer-function";
import type { IntervalPolynomial } from "../core/uncertain/interval-polynomial";
import type { IntervalSystem } from "../core/uncertain/interval-system";

/** Beyond these, numbers would fill the panel and tell nothing. */
const MAX_STATES = 6;
const MAX_SIGNALS = 4;
const MAX_BILINEAR_COLUMNS = 12;
const MAX_DEGREE = 12;
const MAX_INTERVAL_DEGREE = 8;
export const PANEL_DIGITS = 4;

const MAX_BMATRIX = 10;
const ESCAPES: Readonly<Record<string, string>> = {
  "\\": "\\textbackslash{}",
  "^": "\\textasciicircum{}",
  "~": "\\textasciitilde{}",
  "<": "\\textless{}",
  ">": "\\textgreater{}",
  "|": "\\textbar{}",
};

export const escapeTex = (text: string): string =>
  text.replace(/\p{Cc}/gu, " ").replace(/[\\^~<>|{}$&#%_]/g, (mark) => ESCAPES[mark] ?? `\\${mark}`);

export const toNameTex = (name: string): string => (/^[A-Za-z]$/.test(name) ? name : `\\textit{${escapeTex(name)}}`);

export function toNumberTex(value: number, digits: number): string {
  if (!Number.isFinite(value)) return formatNumber(value).replace("Inf", "\\infty").replace("NaN", "\\mathrm{NaN}");
  return formatNumber(value, digits).replace(
    /^(.*)e(.*)$/,
    (_, leading, power) => `${leading === "1" ? "" : `${leading}{\\cdot}`}10^{${power}}`,
  );
}

function toComplexTex({ re, im }: Complex, digits: number): string {
  if (im === 0) return toNumberTex(re, digits);
  return `${re === 0 ? "" : toNumberTex(re, digits)}${re === 0 || im < 0 ? "" : "+"}${toNumberTex(im, digits)}\\,\\mathrm{i}`;
}

function toPolynomialTex(coefficients: Polynomial, variable: string, digits: number): string {
  const terms = coefficients.flatMap((coefficient, index) => {
    const power = coefficients.length - 1 - index;
    const factor = power === 0 ? "" : power === 1 ? variable : `${variable}^{${power}}`;
    const size = toNumberTex(Math.abs(coefficient), digits);
    return coefficient === 0
      ? []
      : `${coefficient < 0 ? "-" : "+"}${size === "1" && factor ? factor : `${size}${factor && `\\,${factor}`}`}`;
  });
  return terms.join("").replace(/^\+/, "") || "0";
}

/** Real factors, with a power where they repeat. */
function toFactorsTex(roots: readonly Complex[], variable: string, digits: number): string {
  const powers = new Map<string, number>();
  for (const { re, im } of roots.filter((root) => root.im >= 0)) {
    const factor = toPolynomialTex(im === 0 ? [1, -re] : [1, -2 * re, re * re + im * im], variable, digits);
    const closed = factor === variable ? factor : `(${factor})`;
    powers.set(closed, (powers.get(closed) ?? 0) + 1);
  }
  return [...powers].map(([factor, power]) => (power === 1 ? factor : `${factor}^{${power}}`)).join("");
}

function toEntryTex(entry: Rational | Factored, dt: number, digits: number): string {
  const variable = dt > 0 ? "z" : "s";
  const scale = ({ gain, zeros }: Factored): string => {
    if (zeros.length === 0) return toNumberTex(gain, digits);
    return gain === 1 ? "" : gain === -1 ? "-" : `${toNumberTex(gain, digits)}\\,`;
  };
  const [above, below] =
    "num" in entry
      ? [entry.num, entry.den].map((polynomial) => toPolynomialTex(polynomial, variable, digits))
      : [
          scale(entry) + toFactorsTex(entry.zeros, variable, digits),
          toFactorsTex(entry.poles, variable, digits) || "1",
        ];
  const { delay } = entry;
  const lag = delay === 0 ? "" : dt > 0 ? `\\,z^{-${delay}}` : `\\,e^{-${toPolynomialTex([delay, 0], "s", digits)}}`;
  if (below !== "1" && above !== "0") return `\\dfrac{${above}}{${below}}${lag}`;
  return lag && /.[+-]/.test(above) ? `(${above})${lag}` : above + lag;
}

function toGridTex(rows: readonly (readonly string[])[], gap = ""): string {
  const width = rows[0]?.length ?? 0;
  if (rows.length === 1 && width === 1) return rows[0][0];
  const body = rows.map((row) => row.join("&")).join(`\\\\${gap}`);
  if (width <= MAX_BMATRIX) return `\\begin{bmatrix}${body}\\end{bmatrix}`;
  return `\\left[\\begin{array}{${"c".repeat(width)}}${body}\\end{array}\\right]`;
}

export function toMatrixTex(stored: Numeric, digits: number): string {
  const M = toFull(stored);
  return toGridTex(
    Array.from({ length: M.rows }, (_, i) =>
      Array.from({ length: M.cols }, (_, j) => toComplexTex(getEntry(M, i, j), digits)),
    ),
  );
}

function toStateSpaceTex({ A, B, C, D, E, dt, states, names }: StateSpace, digits: number): string {
  const matrix = (M: Numeric): string => toMatrixTex(M, digits);
  const vector = (signalNames: readonly string[] | undefined, symbol: string, mark = (name: string) => name): string =>
    signalNames?.length && signalNames.every(Boolean)
      ? toGridTex(signalNames.map((name) => [mark(toNameTex(name))]))
      : mark(symbol);
  const [x, u, y] = [vector(names.states, "x"), vector(names.inputs, "u"), vector(names.outputs, "y")];
  const next = vector(names.states, "x", (name) => (dt > 0 ? `${name}^{+}` : `\\dot{${name}}`));
  const sum = (...terms: (string | false)[]): string => terms.filter(Boolean).join("+").replaceAll("+-", "-");
  const direct = (states === 0 || D.data.some((entry) => entry !== 0)) && `${matrix(D)}\\,${u}`;
  const output = `${y}&=${sum(states > 0 && `${matrix(C)}\\,${x}`, direct)}`;
  const dynamics = `${E ? matrix(E) : ""}${next}&=${sum(`${matrix(A)}\\,${x}`, `${matrix(B)}\\,${u}`)}`;
  return `\\begin{aligned}${states > 0 ? `${dynamics}\\\\[4pt]` : ""}${output}\\end{aligned}`;
}

const withSampleTime = (tex: string, dt: number, digits: number): string =>
  dt > 0 ? `${tex}\\qquad T_s=${toNumberTex(dt, digits)}\\,\\text{s}` : tex;

/** The transfer function or the state equations. Frequency data has neither, nor has a state space with delays. */
export function toEquationsTex(name: string, system: LinearSystem, digits: number): string | undefined {
  const { dt } = system;
  const transfer = ({ entries }: { entries: readonly (readonly (Rational | Factored)[])[] }): string => {
    const grid = entries.map((row) => row.map((entry) => toEntryTex(entry, dt, digits)));
    return `${toNameTex(name)}(${dt > 0 ? "z" : "s"})=${toGridTex(grid, "[12pt]")}`;
  };
  const tex = matchRepresentation(system, {
    ss: (model) => (hasDelay(model) || model.inputs * model.outputs === 0 ? undefined : toStateSpaceTex(model, digits)),
    tf: transfer,
    zpk: transfer,
    frd: () => undefined,
  });
  return tex && withSampleTime(tex, dt, digits);
}

/** For the panel: rounded, and only for a system that is small enough. */
export function toSystemTex(name: string, system: LinearSystem): string | undefined {
  const isSmall = matchRepresentation(system, {
    ss: ({ states }) => states <= MAX_STATES,
    tf: ({ entries }) => entries.flat().every(({ num, den }) => Math.max(num.length, den.length) - 1 <= MAX_DEGREE),
    zpk: ({ entries }) =>
      entries.flat().every(({ zeros, poles }) => Math.max(zeros.length, poles.length) <= MAX_DEGREE),
    frd: () => false,
  });
  return isSmall && Math.max(system.inputs, system.outputs) <= MAX_SIGNALS
    ? toEquationsTex(name, system, PANEL_DIGITS)
    : undefined;
}

/** For the panel, like `toSystemTex`. */
export function toBilinearTex({
  linear: { A, B, C },
  Q,
  N,
  states: n,
  inputs,
  outputs,
}: QuadraticBilinear): string | undefined {
  if (n + (Q ? n * n : 0) + inputs * (n + 1) > MAX_BILINEAR_COLUMNS || outputs > MAX_SIGNALS) return undefined;
  const term = (M: Numeric, factor: string): string[] =>
    M.rows * M.cols > 0 ? [`${toMatrixTex(M, PANEL_DIGITS)}\\,${factor}`] : [];
  const terms = [
    term(A, "x"),
    Q ? term(Q.matrix(), "(x\\otimes x)") : [],
    ...N.map((each, k) => term(each, inputs > 1 ? `x\\,u_{${k + 1}}` : "x\\,u")),
    term(B, "u"),
  ];
  const output = term(C, "x").map((sum) => `\\\\[4pt]y&=${sum}`);
  return `\\begin{aligned}\\dot{x}&=${terms.flat().join("+").replaceAll("+-", "-")}${output.join("")}\\end{aligned}`;
}

function toIntervalPolynomialTex(p: IntervalPolynomial, variable: string): string {
  const terms = p.flatMap(([low, high], k) => {
    const monomial = (factor: number): string =>
      toPolynomialTex([factor, ...new Array<number>(p.length - 1 - k).fill(0)], variable, PANEL_DIGITS);
    if (low === high) return low === 0 ? [] : monomial(low);
    return `[${toNumberTex(low, PANEL_DIGITS)},\\,${toNumberTex(high, PANEL_DIGITS)}]${k < p.length - 1 ? `\\,${monomial(1)}` : ""}`;
  });
  return terms.join("+").replaceAll("+-", "-") || "0";
}

/** For the panel, like `toSystemTex`. */
export function toIntervalSystemTex(name: string, { num, den, dt }: IntervalSystem): string | undefined {
  if (Math.max(num.length, den.length) - 1 > MAX_INTERVAL_DEGREE) return undefined;
  const variable = dt > 0 ? "z" : "s";
  const [above, below] = [num, den].map((p) => toIntervalPolynomialTex(p, variable));
  return withSampleTime(
    `${toNameTex(name)}(${variable})=${below === "1" ? above : `\\dfrac{${above}}{${below}}`}`,
    dt,
    PANEL_DIGITS,
  );
}
