import {
  computeRelativeDrift,
  evaluateTermSum,
  findFirstIntegrals,
  type Summand,
  type MechanicalSystem,
  type PhasePoint,
  type Span,
} from "../../core/applications/first-integrals";
import { SsmError } from "../../core/base/errors";
import { formatCount, formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { define, option, required, type ArgumentsOf, type Call, type Declaration } from "../../runtime/declaration";
import {
  createList,
  createRecord,
  FunctionValue,
  getMainValue,
  normalizeValue,
  type CallArguments,
  type Value,
} from "../../runtime/values";
import {
  anyFunction,
  complexVector,
  defineParameterType,
  finiteNumber,
  finiteVector,
  createListType,
  nonnegativeInteger,
  positiveInteger,
  positiveNumber,
  realVector,
} from "../parameters";

const MAX_DISPLAYED_FORMULAS = 8;
const MAX_FORMULA_LENGTH = 200;

const span = defineParameterType<Span>("a range [low, high] with low below high", (main) => {
  const ends = finiteVector.read(main, main);
  return ends?.length === 2 && ends[0] < ends[1] ? [ends[0], ends[1]] : undefined;
});

const motion = {
  a: required(anyFunction, "The acceleration `(t, q, v) => …`, for columns q and v."),
  n: required(positiveInteger, "The number of entries of q."),
};

const sampling = {
  times: option(span, "Where t is sampled; `[0.5, 2]` by default."),
  positions: option(span, "Where each entry of q is sampled; `[0.5, 2]` by default."),
  velocities: option(span, "Where each entry of v is sampled; `[-1, 1]` by default."),
  seed: option(finiteNumber, "Picks the points.", 0),
};

const toArguments = ({ t, q, v }: PhasePoint): Value[] => [
  t,
  normalizeValue(Matrix.column(q)),
  normalizeValue(Matrix.column(v)),
];

/** What a user's function gave, with NaN for an entry that is not real. */
function toEntries(value: Value, size: number, name: string, parameter: string, { valueTypes }: Call): number[] {
  const entries = complexVector.read(value, value);
  if (entries?.length === size) return entries.map(({ re, im }) => (im === 0 ? re : NaN));
  const expected = size === 1 ? "a number" : `a column of ${size} entries`;
  const code = typeof value === "string" || !valueTypes.size(value) ? "argument" : "shape";
  throw new SsmError(
    code,
    `${name} must give ${expected}, but it gives ${valueTypes.typeDescription(value)}`,
    parameter,
  );
}

function toMechanicalSystem(args: ArgumentsOf<typeof motion & typeof sampling>, call: Call): MechanicalSystem {
  const { a, n, times = [0.5, 2], positions = [0.5, 2], velocities = [-1, 1], seed } = args;
  const acceleration = (at: PhasePoint): number[] => toEntries(a.call(...toArguments(at)), n, "a", "a", call);
  return { n, acceleration, times, positions, velocities, seed };
}

class Integral extends FunctionValue {
  readonly signature = "I(t, q, v)";

  constructor(
    private readonly n: number,
    private readonly at: (point: PhasePoint) => number,
  ) {
    super();
  }

  invoke({ positional, named }: CallArguments): Value {
    const [t, q, v] = positional.map((argument) => realVector.read(getMainValue(argument), argument));
    if (named?.size || positional.length !== 3 || !t || !q || !v) {
      throw new SsmError("argument", "a first integral takes three real arguments: t, q and v");
    }
    if (t.length === 1 && q.length === this.n && v.length === this.n) return this.at({ t: t[0], q, v });
    const expected = `one time, and a q and a v of ${formatCount(this.n, "entry", "entries")}`;
    throw new SsmError(
      "shape",
      `this integral takes ${expected}, but they have ${t.length}, ${q.length} and ${v.length}`,
    );
  }
}

/** As an expression in t, q and v. */
function formatTermSum(sum: readonly Summand[], factorName: (factor: number) => string): string {
  const n = (sum[0].powers.length - 1) / 2;
  const entries = (name: string): string[] => Array.from({ length: n }, (_, i) => (n > 1 ? `${name}(${i + 1})` : name));
  const names = ["t", ...entries("q"), ...entries("v")];
  const texts = sum.map(({ coefficient, factor, powers }, k) => {
    const size = formatNumber(Math.abs(coefficient), 8);
    const parts = [
      ...(size === "1" ? [] : [size]),
      ...powers.flatMap((power, i) => (power === 0 ? [] : power === 1 ? names[i] : `${names[i]}^${power}`)),
      ...(factor === undefined ? [] : [`${factorName(factor)}(t, q)`]),
    ];
    return (k === 0 ? (coefficient < 0 ? "-" : "") : coefficient < 0 ? " - " : " + ") + parts.join("*");
  });
  return texts.join("");
}

function createFormulaNotes(formulas: readonly string[]): string[] {
  if (formulas.length === 0) return ["No integral has this form. A higher degree or time_degree widens the search."];
  const displayed = formulas.slice(0, MAX_DISPLAYED_FORMULAS).map((formula, k) => {
    const cut = formula.length > MAX_FORMULA_LENGTH ? `${formula.slice(0, MAX_FORMULA_LENGTH)}…` : formula;
    return `I${k + 1} = ${cut}`;
  });
  return formulas.length > displayed.length
    ? [...displayed, `${formulas.length - displayed.length} more are in formulas.`]
    : displayed;
}

export const firstIntegralFunctions: readonly Declaration[] = [
  define({
    name: "first_integral_drift",
    summary:
      "How fast `I` changes along the motions of q″ = a(t, q, v): the rms of dI/dt over the standard deviation of I, " +
      "at random points. It is near 0 for a conserved quantity.",
    parameters: { I: required(anyFunction, "The quantity `(t, q, v) => …`."), ...motion, ...sampling },
    example: "first_integral_drift((t, q, v) => v^2 / 2 - cos(q), (t, q, v) => -sin(q), 1)",
    run: ({ I, ...args }, call) =>
      computeRelativeDrift(
        (at) => toEntries(I.call(...toArguments(at)), 1, "I", "I", call)[0],
        toMechanicalSystem(args, call),
      ),
  }),
  define({
    name: "first_integrals",
    summary:
      "Finds the conserved quantities of q″ = a(t, q, v) that are at most quadratic in v, with coefficients that " +
      "are polynomials in t and q, alone or times one of `factors`.",
    parameters: {
      ...motion,
      degree: option(nonnegativeInteger, "The highest total degree in q.", 2),
      time_degree: option(nonnegativeInteger, "The highest power of t.", 0),
      factors: option(
        createListType(anyFunction, "a list of functions"),
        "Functions `(t, q) => …`, such as a potential.",
      ),
      tol: option(
        positiveNumber,
        "The drift below which a quantity counts as conserved. The default is 1e-7 of the fastest drift among the candidates.",
      ),
      ...sampling,
    },
    details: {
      count: "How many linearly independent integrals there are, constants aside. Products of integrals count too.",
      integrals: "A list of functions of `(t, q, v)`.",
      formulas: "The same, as strings.",
      gap: "The smallest drift of what was rejected.",
    },
    example: "first_integrals((t, q, v) => -q^3, 1, degree=4).formulas",
    run({ degree, time_degree, factors: provided = [], tol, ...args }, call) {
      const factors = provided.map(
        (g, k) => (at: PhasePoint) =>
          toEntries(g.call(...toArguments(at).slice(0, 2)), 1, `factor ${k + 1}`, "factors", call)[0],
      );
      const { sums, gap } = findFirstIntegrals(
        toMechanicalSystem(args, call),
        { degree, timeDegree: time_degree, factors },
        tol,
      );
      const listName = /^\w+$/.test(call.label("factors")) ? call.label("factors") : "factors";
      const formulas = sums.map((sum) => formatTermSum(sum, (k) => `${listName}(${k + 1})`));
      const integrals = createList(sums.map((sum) => new Integral(args.n, (at) => evaluateTermSum(sum, factors, at))));
      return createRecord(
        { count: sums.length, integrals, formulas: createList(formulas), gap },
        { notes: createFormulaNotes(formulas) },
      );
    },
  }),
];
