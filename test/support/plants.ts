// Random stable plants of one channel, as coefficients.
import * as poly from "../../server/core/polynomial/polynomial";
import { TransferFunction } from "../../server/core/systems/transfer-function";

/** Monic, with real roots and damped pairs of speeds from 0.3 to 3. */
export function createStablePolynomial(random, degree) {
  let p = [1];
  while (p.length <= degree) {
    const speed = 0.3 * 10 ** random.uniform();
    const isPair = p.length < degree && random.uniform() < 0.5;
    p = poly.multiply(p, isPair ? [1, speed * (0.4 + 1.4 * random.uniform()), speed ** 2] : [1, speed]);
  }
  return p;
}

/** Minimum phase, with a DC gain from 0.5 to 2. */
export function createStablePlant(random, order, zeros = random.integerBelow(order)) {
  const [num, den] = [zeros, order].map((degree) => createStablePolynomial(random, degree));
  return TransferFunction.of(poly.scale(num, ((0.5 + 1.5 * random.uniform()) * den.at(-1)) / num.at(-1)), den);
}

/** The same plant as source text. */
export const toPlantSource = ({ entries: [[{ num, den }]] }) => `tf([${num}], [${den}])`;
