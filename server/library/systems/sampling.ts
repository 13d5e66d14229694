import { cancelRemovablePoles } from "../../core/analysis/minimal-system";
import { Matrix } from "../../core/dense/matrix";
import { designThiranFilter } from "../../core/design/filter/classical-filters";
import { absorbDelay, pade } from "../../core/systems/pade";
import { c2d } from "../../core/systems/sampling/c2d";
import { d2c } from "../../core/systems/sampling/d2c";
import { d2d } from "../../core/systems/sampling/d2d";
import type { SamplingMethod } from "../../core/systems/sampling/methods";
import { roundDelays } from "../../core/systems/sampling/round-delays";
import { TransferFunction } from "../../core/systems/transfer-function";
import { define, option, optional, required, type LibraryPart } from "../../runtime/declaration";
import { nonnegativeInteger, nonnegativeNumber, createChoiceType, positiveNumber } from "../parameters";
import { linearSystem } from "./parameters";

const RULE = {
  method: optional(
    createChoiceType<SamplingMethod>({
      zoh: "Exact for inputs that are held constant between samples.",
      foh: "Exact for inputs that run straight from sample to sample.",
      tustin: "s = 2(z − 1)/(dt·(z + 1)), which keeps stability and the shape of the frequency response.",
      matched: "Poles and zeros move by z = e^(s·dt). It keeps the DC gain, or the low-frequency asymptote.",
      impulse: "The pulse response is dt times the samples of the impulse response.",
      euler: "s = (z − 1)/dt. It can make a fast pole unstable.",
      backward: "s = (z − 1)/(dt·z).",
    }),
    'The rule: "zoh" by default, or "tustin" when `prewarp` is given.',
  ),
  prewarp: option(nonnegativeNumber, 'A frequency in rad/s at which "tustin" matches exactly.'),
};

const discrete = required(linearSystem, "A discrete system.");
const order = optional(nonnegativeInteger, "The order for each delay.", 1);
const numeratorOrder = optional(
  nonnegativeInteger,
  "A lower degree for the numerator. By default it is n, which gives an all-pass.",
);

export const sampling: LibraryPart = {
  group: "Sampling",
  functions: [
    define({
      name: "c2d",
      summary:
        'Samples a continuous system. A delay that is no multiple of dt is exact with "zoh", "foh" and "impulse"; ' +
        "the other rules approximate the fraction by a first-order all-pass.",
      parameters: {
        G: required(linearSystem, "A continuous system."),
        dt: required(positiveNumber, "The sample time in seconds."),
        ...RULE,
      },
      example:
        'plant = c2d(exp(-0.25*s) / (s + 2), 0.1)\nlead = c2d((s + 1) / (s + 10), 0.1, method="tustin", prewarp=3)',
      run: ({ G, dt, ...options }) => cancelRemovablePoles(c2d(G, dt, options), G),
    }),
    define({
      name: "d2c",
      summary:
        'The continuous system that `c2d` turns into G by the same rule. With "zoh" it finds a fractional delay again ' +
        "wherever that explains a delayed channel's feedthrough.",
      parameters: { G: discrete, ...RULE },
      example: "G = d2c(tf(0.1, [1, -0.9], dt=0.1))",
      run: ({ G, ...options }) => d2c(G, options),
    }),
    define({
      name: "d2d",
      summary: "A discrete system at another sample time.",
      parameters: { G: discrete, dt: required(positiveNumber, "The new sample time in seconds."), ...RULE },
      example: "G = d2d(tf(0.1, [1, -0.9], dt=0.1), 0.25)",
      run: ({ G, dt, ...options }) => d2d(G, dt, options),
    }),
    define({
      name: "pade",
      summary:
        "Replaces every delay by its Padé approximant, for methods that need a rational model. " +
        "A discrete system's delays become poles at the origin, exactly.",
      parameters: { G: required(linearSystem, "The system."), n: order, num_order: numeratorOrder },
      example: "G = pade(exp(-0.5*s) / (s + 1), 3)",
      run: ({ G, n, num_order }) => pade(G, n, num_order),
    }),
    define({
      name: "pade",
      summary: "The Padé approximant of a delay alone.",
      parameters: { delay: required(nonnegativeNumber, "In seconds."), n: order, num_order: numeratorOrder },
      outputs: {
        num: ({ main, outputCount }) =>
          outputCount === 1 ? main : Matrix.row((main as TransferFunction).entries[0][0].num),
        den: ({ main }) => Matrix.row((main as TransferFunction).entries[0][0].den),
      },
      example: "lag = pade(0.5, 3)",
      run: ({ delay, n, num_order }) => pade(TransferFunction.of([1], [1], 0, delay), n, num_order),
    }),
    define({
      name: "thiran",
      summary: "The discrete all-pass filter that approximates a delay. Its order is `ceil(delay/dt)`.",
      parameters: {
        delay: required(nonnegativeNumber, "In seconds."),
        dt: required(positiveNumber, "The sample time in seconds."),
      },
      example: "thiran(0.24, 0.1)",
      run: ({ delay, dt }) => designThiranFilter(delay, dt),
    }),
    define({
      name: "round_delay",
      summary:
        'A system with each delay at its nearest multiple of dt. MATLAB does this before `c2d` with "tustin" or "matched".',
      parameters: { G: required(linearSystem, "The system."), dt: required(positiveNumber, "In the delays' unit.") },
      example: 'G = c2d(round_delay(exp(-0.27*s) / (s + 1), 0.1), 0.1, "tustin")',
      run: ({ G, dt }) => roundDelays(G, dt),
    }),
    define({
      name: "absorb_delay",
      summary: "A discrete system with its delays as poles at the origin.",
      parameters: { G: discrete },
      example: "G = absorb_delay(tf(1, [1, -0.5], dt=0.1, delay=3))",
      run: ({ G }) => absorbDelay(G),
    }),
  ],
};
