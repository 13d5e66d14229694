// PI, PD and PID tuning for a phase margin: selects and verifies one of the candidates.
import { getBoundaryDistance } from "../../analysis/boundary";
import { computeDcGain } from "../../analysis/dc-gain";
import { findHiddenModes } from "../../analysis/modes";
import { SsmError, tryCompute } from "../../base/errors";
import { emitWarning, suppressWarnings } from "../../base/execution-context";
import { formatList, formatMode, formatNumber } from "../../base/format";
import { lazy, memoize } from "../../base/memo";
import { alignWithFrequencyData } from "../../frequency/data-alignment";
import {
  createUnstablePoleError,
  findUnstablePoleEvidence,
  getBodeSamples,
  isDataLoopStable,
} from "../../frequency/data-stability";
import { getLinearFrequencyModel, isClosedLoopStable } from "../../frequency/linear-model";
import { computeMargins, type Margins } from "../../frequency/margins";
import { computeFrequencyResponse } from "../../frequency/response";
import { multiply } from "../../systems/arithmetic";
import type { FrequencyData } from "../../systems/frequency-data";
import { hasDelay, isFrequencyData, type LinearSystem } from "../../systems/linear-system";
import type { PidGains } from "../../systems/pid";
import { formatChannels, isSiso } from "../../systems/signals";
import type { TransferFunction } from "../../systems/transfer-function";
import { createPidCandidates, tryComputePoles, type PidCandidate, type TuningRequest } from "./pid-candidates";

export interface PidTuning {
  readonly controller: TransferFunction;
  readonly gains: PidGains;
  readonly bandwidth: number;
  /** Of the complete loop, which may cross 1 at other frequencies too. */
  readonly margins: Margins;
}

/** After this many unstable loops of one winding, the others of that winding are not tried. */
const MAX_FAILURES_PER_WINDING = 4;

/**
 * Tunes a controller with a stable closed loop. Warns if the phase margin is below `request.phaseMargin`. Frequency data
 * are taken to come from a plant with no unstable pole, and the crossover lies within their range.
 *
 * @throws SsmError if G is not SISO, its DC gain is 0, or no candidate stabilises it.
 */
export function tunePid(G: LinearSystem, request: TuningRequest): PidTuning {
  checkTunable(G, request);
  const { type, bandwidth, phaseMargin } = request;
  const all = suppressWarnings(() => createPidCandidates(G, request));
  const getStableMargins = isFrequencyData(G) ? createDataVerifier(G) : createVerifier(G);
  const meetsMargin = (candidate: PidCandidate): boolean =>
    Math.abs(getStableMargins(candidate)?.pm ?? 0) >= phaseMargin - 0.01;
  const isGood = (peak: number) => (candidate: PidCandidate) =>
    candidate.shortfall === 0 && candidate.estimateLoop().sensitivity <= peak && meetsMargin(candidate);

  // The point on the unit circle alone gives a peak of 1/(2·sin(margin/2)).
  const maxSensitivity = Math.max(1.6, 1.2 / (2 * Math.sin((phaseMargin * Math.PI) / 360)));
  const byRobustness = lazy(() =>
    all
      .filter(({ estimateLoop }) => estimateLoop().sensitivity < Infinity)
      .sort((a, b) => a.estimateLoop().sensitivity - b.estimateLoop().sensitivity),
  );
  const best =
    all.find(isGood(maxSensitivity)) ??
    byRobustness().find(isGood(2 * maxSensitivity)) ??
    byRobustness().find(getStableMargins);
  const reached = best && getStableMargins(best);
  if (!best || !reached) throw createNoStableLoopError(G, request);

  if (!meetsMargin(best)) {
    const hint = type === "pi" ? '; try type="pid"' : bandwidth ? "; try another bandwidth" : "";
    const result = `${formatNumber(Math.abs(reached.pm), 3)}° at ${formatNumber(reached.wPm)} rad/s`;
    const suggestedFixes = type === "pi" ? [{ title: "Add a derivative term", options: { type: '"pid"' } }] : undefined;
    emitWarning(
      "not-converged",
      `the loop is stable, but its phase margin is ${result}, not ${phaseMargin}°${hint}`,
      suggestedFixes,
    );
  }
  return { controller: best.controller, gains: best.gains, bandwidth: best.w, margins: reached };
}

/** Gives a candidate's exact margins, or `undefined` when its loop is not stable. */
function createVerifier(G: LinearSystem): (candidate: PidCandidate) => Margins | undefined {
  const marginCache = new Map<PidCandidate, Margins | undefined>();
  const failures = new Map<number, number>();
  return (candidate) => {
    const { winding } = candidate.estimateLoop();
    const failed = failures.get(winding) ?? 0;
    if (!marginCache.has(candidate) && failed < MAX_FAILURES_PER_WINDING) {
      const L = multiply(G, candidate.controller);
      marginCache.set(
        candidate,
        isClosedLoopStable(L) ? suppressWarnings(() => computeMargins(getLinearFrequencyModel(L))) : undefined,
      );
      if (!marginCache.get(candidate)) failures.set(winding, failed + 1);
    }
    return marginCache.get(candidate);
  };
}

