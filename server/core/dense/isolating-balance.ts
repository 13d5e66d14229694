// Balancing as LAPACK does it before it computes eigenvalues, which decides their order in MATLAB.
import { countOperations } from "../base/execution-context";
import { balanceMatrix, getPrincipalSubmatrix } from "./balance";
import { Matrix } from "./matrix";

/** The order that moves rows without off-diagonal entries to the end, then such columns to the front. */
function isolateEigenvalues(A: Matrix): { order: number[]; start: number; end: number } {
  const order = Array.from({ length: A.rows }, (_, index) => index);
  let [start, end] = [0, A.rows];
  const isIsolated = (index: number, isRow: boolean): boolean => {
    for (let other = start; other < end; other++) {
      const [row, column] = isRow ? [index, other] : [other, index];
      if (other !== index && A.get(order[row], order[column]) !== 0) return false;
    }
    return true;
  };
  const swap = (first: number, second: number): void => {
    countOperations(A.data.length);
    [order[first], order[second]] = [order[second], order[first]];
  };
  for (let index = end - 1; index >= 0; index--) {
    if (!isIsolated(index, true)) continue;
    swap(index, --end);
    index = end;
  }
  for (let index = start; index < end; index++) {
    if (!isIsolated(index, false)) continue;
    swap(index, start++);
    index = start - 1;
  }
  return { order, start, end };
}

/** B = T⁻¹·A·T, where T is a permutation scaled by powers of two. `A` must be square and finite. */
export function permuteAndBalance(A: Matrix): { T: Matrix; B: Matrix } {
  const { order, start, end } = isolateEigenvalues(A);
  const scaling = new Float64Array(A.rows).fill(1);
  if (end > start) scaling.set(balanceMatrix(getPrincipalSubmatrix(A, order.slice(start, end))).scaling, start);
  return {
    T: Matrix.build(A.rows, A.rows, (i, j) => (i === order[j] ? scaling[j] : 0)),
    B: Matrix.build(A.rows, A.rows, (i, j) => (A.get(order[i], order[j]) * scaling[j]) / scaling[i]),
  };
}
