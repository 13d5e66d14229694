import katex from "katex";
import { describe, expect, test } from "vitest";
import { createDataDirectory } from "../../../support/data-files";
import { SPECIAL_CHARACTER_NAME, SPECIAL_CHARACTER_LITERAL, exportTo } from "../../../support/exporting";
import { evaluateJson } from "../../../support/language";

const { directory, loaded, options } = createDataDirectory();
const written = (file, source) => exportTo(directory, file, source);

const MATRICES = [
  "[0.1 + 0.2, 1/3, -5e-324; 1.7976931348623157e308, NaN, -Inf]",
  "[1/3 + 2i, 1e-9i; 4, -0.5 - 1e22i]",
  "sparse([1 3], [2 2], [pi, -1i], 3, 4)",
  "[1, 5]",
  "pi",
];
const STATE_SPACE = `named(ss([-1/3 2; 0 -3], [0; 1], [1 0.1], 0, E=[2 0; 1 1], dt=0.1, input_delay=2), inputs={${SPECIAL_CHARACTER_LITERAL}}, states={"a", "b"})`;
const OTHERS = ["[1 2 3] > 1", "zeros(0, 3)", "sparse(zeros(2))", `{${SPECIAL_CHARACTER_LITERAL}, "", "😀", {true}}`];

describe("what is exported loads back with every digit", () => {
  test.each([...MATRICES, ...OTHERS])("%s", (expression) => {
    const expected = evaluateJson(expression);
    for (const file of ["x.mat", "x.ssm"]) {
      expect(written(file, `x = ${expression}`).notes).toEqual([]);
      expect(loaded(file, undefined, "m.x"), file).toEqual(expected);
    }
    expect(JSON.parse(written("x.json", `x = ${expression}`).content)).toEqual(expected);
  });

  test.each(MATRICES)("%s as a table and in Matrix Market", (expression) => {
    for (const file of ["x.csv", "x.mtx"]) {
      written(file, `x = ${expression}`);
      expect(loaded(file, undefined, "full(m)"), file).toEqual(evaluateJson(`full(${expression})`));
    }
  });

  test.each([STATE_SPACE, "[exp(-s/3) / (s + 1/7), 2]", "zpk([], [-1+2i, -1-2i], 1/3)", "frd([1i 2], [1 2])"])(
    "%s",
    (system) => {
      written("G.ssm", `G = ${system}`);
      expect(loaded("G.ssm", undefined, "m.G")).toEqual(evaluateJson(system));
    },
  );

  test.each([
    "c2d(16 / (s + 2)^4, 5e-5)",
    'named(c2d([exp(-0.1*s) / (s^2 + s + 1)^2, 2; 1 / (s + 1), 0], 1e-4, "tustin"), inputs={"a", "b"})',
    "[1 / (s + 1), 2; 3 / (s + 2), s / (s + 3)]",
    "zpk([], [-1+2i, -1-2i], 1/3)",
  ])("%s keeps its response in .ssm and MAT files", (system) => {
    const getError = (model) => `max(max(abs(freqresp(${model}, [0.1 2]) - freqresp(${system}, [0.1 2]))))`;
    written("G.ssm", `G = ${system}`);
    written("G.mat", `G = ${system}`);
    expect(loaded("G.ssm", undefined, "m.G").kind).toBe(evaluateJson(system).kind);
    // A first-order lag is evaluated from its coefficients, whose condition number is 2/dt.
    expect(loaded("G.ssm", undefined, getError("m.G"))).toBeLessThan(2e4 * Number.EPSILON);
    expect(loaded("G.mat", undefined, getError("ss(m)"))).toBeLessThan(1e-9);
  });

  test("JSON has the factors beside coefficients that lose the model", () => {
    const readJson = (system) => JSON.parse(written("G.json", `G = ${system}`).content);
    const poles = new Array(4).fill(Math.exp(-1e-4));
    expect(readJson("c2d(16 / (s + 2)^4, 5e-5)")).toMatchObject({ kind: "tf", poles, gain: expect.any(Number) });
    expect(Object.keys(readJson("c2d(1 / (s^2 + s), 0.1)"))).toEqual(["kind", "num", "den", "delay", "dt"]);
  });

  test("a state space in a MAT file keeps its delays and names", () => {
    written("G.mat", `G = ${STATE_SPACE}`);
    expect(loaded("G.mat", undefined, "ss(m)")).toEqual(evaluateJson(STATE_SPACE));
  });

  test.each([
    ["tf", "tf([1 2], [1 3 4], delay=0.5)"],
    ["zpk", "zpk(-2, [0.5 0.25], 3, dt=0.1)"],
  ])("%s reads its own MAT file back", (form, system) => {
    written("G.mat", `G = ${system}`);
    expect(loaded("G.mat", undefined, `${form}(m.G)`)).toEqual(evaluateJson(system));
  });

  test("a record is a struct, or a definition for each field", () => {
    for (const [file, pm] of [
      ["r.mat", "m.r.pm"],
      ["r.ssm", "m.pm"],
    ]) {
      written(file, "r = margin(1 / (s^2 + s))");
      expect(loaded(file, undefined, pm)).toBe(evaluateJson("margin(1 / (s^2 + s)).pm"));
    }
  });
});

