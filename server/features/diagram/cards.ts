// The panel's cards for a block diagram, and for its selected wire.
import { createHash } from "node:crypto";
import type { Expression, SyntaxTree } from "../../../grammar/tree";
import type { Figure } from "../../../protocol/figure";
import type { Card, PanelSelection } from "../../../protocol/panel";
import { SsmError } from "../../core/base/errors";
import { runWithHooks } from "../../core/base/execution-context";
import { formatNumber } from "../../core/base/format";
import { memoize } from "../../core/base/memo";
import { NonlinearSystem } from "../../core/nonlinear/system";
import { negate } from "../../core/systems/arithmetic";
import type { LinearSystem } from "../../core/systems/linear-system";
import { isSiso } from "../../core/systems/signals";
import { toDecibels } from "../../library/figures/layout";
import { getArgumentLabel } from "../../runtime/calls";
import type { Library } from "../../runtime/library";
import type { Plot } from "../../runtime/plot";
import type { StatementNode } from "../../runtime/program";
import { getMainValue, type Value } from "../../runtime/values";
import { isLibraryCall } from "../../runtime/varying/varying";
import { callLibrary, getFunctionFigure } from "../panel/figures";
import type { CardHead, PanelRequestContext } from "../panel/panel-request";
import { describeNetlist } from "./describe";
import { createNetlist, formatSignalNames, type Netlist } from "./netlist";
import { Probe } from "./probe";
import { readDefinition, readExpression } from "./structure";

/** An expression in a statement, or else the value that the statement defines. */
export interface DiagramSubject {
  readonly statementNode: StatementNode;
  readonly expression?: Expression;
}

const SINGLE_BLOCK_NOTE =
  "This is one block, since its definition connects no systems with *, +, feedback, series, parallel, lft or connect.";

const hashSource = memoize(({ text }: SyntaxTree) => createHash("sha1").update(text).digest("base64"));

/** The argument of `diagram(…)`, if `expression` is such a call or names one. */
function findDiagramSubject(
  context: PanelRequestContext,
  statementNode: StatementNode,
  expression: Expression,
): DiagramSubject | undefined {
  const { bindings } = context.evaluation.program;
  const findDefinition = (node: Expression): StatementNode | undefined =>
    node.type === "name" ? bindings.get(node)?.step : undefined;
  if (expression.type === "call" && isLibraryCall(expression, "diagram", bindings)) {
    const [{ value }] = expression.arguments;
    const definition = findDefinition(value);
    return definition ? { statementNode: definition } : { statementNode, expression: value };
  }
  const definition = findDefinition(expression);
  if (definition?.statement.type !== "definition") return undefined;
  return findDiagramSubject(context, definition, definition.statement.value);
}

export function listPlottedDiagrams(context: PanelRequestContext, statementNode: StatementNode): DiagramSubject[] {
  const args = statementNode.statement.type === "plot" ? statementNode.statement.arguments : [];
  return args.flatMap(({ value }) => findDiagramSubject(context, statementNode, value) ?? []);
}

function readNetlist({ evaluation, library }: PanelRequestContext, subject: DiagramSubject): Netlist {
  const { statementNode, expression } = subject;
  const { structure, value } = expression
    ? readExpression(evaluation, statementNode, expression)
    : {
        structure: readDefinition(evaluation, statementNode),
        value: getMainValue(evaluation.outcome(statementNode).value as Value),
      };
  return createNetlist(structure, value, library.valueTypes);
}

function formatMargins(library: Library, loop: LinearSystem): string {
  const margins = callLibrary(library, isSiso(loop) ? "margin" : "diskmargin", [{ label: "L", value: loop }]);
  const getDetail = (name: string): Value | undefined => library.valueTypes.details(margins).get(name)?.();
  const formatMargin = (title: string, value: number, unit: string, frequency: Value | undefined): string => {
    if (!Number.isFinite(value)) return `${title} infinite`;
    const location = typeof frequency === "number" ? ` at ${formatNumber(frequency, 3)} rad/s` : "";
    return `${title} ${formatNumber(value, 3)}${unit}${location}`;
  };
  const phase = formatMargin("phase margin", getDetail("pm") as number, "°", getDetail("w_pm"));
  if (!isSiso(loop))
    return `${formatMargin("Multiloop disk margin", getDetail("alpha") as number, "", undefined)}, ${phase}.`;
  const gain = formatMargin("Gain margin", toDecibels(getDetail("gm") as number), " dB", getDetail("w_gm"));
  return `${gain}, ${phase}.${getDetail("stable") === false ? " The closed loop is not stable." : ""}`;
}

