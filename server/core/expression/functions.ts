// The scalar functions of the expression graph. One entry holds a function's value, its derivatives and, if it is
// analytic, either its Taylor series or its expression in other analytic functions.
import { ELEMENTARY, modulo, realPower, remainder, round } from "../algebra/scalar-functions";
import { throwIfCancelled } from "../base/execution-context";
import { formatNumber } from "../base/format";
import {
  BINARY_DERIVATIVES,
  UNARY_DERIVATIVES,
  type BinaryDerivative,
  type UnaryDerivative,
} from "../derivatives/rules";
import type { ExpressionGraph, NodeId } from "./graph";
import { Polynomial } from "./polynomial";

export interface ScalarFunction {
  /** The name or operator in the language. Analytic functions with equal names are equal. */
  readonly name: string;
  readonly arity: 1 | 2;
  /** NaN outside the real domain. */
  evaluate(a: number, b: number): number;
  /** One for each operand, or none if the function is piecewise constant. */
  readonly derivatives: readonly BinaryDerivative[];
  readonly analytic?: AnalyticRules;
  /** Expresses the function by arithmetic and functions that have `analytic` rules. */
  readonly rewrite?: (graph: ExpressionGraph, a: NodeId, b: NodeId) => NodeId;
}

/** The rules of a unary function whose derivative is a polynomial in such functions. */
export interface AnalyticRules {
  /** Set for a power with a constant exponent. */
  readonly exponent?: number;
  /** The reason why the function is not analytic at `a`, or `undefined` if it is. */
  describeSingularity?(a: number): string | undefined;
  /** The Taylor coefficients at `a`, from degree 0 to `degree`. */
  expandSeries(a: number, degree: number): number[];
  /** dw/da for w = f(a). `call` returns the polynomial that represents another function's value. */
  differentiate(a: Polynomial, w: Polynomial, call: (f: AnalyticFunction, a: Polynomial) => Polynomial): Polynomial;
}

export type AnalyticFunction = ScalarFunction & { readonly analytic: AnalyticRules };

function runRecurrence(first: number, degree: number, next: (k: number, c: readonly number[]) => number): number[] {
  const c = [first];
  for (let k = 1; k <= degree; k++) {
    if (k % 256 === 0) throwIfCancelled();
    c.push(next(k, c));
  }
  return c;
}

/** The series of w = (q₀ + q₁t + q₂t²)^p for q₀ ≠ 0, from q·w' = p·q'·w. */
function expandPowerSeries([q0, q1, q2]: readonly number[], p: number, degree: number): number[] {
  return runRecurrence(
    q0 ** p,
    degree,
    (k, c) => ((p + 1 - k) * q1 * c[k - 1] + (2 * p + 2 - k) * q2 * (c[k - 2] ?? 0)) / (k * q0),
  );
}

/** The series of a function with w'' = −w. */
const expandOscillatingSeries = (value: number, derivative: number, degree: number): number[] =>
  runRecurrence(value, degree, (k, c) => (k === 1 ? derivative : -c[k - 2] / (k * (k - 1))));

const describeArgument = (a: number): string => `its argument is ${formatNumber(a)}`;

export const isNonnegativeInteger = (exponent: number): boolean => Number.isInteger(exponent) && exponent >= 0;

export const POWER: ScalarFunction = {
  name: "^",
  arity: 2,
  evaluate: realPower,
  derivatives: [(a, b) => b && b * realPower(a, b - 1), (a, _, z) => z && z * Math.log(a)],
};

/** The unary function a ↦ a^exponent. */
export function createPowerFunction(exponent: number): AnalyticFunction {
  return {
    name: `^${exponent}`,
    arity: 1,
    evaluate: (a) => a ** exponent,
    derivatives: [(a, _, z) => POWER.derivatives[0](a, exponent, z)],
    analytic: {
      exponent,
      describeSingularity(a) {
        if (Number.isInteger(exponent)) return exponent < 0 && a === 0 ? "it divides by 0" : undefined;
        return a > 0 ? undefined : describeArgument(a);
      },
      expandSeries(a, degree) {
        if (!isNonnegativeInteger(exponent)) return expandPowerSeries([a, 1, 0], exponent, degree);
        const binomials = runRecurrence(1, Math.min(degree, exponent), (k, c) => (c[k - 1] * (exponent + 1 - k)) / k);
        return binomials.map((binomial, k) => binomial * a ** (exponent - k));
      },
      differentiate: (a, w, call) => (exponent === -1 ? w.times(w) : w.times(call(RECIPROCAL, a))).scaled(exponent),
    },
  };
}

