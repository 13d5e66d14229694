// Loop shaping: describes the blocks of a plotted loop, and turns a gesture on them into edits of the text.
import { applyEdits } from "../../../grammar/positions";
import { getChildren, getDescendants, type Edit, type Expression, type Node } from "../../../grammar/tree";
import type { Figure } from "../../../protocol/figure";
import type { LoopDescription, ShapingChange, ShapingFeedback } from "../../../protocol/shaping";
import { SsmError, tryCompute } from "../../core/base/errors";
import { formatList } from "../../core/base/format";
import type { Evaluation } from "../../runtime/evaluation";
import { getPlotStatements, withAncestors, type StatementNode } from "../../runtime/program";
import { createBlockModel, type BlockModel } from "./block-model";
import { classifyBlock, findBlocks, findLoop, getNamedStatement, type Block, type SourceExpression } from "./blocks";
import { createCoefficientEdits, findCoefficients, formatLiteral, RANKS } from "./coefficients";
import { BlockFitter, matchWholeGain, type Fit } from "./fitting";
import { fitRootGesture, listRoots } from "./roots";
import { createSectionText } from "./sections";

const SHAPED_FIGURES = ["bode", "bodemag", "rlocus"];

const formatProblem = (label: string, reason: string): string =>
  `${label} cannot be dragged: ${reason.replaceAll("`", "")}.`;
const hasRoots = ({ nominal }: BlockModel): boolean => nominal.zeros.length + nominal.poles.length > 0;

function describeLoop(
  evaluation: Evaluation,
  loop: SourceExpression,
  subject: string,
  isLoopFigure: boolean,
): LoopDescription {
  const candidates = findBlocks(evaluation, loop).map((block) => {
    const result = tryCompute(() => createBlockModel(evaluation, block, findCoefficients(evaluation, block)));
    const problem = result instanceof SsmError ? formatProblem(block.label, result.message) : undefined;
    return {
      block,
      role: classifyBlock(evaluation, block),
      model: result instanceof SsmError ? undefined : result,
      problem,
    };
  });
  const named = candidates.filter(({ block }) => block.form === "named");
  const draggable = candidates.filter(({ model, block }) => model && block.form !== "empty");
  const hasNamedCompensator = named.some(({ role }) => role === "compensator");
  const compensators = draggable.filter(({ block, role, model }) => {
    if (block.form === "named") return role === "compensator";
    // Unnamed dynamics beside a named compensator are the plant. A literal gain counts only on the figure of a loop.
    if (hasRoots(model as BlockModel)) return !hasNamedCompensator;
    return isLoopFigure || hasNamedCompensator || model?.coefficients.some(({ rank }) => rank <= RANKS.named);
  });
  const unclassified = draggable.filter(({ block, role }) => block.form === "named" && !role);
  if (!hasNamedCompensator && named.length > 1) compensators.push(...unclassified.slice(0, 1));
  const defaults =
    compensators.length > 0
      ? compensators
      : [unclassified[0] ?? candidates.findLast(({ model, role }) => model && role !== "plant")];
  const blocks = candidates
    .filter((candidate) => candidate.block.form !== "empty" || compensators.length === 0)
    .map((candidate) => {
      const { block, model, problem } = candidate;
      return {
        id: block.id,
        label: block.label,
        isDefault: defaults.includes(candidate),
        roots: model ? listRoots(model.nominal) : [],
        problem,
      };
    });
  return { subject, series: subject, hasCompensator: compensators.length > 0, blocks };
}

/**
 * `figure` with the description of its loop, if it is a SISO Bode plot or a root locus. Of several curves, the last one
 * with a compensator is shaped.
 *
 * @param plot The statement that draws `figure`. Without one, its curves are named after definitions.
 */
export function withLoop(evaluation: Evaluation, figure: Figure, plot: StatementNode | undefined): Figure {
  const [chart] = figure.charts[0] ?? [];
  if (!SHAPED_FIGURES.includes(figure.kind) || !chart || chart.title !== undefined) return figure;
  const isLoopFigure = figure.kind === "rlocus" || (chart.guides ?? []).some(({ met }) => met === undefined);
  const loops = [...new Set(chart.series.map(({ name }) => name))].flatMap((subject) => {
    const loop = findLoop(evaluation, plot, subject);
    return loop ? describeLoop(evaluation, loop, subject, isLoopFigure) : [];
  });
  return { ...figure, loop: loops.findLast(({ hasCompensator }) => hasCompensator) ?? loops[0] };
}

function getReferencedStatements(evaluation: Evaluation, { expression, otherFactors }: Block): StatementNode[] {
  const visit = (node: Node): StatementNode[] =>
    otherFactors.has(node as Expression)
      ? []
      : [getNamedStatement(evaluation, node) ?? [], ...getChildren(node).map(visit)].flat();
  return visit(expression);
}

