import { describe, expect, it } from "vitest";
import { evaluateJson, getDiagnostics } from "../../../support/language";
import { testErrors } from "../../../support/tables";

const LAGS = "tf([1 6], [1 8 17 10])"; // poles −1, −2, −5
const PAIRS = "1 / ((s^2 + s + 1) * (s^2 + 2*s + 16))";
const STATES = "ss([-1 2 0; -2 -1 0; 1 0 -9], [1; 1; 1], [1 0 1])";
const MANY = "ss(-diag(1:40), ones(40, 1), ones(1, 40))";
const DATA = "frd(1 / (s + 1), [1 2 3 4])";
const by = (method, system, rest) => `reduce(${system}, ${rest}, method="${method}")`;

const gives = (rows) =>
  it.each(rows)("%s", (source, expected) =>
    expect([evaluateJson(source)].flat(2)).toEqual(expected.map((value) => expect.closeTo(value, 9))),
  );

describe("models worked out by hand", () => {
  const coefficients = (...call) => `R = ${by(...call)}\n[num(R), den(R)]`;
  // c₀ = 0.6 and c₁ = −0.92, so over d₂s² + d₁s + d₀ the numerator is (0.6·d₁ − 0.92·d₀)·s + 0.6·d₀.
  const divided = (d2, d1, d0) => [0.6 * d1 - 0.92 * d0, 0.6 * d0, d2, d1, d0].map((value) => value / d2);
  gives([
    [coefficients("pade", LAGS, "order=1"), [0.36 / 0.92, 1, 0.6 / 0.92]],
    [coefficients("coefficient-truncation", LAGS, "order=2"), divided(8, 17, 10)],
    [coefficients("stability-equation", LAGS, "order=2"), divided(8, 17, 10)],
    [coefficients("routh", LAGS, "order=2"), divided(8 - 10 / 17, 17, 10)],
    [coefficients("routh-stability", LAGS, "order=2"), [1 / 8, 6 / 8, 1, (17 - 10 / 8) / 8, 10 / 8]],
    [coefficients("slowest-poles", LAGS, "order=2"), divided(1, 3, 2)],
    [coefficients("pole-clustering", LAGS, "order=2"), divided(1, 1 + 20 / 7, 20 / 7)],
    [coefficients("pole-clustering", LAGS, "clusters={[-1 -2], -5}"), divided(1, 5 + 4 / 3, 20 / 3)],
    [coefficients("factor-division", LAGS, "denominator=[2 3 4]"), divided(2, 3, 4)],
    [`den(${by("slowest-poles", "ss(1 / ((s + 1)^3 * (s + 9)))", "order=3")})`, [1, 3, 3, 1]],
    [`den(${by("continued-fraction", "1 / (s * (s + 1) * (s + 2))", "order=1")})`, [1, 0]],
    ["h = continued_fraction((s + 3) / (s + 1))\n[h, h.complete, h.rc]", [1 / 3, 4.5, 2 / 3, 1, 1]],
    ["continued_fraction([1, 1, 1, 1]).table", [1, 0, 0, 0, 1, 1, 1, 1, -1, -1, -1, 0]],
    ["R = era([1; 0.5; 0.25], 1, dt=0.2)\n[pole(R), R.dt, R.C * R.B, R.stable]", [0.5, 0.2, 1, 1]],
  ]);
});

it.each(["routh", "continued-fraction", "balanced-moment-markov", "least-squares-pade", "equation-error"])(
  "%s keeps the delay and the signal names, and picks an order for tol",
  (method) => {
    const setup = `G = named(exp(-2*s) * ${LAGS}, inputs="u", outputs="y")\nR = ${by(method, "G", "tol=0.08")}\n`;
    const [[order, error, measured]] = evaluateJson(`${setup}[order(R), R.error, abs(evalfr(R("y", "u") - G, 1i))]`);
    expect(order).toBeLessThan(3);
    expect(measured).toBeLessThanOrEqual(error * (1 + 1e-6));
    expect(error).toBeLessThanOrEqual(0.08);
  },
);

it("keeps the names of states, and adds no feedthrough to an output that reads only those", () => {
  const motor =
    "model G {\nstates a, w, i\ninputs v\noutputs y = a\nder(a) = w\nder(w) = i - w\nder(i) = 50*(v - i - w)\n}\n";
  const R = evaluateJson(`${motor}${by("chidambara", "G", 'keep={"w", "a"}')}`);
  expect(JSON.stringify(R)).toContain('["w","a"]');
  expect(evaluateJson(`${motor}${by("chidambara", "G", 'keep={"w", "a"}')}.D`)).toBe(0);
});

