// Runs the rules on a defined system.
import { findStabilityCertificate } from "../core/analysis/large/certificates";
import { SsmError } from "../core/base/errors";
import { formatList } from "../core/base/format";
import {
  asSparseModel,
  isLargeSparse,
  isLinearSystem,
  isStateSpace,
  type LinearSystem,
} from "../core/systems/linear-system";
import { getDelayDecomposition } from "../core/systems/realize";
import type { StateSpace } from "../core/systems/state-space";
import type { Evaluation } from "../runtime/evaluation";
import { toFailure } from "../runtime/outcome";
import { getStatementHead, type StatementNode } from "../runtime/program";
import { findSystemType } from "../runtime/system-type";
import type { ObjectValue } from "../runtime/values";
import { createDiagnostic, type Diagnostic } from "./codes";
import { findSourceSystems, getDefinition, type Definition, type SystemDefinition } from "./definition";
import { LINEAR_RULES } from "./rules/linear";
import type { Rule, SystemRule } from "./rules/rule";

/** Above these numbers of states, a phase would take longer than anyone expects of work they did not ask for. */
const MAX_STATES: Record<Rule["phase"], number> = { poles: 2000, structure: 1000 };

/** A certificate takes a factorisation or two, and a search for unstable poles some dozens. */
const MAX_SPARSE_STATES = { certified: 300_000, searched: 30_000 };
const SPARSE_RULE_CODES: readonly string[] = ["unstable", "marginal"];

export function isAffordable(system: LinearSystem, phase: Rule["phase"]): boolean {
  if (!isStateSpace(system)) return true;
  if (phase === "poles" && isLargeSparse(system))
    return system.states <= MAX_SPARSE_STATES.certified && !system.delays.internal;
  return system.states <= MAX_STATES[phase];
}

/** A sparse model, without its delays, for which all the poles would be too slow or cannot be had. */
export function getLargeSparseCore(system: LinearSystem): StateSpace | undefined {
  const sparse = asSparseModel(system);
  return sparse && !sparse.delays.internal && sparse.states > MAX_STATES.structure
    ? getDelayDecomposition(sparse).core
    : undefined;
}

export function checkStabilityTestCost(system: StateSpace): void {
  if (system.states <= MAX_SPARSE_STATES.searched || findStabilityCertificate(system)) return;
  throw new SsmError(
    "limit",
    "its structure proves nothing, and a search of so many states is slow; stable(…) does it",
  );
}

const createNotCheckedDiagnostic = (
  { step: statementNode, name }: Definition,
  what: string,
  reason: string,
): Diagnostic =>
  createDiagnostic("not-checked", getStatementHead(statementNode), `\`${name}\` is not checked for ${what}: ${reason}`);

/** @param before Runs ahead of each rule, and may throw to skip it. */
function runRules<T extends ObjectValue>(
  subject: Definition<T>,
  rules: readonly SystemRule<T>[],
  phase: Rule["phase"],
  before?: () => void,
): Diagnostic[] {
  const { evaluation, step: statementNode } = subject;
  // The function that made the system may already have reported the same code, with a fix.
  const reportedCodes = new Set<string>(evaluation.outcome(statementNode).warnings.map(({ code }) => code));
  const result: Diagnostic[] = [];
  const failures = new Map<string, string[]>();
  for (const rule of rules.filter((rule) => rule.phase === phase && !reportedCodes.has(rule.code))) {
    try {
      const finding = evaluation.within(statementNode, () => {
        before?.();
        return rule.test(subject);
      });
      if (finding)
        result.push(createDiagnostic(rule.code, getStatementHead(statementNode), finding.message, finding.fixes));
    } catch (error) {
      const { message } = toFailure(error);
      failures.set(message, [...(failures.get(message) ?? []), `"${rule.code}"`]);
    }
  }
  return [
    ...result,
    ...[...failures].map(([reason, codes]) => createNotCheckedDiagnostic(subject, formatList(codes), reason)),
  ];
}

function runLinearRules(subject: SystemDefinition, rules: readonly Rule[], phase: Rule["phase"]): Diagnostic[] {
  if (!isAffordable(subject.system, phase)) {
    if (rules !== LINEAR_RULES) return [createNotCheckedDiagnostic(subject, "stability", "it has too many states")];
    const isFirstReport =
      phase === "structure" && findSourceSystems(subject).every(({ system }) => isAffordable(system, phase));
    const what = formatList(
      [...(isAffordable(subject.system, "poles") ? [] : ["stability"]), "controllability", "observability"],
      "or",
    );
    return isFirstReport ? [createNotCheckedDiagnostic(subject, what, "it has too many states")] : [];
  }
  const sparse = getLargeSparseCore(subject.system);
  const affordableRules = rules.filter(({ code }) => !sparse || SPARSE_RULE_CODES.includes(code));
  return runRules(subject, affordableRules, phase, sparse && (() => checkStabilityTestCost(sparse)));
}

export function computeSystemDiagnostics(
  evaluation: Evaluation,
  statementNode: StatementNode,
  phase: Rule["phase"],
): Diagnostic[] {
  const definition = getDefinition(evaluation, statementNode);
  const rules = definition && findSystemType(definition.value)?.rules;
  if (!definition || !rules?.some((rule) => rule.phase === phase)) return [];
  const { system } = definition;
  return isLinearSystem(system)
    ? runLinearRules({ ...definition, system }, rules, phase)
    : runRules(definition, rules, phase);
}
