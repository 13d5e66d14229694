// The result of evaluating a design, and the order in which designs are ranked.

/** One comparison or test at one point. */
export interface Term {
  /** Names it among the terms of one evaluation, and is the same at every point. */
  readonly key: string;
  /** A path of segments that each end in "/". If evaluation fails above a requirement, the term has a prefix of it. */
  readonly requirement: string;
  readonly status: "met" | "violated" | "unstable" | "undefined";
  /** Normalized, and positive while met. Those of an "unstable" term are the decay rates of poles. */
  readonly slacks: readonly number[];
  /** If its one slack is the least of several smooth ones: the others that come near it. Only gradients need them. */
  getBranchSlacks?(): readonly number[];
}

export const isRelated = (first: string, second: string): boolean =>
  first.startsWith(second) || second.startsWith(first);

/** The stages of a search, from the last to the first. A design at a lower level is better than any at a higher one. */
export const LEVELS = { feasible: 0, violated: 1, unstable: 2, undefined: 3 } as const;

/** Above twice the inverse hyperbolic sine of any double. */
const LEVEL_SPACING = 2000;

/** @param objective The requirement whose slack is maximized, and that need not be met. */
export function getLevel(terms: readonly Term[], objective?: string): number {
  if (terms.some(({ status }) => status === "unstable")) return LEVELS.unstable;
  if (terms.some(({ status }) => status === "undefined")) return LEVELS.undefined;
  const isViolated = terms.some(({ status, requirement }) => status === "violated" && requirement !== objective);
  return isViolated ? LEVELS.violated : LEVELS.feasible;
}

/** The terms whose slacks rank a design at `level`. */
export function selectDecisiveTerms<T extends Term>(terms: readonly T[], level: number, objective?: string): T[] {
  if (level === LEVELS.unstable) return terms.filter(({ status }) => status === "unstable");
  const isObjectiveDecisive = level === LEVELS.feasible && objective !== undefined;
  return terms.filter(({ requirement }) => (requirement === objective) === isObjectiveDecisive);
}

export function getWorstSlack(terms: readonly Term[]): number {
  let worst = Infinity;
  for (const { slacks } of terms) for (const slack of slacks) worst = Math.min(worst, slack);
  return worst;
}

/** A finite number that is lower for a better design: by level, and then by the worst decisive slack. */
export function computeMerit(terms: readonly Term[], objective?: string): number {
  const level = getLevel(terms, objective);
  const violation =
    level === LEVELS.undefined
      ? terms.filter(({ status }) => status === "undefined").length
      : -getWorstSlack(selectDecisiveTerms(terms, level, objective));
  return LEVEL_SPACING * level + Math.asinh(Math.max(-1e300, Math.min(1e300, violation)));
}
