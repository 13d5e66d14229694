import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { evaluateJson } from "../../../support/language";

/** Runs `property` on seeded real and complex systems: a general A, a definite P, and a right side b. */
function forSystems(property) {
  const check = (n, seed, complex) => {
    const random = (cols, k) =>
      `(randn(${n}, ${cols}, seed=${seed + k}) + ${complex}i*randn(${n}, ${cols}, seed=${seed + k + 1}))`;
    const head = `n = ${n}\nR = ${random(n, 0)}\nA = R + 5*sqrt(n)*eye(n)\nP = R'*R + n*eye(n)\nb = ${random(1, 2)}\n`;
    property((source) => evaluateJson(head + source));
  };
  const inputs = [fc.integer({ min: 6, max: 14 }), fc.nat(1e6), fc.constantFrom(0, 1)];
  fc.assert(fc.property(...inputs, check), { seed: 3, numRuns: 6 });
}

const steps = (call, k = 3) => call.replace(/\)$/, `, tol=0, max_iter=${k})`);
const KRYLOV = (M) => `K = orth([b, ${M}*b/norm(${M}), ${M}^2*b/norm(${M})^2])\n`;
const GENERAL = ["gmres", "fom", "bicg", "cgs", "bicgstab", "qmr", "lanczos_solve"];
const SYMMETRIC = ["pcg", "minres", "symmlq", "conjugate_residual"];
const LOOK_AHEAD = ["mrz", "bmrz", "mrz-bmrz", "biores", "biores-normalized"];

describe("three steps give the iterate that defines the method", () => {
  it.each([
    ["gmres(A, b)", "A", "K*((A*K) \\ b)"],
    ['gmres(A, b, orthogonalization="mgs")', "A", "K*((A*K) \\ b)"],
    ["fom(A, b)", "A", "K*((K'*A*K) \\ (K'*b))"],
    ["pcg(P, b)", "P", "K*((K'*P*K) \\ (K'*b))"],
    ['pcg(P, b, method="lanczos")', "P", "K*((K'*P*K) \\ (K'*b))"],
    ["bicg(P, b)", "P", "K*((K'*P*K) \\ (K'*b))"],
    ["minres(P, b)", "P", "K*((P*K) \\ b)"],
    ["conjugate_residual(P, b)", "P", "K*((P*K) \\ b)"],
    ["qmr(P, b)", "P", "K*((P*K) \\ b)"],
    ["symmlq(P, b)", "P", "P*K*((P*K) \\ (P \\ b))"],
    ...LOOK_AHEAD.map((name) => [`lanczos_solve(A, b, method="${name}")`, "A", steps("bicg(A, b)")]),
    ["lsqr(A, b, damp=2)", "A", steps("cgnr(A, b, damp=2)")],
    ["lsqr(A, b)", "A", steps("resolution(A, b)")],
    ["lsq_jacobi(A, b, omega=0.7)", "A", steps("jacobi(A'*A, A'*b, omega=0.7)")],
    ["lsq_gauss_seidel(A, b, omega=1.3)", "A", steps("sor(A'*A, A'*b, omega=1.3)")],
    ["gauss_seidel(A, b)", "A", steps("richardson(A, b, preconditioner=tril(A))")],
    ["ssor(A, b, omega=1.2)", "A", steps("ssor(diag(1:n)*A, diag(1:n)*b, omega=1.2)")],
  ])("%s", (call, M, expected) =>
    forSystems((value) =>
      expect(value(`${KRYLOV(M)}x = ${steps(call)}\nnorm(x - ${expected})/norm(x)`)).toBeLessThan(1e-9),
    ),
  );
});

describe.each([...GENERAL.map((name) => [name, "A"]), ...SYMMETRIC.map((name) => [name, "P"])])("%s", (name, M) => {
  it("is the same on every form of the matrix, and in any units", () =>
    forSystems((value) => {
      const others = [
        `${name}(sparse(${M}), b)`,
        `${name}(v => ${M}*v, b, adjoint=v => ${M}'*v)`,
        `1e200*${name}(${M}, 1e-200*b)`,
      ];
      const gaps = others.map((other) => `norm(x - ${steps(other)})`);
      expect(value(`x = ${steps(`${name}(${M}, b)`)}\nmax([${gaps}])/norm(x)`)).toBeLessThan(1e-10);
    }));

  it("reports the true residuals under a preconditioner, and converges by them", () =>
    forSystems((value) => {
      const [early, full] = [
        steps(`${name}(${M}, b, preconditioner="ssor", x0=b)`, 2),
        `${name}(${M}, b, tol=1e-11, preconditioner="jacobi")`,
      ];
      expect(value(`x = ${early}\nx.residuals(3)*norm(b)/norm(b - ${M}*x)`)).toBeCloseTo(1, 6);
      const facts = `[x.converged, norm(b - ${M}*x) <= 1e-11*norm(b), length(x.residuals) == x.iterations + 1]`;
      expect(value(`x = ${full}\nall(${facts})`)).toBe(true);
    }));

  it("needs one step when the preconditioner is exact", () =>
    forSystems((value) => {
      const exact = [M, `sparse(${M})`, `lu(${M})`, M === "P" ? '"ichol"' : '"ilu"'];
      expect(value(`[${exact.map((one) => `${name}(${M}, b, preconditioner=${one}).iterations`)}]`)).toEqual([
        [1, 1, 1, 1],
      ]);
    }));

  it("takes exactly max_iter steps for tol=0, long past convergence", () =>
    forSystems((value) =>
      expect(
        value(`x = ${steps(`${name}(${M}, b)`, 150)}\nx.residual < 1e-12 and (x.iterations == 150 or x.residual == 0)`),
      ).toBe(true),
    ));
});

