// x′ = f(x, u), or x⁺ = f(x, u) when `dt` > 0, with y = h(x, u); and a linear system behind that interface.
import { add, multiply, subtract } from "../algebra/arithmetic";
import { SsmError } from "../base/errors";
import { hstack } from "../dense/blocks";
import { areAllFinite, plus } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import type { ScalarFunction } from "../expression/functions";
import { ExpressionGraph, type NodeId } from "../expression/graph";
import { recordOpaqueCall, type OpaqueFunction } from "../expression/opaque";
import { getColumnIndices, sparseIdentity, toSparse } from "../sparse/sparse-matrix";
import { replaceDelays } from "../systems/delay-channels";
import { hasDelay, type LinearSystem } from "../systems/linear-system";
import { getExplicitForm, getStateNames } from "../systems/realize";
import type { SignalNames, Signals } from "../systems/signals";
import { StateSpace, toDenseMatrix, type StateMatrix } from "../systems/state-space";
import { toStateSpace } from "../systems/to-state-space";
import { range } from "../systems/wiring";

export type EquationGroup = "f" | "h";

/** Beyond this, a NaN is more likely Inf − Inf than an error in the equations. */
const OVERFLOW_THRESHOLD = 1e30;

/** ∂f/∂x, ∂f/∂u, ∂h/∂x and ∂h/∂u at one point. An entry is Inf or NaN where there is no derivative. */
export interface Jacobians {
  readonly A: StateMatrix;
  readonly B: Matrix;
  readonly C: Matrix;
  readonly D: Matrix;
  /** Set when they are differences: what could not be differentiated. */
  readonly unsupportedReason?: string;
}

export interface StateInputPoint {
  readonly x: Float64Array;
  readonly u: Float64Array;
}

/** A missing limit is infinite. */
export interface Limits {
  readonly lower: number;
  readonly upper: number;
}

export interface Dimensions extends Signals {
  readonly states: number;
}

/** Simulation, `trim` and `linearize` serve every subclass. Methods leave their arguments alone and give new arrays. */
export abstract class NonlinearSystem implements Dimensions {
  abstract readonly kind: string;
  readonly states: number;
  readonly inputs: number;
  readonly outputs: number;
  readonly dt: number;
  readonly names: SignalNames;

  constructor({ states, inputs, outputs, dt, names }: Dimensions) {
    [this.states, this.inputs, this.outputs, this.dt, this.names] = [states, inputs, outputs, dt, names];
  }

  /** The states that hold the memory of a block or the past of a delay. An initial state may omit them. */
  get auxiliaryStates(): readonly number[] {
    return [];
  }

  /** Whether it is continuous, but samples, delays or stores a signal. Then f only tells where it is at rest. */
  get isHybrid(): boolean {
    return false;
  }

  /** Whether it takes the sample time of the systems that it is connected to, through `withTimeBase`. */
  get adoptsTimeBase(): boolean {
    return this.states === 0;
  }

  /** For messages and hovers. */
  get description(): string {
    return "a nonlinear model";
  }

  withTimeBase(_dt: number): NonlinearSystem {
    return this;
  }

  /** The system that `trim` and `linearize` work on. It has the same states, and ignores backlash and quantization. */
  toEquilibriumForm(): NonlinearSystem {
    return this;
  }

  /** An entry that is not real is NaN. */
  abstract f(x: Float64Array, u: Float64Array): Float64Array;

  abstract h(x: Float64Array, u: Float64Array): Float64Array;

  abstract jacobians(x: Float64Array, u: Float64Array): Jacobians;

  /** ∂f/∂x alone, which each step of a simulation asks for. */
  stateJacobian(x: Float64Array, u: Float64Array): StateMatrix {
    return this.jacobians(x, u).A;
  }

  /** Why this entry of f or h is not finite here: "sqrt of a negative number". */
  causeAt?(x: Float64Array, u: Float64Array, part: EquationGroup, entry: number): string | undefined;

  /**
   * Records f or h on `graph`, at the nodes `x` and `u`. By default it is an opaque call.
   *
   * @throws SsmError if the equations have no expression, unless `graph.allowsOpaqueSystems`.
   */
  record(graph: ExpressionGraph, part: EquationGroup, x: readonly NodeId[], u: readonly NodeId[]): NodeId[] {
    if (!graph.allowsOpaqueSystems)
      throw new SsmError("argument", "its equations cannot be written as scalar operations");
    const split = (point: Float64Array): [Float64Array, Float64Array] => [
      point.slice(0, x.length),
      point.slice(x.length),
    ];
    const call: OpaqueFunction = {
      resultCount: part === "f" ? this.states : this.outputs,
      evaluate: (point) => this[part](...split(point)),
      computeJacobian: (point) => {
        const { A, B, C, D } = this.jacobians(...split(point));
        return part === "f" ? hstack(toDenseMatrix(A), B) : hstack(C, D);
      },
    };
    return recordOpaqueCall(graph, call, [...x, ...u]);
  }

  /** The function of each call in the recorded f and h at this point. */
  listCalls?(x: Float64Array, u: Float64Array): ScalarFunction[];

  /** The range to which an output is limited, which plots draw. */
  getOutputLimits?(output: number): Limits | undefined;

  /** The inputs that each output reads at once. By default they are those whose NaN shows in it. */
  feedthrough(): number[][] {
    const x = new Float64Array(this.states);
    const images = range(0, this.inputs).map((j) => this.h(x, new Float64Array(this.inputs).fill(NaN, j, j + 1)));
    return range(0, this.outputs).map((i) => range(0, this.inputs).filter((j) => Number.isNaN(images[j][i])));
  }
}

