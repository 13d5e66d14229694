import type { Chart, Figure, Series } from "../../../protocol/figure";
import { SsmError } from "../../core/base/errors";
import { formatCount, formatNumber } from "../../core/base/format";
import { lazy } from "../../core/base/memo";
import { Matrix } from "../../core/dense/matrix";
import { createSampledGame, type Game } from "../../core/design/games/game";
import {
  applyCongruence,
  computeMeanSquareRadius,
  computeMeanSquares,
  type MeanSquares,
} from "../../core/design/games/moments";
import { solveFiniteHorizonNash, solveStationaryNash } from "../../core/design/games/nash";
import { define, option, required } from "../../runtime/declaration";
import { createList, withDetails, type DetailSource, type Value } from "../../runtime/values";
import { decimateMinMax, toPlotValues } from "../figures/layout";
import { createHistoryFigure } from "../figures/numerical-diagnostics";
import {
  either,
  finiteMatrix,
  finiteVector,
  createListType,
  nonnegativeNumber,
  positiveInteger,
  positiveNumber,
  realNumber,
  refine,
} from "../parameters";
import { A } from "./parameters";

const MAX_GAINS_DRAWN = 12;
const MAX_POINTS = 2000;
/** A radius nearer to 1 than this cannot be told from that of a loop on the boundary. */
const MARGINAL = 1e-12;

const matrices = createListType(finiteMatrix, "a list of real matrices, one for each player");

function createSeries(name: string, style: Series["style"], t: readonly number[], values: ArrayLike<number>): Series {
  // What is held over the last interval lasts to its end.
  const y = toPlotValues(t.map((_, j) => values[Math.min(j, values.length - 1)]));
  const kept = decimateMinMax(values.length < t.length ? y.map(Number) : values, MAX_POINTS);
  return { name, style, x: kept.map((j) => t[j]), y: kept.map((j) => y[j]) };
}

const createTimeCharts = (label: string, series: Series[]): Chart[] => [
  { x: { label: "Time", unit: "s" }, y: { label }, series },
];

function createMeanSquareFigure(t: readonly number[], { state, controls }: MeanSquares): Figure {
  const efforts = Array.from({ length: controls.cols }, (_, k) =>
    createSeries(`player ${k + 1}`, "stairs", t, controls.getColumnView(k)),
  );
  const charts = [
    createTimeCharts("E|x|²", [createSeries("state", "line", t, state)]),
    createTimeCharts("E|u|²", efforts),
  ];
  return { kind: "mean-square", title: "Mean squares", charts };
}

function createGainFigure(t: readonly number[], gains: readonly Matrix[]): Figure {
  const { rows, data } = gains[0];
  const series = Array.from({ length: Math.min(data.length, MAX_GAINS_DRAWN) }, (_, k) => {
    const history = gains.map((K) => K.data[k]);
    return createSeries(`K(${(k % rows) + 1}, ${Math.floor(k / rows) + 1})`, "stairs", t, history);
  });
  const note = `${data.length > series.length ? `The first ${series.length} gains. ` : ""}Give x0 for the mean squares.`;
  return { kind: "gains", title: "Equilibrium gains", charts: [createTimeCharts("Gain", series)], note };
}

function getCostDetails(P: readonly Matrix[], x0: Matrix | undefined): DetailSource {
  return { P: createList(P), cost: x0 && Matrix.row(P.map((cost) => applyCongruence(cost, x0).data[0])) };
}

function formatRowsNote({ players }: Game): string {
  const rows = players.map(({ first, end }, k) => {
    return `${end - first > 1 ? `rows ${first + 1}:${end}` : `row ${end}`} for player ${k + 1}`;
  });
  return `u = −K·x, held between samples: ${rows.join(", ")}.`;
}

function createFiniteResult(game: Game, dt: number, horizon: number, x0: Matrix | undefined): Value {
  const { gains, P } = solveFiniteHorizonNash(game, dt, horizon);
  const t = Array.from({ length: gains.length + 1 }, (_, j) => j * dt);
  const moments = x0 && lazy(() => computeMeanSquares(game, dt, gains, x0));
  const details = {
    ...getCostDetails(P, x0),
    gains: createList(gains),
    t: Matrix.row(t),
    mean_square: moments && (() => Matrix.row(moments().state)),
    control_mean_square: moments && (() => moments().controls),
  };
  return withDetails(gains[0], details, {
    figure: () => (moments ? createMeanSquareFigure(t, moments()) : createGainFigure(t, gains)),
    notes: [formatRowsNote(game), `This is the gain of the first of ${formatCount(gains.length, "interval")}.`],
  });
}

