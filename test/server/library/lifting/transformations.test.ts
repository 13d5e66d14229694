import { describe, expect, it } from "vitest";
import { getMainValue } from "../../../../server/runtime/values";
import { getDiagnostics, getFirstError, evaluateJson, evaluateValue } from "../../../support/language";
import { testProperty } from "../../../support/properties";
import { expectNear, expectNumbers, evaluateNumbers } from "../../../support/values";
import { createBurgersSource, createLadderSource, createRandomMatricesSource, SCALAR } from "./models";

/** A model whose first state follows `term`, shifted to be at rest at x = [0.3; 0.5; 0.7]. */
const withTerm = (term) => `f(x) = ${term}
rest = [0.3; 0.5; 0.7]
model M {
  states x(3)
  inputs u
  outputs y = x(1) + x(2)*x(3)
  der(x) = rest - x + [f(x) - f(rest); u; x(1) - rest(1)]
}`;

const TERMS = [
  ..."exp log log10 log2 sqrt sin cos tan tanh sinh cosh asin acos atan asinh atanh db2mag mag2db deg2rad rad2deg real"
    .split(" ")
    .map((name) => `${name}(x(1))`),
  "acosh(1 + x(1))",
  "x(1)/(1 + x(3)^2)",
  "x(1)^1.5 + x(3)^-2",
  "2^x(1) + x(3)^x(1)",
  "exp(sin(x(1)))",
  "hypot(x(1), x(3))",
  "atan2(x(1), -x(3))",
  "norm(x([1 3]))",
  "prod(x)",
  "sum(cumprod(x)) + mean(cumsum(x).^2)",
  "sum(diff(x, 2).^2) + sum(mean([x, x.^2], 2))",
  "std(x([1 3]))",
  "dot(x, flip(x)) + x'*[1 2 0; 0 1 0; 3 0 1]*x",
  "sum(cross(x, [1; 2; x(1)]))",
  "[1 2]*cross([x'; x'.^2], [1 2 3; 3 x(1) 1])*[1; 2; 4] + [1 2 4]*cross([x, x.^2], [1 3; 2 x(1); 3 1])*[1; 2]",
  "[1 2 3]*sparse(x.^2) + norm(x([1 3]), 4)",
  "[1 2]*inv([2 + x(1), 1; x(3), 3])*[1; 4] + det([x(1) 1 0; 2 x(3) 1; 0 3 x(1)])",
  "sum(kron(x', [x(1); 2]) * [1; 2; 3])",
  "[1 2 3 4]*conv(x, [x(1); 1])",
  "polyval([1 x(3) 2], x(1))",
  "[1 2 3]*linspace(x(1), x(3)^2, 3)'",
  "trace(diag(x)*triu(repmat(x, 1, 3)))",
  'sum(toeplitz(x).*hankel(x, flipud(x)), "all")',
  "det(blkdiag(x(1), reshape([x; 1], 2, 2)))",
  "[1 2]*([2 + x(1), 1; x(3), 3] \\ [1; x(1)])",
  "([x(1), 1] / [2, 1; 0, 3]) * [x(1), 0; 1, x(3)]^2 * [1; 1]",
  "sum([k*x(k)^2 for k in 1:numel(x)]) + sum([each^3 for each in x])",
  "abs([x(1), -2](2)) * (if length(x) > 2 then x(end)^2 else 0)",
];

describe.each(TERMS)("%s", (term) => {
  const source = withTerm(term);
  const model = () => getMainValue(evaluateValue(`${source}\nM`));
  const rest = [0.3, 0.5, 0.7];
  const direction = [0.8, -0.5, 0.3];
  const away = (size) => rest.map((value, k) => value + size * direction[k]);
  const embedded = (call, x) => Float64Array.from(evaluateNumbers(`${source}\n${call}.embed([${x.join("; ")}])`));
  const u = Float64Array.of(0.4);

  it("replays the value that the language computes", () => {
    const x = away(0.1);
    const [expected] = evaluateNumbers(`${source}\nrest(1) - ${x[0]} + f([${x.join("; ")}]) - f(rest)`);
    const system = model();
    system.f(Float64Array.from(rest), u);
    expect(system.f(Float64Array.from(x), u)[0]).toBeCloseTo(expected, 12);
  });

  it("lifts exactly: the lifted rate is the rate of the embedding", () => {
    const call = "lift(M, x=rest, max_states=400)";
    const [L, x] = [getMainValue(evaluateValue(`${source}\n${call}`)), away(0.1)];
    const rate = model().f(Float64Array.from(x), u);
    const moved = (h) => x.map((value, k) => value + h * rate[k]);
    const [z, ahead, behind] = [x, moved(1e-6), moved(-1e-6)].map((point) => embedded(call, point));
    const difference = ahead.map((value, k) => (value - behind[k]) / 2e-6);
    expectNear(L.f(z, u), difference, 1e-6, 1e-7);
    expectNear(L.h(z, u), [x[0] + x[1] * x[2] - 0.65]);
  });

  it("has a Carleman model of degree 4 whose rates are right to that degree", () => {
    const call = "carleman(M, degree=4, x=rest)";
    const [K, M] = [getMainValue(evaluateValue(`${source}\n${call}`)), model()];
    const [far, close] = [0.02, 0.01].map((size) =>
      Math.abs(K.f(embedded(call, away(size)), u)[0] - M.f(Float64Array.from(away(size)), u)[0]),
    );
    expect(close).toBeLessThan(far / 25 + 1e-14);
  });
});

