import { computeBalancedRealization, getBalancing } from "../analysis/balancing";
import { fromContinuousImage, toContinuousImage } from "../analysis/bilinear";
import { classifyPoles, isStableRealization } from "../analysis/boundary";
import { computeRealizationH2Norm } from "../analysis/norms";
import { addRealizations, getSchurForm, splitStable } from "../analysis/split";
import { SsmError, tryCompute } from "../base/errors";
import { emitWarning, reportProgress } from "../base/execution-context";
import { formatCount, formatNumber } from "../base/format";
import { combineLinearly, negate, scaleColumns, transpose } from "../dense/entrywise";
import { solve } from "../dense/lu";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { times, timesTranspose, transposeTimes } from "../dense/product";
import { computeEigenvalues, schur } from "../dense/schur";
import { solveTriangularSylvester } from "../dense/sylvester";
import { project, type Realization } from "../systems/realization";
import { defineMethod } from "./method";
import { chooseOrder, reduceFromBalancedForm } from "./truncation";
import * as z from "../base/complex";

/** It starts from balanced truncation, which depends on no units and no seed, and never ends with a larger H2 error. */
export const irka = defineMethod({
  name: "irka",
  summary:
    "Iterative rational Krylov: a locally smallest H2 error, by interpolation at the mirror images of its own poles.",
  preservesStability: true,
  maxAutoStates: 600,
  sparse: "tried",
  options: { max_iter: { type: "positiveCount", summary: "The maximum number of iterations.", defaultValue: 300 } },
  details: {
    converged: "Whether the shifts converged. If not, the result is still stable, and the best iterate.",
    iterations: "The iterations taken.",
    residuals: "The relative movement of the shifts in each iteration.",
    shifts: "The interpolation points: the mirror images of the stable poles.",
  },
  run: (problem, { max_iter: maxIterations }) =>
    reduceFromBalancedForm(problem, (stable, target) => {
      const { dt, D } = stable;
      const order = chooseOrder(getBalancing(stable), target);
      const [full, start] = [computeBalancedRealization(stable), computeBalancedRealization(stable, order)].map(
        toEnergyEquivalent,
      );
      const { reduced, residuals, converged } = minimizeH2Error(full, start, maxIterations);
      if (!converged) {
        const state = `the shifts still moved by ${formatNumber(residuals.at(-1) ?? Infinity, 2)} after ${formatCount(residuals.length, "iteration")}`;
        const hint = residuals.length < maxIterations ? "try another order" : "raise max_iter";
        emitWarning("not-converged", `${state}, so this is only the best iterate; ${hint}`);
      }
      const model = { ...fromContinuousImage(reduced, dt), C: reduced.C, D };
      const mirrored = classifyPoles(model).map(({ pole }) =>
        dt > 0 ? z.divide(z.complex(1), pole) : z.scale(pole, -1),
      );
      const shifts = ComplexMatrix.column(mirrored.sort(z.compareDescending));
      return { model, details: { converged, iterations: residuals.length, residuals: Matrix.row(residuals), shifts } };
    }),
});

/** A continuous system with the same reachability Gramian and the same C, and so the same H2 norm but for D. */
function toEnergyEquivalent(system: Realization): Realization {
  return { ...toContinuousImage(system), C: system.C, D: new Matrix(system.D.rows, system.D.cols) };
}

// The iteration of Gugercin, Antoulas and Beattie, "H2 model reduction for large-scale linear dynamical systems"
// (2008). Its step is a descent direction for the H2 error (Mlinarić, Beattie, Drmač and Gugercin, "IRKA is a Riemannian
// gradient descent method"), so a step that overshoots is shortened, where the plain iteration would cycle.

/** The relative movement of the shifts at which the iteration stops. */
const CONVERGENCE_TOLERANCE = 1e-8;
const MIN_STEP = 2 ** -12;

export interface H2Fit {
  readonly reduced: Realization;
  readonly residuals: number[];
  readonly converged: boolean;
}

interface Iterate {
  /** Stable and balanced. */
  readonly model: Realization;
  /** Its squared H2 error, less the constant ‖G‖². */
  readonly cost: number;
  /** The model a fraction of the way to the one that interpolates at its mirrored poles. */
  interpolate(fraction: number): Realization;
}

