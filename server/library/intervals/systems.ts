// Declarations that create, connect and test interval systems and polynomials.
import { Interval } from "../../core/algebra/interval";
import { SsmError } from "../../core/base/errors";
import { throwIfCancelled } from "../../core/base/execution-context";
import { checkAllocationLimit } from "../../core/base/limits";
import { isFiniteMatrix } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { findPolynomialRoots } from "../../core/polynomial/roots";
import {
  classifyIntervalPolynomial,
  getIntervalStability,
  isProvenStable,
} from "../../core/uncertain/interval-stability";
import {
  checkContinuous,
  computeWorstCasePeak,
  createKharitonovPolynomials,
  getKharitonovSystems,
  IntervalSystem,
} from "../../core/uncertain/interval-system";
import { define, option, optional, required, rest, type Declaration } from "../../runtime/declaration";
import { createList, withDetails } from "../../runtime/values";
import { interval } from "../math/intervals";
import { either } from "../parameters";
import { feedbackSign, sampleTime } from "../systems/parameters";
import {
  asFamily,
  familyOperand,
  getIntervalEntries,
  intervalMatrix,
  intervalSystem,
  intervalVector,
  toIntervalRow,
} from "./operands";
import * as families from "../../core/uncertain/interval-system";
import * as ipoly from "../../core/uncertain/interval-polynomial";

const p = required(intervalVector, "The coefficients, highest power first.");

export const intervalPolynomials: readonly Declaration[] = [
  define({
    name: "conv",
    summary: "Bounds on the coefficients of the product of two interval polynomials.",
    parameters: { p, q: required(intervalVector, "The other factor.") },
    example: "conv([1, 1..2], [1, 3..4])",
    run: ({ p, q }) => {
      const product = ipoly.multiply(getIntervalEntries(p), getIntervalEntries(q));
      return p.cols === 1 && q.cols === 1
        ? Interval.build(product.length, 1, (k) => product[k])
        : toIntervalRow(product);
    },
  }),
  define({
    name: "polyval",
    summary: "The range of an interval polynomial at a real point. Over an interval it is a bound on the range.",
    parameters: { p, x: required(intervalMatrix, "Taken entry by entry.") },
    example: "polyval([1, 2..3, 1..2], -2)",
    run: ({ p, x }) => {
      const coefficients = getIntervalEntries(p);
      return x.map((point) => {
        throwIfCancelled();
        return ipoly.evaluate(coefficients, point);
      });
    },
  }),
  define({
    name: "kharitonov",
    summary: "The four polynomials, one in each row, that are stable exactly when every member of the family is.",
    parameters: { p },
    details: {
      stable: "Whether all roots of every member lie in the left half-plane.",
      abscissa: "The largest real part of a root, for each of the four.",
    },
    example: "kharitonov([1..2, 3..4, 2..3, 0.5..1]).stable",
    run: ({ p }) => {
      if (![p.lower, p.upper].every(isFiniteMatrix)) throw new SsmError("argument", "the bounds must be finite", "p");
      const coefficients = getIntervalEntries(p);
      checkAllocationLimit(coefficients.length, coefficients.length);
      const four = createKharitonovPolynomials(coefficients);
      return withDetails(Matrix.fromRows(four), {
        stable: () => isProvenStable(classifyIntervalPolynomial(coefficients, 0)),
        abscissa: () => Matrix.row(four.map((member) => Math.max(...findPolynomialRoots(member).map(({ re }) => re)))),
      });
    },
  }),
];

export const EXAMPLE_FAMILY = "G = tf([1..2, 3..4], [1, 2..3, 5..6, 3..4])";

const G = required(intervalSystem, "The family.");
const DT = "The sample time in seconds; 0 is continuous time.";

