// Structural rules for linear systems, and the list of all rules for them.
import { getAllowedCodes } from "../../../grammar/comments";
import type { Fix } from "../../../grammar/tree";
import { getDelayFreeRealization, hasInternalDelay } from "../../core/analysis/io-delays";
import {
  findHiddenModes,
  findNonMinimumPhaseZeros,
  findUncontrollableModes,
  findUnobservableModes,
  type Mode,
} from "../../core/analysis/modes";
import { computePoleDamping } from "../../core/analysis/poles";
import type { Complex } from "../../core/base/complex";
import { SsmError, tryCompute } from "../../core/base/errors";
import { formatBound, formatCount } from "../../core/base/format";
import { getSuggestedOrder } from "../../core/reduction/order-suggestion";
import { isStateSpace, isTransferFunction, type LinearSystem } from "../../core/systems/linear-system";
import { isProper } from "../../core/systems/realize";
import { isSiso } from "../../core/systems/signals";
import { getPresentation } from "../../runtime/values";
import {
  findSourceSystems,
  getCalledFunctionName,
  hasManyImplicitStates,
  isPolynomial,
  type SystemDefinition,
} from "../definition";
import { createDerivedDefinitionFix, findDefinitionWithValue, insertAllowComment, reduceFix } from "../fixes";
import { describeModes, findIntroducedModes, formatPole, isPlural } from "../modes";
import type { Rule } from "./rule";
import { hasInfinitelyManyPoles, hiddenUnstable, marginal, unstable } from "./stability";

/**
 * Joining, comparing and picking channels leave spare states as a matter of course, as in `G - R` or `G(1, 1)`.
 * So these rules look at systems whose matrices or equations the user supplied.
 */
function isWrittenOut(subject: SystemDefinition): boolean {
  const { evaluation, step: statementNode, system } = subject;
  if (!isStateSpace(system) || hasInfinitelyManyPoles(system) || hasManyImplicitStates(system)) return false;
  const node = statementNode.statement.type === "definition" ? statementNode.statement.value : undefined;
  const fromMatrices = node?.type === "call" && node.arguments.filter(({ name }) => !name).length >= 3;
  return (
    findSourceSystems(subject).length === 0 ||
    (fromMatrices && getCalledFunctionName(evaluation.program, statementNode) === "ss")
  );
}

/**
 * Applies `minreal` in place. A model block cannot be wrapped and later lines may depend on the number of states, so
 * those get a minimal copy, and the warnings on the original are allowed.
 */
export function createMinrealFix(subject: SystemDefinition): Fix {
  const { evaluation, step: statementNode, system, name } = subject;
  const { program } = evaluation;
  const { statement } = statementNode;
  const removed = isStateSpace(system) ? "uncontrollable and unobservable states" : "poles that zeros cancel";
  const title = `Remove ${removed} with minreal`;
  if (statement.type === "definition" && !program.statementNodes.some(({ inputs }) => inputs.includes(statementNode))) {
    const { start, end } = statement.value;
    return { title, edits: [{ start, end, text: `minreal(${program.tree.text.slice(start, end)})` }] };
  }
  const copy = createDerivedDefinitionFix(subject, `${title}, in a copy`, "minimal", `minreal(${name})`);
  const allowed = getAllowedCodes(program.tree, statement);
  const codes = [
    ...(findReportedModes(subject, "inputs", findUncontrollableModes).length > 0 ? (["uncontrollable"] as const) : []),
    ...(findReportedModes(subject, "outputs", findUnobservableModes).length > 0 ? (["unobservable"] as const) : []),
  ].filter((code) => !allowed.has(code));
  return codes.length > 0 ? { ...copy, edits: [insertAllowComment(program, statement, codes), ...copy.edits] } : copy;
}

function findReportedModes(
  subject: SystemDefinition,
  side: ControllabilityRuleSpec["side"],
  getModes: ControllabilityRuleSpec["modesOf"],
): Mode[] {
  return subject.system[side] > 0 && isWrittenOut(subject) ? findIntroducedModes(subject, getModes) : [];
}

interface ControllabilityRuleSpec {
  readonly code: "uncontrollable" | "unobservable";
  readonly side: "inputs" | "outputs";
  readonly problem: string;
  readonly stillPossible: string;
  readonly impossible: string;
  modesOf(system: LinearSystem): readonly Mode[];
}

function createControllabilityRule({
  code,
  side,
  problem,
  stillPossible,
  impossible,
  modesOf,
}: ControllabilityRuleSpec): Rule {
  return {
    code,
    phase: "structure",
    test(subject) {
      const { name, system } = subject;
      const modes = findReportedModes(subject, side, modesOf);
      if (modes.length === 0) return undefined;
      const decays = modes.every(({ stability }) => stability === "stable");
      const decay = isPlural(modes) ? ["They decay", "Not all of them decay"] : ["It decays", "It does not decay"];
      const consequence = decays ? `${decay[0]}, so ${stillPossible}` : `${decay[1]}, so ${impossible}`;
      // Removing a mode that does not decay would only hide it.
      const isFixable =
        findHiddenModes(system).every(({ stability }) => stability === "stable") &&
        !findDefinitionWithValue(subject.evaluation.program, `minreal(${name})`);
      return {
        message: `\`${name}\` is ${problem} ${describeModes(modes, system.dt)}. ${consequence}.`,
        fixes: isFixable ? [createMinrealFix(subject)] : [],
      };
    },
  };
}

