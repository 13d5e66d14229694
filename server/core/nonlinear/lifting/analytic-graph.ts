// An expression graph restricted to what can be lifted, and its expansion into polynomials.
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import {
  COMPARISONS,
  createPowerFunction,
  RECIPROCAL,
  SCALAR_FUNCTIONS,
  type AnalyticFunction,
  type ScalarFunction,
} from "../../expression/functions";
import {
  CALL,
  DIVIDE,
  ExpressionGraph,
  MULTIPLY,
  NotAnalyticError,
  SUBTRACT,
  SUM,
  type ArithmeticCode,
  type NodeId,
} from "../../expression/graph";
import { recordInnerProduct } from "../../expression/matrix";
import { createNonsmoothError } from "../../expression/matrix-functions";
import { checkTermLimit, Monomial, Polynomial, type Term } from "../../expression/polynomial";
import { concatenateVectors, type StateInputPoint } from "../system";

export const describeAffineRule = (input: string): string =>
  `the equations must be affine in ${input}; make ${input} a state and drive its derivative`;

const createSwitchError = (): NotAnalyticError => new NotAnalyticError("it switches with a state or an input");

/** Converts states and function calls to polynomials. Carleman's method and exact lifting differ only in this. */
export interface Expander {
  /** Terms of higher degree are dropped. */
  readonly degree: number;
  expandState(index: number, equilibriumValue: number): Polynomial;
  /** @param equilibriumValue The value of `argument` at the equilibrium point. */
  expandCall(f: AnalyticFunction, argument: Polynomial, equilibriumValue: number): Polynomial;
}

/** The deviation of an input is a variable with a negative index, so it comes first in a monomial. Self-inverse. */
const toInputVariable = (index: number): number => -1 - index;

/** Splits a term into the index of its input factor, if it has one, and its other factors. */
export function splitInputFactor({ monomial, coefficient }: Term): Term & { readonly input?: number } {
  const [first] = monomial.variables;
  if (!(first < 0)) return { monomial, coefficient };
  return { monomial: monomial.divide(Monomial.of(first)), coefficient, input: toInputVariable(first) };
}

/**
 * Holds only weighted sums, products and functions that are analytic at the equilibrium point, and is affine in the
 * inputs. Any other operation is rewritten, or throws an SsmError as it is recorded, while its source location is known.
 */
export class AnalyticGraph extends ExpressionGraph {
  override readonly isSymbolic = true;
  /** By node: the magnitude of the terms that add up to its value, which distinguishes a small value from cancellation. */
  readonly magnitudes: number[];
  /** By node: the name of an input that it depends on. */
  readonly inputNames: (string | undefined)[];
  private readonly stateCount: number;

  constructor({ x, u }: StateInputPoint, inputNames: readonly string[]) {
    super(concatenateVectors(x, u));
    this.stateCount = x.length;
    this.magnitudes = this.values.map(Math.abs);
    this.inputNames = [...Array.from(x, () => undefined), ...inputNames];
  }

  override applyArithmetic(code: ArithmeticCode, a: NodeId, b: NodeId): NodeId {
    if (code === DIVIDE) return this.multiply(a, this.call(RECIPROCAL, b));
    if (code !== MULTIPLY) return this.sum([a, b], [1, code === SUBTRACT ? -1 : 1]);
    if (this.isConstant(a)) return this.sum([b], [this.values[a]]);
    if (this.isConstant(b)) return this.sum([a], [this.values[b]]);
    if (this.inputNames[a] !== undefined) this.checkInputFree(b);
    return super.applyArithmetic(code, a, b);
  }

  /** Terms of weight 0 are dropped, so that they add no states. */
  override sum(nodes: readonly NodeId[], weights: readonly number[] = nodes.map(() => 1)): NodeId {
    const isKept = (_: number, k: number): boolean => weights[k] !== 0;
    return super.sum(nodes.filter(isKept), weights.filter(isKept));
  }

  override call(f: ScalarFunction, a: NodeId, b = a): NodeId {
    if (f.rewrite) return f.rewrite(this, a, b);
    if (!f.analytic) throw f.name in COMPARISONS ? createSwitchError() : createNonsmoothError(f.name);
    this.checkInputFree(a);
    const argument = this.values[a];
    const value = f.evaluate(argument, argument);
    if (this.isConstant(a) && Number.isFinite(value)) return this.constant(value);
    const isCancelled = Math.abs(argument) <= Number.EPSILON * this.magnitudes[a];
    const singularity = f.analytic.describeSingularity?.(isCancelled ? 0 : argument);
    if (singularity) throw new NotAnalyticError(`${singularity} at the equilibrium point`);
    if (!Number.isFinite(value)) throw new NotAnalyticError(`it is ${formatNumber(value)} at the equilibrium point`);
    return super.call(f, a);
  }

