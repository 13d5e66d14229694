// Exact lifting to quadratic-bilinear form: auxiliary variables make the equations polynomial, and monomials in them
// make the equations quadratic (Gosea, "Exact and Inexact Lifting Transformations of Nonlinear Dynamical Systems").
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatCount, formatNumber } from "../../base/format";
import { Matrix } from "../../dense/matrix";
import { isNonnegativeInteger, RECIPROCAL, type AnalyticFunction } from "../../expression/functions";
import { checkTermLimit, compareLexicographically, Monomial, Polynomial } from "../../expression/polynomial";
import { toDenseMatrix } from "../../systems/state-space";
import { QuadraticTerms, Triplets } from "../bilinear/quadratic-terms";
import { chooseStorageByDensity, QuadraticBilinear, type BilinearParts } from "../bilinear/system";
import { getSignalName, type StateInputPoint } from "../system";
import { splitInputFactor, type Expander } from "./analytic-graph";
import { getEquationsAtEquilibrium, type Liftable, type Lifting } from "./equations";

/** Arguments whose coefficients agree to this many digits are the same. */
const DIGITS = 14;
const MAX_TEXT_LENGTH = 400;

interface Call {
  readonly f: AnalyticFunction;
  readonly argument: Polynomial;
}

export class Variables implements Expander {
  readonly degree = Infinity;
  private readonly texts: string[];
  private readonly calls: Call[] = [];
  private readonly numbers = new Map<string, number>();

  /** @param checkStateLimit Told how many variables there are about to be. */
  constructor(
    private readonly states: readonly string[],
    private readonly checkStateLimit: (count: number) => void,
  ) {
    this.texts = [...states];
  }

  expandState(index: number): Polynomial {
    return Polynomial.variable(index);
  }

