// The part of a hover that describes blocks, and the diagrams that hold them.
import { formatList } from "../../core/base/format";
import { ElementBlock } from "../../core/nonlinear/blocks/element-block";
import { SampledBlock } from "../../core/nonlinear/blocks/sampled";
import { toDiagram } from "../../core/nonlinear/diagram";
import { GraphSystem } from "../../core/nonlinear/graph-system";
import { listNamedSignals } from "../../core/nonlinear/interconnection";
import { LinearBlock, type NonlinearSystem } from "../../core/nonlinear/system";
import { escapeMarkdown, formatInlineCode, joinParagraphs } from "../markdown";

const MAX_LISTED_ITEMS = 12;

/** By the function that creates the block. */
const BEHAVIOURS: Readonly<Record<string, string>> = {
  saturation: "Clips its input. `linearize` takes it for 1 within the limits and 0 beyond them.",
  deadzone: "Is 0 within the zone, and the excess outside it.",
  quantizer: "Rounds to the nearest multiple of the step. `trim` and `linearize` take it for 1.",
  rate_limiter: "Follows its input while the slope is within the limits. `trim` and `linearize` take it for 1.",
  backlash: "Stays until the input is half the width away. `trim` and `linearize` take it for 1.",
  relay: "Switches between two levels, and starts at the positive one. `nyquist(G, block)` predicts the limit cycle.",
  lookup: "Interpolates linearly, and is constant past the ends.",
};

const listBlocks = (system: NonlinearSystem): NonlinearSystem[] =>
  toDiagram(system).parts.blocks.filter((block) => block instanceof GraphSystem || block instanceof SampledBlock);

/** Whether `system` is one block, perhaps named, so that its equilibria are of no interest. */
export const isSingleBlock = (system: NonlinearSystem): boolean =>
  toDiagram(system).parts.blocks.length === 1 && listBlocks(system).length === 1;

/** "block" or "block diagram"; `undefined` for a model that holds no blocks. */
export function getBlockTypeName(system: NonlinearSystem): string | undefined {
  return isSingleBlock(system) ? "block" : listBlocks(system).length > 0 ? "block diagram" : undefined;
}

function formatItems(items: readonly string[]): string {
  const omitted = items.length - MAX_LISTED_ITEMS;
  return formatList(omitted > 0 ? [...items.slice(0, MAX_LISTED_ITEMS), `${omitted} more`] : items);
}

/** Markdown, which is empty for a model that holds no blocks. */
export function describeBlocks(system: NonlinearSystem): string {
  const blocks = listBlocks(system);
  if (blocks.length === 0) return "";
  const [first] = blocks;
  if (isSingleBlock(system)) {
    const behaviour = first instanceof ElementBlock ? BEHAVIOURS[first.laws[0].name] : undefined;
    const isLinear = first instanceof SampledBlock && first.discrete instanceof LinearBlock;
    return joinParagraphs(
      escapeMarkdown(first.description),
      behaviour,
      isLinear && "It reads its input at each sample and holds its output until the next.",
    );
  }
  const { names } = listNamedSignals(toDiagram(system));
  return joinParagraphs(
    blocks
      .slice(0, MAX_LISTED_ITEMS)
      .map(({ description }) => `- ${escapeMarkdown(description)}`)
      .join("\n"),
    names.length > 0 && `Signals that a response has by name: ${formatItems(names.map(formatInlineCode))}`,
  );
}
