import { expect, test } from "vitest";
import { scale, scaleRows, shiftDiagonal } from "../../../../server/core/dense/entrywise";
import { subtract } from "../../../../server/core/systems/arithmetic";
import { toTransferFunction, toZeroPoleGain } from "../../../../server/core/systems/convert";
import { getOrder } from "../../../../server/core/systems/order";
import { transformStates } from "../../../../server/core/systems/similarity";
import { StateSpace } from "../../../../server/core/systems/state-space";
import { toStateSpace } from "../../../../server/core/systems/to-state-space";
import { ZeroPoleGain } from "../../../../server/core/systems/transfer-function";
import {
  createNormalMatrix,
  createRandomOfKind,
  createRandomSystem,
  evaluateSystem,
  expectSameSystem,
  expectSameValue,
  forSeeds,
  POINTS,
} from "../../../support/systems";
import * as z from "../../../../server/core/base/complex";

test("a transfer matrix with delays and improper entries comes back from state space", () =>
  forSeeds((random) => {
    const G = createRandomOfKind(random, random.integerBelow(2) ? "tf" : "zpk", 2, 2, {
      delays: [0, 1, 3, 7],
      excess: 2,
    });
    expectSameSystem(toTransferFunction(toStateSpace(G)), G);
  }));

test("no zeros are invented, in any states and any unit of time", () =>
  forSeeds((random) => {
    const G = createRandomOfKind(random, "zpk", 1, 1);
    const n = getOrder(G);
    const units = Array.from({ length: n }, () => 10 ** (12 * random.uniform() - 6));
    const mixed = transformStates(G, scaleRows(shiftDiagonal(createNormalMatrix(random, n, n), 5), units));
    const speed = 10 ** (6 * random.integerBelow(3) - 6);
    const result = toZeroPoleGain(new StateSpace({ ...mixed, A: scale(mixed.A, speed), B: scale(mixed.B, speed) }));
    expect(result.entries[0][0].zeros).toHaveLength(G.entries[0][0].zeros.length);
    expectSameValue(evaluateSystem(result, z.scale(POINTS[0], speed)), evaluateSystem(G, POINTS[0]));
  }));

test("a transfer matrix has the order of the state equations it came from", () =>
  forSeeds((random) => {
    const G = createRandomSystem(random, 1 + random.integerBelow(5), 1 + random.integerBelow(3), 2);
    for (const form of [toTransferFunction(G), toZeroPoleGain(G)]) {
      expect([getOrder(form), toStateSpace(form).states]).toEqual([G.states, G.states]);
      expectSameSystem(toStateSpace(form), G);
    }
  }));

test("a system minus itself is zero, with all its poles", () =>
  forSeeds((random) => {
    const G = createRandomSystem(random, 3);
    const [[{ gain, poles }]] = toZeroPoleGain(subtract(G, G)).entries;
    expect([gain, poles.length]).toEqual([0, 6]);
  }));

test("a transfer function stores its factors only where its coefficients are ill-conditioned", () => {
  const convert = (radius) => toTransferFunction(ZeroPoleGain.of([], new Array(8).fill(z.complex(radius)), 1, 0.1));
  expect(convert(0.1).entries[0][0].factors).toBeUndefined();
  expect(toZeroPoleGain(convert(0.999)).entries[0][0].poles).toEqual(new Array(8).fill(z.complex(0.999)));
});
