// Systems whose state, input and output are grids: dX/dt = A∗X + B∗U, Y = C∗X + D∗U, with the Einstein product ∗.
import { isComplex, isScalar, toFull, type Numeric } from "../algebra/numeric";
import { SsmError } from "../base/errors";
import { Matrix } from "../dense/matrix";
import { getNonStateModes, getOperandShape, isSameShape } from "../tensor/einstein";
import { countEntries, formatShape, unfold, type Shape, type Tensor } from "../tensor/tensor";
import { StateSpace, type StateMatrix, type StateSpaceParts } from "./state-space";

export interface Shapes {
  readonly state: Shape;
  readonly input: Shape;
  readonly output: Shape;
}

/** It is its unfolded system, so that all that serves a state-space system serves it. */
export class MultilinearSystem extends StateSpace {
  readonly variant = "mlti";

  constructor(
    unfolded: StateSpaceParts,
    readonly shapes: Shapes,
  ) {
    super(unfolded);
  }
}

const ensureOneMode = (shape: Shape): Shape => (shape.length > 0 ? shape : [1]);

function checkReal(M: Numeric, name: string): StateMatrix {
  if (isComplex(M)) throw new SsmError("argument", `${name} must be real, but is complex`, name);
  return M as StateMatrix;
}

/** A is [J, J], B is [J, K], C is [L, J], and D is [L, K] or one number. */
export function createMultilinearSystem(
  A: Tensor,
  B: Tensor,
  C: Tensor,
  D: Tensor | undefined,
  dt: number,
): MultilinearSystem {
  const J = getOperandShape(A, "A");
  const [K, L] = [getNonStateModes(B, J, "B"), getNonStateModes(C, J, "C", true)];
  const shapes = { state: J, input: ensureOneMode(K), output: ensureOneMode(L) };
  if (countEntries(K) * countEntries(L) === 0)
    throw new SsmError("shape", "a system needs an input and an output; B or C is empty");
  const dense = (T: Tensor, rowModes: number, name: string): Matrix =>
    toFull(checkReal(unfold(T, rowModes), name)) as Matrix;
  const feedthrough = (T: Tensor): Matrix => {
    const [rows, cols] = [countEntries(L), countEntries(K)];
    const requested = [...shapes.output, ...shapes.input];
    if (!isScalar(T.unfolding) && !isSameShape(T.shape, requested) && !isSameShape(T.shape, [...L, ...K])) {
      throw new SsmError(
        "shape",
        `D must have the modes ${formatShape(requested)}, but is ${formatShape(T.shape)}`,
        "D",
      );
    }
    const { data } = dense(T, T.rowModes, "D");
    return data.length === 1 ? Matrix.filled(rows, cols, data[0]) : new Matrix(rows, cols, data);
  };
  const parts = { A: checkReal(unfold(A, J.length), "A"), B: dense(B, J.length, "B"), C: dense(C, L.length, "C") };
  return new MultilinearSystem({ ...parts, D: D && feedthrough(D), dt }, shapes);
}

/** The shape of a reduced state: blocks shaped like the input, stacked along its last mode, where the order allows. */
export function getReducedStateShape(input: Shape, order: number): Shape {
  const blocks = order / countEntries(input);
  const last = input.length - 1;
  return Number.isInteger(blocks) ? input.with(last, input[last] * blocks) : input.map((_, k) => (k === 0 ? order : 1));
}
