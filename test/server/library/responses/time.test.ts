import { describe, expect, test } from "vitest";
import { testProperty } from "../../../support/properties";
import { getFirstError } from "../../../support/language";
import { expectNear, expectNumbers, evaluateNumbers } from "../../../support/values";

const { exp, sin, cos, sqrt, log, PI } = Math;

/** The default response of `call` follows `exact`; the times are returned. */
function expectCurve(call, exact, tolerance = 1e-11) {
  const both = evaluateNumbers(`r = ${call}\n[r.t' r.y']`);
  const t = both.slice(0, both.length / 2);
  expectNear(both.slice(t.length), t.map(exact), tolerance, tolerance);
  return t;
}

describe("step and impulse", () => {
  test("every form of a system gives the exact response", () => {
    for (const G of [
      "1/(s+1)^2",
      "ss(1/(s+1)^2)",
      "zpk([], [-1 -1], 1)",
      "ss([-2 2; 0 -3], [0; 3], [1 0], E=diag([2 3]))",
    ]) {
      expectCurve(`step(${G})`, (t) => 1 - exp(-t) * (1 + t));
      expectCurve(`impulse(${G})`, (t) => t * exp(-t));
    }
  });

  test("uneven times, and times that start late or before 0", () => {
    const t = [-1, 0.001, 0.3, 2.7, 2.71, 40];
    expectNumbers(
      `step(1/(s^2+1), [${t}]).y`,
      t.map((x) => (x < 0 ? 0 : 1 - cos(x))),
      1e-9,
      1e-13,
    );
    expectCurve("step(1/(s^2+1), 5:0.01:9)", (x) => 1 - cos(x));
  });

  test("a slow mode keeps its digits beside one 1e12 times faster", () => {
    const t = expectCurve("step(1/(s+1) + 1/(1e-12*s+1))", (x) => 2 - exp(-x) - exp(-1e12 * x), 1e-9);
    expect(t[1]).toBeLessThan(1e-12);
    expect(t.length).toBeLessThan(2000);
  });

  test.each([
    ["1/(1e6*s+1)", 4e6, 1e7],
    ["1/(1e-6*s+1)", 4e-6, 1e-5],
    ["1/(s+1)^30", 40, 80],
    ["1/(s-2)", 1.5, 4],
    ["1/(s^2+1)", 30, 100],
    ["1/(s^2+2e-6*s+1)", 30, 100],
    ["1/(s^2+0.002*s+1)", 4000, 1e4],
    ["(s+0.0010001)/((s+0.001)*(s+1))", 4, 10],
    ["exp(-50*s)/(s+1)", 54, 100],
    ["(s-1)/((s-1)*(s+2))", 2, 5],
    ["tf(0.01, [1 -0.99], 0.1)", 40, 100],
    ["feedback(0.5*exp(-s)/s, 1)", 6, 20],
    ["feedback(2*exp(-s)/s, 1)", 10, 60],
  ])("the horizon of %s shows its dynamics", (G, least, most) => {
    const [end] = evaluateNumbers(`step(${G}).t(end)`);
    expect(end).toBeGreaterThanOrEqual(least);
    expect(end).toBeLessThanOrEqual(most);
  });

  test("a ringing response has twenty points to a period", () => {
    const t = expectCurve("impulse(1/((s+0.001)^2+1))", (x) => exp(-0.001 * x) * sin(x), 1e-9);
    expect(Math.max(...t.slice(1).map((x, k) => x - t[k]))).toBeLessThanOrEqual((2 * PI) / 20);
  });

  test("channels run with the output fastest, each with its own delay", () => {
    const G = "[exp(-s)/(s+1), 2*exp(-2*s)/(s+1); 3*exp(-3*s)/(s+1), 4/(s+1)]";
    const lag = (gain, delay) => gain * (1 - exp(delay - 3.5));
    for (const form of [G, `ss(${G})`]) {
      expectNumbers(`step(${form}, [0 3.5]).y(2, :)`, [lag(1, 1), lag(3, 3), lag(2, 2), lag(4, 0)], 1e-8);
    }
  });

  test("a jump after a delay is drawn upright", () => {
    const t = expectCurve("step(exp(-s)*(s+2)/(s+1))", (x) => (x < 1 ? 0 : 2 - exp(1 - x)));
    expect(t[t.indexOf(1) - 1]).toBeGreaterThan(1 - 1e-8);
  });

  test("a discrete impulse is a pulse of height 1", () => {
    expectNumbers("impulse(tf([2 0], [1 -0.5], 0.1), 0.3).y", [2, 1, 0.5, 0.25]);
    expectNumbers("step(tf([1 2], 1, dt=1, delay=2), 4).y", [0, 1, 3, 3, 3]);
    expectNumbers("step(feedback(tf(0.5, [1 0], dt=1, delay=1), 1), [0 2 4 7]).y", [0, 0.5, 0.25, 0.375]);
  });

  test("a very fast sample rate needs no sample-by-sample walk", () => {
    const t = expectCurve("step(ss(1 - 2^-24, 2^-24, 1, dt=2^-24))", (x) => 1 - exp(-x), 1e-7);
    expect(t.length).toBeLessThan(2000);
  });

  test("several systems share their times", () => {
    expectNumbers("step(1/(s+1), tf(1, [1 0], 1), t=[0.5 1.5]).y", [1 - exp(-0.5), 0, 1 - exp(-1.5), 1]);
    expectNumbers("r = step({1/(s+k) for k in 1:3}, 1/(1e3*s+1))\nsize(r.y) - [numel(r.t) 0]", [0, 4]);
  });
});

