// An interval system with a member that is not stable.
import type { Fix } from "../../../grammar/tree";
import { formatBounds } from "../../core/algebra/interval";
import { findMarginalModes, findUnstableModes } from "../../core/analysis/modes";
import type { Complex } from "../../core/base/complex";
import { tryCompute } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { formatPolynomial } from "../../core/polynomial/polynomial";
import { isLinearSystem, type LinearSystem } from "../../core/systems/linear-system";
import {
  createUndecidedIntervalError,
  getIntervalStability,
  isStableExceptIntegrator,
  type IntervalStability,
} from "../../core/uncertain/interval-stability";
import { isIntervalSystem, type IntervalSystem } from "../../core/uncertain/interval-system";
import { closesLoop, findNearestSources, type Definition } from "../definition";
import { createDerivedDefinitionFix, findDefinitionWithValue } from "../fixes";
import { formatPole } from "../modes";
import type { SystemRule } from "./rule";
import * as z from "../../core/base/complex";
import * as ipoly from "../../core/uncertain/interval-polynomial";

type Family = Definition<IntervalSystem>;
type Failure = Exclude<IntervalStability, { is: "stable" | "undecided" }>;

/** "Kharitonov polynomial 3, 2*s^3 + 3*s^2 + 2*s + 3.5, has a root at 0.036 ± 1.05i" */
export function describeIntervalFailure({ den, dt }: IntervalSystem, failure: Failure): string {
  if (failure.is === "degenerate") {
    return `the leading coefficient ${formatBounds(den[0])} contains zero, so a pole can be arbitrarily far out`;
  }
  const member = formatPolynomial(failure.member, dt > 0 ? "z" : "s", 6);
  const { pole, errorBound } = failure.root;
  const root = `has a root at ${formatPole(pole, dt)}${errorBound === undefined ? "" : ", which is numerically undecidable"}`;
  if (failure.is === "kharitonov") return `Kharitonov polynomial ${failure.index + 1}, ${member}, ${root}`;
  if (failure.is === "corner") return `the corner ${member} ${root}`;
  const varying =
    failure.power === 0 ? "the constant term" : `the coefficient of z${failure.power > 1 ? `^${failure.power}` : ""}`;
  return `its corners are stable, but on an edge along which ${varying} varies, ${member} ${root}`;
}

export const CONSERVATISM_NOTE =
  "may be pessimistic, as interval arithmetic can add members that are no true combination";

/** The poles for which a source has a warning of its own. */
function getReportedPoles(source: IntervalSystem | LinearSystem): Complex[] {
  if (isIntervalSystem(source)) {
    const verdict = getIntervalStability(source);
    return "root" in verdict && !isStableExceptIntegrator(source) ? [verdict.root.pole] : [];
  }
  const modes = tryCompute(() => [
    ...findUnstableModes(source),
    ...findMarginalModes(source).filter(({ pole }) => pole.im !== 0),
  ]);
  return Array.isArray(modes) ? modes.map(({ pole }) => pole) : [];
}

const isSystem = (value: unknown): value is IntervalSystem | LinearSystem =>
  isIntervalSystem(value) || isLinearSystem(value);

/** The middle of a product is only near the product of the middles. */
const POLE_MATCH_TOLERANCE = 0.1;

function explainsPole(source: IntervalSystem | LinearSystem, pole: Complex): boolean {
  if (isIntervalSystem(source) && ipoly.containsRoot(source.den, pole)) return true;
  return getReportedPoles(source).some((own) => z.distance(own, pole) <= POLE_MATCH_TOLERANCE * z.abs(pole));
}

/** Whether a member has a pole that was reported at a source, and the middle system adds no unstable one. */
function isInherited(family: Family, verdict: IntervalStability): boolean {
  if (closesLoop(family)) return false;
  const sources = findNearestSources(family, isSystem).map(({ system }) => system);
  if (!("root" in verdict))
    return sources.some((one) => isIntervalSystem(one) && getIntervalStability(one).is === verdict.is);
  if (!sources.flatMap(getReportedPoles).some((pole) => ipoly.containsRoot(family.system.den, pole))) return false;
  return findUnstableModes(family.system.at("mid")).every(({ pole }) => sources.some((one) => explainsPole(one, pole)));
}

function createMemberFix(family: Family, failure: Failure): Fix[] {
  if (failure.is === "degenerate") return [];
  const { name } = family;
  const row = `[${failure.member.map((coefficient) => formatNumber(coefficient, 15)).join(", ")}]`;
  const member =
    failure.is === "kharitonov"
      ? `kharitonov(${name})(${failure.index + 1})`
      : `tf(num(${name}).mid, ${row}, dt=${name}.dt)`;
  if (findDefinitionWithValue(family.evaluation.program, member)) return [];
  return [
    { ...createDerivedDefinitionFix(family, `Define that member of ${name}`, "member", member), isInspection: true },
  ];
}

const unstable: SystemRule<IntervalSystem> = {
  code: "unstable",
  phase: "poles",
  test(family) {
    const { name, system } = family;
    const verdict = getIntervalStability(system);
    if (verdict.is === "stable" || isStableExceptIntegrator(system) || isInherited(family, verdict)) return undefined;
    if (verdict.is === "undecided") throw createUndecidedIntervalError(verdict.uncertain);
    const grows = verdict.is === "degenerate" || verdict.root.stability === "unstable";
    const problem = `\`${name}\` holds ${grows ? "an unstable member" : "a member that is not stable"}: ${describeIntervalFailure(system, verdict)}`;
    return {
      message: system.encloses ? `${problem}; this ${CONSERVATISM_NOTE}` : problem,
      fixes: createMemberFix(family, verdict),
    };
  },
};

/** As for a fixed-coefficient system, an integrator is expected in a plant, but not in a closed loop. */
const marginal: SystemRule<IntervalSystem> = {
  code: "marginal",
  phase: "poles",
  test(family) {
    if (!closesLoop(family) || !isStableExceptIntegrator(family.system)) return undefined;
    return {
      message: `the loop \`${family.name}\` does not settle: every member has a pole at ${Math.sign(family.system.dt)}`,
    };
  },
};

export const INTERVAL_RULES = [unstable, marginal];
