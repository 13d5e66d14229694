import { describe, expect, it } from "vitest";
import { getDiagnostics } from "../../../support/language";
import { testErrors } from "../../../support/tables";
import { testPrograms } from "./support";

const SCALAR_PLANT = "ss(1, [1 0 1], [1; 0; 1], [0 0 0; 0 0 1; 0 1 0])";
const WEIGHT = "W = (0.5*s + 1) / (s + 0.001)";

describe("weights", () => {
  testPrograms({
    "makeweight has the three given gains": `W = makeweight(0.01, [3, 0.5], 4)
V = makeweight(50, 3, 0.2, 0.1)
require is_close(abs([dcgain(W), evalfr(W, 3i), ss(W).D]), [0.01, 0.5, 4], 1e-12)
require is_close(abs([dcgain(V), freqresp(V, 3), evalfr(V, -1)]), [50, 1, 0.2], 1e-12)`,
    "augw realises an improper W3 in the states of G": `G = [1/(s + 1)^2; 2/(s + 3)^3]
P = augw(G, 1/(s + 2), [], s^2 + 1/(s + 5))
g = evalfr(G, 2i)
require order(P) == 9
require norm(evalfr(P, 2i) - [[eye(2), -g]/(2 + 2i); zeros(2, 2), (1/(5 + 2i) - 4)*g; eye(2), -g]) < 1e-12`,
  });
  testErrors([
    ["makeweight(10, 1, 2)", "argument", /between dc_gain = 10 and hf_gain = 2/],
    ["makeweight(10, 40, 0.5, 0.1)", "argument", /Nyquist/],
    ["augw(1/(s + 1), s)", "argument", /W1 is improper/],
    ["augw(1/(s + 1), [], [], s^2)", "argument", /W3\*G is improper/],
    ["augw(1/(s + 1), eye(2))", "shape", /W1 must be SISO or have 1 input/],
    ["augw(1/(s + 1))", "argument", /at least one/],
  ]);
});

describe("hinfsyn", () => {
  testPrograms({
    "reaches the optimum 1 + √3 of a scalar plant": `P = ${SCALAR_PLANT}
K = hinfsyn(P, 1, 1, tol=1e-5)
require K.gamma_lower <= 1 + sqrt(3) and K.gamma <= (1 + 1.01e-5) * K.gamma_lower
require is_close(hinfnorm(lft(P, K)), K.gamma, 1e-7) and K.regularization == 0
require hinfsyn(P, 1, 1, 3).gamma <= 3`,
    "reaches Parrott's bound for a static plant": `K = hinfsyn(ss([1 2 0; 3 4 1; 0 1 0.5]), 1, 1, tol=1e-4)
require is_close(K.gamma, sqrt(10), 2e-4)`,
    "gives one norm for a plant, its transpose and its Tustin image": `P = ss(randn(5, 5, seed=1), randn(5, 5, seed=2), randn(5, 5, seed=3), randn(5, 5, seed=4))
gamma = hinfsyn(P, 2, 2, tol=1e-4).gamma
require is_close(hinfsyn(P.', 2, 2, tol=1e-4).gamma, gamma, 2e-4)
require is_close(hinfsyn(c2d(P, 0.1, "tustin"), 2, 2, tol=1e-4).gamma, gamma, 2e-4)`,
    "gives one norm for a pole at z = -1 and its mirror image at z = 1": `create_plant(sign) = ss(sign*[1 1; 0 0.3], sign*[1 0 0; 0 0 1], [1 0; 0 0; 1 1], [0 0 0; 0 0 1; 0 1 0.2], dt=1)
require is_close(hinfsyn(create_plant(-1), 1, 1).gamma, hinfsyn(create_plant(1), 1, 1).gamma, 0.01)`,
  });
  testErrors([
    [`hinfsyn(${SCALAR_PLANT}, 1, 1, 2)`, "numeric", /gamma = 2 is infeasible.*2\.7[3-6]/],
    [`hinfsyn(${SCALAR_PLANT}, 3, 1)`, "shape", /nmeas is 3/],
    [`hinfsyn(${SCALAR_PLANT}, 1, 3)`, "shape", /ncon is 3/],
    ["hinfsyn(ss(2, [1 0], [1; 1], [0 1; 1 0]), 1, 1)", "numeric", /not stabilisable: the mode at 2/],
    ["hinfsyn(ss(2, [1 1], [1; 0], [0 1; 1 0]), 1, 1)", "numeric", /not detectable: the mode at 2/],
    ["G = ss(1, 1, 1)\nhinfsyn([G, G; G, G], 1, 1)", "numeric", /repeated.*minreal/],
  ]);
});

