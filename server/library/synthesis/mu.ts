// The structured singular value, and μ synthesis.
import { isStable } from "../../core/analysis/stability";
import { emitWarning } from "../../core/base/execution-context";
import { formatBound, formatCount } from "../../core/base/format";
import { lazy } from "../../core/base/memo";
import { complexLu } from "../../core/dense/complex-lu";
import { createComplexIdentity, Matrix, toComplex } from "../../core/dense/matrix";
import { getLinearFrequencyModel } from "../../core/frequency/linear-model";
import { createLogarithmicGrid } from "../../core/frequency/sparse/adaptive-sweep";
import {
  computeMuBounds,
  findMuPeak,
  selectMuPeak,
  sweepMuBounds,
  type MuBounds,
  type MuPeak,
} from "../../core/synthesis/mu/analysis";
import { synthesizeMu } from "../../core/synthesis/mu/dk-iteration";
import { checkStructureSize, parseBlockStructure, type BlockStructure } from "../../core/synthesis/mu/structure";
import { isFrequencyData, type LinearSystem } from "../../core/systems/linear-system";
import { define, option, optional, required } from "../../runtime/declaration";
import { Detailed, withDetails, type DetailSource } from "../../runtime/values";
import { denseMatrix, finiteMatrix, finiteVector, nonnegativeInteger, positiveInteger, refine } from "../parameters";
import { linearSystem } from "../systems/parameters";
import { createMuFigure, createMuHistoryFigure } from "./figures";
import { CLOSED_LOOP_DETAIL, GENERALIZED_PLANT, toGeneralizedPlant } from "./parameters";

const BLOCKS_SUMMARY =
  "A row for each diagonal block of Δ: `[-n 0]` is a real scalar repeated n times, `[n 0]` a complex one, and `[r c]` a full complex r×c block.";
const blockRows = refine(finiteMatrix, "a matrix with a row for each block", ({ data }) => data.length > 0);

const CERTIFICATE_DETAILS = {
  delta: "A structured perturbation of norm 1/lower that makes I − M·delta singular; 0 if the lower bound is.",
  d_left: "With N = `d_left*M/d_right`, upper² is the largest eigenvalue of `N'*N + 1i*(g*N - N'*g')`.",
  d_right: "See `d_left`.",
  g: "The scaling of the real blocks. Without any it is 0, and upper = ‖N‖.",
};

const toBoundsRow = ({ upper, lower }: MuBounds): Matrix => Matrix.row([upper.bound, lower.bound]);

const toCertificates = ({ upper: { left, inverseRight, G }, lower: { delta } }: MuBounds): DetailSource => ({
  delta,
  d_left: left,
  d_right: () => complexLu(inverseRight).solve(createComplexIdentity(inverseRight.rows)),
  g: G ?? new Matrix(delta.rows, delta.cols),
});

const PLOT_POINTS_PER_DECADE = 12;

/** Frequencies for a plot of the bounds, which include those of the `peak`. */
function createPlotGrid(M: LinearSystem, peak: MuPeak): number[] {
  const peaks = [peak.w, peak.wLower].filter((w) => w > 0 && w < Infinity);
  const [low, high] = getLinearFrequencyModel(M).getPlotBand(peaks);
  return [...new Set([...createLogarithmicGrid(low, high, PLOT_POINTS_PER_DECADE), ...peaks])].sort((a, b) => a - b);
}

function analyzeSystem(
  M: LinearSystem,
  structure: BlockStructure,
  requested: readonly number[] | undefined,
  label: string,
): Detailed {
  checkStructureSize(structure, { rows: M.outputs, cols: M.inputs });
  if (!isFrequencyData(M) && !isStable(M)) {
    emitWarning(
      "unstable",
      `\`${label}\` is not stable, so its structured singular value is Inf; close a stabilising loop first`,
    );
    const infinite = Matrix.filled(1, requested?.length ?? 0, Infinity);
    return withDetails(Matrix.row([Infinity, Infinity]), {
      w_peak: NaN,
      w_delta: NaN,
      w: Matrix.row(requested ?? []),
      upper: infinite,
      lower: infinite,
    });
  }
  const grid = requested ?? (isFrequencyData(M) ? M.w : undefined);
  const getCurves = lazy((): { w: readonly number[]; bounds: MuBounds[] } => {
    const w = grid ?? createPlotGrid(M, peak);
    return { w, bounds: sweepMuBounds(M, structure, w) };
  });
  const peak: MuPeak = grid ? selectMuPeak(getCurves().bounds, grid) : findMuPeak(M, structure);
  const getCurve = (side: keyof MuBounds): number[] => {
    const { w, bounds } = getCurves();
    return bounds.map(
      (sample, index) => (w[index] === (side === "upper" ? peak.w : peak.wLower) ? peak : sample)[side].bound,
    );
  };
  const details = {
    ...toCertificates(peak),
    w_peak: peak.w,
    w_delta: peak.wLower,
    w: () => Matrix.row(getCurves().w),
    upper: () => Matrix.row(getCurve("upper")),
    lower: () => Matrix.row(getCurve("lower")),
  };
  return withDetails(toBoundsRow(peak), details, {
    figure: () => createMuFigure(getCurves().w, getCurve("upper"), getCurve("lower")),
  });
}

