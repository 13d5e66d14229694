import { describe, expect, test } from "vitest";
import {
  ChaosBasis,
  computeGaussRule,
  computeTripleProduct,
  createUniformVariable,
} from "../../../../server/core/uncertain/chaos/basis";
import { evaluateJson, getDiagnostics, getFirstError } from "../../../support/language";
import { testProperty, testWarnings } from "../../../support/properties";

const LAG = "S = chaos(a => ss(-a, 1, 1, 0), {1..3})\n";

describe("the basis", () => {
  test("is ordered by total degree, then descending", () => {
    const { indices } = new ChaosBasis([createUniformVariable([0, 1]), createUniformVariable([0, 1])], 2);
    expect(indices.map((index) => index.join(""))).toEqual(["00", "10", "01", "20", "11", "02"]);
    expect(new ChaosBasis(new Array(4).fill(createUniformVariable([0, 1])), 4).terms).toBe(70);
  });

  test.each(["uniform", "normal"])("has triple products that agree with quadrature: %s", (germ) => {
    const rule = computeGaussRule(germ, 13);
    for (let a = 0; a <= 12; a++)
      for (let i = 0; i <= 6; i++)
        for (let j = 0; j <= 6; j++) {
          const summed = rule.reduce((sum, { weight, psi }) => sum + weight * psi[a] * psi[i] * psi[j], 0);
          expect(computeTripleProduct(germ, a, i, j)).toBeCloseTo(summed, 10);
        }
  });

  test("stays orthonormal at a degree where the weights are tiny", () => {
    const norm = computeGaussRule("normal", 121).reduce((sum, { weight, psi }) => sum + weight * psi[60] ** 2, 0);
    expect(norm).toBeCloseTo(1, 11);
  });
});

describe("numbers and matrices", () => {
  testProperty(
    "a polynomial has exact moments",
    `c = randn(3, 1, seed=seed)
     v = chaos(p => c(1) + c(2)*p(1)^2 + c(3)*p(1)*p(2), {normal(0, 2), -3..3}, degree=2)
     require abs(v - c(1) - 4*c(2)) < 1e-12
     require abs(v.std^2 - 32*c(2)^2 - 12*c(3)^2) < 1e-11`,
  );

  test("a lognormal variable has the mean and deviation that it was given", () => {
    const [[mean, std]] = evaluateJson("v = chaos(k => k, {lognormal(3, 1)}, degree=12)\n[v, v.std]");
    expect([mean, std]).toEqual([expect.closeTo(3, 12), expect.closeTo(1, 12)]);
  });

  test("a complex matrix is expanded entry by entry", () => {
    const source = "v = chaos(x => [x*(3 + 4i), 7], {normal(1, 2)}, degree=1)\n";
    expect(evaluateJson(`${source}v.std`)).toEqual([[expect.closeTo(10, 12), 0]]);
    expect(evaluateJson(`${source}v.coefficients(2)(1)`)).toEqual({
      re: expect.closeTo(6, 12),
      im: expect.closeTo(8, 12),
    });
  });

  test("ranged params are the variables, in the order of the file", () => {
    const source = "param a = 0 in -3..3\nparam b = 1 in 0..2\nv = chaos(b + 10*a, degree=1)\n";
    expect(evaluateJson(`${source}[v.coefficients(k) for k in 1:3]`)[0]).toEqual(
      [1, 10 * Math.sqrt(3), 1 / Math.sqrt(3)].map((value) => expect.closeTo(value, 12)),
    );
  });
});

