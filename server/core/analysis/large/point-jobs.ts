// Computations on a sparse model that take one factorisation per point: their threads and partial results.
import type { Complex } from "../../base/complex";
import { EventChannel } from "../../base/execution-context";
import { memoize } from "../../base/memo";
import { runBatch, type Job } from "../../base/threads";
import type { ComplexMatrix, Matrix } from "../../dense/matrix";
import type { PencilPlan } from "../../sparse/direct/pencil";
import { getShiftedSolver } from "../../systems/shifted-solver";
import type { StateSpace } from "../../systems/state-space";

export type DescriptorMatrices = Pick<StateSpace, "A" | "B" | "C" | "D" | "E" | "dt">;

interface PlannedModel {
  readonly model: DescriptorMatrices;
  readonly plan: PencilPlan;
}

export interface PointJob<Point, Result> extends Job<PlannedModel, Point, Result> {
  compute(model: DescriptorMatrices, point: Point): Result;
}

export function definePointJob<Point, Result>(
  name: string,
  compute: (model: DescriptorMatrices, point: Point) => Result,
): PointJob<Point, Result> {
  return {
    name,
    compute,
    prepare({ model, plan }) {
      getShiftedSolver(model).assist(plan);
      return (point) => compute(model, point);
    },
  };
}

const getPlannedModel = memoize((system: DescriptorMatrices): PlannedModel | undefined => {
  const { A, B, C, D, E, dt } = system;
  const plan = getShiftedSolver(system).plan;
  return plan && { model: { A, B, C, D, E, dt }, plan };
});

/** In the order of the points. Iterative solves stay in one thread, as each starts from the one before. */
export function* runPointJob<Point, Result>(
  job: PointJob<Point, Result>,
  system: DescriptorMatrices,
  points: readonly Point[],
): Generator<Result> {
  const runLocally = (point: Point): Result => job.compute(system, point);
  const shared = points.length > 1 && getPlannedModel(system);
  if (!shared) for (const point of points) yield runLocally(point);
  else {
    const solutions = 3 * system.B.data.length;
    yield* runBatch({
      job,
      shared,
      items: points,
      runLocally,
      elementsPerItem: 2 * (shared.plan.analysis.factorEntries + solutions),
    });
  }
}

// The parts of a large model's responses as they are computed, so that they can be drawn before the rest.

export interface SolvedPoint {
  /** Without delays. */
  readonly core: StateSpace;
  /** Of the s-plane, or of the z-plane. */
  readonly point: Complex;
  readonly value: ComplexMatrix;
}

export interface SimulatedPart {
  readonly system: StateSpace;
  readonly t: readonly number[];
  /** NaN at the times not yet reached. */
  y(): Matrix;
}

export const solvedPoints = new EventChannel<SolvedPoint>();
export const simulatedParts = new EventChannel<SimulatedPart>();
