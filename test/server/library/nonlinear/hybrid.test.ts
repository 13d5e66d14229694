import { describe, expect, test } from "vitest";
import { evaluateJson } from "../../../support/language";
import { testProperty } from "../../../support/properties";
import { testErrors } from "../../../support/tables";

const { sin, exp, acos, sqrt, PI } = Math;

/** Each row is a title, a program, its expected entries, and the number of matching decimals. */
function testEntries(rows) {
  test.each(rows)("%s", (_, source, expected, digits = 6) => {
    expect([evaluateJson(source)].flat(2)).toEqual(expected.map((value) => expect.closeTo(value, digits)));
  });
}

const NAMED_LOOP = `plant = named(exp(-0.2*s)/(s + 1), inputs="u", outputs="y")
actuator = named(rate_limiter(2), inputs="demand", outputs="u")
controller = named(pid(1, 1, limits=-2..2), inputs="e", outputs="demand")
loop = connect({plant, actuator, controller, sumblk("e = r - y")}, inputs="r", outputs="y")`;

const FRICTION = "model M { states x, v; outputs x; der(x) = v; der(v) = -x - 0.1*sign(v) }";

describe("switches in any equations", () => {
  // With friction 0.1, each half period takes 0.2 from the amplitude, and the mass sticks once that is below 0.1.
  const withAcceleration = (acceleration) =>
    `model M { states x, v; outputs x; der(x) = v; der(v) = ${acceleration} }
initial(M, [0.95; 0], [0 pi 20]).y`;
  testEntries([
    [
      "a solve with a matrix of states",
      withAcceleration("[1 0]*([2 + x^2, x; x, 1]\\([2 + x^2; x]*(-x - 0.1*sign(v))))"),
      [0.95, -0.75, 0.05],
      5,
    ],
    [
      "a function without an expression",
      withAcceleration("-log(det(expm([x 1; 0 0]))) - 0.1*sign(v)"),
      [0.95, -0.75, 0.05],
      5,
    ],
    [
      "a result whose size changes",
      "model M { states x; der(x) = -numel(find([x > 1, x > 0.5])) }\ninitial(M, 2, [0 0.5 0.75 2]).y",
      [2, 1, 0.75, 0.5],
    ],
    [
      "220 states",
      `model M { states x(110), v(110); outputs x; der(x) = v; der(v) = -x - 0.1*sign(v) }
initial(M, [linspace(0.15, 0.25, 110)'; zeros(110, 1)], [0 10]).y(2, [1 110])`,
      [0.05, -0.05],
      5,
    ],
  ]);
});

describe("a periodic state with a delay", () => {
  const createSource = (loop) => `M = ${loop}
u = t => sin(2*pi*t)
t = 0:0.25:1
start = periodic_state(M, u, t, tol=1e-8)
lsim(M, u, t, x0=start).y - lsim(M, u, 0:0.25:40).y(end - 4:end)`;
  testEntries([
    [
      "longer than the period",
      createSource("feedback(exp(-1.3*s)*(0.6/(0.2*s + 1))*saturation(-0.7, 0.7), 1)"),
      [0, 0, 0, 0, 0],
      5,
    ],
    ["after a sampler", createSource("feedback(exp(-0.23*s)/(s + 1)*sampled(2, 0.1), 1)"), [0, 0, 0, 0, 0], 5],
  ]);
});

