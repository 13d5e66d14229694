// Linear matrix equations that are complex or have an E, by the Bartels–Stewart method on triangular pencils
// (Gardiner, Laub, Amato and Moler, "Solution of the Sylvester matrix equation AXBᵀ + CXDᵀ = E").
import * as z from "../base/complex";
import { SsmError } from "../base/errors";
import { emitWarning } from "../base/execution-context";
import { formatComplex } from "../base/format";
import { balanceComplex, balancePencil } from "./balance";
import { complexSchur } from "./complex-schur";
import { adjoint, computeModuli, scaleByReal, scaleComplex } from "./entrywise";
import { ComplexMatrix, createComplexIdentity, toComplex, type Dense } from "./matrix";
import { maxAbs } from "./norms";
import { multiplyComplex } from "./product";
import { complexQz, type ComplexQz } from "./qz";
import { transformComplex } from "./workspace";

/** The triangular form of diag(left)·(A − λE)·diag(right). */
interface TriangularPencil extends ComplexQz {
  readonly left: Float64Array;
  readonly right: Float64Array;
}

function triangularizePencil(A: Dense, E?: Dense): TriangularPencil {
  if (E) {
    const { left, right } = balancePencil(computeModuli(toComplex(A)), computeModuli(toComplex(E)));
    const apply = (M: Dense): Dense => {
      const scaled = scaleComplex(toComplex(M), left, right);
      return M.kind === "matrix" ? scaled.re : scaled;
    };
    return { ...complexQz(apply(A), apply(E)), left, right };
  }
  const { A: balanced, scaling } = balanceComplex(toComplex(A));
  const { U, T, values } = complexSchur(balanced);
  const left = scaling.map((factor) => 1 / factor);
  return { Q: U, Z: U, S: T, T: createComplexIdentity(A.rows), values, left, right: scaling };
}

/** The form of Aᴴ − λEᴴ. Taking the states in reverse order makes the adjoints upper triangular again. */
function toAdjointPencil({ Q, Z, S, T, values, left, right }: TriangularPencil): TriangularPencil {
  const n = S.rows;
  const reverseColumns = (M: ComplexMatrix): ComplexMatrix => ComplexMatrix.build(n, n, (i, j) => M.get(i, n - 1 - j));
  const reverseAdjoint = (M: ComplexMatrix): ComplexMatrix => reverseColumns(adjoint(reverseColumns(M)));
  const conjugates = values.map(z.conj).reverse();
  return {
    Q: reverseColumns(Z),
    Z: reverseColumns(Q),
    S: reverseAdjoint(S),
    T: reverseAdjoint(T),
    values: conjugates,
    left: right,
    right: left,
  };
}

/** X with A·X·F + E·X·B = C, or when `discrete` A·X·B − E·X·F = C, for the pencils (A, E) and (B, F). */
function solveTriangularized(
  first: TriangularPencil,
  second: TriangularPencil,
  C: ComplexMatrix,
  discrete: boolean,
): ComplexMatrix {
  const [U, V] = discrete ? [second.S, scaleByReal(second.T, -1)] : [second.T, second.S];
  checkUnique(first, second, U, V, discrete);
  const known = multiplyComplex(multiplyComplex(adjoint(first.Q), scaleComplex(C, first.left, second.right)), second.Z);
  const [Y] = transformComplex([known, first.S, U, first.T, V], (kernels, y, s, u, t, v) =>
    kernels.solveComplexSylvester(s, u, t, v, y),
  );
  return scaleComplex(multiplyComplex(multiplyComplex(first.Z, Y), adjoint(second.Q)), first.right, second.left);
}

function checkUnique(
  first: TriangularPencil,
  second: TriangularPencil,
  U: ComplexMatrix,
  V: ComplexMatrix,
  discrete: boolean,
): void {
  const getMaxModulus = (M: ComplexMatrix): number => maxAbs(computeModuli(M).data);
  const roundingLevel =
    Number.EPSILON * (getMaxModulus(first.S) * getMaxModulus(U) + getMaxModulus(first.T) * getMaxModulus(V));
  let [minimum, pair] = [Infinity, [z.complex(0), z.complex(0)]];
  for (let j = 0; j < U.rows; j++)
    for (let i = 0; i < first.S.rows; i++) {
      const pivot = z.abs(
        z.add(z.multiply(first.S.get(i, i), U.get(j, j)), z.multiply(first.T.get(i, i), V.get(j, j))),
      );
      if (pivot < minimum) [minimum, pair] = [pivot, [first.values[i], second.values[j]]];
    }
  if (minimum > 1e4 * roundingLevel) return;
  const [a, b] = pair.map((value) => formatComplex(value));
  const relation = discrete ? "have the product 1" : "add up to 0";
  const cause = pair.every(({ re }) => Number.isFinite(re))
    ? `the eigenvalues ${a} and ${b} ${relation}`
    : "E is singular";
  if (minimum <= 4 * roundingLevel) throw new SsmError("numeric", `the equation has no unique solution: ${cause}`);
  emitWarning("ill-conditioned", `the solution may be inaccurate: ${cause}, nearly to rounding`);
}

/** X with A·X + X·B = C. */
export function solveComplexSylvester(A: Dense, B: Dense, C: Dense): ComplexMatrix {
  return solveTriangularized(triangularizePencil(A), triangularizePencil(B), toComplex(C), false);
}

/** X with A·X·Eᴴ + E·X·Aᴴ + Q = 0, or when `discrete` A·X·Aᴴ − E·X·Eᴴ + Q = 0. E is never inverted. */
export function solveGeneralizedLyapunov(A: Dense, Q: Dense, E: Dense | undefined, discrete: boolean): ComplexMatrix {
  const side = triangularizePencil(A, E);
  return solveTriangularized(side, toAdjointPencil(side), scaleByReal(toComplex(Q), -1), discrete);
}