describe("a delay inside a loop", () => {
  /** The step response of exp(−τs)·k/s under unity feedback is a finite sum. */
  const integrator = (k, delay) => (t) => {
    let [sum, factorial] = [0, 1];
    for (let n = 1; n * delay < t && n < 150; n++) sum -= (-k * (t - n * delay)) ** n / (factorial *= n);
    return sum;
  };

  test("follows the method of steps", () => {
    expectCurve("step(feedback(exp(-s)/s, 1), 12)", integrator(1, 1), 1e-8);
    expectCurve("step(feedback(2*exp(-0.001*s)/s, 1), 4)", integrator(2, 0.001), 1e-8);
  });

  test("echoes a jump through feedthrough", () => {
    expectCurve("step(feedback(0.5*exp(-s), 1), 9.5)", (t) => (1 - (-0.5) ** Math.floor(t + 1e-12)) / 3);
  });

  test("passes an impulse on to the states", () => {
    expectNumbers("impulse(feedback(exp(-s)/s, 1), [0.5 1 1.5 2.5 3.5]).y", [0, 1, 1, 0.5, -0.375], 1e-9, 1e-12);
  });

  test("is not slowed or upset by a fast pole", () => {
    expectCurve("step(feedback(exp(-s)/(s*(1e-9*s+1)), 1), 10)", integrator(1, 1), 1e-7);
  });

  test("settles although an integrator is hidden in it", () => {
    const L = "L = (1 + 0.5/s)*exp(-0.5*s)/(s+1)^2";
    expectNumbers(`${L}\nstepinfo(L/(1 + L)).rise_time / stepinfo(feedback(L, 1)).rise_time`, [1], 1e-6);
    expectNumbers("f = stepinfo((1 - exp(-s))/s)\n[f.rise_time f.settling_time]", [0.8, 0.98]);
  });

  test("a Smith predictor takes the delay out of the loop", () => {
    const design = "P = 1/(s+1)\nD = exp(-2*s)\nC = feedback(3*(s+1)/s, P - P*D)\nT = feedback(C*P*D, 1)";
    expectNumbers(
      `${design}\nstep(T, [1 2.5 4.5 9]).y`,
      [1, 2.5, 4.5, 9].map((t) => Math.max(0, 1 - exp(-3 * (t - 2)))),
      1e-7,
      1e-9,
    );
    expectNumbers(`${design}\n[stable(T), stepinfo(T).settling_time]`, [1, 2 + log(50) / 3], 1e-6);
  });
});

