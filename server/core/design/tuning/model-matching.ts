// The loop equals M when C·G = M/(1 − M). The controller is a Padé approximant of that ideal one, H(s)/s.
import { computeDcGain } from "../../analysis/dc-gain";
import { computeRealMoments, hasZeroDcGain } from "../../analysis/series/moments";
import { divideSeries } from "../../analysis/series/scalar-series";
import { SsmError } from "../../base/errors";
import { formatNumber } from "../../base/format";
import { computePadeApproximant } from "../../polynomial/pade-approximant";
import { multiply } from "../../systems/arithmetic";
import { isStateSpace, type LinearSystem } from "../../systems/linear-system";
import type { PidGains } from "../../systems/pid";
import { TransferFunction } from "../../systems/transfer-function";
import { checkContinuousSisoModel, checkReferenceModel } from "./loop";
import * as z from "../../base/complex";

/** A term this much smaller than those that it is computed from is rounding. */
const ROUNDING_TOLERANCE = 1e-14;

interface IdealSeries {
  /** Of H, lowest power first. */
  readonly terms: number[];
  /** The characteristic frequency of the reference, in rad/s. */
  readonly characteristicFrequency: number;
}

function divideRealSeries(a: readonly number[], b: readonly number[], length: number): number[] {
  const [above, below] = [a, b].map((series) => series.map((term) => z.complex(term)));
  return divideSeries(above, below, length).map(({ re }) => re);
}

function computeReferenceMoments(M: LinearSystem, length: number): number[] {
  checkReferenceModel(M, "M");
  const moments = computeRealMoments(M, Math.max(3, length));
  if (Math.abs(moments[0] - 1) > 1e-9) {
    const gain = formatNumber(moments[0], Math.abs(moments[0] - 1) < 1e-3 ? 11 : 4);
    throw new SsmError("argument", `the reference must have a DC gain of 1, not ${gain}; divide it by dcgain(M)`, "M");
  }
  if (Math.abs(moments[1]) <= 1e-9 * Math.sqrt(Math.abs(moments[2]))) {
    const hint = "choose one that lags, such as 1/(T*s + 1)";
    throw new SsmError("argument", `this reference needs two integrators in the loop; ${hint}`, "M");
  }
  return moments;
}

/** H = s·M/((1 − M)·G). An integrator in G shifts its series by one term. */
function computeIdealSeries(G: LinearSystem, M: LinearSystem, length: number): IdealSeries {
  checkContinuousSisoModel(G, "G");
  const μ = computeReferenceMoments(M, length + 1);
  const characteristicFrequency = 1 / Math.abs(μ[1]);
  const integrates = !Number.isFinite(computeDcGain(G).data[0]);
  const regular = integrates ? multiply(TransferFunction.of([1, 0], [1]), G) : G;
  if (!Number.isFinite(computeDcGain(regular).data[0])) {
    throw new SsmError("argument", "a plant with two integrators cannot match this reference; use pid_optimize", "G");
  }
  const g = computeRealMoments(regular, Math.max(3, length));
  const isRounding = isStateSpace(regular) && hasZeroDcGain(regular, g.slice(0, 3));
  if (
    isRounding ||
    Math.abs(g[0]) <=
      ROUNDING_TOLERANCE *
        Math.max(Math.abs(g[1]) * characteristicFrequency, Math.abs(g[2]) * characteristicFrequency ** 2)
  ) {
    throw new SsmError("argument", "a plant with a zero at 0 cannot follow a step", "G");
  }
  const lag = μ.slice(1).map((term) => -term);
  const v = divideRealSeries(divideRealSeries(μ, lag, length), g, length);
  const cleaned = v.map((term, k) =>
    Math.abs(term) * characteristicFrequency ** k <= ROUNDING_TOLERANCE * Math.abs(v[0]) ? 0 : term,
  );
  return { terms: integrates ? [0, ...cleaned.slice(0, -1)] : cleaned, characteristicFrequency };
}

const createNoMatchError = (): SsmError =>
  new SsmError("numeric", 'no controller of this structure matches; try structure="pid"', "structure");

/** p/q, with s in the unit where no term is larger than the first. */
function computeApproximant(
  { terms, characteristicFrequency }: IdealSeries,
  m: number,
  n: number,
): { num: number[]; den: number[] } {
  const first = terms.findIndex((term) => term !== 0);
  const growth = terms.slice(first + 1).map((term, k) => Math.abs(term / terms[first]) ** (1 / (k + 1)));
  const unit = growth.some(Boolean) ? 1 / Math.max(...growth) : characteristicFrequency;
  const result = first < 0 ? undefined : computePadeApproximant(terms, m, n, unit);
  if (!result) throw createNoMatchError();
  return result;
}

/**
 * Computes the PID gains (PI unless `derivative`) whose closed loop with G matches the first moments of M.
 *
 * @throws SsmError if M is unstable or its DC gain is not 1, or G has a zero or a double pole at 0.
 */
export function matchPid(G: LinearSystem, M: LinearSystem, derivative: boolean): Omit<PidGains, "tf"> {
  const [ki, kp, kd = 0] = computeIdealSeries(G, M, derivative ? 3 : 2).terms;
  return { kp, ki, kd };
}

/** k1·(1 + k2·s)/(s·(1 + k3·s)) */
export function matchCompensator(
  G: LinearSystem,
  M: LinearSystem,
): { controller: TransferFunction; gains: Record<"k1" | "k2" | "k3", number> } {
  const { num, den } = computeApproximant(computeIdealSeries(G, M, 3), 1, 1);
  if (num[1] === 0) throw createNoMatchError();
  return { controller: TransferFunction.of(num, [...den, 0]), gains: { k1: num[1], k2: num[0] / num[1], k3: den[0] } };
}

/** p(s)/(s·q(s)), of degrees m and n. Where p has the factor s too, it is cancelled. */
export function matchController(G: LinearSystem, M: LinearSystem, m: number, n: number): TransferFunction {
  const { num, den } = computeApproximant(computeIdealSeries(G, M, m + n + 1), m, n);
  return num[m] === 0 ? TransferFunction.of(num.slice(0, -1), den) : TransferFunction.of(num, [...den, 0]);
}