export const uncontrollable = createControllabilityRule({
  code: "uncontrollable",
  side: "inputs",
  problem: "not controllable: no input reaches",
  stillPossible: "the system can still be stabilised",
  impossible: "no feedback can stabilise the system",
  modesOf: findUncontrollableModes,
});

export const unobservable = createControllabilityRule({
  code: "unobservable",
  side: "outputs",
  problem: "not observable: no output shows",
  stillPossible: "an observer still converges",
  impossible: "no observer can converge",
  modesOf: findUnobservableModes,
});

const isPid = ({ evaluation, value }: SystemDefinition): boolean =>
  evaluation.engine.library.valueTypes.details(value).has("kd");

function isBuildingBlock(subject: SystemDefinition): boolean {
  const { evaluation, step: statementNode, system } = subject;
  if (!isPolynomial(subject) || !isTransferFunction(system)) return false;
  const isVariable = system.entries.flat().every(({ num }) => num.length === 2 && num[0] === 1 && num[1] === 0);
  return (
    isVariable || evaluation.program.statementNodes.some((later) => later.name && later.inputs.includes(statementNode))
  );
}

/** An ideal PID is improper on purpose. */
export const improper: Rule = {
  code: "improper",
  phase: "poles",
  test(subject) {
    if (isProper(subject.system) || isPid(subject) || isBuildingBlock(subject)) return undefined;
    if (findSourceSystems(subject).some((source) => !isProper(source.system) && !isBuildingBlock(source)))
      return undefined;
    const effect =
      subject.system.dt > 0
        ? "its output would depend on future inputs"
        : "its gain grows without bound at high frequency";
    return {
      message: `\`${subject.name}\` is improper: it has more zeros than poles, so ${effect} and it cannot be simulated`,
    };
  },
};

/** Sampling, reducing and Padé models all add such zeros by design, so only systems given directly are looked at. */
const nonMinimumPhase: Rule = {
  code: "non-minimum-phase",
  phase: "structure",
  test(subject) {
    const { name, system, evaluation, step: statementNode } = subject;
    const isDerived = ["pade", "c2d", "reduce"].includes(
      getCalledFunctionName(evaluation.program, statementNode) ?? "",
    );
    if (
      isDerived ||
      isPolynomial(subject) ||
      hasInfinitelyManyPoles(system) ||
      (hasManyImplicitStates(system) && (isStateSpace(system) || !isSiso(system))) ||
      !findSourceSystems(subject).every(isPolynomial)
    )
      return undefined;
    const zeros = findNonMinimumPhaseZeros(system);
    if (zeros.length === 0) return undefined;
    // The zero with the lowest natural frequency bounds the bandwidth.
    const getFrequency = (zero: Complex): number => computePoleDamping(zero, system.dt).wn;
    const [limiting, ...others] = zeros.toSorted((a, b) => getFrequency(a) - getFrequency(b));
    const location = formatPole(limiting, system.dt);
    const cause = limiting.im === 0 ? `its zero at ${location} limits` : `its zeros at ${location} limit`;
    const otherCount = others.reduce((sum, { im }) => sum + (im === 0 ? 1 : 2), 0);
    const remark = otherCount > 0 ? `; it has ${formatCount(otherCount, "more such zero")}, none slower` : "";
    return { message: `\`${name}\` is non-minimum-phase: ${cause} how fast a loop around it can be${remark}` };
  },
};

const MIN_STATES = 10;

function findHalvingOrder(system: LinearSystem): { states: number; order: number; bound: number } | undefined {
  if (hasManyImplicitStates(system) || hasInternalDelay(system) || !isProper(system)) return undefined;
  const states = getDelayFreeRealization(system).A.rows;
  const suggestion = states >= MIN_STATES ? getSuggestedOrder(system) : undefined;
  return suggestion && 2 * suggestion.order <= states ? { states, ...suggestion } : undefined;
}

const isReducedLater = ({ evaluation: { program }, step: statementNode }: SystemDefinition): boolean =>
  program.statementNodes.some(
    (later) => later.inputs.includes(statementNode) && getCalledFunctionName(program, later) === "reduce",
  );

export const reducible: Rule = {
  code: "reducible",
  phase: "structure",
  test(subject) {
    const isCause = ({ system }: { system: LinearSystem }): boolean => {
      const result = tryCompute(() => findHalvingOrder(system));
      return result !== undefined && !(result instanceof SsmError);
    };
    if (getPresentation(subject.value).original !== undefined || findSourceSystems(subject).some(isCause))
      return undefined;
    // The peak gain of a synthesised controller says nothing about the states that its loop needs.
    if (subject.evaluation.engine.library.valueTypes.details(subject.value).has("closed_loop")) return undefined;
    const reduction = isReducedLater(subject) ? undefined : findHalvingOrder(subject.system);
    if (!reduction) return undefined;
    const { states, order, bound } = reduction;
    return {
      message: `\`${subject.name}\` has ${states} states, but ${order} match it to 1 % of its peak gain (error ≤ ${formatBound(bound)})`,
      fixes: [reduceFix(subject, order, bound)],
    };
  },
};

/** What is checked of every defined linear system. */
export const LINEAR_RULES: readonly Rule[] = [
  unstable,
  marginal,
  improper,
  hiddenUnstable,
  reducible,
  uncontrollable,
  unobservable,
  nonMinimumPhase,
];
