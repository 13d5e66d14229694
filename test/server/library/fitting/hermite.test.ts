import { testProperty, testWarnings } from "../../../support/properties";
import { testValues, testErrors } from "../../../support/tables";

const DATA = `
  x = [-1, 0.2 + 1i, 1.5, 0.5] + rand(1, 4, seed=seed)/4
  Y = {randn(1, 1 + mod(seed + m, 3), seed=seed + m) for m in 1:4}
  p = hermite_interp(x, Y)
  jet(q, t) = [polyval(q, t), polyval(polyder(q), t), polyval(polyder(polyder(q)), t)]
  misfit(q, m) = norm(jet(q, x(m))(1:numel(Y(m))) - Y(m))`;

testProperty(
  "every condition holds, and each stage keeps those before it",
  `${DATA}
   require [misfit(p, m) for m in 1:4] < 1e-11 and p.residual < 1e-11
   require [if m <= k then misfit(p.stages(k), m) else 0 for k in 1:4 for m in 1:4] < 1e-11
   require numel(p) == sum([numel(y) for y in Y])`,
);

testProperty(
  "neither the order of the nodes nor the basis matters, and it is linear in the data",
  `${DATA}
   basis = {1 + rand(1, k, seed=seed + k) for k in 1:12}
   q = hermite_interp(flip(x), {3*y for y in Y(4:-1:1)}, basis=basis)
   require norm(q - 3*p) < 1e-12*norm(p)
   require abs(sum([q.coefficients(k)*polyval(basis(k), 0.7) for k in 1:numel(p)]) - polyval(q, 0.7)) < 1e-10*norm(p)`,
);

testProperty(
  "the completed data give the polynomial again",
  `${DATA}
   require norm(hermite_interp(x, p.completed) - [zeros(1, 12 - numel(p)), p]) < 1e-9*norm(p)`,
);

testProperty(
  "a high degree stays accurate on a very wide or narrow span",
  `nodes = cos(pi*(0:99)'/99); t = linspace(-1, 1, 9)
   values(w) = hermite_interp(w*nodes, [sin(9*nodes), 9*cos(9*nodes)/w], at=w*t).values
   require abs([values(1e4), values(1e-4)] - sin(9*[t, t])) < 1e-11`,
  1,
);

testValues([
  ["hermite_interp([0, 1], [0, 0; 1, 0])", "[-2, 3, 0, 0]"],
  ["hermite_interp(0, [1, 1, 1, 1])", "[1/6, 1/2, 1, 1]"],
  ["hermite_interp([0, 1, 2], [1; 2; 3])", "[0, 1, 1]"],
  ["hermite_interp([0, 2], [0; 4], at=[1, 3; 1i, 0]).values", "[2, 6; 2i, 0]"],
]);

testWarnings([["x = 100 + (1:12)'/12\nhermite_interp(x, sin(9*x))", "ill-conditioned", /degree-11 .* at=/]]);

testErrors([
  ["hermite_interp([0, 1, 1], [1; 2; 3])", "argument", /x\(2\) = x\(3\)/],
  ["hermite_interp([0, 1, 2], [1; 2])", "shape", /3 nodes, 2 rows/],
  ["hermite_interp([0, 1], [1, 2])", "shape", /transpose/],
  ["hermite_interp([0, 1], {1, []})", "shape", /row 2 of Y is empty/],
  ["hermite_interp([], {})", "shape", /at least one node/],
  ["hermite_interp([0, 1], [1; NaN])", "argument", /NaN/],
  ["hermite_interp(0, [1, 2, 3], basis={1, [1 0], [0 1 0]})", "argument", /entry 3 must have degree 2/],
  ["hermite_interp(0, [1, 2, 3], basis={1})", "argument", /needs 3 polynomials/],
]);
