// The Taylor series of a transfer matrix about a point, and its series in 1/s.
import { isFiniteNumeric, toComplex, type Dense } from "../../algebra/numeric";
import { abs, type Complex } from "../../base/complex";
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatComplex } from "../../base/format";
import { checkAllocationLimit } from "../../base/limits";
import { ComplexMatrix, type Matrix } from "../../dense/matrix";
import { times } from "../../dense/product";
import { toStoredForm } from "../../systems/convert";
import {
  asSparseModel,
  hasDelay,
  isLargeSparse,
  isTransferFunction,
  matchRepresentation,
  type LinearSystem,
} from "../../systems/linear-system";
import { absorbDelay, pade } from "../../systems/pade";
import type { Realization } from "../../systems/realization";
import { getDelayDecomposition, getRealization, isProper } from "../../systems/realize";
import { getShiftedSolver } from "../../systems/shifted-solver";
import type { StateSpace } from "../../systems/state-space";
import { createFrdModelError, toStateSpace } from "../../systems/to-state-space";
import { mapEntries, type EntryMatrix } from "../../systems/transfer-function";
import { range } from "../../systems/wiring";
import { findNonStablePoles } from "../boundary";
import { computeDcGain } from "../dc-gain";
import { estimatePoleMagnitudeRange } from "../large/eigenvalues";
import { computePoles, getPoleRealization } from "../poles";
import {
  divideSeries,
  expandDelaySeries,
  expandFactoredSeries,
  expandRationalSeries,
  multiplySeries,
  type Series,
} from "./scalar-series";
import { computeSparseMarkovParameters, computeStateMoments } from "./state-moments";
import * as z from "../../base/complex";

/**
 * c₀ … cₙ₋₁ of G(s) = Σ cₖ(s − point)ᵏ.
 * @throws SsmError if `point` is a pole, a term overflows, or `system` is frd data.
 */
export function computeTimeMoments(system: LinearSystem, n: number, point: Complex): Dense[] {
  checkAllocationLimit(system.outputs, n * system.inputs);
  const model = toStoredForm(system.dt > 0 ? absorbDelay(system) : system);
  const expandEntries = <Entry extends { delay: number }>(
    G: EntryMatrix<Entry>,
    series: (entry: Entry, point: Complex, n: number) => Series | undefined,
  ): Dense[] | undefined => {
    const all = mapEntries(G.entries, (entry) => {
      const rational = series(entry, point, n);
      return rational && entry.delay > 0
        ? multiplySeries(expandDelaySeries(entry.delay, point, n), rational, n)
        : rational;
    });
    return all.every((row): row is Series[] => !row.includes(undefined)) ? toMatrices(all, n) : undefined;
  };
  const moments = matchRepresentation(model, {
    tf: (G) => expandEntries(G, expandRationalSeries),
    zpk: (G) => expandEntries(G, expandFactoredSeries),
    ss: (G) => computeStateMoments(G, n, point) ?? tryMomentsByPade(G, n, point),
    frd: () => {
      throw createFrdModelError();
    },
  });
  if (moments) return checkFinite(moments, "c", 0);
  const where = formatComplex(point);
  throw new SsmError("numeric", `G has a pole at ${where}, so it has no series there; choose another point=`);
}

/** Up to this order, a Padé model's moments keep about eight digits. */
const MAX_PADE_ORDER = 8;

/** Delays may cancel integrators, as in (1 − e⁻ˢ)/s. A Padé model of order k shares their first 2k derivatives at 0. */
function tryMomentsByPade(system: StateSpace, n: number, point: Complex): Dense[] | undefined {
  if (z.abs(point) > 0 || !hasDelay(system) || isLargeSparse(system) || !isFiniteNumeric(computeDcGain(system)))
    return undefined;
  const integrators = findNonStablePoles(getPoleRealization(getDelayDecomposition(system).core)).length;
  const maxTermCount = 2 * MAX_PADE_ORDER + 1 - integrators;
  if (n > maxTermCount) {
    throw new SsmError(
      "numeric",
      `a delay cancels a pole of G at 0, so only ${maxTermCount} terms can be found there`,
      "n",
    );
  }
  return computeStateMoments(toStateSpace(pade(system, Math.max(1, Math.ceil((n + integrators - 1) / 2)))), n, point);
}

/** c₀ … cₙ₋₁ of one channel about 0. */
export const computeRealMoments = (channel: LinearSystem, n: number): number[] =>
  computeTimeMoments(channel, n, z.complex(0)).map((term) => toComplex(term).re.data[0]);

/** D and m₁ … mₙ of G(s) = D + Σ mₖ/sᵏ. In discrete time they are the pulse response. */
export function computeMarkovParameters(system: LinearSystem, n: number): { D: Dense; parameters: Dense[] } {
  checkAllocationLimit(system.outputs, n * system.inputs);
  const sparse = hasDelay(system) ? undefined : asSparseModel(system);
  if (sparse && (isLargeSparse(sparse) || getShiftedSolver(sparse).mass())) {
    const [D, ...parameters] = computeSparseMarkovParameters(sparse, n);
    return { D, parameters: checkFinite(parameters, "m", 1) };
  }
  const unsupportedReason =
    system.dt === 0 && hasDelay(system) ? "has a delay" : isProper(system) ? undefined : "is improper";
  if (unsupportedReason) {
    throw new SsmError(
      "argument",
      `G has no series in 1/${system.dt > 0 ? "z" : "s"} because it ${unsupportedReason}`,
      "G",
    );
  }
  const model = toStoredForm(absorbDelay(system));
  const [D, ...parameters] = isTransferFunction(model)
    ? computeRationalMarkov(model.entries, n)
    : computeStateMarkov(getRealization(model), n);
  return { D, parameters: checkFinite(parameters, "m", 1) };
}

function computeRationalMarkov(
  entries: readonly (readonly Record<"num" | "den", readonly number[]>[])[],
  n: number,
): Dense[] {
  const series = mapEntries(entries, ({ num, den }) => {
    const [numerator, denominator] = [[...range(num.length, den.length).fill(0), ...num], den].map((p) =>
      p.map((x) => z.complex(x)),
    );
    return divideSeries(numerator, denominator, n + 1);
  });
  return toMatrices(series, n + 1);
}

function computeStateMarkov({ A, B, C, D }: Realization, n: number): Matrix[] {
  const terms = [D];
  for (let Y = B; terms.length <= n; Y = times(A, Y)) {
    throwIfCancelled();
    terms.push(times(C, Y));
  }
  return terms;
}

const toMatrices = (series: readonly Series[][], n: number): Dense[] =>
  range(0, n).map((k) => ComplexMatrix.build(series.length, series[0].length, (i, j) => series[i][j][k]));

function checkFinite(terms: Dense[], symbol: string, firstIndex: number): Dense[] {
  const first = terms.findIndex((term) => !isFiniteNumeric(term));
  if (first < 0) return terms;
  throw new SsmError("numeric", `${symbol}${first + firstIndex} overflows; ask for ${first} terms at most`, "n");
}

/** Whether the first time moment of a channel is only the rounding that state equations leave of G(0) = 0. */
export function hasZeroDcGain(channel: StateSpace, moments: readonly number[]): boolean {
  const { core } = getDelayDecomposition(channel);
  const unit = isLargeSparse(core)
    ? estimatePoleMagnitudeRange(core).slowest
    : Math.min(...computePoles(core).map(abs));
  return unit < Infinity && moments.some((c, k) => Math.abs(moments[0]) < 1e-12 * Math.abs(c) * unit ** k);
}
