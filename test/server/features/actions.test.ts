import { describe, expect, test } from "vitest";
import { applyEdits } from "../../../grammar/positions";
import { ACTION_FAMILIES } from "../../../protocol/actions";
import { findActions } from "../../../server/features/actions/actions";
import { openText } from "../../../server/host/engine";
import { evaluateJson, getDiagnostics } from "../../support/language";

/** The actions on the definition of G, each with the text that it leads to. */
function actionsOn(source, families = Object.keys(ACTION_FAMILIES)) {
  const offset = source.search(/^(model )?G\b/m);
  return findActions(openText(source), { offset, families, timeoutMs: 60_000 }).map(({ edits, ...action }) => ({
    ...action,
    result: applyEdits(source, edits),
  }));
}

const familiesOn = (source) => [...new Set(actionsOn(source).map(({ family }) => family))];
const after = (source, family, title) => actionsOn(source, [family]).find((action) => title.test(action.title)).result;

const PLANTS = {
  unstable: "G = 3 / ((s - 1)*(s + 4))",
  "double integrator": "G = ss([0 1; 0 0], [0; 1], [1 0])",
  discrete: "G = ss([1 0.1; 0.2 1], [0; 0.1], [1 0], dt=0.1)",
  descriptor: "G = ss([0 1; 5 -1], [0; 1], [1 0], E=[2 1; 0 3])",
  "two channels": "G = ss([0 1 0; -4 0.2 1; 0 0 -2], [0 0; 1 0; 0 1], [1 0 0; 0 0 1], [0 1; 0 0])",
  model: "model G {\n states x, v\n inputs f\n outputs x\n der(x) = v\n der(v) = 9*x + f\n}",
};

describe.each(Object.entries(PLANTS))("%s", (_, source) => {
  test.each([/^Stabilise by LQR/, /^Stabilise by pole placement/])("%s", (title) => {
    expect(evaluateJson(`${after(source, "stabilize", title)}\nstable(G_closed)`)).toBe(true);
  });

  test("every action writes source without errors", () => {
    const actions = actionsOn(source);
    expect(actions.map(({ family }) => family)).toContain("addObserver");
    for (const { result } of actions)
      expect(getDiagnostics(result).filter(({ severity }) => severity === "error")).toEqual([]);
  });

  test("rewriting keeps the response", () => {
    const rewrites = actionsOn(source, ["rewrite"]);
    expect(rewrites.length).toBeGreaterThanOrEqual(2);
    const expected = evaluateJson(`${source}\nnorm(evalfr(G, 0.3 + 2i))`);
    for (const { result } of rewrites) {
      const [, name] = [...result.matchAll(/^(G\w*) =/gm)].at(-1);
      expect(evaluateJson(`${result}\nnorm(evalfr(${name}, 0.3 + 2i))`)).toBeCloseTo(expected, 12);
    }
  });
});

test("only what will work is offered", () => {
  expect(familiesOn("G = ss([1 0; 0 -1], [0; 1], [1 1])")).not.toContain("stabilize");
  expect(familiesOn("G = ss([1 0; 0 -1], [0; 1], [1 1])")).not.toContain("minimize");
  expect(familiesOn("G = ss([1 0; 0 -1], [1; 1], [0 1])")).not.toContain("addObserver");
  expect(familiesOn("G = exp(-s)/(s + 1)")).toEqual([
    "tunePid",
    "designMpc",
    "discretize",
    "approximateDelay",
    "rewrite",
  ]);
  expect(familiesOn(PLANTS.discrete)).not.toContain("discretize");
  expect(familiesOn("G = 1 +")).toEqual([]);
  expect(familiesOn("G = 3*4")).toEqual([]);
});

test("each order comes with a true bound", () => {
  const actions = actionsOn("G = ss(-diag(1:20), ones(20, 1), ones(1, 20))", ["reduce"]);
  expect(actions.length).toBeGreaterThan(1);
  for (const { title, result } of actions) {
    expect(evaluateJson(`${result}\nG_reduced.error`)).toBeLessThanOrEqual(Number(/≤ (.*)\)/.exec(title)[1]));
  }
});

