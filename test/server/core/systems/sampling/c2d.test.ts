import { describe, expect, test } from "vitest";
import { computeMarkovParameters } from "../../../../../server/core/analysis/series/moments";
import { Matrix } from "../../../../../server/core/dense/matrix";
import { add } from "../../../../../server/core/systems/arithmetic";
import { feedback } from "../../../../../server/core/systems/connections";
import { c2d } from "../../../../../server/core/systems/sampling/c2d";
import { d2c } from "../../../../../server/core/systems/sampling/d2c";
import { d2d } from "../../../../../server/core/systems/sampling/d2d";
import { StateSpace } from "../../../../../server/core/systems/state-space";
import { toStateSpace } from "../../../../../server/core/systems/to-state-space";
import { TransferFunction, ZeroPoleGain } from "../../../../../server/core/systems/transfer-function";
import {
  createRandomOfKind,
  evaluateSystem,
  expectSameSystem,
  expectSameValue,
  forSeeds,
  POINTS,
} from "../../../../support/systems";
import * as z from "../../../../../server/core/base/complex";

const KINDS = ["ss", "tf", "zpk"];
const dt = 0.2;

describe.each(["zoh", "foh", "impulse"])("%s with fractional delays", (method) => {
  // The answers of 1/(s + 2) + d to a pulse as each hold shapes it.
  const d = method === "impulse" ? 0 : 0.5;
  const from0 = (response) => (t) => (t > -1e-12 ? response(t) : 0);
  const step = from0((t) => (1 - Math.exp(-2 * t)) / 2 + d);
  const ramp = from0((t) => t / 2 - (1 - Math.exp(-2 * t)) / 4 + d * t);
  const pulse = {
    zoh: (t) => step(t) - step(t - dt),
    foh: (t) => (ramp(t + dt) - 2 * ramp(t) + ramp(t - dt)) / dt,
    impulse: from0((t) => dt * Math.exp(-2 * t)),
  }[method];
  const expectPulse = (system, expected) => {
    const { D, parameters } = computeMarkovParameters(c2d(system, dt, { method }), 9);
    expectSameValue(
      Matrix.row([D, ...parameters].map((M) => (M.re ?? M).data[0])),
      Matrix.build(1, 10, (_, k) => expected(k * dt)),
      1e-12,
    );
  };
  const one = Matrix.scalar(1);
  const lag = (input, output) =>
    new StateSpace({
      A: Matrix.scalar(-2),
      B: one,
      C: one,
      D: Matrix.scalar(d),
      delays: { input: [input], output: [output] },
    });

  test.each([
    [0, 0],
    [0.05, 0],
    [0, 0.45],
    [0.6, 0.2],
    [0.05, 0.25],
    [0.35, 0.15],
    [0.25, 0.15],
  ])("is exact for %d s before and %d s after", (input, output) => {
    const delayed = (t) => pulse(t - input - output);
    expectPulse(lag(input, output), delayed);
    expectPulse(TransferFunction.of([d, 1 + 2 * d], [1, 2], 0, input + output), delayed);
  });

  test("is exact for a sum of differently delayed terms", () =>
    expectPulse(add(lag(0.05, 0), lag(0.1, 0.43)), (t) => pulse(t - 0.05) + pulse(t - 0.53)));

  test("is the same channel by channel and in state space", () =>
    forSeeds((random) => {
      const G = createRandomOfKind(random, "zpk", 2, 2, { delays: [0, 0.05, 0.4, 0.53] });
      const H = new ZeroPoleGain(
        G.entries.map((row) => row.map((e) => ({ ...e, poles: [...e.poles, z.complex(-1)] }))),
      );
      expectSameSystem(c2d(toStateSpace(H), dt, { method }), c2d(H, dt, { method }));
    }));
});

test.each([
  ["tustin", (p) => z.scale(z.divide(z.add(p, z.complex(-1)), z.add(p, z.complex(1))), 2 / dt)],
  ["euler", (p) => z.scale(z.add(p, z.complex(-1)), 1 / dt)],
  ["backward", (p) => z.scale(z.divide(z.add(p, z.complex(-1)), p), 1 / dt)],
])("%s is its substitution, for improper systems too", (method, s) =>
  forSeeds((random) => {
    const G = createRandomOfKind(random, KINDS[random.integerBelow(3)], 2, 1, { excess: 2 });
    for (const form of [G, toStateSpace(G)])
      expectSameValue(evaluateSystem(c2d(form, dt, { method }), POINTS[0]), evaluateSystem(G, s(POINTS[0])));
  }),
);

test("a prewarped delayed loop is exact at that frequency, and close with a fractional delay", () => {
  // The all-pass misses the phase by D(D² − 1)(w·dt)³/12 = 1.6e-3 for D = 1.25 samples, and the sensitivity is 1.6.
  for (const [delay, tolerance] of [
    [0.4, 1e-12],
    [0.45, 3e-3],
  ]) {
    const T = feedback(TransferFunction.of([1], [1, 1, 0], 0, delay), Matrix.scalar(1));
    expectSameValue(
      evaluateSystem(c2d(T, dt, { prewarp: 1.5 }), z.polar(1, 1.5 * dt)),
      evaluateSystem(T, z.complex(0, 1.5)),
      tolerance,
    );
  }
});

test.each(["zoh", "foh", "impulse", "tustin", "euler", "backward", "matched"])("d2c undoes c2d by %s", (method) =>
  forSeeds((random) => {
    const kind = KINDS[random.integerBelow(3)];
    const G = createRandomOfKind(random, kind, 1 + random.integerBelow(2), 1, {
      delays: method === "impulse" ? [0] : [0, 0.4],
    });
    const back = d2c(c2d(G, dt, { method }), { method });
    expect(back.kind).toBe(kind);
    expectSameSystem(back, G, 1e-7);
    const zeroCounts = (system) => system.entries?.flat().map((e) => (e.num ?? e.zeros).length);
    expect(zeroCounts(back)).toEqual(zeroCounts(G));
  }),
);

test("resampling is sampling anew", () =>
  forSeeds((random) => {
    const G = createRandomOfKind(random, KINDS[random.integerBelow(3)], 1, 2, { delays: [0, 0.4] });
    expectSameSystem(d2d(c2d(G, dt), 0.3), c2d(G, 0.3), 1e-8);
  }));

test("fast sampling of a long chain has the Eulerian numbers as its numerator", () => {
  const chain = ZeroPoleGain.of(
    [],
    [-1, -2, -3, -4, -5, -6].map((pole) => z.complex(pole)),
    720,
  );
  const [[{ zeros, gain }]] = c2d(chain, 1e-7).entries;
  expect(gain / 1e-42).toBeCloseTo(1, 5);
  expect(zeros.reduce(z.add).re).toBeCloseTo(-57, 3);
});

test("d2c finds a fractional delay again, whatever the relative degree", () =>
  forSeeds((random) => {
    const [[{ zeros, poles }]] = createRandomOfKind(random, "zpk", 1, 1).entries;
    const delay = dt * (random.integerBelow(3) + 0.1 + 0.8 * random.uniform());
    const G = ZeroPoleGain.of(zeros, [...poles, z.complex(-1)], 2, 0, delay);
    const [[back]] = d2c(c2d(G, dt)).entries;
    expect(back.delay).toBeCloseTo(delay, 8);
    expect(back.zeros).toHaveLength(zeros.length);
    expectSameSystem(d2c(c2d(toStateSpace(G), dt)), G, 1e-7);
  }));
