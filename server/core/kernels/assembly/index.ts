// What the module exports. ../exports.ts declares the same for TypeScript.
export { solveActiveSet } from "./active-set";
export { iterateComplexQz } from "./complex-qz";
export { factorComplexQr, reduceComplexBidiagonal, reduceComplexHessenberg } from "./complex-reflector";
export {
  complexView,
  computeComplexEigenvectors,
  computeComplexTriangularSqrt,
  solveComplexSylvester,
  solveShiftedTriangular,
} from "./complex-view";
export { solveRiccatiByDoubling } from "./doubling";
export { computeWorstCondition } from "./eigenvalue-condition";
export { computeTriangularEigenvectors } from "./eigenvectors";
export { exponentiate, exponentiateMinusIdentity } from "./exponential";
export { findSubdiagonal, reduceToHessenberg } from "./hessenberg";
export { expandReflectors, factorPivotedQr, factorQr } from "./householder";
export { addSparseProduct, addThenDot, addTwoThenDots, combine, lastSecondDot } from "./iteration";
export { factorLyapunov } from "./lyapunov-factor";
export { allocate, columnsView, copy, mark, matrix, release, transposedView, vector, zeros } from "./memory";
export { eliminateFronts, startElimination } from "./multifrontal";
export { deinterleave, interleave, sparseTimesLanes, substitutePanels } from "./panel-solve";
export { addAnyProduct, addBlockedProduct } from "./product";
export { iterateQz, reducePencil } from "./qz";
export { reorderPencil } from "./qz-swap";
export { applySimilarity, balance, balanceOffDiagonal, isFiniteMatrix, normalize, scaleMatrix } from "./scaling";
export { hessenbergToSchur } from "./schur";
export { readEigenvalues, reorderSchur } from "./schur-blocks";
export { evaluateShiftedResponse } from "./shifted-solve";
export { factorSvd } from "./svd";
export { solveLyapunov, solveSylvester, solveSylvesterTransposed } from "./sylvester";
export { diagonalizeSymmetric } from "./symmetric-eigen";
export { factorCholesky, factorLu, solveTriangular } from "./triangular";
export { dot } from "./vector";
