import { CloseBracket, isToken, OpenBracket, type Token } from "./tokens";

export const CLOSING_BRACKETS: Readonly<Record<string, string>> = { "(": ")", "[": "]", "{": "}" };

/** For each bracket the index of its partner, and −1 elsewhere. Each shape is paired without regard to the others. */
export function pairBrackets(tokens: readonly Token[]): Int32Array {
  const partner = new Int32Array(tokens.length).fill(-1);
  const waiting: Record<string, number[]> = { ")": [], "]": [], "}": [] };
  tokens.forEach((token, index) => {
    if (isToken(token, OpenBracket)) waiting[CLOSING_BRACKETS[token.image]].push(index);
    const opener = isToken(token, CloseBracket) ? waiting[token.image].pop() : undefined;
    if (opener === undefined) return;
    partner[opener] = index;
    partner[index] = opener;
  });
  return partner;
}

/** Indices of the brackets that are open just before `tokens[at]`, the innermost last. */
export function findOpenBrackets(tokens: readonly Token[], at: number): number[] {
  const open: number[] = [];
  for (let index = 0; index < at; index++) {
    if (isToken(tokens[index], OpenBracket)) open.push(index);
    else if (isToken(tokens[index], CloseBracket)) open.pop();
  }
  return open;
}
