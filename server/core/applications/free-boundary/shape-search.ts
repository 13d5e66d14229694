// The top boundary that minimizes J = ½∫(u₁ − u₂)² + ρ·length, where u₁ meets the boundary values and u₂ the fluxes
// (El Yazidi and Ellabib, "An Efficient Numerical Scheme Based on Radial Basis Functions and a Hybrid Quasi-Newton
// Method for a Nonlinear Shape Optimization Problem").
import { SsmError, tryCompute } from "../../base/errors";
import { minus, scaleRows } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import type { Matrix } from "../../dense/matrix";
import { transposeTimes } from "../../dense/product";
import { differentialEvolution, type EvolutionOptions } from "../../optimization/minimize/differential-evolution";
import {
  clipToBox,
  warnIfNotConverged,
  type Box,
  type CostFunction,
  type DecisionVector,
  type Minimum,
} from "../../optimization/minimize/search";
import { FieldEquations, type Conductor } from "./field-equations";
import { Region, type Square } from "./region";

interface ShapeProblem {
  readonly conductor: Conductor;
  readonly square: Square;
  readonly penalty: number;
}

const HEIGHT_STEP = 1e-5;

/** Both sets of equations under one top. */
class Trial {
  readonly region: Region;
  readonly byValue: FieldEquations;
  readonly byFlux: FieldEquations;
  private readonly penalty: number;

  constructor({ conductor, square, penalty }: ShapeProblem, heights: readonly number[]) {
    this.region = new Region(square, heights);
    this.byValue = new FieldEquations(conductor, this.region, "value");
    this.byFlux = new FieldEquations(conductor, this.region, "flux");
    this.penalty = penalty * computePolygonLength(heights);
  }

  applyWeights(difference: Matrix): Matrix {
    return scaleRows(
      difference,
      this.region.nodes.map(({ area }) => area),
    );
  }

  cost(difference: Matrix): number {
    return computeInnerProduct(difference, this.applyWeights(difference)) / 2 + this.penalty;
  }
}

export class Misfit {
  readonly cost: number;
  /** u₁ */
  readonly field: Matrix;
  private readonly fluxField: Matrix;
  private readonly trial: Trial;

  /** A `numeric` error if the fields cannot be found. */
  constructor(
    private readonly problem: ShapeProblem,
    readonly heights: readonly number[],
  ) {
    this.trial = new Trial(problem, heights);
    this.field = this.trial.byValue.solve(this.trial.byValue.createConstantGuess());
    this.fluxField = this.trial.byFlux.solve(this.field);
    this.cost = this.trial.cost(minus(this.field, this.fluxField));
  }

  get region(): Region {
    return this.trial.region;
  }

  /** By the discrete adjoint: the derivative of J − p₁ᵀF₁ + p₂ᵀF₂ with u and p frozen, so no height needs a solve. */
  gradient(): number[] {
    const { trial, field: u1, fluxField: u2, heights } = this;
    const difference = minus(u1, u2);
    const p1 = lu(trial.byValue.computeJacobian(u1)).solveTransposed(trial.applyWeights(difference));
    const p2 = lu(trial.byFlux.computeJacobian(u2)).solveTransposed(trial.applyWeights(difference));
    const computeLagrangian = (knotIndex: number, change: number): number => {
      const perturbed = new Trial(
        this.problem,
        heights.map((height, k) => (k === knotIndex ? height + change : height)),
      );
      return (
        perturbed.cost(difference) -
        computeInnerProduct(p1, perturbed.byValue.computeResidual(u1)) +
        computeInnerProduct(p2, perturbed.byFlux.computeResidual(u2))
      );
    };
    return heights.map(
      (_, k) => (computeLagrangian(k, HEIGHT_STEP) - computeLagrangian(k, -HEIGHT_STEP)) / (2 * HEIGHT_STEP),
    );
  }
}

const computeInnerProduct = (a: Matrix, b: Matrix): number => transposeTimes(a, b).data[0];

function computePolygonLength(heights: readonly number[]): number {
  const spacing = 1 / (heights.length - 1);
  return heights.slice(1).reduce((sum, height, k) => sum + Math.hypot(spacing, height - heights[k]), 0);
}

// The top whose two fields agree best. El Yazidi and Ellabib, "An Efficient Numerical Scheme Based on Radial Basis
// Functions and a Hybrid Quasi-Newton Method for a Nonlinear Shape Optimization Problem".

export interface ShapeSearch {
  readonly box: Box;
  readonly start?: DecisionVector;
  /** A global search of the whole box that comes first. Without it, `start` is needed. */
  readonly evolution?: EvolutionOptions;
  /** A local minimizer. The cost that it is given is 1 at its start. */
  descend(cost: CostFunction, gradient: (heights: DecisionVector) => number[], start: DecisionVector): Minimum;
}

export interface ShapeSearchResult extends Minimum {
  readonly misfit: Misfit;
}

/**
 * Minimizes the misfit over the knot heights in `box`, and warns if the descent does not converge.
 * @throws SsmError if the field equations cannot be solved at any starting point.
 */
export function searchShape(problem: ShapeProblem, { box, start, evolution, descend }: ShapeSearch): ShapeSearchResult {
  let latest: Misfit | undefined;
  // The gradient is asked for where the cost has just been, and needs the same fields.
  const getMisfit = (heights: DecisionVector): Misfit => {
    if (!latest?.heights.every((height, k) => height === heights[k])) latest = new Misfit(problem, heights);
    return latest;
  };
  const globalResult =
    evolution &&
    tryCompute(() => differentialEvolution((h) => getMisfit(h).cost, box, { ...evolution, tol: 0, polish: false }));
  if (globalResult instanceof SsmError && globalResult.code !== "numeric") throw globalResult;
  const evolved = globalResult instanceof SsmError ? undefined : globalResult;
  const starts = [evolved?.point, start && clipToBox(start, box)].filter((point) => point !== undefined);
  const startMisfits = (starts.length > 0 ? starts : [box.upper]).map((point) => tryCompute(() => getMisfit(point)));
  const [first] = startMisfits.filter((trial) => trial instanceof Misfit).sort((a, b) => a.cost - b.cost);
  if (!first) throw createUnsolvedError(startMisfits[0] as SsmError);
  const unit = first.cost || 1;
  const result = descend(
    (h) => getMisfit(h).cost / unit,
    (h) =>
      getMisfit(h)
        .gradient()
        .map((derivative) => derivative / unit),
    first.heights,
  );
  warnIfNotConverged(result);
  const misfit = getMisfit(result.point);
  const evaluations = result.evaluations + startMisfits.length + (evolved?.evaluations ?? 0);
  return { ...result, misfit, cost: misfit.cost, costs: result.costs.map((cost) => cost * unit), evaluations };
}

function createUnsolvedError(cause: SsmError): SsmError {
  if (cause.code !== "numeric") return cause;
  const problem = `the field equations could not be solved: ${cause.message}`;
  return new SsmError(
    "numeric",
    cause.parameter ? problem : `${problem}; check that the conductivity is positive`,
    cause.parameter,
  );
}
