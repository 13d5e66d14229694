// Copies of statements with other names for their variables.
import type { Expression, Statement } from "./tree";

type NameMap = (name: string) => string;

function renameExpression(expression: Expression, rename: NameMap): Expression {
  const visit = (child: Expression): Expression => renameExpression(child, rename);
  switch (expression.type) {
    case "name":
      return { ...expression, name: rename(expression.name) };
    case "group":
    case "prefix":
    case "postfix":
      return { ...expression, operand: visit(expression.operand) };
    case "binary":
      return { ...expression, left: visit(expression.left), right: visit(expression.right) };
    case "range":
      return { ...expression, parts: expression.parts.map(visit) };
    case "matrix":
    case "cell":
      return { ...expression, rows: expression.rows.map((row) => ({ ...row, items: row.items.map(visit) })) };
    case "index":
    case "content":
      return { ...expression, target: visit(expression.target), args: expression.args.map(visit) };
    case "field":
      return { ...expression, target: visit(expression.target) };
    case "lambda":
      return { ...expression, parameters: expression.parameters.map(rename), body: visit(expression.body) };
    default:
      return expression;
  }
}

export function renameStatement(statement: Statement, rename: NameMap): Statement {
  const visit = (expression: Expression): Expression => renameExpression(expression, rename);
  const visitBlock = (block: Statement[]): Statement[] => block.map((inner) => renameStatement(inner, rename));
  switch (statement.type) {
    case "assignment":
      return { ...statement, targets: statement.targets.map(visit), value: visit(statement.value) };
    case "expression":
      return { ...statement, value: visit(statement.value) };
    case "if": {
      const branches = statement.branches.map(({ condition, body }) => ({
        condition: visit(condition),
        body: visitBlock(body),
      }));
      return { ...statement, branches, otherwise: visitBlock(statement.otherwise) };
    }
    case "for": {
      const { variable, values, body } = statement;
      return { ...statement, variable: rename(variable), values: visit(values), body: visitBlock(body) };
    }
    case "while":
      return { ...statement, condition: visit(statement.condition), body: visitBlock(statement.body) };
    case "try":
      return { ...statement, body: visitBlock(statement.body) };
    case "invalid":
      return { ...statement, names: statement.names.map(rename), body: visitBlock(statement.body) };
    default:
      return statement;
  }
}