describe("carleman", () => {
  it("gives the matrices of Gosea's scalar example", () => {
    const K = `${SCALAR}\nK = carleman(M, degree=3)`;
    expectNumbers(
      `${K}\n[K.A, K.N, K.B, K.C']`,
      [-2, 0, -0.5, 0, 0, 0, 1, 2, 0, -4, 0, 2, 0, 0, 0, 0, 0, 0, -6, 0, 3, 0, 0, 0],
    );
  });

  testProperty(
    "has the block form of degree 2, with an N for each input",
    `${createRandomMatricesSource(3, 2)}
    G = quadratic_bilinear(A, Q, N, B, C); K = carleman(G); I = eye(3)
    both(X) = kron(X, I) + kron(I, X)
    require near(K.A, [A, G.Q; zeros(9, 3), both(A)], 1e-13)
    require near(K.N(:, 13:24), [N(:, 4:6), zeros(3, 9); both(B(:, 2)), both(N(:, 4:6))], 1e-13)
    require near(K.B, [B; zeros(9, 2)], 1e-13) and near(K.C, [C, zeros(1, 9)], 1e-13)
    require near(K.embed([1; 2; 3]), [1; 2; 3; kron([1; 2; 3], [1; 2; 3])], 0)`,
  );

  testProperty(
    "has the poles and kernels of its own matrices, though it never factors them",
    `${createRandomMatricesSource(3)}
    K = carleman(quadratic_bilinear(A, Q, N, B, C), degree=3)
    plain = bilinear_ss(K.A, K.N, K.B, K.C)
    require max([min(abs(pole(K) - p)) for p in eig(full(K.A))]) < 1e-6 and length(pole(K)) == 39
    require near(generalized_tf(K, [1i 2 3i]), generalized_tf(plain, [1i 2 3i]), 1e-10)
    values(G) = reduce(G, order=2, w=1:8).singular_values
    require near(values(K), values(plain), 1e-10)`,
  );

  it("is about the inputs at rest too", () => {
    const M = "model M { states x; inputs u; outputs y = x^2; der(x) = -x^2 + x*u }\nK = carleman(M, x=2, u=2)";
    expectNumbers(`${M}\n[K.A, K.N, K.B, K.C']`, [-2, -1, 1, 0, 2, 4, 0, -4, 4, 2, 0, 1]);
  });
});

describe("lift", () => {
  it("names the five states of Gosea's scalar example", () => {
    expect(evaluateJson(`${SCALAR}\nlift(M).variables`).sort()).toEqual([
      "cos(x)",
      "sin(x)",
      "x",
      "x*cos(x)",
      "x*sin(x)",
    ]);
  });

  it("writes each variable as the expression that it is", () => {
    const M = "model M { states a, b; der(a) = -a/(2 - b) + (1 + a)^1.5 - 1; der(b) = exp(-a/4) - 1 - b }\nL = lift(M)";
    const variables = `v(a, b) = [${evaluateJson(`${M}\nL.variables`).join("; ")}]`;
    expectNumbers(`${M}\n${variables}\nv(0.3, 0.4) - v(0, 0)`, evaluateNumbers(`${M}\nL.embed([0.3; 0.4])`));
  });

  it("gives the diode ladder 2n states, and Burgers' equation none beyond its own", () => {
    expectNumbers(`${createLadderSource(50)}\n[order(lift(M)), order(carleman(M))]`, [100, 2550]);
    expectNumbers(`${createBurgersSource(30)}\norder(lift(M))`, [30]);
  });

  it("keeps Q sparse, also where its n² columns could not be held", () => {
    expect(evaluateJson(`${createLadderSource(40)}\nissparse(lift(M).Q)`)).toBe(true);
    expect(evaluateJson(`${createBurgersSource(6000)}\norder(reduce(M, order=2, w=1:4))`)).toBe(2);
  });

  it("adds no state for a term whose coefficient is 0", () => {
    expectNumbers("k = 0\nmodel M { states x; der(x) = k*sin(x) - x - x^2 }\norder(lift(M))", [1]);
  });

  it("takes a model that is linear", () => {
    expectNumbers("model M { states x; inputs u; der(x) = u - 2*x }\n[lift(M).A, pole(carleman(M))']", [-2, -2, -4]);
  });

  it("raises no diagnostic for the poles that it adds", () => {
    expect(getDiagnostics(`${createLadderSource(4)}\nL = lift(M)\nK = carleman(M)`)).toEqual([]);
  });

  testProperty(
    "leaves a quadratic-bilinear system as it is",
    `${createRandomMatricesSource(3, 2, 2)}
    G = quadratic_bilinear(A, Q, N, B, C); L = lift(G)
    require near([L.A, L.Q, L.N, L.B, L.C'], [A, G.Q, N, B, C'], 1e-14)`,
  );

  testProperty(
    "shares its first and its symmetric second kernel with carleman",
    `k = 0.5 + rand(1, 3, seed=seed)
    model M {
      states a, b
      inputs u
      outputs y = a + a*b
      der(a) = -k(1)*a/(1 + a) + b
      der(b) = -2*b - tanh(k(2)*a) + (1 + k(3)*b)*u
    }
    second(G) = generalized_tf(G, [3i 1i 2i], word="Q") + (generalized_tf(G, [3i 1i]) + generalized_tf(G, [3i 2i]))/2
    L = lift(M); K = carleman(M)
    require abs(generalized_tf(L, 2i) - generalized_tf(K, 2i)) < 1e-13
    require abs(second(L) - second(K)) < 1e-13`,
  );
});

