// MATLAB keeps the objects of a file in one cell array, which MathWorks does not document. Cell 0 is a table of
// classes, objects and properties; the properties' values begin at cell 2; the last cell holds each class's defaults.
import { SsmError } from "../../core/base/errors";
import { throwIfCancelled } from "../../core/base/execution-context";
import { memoize } from "../../core/base/memo";
import type { Dense } from "../../core/dense/matrix";
import { toDataView } from "../arrays";
import { getField, isKind, type LoadedData } from "../data";
import { createCorruptFileError } from "../errors";

/** An array of any number of dimensions. In `values`, all dimensions after the first are merged. */
export interface StoredArray<Values = LoadedData> {
  readonly dimensions: readonly number[];
  readonly values: Values;
}

export interface ObjectStore {
  readonly length: number;
  value(index: number): LoadedData;
  array(index: number): StoredArray;
  /** A numeric cell as it is stored. */
  bytes(index: number): Uint8Array;
}

/** A variable or property that is an object holds this mark, its size, the objects' numbers and their class. */
const REFERENCE_MARK = 0xdd000000;
const FIRST_VALUE_CELL = 2;
const NAMES_OFFSET = 40;
const WORDS = { class: 4, object: 6, property: 3 };
const HELD_IN_CELL = 1;

const createCorruptTableError = (): Error => createCorruptFileError("its object table is invalid");

function getChecked<T>(items: ArrayLike<T>, index: number): T {
  if (!(index in items)) throw createCorruptTableError();
  return items[index];
}

/** Blocks of a count and that many properties, each block padded to an even number of words. */
function splitPropertyBlocks(words: readonly number[]): number[][] {
  const blocks: number[][] = [];
  for (let start = 0; start < words.length; start += start % 2) {
    const end = start + 1 + WORDS.property * words[start];
    if (end > words.length) throw createCorruptTableError();
    blocks.push(words.slice(start + 1, end));
    start = end;
  }
  return blocks;
}

const getTable = memoize((store: ObjectStore) => {
  const bytes = store.length > FIRST_VALUE_CELL ? store.bytes(0) : new Uint8Array();
  if (bytes.length < NAMES_OFFSET) throw createCorruptTableError();
  const readUint32 = (offset: number): number => toDataView(bytes).getUint32(offset, true);
  // After the version and the number of names come the offsets at which the regions begin.
  const [classes, customSaved, objects, defaultSaved] = [8, 12, 16, 20].map((offset) => {
    const [start, end] = [readUint32(offset), readUint32(offset + 4)];
    if (start > end || end > bytes.length) throw createCorruptTableError();
    return Array.from({ length: (end - start) >> 2 }, (_, k) => readUint32(start + 4 * k));
  });
  const names = ["", ...new TextDecoder().decode(bytes.subarray(NAMES_OFFSET, readUint32(8))).split("\0")];
  return {
    names,
    classes,
    objects,
    customSaved: splitPropertyBlocks(customSaved),
    defaultSaved: splitPropertyBlocks(defaultSaved),
  };
});

const getDefaults = memoize((store: ObjectStore) => store.value(store.length - 1));

export class StoredObject {
  /** Without its package. */
  readonly className: string;
  private readonly classId: number;
  private readonly cells = new Map<string, number>();

  constructor(
    private readonly store: ObjectStore,
    id: number,
  ) {
    throwIfCancelled();
    const { names, classes, objects, customSaved, defaultSaved: defaultSaved } = getTable(store);
    const [classId, custom, plain] = [0, 3, 4].map((k) => getChecked(objects, WORDS.object * id + k));
    this.classId = classId;
    this.className = getChecked(names, getChecked(classes, WORDS.class * classId + 1));
    const block = custom ? getChecked(customSaved, custom) : getChecked(defaultSaved, plain);
    for (let k = 0; k < block.length; k += WORDS.property) {
      if (block[k + 1] !== HELD_IN_CELL) continue;
      if (block[k + 2] + FIRST_VALUE_CELL >= store.length) throw createCorruptTableError();
      this.cells.set(getChecked(names, block[k]), block[k + 2] + FIRST_VALUE_CELL);
    }
  }

  /** The saved value, or else the class's default. */
  get(property: string): LoadedData | undefined {
    const cell = this.cells.get(property);
    if (cell !== undefined) return this.store.value(cell);
    const defaults = getDefaults(this.store);
    return getField(isKind(defaults, "cells") ? defaults.items[this.classId] : undefined, property);
  }

  /** A numeric property of any number of dimensions. */
  getArray(property: string): StoredArray<Dense> {
    const cell = this.cells.get(property);
    const array = cell === undefined ? undefined : this.store.array(cell);
    const values = isKind(array?.values, "logical") ? array.values.flags : array?.values;
    if (array && (isKind(values, "matrix") || isKind(values, "complex")) && !this.resolve(values))
      return { ...array, values };
    throw new SsmError("file", `the property \`${property}\` of its ${this.className} object holds no numeric array`);
  }

  /** `undefined` if there are only empty strings. Releases differ in whether names are a cell array or strings. */
  getStrings(property: string): string[] | undefined {
    const value = this.get(property);
    const [strings] = this.resolve(value) ?? [];
    const items = strings ? readStringArray(strings) : isKind(value, "cells") ? value.items : [value];
    const texts = items.map((item) => (typeof item === "string" ? item : ""));
    return texts.some(Boolean) ? texts : undefined;
  }

  /** The objects that a value inside one of the properties refers to, if it does. */
  resolve(reference: LoadedData | undefined): StoredObject[] | undefined {
    return resolveObjects(reference, this.store);
  }

  bytes(property: string): Uint8Array {
    const cell = this.cells.get(property);
    if (cell === undefined) throw createCorruptTableError();
    return this.store.bytes(cell);
  }

  /** The objects that a property refers to, if it does. */
  objects(property: string): StoredObject[] | undefined {
    return this.resolve(this.get(property));
  }
}

export function resolveObjects(reference: LoadedData | undefined, store: ObjectStore): StoredObject[] | undefined {
  if (!isKind(reference, "matrix") || reference.data[0] !== REFERENCE_MARK) return undefined;
  const dimensions = reference.data[1];
  return Array.from(reference.data.subarray(2 + dimensions, -1), (id) => new StoredObject(store, id));
}

/** The texts of a `string` array: a version, its size and each text's length as 64-bit words, then UTF-16. */
export function readStringArray(object: StoredObject): string[] {
  const bytes = object.bytes("any");
  const readUint32 = (k: number): number => {
    if (8 * k + 8 > bytes.length) throw createCorruptTableError();
    // A missing string has the length −1.
    return Math.max(Number(toDataView(bytes).getBigInt64(8 * k, true)), 0);
  };
  const lengthsAt = 2 + readUint32(1);
  let length = 1;
  for (let k = 2; k < lengthsAt; k++) length *= readUint32(k);
  let offset = 8 * (lengthsAt + length);
  if (!(offset <= bytes.length)) throw createCorruptTableError();
  const decoder = new TextDecoder("utf-16le");
  return Array.from({ length }, (_, k) =>
    decoder.decode(bytes.subarray(offset, (offset += 2 * readUint32(lengthsAt + k)))),
  );
}
