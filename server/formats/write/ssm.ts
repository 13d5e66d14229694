// Definitions that `load` reads back as they were.
import { isLinearSystem } from "../../core/systems/linear-system";
import { isKind, type Data } from "../data";
import { toMatrixLiteral, toStringLiteral, toSystemSource } from "../source";
import { createWriteError, toIdentifier, type ExportValue } from "./writer";

const RESERVED = new Set("if then else for in and or not end true false".split(" "));
/** A field with one of these names hides it from the lines below, so such fields come last. */
const USED_BY_LITERALS = /^(zeros|sparse|ss|tf|zpk|frd|named|Inf|NaN)$/;

function toSource(data: Data): string {
  if (typeof data === "string") return toStringLiteral(data);
  if (isLinearSystem(data)) return toSystemSource(data);
  if (data.kind === "logical") return `${toMatrixLiteral(data.flags)} == 1`;
  if (data.kind === "cells") return `{${data.items.map(toSource).join(", ")}}`;
  if (data.kind === "fields")
    throw createWriteError("the language has no way to write a record inside another value; export its fields");
  return toMatrixLiteral(data);
}

/** A record becomes a definition for each field. */
export function writeSsm({ name, data, note }: ExportValue): string {
  const fields = isKind(data, "fields") ? [...data.fields] : [[name, () => data] as const];
  const hides = (field: string): number => Number(USED_BY_LITERALS.test(field));
  const lines = fields
    .sort(([a], [b]) => hides(a) - hides(b))
    .map(([field, read]) => {
      const isName = /^[\p{L}_][\p{L}\p{M}\p{Nd}_₀-₉]*$/u.test(field) && !RESERVED.has(field);
      const defined = isName ? field : toIdentifier(field, RESERVED);
      if (!isName) note(`\`${field}\` is called \`${defined}\` there.`);
      const source = toSource(read());
      if (/[\r\n\u2028\u2029]/.test(source)) throw createWriteError("a string cannot contain a line break");
      return `${defined} = ${source}\n`;
    });
  return lines.join("");
}