const constructors = [
  define({
    name: "tf",
    summary:
      "An interval system: the family of transfer functions whose coefficients vary independently within bounds. " +
      "Arithmetic of `s` or `z` with intervals gives one too.",
    parameters: {
      num: required(intervalVector, "Highest power first."),
      den: required(intervalVector, "Like `num`."),
      dt: optional(sampleTime, DT, 0),
    },
    details: {
      lower: "The system with every coefficient at its lower bound. It does not bound the response.",
      upper: "The same for the upper bounds.",
      mid: "The same for the midpoints.",
    },
    example: `${EXAMPLE_FAMILY}\nP = (4..6) / (s^2 + (3..4)*s + 2)`,
    run: ({ num, den, dt }) => new IntervalSystem(getIntervalEntries(num), getIntervalEntries(den), dt),
  }),
  define({
    name: "tf",
    summary: "An interval gain, as a system.",
    parameters: { K: required(either(interval, intervalSystem), "The gain."), dt: option(sampleTime, DT) },
    example: "K = tf(1..2)",
    run: ({ K, dt }) =>
      dt === undefined ? asFamily(K) : families.multiply(asFamily(K), new IntervalSystem([[1, 1]], [[1, 1]], dt)),
  }),
  ...(["num", "den"] as const).map((name) =>
    define({
      name,
      summary: `The ${name === "num" ? "numerator" : "denominator"} of an interval system as written: scaling would widen it.`,
      parameters: { G },
      example: `${EXAMPLE_FAMILY}\n${name}(G)`,
      run: ({ G }) => toIntervalRow(G[name]),
    }),
  ),
  define({
    name: "order",
    summary: "The degree of an interval system's denominator.",
    parameters: { G },
    example: `${EXAMPLE_FAMILY}\norder(G)`,
    run: ({ G }) => G.order,
  }),
];

const connecting = [
  define({
    name: "feedback",
    summary: "An interval system that holds the closed loop of every pair of members. If it is stable, they all are.",
    parameters: {
      G: required(familyOperand, "The forward path."),
      H: optional(familyOperand, "The feedback path, 1 by default.", IntervalSystem.gain([1, 1])),
      sign: feedbackSign,
    },
    example: "require stable(feedback((4..5) / (s^3 + (3..4)*s^2 + (2..3)*s), 1))",
    run: ({ G, H, sign }) => families.feedback(asFamily(G), asFamily(H), sign),
  }),
  ...(["series", "parallel"] as const).map((name) =>
    define({
      name,
      summary: `The ${name === "series" ? "product" : "sum"} of systems of which some hold intervals.`,
      parameters: { G: required(familyOperand, "The first."), systems: rest(familyOperand, "The others.") },
      example: `${name}(1..2, 1 / (s + 1))`,
      run: ({ G, systems }) =>
        [G, ...systems].map(asFamily).reduce(name === "series" ? families.multiply : families.add),
    }),
  ),
  define({
    name: "inv",
    summary: "The inverses of an interval system's members.",
    parameters: { G },
    example: "inv((s + (1..2)) / (s + 3))",
    run: ({ G }) => families.invert(G),
  }),
];

const analyses = [
  define({
    name: "kharitonov",
    summary: "A list of 16 fixed-coefficient systems: entry 4(i − 1) + j is Kharitonov numerator i over denominator j.",
    parameters: { G: required(intervalSystem, "A continuous family.") },
    example: `${EXAMPLE_FAMILY}\nstep(kharitonov(G))`,
    run: ({ G }) => {
      checkContinuous(G, "kharitonov");
      return createList(getKharitonovSystems(G));
    },
  }),
  define({
    name: "stable",
    summary:
      "Whether every member of an interval system is stable, by Kharitonov's theorem, or in discrete time by the " +
      "edge theorem. Both are exact.",
    parameters: { G },
    example: `${EXAMPLE_FAMILY}\nrequire stable(G)`,
    run: ({ G }) => isProvenStable(getIntervalStability(G)),
  }),
  define({
    name: "dcgain",
    summary: "The interval of an interval system's gains at zero frequency.",
    parameters: { G },
    example: `${EXAMPLE_FAMILY}\nrequire dcgain(G) > 0.7`,
    run: ({ G }) => toIntervalRow([families.dcGain(G)]),
  }),
  define({
    name: "hinfnorm",
    summary: "The highest peak gain of any member of a continuous interval system. It is `Inf` unless all are stable.",
    parameters: { G },
    details: { w: "The frequency of the peak, in rad/s; `NaN` for an unstable system." },
    example: `${EXAMPLE_FAMILY}\nhinfnorm(G)`,
    run: ({ G }) => {
      checkContinuous(G, "hinfnorm");
      const { gain, w } = isProvenStable(getIntervalStability(G))
        ? computeWorstCasePeak(G)
        : { gain: Infinity, w: NaN };
      return withDetails(gain, { w });
    },
  }),
];

export const intervalSystemFunctions: readonly Declaration[] = [...constructors, ...connecting, ...analyses];
