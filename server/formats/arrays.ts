// Decodes binary arrays into numbers, strings and sparse matrices.
import { checkSparseAllocationLimit, fromTriplets, type SparseMatrix } from "../core/sparse/sparse-matrix";
import { createCells, type Data } from "./data";
import { createCorruptFileError } from "./errors";

export const toDataView = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

function decodeFloat16(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  const sign = bits >> 15 ? -1 : 1;
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}

type Read = (view: DataView, offset: number, littleEndian: boolean) => number;

/** Named as NumPy does: signed, unsigned or floating, then the size in bytes. */
const READERS = {
  i1: (view, at) => view.getInt8(at),
  u1: (view, at) => view.getUint8(at),
  i2: (view, at, little) => view.getInt16(at, little),
  u2: (view, at, little) => view.getUint16(at, little),
  i4: (view, at, little) => view.getInt32(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  i8: (view, at, little) => Number(view.getBigInt64(at, little)),
  u8: (view, at, little) => Number(view.getBigUint64(at, little)),
  f2: (view, at, little) => decodeFloat16(view.getUint16(at, little)),
  f4: (view, at, little) => view.getFloat32(at, little),
  f8: (view, at, little) => view.getFloat64(at, little),
} satisfies Record<string, Read>;

export type NumberType = keyof typeof READERS;

export const isNumberType = (name: string): name is NumberType => Object.hasOwn(READERS, name);
export const getByteSize = (type: NumberType): number => Number(type[1]);

const IS_LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

export interface StoredNumbers {
  readonly bytes: Uint8Array;
  readonly type: NumberType;
  readonly littleEndian: boolean;
}

/** The first `requested` numbers. With `parts` = 2 they are pairs, of which `part` picks the real or the imaginary. */
export function readNumbers(stored: StoredNumbers, requested: number, parts = 1, part = 0): Float64Array {
  const { bytes, type, littleEndian } = stored;
  const [read, size, view] = [READERS[type] as Read, getByteSize(type), toDataView(bytes)];
  const storedCount = Math.floor(bytes.length / (parts * size));
  if (requested > storedCount)
    throw createCorruptFileError(`${requested} numbers are expected, but ${storedCount} stored`);
  const numbers = new Float64Array(requested);
  if (type === "f8" && parts === 1 && littleEndian === IS_LITTLE_ENDIAN) {
    new Uint8Array(numbers.buffer).set(bytes.subarray(0, numbers.byteLength));
    return numbers;
  }
  for (let k = 0; k < requested; k++) numbers[k] = read(view, (k * parts + part) * size, littleEndian);
  return numbers;
}

const decodeCharacter = (code: number): string =>
  Number.isInteger(code) && code >= 0 && code <= 0x10ffff ? String.fromCodePoint(code) : "\ufffd";

/** From character codes, column by column. One row is a text; several are a list of texts. */
export function decodeCharacterMatrix(codes: ArrayLike<number>, rows: number, cols: number): Data {
  if (rows * cols === 0) return "";
  if (codes.length < rows * cols) throw createCorruptFileError("a character array is shorter than its declared size");
  const lines = Array.from({ length: rows }, (_, i) =>
    Array.from({ length: cols }, (_, j) => decodeCharacter(codes[i + j * rows])).join(""),
  );
  return rows === 1 ? lines[0] : createCells(lines.map((line) => line.trimEnd()));
}

/** The column of each entry, from where each column starts. There must be no more entries than `stored`. */
export function expandStarts(starts: Float64Array, stored: number): Int32Array {
  if (starts[0] !== 0 || !starts.every((start, j) => Number.isInteger(start) && (j === 0 || start >= starts[j - 1]))) {
    throw createCorruptFileError("the columns of a sparse matrix are out of order");
  }
  const nonzeros = starts[starts.length - 1];
  if (nonzeros > stored)
    throw createCorruptFileError(`a sparse matrix claims ${nonzeros} entries, more than its data can hold`);
  const columns = new Int32Array(nonzeros);
  for (let j = 0; j + 1 < starts.length; j++) columns.fill(j, starts[j], starts[j + 1]);
  return columns;
}

export interface Triplets {
  readonly i: Int32Array | Float64Array;
  readonly j: Int32Array | Float64Array;
  readonly re: Float64Array;
  readonly im?: Float64Array;
}

/** Indices start at 0, and nothing about them is taken on trust. */
export function createCheckedSparse(rows: number, cols: number, { i, j, re, im }: Triplets): SparseMatrix {
  if (![rows, cols].every((size) => Number.isInteger(size) && size >= 0))
    throw createCorruptFileError("a sparse matrix has no valid size");
  checkSparseAllocationLimit(rows, cols, i.length);
  if (j.length !== i.length || re.length < i.length)
    throw createCorruptFileError("a sparse matrix lacks some of its entries");
  const below = (size: number) => (index: number) => Number.isInteger(index) && index >= 0 && index < size;
  if (!i.every(below(rows)) || !j.every(below(cols)))
    throw createCorruptFileError("a sparse matrix has an entry outside its size");
  return fromTriplets(rows, cols, i, j, re, im);
}
