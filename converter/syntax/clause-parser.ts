// Parses the tokens between two statement separators into clauses: simple statements and the heads of blocks.
import { EmbeddedActionsParser, EOF, tokenMatcher, type IToken } from "chevrotain";
import * as tokens from "./lexer";
import { createCall, createName, type Expression, type MatrixRow } from "./tree";

export interface Clause {
  /** Absent for a simple statement. */
  readonly keyword?: string;
  /** The left side of `=`. */
  readonly target?: Expression;
  readonly value?: Expression;
  readonly first: IToken;
  readonly last: IToken;
}

const KEYWORDS_WITH_OPERAND = new Set(["if", "elseif", "for", "parfor", "while", "switch", "case", "function"]);
const COMPARISONS = ["==", "~=", "!=", "<", "<=", ">", ">="];
/** From the loosest binding to the tightest. */
const INFIX_LEVELS = [
  ["||"],
  ["&&"],
  ["|"],
  ["&"],
  COMPARISONS,
  [":"],
  ["+", "-"],
  ["*", "/", "\\", ".*", "./", ".\\"],
];
const getInfixLevel = ({ image }: IToken): number => INFIX_LEVELS.findIndex((level) => level.includes(image));

function createBinary(left: Expression, operator: IToken, next: IToken, right: Expression): Expression {
  if (operator.image === ":")
    return {
      type: "range",
      parts: left.type === "range" && left.parts.length === 2 ? [...left.parts, right] : [left, right],
    };
  const isAdjacent = tokens.getEndOffset(operator) === next.startOffset;
  const spacing = next.startLine !== operator.startLine ? "\n" : isAdjacent ? "" : " ";
  return { type: "binary", operator: operator.image, left, right, spacing };
}

function applyPrefixes(prefixes: readonly IToken[], operand: Expression): Expression {
  return prefixes.reduceRight<Expression>(
    (inner, { image }) => ({ type: "prefix", operator: image, operand: inner }),
    operand,
  );
}

function parseString(image: string): Expression {
  const quote = image[0];
  return { type: "string", value: image.slice(1, -1).replaceAll(quote + quote, quote), isDoubleQuoted: quote === '"' };
}

function parseCommand(image: string): Expression {
  const [name, ...words] = image.match(/'[^']*'|\S+/g) ?? [];
  const args = words.map((word): Expression => ({ type: "string", value: word.replace(/^'(.*)'$/, "$1") }));
  return createCall(name ?? "", ...args);
}

export class ClauseParser extends EmbeddedActionsParser {
  constructor() {
    super(tokens.VOCABULARY, { maxLookahead: 1, skipValidations: true });
    this.performSelfAnalysis();
  }

  /** A block's head needs no separator after it, as in `if x y = 1`. A simple statement does, except before `end`. */
  readonly clauses = this.RULE("clauses", (): Clause[] => {
    const clauses: Clause[] = [];
    this.MANY({
      GATE: () =>
        clauses.length === 0 || !!clauses[clauses.length - 1].keyword || tokenMatcher(this.LA(1), tokens.Keyword),
      DEF: () => {
        const first = this.ACTION(() => this.LA(1));
        const content = this.OR<Partial<Clause>>([
          { ALT: () => this.SUBRULE(this.blockHead) },
          { ALT: () => ({ value: parseCommand(this.CONSUME(tokens.Command).image) }) },
          { ALT: () => this.SUBRULE(this.assignment) },
        ]);
        this.ACTION(() => clauses.push({ ...content, first, last: this.LA(0) }));
      },
    });
    return clauses;
  });

  private readonly blockHead = this.RULE("blockHead", (): Partial<Clause> => {
    const keyword = this.CONSUME(tokens.Keyword).image;
    const hasOperand = (): boolean => KEYWORDS_WITH_OPERAND.has(keyword) && !tokenMatcher(this.LA(1), EOF);
    const operand = this.OPTION({ GATE: hasOperand, DEF: () => this.SUBRULE(this.assignment) });
    return { keyword, ...operand };
  });

  private readonly assignment = this.RULE("assignment", (): Partial<Clause> => {
    const left = this.SUBRULE(this.expression);
    const right = this.OPTION(() => {
      this.CONSUME(tokens.Assign);
      return this.SUBRULE2(this.expression);
    });
    return right ? { target: left, value: right } : { value: left };
  });

  /** Precedence climbing over the infix operators of `minLevel` and tighter. */
  private readonly expression = this.RULE("expression", (minLevel: number = 0): Expression => {
    const prefixes = this.SUBRULE(this.prefixes);
    const operand = this.SUBRULE(this.power);
    let left = this.ACTION(() => applyPrefixes(prefixes, operand));
    this.MANY({
      GATE: () => getInfixLevel(this.LA(1)) >= minLevel,
      DEF: () => {
        const operator = this.CONSUME(tokens.Infix);
        const next = this.ACTION(() => this.LA(1));
        const right = this.SUBRULE(this.expression, { ARGS: [getInfixLevel(operator) + 1] });
        this.ACTION(() => (left = createBinary(left, operator, next, right)));
      },
    });
    return left;
  });

  private readonly prefixes = this.RULE("prefixes", (): IToken[] => {
    const prefixes: IToken[] = [];
    this.MANY(() => prefixes.push(this.CONSUME(tokens.Prefix)));
    return prefixes;
  });

