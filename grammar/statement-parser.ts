import { ExpressionParser } from "./expression-parser";
import { createArrowComparisonProblem } from "./foreign-syntax/expressions";
import { createIdentifier, joinSpans } from "./nodes";
import { createSyntaxProblem, SyntaxRuleError } from "./problems";
import type { Token } from "./tokens";
import type { ModelItem, Node, Signal, Statement } from "./tree";
import * as T from "./tokens";

/** The grammar of one statement. Of a model it reads the header; each item is then a statement of its own. */
export class StatementParser extends ExpressionParser {
  constructor(validate: boolean) {
    super(validate);
    this.performSelfAnalysis();
  }

  private readonly statements: { ALT: () => Statement }[] = [
    { ALT: () => this.SUBRULE(this.definition) },
    { ALT: () => this.SUBRULE(this.destructuring) },
    { ALT: () => this.SUBRULE(this.param) },
    { ALT: () => this.SUBRULE(this.modelHeader) },
    { ALT: () => this.SUBRULE(this.requirement) },
    { ALT: () => this.SUBRULE(this.plot) },
  ];
  readonly statement = this.RULE("statement", (): Statement => this.OR(this.statements));

  private readonly modelItems: { ALT: () => ModelItem }[] = [
    { ALT: () => this.SUBRULE(this.definition) },
    { ALT: () => this.SUBRULE(this.signals) },
    { ALT: () => this.SUBRULE(this.sample) },
    { ALT: () => this.SUBRULE(this.equation) },
  ];
  readonly modelItem = this.RULE("modelItem", (): ModelItem => this.OR(this.modelItems));

  private readonly param = this.RULE("param", (): Statement => {
    const keyword = this.expectToken(T.Param);
    const name = createIdentifier(this.expectToken(T.Name));
    this.expectToken(T.Assign);
    const value = this.SUBRULE(this.expression);
    const range = this.OPTION(() => {
      this.expectToken(T.In);
      return this.SUBRULE2(this.expression);
    });
    const optionalFields = {
      ...(range && { range }),
      ...(keyword.image === "tunable" && { isTunable: true as const }),
    };
    return { type: "param", ...joinSpans(keyword, range ?? value), name, value, ...optionalFields };
  });

  private readonly modelHeader = this.RULE("modelHeader", (): Statement => {
    const keyword = this.expectToken(T.Model);
    const name = createIdentifier(this.expectToken(T.Name));
    const parameters = this.OPTION(() => {
      this.expectToken(T.OpenParen);
      return this.SUBRULE(this.parameters);
    });
    const span = joinSpans(keyword, this.expectToken(T.OpenCurly));
    return { type: "model", ...span, name, ...(parameters && { parameters }), items: [] };
  });

  private readonly requirement = this.RULE("requirement", (): Statement => {
    const keyword = this.expectToken(T.Require);
    const condition = this.SUBRULE(this.expression);
    if (condition.type === "lambda") {
      throw new SyntaxRuleError(
        createArrowComparisonProblem(this.input.find((token) => T.isToken(token, T.Arrow)) as Token),
      );
    }
    return { type: "require", ...joinSpans(keyword, condition), condition };
  });

  private readonly plot = this.RULE("plot", (): Statement => {
    const keyword = this.LA(1) as Token;
    const list = this.OR([
      {
        ALT: () => {
          this.expectToken(T.Plot);
          return this.SUBRULE(this.argumentList);
        },
      },
      {
        ALT: () => {
          this.expectToken(T.PlotCall);
          this.expectToken(T.OpenParen);
          const inner = this.SUBRULE2(this.argumentList);
          this.expectToken(T.CloseParen);
          return inner;
        },
      },
    ]);
    const span = joinSpans(keyword, this.LA(0) as Token);
    if (list.length === 0)
      throw new SyntaxRuleError(createSyntaxProblem(span, "`plot` needs something to draw, as in `plot step(G)`."));
    return { type: "plot", ...span, arguments: list };
  });

  private readonly signals = this.RULE("signals", (): ModelItem => {
    const keyword = this.expectToken(T.Role);
    const role = keyword.image as Node<"signals">["role"];
    const signals: Signal[] = [];
    this.AT_LEAST_ONE_SEP({
      SEP: T.Comma,
      DEF: () => signals.push(this.SUBRULE(this.signal, { ARGS: [role === "outputs"] })),
    });
    return { type: "signals", ...joinSpans(keyword, this.LA(0) as Token), role, signals };
  });

  private readonly signal = this.RULE("signal", (isOutput: boolean): Signal => {
    const name = createIdentifier(this.expectToken(T.Name));
    const size = this.OPTION(() => {
      this.expectToken(T.OpenParen);
      const count = this.SUBRULE(this.expression);
      this.expectToken(T.CloseParen);
      return count;
    });
    const value = this.OPTION2({
      GATE: () => isOutput,
      DEF: () => {
        this.expectToken(T.Assign);
        return this.SUBRULE2(this.expression);
      },
    });
    return { ...joinSpans(name, this.LA(0) as Token), name, ...(size && { size }), ...(value && { value }) };
  });

  private readonly sample = this.RULE("sample", (): ModelItem => {
    const keyword = this.expectToken(T.Sample);
    const time = this.SUBRULE(this.expression);
    return { type: "sample", ...joinSpans(keyword, time), time };
  });

  private readonly equation = this.RULE("equation", (): ModelItem => {
    const keyword = this.expectToken(T.StateUpdate);
    this.expectToken(T.OpenParen);
    const state = createIdentifier(this.expectToken(T.Name));
    this.expectToken(T.CloseParen);
    this.expectToken(T.Assign);
    const value = this.SUBRULE(this.expression);
    return { type: "equation", ...joinSpans(keyword, value), operator: keyword.image as "der" | "next", state, value };
  });
}
