// The exports of assembly/index.ts, where each is described.

/** The address of a matrix, or of a vector, in the module's memory. */
export type View = number & { readonly address: "view" };
export type ComplexView = number & { readonly address: "complex view" };
export type Vector = number & { readonly address: "vector" };

/** WebAssembly returns a boolean as a number. */
type WasmBoolean = 0 | 1;

export interface Kernels {
  readonly memory: WebAssembly.Memory;
  allocate(bytes: bigint): number;
  mark(): number;
  release(position: number): void;
  matrix(rows: number, cols: number): View;
  zeros(rows: number, cols: number): View;
  vector(length: number): Vector;
  transposedView(A: View): View;
  columnsView(A: View, left: number, right: number): View;
  copy(source: View, target: View): void;

  solveActiveSet(
    workspace: number,
    isFloat: boolean,
    n: number,
    rowCount: number,
    normalCount: number,
    maxIterations: number,
    penalty: number,
    tolerances: Vector,
  ): number;

  dot(n: number, x: Vector, y: Vector): number;
  combine(n: number, y: Vector, a: number, x: Vector, b: number): void;
  addThenDot(n: number, y: Vector, a: number, x: Vector, w: Vector): number;
  addTwoThenDots(n: number, y: Vector, a: number, x: Vector, b: number, u: Vector, v: Vector, w: Vector): number;
  lastSecondDot(): number;
  addSparseProduct(
    rows: number,
    start: number,
    index: number,
    values: number,
    x: Vector,
    y: Vector,
    sign: number,
    overwrite: boolean,
  ): void;

  reducePencil(S: View, T: View, Q: View, Z: View): void;
  iterateQz(S: View, T: View, Q: View, Z: View, re: Vector, im: Vector, beta: Vector): WasmBoolean;
  reorderPencil(S: View, T: View, Q: View, Z: View, leading: Vector): number;

  complexView(re: View, im: View): ComplexView;
  factorComplexQr(A: ComplexView, Q: ComplexView): void;
  reduceComplexHessenberg(A: ComplexView, Q: ComplexView): void;
  reduceComplexBidiagonal(A: ComplexView, U: ComplexView, V: ComplexView): void;
  iterateComplexQz(S: ComplexView, T: ComplexView, Q: ComplexView, Z: ComplexView): WasmBoolean;
  computeComplexEigenvectors(S: ComplexView, T: ComplexView, X: ComplexView): void;
  computeComplexTriangularSqrt(U: ComplexView, minPivot: number): void;
  solveShiftedTriangular(weight: number, S: ComplexView, X: ComplexView): void;
  solveComplexSylvester(S: ComplexView, U: ComplexView, T: ComplexView, V: ComplexView, X: ComplexView): void;

  isFiniteMatrix(A: View): WasmBoolean;
  normalize(A: View): number;
  scaleMatrix(factor: number, A: View): void;
  applySimilarity(A: View, scaling: Vector, inverse: boolean): void;
  balanceOffDiagonal(A: View, factors: Vector, rates: Vector): void;
  balance(A: View, scaling: Vector): void;

  addAnyProduct(factor: number, A: View, B: View, C: View, skipZeros: boolean): void;
  addBlockedProduct(factor: number, A: View, B: View, C: View, skipZeros: boolean): void;
  solveTriangular(T: View, B: View, upper: boolean, unitDiagonal: boolean): void;
  factorLu(A: View, exchanges: Vector): void;
  factorCholesky(A: View): WasmBoolean;
  factorQr(A: View, taus: Vector): void;
  factorPivotedQr(A: View, taus: Vector, order: Vector): void;
  expandReflectors(stored: View, taus: Vector, Q: View): void;
  factorSvd(A: View, values: Vector, U: View, V: View): WasmBoolean;

  findSubdiagonal(A: View): Vector;
  reduceToHessenberg(A: View, Q: View): void;
  hessenbergToSchur(H: View, Z: View, needsTriangle: boolean): WasmBoolean;
  computeWorstCondition(T: View, maxCondition: number): number;
  readEigenvalues(T: View, re: Vector, im: Vector): void;
  reorderSchur(T: View, Z: View, chosen: Vector): number;
  evaluateShiftedResponse(H: View, B: View, C: View, pointsRe: Vector, pointsIm: Vector, re: View, im: View): void;
  computeTriangularEigenvectors(T: View, X: View): void;
  diagonalizeSymmetric(A: View, values: Vector, V: View): WasmBoolean;

  exponentiate(A: View, mayBalance: boolean): void;
  exponentiateMinusIdentity(A: View): void;

  solveRiccatiByDoubling(A: View, B: View, W: View, Q: View, shift: number, maxDoublings: number): WasmBoolean;
  solveLyapunov(T: View, C: View, discrete: boolean): void;
  solveSylvester(S: View, T: View, C: View, discrete: boolean): void;
  solveSylvesterTransposed(S: View, T: View, C: View, discrete: boolean): void;
  factorLyapunov(T: View, B: View, R: View, discrete: boolean): void;

  startElimination(
    plan: Vector,
    fronts: number,
    entries: Vector,
    pivotRows: Vector,
    pivotValues: Vector,
    complex: boolean,
    symmetric: boolean,
  ): number;
  eliminateFronts(elimination: number, chunk: Vector, capacity: number): number;
  interleave(
    n: number,
    width: number,
    columns: Vector,
    order: number,
    scale: number,
    rows: Vector,
    lanes: number,
  ): void;
  deinterleave(
    n: number,
    width: number,
    rows: Vector,
    lanes: number,
    order: number,
    scale: number,
    columns: Vector,
  ): void;
  sparseTimesLanes(
    n: number,
    width: number,
    start: number,
    index: number,
    values: Vector,
    x: Vector,
    columns: Vector,
  ): void;
  substitutePanels(
    panels: Vector,
    bytes: number,
    x: Vector,
    y: Vector | 0,
    width: number,
    complex: boolean,
    transposed: boolean,
  ): void;
}
