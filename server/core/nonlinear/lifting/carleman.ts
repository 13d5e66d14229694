// Carleman's bilinear approximation, with the state [x; x ⊗ x; …] (Gosea, "Exact and Inexact Lifting Transformations of
// Nonlinear Dynamical Systems", section 2).
//
// Its A is block triangular, and diagonal block j is the Kronecker sum of j copies of the linearisation F. In the
// Schur basis of F each block is triangular, so one Schur form of size n gives the resolvent at every point. For j = 2
// this is the Bartels–Stewart solution of s·Z − F·Z − Z·Fᵀ = X.
import * as z from "../../base/complex";
import { add } from "../../algebra/arithmetic";
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatCount, formatNumber } from "../../base/format";
import { checkAllocationLimit } from "../../base/limits";
import { lazy } from "../../base/memo";
import { balanceComplex } from "../../dense/balance";
import { getRowRange, setBlock } from "../../dense/blocks";
import { complexSchur } from "../../dense/complex-schur";
import { addComplex, adjoint, scaleComplex, transpose } from "../../dense/entrywise";
import { ComplexMatrix, Matrix, toComplex } from "../../dense/matrix";
import { multiplyComplex } from "../../dense/product";
import { Monomial, Polynomial } from "../../expression/polynomial";
import { sparseAssemble } from "../../sparse/blocks";
import { sparseKronecker, sparseTimesDense, sparseTransposeTimesDense } from "../../sparse/product";
import {
  checkSparseAllocationLimit,
  sparseIdentity,
  sparseZeros,
  toSparse,
  type SparseMatrix,
} from "../../sparse/sparse-matrix";
import { toDenseMatrix } from "../../systems/state-space";
import { Triplets } from "../bilinear/quadratic-terms";
import {
  chooseStorageByDensity,
  findMaxModulus,
  POLE_ROUNDING,
  QuadraticBilinear,
  type Resolvent,
} from "../bilinear/system";
import type { StateInputPoint } from "../system";
import { splitInputFactor, type Expander } from "./analytic-graph";
import { getEquationsAtEquilibrium, type Liftable, type Lifting } from "./equations";

/** A block of A or N, between the Kronecker powers numbered from 0. */
export interface Block {
  readonly row: number;
  readonly col: number;
  readonly entries: SparseMatrix;
}

/** F = basis·T·inverse, with T upper triangular. */
interface Triangular {
  readonly T: ComplexMatrix;
  readonly basis: ComplexMatrix;
  readonly inverse: ComplexMatrix;
  readonly values: readonly z.Complex[];
}

function triangularize(F: Matrix): Triangular {
  const { A, scaling } = balanceComplex(new ComplexMatrix(F));
  const { U, T, values } = complexSchur(A.re);
  const [ones, inverses] = [scaling.map(() => 1), scaling.map((factor) => 1 / factor)];
  return { T, values, basis: scaleComplex(U, scaling, ones), inverse: scaleComplex(adjoint(U), ones, inverses) };
}

/** (M ⊗ … ⊗ M)·x with `power` factors. Each round transforms the fastest index and makes it the slowest. */
function applyKroneckerPower(M: ComplexMatrix, x: ComplexMatrix, power: number): ComplexMatrix {
  const folded = ({ data }: Matrix): Matrix => new Matrix(M.rows, data.length / M.rows, data);
  const unfolded = (X: Matrix): Matrix => new Matrix(x.rows, 1, transpose(X).data);
  let result = x;
  for (let k = 0; k < power; k++) {
    const { re, im } = multiplyComplex(M, new ComplexMatrix(folded(result.re), folded(result.im)));
    result = new ComplexMatrix(unfolded(re), unfolded(im));
  }
  return result;
}

/** Overwrites the part of x from `start` with (s − T ⊕ … ⊕ T)⁻¹ of it, by back substitution on its slowest index. */
function substitute(T: ComplexMatrix, s: z.Complex, x: ComplexMatrix, start: number, length: number): void {
  const [n, re, im, tRe, tIm] = [T.rows, x.re.data, x.im.data, T.re.data, T.im.data];
  const stride = length / n;
  for (let k = n - 1; k >= 0; k--) {
    const from = start + k * stride;
    const shifted = z.subtract(s, T.get(k, k));
    if (stride === 1) x.set(from, 0, z.divide(x.get(from, 0), shifted));
    else substitute(T, shifted, x, from, stride);
    for (let i = 0; i < k; i++) {
      const a = tRe[i + k * n];
      const b = tIm[i + k * n];
      for (let p = from, q = start + i * stride; p < from + stride; p++, q++) {
        re[q] += a * re[p] - b * im[p];
        im[q] += a * im[p] + b * re[p];
      }
    }
  }
}

