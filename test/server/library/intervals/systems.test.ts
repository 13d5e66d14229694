import { describe, expect, it } from "vitest";
import { evaluateJson } from "../../../support/language";
import { testProperty } from "../../../support/properties";
import { testValues, testErrors } from "../../../support/tables";

const G = "G = tf([2..3, 17.5..18.5, 15..16], [2..3, 17..18, 35..36, 20.5..21.5])";

describe("interval polynomials", () => {
  testValues([
    ["conv([1, 1..2], [1, -3..4])", "[1..1, -2..6, -6..8]"],
    ["conv([1; 1..2], [1; 2])", "[1..1; 3..4; 2..4]"],
    ["polyval([1, 2..3, 1..2], [-2, 0])", "[-1..2, 1..2]"],
    ["kharitonov([9..10, 7..8, 5..6, 3..4, 1..2])", "[9 8 6 3 1; 9 7 6 4 1; 10 8 5 3 2; 10 7 5 4 2]"],
    ["kharitonov([1, 1..2]).abscissa", "[-1, -1, -2, -2]"],
    ["kharitonov([0..1, 1..2, 1..2]).stable", "true"],
    ["kharitonov([-1..1, 1..2, 1..2]).stable", "false"],
    ["kharitonov([-2..-1, -4..-3]).stable", "true"],
    ["[kharitonov(1..2).stable, kharitonov(0..1).stable, kharitonov([1, 0..1]).stable]", "[true, false, false]"],
  ]);
});

describe("arithmetic", () => {
  testValues([
    ["den(tf(1, [0, 2..3, 4]))", "[2..3, 4..4]"],
    ["H = (1..2)/(s + 1) + 1/(2*s + 4); [num(H), den(H)]", "[1.5..2.5, 2.5..4.5, 1..1, 3..3, 2..2]"],
    ["H = 1 - (1..2)/s; [num(H), den(H)]", "[1..1, -2..-1, 1..1, 0..0]"],
    ["den((s + (1..2))^-2)", "[1..1, 2..4, 1..4]"],
    ["H = (s + (1..2)) \\ s; [num(H), den(H)]", "[1..1, 0..0, 1..1, 1..2]"],
    ["den(feedback(1/s, 1..2, 1))", "[1..1, -2..-1]"],
    ["den(feedback((1..2)/s))", "[1..1, 1..2]"],
    ["num(series(1..2, 1/s, 3))", "3..6"],
    ["num(parallel(1..2, 1/s))", "[1..2, 1..1]"],
    ["num(inv(-1/(s + (1..2))))", "[1..1, 1..2]"],
    ["den((1..2) * ss(-3, 1, 1))", "[1..1, 3..3]"],
    ["H = (1..2) * tf(1, [1, -0.5], dt=0.1, delay=2); [den(H), H.dt]", "[1..1, -0.5..-0.5, 0..0, 0..0, 0.1..0.1]"],
    ["[tf(1..2, dt=0.5).dt, order(tf(1..2))]", "[0.5, 0]"],
    ["dcgain((1..2)*s / (s^2 + (2..4)*s))", "0.25..1"],
    ["dcgain(tf([1, 1..2], [1, -0.5..0], dt=1))", "2..6"],
    [`${G}; kharitonov(G)(7)`, "tf([3, 18.5, 15], [3, 17, 35, 21.5])"],
    [`${G}; G.mid`, "tf([2.5, 18, 15.5], [2.5, 17.5, 35.5, 21])"],
    ["[hinfnorm(1/(s + (-1..1))), hinfnorm(s + (1..2))]", "[Inf, Inf]"],
  ]);

  testErrors([
    ["s / (-1..2)", "numeric", /the divisor -1\.\.2 contains zero/],
    ["1 / ((-1..2)*s)", "numeric", /contains zero/],
    ["tf(1..2, 0)", "argument", /denominator is zero/],
    ["tf(1, [1, 1..Inf])", "argument", /finite/],
    ["dcgain(1/(s + (-1..1)))", "numeric", /contains zero/],
    ["(1..2) * exp(-s)", "argument", /pade/],
    ["(1..2) * [1/s, 1/s]", "shape", /must be SISO/],
    ["[1..2, 3] * s", "shape", /scalar/],
    ["tf(1..2, [1 1], dt=1) + 1/s", "argument", /sample time/],
    ["(s + (1..2))^0.5", "argument", /integer power/],
    ["(s + (1..2))^1e9", "limit", /degree/],
    [`${G}; [s, G]`, "argument", /interval system/],
    [`${G}; pole(G)`, "argument", /interval system.*G\.mid or kharitonov\(G\)/],
    [`${G}; margin(2*G)`, "argument", /\(2\*G\)\.mid/],
    ["kharitonov(tf(1, [1, 0..0.5], dt=1))", "argument", /continuous/],
    ["hinfnorm(tf(1, [1, 0..0.5], dt=1))", "argument", /continuous/],
    ["stable(tf(1, [1, (-0.3..0.3) * ones(1, 11)], dt=1))", "limit", /10 uncertain coefficients, not 11/],
    ["feedback(1/s, Inf)", "argument", /finite real gain/],
  ]);

  it("has intervals in its JSON", () => {
    expect(evaluateJson("-(1..2)*s / (s^2 - 3*s + (-1..4))")).toEqual({
      kind: "tf",
      num: { lower: [-2, 0], upper: [-1, 0] },
      den: { lower: [1, -3, -1], upper: [1, -3, 4] },
      delay: 0,
      dt: 0,
    });
  });
});

