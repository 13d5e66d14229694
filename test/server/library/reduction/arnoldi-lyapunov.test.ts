import { describe, expect, test } from "vitest";
import { getFirstError, evaluateJson } from "../../../support/language";
import { testProperty, testWarnings } from "../../../support/properties";

const METHOD = 'method="arnoldi-lyapunov"';
const MATRICES = `n = 14; I = eye(n)
  M = randn(n, n, seed=seed); A = M - M' - 2*I - 0.1*M*M'
  B = randn(n, 2, seed=seed + 1); C = randn(3, n, seed=seed + 2); x0 = randn(n, 1, seed=seed + 3)
  N = randn(n, n, seed=seed + 4)`;
const MASSES = [
  ["no E", "E = I; G = ss(A, B, C); inner = I"],
  ["a definite E", "E = I + 0.1*N*N'; G = ss(A, B, C, E=E); inner = E"],
  ["an E that is not symmetric", "E = I + 0.02*N; G = ss(A, B, C, E=E); inner = I"],
  ["a negative E", "E = -I - 0.1*diag(1:n); G = ss(-A, B, C, E=E); inner = I"],
];
const CHAIN = "G = ss(tridiag(200, 15, -20, 5), eye(200, 1), eye(200)(80, :))\n";

describe.each(MASSES)("with %s", (_, model) => {
  const holds = (title, program) => testProperty(title, `${MATRICES}\n${model}\n${program}`, 2);

  holds(
    "the basis is orthonormal, and k blocks keep k Markov parameters",
    `R = reduce(G, order=6, ${METHOD})
     require norm(R.basis'*inner*R.basis - eye(6)) < 1e-12 and R.iterations == 3
     markov(j) = C*(E\\G.A)^j*(E\\B)
     require [norm(R.C*R.A^j*R.B - markov(j))/norm(markov(j)) for j in 0:2] < 1e-11`,
  );

  holds(
    "at full size it has the Gramian",
    `R = reduce(G, order=n, ${METHOD})
     require norm(R.basis*R.gramian*R.basis' - gram(G, "c")) < 1e-10 and R.residual < 1e-12`,
  );

  holds(
    "the basis contains x0",
    `R = reduce(G, order=4, x0=x0, ${METHOD})
     require norm(R.basis*R.x0 - x0) < 1e-12`,
  );

  holds(
    "the restarted simulation tends to the trapezoidal one",
    `t = 0:0.01:0.3; u = randn(31, 2, seed=seed)
     whole = lsim(G, u, t, x0, method="trapezoidal")
     gap(tol) = norm(lsim(G, u, t, x0, ${METHOD}, order=2, tol=tol).x - whole.x)
     require gap(1e-4) < 0.05 and gap(1e-9) < 1e-6 and gap(0) < 1e-11`,
  );
});

testProperty(
  "the residual is that of the dense equation, even with fewer vectors than inputs",
  `${MATRICES}
   dense(P) = norm(A*P + P*A' + B*B', "fro") / norm(B*B', "fro")
   gap(R) = abs(R.residual - dense(R.basis*R.gramian*R.basis'))
   require [gap(reduce(ss(A, B, C), order=r, ${METHOD})) for r in [1 2 5 8]] < 1e-12`,
);

testProperty(
  "krylov keeps the dominant directions",
  `${MATRICES}
   R = reduce(ss(A, B, C), order=3, krylov=n, ${METHOD})
   P = gram(ss(A, B, C), "c")
   require norm(R.energies - svd(P)) < 1e-11 and norm(P*R.basis - R.basis*R.gramian) < 1e-10`,
  3,
);

test("the basis grows by five blocks until the residual passes", () => {
  const source = `G = ss(tridiag(200, 1.2, -2.2, 0.8), eye(200, 1), eye(1, 200))\nR = reduce(G, ${METHOD})\n`;
  const [residuals] = evaluateJson(`${source}R.residuals`);
  expect(residuals.map((residual) => residual <= 1e-6).lastIndexOf(false)).toBe(residuals.length - 2);
  expect(evaluateJson(`${source}order(R)`)).toBe(5 * residuals.length);
});

