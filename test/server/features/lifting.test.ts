import { renderToString } from "katex";
import { describe, expect, test } from "vitest";
import { applyEdits } from "../../../grammar/positions";
import { findActions } from "../../../server/features/actions/actions";
import { exportDefinition } from "../../../server/features/export";
import { getValueHover } from "../../../server/features/value-hover";
import { openText } from "../../../server/host/engine";
import { readSettings } from "../../../server/lsp/workspace";
import { evaluateJson, getDiagnostics } from "../../support/language";
import { getCharts, getPanelView, getSeriesNames } from "../../support/panel";
import { createBurgersSource, createLadderSource } from "../library/lifting/models";

const PENDULUM = "model M { states a, w; inputs T; outputs a; der(a) = w; der(w) = T - 9.81*sin(a) - 0.5*w }";
const TANKS = "model M { states h(8); inputs q; outputs y = h(8); der(h) = [q; sqrt(h(1:7))] - sqrt(h) }";
const MATRICES = "G = quadratic_bilinear([-1 1; 0 -3], [0 1 0 0; -1 0 0 0], [0 0.5; 0.2 0], [1; 2], [1 0])";

/** The cursor is on the definition of `name`. */
const offsetOf = (source, name) => source.search(new RegExp(`(?<=^|\\n|model )${name} [={]`));

function actions(source, family, name = "M") {
  const request = { offset: offsetOf(source, name), families: [family], timeoutMs: 60_000 };
  return findActions(openText(source), request).map(({ title, edits }) => ({ title, text: applyEdits(source, edits) }));
}

describe("lifting", () => {
  test("offers each form with its size, and what it writes has no diagnostic", () => {
    const offered = actions(PENDULUM, "lift");
    expect(offered.map(({ title }) => title)).toEqual([
      "Lift to an exact quadratic-bilinear form (4 states)",
      "Lift to a bilinear form of degree 2 (6 states)",
      "Lift to a bilinear form of degree 3 (14 states)",
    ]);
    for (const { text } of offered) expect(getDiagnostics(text)).toEqual([]);
  });

  test("writes below the file's operating point", () => {
    const [{ text }] = actions(`${PENDULUM}\nop = trim(M, y=0.5)\nlast = 1`, "lift");
    expect(text).toContain("op = trim(M, y=0.5)\nM_lifted = lift(M, x=op.x, u=op.u)\nlast");
  });

  test("finds a point where the equations are smooth, and leaves out a form that never closes", () => {
    const offered = actions(TANKS, "lift");
    expect(offered.map(({ title }) => title)).toEqual([
      expect.stringMatching(/bilinear form of degree 2 at h\(1\) … h\(8\) = 1 with q = 1/),
      expect.stringMatching(/bilinear form of degree 3/),
    ]);
    expect(getDiagnostics(offered[0].text)).toEqual([]);
  });

  test.each([
    ["model M { states x; inputs u; der(x) = u - x*abs(x) }", "M"],
    ["model M { states x; inputs u; der(x) = sin(u) - x }", "M"],
    ["model M { states x; der(x) = 1 + x^2 }", "M"],
    ["model M { sample 1; states x; next(x) = x^2 }", "M"],
    [`${PENDULUM}\nT = feedback(M, 1)`, "T"],
    [`${PENDULUM}\nL = lift(M)`, "L"],
    [`${PENDULUM}\nK = carleman(M)`, "K"],
  ])("is not offered for %s", (source, name) => {
    expect(actions(source, "lift", name)).toEqual([]);
  });

  test("of a quadratic-bilinear system is Carleman's alone", () => {
    expect(actions(MATRICES, "lift", "G").map(({ text }) => text.split("\n")[1])).toEqual([
      "G_bilinear = carleman(G, degree=2)",
      "G_bilinear = carleman(G, degree=3)",
    ]);
  });
});