export function getSignalName({ names }: Signals, group: keyof SignalNames, k: number): string {
  return names[group]?.[k] || `${{ states: "x", inputs: "u", outputs: "y" }[group]}(${k + 1})`;
}

/** "der(w)", or "next(w)". */
export const getEquationName = (system: Signals, k: number): string =>
  `${system.dt > 0 ? "next" : "der"}(${getSignalName(system, "states", k)})`;

/** Why f, or h, has no value here. `undefined` when it only overflows. */
export function describeNonFiniteValue(
  system: NonlinearSystem,
  x: Float64Array,
  u: Float64Array,
  part: EquationGroup = "f",
): string | undefined {
  const values = system[part](x, u);
  const k = values.findIndex((value) => !Number.isFinite(value));
  if (k < 0) return undefined;
  const name = part === "f" ? getEquationName(system, k) : getSignalName(system, "outputs", k);
  const cause = system.causeAt?.(x, u, part, k);
  if (cause) return `${cause} in ${name}`;
  return Number.isNaN(values[k]) && maxAbs(x) < OVERFLOW_THRESHOLD ? `${name} is not a real number` : undefined;
}

/** As `describeNonFiniteValue`, for a point that the user gave. */
export function checkDefined(
  system: NonlinearSystem,
  x: Float64Array,
  u: Float64Array,
  where: string,
  parts: readonly EquationGroup[] = ["f", "h"],
): void {
  for (const part of parts) {
    if (areAllFinite(system[part](x, u))) continue;
    throw new SsmError("numeric", `${describeNonFiniteValue(system, x, u, part) ?? "the equations overflow"} ${where}`);
  }
}

export function concatenateVectors(first: Float64Array, second: Float64Array): Float64Array {
  const both = new Float64Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}

// A linear system behind the interface of a nonlinear one.

/** sum + M·v, in `sum`. */
function accumulateProduct(sum: Float64Array, M: StateMatrix, v: Float64Array): Float64Array {
  if (M.kind === "sparse") return plus(Matrix.wrapColumn(sum), multiply(M, Matrix.wrapColumn(v)) as Matrix).data;
  const { rows, cols, data } = M;
  for (let j = 0; j < cols; j++) for (let i = 0; i < rows; i++) sum[i] += data[i + j * rows] * v[j];
  return sum;
}

/** The sum of the products M·v, from the nonzeros of each M. */
export function recordLinearMap(
  graph: ExpressionGraph,
  ...terms: readonly (readonly [M: StateMatrix, v: readonly NodeId[]])[]
): NodeId[] {
  const rows = Array.from({ length: terms[0][0].rows }, (): [NodeId[], number[]] => [[], []]);
  for (const [M, v] of terms) {
    const stored = toSparse(M);
    getColumnIndices(stored).forEach((column, k) => {
      rows[stored.rowIndex[k]][0].push(v[column]);
      rows[stored.rowIndex[k]][1].push(stored.re[k]);
    });
  }
  return rows.map((row) => graph.sum(...row));
}

export class LinearBlock extends NonlinearSystem {
  readonly kind = "linear";

  private constructor(readonly model: StateSpace) {
    super(model);
  }

  /** It must be proper, and have no delay unless it is discrete. */
  static of(system: LinearSystem): LinearBlock {
    const model = toStateSpace(system);
    if (!model.E && !hasDelay(model)) return new LinearBlock(model);
    const explicit = getExplicitForm(model);
    const states = getStateNames(model)?.map((name) => name ?? "");
    return new LinearBlock(new StateSpace({ ...explicit, names: { ...model.names, states } }));
  }

  /** One with the same states and equilibria, though not the same response: at rest neither E nor a delay matters. */
  static atRest(system: LinearSystem): LinearBlock {
    const model = replaceDelays(toStateSpace(system), () => StateSpace.gain(Matrix.scalar(1), system.dt));
    const { A, E, dt, states } = model;
    const resting = E && dt > 0 ? (add(subtract(A, E), sparseIdentity(states)) as StateMatrix) : A;
    return new LinearBlock(new StateSpace({ ...model, A: resting, E: undefined }));
  }

  f(x: Float64Array, u: Float64Array): Float64Array {
    return accumulateProduct(accumulateProduct(new Float64Array(this.states), this.model.A, x), this.model.B, u);
  }

  h(x: Float64Array, u: Float64Array): Float64Array {
    return accumulateProduct(accumulateProduct(new Float64Array(this.outputs), this.model.C, x), this.model.D, u);
  }

  override record(graph: ExpressionGraph, part: EquationGroup, x: readonly NodeId[], u: readonly NodeId[]): NodeId[] {
    const { A, B, C, D } = this.model;
    return recordLinearMap(graph, [part === "f" ? A : C, x], [part === "f" ? B : D, u]);
  }

  override get description(): string {
    return this.states > 0 ? "a linear system" : "a gain";
  }

  override withTimeBase(dt: number): LinearBlock {
    return new LinearBlock(new StateSpace({ ...this.model, dt }));
  }

  jacobians(): Jacobians {
    return this.model;
  }

  override feedthrough(): number[][] {
    return this.model.D.toRows().map((row) => range(0, this.inputs).filter((j) => row[j] !== 0));
  }
}
