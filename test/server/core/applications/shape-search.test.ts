import fc from "fast-check";
import { expect, it } from "vitest";
import { createUnitSquare } from "../../../../server/core/applications/free-boundary/region";
import { Misfit } from "../../../../server/core/applications/free-boundary/shape-search";
import { maxAbs } from "../../../../server/core/dense/norms";
import { createUniformSpline } from "../../../../server/core/algebra/interpolation";

const [top, derivative] = [(x) => 1 + 0.5 * (1 - x) * (x - 0.5), (x) => 0.75 - x];
const u = (x, y) => 1 / (x + y + 4);
const flux = (x, y, n1, n2) => -Math.exp(u(x, y)) * u(x, y) ** 2 * (n1 + n2);
const conductor = {
  conductivity: { value: Math.exp, derivative: Math.exp },
  source: (x, y) => -Math.exp(u(x, y)) * (4 * u(x, y) ** 3 + 2 * u(x, y) ** 4),
  wallValue: u,
  wallFlux: (x, y, n1, n2) => flux(x, y, n1, n2) + u(x, y),
  beta: 1,
  topValue: (x) => u(x, top(x)),
  topFlux: (x) => flux(x, top(x), -derivative(x), 1) / Math.hypot(1, derivative(x)),
};
const problemOn = (grid, penalty = 0) => ({ conductor, square: createUnitSquare(grid), penalty });
const heights = fc.array(
  fc.integer({ min: 80, max: 120 }).map((k) => k / 100),
  { minLength: 4, maxLength: 6 },
);

it("has a spline that is exact for a cubic", () => {
  for (const last of [3, 4, 8]) {
    const spline = createUniformSpline(Array.from({ length: last + 1 }, (_, k) => (k / last) ** 3 - k / last));
    for (const x of [0, 0.13, 0.6, 1]) {
      expect(spline.value(x)).toBeCloseTo(x ** 3 - x, 13);
      expect(spline.derivative(x)).toBeCloseTo(3 * x * x - 1, 12);
    }
  }
});

it("has the gradient of its cost", () => {
  const property = fc.property(heights, fc.constantFrom(0, 1e-4), (h, penalty) => {
    const problem = problemOn(7, penalty);
    const gradient = new Misfit(problem, h).gradient();
    const cost = (k, change) => new Misfit(problem, h.with(k, h[k] + change)).cost;
    const errors = gradient.map((g, k) => g - (cost(k, 1e-5) - cost(k, -1e-5)) / 2e-5);
    expect(maxAbs(errors)).toBeLessThan(1e-4 * maxAbs(gradient));
  });
  fc.assert(property, { numRuns: 6 });
});

it("is tiny at the true top, and falls as the grid grows", () => {
  const [coarse, middle, fine] = [5, 9, 13].map((g) => new Misfit(problemOn(g), [0, 0.25, 0.5, 0.75, 1].map(top)).cost);
  expect(middle).toBeLessThan(Math.min(coarse, 1e-8));
  expect(fine).toBeLessThan(middle);
});

it("says why a top has no cost", () => {
  expect(() => new Misfit(problemOn(5), [1, -1, 1, 1])).toThrow(/dips below the bottom/);
  const insulator = { ...conductor, conductivity: { value: () => -1, derivative: () => 0 } };
  expect(() => new Misfit({ ...problemOn(5), conductor: insulator }, [1, 1, 1, 1])).toThrow(/conductivity is .1/);
});
