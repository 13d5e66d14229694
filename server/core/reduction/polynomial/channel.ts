// A problem channel by channel, as methods that work on series and coefficients read it.
import { classifyPoles } from "../../analysis/boundary";
import { estimatePoleMagnitudeRange } from "../../analysis/large/eigenvalues";
import { getSurrogateModel } from "../../analysis/large/gramians";
import { computeMarkovParameters } from "../../analysis/series/moments";
import { expandRationalSeries } from "../../analysis/series/scalar-series";
import type { Complex } from "../../base/complex";
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { lazy, memoize } from "../../base/memo";
import { selectColumns, selectRows } from "../../dense/blocks";
import { scale } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import { Matrix, toComplex } from "../../dense/matrix";
import { times } from "../../dense/product";
import type { Polynomial } from "../../polynomial/polynomial";
import { computePerformanceIndices } from "../../simulation/metrics/performance-indices";
import { toFactored, toRational } from "../../systems/coefficients";
import { factorize } from "../../systems/factorize";
import { isLargeSparse, isTransferFunction, isZeroPoleGain } from "../../systems/linear-system";
import { computeMinimalRealization } from "../../systems/minimal";
import type { Realization } from "../../systems/realization";
import { getRealization } from "../../systems/realize";
import { getShiftedSolver } from "../../systems/shifted-solver";
import type { StateSpace } from "../../systems/state-space";
import {
  buildEntries,
  mapEntries,
  toMonic,
  TransferFunction,
  ZeroPoleGain,
  type Factored,
  type Rational,
} from "../../systems/transfer-function";
import type { ReductionProblem } from "../method";
import * as z from "../../base/complex";
import * as poly from "../../polynomial/polynomial";

export interface Ratio {
  readonly num: Polynomial;
  readonly den: Polynomial;
}

/** One channel of a continuous system. All but `feedthrough` describes it without its feedthrough. */
export interface Channel {
  readonly feedthrough: number;
  /** It may hold modes that only other channels show. */
  readonly realization: Realization;
  /** The poles as typed, or those of the minimal part of a state-space channel. */
  poles(): readonly Complex[];
  order(): number;
  /** The magnitude of the slowest pole: the unit of s in which the time moments are of like size. */
  getMinPoleMagnitude(): number;
  /** With a monic denominator. */
  polynomials(): Ratio;
  /** c₀, c₁, … of Σ cₖ·(s/unit)ᵏ. */
  moments(count: number, unit?: number): number[];
  /** m₁, m₂, … of Σ mₖ/sᵏ. */
  markov(count: number): number[];
}

/** Above this degree, coefficients no longer hold their roots. */
export const MAX_POLYNOMIAL_DEGREE = 30;

/** `[i][j]` leads from input j to output i. */
export function getProblemChannels({ original, system, sparse }: ReductionProblem): Channel[][] {
  if (isTransferFunction(original)) return mapEntries(original.entries, createRationalChannel);
  if (isZeroPoleGain(original)) return mapEntries(original.entries, createFactoredChannel);
  return sparse && isLargeSparse(sparse) ? createSparseChannels(sparse) : getStateChannels(getRealization(system));
}

/** One channel with all the states, and without its feedthrough. */
export function selectStrictlyProperChannel({ A, B, C }: Realization, output: number, input: number): Realization {
  return { A, B: selectColumns(B, [input]), C: selectRows(C, [output]), D: new Matrix(1, 1), dt: 0 };
}

const getStateChannels = memoize((system: Realization): Channel[][] =>
  buildEntries(system.D.rows, system.D.cols, (i, j) => {
    const fullModel = selectStrictlyProperChannel(system, i, j);
    const minimal = lazy(() => computeMinimalRealization(fullModel));
    return createChannel(system.D.get(i, j), fullModel, {
      poles: lazy(() => classifyPoles(minimal()).map(({ pole }) => pole)),
      polynomials: () => toRational(factorize({ ...minimal(), polynomial: [] }, 0), 0),
    });
  }),
);

