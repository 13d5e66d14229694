// The operations that are timed beside python-control, as calls of the language's functions and as Python source.
import { toComplex, toFull, type Numeric } from "../../server/core/algebra/numeric";
import { scale, shiftDiagonal } from "../../server/core/dense/entrywise";
import { Matrix, type ComplexMatrix } from "../../server/core/dense/matrix";
import { StateSpace } from "../../server/core/systems/state-space";
import { getStandardLibrary } from "../../server/host/standard-library";
import { readDetail } from "../../server/runtime/compiler";
import { asNumeric, getMainValue, type Value } from "../../server/runtime/values";
import { createRandomMatrix } from "./inputs";

const CHANNEL_COUNT = 4;
const FREQUENCY_COUNT = 200;
const TIME_COUNT = 500;

export type ControlProblem = Readonly<Record<"A" | "B" | "C" | "Q" | "R" | "w" | "t", Matrix>>;

/** A dense random system. Its poles fill a disc of radius about 1 around −1.3. */
export function createControlProblem(stateCount: number, seed = 1): ControlProblem {
  return {
    A: shiftDiagonal(scale(createRandomMatrix(stateCount, stateCount, seed), 1 / Math.sqrt(stateCount)), -1.3),
    B: createRandomMatrix(stateCount, CHANNEL_COUNT, seed + 1),
    C: createRandomMatrix(CHANNEL_COUNT, stateCount, seed + 2),
    Q: Matrix.identity(stateCount),
    R: Matrix.identity(CHANNEL_COUNT),
    w: Matrix.build(1, FREQUENCY_COUNT, (_, k) => 10 ** (-2 + (4 * k) / (FREQUENCY_COUNT - 1))),
    t: Matrix.build(1, TIME_COUNT, (_, k) => (20 * k) / (TIME_COUNT - 1)),
  };
}

export interface ControlOperation {
  readonly name: string;
  /** The default is every size. */
  readonly stateCounts?: readonly number[];
  /** Whether the system is the first input and output alone. */
  readonly isSiso?: boolean;
  readonly tolerance?: number;
  run(G: StateSpace, problem: ControlProblem): Value;
  /** Numbers that depend on neither the order nor the basis of the result. They are not timed. */
  summarize(result: Value): ArrayLike<number>;
  /** The same two steps in Python: an expression in G and the problem's matrices, and one in `result`. */
  readonly peerRun: string;
  readonly peerSummary: string;
}

/** A system with matrices of its own, so that it shares no memoized factorization with an earlier one. */
export function createFreshSystem({ A, B, C }: ControlProblem, { isSiso }: ControlOperation): StateSpace {
  const siso = { B: Matrix.column(B.getColumnView(0)), C: Matrix.build(1, C.cols, (_, j) => C.get(0, j)) };
  return new StateSpace({ A: A.copy(), ...(isSiso ? siso : { B: B.copy(), C: C.copy() }) });
}

function callFunction(name: string, positional: Value[], options: Record<string, Value> = {}): Value {
  return getStandardLibrary()
    .functions.get(name)
    ?.invoke({ positional, named: new Map(Object.entries(options)) }) as Value;
}

const getDetail = (value: Value, name: string): Value => readDetail(value, name, getStandardLibrary().valueTypes);
const toComplexMatrix = (value: Value): ComplexMatrix => toComplex(toFull(asNumeric(getMainValue(value)) as Numeric));
const getRealEntries = (value: Value): Float64Array => toComplexMatrix(value).re.data;

function sortParts(value: Value): number[] {
  const { re, im } = toComplexMatrix(value);
  return [...re.data.toSorted(), ...im.data.toSorted()];
}

const PEER_SORTED_PARTS = "np.concatenate([np.sort(result.real), np.sort(result.imag)])";
const REDUCED_ORDER = 8;

export const CONTROL_OPERATIONS: readonly ControlOperation[] = [
  {
    name: "pole",
    run: (G) => callFunction("pole", [G]),
    summarize: sortParts,
    peerRun: "G.poles()",
    peerSummary: PEER_SORTED_PARTS,
  },
  {
    name: "zero",
    run: (G) => callFunction("zero", [G]),
    summarize: sortParts,
    peerRun: "G.zeros()",
    peerSummary: PEER_SORTED_PARTS,
  },
  {
    name: "hsvd",
    // python-control takes the eigenvalues of the product of the Gramians, which loses half the digits.
    tolerance: 1e-6,
    run: (G) => callFunction("hsvd", [G]),
    summarize: (result) => getRealEntries(result).slice(0, REDUCED_ORDER),
    peerRun: "ct.hsvd(G)",
    peerSummary: `result.real[:${REDUCED_ORDER}]`,
  },
  {
    name: "reduce",
    run: (G) => callFunction("reduce", [G], { order: REDUCED_ORDER }),
    summarize: (result) => sortParts(callFunction("pole", [getMainValue(result)])),
    peerRun: `ct.balred(G, ${REDUCED_ORDER})`,
    peerSummary: PEER_SORTED_PARTS.replaceAll("result", "result.poles()"),
  },
  {
    name: "h2norm",
    run: (G) => callFunction("h2norm", [G]),
    summarize: getRealEntries,
    peerRun: "ct.norm(G, 2)",
    peerSummary: "result",
  },
  {
    name: "hinfnorm",
    tolerance: 1e-6,
    run: (G) => callFunction("hinfnorm", [G]),
    summarize: getRealEntries,
    peerRun: "ct.linfnorm(G, 1e-7)",
    peerSummary: "result[0]",
  },
  {
    name: "freqresp",
    run: (G, { w }) => callFunction("freqresp", [G, w]),
    summarize: (result) => [...toComplexMatrix(result).re.data, ...toComplexMatrix(result).im.data],
    peerRun: "G(1j * w[0])",
    peerSummary: "np.concatenate([result.real.ravel('F'), result.imag.ravel('F')])",
  },
  {
    name: "step",
    run: (G, { t }) => getDetail(callFunction("step", [G, t]), "y"),
    summarize: getRealEntries,
    peerRun: "ct.step_response(G, t[0]).outputs",
    peerSummary: "result.transpose(1, 0, 2).ravel()",
  },
  {
    name: "c2d",
    run: (G) => callFunction("c2d", [G, 0.1]),
    summarize: (result) => [...getRealEntries(getDetail(result, "A")), ...getRealEntries(getDetail(result, "B"))],
    peerRun: "ct.c2d(G, 0.1)",
    peerSummary: "np.concatenate([result.A.ravel('F'), result.B.ravel('F')])",
  },
  {
    name: "lqr",
    run: (G, { Q, R }) => callFunction("lqr", [G, Q, R]),
    summarize: getRealEntries,
    peerRun: "ct.lqr(G, Q, R)",
    peerSummary: "result[0].ravel('F')",
  },
  {
    name: "margin",
    stateCounts: [12],
    isSiso: true,
    tolerance: 1e-6,
    run: (G) => getDetail(callFunction("margin", [G]), "pm"),
    summarize: getRealEntries,
    peerRun: "ct.margin(G)",
    peerSummary: "result[1]",
  },
];
