// Rewrites `break`, `continue` and `return` as a flag that guards the statements after them.
import { createName, getBlocks, type Expression, type SourceSpan, type Statement } from "./syntax/tree";

/** Whether `statement` can leave its block by `keyword`. A nested loop has its own `break` and `continue`. */
export function hasJump(statement: Statement, keyword: string): boolean {
  if (statement.type === "jump") return statement.keyword === keyword;
  if (keyword !== "return" && (statement.type === "for" || statement.type === "while")) return false;
  return getBlocks(statement).some((block) => block.some((inner) => hasJump(inner, keyword)));
}

const getSpan = ({ line, start, end }: SourceSpan): SourceSpan => ({ line, start, end });

export function createAssignment(name: string, value: Expression, span: SourceSpan): Statement {
  return { type: "assignment", targets: [createName(name)], value, ...getSpan(span) };
}

export const negateFlag = (flag: string): Expression => ({ type: "prefix", operator: "~", operand: createName(flag) });

/** `if ~flag, body, end` */
export function guardBlock(flag: string, body: Statement[], span: SourceSpan): Statement {
  return { type: "if", branches: [{ condition: negateFlag(flag), body }], otherwise: [], ...getSpan(span) };
}

function rewriteStatement(statement: Statement, keyword: string, flag: string): Statement {
  const rewrite = (block: readonly Statement[]): Statement[] => eliminateJumps(block, keyword, flag);
  switch (statement.type) {
    case "jump":
      return createAssignment(flag, createName("true"), statement);
    case "if": {
      const branches = statement.branches.map(({ condition, body }) => ({ condition, body: rewrite(body) }));
      return { ...statement, branches, otherwise: rewrite(statement.otherwise) };
    }
    case "for":
    case "while": {
      // A `return` leaves the loop too.
      const exit: Statement = { type: "jump", keyword: "break", ...getSpan(statement) };
      const exitIfSet: Statement = {
        type: "if",
        branches: [{ condition: createName(flag), body: [exit] }],
        otherwise: [],
        ...getSpan(statement),
      };
      return { ...statement, body: [...rewrite(statement.body), exitIfSet] };
    }
    default:
      return "body" in statement ? { ...statement, body: rewrite(statement.body) } : statement;
  }
}

/** `block` with each jump by `keyword` replaced by `flag = true`. The caller defines `flag` as false before it. */
export function eliminateJumps(block: readonly Statement[], keyword: string, flag: string): Statement[] {
  const segments: Statement[][] = [[]];
  for (const statement of block) {
    const canJump = hasJump(statement, keyword);
    segments[segments.length - 1].push(canJump ? rewriteStatement(statement, keyword, flag) : statement);
    if (canJump) segments.push([]);
  }
  const [first, ...guarded] = segments;
  const guards = guarded
    .filter((body) => body.length > 0)
    .map((body) => guardBlock(flag, body, { ...body[0], end: body[body.length - 1].end }));
  return [...first, ...guards];
}

/** `block` without the jumps by `keyword` that end it, such as a function's `return`. */
export function eliminateExits(
  block: readonly Statement[],
  keyword: string,
  createFlag: () => string,
): readonly Statement[] {
  const first = block.find((statement) => hasJump(statement, keyword));
  if (!first) return block;
  const flag = createFlag();
  return [createAssignment(flag, createName("false"), first), ...eliminateJumps(block, keyword, flag)];
}
