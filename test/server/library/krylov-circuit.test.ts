// Rational Krylov on a circuit in nodal form, whose E is singular of index 2.
import { expect, test } from "vitest";
import { getDiagnostics, getFirstError, evaluateJson } from "../../support/language";

/** A ladder of resistors, coils and capacitors. The voltage source lies across the first capacitor. */
const LADDER = `
m = 150
I = speye(m)
N = sparse(2:m, 1:m-1, ones(1, m-1), m, m)
Z = 0 * I
first = sparse([1], [1], [1], m, 1)
none = 0 * first
A = [-I/10 - I/1000, I/10, N', first; I/10, -I/10, -I, none; -N, I, Z, none; -first', none', none', 0]
E = blkdiag(1e-12 * I, Z, 1e-9 * I, sparse(1, 1))
B = [zeros(3*m, 1); 1]
G = ss(A, B, B', 0, E=E)
`;

test("goes on past directions without mass, and matches the circuit over the whole band", () => {
  const [states, ...errors] = evaluateJson(`${LADDER}
R = reduce(G, order=24, method="rational-krylov", band=[1e6 1e20])
miss(w) = abs(evalfr(R, w*1i) / evalfr(G, w*1i) - 1)
[size(R.A, 1), miss(1e6), miss(1e9), miss(1e13)]`).flat();
  expect(states).toBe(24);
  expect(Math.max(...errors)).toBeLessThan(1e-4);
});

test("interpolates at given shifts far above the poles", () => {
  const errors = evaluateJson(`${LADDER}
R = reduce(G, method="rational-krylov", shifts=[1e8 1e10 1e18 1e19])
[abs(evalfr(R, p) / evalfr(G, p) - 1) for p in [1e8 1e10]]`).flat();
  expect(Math.max(...errors)).toBeLessThan(1e-7);
});

test("does not take shifts that add nothing for proof that the model is exact", () => {
  const result = getDiagnostics(`${LADDER}R = reduce(G, order=20, method="rational-krylov", shifts=[1e19 1e20])`);
  expect(result.find(({ code }) => code === "not-converged").message).toMatch(/add nothing more/);
});

test("the error against a gain that grows without bound is infinite", () => {
  expect(evaluateJson(`${LADDER}reduce(G, order=4, method="rational-krylov").error == Inf`)).toBe(true);
});

test("asks for an order where balancing can suggest none", () => {
  expect(getFirstError(`${LADDER}reduce(G, method="rational-krylov")`).message).toMatch(/give order=/);
});
