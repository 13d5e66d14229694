// Bilinear and quadratic-bilinear systems in the language: their value type, constructors and queries.
import { concatenate, createIndexRange, select } from "../../core/algebra/indexing";
import type { Numeric } from "../../core/algebra/numeric";
import { SsmError } from "../../core/base/errors";
import { formatCount } from "../../core/base/format";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import {
  chooseStorageByDensity,
  createBilinearSystem,
  evaluateGeneralizedTransfer,
  QuadraticBilinear,
} from "../../core/nonlinear/bilinear/system";
import { sparseZeros } from "../../core/sparse/sparse-matrix";
import { findSignal } from "../../core/systems/signals";
import type { StateMatrix } from "../../core/systems/state-space";
import { range } from "../../core/systems/wiring";
import { define, option, optional, required, type Declaration, type ParameterType } from "../../runtime/declaration";
import type { ValueType } from "../../runtime/value-type";
import { formatLabeledValue } from "../../runtime/value-types/built-in";
import { normalizeValue, toDetails } from "../../runtime/values";
import { describeDimensions, nonlinearValueType } from "../nonlinear/kind";
import { anyModel } from "../nonlinear/parameters";
import { complexVector, either, createListType, positiveInteger, realMatrix, refine, text } from "../parameters";
import { toJsonRows } from "../systems/format";
import { systemMatrix } from "../systems/state-space";

const bilinearSystem: ParameterType<QuadraticBilinear> = {
  typeDescription: "a bilinear or quadratic-bilinear system",
  read: (main) => (main instanceof QuadraticBilinear ? main : undefined),
  hint: (main, label) => anyModel.read(main, main) && `use lift(${label}) or carleman(${label})`,
};

/** More states than this are not printed. */
const PRINTED_STATES = 8;

export const formatBilinearEquations = ({ Q, inputs }: QuadraticBilinear): string =>
  `x' = A x${Q ? " + Q (x ⊗ x)" : ""} + ${inputs > 1 ? "Σ Nᵢ x uᵢ" : "N x u"} + B u,  y = C x`;

function getMatrixDetails({ linear: { A, B, C }, Q, N, states: n }: QuadraticBilinear): Record<string, () => Numeric> {
  return {
    A: () => A,
    Q: () => (Q ? chooseStorageByDensity(Q.matrix()) : sparseZeros(n, n * n)),
    N: () => (N.length > 0 ? concatenate([N]) : new Matrix(n, 0)),
    B: () => B,
    C: () => C,
  };
}

/** The matrices that define it: a bilinear system has no Q. */
export const getDefiningMatrices = (system: QuadraticBilinear): [string, Numeric][] =>
  Object.entries(getMatrixDetails(system)).flatMap(([name, read]) =>
    name !== "Q" || system.Q ? [[name, read()]] : [],
  );

const formatSummary = (system: QuadraticBilinear): string => `${system.kind} system: ${describeDimensions(system)}`;

export const bilinearValueType: ValueType<QuadraticBilinear> = {
  ...nonlinearValueType,
  names: ["bilinear", "quadratic-bilinear"],
  typeDescription: ({ kind }) => `a ${kind} system`,
  summary: formatSummary,
  hint: (_, label) => `use linearize(${label}) for its linear part, or ${label}.A, ${label}.N, … for its matrices`,
  text(system, valueTypes) {
    const matrices = system.states > PRINTED_STATES ? [] : getDefiningMatrices(system);
    const lines = matrices.map(([name, M]) => formatLabeledValue(name, valueTypes.text(normalizeValue(M))));
    return [formatSummary(system), formatBilinearEquations(system), ...lines].join("\n");
  },
  json: (system, valueTypes) => ({
    kind: system.kind,
    ...Object.fromEntries(getDefiningMatrices(system).map(([name, M]) => [name, toJsonRows(M, valueTypes)])),
    dt: 0,
    ...system.names,
  }),
  details: (system) =>
    new Map([...toDetails(getMatrixDetails(system)), ...(nonlinearValueType.details?.(system) ?? [])]),
};

const A = required(systemMatrix, "The linear part, n by n, dense or sparse.");