/** The moments take one sparse factorization. Whatever needs the dense form throws a limit error. */
function createSparseChannels(model: StateSpace): Channel[][] {
  const solver = getShiftedSolver(model);
  return buildEntries(model.outputs, model.inputs, (i, j) => {
    const dense = (): Channel => getStateChannels(getRealization(model))[i][j];
    return {
      feedthrough: model.D.get(i, j),
      get realization() {
        return dense().realization;
      },
      poles: () => dense().poles(),
      polynomials: () => dense().polynomials(),
      markov: (count) => computeMarkovParameters(model, count).parameters.map((term) => toComplex(term).re.get(i, j)),
      order: () => model.states,
      getMinPoleMagnitude: () => estimatePoleMagnitudeRange(model).slowest,
      moments: (count, unit = 1) =>
        computeOutputSequence(
          selectRows(model.C, [i]),
          count,
          solver.atReal(0).solve(selectColumns(model.B, [j])),
          (x) => scale(solver.atReal(0).solve(solver.timesE(x)), -unit),
        ),
    };
  });
}

function createFactoredChannel(entry: Factored): Channel {
  const { D, ...dynamics } = getRealization(ZeroPoleGain.of(entry.zeros, entry.poles, entry.gain));
  return createChannel(
    D.data[0],
    { ...dynamics, D: new Matrix(1, 1) },
    { poles: () => entry.poles, polynomials: () => splitFeedthrough(toRational(entry, 0)).ratio },
  );
}

/** Series of typed coefficients keep their exact zeros. */
function createRationalChannel(entry: Rational): Channel {
  if (entry.factors) return createFactoredChannel(toFactored(entry, 0));
  const { feedthrough, ratio } = splitFeedthrough(toMonic(entry));
  const series = ({ num, den }: Ratio, count: number): number[] =>
    (expandRationalSeries({ num, den, delay: 0 }, z.complex(0), count) ?? []).map(({ re }) => re + 0);
  const { num, den } = ratio;
  return {
    ...createChannel(feedthrough, getRealization(TransferFunction.of(num, den)), {
      poles: lazy(() => toFactored(entry, 0).poles),
      polynomials: () => ratio,
    }),
    moments: (count, unit = 1) => series({ num: scaleVariable(num, unit), den: scaleVariable(den, unit) }, count),
    markov: (count) => series({ num: poly.pad(num, den.length).reverse(), den: den.toReversed() }, count + 1).slice(1),
  };
}

function splitFeedthrough({ num, den }: Ratio): { feedthrough: number; ratio: Ratio } {
  if (num.length < den.length) return { feedthrough: 0, ratio: { num, den } };
  const rest = num.map((term, k) => zeroIfCancelled(term - num[0] * den[k], Math.abs(term)));
  return { feedthrough: num[0], ratio: { num: poly.isZero(rest) ? [0] : poly.trim(rest), den } };
}

/** p(unit·s) */
export const scaleVariable = (p: Polynomial, unit: number): number[] =>
  p.map((coefficient, k) => coefficient * unit ** (p.length - 1 - k));

/** A sum that is only the rounding of its terms, whose magnitudes add up to `size`, is 0. */
export const zeroIfCancelled = (sum: number, size: number, fraction = 16 * Number.EPSILON): number =>
  Math.abs(sum) <= fraction * size ? 0 : sum;

export const getLuFactors = memoize(lu);

/** c·x for x = first, next(first), … */
function computeOutputSequence(c: Matrix, count: number, first: Matrix, next: (x: Matrix) => Matrix): number[] {
  const terms: number[] = [];
  for (let x = first; terms.length < count; x = next(x)) {
    throwIfCancelled();
    terms.push(zeroIfCancelled(times(c, x).data[0], times(c.map(Math.abs), x.map(Math.abs)).data[0]));
  }
  return terms;
}

