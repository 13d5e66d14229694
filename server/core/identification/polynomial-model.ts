// The model A·y = Σ (Bⱼ/Fⱼ)·uⱼ + (C/D)·e: its parameter vector, transfer functions and predictor.
import { isFiniteMatrix } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { TransferFunction } from "../systems/transfer-function";
import { range } from "../systems/wiring";
import { computeChannelScales, type Experiment, type IdentificationData } from "./data";
import { createInnovationPredictor, DECAY_TOLERANCE, type InnovationModel } from "./innovation-model";
import { addMultiple, type ModelStructure, type Predictor } from "./prediction-error";
import { computeRootRadius, divideInPlace, filterSignal, type ArxOrders } from "./regression";

export interface PolynomialOrders extends ArxOrders {
  readonly nc: number;
  readonly nd: number;
  readonly nf: readonly number[];
}

type Coefficients = readonly number[];

/** In rising powers of 1/z. `b` and `f` have a polynomial per input, and each `b` starts with its nk zeros. */
export interface Polynomials {
  readonly a: Coefficients;
  readonly b: readonly Coefficients[];
  readonly c: Coefficients;
  readonly d: Coefficients;
  readonly f: readonly Coefficients[];
}

/** The parameter vector holds the free coefficients in the order a, b, c, d, f. */
export function toPolynomials({ na, nb, nc, nd, nf, nk }: PolynomialOrders, parameters: Float64Array): Polynomials {
  let offset = 0;
  const take = (count: number): number[] => Array.from(parameters.subarray(offset, (offset += count)));
  return {
    a: [1, ...take(na)],
    b: nb.map((count, j) => [...range(0, count > 0 ? nk[j] : 1).fill(0), ...take(count)]),
    c: [1, ...take(nc)],
    d: [1, ...take(nd)],
    f: nf.map((count) => [1, ...take(count)]),
  };
}

/** "a1", "b3" and so on, by power of 1/z; with several inputs, "b3_2" belongs to input 2. */
export function getCoefficientNames({ na, nb, nc, nd, nf, nk }: PolynomialOrders): string[] {
  const createNames = (letter: string, first: number, count: number, input?: number): string[] =>
    range(first, first + count).map(
      (power) => `${letter}${power}${input !== undefined && nb.length > 1 ? `_${input + 1}` : ""}`,
    );
  return [
    ...createNames("a", 1, na),
    ...nb.flatMap((count, j) => createNames("b", nk[j], count, j)),
    ...createNames("c", 1, nc),
    ...createNames("d", 1, nd),
    ...nf.flatMap((count, j) => createNames("f", 1, count, j)),
  ];
}

export const padCoefficients = (polynomial: Coefficients, length: number): number[] =>
  range(0, length).map((k) => polynomial[k] ?? 0);

/** The product, with its leading zeros. */
const convolve = (...factors: Coefficients[]): Coefficients =>
  factors.reduce((p, q) =>
    Array.from(filterSignal(p, [1], Float64Array.from(padCoefficients(q, p.length + q.length - 1)))),
  );

/** With equal lengths, rising powers of 1/z are falling powers of z. */
function toRatio(num: Coefficients, den: Coefficients): { num: number[]; den: number[] } {
  const length = Math.max(num.length, den.length);
  return { num: padCoefficients(num, length), den: padCoefficients(den, length) };
}

export const toPlantModel = ({ a, b, f }: Polynomials, { dt, names }: IdentificationData): TransferFunction =>
  new TransferFunction([b.map((num, j) => toRatio(num, convolve(a, f[j])))], dt, names);

export const toNoiseModel = ({ a, c, d }: Polynomials, dt: number): TransferFunction =>
  new TransferFunction([[toRatio(c, convolve(a, d))]], dt);

/** The observer canonical form over the common denominator. Its predictor has the poles of C and F, and none of A. */
export function toInnovationModel({ nk }: PolynomialOrders, { a, b, c, d, f }: Polynomials): InnovationModel {
  const inputDelays = nk.map((delay) => Math.max(0, delay - 1));
  const nums = b.map((num, j) => convolve(num, d, ...f.filter((_, other) => other !== j)).slice(inputDelays[j]));
  const polynomials = [convolve(a, d, ...f), convolve(c, ...f), ...nums];
  const n = Math.max(...polynomials.map(({ length }) => length)) - 1;
  const [den, noiseNum, ...inputNums] = polynomials.map((polynomial) => padCoefficients(polynomial, n + 1));
  return {
    A: Matrix.build(n, n, (i, j) => (j === 0 ? -den[i + 1] : Number(j === i + 1))),
    B: Matrix.build(n, b.length, (i, j) => inputNums[j][i + 1] - den[i + 1] * inputNums[j][0]),
    C: Matrix.identity(1, n),
    D: Matrix.row(inputNums.map((num) => num[0])),
    K: Matrix.build(n, 1, (i) => noiseNum[i + 1] - den[i + 1]),
    inputDelays,
    settledRow: Math.max(...inputDelays),
  };
}

/** The first row from which the unknown past acts on the errors only through the modes of C and F. */
export const getSettledRow = ({ na, nb, nc, nd, nf, nk }: PolynomialOrders): number =>
  Math.max(
    0,
    nd - nc + Math.max(na, ...nb.map((count, j) => count + nk[j] - 1 - nf[j])),
    ...nk.map((delay) => delay - 1),
  );

