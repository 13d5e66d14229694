// Substitution through a real panel for two right sides, whose rows are one SIMD value each. Four columns of the panel
// are taken together, so that each row is fetched a quarter as often and four sums are independent.
import { Indices, Panel } from "./panel";
import { multiplyAdd } from "./vector";

function loadRow(rows: usize, indices: Indices, k: i32): v128 {
  return v128.load(rows + (usize(indices[k]) << 4));
}

function storeRow(rows: usize, indices: Indices, k: i32, value: v128): void {
  v128.store(rows + (usize(indices[k]) << 4), value);
}

/** sum + (the entry at `at`)·row */
function addMultipleOfRow(sum: v128, at: usize, row: v128): v128 {
  return multiplyAdd(v128.load64_splat(at), row, sum);
}

/** X ← D⁻¹·L⁻¹·X for this panel. */
export function forwardPair(panel: Panel, x: usize, transposed: bool): void {
  const indices = transposed ? panel.cols : panel.rows;
  const L = transposed ? panel.upper<f64>() : panel.lower<f64>();
  const size = L.rows;
  const pivots = L.cols;
  const across = usize(L.across);
  for (let left = 0; left < pivots; left += 4) {
    const isFullStrip = left + 4 <= pivots;
    const end = isFullStrip ? left + 4 : size;
    for (let k = left; k < min(left + 4, pivots); k++) {
      const row = f64x2.neg(loadRow(x, indices, k));
      for (let i = k + 1, at = L.at(i, k); i < end; i++, at += 8)
        storeRow(x, indices, i, addMultipleOfRow(loadRow(x, indices, i), at, row));
    }
    if (!isFullStrip) break;
    const row0 = f64x2.neg(loadRow(x, indices, left));
    const row1 = f64x2.neg(loadRow(x, indices, left + 1));
    const row2 = f64x2.neg(loadRow(x, indices, left + 2));
    const row3 = f64x2.neg(loadRow(x, indices, left + 3));
    for (let i = end, at = L.at(i, left); i < size; i++, at += 8) {
      const half = addMultipleOfRow(addMultipleOfRow(loadRow(x, indices, i), at, row0), at + across, row1);
      storeRow(x, indices, i, addMultipleOfRow(addMultipleOfRow(half, at + 2 * across, row2), at + 3 * across, row3));
    }
  }
  const inverse = panel.inverse<f64>();
  const zero = f64x2.splat(0);
  for (let k = 0; k < pivots; k++) {
    const row = loadRow(x, indices, k);
    const scaled = addMultipleOfRow(zero, inverse.at(k, 1), row);
    if (inverse.get(k, 2) === 0) {
      storeRow(x, indices, k, scaled);
      continue;
    }
    const next = loadRow(x, indices, k + 1);
    storeRow(x, indices, k, addMultipleOfRow(scaled, inverse.at(k, 2), next));
    k++;
    storeRow(x, indices, k, addMultipleOfRow(addMultipleOfRow(zero, inverse.at(k, 0), row), inverse.at(k, 1), next));
  }
}

/** Y ← U⁻¹·X for this panel, where Y already holds the unknowns of later panels. */
export function backwardPair(panel: Panel, x: usize, y: usize, transposed: bool): void {
  const indices = transposed ? panel.cols : panel.rows;
  const unknowns = transposed ? panel.rows : panel.cols;
  const Ut = transposed ? panel.lower<f64>() : panel.upper<f64>();
  const size = Ut.rows;
  const across = usize(Ut.across);
  const sums = memory.data(64, 16);
  for (let right = panel.pivots; right > 0; right -= 4) {
    const left = max(0, right - 4);
    const end = right >= 4 ? right : size;
    let sum0 = f64x2.splat(0);
    let sum1 = sum0;
    let sum2 = sum0;
    let sum3 = sum0;
    for (let i = end, at = Ut.at(i, left); i < size; i++, at += 8) {
      const row = loadRow(y, unknowns, i);
      sum0 = addMultipleOfRow(sum0, at, row);
      sum1 = addMultipleOfRow(sum1, at + across, row);
      sum2 = addMultipleOfRow(sum2, at + 2 * across, row);
      sum3 = addMultipleOfRow(sum3, at + 3 * across, row);
    }
    v128.store(sums, sum0);
    v128.store(sums, sum1, 16);
    v128.store(sums, sum2, 32);
    v128.store(sums, sum3, 48);
    for (let k = right - 1; k >= left; k--) {
      let sum = v128.load(sums + 16 * usize(k - left));
      for (let i = k + 1, at = Ut.at(i, k); i < end; i++, at += 8)
        sum = addMultipleOfRow(sum, at, loadRow(y, unknowns, i));
      storeRow(y, unknowns, k, f64x2.sub(loadRow(x, indices, k), sum));
    }
  }
}
