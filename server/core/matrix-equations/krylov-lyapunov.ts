// Low-rank Gramians by projection: A·P·Eᵀ + E·P·Aᵀ + B·Bᵀ = 0 is solved on a Krylov space that grows until a bound
// on the residual is small enough. Neither P nor the residual is ever formed.
import { createInputOperator, createOperatorPair, createOutputOperator } from "../analysis/large/krylov-operators";
import type { Complex } from "../base/complex";
import { SsmError, tryCompute } from "../base/errors";
import { emitWarning, reportProgress, suppressWarnings } from "../base/execution-context";
import { formatCount, formatNumber } from "../base/format";
import { getColumnRange, getRowRange, hstack, selectColumns } from "../dense/blocks";
import { isZeroMatrix, plus, scale, scaleColumns, symmetrize, transpose } from "../dense/entrywise";
import { solveLyapunov } from "../dense/lyapunov";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm, getPowerOfTwoScale, maxAbs } from "../dense/norms";
import { times, timesTranspose, transposeTimes } from "../dense/product";
import { qr } from "../dense/qr";
import { computeSymmetricEigen } from "../dense/symmetric-eigen";
import { ShiftChooser, type Axis, type Band } from "../krylov/adaptive-shifts";
import { blockArnoldi, blockLanczos, type BlockRelation } from "../krylov/block-processes";
import type { KrylovOperator, KrylovOperatorPair } from "../krylov/pencil-operator";
import {
  computeRationalResidual,
  computeResidualNorms,
  INFINITE_SHIFT,
  RationalSpace,
  type Residual,
} from "../krylov/rational-space";
import { getShiftedSolver, type Pencil } from "../systems/shifted-solver";

export const KRYLOV_SOLVERS = {
  "rational-arnoldi": "Projection on a rational Krylov space with adaptive shifts: few steps, each one factorisation.",
  "rational-lanczos": "The same on both sides at once, sharing the factorisations. It needs as many outputs as inputs.",
  "block-arnoldi": "Projection on a block Krylov space: only products with A, but more steps the stiffer A is.",
  "block-lanczos": "The same on both sides at once. It needs as many outputs as inputs, and a regular C·B.",
} as const;

export type KrylovSolver = keyof typeof KRYLOV_SOLVERS;

export interface KrylovOptions {
  readonly tol?: number;
  readonly maxIter?: number;
  /** For the block solvers: the steps between checks. */
  readonly every?: number;
  /** For the rational solvers. */
  readonly shifts?: Axis;
  readonly band?: Band;
}

export interface KrylovGramians {
  /** Z with Gramian ≈ Z·Zᵀ and orthogonal columns: the reachable one, then the observable one if C was given. */
  readonly factors: readonly Matrix[];
  readonly converged: boolean;
  readonly iterations: number;
  /** The relative bound at each check. */
  readonly residuals: readonly number[];
  readonly shifts?: readonly Complex[];
  /** The true relative residual of each factor. */
  trueResiduals(): number[];
}

/** The state at the last check that could be made. */
interface Run {
  readonly solutions: readonly { readonly basis: Matrix; readonly X: Matrix; readonly bound: number }[];
  readonly iterations: number;
  readonly residuals: readonly number[];
  readonly shifts?: readonly Complex[];
  /** Whether the space stopped growing first. */
  readonly exhausted: boolean;
}

const DEFAULT_TOL = 1e-10;

type Settings = KrylovOptions & Required<Pick<KrylovOptions, "tol" | "maxIter" | "every" | "shifts">>;

const EIGENVALUE_DROP_TOLERANCE = 1e-14;
const INDEFINITENESS_TOLERANCE = 1e-6;

export const isTwoSided = (solver: string): boolean => solver.endsWith("lanczos");
const isRational = (solver: string): boolean => solver.startsWith("rational");

/**
 * Computes low-rank factors of the controllability Gramian, and of the observability Gramian if C is provided. Warns
 * if the residual bound stays above `options.tol`.
 *
 * @throws SsmError if E is singular, an option does not apply to `solver`, a Lanczos solver lacks C, or A is unstable.
 */
/**
 * Computes low-rank factors of the controllability Gramian, and of the observability Gramian if C is provided. Warns
 * if the residual bound stays above `options.tol`.
 *
 * @throws SsmError if E is singular, an option does not apply to `solver`, a Lanczos solver lacks C, or A is unstable.
 */
