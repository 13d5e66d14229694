import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Random } from "../../../../server/core/base/random";
import { getDiagnostics, evaluateJson, evaluateValue } from "../../../support/language";
import { toPlantSource, createStablePlant } from "../../../support/plants";
import { testErrors } from "../../../support/tables";

/** Calls `check` with the definition of a random plant G. */
function forPlants(numRuns, check) {
  const property = fc.property(fc.nat(), (seed) => {
    const random = new Random(seed);
    check(
      `G = ${toPlantSource(createStablePlant(random, 4 + random.integerBelow(2), random.integerBelow(2)))}`,
      random,
    );
  });
  fc.assert(property, { numRuns });
}

function expectEqual(source, actual, expected, tolerance) {
  const error = evaluateJson(
    `${source}\nactual = ${actual}\nexpected = ${expected}\nnorm(actual - expected) / norm(expected)`,
  );
  expect(error).toBeLessThanOrEqual(tolerance);
}

const warningsOf = (source) => getDiagnostics(source).filter(({ severity }) => severity === "warning");
const gains = (C) => `[${C}.kp, ${C}.ki, ${C}.kd]`;
const legendOf = (source) =>
  evaluateValue(source)
    .presentation.figure("C")
    .charts[0][0].series.map(({ name }) => name);

describe("pid_optimize", () => {
  it.each(["ise", "iae", "itae", "itse"])("finds stable gains in the box that no sample beats in %s", (index) => {
    forPlants(2, (plant) => {
      const source = `${plant}\nC = pid_optimize(G, upper=2, index="${index}")
        cost(k) = ${index}(feedback(pid(k(1), k(2), k(3))*G, 1), 1)
        k = ${gains("C")}
        samples = [cost(min(2, k .* (0.9 + 0.2*rand(1, 3, seed=j)))) for j in 1:8]`;
      const [[inBox, stable, own, others]] = evaluateJson(
        `${source}\n[all(k >= 0) and all(k <= 2), C.loop_stable, cost(k) / C.cost, min(samples) / C.cost]`,
      );
      expect([inBox, stable, own]).toEqual([1, 1, expect.closeTo(1, 8)]);
      expect(others).toBeGreaterThanOrEqual(1 - 1e-6);
    });
  });

  it("follows the plant's gain, and a wider box never costs more", () => {
    forPlants(3, (plant) => {
      const source = `${plant}\nC = pid_optimize(G, upper=2)\nD = pid_optimize(-50*G, lower=-2/50, upper=0)`;
      expectEqual(source, `-50*${gains("D")}`, gains("C"), 1e-4);
      expect(evaluateJson(`${source}\npid_optimize(G, upper=4).cost / C.cost`)).toBeLessThanOrEqual(1 + 1e-6);
    });
  });

  it("recovers a PID whose loop is the reference", () => {
    const source = "G = 1/(s + 1)^3\nC = pid_optimize(G, reference=feedback(pid(1, 0.5, 0.4, tf=0.1)*G, 1), tf=0.1)";
    expectEqual(source, gains("C"), "[1, 0.5, 0.4]", 1e-5);
    expect(evaluateJson(`${source}\nC.cost < 1e-12 and not C.at_bound`)).toBe(true);
  });

  it("ends at ki = 0 when an integrating plant is best without integral action", () => {
    const source = `G = 2*(0.3*s + 1)/(s*(s + 1)^2*(0.5*s + 1)*(0.2*s + 1))
      M = 1/(2*s + 1)^2
      C = pid_optimize(G, reference=M)`;
    expectEqual(source, gains("C"), gains("pid_optimize(G, reference=M, upper=[10, 0, 10])"), 1e-5);
    expect(evaluateJson(`${source}\nC.ki == 0 and C.loop_stable`)).toBe(true);
  });

  it("tunes a plant so slow that honest costs pass 1e12", () => {
    const source = `slow = pid_optimize(1/(1e6*s + 1)^3, index="itae", upper=[10, 1e-5, 0])
      C = pid_optimize(1/(s + 1)^3, index="itae", upper=[10, 10, 0])`;
    expectEqual(source, "[slow.kp, slow.ki*1e6, slow.cost/1e12]", "[C.kp, C.ki, C.cost]", 1e-5);
  });

  it("gives an integrating plant no hidden pole when ki is 0", () => {
    const source = "C = pid_optimize(1/(s*(s + 1)^2), upper=[5 0 0])";
    expectEqual(source, "[C.kp, order(C.closed_loop)]", "[2/3, 3]", 1e-6);
  });

  it("gives the same gains in state space, above 20 states", () => {
    const source = `G = 1/(s + 1)^3\nbig = ss(G) + 0*ss(-diag(1:18), ones(18, 1), ones(1, 18))
      tuned(P) = pid_optimize(P, lower=[0 0.4 1], upper=[5 0.4 1], population=6, max_iter=8, tol=0, polish=false).kp`;
    expectEqual(source, "tuned(big)", "tuned(G)", 1e-9);
    const hidden = "ss(1/(s + 1)^3) + 0*ss(-diag(0:17), ones(18, 1), ones(1, 18))";
    expect(() => evaluateJson(`pid_optimize(${hidden}, [1 0.4 1], [1 0.4 1])`)).toThrow(/no stabilising gains/);
  });

  it("tunes on a Padé model and checks the true delay", () => {
    const source = "G = exp(-s)/(s + 1)^2\nC = pid_optimize(G, tf=0.1)";
    expectEqual(source, "C.plant_cost", "ise(feedback(C*G, 1), 1)", 1e-4);
    expectEqual(source, "C.cost", "C.plant_cost", 1e-2);
  });

  it("says when the limits decide, and when the full plant is unstable", () => {
    const source = "small = 1/(s + 1)\nfull = 1/(s + 1)^4\nC = pid_optimize(small, upper=[10 10 0], plant=full)";
    expect(evaluateValue(source).presentation.notes[1]).toMatch(/limits decide kp and ki.*reference/);
    expect(warningsOf(source)).toMatchObject([{ code: "unstable", message: expect.stringMatching(/full plant/) }]);
    expect(evaluateJson(`${source}\nC.plant_cost`)).toBe("Inf");
    expect(legendOf(source)).toEqual(["C on small", "C on full", "reference"]);
  });

  testErrors([
    ["pid_optimize(-1/(s + 1)^2, lower=0.1)", "numeric", /no stabilising gains.*negative/],
    ["pid_optimize((s - 1)/((s - 1)*(s + 2)), t_final=1)", "numeric", /no stabilising gains/],
    ["pid_optimize(1/(s + 1)^2, upper=[5 0 5])", "numeric", /steady-state error is not zero/],
    ["pid_optimize([1/(s + 1), 1/(s + 2)])", "argument", /one of each/],
    ["pid_optimize(c2d(1/(s + 1), 0.1))", "argument", /continuous.*pidtune/],
    ["pid_optimize(s + 1)", "argument", /improper/],
    ["pid_optimize(1/(s + 1), reference=1/(s - 1))", "argument", /reference is not stable/],
    ["pid_optimize(1/(s + 1), upper=[1 2])", "shape", /upper has 2 entries; it needs 3/],
  ]);
});

