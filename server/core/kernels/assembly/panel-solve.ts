// Substitution through the panels of a sparse factorisation. The right sides are stored row by row, so that a front
// fetches each of its rows contiguously. For Aᵀ, L and Uᵀ are exchanged, and so do the indices of rows and columns.
import { Complex, minus, plus, times } from "./complex-view";
import { backwardPair, forwardPair } from "./pair-solve";
import { allocate, mark, release, countOperations, Vector, View } from "./memory";
import {
  addColumns,
  allocateEntries,
  copyEntries,
  createEntryView,
  Indices,
  isWorthPacking,
  Panel,
  read,
  subtractPacked,
  subtractProduct,
  sumProducts,
  write,
} from "./panel";
import { multiplyAdd } from "./vector";

/** Rows `top` to `bottom` of W, from the rows of X that they name. */
function gather<T>(X: View, rowIndices: Indices, W: View, top: i32, bottom: i32): void {
  for (let i = top; i < bottom; i++) copyEntries<T>(W.cols, X.at(rowIndices[i], 0), sizeof<T>(), W.at(i, 0), W.across);
}

function scatter<T>(X: View, rowIndices: Indices, W: View, top: i32, bottom: i32): void {
  for (let i = top; i < bottom; i++) copyEntries<T>(W.cols, W.at(i, 0), W.across, X.at(rowIndices[i], 0), sizeof<T>());
}

/** Columns of a triangle that are substituted one by one, before a product updates the other rows. */
const STRIP = 16;

/** X ← D⁻¹·L⁻¹·X for this panel. */
function forward<T>(panel: Panel, X: View, transposed: bool): void {
  const rowIndices = transposed ? panel.cols : panel.rows;
  const L = transposed ? panel.upper<T>() : panel.lower<T>();
  const W = allocateEntries<T>(panel.size, X.cols);
  gather<T>(X, rowIndices, W, 0, W.rows);
  for (let left = 0; left < L.cols; left += STRIP) {
    const right = min(left + STRIP, L.cols);
    for (let j = 0; j < W.cols; j++) {
      for (let k = left; k + 1 < right; k++)
        addColumns<T>(-1, right - k - 1, 1, L.at(k + 1, k), 0, W.at(k, j), 0, W.at(k + 1, j));
    }
    subtractProduct<T>(L.block(right, left, L.rows - right, right - left), W.rowRange(left, right), W.from(right, 0));
  }
  scatter<T>(X, rowIndices, W, L.cols, W.rows);
  const inverse = panel.inverse<T>();
  for (let k = 0; k < L.cols; k++) {
    const side = v128.any_true(read<T>(inverse.at(k, 0))) ? -1 : v128.any_true(read<T>(inverse.at(k, 2))) ? 1 : 0;
    for (let j = 0; j < W.cols; j++) {
      let value = times(read<T>(inverse.at(k, 1)), read<T>(W.at(k, j)));
      if (side !== 0) value = plus(value, times(read<T>(inverse.at(k, 1 + side)), read<T>(W.at(k + side, j))));
      write<T>(X.at(rowIndices[k], j), value);
    }
  }
}

/** Y ← U⁻¹·X for this panel, where Y already holds the unknowns of later panels. */
function backward<T>(panel: Panel, X: View, Y: View, transposed: bool): void {
  const unknowns = transposed ? panel.rows : panel.cols;
  const Ut = transposed ? panel.lower<T>() : panel.upper<T>();
  const pivots = panel.pivots;
  const W = allocateEntries<T>(panel.size, X.cols);
  gather<T>(X, transposed ? panel.cols : panel.rows, W, 0, pivots);
  gather<T>(Y, unknowns, W, pivots, W.rows);
  let end = W.rows;
  if (isWorthPacking(pivots, W.cols, end - pivots)) {
    subtractPacked<T>(Ut.from(pivots, 0).transposed, W.from(pivots, 0), W.rowRange(0, pivots));
    end = pivots;
  }
  for (let k = pivots - 1; k >= 0; k--) {
    for (let j = 0; j < W.cols; j++) {
      write<T>(W.at(k, j), minus(read<T>(W.at(k, j)), sumProducts<T>(end - k - 1, Ut.at(k + 1, k), W.at(k + 1, j))));
    }
  }
  scatter<T>(Y, unknowns, W, 0, pivots);
}

