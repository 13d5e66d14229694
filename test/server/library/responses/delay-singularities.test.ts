import { describe, expect, test } from "vitest";
import { applyEdits } from "../../../../grammar/positions";
import { evaluateJson, getDiagnostics } from "../../../support/language";
import { testProperty } from "../../../support/properties";
import { expectNumbers } from "../../../support/values";

/** `tau` spans six decades, and `a` and `b` lie in [0.5, 1.5). */
const PARAMETERS = `
tau = 10^(mod(seed*0.618034, 6) - 3)
a = 0.5 + mod(seed*0.414214, 1)
b = 0.5 + mod(seed*0.732051, 1)
is_close(x, y, tolerance) = abs(x - y) <= tolerance*abs(y)
`;

describe("a delayed loop with integrators", () => {
  test("has the norm and disk margin of a dense sweep", () => {
    const loop = "L = (s + 0.1)/s^2 * exp(-0.1*s)\nS = feedback(1, L)";
    expectNumbers(
      `${loop}\n[hinfnorm(S) diskmargin(L).alpha evalfr(S, 0) dcgain(S)]`,
      [1.0955214, 1.635406, 0, 0],
      1e-5,
    );
  });

  testProperty(
    "has a sensitivity with full relative accuracy near w = 0",
    `${PARAMETERS}
n = 1 + mod(seed, 3)
L = 0.3*a/(tau*s) * (1 + 0.02*b/(tau*s))^(n - 1) * exp(-tau*s)
S = feedback(1, L)
w = logspace(-12, 1, 40)/tau
expected = 1 ./ (1 + freqresp(L, w))
require is_close(freqresp(S, w) ./ expected, 1, 1e-6)
require dcgain(S) == 0 and evalfr(S, 0) == 0 and is_close(dcgain(feedback(L, 1)), 1, 1e-12)
peak = max(abs(1 ./ (1 + freqresp(L, logspace(-2, 1, 20000)/tau))))
require is_close(hinfnorm(S), peak, 1e-6) and diskmargin(L).alpha > 0.5`,
  );

  testProperty(
    "has the low-frequency limit of a difference of delayed integrators",
    `${PARAMETERS}
P = a/(tau*s*(tau*s + 2))
T = feedback(P - P*exp(-tau*s), 1)
require is_close(real(freqresp(T, logspace(-14, -6, 9)/tau)), a/(a + 2), 1e-9)
require stable(T) and is_close(dcgain(T), a/(a + 2), 1e-10)`,
  );

  testProperty(
    "has the same sensitivity and disk margin in state space as in factors, when sampled",
    `${PARAMETERS}
L = c2d(zpk(a*(tau*s + 0.1*b)/(tau*s)^2*exp(-0.2*tau*s)), 0.05*tau)
S = feedback(1, ss(L))
require evalfr(S, 1) == 0 and dcgain(S) == 0 and is_close(diskmargin(ss(L)).alpha, diskmargin(L).alpha, 1e-6)`,
    3,
  );

  test("keeps the sign of an infinite DC gain, and tells a slow pole from an integrator", () => {
    expect(evaluateJson("dcgain((exp(-s) - 1)/s^2) == -Inf")).toBe(true);
    expect(evaluateJson("stable(feedback(1e-12*exp(-s)/s, 1))")).toBe(true);
  });
});

