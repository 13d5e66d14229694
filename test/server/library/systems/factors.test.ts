// A transfer function keeps its model where rounded coefficients would lose it. The oracles are closed forms.
import { describe, expect, test } from "vitest";
import { getDiagnostics, evaluateJson } from "../../../support/language";
import { testProperty } from "../../../support/properties";

/** Three rates between 1 and 30 rad/s, a sample time between 1e-6 and 1e-3 s, and a controller with a notch. */
const PARAMETERS = `
draw(k) = mod(sqrt(2 + k) * (seed + 1), 1)
a = 1 + 3*draw(0)
b = 5 + 5*draw(1)
c = 12 + 18*draw(3)
h = 10^-(3 + mod(seed, 4))
P = a*b^2*c^2 / ((s + a) * (s + b)^2 * (s^2 + 0.8*c*s + c^2))
C = pid(0.4, 0.5*a, 0.01, tf=0.005) * tf([1, 0.2*c, c^2], [1, 2*c, c^2])
Pd = c2d(P, h, "tustin")
Cd = c2d(C, h, "tustin")
# Tustin's rule maps the frequency w to this one exactly.
warp(w) = 2/h * tan(w*h/2)
relative_error(actual, expected) = max(abs(actual - expected) ./ abs(expected))
w = [0.1, 1, 7, 50]
`;

describe("fast sampling", () => {
  testProperty(
    "every method keeps the DC gain, the poles and stability",
    `${PARAMETERS}
     ${["zoh", "foh", "tustin", "euler", "backward", "matched"]
       .map(
         (method) => `${method}_model = c2d(P, h, "${method}")
           require abs(dcgain(${method}_model) - 1) < 1e-8
           require stable(${method}_model)
           require abs(max(real(pole(${method}_model))) - exp(-a*h)) < (a*h)^2`,
       )
       .join("\n")}`,
  );

  testProperty(
    "products, sums, quotients and loops follow their continuous counterparts",
    `${PARAMETERS}
     error_of(sampled, continuous) = relative_error(freqresp(sampled, w), freqresp(continuous, warp(w)))
     require error_of(Pd*Cd, P*C) < 1e-7
     require error_of(Pd + Cd, P + C) < 1e-7
     require error_of(1 - 0.5*Pd, 1 - 0.5*P) < 1e-7
     require error_of(Pd/Cd, P/C) < 1e-7
     require error_of(Pd', P') < 1e-7
     require error_of([Pd, Cd] * [Cd; 2], P*C + 2*C) < 1e-7
     require error_of(feedback(Pd*Cd, 1), feedback(P*C, 1)) < 1e-7
     require error_of(feedback(Cd, Pd), feedback(C, P)) < 1e-7
     require error_of(minreal(Pd*Cd/Cd), P) < 1e-7
     require error_of(tf(ss(Pd)), P) < 1e-6
     require relative_error(freqresp(d2c(Pd, "tustin"), w), freqresp(P, w)) < 1e-7
     require relative_error(freqresp(d2c(c2d(P, h)), w), freqresp(P, w)) < 1e-5`,
  );

  testProperty(
    "margins, norms and stability of a loop are those of the continuous loop",
    `${PARAMETERS}
     T = feedback(Pd*Cd, 1)
     require stable(T) == stable(feedback(P*C, 1))
     require abs(dcgain(T) - 1) < 1e-7
     require relative_error(margin(Pd*Cd).pm, margin(P*C).pm) < 1e-6
     require relative_error(margin(Pd*Cd).gm, margin(P*C).gm) < 1e-6
     require relative_error(hinfnorm(T), hinfnorm(feedback(P*C, 1))) < 1e-5
     require relative_error(hsvd(Pd)(1), hsvd(P)(1)) < 1e-6`,
  );

  testProperty(
    "time responses equal those of the sampled state equations, on any grid",
    `${PARAMETERS}
     t = 0:0.1:2
     reference = c2d(ss(C), h, "tustin")
     require relative_error(step(Cd, t).y, step(reference, t).y) < 1e-7
     require max(abs(step(feedback(c2d(P, h)*Cd, 1), t).y - step(feedback(c2d(ss(P), h)*reference, 1), t).y)) < 1e-7
     samples = h*(0:2000)
     require max(abs(lsim(Cd, cos(samples), samples).y - lsim(reference, cos(samples), samples).y)) < 1e-8`,
  );

  testProperty(
    "a formula in z keeps its factors",
    `${PARAMETERS}
     z = tf("z", dt=h)
     G = (a*h)^3 * b*h / ((z - (1 - a*h))^3 * (z - 1 + b*h))
     require abs(dcgain(G) - 1) < 1e-8
     require abs(dcgain(pade(G * tf(1, 1, dt=h, delay=3), 1)) - 1) < 1e-8
     require abs(dcgain(feedback(G * z^-5, 0.25)) - 0.8) < 1e-8
     require abs(dcgain(G + 2*z^-1) - 3) < 1e-8`,
  );

  test("typed coefficients give the same step response on a coarse grid", () => {
    const [coarse, fine] = evaluateJson(`
      K = c2d(pid(2.2, 25, 0.045, tf=1/1500) * tf([1 37.92 474^2], [1 474 474^2]), 1e-4, "tustin")
      typed = tf(num(K), den(K), dt=1e-4)
      [step(typed, 0:0.1:2).y(11); step(typed, 0:1e-4:1).y(end)]`).flat();
    expect(coarse).toBeCloseTo(27.1527268, 5);
    expect(fine).toBeCloseTo(27.1527268, 5);
  });

  test("undamped poles stay marginal", () => {
    for (const method of ["zoh", "tustin"])
      expect(evaluateJson(`stable(c2d(1/((s^2 + 2)*(s + 1)^2*(s + 3)), 1e-3, "${method}"))`)).toBe(false);
  });

  test("a product warns only if typed coefficients do not determine their roots", () => {
    const getCodes = (G) => getDiagnostics(`G = ${G}\nH = G * G`).map(({ code }) => code);
    expect(getCodes("c2d(1 / (s + 1)^6, 1e-3)")).not.toContain("ill-conditioned");
    expect(getCodes("tf(1, poly(0.999*ones(1, 6)), dt=1e-3)")).toContain("ill-conditioned");
  });
});