test("an invariant space gives a smaller model that is exact", () => {
  const source = `G = ss(-diag([1 1 2 2 3]), [1 2; 1 2; 1 2; 0 0; 0 0], ones(1, 5))\nR = reduce(G, order=4, ${METHOD})`;
  expect(evaluateJson(`${source}\n[order(R), R.error]`)).toEqual([[2, expect.closeTo(0, 12)]]);
});

test("tol picks the first block whose measured error meets it", () => {
  const source = `G = ss(-diag(1:12), ones(12, 1), ones(1, 12))\nR = reduce(G, tol=1e-2, ${METHOD})`;
  const [[error, before]] = evaluateJson(`${source}\n[R.error, reduce(G, order=order(R) - 1, ${METHOD}).error]`);
  expect([error <= 1e-2, before <= 1e-2]).toEqual([true, false]);
});

test("the trapezoidal rule is Tustin's", () => {
  const y = evaluateJson('lsim(ss(-2, 1, 1, 3), [0 1 1], [5 5.5 6], 1, method="trapezoidal").y');
  expect(y.flat()).toEqual([1, 3.5, 3.5].map((value) => expect.closeTo(value, 14)));
});

test("restarts follow a front with a small basis", () => {
  const run = (options) => evaluateJson(`${CHAIN}lsim(G, ones(201, 1), 0:0.05:10, ${options})`);
  const [whole, restarted] = [run('method="trapezoidal"'), run(METHOD)];
  expect(restarted.y.at(-1)[0]).toBeCloseTo(whole.y.at(-1)[0], 6);
  expect(restarted.restarts).toBeGreaterThan(4);
  expect(restarted.order).toBeLessThanOrEqual(80);
});

const ofChain = (options) => `order(reduce(ss(tridiag(50, 3, -4, 1), eye(50, 1), ones(1, 50)), ${options}, ${METHOD}))`;

testWarnings([
  [ofChain("max_iter=7"), "not-converged", /residual is .* with 7 vectors; raise max_iter/],
  [ofChain("order=9, max_iter=7"), "not-converged", /7 vectors of 9/],
  [ofChain("order=6, residual_tol=1e-9"), "not-converged", /raise order/],
]);

test.each([
  [`reduce(ss(-eye(2), [1; 1], [1 1], E=diag([1 0])), order=1, ${METHOD})`, "argument", /invertible E/],
  [`reduce(ss(0.5, 1, 1, dt=1), ${METHOD})`, "argument", /continuous/],
  [`reduce(ss(-1, 0, 1), ${METHOD})`, "argument", /not zero/],
  [`reduce(ss(-1, 1, 1), x0=[1 2], ${METHOD})`, "shape", /x0 has 2/],
  [`${CHAIN}reduce(G, order=5, krylov=4, ${METHOD})`, "argument", /krylov=4/],
  [`reduce(ss([1 -3; 3 -2], [1; 0], [1 1]), order=1, ${METHOD}).gramian`, "numeric", /no Gramian/],
  [`lsim(1/(s + 1), [1 1 1], [0 1 3], ${METHOD})`, "argument", /evenly spaced/],
  ['lsim(exp(-s)/(s + 1), [1 1], [0 1], method="trapezoidal")', "argument", /delays/],
  ['lsim(1/(s + 1), [1 1], [0 1], method="trapezoidal", order=3)', "argument", /no option order/],
  [`lsim(1/(s - 2), [1 1], [0 1], ${METHOD})`, "numeric", /2 is a pole/],
  [`lsim(1/(s - 1), t => 1, 0:2000, ${METHOD})`, "numeric", /grows beyond/],
])("%s is a %s error", (source, code, message) => {
  expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
});
