import type { FrequencyData } from "./frequency-data";
import type { StateSpace } from "./state-space";
import type { TransferFunction, ZeroPoleGain } from "./transfer-function";

export type LinearSystem = StateSpace | TransferFunction | ZeroPoleGain | FrequencyData;

const hasKind = (value: unknown, kind: LinearSystem["kind"]): boolean =>
  typeof value === "object" && value !== null && "kind" in value && value.kind === kind;

export const isStateSpace = (value: unknown): value is StateSpace => hasKind(value, "ss");
export const isTransferFunction = (value: unknown): value is TransferFunction => hasKind(value, "tf");
export const isZeroPoleGain = (value: unknown): value is ZeroPoleGain => hasKind(value, "zpk");
export const isFrequencyData = (value: unknown): value is FrequencyData => hasKind(value, "frd");

/** Whether `value` stores one SISO transfer function per channel, in `entries`. */
export const isEntrywise = (value: unknown): value is TransferFunction | ZeroPoleGain =>
  isTransferFunction(value) || isZeroPoleGain(value);

export const isLinearSystem = (value: unknown): value is LinearSystem =>
  isStateSpace(value) || isEntrywise(value) || isFrequencyData(value);

type RepresentationCases<Result> = {
  readonly [Kind in LinearSystem["kind"]]: (system: Extract<LinearSystem, { kind: Kind }>) => Result;
};

/**
 * Calls the case for the representation of `system`, for an algorithm that reads the stored data.
 * The compiler checks that `cases` is exhaustive.
 */
export function matchRepresentation<Result>(system: LinearSystem, cases: RepresentationCases<Result>): Result {
  return (cases[system.kind] as (system: LinearSystem) => Result)(system);
}

const getEntryDelays = ({ entries }: TransferFunction | ZeroPoleGain): number[] =>
  entries.flatMap((row) => row.map((entry) => entry.delay));

/** Every delay that is not zero, wherever it sits. */
export function getDelayTimes(system: LinearSystem): number[] {
  return matchRepresentation(system, {
    ss: ({ delays }) => [...delays.input, ...delays.output, ...(delays.internal?.times ?? [])],
    tf: getEntryDelays,
    zpk: getEntryDelays,
    frd: () => [],
  }).filter((delay) => delay > 0);
}

export const hasDelay = (system: LinearSystem): boolean => getDelayTimes(system).length > 0;

/** Whether it is a static gain, which means the same at every sample time. */
export function isStatic(system: LinearSystem): boolean {
  const memoryless = matchRepresentation(system, {
    ss: ({ states }) => states === 0,
    tf: ({ entries }) => entries.flat().every(({ num, den }) => num.length === 1 && den.length === 1),
    zpk: ({ entries }) => entries.flat().every(({ zeros, poles }) => zeros.length + poles.length === 0),
    frd: () => false,
  });
  return memoryless && !hasDelay(system);
}

/** Sparse models with more states than this are never made dense. */
export const DENSE_STATE_LIMIT = 2000;

/** From here on, sparse methods are the quicker ones. Up to `DENSE_STATE_LIMIT`, dense ones do what they cannot. */
const SPARSE_STATE_THRESHOLD = 400;

/** The system, if it is a sparse model of that size. */
export function asSparseModel(system: LinearSystem): StateSpace | undefined {
  const suits = isStateSpace(system) && system.A.kind === "sparse" && system.states > SPARSE_STATE_THRESHOLD;
  if (!suits) return undefined;
  // A matrix that is only stored as sparse gains nothing.
  return isLargeSparse(system) || system.A.nonzeros <= system.states ** 2 / 20 ? system : undefined;
}

export function isLargeSparse(system: LinearSystem): boolean {
  return isStateSpace(system) && system.A.kind === "sparse" && system.states > DENSE_STATE_LIMIT;
}
