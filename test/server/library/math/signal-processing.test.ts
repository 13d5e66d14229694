import { describe, expect, it } from "vitest";
import { evaluateJson } from "../../../support/language";
import { testErrors, testValues } from "../../../support/tables";

describe("fft", () => {
  testValues([
    ["fft([1 2 3 4])", "[10, -2+2i, -2, -2-2i]"],
    ["fft([1 2; 3 4])", "[4 6; -2 -2]"],
    ["fft([1 2; 3 4], [], 2)", "[3 -1; 7 -1]"],
    ["fft([1; 2; 3], 2)", "[3; -1]"],
    ["fft([1 1], 4)", "[2, 1-1i, 0, 1+1i]"],
    ["size(fft([]))", "[0 0]"],
  ]);

  it.each([2, 3, 7, 12, 64, 101])("equals the defining sum at length %i, and ifft inverts it", (length) => {
    const setup = `n = ${length}; x = randn(n, 1) + 1i*randn(n, 1); F = exp(-2i*pi*mod((0:n-1)'*(0:n-1), n)/n)\n`;
    expect(evaluateJson(`${setup}norm(fft(x) - F*x) / norm(F*x)`)).toBeLessThan(1e-14);
    expect(evaluateJson(`${setup}norm(ifft(fft(x)) - x) / norm(x)`)).toBeLessThan(1e-14);
    expect(evaluateJson(`${setup}norm(imag(ifft(fft(real(x)))))`)).toBe(0);
  });
});

describe("interp1", () => {
  testValues([
    ["interp1([0 1 3], [0 10 0], [2; 3; 4])", "[5; 0; NaN]"],
    ["interp1([3 1 0], [0 10 0], 4, 'linear', 'extrap')", "-5"],
    ["interp1([0 1], [1 2; 3 6], [0.5 2], 'linear', 0)", "[2 4; 0 0]"],
    ["interp1([0 1 3], [1 2 3], [0.5 0.9 3], 'previous')", "[1 1 3]"],
    ["interp1([0 1 3], [1 2 3], [0.4 0.5], 'nearest')", "[1 2]"],
    ["interp1([0 1 3 4 6], [0 1 3 4 6].^3, [2 7], 'spline')", "[8 343]"],
    ["interp1(0:3, [0 0 1 1], [0.5 1.25], 'pchip')", "[0 0.15625]"],
  ]);
  testErrors([
    ["interp1([0 1 1], [1 2 3], 0)", "argument", /1 is repeated/],
    ["interp1([0 1], [1 2 3], 0)", "shape", /2 sample points, but v has 3/],
  ]);
});
