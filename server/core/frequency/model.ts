// The interface over which sweeps, curves, crossings, margins, bandwidth and peaks are computed.
import type { Complex } from "../base/complex";
import type { ComplexMatrix, Matrix } from "../dense/matrix";
import type { Signals } from "../systems/signals";
import type { FrequencyFeatures } from "./break-frequencies";
import type { Band, Sweep } from "./sweep";

/** The frequency response of a system of any representation. Frequencies are in rad/s. */
export interface FrequencyModel extends Signals {
  /** The samples of measured data. Such a model has no value outside their range, no features and no limits. */
  readonly data?: Sweep;
  /** A gain below this may be rounding error alone. It is 0 if the response has a small relative error everywhere. */
  readonly minResolvedGain: number;
  hasDelay(): boolean;
  /** The transfer matrix at each point of the s-plane (or z-plane). An entry that has a pole there is Inf. */
  evaluate(points: readonly Complex[]): ComplexMatrix[];
  /** The transfer matrix at each frequency. */
  computeResponse(w: readonly number[]): ComplexMatrix[];
  /** As `computeResponse`, but it may interpolate: for frequencies that a sweep selected. */
  computeSweepResponse(w: readonly number[]): ComplexMatrix[];
  /** For a model whose evaluations are expensive, the gain below which its interpolant is rounding noise. */
  getInterpolantFloor(): number | undefined;
  /** A cheaper model with the same response, or this model. */
  getSurrogate(): FrequencyModel;
  getFeatures(): FrequencyFeatures;
  /** A band outside which the response follows its asymptotes. */
  getSearchBand(): Band;
  /** Frequencies outside the search band that bracket the gain crossings of the asymptotes. */
  getAsymptoteFrequencies(): number[];
  /** The default band of a plot: full decades that contain the corner frequencies and `including`. */
  getPlotBand(including: readonly number[]): Band;
  getDcGain(): Matrix;
  /** The limit of a continuous SISO response as w → ∞, infinite if it is improper. With a delay, it is −|limit|. */
  getHighFrequencyLimit(): number;
  /** Whether the loop is stable under negative unit feedback. */
  isClosedLoopStable(): boolean;
}