describe("tables", () => {
  test.each([
    ["step([1 / (s + 1); 2 / (s + 3)], t=0:0.5:1)", "[m.t, m.y_1, m.y_2]", "[r.t, r.y]"],
    ["bode(1 / (s + 1), w=[1 2 3])", "[m.w, m.mag]", "[r.w(:), r.mag(:)]"],
  ])("%s has a column for each field", (response, columns, fields) => {
    written("r.csv", `r = ${response}`);
    expect(loaded("r.csv", undefined, columns)).toEqual(evaluateJson(`r = ${response}\n${fields}`));
  });

  test("a loaded table keeps its header, and no text becomes a formula", () => {
    loaded("in.csv", 'y;note\n-1,5;=SUM(A1)\n2;"@a,b"\n');
    expect(written("out.csv", 'x = load("in.csv")').content).toBe(`y,note\r\n-1.5,"'=SUM(A1)"\r\n2,"'@a,b"\r\n`);
    expect(evaluateJson('load("out.csv").y', options)).toEqual([[-1.5], [2]]);
  });
});

test.each([
  [
    `named(ss(-1/3, 1, 1), inputs={${SPECIAL_CHARACTER_LITERAL}})`,
    ["0.3333333333333333", SPECIAL_CHARACTER_NAME.replace("'", "’")],
  ],
  ["[1:11] * 1e-20i + Inf", ["∞"]],
  ["zpk(-1, [-2 -2], 1/7, dt=0.1)", ["0.14285714285714285"]],
])("the TeX of %s can be typeset, and shows every digit", (expression, displayed) => {
  const [, equation] = /\\\[\n(.*)\\\]\n$/s.exec(written("G.tex", `G_1 = ${expression}`).content);
  const page = katex.renderToString(equation, { displayMode: true, output: "mathml", strict: false });
  const text = page
    .replace(/<annotation.*<\/annotation>|<[^>]*>/gs, "")
    .replace(/\s/g, " ")
    .replace("&quot;", '"');
  for (const part of displayed) expect(text).toContain(part);
});

test.each([
  ["G.c", "1 / (s + 1)", /sample it first/],
  ["G.c", "tf([1 0 0], [1 0.5], dt=0.1)", /needs a proper system/],
  ["G.py", "exp(-s) / (s + 1)", /pade/],
  ["G.m", "feedback(exp(-s) / (s + 1), 1)", /pade/],
  ["G.tex", "eye(201)", /up to 200 rows/],
  ["G.ssm", "ones(800)", /could not be read back/],
  ["G.mtx", "1 / (s + 1)", /one matrix/],
  ["G.csv", "1 / (s + 1)", /step\(G\)/],
  ["G.mat", "x => x", /only .json can hold/],
])("%s refuses %s", (file, expression, message) => {
  expect(written(file, `G = ${expression}`)).toMatchObject({
    code: "argument",
    message: expect.stringMatching(message),
  });
});
