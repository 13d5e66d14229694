import { describe, expect, it } from "vitest";
import { mapRealAndImaginary } from "../../../../server/core/algebra/numeric";
import { complex } from "../../../../server/core/base/complex";
import { computeModuli, scaleByComplex, subtractComplex } from "../../../../server/core/dense/entrywise";
import { Matrix, toComplex } from "../../../../server/core/dense/matrix";
import { maxAbs } from "../../../../server/core/dense/norms";
import { toSparse } from "../../../../server/core/sparse/sparse-matrix";
import { getShiftedSolver } from "../../../../server/core/systems/shifted-solver";
import { createAlgebraicModel, toDenseSystem } from "../../../support/large-models";

const sparse = createAlgebraicModel(5, 0.5);

describe.each([
  ["sparse", sparse, toSparse],
  ["dense", toDenseSystem(sparse), (A) => A],
])("shifted solves with a %s model", (_, system, stored) => {
  const solver = getShiftedSolver(system);

  it.each([complex(2), complex(1, -3)])("solve (σE − A)·X = B and its transpose at %o", (shift) => {
    for (const transposed of [false, true]) {
      const X = solver.at(shift)[transposed ? "solveTransposed" : "solve"](system.B);
      expect(X.kind).toBe(shift.im ? "complex" : "matrix");
      const [EX, AX] = ["timesE", "timesA"].map((name) =>
        toComplex(mapRealAndImaginary(X, (part) => solver[name](part, transposed))),
      );
      const residual = subtractComplex(subtractComplex(scaleByComplex(EX, shift), AX), toComplex(system.B));
      expect(maxAbs(computeModuli(residual).data)).toBeLessThan(1e-13);
    }
  });

  it("factors a shift once, and knows a singular E", () => {
    expect(solver.at(complex(2))).toBe(getShiftedSolver(system).at(complex(2)));
    expect(solver.mass()).toBeUndefined();
  });

  it("names a shift on a pole", () => {
    const diagonal = getShiftedSolver({ A: stored(Matrix.diagonal([-1, -2])) });
    expect(diagonal.tryAt(complex(-2))).toBeUndefined();
    expect(() => diagonal.at(complex(-2))).toThrow(/-2 is a pole/);
  });
});
