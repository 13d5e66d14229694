// The operators, on systems in any representation and on gains beside them. Nothing is cancelled.
import { leftDivide as solveMatrices } from "../algebra/arithmetic";
import { SsmError, tryCompute } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { formatCount, formatNumber } from "../base/format";
import { hstack, vstack } from "../dense/blocks";
import { scale, transpose as transposeMatrix } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { applyInCommonForm, getForm, getSignals, type Operand } from "./forms/common-form";
import { checkDegreeLimit } from "./forms/entry-form";
import { isFrequencyData, isStateSpace, type LinearSystem } from "./linear-system";
import { isProper } from "./realize";
import { formatChannels, isSiso, type SignalNames, type Signals } from "./signals";
import { createSelectionMatrix, joinNames, range, type Wiring } from "./wiring";

/**
 * Connects `operands` by `wiring`, in the highest-ranked representation among them.
 *
 * @throws SsmError if their sample times differ or an algebraic loop has no solution.
 */
export function interconnect(operands: readonly Operand[], wiring: Wiring, names: SignalNames): LinearSystem {
  return applyInCommonForm(operands, names, (form, parts) => form.interconnect(parts, wiring));
}

/** Where the parts of a sum or a row share a signal, it keeps its name unless they disagree. */
function mergeSharedNames(parts: readonly Signals[], side: "inputs" | "outputs"): string[] | undefined {
  const lists = parts.flatMap(({ names }) => (names[side] ? [names[side]] : []));
  return lists.at(0)?.map((_, k) => {
    const distinctNames = new Set(lists.map((list) => list[k]).filter((name) => name !== ""));
    return distinctNames.size === 1 ? [...distinctNames][0] : "";
  });
}

const isZeroScalar = (operand: Operand): boolean =>
  operand.kind === "matrix" && operand.data.length === 1 && operand.data[0] === 0;

/** G + weight·H */
export function add(G: Operand, H: Operand, weight = 1): LinearSystem {
  const sides = [getSignals(G), getSignals(H)];
  const { outputs: p, inputs: m } = isZeroScalar(G) ? sides[1] : sides[0];
  const operands = [G, H].map((operand) => (isZeroScalar(operand) ? new Matrix(p, m) : operand));
  const [first, second] = operands.map(getSignals);
  if (first.outputs !== second.outputs || first.inputs !== second.inputs) throw createSizeMismatchError(first, second);
  const names = { inputs: mergeSharedNames(sides, "inputs"), outputs: mergeSharedNames(sides, "outputs") };
  return applyInCommonForm(operands, names, (form, parts) => {
    if (form.sum && isSiso(first)) return form.sum(parts[0], parts[1], weight);
    const input = vstack(Matrix.identity(m), Matrix.identity(m));
    return form.interconnect(parts, { input, output: hstack(Matrix.identity(p), scale(Matrix.identity(p), weight)) });
  });
}

function createSizeMismatchError(first: Signals, second: Signals): SsmError {
  const { outputs: p, inputs: m } = isSiso(first) ? second : first;
  const identity = p === m ? `eye(${p}) for the diagonal, or by ` : "";
  return new SsmError(
    "shape",
    [first, second].some(isSiso)
      ? `a scalar cannot be added to a system with ${formatChannels({ outputs: p, inputs: m })}; ` +
          `multiply it by ${identity}ones(${p}, ${m}) for every channel`
      : `the terms of a sum need the same channels, but one has ${formatChannels(first)}, ` +
          `and the other ${formatChannels(second)}`,
  );
}

/** G − H. */
export const subtract = (G: Operand, H: Operand): LinearSystem => add(G, H, -1);
/** −G. */
export const negate = (G: LinearSystem): LinearSystem => multiply(Matrix.scalar(-1), G);

/** A scalar, or a SISO system, times the identity. */
export function repeatOnDiagonal(operand: Operand, size: number): Operand {
  if (size === 1) return operand;
  if (operand.kind === "matrix") return scale(Matrix.identity(size), operand.data[0]);
  return withNames(append(new Array<Operand>(size).fill(operand)), { inputs: undefined, outputs: undefined });
}

