import { describe, expect, it } from "vitest";
import { getDiagnostics } from "../../../support/language";
import { testValues, testErrors } from "../../../support/tables";

const FREE_CHAIN = "T = tridiag(40, 1, [-1, -2*ones(1, 38), -1], 1)";

describe("dividing by a sparse matrix", () => {
  testValues([
    ["sparse([0, 2; 4, 1]) \\ [2; 9i]", "[-0.25 + 2.25i; 1]"],
    ["[2, 9] / sparse([0, 2; 4, 1i])", "[4.5 - 0.25i, 0.5]"],
    ["(tridiag(6001, -1, 4, -1) \\ ones(6001, 1))(3001)", "0.5"],
    ["X = sparse([2, 0; 1, 1]) \\ speye(2); [issparse(X), X(:)']", "[1, 0.5, -0.5, 0, 1]"],
    ["M = kron(speye(3000), [1, 1; 0, 2i]); K = tridiag(6000, 1, -2, 1); nnz(M * (M \\ K) - K)", "0"],
    ["X = inv(2*speye(6000)); [nnz(X), X(end, end)]", "[6000, 0.5]"],
    ["([speye(600); 2*speye(600)] \\ ones(1200, 1))(7)", "0.6"],
    ["([speye(600), 2i*speye(600)] \\ ones(600, 1))([1, 601])", "[0.2; -0.4i]"],
    ["b = sparse(1, 1, 1, 6000, 1); evalfr(ss(tridiag(6000, 1, -2, 1), b, b'), 2i - 2)", "(1 - sqrt(2))*1i"],
    ["dcgain(ss(tridiag(6001, 1, -4, 1), ones(6001, 1), sparse(1, 3001, 1, 1, 6001), 2))", "2.5"],
    ["sparse([1; 2]) \\ [1; 1]", "0.6"],
    ["[det(tridiag(10, 1, -2, 1)), det(sparse([0, 2; 3i, 1])), det(sparse([1, 2; 2, 4]))]", "[11, -6i, 0]"],
    ["det(blkdiag(4*speye(2000), speye(4000)/2))", "1"],
  ]);

  testErrors([
    [`${FREE_CHAIN}; T \\ ones(40, 1)`, "numeric", /singular: column \d+ is a combination/],
    ["blkdiag(speye(2), 0) \\ ones(3, 1)", "numeric", /column 3 without a pivot/],
    ["[speye(600), sparse(600, 1); speye(600, 601)] \\ ones(1200, 1)", "numeric", /columns .* not independent/],
    ["dcgain(ss(blkdiag(-speye(5999), 0), ones(6000, 1), ones(1, 6000)))", "numeric", /0 is a pole/],
    ["inv(tridiag(6000, 1, -2, 1))", "limit", /36000000 nonzeros/],
  ]);

  it("is never silent on a nearly singular matrix, but is on mixed units", () => {
    const codes = (source) => getDiagnostics(source).map(({ code }) => code);
    const plate = `${FREE_CHAIN}; (kron(T, speye(40)) / 3 + kron(speye(40), T) / 7) \\ ones(1600, 1)`;
    expect(codes(plate)).toEqual([expect.stringMatching(/numeric|ill-conditioned/)]);
    expect(codes("sparse(eye(60) - triu(ones(60), 1)) \\ ones(60, 1)")).toEqual(["ill-conditioned"]);
    expect(codes("sparse([1e-20, 2; 3, 4e20]) \\ [1; 1]")).toEqual([]);
  });
});