const OTHER_MATRICES = {
  N: required(
    either(systemMatrix, createListType(systemMatrix, "a list of them")),
    "An n by n matrix for each input: side by side, as `[N1 N2]`, or in a list.",
  ),
  B: required(realMatrix, "The input matrix."),
  C: required(realMatrix, "The output matrix."),
  E: option(systemMatrix, "An invertible matrix that multiplies x'. It is divided out."),
};

/** [N1 … Nm] as its blocks. A matrix of another size is not split, and fails the later size check. */
function splitBlocks(N: StateMatrix | StateMatrix[]): StateMatrix[] {
  if (Array.isArray(N)) return N;
  const n = N.rows;
  if (n === 0 || N.cols % n !== 0) return [N];
  return range(0, N.cols / n).map((k) => select(N, createIndexRange(n), range(k * n, (k + 1) * n)) as StateMatrix);
}

function resolveSignal(system: QuadraticBilinear, side: "input" | "output", provided: number | string): number {
  const index = typeof provided === "number" ? provided - 1 : findSignal(system.names[`${side}s`] ?? [], provided)[0];
  if (index < system[`${side}s`]) return index;
  const problem =
    typeof provided === "number"
      ? `${formatCount(system[`${side}s`], side)}, not ${provided}`
      : `no ${side} "${provided}"`;
  throw new SsmError("argument", `the system has ${problem}`, side);
}

const signal = either(positiveInteger, text);
const points = refine(
  complexVector,
  "one or more finite numbers",
  (provided) => provided.length > 0 && provided.every(({ re, im }) => Number.isFinite(re) && Number.isFinite(im)),
);

const G = required(bilinearSystem, "The system.");
const SMALL_SYSTEM = "G = quadratic_bilinear([-1, 1; 0, -3], [0, 1, 0, 0; -1, 0, 0, 0], 0.5*eye(2), [1; 2], [1, 0])";

export const systemFunctions: readonly Declaration[] = [
  define({
    name: "bilinear_ss",
    summary: "The bilinear system x' = A·x + Σ Nᵢ·x·uᵢ + B·u, y = C·x.",
    parameters: { A, ...OTHER_MATRICES },
    example: "bilinear_ss([-1, 2; -2, -1], [0, 0.5; 0.3, 0], [1; 0], [1, 1])",
    run: (provided) => createBilinearSystem({ ...provided, N: splitBlocks(provided.N) }),
  }),
  define({
    name: "quadratic_bilinear",
    summary: "The system x' = A·x + Q·(x ⊗ x) + Σ Nᵢ·x·uᵢ + B·u, y = C·x.",
    parameters: {
      A,
      Q: required(systemMatrix, "n by n²: column (i − 1)·n + j multiplies xᵢ·xⱼ. It is made symmetric in i and j."),
      ...OTHER_MATRICES,
    },
    example: SMALL_SYSTEM,
    run: (provided) => createBilinearSystem({ ...provided, N: splitBlocks(provided.N) }),
  }),
  define({
    name: "generalized_tf",
    summary:
      "The value of a generalised transfer function. With Φ(s) = (sI − A)⁻¹, one point gives C·Φ(s₀)·B, " +
      'the word "N" gives C·Φ(s₀)·N·Φ(s₁)·B, and "Q" gives C·Φ(s₀)·Q·(Φ(s₁)·B ⊗ Φ(s₂)·B).',
    parameters: {
      G,
      points: required(points, "One to start, then one for each N of the word and two for each Q."),
      word: optional(text, "The letters N and Q, read from the left. The default is all N."),
      input: option(signal, "Which input, by number or name.", 1),
      output: option(signal, "Which output, by number or name.", 1),
    },
    example: `${SMALL_SYSTEM}\ngeneralized_tf(G, [3i, 1i, 2i], word="Q")`,
    run({ G, points, word = "N".repeat(points.length - 1), input, output }) {
      const channel = { input: resolveSignal(G, "input", input), output: resolveSignal(G, "output", output) };
      return ComplexMatrix.scalar(evaluateGeneralizedTransfer(G, points, word, channel));
    },
  }),
  define({
    name: "pole",
    summary: "The eigenvalues of A. A lifted system has some, often at 0, that are not modes of its model.",
    parameters: { G },
    example: `${SMALL_SYSTEM}\npole(carleman(G))`,
    run: ({ G }) => ComplexMatrix.column(G.resolvent.poles()),
  }),
];
