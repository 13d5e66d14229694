// Measured responses are connected frequency by frequency.
import * as algebra from "../../algebra/arithmetic";
import { blockDiagonal } from "../../algebra/indexing";
import { toComplex, toFull } from "../../algebra/numeric";
import { SsmError, tryCompute } from "../../base/errors";
import { formatNumber } from "../../base/format";
import { solveComplex } from "../../dense/complex-lu";
import { isZeroMatrix, subtractComplex } from "../../dense/entrywise";
import { ComplexMatrix, Matrix } from "../../dense/matrix";
import { multiplyComplex } from "../../dense/product";
import { FrequencyData, getOrigin, withOrigin, type DataConnection } from "../frequency-data";
import { isFrequencyData } from "../linear-system";
import { createAlgebraicLoopError } from "../wiring";
import type { Form } from "./common-form";
import * as z from "../../base/complex";

export const DATA_FORM: Form<FrequencyData> = {
  rank: 3,
  from(system) {
    if (isFrequencyData(system)) return system;
    throw new SsmError("argument", "a model joins frd data only at its frequencies; use frd(G, data.w)");
  },
  gain: (K, like) => combinePointwise([], { combine: () => new ComplexMatrix(K) }, like),
  relabel: (data, dt, names) => withOrigin(new FrequencyData(data.response, data.w, dt, names), { sampled: data }),
  transpose: (data) => combinePointwise([data], { combine: ([G]) => toComplex(toFull(algebra.transpose(G, false))) }),
  product: (left, right) => combinePointwise([left, right], { combine: ([G, H]) => multiplyResponses(G, H) }),
  inverse(data) {
    const identity = new ComplexMatrix(Matrix.identity(data.outputs));
    const origin = getOrigin(data);
    // The inverse of a sum, as in 1/(1 + L), closes a loop.
    const isLoop = "parts" in origin && origin.isSum;
    return combinePointwise([data], {
      combine: ([G]) => solveComplex(G, identity),
      getLoopGain: isLoop ? ([G]) => subtractComplex(identity, G) : undefined,
    });
  },
  feedback(forward, back, sign) {
    const getLoopGain = ([G, H]: readonly ComplexMatrix[]): z.Complex =>
      z.scale(z.multiply(G.get(0, 0), H.get(0, 0)), sign);
    return combinePointwise([forward, back], {
      combine(values) {
        const difference = z.subtract(z.complex(1), getLoopGain(values));
        if (z.abs(difference) === 0) throw createAlgebraicLoopError();
        return ComplexMatrix.scalar(z.divide(values[0].get(0, 0), difference));
      },
      getLoopGain: (values) => ComplexMatrix.scalar(getLoopGain(values)),
    });
  },
  interconnect(parts, { loop, input, output, through }) {
    const append = (values: readonly ComplexMatrix[]): ComplexMatrix => toComplex(toFull(blockDiagonal(values)));
    return combinePointwise(parts, {
      combine(values) {
        const G = append(values);
        const difference = loop && algebra.subtract(Matrix.identity(G.cols), multiplyComplex(loop, G));
        const u = difference ? solveComplex(toComplex(toFull(difference)), new ComplexMatrix(input)) : input;
        const response = multiplyComplex(output, multiplyComplex(G, u));
        return through ? toComplex(toFull(algebra.add(response, through))) : response;
      },
      getLoopGain: loop && !isZeroMatrix(loop) ? (values) => multiplyComplex(loop, append(values)) : undefined,
      isSum: parts.length > 1 && parts.every(({ inputs, outputs }) => inputs === input.cols && outputs === output.rows),
    });
  },
};

const multiplyResponses = (G: ComplexMatrix, H: ComplexMatrix): ComplexMatrix =>
  G.rows * G.cols * H.cols === 1 ? ComplexMatrix.scalar(z.multiply(G.get(0, 0), H.get(0, 0))) : multiplyComplex(G, H);

function combinePointwise(
  parts: readonly FrequencyData[],
  connection: Omit<DataConnection, "parts">,
  { w, dt } = parts[0],
): FrequencyData {
  for (const other of parts) {
    if (other.w.length === w.length && other.w.every((value, k) => Math.abs(value - w[k]) <= 1e-9 * value)) continue;
    throw new SsmError("argument", "the two sets of frd data are at different frequencies; give both the same w");
  }
  const response = w.map((frequency, k) => {
    const value = tryCompute(() => connection.combine(parts.map((part) => part.response[k])));
    if (!(value instanceof SsmError)) return value;
    throw new SsmError(
      "numeric",
      `the result is infinite at ${formatNumber(frequency)} rad/s, where this divides by zero`,
    );
  });
  return withOrigin(new FrequencyData(response, w, dt), { ...connection, parts });
}
