// Models that the tests of lifting share.

/** Gosea's scalar example. */
export const SCALAR = "model M { states x; inputs u; outputs y = 2*x; der(x) = -3*x + x*cos(x) + u }";

export const createLadderSource = (n) => `n = ${n}
g(v) = exp(40*v) + v - 1
model M {
  states x(n)
  inputs u
  outputs y = x(1)
  c = g(x(1:n-1) - x(2:n))
  der(x) = [(u - g(x(1))); c] - [c; 0]
}`;

export const createBurgersSource = (n, viscosity = 0.1) => `n = ${n}; nu = ${viscosity}; h = 1/(n + 1)
model M {
  states v(n)
  inputs u
  outputs y = mean(v)
  left = [u; v(1:n-1)]
  right = [v(2:n); 0]
  der(v) = -v .* (right - left)/(2*h) + nu*(right - 2*v + left)/h^2
}`;

/** Matrices of a stable system with n states, m inputs and p outputs, drawn from `seed`. */
export const createRandomMatricesSource = (n, m = 1, p = 1) => `A = 0.5*randn(${n}, ${n}, seed=seed) - 3*eye(${n})
Q = 0.3*randn(${n}, ${n * n}, seed=seed + 1)
N = 0.5*randn(${n}, ${n * m}, seed=seed + 2)
B = randn(${n}, ${m}, seed=seed + 3)
C = randn(${p}, ${n}, seed=seed + 4)
near(a, b, tol) = norm(full(a - b), "fro") <= tol*(1e-3 + norm(full(b), "fro"))`;
