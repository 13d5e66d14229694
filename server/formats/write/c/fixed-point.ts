// A program in saturating integer arithmetic. Inputs, outputs and coefficients have 16 or 32 bits; states and
// intermediate sums have 32, each with its own binary point.
import { countOperations } from "../../../core/base/execution-context";
import { SUM, type NodeId } from "../../../core/expression/graph";
import { range } from "../../../core/systems/wiring";
import { describeErrorBound, type RoundingErrors } from "./fixed-point-bound";
import { computeSignalRanges, findClippedNodes } from "./fixed-point-scaling";
import type { Implementation } from "./interface";
import type { Program, StepFunction } from "./program";
import { formatLiteral, wrapItems } from "./statements";

export type FixedType = "q31" | "q15";

/** The accumulator has this many bits below the last bit of its result, */
const GUARD_BITS = 12;
/** and so 19 above the first. The terms of a sum may together exceed its range by this factor. */
const MAX_CANCELLATION = 2 ** 18;
/** Leaves space for rounding errors above the worst-case magnitude. */
const RANGE_MARGIN = 1.01;
const [INT32_MIN, INT32_MAX] = [-(2 ** 31), 2 ** 31 - 1];

/** Contributes (mantissa·operand) / 2^shift to the accumulator. */
interface Term {
  readonly operand: NodeId;
  readonly mantissa: number;
  readonly shift: number;
}

/** A sum that is rounded to the nearest integer and clipped. */
interface Assignment {
  readonly terms: readonly Term[];
  readonly lower: number;
  readonly upper: number;
  /** Of the coefficients and the rounding, in physical units. */
  readonly maxError: number;
}

interface FixedProgram {
  /** In evaluation order. */
  readonly temporaries: ReadonlyMap<NodeId, Assignment>;
  readonly updates: readonly Assignment[];
  readonly outputs: readonly Assignment[];
  /** The physical value of the integer 1. */
  readonly inputUnit: number;
  readonly outputUnits: readonly number[];
  readonly clippedNodes: ReadonlySet<NodeId>;
}

/** A limit is truncated to an integer, which adds half a `unit` to the error of rounding. */
const withTruncatedLimits = (assignment: Assignment, unit: number): Assignment => ({
  ...assignment,
  maxError: assignment.maxError + unit / 2,
});

function quantizeProgram(program: Program, bitCount: number, inputRange: number): FixedProgram {
  const { graph, states, nodes } = program;
  const clipped = findClippedNodes(program);
  const ranges = computeSignalRanges(program, clipped, inputRange);
  const fullScale = 2 ** (bitCount - 1);
  const inputUnit = inputRange / fullScale;
  // All units are powers of two apart, so that a weight of 1 stays exact.
  const chooseUnit = (magnitude: number): number =>
    inputRange * 2 ** (Math.ceil(Math.log2((RANGE_MARGIN * magnitude) / inputRange || 1)) - 31);
  const units = range(0, graph.variableCount).map((node) => (node < states ? chooseUnit(ranges[node]) : inputUnit));
  const getFullRange = (node: NodeId): number =>
    ranges[node] === 0 ? 0 : node >= states && node < graph.variableCount ? inputRange : units[node] * 2 ** 31;

  const createAssignment = (
    operands: readonly NodeId[],
    weights: readonly number[],
    unit: number,
    bounds = [INT32_MIN, INT32_MAX],
  ): Assignment => {
    let maxError = unit * (0.5 + operands.length * 2 ** -GUARD_BITS);
    const terms = operands.flatMap((operand, k) => {
      if (ranges[operand] === 0) return [];
      const factor = weights[k] * (units[operand] / unit) * 2 ** GUARD_BITS;
      let shift = bitCount - 2 - Math.floor(Math.log2(Math.abs(factor)));
      let mantissa = shift < 63 ? Math.round(factor * 2 ** shift) : 0;
      maxError += Math.abs(((mantissa * 2 ** -shift) / factor - 1) * weights[k]) * RANGE_MARGIN * ranges[operand];
      if (mantissa === 0) return [];
      while (shift > 0 && mantissa % 2 === 0) [mantissa, shift] = [mantissa / 2, shift - 1];
      return shift < 0 ? { operand, mantissa: mantissa * 2 ** -shift, shift: 0 } : { operand, mantissa, shift };
    });
    return { terms, lower: bounds[0], upper: bounds[1], maxError };
  };

  const temporaries = new Map<NodeId, Assignment>();
  for (const node of nodes.filter((one) => graph.codes[one] === SUM || clipped.has(one))) {
    const [first, upper] = graph.getOperands(node);
    const [unclipped, lower] = graph.getOperands(first);
    const [operands, weights] = clipped.has(node)
      ? [[unclipped], [1]]
      : [graph.getOperands(node), graph.getWeights(node)];
    const termSize = operands.reduce((sum, operand, k) => sum + Math.abs(weights[k]) * getFullRange(operand), 0);
    const unit = (units[node] = chooseUnit(Math.max(ranges[node], termSize / MAX_CANCELLATION)));
    const bounds = clipped.has(node)
      ? [lower, upper].map((limit) => Math.trunc(graph.values[limit] / unit))
      : undefined;
    temporaries.set(node, withTruncatedLimits(createAssignment(operands, weights, unit, bounds), bounds ? unit : 0));
  }
  const updates = program.updates.map(({ node, isIncrement }, k) =>
    createAssignment(isIncrement ? [k, node] : [node], [1, 1], units[k]),
  );
  const outputUnits = program.results.map((node) => chooseUnit(ranges[node]) * 2 ** (32 - bitCount));
  const outputs = program.results.map((node, i) => {
    const limits = clipped.has(node) ? temporaries.get(node) : undefined;
    const bounds = limits
      ? [limits.lower, limits.upper].map((limit) => Math.trunc((limit * units[node]) / outputUnits[i]))
      : [-fullScale, fullScale - 1];
    return withTruncatedLimits(createAssignment([node], [1], outputUnits[i], bounds), limits ? outputUnits[i] : 0);
  });
  return { temporaries, updates, outputs, inputUnit, outputUnits, clippedNodes: new Set(clipped.keys()) };
}