describe("systems", () => {
  testProperty(
    "a system that ignores the variables is the first block, and has no spread",
    `G = ss(randn(3, 3, seed=seed) - 4*eye(3), randn(3, 2, seed=seed + 1), randn(2, 3, seed=seed + 2), ones(2, 2))
     S = chaos(p => G, {0..1, normal(0, 1)}, degree=2)
     m = chaos_stats(step(S, t=0:0.5:2), S)
     require S.mean_model.A == G.A
     require norm(m.mean - step(G, t=0:0.5:2).y) < 1e-10
     require norm(m.std) < 1e-13`,
  );

  testProperty(
    "an affine A has the poles of A at the Gauss nodes",
    `A0 = randn(3, 3, seed=seed); A1 = randn(3, 3, seed=seed + 1)
     S = chaos(x => ss(A0 + x*A1, ones(3, 1), ones(1, 3)), {normal(0, 1)}, degree=2)
     wanted = eig(blkdiag(A0 - sqrt(3)*A1, A0, A0 + sqrt(3)*A1))
     require max([min(abs(pole(S) - p)) for p in wanted]) < 1e-9`,
  );

  testProperty(
    "a symmetric negative definite A stays so",
    `M = randn(3, 3, seed=seed); K = M + M'
     S = chaos(p => ss(-p(1)*K*K - p(2)^2*eye(3), ones(3, 1), ones(1, 3)), {lognormal(1, 0.5), 1..2}, degree=2)
     require norm(full(S.A - S.A')) < 1e-13*norm(full(S.A))
     require max(real(eig(full(S.A)))) < 0`,
  );

  testProperty(
    "the moments converge to those of the members, with every matrix random",
    `c = rand(2, 1, seed=seed)
     f(p) = ss([-p(1), c(1); 0, -2], [p(2); 1], [1, c(2)*p(1)], p(2), E=[1, 0.1*p(2); 0, p(1)])
     S = chaos(f, {1..2, -1..1}, degree=6)
     m = chaos_stats(freqresp(S, 0.7).', S)
     v = chaos(p => freqresp(f(p), 0.7), {1..2, -1..1}, degree=7)
     require abs(m.mean - v) < 1e-8 and abs(m.std - v.std) < 1e-8`,
    2,
  );

  test("a lag has the exact mean and deviation of its DC gain", () => {
    const { mean, std } = evaluateJson("S = chaos(a => 1/(s + a), {1..3}, degree=12)\nchaos_stats(dcgain(S)', S)");
    expect(mean).toBeCloseTo(Math.log(3) / 2, 12);
    expect(std).toBeCloseTo(Math.sqrt(1 / 3 - mean ** 2), 11);
  });

  test.each([
    ["a pole that a zero cancels in the middle", "(s + 2)/((s + a)*(s + 1))"],
    ["zeros and poles", "zpk(-2, [-a, -1], a)"],
    ["several channels that share a pole in the middle", "[1/(s + a), 1/(s + 2); a/(s + 1), 0]"],
    ["discrete time", "tf(1, [1, -a/4], dt=0.1)"],
    ["a fixed delay", "exp(-0.5*s)/(s + a)"],
  ])("a transfer function keeps the meaning of its states: %s", (_, G) => {
    const source = `f(a) = ${G}\nS = chaos(f, {1..3}, degree=10)
      norm(evalfr(S.mean, 2i) - chaos(a => evalfr(f(a), 2i), {1..3}, degree=10))`;
    expect(evaluateJson(source)).toBeLessThan(1e-9);
  });

  test("a sparse A stays sparse, and a small entry keeps its variation beside a huge one", () => {
    expect(evaluateJson("nnz(chaos(a => ss(a*tridiag(500, 1, -2, 1), eye(500, 1), eye(1, 500)), {1..2}).A)")).toBe(
      14980,
    );
    const coupling = evaluateJson("chaos(a => ss([-1e16 0; 0 -a], [1; 1], [1 1]), {1..3}, degree=1).A(2, 4)");
    expect(coupling).toBeCloseTo(-1 / Math.sqrt(3), 14);
  });

  test("an entry that is zero in the middle is not lost", () => {
    const A = evaluateJson("full(chaos(a => ss([-2 a; 0 -2], [1; 1], [1 1]), {normal(0, 1)}, degree=1).A)");
    expect([A[0][3], A[2][1]]).toEqual([expect.closeTo(1, 14), expect.closeTo(1, 14)]);
  });

  test("an initial state of one member is not random", () => {
    const { mean } = evaluateJson(`${LAG}chaos_stats(initial(S, 2, [0 0.5]), S)`);
    expect(mean.flat()).toEqual([expect.closeTo(2, 12), expect.closeTo(2 * (Math.exp(-0.5) - Math.exp(-1.5)), 8)]);
  });

  test.each([
    ["1 - S", "1 - 1/(s + a)"],
    ["S + 1/(s + 5)", "1/(s + a) + 1/(s + 5)"],
    ["(2/(s + 5))*S", "2/((s + 5)*(s + a))"],
    ["-S/4", "-0.25/(s + a)"],
    ["S + S", "2/(s + a)"],
    ["balreal(S)", "1/(s + a)"],
    ['reduce(S, method="arnoldi-lyapunov")', "1/(s + a)"],
  ])("%s is the chaos model of %s", (derived, member) => {
    const source = `${LAG}R = ${derived}\nW = chaos(a => ${member}, {1..3})\n[R.terms, norm(evalfr(R, 1i) - evalfr(W, 1i))]`;
    expect(evaluateJson(source)).toEqual([[4, expect.closeTo(0, 10)]]);
  });

  test("the statistics of a Bode plot are those of the frequency response", () => {
    const source = `${LAG}a = chaos_stats(bode(S, [1 2]), S)\nb = chaos_stats(freqresp(S, [1 2]).', S)`;
    expect(evaluateJson(`${source}\nnorm([a.mean - b.mean, a.std - b.std])`)).toBeLessThan(1e-14);
  });
});

