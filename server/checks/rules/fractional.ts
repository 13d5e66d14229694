// What is checked of a fractional system.
import { computePoles } from "../../core/analysis/poles";
import { SsmError, tryCompute } from "../../core/base/errors";
import { formatMode, formatNumber } from "../../core/base/format";
import { computeFractionalPoles, findCommensurateOrder } from "../../core/fractional/systems/poles";
import {
  isFractional,
  isFractionalTransfer,
  isProperFractional,
  type FractionalSystem,
} from "../../core/fractional/systems/system";
import { principalPower } from "../../core/fractional/systems/values";
import { isLinearSystem } from "../../core/systems/linear-system";
import { closesLoop, findNearestSources, type Definition } from "../definition";
import type { SystemRule } from "./rule";
import * as z from "../../core/base/complex";

type Subject = Definition<FractionalSystem>;

/** A pole that a source has too was reported there, unless the subject closes a loop. One of each pair is given. */
function findIntroducedPoles(subject: Subject, test: (pole: z.Complex) => boolean): z.Complex[] {
  const result = computeFractionalPoles(subject.system).filter((pole) => pole.im >= 0 && test(pole));
  if (result.length === 0 || closesLoop(subject)) return result;
  const inherited = findNearestSources(subject, (value) => isFractional(value) || isLinearSystem(value)).flatMap(
    ({ system }) => {
      const known = tryCompute(() => (isFractional(system) ? computeFractionalPoles(system) : computePoles(system)));
      return known instanceof SsmError ? [] : known;
    },
  );
  return result.filter((pole) => inherited.every((other) => z.distance(pole, other) > 1e-6 * z.abs(pole)));
}

/** "the root w = 1 ± 0.7071i of w = s^0.5 is at 35.26°, inside the sector of ±45°" */
function describeRootInSector(G: FractionalSystem, pole: z.Complex): string | undefined {
  const q = findCommensurateOrder(G);
  if (!q || q === 1 || q >= 2) return undefined;
  const w = principalPower(pole, q);
  const [angle, edge] = [(180 / Math.PI) * z.angle(w), 90 * q].map((degrees) => formatNumber(degrees));
  const root = `the ${isFractionalTransfer(G) ? "root" : "eigenvalue"} s^${formatNumber(q)} = ${formatMode(w)}`;
  return `${root} is at ${angle}°, inside the sector of ±${edge}°`;
}

const unstable: SystemRule<FractionalSystem> = {
  code: "unstable",
  phase: "poles",
  test(subject) {
    const [pole, ...others] = findIntroducedPoles(subject, ({ re }) => re > 0);
    if (!pole) return undefined;
    const location = `${pole.im === 0 ? "a pole" : "poles"} at ${formatMode(pole)} in the right half-plane`;
    const root = describeRootInSector(subject.system, pole);
    const more = others.length > 0 ? `, and ${others.reduce((n, { im }) => n + (im === 0 ? 1 : 2), 0)} more` : "";
    return { message: `\`${subject.name}\` is unstable: ${root ? `${root}, so ` : ""}it has ${location}${more}` };
  },
};

/** An integrator is what a plant or a controller is expected to have. In a closed loop it is a surprise. */
const marginal: SystemRule<FractionalSystem> = {
  code: "marginal",
  phase: "poles",
  test(subject) {
    if (computeFractionalPoles(subject.system).some(({ re }) => re > 0)) return undefined;
    const [pole] = findIntroducedPoles(subject, ({ re }) => re === 0);
    if (pole?.im > 0) {
      return { message: `\`${subject.name}\` oscillates for ever: nothing damps the poles at ${formatMode(pole)}` };
    }
    return pole && closesLoop(subject)
      ? { message: `the loop \`${subject.name}\` does not settle: it has a pole at 0` }
      : undefined;
  },
};

/** A sum of powers of s, perhaps negative ones, that later lines use: a piece to write systems with, or an ideal PIᵅDᵝ. */
function isBuildingBlock({ evaluation, step: statementNode, system }: Subject): boolean {
  const isUsed = evaluation.program.statementNodes.some((later) => later.name && later.inputs.includes(statementNode));
  return isFractionalTransfer(system) && system.den.length === 1 && isUsed;
}

const improper: SystemRule<FractionalSystem> = {
  code: "improper",
  phase: "poles",
  test(subject) {
    const isViolation = (one: Subject): boolean => !isProperFractional(one.system) && !isBuildingBlock(one);
    if (!isViolation(subject) || findNearestSources(subject, isFractional).some(isViolation)) return undefined;
    const effect = "its gain grows without bound at high frequency and it cannot be simulated";
    return { message: `\`${subject.name}\` is improper: its numerator has the higher order, so ${effect}` };
  },
};

export const FRACTIONAL_RULES = [unstable, marginal, improper];
