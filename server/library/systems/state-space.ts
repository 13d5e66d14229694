import { SsmError } from "../../core/base/errors";
import { formatList } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { toTransferFunction, toZeroPoleGain } from "../../core/systems/convert";
import { isLinearSystem, type LinearSystem } from "../../core/systems/linear-system";
import { fromSecondOrder } from "../../core/systems/second-order";
import { transformStates } from "../../core/systems/similarity";
import { StateSpace, toDenseMatrix, type StateMatrix } from "../../core/systems/state-space";
import { toStateSpace } from "../../core/systems/to-state-space";
import {
  define,
  option,
  optional,
  required,
  type ArgumentsOf,
  type Declaration,
  type ParameterType,
} from "../../runtime/declaration";
import { asNumeric, getMainValue, RecordValue } from "../../runtime/values";
import {
  anyRecord,
  defineParameterType,
  finiteMatrix,
  finiteVector,
  createListType,
  realMatrix,
  realNumber,
  text,
} from "../parameters";
import { IO_DELAYS } from "./options";
import { linearSystem, sampleTime } from "./parameters";
import { isTransferRecord, readTransferRecord } from "./transfer";

/** NaN and Inf pass, so that the system can say which entry holds them. */
export const systemMatrix = defineParameterType<StateMatrix>("a real matrix", (main) => {
  const matrix = asNumeric(main);
  return matrix?.kind === "matrix" || (matrix?.kind === "sparse" && !matrix.im) ? matrix : undefined;
});

const dt = optional(sampleTime, "The sample time in seconds; 0 is continuous time.", 0);

/** Added to the delays that the system has. */
export function addDelays(
  system: StateSpace,
  { input_delay, output_delay }: Partial<ArgumentsOf<typeof IO_DELAYS>>,
): StateSpace {
  if (!input_delay && !output_delay) return system;
  const { input, output, internal } = system.delays;
  const spread = (provided: number[] | undefined, own: readonly number[]): number[] | undefined =>
    provided?.length === 1 ? own.map(() => provided[0]) : provided;
  const added = new StateSpace({
    ...system,
    delays: { input: spread(input_delay, input), output: spread(output_delay, output) },
  }).delays;
  const delays = {
    input: input.map((d, j) => d + added.input[j]),
    output: output.map((d, i) => d + added.output[i]),
    internal,
  };
  return new StateSpace({ ...system, delays });
}

type Matrices = Record<"A" | "B" | "C", StateMatrix> & Partial<Record<"D" | "E", StateMatrix>>;

/** As in MATLAB, [] stands for a missing D or E, and for the parts of a system without states. */
export function fromMatrices({ A, B, C, D, E }: Matrices, sampled: number): StateSpace {
  const isPresent = (M?: StateMatrix): StateMatrix | undefined => (M && M.rows * M.cols > 0 ? M : undefined);
  const feedthrough = isPresent(D) && D && toDenseMatrix(D);
  if (feedthrough && ![A, B, C].some(isPresent)) return StateSpace.gain(feedthrough, sampled);
  const direct = feedthrough?.data.length === 1 ? Matrix.filled(C.rows, B.cols, feedthrough.data[0]) : feedthrough;
  const system = new StateSpace({
    A,
    B: toDenseMatrix(B),
    C: toDenseMatrix(C),
    D: direct,
    E: isPresent(E),
    dt: sampled,
  });
  if (system.inputs > 0 && system.outputs > 0) return system;
  throw new SsmError("shape", "a system needs an input and an output; B or C is empty", system.inputs ? "C" : "B");
}

/** In the form that the record holds. */
function fromRecord(record: RecordValue, provided?: number): LinearSystem {
  const { details } = record;
  const field = (...names: string[]): ReturnType<typeof getMainValue> | undefined => {
    const value = names.map((name) => details.get(name)).find(Boolean)?.();
    return value === undefined ? undefined : getMainValue(value);
  };
  // A MAT file often holds just one system, or one struct of its matrices.
  const only = details.size === 1 ? field(...details.keys()) : undefined;
  if (only instanceof RecordValue) return fromRecord(only, provided);
  if (isLinearSystem(only) && provided === undefined) return only;
  const readSampleTime = (): number => {
    const stored = field("Ts", "dt");
    return provided ?? (stored === undefined ? 0 : (realNumber.read(stored, stored) ?? NaN));
  };
  if (isTransferRecord(record)) return readTransferRecord(record, readSampleTime());
  // One spelling for all, so that a stray `d` or `e` beside A, B and C is not taken for a matrix.
  const spelled = (name: string): string => (details.has("A") ? name : name.toLowerCase());
  const [A, B, C, D, E] = ["A", "B", "C", "D", "E"].map((name) => {
    const value = field(spelled(name));
    const matrix = value === undefined ? undefined : systemMatrix.read(value, value);
    if (matrix || value === undefined) return matrix;
    throw new SsmError("argument", `the record's ${spelled(name)} must be a real matrix`, "record");
  });
  if (!A || !B || !C) {
    const missing = Object.entries({ A, B, C }).flatMap(([name, matrix]) => (matrix ? [] : [name]));
    const held = details.size > 0 ? formatList([...details.keys()].slice(0, 12)) : "nothing";
    const problem = `the record has no ${formatList(missing, "or")}; it holds ${held}`;
    throw new SsmError(
      "argument",
      `${problem}. Pass the matrices one by one, as in ss(data.A, data.B, data.B')`,
      "record",
    );
  }
  const system = fromMatrices({ A, B, C, D, E }, readSampleTime());
  const read = <T>(type: ParameterType<T>, name: string): T | undefined => {
    const value = field(name);
    return value === undefined ? undefined : type.read(value, value);
  };
  const [states, inputs, outputs] = (["states", "inputs", "outputs"] as const).map((group) => {
    const names = read(createListType(text, "names"), group);
    return names?.length === system[group] ? names : undefined;
  });
  return addDelays(new StateSpace({ ...system, names: { states, inputs, outputs } }), {
    input_delay: read(finiteVector, "input_delay"),
    output_delay: read(finiteVector, "output_delay"),
  });
}

