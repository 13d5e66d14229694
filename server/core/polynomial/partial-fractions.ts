// Partial fraction expansions, with repeated poles.
import * as z from "../base/complex";
import { countOperations } from "../base/execution-context";
import * as cpoly from "./complex-polynomial";
import { findComplexRoots } from "./roots";

/** Σ residues[i]/(s − poles[i])^m + direct(s), where m counts the consecutive entries of one pole from 1. */
export interface PartialFractions {
  readonly residues: readonly z.Complex[];
  readonly poles: readonly z.Complex[];
  readonly direct: cpoly.ComplexPolynomial;
}

const isSamePole = (a: z.Complex, b: z.Complex): boolean => z.abs(z.subtract(a, b)) <= 1e-12 * z.abs(a);

/** The index after the run of equal poles that starts at `start`. */
function findRunEnd(poles: readonly z.Complex[], start: number): number {
  let end = start + 1;
  while (end < poles.length && isSamePole(poles[start], poles[end])) end++;
  return end;
}

/** The first `count` Taylor coefficients of `p` at `point`, by repeated synthetic division. */
function computeTaylorCoefficients(p: cpoly.ComplexPolynomial, point: z.Complex, count: number): z.Complex[] {
  const work = [...p];
  return Array.from({ length: count }, () => {
    for (let k = 1; k < work.length; k++) work[k] = z.add(work[k], z.multiply(work[k - 1], point));
    return work.pop() ?? z.complex(0);
  });
}

/**
 * Expands num/den. The poles are in descending order of modulus, as in MATLAB.
 *
 * @throws SsmError if `den` is zero or a coefficient is not finite.
 */
export function expandPartialFractions(num: cpoly.ComplexPolynomial, den: cpoly.ComplexPolynomial): PartialFractions {
  const [numerator, denominator] = [cpoly.trim(num), cpoly.trim(den)];
  const { quotient, remainder } = cpoly.divide(numerator, denominator);
  const poles = findComplexRoots(denominator).sort((a, b) => z.abs(b) - z.abs(a) || b.re - a.re || b.im - a.im);
  const isReal = cpoly.isReal(numerator) && cpoly.isReal(denominator);
  const residues: z.Complex[] = [];
  while (residues.length < poles.length) {
    const [start, end] = [residues.length, findRunEnd(poles, residues.length)];
    const series = computeTaylorCoefficients(remainder, poles[start], end - start).map((c) =>
      z.divide(c, denominator[0]),
    );
    countOperations(poles.length * series.length);
    for (const other of poles.toSpliced(start, end - start)) {
      const distance = z.subtract(poles[start], other);
      series.forEach((c, k) => (series[k] = z.divide(k === 0 ? c : z.subtract(c, series[k - 1]), distance)));
    }
    residues.push(...series.reverse().map((c) => (isReal && poles[start].im === 0 ? z.complex(c.re) : c)));
  }
  return { residues, poles, direct: numerator.length >= denominator.length ? quotient : [] };
}

/** The ratio of polynomials that an expansion sums to. The denominator is monic. */
export function combinePartialFractions({
  residues,
  poles,
  direct,
}: PartialFractions): Record<"num" | "den", z.Complex[]> {
  const den = [...cpoly.fromRoots(poles)];
  const num = direct.length > 0 ? [...cpoly.multiply(direct, den)] : poles.map(() => z.complex(0));
  const magnitudes = num.map(z.abs);
  for (let start = 0, index = 0; index < poles.length; index++) {
    if (!isSamePole(poles[start], poles[index])) start = index;
    const cofactor = cpoly.fromRoots(poles.toSpliced(start, index - start + 1));
    cofactor.forEach((coefficient, k) => {
      const [position, term] = [num.length - cofactor.length + k, z.multiply(residues[index], coefficient)];
      num[position] = z.add(num[position], term);
      magnitudes[position] += z.abs(term);
    });
  }
  const isReal = cpoly.isSelfConjugate(poles) && num.every(({ im }, k) => Math.abs(im) <= 1e-12 * magnitudes[k]);
  const toReal = (p: z.Complex[]): z.Complex[] => p.map(({ re }) => z.complex(re));
  return isReal ? { num: toReal(num), den: toReal(den) } : { num, den };
}