/** In physical units, with the rounding of the inputs included. */
function getRoundingErrors({ states, graph }: Program, fixed: FixedProgram): RoundingErrors {
  return {
    getNodeError(node) {
      if (node < states) return fixed.updates[node].maxError;
      return node < graph.variableCount ? fixed.inputUnit : (fixed.temporaries.get(node)?.maxError ?? 0);
    },
    outputErrors: fixed.outputs.map(({ maxError }) => maxError),
    clippedNodes: fixed.clippedNodes,
  };
}

function createIntegerStep(
  { states }: Program,
  fixed: FixedProgram,
  toInteger: (input: number) => number,
): StepFunction {
  const values = new Array<number>(states).fill(0);
  const evaluate = ({ terms, lower, upper }: Assignment): number => {
    countOperations(50 * terms.length);
    let sum = 1n << BigInt(GUARD_BITS - 1);
    for (const { operand, mantissa, shift } of terms)
      sum += (BigInt(mantissa) * BigInt(values[operand])) >> BigInt(shift);
    return Math.min(Math.max(Number(sum >> BigInt(GUARD_BITS)), lower), upper);
  };
  return (input) => {
    input.forEach((value, j) => (values[states + j] = toInteger(value)));
    for (const [node, assignment] of fixed.temporaries) values[node] = evaluate(assignment);
    const output = Float64Array.from(fixed.outputs, (assignment, i) => evaluate(assignment) * fixed.outputUnits[i]);
    fixed.updates.map(evaluate).forEach((value, k) => (values[k] = value));
    return output;
  };
}

/** @throws SsmError if the program is not linear apart from limits, or has an unbounded signal. */
export function implementInFixedPoint(
  prefix: string,
  program: Program,
  type: FixedType,
  inputRange: number,
): Implementation {
  const { states, graph } = program;
  const bitCount = type === "q31" ? 32 : 16;
  const fullScale = 2 ** (bitCount - 1);
  const fixed = quantizeProgram(program, bitCount, inputRange);
  const signalType = `int${bitCount}_t`;
  const toInteger = (input: number): number =>
    Math.min(Math.max(Math.round(input / fixed.inputUnit), -fullScale), fullScale - 1);

  const formatAssignment = ({ terms, lower, upper }: Assignment): string => {
    const products = terms.map(({ operand, mantissa, shift }) => {
      const product = `(int64_t)t${operand} * ${mantissa}`;
      return shift > 0 ? `((${product}) >> ${shift})` : product;
    });
    const bounds = lower === INT32_MIN ? "INT32_MIN, INT32_MAX" : `${lower}, ${upper}`;
    return `${prefix}_saturate(${wrapItems(products, " +", "        ") || 0}, ${bounds})`;
  };
  const assignments = [...fixed.temporaries.values(), ...fixed.updates, ...fixed.outputs];
  const operands = new Set(assignments.flatMap(({ terms }) => terms.map(({ operand }) => operand)));
  const variables = range(0, graph.variableCount).filter((node) => operands.has(node));
  const stepBody = [
    ...variables.map(
      (node) => `const int32_t t${node} = ${node < states ? `state->x[${node}]` : `u[${node - states}]`};`,
    ),
    ...[...fixed.temporaries].map(([node, assignment]) => `const int32_t t${node} = ${formatAssignment(assignment)};`),
    ...fixed.updates.map((assignment, k) => `state->x[${k}] = ${formatAssignment(assignment)};`),
    ...fixed.outputs.map((assignment, i) => `y[${i}] = (${signalType})${formatAssignment(assignment)};`),
    ...[...fixed.temporaries.keys()].filter((node) => !operands.has(node)).map((node) => `(void)t${node};`),
    ...(states === 0 ? ["(void)state;"] : []),
    ...(variables.some((node) => node >= states) ? [] : ["(void)u;"]),
  ];
  return {
    dimensions: program,
    signalType,
    remarks: [`A signal is its integer times its RANGE constant / 2^${bitCount - 1}. Right shifts must be arithmetic.`],
    guarantee: describeErrorBound(program, getRoundingErrors(program, fixed), inputRange),
    declarations: `
#include <stdint.h>
#define ${prefix}_U_RANGE ${formatLiteral(inputRange)}
${fixed.outputUnits.map((unit, i) => `#define ${prefix}_Y${i}_RANGE ${formatLiteral(unit * fullScale)}\n`).join("")}`,
    stateMembers: [`int32_t x[${states > 0 ? `${prefix}_STATES` : 1}];`],
    definitions: `static int32_t ${prefix}_saturate(int64_t sum, int32_t lower, int32_t upper)
{
    int64_t rounded = (sum + ${2 ** (GUARD_BITS - 1)}) >> ${GUARD_BITS};
    return rounded < lower ? lower : rounded > upper ? upper : (int32_t)rounded;
}
`,
    stepBody,
    stateBytes: 4 * (states || 1),
    operationCount: assignments.reduce((count, { terms }) => count + 3 * terms.length + 3, 0),
    outputScales: fixed.outputUnits.map((unit) => 1 / unit),
    formatInput: (value) => String(toInteger(value)),
    createStep: () => createIntegerStep(program, fixed, toInteger),
  };
}