  override power(base: NodeId, exponent: NodeId): NodeId {
    const [baseValue, exponentValue] = [this.values[base], this.values[exponent]];
    if (!this.isConstant(exponent)) {
      this.checkInputFree(exponent);
      if (!(baseValue > 0))
        throw new NotAnalyticError(`its base is ${formatNumber(baseValue)} at the equilibrium point`);
      return this.call(SCALAR_FUNCTIONS.exp, this.multiply(exponent, this.call(SCALAR_FUNCTIONS.log, base)));
    }
    if (!Number.isFinite(exponentValue)) throw new NotAnalyticError(`its exponent is ${formatNumber(exponentValue)}`);
    if (exponentValue === 0) return this.constant(1);
    return exponentValue === 1 ? base : this.call(createPowerFunction(exponentValue), base);
  }

  override norm(nodes: readonly NodeId[]): NodeId {
    return this.call(SCALAR_FUNCTIONS.sqrt, recordInnerProduct(this, nodes, nodes));
  }

  override decideCondition(): never {
    throw createSwitchError();
  }

  /**
   * Expands each of `roots` into a polynomial, in post-order from the left and without recursion.
   *
   * @throws SsmError if a coefficient is not finite (`numeric`) or there are too many terms (`limit`).
   */
  expand(roots: readonly NodeId[], expander: Expander): Polynomial[] {
    const polynomials = new Map<NodeId, Polynomial>();
    const getPolynomial = (node: NodeId): Polynomial => polynomials.get(node) as Polynomial;
    const stack = roots.toReversed();
    let termCount = 0;
    for (let node = stack.pop(); node !== undefined; node = stack.pop()) {
      if (polynomials.has(node)) continue;
      const operands = this.getOperands(node);
      const pending = operands.filter((operand) => !polynomials.has(operand));
      if (pending.length > 0) {
        stack.push(node);
        for (const operand of pending.reverse()) stack.push(operand);
        continue;
      }
      throwIfCancelled();
      const polynomial = this.expandNode(node, operands.map(getPolynomial), expander);
      if (!polynomial.terms.every(({ coefficient }) => Number.isFinite(coefficient)))
        throw new SsmError("numeric", "the expanded equations have a coefficient that is NaN or Inf");
      checkTermLimit((termCount += polynomial.terms.length));
      polynomials.set(node, polynomial);
    }
    return roots.map(getPolynomial);
  }

  protected override appendNode(
    code: number,
    value: number,
    operands: readonly NodeId[],
    weights: readonly number[] = [],
    f?: ScalarFunction,
  ): NodeId {
    const [{ magnitudes, inputNames }, [a, b]] = [this, operands];
    let magnitude = Math.abs(value);
    if (code === SUM) magnitude = operands.reduce((sum, node, k) => sum + Math.abs(weights[k]) * magnitudes[node], 0);
    else if (code === MULTIPLY) magnitude = magnitudes[a] * magnitudes[b];
    else if (f?.analytic) magnitude += Math.abs(f.analytic.expandSeries(this.values[a], 1)[1]) * magnitudes[a];
    const inputName = operands.map((node) => inputNames[node]).find((name) => name !== undefined);
    const node = super.appendNode(code, value, operands, code === SUM ? weights : undefined, f);
    [magnitudes[node], inputNames[node]] = [magnitude, inputName];
    return node;
  }

  private checkInputFree(node: NodeId): void {
    const name = this.inputNames[node];
    if (name !== undefined) throw new SsmError("argument", describeAffineRule(name));
  }

  private expandNode(node: NodeId, operands: readonly Polynomial[], expander: Expander): Polynomial {
    const [code, value, start] = [this.codes[node], this.values[node], this.starts[node]];
    if (node < this.stateCount) return expander.expandState(node, value);
    if (node < this.variableCount)
      return Polynomial.variable(toInputVariable(node - this.stateCount)).plusConstant(value);
    if (code === SUM) return Polynomial.sum(this.weights.slice(start, start + operands.length), operands);
    if (code === MULTIPLY) return operands[0].times(operands[1], expander.degree);
    if (code !== CALL) return Polynomial.constant(value);
    const f = this.functions[node] as AnalyticFunction;
    return expander.expandCall(f, operands[0], this.values[this.operands[start]]);
  }
}