function solveKroneckerSum(form: Triangular, s: z.Complex, x: ComplexMatrix, power: number): ComplexMatrix {
  throwIfCancelled();
  if (form.T.rows === 1) {
    return ComplexMatrix.scalar(z.divide(x.get(0, 0), z.subtract(s, z.scale(form.values[0], power))));
  }
  const y = applyKroneckerPower(form.inverse, x, power);
  substitute(form.T, s, y, 0, y.rows);
  return applyKroneckerPower(form.basis, y, power);
}

/** Every sum of 1 to `degree` values, in every order. */
function listEigenvalueSums(values: readonly z.Complex[], degree: number): z.Complex[] {
  const levels = [[...values]];
  while (levels.length < degree) levels.push(levels[levels.length - 1].flatMap((a) => values.map((b) => z.add(a, b))));
  return levels.flat().sort(z.compareDescending);
}

/**
 * @param couplings The blocks of A above its diagonal.
 * @param starts Where each Kronecker power begins in the state, and then the order.
 */
function createCarlemanResolvent(F: Matrix, couplings: readonly Block[], starts: readonly number[]): Resolvent {
  const degree = starts.length - 1;
  const [forward, backward] = [lazy(() => triangularize(F)), lazy(() => triangularize(transpose(F)))];
  const poles = lazy(() => listEigenvalueSums(forward().values, degree));
  const solve = (s: z.Complex, x: ComplexMatrix, transposed: boolean): ComplexMatrix => {
    const part = (M: Matrix, j: number): Matrix => getRowRange(M, starts[j], starts[j + 1]);
    const parts = Array.from({ length: degree }, (_, j) => new ComplexMatrix(part(x.re, j), part(x.im, j)));
    const result = ComplexMatrix.zeros(x.rows, 1);
    for (let iteration = 0; iteration < degree; iteration++) {
      const j = transposed ? iteration : degree - 1 - iteration;
      const solved = solveKroneckerSum(transposed ? backward() : forward(), s, parts[j], j + 1);
      setBlock(result.re, starts[j], 0, solved.re);
      setBlock(result.im, starts[j], 0, solved.im);
      for (const { row, col, entries } of couplings) {
        if ((transposed ? row : col) !== j) continue;
        const [target, product] = transposed ? [col, sparseTransposeTimesDense] : [row, sparseTimesDense];
        parts[target] = addComplex(parts[target], toComplex(product(entries, solved)));
      }
    }
    return result;
  };
  return {
    at(s) {
      const gap = POLE_ROUNDING * degree * findMaxModulus(forward().values);
      if (poles().some((pole) => z.distance(pole, s) <= gap)) return undefined;
      return { right: (x) => solve(s, x, false), left: (x) => solve(s, x, true) };
    },
    poles,
  };
}

const MAX_ORDER = 200_000;

/** n + n² + … + n^degree */
export const countCarlemanStates = (n: number, degree: number): number =>
  n === 1 ? degree : Math.round((n * (n ** degree - 1)) / (n - 1));

/** Polynomials in the deviations from rest. */
function createTaylorExpander(degree: number): Expander {
  return {
    degree,
    expandState: (index, equilibrium) => Polynomial.variable(index).plusConstant(equilibrium),
    expandCall(f, argument, equilibrium) {
      const [series, deviation] = [f.analytic.expandSeries(equilibrium, degree), argument.varyingPart];
      // Horner's rule. What is still to be multiplied k times need only be known to a degree k lower.
      return series.reduceRight((sum, coefficient, k) => {
        throwIfCancelled();
        return sum.times(deviation, degree - k).plusConstant(coefficient);
      }, Polynomial.constant(0));
    },
  };
}

/** The indices in a Kronecker power of n states that hold this monomial: one for each ordering of its factors. */
function listKroneckerIndices(monomial: Monomial, n: number): number[] {
  const { variables, degree } = monomial;
  if (variables.length <= 1) return [degree === 0 ? 0 : variables[0] * (countCarlemanStates(n, degree - 1) + 1)];
  return variables.flatMap((last) =>
    listKroneckerIndices(monomial.divide(Monomial.of(last)), n).map((index) => index * n + last),
  );
}

/** By degree k, the matrix that multiplies the k-th Kronecker power, among the terms with this input or with none. */
function collectCoefficients(rows: readonly Polynomial[], n: number, requested?: number): Map<number, SparseMatrix> {
  const byDegree = new Map<number, Triplets>();
  rows.forEach(({ terms }, row) => {
    throwIfCancelled();
    for (const { monomial, coefficient, input } of terms.map(splitInputFactor)) {
      if (input !== requested || (input === undefined && monomial.degree === 0)) continue;
      const entries = byDegree.get(monomial.degree) ?? new Triplets();
      byDegree.set(monomial.degree, entries);
      const indices = listKroneckerIndices(monomial, n);
      for (const index of indices) entries.add(row, index, coefficient / indices.length);
    }
  });
  return new Map([...byDegree].map(([k, entries]) => [k, entries.matrix(rows.length, n ** k)]));
}

