import { describe, expect, test } from "vitest";
import { Random } from "../../../../server/core/base/random";
import { computeFacts } from "../../../../server/features/annotations";
import { getValueHover } from "../../../../server/features/value-hover";
import { openText } from "../../../../server/host/engine";
import { readSettings } from "../../../../server/lsp/workspace";
import { evaluateJson, getDiagnostics, getFirstError } from "../../../support/language";
import { testProperty } from "../../../support/properties";

const AB = "param a = 2 in 1..3\nparam b = 0.5 in 0..1\n";
const errorsOf = (source) => getDiagnostics(source).filter(({ severity }) => severity === "error");
const many = (n) => Array.from({ length: n }, (_, k) => `param p${k} = 0.5 in 0..1\n`).join("");
const sumOver = (n, term) => Array.from({ length: n }, (_, k) => term(`p${k}`, k)).join(" + ");

function fixed(source) {
  const { edits } = getFirstError(source).fixes[0];
  return edits
    .toReversed()
    .reduce((text, edit) => text.slice(0, edit.start) + edit.text + text.slice(edit.end), source);
}

function hintOf(source) {
  const evaluation = openText(source);
  return computeFacts(
    evaluation.outcome(evaluation.program.statementNodes.at(-1)),
    evaluation.engine.library.valueTypes,
  ).summary;
}

describe("worst_case", () => {
  test("finds corners exactly, and gives each point by place and by name", () => {
    const source = `${AB}w = worst_case(b - a)\n`;
    expect(evaluateJson(`${source}w`)).toMatchObject({ min: -3, max: 0, at_min: [[3, 0]], at_max: [[1, 1]] });
    expect(evaluateJson(`${source}[w.at_min.a w.at_max.b w.at_min(2)]`)).toEqual([[3, 1, 0]]);
    expect(hintOf(source)).toBe("-3 to 0, by search");
  });

  test.each([1, 2, 3, 4, 5])("finds the bottom of a tilted bowl (seed %i)", (seed) => {
    const random = new Random(seed);
    const [x, y, c] = [1 + 2 * random.uniform(), random.uniform(), 1.8 * random.uniform() - 0.9];
    const { min, at_min } = evaluateJson(`${AB}u = a - ${x}\nv = b - ${y}\nworst_case(7 + u^2 + v^2 + 2*(${c})*u*v)`);
    expect(min).toBeCloseTo(7, 8);
    expect(Math.hypot(at_min[0][0] - x, at_min[0][1] - y)).toBeLessThan(1e-4);
  });

  test("follows a ridge", () => {
    expect(evaluateJson(`${AB}worst_case(-abs(a - 2*b - 0.7) - 0.1*(b - 0.4)^2).max`)).toBeCloseTo(0, 4);
  });

  test("sees the low end of a range of many decades", () => {
    const { max, at_max } = evaluateJson(
      "param w = 1 in 1e-4..1e4\nworst_case(abs(evalfr(1e-4/(s^2 + 0.002*s + 1e-4), 1i*w)))",
    );
    expect(max).toBeCloseTo(1 / (0.2 * Math.sqrt(0.99)), 7);
    expect(at_max).toBeCloseTo(0.01 * Math.sqrt(0.98), 6);
  });

  test("keeps a count whole, and a range of one value fixed", () => {
    const result = evaluateJson("param n = 3 in 1..500\nparam c = 2 in 2..2\nworst_case(c*(numel(1:n) - 237)^2)");
    expect(result).toMatchObject({ min: 0, at_min: [[237, 2]], max: 2 * 263 ** 2 });
  });

  test("forty params take a few thousand points", () => {
    const result = evaluateJson(`${many(40)}worst_case(${sumOver(40, (p, k) => `${(-1) ** k}*${p}`)})`);
    expect(result).toMatchObject({ min: -20, max: 20 });
    expect(result.evaluations).toBeLessThan(3000);
  });

  test("Inf is a value, and NaN, a complex number or a failure is an error that names the point", () => {
    expect(evaluateJson(`${AB}worst_case(1/b)`)).toMatchObject({ max: "Inf", at_max: 0, min: 1 });
    expect(getFirstError(`${AB}worst_case(b/b)`).message).toMatch(/`b ?\/ ?b` is NaN at b = 0/);
    expect(getFirstError(`${AB}worst_case(sqrt(a - 1.5))`)).toMatchObject({ code: "numeric", message: /at a = 1,/ });
    expect(getFirstError(`${AB}worst_case([1 2](a))`).message).toMatch(/^at a = /);
    expect(getFirstError(`${AB}worst_case([a b])`).message).toMatch(/one real number/);
  });

  test("a NaN that only the descent reaches is reported too", () => {
    const source = `${AB}worst_case(if abs(a - 1.2345) < 1e-4 then NaN else (a - 1.2345)^2)`;
    expect(getFirstError(source).message).toMatch(/is NaN at a = 1.23/);
  });
});

