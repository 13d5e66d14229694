// The arena allocator, and the matrix and vector views into it.
//
// Memory is a stack. A function takes a mark, allocates, and releases to the mark. JavaScript does the same around
// each call, in a `finally`, so a kernel that is unwound half-way leaks nothing and leaves no state behind.
import { throwIfCancelled, throwOutOfMemory } from "./host";

const PAGE: u64 = 65536;
const ADDRESS_SPACE: u64 = 65535 * PAGE;
const OPERATIONS_PER_CANCELLATION_CHECK: f64 = 2e7;

let top: usize = (__heap_base + 15) & ~15;
let pendingOperationCount: f64 = 0;

export function mark(): usize {
  return top;
}

export function release(position: usize): void {
  top = position;
}

function grow(end: u64): void {
  if (end > ADDRESS_SPACE) throwOutOfMemory(f64(end));
  const missing = i32((end + PAGE - 1) / PAGE) - memory.size();
  // Growing is slow, so take a quarter more than is there when that can be had.
  if (memory.grow(max(missing, max(16, memory.size() / 4))) < 0 && memory.grow(missing) < 0) throwOutOfMemory(f64(end));
}

/** Not cleared. */
export function allocate(bytes: u64): usize {
  const start = top;
  const end = u64(start) + ((bytes + 15) & ~15);
  if (end > u64(memory.size()) * PAGE) grow(end);
  top = usize(end);
  return start;
}

/** Counts floating-point operations, and lets the host cancel every few milliseconds' worth. */
export function countOperations(operations: f64): void {
  pendingOperationCount += operations;
  if (pendingOperationCount < OPERATIONS_PER_CANCELLATION_CHECK) return;
  pendingOperationCount = 0;
  throwIfCancelled();
}

/**
 * A window on a matrix in the arena. Blocks and transposes share the entries of their parent.
 * Unless a kernel says otherwise, the columns of its arguments must be contiguous, so not transposed.
 */
@unmanaged
export class View {
  data: usize;
  rows: i32;
  cols: i32;
  /** Bytes to the next row, and to the next column. */
  down: i32;
  across: i32;

  @inline at(row: i32, col: i32): usize {
    return this.data + usize(row * this.down + col * this.across);
  }

  @inline get(row: i32, col: i32): f64 {
    return load<f64>(this.at(row, col));
  }

  @inline set(row: i32, col: i32, value: f64): void {
    store<f64>(this.at(row, col), value);
  }

  @inline add(row: i32, col: i32, value: f64): void {
    this.set(row, col, this.get(row, col) + value);
  }

  block(top: i32, left: i32, rows: i32, cols: i32): View {
    return view(this.at(top, left), rows, cols, this.down, this.across);
  }

  rowRange(top: i32, bottom: i32): View {
    return this.block(top, 0, bottom - top, this.cols);
  }

  columnRange(left: i32, right: i32): View {
    return this.block(0, left, this.rows, right - left);
  }

  /** The diagonal block of rows and columns `start` to `end`, the end excluded. */
  square(start: i32, end: i32): View {
    return this.block(start, start, end - start, end - start);
  }

  /** All from this row and column on. */
  from(top: i32, left: i32): View {
    return this.block(top, left, this.rows - top, this.cols - left);
  }

  get transposed(): View {
    return view(this.data, this.cols, this.rows, this.across, this.down);
  }

  /** With the columns in reverse order. */
  get mirrored(): View {
    return view(this.at(0, this.cols - 1), this.rows, this.cols, this.down, -this.across);
  }
}

/** The address of contiguous numbers. It is only a pointer, so it costs nothing to make. */
@unmanaged
export class Vector {
  @inline @operator("[]") get(index: i32): f64 {
    return load<f64>(changetype<usize>(this) + (usize(index) << 3));
  }

  @inline @operator("[]=") set(index: i32, value: f64): void {
    store<f64>(changetype<usize>(this) + (usize(index) << 3), value);
  }

  @inline from(index: i32): Vector {
    return changetype<Vector>(changetype<usize>(this) + (usize(index) << 3));
  }

  /** Entries `index` and `index + 1`. */
  @inline pair(index: i32): v128 {
    return v128.load(changetype<usize>(this) + (usize(index) << 3));
  }

  @inline setPair(index: i32, value: v128): void {
    v128.store(changetype<usize>(this) + (usize(index) << 3), value);
  }
}

export function view(data: usize, rows: i32, cols: i32, down: i32, across: i32): View {
  const result = changetype<View>(allocate(offsetof<View>()));
  result.data = data;
  result.rows = rows;
  result.cols = cols;
  result.down = down;
  result.across = across;
  return result;
}

/** Column `col` of A, from row `top` down. */
export function column(A: View, top: i32, col: i32): Vector {
  return changetype<Vector>(A.at(top, col));
}

/** Not cleared. Columns a multiple of 512 bytes apart would compete for the same cache sets, so those are padded. */
export function matrix(rows: i32, cols: i32): View {
  const height = rows > 0 && rows % 64 === 0 ? rows + 2 : rows;
  return view(allocate(u64(height) * u64(cols) * 8), rows, cols, 8, height * 8);
}

export function zeros(rows: i32, cols: i32): View {
  const result = matrix(rows, cols);
  clear(result);
  return result;
}

export function identity(n: i32): View {
  const result = matrix(n, n);
  setIdentity(result);
  return result;
}

/** Zeros. */
export function vector(length: i32): Vector {
  const data = allocate(u64(length) * 8);
  memory.fill(data, 0, usize(length) * 8);
  return changetype<Vector>(data);
}

/** A contiguous copy of one row. */
export function copyRow(A: View, row: i32): Vector {
  const result = vector(A.cols);
  for (let j = 0; j < A.cols; j++) result[j] = A.get(row, j);
  return result;
}

/** A contiguous copy of the diagonal, with a 0 after it. */
export function copyDiagonal(A: View): Vector {
  const n = min(A.rows, A.cols);
  const result = vector(n + 1);
  for (let k = 0; k < n; k++) result[k] = A.get(k, k);
  return result;
}

export function clear(A: View): void {
  for (let j = 0; j < A.cols; j++) memory.fill(A.at(0, j), 0, usize(A.rows) * 8);
}

export function setIdentity(A: View): void {
  clear(A);
  for (let k = 0; k < min(A.rows, A.cols); k++) A.set(k, k, 1);
}

/** Zeroes all below the diagonal (`bands` = 0) or below the subdiagonal (1). */
export function clearBelow(A: View, bands: i32): void {
  for (let j = 0; j < min(A.cols, A.rows - bands - 1); j++) {
    memory.fill(A.at(j + bands + 1, j), 0, usize(A.rows - j - bands - 1) * 8);
  }
}

/** Either may be transposed. */
export function copy(source: View, target: View): void {
  const rows = source.rows;
  const sourceStep = source.down;
  const targetStep = target.down;
  for (let j = 0; j < source.cols; j++) {
    let from = source.at(0, j);
    let to = target.at(0, j);
    if (sourceStep === 8 && targetStep === 8 && rows > 32) memory.copy(to, from, usize(rows) * 8);
    else for (let i = 0; i < rows; i++, from += sourceStep, to += targetStep) store<f64>(to, load<f64>(from));
  }
}

/** A may be transposed; the copy is not. */
export function cloneMatrix(A: View): View {
  const result = matrix(A.rows, A.cols);
  copy(A, result);
  return result;
}

export function transposedView(A: View): View {
  return A.transposed;
}

export function columnsView(A: View, left: i32, right: i32): View {
  return A.columnRange(left, right);
}