describe("reducing", () => {
  test.each([
    ["a ladder", createLadderSource(10), "M", "amplitude=0.5"],
    ["Burgers' equation", createBurgersSource(15), "M", "amplitude=0.2"],
    ["a lifted ladder", `${createLadderSource(10)}\nL = lift(M)`, "L", "amplitude=0.5"],
    ["a Carleman model", `${createBurgersSource(8)}\nK = carleman(M)`, "K", "amplitude=0.05"],
    ["tanks, which have no exact form", `${TANKS}\nop = trim(M, u=4, x0=1)`, "M", "x0=op.x, u0=4, amplitude=0.2"],
  ])("%s gives models that follow it within 2 %%", (_, source, name, simulationInput) => {
    const offered = actions(source, "reduce", name);
    expect(offered).not.toEqual([]);
    for (const { text } of offered) {
      expect(getDiagnostics(text)).toEqual([]);
      const y = `y = step(M, ${name}_reduced, ${simulationInput}).y`;
      expect(evaluateJson(`${text}\n${y}\nmax(abs(y(:, 2) - y(:, 1)))/(y(end, 1) - y(1, 1))`)).toBeLessThan(0.02);
      expect(evaluateJson(`${text}\norder(${name}_reduced) < order(${name})`)).toBe(true);
    }
  });

  test.each([
    PENDULUM,
    "model M { states x(9); der(x) = -x - x.^2 }",
    "model M { states x(9); inputs u; outputs y = x(1); der(x) = tridiag(9, 1, 2, 1)*x + x.^2 + u }",
  ])("is not offered for %s", (source) => {
    expect(actions(source, "reduce")).toEqual([]);
  });
});

describe("the hover", () => {
  const hover = (source, name) => getValueHover(openText(source), offsetOf(source, name), readSettings({}));

  test("of an exact form has the model's stability and poles, not those of the added states", () => {
    const { markdown } = hover(`${PENDULUM}\nop = trim(M, y=0.5)\nL = lift(M, x=op.x, u=op.u)`, "L");
    expect(markdown).toContain("x' = A x + Q (x ⊗ x) + N x u + B u");
    expect(markdown).toMatch(
      /exact form of `M` about `a = 0\.5[^]*✓ locally stable[^]*-0\.25 ± 2\.923i[^]*added states/,
    );
    expect(markdown).not.toContain("integrator");
  });

  test.each([
    [`${PENDULUM}\nG = carleman(M, degree=3, x=[pi; 0])`, /Carleman's approximation of `M`.*degree 3[^]*✗ unstable/],
    [
      `${createLadderSource(10)}\nG = reduce(M, 6, w=logspace(0, 2, 24))`,
      /20 states of a lifting of `M`[^]*✓ no pole grows/,
    ],
    [`${createBurgersSource(8)}\nL = lift(M)\nG = reduce(L, 3)`, /8 states of `L`[^]*At 0: ✓ locally stable/],
    [MATRICES, /quadratic-bilinear system, 2 states[^]*✓ locally stable/],
  ])("of %s", (source, text) => {
    expect(hover(source, "G").markdown).toMatch(text);
  });
});

describe("the panel", () => {
  test("draws a reduced system with its model, in the model's coordinates", () => {
    const source = `${PENDULUM}\nop = trim(M, y=0.5)\nL = lift(M, x=op.x, u=op.u)\n§R = reduce(L, order=3)`;
    const [chart] = getCharts(getPanelView(source), "step");
    expect(getSeriesNames(chart)).toEqual(expect.arrayContaining(["M", "L", "R"]));
    const [model, reduced] = ["M", "R"].map((label) => chart.series.find(({ name }) => name === label).y);
    expect(reduced[0]).toBeCloseTo(0.5, 9);
    expect(reduced.at(-1)).toBeCloseTo(model.at(-1), 3);
  });

  test("leaves out a large Carleman model, but not what is reduced from it", () => {
    const source = `${createBurgersSource(25).replace("model", "§model")}\nK = carleman(M)\nR = reduce(K, order=4)`;
    expect(getSeriesNames(getCharts(getPanelView(source), "step")[0])).toEqual(["M", "linearised", "R"]);
  });

  test("points from the tab for linear reduction to the action", () => {
    expect(getPanelView(`§${MATRICES}`, { tab: "reduce" }).hint).toContain("SSM: Reduce Model…");
  });

  test.each([MATRICES, "G = bilinear_ss(-1, [2, -3], [1, 0], 4)"])("typesets %s", (source) => {
    const [{ equation }] = getPanelView(`§${source}`).cards;
    expect(renderToString(equation)).toContain("katex");
    expect(equation).toMatch(/\\dot\{x\}.*(\\otimes|-3\\,x\\,u_\{2\})/);
  });
});

test("export gives JSON, and other formats name the conversion", () => {
  const exported = (format) => exportDefinition(openText(MATRICES), { name: "G", format });
  expect(JSON.parse(exported("json").content)).toMatchObject({ kind: "quadratic-bilinear", B: [[1], [2]] });
  expect(exported("mat").message).toMatch(/only \.json can hold .*linearize\(\w\).*\.A/);
});