function createMarginFigure(library: Library, probe: Probe): Figure {
  const path = probe.createReturnPath();
  if (!path) return { kind: "margin", title: "", charts: [], note: "No loop passes through this wire." };
  const notes: string[] = [];
  let linearPath = path as LinearSystem;
  if (path instanceof NonlinearSystem) {
    notes.push("Linearised with all states and inputs at 0.");
    const linearize = (): Value => callLibrary(library, "linearize", [{ label: "the loop", value: path }]);
    const warn = ({ message }: { message: string }): void => void notes.push(`Warning: ${message}.`);
    linearPath = getMainValue(runWithHooks({ warn }, linearize)) as LinearSystem;
    if (linearPath.dt !== path.dt && !probe.isAtSampler()) {
      throw new SsmError("argument", "a sampled loop has margins only at a wire into or out of a sampled block");
    }
  }
  const loop = negate(linearPath);
  const figure = getFunctionFigure(library, isSiso(loop) ? "margin" : "sigma", [{ label: "loop", value: loop }]);
  return { ...figure, note: [formatMargins(library, loop), ...notes].join(" ") };
}

function createResponseFigure(library: Library, probe: Probe, label: string): Figure {
  const value = probe.createResponse();
  if (!value) return { kind: "step", title: "", charts: [], note: "No block lies between an input and this wire." };
  const [view] = library.valueTypes.of(value).views?.(value) ?? [];
  return getFunctionFigure(library, view, [{ label, value }]);
}

/** The diagram of `subject`, which must have a value, and then the figures of its selected wire. */
export function createDiagramCards(
  context: PanelRequestContext,
  head: CardHead,
  subject: DiagramSubject,
  selection?: PanelSelection["wire"],
): Card[] {
  const { library, lines } = context;
  const { statementNode, expression } = subject;
  const uses = [statementNode];
  // The netlist holds offsets, so it serves one text only.
  const name = `diagram ${expression?.start} ${hashSource(context.evaluation.program.tree)}`;
  const attempt = context.tryRun({
    name,
    uses,
    compute() {
      const netlist = readNetlist(context, subject);
      return { netlist, diagram: describeNetlist(netlist, lines) };
    },
  });
  if (!attempt) return [{ ...head, pending: true }];
  if (!attempt.result) {
    const label = expression ? getArgumentLabel({ value: expression }) : statementNode.name;
    return [{ ...head, error: `${label} cannot be drawn: ${attempt.error}` }];
  }
  const { netlist, diagram } = attempt.result;
  const wireId = selection?.[0] === head.id ? selection[1] : undefined;
  const wires = netlist.wires.filter(({ id, portId }) => id === wireId || portId === wireId);
  const isSingleBlock = netlist.elements.filter(({ type }) => type === "block" || type === "sum").length === 1;
  const card = { ...head, diagram, text: isSingleBlock ? SINGLE_BLOCK_NOTE : undefined };
  if (wires.length === 0) return [card];

  const probe = new Probe(netlist, wires, library);
  const [{ from, to }] = wires;
  const signal =
    formatSignalNames(probe.channels) ??
    from.label ??
    (from.block?.label ? `the output of ${from.block.label}` : to.block?.label && `the input of ${to.block.label}`) ??
    "the selected wire";
  const createProbeCards = (id: string, title: string, createFigure: () => Figure): Card[] =>
    context.createCards(
      { id: `${head.id} ${id}`, title },
      { name: `${name} ${id} ${wireId}`, uses, compute: () => [createFigure()] },
    );
  return [
    { ...card, diagram: { ...diagram, selectedWire: wireId } },
    ...createProbeCards("response", `Response at ${signal}`, () => createResponseFigure(library, probe, signal)),
    ...createProbeCards("margins", `Loop broken at ${signal}`, () => createMarginFigure(library, probe)),
  ];
}

/** The cards of each `diagram(…)` among the arguments of the `plot` statement `statementNode`. */
export function createPlottedDiagramCards(
  context: PanelRequestContext,
  statementNode: StatementNode,
  cardHead: CardHead,
  { diagramCount, options }: Plot,
  selection?: PanelSelection["wire"],
): Card[] {
  if (diagramCount === 0) return [];
  const head = { ...cardHead, title: options.title ?? cardHead.title };
  const subjects = listPlottedDiagrams(context, statementNode);
  if (subjects.length < diagramCount) {
    return [{ ...head, error: "a diagram is drawn from the source text, so write it as in plot diagram(T)" }];
  }
  return subjects.flatMap((subject, index) =>
    createDiagramCards(context, { ...head, id: `${head.id} diagram ${index}` }, subject, selection),
  );
}
