// A chaos model that is not stable. Its states are coefficients, so controllability and cancellations are not checked.
import { findUnstableModes } from "../../core/analysis/modes";
import { tryCompute } from "../../core/base/errors";
import { Distribution } from "../../core/uncertain/chaos/basis";
import { getMeanModel, type ChaosSystem } from "../../core/uncertain/chaos/system";
import { findSourceSystems, type SystemDefinition } from "../definition";
import { formatPole } from "../modes";
import type { SystemRule } from "./rule";
import { marginal, unstable } from "./stability";

function describeCause({ basis }: ChaosSystem): string {
  return basis.variables.some((variable) => variable instanceof Distribution && variable.law === "normal")
    ? "a normal variable reaches unstable values; use lognormal or an interval"
    : "a variable reaches unstable values, or the projection has lost stability; narrow it, or try another degree";
}

function isKnownUnstable({ system }: SystemDefinition): boolean {
  const modes = tryCompute(() => findUnstableModes(system));
  return Array.isArray(modes) && modes.length > 0;
}

const unstableChaos: SystemRule<ChaosSystem> = {
  code: "unstable",
  phase: "poles",
  test(subject) {
    const { name, system } = subject;
    const [mode] = findUnstableModes(system);
    if (!mode) return undefined;
    if (!system.statesInBlocks) return unstable.test(subject);
    if (findUnstableModes(getMeanModel(system)).length > 0)
      return findSourceSystems(subject).some(isKnownUnstable) ? undefined : unstable.test(subject);
    const pole = `\`${name}\` has a pole at ${formatPole(mode.pole, system.dt)}, though the mean model has no such pole`;
    return { message: `the chaos model is unstable: ${describeCause(system)} (${pole})` };
  },
};

export const CHAOS_RULES = [unstableChaos, marginal];
