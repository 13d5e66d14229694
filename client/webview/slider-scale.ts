// The positions of a slider, and the round values that they stand for.
import type { Slider } from "../../protocol/panel";

export interface SliderScale {
  /** Positions run from 0 to this. */
  readonly steps: number;
  toValue(position: number): number;
  toPosition(value: number): number;
}

/** A range over this ratio or more is spread evenly over its decades. */
const LOGARITHMIC_RATIO = 100;
const LOGARITHMIC_STEPS = 300;
const MIN_LINEAR_STEPS = 100;

function createLogarithmicScale({ min, max }: Slider): SliderScale {
  const steps = LOGARITHMIC_STEPS;
  const spread = Math.log(max) - Math.log(min);
  const roundValue = (position: number): number =>
    Number(Math.exp(Math.log(min) + (spread * position) / steps).toPrecision(3));
  return {
    steps,
    toValue: (position) => (position <= 0 ? min : position >= steps ? max : roundValue(position)),
    toPosition: (value) => Math.round((steps * (Math.log(Math.max(value, min)) - Math.log(min))) / spread),
  };
}

function createLinearScale({ min, max, isInteger }: Slider): SliderScale {
  const fineStep = 10 ** Math.floor(Math.log10((max - min) / MIN_LINEAR_STEPS) + 1e-9);
  const step = isInteger ? Math.max(1, fineStep) : fineStep;
  const first = isInteger ? Math.ceil(min / step) : Math.floor(min / step + 1e-9);
  const last = isInteger ? Math.floor(max / step) : Math.ceil(max / step - 1e-9);
  return {
    steps: last - first,
    toValue: (position) => Math.min(max, Math.max(min, Number(((first + position) * step).toPrecision(14)))),
    toPosition: (value) => Math.round(value / step) - first,
  };
}

export function createSliderScale(slider: Slider): SliderScale {
  const { min, max, isInteger } = slider;
  return !isInteger && min > 0 && max / min >= LOGARITHMIC_RATIO
    ? createLogarithmicScale(slider)
    : createLinearScale(slider);
}
