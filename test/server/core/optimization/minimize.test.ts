import { describe, expect, it } from "vitest";
import { CancellationError, SsmError } from "../../../../server/core/base/errors";
import { emitWarning, runWithHooks } from "../../../../server/core/base/execution-context";
import { bigBang } from "../../../../server/core/optimization/minimize/big-bang";
import { differentialEvolution } from "../../../../server/core/optimization/minimize/differential-evolution";
import { forSeeds } from "../../../support/systems";

const SEARCHES = {
  classic: differentialEvolution,
  enhanced: (cost, box, options) => differentialEvolution(cost, box, { ...options, scheme: "enhanced" }),
  "big bang": (cost, box, options) => bigBang(cost, box, { population: 20, center: "best", tol: 1e-9, ...options }),
};

const sum = (terms) => terms.reduce((total, term) => total + term, 0);
const sphere = (x) => sum(x.map((value) => value * value));
const cube = (n, half) => ({ lower: Array(n).fill(-half), upper: Array(n).fill(half) });
const inside = (x, { lower, upper }) => x.every((value, k) => lower[k] <= value && value <= upper[k]);

/** A positive definite quadratic with coupled variables, and a box around its minimum. */
function bowl(random) {
  const minimum = Array.from({ length: 1 + random.integerBelow(3) }, () => 3 * random.normal());
  const tilt = minimum.map(() => random.normal());
  const cost = (x) => {
    const offset = x.map((value, k) => value - minimum[k]);
    return sphere(offset) + sum(offset.map((value, k) => value * tilt[k])) ** 2;
  };
  const [lower, upper] = [-1, 1].map((side) => minimum.map((value) => value + side * (0.1 + 4 * random.uniform())));
  return { minimum, cost, box: { lower, upper } };
}

describe.each(Object.entries(SEARCHES))("%s", (_, search) => {
  it("solves a quadratic without leaving the box, and its costs never rise", () => {
    forSeeds((random) => {
      const { minimum, cost, box } = bowl(random);
      let [calls, outsideCount] = [0, 0];
      const watched = (x) => {
        calls++;
        if (!inside(x, box)) outsideCount++;
        return cost(x);
      };
      const result = search(watched, box, { seed: random.integerBelow(100) });
      result.point.forEach((value, k) => expect(Math.abs(value - minimum[k])).toBeLessThan(1e-6));
      expect(result).toMatchObject({ cost: cost(result.point), evaluations: calls, converged: true });
      expect(outsideCount).toBe(0);
      expect(result.costs).toEqual(result.costs.toSorted((a, b) => b - a));
      expect(result.costs).toHaveLength(result.iterations);
      expect(result.cost).toBeLessThanOrEqual(result.costs.at(-1));
    });
  });

  it("depends on the seed and on nothing else", () => {
    const run = (seed) => search(sphere, cube(2, 3), { seed, maxIterations: 10 });
    expect(run(1)).toEqual(run(1));
    expect(run(1).costs).not.toEqual(run(2).costs);
  });

  it("holds a coordinate whose limits are equal, and reaches a wall", () => {
    const { point } = search(sphere, { lower: [0.1, 1, -1], upper: [0.1, 3, 1] }, {});
    expect(point).toEqual([0.1, expect.closeTo(1, 7), expect.closeTo(0, 5)]);
  });

  it("takes NaN and numeric errors as walls, and drops warnings", () => {
    const cost = ([x]) => {
      emitWarning("unstable", "a trial");
      if (x > 2) throw new SsmError("numeric", "no answer");
      return x < 1 ? NaN : x;
    };
    const warnings = [];
    const { point } = runWithHooks({ warn: (warning) => warnings.push(warning) }, () => search(cost, cube(1, 5), {}));
    expect(point[0]).toBeCloseTo(1, 6);
    expect(warnings).toEqual([]);
    expect(() => search(() => NaN, cube(1, 5), {})).toThrow(/no point with a finite cost/);
  });

  it("returns a point whose cost is −Inf", () => {
    expect(search(([x]) => (x > 1 ? -Infinity : 0), cube(1, 5), {}).cost).toBe(-Infinity);
  });

  it("reports rising progress and can be cancelled", () => {
    const fractions = [];
    const hooks = {
      progress: (_task, fraction) => fractions.push(fraction),
      throwIfCancelled() {
        if (fractions.length === 3) throw new CancellationError();
      },
    };
    expect(() => runWithHooks(hooks, () => search(sphere, cube(2, 3), { maxIterations: 10 }))).toThrow(
      CancellationError,
    );
    expect(fractions).toEqual([0, 0.1, 0.2]);
  });
});

