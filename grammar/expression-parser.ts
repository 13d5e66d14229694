import { EmbeddedActionsParser, type IParserErrorMessageProvider, type TokenType } from "chevrotain";
import { NESTING_LIMIT_HINT, SYNTAX_LIMITS } from "./limits";
import { createIdentifier, getPrecedence, joinSpans, PRECEDENCE } from "./nodes";
import { createLimitProblem, createSyntaxProblem, SyntaxRuleError } from "./problems";
import type { Token } from "./tokens";
import type { Argument, Expression, Identifier, LetBinding, Loop, Node } from "./tree";
import * as build from "./nodes";
import * as T from "./tokens";

/** An error's message is only what was expected: a token's type, a rule or "nothing". explain.ts words it. */
const EXPECTED: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected }) => expected.name,
  buildNoViableAltMessage: ({ ruleName }) => ruleName,
  buildEarlyExitMessage: ({ ruleName }) => ruleName,
  buildNotAllInputParsedMessage: () => "nothing",
};

/** The grammar of expressions. Infix operators are read by precedence climbing, with the levels of nodes.ts. */
export abstract class ExpressionParser extends EmbeddedActionsParser {
  private source = "";
  private nesting = 0;
  private openCalls = 0;

  constructor(validate: boolean) {
    super(T.VOCABULARY, { maxLookahead: 1, skipValidations: !validate, errorMessageProvider: EXPECTED });
  }

  begin(source: string, tokens: Token[]): void {
    this.input = tokens;
    this.source = source;
    this.nesting = 0;
    this.openCalls = 0;
  }

  /** Chevrotain tells a rule's uses of one token type apart by `occurrenceIndex`. */
  protected expectToken(type: TokenType, occurrenceIndex = 0): Token {
    return this.consume(occurrenceIndex, type) as Token;
  }

  private parseNested<Result>(parse: () => Result): Result {
    if (++this.nesting > SYNTAX_LIMITS.nesting && !this.RECORDING_PHASE) {
      const message = `This is nested more than ${SYNTAX_LIMITS.nesting} deep. Give an inner part a name of its own; ${NESTING_LIMIT_HINT}.`;
      throw new SyntaxRuleError(createLimitProblem(this.LA(0) as Token, message));
    }
    const result = parse();
    this.nesting--;
    return result;
  }

  protected readonly expression = this.RULE("expression", (lowest: number = PRECEDENCE.or): Expression => {
    let left = this.SUBRULE(this.operand);
    this.MANY({
      GATE: () => getPrecedence(this.LA(1).tokenType) >= lowest,
      DEF: () => {
        const sign = this.expectToken(T.Infix);
        const right = this.SUBRULE(this.expression, { ARGS: [getPrecedence(sign.tokenType) + 1] });
        left = this.ACTION(() => build.createInfixNode(left, sign, right, this.source));
      },
    });
    return left;
  });

  private readonly operands = [
    { ALT: () => this.SUBRULE(this.powers) },
    { ALT: () => this.parsePrefixed(this.expectToken(T.Sign), PRECEDENCE.sign, 1) },
    { ALT: () => this.parsePrefixed(this.expectToken(T.Not), PRECEDENCE.not, 2) },
    { ALT: () => this.parsePrefixed(this.expectToken(T.Tilde), PRECEDENCE.sign, 3) },
    { ALT: () => this.parseNested(() => this.SUBRULE(this.letExpression)) },
    { ALT: () => this.parseNested(() => this.SUBRULE(this.choice)) },
    { ALT: () => this.parseNested(() => this.SUBRULE(this.lambda)) },
  ];
  private readonly operand = this.RULE("operand", (): Expression => this.OR(this.operands));

  private parsePrefixed(sign: Token, level: number, occurrenceIndex: number): Expression {
    return build.createUnaryNode(
      sign,
      this.parseNested(() => this.subrule(occurrenceIndex, this.expression, { ARGS: [level] })),
    );
  }

  private readonly choice = this.RULE("choice", (): Expression => {
    const first = this.expectToken(T.If);
    const condition = this.SUBRULE(this.expression);
    this.expectToken(T.Then);
    const then = this.SUBRULE2(this.expression);
    this.expectToken(T.Else);
    const otherwise = this.SUBRULE3(this.expression);
    return { type: "choice", ...joinSpans(first, otherwise), condition, then, otherwise };
  });

  protected readonly definition = this.RULE("definition", (): Node<"definition"> => {
    const name = createIdentifier(this.expectToken(T.Name));
    const parameters = this.OPTION(() => {
      this.expectToken(T.OpenParen);
      return this.SUBRULE(this.parameters);
    });
    this.expectToken(T.Assign);
    const value = this.SUBRULE(this.expression);
    const definition = { type: "definition", start: name.start, end: value.end, name, value } as const;
    return parameters ? { ...definition, parameters } : definition;
  });

