// The methods of `minimize` and their options. Functions that search, such as `pid_optimize`, take the same.
import { SsmError } from "../../core/base/errors";
import { formatList } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { bfgs, type LocalMinimum } from "../../core/optimization/minimize/bfgs";
import { bigBang, CENTERS, SHRINK_SCHEDULES } from "../../core/optimization/minimize/big-bang";
import { differentialEvolution, minimizeHybrid } from "../../core/optimization/minimize/differential-evolution";
import {
  broadcastScalar,
  type Box,
  type CostFunction,
  type ExactGradient,
  type Minimum,
} from "../../core/optimization/minimize/search";
import { option, type ArgumentsOf, type Call, type Parameters } from "../../runtime/declaration";
import type { DetailSource } from "../../runtime/values";
import { interval } from "../math/intervals";
import * as types from "../parameters";

export const limitVector = types.refine(types.realVector, "a real vector without NaN", (v) => !v.some(Number.isNaN));

const factorRange = types.defineParameterType<readonly [number, number]>(
  "a number, 0 or more, or an interval such as 0.5..1",
  (main, valueWithDetails) => {
    const [number, range] = [types.finiteNumber.read(main, valueWithDetails), interval.read(main, valueWithDetails)];
    const [low, high] = range?.isScalar ? range.at(0) : [number ?? NaN, number ?? NaN];
    return low >= 0 && high < Infinity ? [low, high] : undefined;
  },
);

/** The defaults depend on the method, so they are left to it. */
const OPTIONS = {
  seed: option(types.finiteNumber, "The same seed gives the same result. The default is 0."),
  max_iter: option(
    types.nonnegativeInteger,
    "The maximum number of generations, or of steps of BFGS: 300 by default for evolution, and otherwise 200.",
  ),
  tol: option(
    types.nonnegativeNumber,
    "Evolution ends when the population spans this fraction of the box, or its best cost gains less than this fraction; " +
      "0 runs all generations. For big bang it is the last spread, and for BFGS the last step relative to each variable. The default is 1e-6.",
  ),
  population: option(
    types.positiveInteger,
    "The points in each generation: 10 for each variable and at least 20 by default, 50 for big bang, or 30 for de-bfgs.",
  ),
  crossover: option(
    types.refine(types.nonnegativeNumber, "a number from 0 to 1", (chance) => chance <= 1),
    "The chance that a coordinate of a trial comes from the donor. The default is 0.9, or 0.75 for de-bfgs.",
  ),
  mutation: option(factorRange, "The factor on a difference of members, or its range. The default is `0.5..1`."),
  stagnation: option(
    types.positiveInteger,
    "A member is redrawn after this many generations without improvement. The default is 15.",
  ),
  patience: option(
    types.positiveInteger,
    "The search ends after this many generations without improvement. The default is 60.",
  ),
  polish: option(types.flag, "Whether to finish with a local Nelder–Mead search, as is the default."),
  expand: option(types.flag, "Makes `lower` and `upper` a first guess, which grows toward the best point."),
  period: option(types.positiveInteger, "With `expand`: the generations between growths. The default is 10."),
  growth: option(
    types.refine(types.finiteNumber, "a number, 1 or more", (factor) => factor >= 1),
    "With `expand`: how far a limit jumps past a point well beyond it, as a factor. The default is 1.2.",
  ),
  hard_lower: option(limitVector, "With `expand`: the limits below which nothing is tried."),
  hard_upper: option(limitVector, "With `expand`: the limits above which nothing is tried."),
  alpha: option(types.positiveNumber, "Big bang's first spread, as a fraction of the box. The default is 0.3."),
  center: option(types.createChoiceType(CENTERS), 'The point that big bang contracts to. The default is "mass".'),
  shrink: option(types.createChoiceType(SHRINK_SCHEDULES), 'How big bang narrows. The default is "geometric".'),
  target: option(types.finiteNumber, "Big bang stops at a cost this low, and warns if it finds none."),
  initial: option(types.finiteMatrix, "Big bang's first population, a point in each row. It sets `population`."),
  x0: option(types.finiteVector, "Where BFGS starts. For de-bfgs it joins the first population."),
  generations: option(types.nonnegativeInteger, "The generations that de-bfgs runs before BFGS. The default is 10."),
};