test("a PID's title states what it reaches", () => {
  const [{ title, result }] = actionsOn("G = 1/(s + 1)^3", ["tunePid"]);
  const [[overshoot, margin]] = evaluateJson(`${result}\nround([stepinfo(G_loop).overshoot, margin(G_pid*G).pm])`);
  expect(title).toBe(`Tune a PID (overshoot ${overshoot} %, phase margin ${margin}°)`);
});

test.each(["1/(s + 1)^3", "-300*exp(-20*s)/((50*s + 1)*(10*s + 1))", "ss(0.002/((0.001*s + 1)^2*(0.004*s + 1)))"])(
  "the stable process %s gets every tuning, whatever its units",
  (plant) => {
    const actions = actionsOn(`G = ${plant}`, ["tunePid"]);
    expect(actions.map(({ result }) => /G_pid = (\w+)/.exec(result)[1])).toEqual([
      "pidtune",
      "pidtune",
      "pid_magnitude_optimum",
      "match_controller",
      "pid_optimize",
    ]);
    for (const { title } of actions)
      expect(Number(/overshoot (\d+) %, phase margin \d+°/.exec(title)[1])).toBeLessThan(25);
  },
);

test("a gain is frozen in place, unless a later line reads its details", () => {
  expect(after("G = place(1, 2, -2)", "rewrite", /literal/)).toBe("G = 1.5");
  expect(after("G = place(1, 2, -2)\np = G.poles", "rewrite", /literal/)).toContain("-2)\nG_literal = 1.5\n");
});

/** Runs a palette command with the cursor at `§`, or else at the start of the last line. */
function runCommand(markedSource, family) {
  const source = markedSource.replace("§", "");
  const offset = markedSource.includes("§") ? markedSource.indexOf("§") : source.lastIndexOf("\n") + 1;
  const actions = findActions(openText(source), { offset, families: [family], timeoutMs: 60_000, isCommand: true });
  return actions.map((action) => ({ ...action, result: applyEdits(source, action.edits) }));
}

describe("Discretise", () => {
  test.each([
    ["100/(s + 100)", 0.002],
    ["1/(100*s + 1)", 20],
    ["pid(2, 3)", 0.1],
    ["5/s", 0.05],
    ["10*(s + 1)/(s + 0.01)", 0.2],
    ["pid(2, 3, 1)", 0.1],
  ])("%s outside any loop is sampled at dt = %d", (system, expected) => {
    expect(evaluateJson(`${runCommand(`C = ${system}`, "discretize")[0].result}\nC_sampled.dt`)).toBe(expected);
  });

  test.each([
    ["10*(s + 1)/(s + 0.01)", "1/(s + 1)", "T = feedback(C*P, 1)"],
    ["10*(s + 1)/(s + 0.01)", "1/(s + 1)", "L = C*P"],
    ["pid(2, 3)", "exp(-0.13*s)/(s + 1)", "L = series(C, P)\nT = feedback(L, 1)"],
    ["0.3/s", "1/(s + 1)^2", "T = feedback(P, C)"],
    ["pid(2, 1, 1)", "1/(s + 1)^3", "require stable(feedback(-P*C, 1, sign=1))"],
    ['pidtune(P, type="pi", phase_margin=60)', "1/(s + 1)^3", "T = feedback(C*P, 1)"],
    ['pidtune(P, type="pid", phase_margin=60)', "1/(s*(s + 1))", "T = feedback(C*P, 1)"],
  ])("%s on %s in %j states the phase margin that is lost", (controller, plant, loops) => {
    const actions = runCommand(`P = ${plant}\n§C = ${controller}\n${loops}`, "discretize");
    for (const { title, result } of actions) {
      const [, verb, statedLoss, statedMargin] = /(loses|gains) ([\d.]+)° of phase margin, leaving ([\d.]+)°/.exec(
        title,
      );
      const sampledLoop = "C_sampled*c2d(P, C_sampled.dt)";
      const [[before, after]] = evaluateJson(`${result}\n[margin(C*P).pm, margin(${sampledLoop}).pm]`);
      expect(evaluateJson(`${result}\nstable(feedback(${sampledLoop}, 1))`)).toBe(true);
      expect([statedLoss, statedMargin].map(Number)).toEqual([
        +Math.abs(before - after).toPrecision(2),
        +after.toPrecision(3),
      ]);
      expect(verb).toBe(after < before ? "loses" : "gains");
      expect(before - after).toBeLessThan(10);
    }
    expect(actions.length).toBeGreaterThan(0);
  });

  test("the fastest loop determines the sample time", () => {
    const source = "P = 1/(s + 1)\n§C = pid(1, 1)\nslow = feedback(C*P, 1)\nfast = feedback(C*P/0.01, 1)";
    expect(runCommand(source, "discretize")[0].title).toMatch(/dt = 0\.001 s by Tustin's rule \(fast loses \d/);
  });
});

test("Reduce Model serves a large sparse model, with a true bound", () => {
  const source = "n = 2500\nG = ss(tridiag(n, 1, -2, 1), [1; zeros(n - 1, 1)], ones(1, n))";
  const [{ title, result }] = runCommand(source, "reduce");
  expect(evaluateJson(`${result}\nG_reduced.error`)).toBeLessThanOrEqual(Number(/≤ (.*)\)/.exec(title)[1]));
});

