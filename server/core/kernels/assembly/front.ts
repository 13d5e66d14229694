// Eliminates what can safely be eliminated from one dense front F. Only its first `ready` rows and columns are fully
// summed, so only those may be pivots, and a pivot must not be much smaller than anything in its column. Those that
// fail are left for the parent front (Duff and Reid, "The multifrontal solution of indefinite sparse symmetric linear
// equations").
//
// Updates of F are deferred until a block of pivots makes a product worth while. Meanwhile the true front is F − L·Wᵀ
// over that block, with Wᵀ = D·U. A candidate column is formed from this on the side, so rejecting it costs nothing more.
import { complex, Complex, minus, complexQuotient, real, scaleByReal, times } from "./complex-view";
import { allocate, countOperations, View } from "./memory";
import {
  addColumns,
  copyEntries,
  createEntryView,
  exchangeRows,
  Indices,
  Panel,
  getPanelBytes,
  read,
  loadMagnitude,
  getMagnitude,
  subtractLowerProduct,
  subtractProduct,
  write,
} from "./panel";
import { EPSILON } from "./vector";

/** The minimum magnitude of a pivot relative to its column, which bounds the entries of L by 1 / THRESHOLD. */
const THRESHOLD: f64 = 0.05;
/** Each column of the scaled matrix began with an entry near 1, so what is no larger than this is rounding. */
const NOISE: f64 = 2 * EPSILON;
const BLOCK = 48;

/** What the pivots tell of the whole matrix, by column: each one's row, and its factor of the determinant. */
@unmanaged
export class PivotLog {
  rows: Indices;
  values: usize;
}

@unmanaged
class Front {
  F: View;
  L: View;
  /** Has one spare column, the last. */
  W: View;
  inverse: View;
  panel: Panel;
  log: PivotLog;
  /** Pivots taken, and how many of them F has been updated for. */
  pivotCount: i32;
  appliedCount: i32;
}

/** A panel with scratch space. Its indices are for the caller to fill in. */
export function allocatePanel<T>(size: i32, ready: i32, symmetric: bool): Panel {
  const panel = changetype<Panel>(allocate(getPanelBytes<T>(size, ready, symmetric, 2 * ready + 1)));
  panel.emptyColumn = -1;
  panel.size = size;
  panel.ready = panel.pivots = ready;
  panel.symmetric = symmetric;
  return panel;
}

/** Puts the true column `col`, from row `pivotCount` down, in column `target` of W. */
function formColumn<T>(front: Front, col: i32, target: i32): void {
  const F = front.F;
  const W = front.W;
  const top = front.pivotCount;
  const stored = front.panel.symmetric ? col : top;
  copyEntries<T>(stored - top, F.at(col, top), F.across, W.at(top, target), sizeof<T>());
  copyEntries<T>(F.rows - stored, F.at(stored, col), sizeof<T>(), W.at(stored, target), sizeof<T>());
  const first = front.appliedCount;
  addColumns<T>(
    -1,
    F.rows - top,
    top - first,
    front.L.at(top, first),
    W.across,
    W.at(col, first),
    W.across,
    W.at(top, target),
  );
}

/** Puts the true row `row` in column `pivotCount` of W. */
function formRow<T>(front: Front, row: i32): void {
  const F = front.F;
  const W = front.W;
  const top = front.pivotCount;
  const first = front.appliedCount;
  copyEntries<T>(F.cols - top, F.at(row, top), F.across, W.at(top, top), sizeof<T>());
  addColumns<T>(
    -1,
    F.cols - top,
    top - first,
    W.at(top, first),
    W.across,
    front.L.at(row, first),
    W.across,
    W.at(top, top),
  );
}

/** The largest size in column `col` of W, from row `pivotCount` down, leaving out two rows. */
function findMaxOffPivot<T>(front: Front, col: i32, skipped: i32, alsoSkipped: i32): f64 {
  let largest: f64 = 0;
  for (let i = front.pivotCount, rows = front.W.rows, at = front.W.at(i, col); i < rows; i++, at += sizeof<T>()) {
    const size = loadMagnitude<T>(at);
    if (size > largest && i !== skipped && i !== alsoSkipped) largest = size;
  }
  return largest;
}

/** The ready row with the largest entry in column `col` of W, leaving out one; −1 if all those are zero. */
function findBestPivotRow<T>(front: Front, col: i32, skipped: i32): i32 {
  let best = -1;
  let largest: f64 = 0;
  for (let i = front.pivotCount; i < front.panel.ready; i++) {
    const size = loadMagnitude<T>(front.W.at(i, col));
    if (i === skipped || !(size > largest)) continue;
    best = i;
    largest = size;
  }
  return best;
}

