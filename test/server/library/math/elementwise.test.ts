import { describe } from "vitest";
import { testValues, testErrors } from "../../../support/tables";

describe("elementwise functions", () => {
  testValues([
    ["sqrt([4, -1, 3 + 4i])", "[2, 1i, 2 + 1i]"],
    ["[log(-1), log10(-100), log2(8)]", "[pi*1i, 2 + 1.3643763538418414i, 3]"],
    ["[sin(1 + 2i), cos(1 + 2i)]", "[3.165778513216168 + 1.959601041421606i, 2.0327230070196656 - 3.0518977991518i]"],
    ["[tan(1 + 2i), tanh(800 + 1i)]", "[0.0338128260798967 + 1.0147936161466335i, 1]"],
    ["[asin(2), acos(2)]", "[pi/2 - 1.3169578969248166i, 1.3169578969248166i]"],
    ["[sin(asin(1 - 2i)), cos(acos(-3 + 1i)), tan(atan(1 + 2i))]", "[1 - 2i, -3 + 1i, 1 + 2i]"],
    ["[sinh(asinh(1 - 2i)), cosh(acosh(-3 - 1i)), tanh(atanh(-2 + 1i))]", "[1 - 2i, -3 - 1i, -2 + 1i]"],
    ["[sign(3 + 4i), angle(-1), abs(3 + 4i), db(-10), db2mag(40), mag2db(0.1)]", "[0.6 + 0.8i, pi, 5, 20, 100, -20]"],
    ["[round(-2.5), round(0.49999999999999994), round(pi, 2), round(1250, -2), fix(-2.5)]", "[-3, 0, 3.14, 1300, -2]"],
    ["[mod(-1, 3), mod(1, -3), mod(5, 0), mod(0.3, 0.1), rem(-1, 3), rem(1, 0)]", "[2, -2, 5, 0, -1, NaN]"],
    ["gamma([0.5, -1.5, 5, 0, 1e-10])", "[sqrt(pi), 4*sqrt(pi)/3, 24, Inf, 9999999999.422785]"],
    ["[gamma(170.5), factorial(20), factorial(171)]", "[5.56209241456e305, 2432902008176640000, Inf]"],
    ["[atan2(1, [1, -1]), hypot(3e200, 4e200), rad2deg(deg2rad(90)), eps]", "[pi/4, 3*pi/4, 5e200, 90, 2^-52]"],
    ["[1, NaN, Inf, 4](isfinite([1, NaN, Inf, 4]))", "[1, 4]"],
    ["[isnan(NaN), isinf(-Inf), isinf(NaN)]", "[true, true, false]"],
    ["[issparse(sin(speye(3))), issparse(cos(speye(3)))]", "[true, false]"],
  ]);

  testErrors([
    ["mod(1i, 2)", "argument", /real/],
    ["factorial(2.5)", "argument", /gamma/],
    ["exp(speye(100000))", "limit", /dense/],
  ]);
});
