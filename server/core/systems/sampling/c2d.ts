import * as z from "../../base/complex";
import { SsmError } from "../../base/errors";
import { formatNumber } from "../../base/format";
import { transpose } from "../../dense/entrywise";
import { append, interconnect, multiply, withNames } from "../arithmetic";
import { toFactored, toRational } from "../coefficients";
import { lft } from "../connections";
import { toTransferFunction, toZeroPoleGain } from "../convert";
import { openDelays, unfoldDelays } from "../delay-channels";
import { factorize } from "../factorize";
import { matchRepresentation, type LinearSystem } from "../linear-system";
import { getExplicitForm, getStateNames, isProper } from "../realize";
import { realizeFactored } from "../realize-entries";
import { StateSpace } from "../state-space";
import { substituteFactored, substituteRational, substituteStates, type Substitution } from "../substitute";
import { createFrdModelError, toStateSpace } from "../to-state-space";
import { mapEntries, TransferFunction, ZeroPoleGain, type Factored, type Rational } from "../transfer-function";
import { createSelectionMatrix, range } from "../wiring";
import { computeHoldEquivalent } from "./hold";
import {
  createImproperHoldError,
  discretizeMatched,
  getSamplingRule,
  toDiscreteRoot,
  toSampleCount,
  type Hold,
  type SamplingOptions,
  type SamplingRule,
} from "./methods";

/** The discrete counterpart of a continuous system, in the same form. */
export function c2d(system: LinearSystem, dt: number, options: SamplingOptions = {}): LinearSystem {
  if (system.dt > 0) {
    const problem = `the system is discrete already, with the sample time ${formatNumber(system.dt)}`;
    throw new SsmError("argument", `${problem}; d2d changes that`, "G");
  }
  const rule = getSamplingRule(options, dt);
  return matchRepresentation<LinearSystem>(system, {
    tf: ({ entries, names }) =>
      new TransferFunction(
        mapEntries(entries, (entry) => sampleRational(entry, dt, rule)),
        dt,
        names,
      ),
    zpk: ({ entries, names }) =>
      new ZeroPoleGain(
        mapEntries(entries, (entry) => sampleFactored(entry, dt, rule)),
        dt,
        names,
      ),
    ss: (model) => {
      if (rule.family === "matched") return toStateSpace(c2d(toZeroPoleGain(model), dt, options));
      const sampled =
        rule.family === "hold" ? holdStates(model, dt, rule.hold) : substituteWithDelays(model, dt, rule.s);
      return withNames(sampled, { inputs: model.names.inputs, outputs: model.names.outputs });
    },
    frd: () => {
      throw createFrdModelError();
    },
  });
}

/**
 * A delay for the rules that are approximate anyway: integer samples, and Thiran's first-order all-pass for the rest.
 * That is best between a half and one and a half samples.
 */
function discretizeDelay(delay: number, dt: number): Factored {
  const { whole: sampleCount, fraction } = toSampleCount(delay, dt);
  if (fraction === 0) return { zeros: [], poles: [], gain: 1, delay: sampleCount };
  const samplesInAllPass = sampleCount > 0 && fraction < 0.5 ? 1 : 0;
  const a = (1 - fraction - samplesInAllPass) / (1 + fraction + samplesInAllPass);
  return { zeros: [z.complex(-1 / a)], poles: [z.complex(-a)], gain: a, delay: sampleCount - samplesInAllPass };
}

function sampleRational(entry: Rational, dt: number, rule: SamplingRule): Rational {
  if (rule.family !== "substitution") return toRational(sampleFactored(toFactored(entry, 0), dt, rule), dt);
  const parts = [
    { ...substituteRational(entry, rule.s, 0, dt), delay: 0 },
    toRational(discretizeDelay(entry.delay, dt), dt),
  ];
  const [rational, lag] = parts.map((part) => new TransferFunction([[part]], dt));
  return toTransferFunction(multiply(rational, lag)).entries[0][0];
}

