import { createInputOperator, createOperatorPair } from "../../analysis/large/krylov-operators";
import { abs, complex, type Complex } from "../../base/complex";
import { SsmError } from "../../base/errors";
import { emitWarning, reportProgress } from "../../base/execution-context";
import { formatComplex, formatCount, formatNumber } from "../../base/format";
import { ComplexMatrix, Matrix } from "../../dense/matrix";
import { times } from "../../dense/product";
import { AXES, ShiftChooser, type Axis, type Band, type ResidualNorms } from "../../krylov/adaptive-shifts";
import { computeRationalResidual, computeResidualNorms, RationalSpace } from "../../krylov/rational-space";
import { computeGradedProjections, computeGradedResidualNorms } from "../../krylov/singular-mass";
import type { StateSpace } from "../../systems/state-space";
import { defineMethod, type MethodOptions, type MethodResult, type ReductionProblem } from "../method";
import {
  describeOrderMultiple,
  findAttainableOrder,
  getOriginalModel,
  KRYLOV_DETAILS,
  TWO_SIDED_DETAILS,
} from "./problem";

const MAX_STEPS = 50;
const NO_SHIFT_LEFT = "every further shift breaks down, as happens when the model is exact to rounding";

const OPTIONS = {
  process: {
    type: "choice",
    summary: "Whether the space is built from the inputs alone, or from the outputs too.",
    choices: {
      arnoldi: "One-sided: matches G at each shift. Stable when E is positive and A + A' negative definite.",
      lanczos: "Two-sided: matches the derivative as well. It needs as many outputs as inputs.",
    },
    defaultValue: "arnoldi",
  },
  shifts: {
    type: "shifts",
    summary:
      "Where to match G: chosen adaptively on an axis, or a row of points that are used in turn until `order` is reached. " +
      "A complex point stands for its conjugate too.",
    choices: AXES,
    defaultValue: "real",
  },
  band: { type: "band", summary: "Where adaptive shifts are sought, as `[low, high]` in rad/s." },
  residual_tol: {
    type: "nonnegative",
    summary:
      "Stops at the first step whose entry in `residuals` is at most this. It costs nothing, but is no error bound.",
  },
  max_iter: {
    type: "positiveCount",
    summary: `The maximum number of steps. The default is ${MAX_STEPS}, or all that \`order\` needs.`,
  },
} as const;

type Options = MethodOptions<typeof OPTIONS>;

interface Stage {
  readonly space: RationalSpace;
  /** With adaptive shifts. */
  readonly search?: { readonly band: Band; readonly residuals: readonly number[] };
  /** Why the process ended before it had done what was asked. */
  readonly stopReason?: string;
  readonly exact?: boolean;
}

interface Limits {
  readonly order: number;
  readonly steps: number;
}

/** Barkouki and Jbilou, "A rational Krylov methods for large-scale linear multidimensional dynamical systems". */
export const rationalKrylov = defineMethod({
  name: "rational-krylov",
  summary:
    "Matches the response at shifts that it chooses itself, one factorisation each: a wide band of a large model, cheaply.",
  preservesStability: false,
  maxAutoStates: 1000,
  sparse: "tried",
  determinesOrder: ({ shifts, residual_tol: residualTol }) => typeof shifts !== "string" || residualTol !== undefined,
  options: OPTIONS,
  details: {
    ...KRYLOV_DETAILS,
    ...TWO_SIDED_DETAILS,
    shifts: "The shift of each step.",
    band: "Where the adaptive shifts were sought.",
    residuals: "After each adaptive step, the largest relative residual in the band.",
  },
  *iterates(problem, options) {
    const model = getOriginalModel(problem);
    for (const stage of generateStages(model, problem, options)) {
      const result = toMethodResult(model, stage);
      if (result) yield result;
    }
  },
  run(problem, options) {
    const model = getOriginalModel(problem);
    let last: Stage | undefined;
    for (const stage of generateStages(model, problem, options)) last = stage;
    const result = last && toMethodResult(model, last);
    if (!last || !result) throw createBreakdownError(options);
    if (last.stopReason) {
      const residual = last.search ? ` and a residual of ${formatNumber(last.search.residuals.at(-1) ?? 1)}` : "";
      emitWarning(
        "not-converged",
        `rational Krylov stopped with ${formatCount(last.space.order, "state")}${residual}: ${last.stopReason}`,
      );
    }
    return result;
  },
});

function generateStages(model: StateSpace, problem: ReductionProblem, options: Options): Iterable<Stage> {
  const { B, C, inputs } = model;
  const { process, shifts, max_iter: maxIter } = options;
  const sides =
    process === "lanczos"
      ? createOperatorPair(model, B, C, 'process="lanczos"', 'process="arnoldi"')
      : [createInputOperator(model, B)];
  const empty = RationalSpace.empty(sides);
  const cycle = typeof shifts !== "string" ? shifts : [shifts === "real" ? complex(1) : complex(0, 1)];
  checkShiftOptions(model, options);
  const growths = cycle.map((shift) => empty.countAddedStates(shift));
  const rule = growths.every((growth) => growth === inputs)
    ? describeOrderMultiple(inputs)
    : `reached in steps of ${formatCount(inputs, "state")} for a real shift and ${2 * inputs} for a complex one`;
  const order = findAttainableOrder(problem, model.states, growths, rule);
  if (order === 0 || model.states === 0) return [{ space: empty }];
  if (typeof shifts !== "string") {
    return generateFixedShiftStages(
      empty,
      shifts,
      { order, steps: maxIter ?? (problem.hasOrder ? Infinity : shifts.length) },
      problem.hasOrder,
    );
  }
  return generateAdaptiveStages(empty, options, {
    order,
    steps: maxIter ?? (problem.hasOrder ? Infinity : MAX_STEPS),
  });
}