/** Also notes a column with nothing left in it. */
function isStablePivot<T>(front: Front, col: i32, row: i32, columnIndex: i32): bool {
  const size = loadMagnitude<T>(front.W.at(row, col));
  const others = findMaxOffPivot<T>(front, col, row, row);
  if (size <= NOISE && others <= NOISE) front.panel.emptyColumn = columnIndex;
  return size >= THRESHOLD * others;
}

function logPivot(front: Front, k: i32, value: Complex): void {
  const col = front.panel.cols[k];
  front.log.rows[col] = front.panel.rows[k];
  v128.store(front.log.values + usize(col) * 16, value);
}

/** Column `col` of `target`, below row `top`, becomes `depth` columns of W from `source` times the entries at `weights`. */
function setBelow<T>(front: Front, target: View, top: i32, col: i32, source: i32, depth: i32, weights: usize): void {
  const rows = target.rows - top - 1;
  memory.fill(target.at(top + 1, col), 0, usize(rows) * sizeof<T>());
  addColumns<T>(
    1,
    rows,
    depth,
    front.W.at(top + 1, source),
    front.W.across,
    weights,
    sizeof<T>(),
    target.at(top + 1, col),
  );
}

/** Takes the pivot that is now in row `pivotCount` of column `source` of W. */
function acceptSingle<T>(front: Front, source: i32): void {
  const k = front.pivotCount++;
  const pivot = read<T>(front.W.at(k, source));
  write<T>(front.inverse.at(k, 1), complexQuotient(complex(1, 0), pivot));
  setBelow<T>(front, front.L, k, k, source, 1, front.inverse.at(k, 1));
  logPivot(front, k, pivot);
}

function tryGeneralPivot<T>(front: Front, col: i32): bool {
  const F = front.F;
  const panel = front.panel;
  const k = front.pivotCount;
  const spare = panel.ready;
  formColumn<T>(front, col, spare);
  // The ordering counted on the diagonal, so another row is second choice.
  let row = col;
  if (!isStablePivot<T>(front, spare, row, panel.cols[col])) {
    row = findBestPivotRow<T>(front, spare, col);
    if (row < 0 || !isStablePivot<T>(front, spare, row, panel.cols[col])) return false;
  }
  formRow<T>(front, row);
  // F's pivot row and column are spent, so the displaced ones simply overwrite them.
  if (row !== k) {
    copyEntries<T>(F.cols - k, F.at(k, k), F.across, F.at(row, k), F.across);
    exchangeRows<T>(front.L, k, row, k);
    exchangeRows<T>(front.W.from(0, spare), k, row, 1);
    panel.rows.exchange(k, row);
  }
  if (col !== k) {
    copyEntries<T>(F.rows - k, F.at(k, k), sizeof<T>(), F.at(k, col), sizeof<T>());
    exchangeRows<T>(front.W, k, col, k + 1);
    panel.cols.exchange(k, col);
  }
  acceptSingle<T>(front, spare);
  return true;
}

/** Brings a pivot from index `from` up to index `to`, in a front of which the lower triangle is stored. */
function moveUp<T>(front: Front, from: i32, to: i32): void {
  if (from === to) return;
  const F = front.F;
  store<T>(F.at(from, from), load<T>(F.at(to, to)));
  copyEntries<T>(from - to - 1, F.at(to + 1, to), sizeof<T>(), F.at(from, to + 1), F.across);
  copyEntries<T>(F.rows - from - 1, F.at(from + 1, to), sizeof<T>(), F.at(from + 1, from), sizeof<T>());
  exchangeRows<T>(front.L, from, to, front.pivotCount);
  exchangeRows<T>(front.W, from, to, front.pivotCount + 2);
  front.panel.rows.exchange(from, to);
}

/** Takes the 2×2 pivot [a b; b c] that is now at `pivotCount` in W. */
function acceptPair<T>(front: Front, a: Complex, b: Complex, c: Complex, determinant: Complex): void {
  const k = front.pivotCount;
  const inverse = front.inverse;
  const coupling = complexQuotient(scaleByReal(b, -1), determinant);
  write<T>(inverse.at(k, 1), complexQuotient(c, determinant));
  write<T>(inverse.at(k, 2), coupling);
  write<T>(inverse.at(k + 1, 0), coupling);
  write<T>(inverse.at(k + 1, 1), complexQuotient(a, determinant));
  setBelow<T>(front, front.L, k + 1, k, k, 2, inverse.at(k, 1));
  setBelow<T>(front, front.L, k + 1, k + 1, k, 2, inverse.at(k + 1, 0));
  write<T>(front.L.at(k + 1, k), complex(0, 0));
  // Split so that, for a real matrix, the two factors have the signs of the pivot's eigenvalues.
  const sign: f64 = real(a) + real(c) < 0 ? -1 : 1;
  logPivot(front, k, complex(sign, 0));
  logPivot(front, k + 1, scaleByReal(determinant, sign));
  front.pivotCount += 2;
}