/** G·H: the signal passes H first. */
export function multiply(G: Operand, H: Operand): LinearSystem {
  const [left, right] = [getSignals(G), getSignals(H)];
  const isNumber = (operand: Operand): boolean => operand.kind === "matrix" && operand.data.length === 1;
  let operands = [G, H];
  let names: SignalNames = {
    outputs: (isNumber(G) ? right : left).names.outputs,
    inputs: (isNumber(H) ? left : right).names.inputs,
  };
  if (left.inputs !== right.outputs) {
    if (!isSiso(left) && !isSiso(right)) {
      const sizes = `${formatCount(left.inputs, "input")}, but the right one has ${formatCount(right.outputs, "output")}`;
      throw new SsmError("shape", `the left factor has ${sizes}`);
    }
    // A scalar commutes, so it goes where it takes fewer copies.
    const [scalar, wide] = isSiso(left) ? [G, H] : [H, G];
    const { inputs, outputs } = getSignals(wide);
    operands = outputs <= inputs ? [repeatOnDiagonal(scalar, outputs), wide] : [wide, repeatOnDiagonal(scalar, inputs)];
    names = getSignals(wide).names;
  }
  return applyInCommonForm(operands, names, (form, [first, second]) => form.product(first, second));
}

function checkSquare(G: Signals, purpose: string): void {
  if (G.inputs === G.outputs) return;
  throw new SsmError("shape", `${purpose} needs as many inputs as outputs, but the system has ${formatChannels(G)}`);
}

/**
 * The inverse system, with input and output names exchanged.
 *
 * @throws SsmError if `G` is not square or is singular.
 */
export function invert(G: LinearSystem): LinearSystem {
  checkSquare(G, "an inverse");
  const inverse = tryCompute(() => {
    const names = { inputs: G.names.outputs, outputs: G.names.inputs };
    const result = applyInCommonForm([G], names, (form, [system]) => form.inverse(system));
    // Solving the equations is what shows whether they have a solution.
    if (isStateSpace(result) && result.A.kind === "matrix") isProper(result);
    return result;
  });
  if (!(inverse instanceof SsmError)) return inverse;
  if (inverse.code !== "numeric" || isFrequencyData(G)) throw inverse;
  const reason = isSiso(G) ? "it is zero" : "its transfer matrix is singular at every frequency";
  throw new SsmError("numeric", `the system has no inverse: ${reason}`);
}

function invertOperand(operand: Operand): Operand {
  if (operand.kind !== "matrix") return invert(operand);
  checkSquare(getSignals(operand), "a divisor");
  if (operand.data.length === 1 && operand.data[0] === 0)
    throw new SsmError("numeric", "this divides a system by zero");
  return solveMatrices(operand, Matrix.identity(operand.rows)) as Matrix;
}

/** G·H⁻¹ */
export function divide(G: Operand, H: Operand): LinearSystem {
  const isEntry = (operand: Operand): boolean =>
    isSiso(getSignals(operand)) && (operand.kind === "matrix" || getForm(operand).quotient !== undefined);
  if (!isEntry(G) || !isEntry(H)) return multiply(G, invertOperand(H));
  const names = {
    outputs: getSignals(G).names.outputs,
    inputs: H.kind === "matrix" ? getSignals(G).names.inputs : H.names.outputs,
  };
  return applyInCommonForm([G, H], names, (form, [first, second]) => form.quotient?.(first, second));
}

/** G⁻¹·H */
export function leftDivide(G: Operand, H: Operand): LinearSystem {
  return isSiso(getSignals(G)) ? divide(H, G) : multiply(invertOperand(G), H);
}

/**
 * The `exponent`-fold product of `G`, or of its inverse if `exponent` is negative.
 *
 * @throws SsmError if `exponent` is not an integer or exceeds the degree limit, or `G` is not square.
 */
