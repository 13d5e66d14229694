// Stiff models of 200 states beside SciPy's Radau with exact sparse Jacobians, at the same tolerances. Our time is
// from the source text to the result.
import type { Matrix } from "../server/core/dense/matrix";
import { openText } from "../server/host/engine";
import type { StatementNode } from "../server/runtime/program";
import { measureCpuTime } from "./support/measure";
import { runPeer, SCIPY } from "./support/peers";
import { checkAgreement, formatSeconds, printComparison, printResult } from "./support/report";

const createRodSource = (n: number, equation: string): string => `n = ${n}
model M {
  states x(n)
  inputs q
  outputs y = mean(x)
  ${equation}
}
y = step(M, t=linspace(0, 0.3, 101), amplitude=100).y`;

const createLadderSource = (equation: string): string => `n = 200
g(v) = exp(40*v) + v - 1
model M {
  states x(n)
  inputs u
  outputs y = x(1)
  ${equation}
}
y = lsim(M, t => (1 + cos(2*pi*t))/2, linspace(0, 5, 101)).y`;

const createBrusselatorSource = (equations: string): string => `n = 100
c = (n + 1)^2 / 50
model M {
  states a(n), b(n)
  outputs y = a(n/2)
  p = [1; a; 1]
  q = [3; b; 3]
  ${equations}
}
y = initial(M, [1 + sin(2*pi*(1:n)'/(n + 1)); 3*ones(n, 1)], linspace(0, 10, 101)).y`;

const VECTOR_ROD = "der(x) = (n + 1)^2*tridiag(n, 1, -2, 1)*x - 5*x.^3 + q";

const BENCHMARK_CASES = [
  {
    name: "rod",
    vectors: createRodSource(200, VECTOR_ROD),
    entries: createRodSource(
      200,
      "p = [0; x; 0]\nder(x) = [(n + 1)^2*(p(k) - 2*x(k) + p(k + 2)) - 5*x(k)^3 + q for k in 1:n]'",
    ),
    peer: `
L = 201**2 * second(200)
f = lambda t, x: L @ x - 5 * x**3 + 100
J = lambda t, x: L - sp.diags(15 * x**2)
x0, end, output = np.zeros(200), 0.3, lambda X: X.mean(axis=0)`,
  },
  {
    name: "diode ladder",
    vectors: createLadderSource("c = g(x(1:n-1) - x(2:n))\nder(x) = [(u - g(x(1))); c] - [c; 0]"),
    entries: createLadderSource(
      "der(x) = [(if k == 1 then u - g(x(1)) else g(x(k-1) - x(k))) - (if k < n then g(x(k) - x(k+1)) else 0) for k in 1:n]'",
    ),
    peer: `
g = lambda v: np.exp(40 * v) + v - 1
def f(t, x):
    c = g(x[:-1] - x[1:])
    return np.append((1 + np.cos(2 * np.pi * t)) / 2 - g(x[0]), c) - np.append(c, 0)
def J(t, x):
    s = 40 * np.exp(40 * (x[:-1] - x[1:])) + 1
    return sp.diags([s, -np.append(40 * np.exp(40 * x[0]) + 1, s) - np.append(s, 0), s], [-1, 0, 1], format="csc")
x0, end, output = np.zeros(200), 5, lambda X: X[0]`,
  },
  {
    name: "Brusselator",
    vectors: createBrusselatorSource(
      "der(a) = 1 + a.^2 .* b - 4*a + c*diff(p, 2)\nder(b) = 3*a - a.^2 .* b + c*diff(q, 2)",
    ),
    entries: createBrusselatorSource(
      "der(a) = [1 + a(k)^2*b(k) - 4*a(k) + c*(p(k) - 2*a(k) + p(k + 2)) for k in 1:n]'\n" +
        "der(b) = [3*a(k) - a(k)^2*b(k) + c*(q(k) - 2*b(k) + q(k + 2)) for k in 1:n]'",
    ),
    peer: `
c = 101**2 / 50
L = sp.block_diag([c * second(100)] * 2, format="csc")
edge = np.zeros(200); edge[[0, 99]] = c; edge[[100, 199]] = 3 * c
def f(t, x):
    a, r = x[:100], x[:100]**2 * x[100:]
    return L @ x + edge + np.append(1 + r - 4 * a, 3 * a - r)
def J(t, x):
    a, b = x[:100], x[100:]
    return L + sp.diags([3 - 2 * a * b, np.append(2 * a * b - 4, -a * a), a * a], [-100, 0, 100])
x0 = np.append(1 + np.sin(2 * np.pi * np.arange(1, 101) / 101), 3 * np.ones(100))
end, output = 10, lambda X: X[49]`,
  },
];

function evaluateOutput(source: string): Float64Array {
  const evaluation = openText(source);
  const { value, failure } = evaluation.outcome(evaluation.program.statementNodes.at(-1) as StatementNode);
  if (failure) throw new Error(failure.message);
  return (value as Matrix).data;
}

for (const { name, peer: model, ...spellings } of BENCHMARK_CASES) {
  const peer = runPeer(
    SCIPY,
    `import scipy.sparse as sp
from scipy.integrate import solve_ivp
second = lambda n: sp.diags([1., -2., 1.], [-1, 0, 1], shape=(n, n), format="csc")
${model}
run = lambda: solve_ivp(f, [0, end], x0, "Radau", np.linspace(0, end, 101), rtol=1e-6, atol=1e-9, jac=J)
give("y", output(timed("seconds", run).y))`,
  );
  for (const [spelling, source] of peer ? Object.entries(spellings) : []) {
    const work = `${name}, by ${spelling}`;
    const { seconds, result } = measureCpuTime(() => evaluateOutput(source), 5, 1);
    checkAgreement(work, result, peer?.y.data ?? [], 1e-5);
    printComparison({ work, seconds, peer: "Radau", peerSeconds: peer?.seconds.data[0] ?? NaN, within: 2 });
  }
}

const [small, large] = [2000, 20_000].map(
  (n) => measureCpuTime(() => evaluateOutput(createRodSource(n, VECTOR_ROD)), 1).seconds,
);
printResult(
  "rod, 2,000 and 20,000 states",
  `${formatSeconds(small)}, ${formatSeconds(large)}`,
  `${(large / small).toFixed(1)}× the time`,
);