it("goes on under a left preconditioner until the true residual is met", () =>
  forSystems((value) => {
    const source =
      'x = gmres(A, b, preconditioner=diag(logspace(0, 5, n)), side="left", tol=1e-4)\nnorm(b - A*x)/norm(b)';
    expect(value(source)).toBeLessThanOrEqual(1e-4);
  }));

it.each(["lsqr(W, c", "cgnr(W, c", "landweber(W, c", "kaczmarz(W, c, extended=true"])(
  "%s keeps the null-space part of x0",
  (call) =>
    forSystems((value) => {
      const head = "W = [A(1:3, :); A(1, :)]\nc = b(1:4)\n";
      expect(value(`${head}norm(${call}, x0=b, tol=1e-12) - b - pinv(W)*(c - W*b))`)).toBeLessThan(1e-9);
    }),
);

it("gives the Moore-Penrose projectors with complete=true, whatever the data", () =>
  forSystems((value) => {
    const head =
      "M = R(:, 1:3)*A(1:3, :)\nx = resolution(M, b, complete=true)\ny = resolution(M, 0*b, complete=true)\n";
    const gaps = "norm(x.model_resolution - pinv(M)*M) + norm(y.data_resolution - M*pinv(M)) + norm(x - pinv(M)*b)";
    expect(value(`${head}${gaps} + abs(sum(x.model_diagonal) - 3)`)).toBeLessThan(1e-8);
  }));

it.each(["split", "galerkin", "block"])("source_sweep by %s is exact with a full basis", (method) =>
  forSystems((value) => {
    const head = `B = R(:, 1:2)\nX = source_sweep(v => R*v/n, b, B, order=n, method="${method}")\n`;
    expect(value(`${head}norm((eye(n) + R*diag(b)/n)*X - B) + norm(X.solve(2*B) - 2*X)`)).toBeLessThan(1e-9);
  }),
);

it("jumps over exactly the degrees whose Hankel determinants vanish", () => {
  const entries = (length) => fc.array(fc.integer({ min: -1, max: 1 }), { minLength: length, maxLength: length });
  const check = (A, b, y) => {
    const head = `A = reshape([${A}], 4, 4)\nb = [${b}]'\ny = [${y}]'\nH(k, first) = det([y'*A^(i + j - 2 + first)*b for i in 1:k for j in 1:k])\n`;
    const [H0, H1] = evaluateJson(`${head}round([H(k, first) for first in 0:1 for k in 1:4])`);
    fc.pre(H1[3] !== 0);
    const degrees = (method) => evaluateJson(`${head}lanczos_solve(A, b, shadow=y, method="${method}").degrees`)[0];
    for (const method of ["mrz", "mrz-bmrz"])
      expect(degrees(method)).toEqual([0, 1, 2, 3, 4].filter((k) => k === 0 || H1[k - 1]));
    expect(degrees("biores")).toEqual([0, 1, 2, 3, 4].filter((k) => k === 0 || (H0[k - 1] && H1[k - 1])));
  };
  fc.assert(fc.property(entries(16), entries(4), entries(4), check), { seed: 1, numRuns: 40 });
});

it("keeps the Wronskian of the Bessel functions on both sides of the change of method", () => {
  const wronskian = "(besselj(1, x).*bessely(0, x) - besselj(0, x).*bessely(1, x)).*x*pi/2";
  expect(
    evaluateJson(`x = [1e-200, 2.404825557695773, 19.999, 20, logspace(-3, 6, 200)]\nmax(abs(${wronskian} - 1))`),
  ).toBeLessThan(1e-13);
});

it.each(["pcg", "gmres", "bicgstab", "qmr", "lanczos_solve", "lsqr"])(
  "%s gives the same iterates on long vectors, which take the kernels",
  (name) => {
    for (const coupling of ["-1", "1i"]) {
      const head = `T = tridiag(7, ${coupling}, 3, conj(${coupling}))^2\nb = sin(1:7)'\n`;
      const [short, long] = [`${name}(T, b)`, `${name}(kron(speye(301), T), repmat(b, 301, 1))`].map((call) =>
        steps(call),
      );
      expect(evaluateJson(`${head}norm(${long} - repmat(${short}, 301, 1))`)).toBeLessThan(1e-10);
    }
  },
);

it.each([1, -1])("sor finds Young's factor on a fine grid, for a diagonal of sign %i", (sign) => {
  const omega = evaluateJson(`sor(${sign}*tridiag(1000, -1, 2, -1), ones(1000, 1), tol=0, max_iter=1).omega`);
  expect(omega).toBeCloseTo(2 / (1 + Math.sin(Math.PI / 1001)), 5);
});