const scalar = (rate, output = "x") => `model M { states x; inputs u; outputs y = ${output}; der(x) = ${rate} }`;

describe.each(["lift", "carleman"])("%s", (name) => {
  it.each([
    ["u^2 - x", "u^2", /must be affine in u; make u a state and drive its derivative/],
    ["sin(u) - x", "sin(u)", /affine in u/],
    ["x/(1 + u)", "x/(1 + u)", /affine in u/],
    ["u - x*abs(x)", "abs(x)", /^in der\(x\), abs\(x\) is not analytic here/],
    ["u - max(x, 0)", "max(x, 0)", /is not analytic here/],
    ["if x > 0 then -x else u", "x > 0", /is not analytic here: it switches/],
    ["u - sqrt(x)", "sqrt(x)", /is not analytic here: its argument is 0/],
    ["u + x*log(x)", "log(x)", /is not analytic here/],
    ["u + 1 - sin(x)/x", "sin(x)/x", /divides by 0/],
    ["u + 1 - gamma(1 + x)", "gamma(1 + x)", /cannot be lifted: write gamma with/],
  ])("names the term at fault in %s, and marks it", (rate, term, message) => {
    expect(getDiagnostics(`${scalar(rate)}\nL = ${name}(M)`).filter(({ code }) => code === "argument")).toMatchObject([
      { severity: "info", text: term },
      { severity: "error", text: `${name}(M)`, message: expect.stringMatching(message) },
    ]);
  });

  it("marks a term inside one of the file's functions", () => {
    const result = getDiagnostics(`drag(v) = v*abs(v)\n${scalar("u - drag(x)")}\nL = ${name}(M)`);
    expect(result[0]).toMatchObject({ text: "abs(v)", message: expect.stringMatching(/^`L` has no value/) });
  });

  it.each([
    [scalar("u - x^3", "x + u"), "", "argument", /output y may not use the input u: the equations must be affine/],
    [scalar("u - x", "x + u"), "", "argument", /affine in u/],
    [
      scalar("1 - x^2"),
      "",
      "argument",
      /der\(x\) = 1 at this point, which is not an equilibrium; pass x= and u= from trim/,
    ],
    [scalar("u - x^2"), ", x=[0 0]", "shape", /1 state, but x has 2 values/],
    ["model M { sample 1; states x; next(x) = x^2 }", "", "argument", /continuous time/],
  ])("refuses %s%s", (model, options, code, message) => {
    expect(getFirstError(`${model}\n${name}(M${options})`)).toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
  });
});

it.each([
  [`${scalar("-x + (1 + x^2)*u")}\nlift(M)`, /no quadratic-bilinear form within 70 states; use carleman/],
  [`${SCALAR}\nlift(M, max_states=4)`, /within 4 states/],
  ["model M { states x(30); der(x) = sum(x)^12 - x }\nlift(M)", /multiplied out, the equations have more than/],
  [`${createBurgersSource(60)}\ncarleman(M, degree=3)`, /gives order 219660/],
  [`${createBurgersSource(60)}\ncarleman(M, degree=1e9)`, /gives order Inf/],
])("refuses what is too large: %#", (source, message) => {
  expect(getFirstError(source)).toMatchObject({ code: "limit", message: expect.stringMatching(message) });
});

it("refuses to embed a state where a variable has no value", () => {
  const { message } = getFirstError(`${scalar("1 - sqrt(x)")}\nlift(M, x=1).embed(-1)`);
  expect(message).toMatch(/sqrt\(x\) is not a finite real number/);
});