describe("blocks", () => {
  testEntries([
    [
      "a saturated integrator loop",
      "step(feedback(1/s*saturation(-1, 1)*5, 1), t=[2 3], amplitude=3).y",
      [2, 3 - 0.2 * exp(-1)],
    ],
    ["a rate limiter ramps and stops", "step(rate_limiter(2), t=[0 0.25 1]).y", [0, 0.5, 1]],
    [
      "a rate limiter leaves its input",
      "lsim(rate_limiter(0.5), t => sin(t), [0 2 3]).y",
      [0, sin(2), sqrt(0.75) - 0.5 * (3 - (2 * PI) / 3)],
    ],
    [
      "backlash holds at a reversal",
      "lsim(backlash(0.4), t => sin(t), [0 0.1 1 2 4]).y",
      [0, 0, sin(1) - 0.2, 0.8, sin(4) + 0.2],
    ],
    ["a relay with dead time", "lsim(feedback(exp(-s)/s*relay(1, 0.1), 1), 0, [0 2.1 4.3 6.5]).y", [0, 1.1, -1.1, 1.1]],
    [
      "static blocks",
      "step(append(deadzone(-1, 0.5), quantizer(0.3), lookup([0 1], [5 7]))*[1; 1; 2], t=[0 1]).y(2, :)",
      [0.5, 0.9, 7],
    ],
    ["a block adopts a sample time", "step(tf(1, [1 0], dt=0.5)*rate_limiter(0.8), t=0:0.5:2).y", [0, 0.4, 0.8, 1, 1]],
    [
      "back-calculation, against SciPy",
      "step(feedback(1/s*pid(2, 1, limits=-0.5..0.5, tracking_time=0.5), 1), t=[6 8], amplitude=3).y",
      [2.749158954, 2.950986237],
    ],
    [
      "a table in equations",
      "model M { states x; inputs u; der(x) = u*interp2([0 1], [0 10], [1 2; 3 4], x, u) - x*interp1([0 1 2], [1 2 4], x) }\nstep(M, t=[0 30], amplitude=5).y(2)",
      [3.75],
    ],
    ["interp2", "interp2([0 1], [0 10], [1 2; 3 4], [0.5 7], 5)", [2.5, 3]],
  ]);

  testProperty(
    "within its limits, a controller with anti-windup is the linear one",
    `g = 0.5 + rand(3, 1, seed=seed)
gap(N, L) = norm(step(N, t=0:0.1:2).y - step(L, 0:0.1:2).y, Inf)
require gap(pid(g(1), g(2), g(3), 0.2, limits=-99..99), pid(g(1), g(2), g(3), 0.2)) < 1e-5
require gap(pid(g(1), g(2), g(3), 0.2, 0.1, method="tustin", limits=-99..99), pid(g(1), g(2), g(3), 0.2, 0.1, method="tustin")) < 1e-10
K = pid(g(1), g(2))/(0.1*s + 1)
require gap(anti_windup(K, -99, 99), K) < 1e-5`,
    2,
  );

  test.each(["pid(2, 1)", "pid(2, 1)/(0.05*s + 1)"])("anti_windup cuts the overshoot of %s", (K) => {
    const getOvershoot = (limited) =>
      evaluateJson(`stepinfo(step(feedback(1/s*${limited}, 1), 40, amplitude=3)).overshoot`);
    expect(getOvershoot(`anti_windup(${K}, -0.5, 0.5)`)).toBeLessThan(getOvershoot(`saturation(-0.5, 0.5)*(${K})`) / 3);
  });
});

describe("sampling and delays", () => {
  testProperty(
    "a sampled loop with a computation delay equals its hold equivalent, and so does its linearisation",
    `P = exp(-0.1*rand(1, 1, seed=seed)*s)/(s*(s + 1))
K = pid(2, 0.5, 0.3, tf=0.2, dt=0.1)
loop = feedback(P*saturation(-50, 50)*sampled(K), 1)
expected = step(feedback(c2d(P, 0.1)*K, 1), 0:0.1:5).y
require norm(step(loop, t=0:0.1:5).y - expected, Inf) < 1e-6
require norm(step(linearize(loop), 0:0.1:5).y - expected, Inf) < 1e-10`,
    2,
  );

  testProperty(
    "a delay in a loop is exact, also with feedthrough",
    `delay = exp(-(0.3 + rand(1, 1, seed=seed))*s)
gap(L) = norm(step(feedback(L*saturation(-99, 99), 1), t=0:0.25:8).y - step(feedback(L, 1), 0:0.25:8).y, Inf)
require gap(2*delay/(s + 1)) < 2e-6 and gap(delay*(0.5*s + 1)/(s + 1)) < 2e-6`,
    2,
  );

  const CASCADE = `servo = named(ss([0 1; 0 -1], [0; 1], eye(2), zeros(2, 1)), inputs="u", outputs={"angle", "speed"})
inner = named(sampled(8, 0.02), inputs="slip", outputs="u")
outer = named(sampled(3, 0.1), inputs="e", outputs="demand")
loop = connect({servo, inner, outer, sumblk("e = r - angle"), sumblk("slip = demand - speed")}, inputs="r", outputs="angle")`;
  testEntries([
    [
      "two rates run in signal order",
      `${CASCADE}\nstep(loop, t=[0.14 0.5 1]).y`,
      [0.16804552, 0.802908528, 1.011399696],
      8,
    ],
    [
      "two rates linearise at their common period",
      `${CASCADE}\nG = linearize(loop)\n[G.dt, step(G, 0:0.1:1).y(end)]`,
      [0.1, 1.011399696],
      8,
    ],
  ]);
});

