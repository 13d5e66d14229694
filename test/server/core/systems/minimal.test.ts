import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { testProperty } from "../../../support/properties";
import { subtractRealizations, addRealizations } from "../../../../server/core/analysis/split";
import { setBlock } from "../../../../server/core/dense/blocks";
import { Matrix } from "../../../../server/core/dense/matrix";
import { computeEigenvalues } from "../../../../server/core/dense/schur";
import { computeMinimalRealization } from "../../../../server/core/systems/minimal";
import { createRandomMatrix } from "../../../support/matrices";
import {
  createCompanionForm,
  expectSameRoots,
  createRealization,
  rotateStates,
  seeds,
  speeds,
  createStableModalSystem,
  stableSystems,
  withRescaledStates,
  withRescaledTime,
} from "../../../support/realizations";

const orderOf = (system, tolerance = undefined) => computeMinimalRealization(system, tolerance).A.rows;
const modal = (poles) =>
  createRealization(Matrix.diagonal(poles), Matrix.filled(poles.length, 1, 1), Matrix.filled(1, poles.length, 1));

describe("minimalRealization", () => {
  it("returns a minimal system itself, in any units", () => {
    fc.assert(
      fc.property(stableSystems(1, 20), seeds, speeds, (provided, seed, speed) => {
        const system = withRescaledTime(withRescaledStates(provided, seed), speed);
        expect(computeMinimalRealization(system)).toBe(system);
      }),
    );
  });

  it("finds the visible part of a Kalman decomposition behind a rotation, in any units", () => {
    const size = fc.integer({ min: 1, max: 8 });
    fc.assert(
      fc.property(
        size,
        size,
        size,
        fc.integer({ min: 1, max: 2 }),
        seeds,
        speeds,
        (n, unreached, unseen, m, seed, speed) => {
          const [seen, source, sink] = [n, unreached, unseen].map((states, k) =>
            createStableModalSystem(states, m, m, seed + 10 * k),
          );
          const whole = addRealizations(
            seen,
            { ...source, B: new Matrix(unreached, m) },
            { ...sink, C: new Matrix(m, unseen) },
          );
          setBlock(
            whole.A,
            0,
            n,
            createRandomMatrix(n, unreached, seed).map((entry) => entry / 10),
          );
          setBlock(
            whole.A,
            n + unreached,
            0,
            createRandomMatrix(unseen, n, seed).map((entry) => entry / 10),
          );
          const { A } = computeMinimalRealization(
            withRescaledTime(withRescaledStates(rotateStates(whole, seed), seed), speed),
          );
          expectSameRoots(computeEigenvalues(A.map((entry) => entry / speed)), computeEigenvalues(seen.A), 1e-6);
        },
      ),
    );
  });

  it("halves G + G and empties G − G", () => {
    fc.assert(
      fc.property(stableSystems(1, 15), (system) => {
        expect(orderOf(addRealizations(system, system))).toBe(system.A.rows);
        expect(orderOf(subtractRealizations(system, system))).toBe(0);
      }),
    );
  });

  it("keeps widely spread modes and long chains of lags", () => {
    const decades = Array.from({ length: 13 }, (_, k) => -(10 ** (k - 6)));
    expect(orderOf(modal(Array.from({ length: 25 }, (_, k) => -1 - k)))).toBe(25);
    expect(orderOf(modal(decades))).toBe(13);
    expect(orderOf(createCompanionForm(decades.slice(4)))).toBe(9);
    expect(orderOf(createCompanionForm([-1, -1, -1, -1, -1, -1e5]))).toBe(6);
    expect(orderOf(createCompanionForm(new Array(20).fill(-1)))).toBe(20);
  });

  it("finds the modes that have a node where a rod is heated", () => {
    const A = Matrix.build(59, 59, (i, j) => (i === j ? -2 : Number(Math.abs(i - j) === 1)));
    const rod = createRealization(
      A,
      Matrix.build(59, 1, (i) => Number(i === 19)),
      Matrix.identity(1, 59),
    );
    expect(orderOf(rod)).toBe(59 - 19);
    expect(orderOf(rotateStates(rod))).toBe(59 - 19);
  });

  it("merges copies of a repeated pole", () => {
    const fourfold = createCompanionForm([2, 2, 2, 2]);
    const system = addRealizations(fourfold, createCompanionForm([2, 2, 2, 2, 0]), createCompanionForm([2, 2]));
    expect(orderOf(system)).toBe(5);
    expect(orderOf(rotateStates(system))).toBe(5);
  });

  it("removes a weak mode only when a tolerance allows", () => {
    const system = createRealization(
      [
        [-1, 0],
        [0, -2],
      ],
      [[1], [1e-5]],
      [[1, 1e-5]],
    );
    expect([orderOf(system), orderOf(system, 1e-4)]).toEqual([2, 1]);
  });

  it("leaves an integrator at exactly zero", () => {
    expect(
      computeMinimalRealization(
        rotateStates(
          createRealization(
            [
              [0, 0],
              [0, -4],
            ],
            [[1], [0]],
            [[1, 1]],
          ),
        ),
      ).A.toRows(),
    ).toEqual([[0]]);
  });
});

testProperty(
  "minreal keeps a fast lag behind a sampled chain of integrators",
  `G = c2d(ss(1/(s^5*(s + 21 + 10*rand(1, seed=seed))*(s + 0.1374))), 0.1, "tustin")
   M = minreal(G + G); w = [0.01 0.3 3 10]
   require order(M) == 7 and abs(freqresp(M, w)./freqresp(2*G, w) - 1) < 1e-6`,
  10,
);

testProperty(
  "slow complex zeros are realized with slow real poles, not with a much faster pair",
  `fast = 10^(5 + 2*rand(1, seed=seed))
   G = zpk([-0.05 + 0.02i, -0.05 - 0.02i], [-0.03, -0.1, fast*(-0.2 + 1i), fast*(-0.2 - 1i)], fast^2)
   w = [1e-3, 0.05, 1, fast]
   require abs(freqresp(ss(G), w)./freqresp(G, w) - 1) < 1e-10 and abs(dcgain(ss(G))/dcgain(G) - 1) < 1e-10`,
  10,
);