export function power(G: LinearSystem, exponent: number): LinearSystem {
  if (!Number.isInteger(exponent)) {
    const displayed = formatNumber(exponent);
    throw new SsmError("argument", `the exponent of a system must be an integer, but is ${displayed}`);
  }
  checkSquare(G, "a power");
  checkDegreeLimit(Math.abs(exponent));
  if (exponent < 0) return invert(power(G, -exponent));
  if (exponent === 1) return G;
  if (exponent === 0) return getForm(G).gain(Matrix.identity(G.inputs), G);
  throwIfCancelled();
  const half = power(G, exponent >> 1);
  return exponent % 2 === 0 ? multiply(half, half) : multiply(multiply(half, half), G);
}

/** The system whose transfer matrix is Gᵀ, in the representation of `G`. */
export function transpose(G: LinearSystem): LinearSystem {
  return getForm(G).transpose(G);
}

/** The channels from some inputs to some outputs, counted from 0. All states stay. */
export function select(G: LinearSystem, outputs: readonly number[], inputs: readonly number[]): LinearSystem {
  if (outputs.length === 0 || inputs.length === 0) throw new SsmError("shape", "this index selects no channel");
  const picked = (names: readonly string[] | undefined, indices: readonly number[]): string[] | undefined =>
    names && indices.map((k) => names[k]);
  return interconnect(
    [G],
    {
      input: transposeMatrix(createSelectionMatrix(inputs, G.inputs)),
      output: createSelectionMatrix(outputs, G.outputs),
    },
    { inputs: picked(G.names.inputs, inputs), outputs: picked(G.names.outputs, outputs) },
  );
}

/** Side by side, each with its own inputs and outputs. */
export function append(operands: readonly Operand[]): LinearSystem {
  const parts = operands.map(getSignals);
  const total = (side: "inputs" | "outputs"): number => parts.reduce((sum, part) => sum + part[side], 0);
  const wiring = { input: Matrix.identity(total("inputs")), output: Matrix.identity(total("outputs")) };
  return interconnect(operands, wiring, {
    inputs: joinNames(parts, "inputs", (part) => part.inputs),
    outputs: joinNames(parts, "outputs", (part) => part.outputs),
  });
}

/** [G1 G2; G3 G4]: the parts of a row add their outputs, and the rows share their inputs. */
export function concatenate(grid: readonly (readonly Operand[])[]): LinearSystem {
  const rows = grid.map((row) => row.map(getSignals)).map(getRowSignals);
  const [{ inputs: m }] = rows;
  const wider = rows.findIndex((row) => row.inputs !== m);
  if (wider >= 0) {
    throw new SsmError("shape", `row ${wider + 1} has ${formatCount(rows[wider].inputs, "input")}, but row 1 has ${m}`);
  }
  let p = 0;
  const outputs = grid.flatMap((row, k) => {
    const own = range(p, (p += rows[k].outputs));
    return row.flatMap(() => own);
  });
  const inputs = rows.flatMap(() => range(0, m));
  return interconnect(
    grid.flat(),
    { input: createSelectionMatrix(inputs, m), output: transposeMatrix(createSelectionMatrix(outputs, p)) },
    { inputs: mergeSharedNames(rows, "inputs"), outputs: joinNames(rows, "outputs", (row) => row.outputs) },
  );
}

function getRowSignals(parts: readonly Signals[]): Signals {
  const [{ outputs, dt }] = parts;
  const other = parts.find((part) => part.outputs !== outputs);
  if (other) {
    const sizes = `one has ${outputs} and one ${other.outputs}`;
    throw new SsmError("shape", `systems side by side need the same number of outputs, but ${sizes}`);
  }
  const names = {
    inputs: joinNames(parts, "inputs", (part) => part.inputs),
    outputs: mergeSharedNames(parts, "outputs"),
  };
  return { outputs, inputs: parts.reduce((sum, part) => sum + part.inputs, 0), dt, names };
}

/** Groups that `names` leaves out keep theirs. */
export function withNames(G: LinearSystem, names: SignalNames): LinearSystem {
  return getForm(G).relabel(G, G.dt, { ...G.names, ...names });
}