/** Multiplies the expression of `block` by a `prefix` such as "2 * ", or by a `suffix`. */
function createProductEdits(
  evaluation: Evaluation,
  { owner, expression, label }: Block,
  prefix: string,
  suffix: string,
): Edit[] {
  const readsDetail = (node: Node): boolean =>
    node.type === "detail" && getNamedStatement(evaluation, node.target) === owner;
  if (evaluation.program.tree.statements.some((statement) => getDescendants(statement).some(readsDetail)))
    throw new SsmError(
      "argument",
      `${label} cannot get another factor: the file reads its details, which a product does not have.`,
    );
  const bindsTightly =
    expression.type === "binary"
      ? ["*", "/", "^"].includes(expression.operator)
      : ["name", "number", "call", "group", "detail", "unary"].includes(expression.type);
  const [open, close] = bindsTightly ? ["", ""] : ["(", ")"];
  const { start, end } = expression;
  return [
    { start, end: start, text: prefix + open },
    { start: end, end, text: close + suffix },
  ].filter(({ text }) => text !== "");
}

export interface ShapingResult extends ShapingFeedback {
  /** Empty if the text cannot follow the gesture, or already does. */
  readonly edits: readonly Edit[];
}

function toResult({ program }: Evaluation, { coefficients }: BlockModel, { values, limit }: Fit): ShapingResult {
  const edits = coefficients.flatMap((coefficient, index) =>
    values[index] === coefficient.value ? [] : createCoefficientEdits(program.tree.text, coefficient, values[index]),
  );
  return { edits, problem: limit && `${limit}.` };
}

/** @throws SsmError with a sentence for the user, if the text cannot follow the gesture. */
function applyGesture(
  evaluation: Evaluation,
  loop: SourceExpression,
  { blockIds, gesture }: ShapingChange,
): ShapingResult {
  const blocks = findBlocks(evaluation, loop);
  const fixedBlocks = blocks.filter(({ id }) => !blockIds.includes(id));
  const fixedStatements = new Set(
    withAncestors(fixedBlocks.flatMap((block) => getReferencedStatements(evaluation, block))),
  );
  const shaped = blocks
    .filter(({ id }) => ("blockId" in gesture ? id === gesture.blockId : blockIds.includes(id)))
    .map((block) => {
      const model = tryCompute(() =>
        createBlockModel(evaluation, block, findCoefficients(evaluation, block, fixedStatements)),
      );
      if (model instanceof SsmError) throw new SsmError("argument", formatProblem(block.label, model.message));
      return { block, model };
    });
  if (shaped.length === 0) throw new SsmError("argument", "Choose a block of the loop to shape.");
  const dynamic = shaped.filter(({ model }) => hasRoots(model));

  if (gesture.type === "add") {
    const { block } = dynamic.at(-1) ?? shaped[0];
    const text = createSectionText(evaluation, loop, block.owner, gesture.section, gesture.frequency);
    return { edits: createProductEdits(evaluation, block, "", text) };
  }
  if (gesture.type === "gain") {
    const factor = Number(gesture.factor.toPrecision(3));
    if (factor === 1) return { edits: [] };
    const ordered = [...shaped.filter((item) => !dynamic.includes(item)), ...dynamic];
    for (const { model } of ordered) {
      const { nominal } = model;
      const fit = new BlockFitter(model).fit(
        (fraction) => ({ ...nominal, gain: nominal.gain * gesture.factor ** fraction }),
        matchWholeGain,
        RANKS.two,
      );
      if (fit) return toResult(evaluation, model, fit);
    }
    return { edits: createProductEdits(evaluation, ordered[0].block, `${formatLiteral(factor)} * `, "") };
  }
  const [{ block, model }] = shaped;
  const root = listRoots(model.nominal).at(gesture.rootIndex);
  const fit = root && fitRootGesture(model, gesture);
  if (fit) return toResult(evaluation, model, fit);
  const { sharedNames } = model;
  const reason =
    sharedNames.size > 0
      ? `the rest of the loop also uses ${formatList([...sharedNames])}`
      : (model.obstacle ?? "no number in its definition moves it there");
  throw new SsmError("argument", formatProblem(`This ${root?.kind ?? "root"} of ${block.label}`, reason));
}

/** The statements that `edits` change, as they then read, without their ranges. */
function summarizeEdits({ program: { tree } }: Evaluation, edits: readonly Edit[]): string {
  const changed = tree.statements.flatMap((statement) => {
    const [start, end] =
      statement.type === "param" ? [statement.name.start, statement.value.end] : [statement.start, statement.end];
    const own = edits.filter((edit) => edit.start >= start && edit.end <= end);
    const shifted = own.map((edit) => ({ ...edit, start: edit.start - start, end: edit.end - start }));
    return own.length > 0 ? applyEdits(tree.text.slice(start, end), shifted) : [];
  });
  return changed.join(",  ");
}

/** The edits that carry out `change`, with a summary of them, or the reason why there are none. */
export function createShapingEdits(evaluation: Evaluation, change: ShapingChange): ShapingResult {
  const plot = change.plot === undefined ? undefined : getPlotStatements(evaluation.program)[change.plot];
  const loop = findLoop(evaluation, plot, change.subject);
  if (!loop || evaluation.outcome(loop.owner).skipped) return { edits: [], problem: `${change.subject} has no value.` };
  const result = tryCompute(() => evaluation.within(loop.owner, () => applyGesture(evaluation, loop, change)));
  if (result instanceof SsmError) return { edits: [], problem: result.message.replaceAll("`", "") };
  return { ...result, summary: summarizeEdits(evaluation, result.edits) || undefined };
}