/** For continuous systems without feedthrough. */
function minimizeH2Error(provided: Realization, start: Realization, maxIterations: number): H2Fit {
  const residuals: number[] = [];
  if (start.A.rows === 0 || start.A.rows === provided.A.rows) return { reduced: start, residuals, converged: true };
  const { U, T } = getSchurForm(provided);
  const full = { ...provided, A: T, B: transposeTimes(U, provided.B), C: times(provided.C, U) };
  let current = evaluateIterate(full, () => start);
  if (!current) return { reduced: start, residuals, converged: false };
  const noise = 1e-13 * Math.abs(current.cost);
  for (let fraction = 1; residuals.length < maxIterations;) {
    reportProgress("Moving the shifts", residuals.length / maxIterations);
    const from: Iterate = current;
    residuals.push(measurePoleChange(from));
    if (residuals[residuals.length - 1] <= CONVERGENCE_TOLERANCE)
      return { reduced: from.model, residuals, converged: true };
    for (; fraction >= MIN_STEP; fraction /= 2) {
      const next = evaluateIterate(full, () =>
        fraction === 1 ? reflectUnstablePoles(from.interpolate(1)) : from.interpolate(fraction),
      );
      if (!next || next.cost > from.cost + noise) continue;
      current = next;
      break;
    }
    if (current === from) break;
    // Once the cost no longer tells a good step from a bad one, the length that worked last is kept.
    if (current.cost < from.cost - 1e3 * noise) fraction = Math.min(1, 2 * fraction);
  }
  return { reduced: current.model, residuals, converged: false };
}

/**
 * The solutions of AV + VArᵀ + BBrᵀ = 0 and AᵀW + WAr + CᵀCr = 0 span the rational Krylov spaces at the mirrored poles,
 * along the residue directions, in real arithmetic and also where poles meet. `full` is in Schur form.
 * There is no iterate at a model that is unstable or has lost a state.
 */
function evaluateIterate(full: Realization, candidate: () => Realization): Iterate | undefined {
  const provided = tryCompute(candidate);
  if (provided instanceof SsmError || !isStableRealization(provided) || getBalancing(provided).rank < provided.A.rows)
    return undefined;
  const model = computeBalancedRealization(provided);
  const { U: Z, T: S } = schur(transpose(model.A));
  const V = timesTranspose(solveTriangularSylvester(full.A, S, negate(times(timesTranspose(full.B, model.B), Z))), Z);
  const W = transpose(times(Z, solveTriangularSylvester(S, full.A, negate(transposeTimes(times(model.C, Z), full.C)))));
  const overlap = times(full.C, V).data.reduce((sum, entry, k) => sum + entry * model.C.data[k], 0);
  // Divided by the model's Gramians, the bases project onto the model itself at a fixed point.
  const [left, right] = [W, V].map((basis) =>
    scaleColumns(
      basis,
      getBalancing(provided).values.map((value) => 1 / value),
    ),
  );
  const [target, targetE] = [project(full, left, right), transposeTimes(left, right)];
  return {
    model,
    cost: computeRealizationH2Norm(provided) ** 2 - 2 * overlap,
    interpolate(fraction) {
      const mix = (old: Matrix, targetMatrix: Matrix): Matrix =>
        combineLinearly(1 - fraction, old, fraction, targetMatrix);
      const E = mix(Matrix.identity(V.cols), targetE);
      return {
        ...model,
        A: solve(E, mix(model.A, target.A)),
        B: solve(E, mix(model.B, target.B)),
        C: mix(model.C, target.C),
      };
    },
  };
}

function reflectUnstablePoles(system: Realization): Realization {
  if (isStableRealization(system)) return system;
  const { stable, unstable } = splitStable(system);
  return addRealizations(stable, { ...unstable, A: negate(unstable.A) });
}

/** The largest relative change of a pole in a whole step. */
function measurePoleChange({ model, interpolate }: Iterate): number {
  const [before, after] = [computeEigenvalues(model.A), tryCompute(() => computeEigenvalues(interpolate(1).A))];
  if (after instanceof SsmError) return Infinity;
  return Math.max(...after.map((pole) => Math.min(...before.map((old) => z.distance(old, pole) / z.abs(old)))));
}
