// A vector of structs is a list of records.
import { createAtom, generalizeType, selectField, UnsupportedError, type Code, type StaticType } from "./code";
import type { Scope } from "./scope";
import { createCall, type Expression, type ExpressionOf } from "./syntax/tree";

export const createStructArrayType = (fields: StaticType["fields"]): StaticType =>
  generalizeType({ kind: "list", isStructArray: true, fields });

/** `current` as a list. A single struct is one item, and a variable that does not exist or is `[]` has none. */
export function toStructArray(current: Code | undefined, scope: Scope): string {
  if (!current) return "{}";
  if (current.type.kind === "record") return `{${current.text}}`;
  return current.type.isStructArray
    ? current.text
    : `(if ${scope.callLibrary("isempty", [current]).text} then {} else ${current.text})`;
}

/** The one subscript of `s(k)`, `s(1, k)` or `s(k, 1)`, with `end` replaced by the number of items. */
export function getStructSubscript({ target, args }: ExpressionOf<"index" | "content">): Expression {
  const [subscript = args[0], ...others] = args.filter((arg) => arg.type !== "number" || Number(arg.text) !== 1);
  if (!subscript || others.length > 0 || subscript.type === "colon" || subscript.type === "range")
    throw new UnsupportedError("an assignment to a struct array needs one scalar subscript");
  const replaceEnd = (part: Expression): Expression => {
    if (part.type === "end") return createCall("numel", target);
    return part.type === "binary" ? { ...part, left: replaceEnd(part.left), right: replaceEnd(part.right) } : part;
  };
  return replaceEnd(subscript);
}

/** `[s.name]` or `{s.name}` */
export function collectField(structs: Code, name: string, isCell: boolean, scope: Scope): Code {
  const item = createAtom(scope.conversion.names.getInternalName("item"));
  const body = `${selectField(item, name).text} for ${item.text} in ${structs.text}`;
  const { kind } = structs.type.fields?.get(name) ?? {};
  return isCell ? createAtom(`{${body}}`, { kind: "list" }) : createAtom(`[${body}]`, { kind });
}
