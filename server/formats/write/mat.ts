// MAT files of version 7: one compressed variable.
import { deflateSync } from "node:zlib";
import { getStoredValues, toRealIfPossible, type Numeric } from "../../core/algebra/numeric";
import type { Complex } from "../../core/base/complex";
import { throwIfCancelled } from "../../core/base/execution-context";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { isLostInCoefficients, toZeroPoleGain } from "../../core/systems/convert";
import { isLinearSystem, matchRepresentation, type LinearSystem } from "../../core/systems/linear-system";
import type { EntryMatrix, ZeroPoleGain } from "../../core/systems/transfer-function";
import type { Data } from "../data";
import { CLASS, COMPLEX_FLAG, LOGICAL_FLAG, TYPE } from "../mat/elements";
import { HEADER_BYTES, VERSION_5 } from "../mat/read";
import { createInternalDelayError, MATLAB_KEYWORDS, toUniqueIdentifiers, type ExportValue } from "./writer";

/** Bytes in this machine's order, which the header's mark declares. */
type Chunks = readonly ArrayBufferView[];

/** An array that is still to be named. */
type Unnamed = (name: string) => Chunks;

const FIELD_NAME_BYTES = 64;

const getLength = (chunks: Chunks): number => chunks.reduce((sum, { byteLength }) => sum + byteLength, 0);
const concatenateChunks = (chunks: Chunks): Buffer =>
  Buffer.concat(chunks.map(({ buffer, byteOffset, byteLength }) => new Uint8Array(buffer, byteOffset, byteLength)));

function encodeElement(type: number, chunks: Chunks): Chunks {
  const length = getLength(chunks);
  return [Uint32Array.of(type, length), ...chunks, new Uint8Array((8 - (length % 8)) % 8)];
}

const encodeArray =
  (flags: number, size: readonly number[], parts: readonly Chunks[], nonzeros = 0): Unnamed =>
  (name) =>
    encodeElement(
      TYPE.matrix,
      [
        encodeElement(TYPE.uint32, [Uint32Array.of(flags, nonzeros)]),
        encodeElement(TYPE.int32, [Int32Array.from(size)]),
        encodeElement(TYPE.int8, [Buffer.from(name)]),
        ...parts,
      ].flat(),
    );

function encodeNumeric(M: Numeric): Unnamed {
  const { re, im } = getStoredValues(M);
  const length = M.kind === "sparse" ? M.nonzeros : re.length;
  const values = (im ? [re, im] : [re]).map((part) => encodeElement(TYPE.double, [part.subarray(0, length)]));
  const flags = im ? COMPLEX_FLAG : 0;
  if (M.kind !== "sparse") return encodeArray(CLASS.double | flags, [M.rows, M.cols], values);
  const indices = [M.rowIndex.subarray(0, length), M.columnStart].map((index) => encodeElement(TYPE.int32, [index]));
  return encodeArray(CLASS.sparse | flags, [M.rows, M.cols], [...indices, ...values], Math.max(length, 1));
}

function encodeString(text: string): Unnamed {
  const codes = Array.from(text, (letter) => letter.codePointAt(0) as number);
  // SciPy counts a surrogate pair as one character, and MATLAB as two.
  const stored =
    codes.length === text.length
      ? encodeElement(TYPE.utf16, [Uint16Array.from(codes)])
      : encodeElement(TYPE.utf32, [Uint32Array.from(codes)]);
  return encodeArray(CLASS.char, [text ? 1 : 0, codes.length], [stored]);
}

const encodeCell = (items: readonly Unnamed[], rows = 1): Unnamed =>
  encodeArray(
    CLASS.cell,
    [rows, items.length / rows],
    items.map((item) => item("")),
  );

function encodeStruct(fields: readonly (readonly [string, Unnamed])[]): Unnamed {
  const names = Buffer.from(fields.map(([name]) => name.padEnd(FIELD_NAME_BYTES, "\0")).join(""));
  // The width must share its tag, as a small element.
  const width = [Uint32Array.of((4 << 16) | TYPE.int32, FIELD_NAME_BYTES)];
  return encodeArray(
    CLASS.struct,
    [1, 1],
    [width, encodeElement(TYPE.int8, [names]), ...fields.map(([, value]) => value(""))],
  );
}