describe("match_controller", () => {
  it.each([1, 2, 3])("finds the zero at 0 of a plant in any coordinates (seed %i)", (seed) => {
    const G = `ss2ss(ss(2*s*(0.3*s + 1)/((s + 1)^2*(0.5*s + 1)*(0.2*s + 1))), randn(4, 4, seed=${seed}))`;
    const result = getDiagnostics(`C = match_controller(${G}, 1/(2*s + 1)^2)`);
    expect(result.map(({ message }) => message)).toContainEqual(expect.stringMatching(/a zero at 0 cannot follow/));
  });

  it.each([1, 2, 3, 4])("finds the integrator of a plant in any coordinates (seed %i)", (seed) => {
    const source = `P = 2*(0.3*s + 1)/((s + 1)^2*(0.5*s + 1)*(0.2*s + 1))
      G = ss2ss(ss(P/s), randn(5, 5, seed=${seed}))`;
    expectEqual(source, gains("match_controller(G, 1/(2*s + 1)^2)"), "[0.125, 0, 0.175]", 1e-8);
    expectEqual(source, "time_moments(s*G, 3)", "[2, -4.8, 7.96]", 1e-8);
    const result = getDiagnostics(`${source}\nc = time_moments(G, 3)`);
    expect(result.map(({ message }) => message)).toContainEqual(
      expect.stringMatching(/a pole at 0, so it has no series/),
    );
  });

  it("gives the loop the first m + n + 2 moments of M", () => {
    forPlants(10, (plant, random) => {
      const [m, n] = [random.integerBelow(3), random.integerBelow(3)];
      const source = `${plant}\nM = 1/(4*s^2 + 3*s + 1)\nC = match_controller(G, M, structure=[${m}, ${n}])`;
      expectEqual(source, `time_moments(C.closed_loop, ${m + n + 2})`, `time_moments(M, ${m + n + 2})`, 1e-8);
    });
  });

  it("depends only on the first moments, the gain and the unit of time", () => {
    forPlants(5, (plant) => {
      const source = `${plant}\nM = 1/(3*s + 1)^2\nC = match_controller(G, M)`;
      expectEqual(source, gains("match_controller(ss(G + s^3/(s + 2)^4), M)"), gains("C"), 1e-9);
      expectEqual(source, `-7*${gains("match_controller(-7*G, M)")}`, gains("C"), 1e-12);
    });
    for (const T of [1e-6, 1e6]) {
      const source = `f(p) = match_controller(1/(p + 1)^5, 1/(3*p + 1)^2, structure=[2 2])`;
      expectEqual(source, `evalfr(f(${T}*s), 1i/${T})`, "evalfr(f(s), 1i)", 1e-9);
    }
  });

  it.each(["G", "zpk(G)", "ss2ss(ss(G), [1 2 0; 0.3 1 1; 1 0 1])"])("gives the integrating plant %s a PD", (form) => {
    const source = `G = 1/(s*(s + 1)*(s + 2))\nC = match_controller(${form}, 1/(5*s + 1))`;
    expectEqual(source, `[${gains("C")}, order(C.closed_loop), C.loop_stable]`, "[0.4, 0, 0.6, 3, 1]", 1e-9);
  });

  it("is exact when the ideal controller has the structure", () => {
    const source = 'G = 2/(3*s + 1)\nM = 4/(s^2 + 2*s + 4)\nC = match_controller(G, M, "compensator")';
    expect(evaluateJson(`${source}\nC.ise`)).toBeLessThan(1e-20);
    expect(legendOf(source)).toEqual(["C on G", "M"]);
  });

  it("judges a delayed loop with its true delay", () => {
    const source = "G = exp(-s)/(3*s + 1)\nM = exp(-s)/(2*s + 1)\nC = match_controller(G, M, tf=0.05)";
    expectEqual(source, "C.ise", "ise(feedback(C*G, 1), M, 200)", 1e-4);
    expect(evaluateJson("match_controller(exp(-s)*(s + 2)/(3*s + 1), 1/(5*s + 1)).loop_stable")).toBe(false);
  });

  testErrors([
    ["match_controller(1/(s + 1), 2/(s + 1))", "argument", /DC gain of 1, not 2/],
    ["match_controller(1/(s + 1), 1/(1 - s))", "argument", /not stable/],
    ["match_controller(1/(s + 1), (2*s + 1)/(s + 1)^2)", "argument", /two integrators in the loop/],
    ["match_controller(s/(s + 1), 1/(s + 1))", "argument", /zero at 0/],
    ["match_controller(ss2ss(ss(s/(s + 3)^2), [1 0.3; 0.7 2]), 1/(s + 1))", "argument", /zero at 0/],
    ["match_controller(1/s^2, 1/(s + 1))", "argument", /two integrators/],
    ["match_controller(ss(1/s^2), 1/(s + 1))", "argument", /two integrators/],
    ['match_controller(1/(s*(s + 1)), 1/(s + 1), "compensator")', "numeric", /no controller of this structure/],
    ['match_controller(1/(s^2 + 1), 1/(0.3*s + 1), "compensator")', "numeric", /no controller of this structure/],
    ["match_controller(1/(s + 1), 1/(0.3*s + 1), [2 2])", "numeric", /no controller of this structure/],
    ["match_controller(1/(s + 1), 1/(s + 1), [1 1], tf=1)", "argument", /this structure has none/],
  ]);
});

