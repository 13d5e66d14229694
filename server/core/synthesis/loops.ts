// The transfer matrices of a feedback loop of a plant and a controller.
import { computePseudoInverse } from "../algebra/subspaces";
import { SsmError, tryCompute } from "../base/errors";
import { hstack, vstack } from "../dense/blocks";
import { solveComplex } from "../dense/complex-lu";
import { negate } from "../dense/entrywise";
import { ComplexMatrix, createComplexIdentity, Matrix, toComplex } from "../dense/matrix";
import { alignWithFrequencyData } from "../frequency/data-alignment";
import { append, multiply, repeatOnDiagonal, select, subtract } from "../systems/arithmetic";
import { feedback } from "../systems/connections";
import { getSignals, type Operand } from "../systems/forms/common-form";
import { isFrequencyData, type LinearSystem } from "../systems/linear-system";
import { formatChannels, isSiso } from "../systems/signals";
import { toStateSpace } from "../systems/to-state-space";
import { range } from "../systems/wiring";
import * as z from "../base/complex";

/** @throws SsmError unless `K` maps the outputs of `G` to its inputs. A SISO `K` is repeated for a square `G`. */
export function fitController(G: LinearSystem, K: Operand, parameter = "K"): Operand {
  const fitted = isSiso(getSignals(K)) && G.inputs === G.outputs ? repeatOnDiagonal(K, G.inputs) : K;
  const signals = getSignals(fitted);
  if (signals.inputs === G.outputs && signals.outputs === G.inputs) return fitted;
  const expected = formatChannels({ outputs: G.inputs, inputs: G.outputs });
  const problem = `the plant has ${formatChannels(G)}, so the controller needs ${expected}, but it has ${formatChannels(signals)}`;
  throw new SsmError("shape", problem, parameter);
}

/** State space keeps a mode that a product of transfer functions could cancel. */
const toLoopOperand = (operand: Operand): Operand =>
  operand.kind === "matrix" || isFrequencyData(operand) ? operand : toStateSpace(operand);

/** The loop of negative feedback, opened at the inputs and the outputs of `G` together: [0, K; −G, 0]. */
export function openLoopAtBothSides(G: LinearSystem, K: Operand): LinearSystem {
  const [m, p] = [G.inputs, G.outputs];
  const exchange = vstack(hstack(new Matrix(m, p), Matrix.identity(m)), negate(Matrix.identity(p, p + m)));
  return multiply(exchange, append([G, fitController(G, K)].map(toLoopOperand)));
}

export interface LoopSensitivities extends Readonly<
  Record<"Si" | "Ti" | "Li" | "So" | "To" | "Lo" | "PSi" | "CSo", () => LinearSystem>
> {
  /** [Si, −CSo; PSi, So], with the states of the plant and the controller once. */
  readonly closedLoop: LinearSystem;
}

/**
 * The open and closed loops of `plant` and `controller` under negative feedback, each computed when called.
 * @throws SsmError if the sizes do not fit or the loop is ill-posed.
 */
export function computeLoopSensitivities(plant: LinearSystem, controller: Operand): LoopSensitivities {
  const [m, p] = [plant.inputs, plant.outputs];
  const [G, K] = alignWithFrequencyData([plant, fitController(plant, controller)]) as [LinearSystem, Operand];
  const closedLoop = feedback(Matrix.identity(m + p), openLoopAtBothSides(G, K));
  const [inputs, outputs] = [range(0, m), range(m, m + p)];
  const Si = (): LinearSystem => select(closedLoop, inputs, inputs);
  const So = (): LinearSystem => select(closedLoop, outputs, outputs);
  return {
    closedLoop,
    Si,
    So,
    Ti: () => subtract(Matrix.identity(m), Si()),
    To: () => subtract(Matrix.identity(p), So()),
    Li: () => multiply(K, toLoopOperand(G)),
    Lo: () => multiply(toLoopOperand(G), K),
    PSi: () => select(closedLoop, outputs, inputs),
    CSo: () => multiply(negate(Matrix.identity(m)), select(closedLoop, inputs, outputs)),
  };
}

/**
 * The relative gain array M ∘ pinv(M)ᵀ. That of a square matrix does not depend on the units of its rows and columns,
 * so the inverse is used where it exists.
 */
export function computeRelativeGainArray(M: ComplexMatrix): ComplexMatrix {
  const exact = M.rows === M.cols ? tryCompute(() => solveComplex(M, createComplexIdentity(M.rows))) : undefined;
  const inverse = exact instanceof ComplexMatrix ? exact : toComplex(computePseudoInverse(M));
  return ComplexMatrix.build(M.rows, M.cols, (i, j) => z.multiply(M.get(i, j), inverse.get(j, i)));
}
