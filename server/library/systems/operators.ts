import { toFull } from "../../core/algebra/numeric";
import { SsmError } from "../../core/base/errors";
import { formatNumber, formatSize } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { power as realPower } from "../../core/fractional/systems/arithmetic";
import { alignWithFrequencyData } from "../../core/frequency/data-alignment";
import { computeFrequencyResponse } from "../../core/frequency/response";
import { getSignals, type Operand } from "../../core/systems/forms/common-form";
import { FrequencyData, withOrigin } from "../../core/systems/frequency-data";
import { isLinearSystem, type LinearSystem } from "../../core/systems/linear-system";
import { isSiso } from "../../core/systems/signals";
import { buildEntries } from "../../core/systems/transfer-function";
import type { Operator } from "../../runtime/value-type";
import { asNumeric, type Value } from "../../runtime/values";
import * as systems from "../../core/systems/arithmetic";

/** Nothing for a value that is neither a linear system nor numeric, so that its own value type handles the operation. */
export function asOperand(value: Value): Operand | undefined {
  if (isLinearSystem(value)) return value;
  const numeric = asNumeric(value);
  if (!numeric) return undefined;
  const gain = toFull(numeric);
  if (gain.kind === "complex") {
    throw new SsmError(
      "argument",
      "a system has real coefficients, so a gain must be real; write a complex pair with zpk",
    );
  }
  const bad = gain.data.find((entry) => !Number.isFinite(entry));
  if (bad !== undefined)
    throw new SsmError("argument", `a gain must be finite, but this one holds ${formatNumber(bad)}`);
  return gain;
}

export function toFrequencyData(system: LinearSystem, w: readonly number[]): FrequencyData {
  const data = new FrequencyData(computeFrequencyResponse(system, w), w, system.dt, system.names);
  return withOrigin(data, { sampled: system });
}

type Operation = (left: Operand, right: Operand) => LinearSystem;

function power(base: Operand, exponent: Operand): LinearSystem {
  if (base.kind !== "matrix" && exponent.kind === "matrix" && exponent.data.length === 1) {
    return systems.power(base, exponent.data[0]);
  }
  const hint = base.kind === "matrix" ? "; write a delay as exp(-0.5*s)" : "";
  throw new SsmError("argument", `an exponent must be an integer${hint}`);
}

/** Channel by channel; a SISO operand is broadcast. */
const createEntrywiseOperation =
  (operation: Operation): Operation =>
  (left, right) => {
    const sizes = [left, right].map(getSignals);
    const [wide = sizes[0], other = wide] = sizes.filter((size) => !isSiso(size));
    if (wide.outputs !== other.outputs || wide.inputs !== other.inputs) {
      const [first, second] = sizes.map(({ outputs, inputs }) => formatSize({ rows: outputs, cols: inputs }));
      throw new SsmError("shape", `the two sides need the same channels, but one is ${first} and one ${second}`);
    }
    const at = (operand: Operand, i: number, j: number): Operand => {
      if (isSiso(getSignals(operand))) return operand;
      return operand.kind === "matrix" ? Matrix.scalar(operand.get(i, j)) : systems.select(operand, [i], [j]);
    };
    return systems.concatenate(
      buildEntries(wide.outputs, wide.inputs, (i, j) => operation(at(left, i, j), at(right, i, j))),
    );
  };

const OPERATIONS: Partial<Record<Operator, Operation>> = {
  "+": systems.add,
  "-": systems.subtract,
  "*": systems.multiply,
  "/": systems.divide,
  "\\": systems.leftDivide,
  "^": power,
  ".*": createEntrywiseOperation(systems.multiply),
  "./": createEntrywiseOperation(systems.divide),
  ".^": createEntrywiseOperation(power),
};

export function applySystemBinary(operator: Operator, left: Value, right: Value): Value | undefined {
  const operation = OPERATIONS[operator];
  const [first, second] = operation ? [left, right].map(asOperand) : [];
  if (!operation || !first || !second) return undefined;
  if ([first, second].some((side) => side.kind === "matrix" && side.data.length === 0)) {
    throw new SsmError("shape", "an empty matrix cannot be a gain");
  }
  const [a, b] = alignWithFrequencyData([first, second]);
  // The one operation that leads from an integer order to a fractional one.
  const isFraction = b.kind === "matrix" && b.data.length === 1 && !Number.isInteger(b.data[0]);
  if (operator.endsWith("^") && a.kind !== "matrix" && isFraction) return realPower(a, b.data[0]);
  return operation(a, b);
}

export function concatenateSystems(grid: readonly (readonly Value[])[]): Value | undefined {
  const parts = grid.flat().map(asOperand);
  if (!parts.every((part) => part !== undefined)) return undefined;
  const joined = alignWithFrequencyData(parts);
  const rows = grid.map((row) =>
    joined.splice(0, row.length).filter((part) => part.kind !== "matrix" || part.data.length > 0),
  );
  return systems.concatenate(rows.filter((row) => row.length > 0));
}
