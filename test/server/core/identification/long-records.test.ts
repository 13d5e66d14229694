import { describe, expect, it, vi } from "vitest";
import { Random } from "../../../../server/core/base/random";
import { getColumnViews } from "../../../../server/core/dense/blocks";
import { Matrix } from "../../../../server/core/dense/matrix";
import { transposeTimes } from "../../../../server/core/dense/product";
import { StreamingQr } from "../../../../server/core/dense/streaming-qr";
import { createRationalForm } from "../../../../server/core/identification/channel-forms";
import { estimateContinuousModel } from "../../../../server/core/identification/continuous-estimators";
import { createIdentificationData } from "../../../../server/core/identification/data";
import { correlate } from "../../../../server/core/identification/hankel-factor";
import { PredictionErrorCriterion } from "../../../../server/core/identification/prediction-error";
import { filterSignal } from "../../../../server/core/identification/regression";

function createNoise(rowCount, columnCount, seed) {
  const random = new Random(seed);
  return Matrix.build(rowCount, columnCount, () => random.normal());
}

describe("long records", () => {
  it("correlates across block boundaries", () => {
    const [first, second] = getColumnViews(createNoise(4000, 2, 1));
    const [termCount, lagCount] = [3994, 7];
    correlate(first, second, termCount, lagCount).forEach((sum, lag) => {
      const expected = first.subarray(0, termCount).reduce((total, value, k) => total + value * second[k + lag], 0);
      expect(sum).toBeCloseTo(expected, 10);
    });
  });

  it("factors a mix of short and long runs of rows", () => {
    const A = createNoise(20_000, 8, 2);
    const factorization = new StreamingQr(A.cols);
    const boundaries = [0, 3, 9000, 11_000, 13_000, 15_000, 19_999, 20_000];
    boundaries.slice(1).forEach((end, k) => factorization.append(getColumnViews(A), boundaries[k], end));
    const [R, expected] = [factorization.getFactor(), transposeTimes(A, A)];
    expect(factorization.rowCount).toBe(A.rows);
    transposeTimes(R, R).data.forEach((entry, k) => expect(entry).toBeCloseTo(expected.data[k], 8));
  });

  it("fits a transfer function under coloured noise with few Jacobians", () => {
    const u = createNoise(5000, 1, 3);
    const response = filterSignal([0, 0.05, 0.03], [1, -3.1, 4.2, -2.969, 0.9215], u.data);
    // About one noise record in ten fails the whiteness test by chance, and then all starts are tried.
    const noise = filterSignal([0.3], [1, -0.9], createNoise(5000, 1, 5).data);
    const data = createIdentificationData(Matrix.wrapColumn(response.map((value, k) => value + noise[k])), u);
    const spy = vi.spyOn(PredictionErrorCriterion.prototype, "factorJacobian");
    const estimate = estimateContinuousModel(data, createRationalForm(4, 3), 0, { startsAtRest: true });
    const jacobianCount = spy.mock.calls.length;
    spy.mockRestore();
    expect(estimate.noiseVariance[0]).toBeCloseTo(noise.reduce((sum, value) => sum + value ** 2, 0) / 5000, 2);
    expect(jacobianCount).toBeLessThanOrEqual(7);
  });
});