function checkShiftOptions({ dt }: StateSpace, options: Options): void {
  const { shifts } = options;
  const reject = (problem: string, name: string): never => {
    throw new SsmError("argument", problem, name);
  };
  if (typeof shifts === "string") {
    if (dt > 0) reject("adaptive shifts need a continuous system; give points z, as in shifts=[1, -1]", "shifts");
    return;
  }
  if (shifts.length === 0) reject('shifts is empty; give at least one, or use shifts="real"', "shifts");
  const infinite = shifts.find((shift) => !Number.isFinite(abs(shift)));
  if (infinite)
    reject(`shifts must be finite, but one is ${formatComplex(infinite)}; "block-arnoldi" matches at ∞`, "shifts");
  for (const name of ["band", "residual_tol"] as const) {
    if (options[name] !== undefined) reject(`${name} goes with adaptive shifts, not with a row of them`, name);
  }
}

function* generateFixedShiftStages(
  empty: RationalSpace,
  shifts: readonly Complex[],
  limits: Limits,
  repeat: boolean,
): Generator<Stage> {
  const factored = empty.sides[0].solver.ahead(shifts);
  try {
    for (let [space, step, stalledCount] = [empty, 0, 0]; repeat || step < shifts.length; step++) {
      const shift = shifts[step % shifts.length];
      if (space.order + space.countAddedStates(shift) > limits.order) return;
      if (step >= limits.steps) return yield { space, stopReason: "raise max_iter" };
      reportStage(space, limits);
      factored.next();
      const next = space.tryExtend(shift);
      if (!next && space.isInvariant()) return yield { space, exact: true };
      // A shift that adds nothing is matched already.
      stalledCount = next ? 0 : stalledCount + 1;
      if (stalledCount === shifts.length)
        return yield { space, stopReason: "these shifts add nothing more; give lower ones" };
      if (next) yield { space: (space = next) };
    }
  } finally {
    factored.return(undefined);
  }
}

function* generateAdaptiveStages(empty: RationalSpace, options: Options, limits: Limits): Generator<Stage> {
  const chooser = new ShiftChooser(empty.sides[0], options.shifts as Axis, options.band);
  const { residual_tol: residualTol } = options;
  const unit = options.shifts === "real" ? complex(1) : complex(0, 1);
  let stage = { space: empty, search: { band: chooser.band, residuals: [] as number[] } };
  for (;;) {
    const { space, search } = stage;
    if (space.order + space.countAddedStates(unit) > limits.order) {
      if (residualTol !== undefined) yield { ...stage, stopReason: "residual_tol needs a higher order" };
      return;
    }
    if (space.order === space.sides[0].B.rows) return yield { ...stage, exact: true };
    if (space.shifts.length >= limits.steps) return yield { ...stage, stopReason: "raise max_iter" };
    reportStage(space, limits);
    const shift = chooser.next();
    if (!shift)
      return yield {
        ...stage,
        stopReason: NO_SHIFT_LEFT,
      };
    const next = space.tryExtend(shift);
    if (!next && space.isInvariant()) return yield { ...stage, exact: true };
    const residuals = next && getResidualFunctions(next);
    if (!next || !residuals) {
      if (space.order === 0) throw createBreakdownError(options);
      chooser.excludeFrom(abs(shift) / 2);
      continue;
    }
    const residual = chooser.score(residuals);
    if (!next.sides[0].solver.mass()) chooser.discountAddedMass(next.shifts);
    yield (stage = { space: next, search: { ...search, residuals: [...search.residuals, residual] } });
    if (residualTol !== undefined && residual <= residualTol) return;
  }
}

/** One for each side, or undefined at a breakdown. */
function getResidualFunctions(space: RationalSpace): ResidualNorms[] | undefined {
  const graded = computeGradedProjections(space)?.projections;
  if (graded) return graded.map((projection) => (points) => computeGradedResidualNorms(projection, points));
  return space
    .computeProjections()
    ?.map((projection) => (points) => computeResidualNorms(computeRationalResidual(projection), points));
}

function reportStage({ order, shifts }: RationalSpace, limits: Limits): void {
  reportProgress(`Shift ${shifts.length + 1}`, Math.max(order / limits.order, shifts.length / limits.steps));
}

/** Undefined at a breakdown. */
function toMethodResult(
  { C, D, dt }: StateSpace,
  { space, search, stopReason, exact }: Stage,
): MethodResult | undefined {
  const graded = computeGradedProjections(space);
  const projections = graded?.projections ?? space.computeProjections();
  if (!projections) return undefined;
  const [{ V, A, B }] = projections;
  return {
    model: { A, B, C: times(C, V), D, dt },
    details: {
      shifts: ComplexMatrix.row(space.shifts),
      iterations: space.shifts.length,
      converged: !stopReason,
      V,
      W: () => (graded ?? space).computeDualBasis(),
      band: search && Matrix.row(search.band),
      residuals: search && Matrix.row(search.residuals),
    },
    notes: [
      ...(exact ? ["The Krylov space is invariant, so the model is exact."] : []),
      ...(graded?.masslessCount
        ? [
            `E is singular on the Krylov space, so very fast poles stand for ${formatCount(graded.masslessCount, "algebraic equation")}.`,
          ]
        : []),
    ],
  };
}

function createBreakdownError({ process }: Options): SsmError {
  const cause =
    process === "lanczos"
      ? 'the input and output spaces are nearly orthogonal; try process="arnoldi" or other shifts'
      : 'E is singular on the Krylov space; try a lower order, other shifts or method="fourier"';
  return new SsmError("numeric", `rational Krylov breakdown: ${cause}`);
}