describe("differential evolution", () => {
  it("with tol = 0 runs every generation, at one call a member, without doubt", () => {
    const result = differentialEvolution(sphere, cube(2, 1), {
      tol: 0,
      maxIterations: 150,
      population: 7,
      polish: false,
    });
    expect(result).toMatchObject({ iterations: 150, evaluations: 7 * 151, converged: false, warning: undefined });
  });

  it("ends on a plateau after maxStalledGenerations", () => {
    expect(differentialEvolution(() => 1, cube(2, 1), { maxStalledGenerations: 5 })).toMatchObject({
      iterations: 5,
      converged: true,
    });
  });

  it("redraws idle members only in the enhanced scheme", () => {
    const calls = (scheme) =>
      differentialEvolution(() => 1, cube(2, 1), { scheme, stagnation: 3, maxIterations: 3, polish: false })
        .evaluations;
    expect([calls("classic"), calls("enhanced")]).toEqual([80, 80 + 19]);
  });

  it("grows its box to a distant minimum, but never past a hard limit or along a fixed coordinate", () => {
    const cost = ([x, y, fixed]) => {
      if (y < -40 || fixed !== 1) throw new Error("called beyond a wall");
      return (x - 3000) ** 2 + (y + 70) ** 2;
    };
    const options = { expand: true, hardLower: [-Infinity, -40, -Infinity] };
    const { point, box } = differentialEvolution(cost, { lower: [-1, -1, 1], upper: [1, 1, 1] }, options);
    expect(point).toEqual([expect.closeTo(3000, 3), expect.closeTo(-40, 5), 1]);
    expect(box.upper[0]).toBeGreaterThan(3000);
    expect(box.lower).toEqual([-1, -40, 1]);
  });
});

describe("big bang", () => {
  const crunch = (cost, initial) =>
    bigBang(cost, cube(1, 9), { initial: initial.map((x) => [x]), maxIterations: 1 }).center[0];

  it("contracts to the mean weighted by inverse costs, shifted where they are negative", () => {
    expect(crunch(([x]) => x, [1, 2, 4])).toBeCloseTo(3 / 1.75, 14);
    expect(crunch(([x]) => x, [-1, 2])).toBeCloseTo(-0.5 / 1.25, 14);
    expect(crunch(([x]) => (x > 3 ? Infinity : x - 2), [3, 2, 5])).toBe(2);
  });

  it("stops at its target, and says when it is missed", () => {
    const met = bigBang(sphere, cube(2, 3), { target: 1e-3 });
    expect(met.costs.findIndex((cost) => cost <= 1e-3)).toBe(met.iterations - 1);
    expect(met.evaluations).toBe(50 * met.iterations);
    expect(bigBang(sphere, cube(2, 3), { target: -1 })).toMatchObject({ converged: false, iterations: 200 });
  });

  it("narrows further geometrically than harmonically", () => {
    const [geometric, harmonic] = ["geometric", "harmonic"].map((shrink) => bigBang(sphere, cube(3, 10), { shrink }));
    expect(geometric.cost).toBeLessThan(1e-9);
    expect(harmonic.cost).toBeGreaterThan(100 * geometric.cost);
    expect(harmonic.cost).toBeLessThan(1e-4);
  });
});
