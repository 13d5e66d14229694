// The Discretise action: selects a sample time from the loops around a system and reports the phase margin loss.
import { printNode } from "../../../grammar/print";
import { getDescendants, type Expression, type Node } from "../../../grammar/tree";
import { getDefiningExpression, type SystemDefinition } from "../../checks/definition";
import { createDerivedName } from "../../checks/fixes";
import { findDominantPoles, findUnstableModes } from "../../core/analysis/modes";
import { computeZeros } from "../../core/analysis/poles";
import { SsmError } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { formatNumber } from "../../core/base/format";
import { maxAbs } from "../../core/dense/norms";
import { computeBandwidth } from "../../core/frequency/crossings";
import { DEGREES_PER_RADIAN } from "../../core/frequency/curves";
import { getLinearFrequencyModel } from "../../core/frequency/linear-model";
import { computeMargins } from "../../core/frequency/margins";
import { isFrequencyData, isLinearSystem, type LinearSystem } from "../../core/systems/linear-system";
import { isProper } from "../../core/systems/realize";
import { isSiso } from "../../core/systems/signals";
import { toStateSpace } from "../../core/systems/to-state-space";
import { withAncestors, type StatementNode } from "../../runtime/program";
import { isLibraryCall } from "../../runtime/varying/varying";
import { rejectAction, type EditProposal, type EvaluateExpression } from "./proposal";
import * as z from "../../core/base/complex";

/** A loop, as source text. */
interface LoopSource {
  /** The statement that contains it. */
  readonly step: StatementNode;
  /** The loop transfer function, under negative feedback. */
  readonly openLoop: string;
  /** The product of the other factors of `openLoop`. Absent unless the system is exactly one of its factors. */
  readonly remainder?: string;
}

/** The loops that `feedback` closes around `subject`. Without any, the outermost products that contain it. */
function findLoops({ evaluation: { program }, step: target }: SystemDefinition): LoopSource[] {
  const dependents = new Set([target]);
  for (const statementNode of program.statementNodes)
    if (statementNode.inputs.some((input) => dependents.has(input))) dependents.add(statementNode);
  const getBinding = (node: Node): StatementNode | undefined => {
    const declared = node.type === "name" ? program.bindings.get(node) : undefined;
    return declared && program.definitions.get(declared.identifier.name) === declared.step ? declared.step : undefined;
  };
  const dependsOnTarget = (node: Node): boolean =>
    getDescendants(node).some((part) => dependents.has(getBinding(part) as StatementNode));

  /** Expands products, also through the names that depend on the target. `visited` keeps shared names from doubling the work. */
  const getFactors = (node: Expression, visited: Set<StatementNode>): Expression[] => {
    const expand = (parts: Expression[]): Expression[] => parts.flatMap((part) => getFactors(part, visited));
    if (node.type === "group") return expand([node.inner]);
    if (node.type === "binary" && node.operator === "*") return expand([node.left, node.right]);
    if (node.type === "binary" && node.operator === "/" && !dependsOnTarget(node.right)) {
      const one: Expression = { type: "number", start: node.start, end: node.start, value: 1, imaginary: false };
      return [...expand([node.left]), { ...node, left: one }];
    }
    if (node.type === "call" && isLibraryCall(node, "series", program.bindings))
      return expand(node.arguments.map(({ value }) => value).reverse());
    const statementNode = getBinding(node);
    const value =
      statementNode &&
      statementNode !== target &&
      dependents.has(statementNode) &&
      !visited.has(statementNode) &&
      getDefiningExpression(statementNode);
    if (!value) return [node];
    visited.add(statementNode);
    return expand([value]);
  };
  const createLoop = (statementNode: StatementNode, paths: Expression[], signs: string[] = []): LoopSource => {
    const visited = new Set<StatementNode>();
    const factors = paths.flatMap((path) => getFactors(path, visited));
    const multiply = (parts: Expression[]): string =>
      [...signs, ...parts.map((part) => `(${printNode(part)})`)].join("*");
    const others = factors.filter((factor) => getBinding(factor) !== target);
    const isSeparable = others.length === factors.length - 1 && others.length > 0 && !others.some(dependsOnTarget);
    return { step: statementNode, openLoop: multiply(factors), remainder: isSeparable ? multiply(others) : undefined };
  };

  const users = [...dependents].slice(1);
  const closedLoops = users.flatMap((statementNode) =>
    getDescendants(statementNode.statement).flatMap((node) => {
      if (node.type !== "call" || !isLibraryCall(node, "feedback", program.bindings) || !dependsOnTarget(node))
        return [];
      const isSign = (index: number): boolean =>
        (node.arguments[index].name?.name ?? index) === (node.arguments[index].name ? "sign" : 2);
      const values = node.arguments.map(({ value }) => value);
      const signs = values.filter((_, index) => isSign(index)).map((sign) => `(-(${printNode(sign)}))`);
      return [
        createLoop(
          statementNode,
          values.filter((_, index) => !isSign(index)),
          signs,
        ),
      ];
    }),
  );
  if (closedLoops.length > 0) return closedLoops;
  const products = users.flatMap((statementNode) => {
    const product = getDescendants(statementNode.statement).find(
      (node): node is Node<"binary"> => node.type === "binary" && node.operator === "*" && dependsOnTarget(node),
    );
    return product ? [createLoop(statementNode, [product])] : [];
  });
  const inputs = new Set(withAncestors(products.flatMap(({ step: statementNode }) => statementNode.inputs)));
  return products.filter(({ step: statementNode, remainder }) => remainder && !inputs.has(statementNode));
}

