import type { Token } from "./tokens";
import type { Fix, Span, SyntaxProblem } from "./tree";

export function createSyntaxProblem({ start, end }: Span, message: string, ...fixes: Fix[]): SyntaxProblem {
  return { code: "syntax", start, end, message, ...(fixes.length > 0 && { fixes }) };
}

export function createLimitProblem({ start, end }: Span, message: string): SyntaxProblem {
  return { code: "limit", start, end, message };
}

export function createReplacementFix(title: string, { start, end }: Span, text: string): Fix {
  return { title, edits: [{ start, end, text }] };
}

export function createInsertionFix(title: string, at: number, text: string): Fix {
  return createReplacementFix(title, { start: at, end: at }, text);
}

/** Leaves the parser when a statement fits the grammar but breaks another rule. */
export class SyntaxRuleError extends Error {
  constructor(readonly problem: SyntaxProblem) {
    super(problem.message);
  }
}

/** Where the parser gave up on a statement. */
export interface ParseFailure {
  readonly source: string;
  /** The whole statement. */
  readonly tokens: readonly Token[];
  /** Index of the token that does not fit, which is past the last when the statement stops short. */
  readonly at: number;
  /** A token's type, a rule's name, or "nothing". */
  readonly expected: string;
  readonly inModel: boolean;
}

/** Detects the syntax of another language in a parse failure. */
export type ForeignSyntaxRule = (failure: ParseFailure) => SyntaxProblem | undefined;

const MAX_QUOTED_LENGTH = 30;

export function quoteToken({ image }: Token): string {
  if (image === "") return "a new entry";
  return `\`${image.length > MAX_QUOTED_LENGTH ? `${[...image.slice(0, MAX_QUOTED_LENGTH)].slice(0, -1).join("")}…` : image}\``;
}
