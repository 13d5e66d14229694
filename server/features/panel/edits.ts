// What the panel writes into the file.
import type { Edit } from "../../../grammar/tree";
import type { PanelChange } from "../../../protocol/panel";
import type { ShapingChange } from "../../../protocol/shaping";
import { createInsertionBelow, findUnusedName } from "../../checks/fixes";
import { createParamEdit } from "../../checks/statements";
import { Library } from "../../runtime/library";
import type { Program } from "../../runtime/program";
import { formatDataCall } from "../actions/identify";
import { reuseDefinitions } from "../actions/proposal";

/** `undefined` when the text no longer has what the change refers to. */
export function createPanelEdit(
  program: Program,
  library: Library,
  change: Exclude<PanelChange, ShapingChange>,
): Edit | undefined {
  if (change.type === "set-parameter") {
    const statement = program.definitions.get(change.name)?.statement;
    if (statement?.type !== "param" || !Number.isFinite(change.value)) return undefined;
    return createParamEdit(statement, change.value);
  }
  const statementNode = program.definitions.get(change.subject);
  if (!statementNode || statementNode.statement.type === "broken") return undefined;
  if (change.type === "insert-model") {
    // A second model shares the estimation and validation data of the first.
    const { lines = [], scope } = reuseDefinitions(program, statementNode, { title: "", lines: change.lines });
    const newLines = lines.filter((line) => !program.tree.text.includes(line));
    return createInsertionBelow(program, scope[scope.length - 1], newLines);
  }
  const [name, call] =
    change.type === "insert-data"
      ? ["data", formatDataCall(change.subject, change)]
      : [`${change.subject}_reduced`, change.call];
  return createInsertionBelow(program, statementNode, [`${findUnusedName(program, library, name)} = ${call}`]);
}
