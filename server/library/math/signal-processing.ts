// Transforms and digital filters on sampled signals.
import { divideEntries, transpose } from "../../core/algebra/arithmetic";
import {
  applyFilter,
  applyZeroPhaseFilter,
  computeCrossCorrelation,
  createDigitalFilter,
  unwrapPhase,
} from "../../core/algebra/digital-filter";
import { computeFft } from "../../core/algebra/fft";
import { reshape } from "../../core/algebra/indexing";
import {
  isEmpty,
  isVector,
  mapRealAndImaginary,
  toComplex,
  toFull,
  toRealIfPossible,
  type Dense,
  type Numeric,
} from "../../core/algebra/numeric";
import { norm } from "../../core/algebra/norm";
import { applyAlongDimension, getDefaultDimension, type Dimension } from "../../core/algebra/reductions";
import { SsmError } from "../../core/base/errors";
import { formatNumber, formatSize } from "../../core/base/format";
import { getColumnViews } from "../../core/dense/blocks";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { designButterworth, type FilterBand } from "../../core/design/filter/classical-filters";
import { fromRoots } from "../../core/polynomial/roots";
import {
  define,
  MAIN_VALUE,
  optional,
  required,
  type ArgumentsOf,
  type Declaration,
  type LibraryPart,
} from "../../runtime/declaration";
import { createRecord, withDetails, type Value } from "../../runtime/values";
import {
  denseMatrix,
  either,
  finiteVector,
  nonnegativeInteger,
  createChoiceType,
  positiveInteger,
  positiveNumber,
  realMatrix,
  refine,
} from "../parameters";
import { dim, emptyMatrix } from "./parameters";
import * as poly from "../../core/polynomial/polynomial";

const x = required(denseMatrix, "A vector, or a matrix with one signal in each column.");

function defineFourierTransform(name: string, summary: string, isInverse: boolean): Declaration {
  return define({
    name,
    summary,
    parameters: {
      x,
      n: optional(either(nonnegativeInteger, emptyMatrix), "The length; x is truncated or padded with zeros."),
      dim,
    },
    example: `${name}([1, 2, 3, 4])`,
    run: ({ x, n, dim }) =>
      applyAlongDimension(x, dim ?? (x.rows * x.cols === 1 ? 1 : getDefaultDimension(x)), (columns) =>
        computeFft(toFull(columns), { length: typeof n === "number" ? n : columns.rows, isInverse }),
      ),
  });
}

const coefficients = {
  b: required(finiteVector, "The numerator: the coefficients of 1, z⁻¹, z⁻² and so on."),
  a: required(finiteVector, "The denominator, likewise."),
};

/** A copy of `signals` in which `process` has overwritten each column, or each row if `dimension` is 2. */
function processSignals(
  signals: Dense,
  dimension: Dimension | undefined,
  process: (signal: Float64Array) => void,
): Numeric {
  return applyAlongDimension(signals, dimension ?? getDefaultDimension(signals), (columns) =>
    mapRealAndImaginary(toFull(columns), (part) => {
      const result = part.copy();
      getColumnViews(result).forEach((signal) => process(signal));
      return result;
    }),
  );
}

