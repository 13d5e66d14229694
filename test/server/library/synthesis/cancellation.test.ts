import { describe, expect, it } from "vitest";
import { CancellationError } from "../../../../server/core/base/errors";
import { runWithHooks } from "../../../../server/core/base/execution-context";
import { checkAll } from "../../../../server/checks/check";
import { createEngine, openText } from "../../../../server/host/engine";

/** Checks `source`, and appends the fraction of each progress report whose task matches `taskPattern` to `fractions`. */
function checkWithProgress(source, engine, taskPattern, fractions) {
  const progress = (task, fraction) => void (taskPattern.test(task) && fractions.push(fraction));
  return runWithHooks({ progress }, () => checkAll(openText(source, {}, engine)));
}

describe.each([
  ["hinfsyn", "K = hinfsyn(augw(1/(s + 1)^2, 1/(s + 0.1), 1), 1, 1)", /optimal gamma/],
  ["hinfsyn of a singular plant", "K = hinfsyn(augw(1/(s + 1), (s + 2)/(2*s + 0.1)), 1, 1)", /Regularising/],
  [
    "musyn",
    `P = ss([-1 0; -1 -0.1], [1 0 1; 0 1 0], [0 0; 0 1; -1 0], [0 0 0.4; 0 0 0; 0 1 0])
K = musyn(P, 1, 1, [1 1], fit_order=1, max_iter=3)`,
    /D-K iteration/,
  ],
  [
    "the proof of robust",
    `param a = 2 in 1..3
param b = 1 in 0.6..1.4
require robust(stable(1/(s^3 + a*s^2 + b*s + 0.1)))`,
    /Bounding mu over the ranges/,
  ],
])("%s", (_, source, taskPattern) => {
  it("stops at the progress report after which it is cancelled, and completes when it is run again", () => {
    const fractions = [];
    const poll = () => {
      if (fractions.length > 0) throw new CancellationError();
    };
    const engine = { ...createEngine(), poll };
    expect(() => checkWithProgress(source, engine, taskPattern, fractions)).toThrow(CancellationError);
    expect(fractions).toHaveLength(1);

    // The engine keeps its cache, which must hold no partial result.
    const rerunFractions = [];
    const diagnostics = checkWithProgress(source, { ...engine, poll: undefined }, taskPattern, rerunFractions);
    expect(diagnostics.filter(({ severity }) => severity === "error")).toEqual([]);
    expect(rerunFractions[1]).toBeGreaterThan(rerunFractions[0]);
    expect(rerunFractions.filter((fraction) => !(fraction >= 0 && fraction <= 1))).toEqual([]);
  });
});
