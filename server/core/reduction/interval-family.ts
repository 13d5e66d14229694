// Reduces a whole interval family by differentiation, and says when that loses stability.
import { computePeakGain } from "../analysis/peak-gain";
import { SsmError, tryCompute } from "../base/errors";
import { emitWarning } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { lazy } from "../base/memo";
import type { Realization } from "../systems/realization";
import { getRealization } from "../systems/realize";
import { checkSettings, differentiate, type DifferentiationResult, type Settings } from "../uncertain/differentiation";
import { getIntervalStability } from "../uncertain/interval-stability";
import { IntervalSystem } from "../uncertain/interval-system";
import { subtractWithoutSharedPart } from "./result";

export interface FamilyReduction extends Pick<DifferentiationResult, "table"> {
  readonly system: IntervalSystem;
  /** The peak gain of G.mid − R.mid. */
  error(): number;
}

function reduceOnce(G: IntervalSystem, settings: Settings): FamilyReduction {
  checkSettings(settings, G.order, G.dt);
  if (!G.isProper) {
    throw new SsmError("argument", "an improper system cannot be reduced: its numerator has the higher degree", "G");
  }
  const { num, den, table } = differentiate(G, G.dt, settings);
  const system = new IntervalSystem(num, den, G.dt, G.encloses || G.dt > 0 || settings.rule !== "exact");
  const difference = (): Realization =>
    subtractWithoutSharedPart(getRealization(G.at("mid")), getRealization(system.at("mid")));
  return { system, table, error: lazy(() => computePeakGain(difference()).gain) };
}

const isStable = (G: IntervalSystem): boolean => getIntervalStability(G).is === "stable";

const losesStability = (G: IntervalSystem, R: IntervalSystem): boolean =>
  isStable(G) && !isStable(R) && getIntervalStability(R).is !== "undecided";

/** The first change of options after which the family stays stable. */
function findStabilizingOptions(
  G: IntervalSystem,
  settings: Settings,
): Partial<Pick<Settings, "rule" | "transform">> | undefined {
  const transforms = G.dt > 0 ? (["shift", "bilinear", "none"] as const) : [];
  return [{ rule: "exact" } as const, ...transforms.map((transform) => ({ rule: "exact", transform }) as const)].find(
    (change) => {
      const trial = tryCompute(() => reduceOnce(G, { ...settings, ...change }));
      return !(trial instanceof SsmError) && isStable(trial.system);
    },
  );
}

function warnUnstable(G: IntervalSystem, settings: Settings): void {
  const stabilizingOptions = findStabilizingOptions(G, settings);
  const options = Object.entries(stabilizingOptions ?? {}).map(([name, choice]) => [name, `"${choice}"`]);
  const written = options.map((option) => option.join("=")).join(", ");
  const hint = stabilizingOptions
    ? `${written} keeps the intervals narrow`
    : 'even rule="exact" has some, so try a higher order';
  const suggestedFixes = stabilizingOptions && [
    { title: `Use ${written}, which keeps stability`, options: Object.fromEntries(options) },
  ];
  emitWarning("unstable", `the reduced family has unstable members; ${hint}`, suggestedFixes);
}

/** With `tol`, `settings.order` is the most that is allowed. */
export function reduceFamily(G: IntervalSystem, settings: Settings, tol = -Infinity): FamilyReduction {
  checkSettings(settings, G.order, G.dt);
  for (let order = 1; tol > 0 && order < settings.order; order++) {
    const trial = tryCompute(() => {
      const result = reduceOnce(G, { ...settings, order });
      return !losesStability(G, result.system) && result.error() <= tol && result;
    });
    if (trial && !(trial instanceof SsmError)) return trial;
  }
  const result = reduceOnce(G, settings);
  if (losesStability(G, result.system)) warnUnstable(G, settings);
  if (tol > 0 && result.error() > tol) {
    const outcome = `the error is ${formatNumber(result.error())} at order ${settings.order}`;
    emitWarning(
      "not-converged",
      `tol=${formatNumber(tol)} was not reached: ${outcome}; allow more states or a larger tol`,
    );
  }
  return result;
}
