import { expect, test } from "vitest";
import { Random } from "../../../../server/core/base/random";
import { plus } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { maxAbs } from "../../../../server/core/dense/norms";
import { times, transposeTimes } from "../../../../server/core/dense/product";
import { ActiveSetSolver } from "../../../../server/core/optimization/active-set";
import { solveQuadraticProgram } from "../../../../server/core/optimization/quadratic-program";
import { evaluateJson, getFirstError } from "../../../support/language";

const createIntegers = (random, rows, cols) => Matrix.build(rows, cols, () => random.integerBelow(7) - 3);

test("degenerate, singular and linear programs satisfy the optimality conditions", () => {
  for (let seed = 1; seed <= 300; seed++) {
    const random = new Random(seed);
    const n = 1 + random.integerBelow(8);
    const factor = createIntegers(random, random.integerBelow(2 * n), n);
    const H = factor.rows > 0 ? transposeTimes(factor, factor) : new Matrix(n, n);
    const [f, general] = [createIntegers(random, n, 1), createIntegers(random, 3 * n, n)];
    const A = Matrix.fromRows([...general.toRows(), ...Matrix.identity(n).toRows()]);
    // Many rows pass through one feasible point, and some are equalities.
    const values = [...times(A, createIntegers(random, n, 1)).data];
    const [lower, upper] = [-1, 1].map((side) =>
      values.map((value) => value + side * [0, 2, 5, 9][random.integerBelow(4)]),
    );
    const { x, multipliers } = solveQuadraticProgram({ H, f, A, lower, upper, describeRow: String });
    const gradient = plus(plus(times(H, x), f), transposeTimes(A, Matrix.column(multipliers)));
    const errors = times(A, x).data.map((value, i) =>
      multipliers[i] === 0 || Math.abs(multipliers[i]) < 1e-9
        ? Math.max(0, value - upper[i], lower[i] - value)
        : value - (multipliers[i] > 0 ? upper[i] : lower[i]),
    );
    expect(Math.max(maxAbs(gradient.data), maxAbs(errors)), `seed ${seed}`).toBeLessThan(1e-8);
  }
});

test("warm-started solves with soft rows satisfy the optimality conditions of the penalty", () => {
  const random = new Random(7);
  const [n, rowCount, penalty] = [5, 20, 3];
  const weights = Array.from({ length: rowCount }, (_, i) => (i < 3 ? 0 : 1 + (i % 2)));
  const solver = new ActiveSetSolver(
    createIntegers(random, n, rowCount),
    weights.map(() => -1),
    weights.map(() => 1),
    weights,
  );
  for (let trial = 0; trial < 200; trial++) {
    solver.offsets.set(createIntegers(random, rowCount, 1).data);
    expect(solver.solve(penalty)).toBe("optimal");
    const gradient = solver.solution.slice();
    const errors = solver.multipliers.map((multiplier, i) => {
      const normal = solver.normals.subarray(solver.rowStarts[i], solver.rowStarts[i + 1]);
      normal.forEach((entry, j) => (gradient[j] += multiplier * entry));
      const value = normal.reduce((sum, entry, j) => sum + entry * solver.solution[j], solver.offsets[i]);
      const excess = (multiplier === 0 ? Math.abs(value) : Math.sign(multiplier) * value) - solver.upper[i];
      if (multiplier === 0) return Math.max(excess, 0);
      return weights[i] > 0 && Math.abs(multiplier) >= penalty * weights[i] ? Math.min(excess, 0) : excess;
    });
    expect(Math.max(maxAbs(gradient), maxAbs(errors))).toBeLessThan(1e-9);
  }
});

test.each([
  ["quadprog(2*eye(2), [-2; -8], [1 1; -1 0], [2; 0])", "[0; 2]"],
  ["quadprog(eye(2), [], [], [], [1 1; 2 2], [2; 4])", "[1; 1]"],
  ["quadprog(zeros(2), [-1; -2], [1 1], 4, lower=0, upper=3)", "[1; 3]"],
  ["quadprog(0, -1, upper=1e7)/1e7", "1"],
  ["quadprog(diag([1e12 1e-12]), [-1e6; -1e-6]) .* [1e6; 1e-6]", "[1; 1]"],
  ["quadprog([1 1; 1 1 + 1e-9], [-2; -2], lower=0, upper=5)", "[2; 0]"],
  ["quadprog(2, -8, upper=1).lambda.upper", "6"],
  ["quadprog(2, -8, upper=1).cost", "-7"],
])("%s", (call, expected) => expect(evaluateJson(`norm(${call} - ${expected})`)).toBeLessThan(1e-6));

test.each([
  [
    "quadprog(eye(2), [0; 0], [0 1; 1 0; -1 0], [5; -1; -1])",
    /infeasible: no x satisfies row 2 of A\*x <= b and row 3 of/,
  ],
  ["quadprog(1, 0, lower=2, upper=1)", /infeasible: no x satisfies 2 <= x\(1\) <= 1/],
  ["quadprog(1, 0, 0, -1)", /infeasible/],
  ["quadprog(diag([1 0]), [1; -1], lower=0)", /unbounded/],
  ["quadprog(diag([1 -1]), [0; 0])", /H must be positive semidefinite/],
  ["quadprog(eye(2), [0; 0], [1 1], [1; 2])", /A has 1 row, but b has 2 values/],
])("%s is rejected", (source, message) => expect(getFirstError(source).message).toMatch(message));
