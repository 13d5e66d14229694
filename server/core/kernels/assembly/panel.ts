// The storage of sparse factor panels, and the real or complex loops over their entries.
import { complex, Complex, imaginary, real } from "./complex-view";
import { allocate, mark, release, Vector, View, view } from "./memory";
import { addProduct, getSplitIndex } from "./product";
import { dot, multiplyAdd } from "./vector";

/**
 * One front's part of the factors L·D·U, where L and U have unit diagonals. Its parts follow the fields, and it holds
 * no address, so JavaScript can keep it anywhere. sparse/direct/elimination.ts reads the first two fields.
 */
@unmanaged
export class Panel {
  /** Its length, in units of 16 bytes. */
  units: i32;
  /** A column found to be zero but for rounding, which ends the factorisation; else −1. */
  emptyColumn: i32;
  /** Rows of the front; how many of them were ready to be pivots; how many became pivots. */
  size: i32;
  ready: i32;
  pivots: i32;
  symmetric: bool;

  /** Which row and column of the whole matrix each of the front's is. */
  @inline get rows(): Indices {
    return changetype<Indices>(changetype<usize>(this) + HEADER);
  }

  @inline get cols(): Indices {
    return this.symmetric ? this.rows : this.rows.from(this.size);
  }

  /** Row k holds the entries (k, k − 1), (k, k) and (k, k + 1) of D⁻¹, of which the outer ones mark a 2×2 pivot. */
  @inline inverse<T>(): View {
    return createEntryView<T>(changetype<usize>(this) + getIndicesEnd(this.size, this.symmetric), 3, this.ready)
      .transposed;
  }

  /** Only what lies below the diagonal counts. */
  @inline lower<T>(): View {
    const start = getIndicesEnd(this.size, this.symmetric) + 3 * this.ready * sizeof<T>();
    return createEntryView<T>(changetype<usize>(this) + start, this.size, this.pivots);
  }

  /** Uᵀ, likewise. */
  @inline upper<T>(): View {
    const L = this.lower<T>();
    return this.symmetric ? L : createEntryView<T>(L.at(0, this.pivots), this.size, this.pivots);
  }
}

const HEADER = 32;

function getIndicesEnd(size: i32, symmetric: bool): usize {
  return HEADER + (((symmetric ? 4 : 8) * size + 15) & ~15);
}

/** The byte length of a panel with this many columns of L and Uᵀ together. */
export function getPanelBytes<T>(size: i32, ready: i32, symmetric: bool, columns: i32): u64 {
  return u64(getIndicesEnd(size, symmetric)) + (u64(3 * ready) + u64(size) * u64(columns)) * sizeof<T>();
}

// Loops that serve real and complex matrices alike. T is f64, or Complex for entries stored as (re, im) pairs; the
// compiler makes one version for each. A single entry is always handled as a Complex.

export function read<T>(at: usize): Complex {
  if (isVector<T>()) return v128.load(at);
  return v128.load64_zero(at);
}

export function write<T>(at: usize, value: Complex): void {
  if (isVector<T>()) v128.store(at, value);
  else store<f64>(at, real(value));
}

export function addEntry<T>(at: usize, from: usize): void {
  if (isVector<T>()) v128.store(at, f64x2.add(v128.load(at), v128.load(from)));
  else store<f64>(at, load<f64>(at) + load<f64>(from));
}

/** |re| + |im|, which ranks pivots as well as the modulus does. */
export function getMagnitude(value: Complex): f64 {
  return abs(real(value)) + abs(imaginary(value));
}

export function loadMagnitude<T>(at: usize): f64 {
  if (isVector<T>()) return getMagnitude(v128.load(at));
  return abs(load<f64>(at));
}

export function createEntryView<T>(data: usize, rows: i32, cols: i32): View {
  return view(data, rows, cols, sizeof<T>(), rows * sizeof<T>());
}

