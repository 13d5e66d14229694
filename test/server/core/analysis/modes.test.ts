import { describe, expect, it } from "vitest";
import * as modes from "../../../../server/core/analysis/modes";
import { Matrix } from "../../../../server/core/dense/matrix";
import { StateSpace } from "../../../../server/core/systems/state-space";
import { TransferFunction } from "../../../../server/core/systems/transfer-function";
import { createCompanionForm, createRealization, rotateStates } from "../../../support/realizations";

const named = (states, ...matrices) => new StateSpace({ ...createRealization(...matrices), names: { states } });
const near = (re, im = 0) => ({ re: expect.closeTo(re, 8), im: expect.closeTo(im, 8) });

describe("modes", () => {
  it("names the state of each mode that does not decay, whatever its unit", () => {
    const A = [
      [0.1, 2, 0, 0],
      [-2, 0.1, 0, 0],
      [1e9, 0, 0, 0],
      [0, 0, 1, -3],
    ];
    const G = named(["x", "v", "drift", "lag"], A, [[0], [1], [0], [0]], [[0, 0, 0, 1]]);
    expect(modes.findUnstableModes(G)).toEqual([{ pole: near(0.1, 2), stability: "unstable", state: "x" }]);
    expect(modes.findMarginalModes(G)).toEqual([{ pole: near(0), stability: "marginal", state: "drift" }]);
  });

  it("tells which of two equal modes is out of reach, and which is out of sight", () => {
    const G = named(
      ["left", "right"],
      [
        [-1, 0],
        [0, -1],
      ],
      [[1], [0]],
      [[0, 1]],
    );
    expect(modes.findUncontrollableModes(G)).toEqual([{ pole: near(-1), stability: "stable", state: "right" }]);
    expect(modes.findUnobservableModes(G)).toEqual([{ pole: near(-1), stability: "stable", state: "left" }]);
    expect(modes.findHiddenModes(G)).toHaveLength(2);
  });

  it("lists once a mode that is hidden on both sides", () => {
    const G = new StateSpace(
      rotateStates(
        createRealization(
          [
            [-1, 0],
            [0, 2],
          ],
          [[1], [0]],
          [[1, 0]],
        ),
      ),
    );
    expect(modes.findHiddenModes(G)).toEqual([{ pole: near(2), stability: "unstable" }]);
  });

  it("gives the poles that cancel in a transfer function, delayed or improper", () => {
    expect(modes.findHiddenModes(TransferFunction.of([1, -1], [1, 2, -3], 0, 0.5))).toEqual([
      { pole: near(1), stability: "unstable" },
    ]);
    expect(modes.findHiddenModes(TransferFunction.of([1, 0, 1, 0], [1, 0, 1]))).toEqual([
      { pole: near(0, 1), stability: "marginal" },
    ]);
    expect(modes.findHiddenModes(TransferFunction.of([1, -1.001], [1, 2, -3]))).toEqual([]);
  });

  it("ranks poles by their peak, not by their speed", () => {
    const G = new StateSpace(
      createRealization(Matrix.diagonal([-0.1, -1, -10, 3]), [[1e-4], [1], [50], [1e-3]], [[1, 1, 1, 1]]),
    );
    expect(modes.findDominantPoles(G, 3).map(({ pole }) => pole.re)).toEqual([3, -10, -1]);
    expect(modes.findDominantPoles(new StateSpace(createCompanionForm([-1, -1, -1, -50])), 1)[0].pole).toEqual(
      near(-1),
    );
  });

  it("reports zeros beyond the boundary, but none that rounding moved off it", () => {
    expect(modes.findNonMinimumPhaseZeros(TransferFunction.of([1, -2, 5], [1, 3, 3, 1]))).toEqual([near(1, 2)]);
    expect(modes.findNonMinimumPhaseZeros(TransferFunction.of([1, 1.5, -1], [1, 0, 0], 0.1))).toEqual([near(-2)]);
    for (let seed = 1; seed <= 10; seed++) {
      const washout = rotateStates({ ...createCompanionForm([-1, -2, -3]), C: Matrix.row([1, 0, 0]) }, seed);
      expect(modes.findNonMinimumPhaseZeros(new StateSpace(washout))).toEqual([]);
    }
  });
});