export const stateSpaceFunctions: readonly Declaration[] = [
  define({
    name: "ss",
    summary:
      "The state-space system E·x' = Ax + Bu, y = Cx + Du. Every model has the details `A B C D E dt`; " +
      "where a delay lies inside a loop, they are the matrices with that delay at zero.",
    parameters: {
      A: required(systemMatrix, "The square state matrix. If it is sparse, it stays so."),
      B: required(systemMatrix, "A column per input."),
      C: required(systemMatrix, "A row per output."),
      D: optional(systemMatrix, "The feedthrough, zero by default. A scalar fills it."),
      dt,
      E: option(systemMatrix, "The mass matrix, the identity by default. It may be singular."),
      ...IO_DELAYS,
    },
    example: "G = ss([0 1; -2 -3], [0; 1], [1 0])",
    run: (provided) => addDelays(fromMatrices(provided, provided.dt), provided),
  }),
  define({
    name: "ss",
    summary:
      "State equations for a system. A SISO system keeps all its poles; a transfer matrix gets the poles that its " +
      "entries share only as often as it needs them. An improper system gets a singular E.",
    parameters: { G: required(linearSystem, "The system."), ...IO_DELAYS },
    example: "G = ss(1 / (s^2 + 3*s + 2))",
    run: (provided) => addDelays(toStateSpace(provided.G), provided),
  }),
  define({
    name: "ss",
    summary:
      "The system in a record, as `load` gives: `A`, `B` and `C`, with `D`, `E`, `Ts` or `dt`, and the delays and " +
      "names that `ssm export` writes, if they are there; or an exported tf or zpk. A record of just one system or record stands for that one.",
    parameters: {
      record: required(anyRecord, "The matrices, by name."),
      dt: option(sampleTime, "The sample time, in place of the record's."),
      ...IO_DELAYS,
    },
    example: '# For a file: station = ss(load("iss.mat"))\nG = ss(-1, 1, 1)',
    run: (provided) => addDelays(toStateSpace(fromRecord(provided.record, provided.dt)), provided),
  }),
  define({
    name: "ss",
    summary: "A gain, as a system without states.",
    parameters: { D: required(realMatrix, "The gain."), dt: { ...dt, mode: "option" as const }, ...IO_DELAYS },
    example: "K = ss([1 2; 3 4])",
    run: (provided) => addDelays(StateSpace.gain(provided.D, provided.dt), provided),
  }),
  define({
    name: "second_order",
    summary:
      "The structure M·q'' + D·q' + K·q = B·u, y = C·q + Cv·q', as a state-space system with the states [q; q']. " +
      "Sparse matrices stay sparse, and M is not inverted.",
    parameters: {
      M: required(systemMatrix, "The mass matrix."),
      D: required(systemMatrix, "The damping matrix; 0 for none."),
      K: required(systemMatrix, "The stiffness matrix."),
      B: required(systemMatrix, "A column of forces per input."),
      C: optional(systemMatrix, "A row per output, which weighs the positions."),
      Cv: option(systemMatrix, "The same for the velocities."),
    },
    example: "K = tridiag(50, -1, 2, -1)\nG = second_order(speye(50), 0.1 * K, K, eye(50, 1), eye(1, 50))",
    run({ M, D, K, B, C, Cv }) {
      const undamped = D.rows * D.cols <= 1 && toDenseMatrix(D).data.every((entry) => entry === 0);
      const rows = (provided?: StateMatrix): Matrix | undefined =>
        provided && provided.rows > 0 ? toDenseMatrix(provided) : undefined;
      return fromSecondOrder({ M, D: undamped ? undefined : D, K, B: toDenseMatrix(B), C: rows(C), Cv: rows(Cv) });
    },
  }),
  define({
    name: "ss2ss",
    summary: "The same system with the states T·x.",
    parameters: { G: required(linearSystem, "The system."), T: required(finiteMatrix, "An invertible matrix.") },
    example: "G = ss([0 1; -2 -3], [0; 1], [1 0])\nmodal = ss2ss(G, [2 1; 1 1])",
    run: ({ G, T }) => transformStates(G, T),
  }),
];

/** `tf` and `zpk` of a record. */
export const recordConversions: readonly Declaration[] = Object.entries({
  tf: toTransferFunction,
  zpk: toZeroPoleGain,
}).map(([name, convert]) =>
  define({
    name,
    summary: "The system in a record, as `load` gives for a MAT file that `ssm export` wrote.",
    parameters: { record: required(anyRecord, "The fields of a `tf`, `zpk` or `ss`.") },
    example: `# For a file: G = ${name}(load("G.mat"))\nG = ${name}(1/s)`,
    run: ({ record }) => convert(fromRecord(record)),
  }),
);
