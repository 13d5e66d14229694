// The D and G scalings of a matrix as the variables of linear matrix inequalities.
import { vstack } from "../../dense/blocks";
import { complexCholesky } from "../../dense/cholesky";
import { complexLu } from "../../dense/complex-lu";
import { adjoint } from "../../dense/entrywise";
import { ComplexMatrix, createComplexIdentity, Matrix } from "../../dense/matrix";
import { multiplyComplex } from "../../dense/product";
import { Lmi, type LmiTerm, type SlackProblem } from "./lmi";
import { createBlockScalings, type Scalings } from "./scalings";
import { getStructureSize, type BlockStructure } from "./structure";

/** The terms of a Hermitian matrix of `size`, with one variable for each degree of freedom from `firstVariable` on. */
function listHermitianTerms(size: number, firstVariable: number): LmiTerm[] {
  return Array.from({ length: size * size }, (_, index): LmiTerm[] => {
    const [variable, row, col] = [firstVariable + index, index % size, Math.floor(index / size)];
    const [re, im] = row > col ? [0, 1] : [1, 0];
    const term = { variable, row, col, re, im };
    return row === col ? [term] : [term, { variable, row: col, col: row, re, im: -im }];
  }).flat();
}

/** `terms` times re + j·im, moved down by `top` and right by `left`. */
const transformTerms = (terms: readonly LmiTerm[], top: number, left: number, re: number, im = 0): LmiTerm[] =>
  terms.map((term) => ({
    variable: term.variable,
    row: top + term.row,
    col: left + term.col,
    re: re * term.re - im * term.im,
    im: re * term.im + im * term.re,
  }));

const listIdentityTerms = (size: number, variable: number): LmiTerm[] =>
  Array.from({ length: size }, (_, k) => ({ variable, row: k, col: k, re: 1, im: 0 }));

function sumTerms(terms: readonly LmiTerm[], x: Float64Array, rows: number, cols: number): ComplexMatrix {
  const sum = ComplexMatrix.zeros(rows, cols);
  for (const { variable, row, col, re, im } of terms) {
    sum.re.data[row + col * rows] += x[variable] * re;
    sum.im.data[row + col * rows] += x[variable] * im;
  }
  return sum;
}

/** slack·I + D − Nᴴ·D·N − j(G·N − Nᴴ·Gᴴ) ≻ 0 with −maxG·D ≺ G ≺ maxG·D, for any N of one structure. */
export class ScalingLmi {
  /** The variables of D = I and G = 0. It is also the normal that fixes the trace of D. */
  private readonly identity: Float64Array;
  /** D on the rows and on the columns of N, and G. */
  private readonly terms: Record<"byRow" | "byColumn" | "G", LmiTerm[]> = { byRow: [], byColumn: [], G: [] };
  private readonly mainTerms: readonly LmiTerm[];
  private readonly bounds: Lmi[] = [];
  private readonly size: { rows: number; cols: number };

  constructor(
    private readonly structure: BlockStructure,
    maxG: number,
  ) {
    const { byRow, byColumn, G } = this.terms;
    let variableCount = 1;
    for (const { type, rowStart, rowCount, columnStart, columnCount } of structure) {
      const size = type === "full" ? 1 : rowCount;
      const d = listHermitianTerms(size, variableCount);
      const repeat = (count: number): LmiTerm[] => (type === "full" ? listIdentityTerms(count, variableCount) : d);
      byRow.push(...transformTerms(repeat(rowCount), rowStart, rowStart, 1));
      byColumn.push(...transformTerms(repeat(columnCount), columnStart, columnStart, 1));
      variableCount += size * size;
      const g = type === "real" ? listHermitianTerms(size, variableCount) : [];
      G.push(...transformTerms(g, columnStart, rowStart, 1));
      for (const sign of type === "real" ? [-1, 1] : [0])
        this.bounds.push(new Lmi(createComplexIdentity(size), [...d, ...transformTerms(g, 0, 0, sign / maxG)]));
      if (type === "real") variableCount += size * size;
    }
    this.identity = new Float64Array(variableCount);
    for (const { variable, row, col } of byColumn) if (row === col) this.identity[variable] = 1;
    this.size = getStructureSize(structure);
    const { cols } = this.size;
    const adjointG = G.map(({ variable, row, col, re, im }) => ({ variable, row: col, col: row, re, im: -im }));
    this.mainTerms = [
      ...listIdentityTerms(cols, 0),
      ...byColumn,
      ...transformTerms(byRow, cols, cols, -1),
      ...transformTerms(G, 0, cols, 0, -1),
      ...transformTerms(adjointG, cols, 0, 0, 1),
    ];
  }

  createProblem(N: ComplexMatrix): SlackProblem {
    const T = new ComplexMatrix(vstack(Matrix.identity(N.cols), N.re), vstack(new Matrix(N.cols, N.cols), N.im));
    return { inequalities: [new Lmi(T, this.mainTerms), ...this.bounds], normal: this.identity };
  }

  /** The variables for this `slack`, D = I and `G`. */
  toVariables(slack: number, G?: ComplexMatrix): Float64Array {
    const x = this.identity.with(0, slack);
    for (const { variable, row, col, re, im } of G ? this.terms.G : [])
      x[variable] = re * (G?.re.get(row, col) ?? 0) + im * (G?.im.get(row, col) ?? 0);
    return x;
  }

  /** The scalings at `x`, or undefined if rounding has left D indefinite. */
  toScalings(x: Float64Array): Scalings | undefined {
    const { structure, terms } = this;
    if (x.length === structure.length + 1) return createBlockScalings(structure, x.subarray(1).map(Math.sqrt));
    const { rows, cols } = this.size;
    const left = complexCholesky(sumTerms(terms.byRow, x, rows, rows));
    const right = complexCholesky(sumTerms(terms.byColumn, x, cols, cols));
    if (!left || !right) return undefined;
    const invert = (R: ComplexMatrix): ComplexMatrix => complexLu(R).solve(createComplexIdentity(R.rows));
    const inverseRight = invert(right);
    if (terms.G.length === 0) return { left, inverseRight };
    const G = multiplyComplex(adjoint(inverseRight), multiplyComplex(sumTerms(terms.G, x, cols, rows), invert(left)));
    return { left, inverseRight, G };
  }
}