it("compares per-channel methods only on one channel, and auto keeps the form of the system", () => {
  const methods = (system) => evaluateJson(`compare(${system}, order=2)`).rows.map(({ method }) => method);
  expect(methods(LAGS)).toEqual(expect.arrayContaining(["pade", "equation-error"]));
  expect(methods(`[${LAGS}, 1 / (s + 1)]`)).not.toContain("pade");
  expect(evaluateJson(by("auto", `zpk(${LAGS})`, "order=2, match_dc=true")).kind).toBe("zpk");
});

it.each([
  [by("pade", "(s + 0.5) / ((s + 1) * (s + 2))", "order=1"), "unstable", /"routh" or "least-squares-pade" keeps it/],
  [
    by("balanced-moment-markov", "(s - 1) * (s - 2) / ((s + 1) * (s + 2))", "order=1"),
    "ill-conditioned",
    /equal Hankel/,
  ],
  [
    "continued_fraction(ss(-diag(10 .^ (0:5)), 10 .^ (0:5)', ones(1, 6)), count=12)",
    "ill-conditioned",
    /rounding errors have accumulated/,
  ],
  [`fit(frd(exp(-s), 1:30), order=2, tol=1e-6)`, "not-converged", /was not reached/],
])("warns of %s", (source, code, message) => {
  expect(getDiagnostics(`R = ${source}`)).toContainEqual(
    expect.objectContaining({ code, message: expect.stringMatching(message) }),
  );
});

describe("where rounding threatens the answer", () => {
  const sampled = (dt) => `c2d(ss((2 - s) / ((s + 1)^2 * (s^2 + s + 4))), ${dt})`;
  const differentiated = (system, transform) => by("differentiation", system, `order=2, transform="${transform}"`);

  it.each(["shift", "bilinear"])("differentiation by %s keeps the DC gain under fast sampling", (transform) => {
    for (const system of [sampled(1e-4), `zpk(${sampled(1e-4)})`]) {
      expect(evaluateJson(`dcgain(${differentiated(system, transform)})`)).toBeCloseTo(0.5, 7);
    }
  });

  it.each(["shift", "bilinear"])("differentiation by %s gives one model for all three forms", (transform) => {
    const [ss, zpk, tf] = ["ss", "zpk", "tf"].map((form) => differentiated(`${form}(${sampled(0.2)})`, transform));
    expect(evaluateJson(`hinfnorm(${ss} - ${tf}) + hinfnorm(${zpk} - ${tf})`)).toBeLessThan(1e-10);
  });

  it("differentiation says when coefficients in z cannot hold its result", () => {
    const result = getDiagnostics(`R = ${by("differentiation", sampled(1e-5), "order=3")}`);
    expect(result.map(({ code }) => code)).toContain("ill-conditioned");
  });

  it.each(["ss(-diag(1:4), [1; 1; 0; 0], [1 0 1 0])", "ss(-diag(1:3), zeros(3, 1), [1 1 1], 2)", "tf(2, 1)"])(
    "least-squares Padé gives the minimal model of %s for an order above it",
    (G) => expect(evaluateJson(`hinfnorm(${by("least-squares-pade", G, "order=2")} - ${G})`)).toBeLessThan(1e-12),
  );

  it("names an undamped pair without its rounding", () => {
    const result = getDiagnostics(`R = ${by("davison", "1 / (s^2 + 1) / (s + 1)", "order=2")}`);
    expect(result.map(({ message }) => message)).toContainEqual(expect.stringContaining("the pair ±1i;"));
  });

  it("magnitude matching gives back a stiff system of the degrees asked for, with its zero mirrored", () => {
    const R = by("magnitude-matching", "(1e6 - s) / ((s + 1) * (s + 1000))", "order=2");
    expect(evaluateJson(`R = ${R}\nnorm([num(R), den(R)] ./ [1, 1e6, 1, 1001, 1000] - 1)`)).toBeLessThan(1e-12);
  });

  it.each([1, 2, 3])("a zero at 0 breaks the continued fraction down in any coordinates (seed %i)", (seed) => {
    const G = `ss2ss(ss(s * ${LAGS}), orth(randn(3, 3, seed=${seed})))`;
    const result = getDiagnostics(`R = ${by("continued-fraction", G, "order=1")}`);
    expect(result.map(({ message }) => message)).toContainEqual(expect.stringMatching(/quotient 1: a zero pivot/));
  });
});

