import { expect } from "vitest";
import { distance } from "../../server/core/base/complex";
import { times, timesTranspose } from "../../server/core/dense/product";
import { frobeniusNorm } from "../../server/core/dense/norms";
import { expectOrthonormal, expectRounding, expectUpper } from "./matrices";

/** Each expected value has its own match, in any order, within `tolerance(value)`. */
export function expectSpectrum(actual, expected, tolerance) {
  expect(actual).toHaveLength(expected.length);
  const left = [...actual];
  for (const value of expected) {
    left.sort((a, b) => distance(b, value) - distance(a, value));
    expect(distance(left.pop(), value)).toBeLessThanOrEqual(tolerance(value));
  }
}

/** A standard real Schur form of A, to rounding. */
export function expectSchurForm({ U, T, values }, A) {
  expectOrthonormal(U);
  expectUpper(T, 1);
  expectRounding(timesTranspose(times(U, T), U), A, frobeniusNorm(A));
  const isStandard = ({ re, im }, k) => {
    const below = k + 1 < T.rows ? T.get(k + 1, k) : 0;
    if (re !== T.get(k, k)) return false;
    if (im <= 0) return below === 0;
    const square = -(below / im) * (T.get(k, k + 1) / im);
    return values[k + 1].re === re && values[k + 1].im === -im && Math.abs(square - 1) < 1e-14;
  };
  expect(values.filter(isStandard)).toHaveLength(A.rows);
}
