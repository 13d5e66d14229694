import { describe } from "vitest";
import { testProperty, testQuickFixes, testWarnings } from "../../../support/properties";
import { testValues, testErrors } from "../../../support/tables";

const G = "G = tf([2..3, 17.5..18.5, 15..16], [2..3, 17..18, 35..36, 20.5..21.5])";
const WIDE = "G = tf(24, [1, 8..12, 28..42, 40..60, 20..28])";
const SAMPLED = "G = tf([1..2, 3..4, 8..10], [6, 9..9.5, 4.9..5, 0.8..0.85], dt=1)";
const PLAIN = 'method="differentiation"';

describe("a family", () => {
  testValues([
    [`${G}; R = reduce(G, order=2); [num(R), den(R)]`, "[8.25..9.75, 15..16, 5..20/3, 23..73/3, 20.5..21.5]"],
    [`${G}; reduce(G, order=2).method`, '"differentiation"'],
    [`${G}; num(reduce(G, order=2, num_order=0))`, "15..16"],
    [`${G}; num(reduce(G, order=2, num_order=2))`, "[2..3, 17.5..18.5, 15..16]"],
    ['num(reduce(tf([1, 2..4, 3], [1, 3, 2]), order=1, rule="exact"))', "[1..2, 3..3]"],
    [
      `${G}; reduce(G, order=1, rule="exact").table`,
      "{[2..3, 17..18, 35..36, 20.5..21.5], [17/3..6, 70/3..24, 20.5..21.5], [35/3..12, 20.5..21.5]}",
    ],
    [`${G}; R = reduce(G, order=2); abs(R.error - hinfnorm(G.mid - R.mid)) < 1e-9`, "true"],
    [`${G}; [order(reduce(G, tol=tol)) for tol in [0.05, 0.04]]`, "[1, 3]"],
    [`${SAMPLED}; [reduce(G, order=2).stable, reduce(G, order=2, rule="exact").stable]`, "[false, true]"],
    [`${SAMPLED}; length(num(reduce(G, order=2, transform="bilinear", num_order=0)))`, "3"],
  ]);

  testWarnings([
    [`${WIDE}\nR = reduce(G, order=2)`, "unstable", /the reduced family has unstable members; rule="exact" keeps/],
    [`${G}\nR = reduce(G, order=1, tol=1e-6)`, "not-converged", /tol=1e-6 was not reached/],
  ]);
  testQuickFixes([`${WIDE}\nR = reduce(G, order=2)`, `${SAMPLED}\nR = reduce(G, order=2, rule="midpoint")`]);

  testErrors([
    [
      `${WIDE}; reduce(G, order=1, rule="routh")`,
      "numeric",
      /the leading coefficient .* contains zero; use rule="exact"/,
    ],
    [`${G}; reduce(G, order=0)`, "argument", /from 1 to 3/],
    [`${G}; reduce(G, order=4)`, "argument", /from 1 to 3/],
    [`${G}; reduce(G)`, "argument", /order or tol/],
    [`${G}; reduce(G, order=1, num_order=2)`, "argument", /num_order/],
    [`${G}; reduce(G, order=2, transform="shift")`, "argument", /discrete/],
    [`${G}; reduce(G, order=2, method="balanced")`, "argument", /"differentiation".*\.mid/],
    [`${G}; reduce(1/G, order=1)`, "argument", /improper/],
  ]);

  const random = `
c = poly(-0.5 - 2*rand(1, 5, seed=seed))
n = randn(1, 4, seed=seed)
G = tf((n - 0.01*abs(n))..(n + 0.02*abs(n)), (0.998*c)..(1.002*c))
member(p, k) = p.lower + p.width .* rand(size(p), seed=seed + k)
inside(p, X) = all(p >= X.lower - 1e-9) and all(p <= X.upper + 1e-9)
`;
  for (const rule of ["midpoint", "exact", "routh", "dolgin-zeheb"]) {
    testProperty(
      `rule "${rule}" keeps the DC gains, and holds the reduction of each member`,
      `${random}
R = reduce(G, order=3, rule="${rule}")
require dcgain(R) == dcgain(G)
d = member(den(G), 1)
one = reduce(tf(member(num(G), 2), d), order=3, ${PLAIN})
scale = d(end) / den(one)(end)
require inside(scale * den(one), den(R)) and inside(scale * num(one), num(R))
twice = reduce(reduce(G, order=4, rule="${rule}"), order=3, rule="${rule}")
require all(den(twice) == den(R))`,
      3,
    );
  }

  testProperty(
    'the middle reduces as a plain system does, and "exact" keeps stability',
    `${random}
require hinfnorm(reduce(G, order=3).mid - reduce(G.mid, order=3, ${PLAIN})) < 1e-9
require all([stable(reduce(G, order=r, rule="exact")) for r in 1:5])
M = reduce(G, order=3, numerator="moments")
require norm(time_moments(M.mid, 3) - time_moments(G.mid, 3)) < 1e-8 * norm(time_moments(G.mid, 3))`,
    3,
  );
});

describe("a plain system", () => {
  testValues([
    [`reduce(tf([1 7 24 24], [1 10 35 50 24]), order=2, ${PLAIN})`, "tf([8, 24], [35/6, 25, 24])"],
    [`reduce(tf(1, [2 6 6 2]), order=1, ${PLAIN}).table`, "{[2 6 6 2], [2 4 2], [2 2]}"],
    [`reduce([1/(s + 1), exp(-s)/(s + 1)^3], order=2, ${PLAIN})`, "[1/(s + 1), exp(-s)/(s + 1)^2]"],
    [`num(reduce((s^4 + s^2 + 1)/(s + 1)^5, order=3, ${PLAIN}))`, "[0.5, 0, 1]"],
  ]);

  testErrors([
    [`reduce(1/(s + 1)^2, order=3, ${PLAIN})`, "argument", /from 1 to 2/],
    [`reduce(1/(s + 1)^2, order=1, ${PLAIN}, transform="none")`, "argument", /discrete/],
    [`reduce((s + 1)/(s^3 + 1), order=2, ${PLAIN})`, "numeric", /loses its leading term/],
  ]);

  testProperty(
    "keeps stability and the DC gain in any form, with the same poles by shift and by the bilinear map",
    `P = zpk(randn(1, 3, seed=seed), 1.8*rand(1, 5, seed=seed) - 0.9, 2, dt=0.1)
shift = reduce(tf(P), order=2, ${PLAIN})
both = reduce(ss(P), order=2, ${PLAIN}, transform="bilinear")
require stable(shift) and shift.dt == 0.1
require norm(den(shift) - den(both)) < 1e-9
require abs(dcgain(shift)/dcgain(P) - 1) + abs(dcgain(both)/dcgain(P) - 1) < 1e-8`,
  );
});
