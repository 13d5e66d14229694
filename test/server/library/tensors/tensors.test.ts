import { describe, expect, it } from "vitest";
import { evaluateJson } from "../../../support/language";
import { testProperty } from "../../../support/properties";
import { testValues, testErrors } from "../../../support/tables";

const T = "tensor(1:24, [2, 3, 2, 2])";

describe("a tensor", () => {
  testValues([
    [
      `[size(${T}), size(${T}, 2), ndims(${T}), numel(${T}), length(${T}), nnz(${T} > 20)]`,
      "[2, 3, 2, 2, 3, 4, 24, 3, 4]",
    ],
    [`[${T}(2, 3, 1, 2), ${T}(end, end, end, end), norm(${T})]`, "[18, 24, 70]"],
    [`${T}(2, :, 1, :)`, "[2, 14; 4, 16; 6, 18]"],
    [`${T}(1, 1, :, 2)`, "[13; 19]"],
    [`size(${T}(1:2, :, 1, :))`, "[2, 3, 2]"],
    [`(${T}')(1, 2, 2, 3)`, "18"],
    [`(2*${T} - ${T}.^2/4 + 1)(2, 1, 1, 1)`, "4"],
    [`(${T} + tensor(1:24, [2, 3, 2, 2], row_modes=1))(1, 2, 2, 1)`, "18"],
    [`round(sqrt(-${T}), 1)(2, 1, 1, 1)`, "1.4i"],
    ["unfold(tensor((p, q, r) => 100*p + 10*q + r, [2, 2, 2]), 1)", "[111, 121, 112, 122; 211, 221, 212, 222]"],
    ["tensor(1:6, [2, 3])", "[1, 3, 5; 2, 4, 6]"],
  ]);

  it("is JSON with its entries flat", () => {
    expect(evaluateJson("tensor(1:2, [1, 2, 1])")).toEqual({
      kind: "tensor",
      shape: [1, 2, 1],
      row_modes: 2,
      data: [1, 2],
    });
  });

  testProperty(
    "stays sparse where it could not be held dense",
    `A = tensor(tridiag(6400, 1, -2, 1), [80, 80, 80, 80])
     require issparse(unfold(abs(2*A' + A), 1)) and nnz(A) == 19198
     require nnz(unfold(A, 0)) == 19198 and nnz(tensor(unfold(A, 4), size(A)) - A) == 0
     require A(:, 3, :, 3) == tridiag(80, 1, -2, 1)`,
    1,
  );

  testErrors([
    ["tensor(1:24, [2, 3, 5])", "shape", /24 entries cannot fill 2×3×5/],
    [`${T}(1, 2)`, "shape", /has 4 modes/],
    [`${T}(1, 4, 1, 1)`, "shape", /no mode-2 index 4/],
    [`${T} + tensor(1:24, [3, 2, 2, 2])`, "shape", /2×3×2×2 and 3×2×2×2/],
    [`${T} .* ones(6, 4)`, "shape", /differ/],
    [`unfold(${T}, 5)`, "shape", /4 modes/],
    [`sum(${T})`, "argument", /unfold/],
    ["tensor((i, j, k) => [i, j], [2, 2, 2])", "argument", /at \(1, 1, 1\)/],
    ["tensor((i, j, k) => 0, [1e4, 1e4, 1e4])", "limit", /too large/],
  ]);
});
