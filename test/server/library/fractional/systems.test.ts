import { describe, expect, it } from "vitest";
import { getStandardLibrary } from "../../../../server/host/standard-library";
import { evaluateJson, evaluateValue } from "../../../support/language";
import { testProperty } from "../../../support/properties";
import { testErrors, testValues } from "../../../support/tables";

const G = "G = 1 / (s^0.5 + 1)";
const S = "S = fractional_ss([0.1 1; -1 0.1], [0; 1], [1 0], 0, 0.8)";

describe("arithmetic", () => {
  it("has the terms in its JSON, highest order first", () => {
    expect(evaluateJson("exp(-2*s) * (3 + s^0.5) / (1 + 4*s^1.5)")).toEqual({
      kind: "fractional",
      num: [1, 3],
      num_orders: [0.5, 0],
      den: [4, 1],
      den_orders: [1.5, 0],
      delay: 2,
    });
  });

  testValues([
    ["s^0.5 * s^0.5", "s"],
    ["(s^0.5 + 1) * (s^0.5 - 1)", "s - 1"],
    ["s^0.1 * s^0.2 - s^0.3 + s", "s"],
    ["s^1.5 / (s^2.5 + s^1.5)", "1 / (s + 1)"],
    ["sqrt(4*s)", "2 * s^0.5"],
    ["(4/s^3)^-0.5", "0.5 * s^1.5"],
    ["s.^0.5", "s^0.5"],
    [`${G}; G^-2`, "s + 2*s^0.5 + 1"],
    [`${G}; inv(G)`, "s^0.5 + 1"],
    [`${G}; G \\ 2`, "2*s^0.5 + 2"],
    [`${G}; -G(1, 1)`, "-1 / (s^0.5 + 1)"],
    [`${G}; series(G, 2, 1/s)`, "2 / (s^1.5 + s)"],
    [`${G}; parallel(G, 1)`, "(s^0.5 + 2) / (s^0.5 + 1)"],
    ["feedback(1 / s^1.5, 1)", "1 / (s^1.5 + 1)"],
    ["feedback(1/s, s^0.5, 1)", "1 / (s - s^0.5)"],
    ["feedback(fractional_ss(-1, 1, 1, 0, 0.7), 2)", "fractional_ss(-3, 1, 1, 0, 0.7)"],
    ["fractional_ss(-1, 1, 1, 0, 0.7) / s", "1 / (s^1.7 + s)"],
    [`${S}; [size([S, 2; 0, S]), [S; S](2, 1).alpha]`, "[2, 2, 0.8]"],
  ]);

  testProperty(
    "agrees with arithmetic on the values at a point",
    `r = rand(1, 6, seed=seed)
    G = (s^r(1) + 2) / (s^(1 + r(2)) + r(3)*s^r(4) + 1)
    H = fractional_ss(randn(3, 3, seed=seed), [1; 2; 3], [1 0 1], r(5), 0.2 + r(6))
    at(F) = evalfr(F, 0.3 + 2i)
    near(F, value) = abs(at(F) - value) < 1e-11 * abs(value)
    require near(G + H, at(G) + at(H)) and near(G / H, at(G) / at(H)) and near(H^2 - 3*H, at(H)^2 - 3*at(H))
    require near(feedback(G, H), at(G) / (1 + at(G)*at(H))) and near(feedback(H, H), at(H) / (1 + at(H)^2))`,
  );

  it.each(["(s^0.5 - 2)*exp(-0.3*s) / (0.8*s^2.2 - s + 1)", "-2 / s^0.5", "1 / (3*s^0.5)", "s^1.5 + 1"])(
    "prints %s as written",
    (source) => expect(getStandardLibrary().valueTypes.text(evaluateValue(source))).toBe(source),
  );
});

