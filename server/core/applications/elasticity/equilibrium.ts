// The static equilibrium of a supported elastic body, by Newton's method with incremental loading (Kosmas, Boom and
// Jivkov, "On the Geometric Description of Nonlinear Elasticity via an Energy Approach Using Barycentric
// Coordinates").
import { SsmError } from "../../base/errors";
import { emitWarning, reportProgress } from "../../base/execution-context";
import { formatCount, formatNumber, formatSize } from "../../base/format";
import { transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { maxAbs, vectorNorm } from "../../dense/norms";
import { backtrack } from "../../optimization/newton";
import { sparseSelect } from "../../sparse/blocks";
import type { SymbolicFactorization } from "../../sparse/direct/analysis";
import { analyzeMatrix, Singularity, tryFactorSparse, type SparseFactors } from "../../sparse/direct/factors";
import { sparseTimes } from "../../sparse/product";
import { createIndexRange, withValues, type SparseMatrix } from "../../sparse/sparse-matrix";
import { DeformedBody, type Body } from "./body";

class Supports {
  /** The unknowns that are not prescribed. */
  readonly free: Int32Array;
  /** The free part of the pattern. Each value is one more than that entry's position in the whole. */
  private readonly positions: SparseMatrix;
  private readonly analysis?: SymbolicFactorization;

  /** Rejects supports that leave the body, or a part of it, a motion without strain. */
  constructor(body: Body, fixed: Float64Array) {
    const { pattern } = body;
    this.free = createIndexRange(fixed.length).filter((k) => fixed[k] === 0);
    const numbered = Float64Array.from(createIndexRange(pattern.nonzeros), (k) => k + 1);
    this.positions = sparseSelect(withValues(pattern, numbered), this.free, this.free);
    if (this.free.length === 0) return;
    const unconnected = this.free.find((k) => pattern.columnStart[k] === pattern.columnStart[k + 1]);
    if (unconnected !== undefined) {
      const problem = `node ${Math.floor(unconnected / 3) + 1} is in no element, so it is free to move`;
      throw new SsmError("numeric", `${problem}; fix it or remove it`, "nodes");
    }
    const analysis = analyzeMatrix(this.positions, true);
    if (!(analysis instanceof Singularity)) this.analysis = analysis;
    const atRest = this.factorize(new DeformedBody(body, new Float64Array(fixed.length)).computeTangent());
    if (!atRest || atRest.reciprocalCondition() < 4 * Number.EPSILON) {
      throw new SsmError("numeric", "the body is free to move; fix more nodes, at least three not in line", "fixed");
    }
  }

  /** The step that moves the prescribed unknowns by `shift` and cancels `residual` to first order on the others. */
  computeCorrection(K: SparseMatrix, residual: Float64Array, shift: Float64Array): Float64Array {
    if (this.free.length === 0) return shift;
    const factors = this.factorize(K);
    if (!factors) {
      throw new SsmError("numeric", "the body has lost its stiffness and is free to move; lower the load", "load");
    }
    const carried = sparseTimes(K, Matrix.column(shift)).data;
    const right = Matrix.column(Float64Array.from(this.free, (k) => -residual[k] - carried[k]));
    const step = shift.slice();
    (factors.solve(right) as Matrix).data.forEach((value, k) => (step[this.free[k]] = value));
    return step;
  }

  /** In how many independent directions the energy curves downwards. */
  countUnstableModes(K: SparseMatrix): number {
    return this.free.length === 0 ? 0 : (this.factorize(K)?.countNegativeEigenvalues() ?? 0);
  }

  private factorize(K: SparseMatrix): SparseFactors | undefined {
    const values = this.positions.re.map((position) => K.re[position - 1]);
    const factors = tryFactorSparse(withValues(this.positions, values), this.analysis);
    return factors instanceof Singularity ? undefined : factors;
  }
}

// The shape at which a loaded body's energy is stationary, by Newton's method along a ramp of the load.
// Kosmas, Boom and Jivkov, "On the Geometric Description of Nonlinear Elasticity via an Energy Approach Using
// Barycentric Coordinates".

/** Each has a row for each node, or is one number for all. `fixed` may also be one column for all three axes. */
export interface Loading {
  readonly fixed: Matrix;
  readonly displacement: Matrix;
  readonly load: Matrix;
}

export interface LoadStepOptions {
  readonly steps: number;
  readonly tol: number;
  /** In each step. */
  readonly maxIterations: number;
}

export interface Equilibrium {
  readonly deformed: DeformedBody;
  readonly displacement: Matrix;
  readonly reaction: Matrix;
  readonly converged: boolean;
  /** After each iteration of each step: the unbalanced force over all internal forces. */
  readonly residuals: readonly number[];
}

/**
 * Applies `loading` to `body` in `options.steps` equal increments. Warns if the last one does not converge, or the
 * equilibrium is unstable.
 * @throws SsmError if the supports allow a rigid-body motion, or an element inverts.
 */
export function solveElasticEquilibrium(body: Body, loading: Loading, options: LoadStepOptions): Equilibrium {
  const stepper = new LoadStepper(body, loading, options);
  let converged = false;
  for (let step = 1; step <= options.steps; step++) {
    reportProgress("Loading the body", (step - 1) / options.steps);
    converged = stepper.solveLoadStep(step / options.steps);
  }
  const { deformed, residuals, supports } = stepper;
  if (converged) warnIfBuckled(supports.countUnstableModes(deformed.computeTangent()));
  else if (options.tol > 0) warnUnbalanced(residuals[residuals.length - 1], options);
  const reaction = stepper.computeImbalance(1);
  for (const k of supports.free) reaction[k] = 0;
  return { deformed, displacement: toNodeRows(deformed.u), reaction: toNodeRows(reaction), converged, residuals };
}

class LoadStepper {
  readonly supports: Supports;
  readonly residuals: number[] = [];
  deformed: DeformedBody;
  private forces: Float64Array;
  private readonly fixed: Float64Array;
  private readonly displacement: Float64Array;
  private readonly load: Float64Array;
  private readonly size: number;

  constructor(
    private readonly body: Body,
    loading: Loading,
    private readonly options: LoadStepOptions,
  ) {
    const { nodes } = body.mesh;
    this.fixed = toUnknownVector(loading, "fixed", nodes.rows);
    this.displacement = toUnknownVector(loading, "displacement", nodes.rows);
    this.load = toUnknownVector(loading, "load", nodes.rows);
    this.supports = new Supports(body, this.fixed);
    this.deformed = new DeformedBody(body, new Float64Array(3 * nodes.rows));
    this.forces = new Float64Array(3 * nodes.rows);
    this.size = maxAbs(Matrix.build(nodes.rows, 3, (k, axis) => nodes.get(k, axis) - nodes.get(0, axis)).data);
  }

  computeImbalance(fraction: number): Float64Array {
    return this.forces.map((force, k) => force - fraction * this.load[k]);
  }

  /** Iterates at this fraction of the loading, and says whether that converged. */
  solveLoadStep(fraction: number): boolean {
    const { tol, maxIterations } = this.options;
    let [converged, invertedElement] = [false, -1];
    for (let iteration = 0; iteration < maxIterations && !(converged && tol > 0); iteration++) {
      const { u } = this.deformed;
      const shift = u.map((value, k) => (this.fixed[k] === 0 ? 0 : fraction * this.displacement[k] - value));
      const step = this.supports.computeCorrection(
        this.deformed.computeTangent(),
        this.computeImbalance(fraction),
        shift,
      );
      invertedElement = this.advance(step, fraction);
      const imbalance = this.computeImbalance(fraction);
      const unbalanced = vectorNorm(Float64Array.from(this.supports.free, (k) => imbalance[k]));
      const residual = unbalanced && unbalanced / vectorNorm(this.forces);
      this.residuals.push(residual);
      converged = invertedElement < 0 && (residual <= tol || maxAbs(step) <= 1e-14 * Math.max(this.size, maxAbs(u)));
    }
    if (invertedElement >= 0) throw createInvertedElementError(invertedElement, fraction);
    return converged;
  }

  /** Takes the step, halved until no element is inverted. Gives the element that shortened it, or −1. */
  private advance(step: Float64Array, fraction: number): number {
    let invertedElement = -1;
    const accepted = backtrack((damping) => {
      const moved = this.deformed.u.map((value, k) => value + damping * step[k]);
      const trial = new DeformedBody(this.body, moved);
      const inverted = trial.findInvertedElement();
      if (inverted < 0) return trial;
      invertedElement = inverted;
      return undefined;
    });
    if (!accepted) throw createInvertedElementError(invertedElement, fraction);
    [this.deformed, this.forces] = [accepted, accepted.computeForces()];
    if (!this.forces.every(Number.isFinite)) throw new SsmError("numeric", "the forces overflow; lower the load");
    return invertedElement;
  }
}

const toNodeRows = (unknowns: Float64Array): Matrix => transpose(new Matrix(3, unknowns.length / 3, unknowns));

function toUnknownVector(loading: Loading, name: keyof Loading, nodes: number): Float64Array {
  const provided = loading[name];
  if (provided.data.length === 1) return new Float64Array(3 * nodes).fill(provided.data[0]);
  if (provided.rows === nodes && provided.cols === 3) return transpose(provided).data;
  const perNode = provided.data.length === nodes && Math.min(provided.rows, provided.cols) === 1;
  if (name === "fixed" && perNode) return Matrix.build(3, nodes, (_, k) => provided.data[k]).data;
  const expected = `${nodes}×3${name === "fixed" ? ` or ${nodes}×1` : ""}`;
  throw new SsmError("shape", `${name} is ${formatSize(provided)}; it must be ${expected}, a row for each node`, name);
}

function createInvertedElementError(element: number, fraction: number): SsmError {
  const problem = `element ${element + 1} is inverted at ${formatNumber(100 * fraction)} % of the loading`;
  return new SsmError("numeric", `${problem}; use more steps, or less load or displacement`, "steps");
}

function warnIfBuckled(modes: number): void {
  if (modes === 0) return;
  const problem = `this equilibrium is not a minimum of the energy: it would buckle in ${formatCount(modes, "mode")}`;
  emitWarning("unstable", `${problem}; lower the load, or add a small side load and use more steps`);
}

function warnUnbalanced(residual: number, { steps, maxIterations }: LoadStepOptions): void {
  const problem = `the forces are out of balance by ${formatNumber(residual)} of their size`;
  emitWarning("not-converged", `${problem} after ${formatCount(maxIterations, "iteration")}; raise steps or max_iter`, [
    { title: `Load in ${4 * steps} steps`, options: { steps: String(4 * steps) } },
    { title: `Allow ${4 * maxIterations} iterations`, options: { max_iter: String(4 * maxIterations) } },
  ]);
}
