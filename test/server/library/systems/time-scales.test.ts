// Results that must not depend on how far apart the poles are, or on the form of the system.
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { evaluateJson } from "../../../support/language";

const assertProperty = (...parameters) => fc.assert(fc.property(...parameters), { seed: 1, numRuns: 20 });
const nonzeroIntegers = fc.constantFrom(-3, -2, -1, 1, 2, 3);
const forms = fc.constantFrom("tf", "zpk", "ss");

/** The row vector `expression` after `definitions`. */
const evaluateRow = (definitions, expression) => [evaluateJson(`${definitions}\nresult = ${expression}`)].flat(2);

/** An expression for the relative difference of two systems at `frequency`. */
const formatError = (actual, expected, frequency) =>
  `norm(freqresp(${actual}, ${frequency}) - freqresp(${expected}, ${frequency})) / norm(freqresp(${expected}, ${frequency}))`;

describe("rank decisions", () => {
  it("realizes a transfer matrix with rank-one residues over up to 12 decades with one state per pole", () => {
    const factors = fc.array(fc.tuple(...new Array(4).fill(nonzeroIntegers)), { minLength: 2, maxLength: 4 });
    const entryForms = fc.constantFrom("tf", "zpk");
    assertProperty(factors, fc.integer({ min: 4, max: 12 }), entryForms, fc.boolean(), (modes, span, form, stable) => {
      const rates = modes.map((_, k) => 1.3 * 10 ** (span * (k / (modes.length - 1) - 0.5)));
      const lags = rates.map((rate, k) => `${form}(${rate}/(s + ${k === 0 && !stable ? -rate : rate}))`);
      const formatEntry = (i, j) => modes.map((mode, k) => `(${mode[i] * mode[2 + j]})*${lags[k]}`).join(" + ");
      const matrix = [0, 1].map((i) => [0, 1].map((j) => formatEntry(i, j)).join(", ")).join("; ");
      const errors = rates.map((rate) => formatError("M", "G", rate));
      const [order, minimalOrder, unstableCount, error] = evaluateRow(
        `G = [${matrix}]\nM = minreal(ss(G))`,
        `[order(G), order(M), sum(real(pole(M)) > 0), max([${errors}])]`,
      );
      expect([order, minimalOrder, unstableCount]).toEqual([modes.length, modes.length, stable ? 0 : 1]);
      expect(error).toBeLessThan(1e-9);
    });
  });

  it("finds the order of combined integrator chains, continuous and sampled", () => {
    const combinations = fc.constantFrom(
      "F + F",
      "[F, F; F, F]",
      "[F, 2*F; 0.3*F, 0.6*F]",
      "F + H",
      "[F; H]",
      "[F, H]",
    );
    const sampleTimes = fc.constantFrom(0, 0.1, 0.001);
    assertProperty(fc.integer({ min: 3, max: 10 }), sampleTimes, combinations, (length, dt, combination) => {
      const sample = (system) => (dt > 0 ? `c2d(ss(${system}), ${dt})` : `ss(${system})`);
      const [order, error] = evaluateRow(
        `F = ${sample(`(s + 1)*(s + 10)/s^${length}`)}\nH = ${sample(`(s + 0.3)/s^${length - 1}`)}\n` +
          `G = ${combination}\nM = minreal(G)`,
        `[order(M), max([${[0.01, 1, 20].map((frequency) => formatError("M", "G", frequency))}])]`,
      );
      expect(order).toBe(length);
      expect(error).toBeLessThan(1e-9);
    });
  });

  it("keeps every state of a chain of lags over several decades", () => {
    assertProperty(fc.integer({ min: 5, max: 20 }), fc.integer({ min: 3, max: 6 }), (poleCount, span) => {
      const definitions = `G = zpk([], -logspace(0, ${span}, ${poleCount}), 1)`;
      expect(evaluateRow(definitions, "order([G, G; G, G])")).toEqual([poleCount]);
    });
  });
});

