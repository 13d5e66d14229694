// Writes version 5 MAT files, element by element, with the choices that MATLAB is free to make left to the test.
import { deflateSync } from "node:zlib";

const STORAGE = {
  int8: [1, 1, "setInt8"],
  uint8: [2, 1, "setUint8"],
  int16: [3, 2, "setInt16"],
  uint16: [4, 2, "setUint16"],
  int32: [5, 4, "setInt32"],
  uint32: [6, 4, "setUint32"],
  single: [7, 4, "setFloat32"],
  double: [9, 8, "setFloat64"],
};

// A part is a function of the byte order that gives bytes.

function encodeRaw(storage, values, little) {
  const [, size, write] = STORAGE[storage];
  const view = new DataView(new ArrayBuffer(size * values.length));
  values.forEach((value, k) => view[write](k * size, value, little));
  return Buffer.from(view.buffer);
}

function encodeElement(type, bytes, little) {
  const isSmall = bytes.length > 0 && bytes.length <= 4;
  const tag = encodeRaw("uint32", isSmall ? [(bytes.length << 16) | type] : [type, bytes.length], little);
  return Buffer.concat([tag, bytes], Math.ceil((tag.length + bytes.length) / 8) * 8);
}

export const encodeNumbers = (storage, values) => (little) =>
  encodeElement(STORAGE[storage][0], encodeRaw(storage, values, little), little);

export function encodeArray(name, flags, dimensions, ...parts) {
  const all = [
    encodeNumbers("uint32", [flags, 0]),
    encodeNumbers("int32", dimensions),
    encodeNumbers("int8", [...Buffer.from(name)]),
    ...parts,
  ];
  return (little) => encodeElement(14, Buffer.concat(all.map((part) => part(little))), little);
}

const getDimensions = (rows) => [rows.length, rows[0]?.length ?? 0];
const toColumnMajor = (rows) => (rows[0] ?? []).map((_, j) => rows.map((row) => row[j]));

export function encodeDenseArray(name, rows, { storage = "double", imaginary, logical } = {}) {
  const parts = [rows, ...(imaginary ? [imaginary] : [])].map((part) =>
    encodeNumbers(storage, toColumnMajor(part).flat()),
  );
  return encodeArray(name, logical ? 0x209 : imaginary ? 0x806 : 6, getDimensions(rows), ...parts);
}

export function encodeSparseArray(name, rows, { storage = "double" } = {}) {
  const columns = toColumnMajor(rows).map((column) => column.flatMap((value, i) => (value ? [[i, value]] : [])));
  const starts = columns.reduce((sums, column) => [...sums, sums.at(-1) + column.length], [0]);
  const [indices, values] = [0, 1].map((side) => columns.flat().map((entry) => entry[side]));
  return encodeArray(
    name,
    5,
    getDimensions(rows),
    encodeNumbers("int32", indices),
    encodeNumbers("int32", starts),
    encodeNumbers(storage, values),
  );
}

export function encodeCharArray(name, text) {
  return encodeArray(
    name,
    4,
    [1, text.length],
    encodeNumbers(
      "uint16",
      text.split("").map((unit) => unit.charCodeAt(0)),
    ),
  );
}

export const encodeCellArray = (name, items) => encodeArray(name, 1, [1, items.length], ...items);

/** `fields` is a list of [name, array]. */
export function encodeStructArray(name, fields) {
  const names = Buffer.from(fields.map(([field]) => field.padEnd(32, "\0")).join(""));
  return encodeArray(
    name,
    2,
    [1, 1],
    encodeNumbers("int32", [32]),
    encodeNumbers("int8", [...names]),
    ...fields.map(([, value]) => value),
  );
}

export function encodeMatFile(variables, { compressed = false, littleEndian = true } = {}) {
  const header = [Buffer.from("MATLAB 5.0 MAT-file".padEnd(124)), encodeRaw("uint16", [0x0100, 0x4d49], littleEndian)];
  const stored = variables.map((variable) => {
    if (!compressed) return variable(littleEndian);
    const packed = deflateSync(variable(littleEndian));
    return Buffer.concat([encodeRaw("uint32", [15, packed.length], littleEndian), packed]);
  });
  return Buffer.concat([...header, ...stored]);
}