export function computeKrylovGramians(
  pencil: Pencil,
  ports: { readonly B: Matrix; readonly C?: Matrix },
  solver: KrylovSolver,
  options: KrylovOptions = {},
): KrylovGramians {
  const { tol = DEFAULT_TOL, maxIter = 100, every = 5, shifts = "real", band } = options;
  const unsupportedOption = (isRational(solver) ? (["every"] as const) : (["shifts", "band"] as const)).find(
    (name) => options[name],
  );
  if (unsupportedOption)
    throw new SsmError("argument", `"${solver}" has no option ${unsupportedOption}`, unsupportedOption);
  if (!getShiftedSolver(pencil).mass()) {
    throw new SsmError("argument", `E is singular, which "${solver}" does not allow; use the default solver`);
  }
  const settings = { tol, maxIter, every: isRational(solver) ? 1 : every, shifts, band };
  // The Gramians go with the squares of B and C, which may overflow where their factors do not.
  const scales = [ports.B, ports.C ?? ports.B].map((port) => getPowerOfTwoScale(port));
  const [B, C] = [scale(ports.B, 1 / scales[0]), ports.C && scale(ports.C, 1 / scales[1])];
  const oneSided = solver.replace("lanczos", "arnoldi");
  if (isTwoSided(solver) && !C) {
    throw new SsmError("argument", `"${solver}" works from both sides, so it needs C; or use "${oneSided}"`, "method");
  }
  const both = C && isTwoSided(solver) ? createOperatorPair(pencil, B, C, `"${solver}"`, `"${oneSided}"`) : undefined;
  const sides = both ?? [createInputOperator(pencil, B), ...(C ? [createOutputOperator(pencil, C)] : [])];
  const runs = both ? runTwoSided(both, solver, settings) : sides.map((side) => runOneSided(side, solver, settings));

  const solutions = runs.flatMap((run) => run.solutions);
  const [longest] = runs.toSorted((a, b) => b.iterations - a.iterations || getWorstBound(b) - getWorstBound(a));
  const failed = runs.find((run) => !(getWorstBound(run) <= tol));
  const factors = solutions.map(({ basis, X, bound }) => computeGramianFactor(basis, X, bound <= (tol || DEFAULT_TOL)));
  if (failed && tol > 0) warnNotConverged(failed, solver, settings);
  return {
    factors: factors.map((Z, k) => scale(Z, scales[k])),
    converged: !failed,
    iterations: longest.iterations,
    residuals: longest.residuals,
    shifts: longest.shifts,
    trueResiduals: () => factors.map((Z, k) => computeTrueResidual(sides[k], Z)),
  };
}

const getWorstBound = ({ solutions }: Run): number => Math.max(...solutions.map(({ bound }) => bound));

function runOneSided(side: KrylovOperator, solver: KrylovSolver, settings: Settings): Run {
  if (isZeroMatrix(side.B)) {
    const solutions = [{ basis: new Matrix(side.B.rows, 0), X: new Matrix(0, 0), bound: 0 }];
    return { solutions, iterations: 0, residuals: [], exhausted: true };
  }
  const { shifts, band } = settings;
  return iterate(
    isRational(solver) ? iterateRationalKrylov([side], shifts, band) : iterateBlockArnoldi(side),
    settings,
  );
}

/** An invariant space on one side ends the two-sided process, so the other side is then finished on its own. */
function runTwoSided(sides: KrylovOperatorPair, solver: KrylovSolver, settings: Settings): Run[] {
  if (sides.some(({ B }) => isZeroMatrix(B))) return sides.map((side) => runOneSided(side, solver, settings));
  const { shifts, band, tol } = settings;
  const run = iterate(
    isRational(solver) ? iterateRationalKrylov(sides, shifts, band) : iterateBlockLanczos(sides),
    settings,
  );
  const isSolved = ({ bound }: Run["solutions"][number]): boolean => bound <= (tol || DEFAULT_TOL);
  if (!run.exhausted || run.solutions.filter(isSolved).length !== 1) return [run];
  return run.solutions.map((solution, k) =>
    isSolved(solution) ? { ...run, solutions: [solution] } : runOneSided(sides[k], solver, settings),
  );
}