function substitute<T>(panels: usize, bytes: usize, x: usize, y: usize, width: i32, transposed: bool): void {
  const start = mark();
  // No panel is shorter than the address noted for it.
  const addresses = changetype<Indices>(allocate(bytes / 8));
  let count = 0;
  for (let at = panels; at < panels + bytes; at += usize(changetype<Panel>(at).units) * 16)
    addresses[count++] = i32(at);
  const X = createEntryView<T>(x, width, 0).transposed;
  const Y = createEntryView<T>(y, width, 0).transposed;
  for (let k = 0; k < count; k++) {
    const inner = mark();
    const panel = changetype<Panel>(addresses[y === 0 ? k : count - 1 - k]);
    if (!isVector<T>() && width === LANES) {
      if (y === 0) forwardLanes(panel, x, transposed);
      else backwardLanes(panel, x, y, transposed);
    } else if (!isVector<T>() && width === 2) {
      if (y === 0) forwardPair(panel, x, transposed);
      else backwardPair(panel, x, y, transposed);
    } else if (y === 0) forward<T>(panel, X, transposed);
    else backward<T>(panel, X, Y, transposed);
    release(inner);
  }
  release(start);
  countOperations(f64(bytes / 4) * width);
}

/** Goes through consecutive panels with `width` right sides: forward on x if y is 0, else backward from x into y. */
export function substitutePanels(
  panels: usize,
  bytes: usize,
  x: usize,
  y: usize,
  width: i32,
  complex: bool,
  transposed: bool,
): void {
  if (complex) substitute<Complex>(panels, bytes, x, y, width, transposed);
  else substitute<f64>(panels, bytes, x, y, width, transposed);
}

// Sparse work on eight real columns at once. They are interleaved, so that an index fetches a row in one cache line and
// the sums stay in registers: the fronts of a plane mesh are too small for the blocked product.

export const LANES = 8;
const ROW: usize = 8 * LANES;

function getRowAddress(rows: usize, index: i32): usize {
  return rows + usize(index) * ROW;
}

/** target ← start + factor·Σ weights[k]·(row rowIndices[k]), with the weights `step` bytes apart. */
function combineRows(
  target: usize,
  start: usize,
  factor: f64,
  count: i32,
  weights: usize,
  step: usize,
  rows: usize,
  rowIndices: Indices,
): void {
  let first = f64x2.splat(0);
  let second = first;
  let third = first;
  let fourth = first;
  for (let k = 0; k < count; k++, weights += step) {
    const weight = v128.load64_splat(weights);
    const row = getRowAddress(rows, rowIndices[k]);
    first = multiplyAdd(weight, v128.load(row), first);
    second = multiplyAdd(weight, v128.load(row, 16), second);
    third = multiplyAdd(weight, v128.load(row, 32), third);
    fourth = multiplyAdd(weight, v128.load(row, 48), fourth);
  }
  const factors = f64x2.splat(factor);
  v128.store(target, multiplyAdd(factors, first, v128.load(start)));
  v128.store(target, multiplyAdd(factors, second, v128.load(start, 16)), 16);
  v128.store(target, multiplyAdd(factors, third, v128.load(start, 32)), 32);
  v128.store(target, multiplyAdd(factors, fourth, v128.load(start, 48)), 48);
}

/**
 * Row k of `rows` ← row order[k] of `width` columns that lie end to end, scaled, and padded to `lanes` numbers. With 0 for
 * `order`, rows keep their order and scale.
 */