/** Not cleared. */
export function allocateEntries<T>(rows: i32, cols: i32): View {
  return createEntryView<T>(allocate(u64(rows) * u64(cols) * sizeof<T>()), rows, cols);
}

/** Steps are in bytes. */
export function copyEntries<T>(count: i32, from: usize, fromStep: i32, to: usize, toStep: i32): void {
  for (let k = 0; k < count; k++, from += fromStep, to += toStep) store<T>(to, load<T>(from));
}

/** Exchanges two rows of A in its first `cols` columns. */
export function exchangeRows<T>(A: View, first: i32, second: i32, cols: i32): void {
  for (let j = 0, p = A.at(first, 0), q = A.at(second, 0); j < cols; j++, p += A.across, q += A.across) {
    const kept = load<T>(p);
    store<T>(p, load<T>(q));
    store<T>(q, kept);
  }
}

/** The weights by which `addWeighted` multiplies a pair, and the pair with its halves exchanged. */
function getDirectWeight(factor: f64, at: usize): v128 {
  return f64x2.splat(factor * load<f64>(at));
}

function getCrossWeight<T>(factor: f64, at: usize): v128 {
  if (isVector<T>()) return f64x2.mul(complex(-factor, factor), v128.load64_splat(at, 8));
  return f64x2.splat(0);
}

/** Adds to `sum` a multiple of the two real entries, or the one complex entry, at `at`. */
function addWeighted<T>(at: usize, straight: v128, cross: v128, sum: v128): v128 {
  const pair = v128.load(at);
  if (isVector<T>()) sum = multiplyAdd(v128.shuffle<f64>(pair, pair, 1, 0), cross, sum);
  return multiplyAdd(pair, straight, sum);
}

/** y += factor·A·x, where A has `depth` columns `across` bytes apart and the entries of x are `step` bytes apart. */
export function addColumns<T>(
  factor: f64,
  rows: i32,
  depth: i32,
  a: usize,
  across: i32,
  x: usize,
  step: i32,
  y: usize,
): void {
  const paired = usize(rows * sizeof<T>()) & ~15;
  if (!isVector<T>() && rows % 2 === 1) {
    let sum: f64 = 0;
    for (let k = 0; k < depth; k++) sum += load<f64>(a + paired + k * across) * load<f64>(x + k * step);
    store<f64>(y + paired, load<f64>(y + paired) + factor * sum);
  }
  for (; depth >= 4; depth -= 4, a += 4 * across, x += 4 * step) {
    const straight0 = getDirectWeight(factor, x);
    const straight1 = getDirectWeight(factor, x + step);
    const straight2 = getDirectWeight(factor, x + 2 * step);
    const straight3 = getDirectWeight(factor, x + 3 * step);
    const cross0 = getCrossWeight<T>(factor, x);
    const cross1 = getCrossWeight<T>(factor, x + step);
    const cross2 = getCrossWeight<T>(factor, x + 2 * step);
    const cross3 = getCrossWeight<T>(factor, x + 3 * step);
    for (let i: usize = 0; i < paired; i += 16) {
      let sum = addWeighted<T>(a + i, straight0, cross0, v128.load(y + i));
      sum = addWeighted<T>(a + across + i, straight1, cross1, sum);
      sum = addWeighted<T>(a + 2 * across + i, straight2, cross2, sum);
      v128.store(y + i, addWeighted<T>(a + 3 * across + i, straight3, cross3, sum));
    }
  }
  for (; depth > 0; depth--, a += across, x += step) {
    const straight = getDirectWeight(factor, x);
    const cross = getCrossWeight<T>(factor, x);
    for (let i: usize = 0; i < paired; i += 16)
      v128.store(y + i, addWeighted<T>(a + i, straight, cross, v128.load(y + i)));
  }
}