function sampleFactored(entry: Factored, dt: number, rule: SamplingRule): Factored {
  if (rule.family === "hold") return holdFactored(entry, dt, rule.hold);
  const { zeros, poles, gain } =
    rule.family === "matched" ? discretizeMatched(entry, dt) : substituteFactored(entry, rule.s);
  const lag = discretizeDelay(entry.delay, dt);
  return { zeros: [...zeros, ...lag.zeros], poles: [...poles, ...lag.poles], gain: gain * lag.gain, delay: lag.delay };
}

function holdFactored(entry: Factored, dt: number, hold: Hold): Factored {
  if (entry.zeros.length > entry.poles.length) throw createImproperHoldError(hold);
  const { whole: sampleCount, fraction } = toSampleCount(entry.delay, dt);
  const poles = entry.poles.map((pole) => toDiscreteRoot(pole, dt));
  const held = computeHoldEquivalent({ ...realizeFactored(entry, 0), dt: 0 }, dt, hold, {
    input: [fraction],
    output: [0],
  });
  const sampled = factorize({ ...held, polynomial: [] }, dt, fraction > 0 ? [...poles, z.complex(0)] : poles);
  if (hold === "impulse" && fraction === 0 && entry.zeros.length < poles.length) {
    // The result is z·C(zI − Φ)⁻¹B·dt, so one zero is exactly 0.
    const nearest = sampled.zeros.toSorted((a, b) => z.abs(a) - z.abs(b)).at(0);
    const zeros = sampled.zeros.map((zero) => (zero === nearest && zero.im === 0 ? z.complex(0) : zero));
    return { ...sampled, zeros, delay: sampleCount };
  }
  // The state that remembers the last input is one more sample of delay, if the rest is proper without it.
  const asDelay = fraction > 0 && sampled.zeros.length <= poles.length;
  return asDelay ? { ...sampled, poles, delay: sampleCount + 1 } : { ...sampled, delay: sampleCount };
}

function holdStates(model: StateSpace, dt: number, hold: Hold): LinearSystem {
  const { system, inputs, outputs } = unfoldDelays(model);
  const { core, times, ...delays } = openDelays(system);
  if (times.length > 0) {
    throw new SsmError(
      "argument",
      `"${hold}" has no exact form for the delay of ${formatNumber(times[0])} s inside this system; sample the parts ` +
        'before connecting them, or use pade first, or method="tustin"',
    );
  }
  if (!isProper(core)) throw createImproperHoldError(hold);
  const [input, output] = [delays.input, delays.output].map((list) => list.map((delay) => toSampleCount(delay, dt)));
  const fractions = { input: input.map(({ fraction }) => fraction), output: output.map(({ fraction }) => fraction) };
  const held = computeHoldEquivalent(getExplicitForm(core), dt, hold, fractions);
  const names = getStateNames(core);
  const sampled = new StateSpace({
    ...held,
    names: { states: names && range(0, held.A.rows).map((k) => names[k] ?? "") },
    delays: {
      input: input.map(({ whole: sampleCount }) => sampleCount),
      output: output.map(({ whole: sampleCount }) => sampleCount),
    },
  });
  if (system === model) return sampled;
  const folding = {
    input: createSelectionMatrix(inputs, model.inputs),
    output: transpose(createSelectionMatrix(outputs, model.outputs)),
  };
  return interconnect([sampled], folding, {});
}

function substituteWithDelays(model: StateSpace, dt: number, s: Substitution): LinearSystem {
  const { core, times, input, output } = openDelays(model);
  const lags = (delays: readonly number[]): LinearSystem =>
    append(delays.map((delay) => toStateSpace(new ZeroPoleGain([[discretizeDelay(delay, dt)]], dt))));
  let sampled: LinearSystem = substituteStates(core, s, dt);
  if (times.length > 0) sampled = lft(sampled, lags(times), times.length, times.length);
  if (input.some(Boolean)) sampled = multiply(sampled, lags(input));
  return output.some(Boolean) ? multiply(lags(output), sampled) : sampled;
}