export const RECIPROCAL = createPowerFunction(-1);

const UNARY_OPERATIONS = {
  ...ELEMENTARY,
  round: { real: (x: number) => round(x) },
  mag2db: { real: (x: number) => 20 * Math.log10(x) },
  db2mag: { real: (x: number) => realPower(10, x / 20) },
};

type UnaryName = keyof typeof UNARY_OPERATIONS;

const getRealFunction = (name: UnaryName): ((x: number) => number) =>
  UNARY_OPERATIONS[name].real as (x: number) => number;

function defineUnary(name: UnaryName, rewrite?: ScalarFunction["rewrite"]): ScalarFunction {
  const derivative = (UNARY_DERIVATIVES as Partial<Record<string, UnaryDerivative>>)[name];
  const derivatives: BinaryDerivative[] = derivative ? [(a, _, z) => derivative(a, z)] : [];
  return { name, arity: 1, evaluate: getRealFunction(name), derivatives, analytic: undefined, rewrite };
}

const defineAnalytic = (name: UnaryName, analytic: AnalyticRules): AnalyticFunction => ({
  ...defineUnary(name),
  analytic,
});

function defineBinary(
  name: string,
  evaluate: ScalarFunction["evaluate"],
  derivatives: readonly BinaryDerivative[] = Object.values(BINARY_DERIVATIVES[name]),
  rewrite?: ScalarFunction["rewrite"],
): ScalarFunction {
  return { name, arity: 2, evaluate, derivatives, analytic: undefined, rewrite };
}

/** A function with the derivative sign·(c₀ + c₁a + c₂a²)^p. */
function defineByDerivative(
  name: UnaryName,
  { base: [c0, c1, c2], p, sign = 1 }: { base: readonly number[]; p: number; sign?: number },
  isInDomain: (a: number) => boolean = () => true,
): AnalyticFunction {
  return defineAnalytic(name, {
    describeSingularity: (a) => (isInDomain(a) ? undefined : describeArgument(a)),
    expandSeries(a, degree) {
      const derivative = expandPowerSeries([c0 + a * (c1 + a * c2), c1 + 2 * a * c2, c2], p, degree);
      return runRecurrence(getRealFunction(name)(a), degree, (k) => (sign * derivative[k - 1]) / k);
    },
    differentiate(a, _, call) {
      const base = Polynomial.sum([c0, c1, c2], [Polynomial.constant(1), a, c2 === 0 ? a : a.times(a)]);
      return call(createPowerFunction(p), base).scaled(sign);
    },
  });
}

/** A function with the derivative 1 + sign·w². */
function defineTangent(name: "tan" | "tanh", sign: number, isRegular: (a: number) => boolean): AnalyticFunction {
  const convolve = (k: number, c: readonly number[]): number => c.reduce((sum, each, i) => sum + each * c[k - i], 0);
  return defineAnalytic(name, {
    describeSingularity: (a) => (isRegular(a) ? undefined : describeArgument(a)),
    expandSeries: (a, degree) =>
      runRecurrence(Math[name](a), degree, (k, c) => (Number(k === 1) + sign * convolve(k - 1, c)) / k),
    differentiate: (_, w) => Polynomial.sum([1, sign], [Polynomial.constant(1), w.times(w)]),
  });
}

const sin: AnalyticFunction = defineAnalytic("sin", {
  expandSeries: (a, degree) => expandOscillatingSeries(Math.sin(a), Math.cos(a), degree),
  differentiate: (a, _, call) => call(cos, a),
});
const cos: AnalyticFunction = defineAnalytic("cos", {
  expandSeries: (a, degree) => expandOscillatingSeries(Math.cos(a), -Math.sin(a), degree),
  differentiate: (a, _, call) => call(sin, a).scaled(-1),
});
const exp = defineAnalytic("exp", {
  expandSeries: (a, degree) => runRecurrence(Math.exp(a), degree, (k, c) => c[k - 1] / k),
  differentiate: (_, w) => w,
});
const log = defineByDerivative("log", { base: [0, 1, 0], p: -1 }, (a) => a > 0);
const atan = defineByDerivative("atan", { base: [1, 0, 1], p: -1 });

const defineHyperbolic = (name: UnaryName, sign: number): ScalarFunction =>
  defineUnary(name, (graph, a) =>
    graph.sum([graph.call(exp, a), graph.call(exp, graph.scale(-1, a))], [0.5, sign / 2]),
  );
const defineLogarithm = (name: UnaryName, factor: number): ScalarFunction =>
  defineUnary(name, (graph, a) => graph.scale(factor, graph.call(log, a)));
