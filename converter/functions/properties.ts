// Reads and writes the fields of structs and the properties of systems.
import { NUMERIC, SCALAR, selectField, SYSTEM, UnsupportedError, type Code, type StaticType } from "../code";
import type { Scope } from "../scope";

const MATRIX_NAMES = ["A", "B", "C", "D"];
const SIGNAL_OPTIONS = new Map(
  Object.entries({ inputname: "inputs", u: "inputs", outputname: "outputs", y: "outputs", statename: "states" }),
);
/** MATLAB ignores the case of a system's property names. */
const LIST_PROPERTIES = new Map(
  Object.entries({ num: "num", numerator: "num", den: "den", denominator: "den", z: "z", p: "p" }),
);

export function noteRealization(system: Code, scope: Scope): void {
  if (system.type.hasConvertedStates)
    scope.conversion.addNote(
      "may-differ",
      "the states of a system that was converted or connected can be scaled or ordered differently in MATLAB",
    );
}

export function convertProperty(target: Code, name: string, scope: Scope): Code {
  if (target.type.isStructArray)
    throw new UnsupportedError(`the field \`${name}\` of a struct array needs a subscript, or brackets around it`);
  if (target.type.kind !== "system") return selectField(target, name, target.type.fields?.get(name) ?? {});
  const listName = LIST_PROPERTIES.get(name.toLowerCase());
  if (listName === "z" || listName === "p")
    scope.conversion.addNote("may-differ", `\`.${name}\` can order the roots differently from MATLAB`);
  if (listName) return selectField(target, listName, { kind: "list" });
  if (name.toLowerCase() === "ts") return selectField(target, "dt", SCALAR);
  if (!MATRIX_NAMES.includes(name.toUpperCase())) return selectField(target, name, {});
  noteRealization(target, scope);
  return selectField(target, name.toUpperCase(), NUMERIC);
}

function assignSystemProperty(system: Code, name: string, value: Code, scope: Scope): Code {
  const property = name.toLowerCase();
  const signalOption = SIGNAL_OPTIONS.get(property);
  if (signalOption)
    return scope.callLibrary("named", [system, `${signalOption}=${value.text}`], {
      ...system.type,
      isTransferFunction: false,
    });
  if (/^(input|output|io)delay$/.test(property)) return scope.callHelper("set_delay", [system, value], SYSTEM);
  if (MATRIX_NAMES.includes(name.toUpperCase())) {
    const matrices = MATRIX_NAMES.map((matrix) =>
      matrix === name.toUpperCase() ? value : selectField(system, matrix),
    );
    const delays = ["input_delay", "output_delay"].map((delay) => `${delay}=${selectField(system, delay).text}`);
    noteRealization(system, scope);
    return scope.callLibrary("ss", [...matrices, selectField(system, "dt"), ...delays], system.type);
  }
  if (/^(name|notes|userdata|(input|output|state)unit|variable|displayformat)$/.test(property)) return system;
  throw new UnsupportedError(`setting the property \`${name}\` of this system is not supported`);
}

/** `target` with the field `name` replaced. Without a target, a new record. */
export function assignProperty(target: Code | undefined, name: string, value: Code, scope: Scope): Code {
  if (target?.type.kind === "system") return assignSystemProperty(target, name, value, scope);
  const base = target && target.text !== "[]" ? [target] : [];
  const knownFields = base.at(0)?.type.fields ?? new Map<string, StaticType>();
  const isTracked = knownFields.size < MAX_TRACKED_FIELD_COUNT;
  const fields = new Map([...(isTracked ? knownFields : []), [name, value.type]]);
  const hasAllFields = isTracked && base.every(({ type }) => type.hasAllFields);
  return scope.callLibrary("record", [...base, `${name}=${value.text}`], { kind: "record", fields, hasAllFields });
}

/** Bounds the cost of copying a struct's field types at each assignment. */
export const MAX_TRACKED_FIELD_COUNT = 100;