describe("initial and lsim", () => {
  const scaled = "G = ss([0 1e6; -1e-6 0], [0; 1e-6], [1 0])";

  test("states are in the user's coordinates", () => {
    expectNumbers(`${scaled}\ninitial(G, [1; 0], [0 1]).x`, [1, 0, cos(1), -1e-6 * sin(1)]);
    expectNumbers(`${scaled}\nstep(G, [0 1]).x(2, :)`, [1 - cos(1), 1e-6 * sin(1)]);
    expectNumbers(`${scaled}\nlsim(G, [1 1], [3 4], x0=[1; 1e-6]).x(2, :)`, [1 + sin(1), 1e-6 * cos(1)]);
  });

  test("an algebraic state follows the input", () => {
    expectNumbers(
      "step(ss([-1 0; 1 -1], [1; 2], [0 1], E=[1 0; 0 0]), [0 1]).x",
      [0, 2, 1 - exp(-1), 3 - exp(-1)],
      1e-9,
      1e-14,
    );
  });

  test("a ramp is exact at uneven times, with or without a delay", () => {
    const t = [0, 0.1, 0.15, 1, 3.7, 4];
    const ramp = (x) => (x < 0 ? 0 : x - 1 + exp(-x));
    expectNumbers(`t = [${t}]\nlsim(1/(s+1), t, t).y`, t.map(ramp), 1e-11);
    expectNumbers(
      `t = [${t}]\nlsim(exp(-0.12*s)/(s+1), t, t).y`,
      t.map((x) => ramp(x - 0.12)),
      1e-9,
      1e-13,
    );
  });

  test("a delayed loop driven by a sine settles on its frequency response", () => {
    const program = "T = feedback(0.5*exp(-0.73*s)/(s+1), 1)\nt = 0:0.01:30\ny = lsim(T, x => sin(2*x), t).y";
    expectNumbers(`${program}\ny(end) - imag(evalfr(T, 2i)*exp(60i))`, [0], 0, 2e-5);
  });

  test("each channel has its own delay, whether or not a state is given", () => {
    const program =
      "G = ss([-1 0; 1 -2], eye(2), eye(2), 1, input_delay=[0.3 0], output_delay=[0.11 0.5])\nt = 1:0.1:4\nu = [cos(t'), t'.^2]";
    expectNumbers(`${program}\nnorm(lsim(G, u, t).y - lsim(G, u, t, [0 0]).y)`, [0], 0, 1e-7);
  });

  test("delays start empty", () => {
    const G = "G = ss(-1, 1, 1, output_delay=1)";
    expectNumbers(`${G}\ninitial(G, 2, [0.5 1 2]).y`, [0, 2, 2 * exp(-1)], 1e-8);
    expectNumbers(`${G}\ninitial(G, 2, [0.5 1]).x`, [2 * exp(-0.5), 2 * exp(-1)], 1e-8);
  });

  test("a discrete system needs no times", () => {
    expectNumbers("lsim(ss(0.5, [1 2], 1, dt=0.1), [1 0; 0 1; 0 0], x0=4).y", [4, 3, 3.5]);
  });
});

