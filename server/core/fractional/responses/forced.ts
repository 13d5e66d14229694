// The response to an input that is linear between its samples. It is a step and a ramp at each change of slope; summed
// by parts, each rise of the input is weighted by the mean of the step response over its interval, and nothing cancels.
import { createCausalFilter } from "../../algebra/fft";
import { reportProgress, throwIfCancelled } from "../../base/execution-context";
import { Matrix } from "../../dense/matrix";
import { gaussLegendre } from "../../dense/quadrature";
import { createChebyshevNodes, evaluateChebyshev, interpolateChebyshev } from "../../polynomial/chebyshev-series";
import type { SimulationInput } from "../../simulation/input";
import { getTimeSinceDelay } from "../../simulation/responses";
import { findUniformStep } from "../equations/grid";
import type { FractionalSystem } from "../systems/system";
import { getGrowthRate, invertLaplace, multiplyByPowerOfS, type LaplaceTransform } from "./inversion";
import { createFreeSignal, createStepSignal, type LaplaceSignal } from "./signals";
import { getFastestActiveRate } from "./time";

const NODES = createChebyshevNodes(20);
/** A piece is at most an octave, and at most this many radians of a pole that has not died out. */
const [PIECE_RADIANS, LIFETIME] = [8, 30];
/** Over this fraction of a piece, three Gauss points give the mean to full accuracy. */
const SHORT = 0.03;

interface Octave {
  readonly start: number;
  readonly width: number;
  /** A series for each channel, made when first needed. */
  readonly pieces: Map<number, Float64Array[]>;
}

/** An inverse transform for t > 0, interpolated piece by piece, so that many times cost few inversions. */
class Table {
  private readonly octaves = new Map<number, Octave>();

  constructor(private readonly transform: LaplaceTransform) {}

  getOctave(t: number): Octave {
    const exponent = Math.floor(Math.log2(t));
    let octave = this.octaves.get(exponent);
    if (!octave) {
      const start = 2 ** exponent;
      const parts = Math.ceil((start * getFastestActiveRate(this.transform, start, LIFETIME)) / PIECE_RADIANS) || 1;
      this.octaves.set(exponent, (octave = { start, width: start / parts, pieces: new Map() }));
    }
    return octave;
  }

  at(t: number, channel: number): number {
    const { start, width, pieces } = this.getOctave(t);
    const position = (t - start) / width;
    const index = Math.max(0, Math.floor(position));
    let piece = pieces.get(index);
    if (!piece) {
      throwIfCancelled();
      const values = NODES.map((x) => invertLaplace(this.transform, start + width * (index + (1 + x) / 2)));
      piece = Array.from(values[0], (_, c) => interpolateChebyshev(values.map((all) => all[c])));
      pieces.set(index, piece);
    }
    return evaluateChebyshev(piece[channel], 2 * (position - index) - 1);
  }
}

class TabulatedSignal {
  private readonly values: Table;
  private readonly integral: Table;
  private readonly rule = gaussLegendre(3);

  constructor(readonly signal: LaplaceSignal) {
    this.values = new Table(signal.transform);
    this.integral = new Table(multiplyByPowerOfS(signal.transform, -1));
  }

  at(time: number, channel: number): number {
    const t = getTimeSinceDelay(time, this.signal.delay, 0);
    return t > 0 ? this.values.at(t, channel) : t === 0 ? this.signal.start[channel] : 0;
  }

  mean(from: number, to: number, channel: number): number {
    const a = getTimeSinceDelay(from, this.signal.delay, 0);
    const b = getTimeSinceDelay(to, this.signal.delay, 0);
    if (b <= 0) return 0;
    if (a <= 0 || b - a > SHORT * this.values.getOctave(a).width) {
      return (this.integral.at(b, channel) - (a > 0 ? this.integral.at(a, channel) : 0)) / (to - from);
    }
    let sum = 0;
    for (const { node, weight } of this.rule) sum += weight * this.values.at(a + node * (b - a), channel);
    return sum;
  }
}

/** On even times the sum is a convolution. Growth is divided out first, or its rounding would swamp the early values. */
function sumOnUniformGrid(step: TabulatedSignal, channel: number, increments: Float64Array, h: number): Float64Array {
  const growth = getGrowthRate(step.signal.transform) * h;
  const means = increments.map((_, k) => step.mean(k * h, (k + 1) * h, channel) * Math.exp(-growth * k));
  // Before the input moves, and while the delay lasts, the sum is exactly 0.
  const [still, waiting] = [increments, means].map((values) => values.findIndex((value) => value !== 0));
  const [sums, length] = [new Float64Array(increments.length), increments.length - still - waiting];
  if (still < 0 || waiting < 0 || length <= 0) return sums;
  // From where the response overflows, there is nothing to sum.
  const overflow = means.findIndex((mean) => !Number.isFinite(mean));
  const usable = overflow < 0 ? length : Math.min(length, overflow - waiting);
  const tilted = increments.subarray(still, still + usable).map((increment, k) => increment * Math.exp(-growth * k));
  createCausalFilter(means.subarray(waiting, waiting + usable))(tilted).forEach((sum, k) => {
    sums[still + waiting + k] = sum * Math.exp(growth * (waiting + k));
  });
  return sums.fill(Infinity, still + waiting + usable);
}

function sumOnNonuniformGrid(
  step: TabulatedSignal,
  channel: number,
  increments: Float64Array,
  t: readonly number[],
): Float64Array {
  const moving = [...increments.keys()].filter((j) => increments[j] !== 0);
  return increments.map((_, n) => {
    reportProgress("Simulating on uneven times", (n / increments.length) ** 2);
    let sum = 0;
    for (const j of moving) {
      if (j > n) break;
      sum += increments[j] * step.mean(t[n + 1] - t[j + 1], t[n + 1] - t[j], channel);
    }
    return sum;
  });
}

/** A row for each time. The history starts at the first time. Even times take O(N·log N), and others O(N²). */
export function simulateFractionalForcedResponse(G: FractionalSystem, { t, u, x0 }: SimulationInput): Matrix {
  const y = new Matrix(t.length, G.outputs);
  const [step, h] = [new TabulatedSignal(createStepSignal(G)), findUniformStep(t)];
  for (let channel = 0; channel < G.inputs * G.outputs; channel++) {
    throwIfCancelled();
    const [input, output] = [u.getColumnView(Math.floor(channel / G.outputs)), y.getColumnView(channel % G.outputs)];
    const increments = input.subarray(1).map((value, k) => value - input[k]);
    (h ? sumOnUniformGrid(step, channel, increments, h) : sumOnNonuniformGrid(step, channel, increments, t)).forEach(
      (sum, k) => {
        output[k + 1] += sum;
      },
    );
    if (input[0] !== 0) t.forEach((time, k) => (output[k] += input[0] * step.at(time - t[0], channel)));
  }
  if (!x0?.some(Boolean)) return y;
  const free = new TabulatedSignal(createFreeSignal(G, x0));
  return Matrix.build(y.rows, y.cols, (k, i) => y.get(k, i) + free.at(t[k] - t[0], i));
}
