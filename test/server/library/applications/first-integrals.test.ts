import { expect, it } from "vitest";
import { getFirstError, evaluateJson } from "../../../support/language";
import { testProperty, testQuickFixes, testWarnings } from "../../../support/properties";

const KEPLER = "g = {(t, q) => 1 / norm(q)}\n";

it.each([
  ["(t, q, v) => -q, 3", 15],
  ["(t, q, v) => -q / norm(q)^3, 2, factors=g", 5],
  ["(t, q, v) => -q / (norm(q)^3 * (2 + t)), 2, time_degree=2, factors=g", 5],
  ["(t, q, v) => -exp(-t) * q / norm(q)^3, 2, time_degree=2", 2],
  ["(t, q, v) => -q^3 - 2*v/t, 1, degree=6, time_degree=3", 0],
  ["(t, q, v) => -q - v, 1", 0],
  // Factors that repeat other candidates add nothing.
  ["(t, q, v) => -q, 1, factors={(t, q) => 3, (t, q) => sin(q)^2 + cos(q)^2}", 1],
  // An orbit in metres, and a spring in micrometres.
  ["(t, q, v) => -4e14 * q / norm(q)^3, 2, factors=g, positions=[5e6, 2e7], velocities=[-7e3, 7e3], tol=1e-8", 5],
  ["(t, q, v) => 1e-12 / q^3, 1, factors={(t, q) => 1 / q^2}, degree=0, positions=[1e-6, 2e-6], tol=0.1", 1],
])("first_integrals(%s) finds %i", (args, count) => {
  expect(evaluateJson(`${KEPLER}first_integrals(${args}).count`)).toBe(count);
});

it("writes formulas that can be read, and pasted", () => {
  expect(evaluateJson("first_integrals((t, q, v) => -q^5 - 2*v/t, 1, degree=6, time_degree=3).formulas")).toEqual([
    "t^3*v^2 + t^2*q*v + 0.33333333*t^3*q^6",
  ]);
  const source = `${KEPLER}a(t, q, v) = -q / norm(q)^3\n`;
  const formulas = evaluateJson(`${source}first_integrals(a, 2, factors=g).formulas`);
  expect(formulas).toContain("q(2)*v(1) - q(1)*v(2)");
  expect(formulas).toContain("0.5*v(1)^2 + 0.5*v(2)^2 - g(1)(t, q)");
  for (const formula of formulas) {
    expect(evaluateJson(`${source}first_integral_drift((t, q, v) => ${formula}, a, 2)`)).toBeLessThan(1e-7);
  }
});

it("keeps a small term without which the rest is not conserved", () => {
  const source = "a(t, q, v) = -1e8*q\nI = first_integrals(a, 1, tol=1e-3).integrals(1)\n";
  expect(evaluateJson(`${source}1e8 * (I(0, 0, 1) + I(0, 0, -1) - 2*I(0, 0, 0)) / 2`)).toBeCloseTo(1, 3);
  expect(evaluateJson(`${source}first_integral_drift(I, a, 1)`)).toBeLessThan(1e-3);
});

it("measures drift as a rate", () => {
  expect(evaluateJson("first_integral_drift((t, q, v) => 0.1, (t, q, v) => -q, 1)")).toBe(0);
  // v′ = −3v, and v has a mean near 0.
  expect(evaluateJson("first_integral_drift((t, q, v) => v, (t, q, v) => -3*v, 1)")).toBeCloseTo(3, 1);
});

testProperty(
  "a potential system has its energy, at any seed, and a wider search keeps it",
  `c = 0.5 + rand(1, 3, seed=seed)
  a(t, q, v) = -[c(1)*q(1)^2 + 2*c(2)*q(1)*q(2); c(2)*q(1)^2 + c(3)*q(2)]
  found = first_integrals(a, 2, degree=3, seed=seed)
  require found.count == 1 and first_integrals(a, 2, seed=seed).count == 0
  require first_integrals(a, 2, degree=3, time_degree=1, seed=seed).count == 1
  require first_integral_drift(found.integrals(1), a, 2, seed=seed + 1, positions=[-3, 3]) < 1e-5
  energy(t, q, v) = v'*v/2 + c(1)*q(1)^3/3 + c(2)*q(1)^2*q(2) + c(3)*q(2)^2/2
  scale(q, v) = found.integrals(1)(0, q, v) / energy(0, q, v)
  require abs(scale([1; 2], [3; 4]) / scale([0; 0], [1; 0]) - 1) < 1e-8`,
  3,
);

it.each([
  ["first_integrals((t, q, v) => sqrt(v), 1)", "numeric", /a is not finite and real at t = .*change the ranges/],
  ["first_integrals((t, q, v) => q, 1, factors={(t, q) => 1 / 0})", "numeric", /factor 1 is not finite/],
  ["first_integral_drift((t, q, v) => log(v), (t, q, v) => q, 1)", "numeric", /I is not finite/],
  ["first_integrals((t, q, v) => q, 7)", "limit", /1296 candidate terms/],
  ["first_integrals((t, q, v) => q, 1e9, degree=1e9)", "limit", /candidate terms/],
  ["first_integrals((t, q, v) => 1, 2)", "shape", /a column of 2 entries/],
  ["first_integrals((t, q, v) => q, 1, times=[2, 1])", "argument", /low below high/],
  ["first_integrals((t, q, v) => -q, 1).integrals(1)(0, [1; 2], 0)", "shape", /q and a v of 1 entry/],
])("%s is refused", (source, code, message) => {
  expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
});

const FAST = "first_integrals((t, q, v) => -1e24*q, 1, positions=[1e-12, 2e-12], tol=1e-6)";
const SLOW = "first_integrals((t, q, v) => -1e-16*q, 1, velocities=[-1e-8, 1e-8], tol=1e-6)";

testWarnings([
  ["first_integrals((t, q, v) => -q - 1e-5*v, 1)", "ill-conditioned", /approximate integral/],
  [FAST, "ill-conditioned", /rounding may hide an integral/],
  [SLOW, "ill-conditioned", /changes slowly has been counted/],
]);
testQuickFixes([`found = ${FAST}\nrequire found.count == 1`, `found = ${SLOW}\nrequire found.count == 1`]);

testProperty(
  "the default tol finds the energy of an oscillator in any unit of time",
  `w = 10^(16*rand(1, seed=seed) - 8)
   require first_integrals((t, q, v) => -w^2*q, 1, velocities=[-w, w]).count == 1`,
);
