import { afterEach, expect, it } from "vitest";
import { add, multiply, negate, subtract } from "../../../../server/core/algebra/arithmetic";
import { norm } from "../../../../server/core/algebra/norm";
import { complex } from "../../../../server/core/base/complex";
import { runWithHooks, withNotes } from "../../../../server/core/base/execution-context";
import { DEFAULT_LIMITS, limits } from "../../../../server/core/base/limits";
import { Matrix } from "../../../../server/core/dense/matrix";
import { fromTriplets, sparseIdentity, sparseZeros } from "../../../../server/core/sparse/sparse-matrix";
import { IterativeFactors } from "../../../../server/core/systems/iterative-factors";
import { fromSecondOrder } from "../../../../server/core/systems/second-order";
import { ShiftedSolver } from "../../../../server/core/systems/shifted-solver";
import { createRandomMatrix } from "../../../support/matrices";
import { createGridLaplacian, createRandomSparse } from "../../../support/sparse-models";

afterEach(() => Object.assign(limits, DEFAULT_LIMITS));

it.each([complex(0.5), complex(0, 2)])("falls back to GMRES when the factors do not fit, at %o", (shift) => {
  // Scattered couplings fill the factors in almost completely.
  const A = add(createGridLaplacian(30, 0.3), multiply(Matrix.scalar(0.02), createRandomSparse(900, 900, 3, 1)));
  const B = createRandomMatrix(900, 2);
  const direct = new ShiftedSolver({ A }).at(shift);
  const expected = [direct.solve(B), direct.solveTransposed(B)];
  limits.matrixElements = 40_000;
  const iterated = new ShiftedSolver({ A }).at(shift);
  expect(iterated).toBeInstanceOf(IterativeFactors);
  [iterated.solve(B), iterated.solveTransposed(B)].forEach((X, k) => {
    expect(X.kind).toBe(expected[k].kind);
    expect(norm(subtract(X, expected[k]), "fro")).toBeLessThan(1e-10 * norm(X, "fro"));
  });
});

it("refuses to answer when GMRES does not converge", () => {
  expect(() => new IterativeFactors(sparseZeros(3, 3)).solve(createRandomMatrix(3, 1))).toThrow(
    /gmres left a residual of 1/,
  );
});

const solversIn = (notes) => notes.map((text) => /by (\w+)/.exec(text)[1]);
const [UNIT, PORTS] = [sparseIdentity(900), { B: createRandomMatrix(900, 1), C: createRandomMatrix(1, 900) }];
const structure = (damping) =>
  fromSecondOrder({ M: UNIT, D: multiply(Matrix.scalar(damping), UNIT), K: negate(createGridLaplacian(30)), ...PORTS });

it.each([
  ["pcg", "a steady state", () => ({ A: createGridLaplacian(30) }), complex(0), 5400],
  ["minres", "a shift among the poles", () => ({ A: createGridLaplacian(30) }), complex(-0.3), 5400],
  ["bicgstab", "a flow, with no room for a basis", () => ({ A: createGridLaplacian(30, 0.3) }), complex(0, 0.1), 9000],
  ["pcg", "the static deflection of a structure", () => structure(0.1), complex(0), 12_000],
  ["minres", "an undamped structure", () => structure(0), complex(0, 0.6), 12_000],
  ["gmres", "a damped structure", () => structure(0.5), complex(0, 0.6), 20_000],
])("takes %s for %s", (solver, _, make, shift, limit) => {
  const pencil = make();
  const B = createRandomMatrix(pencil.A.rows, 2);
  const both = (factors) => [factors.solve(B), factors.solveTransposed(B)];
  const expected = both(new ShiftedSolver(pencil).at(shift));
  limits.matrixElements = limit;
  const { result, notes } = withNotes(() => both(new ShiftedSolver(pencil).at(shift)));
  expect(solversIn(notes)).toEqual([solver]);
  result.forEach((X, k) => {
    expect(X.kind).toBe(expected[k].kind);
    expect(norm(subtract(X, expected[k]), "fro")).toBeLessThan(1e-9 * norm(X, "fro"));
  });
});

it("looks ahead after bicgstab has broken down", () => {
  // Skew, so the first pivot bᵀM·b is zero, and ilu meets a zero too.
  const rows = Array.from({ length: 40 }, (_, k) => k);
  const values = rows.map((k) => (1 + ((k >> 1) % 3)) * (-1) ** k);
  const M = fromTriplets(
    40,
    40,
    rows,
    rows.map((k) => k ^ 1),
    values,
  );
  const b = Matrix.filled(40, 1, 1);
  limits.matrixElements = 400;
  const { result, notes } = withNotes(() => new IterativeFactors(M).solve(b));
  expect(solversIn(notes)).toEqual(["lanczos_solve"]);
  expect(norm(subtract(multiply(M, result), b), "fro")).toBeLessThan(1e-11);
});

it("starts from the solution at the frequency before", () => {
  const [A, B] = [createGridLaplacian(30, 0.3), createRandomMatrix(900, 1)];
  limits.matrixElements = 12_500;
  const stepsAt = (solver, w) => {
    let steps = 0;
    const factors = solver.at(complex(0, w));
    runWithHooks({ throwIfCancelled: () => steps++ }, () => factors.solve(B));
    return steps;
  };
  const [cold, warm] = [new ShiftedSolver({ A }), new ShiftedSolver({ A })];
  stepsAt(warm, 0.01);
  expect(stepsAt(warm, 0.0100001)).toBeLessThan(0.8 * stepsAt(cold, 0.0100001));
});
