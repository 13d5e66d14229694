// NumPy's .npy files (NumPy, "NPY format") and .npz files, which are zip archives of them.
import { getStoredValues } from "../core/algebra/numeric";
import { SsmError } from "../core/base/errors";
import { checkAllocationLimit } from "../core/base/limits";
import { ComplexMatrix, Matrix } from "../core/dense/matrix";
import {
  createCheckedSparse,
  decodeCharacterMatrix,
  expandStarts,
  getByteSize,
  isNumberType,
  readNumbers,
  toDataView,
} from "./arrays";
import { createFields, isKind, toLogical, unwrapSingleItem, type Data, type Fields } from "./data";
import { listZipEntries, readZipEntry } from "./decompress";
import { createCorruptFileError, createTruncatedFileError, toMatrixSize, truncateForMessage } from "./errors";

const MARK = "\x93NUMPY";
const MAX_HEADER_LENGTH = 65_536;

interface Header {
  /** Byte order, kind and size, such as "<f8". */
  readonly description: string;
  readonly byColumns: boolean;
  readonly shape: readonly number[];
  readonly body: Uint8Array;
}

function readHeader(bytes: Uint8Array): Header {
  if (!MARK.startsWith(String.fromCharCode(...bytes.subarray(0, MARK.length))))
    throw new SsmError("file", "it is not a NumPy array; write it with numpy.save");
  if (bytes.length < 12) throw createTruncatedFileError();
  const [start, length] =
    bytes[6] === 1 ? [10, toDataView(bytes).getUint16(8, true)] : [12, toDataView(bytes).getUint32(8, true)];
  if (start + length > bytes.length) throw createTruncatedFileError(start + length - bytes.length);
  const text = new TextDecoder().decode(bytes.subarray(start, start + Math.min(length, MAX_HEADER_LENGTH)));
  if (/'descr':\s*\[/.test(text))
    throw new SsmError("file", "it is a structured array; save its fields with numpy.savez");
  const [description, order, sizes] = [
    /'descr':\s*'([^']*)'/,
    /'fortran_order':\s*(True|False)/,
    /'shape':\s*\(([\d\s,L]*)\)/,
  ].map((pattern) => {
    const match = pattern.exec(text.replaceAll('"', "'"));
    if (!match) throw createCorruptFileError("its header does not describe an array");
    return match[1];
  });
  const shape = (sizes.match(/\d+/g) ?? []).map(Number);
  return { description, byColumns: order === "True", shape, body: bytes.subarray(start + length) };
}

/** Each text is padded with zeros to `width` characters. */
function decodeStrings({ description, body }: Header, length: number, width: number): Data {
  if (width === 0) return "";
  checkAllocationLimit(length, width);
  const type = description[1] === "U" ? "u4" : "u1";
  const codes = readNumbers({ bytes: body, type, littleEndian: description[0] !== ">" }, length * width);
  const readString = (k: number): string => decodeCharacterMatrix(codes.subarray(k * width), 1, width) as string;
  return unwrapSingleItem(Array.from({ length }, (_, k) => readString(k).split("\0", 1)[0]));
}

/** An array of one dimension is a column. */
export function readNpy(bytes: Uint8Array): Data {
  const header = readHeader(bytes);
  const { description, byColumns, shape, body } = header;
  const [rows, cols] = toMatrixSize(shape);
  checkAllocationLimit(Math.max(rows, 1), Math.max(cols, 1));
  const [, kind, size] = /^[<>|=]([biufcUS])(\d+)$/.exec(description) ?? [];
  if (kind === "U" || kind === "S") return decodeStrings(header, rows * cols, Number(size));
  const type = kind === "c" ? `f${Number(size) / 2}` : kind === "b" ? "u1" : kind + size;
  if (!isNumberType(type)) {
    const contentDescription = description.includes("O")
      ? "pickled Python objects"
      : `values of type ${truncateForMessage(description)}`;
    throw new SsmError("file", `it holds ${contentDescription}; convert the array with astype(float) before saving`);
  }
  const parts = kind === "c" ? 2 : 1;
  const missing = rows * cols * parts * getByteSize(type) - body.length;
  if (missing > 0) throw createTruncatedFileError(missing);
  const part = (k: number): Matrix => {
    const numbers = readNumbers({ bytes: body, type, littleEndian: description[0] !== ">" }, rows * cols, parts, k);
    return byColumns || cols === 1
      ? new Matrix(rows, cols, numbers)
      : Matrix.build(rows, cols, (i, j) => numbers[i * cols + j]);
  };
  return kind === "b" ? toLogical(part(0)) : kind === "c" ? new ComplexMatrix(part(0), part(1)) : part(0);
}

/** What scipy.sparse.save_npz writes. An array of one dimension is a column. */
function decodeSparse({ fields }: Fields, format: string): Data {
  const getValues = (name: string): ReturnType<typeof getStoredValues> => {
    const read = fields.get(name)?.();
    const array = isKind(read, "logical") ? read.flags : read;
    if (isKind(array, "matrix") || isKind(array, "complex")) return getStoredValues(array);
    throw createCorruptFileError(`its sparse matrix has no \`${name}\``);
  };
  const shape = [...getValues("shape").re];
  const [rows, cols] = toMatrixSize(shape);
  const values = getValues("data");
  if (shape.length === 1) {
    const i = getValues(format === "coo" ? "coords" : "indices").re;
    return createCheckedSparse(rows, cols, { i, j: new Int32Array(i.length), ...values });
  }
  if (format === "coo" && fields.has("coords")) {
    const coordinates = getValues("coords").re;
    const [i, j] = [0, 1].map((axis) => coordinates.filter((_, k) => k % 2 === axis));
    return createCheckedSparse(rows, cols, { i, j, ...values });
  }
  if (format === "coo")
    return createCheckedSparse(rows, cols, { i: getValues("row").re, j: getValues("col").re, ...values });
  if (format !== "csc" && format !== "csr")
    throw new SsmError("file", `its sparse matrix has the format ${format}; convert it with tocsc() before saving`);
  const indices = getValues("indices").re;
  const outer = expandStarts(getValues("indptr").re, indices.length);
  const inner = indices.subarray(0, outer.length);
  return createCheckedSparse(
    rows,
    cols,
    format === "csc" ? { i: inner, j: outer, ...values } : { i: outer, j: inner, ...values },
  );
}

export function readNpz(bytes: Uint8Array): Data {
  const arrays = createFields(
    listZipEntries(bytes).map((name) => [name.replace(/\.npy$/, ""), () => readNpy(readZipEntry(bytes, name))]),
  );
  const isSparse = ["format", "shape", "data"].every((name) => arrays.fields.has(name));
  const format = isSparse && arrays.fields.get("format")?.();
  return typeof format === "string" && /^(csc|csr|coo|bsr|dia)$/.test(format) ? decodeSparse(arrays, format) : arrays;
}