/** A variable of a version 4 file. `form` is 0 for numbers, 1 for text and 2 for a sparse matrix's table. */
export function encodeVersion4Variable(
  name,
  rows,
  { storage = "double", form = 0, imaginary, littleEndian = true } = {},
) {
  const precision = ["double", "single", "int32", "int16", "uint16", "uint8"].indexOf(storage);
  const header = [
    (littleEndian ? 0 : 1000) + 10 * precision + form,
    ...getDimensions(rows),
    imaginary ? 1 : 0,
    name.length + 1,
  ];
  const parts = [rows, imaginary ?? []].map((part) => encodeRaw(storage, toColumnMajor(part).flat(), littleEndian));
  return Buffer.concat([encodeRaw("int32", header, littleEndian), Buffer.from(`${name}\0`), ...parts]);
}

const encodeName = (name) => encodeNumbers("int8", [...Buffer.from(name)]);

function encodeOpaque(name, className, content) {
  const parts = [encodeNumbers("uint32", [17, 0]), ...[name, "MCOS", className].map(encodeName), content];
  return (little) => encodeElement(14, Buffer.concat(parts.map((part) => part(little))), little);
}

const encodeBytes = (bytes) => encodeArray("", 9, [bytes.length, 1], encodeNumbers("uint8", [...bytes]));

/** Collects objects as MATLAB stores them. `variable()` must be the last variable of a little-endian file. */
export class ObjectTable {
  names = [];
  classes = [];
  objects = [0, 0, 0, 0, 0, 0];
  blocks = [0, 0];
  values = [];

  nameIndex = (name) => this.names.indexOf(name) + 1 || this.names.push(name);

  /** A reference to new objects of one class, each given by its properties. */
  add(className, ...objects) {
    const classId = this.classes.indexOf(className) + 1 || this.classes.push(className);
    const ids = objects.map((properties) => {
      const id = this.objects.length / 6;
      const entries = Object.entries(properties);
      this.objects.push(classId, 0, 0, 0, id, id);
      this.blocks.push(entries.length);
      for (const [name, value] of entries) this.blocks.push(this.nameIndex(name), 1, this.values.push(value) - 1);
      if (this.blocks.length % 2) this.blocks.push(0);
      return id;
    });
    const words = [0xdd000000, 2, ids.length, 1, ...ids, classId];
    return encodeArray("", 13, [words.length, 1], encodeNumbers("uint32", words));
  }

  object = (name, className, properties) => encodeOpaque(name, className, this.add(className, properties));

  strings(texts) {
    const head = [1, 2, texts.length, 1, ...texts.map(({ length }) => length)].flatMap((word) => [word, 0]);
    return this.add("string", {
      any: encodeBytes(Buffer.concat([encodeRaw("uint32", head, true), Buffer.from(texts.join(""), "utf16le")])),
    });
  }

  variable() {
    const classes = [0, 0, 0, 0, ...this.classes.flatMap((name) => [0, this.nameIndex(name), 0, 0])];
    const names = Buffer.from(`${this.names.join("\0")}\0`);
    const regions = [
      names,
      ...[classes, [], this.objects, this.blocks, []].map((words) => encodeRaw("uint32", words, true)),
    ];
    const ends = regions.map((_, k) => 40 + Buffer.concat(regions.slice(0, k + 1)).length);
    const table = Buffer.concat([encodeRaw("uint32", [2, this.names.length, ...ends, 0, 0], true), ...regions]);
    const cells = encodeCellArray("", [
      encodeBytes(table),
      encodeDenseArray("", []),
      ...this.values,
      encodeCellArray("", []),
    ]);
    const store = encodeStructArray("", [["MCOS", encodeOpaque("", "FileWrapper__", cells)]]);
    return encodeBytes(Buffer.concat([Buffer.from("\0\x01IM\0\0\0\0"), store(true)]));
  }
}
