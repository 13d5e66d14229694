// Methods that select or cluster the poles of the original system.
import * as z from "../../base/complex";
import type { Complex } from "../../base/complex";
import { SsmError } from "../../base/errors";
import { formatComplex } from "../../base/format";
import { fromRoots } from "../../polynomial/roots";
import { defineMethod } from "../method";
import { withImpliedOrder } from "../truncation";
import { reduceByFactorDivision, STABLE_TEXTBOOK_METHOD, TEXTBOOK_METHOD } from "./factor-division";

/** Rounding scatters a repeated real pole off the axis. */
const isNumericallyReal = (pole: Complex): boolean => Math.abs(pole.im) <= 1e-4 * z.abs(pole);

/** Each real pole, and one of each pair, by rising magnitude. */
const selectUpperPoles = (poles: readonly Complex[]): Complex[] =>
  poles
    .map((pole) => (isNumericallyReal(pole) ? z.complex(pole.re) : pole))
    .filter(({ im }) => im >= 0)
    .sort((a, b) => z.abs(a) - z.abs(b));

const expandModes = (modes: readonly Complex[]): number[] =>
  fromRoots(modes.flatMap((mode) => (mode.im === 0 ? mode : [mode, z.conj(mode)])));

const createSplitPairError = (order: number, fitting: number): SsmError =>
  new SsmError("argument", `order ${order} would split a complex pair; use order ${fitting || 2}`, "order");

export const slowestPoles = defineMethod({
  ...TEXTBOOK_METHOD,
  name: "slowest-poles",
  summary: "Keeps the poles of smallest magnitude that fit, with a numerator that keeps `order` time moments.",
  preservesStability: true,
  run: (problem) =>
    reduceByFactorDivision(problem, (channel) => {
      const kept: Complex[] = [];
      let filled = 0;
      for (const mode of selectUpperPoles(channel.poles())) {
        const size = mode.im === 0 ? 1 : 2;
        if (filled + size > problem.order) continue;
        kept.push(mode);
        filled += size;
      }
      if (filled < problem.order) throw createSplitPairError(problem.order, filled);
      return expandModes(kept);
    }),
});

type Cluster = readonly Complex[];

/** Sinha and Pal (1990). */
export const poleClustering = defineMethod({
  ...STABLE_TEXTBOOK_METHOD,
  name: "pole-clustering",
  summary: "Replaces each cluster of poles by its harmonic mean, with a numerator that keeps `order` time moments.",
  options: {
    clusters: {
      type: "complexVectors",
      impliesOrder: true,
      summary:
        "The clusters, as in `{[-1], [-2, -3]}`; a complex one lists one pole of each pair. Without them, poles are grouped by magnitude.",
    },
  },
  run(problem, { clusters }) {
    if (!clusters) {
      return reduceByFactorDivision(problem, (channel) =>
        expandModes(clusterByMagnitude(channel.poles(), problem.order).map(computeClusterCenter)),
      );
    }
    clusters.forEach(checkCluster);
    const den = expandModes(clusters.map(computeClusterCenter));
    return reduceByFactorDivision(withImpliedOrder(problem, den.length - 1, "clusters"), () => den);
  },
});

function checkCluster(cluster: Cluster, index: number): void {
  const reject = (problem: string): never => {
    throw new SsmError("argument", `cluster ${index + 1} ${problem}`, "clusters");
  };
  if (cluster.length === 0) reject("is empty");
  const invalidPole = cluster.find((pole) => !(pole.re < 0 && Number.isFinite(z.abs(pole))));
  if (invalidPole) reject(`holds ${formatComplex(invalidPole)}, which is not a stable pole`);
  if (new Set(cluster.map(isNumericallyReal)).size > 1) reject("mixes real and complex poles; give each kind its own");
}

const computeHarmonicMean = (values: readonly number[]): number =>
  values.length / values.reduce((sum, value) => sum + 1 / value, 0);

const computeClusterCenter = (cluster: Cluster): Complex =>
  z.complex(
    computeHarmonicMean(cluster.map(({ re }) => re)),
    isNumericallyReal(cluster[0]) ? 0 : computeHarmonicMean(cluster.map(({ im }) => Math.abs(im))),
  );

/** Pairs get the fraction of the order that they have in the original, as nearly as the two kinds allow. */
function clusterByMagnitude(poles: readonly Complex[], order: number): Cluster[] {
  const modes = selectUpperPoles(poles);
  const [real, pairs] = [modes.filter(({ im }) => im === 0), modes.filter(({ im }) => im > 0)];
  const [minPairCount, maximum] = [Math.ceil(Math.max(0, order - real.length) / 2), Math.min(pairs.length, order >> 1)];
  if (minPairCount > maximum) throw createSplitPairError(order, order - 1);
  const complexClusters = Math.min(maximum, Math.max(minPairCount, Math.round((order * pairs.length) / poles.length)));
  return [...splitEvenly(pairs, complexClusters), ...splitEvenly(real, order - 2 * complexClusters)];
}

const splitEvenly = (modes: Cluster, groups: number): Cluster[] =>
  Array.from({ length: groups }, (_, i) =>
    modes.slice(Math.floor((i * modes.length) / groups), Math.floor(((i + 1) * modes.length) / groups)),
  );