describe("high orders and extreme units", () => {
  testProperty(
    "a chain of lags has the same gains and norms in any unit of time",
    `n = 16 + mod(seed, 10)
     rate = 10^(if mod(seed, 2) == 0 then 9 + mod(seed, 3) else -9 - mod(seed, 3))
     unit_h2norm = sqrt(gamma(n - 0.5) / gamma(n) / (2*sqrt(pi)))
     ${Object.entries({
       formula: "1/(s/rate + 1)^n",
       typed: "tf(rate^n, poly(-rate*ones(1, n)))",
       factors: "zpk([], -rate*ones(1, n), rate^n)",
     })
       .map(
         ([name, source]) => `${name} = ${source}
           require stable(${name})
           require abs(dcgain(ss(${name})) - 1) < 1e-8
           require abs(hinfnorm(${name}) - 1) < 1e-6
           require abs(h2norm(${name}) / sqrt(rate) / unit_h2norm - 1) < 1e-6
           require abs(hsvd(${name})(1) / hsvd(1/(s + 1)^n)(1) - 1) < 1e-6
           require abs(dcgain(c2d(${name}, 0.01/rate, "tustin")) - 1) < 1e-8
           require abs(dcgain(c2d(${name}, 0.01/rate, "matched")) - 1) < 1e-8
           require abs(dcgain(c2d(${name}, 0.1/rate)) - 1) < 1e-6`,
       )
       .join("\n")}`,
  );

  testProperty(
    "a long Butterworth filter has its closed-form norms as zpk and as tf",
    `n = 2 * (15 + mod(seed, 30))
     rate = 10^(mod(seed, 7) - 3)
     q = rate * exp(1i*pi*(0.5 + (2*(1:n/2) - 1)/(2*n)))
     G = zpk([], [q, conj(q)], rate^n)
     ${["G", "tf(G)"]
       .map(
         (form) => `require stable(${form})
           require abs(dcgain(${form}) - 1) < 1e-9
           require abs(hinfnorm(${form}) - 1) < 1e-6
           require abs(h2norm(${form})^2 * 2*n*sin(pi/(2*n)) / rate - 1) < 1e-8
           require hsvd(${form})(1) <= 1 + 1e-9
           require abs(step(${form}, (0:10)*100*n/rate).y(end) - 1) < 1e-8
           require abs(abs(freqresp(feedback(${form}, 0.5), 0.9*rate) * (1/freqresp(G, 0.9*rate) + 0.5)) - 1) < 1e-7
           require abs(h2norm(c2d(${form}, 0.1/rate, "tustin"))^2 / (0.1/pi) - 1) < 1e-2`,
       )
       .join("\n")}`,
    4,
  );

  test("a formula whose coefficients overflow becomes zpk", () => {
    expect(evaluateJson("dcgain((s + 1010)^120 / (s + 1000)^120) / 1.01^120")).toBeCloseTo(1, 9);
  });

  test("Tustin's rule keeps the DC gain at a sample time below the machine epsilon", () => {
    expect(evaluateJson('dcgain(c2d(zpk([], [-1e18, -2e18], 2e36), 1e-20, "tustin"))')).toBeCloseTo(1, 10);
  });

  test("a gain outside the range of doubles is an error, not zero", () => {
    expect(() => evaluateJson('c2d(zpk([], -ones(1, 60), 1), 1e-8, "tustin")')).toThrow(/leaves the range of numbers/);
    expect(() => evaluateJson("zpk([], -1, 1e-200)^2")).toThrow(/leaves the range of numbers/);
  });
});