type Options = ArgumentsOf<typeof OPTIONS>;
type OptionName = keyof Options;

export interface SearchResult extends Minimum {
  /** The method's own. */
  readonly details: DetailSource;
}

interface SearchMethod {
  readonly name: string;
  readonly summary: string;
  readonly options: readonly OptionName[];
  /** The meaning of each of its own details. */
  readonly details: Readonly<Record<string, string>>;
  run(cost: CostFunction, box: Box, options: Options, gradient?: ExactGradient): SearchResult;
}

const COMMON_OPTIONS: readonly OptionName[] = ["seed", "max_iter", "tol", "population"];
const EXPANSION_OPTIONS: readonly OptionName[] = ["period", "growth", "hard_lower", "hard_upper"];

function defineEvolutionMethod(
  scheme: "classic" | "enhanced",
  schemeOption: OptionName,
): Omit<SearchMethod, "name" | "summary"> {
  return {
    options: [...COMMON_OPTIONS, "crossover", schemeOption, "patience", "polish", "expand", ...EXPANSION_OPTIONS],
    details: { lower: "The lower limits of evolution's last box.", upper: "The upper limits of evolution's last box." },
    run(cost, box, provided) {
      const unusedOption =
        provided.expand === undefined && EXPANSION_OPTIONS.find((name) => provided[name] !== undefined);
      if (unusedOption)
        throw new SsmError("argument", `${unusedOption} is for a box that grows; add expand=true`, unusedOption);
      const { max_iter: maxIterations, hard_lower: hardLower, hard_upper: hardUpper } = provided;
      const result = differentialEvolution(cost, box, {
        ...provided,
        scheme,
        maxStalledGenerations: provided.patience,
        maxIterations,
        hardLower,
        hardUpper,
      });
      return { ...result, details: { lower: Matrix.row(result.box.lower), upper: Matrix.row(result.box.upper) } };
    },
  };
}

const DESCENT_DETAILS = {
  gradient: "The gradient where BFGS ended, as a row.",
  hessian: "BFGS's last estimate of the second derivatives.",
};

const toDescentResult = (result: LocalMinimum, more?: DetailSource): SearchResult => ({
  ...result,
  details: { gradient: Matrix.row(result.gradient), hessian: result.hessian, ...more },
});

/** The first is the default, but for a call with `x0`. */
const METHODS: readonly SearchMethod[] = [
  {
    name: "differential-evolution",
    summary: "A population that improves by adding differences of its members. The most robust choice.",
    ...defineEvolutionMethod("classic", "mutation"),
  },
  {
    name: "enhanced-de",
    summary: "Differential evolution steered by the best member. It is quicker where the cost has few local minima.",
    ...defineEvolutionMethod("enhanced", "stagnation"),
  },
  {
    name: "big-bang",
    summary:
      "Big bang–big crunch: a random population that contracts on a fixed schedule, so its work is known beforehand.",
    options: [...COMMON_OPTIONS, "alpha", "center", "shrink", "target", "initial"],
    details: { center: "Big bang's last centre." },
    run(cost, box, provided) {
      const result = bigBang(cost, box, {
        ...provided,
        maxIterations: provided.max_iter,
        initial: provided.initial?.toRows(),
      });
      return { ...result, details: { center: Matrix.row(result.center) } };
    },
  },
  {
    name: "bfgs",
    summary:
      "Quasi-Newton descent from `x0`, and the default when that is given. For a smooth cost it is the quickest.",
    options: ["x0", "max_iter", "tol"],
    details: DESCENT_DETAILS,
    run(cost, box, { x0, tol, max_iter: maxIterations }, gradient) {
      if (!x0) throw new SsmError("argument", "bfgs needs a starting point x0", "method");
      return toDescentResult(
        bfgs(cost, broadcastScalar(x0, box.lower.length, "x0"), box, { gradient, tol, maxIterations }),
      );
    },
  },
  {
    name: "de-bfgs",
    summary: "A few generations of differential evolution as a global search, then BFGS as a local one.",
    options: [...COMMON_OPTIONS, "generations", "crossover", "mutation", "x0"],
    details: { ...DESCENT_DETAILS, start: "Evolution's best point, where BFGS began.", start_cost: "The cost there." },
    run(cost, box, provided, gradient) {
      const start = provided.x0 && broadcastScalar(provided.x0, box.lower.length, "x0");
      const result = minimizeHybrid(cost, box, { ...provided, start, gradient, maxIterations: provided.max_iter });
      return toDescentResult(result, { start: Matrix.row(result.start.point), start_cost: result.start.cost });
    },
  },
];

