import { describe } from "vitest";
import { testErrors, testValues } from "../../../support/tables";

describe("reading matrices", () => {
  testValues([
    ['[size({1, 2, 3}), length({1, 2}), numel("abc"), length(zeros(0, 3)), size(1, 3)]', "[1, 3, 2, 3, 0, 1]"],
    ["[isempty([]), isempty({}), isempty(0)]", "[true, true, false]"],
    ['[sum([1, 2; 3, 4]), sum([1, 2; 3, 4], 2)\', sum([1, 2; 3, 4], "all")]', "[4, 6, 3, 7, 10]"],
    [
      "[sum([]), prod([]), mean([]), sum(zeros(0, 2)), sum([1e16, 1, -1e16]), sum([Inf, 1])]",
      "[0, 1, NaN, 0, 0, 1, Inf]",
    ],
    [
      "[prod([1i, 2, 1i]), mean([1, 2i]), std([2, 4, 4, 6]), std([2, 4, 4, 6], 1), std(3)]",
      "[-2, 0.5 + 1i, sqrt(8/3), sqrt(2), 0]",
    ],
    ["[max([1, NaN, 3]), min([NaN, NaN]), max([1, -3, 2i]), max([3, 7, 7]).index]", "[3, NaN, -3, 2]"],
    ['[max([1, 5; 4, 2]), min([1, 5; 4, 2], [], 2)\', max([1, 5; 4, 2], [], "all")]', "[4, 5, 1, 2, 5]"],
    ["[max([1, NaN, 5], 2), size(max([]))]", "[2, 2, 5, 0, 0]"],
    [
      "S = sparse([-1, 2; 0, 3]); [max(S), min(S), max(S).index, prod(S), std(S)]",
      "[0, 3, -1, 2, 2, 2, 0, 6, sqrt(0.5), sqrt(0.5)]",
    ],
    ["issparse(diag(sum(tridiag(100000, 1, 2, 1))))", "true"],
    ["[cumsum([1, 2, 3]), cumprod([1, 2, 3]), diff([1, 4, 9, 16], 2)]", "[1, 3, 6, 1, 2, 6, 2, 2]"],
    ["[cumsum([1, 2; 3, 4], 2), diff([1, 2; 3, 5], 1, 2)]", "[1, 3, 1; 3, 7, 2]"],
    ['[sort([3, NaN, 1]), sort([3, NaN, 1], "descend"), sort([2, 1, 2]).index]', "[1, 3, NaN, NaN, 3, 1, 2, 1, 3]"],
    ['[sort([3, 1; 2, 4]), sort([3, 1; 2, 4], 2, "descend")]', "[2, 1, 3, 1; 3, 4, 4, 2]"],
    ["sort([-2, 1i, -1i])", "[-1i, 1i, -2]"],
    ["[all([1, 0; 1, 1]), any([0, 0]), all([]), any([])]", "[true, false, false, true, false]"],
    ["f = find([0, 5; 7, 0]); [f, f.row, f.col, f.value]", "[2, 2, 1, 7; 3, 1, 2, 5]"],
    ["find([3, 8, 5, 9] > 4, 2)", "[2, 3]"],
    ["[trace([1, 2; 3, 4i]), nnz([1, 0, 1i]), dot([1i, 2], [1i; 3])]", "[1 + 4i, 2, 7]"],
    ["cross([1, 2, 3], [4; 5; 6])", "[-3, 6, -3]"],
    [
      "[norm([3e200, 4e200i]), norm([1, -2], 1), norm([1, -2], Inf), norm([1, 2], 3), norm([])]",
      "[5e200, 3, 2, 9^(1/3), 0]",
    ],
    [
      'A = [3, 0; 4, 5]; [norm(A), norm(A*1i), norm(A, 1), norm(A, Inf), norm(A, "fro")]',
      "[sqrt(45), sqrt(45), 7, 9, sqrt(50)]",
    ],
    ["[norm([1, NaN; 2, 3]), norm([1, Inf; 2, 3])]", "[NaN, Inf]"],
    [
      "[norm(tridiag(600, -1, 2, -1)), norm(3i*speye(10000)), norm(blkdiag(speye(600), [3, 0; 4i, 5]))]",
      "[2 + 2*cos(pi/601), 3, sqrt(45)]",
    ],
  ]);

  testErrors([
    ["size(sin)", "argument", /size/],
    ["sum([1, 2], 3)", "argument", /down columns/],
    ["trace([1, 2])", "shape", /square/],
    ["norm([1, 2; 3, 4], 3)", "argument", /1, 2, Inf/],
    ["dot([1, 2], [1, 2, 3])", "shape", /one size/],
    ["cross([1, 2], [3, 4])", "shape", /3 entries/],
  ]);
});
