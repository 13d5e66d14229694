// What the structure of a tape shows about a diagram between two instants: which signals are constant, and whether the
// state equations are affine.
import { CALL, DIVIDE, LEAF, MULTIPLY } from "../../expression/graph";
import type { SwitchedTape } from "../../expression/switching";
import type { DiagramLayout } from "./layout";

/** Constant throughout; constant between instants; affine in the states, with constant coefficients; anything else. */
const [CONSTANT, HELD, AFFINE, GENERAL] = [0, 1, 2, 3];

export interface Variability {
  /** Whether x′ = A·x + b, with one A throughout and b constant between instants. */
  readonly isAffine: boolean;
  /** Whether a monitored switch can change its mode between instants. */
  readonly hasStateEvents: boolean;
  /** For each delay, whether its signal is constant between instants. */
  readonly heldDelays: readonly boolean[];
  /** The number of leading outputs that are smooth between instants, since they pass no unmonitored switch that varies. */
  readonly smoothOutputCount: number;
}

function classifyNodes({ tape: { nodes, variableCount } }: SwitchedTape, classes: Uint8Array): void {
  const { codes, starts, operands } = nodes;
  for (let node = variableCount; node < codes.length; node++) {
    if (codes[node] === LEAF) continue;
    const parts = Array.from(operands.subarray(starts[node], starts[node + 1]), (operand) => classes[operand]);
    const highest = parts.reduce((a, b) => Math.max(a, b));
    const isNonlinear =
      codes[node] === CALL ||
      (codes[node] === MULTIPLY && !parts.includes(CONSTANT)) ||
      (codes[node] === DIVIDE && parts[1] !== CONSTANT);
    classes[node] = isNonlinear && highest === AFFINE ? GENERAL : highest;
  }
}

export function analyzeVariability(
  layout: DiagramLayout,
  current: SwitchedTape,
  isInputConstant: boolean,
): Variability {
  const { delays, integratedStates, reversalResults, diagram } = layout;
  // Another outcome of a condition has other equations.
  if (current.hasGuards)
    return { isAffine: false, hasStateEvents: true, heldDelays: delays.map(() => false), smoothOutputCount: 0 };
  const [{ tape }, n] = [current, integratedStates.length];
  const classes = new Uint8Array(tape.nodes.codes.length).fill(AFFINE, 0, n).fill(HELD, n, tape.variableCount);
  if (!isInputConstant) classes.fill(GENERAL, n, n + diagram.inputs);
  const isHeld = (node: number): boolean => classes[node] <= HELD;
  for (let hasChanged = true; hasChanged;) {
    classifyNodes(current, classes);
    const varying = delays.filter(
      ({ parameterIndex, resultIndex }) => isHeld(n + parameterIndex) && !isHeld(tape.results[resultIndex]),
    );
    for (const { parameterIndex } of varying) classes[n + parameterIndex] = GENERAL;
    hasChanged = varying.length > 0;
  }
  const varyingSwitches = [...current.modeNodes].filter(([, node]) => !isHeld(node));
  const unmonitored = varyingSwitches.flatMap(([{ isMonitored }, node]) => (isMonitored ? [] : node));
  const nonsmoothNodes = new Set([...unmonitored, ...tape.listDependents(unmonitored)]);
  const firstNonsmoothOutput = tape.results
    .subarray(n, n + diagram.outputs)
    .findIndex((node) => nonsmoothNodes.has(node));
  return {
    smoothOutputCount: firstNonsmoothOutput < 0 ? diagram.outputs : firstNonsmoothOutput,
    isAffine: integratedStates.every((_, k) => classes[tape.results[k]] <= AFFINE),
    hasStateEvents:
      unmonitored.length < varyingSwitches.length || !reversalResults.every((k) => isHeld(tape.results[k])),
    heldDelays: delays.map(({ parameterIndex }) => isHeld(n + parameterIndex)),
  };
}
