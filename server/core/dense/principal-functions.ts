// The principal matrix square root and logarithm, through the complex Schur form.
import type { Complex } from "../base/complex";
import { SsmError } from "../base/errors";
import { emitWarning } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { lazy } from "../base/memo";
import { checkFinite, checkFiniteComplex, checkSquare } from "./argument-checks";
import { balanceComplex, balanceMatrix } from "./balance";
import { complexSchur } from "./complex-schur";
import {
  addComplex,
  adjoint,
  computeModuli,
  getComplexDiagonal,
  scaleByReal,
  scaleComplex,
  subtractComplex,
} from "./entrywise";
import { ComplexMatrix, createComplexIdentity, Matrix } from "./matrix";
import { oneNorm } from "./norms";
import { multiplyComplex } from "./product";
import { gaussLegendre } from "./quadrature";
import { transformComplex } from "./workspace";
import * as z from "../base/complex";

/** Where the logarithm and the square root jump. */
export const isOnBranchCut = ({ re, im }: Complex): boolean => im === 0 && re < 0;

/**
 * f(A) = U·f(T)·Uᴴ for the principal branch of a function that is cut along the negative axis. For a real A that is
 * real unless an eigenvalue lies on the cut.
 * @param evaluateTriangular Gives f(T). It may first round the diagonal of T, in place.
 */
function applyPrincipalFunction(
  A: Matrix | ComplexMatrix,
  task: string,
  evaluateTriangular: (T: ComplexMatrix) => ComplexMatrix,
): Matrix | ComplexMatrix {
  checkSquare(A.kind === "matrix" ? A : A.re, task);
  if (A.kind === "matrix") checkFinite(A, task);
  else checkFiniteComplex(A, task);
  const { A: balanced, scaling } = A.kind === "matrix" ? balanceMatrix(A) : balanceComplex(A);
  const { U, T } = complexSchur(balanced);
  // Adding 0 turns −0 into 0, so that every point of the cut belongs to its upper side.
  for (let k = 0; k < T.rows; k++) T.im.set(k, k, T.im.get(k, k) + 0);
  const inverse = scaling.map((factor) => 1 / factor);
  const F = scaleComplex(multiplyComplex(multiplyComplex(U, evaluateTriangular(T)), adjoint(U)), scaling, inverse);
  return A.kind === "matrix" && !getComplexDiagonal(T).some(isOnBranchCut) ? F.re : F;
}

function computeTriangularSqrt(T: ComplexMatrix): ComplexMatrix {
  const minPivot = Math.sqrt(Number.EPSILON * oneNorm(computeModuli(T))) || 1;
  return transformComplex([T], (kernels, t) => kernels.computeComplexTriangularSqrt(t, minPivot))[0];
}

/**
 * The square root whose eigenvalues lie in the right half-plane. It is real for a real A with none negative.
 * @throws SsmError if `A` is not square or not finite, or has a Jordan block at 0.
 */
export function sqrtm(A: Matrix | ComplexMatrix): Matrix | ComplexMatrix {
  return applyPrincipalFunction(A, "a matrix square root", (T) => {
    const size = oneNorm(computeModuli(T));
    // Rounding leaves the zero eigenvalues of a semidefinite matrix on either side of 0.
    const roundingLevel = T.rows * Number.EPSILON * size;
    if (getComplexDiagonal(T).some(({ re, im }) => re < 0 && Math.hypot(re, im) <= roundingLevel)) {
      computeModuli(T).data.forEach((entry, k) => entry <= roundingLevel && (T.re.data[k] = T.im.data[k] = 0));
    }
    const root = computeTriangularSqrt(T);
    const rootSize = oneNorm(computeModuli(root));
    if (!(oneNorm(computeModuli(subtractComplex(multiplyComplex(root, root), T))) <= 1e-6 * size)) {
      throw new SsmError("numeric", "the matrix has no principal square root: it has a Jordan block at 0");
    }
    // Higham, "Computing real square roots of a real matrix".
    const growth = rootSize * (rootSize / size);
    if (growth > 1e8) {
      const error = formatNumber(Math.min(1, growth * Number.EPSILON), 1);
      emitWarning(
        "ill-conditioned",
        `the matrix is nearly singular, so the square of this root may be off by ${error} of it`,
      );
    }
    return root;
  });
}

// Inverse scaling and squaring: log T = 2ˢ·log T^(1/2ˢ), with enough roots for a Padé approximant to serve
// (Al-Mohy and Higham, "Improved inverse scaling and squaring algorithms for the matrix logarithm").

const DEGREE = 7;
/** Within this distance of I, the approximant of that degree is exact to rounding. */
const MAX_PADE_DISTANCE = 0.264;
const MAX_ROOTS = 100;

/**
 * The logarithm whose eigenvalues have imaginary parts in (−π, π]. It is real for a real A with none negative.
 * @throws SsmError if `A` is not square or not finite, or is singular.
 */
export function logm(A: Matrix | ComplexMatrix): Matrix | ComplexMatrix {
  return applyPrincipalFunction(A, "a matrix logarithm", computeTriangularLog);
}

function computeTriangularLog(T: ComplexMatrix): ComplexMatrix {
  const sizes = getComplexDiagonal(T).map(z.abs);
  if (sizes.includes(0)) throw new SsmError("numeric", "the matrix has no logarithm: it has an eigenvalue at 0");
  if (Math.min(...sizes) < Number.EPSILON * Math.max(...sizes)) {
    emitWarning(
      "ill-conditioned",
      "the matrix has an eigenvalue within rounding of 0, so its logarithm may be inaccurate",
    );
  }
  const identity = createComplexIdentity(T.rows);
  let [root, roots] = [T, 0];
  while (!isWithinPadeRadius(subtractComplex(root, identity))) {
    if (++roots > MAX_ROOTS) throw new SsmError("numeric", "the matrix is too close to singular to have a logarithm");
    root = computeTriangularSqrt(root);
  }
  return withExactDiagonal(scaleByReal(computeLog1p(subtractComplex(root, identity)), 2 ** roots), T);
}

/** The norms of powers, unlike ‖X‖, do not ask for needless roots of a matrix that is far from normal. */
function isWithinPadeRadius(X: ComplexMatrix): boolean {
  if (getComplexDiagonal(X).some((entry) => z.abs(entry) > MAX_PADE_DISTANCE)) return false;
  if (oneNorm(computeModuli(X)) <= MAX_PADE_DISTANCE) return true;
  const square = multiplyComplex(X, X);
  return (
    oneNorm(computeModuli(square)) <= MAX_PADE_DISTANCE ** 2 &&
    oneNorm(computeModuli(multiplyComplex(square, X))) <= MAX_PADE_DISTANCE ** 3
  );
}

const getQuadratureRule = lazy(() => gaussLegendre(DEGREE));

/** The Gauss–Legendre rule for log(I + X) = ∫₀¹ (I + tX)⁻¹X dt is the Padé approximant. */
function computeLog1p(X: ComplexMatrix): ComplexMatrix {
  let sum = ComplexMatrix.zeros(X.rows, X.cols);
  for (const { node, weight } of getQuadratureRule()) {
    const [term] = transformComplex([X, X], (kernels, x, s) => kernels.solveShiftedTriangular(node, s, x));
    sum = addComplex(sum, scaleByReal(term, weight));
  }
  return sum;
}

/** Subtracting I from a root cancels digits of the diagonal, which has a formula of its own. */
function withExactDiagonal(L: ComplexMatrix, T: ComplexMatrix): ComplexMatrix {
  getComplexDiagonal(T).forEach((value, k) => L.set(k, k, z.log(value)));
  return L;
}
