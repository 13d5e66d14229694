import { describe } from "vitest";
import { testProperty, testWarnings } from "../../../support/properties";
import { testErrors } from "../../../support/tables";

describe("deconvolve", () => {
  testProperty(
    "it is the damped least-squares solution with the convolution matrix",
    `u = randn(40, 1, seed=seed); y = randn(40, 1, seed=seed + 1)
     M = [if i >= j then u(i - j + 1) else 0 for i in 1:40 for j in 1:8]
     require norm(deconvolve(y, u, 8) - M \\ y) < 1e-8
     require norm(deconvolve(y, u, 8, damp=2) - (M'*M + 4*eye(8)) \\ (M'*y)) < 1e-8`,
  );
  testProperty(
    "with era it finds the plant behind a long record",
    `G = tf([1 -0.2], [1 -0.6 0.25], dt=1); u = randn(3000, 1, seed=seed)
     h = deconvolve(lsim(G, u, 0:2999).y, u, 60)
     require h.converged and h.misfit < 1e-9 and min(h.resolution) > 0.999999
     require hinfnorm(era(h(2:end), 2) - G) < 1e-7`,
    2,
  );
  testWarnings([
    ["deconvolve([0 0 0 1 2], [0 0 0 1 1], 4)", "ill-conditioned", /does not determine 2 samples, from 3 to 4/],
    ["deconvolve(sin(1:30), 1:30, 9, max_iter=1)", "not-converged", /after 1 step; raise max_iter/],
  ]);
  testErrors([
    ["deconvolve([1 2], [1 2 3], 1)", "shape", /y has 2 samples but u has 3/],
    ["deconvolve([1 2], [1 2], 3)", "argument", /the record has 2 samples/],
  ]);
});

describe("least_energy_input", () => {
  testProperty(
    "it reaches the state, with the energy that the Gramian gives",
    `A = randn(4, 4, seed=seed)/3; B = randn(4, 2, seed=seed + 1); E = eye(4) + randn(4, 4, seed=seed + 2)/10
     x = [1; -1; 2; 0]; G = ss(E*A, E*B, eye(4), 0, E=E, dt=1)
     u = least_energy_input(G, x, 3); M = [A^2*B, A*B, B]
     require norm(lsim(G, [u; 0 0], 0:3).y(4, :)' - x) < 1e-7
     require abs(u.energy / (x' * ((M*M') \\ x)) - 1) < 1e-7`,
  );
  testWarnings([
    ["least_energy_input(ss([0 0; 1 0], [1; 0], [0 1], dt=1), [3 4], 1)", "not-converged", /misses by 80 %/],
  ]);
  testErrors([
    ["least_energy_input(ss(-1, 1, 1), 1, 5)", "argument", /discrete state-space system/],
    ["least_energy_input(ss(0.5, 1, 1, dt=1), [1 2], 5)", "shape", /2 values but G has 1 state/],
  ]);
});
