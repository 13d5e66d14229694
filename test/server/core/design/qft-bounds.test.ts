import { expect, test } from "vitest";
import { Random } from "../../../../server/core/base/random";
import { createBoundFunction } from "../../../../server/core/design/qft/bounds";
import { minimizeWorstRatio, traceIntersectionBoundary } from "../../../../server/core/design/qft/feedforward";
import { toClosedLoopPeak } from "../../../../server/core/design/qft/templates";
import { isAllowed } from "../../../../server/core/design/qft/verification";
import { findBracketedMaximum } from "../../../../server/core/optimization/bracketed";
import * as z from "../../../../server/core/base/complex";

const seeds = (count) => Array.from({ length: count }, (_, seed) => seed);
const discsOf = (rows) => {
  const [re, im, radius] = [0, 1, 2].map((k) => Float64Array.from(rows, (row) => row[k]));
  return { re, im, radius };
};
const worst = (rows, x, y) => Math.max(...rows.map(([re, im, radius]) => Math.hypot(x - re, y - im) / radius));

test.each(seeds(20))("the exchange finds the minimum that nested line searches find (%i)", (seed) => {
  const random = new Random(seed);
  // Every fourth set is collinear.
  const rows = seeds(2 + seed).map(() => [random.normal(), seed % 4 && random.normal(), Math.exp(random.normal())]);
  const along = (f) => f(findBracketedMaximum((x) => -f(x), -5, 5, 1e-11).x);
  const { g, ratio } = minimizeWorstRatio(discsOf(rows));
  const searched = along((x) => along((y) => worst(rows, x, y)));
  expect(ratio).toBeCloseTo(worst(rows, g.re, g.im), 12);
  expect(ratio).toBeLessThanOrEqual(searched * (1 + 1e-9));
  expect(ratio / searched).toBeCloseTo(1, 5);
});

test("discs about one centre cost nothing, and the edge of several touches one and leaves none", () => {
  expect(minimizeWorstRatio(discsOf(seeds(5).map((k) => [0.3, 0.7, k + 1])))).toEqual({
    g: z.complex(0.3, 0.7),
    ratio: 0,
  });
  const rows = seeds(5).map((k) => [Math.cos(k), Math.sin(k), 1.5 + k / 10]);
  for (const { re, im } of traceIntersectionBoundary(discsOf(rows), z.complex(0), 16))
    expect(worst(rows, re, im)).toBeCloseTo(1, 12);
});

/** Some plants lack the shaped input, and some all inputs. */
function situationFor(seed) {
  const random = new Random(seed);
  const near = (value, spread) =>
    z.multiply(value, z.exp(z.complex(spread * random.normal(), spread * random.normal())));
  const any = () => near(z.complex(1), 1.2);
  const center = [any(), any(), any()];
  const plants = seeds(6).map(() => center.map((value) => near(value, 0.3)));
  if (seed % 7 === 0) plants[3][0] = z.complex(0);
  if (seed % 11 === 0) plants[4] = [z.complex(0), z.complex(0), z.complex(0.01)];
  const peak = [undefined, toClosedLoopPeak(35), toClosedLoopPeak(60), toClosedLoopPeak(75), toClosedLoopPeak(50)][
    seed % 5
  ];
  const tolerance = seed % 10 === 9 ? undefined : 0.4 * z.abs(any());
  return { plants, controllers: [any(), z.scale(any(), 0.3)], filters: [any(), any()], tolerance, peak };
}

test.each(seeds(40))("bounds agree with a test of the loop at every level (%i)", (seed) => {
  const pointData = situationFor(seed);
  for (const hasFeedforward of [false, true]) {
    const bound = createBoundFunction(pointData, { loop: 0, nominal: 1, hasFeedforward });
    for (const phase of [-270, -200, -180, -135, -20]) {
      const allows = (level) => {
        const c = z.divide(z.polar(10 ** (level / 20), (phase * Math.PI) / 180), pointData.plants[1][0]);
        return isAllowed({ ...pointData, controllers: pointData.controllers.with(0, c) }, hasFeedforward);
      };
      const { below, above } = bound(phase);
      const forbidden = seeds(161)
        .map((k) => k - 80)
        .filter((level) => !allows(level));
      expect(forbidden.filter((level) => level < below || level > above)).toEqual([]);
      for (const [edge, outwards] of [
        [below, -1],
        [above, 1],
      ]) {
        if (Number.isFinite(edge))
          expect([allows(edge + outwards * 1e-6), allows(edge - outwards * 0.0011)]).toEqual([true, false]);
        else if (edge === outwards * Infinity) expect(allows(outwards * 80)).toBe(false);
      }
    }
  }
});