describe("mixsyn", () => {
  testPrograms({
    "reaches the interpolation bound of an unstable zero and pole": `${WEIGHT}
G = (5 - s) / ((s - 1)*(s + 10)^3)
K = mixsyn(G, W)
require K.regularization > 0 and is_close(K.gamma, 1.5*evalfr(W, 5), 0.015)
require is_close(hinfnorm(W*loopsens(G, K).So), K.gamma, 1e-4)`,
    "reaches the high-frequency gain of W1 for a minimum-phase plant": `${WEIGHT}
require is_close(mixsyn(1/s^2, W).gamma, 0.5, 0.02) and is_close(mixsyn(1/(s + 1)^4, W).gamma, 0.5, 0.02)`,
    "reaches the least control effort that stabilises": "require is_close(mixsyn(1/(s - 1), [], 1).gamma, 2, 0.0101)",
    "treats poles on the axis as the limit of damped ones": `${WEIGHT}
require is_close(mixsyn(1/(s^2 + 4), W, 0.1).gamma, mixsyn(1/(s^2 + 1e-4*s + 4), W, 0.1).gamma, 0.01)`,
    "is continuous in the bandwidth for an integrating plant with a fast weight": `G = 1/(s*(s + 1)^3*(s^2 + 0.2*s + 4)*(s^2 + s + 9))
design(w) = mixsyn(G, makeweight(1000, w, 0.5), makeweight(0.1, 20, 10)).gamma
require is_close([design(0.1009), design(0.1033533497158444), design(0.108)], [0.879, 0.888, 0.907], 0.01)`,
    "solves a triple integrator with a fast weight": `K = mixsyn(1/s^3, makeweight(1000, 1, 0.5), 0.01, makeweight(0.2, 10, 50))
require is_close(K.gamma, 0.747, 0.01)`,
    "converges when both Riccati equations are singular": `G = 1.51/((s^2 + 0.398)*(s + 7.14)*(s^2 + 1.93*s + 22.6)*(s + 1.49))
require mixsyn(G, makeweight(332, 0.551, 0.5), [], makeweight(0.1, 37.4, 23.4)).gamma < 0.515`,
    "does not depend on the units of time and gain": `design(rate, gain) = mixsyn(gain*rate^2/(s*(s + 0.1*rate)), makeweight(1e4, rate, 0.5), 0.01*gain).gamma
require is_close(design(1e4, 1e5), design(1e-3, 1e-4), 0.005)`,
    "absorbs a discrete delay": `G = c2d(exp(-0.5*s)/(s + 1), 0.1)
W = makeweight(100, 0.5, 0.5, 0.1)
K = mixsyn(G, W)
require K.dt == 0.1 and is_close(hinfnorm(W*feedback(1, G*K)), K.gamma, 1e-5)`,
  });
  testErrors([
    ["mixsyn(1/(s + 1), (s + 2)/s, 1)", "argument", /W1 must be stable.*shift the pole/],
    ["mixsyn(exp(-s)/(s + 1), 1/(s + 1), 1)", "argument", /pade/],
  ]);
});

describe("h2syn", () => {
  testPrograms({
    "is the LQG controller": `P = ${SCALAR_PLANT}
x = 1 + sqrt(2)
K = h2syn(P, 1, 1)
require is_close(K.gamma, sqrt(x + x^3), 1e-10) and is_close(evalfr(K, 1i), -x^2/(1i + 2*x - 1), 1e-10)`,
    "in discrete time is not improved by another feedthrough": `P = ss([0.9 0.4; 0 1.2], [1 0 0; 0.3 0 1], [1 0; 0 0; 1 1], [0.1 0.2 0; 0 0.1 0.5; 0.2 0.4 0.3], dt=1)
K = h2syn(P, 1, 1)
require h2norm(lft(P, K + 1e-4)) > K.gamma and h2norm(lft(P, K - 1e-4)) > K.gamma`,
    "reaches the bound of an unstable zero with no control weight":
      "require is_close(h2syn(augw((1 - s)/(s + 1)^2, 1/(s + 0.1)), 1, 1).gamma, sqrt(2)/1.1, 0.005)",
  });
  testErrors([["h2syn(augw(1/(s + 1), 1, 1), 1, 1)", "numeric", /cannot cancel the feedthrough D11/]]);
});

