import { describe } from "vitest";
import { testProperty } from "../../../support/properties";
import { testErrors } from "../../../support/tables";

const reduced = (order) => `reduce(G, order=${order}, method="look-ahead-lanczos")`;
const agree = (count) => `norm(markov(R, ${count}) - markov(G, ${count})) < 1e-8 * norm(markov(G, ${count}))`;
/** Nearly m(s)³ for the response m of an endless chain, so each quotient of its continued fraction is a cubic. */
const CHAIN = "G = ss(tridiag(30, 1, -2, 0.5), eye(30, 1), [0 0 1 zeros(1, 27)])";

describe("look-ahead-lanczos", () => {
  testProperty(
    "without a breakdown it matches twice its order in Markov parameters, as block Lanczos does",
    `G = ss(randn(12, 12, seed=seed)/4 - 2*eye(12), randn(12, 1, seed=seed + 1), randn(1, 12, seed=seed + 2), 0, E=diag(1 + (1:12)/12))
     R = ${reduced(4)}
     require ${agree(8)} and order(R) == 4 and numel(R.skipped) == 0
     require abs(evalfr(R, 3i) / evalfr(reduce(G, order=4, method="block-lanczos"), 3i) - 1) < 1e-7`,
  );
  testProperty(
    "it jumps over vanishing Markov parameters",
    `${CHAIN}; R = ${reduced(6)}
     require ${agree(12)} and order(R) == 6 and R.skipped == [1 2 4 5]`,
    1,
  );
  // The Hankel matrix [1 1; 1 1] of its first Markov parameters is singular.
  testProperty(
    "an order without an approximant gives the one below",
    `G = ss(diag([1 1 1 1], -1), eye(5, 1), [1 1 1 2 7], 0, dt=1); R = ${reduced(3)}
     require order(${reduced(2)}) == 1 and R.skipped == 2 and ${agree(6)}`,
    1,
  );
  testErrors([
    [`${CHAIN}; ${reduced(2)}`, "numeric", /lowest order with an approximant is 3/],
    [`${CHAIN}; reduce(G, order=4, method="block-lanczos")`, "numeric", /jump over it with "look-ahead-lanczos"/],
    [`G = ss(diag([-1 -2]), [1; 0], [0 1]); ${reduced(1)}`, "numeric", /all Markov parameters vanish/],
  ]);
});
