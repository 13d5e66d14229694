// Reduction to Hessenberg form by panels (Quintana-Ortí and van de Geijn, "Improving the performance of reduction to
// Hessenberg form").
import {
  applyPanel,
  expandReflectors,
  extendPanelFactor,
  makeReflector,
  PANEL,
  reflectColumns,
  reflectRows,
} from "./householder";
import {
  clearBelow,
  column,
  copyDiagonal,
  mark,
  release,
  copyRow,
  setIdentity,
  Vector,
  vector,
  View,
  zeros,
} from "./memory";
import { addProduct, addTimesVector, addTransposeTimesVector, product } from "./product";
import { findMaxAbs, scale } from "./vector";

/** With fewer columns left, panels cost more than they save. */
const MIN_BLOCKED = 64;

/** Brings column j of a panel up to date: x ← Qᵀ·(x − Y·Vᵀ·eⱼ), where V, T and Y hold the j reflectors so far. */
function updatePanelColumn(x: Vector, V: View, T: View, Y: View): void {
  const j = V.cols;
  const overlaps = vector(j);
  const weights = vector(j);
  addTimesVector(-1, Y, copyRow(V, j - 1), x);
  addTransposeTimesVector(1, V, x, overlaps);
  addTransposeTimesVector(1, T, overlaps, weights);
  addTimesVector(-1, V, weights, x);
}

/** Reduces the PANEL columns from k. The rest of A waits: with Q = I − V·T·Vᵀ, A·Q is A − Y·Vᵀ. */
function reducePanel(A: View, k: i32, taus: Vector, updatesAllRows: bool): void {
  const start = mark();
  const lower = A.from(k + 1, k);
  const m = lower.rows;
  const V = zeros(m, PANEL);
  const Y = zeros(m, PANEL);
  const T = zeros(PANEL, PANEL);
  for (let j = 0; j < PANEL; j++) {
    const x = column(lower, 0, j);
    if (j > 0) updatePanelColumn(x, V.columnRange(0, j), T.square(0, j), Y.columnRange(0, j));
    const tau = makeReflector(m - j, x.from(j));
    taus[j] = tau;
    if (tau === 0) continue;
    const v = column(V, j, j);
    for (let i = 0; i < m - j; i++) v[i] = i === 0 ? 1 : x[j + i];
    const y = column(Y, 0, j);
    const overlaps = vector(j);
    addTimesVector(1, lower.from(0, j + 1), v, y);
    addTransposeTimesVector(1, V.block(j, 0, m - j, j), v, overlaps);
    addTimesVector(-1, Y.columnRange(0, j), overlaps, y);
    scale(m, tau, y);
    extendPanelFactor(T, j, tau, overlaps);
  }
  if (findMaxAbs(PANEL, taus) > 0) {
    const upper = A.block(0, k + 1, updatesAllRows ? k + 1 : 0, m);
    addProduct(-1, product(product(upper, V), T), V.transposed, upper);
    addProduct(-1, Y, V.from(PANEL - 1, 0).transposed, lower.from(0, PANEL));
    applyPanel(V, T, lower.from(0, PANEL), true);
  }
  release(start);
}

/** Leaves the reflectors below the subdiagonal, and returns their τ. Unless `updatesAllRows`, what lies above it is wrong. */
function reduceColumns(A: View, updatesAllRows: bool): Vector {
  const n = A.rows;
  const taus = vector(n);
  let k = 0;
  for (; n - k > MIN_BLOCKED; k += PANEL) reducePanel(A, k, taus.from(k), updatesAllRows);
  for (; k < n - 2; k++) {
    const v = column(A, k + 1, k);
    taus[k] = makeReflector(n - k - 1, v);
    reflectColumns(v, taus[k], A.from(0, k + 1));
    reflectRows(v, taus[k], A.from(k + 1, k + 1));
  }
  return taus;
}

/** The subdiagonal of the Hessenberg form of A, which is overwritten. */
export function findSubdiagonal(A: View): Vector {
  reduceColumns(A, false);
  return copyDiagonal(A.from(1, 0));
}

/** A ← Qᵀ·A·Q, upper Hessenberg. Q is filled in unless it has no rows; its first column is e₁. */
export function reduceToHessenberg(A: View, Q: View): void {
  const start = mark();
  const n = A.rows;
  const taus = reduceColumns(A, true);
  setIdentity(Q);
  if (Q.rows > 2) expandReflectors(A.block(1, 0, n - 1, n - 2), taus, Q.from(1, 1));
  clearBelow(A, 1);
  release(start);
}
