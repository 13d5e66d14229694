// A first-order model of the gain and phase margins: each crossover moves along the slopes of the Bode plot.
import { DEGREES_PER_RADIAN } from "../../frequency/curves";
import { getLinearFrequencyModel, getSearchBand } from "../../frequency/linear-model";
import { computeMargins } from "../../frequency/margins";
import { computeFrequencyResponse } from "../../frequency/response";
import { isFrequencyData, type LinearSystem } from "../../systems/linear-system";
import * as z from "../../base/complex";
import type { Linearization } from "./dense-form";

const LOG_FREQUENCY_STEP = 1e-5;

type Crossover = { readonly margin: number; readonly w: number };

/** The margins of a nearby loop. One that has no first-order model is absent. */
export interface NearbyMargins {
  readonly gain?: Crossover;
  readonly phase?: Crossover;
}

const evaluateLoop = (L: LinearSystem, w: number): z.Complex => computeFrequencyResponse(L, [w])[0].get(0, 0);

/** @param move Gives the new crossover from the change of log L at `w`, and the slope of log L over log w. */
function linearizeCrossover(
  L: LinearSystem,
  { margin, w }: Crossover,
  move: (change: z.Complex, slope: z.Complex) => Crossover,
): Linearization<Crossover> {
  if (margin === Infinity) return () => ({ margin, w });
  const [below, above] = [-1, 1].map((side) => w * Math.exp(side * LOG_FREQUENCY_STEP));
  const [low, high] = isFrequencyData(L) ? getSearchBand(L) : [0, Math.PI / L.dt];
  if (!(below > low && above < high)) return () => undefined;
  const slope = z.scale(z.log(z.divide(evaluateLoop(L, above), evaluateLoop(L, below))), 0.5 / LOG_FREQUENCY_STEP);
  const value = evaluateLoop(L, w);
  return (nearby) => move(z.log(z.divide(evaluateLoop(nearby, w), value)), slope);
}

export function linearizeMargins(L: LinearSystem): Linearization<NearbyMargins> {
  const { gm, pm, wGm, wPm } = computeMargins(getLinearFrequencyModel(L));
  const predictGain = linearizeCrossover(L, { margin: gm, w: wGm }, (change, slope) => {
    const shift = -change.im / slope.im;
    return { margin: gm * Math.exp(-change.re - slope.re * shift), w: wGm * Math.exp(shift) };
  });
  const predictPhase = linearizeCrossover(L, { margin: pm, w: wPm }, (change, slope) => {
    const shift = -change.re / slope.re;
    return { margin: pm + DEGREES_PER_RADIAN * (change.im + slope.im * shift), w: wPm * Math.exp(shift) };
  });
  return (nearby) => ({ gain: predictGain(nearby), phase: predictPhase(nearby) });
}