function trySymmetricPivot<T>(front: Front, col: i32): bool {
  const W = front.W;
  const k = front.pivotCount;
  formColumn<T>(front, col, k);
  if (isStablePivot<T>(front, k, col, front.panel.cols[col])) {
    moveUp<T>(front, col, k);
    acceptSingle<T>(front, k);
    return true;
  }
  const partner = findBestPivotRow<T>(front, k, col);
  if (partner < 0) return false;
  formColumn<T>(front, partner, k + 1);
  const a = read<T>(W.at(col, k));
  const b = read<T>(W.at(partner, k));
  const c = read<T>(W.at(partner, k + 1));
  const determinant = minus(times(a, c), times(b, b));
  const first = findMaxOffPivot<T>(front, k, col, partner);
  const second = findMaxOffPivot<T>(front, k + 1, col, partner);
  const growth = max(
    getMagnitude(c) * first + getMagnitude(b) * second,
    getMagnitude(b) * first + getMagnitude(a) * second,
  );
  // A determinant lost to cancellation means that c is large, and will do as a pivot alone.
  if (!(getMagnitude(determinant) > max(THRESHOLD * growth, (getMagnitude(b) * getMagnitude(b)) / 4))) return false;
  moveUp<T>(front, col, k);
  moveUp<T>(front, partner === k ? col : partner, k + 1);
  acceptPair<T>(front, a, b, c, determinant);
  return true;
}

function applyUpdates<T>(front: Front): void {
  const rest = front.F.rows - front.pivotCount;
  const depth = front.pivotCount - front.appliedCount;
  const L = front.L.block(front.pivotCount, front.appliedCount, rest, depth);
  const Wt = front.W.block(front.pivotCount, front.appliedCount, rest, depth).transposed;
  if (front.panel.symmetric) subtractLowerProduct<T>(L, Wt, front.F.from(front.pivotCount, front.pivotCount));
  else subtractProduct<T>(L, Wt, front.F.from(front.pivotCount, front.pivotCount));
  front.appliedCount = front.pivotCount;
}

/** Turns W into Uᵀ, directly behind the columns of L that were used. */
function finishPanel<T>(front: Front): void {
  const panel = front.panel;
  panel.pivots = front.pivotCount;
  const bytes = getPanelBytes<T>(
    panel.size,
    panel.ready,
    panel.symmetric,
    panel.symmetric ? front.pivotCount : 2 * front.pivotCount,
  );
  panel.units = i32((bytes + 15) >> 4);
  if (panel.symmetric) return;
  const U = panel.upper<T>();
  for (let k = 0; k < front.pivotCount; k++) {
    const weight = read<T>(front.inverse.at(k, 1));
    for (let i = k + 1; i < U.rows; i++) write<T>(U.at(i, k), times(read<T>(front.W.at(i, k)), weight));
  }
}

/** Fills the panel, and leaves the Schur complement in the rows and columns of F after its pivots. */
export function eliminate<T>(F: View, panel: Panel, log: PivotLog): void {
  const front = changetype<Front>(allocate(offsetof<Front>()));
  front.F = F;
  front.L = panel.lower<T>();
  front.W = createEntryView<T>(front.L.at(0, panel.ready), panel.size, panel.ready + 1);
  front.inverse = panel.inverse<T>();
  front.panel = panel;
  front.log = log;
  front.pivotCount = front.appliedCount = 0;
  memory.fill(front.inverse.data, 0, 3 * panel.ready * sizeof<T>());
  // Candidates are tried in a circle, until all that remain have failed since the last success.
  for (let col = 0, failures = 0; failures < panel.ready - front.pivotCount && panel.emptyColumn < 0;) {
    const taken = panel.symmetric ? trySymmetricPivot<T>(front, col) : tryGeneralPivot<T>(front, col);
    failures = taken ? 0 : failures + 1;
    col = col + 1 < panel.ready ? max(col + 1, front.pivotCount) : front.pivotCount;
    if (front.pivotCount - front.appliedCount >= BLOCK) applyUpdates<T>(front);
    countOperations(f64(panel.size) * BLOCK);
  }
  applyUpdates<T>(front);
  finishPanel<T>(front);
}
