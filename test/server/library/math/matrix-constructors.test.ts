import { describe } from "vitest";
import { testErrors, testValues } from "../../../support/tables";

describe("building matrices", () => {
  testValues([
    ["[size(eye(2, 3)), size(zeros([4, 5])), size(ones(2)), size(rand())]", "[2, 3, 4, 5, 2, 2, 1, 1]"],
    ["[linspace(-1, 1, 5), linspace(0, 3, 1)]", "[-1, -0.5, 0, 0.5, 1, 3]"],
    ["logspace(-5, -3, 3) == [1e-5, 1e-4, 1e-3]", "[true, true, true]"],
    ["diag([1, 2i], -1)", "[0, 0, 0; 1, 0, 0; 0, 2i, 0]"],
    ["diag([1, 2, 3; 4, 5, 6], 1)", "[2; 6]"],
    ["diag(sparse([1, 2]), 1)", "[0, 1, 0; 0, 0, 2; 0, 0, 0]"],
    ["[tril([1, 2; 3, 4]), triu([1, 2; 3, 4], 1)]", "[1, 0, 0, 2; 3, 4, 0, 0]"],
    ["blkdiag([1, 2], 3i)", "[1, 2, 0; 0, 0, 3i]"],
    ["kron([1, 2], [1; 1i])", "[1, 2; 1i, 2i]"],
    ["repmat([1, 2], 2, 2)", "[1, 2, 1, 2; 1, 2, 1, 2]"],
    ["reshape(1:6, [], 3)", "[1, 3, 5; 2, 4, 6]"],
    ["[flip([1, 2]); fliplr([3, 4]); flipud([5, 6])]", "[2, 1; 4, 3; 5, 6]"],
    ["toeplitz([1, 2i])", "[1, 2i; -2i, 1]"],
    ["toeplitz([1, 2], [1, 3, 4])", "[1, 3, 4; 2, 1, 3]"],
    ["toeplitz(sparse([1, 2]), [1, 3, 4])", "[1, 3, 4; 2, 1, 3]"],
    ["hankel([1, 2, 3])", "[1, 2, 3; 2, 3, 0; 3, 0, 0]"],
    ["hankel([1, 2], [2, 3, 4])", "[1, 2, 3; 2, 3, 4]"],
    ["sparse([1, 1, 2], 2, [1, 2, 4i])", "[0, 3; 0, 4i]"],
    ["[nnz(sparse([], [], [], 3, 4)), size(sparse(3, 4)), nnz(speye(3, 2))]", "[0, 3, 4, 2]"],
    ["tridiag(3, 1, [4, 5, 6], 2)", "[4, 2, 0; 1, 5, 2; 0, 1, 6]"],
    ["tridiag(1, 1, 4, 2)", "4"],
    ["a = rand(); b = rand(); [a == b, rand(seed=1) == rand(seed=1)]", "[false, true]"],
    ["x = randn(10000, 1); round([mean(x), std(x)], 1)", "[0, 1]"],
  ]);

  testErrors([
    ["zeros(-1)", "argument", /nonnegative integer/],
    ["zeros(1e5)", "limit", /too large/],
    ["speye(1e12)", "limit", /too large/],
    ["reshape(1:6, 4, 2)", "shape", /6 entries/],
    ["reshape(1:6, 4, [])", "shape", /6 entries/],
    ["toeplitz([1, 2], [3, 4])", "argument", /corner/],
    ["sparse(4, 1, 1, 3, 3)", "shape", /row 4/],
    ["sparse(0, 1, 1)", "argument", /positive integer/],
    ["sparse([1, 2], [1, 2, 3], 1)", "shape", /same length/],
    ["tridiag(3, [1, 2, 3], 1, 1)", "shape", /one value or 2/],
  ]);
});