describe("loop shaping", () => {
  testPrograms({
    "ncfsyn is within tol of the optimum, continuous and discrete": `G = ss([0 1; 2 -1], eye(2), [1 2], [0.5 0.1])
K = ncfsyn(G, (s + 1)/(s + 0.1), 2)
D = ncfsyn(c2d(G, 0.2, "tustin"), c2d((s + 1)/(s + 0.1), 0.2, "tustin"), 2)
require K.gamma_optimal <= K.gamma and K.gamma <= 1.01*K.gamma_optimal and stable(feedback(G, K, sign=1))
require is_close(D.gamma_optimal, K.gamma_optimal, 1e-8) and D.gamma <= 1.01*D.gamma_optimal`,
    "ncfmargin of an integrator with unit gain is 1/√2": `require is_close(ncfmargin(1/s, 1), sqrt(0.5), 1e-7)
require is_close(ncfmargin(1/s, -1, 1), sqrt(0.5), 1e-7) and ncfmargin(1/s, -1) == 0`,
    "discrete coprime factors are normalised": `G = ss([1.2 1; 0 -1], [1; 1], eye(2), [0.5; 0], dt=1)
L = lncf(G)
R = rncf(G)
require norm(evalfr(L, exp(1i))*evalfr(L, exp(1i))' - eye(2)) < 1e-12 and abs(norm(evalfr(R, exp(1i))) - 1) < 1e-12
require norm(evalfr(L.M, exp(1i)) \\ evalfr(L.N, exp(1i)) - evalfr(G, exp(1i))) < 1e-12 and stable(R)`,
    "gapmetric of gains, of equal systems and of a failed winding condition": `require is_close(gapmetric(tf(1), tf(2)), 1/sqrt(10), 1e-3)
require gapmetric(1/s, 1/s) < 1e-7 and gapmetric(0.1/(s - 1), 0.1/(s + 1)).nugap == 1
gap = gapmetric(c2d((s - 1)/(s + 1), 0.1, "tustin"), c2d((2*s - 1)/(s + 1), 0.1, "tustin"))
require is_close(gap, 1/3, 1e-3) and is_close(gap.nugap, 1/sqrt(10), 1e-6)`,
  });
  testErrors([
    ["gapmetric(1/s, [1/s, 1/s])", "shape", /G1 has 1 output and 1 input/],
    ["ncfsyn(s/(s + 1), 1/s)", "numeric", /mode at 0/],
    ["ncfmargin([1/s, 1/s], eye(2))", "shape", /controller needs 2 outputs and 1 input/],
  ]);
});

describe("closed-loop controller reduction", () => {
  const DESIGN = "G = 1/((s - 1)*(s^2 + 0.1*s + 9)*(s + 5))\nK = ncfsyn(G, 100*(s + 1)/s)";
  testPrograms({
    "reports the change of the loop, and meets tol": `${DESIGN}
R = reduce(K, tol=0.5, method="closed-loop", plant=G, sign=1)
require R.loop_stable and R.loop_error <= 0.5 and order(R) < order(K)
require is_close(hinfnorm(feedback(-G*K, 1) - feedback(-G*R, 1)), R.loop_error, 1e-4)`,
  });
  it("warns when the reduced controller destabilises the loop", () => {
    const diagnostics = getDiagnostics(`${DESIGN}\nR = reduce(K, order=1, method="closed-loop", plant=G, sign=1)`);
    expect(diagnostics).toContainEqual(
      expect.objectContaining({ code: "unstable", message: expect.stringMatching(/order 1 does not stabilise/) }),
    );
  });
  testErrors([
    [
      `${DESIGN}\nreduce(K, order=3, method="closed-loop", plant=G)`,
      "argument",
      /does not stabilise plant under negative/,
    ],
    ['reduce(1/(s + 1)^2, order=1, method="closed-loop")', "argument", /plant=G/],
  ]);
});

it("a singular design ends without a warning once the regular equation shows that it is near the infimum", () => {
  const source = `G = 1/(s*(s + 1)^3*(s^2 + 0.2*s + 4)*(s^2 + s + 9))
K = mixsyn(G, makeweight(1000, 0.1, 0.5), makeweight(0.1, 20, 10))
require K.gamma < 1.01*K.gamma_lower and K.gamma < 0.88`;
  expect(getDiagnostics(source).filter(({ code }) => ["requirement", "not-converged"].includes(code))).toEqual([]);
});
