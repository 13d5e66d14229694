// The value type and capabilities of fractional systems, and their formatting.
import { SsmError } from "../../core/base/errors";
import { formatCount, formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { simulateFractionalForcedResponse } from "../../core/fractional/responses/forced";
import { createFreeSignal, createUnitSignal, withStateOutputs } from "../../core/fractional/responses/signals";
import { computeFractionalStepMetrics, toTimeResponse } from "../../core/fractional/responses/time";
import type { AnySystem, MixedOperand } from "../../core/fractional/systems/arithmetic";
import { getFractionalFrequencyModel } from "../../core/fractional/systems/frequency-model";
import { computeFractionalPoles, computeFractionalZeros } from "../../core/fractional/systems/poles";
import type { PowerSum } from "../../core/fractional/systems/power-sum";
import {
  isFractional,
  isFractionalStateSpace,
  isFractionalTransfer,
  type FractionalSystem,
  type FractionalTransfer,
} from "../../core/fractional/systems/system";
import { concatenate, transpose } from "../../core/systems/arithmetic";
import type { LinearSystem } from "../../core/systems/linear-system";
import { formatChannels, isSiso } from "../../core/systems/signals";
import { ALL } from "../../runtime/subscripts";
import type { CapabilityProviders } from "../../runtime/system-type";
import type { Json, Operator, ValueType, ValueTypes } from "../../runtime/value-type";
import { toDetails, type DetailSource, type Value } from "../../runtime/values";
import { formatStackedFraction, MAX_SUMMARY_LENGTH } from "../systems/format";
import { asOperand } from "../systems/operators";
import { linearSystemValueType } from "../systems/system-type";
import * as arithmetic from "../../core/fractional/systems/arithmetic";

const [SHORT_DIGITS, LONG_DIGITS] = [4, 10];

function formatSum(sum: PowerSum, digits: number): string {
  const terms = sum.map(({ coefficient, order }) => {
    const size = formatNumber(Math.abs(coefficient), digits);
    const power = order === 0 ? "" : order === 1 ? "s" : `s^${formatNumber(order, digits)}`;
    return `${coefficient < 0 ? "-" : "+"} ${[size === "1" && power ? "" : size, power].filter(Boolean).join("*")}`;
  });
  return terms.join(" ").replace(/^\+ /, "").replace(/^- /, "-") || "0";
}

function formatNumerator({ num, delay }: FractionalTransfer, digits: number): string {
  const sum = formatSum(num, digits);
  if (delay === 0) return sum;
  const lag = `exp(${formatSum([{ coefficient: -delay, order: 1 }], digits)})`;
  return sum === "1" ? lag : `${num.length > 1 ? `(${sum})` : sum}*${lag}`;
}

function formatFormula(G: FractionalTransfer, digits: number): string {
  const [above, below] = [formatNumerator(G, digits), formatSum(G.den, digits)];
  if (below === "1") return above;
  return `${G.num.length > 1 && G.delay === 0 ? `(${above})` : above} / ${/[ *]/.test(below) ? `(${below})` : below}`;
}

/** Set out on three lines; nothing for a state space, or when it would be too wide. */
export function formatFractionalFraction(G: FractionalSystem): string | undefined {
  if (isFractionalStateSpace(G)) return undefined;
  const [above, below] = [formatNumerator(G, SHORT_DIGITS), formatSum(G.den, SHORT_DIGITS)];
  return Math.max(above.length, below.length) > MAX_SUMMARY_LENGTH ? undefined : formatStackedFraction(above, below);
}

function describeFractionalType(G: FractionalSystem): string {
  if (isFractionalTransfer(G)) return "a fractional transfer function";
  return `a fractional state-space system${isSiso(G) ? "" : ` with ${formatChannels(G)}`}`;
}

export function formatFractionalOutline(G: FractionalSystem): string {
  if (isFractionalTransfer(G)) return `fractional transfer function, order ${formatNumber(G.den[0].order)}`;
  const channels = isSiso(G) ? "" : `, ${G.outputs}×${G.inputs}`;
  return `fractional ss, α = ${formatNumber(G.alpha)}, ${formatCount(G.A.rows, "state")}${channels}`;
}

function formatFractionalSummary(G: FractionalSystem): string {
  const text = isFractionalTransfer(G) ? formatFormula(G, SHORT_DIGITS) : "";
  return text && text.length <= MAX_SUMMARY_LENGTH ? text : formatFractionalOutline(G);
}

function formatFractionalSystem(G: FractionalSystem, valueTypes: ValueTypes): string {
  if (isFractionalTransfer(G)) return formatFormula(G, LONG_DIGITS);
  const matrices = (["A", "B", "C", "D"] as const).map((name) => `${name} =\n${valueTypes.text(G[name])}`);
  return [formatFractionalOutline(G), ...matrices].join("\n");
}

const asMixedOperand = (value: Value): MixedOperand | undefined => (isFractional(value) ? value : asOperand(value));

const OPERATIONS: Partial<Record<Operator, (a: MixedOperand, b: MixedOperand) => AnySystem>> = {
  "+": arithmetic.add,
  "-": arithmetic.subtract,
  "*": arithmetic.multiply,
  "/": arithmetic.divide,
  "\\": arithmetic.leftDivide,
};

function applyBinary(operator: Operator, left: Value, right: Value): Value | undefined {
  const [a, b] = [left, right].map(asMixedOperand);
  if (!a || !b) return undefined;
  if ([a, b].some((side) => side.kind === "matrix" && side.data.length === 0)) {
    throw new SsmError("shape", "an empty matrix cannot be a gain");
  }
  // For SISO operands, an entrywise operator equals the matrix operator.
  const isSingle = [a, b].every((side) => (side.kind === "matrix" ? side.data.length === 1 : isSiso(side)));
  const matrixOperator = (isSingle ? operator.replace(".", "") : operator) as Operator;
  if (matrixOperator !== "^") return OPERATIONS[matrixOperator]?.(a, b);
  return isFractional(a) && b.kind === "matrix" && b.data.length === 1 ? arithmetic.power(a, b.data[0]) : undefined;
}

/** Only state spaces of one order, and gains, make a system with several channels. */
function concatenateFractional(grid: readonly (readonly Value[])[]): Value | undefined {
  const parts = grid.flat().map(asMixedOperand);
  if (!parts.every((part) => part !== undefined)) return undefined;
  if (parts.length === 1) return parts[0];
  const system = arithmetic.combineInCommonOrder(parts, (bases) =>
    concatenate(grid.map((row) => bases.splice(0, row.length))),
  );
  if (system) return system;
  const rule = "a MIMO fractional system is a fractional_ss of one order";
  throw new SsmError("argument", `${rule}, so only those and gains can be joined; a list {…} holds anything`);
}

function toTermRows({ num, den }: FractionalTransfer): Record<string, number[]> {
  const displayed = num.length > 0 ? num : [{ coefficient: 0, order: 0 }];
  return {
    num: displayed.map(({ coefficient }) => coefficient),
    num_orders: displayed.map(({ order }) => order),
    den: den.map(({ coefficient }) => coefficient),
    den_orders: den.map(({ order }) => order),
  };
}

function getOwnDetails(G: FractionalSystem): DetailSource {
  if (isFractionalStateSpace(G)) return { A: G.A, B: G.B, C: G.C, D: G.D, alpha: G.alpha };
  const rows = Object.entries(toTermRows(G)).map(([name, row]) => [name, Matrix.row(row)] as const);
  return { ...Object.fromEntries(rows), delay: G.delay };
}

export const fractionalValueType: ValueType<FractionalSystem> = {
  names: ["fractional", "fractional_ss"],
  typeDescription: describeFractionalType,
  summary: formatFractionalSummary,
  text: formatFractionalSystem,
  json(G): Json {
    if (isFractionalTransfer(G)) return { kind: G.kind, ...toTermRows(G), delay: G.delay };
    return { kind: G.kind, A: G.A.toRows(), B: G.B.toRows(), C: G.C.toRows(), D: G.D.toRows(), alpha: G.alpha };
  },
  hint: (_, label) => `oustaloup(${label}) approximates it by a system of integer order`,
  size: ({ outputs, inputs }) => ({ rows: outputs, cols: inputs }),
  details: (G) => toDetails(getOwnDetails(G)),
  views: () => ["step", "bode", "pzmap"],
  index(G, subscripts) {
    if (isFractionalStateSpace(G)) {
      return arithmetic.combineInCommonOrder(
        [G],
        () => linearSystemValueType.index?.(G.base, subscripts) as LinearSystem,
      ) as Value;
    }
    if (subscripts.length === 2 && subscripts.every((subscript) => subscript === 1 || subscript === ALL)) return G;
    const problem = "a fractional transfer function is SISO, so its only index is G(1, 1)";
    throw new SsmError("argument", `${problem}; for its value at a point use evalfr(G, point)`);
  },
  unary(operator, G) {
    if (operator === "-") return arithmetic.multiply(Matrix.scalar(-1), G);
    if (operator === "'") return undefined;
    return isFractionalTransfer(G) ? G : arithmetic.combineInCommonOrder([G], () => transpose(G.base));
  },
  binary: applyBinary,
  concatenate: concatenateFractional,
};

export const fractionalCapabilities: CapabilityProviders<FractionalSystem> = {
  frequencyResponse: getFractionalFrequencyModel,
  timeResponse: (G) => ({
    simulateUnitResponse: (excitation) => toTimeResponse(createUnitSignal(G, excitation)),
    simulateUnitStates: (excitation, t) => toTimeResponse(createUnitSignal(withStateOutputs(G), excitation)).at(t),
    simulateInitialResponse: (x0) => toTimeResponse(createFreeSignal(G, x0)),
    simulateInitialStates: (x0, t) => toTimeResponse(createFreeSignal(withStateOutputs(G), x0)).at(t),
    simulateForcedResponse: (input) => simulateFractionalForcedResponse(G, input),
    simulateForcedStates: (input) => simulateFractionalForcedResponse(withStateOutputs(G), input),
    computeStepMetrics: (thresholds) => computeFractionalStepMetrics(G, thresholds),
  }),
  polesAndZeros: (G) => ({
    computePoles: () => computeFractionalPoles(G),
    computeZeros: () => computeFractionalZeros(G),
  }),
};