function createChannel(
  feedthrough: number,
  realization: Realization,
  source: Pick<Channel, "poles" | "polynomials">,
): Channel {
  const { A, B, C } = realization;
  const solved = (x: Matrix, factor: number): Matrix => (A.rows > 0 ? scale(getLuFactors(A).solve(x), factor) : x);
  return {
    feedthrough,
    realization,
    poles: source.poles,
    order: () => source.poles().length,
    getMinPoleMagnitude: () => Math.min(...source.poles().map(z.abs)),
    polynomials: lazy(() => {
      const degree = source.poles().length;
      if (degree <= MAX_POLYNOMIAL_DEGREE) return source.polynomials();
      const problem = `this needs the coefficients of G, which are too ill-conditioned above degree ${MAX_POLYNOMIAL_DEGREE}`;
      throw new SsmError("limit", `${problem}, and G has ${degree}; reduce with method="balanced" first`, "G");
    }),
    moments: (count, unit = 1) => computeOutputSequence(C, count, solved(B, -1), (x) => solved(x, unit)),
    markov: (count) => computeOutputSequence(C, count, B, (x) => times(A, x)),
  };
}

// From reduced channels to a result.

/** The degree of a reduced denominator. */
export function checkReducedDegree(order: number, highest = MAX_POLYNOMIAL_DEGREE): void {
  if (order < 1)
    throw new SsmError(
      "argument",
      `this method needs an order of 1 or more, but order is ${order}; method="balanced" applies`,
      "order",
    );
  if (order <= highest) return;
  const problem = `coefficients are too ill-conditioned above order ${highest}, so this method cannot give ${order}`;
  throw new SsmError("argument", `${problem}; method="balanced" applies`, "order");
}

export function withFeedthrough({ num, den }: Ratio, feedthrough: number): Ratio {
  if (![...num, ...den].every(Number.isFinite)) {
    throw new SsmError("numeric", 'the coefficients overflow; method="balanced" applies');
  }
  return toMonic({ num: feedthrough === 0 ? num : poly.add(num, poly.scale(den, feedthrough)), den, delay: 0 });
}

/** Each channel gets its own denominator, and its feedthrough back. One of that order or less stays as it is. */
export function reduceEachChannel(problem: ReductionProblem, reduceOne: (channel: Channel) => Ratio): TransferFunction {
  const entries = mapEntries(getProblemChannels(problem), (channel) => {
    throwIfCancelled();
    if (channel.order() <= problem.order) return withFeedthrough(channel.polynomials(), channel.feedthrough);
    checkReducedDegree(problem.order);
    return withFeedthrough(reduceOne(channel), channel.feedthrough);
  });
  return new TransferFunction(entries);
}

export const COMMON_DENOMINATOR_DETAILS = {
  denominator: "The denominator that all channels share.",
  numerators: "A row of coefficients for each channel, in the order (1,1), (1,2), …, without the feedthrough.",
};

/** @param den Monic. */
export function assembleWithCommonDenominator(
  problem: ReductionProblem,
  den: Polynomial,
  numerators: readonly (readonly Polynomial[])[],
): { model: TransferFunction; details: { denominator: Matrix; numerators: Matrix } } {
  const { D } = problem.sparse && isLargeSparse(problem.sparse) ? problem.sparse : problem.realization;
  return {
    model: new TransferFunction(mapEntries(numerators, (num, i, j) => withFeedthrough({ num, den }, D.get(i, j)))),
    details: {
      denominator: Matrix.row(den),
      numerators: Matrix.fromRows(numerators.flat().map((num) => poly.pad(num, den.length - 1))),
    },
  };
}

export const TRANSIENT_ISE =
  "`ise(G, R, transient=true)`: how far the step responses differ, each less its final value.";

export const computeTransientIse = ({ system }: ReductionProblem, model: TransferFunction): Matrix =>
  computePerformanceIndices(isLargeSparse(system) ? getSurrogateModel(system) : system, model, {
    end: Infinity,
    excitation: "step",
    transient: true,
  })("ise");
