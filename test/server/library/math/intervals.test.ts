import { describe, expect, it } from "vitest";
import { evaluateJson } from "../../../support/language";
import { testValues, testErrors } from "../../../support/tables";

describe("intervals", () => {
  testValues([
    ["x = 1.5..2.5; [x.lower, x.upper, x.mid, x.width]", "[1.5, 2.5, 2, 1]"],
    ["x = 1..2; [x - x, 1 + x, -x, x * (-3..1), 1 / x]", "[-1..1, 2..3, -2..-1, -6..2, 0.5..1]"],
    ["[(-3..2)^2, (-3..2)^3, (2..4)^-2, (-1..1)^0, 0 * (1..Inf)]", "[0..9, -27..8, 0.0625..0.25, 1..1, 0..0]"],
    ["[abs(-3..2), sqrt(4..9), log(exp(1..2))]", "[0..3, 2..3, 1..2]"],
    [
      "[(1..2) < (3..4), (1..3) < (2..4), (1..3) >= (2..4), (1..2) <= 2, 0 < (1..2)]",
      "[true, false, false, true, true]",
    ],
    ["[2..3, 5]'.upper", "[3; 5]"],
    ["[1..2, 3..4; 5, 6](1, 2)", "3..4"],
    ["[1..2, 3] * [2; -1..1]", "-1..7"],
  ]);

  testErrors([
    ["3..2", "argument", /the lower bound 3 is above the upper bound 2/],
    ["1i..2", "argument", /real/],
    ["1 / (-1..2)", "numeric", /the divisor -1\.\.2 contains zero/],
    ["sqrt(-1..2)", "numeric", /negative/],
    ["log(0..2)", "numeric", /positive/],
    ["(1..2)^0.5", "argument", /integer exponent/],
    ["sin(1..2)", "argument", /\.mid/],
  ]);

  it("is its bounds as JSON", () => {
    expect(evaluateJson("1..Inf")).toEqual({ lower: 1, upper: "Inf" });
    expect(evaluateJson("[1..2, 3]")).toEqual({ lower: [[1, 3]], upper: [[2, 3]] });
  });
});
