// The value type of interval systems, and their formatting.
import { formatBounds } from "../../core/algebra/interval";
import { SsmError } from "../../core/base/errors";
import { formatPolynomial } from "../../core/polynomial/polynomial";
import type { IntervalPolynomial } from "../../core/uncertain/interval-polynomial";
import { negate, type IntervalSystem } from "../../core/uncertain/interval-system";
import type { Json, ValueType } from "../../runtime/value-type";
import { toDetails } from "../../runtime/values";
import { formatStackedFraction, MAX_SUMMARY_LENGTH, withSampleTime } from "../systems/format";
import { applyFamilyBinary } from "./operands";
import * as ipoly from "../../core/uncertain/interval-polynomial";

const getVariable = ({ dt }: IntervalSystem): string => (dt > 0 ? "z" : "s");

function formatTerms(p: IntervalPolynomial, variable: string, digits: number): string[] {
  return p.flatMap((ends, k) => {
    const monomial = (factor: number): string =>
      formatPolynomial([factor, ...new Array<number>(p.length - 1 - k).fill(0)], variable, digits);
    if (ends[0] === ends[1]) return ipoly.isExactZero(ends) ? [] : monomial(ends[0]);
    return `(${formatBounds(ends, digits)})${k < p.length - 1 ? `*${monomial(1)}` : ""}`;
  });
}

const joinTerms = (terms: readonly string[]): string => terms.join(" + ").replaceAll("+ -", "- ") || "0";

function formatParts(G: IntervalSystem, digits: number): string[] {
  return [G.num, G.den].map((p) => joinTerms(formatTerms(p, getVariable(G), digits)));
}

function formatFormula(G: IntervalSystem, digits: number): string {
  const [above, below] = formatParts(G, digits);
  const grouped = (part: string, needs: RegExp): string => (needs.test(part) ? `(${part})` : part);
  return below === "1" ? above : `${grouped(above, / /)} / ${grouped(below, /[ *]/)}`;
}

export const formatFamilyBrief = (G: IntervalSystem): string =>
  withSampleTime(`interval system, order ${G.order}`, G.dt);

const formatFamily = (G: IntervalSystem): string => withSampleTime(formatFormula(G, 10), G.dt);

function formatFamilySummary(G: IntervalSystem): string {
  const formula = formatFormula(G, 4);
  return formula.length <= MAX_SUMMARY_LENGTH ? withSampleTime(formula, G.dt) : formatFamilyBrief(G);
}

const TERMS_IN_A_LINE = 4;
const MAX_TERMS = 16;

/** On three lines. One that is too wide for that has its sums broken over more. */
export function formatFamilyFraction(G: IntervalSystem): string | undefined {
  const [above, below] = formatParts(G, 4);
  if (Math.max(above.length, below.length) <= MAX_SUMMARY_LENGTH) return formatStackedFraction(above, below);
  if (Math.max(G.num.length, G.den.length) > MAX_TERMS) return undefined;
  const [top, bottom] = [G.num, G.den].map((p) => {
    const terms = formatTerms(p, getVariable(G), 4).map((term, k) =>
      k > 0 && k % TERMS_IN_A_LINE === 0 ? `\n${term}` : term,
    );
    return joinTerms(terms).replaceAll("+ \n-", "-\n").replaceAll(" \n", "\n");
  });
  return formatStackedFraction(top, bottom);
}

const toBoundsJson = (p: IntervalPolynomial): Json => ({
  lower: ipoly.getLowerBounds(p),
  upper: ipoly.getUpperBounds(p),
});

export const intervalSystemValueType: ValueType<IntervalSystem> = {
  names: ["interval-system"],
  typeDescription: () => "an interval system",
  summary: formatFamilySummary,
  text: formatFamily,
  json: ({ num, den, dt }) => ({ kind: "tf", num: toBoundsJson(num), den: toBoundsJson(den), delay: 0, dt }),
  hint({ dt }, label) {
    const middle = /^[\p{L}\p{N}_]+(\([^()]*\))?$/u.test(label) ? `${label}.mid` : `(${label}).mid`;
    return `for fixed-coefficient systems use ${middle}${dt > 0 ? ", .lower or .upper" : ` or kharitonov(${label})`}`;
  },
  size: () => ({ rows: 1, cols: 1 }),
  details: (G) =>
    toDetails({ lower: () => G.at("lower"), upper: () => G.at("upper"), mid: () => G.at("mid"), dt: G.dt }),
  views: (G) => (G.isProper ? ["step", "bode"] : ["bode"]),
  unary: (operator, G) => (operator === "-" ? negate(G) : operator === ".'" ? G : undefined),
  binary: applyFamilyBinary,
  concatenate() {
    const problem = "an interval system is SISO, so it cannot be part of a matrix";
    throw new SsmError("argument", `${problem}; use its .mid, or a list {…}`);
  },
};
