import { describe, expect, it } from "vitest";
import { add } from "../../../../../server/core/algebra/arithmetic";
import { blockDiagonal } from "../../../../../server/core/algebra/indexing";
import { computeHankelValues } from "../../../../../server/core/analysis/balancing";
import { getExactCompactModel } from "../../../../../server/core/analysis/large/gramians";
import { getSparseStability } from "../../../../../server/core/analysis/large/stability";
import { computeMarkovParameters } from "../../../../../server/core/analysis/series/moments";
import { computeSparseMarkovParameters } from "../../../../../server/core/analysis/series/state-moments";
import { minus } from "../../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../../server/core/dense/matrix";
import { maxAbs } from "../../../../../server/core/dense/norms";
import { simulateForcedResponse } from "../../../../../server/core/simulation/forced";
import { evaluateLaguerre } from "../../../../../server/core/simulation/implicit-laguerre";
import { simulateInitialResponse, simulateUnitResponse } from "../../../../../server/core/simulation/responses";
import { sparseIdentity, toSparse } from "../../../../../server/core/sparse/sparse-matrix";
import { StateSpace } from "../../../../../server/core/systems/state-space";
import {
  createAlgebraicModel,
  createChainModel,
  createHeatModel,
  toDenseSystem,
  withPorts,
} from "../../../../support/large-models";
import { createGridLaplacian, createTridiagonal } from "../../../../support/sparse-models";
import * as sparse from "../../../../../server/core/simulation/sparse-responses";
import * as z from "../../../../../server/core/base/complex";

const gap = (A, B) => maxAbs(minus(A, B).data) / maxAbs(B.data);
const MODELS = {
  diffusion: createHeatModel(13, { mass: true, inputs: 1, outputs: 2 }),
  convection: createHeatModel(13, { flow: 0.8 }),
  "a damped chain": withPorts({ A: createChainModel(90, { alpha: 2.5, beta: 1 }).A }),
  "a singular E": new StateSpace({ ...withPorts({ A: createGridLaplacian(13, 0.3) }), E: createAlgebraicModel(13).E }),
  "discrete time": withPorts({ A: createTridiagonal(160, 0.35, 0.2, 0.4), dt: 0.125 }),
};

describe.each(Object.entries(MODELS))("a sparse model with %s agrees with its dense twin", (_, system) => {
  const twin = toDenseSystem(system);
  const t = [0, 0.125, 0.25, 1, 3, 10];
  const x0 = Array.from({ length: system.states }, (_, k) => Math.sin(k / 9));

  it("in its Hankel values", () => {
    const leading = (G) => Matrix.column(computeHankelValues(G).slice(0, 5));
    expect(gap(leading(new StateSpace(getExactCompactModel(system))), leading(twin))).toBeLessThan(1e-8);
  });

  it.each(["step", "impulse"])("in its %s response, with a delay", (kind) => {
    const late = (G) => new StateSpace({ ...G, delays: { input: [G.dt > 0 ? 2 : 0.125] } });
    const y = sparse.simulateSparseUnitResponse(late(system), kind).at(t);
    expect(gap(y, simulateUnitResponse(late(twin), kind).at(t))).toBeLessThan(1e-5);
  });

  it("in its free and forced responses", () => {
    const start = Matrix.column(x0);
    expect(
      gap(sparse.simulateSparseInitialResponse(system, start).at(t), simulateInitialResponse(twin, x0).at(t)),
    ).toBeLessThan(1e-5);
    const times = Array.from({ length: 20 }, (_, k) => k / 8 + (system.dt > 0 ? 0 : k ** 2 / 100));
    const simulationInput = { t: times, u: Matrix.column(times.map((time) => Math.min(0.9, Math.cos(3 * time)))), x0 };
    expect(
      gap(
        sparse.simulateSparseForcedResponse(system, simulationInput, start),
        simulateForcedResponse(twin, simulationInput),
      ),
    ).toBeLessThan(1e-5);
  });

  it("in its Markov parameters", () => {
    const { D, parameters } = computeMarkovParameters(twin, 3);
    const joined = (terms) => Matrix.column(terms.flatMap(({ data }) => [...data]));
    expect(gap(joined(computeSparseMarkovParameters(system, 3)), joined([D, ...parameters]))).toBeLessThan(1e-9);
  });
});

describe("the implicit scheme", () => {
  it.each([6.2 / Math.SQRT2, 5, 6.2])("amplifies no frequency when σ·h is %d", (reach) => {
    for (let w = 0.01; w < 1e4; w *= 1.05) {
      const resolvent = z.divide(z.complex(1), z.complex(1, -w));
      const q = z.subtract(z.complex(1), resolvent);
      const sum = evaluateLaguerre(reach).reduceRight(
        (rest, L) => z.add(z.multiply(rest, q), z.complex(L)),
        z.complex(0),
      );
      expect(z.abs(z.multiply(sum, resolvent))).toBeLessThan(1 + 1e-13);
    }
  });
});

describe("sparse stability", () => {
  const besideHeat = (rows) =>
    withPorts({ A: blockDiagonal([createGridLaplacian(12), toSparse(Matrix.fromRows(rows))]) });

  it.each([
    [MODELS.diffusion, /symmetric negative definite/],
    [MODELS.convection, /A \+ A'/],
    [MODELS["a damped chain"], /mass, damping and stiffness/],
    [withPorts({ A: createTridiagonal(30, 1.5, -1, 0) }), /diagonal/],
    [MODELS["discrete time"], /contraction/],
  ])("has a certificate (%#)", (system, words) => {
    expect(getSparseStability(system)).toMatchObject({
      stability: "stable",
      certificate: expect.stringMatching(words),
    });
  });

  it("needs no certificate", () => {
    const system = besideHeat([
      [0, 1],
      [-900, -1],
    ]);
    expect(getSparseStability(system)).toEqual({ stability: "stable", poles: [] });
  });

  it.each([
    ["unstable", 0.01],
    ["marginal", 0],
  ])("finds an %s pair far from the slowest poles", (stability, re) => {
    const verdict = getSparseStability(
      besideHeat([
        [re, 30],
        [-30, re],
      ]),
    );
    expect(verdict.stability).toBe(stability);
    expect(z.distance(verdict.poles[0], z.complex(re, 30))).toBeLessThan(1e-9);
  });

  it("names the rightmost of several unstable poles", () => {
    const { poles } = getSparseStability(
      withPorts({
        A: add(createTridiagonal(100, 1, -3, 1), add(sparseIdentity(100), createTridiagonal(100, 0, 0.01, 0))),
      }),
    );
    expect(poles[0].re).toBeCloseTo(0.01 - 2 + 2 * Math.cos(Math.PI / 101), 10);
  });
});
