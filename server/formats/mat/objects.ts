// Dispatches on the class of a MATLAB object.
import { SsmError } from "../../core/base/errors";
import { getField, unwrapSingleItem, type LoadedData } from "../data";
import { readIdentificationData } from "./identification-data";
import { readStringArray, resolveObjects, type ObjectStore, type StoredObject } from "./object-table";
import { SYSTEM_READERS } from "./systems";
import { TABLE_READERS } from "./tables";

const createUnsupportedObjectError = (className: string): SsmError =>
  new SsmError("file", `it is a MATLAB object of class ${className}; save its numbers instead`);

const READERS = new Map<string, (object: StoredObject) => LoadedData[]>([
  ...SYSTEM_READERS,
  ...TABLE_READERS,
  ["string", readStringArray],
]);

/** An object of a class without `classdef`, which is stored as a struct. */
export function readStructObject(className: string, readStruct: () => LoadedData): LoadedData {
  if (className !== "iddata") throw createUnsupportedObjectError(className);
  const struct = readStruct();
  return readIdentificationData((name) => getField(struct, name));
}

/** An array of objects gives a list. */
export function readObject(className: string, reference: () => LoadedData, store: () => ObjectStore): LoadedData {
  const read = READERS.get(className);
  const objects = read && resolveObjects(reference(), store());
  if (!objects) throw createUnsupportedObjectError(className);
  return unwrapSingleItem(objects.flatMap(read));
}