test.each([
  ["reduce", "G = 1/(s + 1)", "`G` has 1 state"],
  ["reduce", "G = 1/(s - 1)/s", "no mode of `G` decays"],
  ["reduce", "G = feedback(exp(-s)/(s + 1), 1)", "a delay inside a system"],
  ["reduce", "G = 3", "`G` is 3, but"],
  ["reduce", "G = [1 2]*[1 2]", "`G` has no value"],
  ["reduce", "G = 1/(s + 1)^2\n\n\n", "no definition at the cursor"],
  ["minimize", "G = 1/(s + 1)", "already minimal"],
  ["minimize", "G = ss([1 0; 0 -1], [0; 1], [1 1])", "would hide the unstable mode at 1"],
  ["stabilize", "G = exp(-s)/(s - 1)", "has a delay"],
  ["stabilize", "G = ss([1 0; 0 -1], [0; 1], [1 1])", /mode.* 1/],
  ["tunePid", "G = feedback(1/s, 1)", "is a closed loop"],
  ["tunePid", "G = pid(1, 2)", "is a controller"],
  ["tunePid", "G = [1/s, 2/s]", "2 inputs"],
  ["discretize", PLANTS.discrete, "already discrete"],
  ["approximateDelay", "G = 1/s", "has no delay"],
  ["linearize", "G = 1/s", "already linear"],
  ["rewrite", "G = ss(-eye(13), ones(13, 1), ones(1, 13))", "has 13 states"],
])("%s on %j is refused with its reason", (family, source, expected) => {
  expect(runCommand(source, family)).toMatchObject([{ edits: [], disabledReason: expect.stringMatching(expected) }]);
});

test.each([
  "H = 1/s\n# The §plant\n# of the loop\nG = 1/(s + 1)",
  "H = 1/s\nG = 1/(s + 1)  # the §plant\nF = 1/s",
  "H = 1/s\nG = 1/(s + 1)\n§\nF = 1/s",
  "H = 1/s\nG = 1/(s + 1)\n§plot step(G)",
  "H = 1/s\n§  G = 1/(s + 1)",
])("the cursor in %j selects G", (source) => {
  expect(runCommand(source, "discretize")[0].result).toContain("G_sampled = c2d(G,");
});

test.each(["reduce", "stabilize", "addObserver", "tunePid", "discretize"])(
  "%s never repeats a definition",
  (family) => {
    let source = "G = 1/((s + 1)*(s + 2)*(s + 30))";
    for (let actionCount = 0; ; actionCount++) {
      const [{ result, disabledReason }] = runCommand(`§${source}`, family);
      if (disabledReason) {
        expect(disabledReason).toMatch(/already defines this as `G_/);
        break;
      }
      expect(actionCount).toBeLessThan(5);
      source = result;
    }
    const values = source.split("\n").map((line) => line.slice(line.indexOf("=")));
    expect(values).toEqual([...new Set(values)]);
  },
);

test("an action builds on a definition that the file already has", () => {
  const [{ result }] = runCommand("§G = 1/(s - 1)\nK = lqr(G,1,1)", "stabilize");
  expect(result).toMatch(/K = lqr\(G,1,1\)\nG_closed = ss\(G\.A - G\.B\*K,/);
});
