// Stability rules for linear systems: unstable, marginal and hidden unstable modes.
import { printNode } from "../../../grammar/print";
import { removeGroups, type Expression, type Fix } from "../../../grammar/tree";
import { areUnstablePolesVisible, hasLongDelayLoop } from "../../core/analysis/long-delay-poles";
import { computeMinimalSystem } from "../../core/analysis/minimal-system";
import { findHiddenModes, findMarginalModes, findUnstableModes, type Mode } from "../../core/analysis/modes";
import { formatNumber } from "../../core/base/format";
import { memoize } from "../../core/base/memo";
import { countUnstablePoles } from "../../core/frequency/delay-stability";
import { getDcPoint } from "../../core/systems/factorize";
import type { LinearSystem } from "../../core/systems/linear-system";
import { hasDelayedLoop } from "../../core/systems/realize";
import { isSiso } from "../../core/systems/signals";
import { withAncestors } from "../../runtime/program";
import { closesLoop, findSourceSystems, getDefiningExpression, type SystemDefinition } from "../definition";
import { describeModes, describeModesAsSubject, findIntroducedModes, formatPole } from "../modes";
import type { Rule, RuleViolation } from "./rule";
import * as z from "../../core/base/complex";

// A closed loop written as a quotient, such as L/(1 + L). It keeps the poles of L as hidden modes; `feedback` does not.

/** numerator/denominator, or denominator\numerator when `isLeftDivision`. */
interface Quotient {
  readonly numerator: Expression;
  readonly denominator: Expression;
  readonly isLeftDivision: boolean;
}

function getCallArgument(node: Expression, functionName: string): Expression | undefined {
  const isCall = node.type === "call" && printNode(node.callee) === functionName;
  return isCall ? node.arguments.at(0)?.value : undefined;
}

function matchQuotient(node: Expression | undefined): Quotient | undefined {
  if (node?.type !== "binary") return undefined;
  const { operator, left, right } = node;
  if (operator === "/") return { numerator: left, denominator: right, isLeftDivision: false };
  if (operator === "\\") return { numerator: right, denominator: left, isLeftDivision: true };
  if (operator !== "*") return undefined;
  const [leftInverse, rightInverse] = [getCallArgument(left, "inv"), getCallArgument(right, "inv")];
  if (rightInverse) return { numerator: left, denominator: rightInverse, isLeftDivision: false };
  return leftInverse && { numerator: right, denominator: leftInverse, isLeftDivision: true };
}

/** The parts of 1 + L, L + 1 or 1 − L, where `eye(n)` may stand for 1. */
function matchReturnDifference(
  denominator: Expression,
): { identity: string; loop: Expression; isPositive: boolean } | undefined {
  const node = removeGroups(denominator);
  if (node.type !== "binary" || (node.operator !== "+" && node.operator !== "-")) return undefined;
  const isIdentity = (term: Expression): boolean =>
    printNode(term) === "1" || getCallArgument(term, "eye") !== undefined;
  const isPositive = node.operator === "-";
  if (isIdentity(node.left)) return { identity: printNode(node.left), loop: node.right, isPositive };
  return isIdentity(node.right) && !isPositive
    ? { identity: printNode(node.right), loop: node.left, isPositive }
    : undefined;
}

/** The source text of each factor. With `definitions`, a name that is defined as a product is expanded. */
function listFactors(
  expression: Expression,
  definitions?: ReadonlyMap<string | undefined, Expression | undefined>,
): string[] {
  const node = removeGroups(expression);
  const product = (node.type === "name" ? definitions?.get(node.name) : undefined) ?? node;
  if (product.type === "binary" && product.operator === "*")
    return [product.left, product.right].flatMap((factor) => listFactors(factor, definitions));
  return [node.type === "binary" ? `(${printNode(node)})` : printNode(node)];
}

