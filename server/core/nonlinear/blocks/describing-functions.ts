// Sinusoidal-input describing functions. Each is for the input sin θ, so its parameters are relative to the amplitude.
import { complex, type Complex } from "../../base/complex";
import { findBracketedRoot } from "../../optimization/bracketed";

/** Beyond this many steps, the sum for a quantizer differs from 1 by less than 1e-9. */
const MAX_QUANTIZER_STEPS = 1e6;
const MAX_RATE_LIMITER_PERIODS = 10_000;

/** That of max(u − corner, 0), of which every continuous piecewise linear function is a weighted sum. */
export function describeRamp(corner: number, amplitude: number): number {
  const ratio = Math.max(-1, Math.min(1, corner / amplitude));
  return (Math.acos(ratio) - ratio * Math.sqrt(1 - ratio ** 2)) / Math.PI;
}

/** @param stepCount The amplitude, in steps. */
export function describeQuantizer(stepCount: number): number {
  if (stepCount > MAX_QUANTIZER_STEPS) return 1;
  let sum = 0;
  for (let threshold = 0.5; threshold < stepCount; threshold++) sum += Math.sqrt(1 - (threshold / stepCount) ** 2);
  return (4 * sum) / (Math.PI * stepCount);
}

export function describeBacklash(halfWidth: number): Complex {
  if (halfWidth >= 1) return complex(0);
  return complex(describeRamp(2 * halfWidth - 1, 1), (-4 / Math.PI) * halfWidth * (1 - halfWidth));
}

export function describeRelay(level: number, hysteresis: number): Complex {
  const gain = (4 * level) / Math.PI;
  return hysteresis >= 1 ? complex(0) : complex(gain * Math.sqrt(1 - hysteresis ** 2), -gain * hysteresis);
}

/**
 * The periodic output falls along a line, may follow the input, rises along a line, and may follow it again. The
 * angle at which the fall begins is the fixed point of the map over one period.
 */
export function describeRateLimiter(falling: number, rising: number): Complex {
  if (falling <= -1 && rising >= 1) return complex(1);
  const [fallRate, riseRate] = [Math.min(1, -falling), Math.min(1, rising)];
  /** From a point where the output leaves the input downwards to the point where it next leaves it upwards, less π. */
  const followHalfPeriod = (start: number, rate: number, nextRate: number): { meeting: number; next: number } => {
    const gap = (angle: number): number => Math.sin(start) - rate * (angle - start) - Math.sin(angle);
    const [low, high] = [Math.PI + Math.acos(rate), 2 * Math.PI + Math.PI - Math.acos(rate)];
    const meeting = gap(low) > 0 ? findBracketedRoot(gap, low, high) : low;
    return { meeting, next: Math.max(meeting, 2 * Math.PI - Math.acos(nextRate)) - Math.PI };
  };
  /** (1/π)·∫ (output − input)·(sin θ + i·cos θ) dθ over the line from `start`. */
  const integrateLine = (start: number, end: number, rate: number): Complex => {
    const getPrimitive = (angle: number): Complex => {
      const [sin, cos, line] = [Math.sin(angle), Math.cos(angle), Math.sin(start) - rate * (angle - start)];
      return complex(-line * cos - rate * sin - (angle - sin * cos) / 2, line * sin - rate * cos - sin ** 2 / 2);
    };
    const [from, to] = [getPrimitive(start), getPrimitive(end)];
    return complex((to.re - from.re) / Math.PI, (to.im - from.im) / Math.PI);
  };
  let start = Math.PI - Math.acos(fallRate);
  for (let period = 1; ; period++) {
    const fall = followHalfPeriod(start, fallRate, riseRate);
    const rise = followHalfPeriod(fall.next, riseRate, fallRate);
    if (Math.abs(rise.next - start) <= 1e-12 || period === MAX_RATE_LIMITER_PERIODS) {
      const parts = [integrateLine(start, fall.meeting, fallRate), integrateLine(fall.next, rise.meeting, riseRate)];
      return complex(1 + parts[0].re + parts[1].re, parts[0].im + parts[1].im);
    }
    start = rise.next;
  }
}
