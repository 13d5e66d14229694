// A netlist as the plain data that the renderer draws.
import type { LineIndex } from "../../../grammar/positions";
import { BLOCK_ICONS, type Diagram, type DiagramNode, type DiagramWire } from "../../../protocol/diagram";
import type { Card } from "../../../protocol/panel";
import type { Diagnostic } from "../../checks/codes";
import { removeBackquotes } from "../panel/problems";
import { formatCount, formatNumber, formatSize } from "../../core/base/format";
import { ElementBlock } from "../../core/nonlinear/blocks/element-block";
import { SampledBlock } from "../../core/nonlinear/blocks/sampled";
import { toDiagram } from "../../core/nonlinear/diagram";
import { LinearBlock, NonlinearSystem } from "../../core/nonlinear/system";
import { isLinearSystem, isTransferFunction } from "../../core/systems/linear-system";
import { isSiso } from "../../core/systems/signals";
import { formatSystemBrief, getFractionParts } from "../../library/systems/format";
import { asNumeric, type Value } from "../../runtime/values";
import { formatSignalNames, type Element, type Netlist, type Wire } from "./netlist";
import type { Block } from "./structure";

/** A longer numerator or denominator would crowd out the rest of the diagram. */
const MAX_FORMULA_LENGTH = 26;

type Appearance = Pick<DiagramNode, "formula" | "icon" | "isNonlinear">;

function describeNonlinearSystem(system: NonlinearSystem): Appearance {
  const { blocks } = toDiagram(system).parts;
  const [first] = blocks;
  if (blocks.length === 1 && first instanceof SampledBlock) {
    const isNonlinear = !toDiagram(first.discrete).parts.blocks.every((block) => block instanceof LinearBlock);
    return { icon: "sampled", formula: [`every ${formatNumber(first.discrete.dt)} s`], isNonlinear };
  }
  const law = blocks.length === 1 && first instanceof ElementBlock ? first.laws[0].name : undefined;
  const icon = BLOCK_ICONS.find((name) => name === law);
  return icon
    ? { icon, isNonlinear: true }
    : { formula: system.states > 0 ? [formatCount(system.states, "state")] : [], isNonlinear: true };
}

function describeValue(value: Value): Appearance {
  if (value instanceof NonlinearSystem) return describeNonlinearSystem(value);
  if (typeof value === "number") return { formula: [formatNumber(value)] };
  if (!isLinearSystem(value)) return { formula: [asNumeric(value) ?? []].flat().map(formatSize) };
  const entry = isTransferFunction(value) && isSiso(value) ? value.entries[0][0] : undefined;
  if (entry?.delay && entry.num.length === 1 && entry.den.length === 1 && entry.num[0] === entry.den[0]) {
    return {
      icon: "delay",
      formula: [value.dt ? formatCount(entry.delay, "sample") : `${formatNumber(entry.delay)} s`],
    };
  }
  const parts = getFractionParts(value);
  if (!parts || parts.some((part) => part.length > MAX_FORMULA_LENGTH)) return { formula: [formatSystemBrief(value)] };
  return { formula: parts[1] === "1" ? [parts[0]] : parts };
}

function describeBlock(id: string, block: Block, lines: LineIndex): DiagramNode {
  const { value, label, formula, definition, span } = block;
  const { start, end } = definition?.statement ?? span;
  const isGain = typeof value === "number" && formula?.length !== 2;
  return {
    id,
    ...(isGain
      ? { type: "gain", label: label ?? formula?.[0] }
      : { type: "block", label, ...(formula ? { formula } : describeValue(value)) }),
    lines: [lines.positionAt(start).line, lines.positionAt(end).line],
    name: definition?.name,
    isComposite: block.getContents?.() !== undefined,
  };
}

function describeWire({ id, portId, from, to, inputIndices }: Wire): DiagramWire {
  return {
    id,
    portId,
    from: from.id,
    to: to.id,
    label: formatSignalNames(inputIndices.map((index) => to.inputs[index])),
    sign: to.signs?.[Math.floor(inputIndices[0] / to.outputs.length)],
    isVector: inputIndices.length > 1,
  };
}

export function describeNetlist({ elements, wires }: Netlist, lines: LineIndex): Diagram {
  const describeElement = ({ id, type, label, block }: Element): DiagramNode =>
    block ? describeBlock(id, block, lines) : { id, type, label };
  return { nodes: elements.map(describeElement), wires: wires.map(describeWire) };
}

export type LineProblem = NonNullable<DiagramNode["problem"]> & { readonly line: number };

export function toLineProblems(diagnostics: readonly Diagnostic[], lines: LineIndex): LineProblem[] {
  return diagnostics.flatMap(({ severity, start, message }) =>
    severity === "error" || severity === "warning"
      ? { severity, line: lines.positionAt(start).line, message: removeBackquotes(message) }
      : [],
  );
}

/** Marks each named block of the card's diagram whose definition has one of `problems`. */
export function markProblems(card: Card, problems: readonly LineProblem[]): Card {
  const markNode = (node: DiagramNode): DiagramNode => {
    const [first, last] = (node.name && node.lines) || [];
    const own = problems.filter(
      ({ line }) => first !== undefined && last !== undefined && line >= first && line <= last,
    );
    const worst = own.find(({ severity }) => severity === "error") ?? own.at(0);
    return worst ? { ...node, problem: { severity: worst.severity, message: worst.message } } : node;
  };
  return card.diagram ? { ...card, diagram: { ...card.diagram, nodes: card.diagram.nodes.map(markNode) } } : card;
}