describe("robust", () => {
  const DIP = "((a - 1.7)^2 + (b - 0.3)^2)";

  test("a failure names the point, and its quick fix breaks the plain requirement", () => {
    const source = `${AB}require robust(a + b < 3.5)`;
    expect(getFirstError(source)).toMatchObject({
      code: "requirement",
      message: "at a = 3, b = 1: `a + b` is 4, but must be below 3.5",
      fixes: [{ title: "Set the sliders to a = 3, b = 1" }],
    });
    expect(fixed(source)).toContain("param a = 3 in 1..3\nparam b = 1 in 0..1");
    expect(hintOf(source)).toBe("4 at a = 3, b = 1");
  });

  test.each([
    `${DIP} > 1e-7`,
    `not (${DIP} <= 1e-7)`,
    `a > 0 and 1e6*${DIP} > 0.1`,
    `(a - 1.7)^2 > 1e-4 or abs(b - 0.3) > 1e-2`,
    `[1 ${DIP}] > 1e-7`,
    "named",
  ])("finds the speck where %s fails", (condition) => {
    const source = `${AB}named = ${DIP} > 1e-7\nrequire robust(${condition})`;
    expect(errorsOf(`${fixed(source)}\nrequire ${condition}`).map(({ code }) => code)).toEqual([
      "requirement",
      "requirement",
    ]);
  });

  test("finds a sliver of instability behind a slow pole", () => {
    const source = `${AB}G = 1/((s + 1e-9)*(s^2 + (${DIP} - 1e-6)*s + 4))\nrequire robust(stable(G))`;
    expect(getFirstError(source).message).toMatch(/^at a = 1\.(7|69).*`stable\(G\)` is false/);
  });

  test("a guard keeps its clause from points where that has no value", () => {
    expect(errorsOf(`${AB}require robust(b == 0 or b/b == 1)`)).toEqual([]);
    expect(getFirstError(`${AB}require robust(not (b/b > 2))`).message).toMatch(/^at b = 0: .* is NaN/);
    expect(getFirstError(`${AB}require robust([1 2](round(a)) > 0)`).message).toMatch(
      /^the condition has no value at a = 3/,
    );
  });

  test("a plain true or false is sampled more densely", () => {
    const source = `${AB}ok(x) = abs(x - 1.3) > 0.01\nrobust(ok(a)).at`;
    expect(Math.abs(evaluateJson(source) - 1.3)).toBeLessThanOrEqual(0.01);
  });

  test("a pass shows its closest call, and says that it is a search", () => {
    const source = `${AB}require robust(a/b > 0.5)`;
    expect(hintOf(source)).toMatch(/^1 at worst, in a search of \d+ points$/);
    const { markdown } = getValueHover(openText(source), source.indexOf("require"), readSettings({}));
    expect(markdown.replaceAll("\\", "")).toMatch(/Met[^]*closest at a = 1, b = 1[^]*infinite[^]*not a proof/);
  });

  test("the result does not change from run to run", () => {
    const source = `${AB}robust(sin(40*a*b) < 0.99).at`;
    expect(evaluateJson(source)).toEqual(evaluateJson(source));
  });
});

testProperty(
  "the search of robust(stable) finds the narrow range where two lightly damped modes meet, behind poles nearer the boundary",
  `r = rand(2, 1, seed=seed); w0 = 10 + 80*r(1); zeta = 0.001 + 0.004*r(2)
   param w = 5 in 1..100
   mode(w, zeta) = 2*zeta*w*s/(s^2 + 2*zeta*w*s + w^2)
   loop(gain) = feedback(-gain*mode(abs(w), zeta)*mode(w0, zeta), 1)/((s + 1e-4)*(s^2 + 1e-3*s + 9))
   verdict = robust(stable(loop(1.1)))
   require not verdict and abs(verdict.at/w0 - 1) < 0.01
   require robust(stable(loop(0.9)))`,
  3,
);