describe("outside its range", () => {
  testErrors([
    [by("routh", `${LAGS} / s`, "order=2"), "argument", /integrator; reduce s\*G/],
    [by("routh", `${LAGS} / (s - 1)`, "order=2"), "argument", /needs a stable system.*"balanced" applies/],
    [by("pade", `c2d(${LAGS}, 0.1)`, "order=2"), "argument", /continuous.*"balanced" applies/],
    [by("routh", MANY, "order=2"), "limit", /degree 30.*"balanced" first/],
    [by("pade", MANY, "order=31"), "argument", /above order 30/],
    [by("pade", LAGS, "order=0"), "argument", /order of 1 or more/],
    [by("pade", "tf([1 1], [1 1 1])", "order=1"), "numeric", /no such model of order 1/],
    [by("coefficient-truncation", "tf(1, [1 0 1 1])", "order=2"), "numeric", /no term in s\^2/],
    [by("routh-stability", "(s^3 + s + 1) / (s + 1)^4", "order=2"), "numeric", /zero pivot/],
    [by("slowest-poles", PAIRS, "order=3"), "argument", /split a complex pair; use order 2/],
    [by("pole-clustering", PAIRS, "order=1"), "argument", /split a complex pair; use order 2/],
    [by("pole-clustering", LAGS, "clusters={[-1, -2+1i]}"), "argument", /mixes real and complex/],
    [by("pole-clustering", LAGS, "clusters={[1]}"), "argument", /not a stable pole/],
    [by("factor-division", LAGS, "order=2"), "argument", /needs a denominator/],
    [by("factor-division", LAGS, "order=1, denominator=[1 2 1]"), "argument", /gives order 2, but order is 1/],
    [by("davison", STATES, "order=1"), "argument", /split the pair -?−?1 ± 2i; use order 2/],
    [by("davison", STATES, "keep=[1 1]"), "argument", /twice/],
    [by("davison", "ss(diag([-1 4]), [1; 1], [1 1])", "order=1"), "argument", /pole at 4 is not stable/],
    [by("chidambara", "ss(diag([-8 -1]), [1; 1], [1 1])", "order=1"), "numeric", /try keep=\[2\]/],
    [by("magnitude-matching", `s * ${LAGS}`, "order=2"), "argument", /DC gain other than 0/],
    [by("magnitude-matching", "1 / (s + 1)", "order=2"), "numeric", /lower order already matches/],
    [by("magnitude-matching", PAIRS, "order=1"), "numeric", /no real model of degree 0 over 1/],
    [by("magnitude-matching", LAGS, "poles=[-1+1i, -2]"), "argument", /conjugate pairs/],
    [by("magnitude-matching", LAGS, "order=1, num_order=2"), "argument", /at most the order/],
    [by("balanced-moment-markov", LAGS, "order=2, moments=2, markov=1"), "argument", /= 3.*only 2 coefficients/],
    [by("balanced-moment-markov", LAGS, "order=2, moments=-1"), "argument", /nonnegative integer/],
    [by("balanced-moment-markov", LAGS, "order=2, markov=[1 1]"), "argument", /one for each channel/],
    [by("balanced-moment-markov", LAGS, "order=4"), "argument", /minimal order, 3/],
    [by("least-squares-pade", LAGS, "order=2, moments=3"), "argument", /at least 4, not 3/],
    [by("least-squares-pade", "(s + 0.5) / ((s + 1) * (s + 2))", "order=1, max_extra=0"), "numeric", /"routh"/],
    [by("equation-error", `[${LAGS}; 1 / (s + 7)]`, "order=3"), "argument", /multiple.*try 2 or 4, or side="right"/],
    [by("equation-error", LAGS, "order=2, moments=3"), "argument", /at most 2/],
    [by("equation-error", LAGS, "order=2, moments=0, match_dc=true"), "argument", /at least one time moment/],
    [by("equation-error", LAGS, "order=1, moments=0"), "numeric", /imaginary axis/],
    [by("equation-error", "ss(-eye(2), [1; 1], [1 1], E=diag([1 0]))", "order=1"), "argument", /nonsingular E/],
    ["continued_fraction(s / (s + 1))", "numeric", /breaks down at quotient 1/],
    ["continued_fraction(ss(tf([1 1], [1 1 1])), count=2)", "numeric", /breaks down at quotient 2/],
    ["continued_fraction(exp(-s) / (s + 1))", "argument", /expand time_moments/],
    ["continued_fraction(s + 1)", "argument", /improper/],
    [`continued_fraction([${LAGS}, 1])`, "argument", /pick one channel/],
    ["from_continued_fraction([1 0 2])", "argument", /quotient 2 is 0/],
    [`fit(${LAGS}, order=2)`, "argument", /frequency data/],
    [`fit(${DATA}, order=3)`, "argument", /at least 5 frequencies/],
    ["fit(frd([1 1 1], [1 2 4], dt=1))", "argument", /Nyquist/],
    ["era([1 2 3], 2)", "argument", /at least 4 samples/],
    ["era([1 2 3], 1, inputs=2)", "shape", /no multiple of 2/],
  ]);
});