  protected readonly destructuring = this.RULE("destructuring", (): Node<"destructuring"> => {
    const open = this.expectToken(T.OpenSquare);
    const targets: (Identifier | undefined)[] = [];
    this.AT_LEAST_ONE(() => {
      const token = this.OR([{ ALT: () => this.expectToken(T.Name) }, { ALT: () => this.expectToken(T.Tilde) }]);
      this.ACTION(() => targets.push(token.tokenType === T.Tilde ? undefined : createIdentifier(token)));
      this.OPTION(() => this.expectToken(T.Comma));
    });
    this.expectToken(T.CloseSquare);
    this.expectToken(T.Assign);
    const value = this.SUBRULE(this.expression);
    return this.ACTION(() => build.createDestructuringNode(open, targets, value));
  });

  private readonly letExpression = this.RULE("letExpression", (): Expression => {
    const keyword = this.expectToken(T.Let);
    const bindings: LetBinding[] = [];
    this.AT_LEAST_ONE_SEP({ SEP: T.Comma, DEF: () => bindings.push(this.SUBRULE(this.letBinding)) });
    this.expectToken(T.In);
    const body = this.SUBRULE(this.expression);
    return { type: "let", ...joinSpans(keyword, body), bindings, body };
  });

  private readonly letBinding = this.RULE("letBinding", (): LetBinding =>
    this.OR<LetBinding>([
      { ALT: () => this.SUBRULE(this.definition) },
      { ALT: () => this.SUBRULE(this.destructuring) },
    ]),
  );

  private readonly lambda = this.RULE("lambda", (): Expression => {
    const first = this.LA(1) as Token;
    const parameters = this.OR([
      { ALT: () => [createIdentifier(this.expectToken(T.LoneParameter))] },
      {
        ALT: () => {
          this.expectToken(T.OpenParameters);
          return this.SUBRULE(this.parameters);
        },
      },
    ]);
    this.expectToken(T.Arrow);
    const body = this.SUBRULE(this.expression);
    return { type: "lambda", ...joinSpans(first, body), parameters, body };
  });

  /** From after the `(`. */
  protected readonly parameters = this.RULE("parameters", (): Identifier[] => {
    const names: Identifier[] = [];
    this.MANY_SEP({ SEP: T.Comma, DEF: () => names.push(createIdentifier(this.expectToken(T.Name))) });
    this.expectToken(T.CloseParen);
    this.ACTION(() => build.checkDistinct(names));
    return names;
  });

  /** As in MATLAB, powers and transposes share a level and group from the left. */
  private readonly powers = this.RULE("powers", (): Expression => {
    let left = this.SUBRULE(this.primary);
    this.MANY(() => {
      left = this.OR([
        { ALT: () => this.SUBRULE(this.selection, { ARGS: [left] }) },
        {
          ALT: (): Expression => {
            const mark = this.expectToken(T.Transpose);
            return {
              type: "transpose",
              ...joinSpans(left, mark),
              conjugate: mark.tokenType === T.Quote,
              operand: left,
            };
          },
        },
        {
          ALT: () => {
            const sign = this.expectToken(T.PowerOperator);
            const exponent = this.SUBRULE(this.exponent);
            return this.ACTION(() => build.createInfixNode(left, sign, exponent, this.source));
          },
        },
      ]);
    });
    return left;
  });

  private readonly exponent = this.RULE("exponent", (): Expression =>
    this.OR([
      {
        ALT: () => {
          const sign = this.expectToken(T.Sign);
          const operand = this.parseNested(() => this.SUBRULE(this.exponent));
          return build.createUnaryNode(sign, operand);
        },
      },
      {
        ALT: () => {
          let value = this.SUBRULE(this.primary);
          this.MANY(() => (value = this.SUBRULE(this.selection, { ARGS: [value] })));
          return value;
        },
      },
    ]),
  );

  /** A call, an index or a detail. */
  private readonly selection = this.RULE("selection", (target: Expression): Expression =>
    this.OR([
      {
        ALT: () => {
          const open = this.expectToken(T.OpenParen);
          this.openCalls++;
          const list = this.parseNested(() => this.SUBRULE(this.argumentList));
          this.openCalls--;
          const close = this.expectToken(T.CloseParen);
          return this.ACTION(() => build.createCallNode(target, open, list, close, this.input as Token[]));
        },
      },
      {
        ALT: () => {
          this.expectToken(T.Dot);
          const name = this.expectToken(T.Name);
          return this.ACTION(() => build.createDetailNode(target, name));
        },
      },
    ]),
  );

  /** Reads items with commas between them, and perhaps one after the last. */
  private parseSeparated(item: () => void): void {
    let expectsItem = true;
    this.MANY({
      GATE: () => expectsItem,
      DEF: () => {
        item();
        expectsItem = this.OPTION(() => this.expectToken(T.Comma)) !== undefined;
      },
    });
  }

