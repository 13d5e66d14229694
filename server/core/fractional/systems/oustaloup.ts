// An ordinary system that matches a fractional one within a band (Oustaloup, Levron, Mathieu and Nanot,
// "Frequency-band complex noninteger differentiator: characterization and synthesis", 2000).
import { SsmError } from "../../base/errors";
import { formatCount } from "../../base/format";
import type { Band } from "../../frequency/sweep";
import { add, multiply, repeatOnDiagonal } from "../../systems/arithmetic";
import { feedback } from "../../systems/connections";
import type { LinearSystem } from "../../systems/linear-system";
import { toStateSpace } from "../../systems/to-state-space";
import { TransferFunction, ZeroPoleGain } from "../../systems/transfer-function";
import { ORDER_TOLERANCE, type PowerSum } from "./power-sum";
import {
  isFractionalTransfer,
  type FractionalStateSpace,
  type FractionalSystem,
  type FractionalTransfer,
} from "./system";
import * as z from "../../base/complex";
import * as poly from "../../polynomial/polynomial";

/** Beyond these, coefficients no longer hold the roots, and dense algorithms are slow. */
const [MAX_DEGREE, MAX_STATES] = [120, 2000];

interface Filter {
  /** The corner frequencies. */
  readonly zeros: readonly number[];
  readonly poles: readonly number[];
  readonly gain: number;
}

/** sᵃ for |a| < 1: zeros and poles alternate, evenly on a logarithmic axis. */
function designFilter(a: number, [low, high]: Band, pairs: number): Filter {
  const corners = (shift: number): number[] =>
    Array.from({ length: a === 0 ? 0 : pairs }, (_, k) => low * (high / low) ** ((k + (1 + shift) / 2) / pairs));
  return { zeros: corners(-a), poles: corners(a), gain: high ** a };
}

function checkSize(states: number, maxStates: number): void {
  if (states <= maxStates) return;
  const problem = `the approximation would have ${formatCount(states, "state")}, and the limit is ${maxStates}`;
  throw new SsmError("limit", `${problem}; lower order, or narrow the band`, "order");
}

function approximateTransfer({ num, den, delay }: FractionalTransfer, band: Band, pairs: number): TransferFunction {
  const isSame = (a: number, b: number): boolean => Math.abs(a - b) <= 2 * ORDER_TOLERANCE;
  const parts = [...num, ...den]
    .map(({ order }) => order % 1)
    .filter((part, k, all) => all.findIndex((other) => isSame(other, part)) === k);
  checkSize(pairs * parts.filter(Boolean).length, MAX_DEGREE);
  const filters = parts.map((part) => designFilter(part, band, pairs));
  // Over the common denominator, a term has the zeros of its own filter and the poles of the others.
  const approximated = (sum: PowerSum): number[] =>
    sum.reduce<number[]>(
      (total, { coefficient, order }) => {
        const own = filters[parts.findIndex((part) => isSame(part, order % 1))];
        const corners = filters.flatMap((filter) => (filter === own ? filter.zeros : filter.poles));
        const start = [coefficient * own.gain, ...new Array<number>(Math.floor(order)).fill(0)];
        const term = corners.reduce((p, corner) => poly.multiply(p, [1, corner]), start);
        return poly.add(total, term);
      },
      [0],
    );
  return TransferFunction.of(approximated(num), approximated(den), 0, delay);
}

/** x = s⁻ᵅ·(Ax + Bu), with a filter instead of each fractional integrator. */
function approximateStateSpace({ A, B, C, D, alpha }: FractionalStateSpace, band: Band, pairs: number): LinearSystem {
  const { zeros, poles, gain } = designFilter(-(alpha % 1), band, pairs);
  const corners = alpha >= 1 ? [0, ...poles] : poles;
  checkSize(A.rows * corners.length, MAX_STATES);
  const toRoots = (values: readonly number[]): z.Complex[] => values.map((corner) => z.complex(0 - corner));
  const integrator = new ZeroPoleGain([[{ zeros: toRoots(zeros), poles: toRoots(corners), gain, delay: 0 }]]);
  const states = feedback(repeatOnDiagonal(toStateSpace(integrator), A.rows), A, 1);
  return add(multiply(C, multiply(states, B)), D);
}

/** Three to two decades keep the ripple of the phase near a degree. */
export const getDefaultPairCount = ([low, high]: Band): number => Math.ceil(1.5 * Math.log10(high / low) - 1e-9) || 1;

/**
 * An integer-order approximation of `G` over `band`.
 * @param pairs The number of pole-zero pairs for each distinct fractional power.
 * @throws SsmError if the result would exceed MAX_DEGREE or MAX_STATES.
 */
export function oustaloup(G: FractionalSystem, band: Band, pairs: number): LinearSystem {
  return isFractionalTransfer(G) ? approximateTransfer(G, band, pairs) : approximateStateSpace(G, band, pairs);
}