const RANDOM = `
widened(p, k) = (p - 0.05*abs(p) .* rand(size(p), seed=seed + k))..(p + 0.05*abs(p) .* rand(size(p), seed=seed + k + 1))
member(p, k) = p.lower + p.width .* rand(size(p), seed=seed + k)
inside(p, X) = all(p >= X.lower - 1e-9) and all(p <= X.upper + 1e-9)
G = tf(widened(randn(1, 3, seed=seed), 1), widened(poly(-0.5 - 3*rand(1, 4, seed=seed)), 3))
some(k) = tf(member(num(G), k), member(den(G), k + 100))
`;

describe("properties", () => {
  testProperty(
    "a loop of members is a member of the loop",
    `${RANDOM}
H = tf(widened([1, -2], 5), [1, 2..3])
n = member(num(G), 7); d = member(den(G), 8); hn = member(num(H), 9); hd = member(den(H), 10)
require inside(conv(n, hd), num(feedback(G, H)))
require inside(conv(d, hd) + [0, 0, conv(n, hn)], den(feedback(G, H)))
require inside([0, 0, conv(n, hd)] - conv(hn, d), num(G - H))`,
  );

  testProperty(
    "zero widths give the plain result",
    `P = tf(randn(1, 2, seed=seed), poly(-0.1 - rand(1, 3, seed=seed)))
F = feedback((0.01..0.01) * P, 1/(s + 1))
T = feedback(0.01 * P, 1/(s + 1))
require norm(den(F).lower - den(T)) + norm(num(F).upper - num(T)) < 1e-12
require stable(F) == stable(T)
require abs(dcgain(F).lower - dcgain(T)) < 1e-12`,
  );

  testProperty(
    "no member is unstable, peaks higher, or has another DC gain",
    `${RANDOM}
require stable(G)
require all([stable(some(k)) for k in 1:10])
require max([hinfnorm(some(k)) for k in 1:10]) <= hinfnorm(G)
require inside([dcgain(some(k)) for k in 1:10], dcgain(G))`,
  );

  testProperty(
    "a band is what the middle and the 16 span",
    `${RANDOM}
t = 0:0.5:10
all17 = step(G.mid, kharitonov(G), t).y
band = step(G, t)
require norm(band.y - all17(:, 1)) + norm(band.lower - min(all17')') + norm(band.upper - max(all17')') < 1e-12
w = [0.1, 1, 10]
gains = bode(G.mid, kharitonov(G), w)
require norm(bode(G, w).mag_upper - max(gains.mag)) + norm(bode(G, w).phase_lower - min(gains.phase)) < 1e-9`,
    3,
  );
});