/** A system is a struct with the fields of its JSON form. Several channels have a cell each, as tf and zpk take them. */
function encodeSystem(system: LinearSystem): Unnamed {
  const row = (values: readonly number[]): Unnamed => encodeNumeric(Matrix.row(values));
  const roots = (values: readonly Complex[]): Unnamed =>
    encodeNumeric(toRealIfPossible(ComplexMatrix.build(values.length, 1, (k) => values[k])));
  const cells = (part: (i: number, j: number) => Unnamed): Unnamed => {
    const { outputs, inputs } = system;
    const items = Array.from({ length: outputs * inputs }, (_, k) => part(k % outputs, Math.floor(k / outputs)));
    return items.length === 1 ? items[0] : encodeCell(items, outputs);
  };
  const numbers = <Entry>({ entries }: EntryMatrix<Entry>, part: (entry: Entry) => number): Unnamed =>
    encodeNumeric(Matrix.fromRows(entries.map((entriesOfRow) => entriesOfRow.map(part))));
  const getFactorFields = (G: ZeroPoleGain): Record<string, Unnamed> => ({
    zeros: cells((i, j) => roots(G.entries[i][j].zeros)),
    poles: cells((i, j) => roots(G.entries[i][j].poles)),
    gain: numbers(G, ({ gain }) => gain),
  });
  const fields = matchRepresentation<Record<string, Unnamed | false | undefined>>(system, {
    ss({ A, B, C, D, E, delays: { input, output, internal } }) {
      if (internal) throw createInternalDelayError();
      const matrices = Object.entries({ A, B, C, D, E }).map(([name, M]) => [name, M && encodeNumeric(M)]);
      return {
        ...Object.fromEntries(matrices),
        input_delay: input.some(Boolean) && row(input),
        output_delay: output.some(Boolean) && row(output),
      };
    },
    tf: (G) => ({
      num: cells((i, j) => row(G.entries[i][j].num)),
      den: cells((i, j) => row(G.entries[i][j].den)),
      ...(isLostInCoefficients(G) && getFactorFields(toZeroPoleGain(G))),
      delay: numbers(G, ({ delay }) => delay),
    }),
    zpk: (G) => ({ ...getFactorFields(G), delay: numbers(G, ({ delay }) => delay) }),
    frd: ({ w, response }) => ({ w: row(w), response: cells((i, j) => roots(response.map((at) => at.get(i, j)))) }),
  });
  const names = Object.entries(system.names).map(
    ([group, list]) => [group, encodeCell(list.map(encodeString))] as const,
  );
  const present = Object.entries({ ...fields, dt: row([system.dt]) }).flatMap(([name, value]) =>
    value ? [[name, value] as const] : [],
  );
  return encodeStruct([...present, ...names]);
}

function encodeData(data: Data, note: ExportValue["note"]): Unnamed {
  throwIfCancelled();
  if (typeof data === "string") return encodeString(data);
  if (isLinearSystem(data)) return encodeSystem(data);
  if (data.kind === "cells") return encodeCell(data.items.map((item) => encodeData(item, note)));
  if (data.kind === "fields") {
    const names = toUniqueIdentifiers([...data.fields.keys()], MATLAB_KEYWORDS, note);
    return encodeStruct([...data.fields.values()].map((read, k) => [names[k], encodeData(read(), note)]));
  }
  if (data.kind !== "logical") return encodeNumeric(data);
  const { rows, cols, data: flags } = data.flags;
  return encodeArray(CLASS.uint8 | LOGICAL_FLAG, [rows, cols], [encodeElement(TYPE.uint8, [Uint8Array.from(flags)])]);
}

export function writeMat({ name, data, note }: ExportValue): Uint8Array {
  const [variable] = toUniqueIdentifiers([name], MATLAB_KEYWORDS, note);
  const packed = deflateSync(concatenateChunks(encodeData(data, note)(variable)));
  const title = Buffer.from("MATLAB 5.0 MAT-file, written by SSM".padEnd(HEADER_BYTES - 4));
  const mark = ("M".charCodeAt(0) << 8) | "I".charCodeAt(0);
  return concatenateChunks([
    title,
    Uint16Array.of(VERSION_5, mark),
    Uint32Array.of(TYPE.compressed, packed.length),
    packed,
  ]);
}