  private readonly power = this.RULE("power", (): Expression => {
    let left = this.SUBRULE(this.access);
    this.MANY(() =>
      this.OR([
        { ALT: () => (left = { type: "postfix", operator: this.CONSUME(tokens.Transpose).image, operand: left }) },
        {
          ALT: () => {
            const operator = this.CONSUME(tokens.Power).image;
            const prefixes = this.SUBRULE(this.prefixes);
            const exponent = this.SUBRULE2(this.access);
            this.ACTION(
              () => (left = { type: "binary", operator, left, right: applyPrefixes(prefixes, exponent), spacing: "" }),
            );
          },
        },
      ]),
    );
    return left;
  });

  private readonly access = this.RULE("access", (): Expression => {
    let target = this.SUBRULE(this.primary);
    this.MANY(() =>
      this.OR([
        {
          ALT: () => {
            this.CONSUME(tokens.OpenParen);
            target = { type: "index", target, args: this.SUBRULE(this.argumentList) };
            this.CONSUME(tokens.CloseParen);
          },
        },
        {
          ALT: () => {
            this.CONSUME(tokens.OpenCurly);
            target = { type: "content", target, args: this.SUBRULE2(this.argumentList) };
            this.CONSUME(tokens.CloseCurly);
          },
        },
        {
          ALT: () => {
            this.CONSUME(tokens.Dot);
            target = { type: "field", target, name: this.CONSUME(tokens.Name).image };
          },
        },
      ]),
    );
    return target;
  });

  /** `Name=value` is read as the pair `'Name', value`. */
  private readonly argumentList = this.RULE("argumentList", (): Expression[] => {
    const args: Expression[] = [];
    this.MANY_SEP({
      SEP: tokens.Comma,
      DEF: () => {
        const { target, value } = this.OR<Partial<Clause>>([
          { ALT: () => this.CONSUME(tokens.Colon) && { value: { type: "colon" } } },
          { ALT: () => this.SUBRULE(this.assignment) },
        ]);
        this.ACTION(() => {
          if (target) args.push(target.type === "name" ? { type: "string", value: target.name } : target);
          if (value) args.push(value);
        });
      },
    });
    return args;
  });

  private readonly primary = this.RULE("primary", (): Expression =>
    this.OR<Expression>([
      { ALT: () => ({ type: "number", text: this.CONSUME(tokens.NumberLiteral).image }) },
      { ALT: () => parseString(this.CONSUME(tokens.StringLiteral).image) },
      { ALT: () => createName(this.CONSUME(tokens.Name).image) },
      { ALT: () => this.CONSUME(tokens.End) && { type: "end" } },
      { ALT: () => this.CONSUME(tokens.Ignored) && { type: "ignored" } },
      { ALT: () => this.SUBRULE(this.functionHandle) },
      {
        ALT: () => {
          this.CONSUME(tokens.OpenParen);
          const operand = this.SUBRULE(this.expression);
          this.CONSUME(tokens.CloseParen);
          return { type: "group", operand };
        },
      },
      {
        ALT: () => {
          this.CONSUME(tokens.OpenSquare);
          const content = this.SUBRULE(this.rows);
          this.CONSUME(tokens.CloseSquare);
          return { type: "matrix", ...content };
        },
      },
      {
        ALT: () => {
          this.CONSUME(tokens.OpenCurly);
          const content = this.SUBRULE2(this.rows);
          this.CONSUME(tokens.CloseCurly);
          return { type: "cell", ...content };
        },
      },
    ]),
  );

  private readonly functionHandle = this.RULE("functionHandle", (): Expression => {
    this.CONSUME(tokens.At);
    return this.OR<Expression>([
      { ALT: () => ({ type: "handle", name: this.CONSUME(tokens.Name).image }) },
      {
        ALT: () => {
          this.CONSUME(tokens.OpenParen);
          const args = this.SUBRULE(this.argumentList);
          this.CONSUME(tokens.CloseParen);
          const body = this.SUBRULE(this.expression);
          return this.ACTION(() => ({ type: "lambda", parameters: getParameterNames(args), body }));
        },
      },
    ]);
  });

  private readonly rows = this.RULE("rows", (): { rows: MatrixRow[]; hasCommas: boolean } => {
    const rows: { items: Expression[]; startsLine: boolean; comment?: string }[] = [];
    let [hasCommas, isRowOpen, isSeparated, lastLine] = [false, false, true, 0];
    this.MANY({
      GATE: () =>
        isSeparated || [tokens.Comma, tokens.EntrySpace, tokens.RowEnd].some((type) => tokenMatcher(this.LA(1), type)),
      DEF: () =>
        this.OR([
          { ALT: () => this.CONSUME(tokens.EntrySpace) && (isSeparated = true) },
          { ALT: () => this.CONSUME(tokens.Comma) && (isSeparated = hasCommas = true) },
          {
            ALT: () => {
              const { tokenType, image } = this.CONSUME(tokens.RowEnd);
              const row = rows.at(-1);
              if (row && tokenType === tokens.Comment) row.comment = (row.comment ?? "") + image.slice(1);
              [isRowOpen, isSeparated] = [false, true];
            },
          },
          {
            ALT: () => {
              const line = this.ACTION(() => this.LA(1).startLine ?? 0);
              const item = this.SUBRULE(this.expression);
              this.ACTION(() => {
                if (!isRowOpen) rows.push({ items: [], startsLine: rows.length > 0 && line > lastLine });
                rows[rows.length - 1].items.push(item);
                [isRowOpen, isSeparated, lastLine] = [true, false, this.LA(0).startLine ?? 0];
              });
            },
          },
        ]),
    });
    return { rows, hasCommas };
  });
}

/** An ignored parameter, `~`, gets a name that no MATLAB variable can have. */
export function getParameterNames(args: readonly Expression[]): string[] {
  return args.map((arg, index) => (arg.type === "name" ? arg.name : `_unused${index + 1}`));
}