/** Splits the loop into the factors that the numerator shares and the rest. Only single channels commute. */
function splitFactors(
  numerator: readonly string[],
  loop: readonly string[],
  order: "any" | "forward-first" | "forward-last",
): { outside: string[]; forward: string[]; back: string[] } | undefined {
  const [outside, forward, back]: string[][] = [[], [], [...loop]];
  if (order !== "any") {
    forward.push(...back.splice(order === "forward-first" ? 0 : -numerator.length, numerator.length));
    return forward.join("*") === numerator.join("*") ? { outside, forward, back } : undefined;
  }
  for (const factor of numerator) {
    if (back.includes(factor)) forward.push(...back.splice(back.indexOf(factor), 1));
    else outside.push(factor);
  }
  return forward.length > 0 ? { outside, forward, back } : undefined;
}

/** The edit that writes the subject with `feedback`, if its definition is such a quotient. */
function findFeedbackFix({ evaluation, step: statementNode, system }: SystemDefinition): Fix | undefined {
  const node = getDefiningExpression(statementNode);
  const quotient = matchQuotient(node);
  const difference = quotient && matchReturnDifference(quotient.denominator);
  if (!node || !difference || evaluation.program.statementNodes.some(({ name }) => name === "feedback"))
    return undefined;
  const isScalarLoop = isSiso(system) && difference.identity === "1";
  const order = isScalarLoop ? "any" : quotient.isLeftDivision ? "forward-first" : "forward-last";
  const definitions = new Map(
    withAncestors(statementNode.inputs).map((ancestor) => [ancestor.name, getDefiningExpression(ancestor)]),
  );
  const [literal, expanded] = [undefined, definitions].map((known) =>
    splitFactors(listFactors(quotient.numerator, known), listFactors(difference.loop, known), order),
  );
  const parts = literal?.outside.length === 0 ? literal : (expanded ?? literal);
  if (!parts) return undefined;
  const back = parts.back.join("*") || difference.identity;
  const call = `feedback(${parts.forward.join("*")}, ${back}${difference.isPositive ? ", 1" : ""})`;
  const text = [...parts.outside, call].join("*");
  return { title: `Write the loop as ${text}`, edits: [{ start: node.start, end: node.end, text }] };
}

/** Such a loop has infinitely many poles, so only its stability as a whole is known. */
export const hasInfinitelyManyPoles = (system: LinearSystem): boolean => system.dt === 0 && hasDelayedLoop(system);

const findHiddenUnstableModes = (system: LinearSystem): Mode[] =>
  findUnstableModes(system).length === 0 || (hasLongDelayLoop(system) && areUnstablePolesVisible(system))
    ? []
    : findHiddenModes(system).filter(({ stability }) => stability === "unstable");

/** A pole on the axis, such as a Smith predictor's integrator, does not count. */
const isUnstableWithDelay = (system: LinearSystem): boolean => Number(countUnstablePoles(system)) > 0;

const getMinimalVerdict = memoize((system: LinearSystem) => countUnstablePoles(computeMinimalSystem(system)));

/** The finding for a loop that is written as a quotient, and so keeps `poles` of its open loop. */
function reportQuotient(
  subject: SystemDefinition,
  poles: string,
  isAffected: () => boolean,
): RuleViolation | undefined {
  const fix = findFeedbackFix(subject);
  if (!fix || !isAffected()) return undefined;
  const problem = `\`${subject.name}\` is not stable: the quotient keeps ${poles} of the open loop as a hidden mode`;
  return { message: `${problem}; write it with feedback, which adds no such pole`, fixes: [fix] };
}

const hidesInstabilityWithDelay = (system: LinearSystem): boolean =>
  Number(countUnstablePoles(system)) > (Number(getMinimalVerdict(system)) || 0);

function hidesMarginalMode(system: LinearSystem): boolean {
  if (hasInfinitelyManyPoles(system))
    return typeof countUnstablePoles(system) === "string" && getMinimalVerdict(system) === 0;
  if (findUnstableModes(system).length > 0 || findMarginalModes(system).length === 0) return false;
  return findHiddenModes(system).some(({ stability }) => stability === "marginal");
}