describe("events and sliding modes", () => {
  testEntries([
    ["dry friction sticks", `${FRICTION}\ninitial(M, {"x", 1.05}, t=[pi 100]).y`, [-0.85, -0.05], 5],
    ["a relay slides", "step(feedback(1/(s + 1)*relay(2), 1), t=[0.5 5]).y", [2 - 2 * exp(-0.5), 1]],
    ["a quantizer slides on a threshold", "step(feedback(1/s, quantizer(0.1)), t=[0 10], amplitude=0.33).y", [0, 0.35]],
    [
      "two coupled frictions break away in turn",
      "model M { states a, b; inputs f; der(a) = f - sign(a) - 0.5*sign(a - b); der(b) = 0.5*sign(a - b) }\nlsim(M, [0 0.5 1.5 3], [0 0.5 1.5 3]).y",
      [0, 0, 0, 0, 0.0625, 0.0625, 1.25, 0.75],
    ],
    ["a tank runs empty", "model M { states h; der(h) = -sqrt(max(h, 0)) }\ninitial(M, 1, t=[1 5]).h", [0.25, 0]],
    [
      "switches that the error control does not see",
      "model M { states c, e; der(c) = 1; der(e) = if sin(50*c) > 0.9 then 1 else 0 }\ninitial(M, 0, t=[0 4*pi]).e(2)",
      [4 * acos(0.9)],
    ],
    [
      "a pulse of a microsecond",
      "lsim(1/s*saturation(0, Inf), t => if t > 5.3 and t < 5.300001 then 1e6 else 0, [0 10]).y(2)",
      [1],
      5,
    ],
  ]);

  test("a stiff model with friction takes few steps", () => {
    const source =
      "model M { states x, v; inputs u; der(x) = 1e6*(v - x); der(v) = u - 0.5*sign(v) - x }\nstep(M, t=[0 20])";
    const { v, steps } = evaluateJson(source);
    expect(v[1][0]).toBeCloseTo(0.5, 5);
    expect(steps).toBeLessThan(200);
  });
});

describe("names and operating points", () => {
  testEntries([
    [
      "signals inside a loop",
      `${NAMED_LOOP}\nrun = step(loop, t=[0 0.1])\n[run.r(2), run.e(2), run.u(2), run.demand(2), run.integral(2)]`,
      [1, 1, 0.2, 1.1, 0.1],
    ],
    ["stepinfo of a signal", `${NAMED_LOOP}\nstepinfo(step(loop, amplitude=1.8).demand).peak`, [2]],
    [
      "a trimmed loop stays at rest",
      `${NAMED_LOOP}\ninitial(loop, trim(loop, u=1.5).x, t=[0 0.1 3], u0=1.5).y`,
      [1.5, 1.5, 1.5],
    ],
    [
      "the linearisation keeps the delay",
      `${NAMED_LOOP}\nabs(evalfr(linearize(loop), 3i) - evalfr(feedback(plant*pid(1, 1), 1), 3i))`,
      [0],
      12,
    ],
  ]);
});

describe("describing functions", () => {
  test.each([
    "saturation(-0.5, 1)",
    "deadzone(-0.2, 1)",
    "quantizer(0.3)",
    "backlash(1)",
    "relay(1, 0.3)",
    "lookup([-1 0 3], [2 0 1])",
  ])("the closed form of %s agrees with its simulation", (block) => {
    expect(evaluateJson(`abs(describing_function(${block}, 2) - describing_function(2*${block}, 2)/2)`)).toBeLessThan(
      1e-8,
    );
  });

  test.each(["0.3", "0.8", "-0.2, 0.6", "-2, 0.6"])("that of rate_limiter(%s) agrees with its simulation", (rates) => {
    const source = `t = 2*pi*(0:0.002:12)'
y = lsim(rate_limiter(${rates}), sin(t), t).y
k = numel(t) - 499:numel(t)
abs(2*mean(y(k) .* (sin(t(k)) + 1i*cos(t(k)))) - describing_function(rate_limiter(${rates}), 1, 1))`;
    expect(evaluateJson(source)).toBeLessThan(1e-3);
  });

  testEntries([
    [
      "a stable limit cycle",
      "c = nyquist(1/(s + 1)^3, relay(1))\n[c.amplitude, c.frequency, c.stable]",
      [1 / (2 * PI), sqrt(3), 1],
    ],
    [
      "an unstable one",
      "c = nyquist(20/(s + 1)^3, deadzone(-1, 1))\n[describing_function(deadzone(-1, 1), c.amplitude), c.stable]",
      [0.4, 0],
    ],
  ]);
});

testErrors([
  [
    'connect({named(saturation(-1, 1), inputs="e", outputs="u"), sumblk("e = r - u")}, inputs="r", outputs="u")',
    "argument",
    /algebraic: e → u → e/,
  ],
  ["initial(feedback(1/(s*(s + 1))*relay(1), 1), [1; 0], 100)", "numeric", /number of events is unbounded.*relay\(1\)/],
  ["saturation(1, -1)", "argument", /inconsistent.*lower = 1 and upper = -1/],
  ["saturation([1 2], [3 4 5])", "shape", /lower has 2 values/],
  ["rate_limiter(1, 2)", "argument", /falling = 1 and rising = 2/],
  ["lookup([0 0], [1 2])", "argument", /x\(1\) = 0 and x\(2\) = 0/],
  ["pid(1, 1, tracking_time=1)", "argument", /needs limits/],
  ["sampled(1/s)", "argument", /continuous.*c2d/],
  ["saturation(-1, 1)*(1/s)*tf(1, [1 -0.5], dt=0.1)", "argument", /sampled/],
  ["step(1/s*sampled(1, 1e-9), 10)", "limit", /samples/],
  [`${FRICTION}\ninitial(M, {"speed", 1})`, "argument", /no state "speed"/],
]);