/** The response of num/den to a pulse at `row`, until it has decayed or the record ends. */
function computePulseResponse(num: Coefficients, den: Coefficients, row: number, rowCount: number): Float64Array {
  let response = new Float64Array(Math.min(rowCount, row + num.length + den.length + 64));
  num.forEach((coefficient, lag) => (response[row + lag] = coefficient));
  divideInPlace(response, den);
  while (response.length < rowCount && maxAbs(response.subarray(-den.length)) > DECAY_TOLERANCE) {
    const previous = response;
    response = new Float64Array(Math.min(rowCount, Math.ceil(1.5 * previous.length)));
    response.set(previous);
    divideInPlace(response, den, previous.length);
  }
  return response;
}

/** `signal` delayed by each lag from `firstLag` on, as views of `length` rows into one buffer. */
function createLaggedViews(
  signal: Float64Array,
  firstLag: number,
  count: number,
  length = signal.length,
): Float64Array[] {
  const padding = firstLag + count;
  const buffer = new Float64Array(padding + length);
  buffer.set(signal, padding);
  return range(firstLag, padding).map((lag) => buffer.subarray(padding - lag, padding - lag + length));
}

const negate = (polynomial: Coefficients): number[] => polynomial.map((coefficient) => -coefficient);

/** The initial state is a short pulse train into each 1/Fⱼ and into 1/C. Every sensitivity is a lagged filtered signal. */
function createFilterPredictor(orders: PolynomialOrders, { a, b, c, d, f }: Polynomials, firstRow: number): Predictor {
  const { na, nb, nc, nd, nf, nk } = orders;
  const plantPulseRow = Math.max(0, firstRow - Math.max(0, nd - nc));
  /** The response wⱼ to each input, and the disturbance A·y − Σ wⱼ. */
  const decompose = (
    { y, u }: Experiment,
    x0?: Float64Array,
  ): { responses: Float64Array[]; disturbance: Float64Array } => {
    const disturbance = na > 0 ? filterSignal(a, [1], y.data) : y.data.slice();
    let offset = nc;
    const responses = b.map((num, j) => {
      const response = filterSignal(num, [1], u.getColumnView(j));
      x0?.subarray(offset, (offset += nf[j])).forEach((pulse, k) => (response[plantPulseRow + k] += pulse));
      divideInPlace(response, f[j]);
      addMultiple(disturbance, -1, response);
      return response;
    });
    return { responses, disturbance };
  };
  return {
    stateCount: nf.reduce((sum, count) => sum + count, nc),
    computeErrors(experiment, x0) {
      const { disturbance } = decompose(experiment, x0);
      const errors = nd > 0 ? filterSignal(d, [1], disturbance) : disturbance;
      x0?.subarray(0, nc).forEach((pulse, k) => (errors[firstRow + k] += pulse));
      divideInPlace(errors, c);
      return [errors];
    },
    computeFreeResponses({ y }) {
      const pulses = [
        computePulseResponse([1], c, firstRow, y.rows),
        ...f.map((den) => computePulseResponse(negate(d), convolve(c, den), plantPulseRow, y.rows)),
      ];
      const length = Math.max(...pulses.map((pulse) => pulse.length));
      return [[nc, ...nf].flatMap((count, k) => createLaggedViews(pulses[k], 0, count, length))];
    },
    computeSensitivities(experiment, x0, [errors]) {
      const { responses, disturbance } = decompose(experiment, x0);
      const createColumns = (
        num: Coefficients,
        den: Coefficients,
        signal: Float64Array,
        count: number,
        firstLag = 1,
      ): Float64Array[] => (count > 0 ? createLaggedViews(filterSignal(num, den, signal), firstLag, count) : []);
      return [
        [
          ...createColumns(d, c, experiment.y.data, na),
          ...f.flatMap((den, j) =>
            createColumns(negate(d), convolve(c, den), experiment.u.getColumnView(j), nb[j], nk[j]),
          ),
          ...createColumns([-1], c, errors, nc),
          ...createColumns([1], c, disturbance, nd),
          ...f.flatMap((den, j) => createColumns(d, convolve(c, den), responses[j], nf[j])),
        ],
      ];
    },
  };
}

export function createPolynomialStructure(
  data: IdentificationData,
  orders: PolynomialOrders,
  firstRow: number,
): ModelStructure {
  const { na, nb, nc, nd } = orders;
  // A filter cannot pass over a missing output that it needs, but the state-space predictor can.
  const needsStateSpace = na + nc + nd > 0 && !data.experiments.every(({ y }) => isFiniteMatrix(y));
  const [[outputScale], inputScales] = [computeChannelScales(data, "y"), computeChannelScales(data, "u")];
  const gains = nb.flatMap((count, j) => range(0, count).fill(outputScale / inputScales[j]));
  return {
    getScales: (parameters) => parameters.map((_, k) => gains[k - na] ?? 1),
    createPredictor(parameters) {
      const polynomials = toPolynomials(orders, parameters);
      return {
        ...(needsStateSpace
          ? createInnovationPredictor(toInnovationModel(orders, polynomials), { firstRow })
          : createFilterPredictor(orders, polynomials, firstRow)),
        computeSpectralRadius: () => Math.max(...[polynomials.c, ...polynomials.f].map(computeRootRadius)),
      };
    },
  };
}