describe("the default step horizon", () => {
  it("reaches the final value beneath a faint fast ripple", () => {
    const ripples = fc.record({ decades: fc.integer({ min: 5, max: 7 }), damping: fc.constantFrom(1e-4, 1e-3) });
    const property = fc.property(fc.integer({ min: -2, max: 2 }), ripples, (exponent, { decades, damping }) => {
      const definitions = `w = 10^(${decades - exponent})\nG = 1/(10^(${exponent})*s + 1) + 1e-3*w^2/(s^2 + ${2 * damping}*w*s + w^2)`;
      expect(Math.abs(evaluateRow(definitions, "step(G).y(end)")[0] - 1.001)).toBeLessThan(0.01);
    });
    fc.assert(property, { seed: 1, numRuns: 6 });
  });

  it("shows an integrator that a reduction keeps as a ramp", () => {
    const motor = "ss([0 1 0; 0 -10 1; 0 -0.02 -200], [0; 0; 2], [1 0 0], 0)";
    const definitions = `G = ss2ss(${motor}, [1 2 0.3; 0.7 1 3; 2 0.1 1.1])`;
    expect(evaluateRow(definitions, "step(reduce(G, order=2)).t(end)")).toEqual([1]);
  });

  it("reaches the final value of a pole up to 20 decades slower than another", () => {
    assertProperty(fc.integer({ min: 12, max: 20 }), fc.integer({ min: 0, max: 8 }), forms, (span, exponent, form) => {
      const definitions = `a = 10^(${exponent - span})\nb = 10^${exponent}\nG = ${form}(a*b/((s + a)*(s + b)))`;
      expect(Math.abs(evaluateRow(definitions, "step(G).y(end)")[0] - 1)).toBeLessThan(0.01);
    });
  });
});

describe("magnitude matching", () => {
  const reduction = (system) => `den(tf(reduce(${system}, order=3, method="magnitude-matching")))`;
  const formatSystem = (speed, spread) =>
    `G = zpk(-${speed}*[9.1, 26], -${speed}*[1, 9, ${spread}*[3000, 8000, 1e5, 2e5, 1e6]], 1)`;

  it.each(["tf", "zpk", "ss"])("agrees with mpmath for a %s over six decades", (form) => {
    const actual = evaluateRow(formatSystem(1, 1), reduction(`${form}(G)`));
    [1, 2817.57593416, 28084.7593425, 25268.1834084].forEach((term, k) => expect(actual[k] / term).toBeCloseTo(1, 8));
  });

  it("gives one model for every form and unit of time", () => {
    assertProperty(fc.constantFrom(1e-3, 1, 1e4), fc.integer({ min: 1, max: 100 }), forms, (speed, spread, form) => {
      const expected = evaluateRow(formatSystem(1, spread), reduction("G"));
      const actual = evaluateRow(formatSystem(speed, spread), reduction(`${form}(G)`));
      expect(actual).toHaveLength(4);
      expected.forEach((term, k) => expect(actual[k] / speed ** k / term).toBeCloseTo(1, 6));
    });
  });
});

describe("d2c of negative real poles", () => {
  it("adds one state for each, and samples back to the system", () => {
    const [holds, multiplicities] = [fc.constantFrom("zoh", "foh", "impulse"), fc.integer({ min: 1, max: 3 })];
    assertProperty(
      fc.integer({ min: 1, max: 15 }),
      multiplicities,
      forms,
      holds,
      (tenths, multiplicity, form, hold) => {
        const [addedCount, error] = evaluateRow(
          `D = ${form}(tf(zpk(0.2, [0.7, -${tenths / 10 + 0.03}*ones(1, ${multiplicity})], 2, dt=0.5)))\n` +
            `G = d2c(D, "${hold}")\nR = c2d(ss(G), 0.5, "${hold}")`,
          `[order(G) - order(D), max([${[0.1, 2, 5].map((frequency) => formatError("R", "D", frequency))}])]`,
        );
        expect(addedCount).toBe(multiplicity);
        expect(error).toBeLessThan(1e-7);
      },
    );
  });

  it("keeps the order in d2d to an integer multiple of the sample time", () => {
    expect(evaluateRow("D = tf(2, [1 0.4], dt=0.5)", "[order(d2d(D, 1)), order(d2d(D, 0.2))]")).toEqual([1, 2]);
  });
});