function checkDelayedLoop(subject: SystemDefinition): RuleViolation | undefined {
  const inherits =
    !closesLoop(subject) &&
    findSourceSystems(subject).some(({ system }) => hasInfinitelyManyPoles(system) && isUnstableWithDelay(system));
  if (inherits || !isUnstableWithDelay(subject.system)) return undefined;
  // `hidden-unstable` reports a quotient whose only unstable modes are hidden.
  if (findFeedbackFix(subject) && !(Number(getMinimalVerdict(subject.system)) > 0)) return undefined;
  return { message: `\`${subject.name}\` is unstable: with its delay, the loop has poles in the right half-plane` };
}

export const unstable: Rule = {
  code: "unstable",
  phase: "poles",
  test(subject) {
    const { name, system } = subject;
    if (hasInfinitelyManyPoles(system)) return checkDelayedLoop(subject);
    const modes = closesLoop(subject) ? findUnstableModes(system) : findIntroducedModes(subject, findUnstableModes);
    if (modes.length === 0) return undefined;
    const region = system.dt > 0 ? "outside the unit circle" : "in the right half-plane";
    return {
      message: `\`${name}\` is unstable: ${describeModesAsSubject(modes, system.dt, "pole", ["lies", "lie"])} ${region}`,
    };
  },
};

export const hiddenUnstable: Rule = {
  code: "hidden-unstable",
  phase: "structure",
  test(subject) {
    const { name, system, step: statementNode } = subject;
    if (hasInfinitelyManyPoles(system))
      return reportQuotient(subject, "an unstable pole", () => hidesInstabilityWithDelay(system));
    const modes = findIntroducedModes(subject, findHiddenUnstableModes);
    if (modes.length === 0) return undefined;
    const node = getDefiningExpression(statementNode);
    const isQuotient = node?.type === "binary" && node.operator === "/" && statementNode.inputs.length > 0;
    const fix = findFeedbackFix(subject);
    const hint = isQuotient || fix ? "; if this is a closed loop, write it with feedback, which adds no such pole" : "";
    const problem = describeModesAsSubject(modes, system.dt, "unstable mode", ["is", "are"]);
    return {
      message: `\`${name}\` hides an instability: ${problem} missing from its response, but still grows inside, and no feedback can reach it${hint}`,
      fixes: fix && [fix],
    };
  },
};

const isIntegrator = ({ pole, errorBound = 0 }: Mode, dt: number): boolean =>
  z.distance(pole, getDcPoint(dt)) <= Math.max(errorBound, 1e-7 * Math.sign(dt));

/** An integrator is what a plant or a controller is expected to have. In a closed loop it is a surprise. */
export const marginal: Rule = {
  code: "marginal",
  phase: "poles",
  test(subject) {
    const { name, system } = subject;
    const quotient = reportQuotient(subject, "an integrator or undamped pole", () => hidesMarginalMode(system));
    if (quotient) return quotient;
    if (hasInfinitelyManyPoles(system)) {
      const onEdge = closesLoop(subject) && countUnstablePoles(system) === "marginal";
      return onEdge ? { message: `with its delay, the loop \`${name}\` is on the edge of stability` } : undefined;
    }
    if (findUnstableModes(system).length > 0) return undefined;
    const modes = closesLoop(subject) ? findMarginalModes(system) : findIntroducedModes(subject, findMarginalModes);
    const undecidable = modes.find(({ errorBound }) => errorBound !== undefined);
    if (undecidable?.errorBound !== undefined) {
      const movement = `rounding may move the pole at ${formatPole(undecidable.pole, system.dt)} by ${formatNumber(undecidable.errorBound, 2)}`;
      return {
        message: `the stability of \`${name}\` is numerically undecidable: ${movement}, which reaches the boundary`,
      };
    }
    const ringing = modes.filter((mode) => !isIntegrator(mode, system.dt));
    if (ringing.length > 0)
      return { message: `\`${name}\` oscillates for ever: nothing damps ${describeModes(ringing, system.dt)}` };
    if (modes.length === 0 || !closesLoop(subject)) return undefined;
    return {
      message: `the loop \`${name}\` does not settle: it has a pole at ${formatPole(modes[0].pole, system.dt)}`,
    };
  },
};
