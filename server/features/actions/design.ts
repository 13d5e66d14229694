// Controller design actions: state feedback, observers and PID tuning.
import { closesLoop, type SystemDefinition } from "../../checks/definition";
import { createDerivedName } from "../../checks/fixes";
import { toContinuousPole } from "../../core/analysis/boundary";
import { computePoles } from "../../core/analysis/poles";
import { computeRealMoments } from "../../core/analysis/series/moments";
import { isStable } from "../../core/analysis/stability";
import { SsmError, tryCompute } from "../../core/base/errors";
import { getDelayTimes, hasDelay, type LinearSystem } from "../../core/systems/linear-system";
import { formatChannels, isSiso } from "../../core/systems/signals";
import type { StateSpace } from "../../core/systems/state-space";
import { toStateSpace } from "../../core/systems/to-state-space";
import { toComplexLiteral, toNumberLiteral, toRowLiteral } from "../../formats/source";
import type { Value } from "../../runtime/values";
import { rejectAction, type EditProposal } from "./proposal";
import * as z from "../../core/base/complex";

/** Placing more poles than this by hand is ill-conditioned, and no one would edit the list. */
const MAX_PLACED = 10;
const MIN_DAMPING = 0.7;

/** Rejects the action if `subject` has no inputs, or is a closed loop or a controller. */
export function checkIsPlant(subject: SystemDefinition): void {
  const { system, evaluation, value, name } = subject;
  const details = evaluation.engine.library.valueTypes.details(value);
  if (system.inputs === 0) rejectAction(`\`${name}\` has no inputs`);
  if (closesLoop(subject)) rejectAction(`\`${name}\` is a closed loop; put the cursor on its plant`);
  if (details.has("kp") || details.has("loop_stable"))
    rejectAction(`\`${name}\` is a controller; put the cursor on its plant`);
}

function getPlantRealization(subject: SystemDefinition): StateSpace {
  const { name, system } = subject;
  checkIsPlant(subject);
  if (hasDelay(system))
    rejectAction(`\`${name}\` has a delay; replace it with ${system.dt > 0 ? "absorb_delay" : "pade"} first`);
  const realization = toStateSpace(system);
  return realization.states > 0 ? realization : rejectAction(`\`${name}\` has no states`);
}

const formatIdentityWeight = (size: number): string => (size === 1 ? "1" : `eye(${size})`);

/** The plant's own poles, made stable and well damped, and spread so that no two coincide. */
function chooseTargetPoles({ system }: SystemDefinition): z.Complex[] {
  const { dt } = system;
  const own = computePoles(system).filter(({ im }) => im >= 0);
  const speeds = own.map((pole) => Math.min(z.abs(toContinuousPole(pole, dt)), dt > 0 ? 2 / dt : Infinity));
  const moving = speeds.filter((speed) => speed > 1e-9 * Math.max(...speeds));
  const slowest = moving.length > 0 ? Math.min(...moving) : dt > 0 ? 0.2 / dt : 1;
  const roundPolePart = (x: number): number => Number(x.toPrecision(dt > 0 ? 4 : 3));
  return own.flatMap((pole, k) => {
    const speed = Math.max(speeds[k], slowest) * (1.2 + 0.1 * k);
    const target = pole.im > 0 ? z.polar(speed, Math.PI - Math.acos(MIN_DAMPING)) : z.complex(-speed);
    const { re, im } = dt > 0 ? z.exp(z.scale(target, dt)) : target;
    const targetPole = z.complex(roundPolePart(re), roundPolePart(im));
    return pole.im > 0 ? [targetPole, z.conj(targetPole)] : [targetPole];
  });
}

export function proposeStateFeedback(subject: SystemDefinition): EditProposal[] {
  const { name: P, system } = subject;
  const { states, inputs, E } = getPlantRealization(subject);
  const [K, closed] = [createDerivedName(subject, "gain"), createDerivedName(subject, "closed")];
  const extras = `${E ? `, E=${P}.E` : ""}${system.dt > 0 ? `, dt=${P}.dt` : ""}`;
  const loop = `${closed} = ss(${P}.A - ${P}.B*${K}, ${P}.B, ${P}.C - ${P}.D*${K}, ${P}.D${extras})`;
  const design = (method: string, gain: string): EditProposal => ({
    title: method,
    lines: [`${K} = ${gain}`, loop],
    resolves: "unstable",
    review(valueOf) {
      if (valueOf(`stable(${closed})`) !== true) rejectAction(`${method} does not stabilise \`${P}\``);
      return `${valueOf(`stable(${P})`) === true ? "Add state feedback" : "Stabilise"} by ${method}`;
    },
  });
  const targets = states <= MAX_PLACED ? chooseTargetPoles(subject).map(toComplexLiteral) : undefined;
  return [
    design("LQR", `lqr(${P}, ${formatIdentityWeight(states)}, ${formatIdentityWeight(inputs)})`),
    ...(targets ? [design("pole placement", `place(${P}, ${toRowLiteral(targets)})`)] : []),
  ];
}

