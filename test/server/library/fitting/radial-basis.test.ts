import { describe } from "vitest";
import { testProperty, testQuickFixes } from "../../../support/properties";
import { testValues, testErrors } from "../../../support/tables";

describe.each(["inverse-multiquadric", "multiquadric", "gaussian", "thin-plate"])("%s", (kernel) => {
  const data = `
    P = [repmat((1:4)', 3, 1), kron((1:3)', ones(4, 1))] + rand(12, 2, seed=seed)/2
    V = [sin(P(:, 1)) .* P(:, 2), 7*ones(12, 1)]
    X = 1 + 2*rand(3, 2, seed=seed + 1)
    f = rbf(P, V, kernel="${kernel}")
    D(operator) = rbf_diff(P, operator, kernel="${kernel}")
    moved(at, step) = f(at + repmat(step, size(at, 1), 1))`;

  testProperty(
    "interpolates, is exact for constants, and does not depend on the frame",
    `${data}
     require abs(f(P) - V) < 1e-13*f.condition and abs(f(X)(:, 2) - 7) < 1e-9
     frame(A) = 1e3*(A*[0.6, 0.8; -0.8, 0.6] + 40)
     require abs(rbf(frame(P), V, kernel="${kernel}")(frame(X)) - f(X)) < 1e-8`,
    3,
  );

  testProperty(
    "has matrices and dual numbers that agree with differences",
    `${data}
     slope(at, step) = (moved(at, step) - moved(at, -step))/(2*norm(step))
     require abs(D(2)*V - slope(P, [0, 1e-4])) < 1e-6 and abs(sum(D(1), 2)) < 1e-8
     require abs(jacobian(t => moved(X, [t, 0]), 0) - slope(X, [1e-4, 0])(:)) < 1e-6
     require abs(jacobian(f, P(5, :)') - [D(1)(5, :)*V; D(2)(5, :)*V]') < 1e-8
     around = moved(P, [0.002, 0]) + moved(P, [-0.002, 0]) + moved(P, [0, 0.002]) + moved(P, [0, -0.002])
     require ${kernel === "thin-plate"} or abs(D("laplacian")*V - (around - 4*f(P))/0.002^2) < 1e-4`,
    3,
  );
});

testProperty(
  "a thin plate is exact for linear functions, whatever the width",
  `P = randn(9, 3, seed=seed)
   plate(V, width) = rbf(P, V, kernel="thin-plate", width=width)([3, 4, 5])
   require abs(plate(1 + P*[1; -2; 3], 1) - 11) < 1e-9
   require abs(plate(P(:, 1).^2, 0.3) - plate(P(:, 1).^2, 4)) < 1e-9`,
);

testValues([
  ["rbf([0, 1, 3], [1, 2, 0]).width", "4"],
  ['rbf([0, 1, 3], [1, 2, 0], width="hardy").width', "0.815"],
  ["size(rbf([0, 1, 3], [1, 2, 0])([1, 2]))", "[2, 1]"],
]);

testQuickFixes(['f = rbf(1:12, sin(1:12), kernel="gaussian", width=12)']);

testErrors([
  ["rbf([0; 1; 1; 2], 1:4)", "argument", /points 2 and 3 coincide/],
  ["rbf(1:4, 1:3)", "shape", /4 points, 3 rows/],
  ["rbf(1, 1)", "argument", /at least 2 points/],
  ['rbf([1 1; 2 2; 3 3], 1:3, kernel="thin-plate")', "argument", /on one line/],
  ['rbf_diff(1:4, "laplacian", kernel="thin-plate")', "argument", /laplacian/],
  ["rbf_diff(1:4, 2)", "argument", /no coordinate 2/],
  ["rbf(eye(3, 2), 1:3)([1, 2, 3])", "shape", /2 coordinates/],
  ["rbf(1:4, 1:4, width=1e20)", "numeric", /too flat/],
]);
