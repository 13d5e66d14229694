// Reduction by differentiation (Gutman, Mannerfelt and Molander, 1982), in the interval arithmetic of Deveerasetty and
// Nagar, "Model order reduction of interval systems using an arithmetic operation" (2020).
import { divide, formatBounds, containsZero, multiply, subtract, type Bounds } from "../algebra/interval";
import { expandRationalSeries } from "../analysis/series/scalar-series";
import * as z from "../base/complex";
import { SsmError } from "../base/errors";
import type { Substitution } from "../systems/substitute";
import * as ipoly from "./interval-polynomial";
import type { IntervalPolynomial } from "./interval-polynomial";

const scaleBounds = (factor: number, x: Bounds): Bounds => multiply([factor, factor], x);

/** The new coefficient of sⁱ, from the old one and that of sⁿ. Each is (1 − i/n)·a when the widths are zero. */
const RULES = {
  midpoint: (a, i, n) => subtract(a, scaleBounds(i / n, a)),
  exact: (a, i, n) => scaleBounds((n - i) / n, a),
  routh: (a, i, n, leading) =>
    divide(
      subtract(multiply(scaleBounds(n, leading), a), multiply(leading, scaleBounds(i, a))),
      scaleBounds(n, leading),
    ),
  "dolgin-zeheb": (a, i, n, leading) =>
    subtract(a, multiply(divide(leading, scaleBounds(n, leading)), scaleBounds(i, a))),
} satisfies Record<string, (a: Bounds, i: number, n: number, leading: Bounds) => Bounds>;

export type Rule = keyof typeof RULES;

/** Into the variable in which the steps are taken, and back. */
const TRANSFORMS = {
  none: undefined,
  shift: [
    { a: 1, b: 1, c: 0, d: 1 },
    { a: 1, b: -1, c: 0, d: 1 },
  ],
  bilinear: [ipoly.DISC_TO_HALF_PLANE, { a: 1, b: -1, c: 1, d: 1 }],
} satisfies Record<string, readonly [Substitution, Substitution] | undefined>;

/** The way there, for coefficients that are in z − 1 already. */
const FROM_SHIFTED = { none: TRANSFORMS.shift[1], shift: undefined, bilinear: { a: 2, b: 0, c: -1, d: 1 } };

export type Transform = keyof typeof TRANSFORMS;

export interface Settings {
  readonly order: number;
  readonly rule: Rule;
  readonly numerator: "differentiation" | "moments";
  readonly numOrder?: number;
  /** Only for a discrete system, whose default is "shift". */
  readonly transform?: Transform;
}

export interface Fraction {
  readonly num: IntervalPolynomial;
  readonly den: IntervalPolynomial;
}

export interface DifferentiationResult extends Fraction {
  /** The denominators from the full degree down, in the variable of the steps. */
  readonly table: readonly IntervalPolynomial[];
}

/** p − s·p′/n */
function reduceDegree(p: IntervalPolynomial, rule: Rule): IntervalPolynomial {
  const n = p.length - 1;
  if (n > 1 && (rule === "routh" || rule === "dolgin-zeheb") && containsZero(p[0])) {
    const problem = `the leading coefficient ${formatBounds(p[0], 3)} contains zero; use rule="exact"`;
    throw new SsmError("numeric", problem, "rule");
  }
  return p.slice(1).map((a, k) => (k === n - 1 ? a : RULES[rule](a, n - 1 - k, n, p[0])));
}

function reduceNumerator(num: IntervalPolynomial, degree: number, rule: Rule): IntervalPolynomial {
  let p = ipoly.trim(num);
  while (p.length > degree + 1) p = ipoly.trim(reduceDegree(p, rule));
  return p;
}

/** The terms up to `degree` of N·t, where t is the series of mid(D_r)/mid(D). */
function matchMomentNumerator({ num, den }: Fraction, reduced: IntervalPolynomial, degree: number): IntervalPolynomial {
  const series = expandRationalSeries(
    { num: ipoly.getMidpoints(reduced), den: ipoly.getMidpoints(den), delay: 0 },
    z.complex(0),
    degree + 1,
  );
  if (!series) {
    const problem =
      'the moments are infinite, as the midpoint denominator vanishes at 0; use numerator="differentiation"';
    throw new SsmError("numeric", problem, "numerator");
  }
  return ipoly.multiply(num, ipoly.toExactIntervals(series.map(({ re }) => re).reverse())).slice(-degree - 1);
}

/** @param degree That of the system to reduce. */
export function checkSettings({ order, numOrder = 0, transform }: Settings, degree: number, dt: number): void {
  if (order < 1 || order > degree) {
    const range = degree === 0 ? "a system with poles" : `an order from 1 to ${degree}, not ${order}`;
    throw new SsmError("argument", `method "differentiation" needs ${range}`, "order");
  }
  if (numOrder > order) {
    throw new SsmError("argument", `num_order must not be above the order ${order}, but is ${numOrder}`, "num_order");
  }
  if (transform !== undefined && dt === 0) {
    throw new SsmError("argument", "transform is for discrete time, but this system is continuous", "transform");
  }
}

/**
 * Nothing is normalised, since dividing by an interval would widen the family.
 * @param shifted Whether the coefficients are those of the powers of z − 1.
 */
export function differentiate(
  { num, den }: Fraction,
  dt: number,
  settings: Settings,
  shifted = false,
): DifferentiationResult {
  const { order, rule, numerator, transform = dt > 0 ? "shift" : "none" } = settings;
  const [fromZ, inverseMap] = TRANSFORMS[transform] ?? [];
  const forwardMap = shifted ? FROM_SHIFTED[transform] : fromZ;
  const applyMap = (p: IntervalPolynomial, length: number, map: Substitution | undefined): IntervalPolynomial =>
    map ? ipoly.substitute(ipoly.pad(p, length), map) : p;
  const full = { num: applyMap(num, den.length, forwardMap), den: applyMap(den, den.length, forwardMap) };

  const table = [full.den];
  while (table.length < den.length - order) table.push(reduceDegree(table[table.length - 1], rule));
  const reduced = table[table.length - 1];
  const degree = transform === "bilinear" ? order : (settings.numOrder ?? order - Number(num.length < den.length));
  const reducedNumerator =
    numerator === "moments" ? matchMomentNumerator(full, reduced, degree) : reduceNumerator(full.num, degree, rule);

  const result = {
    num: ipoly.trim(applyMap(reducedNumerator, order + 1, inverseMap)),
    den: ipoly.trim(applyMap(reduced, order + 1, inverseMap)),
  };
  if (result.den.length < result.num.length || ipoly.isExactZero(result.den[0])) {
    const problem = `there is no such model of order ${order}: its denominator loses its leading term; try another order`;
    throw new SsmError("numeric", problem, "order");
  }
  return { ...result, table };
}