/** Σ x·y over contiguous entries, with nothing conjugated. */
export function sumProducts<T>(count: i32, x: usize, y: usize): Complex {
  if (!isVector<T>()) return complex(dot(count, changetype<Vector>(x), changetype<Vector>(y)), 0);
  let alike = f64x2.splat(0);
  let mixed = alike;
  for (let i: usize = 0; i < usize(count) * 16; i += 16) {
    const pair = v128.load(x + i);
    alike = multiplyAdd(pair, v128.load(y + i), alike);
    mixed = multiplyAdd(v128.shuffle<f64>(pair, pair, 1, 0), v128.load(y + i), mixed);
  }
  return complex(real(alike) - imaginary(alike), real(mixed) + imaginary(mixed));
}

/** Whether packing the factors of a product repays its cost. */
export function isWorthPacking(rows: i32, cols: i32, depth: i32): bool {
  return min(rows, cols) >= 16 && depth >= 12;
}

/**
 * C −= A·B on the real product kernel; A and B may be transposed. A complex C is a real matrix of twice the rows,
 * and so is B, which leaves only A to be widened by i times each column (Van Zee, "Implementing high-performance
 * complex matrix multiplication via the 1m method").
 */
export function subtractPacked<T>(A: View, B: View, C: View): void {
  if (!isVector<T>()) {
    addProduct(-1, A, B, C);
    return;
  }
  const start = mark();
  const wide = allocateEntries<T>(A.rows, 2 * A.cols);
  const upright = allocateEntries<T>(B.rows, B.cols);
  for (let k = 0; k < A.cols; k++) {
    for (let i = 0; i < A.rows; i++) {
      const entry = read<T>(A.at(i, k));
      write<T>(wide.at(i, 2 * k), entry);
      write<T>(wide.at(i, 2 * k + 1), complex(-imaginary(entry), real(entry)));
    }
    copyEntries<T>(B.cols, B.at(k, 0), B.across, upright.at(k, 0), upright.across);
  }
  addProduct(-1, asReal(wide), asReal(upright), asReal(C));
  release(start);
}

function asReal(A: View): View {
  return view(A.data, 2 * A.rows, A.cols, 8, A.across);
}

/** C −= A·B, where B may be transposed. */
export function subtractProduct<T>(A: View, B: View, C: View): void {
  if (isWorthPacking(C.rows, C.cols, A.cols)) subtractPacked<T>(A, B, C);
  else
    for (let j = 0; j < C.cols; j++)
      addColumns<T>(-1, C.rows, A.cols, A.data, A.across, B.at(0, j), B.down, C.at(0, j));
}

/** The same on and below the diagonal of a square C. */
export function subtractLowerProduct<T>(A: View, B: View, C: View): void {
  const n = C.rows;
  if (!isWorthPacking(n / 3, n / 3, A.cols)) {
    for (let j = 0; j < n; j++) addColumns<T>(-1, n - j, A.cols, A.at(j, 0), A.across, B.at(0, j), B.down, C.at(j, j));
    return;
  }
  const start = mark();
  const half = getSplitIndex(n);
  subtractLowerProduct<T>(A.rowRange(0, half), B.columnRange(0, half), C.square(0, half));
  subtractPacked<T>(A.rowRange(half, n), B.columnRange(0, half), C.block(half, 0, n - half, half));
  subtractLowerProduct<T>(A.rowRange(half, n), B.columnRange(half, n), C.square(half, n));
  release(start);
}

/** The address of contiguous 32-bit integers. */
@unmanaged
export class Indices {
  @inline @operator("[]") get(index: i32): i32 {
    return load<i32>(changetype<usize>(this) + (usize(index) << 2));
  }

  @inline @operator("[]=") set(index: i32, value: i32): void {
    store<i32>(changetype<usize>(this) + (usize(index) << 2), value);
  }

  @inline from(index: i32): Indices {
    return changetype<Indices>(changetype<usize>(this) + (usize(index) << 2));
  }

  @inline exchange(first: i32, second: i32): void {
    const kept = this[first];
    this[first] = this[second];
    this[second] = kept;
  }
}