  expandCall(f: AnalyticFunction, argument: Polynomial): Polynomial {
    const { exponent = NaN } = f.analytic;
    if (argument.isConstant) return Polynomial.constant(f.evaluate(argument.evaluate([]), 0));
    if (isNonnegativeInteger(exponent)) return argument.power(exponent);
    if (exponent < -1 && Number.isInteger(exponent)) return this.expandCall(RECIPROCAL, argument).power(-exponent);
    const terms = argument.terms.map(
      ({ monomial, coefficient }) => `${coefficient.toPrecision(DIGITS)} ${monomial.key}`,
    );
    const key = `${f.name} ${terms.sort().join(";")}`;
    if (!this.numbers.has(key)) {
      this.checkStateLimit(this.texts.length + 1);
      this.numbers.set(key, this.texts.length);
      this.calls.push({ f, argument });
      const text = formatCall(f, this.formatPolynomial(argument));
      this.texts.push(text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}…` : text);
    }
    return Polynomial.variable(this.numbers.get(key) as number);
  }

  /** The derivative of every variable, from those of the states. A derivative may call for further variables. */
  computeRates(ofStates: readonly Polynomial[]): Polynomial[] {
    const rates = [...ofStates];
    let termCount = 0;
    for (const { f, argument } of this.calls) {
      const derivative = f.analytic.differentiate(argument, Polynomial.variable(rates.length), (g, a) =>
        this.expandCall(g, a),
      );
      const rate = derivative.times(argument.differentiateInTime(rates));
      checkTermLimit((termCount += rate.terms.length));
      rates.push(rate);
    }
    return rates;
  }

  evaluate(x: Float64Array): Float64Array {
    const values = new Float64Array(this.texts.length);
    values.set(x);
    this.calls.forEach(
      ({ f, argument }, k) => (values[this.states.length + k] = f.evaluate(argument.evaluate(values), 0)),
    );
    return values;
  }

  /** "x*cos(x)" */
  formatMonomial({ variables, powers, degree }: Monomial): string {
    const factors = variables.map((variable, k) => {
      const exponent = this.calls[variable - this.states.length]?.f.analytic.exponent;
      const needsBrackets = degree > 1 && exponent !== undefined && exponent !== 0.5;
      return (
        (needsBrackets ? `(${this.texts[variable]})` : this.texts[variable]) + (powers[k] > 1 ? `^${powers[k]}` : "")
      );
    });
    return factors.join("*");
  }

  private formatPolynomial({ terms }: Polynomial): string {
    const sorted = terms.toSorted(
      (a, b) => a.monomial.degree - b.monomial.degree || compareLexicographically(b.monomial, a.monomial),
    );
    const texts = sorted.map(({ monomial, coefficient }, k) => {
      const size = Math.abs(coefficient);
      const factors = [
        size === 1 && monomial.degree > 0 ? "" : formatNumber(size, DIGITS),
        this.formatMonomial(monomial),
      ];
      const sign = coefficient < 0 ? (k > 0 ? " - " : "-") : k > 0 ? " + " : "";
      return sign + factors.filter(Boolean).join("*");
    });
    return texts.join("");
  }
}

function formatCall({ name, analytic: { exponent } }: AnalyticFunction, argument: string): string {
  if (exponent === undefined || exponent === 0.5) return `${exponent ? "sqrt" : name}(${argument})`;
  const base = /^[\p{L}\p{N}_]+(\(\d+\))?$/u.test(argument) ? argument : `(${argument})`;
  const power = formatNumber(exponent, DIGITS);
  return exponent === -1 ? `1/${base}` : `${base}^${exponent < 0 ? `(${power})` : power}`;
}

export type Split = readonly [p: Monomial, q: Monomial];

class MonomialBasis {
  /** Without 1, which always belongs. */
  readonly members: Monomial[] = [];
  private readonly indices = new Map<string, number>();
  private readonly byFirstVariable = new Map<number, Monomial[]>();

  /**
   * @param caps The power of each variable that a new factor should not pass.
   * @param checkStateLimit Told how many members there are about to be.
   */
  constructor(
    private readonly caps: readonly number[],
    private readonly checkStateLimit: (count: number) => void,
  ) {}

  /** Its index among the members, where it is appended if new; −1 for 1. */
  include(monomial: Monomial): number {
    if (this.isNew(monomial)) {
      this.checkStateLimit(this.members.length + 1);
      this.indices.set(monomial.key, this.members.push(monomial) - 1);
      const [first] = monomial.variables;
      if (!this.byFirstVariable.get(first)?.push(monomial)) this.byFirstVariable.set(first, [monomial]);
    }
    return this.indices.get(monomial.key) ?? -1;
  }

  /** The best p·q: no new factor above the caps, then fewest new factors, their least degree, and the least p. */
  split(monomial: Monomial): Split {
    const ranked = this.listCandidates(monomial).map((factor) => {
      const [p, q] = [factor, monomial.divide(factor)].sort(compareLexicographically);
      const newFactors = (p.key === q.key ? [p] : [p, q]).filter((each) => this.isNew(each));
      const isAbove = newFactors.some(({ variables, powers }) => variables.some((v, k) => powers[k] > this.caps[v]));
      return {
        p,
        q,
        above: Number(isAbove),
        count: newFactors.length,
        degree: newFactors.reduce((sum, m) => sum + m.degree, 0),
      };
    });
    const [{ p, q }] = ranked.sort(
      (a, b) => a.above - b.above || a.count - b.count || a.degree - b.degree || compareLexicographically(a.p, b.p),
    );
    return [p, q];
  }

  /**
   * A factor of every split that can be the best, so that the divisors need not be listed. With at most one new factor,
   * the other is a member or the same. Two new ones have a fixed total degree, so only the least p within the caps counts.
   */
  private listCandidates(monomial: Monomial): Monomial[] {
    const members = monomial.variables.flatMap((variable) => this.byFirstVariable.get(variable) ?? []);
    return [
      Monomial.ONE,
      ...members.filter((member) => member.divides(monomial)),
      monomial.map((power) => Math.floor(power / 2)),
      monomial.map((power, variable) => power - this.caps[variable]),
    ];
  }

  private isNew({ degree, key }: Monomial): boolean {
    return degree > 0 && !this.indices.has(key);
  }
}

export interface ExactLifting extends Lifting {
  /** What each state is, before its equilibrium value is subtracted. */
  readonly variables: readonly string[];
}

/** A term of the derivative of member `row`: coefficient·z[p]·z[q], or coefficient·z[p]·u[input]. z[−1] is 1. */
interface Product {
  readonly row: number;
  readonly coefficient: number;
  readonly p: number;
  readonly q: number;
  readonly input?: number;
}

export const getDefaultMaxStates = (n: number): number => 50 + 20 * n;

function findHighestPowers(rates: readonly Polynomial[]): number[] {
  const caps = rates.map(() => 1);
  for (const { terms } of rates) {
    for (const { monomial } of terms.map(splitInputFactor))
      monomial.variables.forEach((variable, k) => (caps[variable] = Math.max(caps[variable], monomial.powers[k])));
  }
  return caps;
}

/** Differentiates each member in turn, those that this appends included. */
function computeQuadraticDerivatives(basis: MonomialBasis, rates: readonly Polynomial[]): Product[] {
  const products: Product[] = [];
  for (let row = 0; row < basis.members.length; row++) {
    const derivative = new Polynomial([{ monomial: basis.members[row], coefficient: 1 }]).differentiateInTime(rates);
    checkTermLimit(products.length + derivative.terms.length);
    const terms = derivative.terms
      .map(splitInputFactor)
      .sort((a, b) => a.monomial.degree - b.monomial.degree || compareLexicographically(a.monomial, b.monomial));
    for (const { monomial, coefficient, input } of terms) {
      if (input !== undefined) products.push({ row, coefficient, p: basis.include(monomial), q: -1, input });
    }
    for (const { monomial, coefficient, input } of terms) {
      if (input !== undefined) continue;
      throwIfCancelled();
      const [p, q] = basis.split(monomial).map((factor) => basis.include(factor));
      products.push({ row, coefficient, p, q });
    }
  }
  return products;
}

/** The matrices in the deviations z − equilibrium. The constants cancel, because the point is an equilibrium. */
function shiftToEquilibrium(
  products: readonly Product[],
  equilibrium: Float64Array,
  inputs: number,
): Omit<BilinearParts, "C"> {
  const n = equilibrium.length;
  const getEquilibriumValue = (index: number): number => (index < 0 ? 1 : equilibrium[index]);
  const [A, N, B] = [new Triplets(), Array.from({ length: inputs }, () => new Triplets()), new Matrix(n, inputs)];
  const Q = QuadraticTerms.collect(n, (addQuadratic) => {
    for (const { row, coefficient, p, q, input } of products) {
      if (input !== undefined) B.set(row, input, B.get(row, input) + coefficient * getEquilibriumValue(p));
      if (p >= 0) (input === undefined ? A : N[input]).add(row, p, coefficient * getEquilibriumValue(q));
      if (q >= 0) A.add(row, q, coefficient * getEquilibriumValue(p));
      if (p >= 0 && q >= 0) addQuadratic(row, p, q, coefficient);
    }
  });
  return {
    A: chooseStorageByDensity(A.matrix(n, n)),
    Q,
    N: N.map((each) => chooseStorageByDensity(each.matrix(n, n))),
    B,
  };
}

/**
 * Computes a quadratic-bilinear system whose trajectories are exactly those of `model`, in deviations from `equilibrium`.
 *
 * @throws SsmError (`limit`) if it needs more than `maxStates` states, and the errors of `getEquationsAtEquilibrium`.
 */
export function liftExactly(
  model: Liftable,
  equilibrium: StateInputPoint,
  maxStates = getDefaultMaxStates(model.system.states),
): ExactLifting {
  const { states: n, inputs, outputs, names } = model.system;
  const checkLimit = (states: number): void => {
    if (states <= maxStates) return;
    const hint = "use carleman, or drive the input's derivative";
    throw new SsmError("limit", `no quadratic-bilinear form within ${formatCount(maxStates, "state")}; ${hint}`);
  };
  checkLimit(n);
  const { graph, roots } = getEquationsAtEquilibrium(model, equilibrium);
  const stateNames = Array.from({ length: n }, (_, k) => getSignalName(model.system, "states", k));
  const variables = new Variables(stateNames, checkLimit);
  const expanded = graph.expand(roots, variables);
  const rates = variables.computeRates(expanded.slice(0, n));

  const basis = new MonomialBasis(findHighestPowers(rates), checkLimit);
  rates.forEach((_, variable) => basis.include(Monomial.of(variable)));
  const observed = new Triplets();
  expanded.slice(n).forEach(({ varyingPart }, row) => {
    for (const { monomial, coefficient } of varyingPart.terms) observed.add(row, basis.include(monomial), coefficient);
  });
  const products = computeQuadraticDerivatives(basis, rates);

  const texts = basis.members.map((member) => variables.formatMonomial(member));
  const evaluateMembers = (x: Float64Array): Float64Array => {
    const values = variables.evaluate(x);
    const members = Float64Array.from(basis.members, (member) => member.evaluate(values));
    const nonFiniteIndex = members.findIndex((value) => !Number.isFinite(value));
    if (nonFiniteIndex >= 0)
      throw new SsmError("argument", `${texts[nonFiniteIndex]} is not a finite real number at this state`);
    return members;
  };
  const equilibriumValues = evaluateMembers(equilibrium.x);
  const system = new QuadraticBilinear({
    ...shiftToEquilibrium(products, equilibriumValues, inputs),
    C: toDenseMatrix(observed.matrix(outputs, texts.length)),
    names: { ...names, states: texts },
  });
  return { system, variables: texts, embed: (x) => evaluateMembers(x).map((value, k) => value - equilibriumValues[k]) };
}