/** As `createVerifier`, by the Nyquist criterion on the samples. */
function createDataVerifier(G: FrequencyData): (candidate: PidCandidate) => Margins | undefined {
  const samples = getBodeSamples(G);
  return memoize(({ controller }: PidCandidate) => {
    const controllerValues = computeFrequencyResponse(controller, samples.w).map((value) => value.get(0, 0));
    if (!isDataLoopStable(samples, controllerValues)) return undefined;
    const [plant, sampledController] = alignWithFrequencyData([G, controller]);
    return suppressWarnings(() => computeMargins(getLinearFrequencyModel(multiply(plant, sampledController))));
  });
}

/** The data must span this ratio of frequencies to show a low-frequency asymptote and a crossover. */
const MIN_DATA_FREQUENCY_RATIO = 10;

function checkTunableData(G: FrequencyData, bandwidth: number | undefined): void {
  const samples = getBodeSamples(G);
  const [low = 0, high = 0] = [samples.w.at(0), samples.w.at(-1)];
  const coverage = `the data cover ${formatNumber(low)} to ${formatNumber(high)} rad/s`;
  if (!(high / low >= MIN_DATA_FREQUENCY_RATIO))
    throw new SsmError("argument", `${coverage}, but tuning needs a nonzero response over at least a decade`, "G");
  if (bandwidth && !(bandwidth > low && bandwidth < high))
    throw new SsmError("argument", `${coverage}, which excludes bandwidth = ${formatNumber(bandwidth)}`, "bandwidth");
  const leadFrequency = findUnstablePoleEvidence(samples);
  if (leadFrequency !== undefined) throw createUnstablePoleError(leadFrequency, "G");
  if (samples.asymptoticPhase > 0) {
    const problem = `the gain rises from ${formatNumber(low)} rad/s, as if the DC gain were 0, which cancels the integrator`;
    throw new SsmError("numeric", `${problem}; measure at lower frequencies, or fit a model to the data`);
  }
}

function checkTunable(G: LinearSystem, { type, bandwidth }: TuningRequest): void {
  if (!isSiso(G)) {
    const hint = "pick one channel, as in G(1, 1)";
    throw new SsmError("shape", `a PID controls one loop, but this plant has ${formatChannels(G)}; ${hint}`, "G");
  }
  if (bandwidth && bandwidth * G.dt >= Math.PI) {
    const nyquist = `the Nyquist frequency, ${formatNumber(Math.PI / G.dt)} rad/s`;
    throw new SsmError(
      "argument",
      `the bandwidth must be below ${nyquist}, but it is ${formatNumber(bandwidth)}`,
      "bandwidth",
    );
  }
  if (isFrequencyData(G)) checkTunableData(G, bandwidth);
  else if (type !== "pd" && computeDcGain(G).data[0] === 0) {
    throw new SsmError(
      "numeric",
      "the plant's DC gain is 0, which cancels the integrator: no PI or PID loop is stable",
    );
  }
}

function createNoStableLoopError(G: LinearSystem, { type, bandwidth }: TuningRequest): SsmError {
  const hidden = tryCompute(() => findHiddenModes(G));
  const hiddenMode = hidden instanceof SsmError ? undefined : hidden.find(({ stability }) => stability !== "stable");
  if (hiddenMode) {
    return new SsmError(
      "numeric",
      `no controller makes the loop stable: the mode at ${formatMode(hiddenMode.pole)} is hidden from it`,
    );
  }
  const [worst] = (tryComputePoles(G) ?? []).toSorted(
    (a, b) => getBoundaryDistance(b, G.dt) - getBoundaryDistance(a, G.dt),
  );
  const cause =
    worst && getBoundaryDistance(worst, G.dt) > 0
      ? `the unstable pole at ${formatMode(worst)} needs a crossover above it with phase to spare${hasDelay(G) ? ", which the delay uses up" : ""}`
      : "the plant lags more than the controller can lead";
  const steps = [
    ...(bandwidth ? ["another bandwidth"] : []),
    ...(type === "pi" ? ['type="pid"'] : []),
    isFrequencyData(G) ? "data over a wider range of frequencies" : "state feedback (lqr)",
  ];
  const where = bandwidth ? ` with a crossover at ${formatNumber(bandwidth)} rad/s` : "";
  return new SsmError(
    "numeric",
    `found no stable ${type.toUpperCase()} loop${where}: ${cause}; try ${formatList(steps, "or")}`,
  );
}
