import { describe } from "vitest";
import { testValues, testErrors } from "../../../support/tables";

describe("polynomials", () => {
  testValues([
    ["roots([0, 1, 2, 5, 0])", "[0; -1 + 2i; -1 - 2i]"],
    ["roots(poly([2 + 1i, 1 - 3i, 1e-20 + 1e-20i]))", "[2 + 1i; 1 - 3i; 1e-20 + 1e-20i]"],
    ["[poly([-1 + 2i, -1 - 2i]), poly([1i]), poly([])]", "[1, 2, 5, 1, -1i, 1]"],
    ["poly([1, 2; 3, 4])", "[1, -5, -2]"],
    ["[polyval([1, 3, 2], [0, 1i]), polyval([1i, 1], 2), polyval([], 2)]", "[2, 1 + 3i, 1 + 2i, 0]"],
    ["[polyder([0, 1, 3, 2]), polyder(5), polyder([1, 1], [1, 2])]", "[2, 3, 0, 2, 3]"],
    ["conv([1, 1i], [1; -1i])", "[1, 0, 1]"],
    ["conv([1; 1], [1; 2])", "[1; 3; 2]"],
    ["q = deconv([1, 3, 3], [1, 1]); [q, q.remainder]", "[1, 2, 0, 0, 1]"],
    ["q = deconv([1, 3], [1, 1, 1]); [q, q.remainder]", "[0, 1, 3]"],
  ]);

  testErrors([
    ["roots([1, 2; 3, 4])", "argument", /vector/],
    ["poly([1, 2, 3; 4, 5, 6])", "shape", /square/],
    ["deconv([1, 2], 0)", "numeric", /zero polynomial/],
  ]);
});