describe("a pole that a delay removes", () => {
  testProperty(
    "leaves a hold stable, with the norms of its impulse response",
    `${PARAMETERS}
hold = (1 - exp(-tau*s))/(tau*s)
require stable(hold) and is_close(hinfnorm(hold), 1, 1e-9) and is_close(h2norm(hold)^2, 1/tau, 1e-6)
require stable(hold^2) and is_close(h2norm(hold^2)^2, 2/(3*tau), 1e-6)
L = hold*a/(b*tau*s + 1)^2
m = margin(L)
require m.stable and stable(feedback(0.99*m.gm*L, 1)) and not stable(feedback(1.01*m.gm*L, 1))
require is_close(m.gm, margin(minreal(pade(L, 8))).gm, 1e-6)`,
  );

  testProperty(
    "gives a Smith predictor of an integrating plant the norms of its delay-free design",
    `${PARAMETERS}
P = 1/(tau*s*(b*tau*s + 1))
C = a*(1 + 0.05/(tau*s))
T = feedback(feedback(C, P - P*exp(-tau*s))*P*exp(-tau*s), 1)
design = feedback(C*P, 1)
require stable(T) and is_close(hinfnorm(T), hinfnorm(design), 1e-6) and is_close(h2norm(T), h2norm(design), 1e-5)`,
  );

  testProperty(
    "may lie in the right half-plane or on the axis",
    `${PARAMETERS}
F = (exp(-a) - exp(-tau*s))/(tau*s - a)
require stable(F) and is_close(evalfr(F, a/tau), exp(-a), 1e-10) and is_close(hinfnorm(F), (1 - exp(-a))/a, 1e-9)
L = feedback((a + b)*exp(a), F)*exp(-tau*s)/(tau*s - a)
require margin(L).stable and is_close(hinfnorm(feedback(L, 1)), (a + b)*exp(a)/b, 1e-8)
W = (1 - exp(-2*pi*tau*s))/((tau*s)^2 + 1)
require stable(W) and stable(feedback(0.1*a*W, 1)) and is_close(h2norm(W)^2, pi/tau, 1e-6)
require is_close(evalfr(W, 1i/tau), -1i*pi, 1e-10)`,
  );

  testProperty(
    "does not grow in a long simulation",
    `${PARAMETERS}
P = 1/(tau*s - a)
t = tau*(0.05:2:120)
T = feedback(feedback((a + b)*exp(a), (exp(-a) - exp(-tau*s))*P)*P*exp(-tau*s), 1)
design = (a + b)*exp(a)*exp(-tau*s)/(tau*s + b)
require abs(step(T, t).y - step(design, t).y) < 1e-6*dcgain(design) and is_close(h2norm(T), h2norm(design), 1e-6)
F = exp(-a)*P - P*exp(-tau*s)
require is_close(step(F, t).y(end), (1 - exp(-a))/a, 1e-6) and is_close(h2norm(F)^2, (1 - exp(-2*a))/(2*a*tau), 1e-6)`,
  );

  test.each([
    ["hold*s/(s + 1)", true],
    ["feedback(1, hold*s/(s + 1)^2)", true],
    ["feedback(0.3*hold/s, 1)", true],
    ["1/s^2 - 2*exp(-s)/s^2 + exp(-2*s)/s^2", true],
    ["feedback(append(hold, hold)*[1/(s + 1), 0.1/(s + 2); 0, 0.3/s], eye(2))", true],
    ["hold/s", false],
    ["(1 - 0.999*exp(-s))/s", false],
    ["feedback(hold*(s/(s + 1)^2)*(1 + 1/s), 1)", false],
    ["feedback(feedback(3, (1 - exp(-0.1*s))/(s - 1))*exp(-0.1*s)/(s - 1), 1)", false],
  ])("is distinct from a true or hidden pole: stable(%s) is %s", (system, expected) => {
    expect(evaluateJson(`hold = (1 - exp(-0.25*s))/(0.25*s)\nstable(${system})`)).toBe(expected);
  });

  test.each(["(1 + s)*((1 - exp(-s))/s)^2", "(1 + s)*(1 - exp(-s))^2/s^2", "(1 - exp(-s))^2*(1 + s)/s^2"])(
    "leaves the first-order hold %s with the energy of its impulse response",
    (hold) => expectNumbers(`F = ${hold}\n[h2norm(F)^2, dcgain(F), hinfnorm(F) < 2]`, [8 / 3, 1, 1], 1e-6),
  );

  test("raises no warning", () => {
    const warnings = getDiagnostics("F = (exp(-1) - exp(-s))/(s - 1)").filter(({ severity }) => severity !== "info");
    expect(warnings).toEqual([]);
  });
});

describe("a delayed loop written as a quotient", () => {
  describe.each([
    "0.5*a*exp(-tau*s)/(tau*s)",
    "0.3*a*(1 + 0.03/(tau*s))*exp(-tau*s)/(tau*s)",
    "(2 + a)*exp(-0.1*tau*s)/(tau*s - b)",
    "0.3*a*(1 - exp(-tau*s))/(tau*s)^2",
    "0.2*(exp(-tau*s) + a*exp(-2*tau*s)/(tau*s + 1))/(tau*s)",
  ])("L = %s", (loop) => {
    testProperty(
      "is reduced by minreal to the loop that feedback gives",
      `${PARAMETERS}
L = ${loop}
expected = feedback(L, 1)
T = minreal(L/(1 + L))
require not stable(L/(1 + L)) and stable(T) and order(T) <= order(expected)
require is_close(hinfnorm(T), hinfnorm(expected), 1e-8)
require order(minreal(inv(1 + L)*L)) == order(T)`,
      3,
    );
  });

  test.each([
    ["L = 0.8*exp(-s)/s", "L/(1 + L)", "marginal", "feedback(L, 1)"],
    ["L = ss(0.8/s)", "L/(L + 1)", "marginal", "feedback(L, 1)"],
    ["L = -0.8*exp(-s)/s", "2*L*inv(1 - L)", "marginal", "2*feedback(L, 1, 1)"],
    ["P = exp(-s)/s\nC = 0.5\nL = C*P", "P/(1 + L)", "marginal", "feedback(P, C)"],
    ["L = append(0.5*exp(-s)/s, 1/(s + 1))", "(eye(2) + L)\\L", "marginal", "feedback(L, eye(2))"],
    ["L = 2*exp(-0.1*s)/(s - 1)", "L/(1 + L)", "hidden-unstable", "feedback(L, 1)"],
    ["L = 2/(s - 1)", "L/(1 + L)", "hidden-unstable", "feedback(L, 1)"],
  ])("with %s, %s warns %s and offers %s", (definitions, quotient, code, expected) => {
    const source = `${definitions}\nT = ${quotient}`;
    const { fixes } = getDiagnostics(source).find((diagnostic) => diagnostic.code === code);
    const fixed = applyEdits(source, fixes[0].edits);
    expect(fixed).toBe(`${definitions}\nT = ${expected}`);
    expect(evaluateJson(`${fixed}\nstable(T)`)).toBe(true);
  });
});