const findMethod = (name: string | undefined): SearchMethod | undefined =>
  name === undefined ? METHODS[0] : METHODS.find((method) => method.name === name);

const methodOption = option(
  types.createChoiceType(Object.fromEntries(METHODS.map(({ name, summary }) => [name, summary]))),
  "How to search.",
  METHODS[0].name,
);

export const SEARCH_PARAMETERS = { method: methodOption, ...OPTIONS };

export const SEARCH_DETAILS = {
  iterations: "The number of generations, or of BFGS steps.",
  evaluations: "How often the cost was computed.",
  converged: "Whether the search converged, or met its `target`.",
  costs: "The best cost after each of them, as a row.",
};

export const METHOD_DETAILS = Object.fromEntries(METHODS.flatMap(({ details }) => Object.entries(details)));

export function getSearchDetails({ iterations, evaluations, converged, costs }: Minimum): DetailSource {
  return { iterations, evaluations, converged, costs: Matrix.row(costs) };
}

/** A starting point asks for BFGS, unless a method is named. */
export function chooseMethod(provided: ArgumentsOf<typeof SEARCH_PARAMETERS>, call: Call): string {
  return provided.x0 && !call.isProvided("method") ? "bfgs" : provided.method;
}

export const isDescentMethod = (name: string | undefined): boolean => findMethod(name)?.options.includes("x0") ?? false;

/** The search that these arguments ask for. */
export function createSearch(
  provided: ArgumentsOf<typeof SEARCH_PARAMETERS>,
): (cost: CostFunction, box: Box, gradient?: ExactGradient) => SearchResult {
  const method = findMethod(provided.method) ?? METHODS[0];
  const names = Object.keys(OPTIONS) as OptionName[];
  const unsupportedOption = names.find((name) => provided[name] !== undefined && !method.options.includes(name));
  if (!unsupportedOption) return (cost, box, gradient) => method.run(cost, box, provided, gradient);
  const owners = METHODS.filter(({ options }) => options.includes(unsupportedOption)).map(({ name }) => `"${name}"`);
  const problem = `method "${method.name}" has no option ${unsupportedOption}`;
  throw new SsmError("argument", `${problem}; it goes with ${formatList(owners, "or")}`, unsupportedOption);
}

/** For the editor: only the options of this method. */
export function getMethodParameters(name: string | undefined): Parameters {
  const keys = name === undefined ? [...METHODS[0].options, "x0" as const] : findMethod(name)?.options;
  return keys
    ? { method: methodOption, ...Object.fromEntries(keys.map((key) => [key, OPTIONS[key]])) }
    : SEARCH_PARAMETERS;
}

export const getMethodDetails = (name: string | undefined): SearchMethod["details"] =>
  findMethod(name)?.details ?? METHOD_DETAILS;