function iterate(steps: Iterable<LyapunovStep>, { tol, maxIter, every }: Settings): Run {
  const residuals: number[] = [];
  let checked: { equations: readonly ProjectedEquation[]; solutions: Matrix[]; bounds: number[] } | undefined;
  let [iterations, exhausted] = [0, true];
  let shifts: LyapunovStep["shifts"];
  for (const step of steps) {
    [iterations, shifts] = [iterations + 1, step.shifts];
    if (iterations % every !== 0 && iterations < maxIter && !step.last) continue;
    const { equations } = step;
    // A projection of a stable A may be unstable, or even make the small equation singular.
    const solutions = suppressWarnings(() =>
      tryCompute(() => equations.map(({ A, B }) => solveLyapunov(A, timesTranspose(B, B)))),
    );
    if (!(solutions instanceof SsmError)) {
      checked = { equations, solutions, bounds: equations.map(({ bound }, k) => bound(solutions[k])) };
      residuals.push(Math.max(...checked.bounds));
    }
    const reached = residuals.at(-1) ?? 1;
    reportProgress(
      "Solving a Lyapunov equation",
      Math.min(1, Math.max(iterations / maxIter, Math.log(reached) / Math.log(tol) || 0)),
    );
    exhausted = step.last || iterations < maxIter;
    if ((checked && reached <= tol) || iterations >= maxIter) break;
  }
  if (!checked) {
    const problem = `the projected Lyapunov equation was singular at every check in ${formatCount(iterations, "step")}`;
    throw new SsmError("numeric", `${problem}; A must be stable, and if it is, raise max_iter`);
  }
  const { equations, solutions, bounds } = checked;
  return {
    solutions: equations.map(({ basis }, k) => ({ basis: basis(), X: solutions[k], bound: bounds[k] })),
    iterations,
    residuals,
    shifts,
    exhausted,
  };
}

/** Z with Z·Zᵀ = the positive part of V·X·Vᵀ. An SVD of X would turn its negative eigenvalues into positive ones. */
function computeGramianFactor(V: Matrix, X: Matrix, converged: boolean): Matrix {
  if (V.cols === 0) return V;
  const { Q, R } = qr(V);
  const { values, vectors } = computeSymmetricEigen(symmetrize(timesTranspose(times(R, X), R)));
  const largest = maxAbs(values);
  if (converged && values.some((value) => value < -INDEFINITENESS_TOLERANCE * largest)) {
    const eigenvalue = formatNumber(Math.min(...values));
    throw new SsmError("numeric", `the Gramian is indefinite, with the eigenvalue ${eigenvalue}, so A looks unstable`);
  }
  const threshold = EIGENVALUE_DROP_TOLERANCE * Math.max(0, ...values);
  const retainedIndices = [...values.keys()].filter((k) => values[k] > threshold).sort((a, b) => values[b] - values[a]);
  const roots = retainedIndices.map((k) => Math.sqrt(values[k]));
  return times(Q, scaleColumns(selectColumns(vectors, retainedIndices), roots));
}

/** With [AZ EZ B] = Q·[R1 R2 R3], the residual is Q·(R1·R2ᵀ + R2·R1ᵀ + R3·R3ᵀ)·Qᵀ. */
export function computeTrueResidual(side: KrylovOperator, Z: Matrix): number {
  if (isZeroMatrix(side.B)) return 0;
  const { R } = qr(hstack(side.timesA(Z), side.timesE(Z), side.B));
  const [R1, R2, R3] = [
    getColumnRange(R, 0, Z.cols),
    getColumnRange(R, Z.cols, 2 * Z.cols),
    getColumnRange(R, 2 * Z.cols),
  ];
  const cross = timesTranspose(R1, R2);
  return frobeniusNorm(plus(plus(cross, transpose(cross)), timesTranspose(R3, R3))) / computeConstantTermNorm(side.B);
}

