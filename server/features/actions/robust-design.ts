// The action "Design Robust Controller…": a mixed-sensitivity design for each bandwidth that the plant can achieve.
import type { SystemDefinition } from "../../checks/definition";
import { createDerivedName } from "../../checks/fixes";
import { toContinuousPole } from "../../core/analysis/boundary";
import { computeHinfNorm } from "../../core/analysis/norms";
import { computePoles } from "../../core/analysis/poles";
import { abs } from "../../core/base/complex";
import { tryCompute } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { computeComplexSingularValues } from "../../core/dense/svd";
import { computeFrequencyResponse } from "../../core/frequency/response";
import { closedLoopReduction } from "../../core/reduction/closed-loop";
import { reduceModel } from "../../core/reduction/reduce";
import { synthesizeHinf } from "../../core/synthesis/hinf";
import { computeLoopSensitivities } from "../../core/synthesis/loops";
import { augmentPlant, createWeight } from "../../core/synthesis/weights";
import { multiply } from "../../core/systems/arithmetic";
import { hasDelay, type LinearSystem } from "../../core/systems/linear-system";
import { getOrder } from "../../core/systems/order";
import { range } from "../../core/systems/wiring";
import { toNumberLiteral } from "../../formats/source";
import { checkIsPlant } from "./design";
import { rejectAction, type EditProposal } from "./proposal";

/** The bandwidths that are offered, relative to the characteristic frequency of the plant. */
const BANDWIDTH_FACTORS = [0.1, 0.3, 1, 3];
/** A design with a larger γ misses its bandwidth by too much to be offered. */
const MAX_GAMMA = 2;
/** The requirements allow this factor on the norms of the full-order design, which leaves a margin for reduction. */
const REQUIREMENT_FACTOR = 1.1;
const MAX_REDUCED_ORDER = 12;

const roundToDigits = (value: number, digits: number): number => Number(value.toPrecision(digits));
const formatRounded = (value: number): string => toNumberLiteral(roundToDigits(value, 2));

/** The median natural frequency of the poles, but above the unstable ones and below the Nyquist frequency. */
function estimateCharacteristicFrequency(system: LinearSystem): number {
  const poles = computePoles(system).map((pole) => toContinuousPole(pole, system.dt));
  const rates = poles
    .map(abs)
    .filter((rate) => rate > 1e-7 && rate < Infinity)
    .sort((a, b) => a - b);
  const frequency = Math.max(rates.at((rates.length - 1) >> 1) ?? 1, ...poles.map(({ re }) => 3 * re));
  return Math.min(frequency, 0.3 / system.dt);
}

/** The least order at which `isAccepted` holds for the reduced controller, if that is below its own. */
function findLowestOrder(
  G: LinearSystem,
  K: LinearSystem,
  isAccepted: (reduced: LinearSystem) => boolean,
): number | undefined {
  return range(1, Math.min(getOrder(K), MAX_REDUCED_ORDER + 1)).find((order) => {
    const reduce = (): boolean =>
      isAccepted(reduceModel(K, closedLoopReduction, { order, options: { plant: G } }).system);
    return suppressWarnings(() => tryCompute(reduce)) === true;
  });
}

function proposeForBandwidth(subject: SystemDefinition, bandwidth: number): EditProposal[] {
  const { name, system: G } = subject;
  const gains = computeComplexSingularValues(computeFrequencyResponse(G, [1.01 * bandwidth])[0]);
  const controlWeight = roundToDigits(0.1 * Math.min(...gains), 2);
  const weights = {
    W1: createWeight(1000, bandwidth, 1, 0.5, G.dt),
    W2: Matrix.scalar(controlWeight),
    W3: Matrix.scalar(0.5),
  };
  const plant = augmentPlant(G, weights);
  const { controller, gamma } = suppressWarnings(() => synthesizeHinf(plant, { tolerance: 0.01 }));
  if (gamma > MAX_GAMMA) return [];
  const limit = roundToDigits(REQUIREMENT_FACTOR * Math.max(1, gamma), 2);
  const [w, W1, W2, W3, K, reduced, loops] = ["bandwidth", "W1", "W2", "W3", "hinf", "hinf_reduced", "loops"].map(
    (suffix) => createDerivedName(subject, suffix),
  );
  const design = [
    `param ${w} = ${formatRounded(bandwidth)} in ${formatRounded(bandwidth / 3)}..${formatRounded(3 * bandwidth)}`,
    `${W1} = makeweight(1000, ${w}, 0.5${G.dt > 0 ? `, ${name}.dt` : ""})`,
    `${W2} = ${formatRounded(controlWeight)}`,
    `${W3} = 0.5`,
    `${K} = mixsyn(${name}, ${W1}, ${W2}, ${W3})`,
  ];
  const weighted = [`${W1}*${loops}.So`, `${W2}*${loops}.CSo`, `${W3}*${loops}.To`];
  const createVerification = (controllerName: string): string[] => [
    `${loops} = loopsens(${name}, ${controllerName})`,
    `require ${loops}.stable`,
    ...weighted.map((loop) => `require hinfnorm(${loop}) < ${formatRounded(limit)}`),
    `plot ${K}`,
  ];
  const lowestOrder = findLowestOrder(G, controller, (candidate) => {
    const { So, CSo, To } = computeLoopSensitivities(G, candidate);
    return [multiply(weights.W1, So()), multiply(weights.W2, CSo()), multiply(weights.W3, To())].every(
      (loop) => computeHinfNorm(loop).gain < limit,
    );
  });
  const title = `Design a robust controller for ${formatNumber(bandwidth)} rad/s`;
  const common = { certain: true, resolves: "unstable" } as const;
  const full = {
    ...common,
    title: `${title} (γ = ${formatNumber(gamma, 3)}, order ${getOrder(controller)})`,
    lines: [...design, ...createVerification(K)],
  };
  if (lowestOrder === undefined) return [full];
  const reduction = `${reduced} = reduce(${K}, order=${lowestOrder}, method="closed-loop", plant=${name})`;
  return [
    full,
    {
      ...common,
      title: `${title}, reduced to order ${lowestOrder}`,
      lines: [...design, reduction, ...createVerification(reduced)],
    },
  ];
}

/** Each design has been computed, so its requirements hold as written. */
export function proposeRobustDesigns(subject: SystemDefinition): EditProposal[] {
  const { name, system } = subject;
  checkIsPlant(subject);
  if (system.dt === 0 && hasDelay(system)) rejectAction(`\`${name}\` has a delay; replace it with pade first`);
  const frequency = estimateCharacteristicFrequency(system);
  const proposals = BANDWIDTH_FACTORS.flatMap((factor) =>
    proposeForBandwidth(subject, roundToDigits(factor * frequency, 1)),
  );
  if (proposals.length > 0) return proposals;
  return rejectAction(
    `no bandwidth near ${formatNumber(frequency, 2)} rad/s gives \`${name}\` a gamma below ${MAX_GAMMA}; write the weights for mixsyn`,
  );
}