testProperty(
  "the random Gramian has the moments of the members' Gramians",
  `M = 0.3*randn(2, 2, seed=seed)
   f(a) = ss(M - a*eye(2), [1; a], [1 0])
   P = chaos_gram(f, {2..3}, degree=8)
   v = chaos(a => gram(f(a), "c"), {2..3}, degree=8)
   require norm(P - v) < 1e-9 and norm(P.std - v.std) < 1e-8`,
  3,
);

testProperty(
  "all Karhunen–Loève modes give back the covariance",
  `M = randn(6, 4, seed=seed); C = M*M'; w = 0.1 + rand(6, 1, seed=seed)
   F = karhunen_loeve(C, w, 6)
   require norm(F*F' - C) < 1e-12*norm(C)
   require norm(F.modes'*diag(w)*F.modes - eye(6)) < 1e-12
   require abs(F.captured - 1) < 1e-12 and F.modes(1, 1:4) > 0`,
);

test("the plume has its steady mean and deviation at the source", () => {
  const { mean, std } = evaluateJson(`S = gallery("rotating-plume", degree=1)\nchaos_stats(dcgain(S)', S)`);
  expect([mean, std]).toEqual([expect.closeTo(0.086976116, 7), expect.closeTo(0.00749158, 8)]);
});

describe("bad input", () => {
  test.each([
    [
      "chaos(p => nothing(1), {0..1 for k in 1:8})",
      "limit",
      /^8 variables at degree 3 need 5764801 evaluations; lower/,
    ],
    ["chaos(p => p, {0..1}, degree=500)", "limit", /at most 100/],
    ['gallery("rotating-plume", elements=1000, degree=4)', "limit", /70 terms.*too large/],
    ["chaos(p => ss(-speye(9000), ones(9000, 1), ones(20, 9000)), {0..1, 0..1}, degree=5)", "limit", /21 terms/],
    ["chaos_gram(a => ss(-a*eye(80), ones(80, 1), ones(1, 80)), {1..2})", "limit", /25600 unknowns/],
    [
      "chaos(p => 1/s^round(p), {1..3})",
      "shape",
      /at the value 1\.05.*1 state.*at the center of the distribution 2 states/,
    ],
    ["chaos(p => ones(round(p), 1), {1..3})", "shape", /keep its size/],
    ["chaos(1/(s + 1))", "argument", /no param with a range/],
    ["param n = 2 in 1..4\nchaos(sum(1:n))", "argument", /n is an integer/],
    ["normal(1, 0)", "argument", /std to be a positive/],
    ["lognormal(-1, 1)", "argument", /mean to be a positive/],
    ["chaos(p => 1/p, {-1..1})", "numeric", /at the value 0: .*not finite/],
    ["chaos(p => exp(-p*s), {1..2})", "argument", /pade/],
    ["chaos(p => tf(1, [1 0], dt=p), {1..2})", "argument", /sample time/],
    ["chaos(p => tf(1, [1, 1..2]), {1..2})", "argument", /\.mid/],
    ["chaos_gram(a => ss(-a, 1, 1), {normal(1, 0.5)})", "numeric", /not stable/],
    ["chaos_gram(a => ss(-a, 1, 1, E=2), {1..2})", "argument", /without E/],
    [`${LAG}chaos_stats(dcgain(S), S)`, "shape", /transpose/],
    [`${LAG}margin(S)`, "shape", /single loop[^;]*; a chaos model.*inside chaos.*S\.mean/],
    [`${LAG}feedback(S, 1)`, "argument", /inside chaos/],
    [`${LAG}stepinfo(S)`, "argument", /S\.mean/],
    [`${LAG}1/S`, "shape", /inside chaos/],
    ["karhunen_loeve([1 2; 2 1], 1, 1)", "argument", /negative eigenvalue/],
    ["karhunen_loeve([1 0; 0.5 1], 1, 1)", "argument", /symmetric/],
    ["karhunen_loeve(eye(2), [1 1 1], 1)", "shape", /3 weights/],
    ['gallery("plume")', "argument", /"box-mesh", "rotating-plume"/],
  ])("%s is a %s error", (source, code, message) => {
    expect(getFirstError(`nothing = []\n${source}`)).toMatchObject({ code, message: expect.stringMatching(message) });
  });

  testWarnings([
    [
      "S = chaos(a => 1/(s + a), {normal(1, 0.5)})\nR = 2*S",
      "unstable",
      /chaos model is unstable: a normal variable.*0\.1672/,
    ],
    ["S = chaos(a => 1/(s + a), {-1..3})", "unstable", /narrow it/],
    ["S = chaos(a => 1/(s - a), {1..3})", "unstable", /^`S` is unstable/],
    ["param a = 2 in 1..3\nG = 1/(s - a)\nS = chaos(G)", "unstable", /^`G` is unstable/],
  ]);

  test("coefficients that no input reaches are no fault", () => {
    expect(getDiagnostics("S = chaos(p => 1/(s + p(1)), {1..2, 1..2})")).toEqual([]);
  });
});
