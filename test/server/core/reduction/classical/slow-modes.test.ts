import fc from "fast-check";
import { expect, it } from "vitest";
import { computePoles } from "../../../../../server/core/analysis/poles";
import { getSchurForm, splitPoles } from "../../../../../server/core/analysis/split";
import { getColumnRange, selectRows } from "../../../../../server/core/dense/blocks";
import { solve } from "../../../../../server/core/dense/lu";
import { times } from "../../../../../server/core/dense/product";
import { reorderSchur } from "../../../../../server/core/dense/schur";
import { expectSameRoots, seeds, withRescaledStates } from "../../../../support/realizations";
import {
  asSystem,
  expectSameResponse,
  expectSameTerms,
  getMoments,
  plants,
  reduceOrSkip,
  reduceWithMethod,
} from "../../../../support/reduction";
import { expectSameValue } from "../../../../support/systems";
import * as z from "../../../../../server/core/base/complex";

const keeps = fc.shuffledSubarray([1, 2, 3, 4, 5], { minLength: 1, maxLength: 3 });
const methods = fc.constantFrom("davison", "chidambara");
const slowModes = (G, name, keep) => reduceOrSkip(/would split/, G, name, undefined, { keep }).system;
const keptRows = (M, keep) =>
  selectRows(
    M,
    keep.map((state) => state - 1),
  );

function isSlow(G, order) {
  const { values } = getSchurForm(G);
  const limit = values.map(z.abs).sort((a, b) => a - b)[order - 1];
  return (k) => z.abs(values[k]) <= limit;
}

it("both keep the slowest poles, and move the kept states as a slow motion of the original does", () => {
  fc.assert(
    fc.property(plants(5, 8, 2), methods, keeps, (G, name, keep) => {
      const [R, slow] = [slowModes(G, name, keep), isSlow(G, keep.length)];
      expectSameRoots(
        computePoles(R),
        getSchurForm(G).values.filter((_, k) => slow(k)),
        1e-7,
      );
      const V = getColumnRange(reorderSchur(getSchurForm(G), (_, k) => slow(k)).U, 0, keep.length);
      expectSameValue(times(R.A, keptRows(V, keep)), keptRows(times(G.A, V), keep), 1e-8);
      expectSameValue(times(R.C, keptRows(V, keep)), times(G.C, V), 1e-8);
    }),
  );
});

it("Davison's model is the sum of the slow partial fractions, whatever the states kept and their units", () => {
  fc.assert(
    fc.property(plants(5, 8, 2), keeps, seeds, (G, keep, seed) => {
      const R = slowModes(withRescaledStates(G, seed), "davison", keep);
      expectSameResponse(R, splitPoles(G, isSlow(G, keep.length)).selected);
    }),
  );
});

it("Chidambara's model keeps the DC gain and the steady state of each kept state", () => {
  fc.assert(
    fc.property(plants(5, 8, 2), keeps, (G, keep) => {
      const R = slowModes(G, "chidambara", keep);
      expectSameTerms(getMoments, R, G, 1);
      expectSameValue(solve(R.A, R.B), keptRows(solve(G.A, G.B), keep), 1e-7);
    }),
  );
});

it("keeping every state only reorders them", () => {
  const [G] = fc.sample(plants(3, 3), 1);
  const { system, details } = reduceWithMethod(G, "chidambara", undefined, { keep: [3, 1, 2] });
  expectSameValue(system.B, keptRows(G.B, [3, 1, 2]));
  expectSameResponse(system, asSystem(G));
  expect(details.separation).toBe(Infinity);
});
