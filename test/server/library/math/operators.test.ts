import { describe, expect, it } from "vitest";
import { getDiagnostics } from "../../../support/language";
import { testValues, testErrors } from "../../../support/tables";

describe("operators on matrices", () => {
  testValues([
    ["(-8)^(1/3)", "1 + 1.7320508075688772i"],
    ["[1i^2, (-4)^0.5, (1 + 1i)^-2, 1^Inf]", "[-1, 2i, -0.5i, 1]"],
    ["[10^-5, 10^23, 3^-2, 3^33] == [1e-5, 1e23, 1/9, 5559060566555523]", "[true, true, true, true]"],
    ["[4, -4] .^ 0.5", "[2, 2i]"],
    ["2 .^ [1, 2i]", "[2, 0.18345697474330172 + 0.9830277404112437i]"],
    ["[1, 1; 1, 0]^10", "[89, 55; 55, 34]"],
    ["[2, 1; 0, 4]^-1", "[0.5, -0.125; 0, 0.25]"],
    ["[4, 5; 0, 9]^0.5", "[2, 1; 0, 3]"],
    ["[8, 19; 0, 27]^(1/3)", "[2, 1; 0, 3]"],
    ["2^[1, 1; 0, 2]", "[2, 2; 0, 4]"],
    ["[1, 1; 1, 2; 1, 3] \\ [1; 2; 2]", "[2/3; 0.5]"],
    ["[1, 2] \\ 5", "[1; 2]"],
    ["[1; 1i] \\ [1; 1]", "0.5 - 0.5i"],
    ["[1, 1i; 2, 1] \\ [1 + 2i; 4]", "[1; 2]"],
    ["[1, 2] / [2, 1; 0, 4]", "[0.5, 0.375]"],
    ["[1, 2; 2, 4; 3, 6] \\ [1; 2; 3]", "[0.2; 0.4]"],
    ["zeros(2, 0) * zeros(0, 2)", "zeros(2)"],
    ["[[], 1; zeros(1, 0), 2; []]", "[1; 2]"],
    ["A = tridiag(3, 1, 2, 1); [issparse(A(2, 2)), 1:A(2, 2)]", "[0, 1, 2]"],
  ]);

  testErrors([
    ["[1, 2] + [1; 2]", "shape", /1×2 and a 2×1.*transpose/],
    ["[1, 2] * [1, 2]", "shape", /entry by entry/],
    ["[1, 2]^2", "shape", /square/],
    ["1 / [1; 2]", "shape", /entry by entry/],
    ["[1, 2; 3]", "shape", /row 2 has 1 column, but row 1 has 2/],
    ["[1, 2; 2, 4] \\ [1; 1]", "numeric", /singular/],
    ["[1, NaN; 2, 4] \\ [1; 1]", "argument", /NaN/],
    ["1i < 2", "argument", /real/],
  ]);

  it("warns of a nearly singular or rank-deficient matrix, but not of mixed units", () => {
    const codes = (source) => getDiagnostics(source).map(({ code }) => code);
    expect(codes("(eye(60) - triu(ones(60), 1)) \\ ones(60, 1)")).toEqual(["ill-conditioned"]);
    expect(codes("[1, 2; 2, 4; 3, 6] \\ [1; 2; 3]")).toEqual(["ill-conditioned"]);
    expect(codes("[1e-20, 2; 3, 4e20] \\ [1; 1]")).toEqual([]);
    expect(codes("[1, 1e20; 1, 2e20; 1, 4e20] \\ [1; 2; 3]")).toEqual([]);
  });
});
