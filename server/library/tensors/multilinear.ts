// Multilinear systems in the language: state-space systems whose matrices, gains and Gramians are tensors.
import { formatCount, formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { isLinearSystem } from "../../core/systems/linear-system";
import { createMultilinearSystem, getReducedStateShape, MultilinearSystem } from "../../core/systems/multilinear";
import { getMassMatrix, StateSpace } from "../../core/systems/state-space";
import { toStateSpace } from "../../core/systems/to-state-space";
import { countEntries, formatShape } from "../../core/tensor/tensor";
import { define, option, optional, required } from "../../runtime/declaration";
import type { LibraryFunction } from "../../runtime/library";
import { withArguments } from "../../runtime/overloading/operands";
import type { ValueType } from "../../runtime/value-type";
import {
  Detailed,
  getMainValue,
  normalizeValue,
  toDetails,
  withDetails,
  type CallArguments,
  type Value,
} from "../../runtime/values";
import { sampleTime } from "../systems/parameters";
import { linearSystemValueType } from "../systems/system-type";
import { createFold, refoldResult, withSparseHint } from "./operators";
import { anyTensor, sizes } from "./parameters";

function getTensorDetails({ A, B, C, D, shapes: { state, input, output } }: MultilinearSystem): Record<string, Value> {
  return {
    A: normalizeValue(createFold(state, state)(A)),
    B: normalizeValue(createFold(state, input)(B)),
    C: normalizeValue(createFold(output, state)(C)),
    D: normalizeValue(createFold(output, input)(D)),
  };
}

function formatSummary({ A, dt, shapes: { state, input, output } }: MultilinearSystem): string {
  const nonzeros = (A.kind === "sparse" ? A.re : A.data).filter((entry) => entry !== 0).length;
  const signals = `state ${formatShape(state)}, input ${formatShape(input)}, output ${formatShape(output)}`;
  return `mlti: ${signals}, ${formatCount(nonzeros, "nonzero")} in A${dt > 0 ? `, dt = ${formatNumber(dt)}` : ""}`;
}

/** A row as `order` is the shape of the reduced state. */
function reduceMultilinear(callee: LibraryFunction, args: CallArguments, { shapes }: MultilinearSystem): Value {
  const order = args.positional[1] ?? args.named?.get("order");
  const row = order === undefined ? undefined : sizes.read(getMainValue(order), order);
  const requestedShape = row && row.length > 1 ? row : undefined;
  const counted = withArguments(args, (_, key) =>
    requestedShape && (key === 1 || key === "order") ? countEntries(requestedShape) : undefined,
  );
  const result = callee.invokeAsDeclared(counted);
  if (!(result instanceof Detailed) || !isLinearSystem(result.main)) return result;
  const unfolded = toStateSpace(result.main);
  const state =
    requestedShape && countEntries(requestedShape) === unfolded.states
      ? requestedShape
      : getReducedStateShape(shapes.input, unfolded.states);
  return withDetails(new MultilinearSystem(unfolded, { ...shapes, state }), result.details, result.presentation);
}

/** Every other function sees the unfolded system. */
function overloadCall(callee: LibraryFunction, args: CallArguments): Value | undefined {
  const G = getMainValue(args.positional[0] ?? args.named?.get("G") ?? false);
  if (!(G instanceof MultilinearSystem)) return undefined;
  const { state, input, output } = G.shapes;
  const unfolded = (): Value => callee.invokeAsDeclared(args);
  switch (callee.name) {
    case "evalfr":
    case "dcgain":
      return refoldResult(unfolded(), createFold(output, input));
    case "gram":
      return refoldResult(withSparseHint(unfolded), createFold(state, state));
    case "reduce":
      return reduceMultilinear(callee, args, G);
    case "ss":
      return callee.invoke(withArguments(args, (main) => (main === G ? new StateSpace(G) : undefined)));
  }
  return undefined;
}

export const multilinearValueType: ValueType<MultilinearSystem> = {
  ...linearSystemValueType,
  names: ["mlti"],
  typeDescription: ({ shapes }) => `a multilinear system with a state of ${formatShape(shapes.state)}`,
  summary: formatSummary,
  text: (G, valueTypes) => `${formatSummary(G)}, which unfolds to\n${valueTypes.text(new StateSpace(G))}`,
  json: (G, valueTypes) => ({
    kind: "mlti",
    ...Object.fromEntries(Object.entries(getTensorDetails(G)).map(([name, T]) => [name, valueTypes.json(T)])),
    dt: G.dt,
  }),
  details: (G) =>
    toDetails({
      ...getTensorDetails(G),
      E: () => createFold(G.shapes.state, G.shapes.state)(getMassMatrix(G)),
      dt: G.dt,
      state_shape: Matrix.row(G.shapes.state),
      input_shape: Matrix.row(G.shapes.input),
      output_shape: Matrix.row(G.shapes.output),
    }),
  overloadCall,
};

export const mlti = define({
  name: "mlti",
  summary:
    "A system whose state, input and output are grids: dX/dt = A*X + B*U, Y = C*X + D*U, with Einstein products. " +
    "Its matrices, `evalfr`, `dcgain` and `gram` are tensors, and `reduce` gives an `mlti`, taking a row as `order` for " +
    "the shape of the state. Every other function works on the unfolded system, `ss(G)`.",
  parameters: {
    A: required(anyTensor, "Of shape [J, J], where J is the shape of the state. A sparse one stays sparse."),
    B: required(anyTensor, "Of shape [J, K], where K is the shape of the input."),
    C: required(anyTensor, "Of shape [L, J], where L is the shape of the output."),
    D: optional(anyTensor, "Of shape [L, K]; zero by default."),
    dt: option(sampleTime, "The sample time in seconds; 0 is continuous time.", 0),
  },
  details: { state_shape: "J.", input_shape: "K, or 1 if B has no further mode.", output_shape: "L, likewise." },
  example: "G = mlti(tensor(-diag(1:6), [2, 3, 2, 3]), ones(2, 3), tensor_eye([2, 3]))\ndcgain(G)",
  run: ({ A, B, C, D, dt }) => createMultilinearSystem(A, B, C, D, dt),
});
