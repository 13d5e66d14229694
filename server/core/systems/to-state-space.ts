import { SsmError } from "../base/errors";
import { memoize } from "../base/memo";
import { blockDiagonal, hstack, vstack } from "../dense/blocks";
import { negate, transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { closeDelays } from "./delay-channels";
import type { SplitForm } from "./descriptor";
import { matchRepresentation, type LinearSystem } from "./linear-system";
import { realizeEntry, realizeFactored, realizeMatrix } from "./realize-entries";
import { StateSpace } from "./state-space";
import { mapEntries, type EntryMatrix } from "./transfer-function";
import { applyWiring, createSelectionMatrix, range } from "./wiring";

/** State equations for any model. An improper one gets a singular E. It is computed once. */
export const toStateSpace = memoize((system: LinearSystem): StateSpace =>
  matchRepresentation(system, {
    ss: (same) => same,
    tf: (G) =>
      fromEntries(
        G,
        (entry) => realizeEntry(entry, G.dt),
        ({ num }) => num[0] === 0,
      ),
    zpk: (G) =>
      fromEntries(
        G,
        (entry) => realizeFactored(entry, G.dt),
        ({ gain }) => gain === 0,
      ),
    frd: () => {
      throw createFrdModelError();
    },
  }),
);

export function createFrdModelError(): SsmError {
  return new SsmError(
    "argument",
    "this needs a model, but frd data hold only the response at some frequencies; use a tf, zpk or ss model",
  );
}

function fromEntries<Entry extends { delay: number }>(
  system: EntryMatrix<Entry>,
  realize: (entry: Entry) => SplitForm,
  isZero: (entry: Entry) => boolean,
): StateSpace {
  const { inputs: m, outputs: p, dt } = system;
  const { input, output, rest } = separateDelays(mapEntries(system.entries, (e) => (isZero(e) ? Infinity : e.delay)));
  // What is left of an entry's delay becomes a channel, which feeds a further column.
  const channels = range(0, m).flatMap((j) =>
    [...new Set(rest.map((row) => row[j]))].filter((time) => time > 0).map((time) => ({ j, time })),
  );
  const positionedEntries = mapEntries(system.entries, (entry, i, j) => {
    const channel = channels.findIndex((candidate) => candidate.j === j && candidate.time === rest[i][j]);
    return { form: realize(entry), output: i, input: channel < 0 ? j : m + channel };
  });
  const width = m + channels.length;
  const core = applyWiring(fromSplitForm(realizeMatrix(positionedEntries.flat(), p, width, dt), dt), {
    input: Matrix.identity(width),
    output: Matrix.identity(p + channels.length, p),
    through: createSelectionMatrix([...range(0, p).map(() => -1), ...channels.map(({ j }) => j)], width),
  });
  return closeDelays({ core, times: channels.map(({ time }) => time), input, output }, system.names);
}

/** delay[i][j] = output[i] + input[j] + rest[i][j]. Infinity marks an entry that is zero, and so fits any delay. */
function separateDelays(delays: number[][]): { input: number[]; output: number[]; rest: number[][] } {
  const getFiniteMinimum = (values: number[]): number => (values.some(Number.isFinite) ? Math.min(...values) : 0);
  const subtractDelay = (delay: number, part: number): number => (delay - part < 1e-12 * delay ? 0 : delay - part);
  const input = delays[0].map((_, j) => getFiniteMinimum(delays.map((row) => row[j])));
  const afterInput = mapEntries(delays, (delay, _, j) => subtractDelay(delay, input[j]));
  const output = afterInput.map(getFiniteMinimum);
  return {
    input,
    output,
    rest: mapEntries(afterInput, (delay, i) => (delay < Infinity ? subtractDelay(delay, output[i]) : 0)),
  };
}

/** A polynomial part of degree d in an input takes the states u, u', …, u⁽ᵈ⁾, with a nilpotent E. */
export function fromSplitForm({ A, B, C, D, polynomial }: SplitForm, dt: number): StateSpace {
  if (polynomial.length === 0) return new StateSpace({ A, B, C, D, dt });
  const derivatives = range(0, B.cols).flatMap((input) => {
    const degree = polynomial.findLastIndex((P) => P.getColumnView(input).some((x) => x !== 0)) + 1;
    return degree === 0 ? [] : range(0, degree + 1).map((power) => ({ input, power }));
  });
  const size = derivatives.length;
  const differentiated = derivatives.map(({ power }, k) => (power > 0 ? k - 1 : -1));
  const driven = derivatives.map(({ input, power }) => (power === 0 ? input : -1));
  const weights = derivatives.map(({ input, power }) =>
    power === 0 ? new Float64Array(C.rows) : polynomial[power - 1].getColumnView(input),
  );
  return new StateSpace({
    A: blockDiagonal(A, Matrix.identity(size)),
    B: vstack(B, negate(createSelectionMatrix(driven, B.cols))),
    C: hstack(C, transpose(Matrix.fromRows(weights))),
    D,
    E: blockDiagonal(Matrix.identity(A.rows), createSelectionMatrix(differentiated, size)),
    dt,
  });
}
