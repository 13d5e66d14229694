// The three ways to write a PID controller, each as the gains of the parallel one.
import { SsmError } from "../base/errors";
import { addRational } from "./forms/transfer-forms";
import { TransferFunction, type Rational } from "./transfer-function";
import * as poly from "../polynomial/polynomial";

/** kp + ki/s + kd·s/(tf·s + 1) */
export interface PidGains {
  readonly kp: number;
  readonly ki: number;
  readonly kd: number;
  readonly tf: number;
}

/** kc·(1 + 1/(ti·s) + td·s/(tf·s + 1)) */
export const fromStandardPidForm = (kc: number, ti: number, td: number, tf: number): PidGains => ({
  kp: kc,
  ki: kc / ti,
  kd: kc * td,
  tf,
});

/** kc·(1 + 1/(ti·s))·(td·s + 1)/(tf·s + 1), by partial fractions. */
export const fromSeriesPidForm = (kc: number, ti: number, td: number, tf: number): PidGains => ({
  kp: kc * (1 + (td - tf) / ti),
  ki: kc / ti,
  kd: kc * (td - tf) * (1 - tf / ti),
  tf,
});

/** How a sampled controller sums: its stand-in for 1/s. */
export type IntegrationRule = "euler" | "backward" | "tustin";

const INTEGRATOR_NUMERATORS: Record<IntegrationRule, number[]> = { euler: [1], backward: [1, 0], tustin: [0.5, 0.5] };

/**
 * Terms with no gain bring no pole. Without a `rule`, a sampled controller uses forward differences, except where
 * the derivative would then need the next sample or be unstable: there it looks backward.
 */
export function createPidController({ kp, ki, kd, tf }: PidGains, dt = 0, rule?: IntegrationRule): TransferFunction {
  if (dt > 0 && kd !== 0 && rule === "euler" && tf <= dt / 2) {
    throw new SsmError("argument", 'with "euler" the derivative needs tf above dt/2 to be causal and stable', "tf");
  }
  // With N/D for the integrator, the terms are ki·N/D and kd/(tf + N/D).
  const den = dt === 0 ? [1, 0] : [1, -1];
  const getNumerator = (name: IntegrationRule): number[] =>
    dt === 0 ? [1] : poly.scale(INTEGRATOR_NUMERATORS[name], dt);
  let controller: Rational = { num: [kp], den: [1], delay: 0 };
  const addTerm = (term: Omit<Rational, "delay">): void => {
    controller = addRational(controller, { ...term, delay: 0 }, false, dt);
  };
  if (ki !== 0) addTerm({ num: poly.scale(getNumerator(rule ?? "euler"), ki), den });
  const filterNumerator = getNumerator(rule ?? (tf > dt / 2 ? "euler" : "backward"));
  if (kd !== 0) addTerm({ num: poly.scale(den, kd), den: poly.trim(poly.add(poly.scale(den, tf), filterNumerator)) });
  return new TransferFunction([[controller]], dt);
}
