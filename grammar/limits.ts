/** Beyond this, code that walks a tree could run out of stack. */
export const MAX_NESTING_DEPTH = 128;

/** What the parser accepts. Past one of these it reports a `limit` problem. */
export const SYNTAX_LIMITS = {
  /** Runs of letters or digits, and other marks, in a file. This bounds the memory of the tree. */
  symbols: 1_000_000,
  /** Brackets, signs, choices and function values inside one another. */
  nesting: 64,
  /** Syntax errors after which the rest of a file is not read. */
  problems: 1000,

  get characters(): number {
    return 16 * this.symbols;
  },
  /** Levels of one statement's tree, to which each operator of a chain adds one. */
  get depth(): number {
    return Math.round((500 * this.nesting) / 64);
  },
};

export const SIZE_LIMIT_HINT = "the setting ssm.limits.sourceWords raises the limit";
export const NESTING_LIMIT_HINT = `the setting ssm.limits.nestingDepth, up to ${MAX_NESTING_DEPTH}, raises the limit`;
