import { describe, expect, it } from "vitest";
import { ELEMENTARY } from "../../../../server/core/algebra/scalar-functions";
import { UNARY_DERIVATIVES } from "../../../../server/core/derivatives/rules";
import { getStandardLibrary } from "../../../../server/host/standard-library";
import { derivatives } from "../../../../server/library/derivatives/jacobian";
import { evaluateJson } from "../../../support/language";
import { testErrors, testValues } from "../../../support/tables";

/** The exact Jacobian less a fourth-order difference, relative to its size; and the difference in value. */
function misfits(body, point) {
  const [[derivativeError, values]] = evaluateJson(`
    f(x) = ${body}
    at = ${point}
    moved(k, h) = f(at + h*reshape(eye(numel(at))(:, k), size(at)))(:)
    slope(k, h) = (8*(moved(k, h) - moved(k, -h)) - moved(k, 2*h) + moved(k, -2*h))/(12*h)
    J = jacobian(f, at)
    [norm(J - [slope(k, 1e-4) for k in 1:numel(at)], "fro")/norm(J, "fro"), norm(J.value - f(at), "fro")]`);
  return { derivativeError, values };
}

function itMatchesDifferences(point, bodies) {
  it.each(bodies)("%s", (body) => {
    const { derivativeError, values } = misfits(body, point);
    expect(derivativeError).toBeLessThan(1e-9);
    expect(values).toBe(0);
  });
}

describe("elementwise functions", () => {
  // Near 0° the cosine is so flat that the reference differences lose their digits.
  const ARGUMENTS = { acosh: "1 + x", cosd: "90*x" };
  itMatchesDifferences("[0.3, 0.55, 0.8]", [
    ...Object.keys(UNARY_DERIVATIVES).map((name) => `${name}(${ARGUMENTS[name] ?? "x"})`),
    "log(gamma(x + [-1.8, -3.9, 30]).^2)",
    "abs(x - 0.5) + db(-x) + floor(7*x) + sign(x)",
    "atan2(x, x(1) - 1) + hypot(2, x) + hypot(x, flip(x))",
    "mod(7.1*x, x(1)) + rem(-7.1*x, x(2))",
    "x.^x + 2.^x + (-x).^3 - x ./ (1 + flip(x))",
    "[if x(k) > 0.5 then x(k)^2 else -x(k) for k in 1:numel(x)]",
    "[v^2 for v in x] + x(end) + sum(x(x > 0.4))",
    "cross(x, [1, 2, 3] .* x.^2) + dot(x', exp(x))",
    "conv(x, [1, x(2)]) + polyval(x, linspace(x(1), 2, 4))",
    "toeplitz(x) + hankel(x) + diag(x) + blkdiag(x(1), 7, x(2)^2)",
    "[norm(x), norm(x - 0.6, 1), norm(-x, Inf), norm(x, 3.5)]",
    "sin(x=x) + x(max(x).index)",
  ]);

  it("has a rule for every one, and no rule for a parameter that does not exist", () => {
    const { functions } = getStandardLibrary();
    expect(Object.keys(ELEMENTARY).filter((name) => !functions.get(name).derivative)).toEqual([]);
    for (const [name, rule] of Object.entries(derivatives.derivatives).filter(([, rule]) => rule !== "flat")) {
      const parameters = functions.get(name).declarations.flatMap(({ parameters }) => Object.keys(parameters));
      expect(parameters).toEqual(expect.arrayContaining(Object.keys(rule)));
    }
  });
});

describe("functions of matrices", () => {
  const lineWise = ["sum", "mean", "prod", "cumsum", "cumprod", "sort", "min", "max", "std", "diff"];
  itMatchesDifferences("randn(3, 4, seed=1)", [
    ...lineWise.flatMap((name) => [`${name}(x)`, `${name}(x, dim=2)`, `${name}(x(2, :))`]),
    '[sum(x, "all"), max(x, [], "all"), std(x, 1, "all")]',
    'sort(x, 2, "descend") + max(x, 0.1) + min(x(1), x.^2)',
    "diff(x, 2, 2) + dot(x, x.^2, 2)(1)",
    '[norm(x), norm(x, 1), norm(x, Inf), norm(x, "fro")]',
    "x'*x + x'*ones(3, 4) + tridiag(4, 1, -2, 1)*x'*x",
    "[x; 1:4](2:4, [1, 1, 3])' + reshape(x, 4, 3)(1:3, :)",
    "kron(x, x(1:2, 1)) + repmat(tril(x) + fliplr(x), 2, 1)",
    "randn(5, 3, seed=2) \\ randn(5, 3, seed=3)*x",
  ]);
  itMatchesDifferences("randn(3, 3, seed=2) + 2*eye(3)", [
    "x \\ [x(:, 1).^2, ones(3, 1)]",
    "[1, 2, x(4)] / x",
    "x^3 + x^-2 + x^0",
    "inv(x) + expm(x) + trace(x)",
    "det(x) + det(-x(1:2, 1:2))",
  ]);
});

describe("conventions", () => {
  testValues([
    ["jacobian(sin, 0)", "1"],
    ["jacobian(x => 3, [1, 2])", "[0, 0]"],
    ["jacobian(x => abs(x) + norm([x, x]) + x^2 + x^0, 0)", "0"],
    ["jacobian(x => max(x, 0) + 2*min(0, x), 0)", "1"],
    ["jacobian(prod, [2, 0, 3])", "[0, 6, 0]"],
    ["round(jacobian(det, [1, 2; 2, 4]), 12)", "[4, -2, -2, 1]"],
    ["jacobian(x => sqrt([x, 0]), 4)", "[0.25; 0]"],
    ["jacobian(x => if x then 2*x else 0, 1)", "2"],
    ["jacobian(x => [10, 20, 30](floor(x))*x, 2.5)", "20"],
    ["nnz(jacobian(x => tridiag(3000, 1, -2, 1)*x - x.^3 + [diff(x); 0], 2*ones(3000, 1), sparse=true))", "8998"],
  ]);
});

describe("what cannot be differentiated is named", () => {
  testErrors([
    ["jacobian(k => dcgain(tf(k, [1, 1])), 1)", "argument", /^tf cannot be differentiated/],
    ["jacobian(x => find(x).value, [1, 2])", "argument", /^find cannot/],
    ["jacobian(x => sum(ones(2), dim=x), 1)", "argument", /sum cannot be differentiated with respect to dim/],
    ["jacobian(x => sqrt(x), -1)", "numeric", /sqrt .* not real/],
    ["jacobian(x => x^0.5, -1)", "numeric", /power .* not real/],
    ["jacobian(x => abs(x + 1i), 1)", "argument", /complex numbers/],
    ["jacobian(x => x*jacobian(y => x + y, 1), 1)", "argument", /derivative cannot be differentiated again/],
    ["jacobian(x => sum(0:x), 3)", "argument", /range .* being differentiated/],
    ["jacobian(x => x*s, 3)", "argument", /being differentiated/],
    ["jacobian(x => {x}, 3)", "argument", /must give numbers/],
    ["jacobian(x => x + [1, 2, 3], [1, 2])", "shape", /1×2/],
  ]);
});