describe("pid_magnitude_optimum", () => {
  it("holds Re GC at −½ to order 2m + 4", () => {
    forPlants(10, (plant, random) => {
      const m = random.integerBelow(3);
      const source = `${plant}\nC = pid_magnitude_optimum(G*exp(-0.3*s), ${m}, filter_order=${m + 1}, tf=0.2)
        c = time_moments(G*exp(-0.3*s)*(C*s), ${2 * m + 4})`;
      expectEqual(source, "c(2:2:end)", `[-0.5, zeros(1, ${m + 1})]`, 1e-6);
    });
  });

  it("scales with the gain and the unit of time", () => {
    const source = "f(p, k, tf) = pid_magnitude_optimum(k*exp(-p)/(p + 1)^3, 3, tf=tf).gains";
    for (const T of [1e-4, 1e4]) expectEqual(source, `-5*f(${T}*s, -5, ${T}/10) ./ ${T}.^(-1:3)`, "f(s, 1, 0.1)", 1e-8);
  });

  it.each([
    ["exp(-s)/(s + 1)^3", 2],
    ["1/(s + 1)^2", 1],
    ["1/(1e5*s + 1)^2", 2],
    ["1/(1e-5*s + 1)^4", 1],
  ])("meets the noise gain on %s at order %d", (G, order) => {
    const source = `C = pid_magnitude_optimum(${G}, ${order}, noise_gain=8)`;
    expectEqual(source, "[abs(num(C)(1)), C.converged]", "[8, 1]", 1e-8);
  });

  it("gives the integrated error and the peak sensitivity of its loop", () => {
    const source = "G = 2*exp(-s)/(s + 1)^3\nC = pid_magnitude_optimum(G)";
    expectEqual(source, "C.ie", "-time_moments(C.closed_loop, 2)(2)", 1e-9);
    expectEqual(source, "C.ms", "max(1 ./ abs(1 + freqresp(C*G, logspace(-1, 1, 2000))))", 1e-5);
  });

  it("takes the same areas from a record as from the model", () => {
    forPlants(3, (plant) => {
      const source = `${plant}\nt = 0:0.05:400\nu = min(t, 2)\nA = characteristic_areas(u + 3, lsim(G, u, t).y - 1, t, 4)`;
      expectEqual(source, "A", "characteristic_areas(G, 4)", 1e-3);
    });
  });

  it("warns of a record that has not settled, a filter that has not, and an unstable loop", () => {
    const messages = (source) => warningsOf(source).map(({ message }) => message);
    expect(messages("t = 0:0.01:2\ncharacteristic_areas(t > 0, 1 - exp(-t), t, 2)")[0]).toMatch(/still moves/);
    expect(messages("pid_magnitude_optimum(1/(s + 1)^4, max_iter=1)")[0]).toMatch(/not settled after 1 pass/);
    expect(messages("pid_magnitude_optimum((4*s + 1)/(s + 1)^3, 0)")[0]).toMatch(/loop is unstable/);
  });

  testErrors([
    ["pid_magnitude_optimum(1/(s - 1))", "argument", /stable process/],
    ["pid_magnitude_optimum(1/(s*(s + 1)))", "argument", /stable process/],
    ["pid_magnitude_optimum(s/(s + 1)^3)", "argument", /zero at 0/],
    ["pid_magnitude_optimum(ss2ss(ss(s/(s + 3)^2), [1 0.3; 0.7 2]))", "argument", /zero at 0/],
    ["pid_magnitude_optimum(exp(-0.001*s)/(s + 1))", "numeric", /no filter gives noise_gain=10/],
    ["pid_magnitude_optimum(1/(s + 1), 0)", "numeric", /singular/],
    ["pid_magnitude_optimum(1/(s + 1)^4, filter_order=2)", "argument", /needs dt/],
    ["pid_magnitude_optimum(1/(s + 1)^4, 2, filter_order=1)", "argument", /at least the order 2/],
    ["pid_magnitude_optimum(1/(s + 1)^4, tf=1, noise_gain=3)", "argument", /not both/],
    ["pid_magnitude_optimum([1 2 3 4])", "argument", /needs 6 areas, but G has 4/],
    ["characteristic_areas(1/s, 2)", "argument", /pole at 0/],
    ["characteristic_areas([1 2 1], [0 1 2], [0 1 2], 2)", "argument", /another level/],
    ["characteristic_areas([0 1 1], [0 1], [0 1 2], 2)", "shape", /3, 2 and 3/],
    ["characteristic_areas([0 1 1], [0 1 1], [0 2 1], 2)", "argument", /t\(3\) is before t\(2\)/],
  ]);
});
