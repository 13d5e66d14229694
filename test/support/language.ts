// Running programs of the language in tests. A program's last line may be a bare expression.
import { parse } from "../../grammar/parse";
import { checkAll } from "../../server/checks/check";
import { openText } from "../../server/host/engine";

export const RESULT = "result__";

/** Gives a final bare expression the name RESULT. */
export function nameFinalExpression(source) {
  const { statements, problems } = parse(source);
  if (problems.length === 0) return source;
  const { start } = statements.findLast((statement) => statement.type === "broken") ?? { start: 0 };
  const named = `${source.slice(0, start)}${RESULT} = ${source.slice(start)}`;
  return parse(named).problems.length === 0 ? named : source;
}

/** All diagnostics, each with the `text` that it marks. */
export function getDiagnostics(source, options = {}) {
  const text = nameFinalExpression(source);
  return checkAll(openText(text, options)).map((result) => ({ ...result, text: text.slice(result.start, result.end) }));
}

/** The first error; it throws when there is none. */
export function getFirstError(source, options = {}) {
  const error = getDiagnostics(source, options).find(({ severity }) => severity === "error");
  if (!error) throw new Error(`no error in: ${source}`);
  return error;
}

function getLastOutcome(source, options) {
  const evaluation = openText(nameFinalExpression(source), options);
  const outcome = evaluation.outcome(evaluation.program.statementNodes.at(-1));
  if (outcome.value !== undefined) return { evaluation, value: outcome.value };
  const { code, message } = getFirstError(source, options);
  throw new Error(`${code}: ${message}`);
}

/** The value of the last statement, with its details. */
export const evaluateValue = (source, options = {}) => getLastOutcome(source, options).value;

/** The value of the last statement as `ssm eval --json` gives it. */
export function evaluateJson(source, options = {}) {
  const { evaluation, value } = getLastOutcome(source, options);
  return evaluation.engine.library.valueTypes.json(value);
}
