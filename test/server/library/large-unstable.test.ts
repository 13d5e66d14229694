// Balancing a large model that has a few poles which do not decay.
import { expect, test } from "vitest";
import { getDiagnostics, getFirstError, evaluateJson } from "../../support/language";

/** A known unstable block and 2100 stable states, mixed by a sparse change of states and of equations. */
const withBlock = (block, { rates = "-(1:n)", options = "" } = {}) => `
n = 2100
U = ${block}
k = size(U, 1)
stable_part = ss(sparse(1:n, 1:n, ${rates}, n, n), ones(n, 1), ones(1, n)${options})
unstable_part = ss(U, (1:k)', ones(1, k), 0${options})
L = tridiag(n + k, 0.2, 1, -0.1)
T = tridiag(n + k, 0.1, 1, 0.3)
A = L * blkdiag(U, stable_part.A) * T
G = ss(A, L * [(1:k)'; ones(n, 1)], ones(1, n + k) * T, 0, E=L*T${options})
`;

test.each([
  ["a real pole", "[2]", {}],
  ["an integrator and a fast growing oscillation", "[0 0 0; 0 3 400; 0 -400 3]", {}],
  ["a double pole, the mirror image of a stable one", "[1 0 0; 0 1 0; 0 0 50]", {}],
  ["an undamped oscillation", "[0 5; -5 0]", {}],
  ["discrete poles", "[1.2 0; 0 1]", { rates: "0.9 ./ (1:n)", options: ", dt=0.1" }],
])("keeps %s, and reduces the rest as if it stood alone", (_, block, settings) => {
  const [kept, hsv, gap, error, bound] = evaluateJson(`${withBlock(block, settings)}
R = reduce(G, order=k + 4)
S = reduce(stable_part, order=4)
gap(p) = abs(evalfr(R, p) / (evalfr(S, p) + evalfr(unstable_part, p)) - 1)
[sum(hsvd(G) == Inf) - k, norm(R.hsv(k+1:k+5) ./ S.hsv(1:5) - 1), max([gap(0.5i) gap(30i) gap(390i)]), R.error / S.error - 1, R.bound / S.bound - 1]`).flat();
  expect(kept).toBe(0);
  expect(Math.max(hsv, gap)).toBeLessThan(1e-7);
  expect(Math.max(Math.abs(error), Math.abs(bound))).toBeLessThan(1e-4);
});

test("the poles that are kept count toward the order", () => {
  expect(getFirstError(`${withBlock("[1 0; 0 2]")}reduce(G, order=1)`).message).toMatch(/order must be at least 2$/);
});

test("a chain of unstable poles is refused, with a method that works", () => {
  const model = withBlock("[1 1; 0 1]");
  const [, method] = /could not be split off.*(method="[\w-]+")/.exec(
    getFirstError(`${model}reduce(G, order=6)`).message,
  );
  const result = getDiagnostics(`${model}R = reduce(G, order=12, ${method})`);
  expect(result.filter(({ severity }) => severity === "error")).toEqual([]);
});

test("a Krylov solver for the Gramians names the pole that keeps it from converging", () => {
  const { message } = getFirstError(`${withBlock("[2]")}reduce(G, order=4, solver="rational-arnoldi", max_iter=5)`);
  expect(message).toMatch(/needs a stable system, but this one has a pole at 2;/);
});

test("modal truncation of an undamped structure points to a method that takes a large model", () => {
  const structure = "n = 1100\nK = tridiag(n, -1, 2, -1)\nG = second_order(speye(n), 0*K, K, ones(n, 1), ones(1, n))\n";
  expect(getFirstError(`${structure}reduce(G, order=4, method="modal")`).message).toMatch(/method="rational-krylov"$/);
});
