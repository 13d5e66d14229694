// Seeded models for the Krylov methods, written in the language.

/** G with a dissipative, unsymmetric sparse A of n states, and random ports. `mass` adds a finite-element E. */
export const createDissipativeSource = (n, inputs, outputs = inputs, mass = false) => `
n = ${n}
A = tridiag(n, 1.4, -2.5, 0.6) - sparse(1:n, 1:n, 5*rand(n, 1, seed=seed), n, n)
B = randn(n, ${inputs}, seed=seed + 1)
C = randn(${outputs}, n, seed=seed + 2)${inputs === outputs ? " + 2*B'" : ""}
E = ${mass ? "tridiag(n, 1, 4, 1)/6" : "speye(n)"}
G = ss(A, B, C, ones(${outputs}, ${inputs})${mass ? ", E=E" : ""})
gap(R, x) = norm(evalfr(G, x) - evalfr(R, x)) / norm(evalfr(G, x))
`;

export const THREE_LAGS = "ss(diag([-1, -2, -3]), ones(3, 1), ones(1, 3))";
export const TWO_BY_TWO = "ss(-diag(1:8), [ones(8, 1), cos(1:8)'], [ones(1, 8); cos(1:8)])";
export const TWO_OUTPUTS = "ss(-diag(1:8), ones(8, 1), [ones(1, 8); 1:8])";

/** Force in and position out, so C·B = 0. */
export const TWO_MASSES = "ss([0 1 0 0; -2 -1 1 0; 0 0 0 1; 1 0 -2 -1], [0; 1; 0; 0], [1 0 0 0])";
