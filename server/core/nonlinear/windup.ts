// Finds an integrating controller that drives a saturation in a loop and is not told when it saturates.
import { computeSpectrum } from "../algebra/eigenproblem";
import * as z from "../base/complex";
import { toDenseMatrix, type StateSpace } from "../systems/state-space";
import { range } from "../systems/wiring";
import { ElementBlock } from "./blocks/element-block";
import { toDiagram } from "./diagram";
import { dissolveSampledBlocks } from "./interconnection";
import { getRowSources, type PositionedBlock } from "./schedule";
import { LinearBlock, type NonlinearSystem } from "./system";

const MAX_CONTROLLER_STATES = 200;

/** Whether a pole is at s = 0, or z = 1, to within the rounding of the largest. */
export function hasIntegrator({ A, dt, states }: StateSpace): boolean {
  if (states === 0 || states > MAX_CONTROLLER_STATES) return false;
  const poles = computeSpectrum(toDenseMatrix(A)).values;
  const tolerance = 1e-10 * Math.max(...poles.map(z.abs));
  return poles.some((pole) => z.distance(pole, z.complex(dt > 0 ? 1 : 0)) <= tolerance);
}

/** The first saturation in `system` behind which a controller can wind up. */
export function findWindup(system: NonlinearSystem): ElementBlock | undefined {
  const { positionedBlocks, rows } = dissolveSampledBlocks(toDiagram(system));
  const getInputRows = ({ block, v }: PositionedBlock): number[] => range(v, v + block.inputs);
  const getSources = (one: PositionedBlock): PositionedBlock[] =>
    getInputRows(one)
      .flatMap((row) => getRowSources(rows.loop, row))
      .map((output) => positionedBlocks.findLast(({ w }) => w <= output) as PositionedBlock);
  /** The blocks that drive `target`, directly or through blocks that pass `isTransparent`. */
  const findUpstream = (
    target: PositionedBlock,
    isTransparent: (block: NonlinearSystem) => boolean,
  ): PositionedBlock[] => {
    const reached = new Set(getSources(target));
    for (const one of reached) if (isTransparent(one.block)) for (const source of getSources(one)) reached.add(source);
    return [...reached];
  };
  const isStatic = (block: NonlinearSystem): boolean => block.states === 0 || block instanceof ElementBlock;
  const windsUp = (controller: PositionedBlock, saturation: PositionedBlock): boolean => {
    if (!(controller.block instanceof LinearBlock) || !findUpstream(controller, () => true).includes(saturation))
      return false;
    const near = findUpstream(controller, isStatic);
    // A plant before a saturating sensor does not read the reference, and a controller with its own anti-windup reads the saturation.
    const readsReference = [controller, ...near.filter(({ block }) => isStatic(block))].some((one) =>
      getInputRows(one).some((row) => getRowSources(rows.input, row).length > 0),
    );
    return readsReference && !near.includes(saturation) && hasIntegrator(controller.block.model);
  };
  const isSaturation = ({ block }: PositionedBlock): boolean =>
    block instanceof ElementBlock && block.laws[0].limits !== undefined;
  return positionedBlocks.find(
    (one) => isSaturation(one) && findUpstream(one, isStatic).some((source) => windsUp(source, one)),
  )?.block as ElementBlock | undefined;
}