function createStationaryResult(
  game: Game,
  dt: number,
  tol: number,
  maxIterations: number,
  x0: Matrix | undefined,
): Value {
  const { K, P, converged, residuals } = solveStationaryNash(game, dt, tol, maxIterations);
  const radius = computeMeanSquareRadius(game, dt, K);
  const stable = radius < 1 - MARGINAL;
  const details = { converged, iterations: residuals.length, residuals: Matrix.row(residuals), radius, stable };
  const stabilityText = `${stable ? "Stable" : "Not stable"} in mean square`;
  return withDetails(
    K,
    { ...getCostDetails(P, x0), ...details },
    {
      figure: (label) => createHistoryFigure(label, residuals, 1),
      notes: [
        formatRowsNote(game),
        `${stabilityText}: in the long run a sample multiplies E|x|² by ${formatNumber(radius, 6)}.`,
      ],
    },
  );
}

export const lqnash = define({
  name: "lqnash",
  summary:
    "Gains from which no player gains by deviating alone, for digital controllers uk = −Kk·x on the plant " +
    "dx = (Ax + Σ Bk·uk)dt + (Cx + Σ Dk·uk)dw. The value stacks the gains of the first interval. " +
    "With one player it is the sampled-data LQ regulator.",
  parameters: {
    A,
    B: required(matrices, "Each player's input matrix."),
    Q: required(matrices, "Each player's weight on the states. A number stands for that multiple of the identity."),
    R: required(
      createListType(either(finiteMatrix, matrices), "a list with a real matrix, or a list of them, for each player"),
      "Each player's weight on its own input, or a list of its weights on every player's input.",
    ),
    dt: option(positiveNumber, "The sample time. It is required."),
    horizon: option(
      refine(realNumber, "a positive time, or Inf", (time) => time > 0),
      "The length of the game, a multiple of `dt`.",
      Infinity,
    ),
    terminal: option(matrices, "Each player's weight on the final state."),
    noise_state: option(finiteMatrix, "C, by which the noise grows with the state."),
    noise_input: option(matrices, "Each player's Dk, by which it grows with that input."),
    x0: option(finiteVector, "The initial state, for `cost` and the mean squares."),
    tol: option(nonnegativeNumber, "With an infinite horizon: the relative change of every P at which to stop.", 1e-10),
    max_iter: option(positiveInteger, "With an infinite horizon: the maximum number of intervals to go back.", 10000),
  },
  details: {
    P: "A list with a matrix for each player, whose expected cost is x0ᵀ·P·x0.",
    cost: "With `x0`: the row of those costs.",
    gains: "With a horizon: the list of the stacked gains, in time order.",
    t: "With a horizon: the row of the sampling instants.",
    mean_square: "With a horizon and `x0`: E|x|² at each instant.",
    control_mean_square: "With a horizon and `x0`: E|uk|², a row for each interval and a column for each player.",
    converged: "With an infinite horizon: whether the costs settled.",
    iterations: "With an infinite horizon: how many intervals that took.",
    residuals: "With an infinite horizon: the relative change of the costs in each.",
    radius: "With an infinite horizon: the factor by which a sample multiplies E|x|² in the long run.",
    stable: "With an infinite horizon: whether `radius` is below 1.",
  },
  example: "lqnash([0 1; 0 0], {[0; 1], [1; 0]}, {eye(2), [1 0; 0 0]}, {1, 4}, dt=0.1)",
  run({ dt, horizon, noise_state, noise_input, x0, tol, max_iter, ...data }) {
    if (dt === undefined) throw new SsmError("argument", "lqnash needs the sample time, as in dt=0.1");
    const game = createSampledGame({ ...data, C: noise_state, D: noise_input });
    if (x0 && x0.length !== game.states) {
      const requested = formatCount(game.states, "entry", "entries");
      throw new SsmError("shape", `x0 must have ${requested}, one for each state, but it has ${x0.length}`, "x0");
    }
    const start = x0 && Matrix.column(x0);
    if (horizon < Infinity) return createFiniteResult(game, dt, horizon, start);
    return createStationaryResult(game, dt, tol, max_iter, start);
  },
});
