import { MAX_NESTING_DEPTH, SYNTAX_LIMITS } from "../../grammar/limits";
import { DEFAULT_LIMITS, limits } from "../core/base/limits";

/** Every setting `ssm.limits.NAME`, with its default: those of the numerics, and those of the parser. */
export const LIMIT_SETTINGS = {
  ...DEFAULT_LIMITS,
  sourceWords: SYNTAX_LIMITS.symbols,
  nestingDepth: SYNTAX_LIMITS.nesting,
};

/** Puts limits in force in this thread. Those that are not given return to their defaults. */
export function applyLimits(settings: Readonly<Record<string, number>>): void {
  const { sourceWords, nestingDepth, ...numerical } = { ...LIMIT_SETTINGS, ...settings };
  Object.assign(limits, numerical);
  SYNTAX_LIMITS.symbols = sourceWords;
  SYNTAX_LIMITS.nesting = Math.min(nestingDepth, MAX_NESTING_DEPTH);
}
