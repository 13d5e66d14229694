// Dispatches on the MAT file version, and reads versions 5 and 7 (version 5 with compressed variables).
import { constants, inflateSync } from "node:zlib";
import { SsmError } from "../../core/base/errors";
import { throwIfCancelled } from "../../core/base/execution-context";
import { lazy } from "../../core/base/memo";
import { toDataView } from "../arrays";
import { createFields, type LoadedData, type Fields } from "../data";
import { MAX_DEFLATE_RATIO } from "../decompress";
import { checkDecompressedSize, createCorruptFileError, createTruncatedFileError } from "../errors";
import type { Hdf5File } from "../hdf5/file";
import {
  ElementReader,
  getObjectStoreCells,
  getStoredBytes,
  readArray,
  readHeader,
  readStoredArray,
  TYPE,
  type Element,
} from "./elements";
import type { ObjectStore } from "./object-table";
import { correctOctaveLengths } from "./octave-lengths";
import { isVersion4, readVersion4 } from "./version4";
import { readVersion73 } from "./version73";

const TAG_BYTES = 8;
/** Enough compressed bytes to hold a variable's name, and too few to expand to more than a megabyte. */
const PEEK_BYTES = 1024;

function inflate(bytes: Uint8Array, options: Parameters<typeof inflateSync>[1]): Uint8Array {
  try {
    return inflateSync(bytes, options);
  } catch (error) {
    throw createCorruptFileError(`its compressed data cannot be decompressed (${(error as Error).message})`);
  }
}

/** The variable's name and how to unpack it, from the start of its data alone. */
function readVariableHeader(
  element: Element,
  createReader: (bytes: Uint8Array) => ElementReader,
): [name: string, unpack: () => Element] {
  const { littleEndian } = element;
  if (element.type === TYPE.matrix) return [readHeader(ElementReader.inside(element)).name, () => element];
  if (element.type !== TYPE.compressed)
    throw createCorruptFileError(`an element of type ${element.type} was found where a variable is expected`);
  const start = inflate(element.bytes.subarray(0, PEEK_BYTES), { finishFlush: constants.Z_SYNC_FLUSH });
  const { name } = readHeader(new ElementReader(start.subarray(TAG_BYTES), littleEndian));
  const size = TAG_BYTES + toDataView(start).getUint32(4, littleEndian);
  const unpack = (): Element => {
    checkDecompressedSize(size);
    if (size > MAX_DEFLATE_RATIO * element.bytes.length)
      throw createCorruptFileError("a variable's size is impossible");
    // In one chunk, so that the data is not copied to join them.
    const chunkSize = Math.max(size + TAG_BYTES, constants.Z_MIN_CHUNK);
    return createReader(inflate(element.bytes, { maxOutputLength: chunkSize, chunkSize })).next();
  };
  return [name, unpack];
}

/** The nameless variable's bytes are a small MAT file of their own, with a header of eight bytes. */
function readObjectStore(variable: Element | undefined): ObjectStore {
  if (!variable) throw createCorruptFileError("the part that holds its objects is missing");
  const cells = getObjectStoreCells(
    new ElementReader(getStoredBytes(variable).subarray(8), variable.littleEndian).next(),
  );
  const store: ObjectStore = {
    length: cells.length,
    value: (index) => readArray(cells[index], () => store),
    array: (index) => readStoredArray(cells[index]),
    bytes: (index) => getStoredBytes(cells[index]),
  };
  return store;
}

/** @param bytes What follows the header. */
function readVersion5(bytes: Uint8Array, littleEndian: boolean, isFromOctave: boolean): Fields<LoadedData> {
  const createReader = (elements: Uint8Array): ElementReader =>
    new ElementReader(isFromOctave ? correctOctaveLengths(elements, littleEndian) : elements, littleEndian);
  const variables = new Map<string, () => Element>();
  for (const reader = createReader(bytes); reader.remaining > 0; throwIfCancelled()) {
    variables.set(...readVariableHeader(reader.next(), createReader));
  }
  const store = lazy(() => readObjectStore(variables.get("")?.()));
  const named = [...variables].filter(([name]) => name);
  return createFields(named.map(([name, unpack]) => [name, (): LoadedData => readArray(unpack(), store)]));
}

export const HEADER_BYTES = 128;
export const VERSION_5 = 0x0100;

/** The header's text cannot be trusted: early files of version 7.3 say 7.0. */
export function readMat(bytes: Uint8Array, asHdf5: () => Hdf5File): Fields<LoadedData> {
  if (isVersion4(bytes)) return readVersion4(bytes);
  const mark = String.fromCharCode(...bytes.subarray(HEADER_BYTES - 2, HEADER_BYTES));
  const start = new TextDecoder().decode(bytes.subarray(0, HEADER_BYTES));
  const isFromOctave = start.includes("Octave");
  const littleEndian = mark === "IM";
  if (littleEndian || mark === "MI") {
    const isVersion5 = toDataView(bytes).getUint16(HEADER_BYTES - 4, littleEndian) === VERSION_5;
    return isVersion5
      ? readVersion5(bytes.subarray(HEADER_BYTES), littleEndian, isFromOctave)
      : readVersion73(asHdf5());
  }
  if (bytes.length < HEADER_BYTES && start.startsWith("MATLAB".slice(0, bytes.length)))
    throw createTruncatedFileError();
  const hint = isFromOctave ? "in Octave, save it with -v7" : "if it is a table of text, name it .txt";
  throw new SsmError("file", `it is not a MAT file; ${hint}`);
}
