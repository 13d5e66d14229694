import { SsmError } from "../base/errors";
import { formatCount, formatNumber } from "../base/format";
import { isFiniteMatrix } from "../dense/entrywise";
import type { ComplexMatrix } from "../dense/matrix";
import type { LinearSystem } from "./linear-system";
import { checkNames, checkSampleTime, type SignalNames, type Signals } from "./signals";

/** A system known only by its response at some frequencies. */
export class FrequencyData implements Signals {
  readonly kind = "frd";
  /** In rad/s, ascending. */
  readonly w: readonly number[];
  /** One outputs × inputs matrix per frequency. */
  readonly response: readonly ComplexMatrix[];
  readonly inputs: number;
  readonly outputs: number;
  readonly dt: number;
  readonly names: SignalNames;

  constructor(response: readonly ComplexMatrix[], w: readonly number[], dt = 0, names: SignalNames = {}) {
    if (w.length === 0 || response.length !== w.length) {
      const sizes = `${formatCount(response.length, "value")} for ${formatCount(w.length, "frequency", "frequencies")}`;
      throw new SsmError("shape", `the response needs one value per frequency, but has ${sizes}`, "response");
    }
    const order = w.map((_, k) => k).sort((a, b) => w[a] - w[b]);
    this.w = order.map((k) => w[k]);
    this.response = order.map((k) => response[k]);
    this.w.forEach((frequency, k) => checkUsable(frequency, this.w[k - 1], this.response[k]));
    this.outputs = response[0].rows;
    this.inputs = response[0].cols;
    this.dt = checkSampleTime(dt);
    this.names = checkNames(names, { inputs: this.inputs, outputs: this.outputs });
  }
}

/** How data were computed from other data, frequency by frequency. */
export interface DataConnection {
  readonly parts: readonly FrequencyData[];
  /** The response at one frequency, from those of `parts`. */
  combine(values: readonly ComplexMatrix[]): ComplexMatrix;
  /** If a loop is closed: the matrix M at one frequency for which the zeros of det(I − M) are the loop's poles. */
  getLoopGain?(values: readonly ComplexMatrix[]): ComplexMatrix;
  readonly isSum?: boolean;
}

/** Data hold no poles, so the stability of a loop follows only from what they were computed from. */
export type DataOrigin = DataConnection | { readonly sampled: LinearSystem };

const origins = new WeakMap<FrequencyData, DataOrigin>();

export function withOrigin(data: FrequencyData, origin: DataOrigin): FrequencyData {
  origins.set(data, origin);
  return data;
}

/** The connection or the model behind `data`, or the measured data themselves. */
export function getOrigin(data: FrequencyData): DataConnection | LinearSystem {
  const origin = origins.get(data);
  if (!origin || "parts" in origin) return origin ?? data;
  return origin.sampled.kind === "frd" ? getOrigin(origin.sampled) : origin.sampled;
}

function checkUsable(frequency: number, previous: number | undefined, value: ComplexMatrix): void {
  const displayed = formatNumber(frequency);
  if (!(frequency >= 0 && Number.isFinite(frequency))) {
    throw new SsmError("argument", `frequencies must be finite and not negative, but one is ${displayed}`, "w");
  }
  if (frequency === previous) throw new SsmError("argument", `the frequency ${displayed} is given twice`, "w");
  if (!isFiniteMatrix(value.re) || !isFiniteMatrix(value.im)) {
    throw new SsmError(
      "argument",
      `the response at ${displayed} rad/s is not finite; leave that frequency out`,
      "response",
    );
  }
}