const filter = define({
  name: "filter",
  summary: "The output y of the difference equation a(1)·y(n) + a(2)·y(n−1) + … = b(1)·x(n) + b(2)·x(n−1) + ….",
  parameters: {
    ...coefficients,
    x,
    zi: optional(denseMatrix, "The initial state of the transposed direct form II: one column, or one per signal."),
    dim,
  },
  details: { state: "The final state, to continue with as `zi`." },
  outputs: { y: MAIN_VALUE, zf: "state" },
  example: "filter(1, [1, -0.5], [1, 0, 0])",
  run: ({ b, a, x, zi, dim = getDefaultDimension(x) }) => {
    const digitalFilter = createDigitalFilter(b, a);
    const order = digitalFilter.b.length - 1;
    const signals = toComplex(toFull(dim === 1 ? x : transpose(x, false))).copy();
    const initial = zi && !isEmpty(zi) ? toComplex(zi) : ComplexMatrix.zeros(order, 1);
    const isShared = isVector(initial) && initial.re.data.length === order;
    if (!isShared && (initial.rows !== order || initial.cols !== signals.cols))
      throw new SsmError(
        "shape",
        `zi must be ${order}×1 or ${order}×${signals.cols}, but it is ${formatSize(initial)}`,
        "zi",
      );
    const state = ComplexMatrix.zeros(order, signals.cols);
    for (const part of x.kind === "complex" || zi?.kind === "complex" ? (["re", "im"] as const) : (["re"] as const)) {
      for (let col = 0; col < signals.cols; col++) {
        state[part].getColumnView(col).set(isShared ? initial[part].data : initial[part].getColumnView(col));
        applyFilter(digitalFilter, signals[part].getColumnView(col), state[part].getColumnView(col));
      }
    }
    return withDetails(dim === 1 ? signals : transpose(signals, false), { state });
  },
});

const band = createChoiceType<FilterBand>({
  low: "Low-pass; the default with one cutoff.",
  high: "High-pass.",
  bandpass: "Band-pass; the default with two cutoffs.",
  stop: "Band-stop.",
});
const domain = createChoiceType({ s: "An analog filter.", z: "A digital filter." });

const butter = define({
  name: "butter",
  summary:
    "A Butterworth filter. Two targets take its coefficients, and three its factors, which stay accurate at high orders.",
  parameters: {
    n: required(positiveInteger, "The order. With two cutoffs the filter has twice that order."),
    cutoff: required(
      finiteVector,
      "The −3 dB frequency, or two: fractions of the Nyquist frequency, or rad/s if analog.",
    ),
    type: optional(
      either(band, domain),
      `The band: "low", "high", "bandpass" or "stop". It may be left out before "s".`,
    ),
    domain: optional(domain, "Analog or digital.", "z"),
  },
  details: {
    b: "The numerator.",
    a: "The denominator.",
    z: "The zeros.",
    p: "The poles.",
    k: "The gain in front of the factors.",
  },
  outputs: {
    b: ({ outputCount, getDetail }) => getDetail(outputCount === 3 ? "z" : "b"),
    a: ({ outputCount, getDetail }) => getDetail(outputCount === 3 ? "p" : "a"),
    k: "k",
  },
  example: "[b, a] = butter(4, 0.2)\nfilter(b, a, ones(1, 20))",
  run: ({ n, cutoff, type, domain }) => {
    const isAnalog = type === "s" || domain === "s";
    const selected =
      type === undefined || type === "s" || type === "z" ? (cutoff.length === 2 ? "bandpass" : "low") : type;
    const count = selected === "low" || selected === "high" ? 1 : 2;
    if (cutoff.length !== count || cutoff.some((w, k) => w <= (cutoff[k - 1] ?? 0) || (!isAnalog && w >= 1))) {
      const expected = `${count === 1 ? "one frequency" : "two ascending frequencies"} ${isAnalog ? "above 0" : "between 0 and 1"}`;
      throw new SsmError(
        "argument",
        `type "${selected}" needs cutoff to be ${expected}, but it is [${cutoff.map((w) => formatNumber(w)).join(", ")}]`,
        "cutoff",
      );
    }
    const { zeros, poles, gain } = designButterworth(n, cutoff, selected, isAnalog);
    return createRecord({
      b: () => Matrix.row(poly.pad(poly.scale(fromRoots(zeros), gain), poles.length + 1)),
      a: () => Matrix.row(fromRoots(poles)),
      z: ComplexMatrix.column(zeros),
      p: ComplexMatrix.column(poles),
      k: gain,
    });
  },
});

