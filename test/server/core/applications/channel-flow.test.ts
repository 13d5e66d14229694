import fc from "fast-check";
import { expect, it } from "vitest";
import { ChannelSection, computePeristalticPressureRise } from "../../../../server/core/applications/channel-flow";

const WATER = { cubic: 0, fraction: 0, viscosity: 1, grashof: 0, heat: 0, debye: 1, electroosmotic: 0 };
const between = (low, high) => fc.integer({ min: 0, max: 1000 }).map((k) => low + ((high - low) * k) / 1000);
const fluids = fc.record({
  cubic: between(0, 2),
  fraction: between(0, 0.8),
  viscosity: between(0.2, 5),
  grashof: between(-2, 2),
  heat: between(-2, 2),
  debye: between(0, 8),
  electroosmotic: between(-2, 2),
});
const [widths, gradients] = [between(0.2, 2), between(-5, 5)];
const expectNear = (x, y, tol) => expect(Math.abs(x - y)).toBeLessThanOrEqual(tol * (1 + Math.abs(y)));

it("has the closed-form flow under pressure alone", () => {
  fc.assert(
    fc.property(widths, gradients, fluids, (h, P, { cubic, fraction, viscosity }) => {
      const p = P / (1 - fraction);
      const flow = -h - ((p * h ** 3) / 3 + (cubic * p ** 3 * h ** 5) / 5) / viscosity;
      expectNear(new ChannelSection(h, { ...WATER, cubic, fraction, viscosity }).flow(P), flow, 1e-12);
    }),
  );
});

it("has an even velocity that sticks to the walls and integrates to the flow", () => {
  fc.assert(
    fc.property(widths, gradients, fluids, (h, P, fluid) => {
      const section = new ChannelSection(h, fluid);
      const u = (y) => section.velocity(P, y);
      expect([u(h), u(-h), u(-h / 3)]).toEqual([-1, -1, u(h / 3)]);
      let simpson = u(0) + u(h);
      for (let k = 1; k < 400; k++) simpson += (k % 2 ? 4 : 2) * u((k * h) / 400);
      expectNear((simpson * h) / 1200, section.flow(P), 1e-6);
    }),
  );
});

it("finds the gradient back from its flow", () => {
  fc.assert(
    fc.property(widths, gradients, fluids, (h, P, fluid) => {
      const section = new ChannelSection(h, fluid);
      expectNear(section.solveGradient(section.flow(P)), P, 1e-9);
    }),
  );
});

it.each([1e-300, 1e-18, -1e-18, -0.01])("keeps to the falling branch when the cubic term is %s", (cubic) => {
  const section = new ChannelSection(1, { ...WATER, cubic });
  expectNear(section.solveGradient(section.flow(-3)), -3, 1e-13);
});

it.each([0.5, 30, 1e3, 1e6])("resolves an electric layer with debye = %s", (debye) => {
  const section = new ChannelSection(1, { ...WATER, debye, electroosmotic: 2 });
  expectNear(section.flow(0), -1 + 2 * (1 - Math.tanh(debye) / debye), 1e-9);
});

it.each([0, 0.4, 0.999])("gives the Newtonian rise at the amplitude %s", (amplitude) => {
  const gap = 1 - amplitude ** 2;
  const exact = -3 * ((-0.5 * (1 + amplitude ** 2 / 2)) / gap ** 2.5 + 1 / gap ** 1.5);
  expectNear(computePeristalticPressureRise([-0.5], { amplitude, elastic: 0 }, WATER)[0], exact, 1e-10);
});

it("has a rise that falls as the flow grows", () => {
  fc.assert(
    fc.property(between(0, 0.8), between(0, 0.3), fluids, (amplitude, elastic, fluid) => {
      const [low, middle, high] = computePeristalticPressureRise([-1, -0.2, 1], { amplitude, elastic }, fluid);
      expect(low).toBeGreaterThan(middle);
      expect(middle).toBeGreaterThan(high);
    }),
  );
});