describe("stepinfo", () => {
  const all = (G, more = "") =>
    `f = stepinfo(${G}${more})\n[f.rise_time f.settling_time f.overshoot f.undershoot f.peak f.peak_time f.final]`;

  test("of a lag, with and without a delay", () => {
    expectNumbers(all("-2/(s+1)"), [log(9), log(50), 0, 0, 2, Infinity, -2], 1e-7);
    expectNumbers(all("exp(-3*s)/(s+1)"), [log(9), 3 + log(50), 0, 0, 1, Infinity, 1], 1e-7);
    expectNumbers(all("1/(s+1)", ", settling_band=0.05, rise_limits=[0 0.5]").concat("(1:2)"), [log(2), log(20)], 1e-7);
  });

  test("of one system follow the settling band of each call", () => {
    const times = [0.05, 0.05, 0.1].map((band) => `stepinfo(G, settling_band=${band}).settling_time`);
    expectNumbers(`G = 1/(s+1)\n[${times.join(", ")}]`, [log(20), log(20), log(10)], 1e-7);
  });

  test.each([0.9, 0.3, 0.01, 1e-4])("of a pair with damping %d", (zeta) => {
    const wd = sqrt(1 - zeta ** 2);
    expectNumbers(
      `f = stepinfo(1/(s^2 + ${2 * zeta}*s + 1))\n[f.overshoot f.peak_time]`,
      [100 * exp((-PI * zeta) / wd), PI / wd],
      1e-6,
    );
  });

  test("a swing that leaves the band only between samples still counts", () => {
    const settling = (overshoot) => {
      const zeta = -log(overshoot) / Math.hypot(PI, log(overshoot));
      return evaluateNumbers(`stepinfo(1/(s^2 + ${2 * zeta}*s + 1)).settling_time`)[0];
    };
    expect(settling(0.0200001)).toBeGreaterThan(5);
    expect(settling(0.0199999)).toBeLessThan(3.7);
  });

  test("of a gain, a washout and a deadbeat response", () => {
    expectNumbers(all("tf(2, 1)"), [0, 0, 0, 0, 2, 0, 2]);
    expectNumbers(all("ss(s/(s+1))"), [0, log(50), Infinity, 0, 1, 0, 0], 1e-7);
    expectNumbers(all("tf([0.5 0.5], [1 0 0], 0.1)"), [0.1, 0.2, 0, 0, 1, 0.2, 1]);
  });

  test("of several channels, and of samples", () => {
    expectNumbers("stepinfo([1/(s+1), 1/(s+2)]).rise_time", [log(9), log(9) / 2], 1e-7);
    expectNumbers(all("[0 0.5 1.5 1 1], 0:4"), [1.2, 2.96, 50, 0, 1.5, 2, 1]);
    expectNumbers("stepinfo(step(1/(s+1), 0:0.001:30)).rise_time", [log(9)], 1e-6);
  });
});

test.each([
  ["step(s + 1)", "argument", /proper/],
  ["step(frd([1 2], [1 2]))", "argument", /frd/],
  ["step(1/(s+1), [0 2 1])", "argument", /increasing/],
  ["step(1/(s-1), 1000)", "numeric", /grows beyond/],
  ["step(tf(1, [1 0], 0.1), [0 0.15])", "argument", /multiples of the sample time 0.1/],
  ["stepinfo(1/(s-2))", "argument", /no final value.*pole at 2/],
  ["stepinfo(feedback(2*exp(-s)/s, 1))", "argument", /not stable/],
  ["initial(ss(-1, 1, 1), [1 2])", "shape", /1 state, but x0 has 2 values/],
  ["lsim(1/(s+1), [1 2 3], [0 1])", "shape", /2 times/],
  ["lsim(1/(s+1), [1 2 3])", "argument", /needs the times/],
  ["lsim(tf(1, [1 0], 0.1), [1 2], [0 0.2])", "argument", /sample time 0.1/],
])("%s is refused", (source, code, message) => {
  expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
});

testProperty(
  "stepinfo of a fast-sampled system has the times of its samples",
  `dt = 2e-4; zeta = 0.2 + 0.6*rand(1, seed=seed)
   G = c2d(exp(-0.01*s)/(s^2 + 2*zeta*s + 1), dt)
   t = dt*(0:150000)'; y = step(G, t).y; info = stepinfo(G); top = max(y)
   require abs(info.rise_time - (t(find(y >= 0.9)(1)) - t(find(y >= 0.1)(1)))) < dt/10
   require abs(info.settling_time - t(find(abs(y - 1) > 0.02)(end) + 1)) < dt/10
   require abs(info.peak - top) < 1e-8 and abs(info.peak_time - t(top.index)) < 1.5*dt`,
  4,
);

testProperty(
  "stepinfo of a barely damped mode settles within half a period before its envelope does",
  `zeta = 10^(-5 - 2*rand(1, seed=seed))
   info = stepinfo(3*exp(-2*s)/(s^2 + 2*zeta*s + 1)); envelope = 2 + log(50)/zeta
   require info.settling_time < envelope + 0.01 and info.settling_time > envelope - pi - 0.01
   require abs(info.overshoot - 100*exp(-pi*zeta)) < 1e-5 and abs(info.peak_time - 2 - pi) < 1e-4`,
  4,
);