/** The powers j, from 1, whose derivative has a term with the k-th coefficient that is still within the degree. */
const countAffectedPowers = (k: number, degree: number): number => Math.min(degree, degree + 1 - k);

function boundNonzeros(coefficients: ReadonlyMap<number, SparseMatrix>, n: number, degree: number): number {
  let nonzeros = 0;
  for (const [k, T] of coefficients) {
    const powers = countAffectedPowers(k, degree);
    if (n === 1) nonzeros += powers;
    else for (let j = 1; j <= powers; j++) nonzeros += j * n ** (j - 1) * T.nonzeros;
  }
  return nonzeros;
}

/** Block (j, j + k − 1) is Sⱼ(Tₖ), the sum of I ⊗ … ⊗ Tₖ ⊗ … ⊗ I over the j positions of Tₖ. Listed from the top down. */
function createBlocks(coefficients: ReadonlyMap<number, SparseMatrix>, n: number, degree: number): Block[] {
  const blocks: Block[] = [];
  for (const [k, T] of coefficients) {
    for (let j = 1, S = T; j <= countAffectedPowers(k, degree); j++) {
      throwIfCancelled();
      if (j > 1) S = toSparse(add(sparseKronecker(S, sparseIdentity(n)), sparseKronecker(sparseIdentity(S.rows), T)));
      if (j + k > 1) blocks.push({ row: j - 1, col: j + k - 2, entries: S });
    }
  }
  return blocks.sort((a, b) => a.row - b.row);
}

function computeKroneckerPowers(deviation: Float64Array, order: number): Float64Array {
  const n = deviation.length;
  const powers = new Float64Array(order);
  powers.set(deviation);
  for (let k = n; k < order; k++) powers[k] = powers[Math.floor(k / n) - 1] * deviation[k % n];
  return powers;
}

/**
 * Computes the bilinear approximation of `model` that keeps Kronecker powers up to `degree`, in deviations from `equilibrium`.
 *
 * @throws SsmError (`limit`) if its order exceeds MAX_ORDER, and the errors of `getEquationsAtEquilibrium`.
 */
export function liftByCarleman(model: Liftable, equilibrium: StateInputPoint, degree: number): Lifting {
  const { states: n, inputs, outputs, names } = model.system;
  const order = countCarlemanStates(n, degree);
  if (!(order <= MAX_ORDER)) {
    const size = `degree ${degree} on ${formatCount(n, "state")} gives order ${formatNumber(order)}`;
    const hint = "lower the degree, or use lift";
    throw new SsmError("limit", `${size}, and a Carleman model may have ${MAX_ORDER}; ${hint}`, "degree");
  }
  checkAllocationLimit(order, Math.max(inputs, outputs));
  const { graph, roots } = getEquationsAtEquilibrium(model, equilibrium);
  const expanded = graph.expand(roots, createTaylorExpander(degree));
  const dynamics = expanded.slice(0, n);
  const F = collectCoefficients(dynamics, n);
  const G = Array.from({ length: inputs }, (_, input) => collectCoefficients(dynamics, n, input));
  const nonzeros = [F, ...G].reduce((sum, each) => sum + boundNonzeros(each, n, degree), 0);
  checkSparseAllocationLimit(order, order, nonzeros + inputs * order);

  const starts = Array.from({ length: degree + 1 }, (_, j) => countCarlemanStates(n, j));
  const assembled = (blocks: readonly Block[]): SparseMatrix =>
    sparseAssemble(
      order,
      order,
      blocks.map(({ row, col, entries }) => ({ top: starts[row], left: starts[col], part: entries })),
    );
  const [B, C] = [new Matrix(order, inputs), new Matrix(outputs, order)];
  G.forEach((each, input) => each.has(0) && setBlock(B, 0, input, toDenseMatrix(each.get(0) as SparseMatrix)));
  for (const [k, H] of collectCoefficients(expanded.slice(n), n)) setBlock(C, 0, starts[k - 1], toDenseMatrix(H));
  const blocks = createBlocks(F, n, degree);
  const couplings = blocks.filter(({ row, col }) => row < col);
  const system = new QuadraticBilinear({
    A: chooseStorageByDensity(assembled(blocks)),
    N: G.map((each) => chooseStorageByDensity(assembled(createBlocks(each, n, degree)))),
    B,
    C,
    names: { inputs: names.inputs, outputs: names.outputs },
    resolvent:
      degree > 1 ? createCarlemanResolvent(toDenseMatrix(F.get(1) ?? sparseZeros(n, n)), couplings, starts) : undefined,
  });
  const computeDeviation = (x: Float64Array): Float64Array => x.map((value, k) => value - equilibrium.x[k]);
  return { system, embed: (x) => computeKroneckerPowers(computeDeviation(x), order) };
}
