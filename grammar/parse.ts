import { classifyTokens } from "./context";
import { explainParseFailure } from "./explain";
import { tokenize } from "./lexer";
import { NESTING_LIMIT_HINT, SIZE_LIMIT_HINT, SYNTAX_LIMITS } from "./limits";
import { createInsertionFix, createLimitProblem, createSyntaxProblem, SyntaxRuleError } from "./problems";
import { createBrokenNode } from "./recovery";
import { splitStatements, type StatementTokens } from "./split";
import { StatementParser } from "./statement-parser";
import type { Token } from "./tokens";
import { getChildren, type ModelItem, type Node, type Statement, type SyntaxProblem, type SyntaxTree } from "./tree";

const parser = new StatementParser(false);

/** Reads any text, in time linear in its length. A statement with an error is `broken`, and has one problem. */
export function parse(text: string): SyntaxTree {
  const tooLarge = findSizeProblem(text);
  if (tooLarge) return { text, statements: [], comments: [], problems: [tooLarge] };
  const { tokens, comments } = tokenize(text);
  const reader = new Reader(text);
  const statements: Statement[] = [];
  for (const piece of splitStatements(tokens)) {
    if (reader.exhausted) {
      const message = `After ${SYNTAX_LIMITS.problems} syntax errors the rest of the file is not read.`;
      reader.problems.push(createLimitProblem(piece.tokens[0], message));
      statements.push(createBrokenNode(tokens.slice(tokens.indexOf(piece.tokens[0]))));
      break;
    }
    statements.push(reader.parseStatement(piece));
  }
  const lastComment = comments.at(-1);
  if (lastComment?.block === "unclosed") {
    const marker = { start: lastComment.start, end: lastComment.start + "%{".length };
    const message = "This block comment is never closed, so it hides the rest of the file. Add `%}` alone on a line.";
    reader.problems.push(createSyntaxProblem(marker, message));
  }
  return { text, statements, comments, problems: reader.problems };
}

function findSizeProblem(text: string): SyntaxProblem | undefined {
  const { characters, symbols } = SYNTAX_LIMITS;
  const rejectSource = (limit: string): SyntaxProblem =>
    createLimitProblem(
      { start: 0, end: 1 },
      `The file has more than ${limit}. Keep large data in a file that \`load\` reads; ${SIZE_LIMIT_HINT}.`,
    );
  if (text.length > characters) return rejectSource(`${characters / 1e6} million characters`);
  if (text.length <= symbols) return undefined;
  const symbol = /\w+|[^ \t]/g;
  let count = 0;
  while (count <= symbols && symbol.test(text)) count++;
  return count > symbols ? rejectSource(`${symbols / 1e6} million tokens`) : undefined;
}

class Reader {
  readonly problems: SyntaxProblem[] = [];

  constructor(private readonly source: string) {}

  get exhausted(): boolean {
    return this.problems.length >= SYNTAX_LIMITS.problems;
  }

  parseStatement({ tokens, body }: StatementTokens): Statement {
    const head = this.read(tokens, false, () => parser.statement());
    if (!body) return head;
    const brace = tokens[tokens.length - 1];
    const { end } = body.close ?? body.items.at(-1)?.at(-1) ?? brace;
    if (head.type !== "model") return { ...head, end };
    if (!body.close) {
      const fix = createInsertionFix("Add `}`", end, "\n}");
      this.problems.push(
        createSyntaxProblem(brace, `The model \`${head.name.name}\` is never closed with \`}\`.`, fix),
      );
    }
    const items: ModelItem[] = body.items.map((item) =>
      this.exhausted ? createBrokenNode(item) : this.read(item, true, () => parser.modelItem()),
    );
    if (!body.close) items.push({ type: "broken", start: end, end });
    return { ...head, end, items };
  }

  private read<Result extends Node>(
    written: readonly Token[],
    inModel: boolean,
    rule: () => Result,
  ): Result | Node<"broken"> {
    const tokens = classifyTokens(written, inModel);
    parser.begin(this.source, tokens);
    try {
      const node = rule();
      const error = parser.errors.at(0);
      if (!error) return tokens.length < SYNTAX_LIMITS.depth / 2 ? node : checkTreeDepth(node, tokens[0]);
      const result = tokens.indexOf(error.token as Token);
      const at = result < 0 ? tokens.length : result;
      this.problems.push(explainParseFailure({ source: this.source, tokens, at, expected: error.message, inModel }));
    } catch (error) {
      // Below the nesting limit, only a caller whose own stack is nearly full can run out.
      if (error instanceof RangeError)
        this.problems.push(createLimitProblem(tokens[0], "This statement is nested too deeply."));
      else if (error instanceof SyntaxRuleError) this.problems.push(error.problem);
      else throw error;
    }
    return createBrokenNode(tokens);
  }
}

function checkTreeDepth<Result extends Node>(node: Result, first: Token): Result {
  let level: Node[] = [node];
  for (let depth = 0; level.length > 0; depth++) {
    if (depth > SYNTAX_LIMITS.depth) {
      const message = `This statement chains more than ${SYNTAX_LIMITS.depth} operations. Split it, or use \`sum\` on a comprehension; ${NESTING_LIMIT_HINT}.`;
      throw new SyntaxRuleError(createLimitProblem(first, message));
    }
    level = level.flatMap(getChildren);
  }
  return node;
}
