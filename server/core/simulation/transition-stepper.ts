// Time stepping by the exact state transition of a delay-free linear system.
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { computeBlockOutputs, STEPS_PER_BLOCK, type AutonomousSystem } from "./free-response";
import { sampleSolution, type Stepper } from "./stepper";

/** Fewer equal intervals than this do not repay a transition matrix of their own. */
const MIN_UNIFORM_INTERVALS = STEPS_PER_BLOCK / 4;

/** The number of intervals from `t[first]` on that are equal up to rounding. */
function countUniformIntervals(t: ArrayLike<number>, first: number): number {
  let count = Math.min(1, t.length - 1 - first);
  for (let next = first + 2; next < t.length; next++, count++) {
    const expected = t[next - 1] + (t[next - 1] - t[first]) / count;
    const rounding = 8 * Number.EPSILON * Math.max(Math.abs(t[next]), Math.abs(t[first]));
    if (Math.abs(t[next] - expected) > rounding + 1e-13 * (t[next] - t[next - 1])) break;
  }
  return count;
}

/** Steps along `grid`. Where that is uniform, one step of a free response spans up to STEPS_PER_BLOCK intervals. */
export class TransitionStepper implements Stepper {
  readonly outputCount: number;
  private state: Matrix;
  private stepStart = NaN;
  private stepStartState: Matrix;
  /** Of the last grid time at or before `time`. */
  private gridIndex = -1;
  /** The grid has the constant `spacing` up to this index. */
  private uniformEndIndex = 0;
  private spacing = 0;
  /** The number of uniform intervals in the last step. */
  private intervalCount = 0;

  /**
   * @param u Input samples, a row for each grid time. With them the state is [x; u; u′·span], where span is the length
   *   of the grid, and the input is linear between the samples.
   */
  constructor(
    private readonly system: AutonomousSystem,
    private readonly grid: ArrayLike<number>,
    public time = 0,
    private readonly u?: Matrix,
  ) {
    this.outputCount = system.C.rows * system.start.cols;
    this.state = this.stepStartState = system.start;
    this.restart(time, system.start.data);
  }

  get denseOutputEnd(): number {
    return this.time;
  }

  advance(stopTime: number): boolean {
    const { grid, gridIndex, u } = this;
    const { transition: flow } = this.system;
    const isOnGrid = gridIndex >= 0 && gridIndex + 1 < grid.length && grid[gridIndex] === this.time;
    if (isOnGrid && gridIndex >= this.uniformEndIndex) {
      const count = countUniformIntervals(grid, gridIndex);
      if (count >= MIN_UNIFORM_INTERVALS) {
        this.uniformEndIndex = gridIndex + count;
        this.spacing = (grid[gridIndex + count] - grid[gridIndex]) / count;
      }
    }
    const uniformCount = isOnGrid ? Math.max(0, this.uniformEndIndex - gridIndex) : 0;
    let count = Math.min(u ? 1 : STEPS_PER_BLOCK, uniformCount);
    while (count > 0 && grid[gridIndex + count] > stopTime) count--;
    if (u && isOnGrid) this.loadInputDerivative(u, count > 0 ? this.spacing : grid[gridIndex + 1] - this.time);
    this.stepStart = this.time;
    this.stepStartState = this.state;
    this.intervalCount = count;
    this.time = Math.min(stopTime, grid[gridIndex + (count || 1)] ?? stopTime);
    if (count === 0) this.state = flow.advance(this.state, this.time - this.stepStart);
    // By the binary digits of the count, whose transition matrices the block's output map has formed already.
    for (let power = u ? 1 : STEPS_PER_BLOCK; power >= 1; power >>= 1)
      if (count & power) this.state = flow.stride(this.state, power * this.spacing);
    this.updateGridIndex();
    return true;
  }

  interpolateState(time: number): Float64Array {
    return this.computeState(time).data;
  }

  interpolateOutputs(time: number): Float64Array {
    return times(this.system.C, this.computeState(time)).data;
  }

  writeOutputBlock(t: ArrayLike<number>, firstRow: number, { data, rows, cols }: Matrix): number {
    const count = this.intervalCount;
    if (count < 2 || t !== this.grid || t[firstRow - 1] !== this.stepStart) return firstRow;
    const block = computeBlockOutputs(this.system, this.stepStartState, this.spacing).data;
    for (let column = 0; column < cols; column++) {
      const source = column * (STEPS_PER_BLOCK + 1) + 1;
      const target = column * rows + firstRow;
      for (let k = 0; k < count; k++) data[target + k] = block[source + k];
    }
    return firstRow + count;
  }

  restart(time: number, state: Float64Array): void {
    this.state = new Matrix(this.state.rows, this.state.cols, state.slice());
    [this.time, this.intervalCount] = [time, 0];
    while (this.grid[this.gridIndex] > time) this.gridIndex--;
    this.updateGridIndex();
  }

  private computeState(time: number): Matrix {
    return time >= this.time ? this.state : this.system.transition.advance(this.stepStartState, time - this.stepStart);
  }

  /** On a grid time, it also loads that sample of the input into the state. */
  private updateGridIndex(): void {
    const { grid, u, state } = this;
    while (this.gridIndex + 1 < grid.length && grid[this.gridIndex + 1] <= this.time) this.gridIndex++;
    if (!u || grid[this.gridIndex] !== this.time) return;
    for (let j = 0; j < u.cols; j++) state.data[state.rows - 2 * u.cols + j] = u.get(this.gridIndex, j);
  }

  private loadInputDerivative(u: Matrix, interval: number): void {
    const { grid, gridIndex, state } = this;
    const span = grid[grid.length - 1] - grid[0];
    for (let j = 0; j < u.cols; j++)
      state.data[state.rows - u.cols + j] = ((u.get(gridIndex + 1, j) - u.get(gridIndex, j)) * span) / interval;
  }
}

/** The outputs, with a row for each of the ascending times `t` and a column for each channel. They are 0 for t < 0. */
export const sampleFreeResponse = (system: AutonomousSystem, t: ArrayLike<number>): Matrix =>
  sampleSolution(new TransitionStepper(system, t), t).y;