function warnNotConverged(run: Run, solver: KrylovSolver, { tol, shifts }: Settings): void {
  const bound = formatNumber(getWorstBound(run));
  const outcome = `the residual bound is ${bound} after ${formatCount(run.iterations, "step")}, above ${formatNumber(tol)}`;
  const imaginary = isRational(solver) && shifts === "real" && !run.exhausted;
  const hint = run.exhausted
    ? "the Krylov space has stopped growing, so allow a larger tolerance"
    : `raise max_iter, or use ${imaginary ? 'shifts="imaginary" for a lightly damped model, or ' : ""}the default solver`;
  const suggestedFixes = imaginary ? [{ title: "Use imaginary shifts", options: { shifts: '"imaginary"' } }] : [];
  emitWarning("not-converged", `"${solver}" did not converge: ${outcome}; ${hint}`, suggestedFixes);
}

// Each Krylov process as a sequence of small Lyapunov equations, with what bounds the residual of the large one.

/** A·X + X·Aᵀ + B·Bᵀ = 0, whose solution gives the Gramian as V·X·Vᵀ. */
interface ProjectedEquation {
  readonly A: Matrix;
  readonly B: Matrix;
  basis(): Matrix;
  /** At least the Frobenius norm of the large residual, relative to that of the constant term. */
  bound(X: Matrix): number;
}

interface LyapunovStep {
  /** One for each side. */
  readonly equations: readonly ProjectedEquation[];
  /** Whether it is known that no step follows. */
  readonly last: boolean;
  readonly shifts?: readonly Complex[];
}

const computeConstantTermNorm = (B: Matrix): number => frobeniusNorm(transposeTimes(B, B));

/** The first shift is ∞, so that B lies in the range of EV and only F·X·(EV)ᵀ and its transpose are left over. */
function* iterateRationalKrylov(sides: readonly KrylovOperator[], axis: Axis, band?: Band): Generator<LyapunovStep> {
  const chooser = new ShiftChooser(sides[0], axis, band);
  let space = RationalSpace.empty(sides).tryExtend(INFINITE_SHIFT);
  while (space) {
    const residuals = space.computeProjections()?.map(computeRationalResidual);
    if (!residuals) throw createBreakdownError(space);
    yield { equations: residuals.map(toRationalEquation), last: false, shifts: space.shifts };
    chooser.score(residuals.map((residual) => (points) => computeResidualNorms(residual, points)));
    const shift = chooser.next();
    space = shift && space.tryExtend(shift);
  }
}

function toRationalEquation({ side, V, A, B, L2 }: Residual): ProjectedEquation {
  const bound = (X: Matrix): number =>
    (2 * frobeniusNorm(side.timesE(times(V, timesTranspose(X, L2))))) / computeConstantTermNorm(side.B);
  return { A, B, basis: () => V, bound };
}

function createBreakdownError({ sides, shifts }: RationalSpace): SsmError {
  const cause =
    sides.length === 2
      ? 'the input and output spaces are nearly orthogonal; try "rational-arnoldi"'
      : 'E is singular on the Krylov space; try "block-arnoldi" or the default solver';
  return new SsmError("numeric", `breakdown at step ${shifts.length}: ${cause}`);
}

function* iterateBlockArnoldi(side: KrylovOperator): Generator<LyapunovStep> {
  const size = computeConstantTermNorm(side.solveMass(side.B));
  for (const relation of blockArnoldi(side)) {
    yield { equations: [toBlockEquation(relation, size)], last: relation.invariant };
  }
}

/** The process runs on E⁻¹A, whose observability Gramian is EᵀQE. */
function* iterateBlockLanczos(sides: KrylovOperatorPair): Generator<LyapunovStep> {
  const [input, output] = sides;
  const sizes = [input.solveMass(input.B), output.B].map(computeConstantTermNorm);
  for (const [right, left] of blockLanczos(sides)) {
    const observable = { ...toBlockEquation(left, sizes[1]), basis: () => output.solveMass(left.V) };
    yield { equations: [toBlockEquation(right, sizes[0]), observable], last: right.invariant || left.invariant };
  }
}

/** The residual is remainder·(last rows of X)·Vᵀ and its transpose. */
function toBlockEquation({ V, H, start, remainder }: BlockRelation, size: number): ProjectedEquation {
  const bound = (X: Matrix): number => {
    const tail = times(qr(remainder).R, getRowRange(X, X.rows - remainder.cols));
    return (2 * frobeniusNorm(timesTranspose(V, tail))) / size;
  };
  return { A: H, B: start, basis: () => V, bound };
}