export const muFunctions = [
  define({
    name: "mussv",
    summary:
      "Bounds `[upper, lower]` on the structured singular value μ of a matrix. 1/μ is the norm of the smallest " +
      "structured Δ that makes I − MΔ singular.",
    parameters: { M: required(denseMatrix, "A real or complex matrix."), blocks: required(blockRows, BLOCKS_SUMMARY) },
    details: CERTIFICATE_DETAILS,
    example: "mussv([1 1000; 0 2], [1 1; 1 1])",
    run({ M, blocks }) {
      const bounds = computeMuBounds(toComplex(M), parseBlockStructure(blocks.toRows()));
      return withDetails(toBoundsRow(bounds), toCertificates(bounds));
    },
  }),
  define({
    name: "mussv",
    summary:
      "Bounds `[upper, lower]` on the peak of μ over frequency. The loop of M and Δ is stable for every structured Δ of " +
      "norm below 1/upper. Both are `Inf` for an unstable system.",
    parameters: {
      M: required(linearSystem, "The system that the perturbation sees."),
      blocks: required(blockRows, BLOCKS_SUMMARY),
      w: optional(
        refine(finiteVector, "a vector of finite frequencies", (w) => w.length > 0),
        "The frequencies, in rad/s. By default all of them, with no grid.",
      ),
    },
    details: {
      w_peak: "The frequency of the upper bound and its scalings, in rad/s.",
      w_delta: "The frequency of the lower bound and `delta`.",
      w: "The frequencies of `upper` and `lower`, as a row.",
      upper: "The upper bound at each frequency.",
      lower: "The lower bound at each frequency.",
      ...CERTIFICATE_DETAILS,
    },
    example: "mussv(s / (s^2 + 0.2*s + 7.3), [-1 0]).w_peak",
    run: ({ M, blocks, w }, call) => analyzeSystem(M, parseBlockStructure(blocks.toRows()), w, call.label("M")),
  }),
  define({
    name: "musyn",
    summary:
      "A controller u = K·y for robust performance, by D-K iteration. With `mu` below 1, the norm of the performance " +
      "channels stays below 1 for every Δ of norm up to 1. The optimum found is local.",
    parameters: {
      ...GENERALIZED_PLANT,
      blocks: required(
        blockRows,
        `${BLOCKS_SUMMARY} They cover the first channels of P; the rest of w and z is the performance block.`,
      ),
      fit_order: option(
        refine(nonnegativeInteger, "an integer from 0 to 12", (order) => order <= 12),
        "The maximum order of each scaling.",
        4,
      ),
      max_iter: option(positiveInteger, "The maximum number of iterations.", 10),
    },
    details: {
      mu: "The peak upper bound on μ of `closed_loop`.",
      history: "`mu` of each iteration, as a row.",
      closed_loop: CLOSED_LOOP_DETAIL,
    },
    example:
      "P = ss(-1, [1 0 1], [0; 2; 1], [0 0 0.5; 0 2 0; 0 1 0])\nmusyn(P, 1, 1, [1 1], fit_order=1, max_iter=2).mu",
    run(args) {
      const options = { fitOrder: args.fit_order, maxIterations: args.max_iter };
      const { controller, closedLoop, mu, history } = synthesizeMu(
        toGeneralizedPlant(args),
        args.blocks.toRows(),
        options,
      );
      const notes = [
        `The closed loop is stable, with mu ≤ ${formatBound(mu)} after ${formatCount(history.length, "iteration")}.`,
      ];
      return withDetails(
        controller,
        { mu, history: Matrix.row(history), closed_loop: closedLoop },
        { figure: () => createMuHistoryFigure(history), notes },
      );
    },
  }),
];