const signalVector = refine(denseMatrix, "a nonempty vector", (A) => isVector(A) && !isEmpty(A));
const scaling = createChoiceType({
  none: "The sums as they are.",
  biased: "Divided by the number of samples.",
  unbiased: "Divided by the number of terms in each sum.",
  normalized: "Divided by the norms of the signals, so that an autocorrelation is 1 at lag 0.",
  coeff: 'The same as "normalized".',
});

const correlationOptions = {
  max_lag: optional(
    either(nonnegativeInteger, scaling),
    "The largest lag; one less than the length by default. It may be left out before `scale`.",
  ),
  scale: optional(scaling, "How the sums are scaled.", "none"),
};

function correlate({
  x,
  y = x,
  max_lag,
  scale,
}: ArgumentsOf<typeof correlationOptions> & { x: Dense; y?: Dense }): Value {
  const [first, second] = [x, y].map((signal) => toFull(reshape(signal, signal.rows * signal.cols, 1)));
  const sampleCount = Math.max(first.rows, second.rows);
  const [maxLag, selected] =
    typeof max_lag === "string" ? [sampleCount - 1, max_lag] : [max_lag ?? sampleCount - 1, scale];
  const lags = Matrix.build(1, 2 * maxLag + 1, (_, k) => k - maxLag);
  const commonDivisor = { none: 1, biased: sampleCount }[selected as string] ?? norm(first, 2) * norm(second, 2);
  const divisors = lags.map((lag) =>
    selected === "unbiased" ? Math.max(1, sampleCount - Math.abs(lag)) : commonDivisor,
  );
  const sums = toRealIfPossible(computeCrossCorrelation(first, second, maxLag));
  const result = divideEntries(reshape(sums, 1, lags.cols), divisors);
  return withDetails(x.rows === 1 ? result : transpose(result, false), { lags });
}

const correlationResults = {
  details: { lags: "The lags, as a row." },
  outputs: { r: MAIN_VALUE, lags: "lags" },
} as const;

export const signalProcessing: LibraryPart = {
  group: "Signal processing",
  functions: [
    defineFourierTransform("fft", "The discrete Fourier transform, of any length.", false),
    defineFourierTransform("ifft", "The inverse discrete Fourier transform; real if x is conjugate symmetric.", true),
    filter,
    define({
      name: "filtfilt",
      summary: "Filters forward and then backward, which squares the gain and cancels the phase.",
      parameters: { ...coefficients, x },
      example: "filtfilt([1, 1]/2, 1, [0, 0, 4, 0, 0])",
      run: ({ b, a, x }) => {
        const digitalFilter = createDigitalFilter(b, a);
        return processSignals(x, undefined, (signal) => applyZeroPhaseFilter(digitalFilter, signal));
      },
    }),
    butter,
    define({
      name: "xcorr",
      summary: "The autocorrelation of a signal, from the most negative lag to the most positive.",
      parameters: { x: required(signalVector, "The signal."), ...correlationOptions },
      ...correlationResults,
      example: "xcorr([1, 2, 3])",
      run: correlate,
    }),
    define({
      name: "xcorr",
      summary: "The cross-correlation Σ x(n + lag)·conj(y(n)). The shorter signal is padded with zeros.",
      parameters: {
        x: required(signalVector, "The first signal."),
        y: required(signalVector, "The second."),
        ...correlationOptions,
      },
      ...correlationResults,
      example: "[r, lags] = xcorr([0, 1, 2], [1, 2, 0])",
      run: correlate,
    }),
    define({
      name: "unwrap",
      summary: "Adds multiples of 2π to phases in radians, so that they do not jump.",
      parameters: {
        x: required(realMatrix, x.summary),
        tol: optional(either(positiveNumber, emptyMatrix), "Steps below this are kept; π by default."),
        dim,
      },
      example: "unwrap([0, 3, -3])",
      run: ({ x, tol, dim }) =>
        processSignals(x, dim, (phase) => unwrapPhase(phase, typeof tol === "number" ? tol : undefined)),
    }),
  ],
};
