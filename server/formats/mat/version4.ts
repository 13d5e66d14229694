// MAT files of version 4: matrices one after another, each behind five integers (MathWorks, "MAT-File Format").
import { SsmError } from "../../core/base/errors";
import { throwIfCancelled } from "../../core/base/execution-context";
import { checkAllocationLimit } from "../../core/base/limits";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import {
  createCheckedSparse,
  decodeCharacterMatrix,
  getByteSize,
  readNumbers,
  toDataView,
  type NumberType,
} from "../arrays";
import { createFields, type Data, type Fields } from "../data";
import { createCorruptFileError, createTruncatedFileError } from "../errors";

const HEADER_BYTES = 20;
const PRECISIONS: readonly NumberType[] = ["f8", "f4", "i4", "i2", "u2", "u1"];
const FORM = { text: 1, sparse: 2 };
const MAX_TYPE = 4052;

/** Later versions begin with text; this one with a small integer in either byte order. */
export function isVersion4(bytes: Uint8Array): boolean {
  return bytes.length >= 4 && [true, false].some((little) => toDataView(bytes).getUint32(0, little) <= MAX_TYPE);
}

/** A row for each entry: its row, column, real and perhaps imaginary part. The last row holds the size. */
function decodeSparse(table: Matrix): Data {
  if (table.rows === 0 || table.cols < 3) throw createCorruptFileError("a sparse matrix lacks its size");
  const last = table.rows - 1;
  const column = (k: number): Float64Array => table.getColumnView(k).subarray(0, last);
  const [i, j] = [0, 1].map((k) => column(k).map((index) => index - 1));
  return createCheckedSparse(table.get(last, 0), table.get(last, 1), {
    i,
    j,
    re: column(2),
    im: table.cols > 3 ? column(3) : undefined,
  });
}

/** The variable at the start of `bytes`. */
function readVariable(bytes: Uint8Array): { name: string; read: () => Data; length: number } {
  if (bytes.length < HEADER_BYTES) throw createTruncatedFileError();
  const view = toDataView(bytes);
  // The type's decimal digits are the machine, a zero, the precision and the form. Machine 1 is big-endian.
  const littleEndian = view.getUint32(0, true) < 1000;
  const [code, rows, cols, imaginary, nameBytes] = [0, 4, 8, 12, 16].map((at) => view.getUint32(at, littleEndian));
  const [type, form] = [PRECISIONS[Math.floor(code / 10) % 100], code % 10];
  if (code >= 2000 || !type || form > FORM.sparse || imaginary > 1)
    throw new SsmError("file", "it is corrupt, or holds the numbers of a VAX or a Cray");
  const [start, partBytes] = [HEADER_BYTES + nameBytes, rows * cols * getByteSize(type)];
  const length = start + (1 + imaginary) * partBytes;
  if (length > bytes.length) throw createTruncatedFileError(length - bytes.length);
  const part = (k: number): Matrix => {
    checkAllocationLimit(Math.max(rows, 1), Math.max(cols, 1));
    const stored = { bytes: bytes.subarray(start + k * partBytes), type, littleEndian };
    return new Matrix(rows, cols, readNumbers(stored, rows * cols));
  };
  const read = (): Data => {
    if (form === FORM.text) return decodeCharacterMatrix(part(0).data, rows, cols);
    if (form === FORM.sparse) return decodeSparse(part(0));
    return imaginary ? new ComplexMatrix(part(0), part(1)) : part(0);
  };
  return { name: new TextDecoder().decode(bytes.subarray(HEADER_BYTES, start)).split("\0", 1)[0], read, length };
}

export function readVersion4(bytes: Uint8Array): Fields {
  const fields: [string, () => Data][] = [];
  for (let offset = 0; offset < bytes.length; throwIfCancelled()) {
    const { name, read, length } = readVariable(bytes.subarray(offset));
    fields.push([name, read]);
    offset += length;
  }
  return createFields(fields);
}