/** Samples per period of the bandwidth: near the upper end of the usual 10 to 30. */
const SAMPLES_PER_PERIOD = 25;
/** The hold's half-sample delay may cost this much phase margin: in degrees, and as a fraction of the margin. */
const MAX_HOLD_LAG = { degrees: 5, fraction: 0.2 };
/** How often the sample time is shortened if it destabilises a loop, as an aliased resonance can. */
const MAX_REFINEMENTS = 6;

const METHOD_TITLES = {
  zoh: "with a zero-order hold",
  tustin: "by Tustin's rule",
  backward: "by backward differences",
};
type Method = keyof typeof METHOD_TITLES;

interface Loop extends LoopSource {
  readonly maxSampleTime: number;
  /** Of a stable SISO loop with a gain crossover, in degrees and rad/s. */
  readonly margin?: { readonly pm: number; readonly wPm: number };
  /** Whether the system is the plant, and `remainder` its controller. */
  readonly isPlant: boolean;
}

/** The result of `compute` without its warnings, or undefined if it fails or exceeds a limit. */
function computeIfPossible<T>(compute: () => T): T | undefined {
  try {
    return suppressWarnings(compute);
  } catch (error) {
    if (error instanceof SsmError) return undefined;
    throw error;
  }
}

const getHighest = (frequencies: readonly (number | undefined)[]): number =>
  Math.max(0, ...frequencies.filter((frequency): frequency is number => Number.isFinite(frequency)));

const isStrictlyProper = (system: LinearSystem): boolean =>
  isProper(system) && maxAbs(toStateSpace(system).D.data) === 0;

/** The highest frequency that sampling must preserve, in rad/s; 0 for a static gain. */
function getHighestFrequency(system: LinearSystem): number {
  const cutoff = getHighest([computeIfPossible(() => computeBandwidth(getLinearFrequencyModel(system)))]);
  const growthRates = computeIfPossible(() => findUnstableModes(system).map(({ pole }) => z.abs(pole))) ?? [];
  const rollsOff = isStrictlyProper(system);
  if (cutoff > 0 && rollsOff) return getHighest([cutoff, ...growthRates]);
  // An integrator has no bandwidth, and that of a lag or PI controller ignores its zeros.
  const poleFrequencies = computeIfPossible(() => findDominantPoles(system, 4).map(({ pole }) => z.abs(pole))) ?? [];
  const zeroFrequencies = rollsOff ? [] : (computeIfPossible(() => computeZeros(system).map(z.abs)) ?? []);
  const crossover =
    rollsOff && isSiso(system)
      ? computeIfPossible(() => computeMargins(getLinearFrequencyModel(system)).wPm)
      : undefined;
  return getHighest([cutoff, crossover, ...poleFrequencies, ...zeroFrequencies]);
}

const getSampleTime = (frequency: number): number => (2 * Math.PI) / (SAMPLES_PER_PERIOD * frequency);

/** The largest of 1, 2 or 5 times a power of ten that is at most `value`. */
function roundDown(value: number): number {
  const exponent = Math.floor(Math.log10(value));
  return [5, 2, 1].map((digit) => Number(`${digit}e${exponent}`)).find((round) => round <= value) ?? value;
}