  protected readonly argumentList = this.RULE("argumentList", (): Argument[] => {
    const list: Argument[] = [];
    this.parseSeparated(() => list.push(this.SUBRULE(this.argument)));
    this.ACTION(() => build.checkArgumentOrder(list));
    return list;
  });

  private readonly argumentForms = [
    { ALT: () => createPositionalArgument(this.SUBRULE(this.expression)) },
    { ALT: () => createPositionalArgument({ type: "all", ...getTokenSpan(this.expectToken(T.Colon)) }) },
    {
      ALT: () => {
        const name = createIdentifier(this.expectToken(T.OptionName));
        this.expectToken(T.Assign);
        const value = this.SUBRULE2(this.expression);
        return { start: name.start, end: value.end, name, value };
      },
    },
  ];
  private readonly argument = this.RULE("argument", (): Argument => this.OR(this.argumentForms));

  private readonly primaries: { ALT: () => Expression }[] = [
    { ALT: () => build.createNumberNode(this.expectToken(T.NumberLiteral)) },
    { ALT: () => build.createNameNode(this.expectToken(T.Name)) },
    { ALT: () => build.createStringNode(this.expectToken(T.StringLiteral)) },
    { ALT: () => createBooleanNode(this.expectToken(T.BooleanLiteral)) },
    { ALT: () => this.lastIndex(this.expectToken(T.End)) },
    { ALT: () => this.parseNested(() => this.SUBRULE(this.group)) },
    { ALT: () => this.parseNested(() => this.SUBRULE(this.matrix)) },
    { ALT: () => this.parseNested(() => this.SUBRULE(this.list)) },
  ];
  private readonly primary = this.RULE("primary", (): Expression => this.OR(this.primaries));

  private lastIndex(word: Token): Expression {
    if (this.openCalls > 0 || this.RECORDING_PHASE) return { type: "end", ...getTokenSpan(word) };
    throw new SyntaxRuleError(
      createSyntaxProblem(word, "`end` means the last index, so it belongs in one, as in `v(end)`."),
    );
  }

  private readonly group = this.RULE("group", (): Expression => {
    const open = this.expectToken(T.OpenParen);
    const inner = this.SUBRULE(this.expression);
    return { type: "group", ...joinSpans(open, this.expectToken(T.CloseParen)), inner };
  });

  private readonly matrix = this.RULE("matrix", (): Expression => {
    const open = this.expectToken(T.OpenSquare);
    const rows: Expression[][] = [];
    const addRow = (row: Expression[]): unknown => row.length > 0 && rows.push(row);
    addRow(this.SUBRULE(this.items));
    this.MANY(() => {
      this.expectToken(T.Semicolon);
      addRow(this.SUBRULE2(this.items));
    });
    const loops = this.SUBRULE(this.loops);
    const span = joinSpans(open, this.expectToken(T.CloseSquare));
    if (loops.length > 0)
      return { type: "comprehension", ...span, container: "matrix", body: getOnlyItem(rows.flat(), loops), loops };
    return { type: "matrix", start: span.start, end: span.end, rows };
  });

  private readonly list = this.RULE("list", (): Expression => {
    const open = this.expectToken(T.OpenCurly);
    const items = this.SUBRULE(this.items);
    const loops = this.SUBRULE(this.loops);
    const span = joinSpans(open, this.expectToken(T.CloseCurly));
    if (loops.length > 0)
      return { type: "comprehension", ...span, container: "list", body: getOnlyItem(items, loops), loops };
    return { type: "list", ...span, items };
  });

  private readonly items = this.RULE("items", (): Expression[] => {
    const items: Expression[] = [];
    this.parseSeparated(() => items.push(this.SUBRULE(this.expression)));
    return items;
  });

  private readonly loops = this.RULE("loops", (): Loop[] => {
    const loops: Loop[] = [];
    this.MANY(() => {
      this.expectToken(T.For);
      const variable = createIdentifier(this.expectToken(T.Name));
      this.expectToken(T.In);
      loops.push({ variable, source: this.SUBRULE(this.expression) });
    });
    return loops;
  });
}

function getTokenSpan({ start, end }: Token): { start: number; end: number } {
  return { start, end };
}

function createPositionalArgument(value: Expression): Argument {
  return { start: value.start, end: value.end, value };
}

function createBooleanNode(word: Token): Expression {
  return { type: "boolean", ...getTokenSpan(word), value: word.image === "true" };
}

function getOnlyItem(items: readonly Expression[], loops: readonly Loop[]): Expression {
  if (items.length === 1) return items[0];
  const message = "A comprehension holds one expression before `for`, as in `[k^2 for k in 1:3]`.";
  throw new SyntaxRuleError(createSyntaxProblem(items[1] ?? loops[0].variable, message));
}