describe("poles and stability", () => {
  testValues([
    ["[stable(1 / (s - s^0.5 + 1)), stable(1 / (s - 2*s^0.5 + 1.5))]", "[true, false]"],
    ["[stable(1 / (s^1.99 + 1)), stable(1 / (s^2.01 + 1))]", "[true, false]"],
    ["[stable(1 / s^0.5), stable(s^0.5 + 1), stable(1 / (s - sqrt(2)*s^0.5 + 1))]", "[false, false, false]"],
    ["length(pole(1 / (s^0.5 + 1)))", "0"],
    ["length(pole(1 / (s^0.5001 - 2*s^0.5 + 1)))", "2"],
    ["pole(1 / (s - 3*s^0.5))", "[9; 0]"],
    ["zero((s^0.5 - 2) / (s + 1))", "4"],
    ["pole(fractional_ss([0 1; 0 2], [0; 1], [1 0], 0, 0.5))", "[4; 0]"],
    ["[dcgain(3 / (s^0.5 + 2)), dcgain(s^0.5 / (s + 1))]", "[1.5, 0]"],
    ["dcgain(-1 / s^0.5)", "-Inf"],
    [`${S}; stable(S).critical_order`, "2/pi * atan(10)"],
  ]);

  testProperty(
    "a state space is stable exactly below its critical order",
    `A = randn(4, 4, seed=seed) - 2*eye(4)
    at(alpha) = stable(fractional_ss(A, ones(4, 1), ones(1, 4), 0, alpha))
    critical = at(1).critical_order
    require (critical == 0 or at(0.999*critical)) and (critical == 2 or not at(critical + 1e-6))`,
  );

  it("lets robust find a narrow stretch of instability", () => {
    const loop = "1 / (s - (1.415 - 5*abs(k - 0.613))*s^0.5 + 1)";
    expect(evaluateJson(`param k = 0.55 in 0.5..0.7\nrobust(stable(${loop}), samples=4).at`)).toBeCloseTo(0.613, 3);
  });
});

describe("conversions", () => {
  testProperty(
    "Oustaloup's approximation matches inside its band",
    `alpha = 0.1 + 1.4*rand(1, 1, seed=seed)
    w = logspace(-1, 1, 9)
    gap(G) = max(abs(freqresp(oustaloup(G, [1e-4, 1e4]), w) ./ freqresp(G, w) - 1))
    require gap((s^0.3 + 2) / (s^(alpha + 0.3) + 1)) < 0.05 and gap(fractional_ss(-2, 1, 3, 0, alpha)) < 0.05`,
  );

  testValues([
    ["order(oustaloup(1 / (s^1.5 + s^0.5 + 1), [0.01, 100], 5))", "6"],
    [`${G}; freqresp(frd(G, [1 4]), 4)`, "1 / (1 + 2*exp(0.25i*pi))"],
    ["abs(evalfr(pade(exp(-s) / s^0.5, 5), 1) - exp(-1)) < 1e-9", "true"],
  ]);
});

describe("refusals", () => {
  const conversion = /fractional.*oustaloup\(\w\).*integer order/;
  testErrors([
    [`${G}; ss(G)`, "argument", /^ss needs G to be/],
    [`${G}; tf(G)`, "argument", /^tf needs G to be/],
    ...["lqr(S, 1, 1)", "ss(S)", "c2d(S, 0.1)", "reduce(S, order=1)", "diskmargin(S)"].map((call) => [
      `${S}; ${call}`,
      "argument",
      conversion,
    ]),
    ["(s + 1)^0.5", "argument", /only a multiple of a power of s/],
    ['tf("z", dt=1)^0.5', "argument", /only a multiple of a power of s/],
    ["(-s)^0.5", "argument", /negative multiple/],
    ["s^1000.5", "limit", /up to 1000/],
    ["fractional_ss(1, 1, 1, 0, 2)", "argument", /above 0 and below 2/],
    ["fractional_ss([1 2], 1, 1, 0, 0.5)", "shape", /square/],
    [`${G}; G / (G - G)`, "argument", /divisor is zero/],
    [`${G}; G * tf(1, [1 1], dt=1)`, "argument", /continuous/],
    [`${G}; G * [1/s, 1/s]`, "shape", /is SISO/],
    [`${G}; [G, G]`, "argument", /fractional_ss of one order/],
    [`${G}; G + exp(-s)`, "argument", /one delay.*pade/],
    [`${G}; G / exp(-s)`, "argument", /not causal/],
    [`${G}; feedback(G * exp(-s), 1)`, "argument", /pade/],
    [`${G}; oustaloup(G, [1, 10], 500)`, "limit", /500 states/],
  ]);
});
