import { describe } from "vitest";
import {
  createDissipativeSource,
  THREE_LAGS,
  TWO_BY_TWO,
  TWO_MASSES,
  TWO_OUTPUTS,
} from "../../../support/krylov-models";
import { testProperty, testWarnings } from "../../../support/properties";
import { testErrors } from "../../../support/tables";

const krylov = (system, options) => `reduce(${system}, method="rational-krylov", ${options})`;

const MOMENTS = `
power(H, x, k) = ((x*full(H.E) - full(H.A)) \\ full(H.E))^k * ((x*full(H.E) - full(H.A)) \\ H.B)
miss(R, x, k) = norm(G.C*power(G, x, k) - R.C*power(R, x, k)) / norm(G.C*power(G, x, k))
`;

describe.each([false, true])("with a mass matrix: %s", (mass) => {
  testProperty(
    "a shift used r times matches r moments, or 2r from both sides, and no more",
    `${createDissipativeSource(40, 2, 2, mass)}${MOMENTS}
    R = ${krylov("G", "shifts=[0.5, 0.5, 1 + 2i]")}
    L = ${krylov("G", 'shifts=[0.5, 0.5, 1 + 2i], process="lanczos"')}
    require order(R) == 8 and order(L) == 8
    require max([miss(R, 0.5, 0), miss(R, 0.5, 1), gap(R, 1 - 2i)]) < 1e-11 and miss(R, 0.5, 2) > 1e-6
    require max([miss(L, 0.5, k) for k in 0:3]) < 1e-10 and miss(L, 1 + 2i, 1) < 1e-10 and miss(L, 0.5, 4) > 1e-9
    require norm(L.W'*E*L.V - eye(8)) < 1e-10 and norm(L.W'*A*L.V - L.A) < 1e-9*norm(L.A)`,
    4,
  );

  testProperty(
    "the cheap residual is the defining one, and the next shift is where it is largest",
    `${createDissipativeSource(30, 2, 3, mass)}
    R = ${krylov("G", "order=6, band=[0.1, 20]")}
    S = ${krylov("G", "order=8, band=[0.1, 20]")}
    score(x) = norm(B - (x*E - A)*R.V*((x*eye(6) - R.A) \\ R.B), "fro") / norm(B, "fro")
    largest = max([score(0.1*200^(k/99)) for k in 0:99])
    require abs(R.residuals(3) - largest) < 1e-9*largest and abs(score(S.shifts(4)) - largest) < 1e-9*largest
    require max([score(x) for x in R.shifts]) < 1e-12 and R.stable`,
    3,
  );
});

testProperty(
  "the order of the shifts does not matter, and the full order is exact",
  `${createDissipativeSource(9, 2)}
  require norm(evalfr(${krylov("G", "shifts=[1, 3i]")}, 2) - evalfr(${krylov("G", "shifts=[-3i, 1]")}, 2)) < 1e-10
  require gap(${krylov("G", "order=9")}, 1i) < 1e-11 and gap(${krylov("G", 'order=20, process="lanczos"')}, 1i) < 1e-9`,
  4,
);

testProperty(
  "tol gives the first step that meets it, on a sparse model too large to be dense",
  `${createDissipativeSource(2500, 1)}
  R = ${krylov("G", "tol=0.01")}
  require R.error <= 0.01 and R.converged and not R.error_exact and ${krylov("G", "order=order(R) - 1")}.error > 0.01`,
  1,
);

testProperty(
  "awkward models are reduced all the same",
  `twice = ${krylov("ss(-diag(1:8), ones(8, 2), ones(1, 8))", "order=4")}
  require order(twice) == 4 and twice.iterations == 4
  hidden = ${krylov("ss(-diag(1:8), [1; 1; zeros(6, 1)], ones(1, 8))", "order=5")}
  require order(hidden) == 2 and hidden.error < 1e-12
  # allow unstable
  on_pole = ${krylov("ss(diag([1, -2, -3, -4]), ones(4, 1), ones(1, 4))", "order=4, band=[1, 10]")}
  require on_pole.shifts(1) > 1 and abs(max(real(pole(on_pole))) - 1) < 1e-9
  algebraic = ss([-1 0 1; 1 -2 0; 1 0 -3], [1; 0; 0], [0 1 0], E=diag([1, 1, 0]))
  require ${krylov("algebraic", "shifts=[1, 2]")}.error < 1e-10
  sampled = ${krylov("ss(diag([0.1, 0.5, 0.9]), ones(3, 1), ones(1, 3), 0, 0.1)", "shifts=1")}
  require sampled.dt == 0.1 and sampled.error > 0 and abs(dcgain(sampled) - (1/0.9 + 2 + 10)) < 1e-10
  require mod(order(reduce(${TWO_BY_TWO}, method="rational-krylov", shifts="imaginary")), 4) == 0`,
  1,
);

testProperty(
  "the residual is right where the last block alone says nothing of it",
  `G = ${TWO_MASSES}
  R = ${krylov("G", "order=2, band=[1e-13, 1e-12]")}
  S = ${krylov("G", "order=4, shifts=0")}
  require S.error < 1e-10 and R.residuals(2) < 1e-9`,
  1,
);

testErrors([
  [krylov(THREE_LAGS, "shifts=[1, -2]"), "numeric", /-2 is a pole|−2 is a pole/],
  [krylov(TWO_BY_TWO, "order=5"), "argument", /multiple of the 2 inputs, such as 4 or 6/],
  [krylov(TWO_BY_TWO, "order=4, shifts=[1, 2i]"), "argument", /such as 2 or 6/],
  [krylov(TWO_OUTPUTS, 'order=2, process="lanczos"'), "shape", /as many outputs as inputs/],
  [krylov("ss(-diag(1:2), [1; 0], [0 1])", 'order=1, process="lanczos"'), "numeric", /breakdown.*arnoldi/],
  [krylov("ss(-diag(1:2), [1; 0], [0 1])", 'shifts=1, process="lanczos"'), "numeric", /breakdown/],
  [krylov("ss(diag([0.1, 0.5]), [1; 1], [1 1], 0, 1)", "order=1"), "argument", /continuous/],
  [krylov(THREE_LAGS, "shifts=Inf"), "argument", /finite/],
  [krylov(THREE_LAGS, "shifts=1, band=[1, 2]"), "argument", /band goes with adaptive/],
]);

testWarnings([
  [`R = ${krylov(THREE_LAGS, "residual_tol=1e-9, max_iter=2")}`, "not-converged", /2 states and a residual.*max_iter/],
  [`R = ${krylov(THREE_LAGS, "tol=1e-9, order=2")}`, "not-converged", /tol=1e-9 was not reached/],
]);
