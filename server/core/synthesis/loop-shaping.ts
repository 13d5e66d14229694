// McFarlane and Glover, "A loop shaping design procedure using H∞ synthesis" (1992).
import { computeHinfNorm } from "../analysis/norms";
import { hstack, vstack } from "../dense/blocks";
import { Matrix } from "../dense/matrix";
import { add, multiply } from "../systems/arithmetic";
import { type Operand } from "../systems/forms/common-form";
import { isFrequencyData, type LinearSystem } from "../systems/linear-system";
import { toDualSystem } from "../systems/realization";
import { getRealization, getStateNames } from "../systems/realize";
import { StateSpace } from "../systems/state-space";
import { toStateSpace } from "../systems/to-state-space";
import { solveGraphRiccati } from "./coprime";
import { synthesizeHinf } from "./hinf";
import { computeProductRadius } from "./hinf-conditions";
import { fitController } from "./loops";
import { checkStabilizable, type GeneralizedPlant, closeLoop } from "./plant";
import { checkProperWeight, fitWeight, getOperandSampleTime } from "./weights";

/** The plant whose closed loop under u = K·y is [I; K](I − GK)⁻¹[I, G]. */
function createFourBlockPlant(G: LinearSystem): GeneralizedPlant {
  const [m, p] = [G.inputs, G.outputs];
  const [Im, Ip] = [Matrix.identity(m), Matrix.identity(p)];
  const outputs = vstack(Ip, new Matrix(m, p), Ip);
  const dynamics = multiply(
    multiply(outputs, isFrequencyData(G) ? G : toStateSpace(G)),
    hstack(new Matrix(m, p), Im, Im),
  );
  const feedthrough = hstack(outputs, new Matrix(2 * p + m, m), vstack(new Matrix(p, m), Im, new Matrix(p, m)));
  return { system: add(dynamics, feedthrough), measurementCount: p, controlCount: m };
}

/** The normalised coprime stability margin of u = sign·K·y and its frequency; 0 at w = NaN for an unstable loop. */
export function computeCoprimeMargin(G: LinearSystem, K: Operand, sign: number): { margin: number; w: number } {
  const { gain, w } = computeHinfNorm(
    closeLoop(createFourBlockPlant(G), multiply(Matrix.scalar(sign), fitController(G, K))),
  );
  return { margin: 1 / gain, w };
}

export interface LoopShapingDesign {
  /** W1·Ks·W2, for positive feedback. */
  readonly controller: LinearSystem;
  /** Ks. */
  readonly shapedController: StateSpace;
  /** W2·G·W1. */
  readonly shapedPlant: LinearSystem;
  /** The measured reciprocal of the coprime margin of the shaped loop. */
  readonly gamma: number;
  readonly gammaOptimal: number;
}

/**
 * Robustly stabilises the shaped plant W2·G·W1, to within the fraction `tolerance` of the optimal γ.
 * @throws SsmError if a weight is improper or does not fit, or the shaped plant has a hidden non-stable mode.
 */
export function synthesizeLoopShaping(G: LinearSystem, W1: Operand, W2: Operand, tolerance: number): LoopShapingDesign {
  const dt = getOperandSampleTime(G, W1, W2);
  const [pre, post] = [fitWeight(W1, "W1", "outputs", G.inputs, dt), fitWeight(W2, "W2", "inputs", G.outputs, dt)];
  checkProperWeight(pre, "W1");
  checkProperWeight(post, "W2");
  const shapedPlant = multiply(multiply(post, toStateSpace(G)), pre);
  const shaped = getRealization(shapedPlant);
  checkStabilizable(shaped, getStateNames(shapedPlant));
  const [X, Y] = [shaped, toDualSystem(shaped)].map((system) => solveGraphRiccati(system).X);
  const gammaOptimal = Math.sqrt(1 + computeProductRadius(X, Y));
  const plant = createFourBlockPlant(new StateSpace(shaped));
  const { controller, gamma } = synthesizeHinf(plant, { gamma: (1 + tolerance) * gammaOptimal, tolerance });
  return {
    controller: multiply(multiply(pre, controller), post),
    shapedController: controller,
    shapedPlant,
    gamma,
    gammaOptimal,
  };
}