export function proposeObservers(subject: SystemDefinition): EditProposal[] {
  const { name: P, system } = subject;
  const { states, outputs } = getPlantRealization(subject);
  const [L, observer] = [createDerivedName(subject, "kalman"), createDerivedName(subject, "observer")];
  const title = "Add an observer (Kalman filter)";
  const form = system.dt > 0 ? ', form="current"' : "";
  const lines = [
    `${L} = lqe(${P}, ${formatIdentityWeight(states)}, ${formatIdentityWeight(outputs)}, noise_input=${formatIdentityWeight(states)})`,
    `${observer} = estim(${P}, ${L}${form})`,
  ];
  return [
    {
      title,
      lines,
      review: (valueOf) =>
        valueOf(`stable(${observer})`) === true ? title : rejectAction(`the observer of \`${P}\` does not converge`),
    },
  ];
}

interface Tuning {
  readonly title: string;
  /** The call that gives the controller, for the plant named P. */
  call(P: string): string;
}

const TUNINGS: readonly Tuning[] = [
  { title: "Tune a PID", call: (P) => `pidtune(${P}, type="pid", phase_margin=60)` },
  { title: "Tune a PI controller", call: (P) => `pidtune(${P}, type="pi", phase_margin=60)` },
];

/** What sizes the limits, references and filters for a stable process. */
interface Scales {
  readonly gain: number;
  readonly delay: number;
  /** How long its step response takes, the delay included. */
  readonly time: number;
}

function estimateProcessScales(system: LinearSystem): Scales | undefined {
  const moments = tryCompute(() => (system.dt === 0 && isStable(system) ? computeRealMoments(system, 3) : undefined));
  if (!moments || moments instanceof SsmError) return undefined;
  const [gain, first, second] = moments;
  // The first moment alone is near 0 for a lightly damped plant.
  const time = Math.max(Math.abs(first / gain), Math.sqrt(Math.abs(second / gain)));
  return time > 0 && time < Infinity
    ? { gain, time, delay: getDelayTimes(system).reduce((a, b) => a + b, 0) }
    : undefined;
}

const roundValue = (x: number): number => Number(x.toPrecision(2));
const formatRounded = (x: number): string => toNumberLiteral(roundValue(x));

/** The search comes last, so that it cannot use up the time of the others. */
function createProcessTunings({ gain, delay, time }: Scales): Tuning[] {
  const lag = roundValue(Math.max(time - delay, delay) / 4);
  const den = toRowLiteral([lag * lag, 2 * lag, 1].map((x) => toNumberLiteral(Number(x.toPrecision(4)))));
  const reference = `tf(1, ${den}${delay > 0 ? `, delay=${toNumberLiteral(delay)}` : ""})`;
  const filter = `tf=${formatRounded(lag / 10)}`;
  const far = toRowLiteral([10, 20 / time, 5 * time].map((limit) => formatRounded(limit / gain)));
  const limits = gain > 0 ? `upper=${far}` : `lower=${far}, upper=0`;
  return [
    {
      title: "Tune a PID by magnitude optimum",
      call: (P) => `pid_magnitude_optimum(${P}, noise_gain=${formatRounded(10 / Math.abs(gain))})`,
    },
    { title: "Match a PID to a reference loop", call: (P) => `match_controller(${P}, ${reference}, ${filter})` },
    {
      title: "Search for the PID closest to a reference loop",
      call: (P) => `pid_optimize(${P}, ${limits}, reference=${reference}, ${filter})`,
    },
  ];
}

const formatCompactly = (value: Value): string =>
  typeof value === "number" ? toNumberLiteral(Math.round(value)) : "?";

export function proposePidTunings(subject: SystemDefinition): EditProposal[] {
  const { name: P, system } = subject;
  checkIsPlant(subject);
  if (!isSiso(system)) rejectAction(`a PID needs a SISO plant, but \`${P}\` has ${formatChannels(system)}`);
  const [C, loop] = [createDerivedName(subject, "pid"), createDerivedName(subject, "loop")];
  const scales = estimateProcessScales(system);
  const tunings = [...TUNINGS, ...(scales ? createProcessTunings(scales) : [])];
  return tunings.map(({ title, call }) => ({
    title,
    lines: [`${C} = ${call(P)}`, `${loop} = feedback(${C}*${P}, 1)`],
    review(valueOf) {
      if (valueOf(`stable(${loop})`) !== true) rejectAction(`no PID that was tried stabilises \`${P}\``);
      const [overshoot, margin] = [valueOf(`stepinfo(${loop}).overshoot`), valueOf(`margin(${C}*${P}).pm`)];
      return `${title} (overshoot ${formatCompactly(overshoot)} %, phase margin ${formatCompactly(margin)}°)`;
    },
  }));
}
