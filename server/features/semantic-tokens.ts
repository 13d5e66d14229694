import type { Span } from "../../grammar/tree";
import type { Library } from "../runtime/library";
import type { Program, Role } from "../runtime/program";
import { getAllWords, isDeclaration, type Word } from "./words";

/** Standard names, which every colour theme knows. */
export const TOKEN_TYPES = ["variable", "function", "class", "parameter", "property", "enumMember"] as const;
export const TOKEN_MODIFIERS = ["declaration", "readonly", "defaultLibrary"] as const;

export interface SemanticToken extends Span {
  readonly type: (typeof TOKEN_TYPES)[number];
  readonly modifiers: readonly (typeof TOKEN_MODIFIERS)[number][];
}

const TYPE_OF_ROLE: Record<Role, SemanticToken["type"]> = {
  definition: "variable",
  local: "variable",
  binding: "variable",
  param: "variable",
  function: "function",
  model: "class",
  parameter: "parameter",
  loop: "parameter",
  state: "enumMember",
  input: "enumMember",
  output: "enumMember",
};

/** They tell apart what the text alone cannot: the call `f(1)` from the index `A(1)`, or `gamma` from a user's own. */
export function getSemanticTokens(program: Program, library: Library): SemanticToken[] {
  function classify(word: Word): Omit<SemanticToken, keyof Span> | undefined {
    if (word.kind === "text") return undefined;
    if (word.kind !== "variable") return { type: word.kind === "detail" ? "property" : "parameter", modifiers: [] };
    if (word.declared) {
      const { role } = word.declared;
      const marks = [isDeclaration(word) && "declaration", role === "param" && "readonly"] as const;
      return { type: TYPE_OF_ROLE[role], modifiers: marks.filter((mark) => mark !== false) };
    }
    if (library.functions.has(word.name)) return { type: "function", modifiers: ["defaultLibrary"] };
    return library.constants.has(word.name)
      ? { type: "variable", modifiers: ["readonly", "defaultLibrary"] }
      : undefined;
  }
  return getAllWords(program).flatMap((word) => {
    const token = classify(word);
    return token ? { start: word.start, end: word.end, ...token } : [];
  });
}