testProperty(
  "ideal decouplers simulate as two separate loops",
  `${PARAMETERS}
G = [12.8*exp(-a*s)/(16.7*s + 1), -18.9*exp(-3*s)/(21*s + 1); 6.6*exp(-7*b*s)/(10.9*s + 1), -19.4*exp(-3*s)/(14.4*s + 1)]
D = [1, -G(1, 2)/G(1, 1); -G(2, 1)/G(2, 2), 1]
C = pidstd(0.1117, 2.183)
y = step(feedback(G*D*append(C, pidstd(-0.0666, 3.707)), eye(2)), 0:10:300).y
expected = step(feedback((G(1, 1) + G(1, 2)*D(2, 1))*C, 1), 0:10:300).y
require abs(y(:, 1) - expected) < 1e-6 and abs(y(:, 2:3)) < 1e-6`,
  3,
);

testProperty(
  "a pole that a delay removes stays removed after sampling, and a hidden one remains",
  `T = 0.1 + rand(1, seed=seed); dt = T/(2 + 6*rand(1, seed=seed + 1))
   hold = (1 - exp(-T*s))/(T*s)
   D = c2d(hold/(s + 1), dt)
   require stable(D) and abs(dcgain(D) - 1) < 1e-8 and stable(feedback(0.5*D, 1))
   require norm(step(D, dt*(0:20)).y - step(hold/(s + 1), dt*(0:20)).y) < 1e-6
   require stable(c2d(hold, dt, "tustin"))
   require not stable(c2d(hold*ss([1 0; 0 -1], [0; 1], [0 1]), dt))`,
  8,
);

describe("paths that are wired as separate blocks", () => {
  const BLOCKS = `block(G, from, to) = named(G, inputs=from, outputs=to)
    plant = block(exp(-2*s)/s, "u", "y")
    gain = block(tf(0.3, 1), "e", "u")
    predictor = block(1/s, "u", "a")
    `;
  const SMITH = 'plant, gain, predictor, delayed, sumblk("e = r - y - a + b"), inputs="r"';

  test.each([
    ['delayed = block(exp(-2*s)/s, "u", "b")', `connect(${SMITH}, outputs="y")`, true],
    ['delayed = block(exp(-2*s), "a", "b")', `connect(${SMITH}, outputs="y")`, true],
    ['delayed = block(exp(-2*s), "a", "b")', `connect(${SMITH}, outputs={"y", "a"})`, false],
    [
      'delayed = block(exp(-2*s)/s, "u", "b")',
      'connect(predictor, delayed, sumblk("y = a - b"), inputs="u", outputs="y")',
      true,
    ],
    [
      'delayed = block(0.9*exp(-2*s)/s, "u", "b")',
      'connect(predictor, delayed, sumblk("y = a - b"), inputs="u", outputs="y")',
      false,
    ],
    [
      'delayed = block(exp(-2*s), "a", "b")',
      'connect(plant, predictor, delayed, sumblk("v = a - b"), inputs="u", outputs="v")',
      false,
    ],
    ["", "lft([1/s, -1; 1/s, 0], exp(-2*s))", true],
    ["", "lft([1/s, -0.9; 1/s, 0], exp(-2*s))", false],
  ])("with %s, stable(%s) is %s", (definition, diagram, expected) => {
    expect(evaluateJson(`${BLOCKS}${definition}\nstable(${diagram})`)).toBe(expected);
  });

  test("give the Smith predictor's delayed first-order response", () => {
    const source = `${BLOCKS}delayed = block(exp(-2*s)/s, "u", "b")\nT = connect(${SMITH}, outputs="y")`;
    expectNumbers(`${source}\n[dcgain(T) hinfnorm(T) h2norm(T)]`, [1, 1, Math.sqrt(0.15)], 1e-5);
  });
});
