import { describe, expect, test } from "vitest";
import { applyEdits } from "../../../grammar/positions";
import { findActions } from "../../../server/features/actions/actions";
import { exportDefinition } from "../../../server/features/export";
import { getValueHover } from "../../../server/features/value-hover";
import { openText } from "../../../server/host/engine";
import { readSettings } from "../../../server/lsp/workspace";
import { evaluateJson, getDiagnostics } from "../../support/language";
import { createRodSource, createScalarModelSource, PENDULUM, TANKS, VAN_DER_POL } from "../../support/nonlinear-models";
import { getCharts, getPanelView, getSeriesNames } from "../../support/panel";

const DERIVED = `${createRodSource(12, 2)}\nop = trim(M, u=20)\nG = linearize(M, op)\nR = reduce(G, order=2)`;

describe("the hover", () => {
  const hover = (source) => getValueHover(openText(source), source.indexOf("M"), readSettings({}));
  const equilibria = (source) =>
    [...hover(source).markdown.matchAll(/^Equilibrium (?:`\w+` )?at `(.*)` {2}\n(.)/gm)].map(
      ([, point, mark]) => `${mark} ${point}`,
    );

  test.each([
    [PENDULUM, ["✓ angle = 0, speed = 0 with torque = 0", "✗ angle = 3.142, speed = 0 with torque = 0"]],
    [createScalarModelSource("x - x^3 + u"), ["✗ x = 0 with u = 0", "✓ x = 1 with u = 0", "✓ x = -1 with u = 0"]],
    [TANKS, ["✓ upper = 4, lower = 6.25 with flow = 1"]],
    [VAN_DER_POL, ["✗ x = 0, v = 0"]],
    [createRodSource(30), ["✓ x(1) … x(30) = 0 with q = 0"]],
    ["model M { states x; sample 1; next(x) = 2.5*x*(1 - x) }", ["✗ x = 0", "✓ x = 0.6"]],
    [createScalarModelSource("2*abs(x) - x + u"), ["○ x = 0 with u = 0"]],
    [
      createScalarModelSource("sign(x)^3 - 0.5*x^3 - x + u"),
      ["○ x = 0 with u = 0", "✓ x = 0.7709 with u = 0", "✓ x = -0.7709 with u = 0"],
    ],
    [createScalarModelSource("-x - x*abs(x) + u"), ["✓ x = 0 with u = 0"]],
    [createScalarModelSource("-x^3 + u"), ["○ x = 0 with u = 0"]],
    [createScalarModelSource("(x - 0.5)^2 + u"), ["○ x = 0.5 with u = 0"]],
    ["model M { states p, v; der(p) = v; der(v) = -v - v^3 }", ["○ p = 0, v = 0"]],
    ["model M { states a, b; der(a) = (a - 0.5)^2; der(b) = b }", ["✗ a = 0.5, b = 0"]],
    ["model M { states x; der(x) = exp(-x) }", []],
    ["model M { states x; der(x) = 1e-12*(4 - x^2) }", ["✓ x = 2", "✗ x = -2"]],
    [`${PENDULUM}\nup = trim(M, y=3, x0=[3; 0])\nnone = trim(M, u=20)`, ["✗ angle = 3, speed = 0 with torque = 1.384"]],
  ])("has the equilibria of %s", (source, expected) => {
    expect(equilibria(source)).toEqual(expected);
  });

  test("names the growing mode and the poles, and draws the model with its linearisation", () => {
    const { markdown, figure } = hover(PENDULUM);
    expect(markdown).toMatch(/nonlinear model, 2 states[^]*the mode at 2\.892[^]*-0\.25 ± 3\.122i/);
    expect(getSeriesNames(figure.figure.charts[0][0])).toEqual(["M", "linearised"]);
  });

  test("says when it finds none", () => {
    expect(hover(createScalarModelSource("1 + x^2 + u")).markdown).toMatch(/No equilibrium.*trim\(M, x0=/);
  });
});

describe("the check", () => {
  test("leaves a plant's unstable equilibrium, and a loop that holds one, alone", () => {
    expect(getDiagnostics(VAN_DER_POL)).toEqual([]);
    expect(getDiagnostics(`${PENDULUM}\nT = feedback(M*pid(40, 30, 8, tf=0.01), 1)`)).toEqual([]);
  });

  // The linearised loop is s^2 + (2*x - 0.9)*s + 1, so it is stable for a reference above 0.45.
  const LOOP =
    "model M {\nstates x\ninputs u\noutputs y = x\nder(x) = x - x^2 + OFFSET + u\n}\nT = feedback(M*pid(0.1, 1), 1)";

  test.each([
    ["0.5", ""],
    ["0", "\nop = trim(M, y=2)"],
    ["0", "\nop = trim(T, u=2)"],
    ["0", "\nt = 0:0.1:5\nr = lsim(T, 2 + 0*t, t)"],
  ])("does not judge a loop at an equilibrium that the file never uses (offset %s, %j)", (offset, usage) => {
    expect(getDiagnostics(LOOP.replace("OFFSET", offset) + usage)).toEqual([]);
  });

  test("judges a loop at the equilibrium that trim gives it", () => {
    expect(getDiagnostics(`${LOOP.replace("OFFSET", "0.5")}\nop = trim(T, u=0.2)`)).toMatchObject([
      { code: "unstable", message: expect.stringContaining("x = 0.2") },
    ]);
  });

  test("warns of a loop that holds none", () => {
    expect(getDiagnostics(`${PENDULUM}\nT = feedback(M*pid(1, 30), 1)`)).toMatchObject([
      { code: "unstable", text: "T", message: expect.stringMatching(/unstable at its equilibrium angle = 0.*grows/) },
    ]);
  });
});

describe("the action", () => {
  const actions = (source, at = "M") =>
    findActions(openText(source), { offset: source.indexOf(at), families: ["linearize"], timeoutMs: 60_000 });

  test("trims and linearises at each equilibrium", () => {
    const [down, up] = actions(PENDULUM);
    expect(up.title).toBe("Linearise at angle = 3.142, speed = 0 with torque = 0 (unstable)");
    const stiffness = ({ edits }) => evaluateJson(`${applyEdits(PENDULUM, edits)}\nM_linear.A(2, 1)`);
    expect([stiffness(down), stiffness(up)]).toEqual([-9.81, expect.closeTo(9.81, 9)]);
  });

  test.each([TANKS, VAN_DER_POL, createRodSource(30)])("writes what is at rest for %s", (source) => {
    expect(evaluateJson(`${applyEdits(source, actions(source)[0].edits)}\nnorm(M_linear.drift)`)).toBeLessThan(1e-9);
  });

  test.each(["M", "op ="])("uses the file's own point, from %s", (at) => {
    const source = `${PENDULUM}\nlevel = 0.5\nop = trim(M, y=level)`;
    const [{ title, edits }] = actions(source, at);
    expect([title, applyEdits(source, edits)]).toEqual(["Linearise at op", `${source}\nM_linear = linearize(M, op)`]);
  });

  test("is not offered without an equilibrium", () => {
    expect(actions(createScalarModelSource("1 + x^2 + u"))).toEqual([]);
    expect(actions(`${PENDULUM}\nop = trim(M, u=20)`, "op =")).toEqual([]);
  });
});

describe("the panel", () => {
  const figures = (source) => getPanelView(source).cards.flatMap(({ figure }) => figure ?? []);

  test.each([
    ["model M", ["M", "G", "R"]],
    ["G = ", ["M", "G", "R"]],
    ["R = ", ["M", "R", "G"]],
  ])("overlays the model, its linearisation and the reduction from %s", (at, names) => {
    const [{ series }] = getCharts(getPanelView(DERIVED.replace(at, `§${at}`)), "step");
    expect(series.map(({ name, style }) => [name, style])).toEqual(names.map((n, k) => [n, k ? "dashed" : "line"]));
    const [rest, stepped] = [20, 24].map((q) => evaluateJson(`${DERIVED}\ntrim(M, u=${q}).y`));
    for (const { y } of series) expect([y[0], y.at(-1)]).toEqual([expect.closeTo(rest, 3), expect.closeTo(stepped, 1)]);
  });

  test("keeps the linear views of a linearisation", () => {
    expect(figures(DERIVED.replace("G = ", "§G = ")).map(({ kind }) => kind)).toEqual([
      "step",
      "step",
      "bode",
      "pzmap",
    ]);
  });

  test("has a chart for each operating point, with liftings at theirs", () => {
    const drawn = figures(`§${DERIVED}\nQ = lift(M)\nS = reduce(Q, order=3, w=logspace(0, 3, 16))`);
    expect(drawn.map(({ title, charts }) => [title, getSeriesNames(charts[0][0])])).toEqual([
      ["q from 20 to 24", ["M", "G", "R"]],
      ["q from 0 to 1", ["M", "linearised", "Q", "S"]],
    ]);
  });

  test("draws the linearisation of a lifting in the coordinates of the model", () => {
    const source = `§${TANKS}\nop = trim(M, u=1)\nG = linearize(carleman(M, x=op.x, u=op.u))`;
    const [{ series }] = getCharts(getPanelView(source), "step");
    expect(series.map(({ name, y }) => [name, y[0]])).toEqual(["M", "G"].map((n) => [n, expect.closeTo(6.25, 6)]));
  });

  test("displaces a model that has no input", () => {
    for (const source of [`§${VAN_DER_POL}`, `${VAN_DER_POL}\nplot M`])
      expect(figures(source)).toMatchObject([{ kind: "initial", note: "Each state starts 0.1 above x = 0, v = 0." }]);
  });

  test("takes a smaller step where a unit one escapes", () => {
    expect(figures(`§${createScalarModelSource("4*x^2 - 2*x + u")}`)[0].title).toBe("u from 0 to 0.1");
  });

  test("says what to reduce in place of the model", () => {
    expect(getPanelView(`§${PENDULUM}`, { tab: "reduce" }).hint).toContain("linearize(M");
  });
});

test.each(["mat", "m", "py", "csv", "mtx", "tex", "ssm"])("an export as .%s names linearize", (format) => {
  expect(exportDefinition(openText(PENDULUM), { name: "M", format }).message).toContain("linearize(M, …)");
});

test("an export of a continuous model as .c asks for a sample time", () => {
  expect(exportDefinition(openText(PENDULUM), { name: "M", format: "c" }).message).toContain(
    "give its parts a sample time, or export an .fmu",
  );
});