/** Undefined for a loop that is not linear, or is static. */
function analyzeLoop({ system }: SystemDefinition, source: LoopSource, evaluate: EvaluateExpression): Loop | undefined {
  const { step: statementNode, openLoop, remainder } = source;
  const L = evaluate(openLoop, statementNode);
  if (!isLinearSystem(L)) return undefined;
  const closedLoop = computeIfPossible(() => evaluate(`feedback(${openLoop}, eye(${L.outputs}))`, statementNode));
  const { pm = NaN, wPm = NaN } = isSiso(L) ? computeMargins(getLinearFrequencyModel(L)) : {};
  const isStable = computeIfPossible(() => evaluate(`margin(${openLoop}).stable`, statementNode)) === true;
  const margin = isStable && wPm > 0 && wPm < Infinity && pm > 0 ? { pm, wPm } : undefined;
  const frequency = getHighest([wPm, isLinearSystem(closedLoop) ? getHighestFrequency(closedLoop) : 0]);
  const maxLag = Math.min(MAX_HOLD_LAG.degrees, MAX_HOLD_LAG.fraction * pm) / DEGREES_PER_RADIAN;
  const maxSampleTime = Math.min(getSampleTime(frequency), margin ? (2 * maxLag) / wPm : Infinity);
  const others = remainder === undefined ? undefined : evaluate(remainder, statementNode);
  const isController =
    others !== undefined && (!isLinearSystem(others) || (!isFrequencyData(others) && !isStrictlyProper(others)));
  const isPlant = isController && isStrictlyProper(system);
  return maxSampleTime < Infinity ? { ...source, maxSampleTime, margin, isPlant } : undefined;
}

/**
 * The phase margin of `loop` once the system is replaced by `sampled`; −Infinity if that is unstable. The remainder is
 * sampled with a hold, or by Tustin's rule if it is the controller. Where that is impossible, the hold counts as a delay of dt/2.
 */
function getSampledMargin(
  loop: Loop,
  sampled: string,
  dt: number,
  evaluate: EvaluateExpression,
): { pm: number; isExact: boolean } {
  const { step: statementNode, remainder, isPlant, margin } = loop;
  const call = `margin(${sampled}*c2d(tf(1, 1)*${remainder}, ${dt}, method="${isPlant ? "tustin" : "zoh"}"))`;
  const pm =
    remainder && computeIfPossible(() => evaluate(`if ${call}.stable then ${call}.pm else -Inf`, statementNode));
  if (typeof pm === "number") return { pm, isExact: true };
  return { pm: margin ? margin.pm - (DEGREES_PER_RADIAN * margin.wPm * dt) / 2 : NaN, isExact: false };
}

export function proposeDiscretizations(subject: SystemDefinition, evaluate: EvaluateExpression): EditProposal[] {
  const { system, name } = subject;
  if (system.dt > 0)
    rejectAction(`\`${name}\` is already discrete, with dt = ${formatNumber(system.dt)} s; d2d resamples it`);
  const loops = findLoops(subject).flatMap(
    (source) => computeIfPossible(() => analyzeLoop(subject, source, evaluate)) ?? [],
  );
  const maxSampleTime =
    loops.length > 0
      ? Math.min(...loops.map((loop) => loop.maxSampleTime))
      : getSampleTime(getHighestFrequency(system));
  if (maxSampleTime === Infinity)
    rejectAction(`\`${name}\` has no dynamics and is in no loop, so nothing determines a sample time`);

  const propose = (method: Method, dt: number, refinementCount = 0): EditProposal[] => {
    const sampled = `c2d(${name}, ${formatNumber(dt)}${method === "zoh" ? "" : `, method="${method}"`})`;
    const results = loops.flatMap((loop) => {
      if (!loop.margin) return [];
      const { pm, isExact } = getSampledMargin(loop, sampled, dt, evaluate);
      return [{ label: loop.step.name, pm, loss: loop.margin.pm - pm, isExact }];
    });
    const worst = results.toSorted((a, b) => b.loss - a.loss).at(0);
    if (worst?.pm === -Infinity)
      return refinementCount < MAX_REFINEMENTS ? propose(method, roundDown(dt / 2), refinementCount + 1) : [];
    let title = `Discretise at dt = ${formatNumber(dt)} s ${METHOD_TITLES[method]}`;
    if (worst && Number.isFinite(worst.loss)) {
      const change = `${worst.loss < 0 ? "gains" : "loses"} ${worst.isExact ? "" : "about "}${formatNumber(Math.abs(worst.loss), 2)}°`;
      title += ` (${worst.label ?? "the loop"} ${change} of phase margin, leaving ${formatNumber(worst.pm, 3)}°)`;
    }
    return [{ title, lines: [`${createDerivedName(subject, "sampled")} = ${sampled}`] }];
  };
  // Tustin's rule gives an ideal derivative an undamped pole at z = −1, and a plant in a loop is driven through a hold.
  let methods: Method[] = ["zoh", "tustin"];
  if (!isProper(system)) methods = ["backward"];
  else if (loops.length > 0) methods = loops.every(({ isPlant }) => isPlant) ? ["zoh"] : ["tustin", "zoh"];
  const proposals = methods.flatMap((method) => propose(method, roundDown(maxSampleTime)));
  return proposals.length > 0
    ? proposals
    : rejectAction(`every sample time that was tried destabilises a loop around \`${name}\``);
}