export function interleave(
  n: i32,
  width: i32,
  columns: Vector,
  order: usize,
  scale: Vector,
  rows: Vector,
  lanes: i32,
): void {
  for (let k = 0; k < n; k++) {
    const source = order ? changetype<Indices>(order)[k] : k;
    const factor = order ? scale[source] : 1;
    for (let j = 0; j < width; j++) rows[k * lanes + j] = factor * columns[source + j * n];
    for (let j = width; j < lanes; j++) rows[k * lanes + j] = 0;
  }
}

/** The way back: row order[k] of the columns ← row k, scaled. */
export function deinterleave(
  n: i32,
  width: i32,
  rows: Vector,
  lanes: i32,
  order: usize,
  scale: Vector,
  columns: Vector,
): void {
  for (let k = 0; k < n; k++) {
    const target = changetype<Indices>(order)[k];
    const factor = scale[target];
    for (let j = 0; j < width; j++) columns[target + j * n] = factor * rows[k * lanes + j];
  }
}

/** The `width` columns ← A·X, for an A of n compressed rows and an interleaved X. */
export function sparseTimesLanes(
  n: i32,
  width: i32,
  start: usize,
  index: usize,
  values: usize,
  x: usize,
  columns: Vector,
): void {
  const starts = changetype<Indices>(start);
  const zeros = memory.data(64, 16);
  const sums = memory.data(64, 16);
  for (let i = 0; i < n; i++) {
    const first = starts[i];
    const rowIndices = changetype<Indices>(index).from(first);
    combineRows(sums, zeros, 1, starts[i + 1] - first, values + 8 * usize(first), 8, x, rowIndices);
    for (let j = 0; j < width; j++) columns[i + j * n] = load<f64>(sums + 8 * j);
  }
  countOperations(16 * f64(starts[n]));
}

/** X ← D⁻¹·L⁻¹·X for this panel. */
function forwardLanes(panel: Panel, x: usize, transposed: bool): void {
  const rowIndices = transposed ? panel.cols : panel.rows;
  const L = transposed ? panel.upper<f64>() : panel.lower<f64>();
  for (let i = 1; i < L.rows; i++) {
    const row = getRowAddress(x, rowIndices[i]);
    combineRows(row, row, -1, min(i, L.cols), L.at(i, 0), L.across, x, rowIndices);
  }
  const inverse = panel.inverse<f64>();
  const zeros = memory.data(64, 16);
  const kept = memory.data(64, 16);
  for (let k = 0; k < L.cols; k++) {
    const row = getRowAddress(x, rowIndices[k]);
    if (load<f64>(inverse.at(k, 2)) === 0) {
      combineRows(row, zeros, 1, 1, inverse.at(k, 1), 8, x, rowIndices.from(k));
      continue;
    }
    combineRows(kept, zeros, 1, 2, inverse.at(k, 1), 8, x, rowIndices.from(k));
    combineRows(getRowAddress(x, rowIndices[k + 1]), zeros, 1, 2, inverse.at(k + 1, 0), 8, x, rowIndices.from(k));
    memory.copy(row, kept, ROW);
    k++;
  }
}

/** Y ← U⁻¹·X for this panel, where Y already holds the unknowns of later panels. */
function backwardLanes(panel: Panel, x: usize, y: usize, transposed: bool): void {
  const rowIndices = transposed ? panel.cols : panel.rows;
  const unknowns = transposed ? panel.rows : panel.cols;
  const Ut = transposed ? panel.lower<f64>() : panel.upper<f64>();
  for (let k = panel.pivots - 1; k >= 0; k--) {
    const later = unknowns.from(k + 1);
    combineRows(
      getRowAddress(y, unknowns[k]),
      getRowAddress(x, rowIndices[k]),
      -1,
      Ut.rows - k - 1,
      Ut.at(k + 1, k),
      8,
      y,
      later,
    );
  }
}
