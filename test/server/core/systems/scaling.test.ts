import fc from "fast-check";
import { expect, test } from "vitest";
import { Random } from "../../../../server/core/base/random";
import { scale, scaleColumns, scaleRows, transpose } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { maxAbs } from "../../../../server/core/dense/norms";
import { scaleStates } from "../../../../server/core/systems/scaling";
import { expectSameSystem, createRandomSystem } from "../../../support/systems";

const PATTERNS = {
  full: () => true,
  diagonal: (i, j) => i === j,
  cascade: (i, j) => i === j || i === j + 1,
  modal: (i, j) => i >> 1 === j >> 1,
  companion: (i, j) => i === 0 || i === j + 1,
};

test.each(Object.keys(PATTERNS))("a %s system gets the same units whatever those of its states and time", (name) =>
  fc.assert(
    fc.property(fc.nat(), fc.constantFrom(1e-6, 1, 1e6), (seed, speed) => {
      const random = new Random(seed);
      const G = createRandomSystem(random, 6, 2, 2);
      const A = Matrix.build(6, 6, (i, j) => (PATTERNS[name](i, j) ? G.A.get(i, j) : 0));
      const units = Array.from({ length: 6 }, () => 10 ** (12 * random.uniform() - 6));
      const inverse = units.map((unit) => speed / unit);
      const provided = { ...G, A: scaleRows(scaleColumns(A, units), inverse), B: scaleRows(G.B, inverse) };
      const [plain, rescaled] = [scaleStates({ ...G, A }), scaleStates({ ...provided, C: scaleColumns(G.C, units) })];
      expectSameSystem(plain, { ...G, A });
      const ratios = units.map((unit, k) => (unit * rescaled.scaling[k]) / plain.scaling[k] / Math.sqrt(speed));
      expect(maxAbs(ratios.map(Math.log2))).toBeLessThan(2.5);
    }),
  ),
);

test("a symmetric chain stays symmetric, wherever it is driven and measured", () => {
  const n = 80;
  const A = Matrix.build(n, n, (i, j) => (i === j ? -2 : Math.abs(i - j) === 1 ? 1 : 0));
  const C = Matrix.build(1, n, (_, j) => (j === n - 1 ? 1e9 : 0));
  const scaled = scaleStates({ A, B: Matrix.identity(n, 1), C, D: Matrix.scalar(0), dt: 0 });
  expect(scaled.A).toEqual(transpose(scaled.A));
});

test("a trace of rounding below a triangle does not weaken the link above it", () => {
  const A = Matrix.fromRows([
    [-1, 1],
    [1e-17, -2],
  ]);
  const scaled = scaleStates({ A, B: Matrix.column([0, 1]), C: Matrix.row([1, 0]), D: Matrix.scalar(0), dt: 0 });
  expect(scaled.A.get(0, 1)).toBeGreaterThanOrEqual(0.5);
});

test("states that nothing reaches or sees get finite factors", () => {
  const A = scale(Matrix.identity(3), -1);
  const { B, C } = scaleStates({
    A,
    B: Matrix.column([1e9, 0, 0]),
    C: Matrix.row([0, 1e-9, 0]),
    D: new Matrix(1, 1),
    dt: 0,
  });
  for (const entry of [B.data[0], C.data[1]]) expect(Math.abs(Math.log2(entry))).toBeLessThan(1);
});