const defineScaling = (name: UnaryName, factor: number): ScalarFunction =>
  defineUnary(name, (graph, a) => graph.scale(factor, a));

const isInUnitInterval = (a: number): boolean => Math.abs(a) < 1;

const tan = defineTangent("tan", 1, (a) => Math.abs(Math.cos(a)) > Number.EPSILON * Math.abs(a));
const asin = defineByDerivative("asin", { base: [1, 0, -1], p: -0.5 }, isInUnitInterval);
const acos = defineByDerivative("acos", { base: [1, 0, -1], p: -0.5, sign: -1 }, isInUnitInterval);

const defineOfDegrees = (name: UnaryName, f: ScalarFunction): ScalarFunction =>
  defineUnary(name, (graph, a) => graph.call(f, graph.scale(Math.PI / 180, a)));
const defineInDegrees = (name: UnaryName, f: ScalarFunction): ScalarFunction =>
  defineUnary(name, (graph, a) => graph.scale(180 / Math.PI, graph.call(f, a)));

/** The selected operand has derivative 1; on a tie, that is the first. */
const EXTREMUM_DERIVATIVES: BinaryDerivative[] = [(a, _, z) => Number(a === z), (a, _, z) => Number(a !== z)];

/** By name in the language. An entry with neither `analytic` nor `rewrite` is not smooth. */
export const SCALAR_FUNCTIONS = {
  exp,
  log,
  sin,
  cos,
  atan,
  tan,
  tanh: defineTangent("tanh", -1, () => true),
  atanh: defineByDerivative("atanh", { base: [1, 0, -1], p: -1 }, isInUnitInterval),
  asin,
  acos,
  asinh: defineByDerivative("asinh", { base: [1, 0, 1], p: -0.5 }),
  acosh: defineByDerivative("acosh", { base: [-1, 0, 1], p: -0.5 }, (a) => a > 1),
  sind: defineOfDegrees("sind", sin),
  cosd: defineOfDegrees("cosd", cos),
  tand: defineOfDegrees("tand", tan),
  asind: defineInDegrees("asind", asin),
  acosd: defineInDegrees("acosd", acos),
  atand: defineInDegrees("atand", atan),
  sqrt: defineUnary("sqrt", (graph, a) => graph.power(a, graph.constant(0.5))),
  sinh: defineHyperbolic("sinh", -1),
  cosh: defineHyperbolic("cosh", 1),
  log10: defineLogarithm("log10", Math.LOG10E),
  log2: defineLogarithm("log2", Math.LOG2E),
  mag2db: defineLogarithm("mag2db", 20 * Math.LOG10E),
  db2mag: defineUnary("db2mag", (graph, a) => graph.call(exp, graph.scale(Math.LN10 / 20, a))),
  deg2rad: defineScaling("deg2rad", Math.PI / 180),
  rad2deg: defineScaling("rad2deg", 180 / Math.PI),
  real: defineScaling("real", 1),
  conj: defineScaling("conj", 1),
  imag: defineScaling("imag", 0),
  hypot: defineBinary("hypot", Math.hypot, undefined, (graph, x, y) => graph.norm([x, y])),
  // The half-angle formula holds wherever atan2 is continuous.
  atan2: defineBinary("atan2", Math.atan2, undefined, (graph, y, x) =>
    graph.scale(2, graph.call(atan, graph.divide(y, graph.add(graph.norm([x, y]), x)))),
  ),
  abs: defineUnary("abs"),
  sign: defineUnary("sign"),
  floor: defineUnary("floor"),
  ceil: defineUnary("ceil"),
  fix: defineUnary("fix"),
  round: defineUnary("round"),
  angle: defineUnary("angle"),
  db: defineUnary("db"),
  mod: defineBinary("mod", modulo),
  rem: defineBinary("rem", remainder),
  min: defineBinary("min", Math.min, EXTREMUM_DERIVATIVES),
  max: defineBinary("max", Math.max, EXTREMUM_DERIVATIVES),
} satisfies Record<keyof typeof ELEMENTARY, ScalarFunction> & Record<string, ScalarFunction>;

/** By operator. The value is 0 or 1. */
export const COMPARISONS = {
  "==": defineBinary("==", (a, b) => Number(a === b), []),
  "!=": defineBinary("!=", (a, b) => Number(a !== b), []),
  "<": defineBinary("<", (a, b) => Number(a < b), []),
  "<=": defineBinary("<=", (a, b) => Number(a <= b), []),
  ">": defineBinary(">", (a, b) => Number(a > b), []),
  ">=": defineBinary(">=", (a, b) => Number(a >= b), []),
};
