// The tagged data elements and arrays of a version 5 MAT file (MathWorks, "MAT-File Format", chapter 1).
import { SsmError } from "../../core/base/errors";
import { throwIfCancelled } from "../../core/base/execution-context";
import { checkAllocationLimit } from "../../core/base/limits";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { checkSparseAllocationLimit } from "../../core/sparse/sparse-matrix";
import {
  createCheckedSparse,
  decodeCharacterMatrix,
  expandStarts,
  readNumbers,
  toDataView,
  type NumberType,
} from "../arrays";
import { createCells, createFields, toLogical, unwrapSingleItem, type LoadedData } from "../data";
import {
  checkNestingDepth,
  createCorruptFileError,
  createTruncatedFileError,
  mergeTrailingDimensions,
  toMatrixSize,
} from "../errors";
import type { ObjectStore, StoredArray } from "./object-table";
import { readObject, readStructObject } from "./objects";

export const TYPE = {
  int8: 1,
  uint8: 2,
  int32: 5,
  uint32: 6,
  double: 9,
  matrix: 14,
  compressed: 15,
  utf8: 16,
  utf16: 17,
  utf32: 18,
} as const;

export interface Element {
  readonly type: number;
  readonly bytes: Uint8Array;
  readonly littleEndian: boolean;
}

export class ElementReader {
  private offset = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly littleEndian: boolean,
  ) {}

  static inside({ bytes, littleEndian }: Element): ElementReader {
    return new ElementReader(bytes, littleEndian);
  }

  get remaining(): number {
    return Math.max(this.bytes.length - this.offset, 0);
  }

  next(): Element {
    const { littleEndian, offset } = this;
    if (this.remaining < 8) throw createTruncatedFileError();
    const view = toDataView(this.bytes);
    const first = view.getUint32(offset, littleEndian);
    // Up to four bytes of data share the tag, whose first word then holds their length too.
    const isSmall = first >>> 16 !== 0;
    const type = first & 0xffff;
    const length = isSmall ? first >>> 16 : view.getUint32(offset + 4, littleEndian);
    const start = offset + (isSmall ? 4 : 8);
    if (isSmall && length > 4) throw createCorruptFileError(`a small element claims ${length} bytes`);
    if (start + length > this.bytes.length) throw createTruncatedFileError(start + length - this.bytes.length);
    const padding = type === TYPE.compressed ? 0 : (8 - (length % 8)) % 8;
    this.offset = isSmall ? offset + 8 : start + length + padding;
    return { type, bytes: this.bytes.subarray(start, start + length), littleEndian };
  }
}

/** By element type. */
const STORAGE: Readonly<Partial<Record<number, NumberType>>> = {
  1: "i1",
  2: "u1",
  3: "i2",
  4: "u2",
  5: "i4",
  6: "u4",
  7: "f4",
  9: "f8",
  12: "i8",
  13: "u8",
  [TYPE.utf16]: "u2",
  [TYPE.utf32]: "u4",
};

/**
 * The element's numbers. MATLAB stores doubles in the narrowest type that holds them.
 * @param requested How many there must be; any more are left out.
 */
function readElementNumbers({ type, bytes, littleEndian }: Element, requested: number): Float64Array {
  const storage = STORAGE[type];
  if (!storage) throw createCorruptFileError(`numbers are stored in the unknown type ${type}`);
  return readNumbers({ bytes, type: storage, littleEndian }, requested);
}

export const CLASS = {
  cell: 1,
  struct: 2,
  object: 3,
  char: 4,
  sparse: 5,
  double: 6,
  uint8: 9,
  uint64: 15,
  function: 16,
  opaque: 17,
};
export const COMPLEX_FLAG = 0x800;
export const LOGICAL_FLAG = 0x200;
const MAX_DIMENSIONS = 64;

export interface ArrayHeader {
  readonly name: string;
  readonly classId: number;
  readonly isComplex: boolean;
  readonly isLogical: boolean;
  readonly dimensions: readonly number[];
}

const decodeName = (bytes: Uint8Array): string => new TextDecoder().decode(bytes).replace(/\0.*$/s, "");

export function readHeader(reader: ElementReader): ArrayHeader {
  const [flags] = readElementNumbers(reader.next(), 1);
  const classId = flags & 0xff;
  // An opaque object has no dimensions.
  const sizes = classId === CLASS.opaque ? undefined : reader.next();
  const dimensions = sizes ? [...readElementNumbers(sizes, Math.min(sizes.bytes.length >> 2, MAX_DIMENSIONS))] : [1, 1];
  if (dimensions.length < 2 || !dimensions.every((size) => Number.isInteger(size) && size >= 0)) {
    throw createCorruptFileError("an array has no valid size");
  }
  const name = decodeName(reader.next().bytes);
  return {
    name,
    classId,
    dimensions,
    isComplex: (flags & COMPLEX_FLAG) !== 0,
    isLogical: (flags & LOGICAL_FLAG) !== 0,
  };
}

function readDense(reader: ElementReader, header: ArrayHeader): LoadedData {
  const [rows, cols] = toMatrixSize(header.dimensions);
  checkAllocationLimit(rows, cols);
  const part = (): Matrix => new Matrix(rows, cols, readElementNumbers(reader.next(), rows * cols));
  if (header.isLogical) return toLogical(part());
  return header.isComplex ? new ComplexMatrix(part(), part()) : part();
}

