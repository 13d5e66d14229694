// Conversions between second-order mechanical models and their first-order form.
import { negate } from "../algebra/arithmetic";
import { concatenate } from "../algebra/indexing";
import { SsmError } from "../base/errors";
import { formatCount, formatSize } from "../base/format";
import { hstack, vstack } from "../dense/blocks";
import { Matrix } from "../dense/matrix";
import { sparseSelect } from "../sparse/blocks";
import { createIndexRange, removeStoredZeros, toSparse, type SparseMatrix } from "../sparse/sparse-matrix";
import { getMassMatrix, joinDiagonalBlocks, StateSpace, zerosLike, type StateMatrix } from "./state-space";

/** M·q'' + D·q' + K·q = B·u, y = C·q + Cv·q' */
export interface SecondOrderMatrices {
  readonly M: StateMatrix;
  /** No damping when absent. */
  readonly D?: StateMatrix;
  readonly K: StateMatrix;
  readonly B: Matrix;
  readonly C?: Matrix;
  readonly Cv?: Matrix;
}

function checkFitting({ M, D, K, B, C, Cv }: SecondOrderMatrices): void {
  const n = M.rows;
  const throwArgumentError = (name: string, need: string, matrix: StateMatrix): never => {
    throw new SsmError("shape", `${name} must ${need}, but is ${formatSize(matrix)}`, name);
  };
  if (M.cols !== n) throwArgumentError("M", "be square", M);
  for (const [name, matrix] of Object.entries({ D, K }))
    if (matrix && (matrix.rows !== n || matrix.cols !== n)) throwArgumentError(name, `be ${n}×${n} like M`, matrix);
  if (B.rows !== n || B.cols === 0) throwArgumentError("B", `have ${formatCount(n, "row")}, one per coordinate`, B);
  for (const [name, matrix] of Object.entries({ C, Cv }))
    if (matrix && matrix.cols !== n)
      throwArgumentError(name, `have ${formatCount(n, "column")}, one per coordinate`, matrix);
  if (C && Cv && C.rows !== Cv.rows) throwArgumentError("Cv", `be ${formatSize(C)} like C`, Cv);
}

/** With the states [q; q'] and E = [I 0; 0 M]. It is sparse if any of M, D and K is. */
export function fromSecondOrder(structure: SecondOrderMatrices): StateSpace {
  checkFitting(structure);
  const { B, C, Cv } = structure;
  const outputs = (C ?? Cv)?.rows;
  if (!outputs) throw new SsmError("shape", "a system needs an output; give C, Cv or both", "C");
  const sparse = [structure.M, structure.D, structure.K].some((matrix) => matrix?.kind === "sparse");
  const stored = (matrix: StateMatrix): StateMatrix => (sparse ? toSparse(matrix) : matrix);
  const [M, K] = [stored(structure.M), stored(structure.K)];
  const [zero, identity, unseen] = [zerosLike(M, M.rows), getMassMatrix({ A: M }), new Matrix(outputs, M.rows)];
  const A = concatenate([
    [zero, identity],
    [negate(K), negate(stored(structure.D ?? zero))],
  ]) as StateMatrix;
  return new StateSpace({
    A,
    B: vstack(new Matrix(B.rows, B.cols), B),
    C: hstack(C ?? unseen, Cv ?? unseen),
    E: joinDiagonalBlocks([identity, M]),
  });
}

// Recognises a structure in first-order form: [I 0; 0 M]·x' = [0 I; −K −D]·x.

export type StructureMatrices = Readonly<Record<"M" | "D" | "K", SparseMatrix>>;

function isIdentity(M: SparseMatrix): boolean {
  const { nonzeros, columnStart, rowIndex, re, im } = removeStoredZeros(M);
  return (
    !im &&
    nonzeros === M.cols &&
    createIndexRange(M.cols).every((k) => columnStart[k] === k && rowIndex[k] === k && re[k] === 1)
  );
}

/** The mass, damping and stiffness matrices of (`A`, `E`), or `undefined` if the pencil lacks that structure. */
export function extractSecondOrderMatrices(A: SparseMatrix, E: SparseMatrix): StructureMatrices | undefined {
  const half = A.rows / 2;
  if (!Number.isInteger(half)) return undefined;
  const [top, bottom] = [createIndexRange(A.rows).slice(0, half), createIndexRange(A.rows).slice(half)];
  const isZero = (M: SparseMatrix): boolean => removeStoredZeros(M).nonzeros === 0;
  const shaped =
    [sparseSelect(A, top, top), sparseSelect(E, top, bottom), sparseSelect(E, bottom, top)].every(isZero) &&
    [sparseSelect(A, top, bottom), sparseSelect(E, top, top)].every(isIdentity);
  if (!shaped) return undefined;
  const [K, D] = [top, bottom].map((cols) => negate(sparseSelect(A, bottom, cols)) as SparseMatrix);
  return { M: sparseSelect(E, bottom, bottom), D, K };
}
