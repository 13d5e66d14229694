// The steps from a log to a model: choosing columns, opening the ranking of models, and keeping a grey-box estimate.
import { LineIndex } from "../../../grammar/positions";
import type { RankingTarget } from "../../../protocol/actions";
import type { ChannelSelection, ColumnKey } from "../../../protocol/panel";
import { getDefiningExpression } from "../../checks/definition";
import { createParamEdit } from "../../checks/statements";
import { formatList, formatNumber } from "../../core/base/format";
import { getColumnViews } from "../../core/dense/blocks";
import { Matrix } from "../../core/dense/matrix";
import { IdentificationData } from "../../core/identification/data";
import { findEstimate } from "../../core/identification/estimate";
import type { Signals } from "../../core/systems/signals";
import type { Evaluation } from "../../runtime/evaluation";
import { withAncestors, type StatementNode } from "../../runtime/program";
import { Detailed, getMainValue, type Value } from "../../runtime/values";
import { rejectAction, type EditProposal } from "./proposal";

const TIME_NAME = /^(t|time.*|.*_seconds)$/i;

export function isDefinedByCall(statementNode: StatementNode, name: string): boolean {
  const expression = getDefiningExpression(statementNode);
  return expression?.type === "call" && expression.callee.type === "name" && expression.callee.name === name;
}

function proposeParamUpdate({ program }: Evaluation, statementNode: StatementNode, system: Signals): EditProposal[] {
  const { names = [], values = [], undetermined = [] } = findEstimate(system)?.parameters ?? {};
  const ancestors = withAncestors([statementNode]);
  const updates = names.flatMap((name, j) => {
    const statement = ancestors.find((ancestor) => ancestor.name === name)?.statement;
    const value = Number(values[j].toPrecision(6));
    return statement?.type === "param" ? { name, value, edit: createParamEdit(statement, value) } : [];
  });
  if (updates.length === 0) rejectAction("the estimated params are in a loaded file");
  if (updates.every(({ edit }) => edit.text === program.tree.text.slice(edit.start, edit.end)))
    rejectAction("the params already have their estimated values");
  const settings = formatList(updates.map(({ name, value }) => `${name} = ${formatNumber(value)}`));
  const caveat = undetermined.length > 0 ? " (not unique)" : "";
  return [{ title: `Write the estimates ${settings}${caveat}`, edits: updates.map(({ edit }) => edit), certain: true }];
}

/** The columns with numbers. One holds the times if its name says so, or if it is the first and increases. */
function listColumns(table: Value, matrix: Matrix): RankingTarget["columns"] {
  const named = [...(table instanceof Detailed ? table.details : [])].flatMap(([key, read]) => {
    const value = read();
    return value instanceof Matrix && value.cols === 1 && value.rows === matrix.rows
      ? { key, samples: value.data }
      : [];
  });
  const columns = (
    named.length > 0 ? named : getColumnViews(matrix).map((samples, k) => ({ key: k + 1, samples }))
  ).filter(({ samples }) => !samples.every(Number.isNaN));
  const increases = ({ samples }: (typeof columns)[number]): boolean =>
    samples.every((value, k) => k === 0 || value > samples[k - 1]);
  const time =
    columns.find(({ key }) => key !== "T" && TIME_NAME.test(String(key))) ??
    (columns.length > 2 ? columns.slice(0, 1).find(increases) : undefined);
  const signals = columns.filter((column) => column !== time).map(({ key }) => key);
  if (signals.length < 2) rejectAction("the table needs a column of inputs and a column of outputs");
  return { signals, time: time?.key };
}

/** The call of `iddata` on these columns of `table`. */
export function formatDataCall(table: string, { inputs, outputs, time }: ChannelSelection): string {
  if (typeof outputs[0] === "number") {
    const select = (keys: readonly ColumnKey[]): string =>
      `${table}(:, ${keys.length > 1 ? `[${keys.join(" ")}]` : keys[0]})`;
    return `iddata(${select(outputs)}, ${select(inputs)}${time === undefined ? "" : `, t=${select([time])}`})`;
  }
  const quote = (keys: readonly ColumnKey[]): string =>
    keys.length > 1 ? `{${keys.map((key) => `"${key}"`).join(", ")}}` : `"${keys[0]}"`;
  return `iddata(${table}, inputs=${quote(inputs)}, outputs=${quote(outputs)}${time === undefined ? "" : `, t=${quote([time])}`})`;
}

/** Only a command opens the ranking. Throws SsmError with the reason if an applicable step fails. */
export function proposeIdentification(
  evaluation: Evaluation,
  statementNode: StatementNode,
  value: Value,
  isCommand: boolean,
): EditProposal[] {
  const main = getMainValue(value);
  if (isDefinedByCall(statementNode, "greyest"))
    return proposeParamUpdate(evaluation, statementNode, main as Value & Signals);
  const isTable = main instanceof Matrix && main.rows > main.cols;
  if (!isCommand || !(isTable || main instanceof IdentificationData)) return [];
  const { line } = new LineIndex(evaluation.program.tree.text).positionAt(statementNode.statement.start);
  const columns = isTable ? listColumns(value, main) : undefined;
  const rankingTarget = { subject: statementNode.name ?? "", line, columns };
  return [{ title: "Rank models in the panel", edits: [], certain: true, rankingTarget }];
}