function readSparse(reader: ElementReader, header: ArrayHeader): LoadedData {
  const [rows, cols] = toMatrixSize(header.dimensions);
  checkSparseAllocationLimit(rows, cols, 0);
  const rowElement = reader.next();
  const j = expandStarts(readElementNumbers(reader.next(), cols + 1), rowElement.bytes.length);
  checkSparseAllocationLimit(rows, cols, j.length);
  const i = readElementNumbers(rowElement, j.length);
  // MATLAB tags the values of a logical sparse matrix as doubles but writes bytes. They are all true anyway.
  const re = header.isLogical ? new Float64Array(j.length).fill(1) : readElementNumbers(reader.next(), j.length);
  const im = header.isComplex ? readElementNumbers(reader.next(), j.length) : undefined;
  return createCheckedSparse(rows, cols, { i, j, re, im });
}

function readText(reader: ElementReader, header: ArrayHeader): LoadedData {
  const [rows, cols] = toMatrixSize(header.dimensions);
  if (rows * cols === 0) return "";
  checkAllocationLimit(rows, cols);
  const element = reader.next();
  if (element.type !== TYPE.utf8) return decodeCharacterMatrix(readElementNumbers(element, rows * cols), rows, cols);
  const decoder = new TextDecoder();
  // Octave's character matrices count bytes, so the bytes of one character lie in successive columns.
  if (rows > 1 && element.bytes.length === rows * cols) {
    const getRowBytes = (i: number): Uint8Array =>
      Uint8Array.from({ length: cols }, (_, j) => element.bytes[i + j * rows]);
    return createCells(Array.from({ length: rows }, (_, i) => decoder.decode(getRowBytes(i)).trimEnd()));
  }
  const text = decoder.decode(element.bytes);
  return rows === 1
    ? text
    : decodeCharacterMatrix(
        Array.from(text, (letter) => letter.codePointAt(0) as number),
        rows,
        cols,
      );
}

/** Each member takes at least a tag, which bounds how many there can be. */
function countMembers(reader: ElementReader, { dimensions }: ArrayHeader, tagsEach = 1): number {
  const members = dimensions.reduce((product, size) => product * size, 1);
  if (members > 1 && members * Math.max(tagsEach, 1) * 8 > reader.remaining) {
    throw createCorruptFileError(`it claims ${members} members, more than its data can hold`);
  }
  return members;
}

function readStruct(
  reader: ElementReader,
  header: ArrayHeader,
  readMember: (member: Element) => LoadedData,
): LoadedData {
  const [width] = readElementNumbers(reader.next(), 1);
  const { bytes } = reader.next();
  const nameCount = width >= 1 ? Math.floor(bytes.length / width) : 0;
  if (nameCount * 8 > reader.remaining && !header.dimensions.includes(0))
    throw createCorruptFileError("a struct lacks some of its fields");
  const length = countMembers(reader, header, nameCount);
  const names = Array.from({ length: length && nameCount }, (_, k) =>
    decodeName(bytes.subarray(k * width, (k + 1) * width)),
  );
  const items = Array.from({ length }, () => {
    const fields = names.map((name): [string, () => LoadedData] => {
      const element = reader.next();
      return [name, () => readMember(element)];
    });
    return createFields(fields);
  });
  return unwrapSingleItem(items);
}

function openArray(element: Element): [reader: ElementReader, header: ArrayHeader] {
  if (element.type !== TYPE.matrix)
    throw createCorruptFileError(`an element of type ${element.type} was found where an array is expected`);
  const reader = ElementReader.inside(element);
  return [reader, readHeader(reader)];
}

/** The bytes of a numeric array as they are stored. */
export const getStoredBytes = (element: Element): Uint8Array => openArray(element)[0].next().bytes;

/** A numeric array of any number of dimensions. */
export function readStoredArray(element: Element): StoredArray {
  const [reader, header] = openArray(element);
  const { classId, dimensions } = header;
  if (classId < CLASS.double || classId > CLASS.uint64)
    throw new SsmError("file", "its data are not a dense numeric array");
  return { dimensions, values: readDense(reader, { ...header, dimensions: mergeTrailingDimensions(dimensions) }) };
}

function readCellElements(reader: ElementReader, header: ArrayHeader): Element[] {
  return Array.from({ length: countMembers(reader, header) }, () => reader.next());
}

/** The cells of the object store: a struct whose one field is an opaque object that wraps them. */
export function getObjectStoreCells(struct: Element): Element[] {
  const after = (skipped: number, element: Element): Element => {
    const [reader] = openArray(element);
    for (let k = 0; k < skipped; k++) reader.next();
    return reader.next();
  };
  return readCellElements(...openArray(after(2, after(2, struct))));
}

export function readArray(element: Element, store: () => ObjectStore, depth = 0): LoadedData {
  throwIfCancelled();
  checkNestingDepth(depth);
  if (element.type === TYPE.matrix && element.bytes.length === 0) return new Matrix(0, 0);
  const [reader, header] = openArray(element);
  const readMember = (member: Element): LoadedData => readArray(member, store, depth + 1);
  const { classId } = header;
  if (classId >= CLASS.double && classId <= CLASS.uint64) return readDense(reader, header);
  if (classId === CLASS.sparse) return readSparse(reader, header);
  if (classId === CLASS.char) return readText(reader, header);
  if (classId === CLASS.struct) return readStruct(reader, header, readMember);
  if (classId === CLASS.cell) return createCells(readCellElements(reader, header).map(readMember));
  if (classId === CLASS.function) throw new SsmError("file", "it is a function handle, which only MATLAB can run");
  if (classId === CLASS.object)
    return readStructObject(decodeName(reader.next().bytes), () => readStruct(reader, header, readMember));
  if (classId !== CLASS.opaque) throw createCorruptFileError(`it has the unknown class ${classId}`);
  // The name of the type system comes before that of the class.
  reader.next();
  return readObject(decodeName(reader.next().bytes), () => readMember(reader.next()), store);
}
