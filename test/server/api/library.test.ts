import { Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import * as ssm from "../../../server/api/index";

const lag = {
  A: [
    [-1, 0],
    [0, -10],
  ],
  B: new Matrix([[1], [1]]),
  C: [[1, 1]],
};

test("evaluate computes names on demand, with params from outside", () => {
  const program = ssm.evaluate("param A = -1\nK = lqr(A, 1, 3, 1)\nM = [1 2; 3 4]*2\nG = ss(A, 1, 1)\nbad = [1 2](3)", {
    params: { A: 1 },
  });
  expect(program.names).toEqual(["A", "K", "M", "G", "bad"]);
  expect(program.get("K")).toBeCloseTo(3, 12);
  expect(program.get("K", "poles")).toBeCloseTo(-2, 12);
  expect(program.get("M")).toEqual(
    new Matrix([
      [2, 4],
      [6, 8],
    ]),
  );
  expect(program.get("G")).toMatchObject({ kind: "ss", A: new Matrix([[1]]), dt: 0 });
  expect(() => program.get("bad")).toThrow(
    expect.objectContaining({ code: "shape", message: expect.stringMatching(/^line 5/) }),
  );
  expect(program.check().map(({ line, code }) => [line, code])).toEqual([
    [4, "unstable"],
    [5, "shape"],
  ]);
  expect(() => ssm.evaluate("x = 1", { params: { x: 2 } })).toThrow(/no param `x`/);
});

test("the core takes and gives ml-matrix matrices", () => {
  const A = new Matrix([
    [0, 1],
    [-2, -3],
  ]);
  const { U, T } = ssm.schur(A);
  expect(U.mmul(T).mmul(U.transpose()).sub(A).norm()).toBeLessThan(1e-14);
  const X = ssm.lyap(A, Matrix.eye(2));
  expect(A.mmul(X).add(X.mmul(A.transpose())).add(Matrix.eye(2)).norm()).toBeLessThan(1e-14);
  expect(ssm.dlyap(0.5, 3).get(0, 0)).toBeCloseTo(4, 14);
  expect(
    ssm
      .expm([
        [0, 2],
        [0, 0],
      ])
      .to2DArray(),
  ).toEqual([
    [1, 2],
    [0, 1],
  ]);
  expect(ssm.lqr({ A: 1, B: 1, C: 1, dt: 1 }, 1, 1).P.get(0, 0)).toBeCloseTo((1 + Math.sqrt(5)) / 2, 12);
});

test("systems are analysed and reduced", () => {
  expect(ssm.poles(lag)).toEqual([
    { re: -1, im: 0 },
    { re: -10, im: 0 },
  ]);
  expect(ssm.hinfnorm(lag)).toBeCloseTo(1.1, 8);
  expect(ssm.h2norm(lag) ** 2).toBeCloseTo(1 / 2 + 1 / 20 + 2 / 11, 12);
  expect(ssm.frequencyResponse(lag, [0, 1]).im.get(0, 1)).toBeCloseTo(-1 / 2 - 1 / 101, 12);
  const { system, error, bound } = ssm.reduce(lag, { order: 1 });
  expect(system.A.rows).toBe(1);
  for (const figure of [error, bound]) expect(figure).toBeCloseTo(2 * ssm.hankelValues(lag)[1], 8);
});

test("bad input throws with a code", () => {
  expect(() => ssm.expm([[1, 2], [3]])).toThrow(expect.objectContaining({ code: "shape" }));
  expect(() =>
    ssm.poles({
      ...lag,
      A: [
        [NaN, 0],
        [0, 1],
      ],
    }),
  ).toThrow(expect.objectContaining({ code: "argument" }));
});

test("a system with a delay inside its loop is not taken for its matrices", () => {
  const loop = ssm.evaluate("T = feedback(ss(exp(-s) / (s + 1)), 1)").get("T");
  expect(() => ssm.poles(loop)).toThrow(/use pade/);
});
