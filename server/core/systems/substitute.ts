// Changes of variable by a ratio of two linear terms, such as Tustin's s = 2(z − 1)/(dt·(z + 1)).
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { adjoint, combineLinearly, plus, scale, transpose as transposeMatrix } from "../dense/entrywise";
import { lu } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import type { Polynomial } from "../polynomial/polynomial";
import { add, transpose } from "./arithmetic";
import { applyEntryOperation } from "./coefficients";
import { FrequencyData } from "./frequency-data";
import { hasDelay, matchRepresentation, type LinearSystem } from "./linear-system";
import { absorbDelay } from "./pade";
import { getProperSplit, getStateNames } from "./realize";
import { removeStateScaling } from "./scaling";
import { StateSpace } from "./state-space";
import { toStateSpace } from "./to-state-space";
import {
  buildEntries,
  mapEntries,
  scaleGain,
  TransferFunction,
  ZeroPoleGain,
  type Factored,
  type Rational,
} from "./transfer-function";
import * as poly from "../polynomial/polynomial";

/** old = (a·new + b)/(c·new + d) */
export interface Substitution {
  readonly a: number;
  readonly b: number;
  readonly c: number;
  readonly d: number;
}

/** Scaled as the inverse matrix, which makes a round trip give the same state equations back. */
export function invertSubstitution({ a, b, c, d }: Substitution): Substitution {
  const determinant = a * d - b * c;
  return { a: d / determinant, b: -b / determinant, c: -c / determinant, d: a / determinant };
}

/** The delay is left as it is, here and below. */
export function substituteRational(entry: Rational, rule: Substitution, operandDt: number, resultDt: number): Rational {
  return applyEntryOperation({
    operands: [entry],
    operandDt,
    resultDt,
    solvesForRoots: false,
    onCoefficients: () => substituteCoefficients(entry, rule),
    onFactors: ([factors]) => substituteFactored(factors, rule),
  });
}

function substituteCoefficients({ num, den, delay }: Rational, { a, b, c, d }: Substitution): Rational {
  const length = Math.max(num.length, den.length);
  const expand = (p: Polynomial, above: Polynomial, below: Polynomial): number[] => {
    let power = [1];
    return poly.pad(p, length).reduce<number[]>((sum, coefficient, k) => {
      if (k > 0) power = poly.multiply(power, below);
      return poly.add(poly.multiply(sum, above), poly.scale(power, coefficient));
    }, []);
  };
  // What rounding leaves of a coefficient that cancels would be a root far away or next to 0.
  const substituted = (p: Polynomial): number[] => {
    const sizes = expand(p.map(Math.abs), [a, b].map(Math.abs), [c, d].map(Math.abs));
    const values = expand(p, [a, b], [c, d]);
    return poly.trim(values.map((value, k) => (Math.abs(value) <= 2 * Number.EPSILON * sizes[k] ? 0 : value)));
  };
  return { num: substituted(num), den: substituted(den), delay };
}

/** old − r = ((a − cr)·new + b − dr)/(c·new + d), and the spare denominators become roots at −d/c. */
export function substituteFactored({ zeros, poles, gain, delay }: Factored, { a, b, c, d }: Substitution): Factored {
  const mapped = (roots: readonly Complex[], spare: number): { roots: Complex[]; factors: Complex[] } => {
    const terms = [
      ...roots.map(({ re, im }) => [z.complex(a - c * re, -c * im), z.complex(b - d * re, -d * im)]),
      ...Array.from({ length: Math.max(spare, 0) }, () => [z.complex(c), z.complex(d)]),
    ];
    // A root's leading coefficient a − c·r may be rounding error, whereas the coefficient c of an unpaired denominator is exact.
    const isLinear = ([slope]: Complex[], index: number): boolean =>
      z.abs(slope) > (index < roots.length ? 4 * Number.EPSILON * Math.abs(a * Math.sign(c)) : 0);
    return {
      roots: terms.filter(isLinear).map(([slope, offset]) => z.scale(z.divide(offset, slope), -1)),
      factors: terms.map((term, index) => term[isLinear(term, index) ? 0 : 1]),
    };
  };
  const [above, below] = [mapped(zeros, poles.length - zeros.length), mapped(poles, zeros.length - poles.length)];
  return { zeros: above.roots, poles: below.roots, gain: scaleGain(gain, above.factors, below.factors), delay };
}

/** For a system without delays. With M = aI − cA, the new A is M⁻¹(dA − bI). */
export function substituteStates(system: StateSpace, rule: Substitution, dt: number): StateSpace {
  const { a, b, c, d } = rule;
  const { proper, polynomial } = getProperSplit(system);
  const { A, B, C, D } = proper;
  const I = Matrix.identity(A.rows);
  const M = lu(combineLinearly(a, I, -c, A));
  if (M.singular) {
    const problem = `the pole at ${formatNumber(a / c)} would move to infinity`;
    throw new SsmError("numeric", `${problem}, which these state equations cannot hold; convert with tf or zpk first`);
  }
  const solvedB = M.solve(B);
  const matrices = {
    A: M.solve(combineLinearly(d, A, -b, I)),
    B: scale(solvedB, a * d - b * c),
    C: transposeMatrix(M.solveTransposed(transposeMatrix(C))),
    D: plus(D, scale(times(C, solvedB), c)),
  };
  const result = new StateSpace({
    ...removeStateScaling({ ...proper, ...matrices, dt }),
    names: { states: getStateNames(system) },
  });
  if (polynomial.length === 0) return result;
  const powers = buildEntries(C.rows, B.cols, (i, j) => {
    const num = poly.trim([...polynomial.map((P) => P.get(i, j)).reverse(), 0]);
    return substituteRational({ num, den: [1], delay: 0 }, rule, system.dt, dt);
  });
  return toStateSpace(add(result, new TransferFunction(powers, dt)));
}

/** G(−s)ᵀ, or G(1/z)ᵀ: the system whose frequency response is the conjugate transpose of G's. */
export function conjugateTranspose(system: LinearSystem): LinearSystem {
  const { dt } = system;
  if (dt === 0 && hasDelay(system)) {
    throw new SsmError("argument", "G' reverses time, which turns a delay into a prediction; G.' only transposes");
  }
  const rule = dt > 0 ? { a: 0, b: 1, c: 1, d: 0 } : { a: -1, b: 0, c: 0, d: 1 };
  return matchRepresentation<LinearSystem>(absorbDelay(system), {
    ss: (G) => transpose(substituteStates(G, rule, dt)),
    tf: (G) =>
      transpose(
        new TransferFunction(
          mapEntries(G.entries, (entry) => substituteRational(entry, rule, dt, dt)),
          dt,
        ),
      ),
    zpk: (G) =>
      transpose(
        new ZeroPoleGain(
          mapEntries(G.entries, (entry) => substituteFactored(entry, rule)),
          dt,
        ),
      ),
    frd: ({ response, w }) => new FrequencyData(response.map(adjoint), w, dt),
  });
}
