import { describe } from "vitest";
import { createDissipativeSource, THREE_LAGS } from "../../../support/krylov-models";
import { testProperty, testWarnings } from "../../../support/properties";
import { testErrors } from "../../../support/tables";

const fourier = (system, options) => `reduce(${system}, method="fourier", ${options})`;

describe.each([false, true])("with a mass matrix: %s", (mass) => {
  testProperty(
    "it is stable, exact at w0 and within its bounds, and finds the Hankel values for any w0",
    `${createDissipativeSource(20, 2, 3, mass)}
    series = ${fourier("G", "w0=3, terms=40")}
    R = ${fourier("G", "w0=3, terms=40, order=3")}
    require order(series) == 80 and abs(trace(series.A) + 240) < 1e-9 and series.stable
    require R.stable and R.converged and gap(R, 3) < 1e-12 and R.error <= R.bound
    require max([norm(evalfr(series, 1i*w) - evalfr(R, 1i*w)) for w in [0, 1, 3, 10, 100]]) <= R.hankel_bound
    require norm(R.hsv(1:4) - hsvd(G)(1:4)) < 1e-5 and norm(${fourier("G", "w0=5, terms=60, order=3")}.hsv(1:4) - hsvd(G)(1:4)) < 1e-5
    S = ${fourier("G", "w0=3, terms=40, tol=0.01")}
    require S.bound <= 0.01 and ${fourier("G", "w0=3, terms=40, order=order(S) - 1")}.bound > 0.01`,
    2,
  );
});

testProperty(
  "a lag has a geometric series, whose tail is then exact",
  `a = 1 + seed/5000; ratio = (a - 4)/(a + 4)
  R = ${fourier("ss(-a, 1, 1)", "w0=4, terms=12")}
  require norm(R.coefficients - [1/(a + 4), -8/(a + 4)^2*ratio.^(0:11)]) < 1e-14
  require abs(R.tail - 8/(a + 4)^2*abs(ratio)^12/(1 - abs(ratio))) < 1e-14 and all(R.smoothness_bounds >= R.error)`,
  3,
);

testProperty(
  "it takes a singular E, a sampled system, and a model too large to be dense",
  `${createDissipativeSource(5000, 1)}
  require gap(${fourier("G", "w0=3, coefficient_tol=1e-12, order=8")}, 1i) < 1e-6
  bounded = ss([-1 1; 0 -1], [0; 1], [1 1], E=diag([1, 0]))
  require ${fourier("bounded", "w0=2, terms=40, order=1")}.error < 1e-12
  sampled = ${fourier("ss(1, 2, 1, 3, 0.1, E=2)", "coefficient_tol=1e-3")}
  require sampled.terms == 20 and sampled.dt == 0.1 and norm(sampled.coefficients(1:3) - [3, 1, 0.5]) == 0`,
  1,
);

testErrors([
  [fourier("ss(0.5, 1, 1)", "order=1"), "numeric", /unstable, so its Fourier series diverges/],
  [fourier("ss(2, 1, 1)", "w0=2"), "numeric", /unstable.*pole at w0/],
  [fourier("ss(1.5, 1, 1, 0, 1)", "order=1"), "numeric", /unstable/],
  [fourier(THREE_LAGS, "w0=0"), "argument", /w0 must be positive/],
  [fourier(THREE_LAGS, "terms=2, order=3"), "argument", /at most 2 with 2 terms/],
  [fourier(THREE_LAGS, "terms=1e6"), "limit", /lower terms/],
]);

testWarnings([
  [
    `R = ${fourier("ss([-0.01 1; -1 -0.01], [0; 1], [1 0])", "terms=20, order=2")}`,
    "not-converged",
    /not decayed after 20/,
  ],
  [`R = ${fourier(THREE_LAGS, "w0=2, terms=40, order=1, tol=1e-6")}`, "not-converged", /tol=.* was not reached/],
]);
