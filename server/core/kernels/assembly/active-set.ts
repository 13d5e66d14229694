// The iteration of `ActiveSetSolver` (optimization/active-set.ts), which states the problem and lays out the workspace.
// T is f64, or f32 to check generated single-precision code. formats/write/c/active-set.ts has the same functions in C.
import { allocate, Vector } from "./memory";
import { multiplyAdd, sumLanes } from "./vector";

const OPTIMAL = 0;
const INFEASIBLE = 1;
const ITERATION_LIMIT = 2;

/** Values of `rowStates`. */
const INACTIVE = 0;
const ACTIVE = 1;
const REDUNDANT = 2;

/** An array at an address. */
@unmanaged
class Entries<T> {
  @inline @operator("[]") get(index: i32): T {
    return load<T>(changetype<usize>(this) + (usize(index) << alignof<T>()));
  }

  @inline @operator("[]=") set(index: i32, value: T): void {
    store<T>(changetype<usize>(this) + (usize(index) << alignof<T>()), value);
  }

  @inline from(index: i32): Entries<T> {
    return changetype<Entries<T>>(changetype<usize>(this) + (usize(index) << alignof<T>()));
  }
}

function multiplyAddLanes<T>(a: v128, b: v128, c: v128): v128 {
  return sizeof<T>() === 8 ? multiplyAdd(a, b, c) : f32x4.add(f32x4.mul(a, b), c);
}

function dot<T extends number>(a: Entries<T>, b: Entries<T>, length: i32): T {
  const stride = i32(32 / sizeof<T>());
  let even = v128.splat<T>(0);
  let odd = even;
  let k = 0;
  for (let p = changetype<usize>(a), q = changetype<usize>(b); k + stride <= length; k += stride, p += 32, q += 32) {
    even = multiplyAddLanes<T>(v128.load(p), v128.load(q), even);
    odd = multiplyAddLanes<T>(v128.load(p, 16), v128.load(q, 16), odd);
  }
  const lanes = v128.add<T>(even, odd);
  let sum: T;
  if (sizeof<T>() === 8) sum = <T>sumLanes(lanes);
  else {
    const first = f32x4.extract_lane(lanes, 0) + f32x4.extract_lane(lanes, 2);
    sum = <T>(first + (f32x4.extract_lane(lanes, 1) + f32x4.extract_lane(lanes, 3)));
  }
  for (; k < length; k++) sum = <T>(sum + a[k] * b[k]);
  return sum;
}

function addMultiple<T extends number>(target: Entries<T>, factor: T, source: Entries<T>, length: i32): void {
  const stride = i32(32 / sizeof<T>());
  const lanes = v128.splat<T>(factor);
  let k = 0;
  let q = changetype<usize>(target);
  for (let p = changetype<usize>(source); k + stride <= length; k += stride, p += 32, q += 32) {
    v128.store(q, multiplyAddLanes<T>(lanes, v128.load(p), v128.load(q)));
    v128.store(q, multiplyAddLanes<T>(lanes, v128.load(p, 16), v128.load(q, 16)), 16);
  }
  for (; k < length; k++) target[k] = <T>(target[k] + factor * source[k]);
}

/** Rotates `count` pairs (a[k], b[k]), with k in steps of `stride`. */
function rotate<T extends number>(a: Entries<T>, b: Entries<T>, stride: i32, count: i32, cosine: T, sine: T): void {
  for (let k = 0; k < count * stride; k += stride) {
    const first = a[k];
    const second = b[k];
    a[k] = <T>(cosine * first + sine * second);
    b[k] = <T>(cosine * second - sine * first);
  }
}

@unmanaged
class Solver<T extends number> {
  n: i32;
  rowCount: i32;
  maxIterations: i32;
  activeCount: i32;
  iterationCount: i32;
  blockedRow: i32;
  penalty: T;
  feasibilityTolerance: T;
  redundancyTolerance: T;
  dependenceTolerance: T;
  solutionNorm: T;
  rowStarts: Entries<i32>;
  /** +1 or −1: the bound that a row with a multiplier refers to. */
  sides: Entries<i32>;
  rowStates: Entries<i32>;
  activeRows: Entries<i32>;
  normals: Entries<T>;
  lower: Entries<T>;
  upper: Entries<T>;
  weights: Entries<T>;
  offsets: Entries<T>;
  multipliers: Entries<T>;
  solution: Entries<T>;
  coordinates: Entries<T>;
  dualStep: Entries<T>;
  primalStep: Entries<T>;
  /** The active normals are the columns of Q·R. Column k of Q is followed by column k of R, each with n entries. */
  factors: Entries<T>;

  @inline getQ(column: i32): Entries<T> {
    return this.factors.from(2 * column * this.n);
  }

  @inline getR(column: i32): Entries<T> {
    return this.factors.from((2 * column + 1) * this.n);
  }

  getValue(row: i32): T {
    const start = this.rowStarts[row];
    return <T>(this.offsets[row] + dot<T>(this.normals.from(start), this.solution, this.rowStarts[row + 1] - start));
  }

  getBound(row: i32): T {
    return this.sides[row] > 0 ? this.upper[row] : this.lower[row];
  }

  /** The end of the multiplier's range in the `direction` ±1. */
  getMultiplierLimit(row: i32, direction: i32): T {
    if (direction !== this.sides[row] && this.lower[row] !== this.upper[row]) return <T>0;
    return <T>(<T>direction * (this.weights[row] > 0 ? <T>(this.penalty * this.weights[row]) : <T>Infinity));
  }

  /** dualStep = R⁻¹·coordinates */
  substituteBackward(): void {
    const dualStep = this.dualStep;
    for (let k = 0; k < this.activeCount; k++) dualStep[k] = this.coordinates[k];
    for (let k = this.activeCount - 1; k >= 0; k--) {
      dualStep[k] = <T>(dualStep[k] / this.getR(k)[k]);
      addMultiple<T>(dualStep, <T>-dualStep[k], this.getR(k), k);
    }
  }

  /** Deletes a column of R, and restores its triangular form by Givens rotations. */
  removeActiveRow(index: i32): void {
    const count = --this.activeCount;
    this.rowStates[this.activeRows[index]] = INACTIVE;
    for (let k = index; k < count; k++) {
      const diagonal = this.getR(k + 1).from(k);
      const radius = sqrt<T>(<T>(diagonal[0] * diagonal[0] + diagonal[1] * diagonal[1]));
      const cosine = <T>(diagonal[0] / radius);
      const sine = <T>(diagonal[1] / radius);
      rotate<T>(diagonal, diagonal.from(1), 2 * this.n, count - k, cosine, sine);
      rotate<T>(this.getQ(k), this.getQ(k + 1), 1, this.n, cosine, sine);
      for (let i = 0; i <= k; i++) this.getR(k)[i] = this.getR(k + 1)[i];
      this.activeRows[k] = this.activeRows[k + 1];
    }
  }

  /** Solves with the active rows as equalities, and removes rows until every multiplier is within its range. */
  restoreDualFeasibility(): void {
    const activeRows = this.activeRows;
    const coordinates = this.coordinates;
    for (let row = 0; row < this.rowCount; row++) {
      this.multipliers[row] = <T>0;
      this.rowStates[row] = INACTIVE;
    }
    for (let previousCount = -1; previousCount !== this.activeCount;) {
      previousCount = this.activeCount;
      for (let k = 0; k < previousCount; k++) {
        const distance = this.offsets[activeRows[k]] - this.getBound(activeRows[k]);
        coordinates[k] = <T>((distance - dot<T>(this.getR(k), coordinates, k)) / this.getR(k)[k]);
      }
      this.substituteBackward();
      for (let k = previousCount - 1; k >= 0; k--) {
        const limit = this.getMultiplierLimit(activeRows[k], this.dualStep[k] > 0 ? 1 : -1);
        if (abs<T>(this.dualStep[k]) <= abs<T>(limit)) continue;
        this.removeActiveRow(k);
        this.iterationCount++;
      }
    }
    for (let j = 0; j < this.n; j++) this.solution[j] = <T>0;
    for (let k = 0; k < this.activeCount; k++) {
      this.multipliers[activeRows[k]] = this.dualStep[k];
      this.rowStates[activeRows[k]] = ACTIVE;
      addMultiple<T>(this.solution, <T>-coordinates[k], this.getQ(k), this.n);
    }
  }

  /** The row that is farthest from optimality, with its side set; −1 if there is none. */
  findViolatedRow(): i32 {
    const norm = sqrt<T>(dot<T>(this.solution, this.solution, this.n));
    this.solutionNorm = norm;
    let worstRow = -1;
    let worstSide = 0;
    let worstViolation = <T>0;
    for (let row = 0; row < this.rowCount; row++) {
      if (this.rowStates[row] !== INACTIVE) continue;
      const offset = this.offsets[row];
      const multiplier = this.multipliers[row];
      // A unit normal changes the value by at most ‖z‖.
      if (multiplier === 0 && offset + norm <= this.upper[row] && offset - norm >= this.lower[row]) continue;
      const value = this.getValue(row);
      const side = multiplier > 0 || (multiplier === 0 && value > this.upper[row]) ? 1 : -1;
      const excess = side > 0 ? value - this.upper[row] : this.lower[row] - value;
      // A row whose multiplier is at the penalty is optimal only while it is violated.
      const violation = <T>(multiplier === 0 ? excess : -excess);
      if (violation > worstViolation && violation > this.feasibilityTolerance * (abs<T>(offset) + norm)) {
        worstRow = row;
        worstSide = side;
        worstViolation = violation;
      }
    }
    if (worstRow >= 0) this.sides[worstRow] = worstSide;
    return worstRow;
  }

  /** Splits the normal into Q·coordinates + primalStep. Returns ‖primalStep‖², or 0 if the normal is dependent. */
  orthogonalizeRow(row: i32): T {
    const n = this.n;
    const primalStep = this.primalStep;
    const coordinates = this.coordinates;
    const normal = this.normals.from(this.rowStarts[row]);
    const length = this.rowStarts[row + 1] - this.rowStarts[row];
    for (let j = 0; j < n; j++) primalStep[j] = j < length ? normal[j] : <T>0;
    for (let k = 0; k < this.activeCount; k++) coordinates[k] = dot<T>(this.getQ(k), primalStep, length);
    for (let k = 0; k < this.activeCount; k++) addMultiple<T>(primalStep, <T>-coordinates[k], this.getQ(k), n);
    let curvature = dot<T>(primalStep, primalStep, n);
    // After cancellation, a second pass restores orthogonality.
    if (curvature < 0.5) {
      for (let k = 0; k < this.activeCount; k++) {
        const correction = dot<T>(this.getQ(k), primalStep, n);
        coordinates[k] = <T>(coordinates[k] + correction);
        addMultiple<T>(primalStep, <T>-correction, this.getQ(k), n);
      }
      curvature = dot<T>(primalStep, primalStep, n);
    }
    return this.activeCount < n && curvature > this.dependenceTolerance ? curvature : <T>0;
  }

  appendActiveRow(row: i32, norm: T): void {
    const column = this.activeCount++;
    for (let j = 0; j < this.n; j++) this.getQ(column)[j] = <T>(this.primalStep[j] / norm);
    for (let k = 0; k < column; k++) this.getR(column)[k] = this.coordinates[k];
    this.getR(column)[column] = norm;
    this.activeRows[column] = row;
    this.rowStates[row] = ACTIVE;
  }

  /** Moves the multiplier of `row` until the row is at its bound or the multiplier at the end of its range. */
  enforceRow(row: i32): i32 {
    const activeRows = this.activeRows;
    const multipliers = this.multipliers;
    let residual = <T>(this.getValue(row) - this.getBound(row));
    const direction = residual > 0 ? 1 : -1;
    while (this.iterationCount < this.maxIterations) {
      this.iterationCount++;
      const curvature = this.orthogonalizeRow(row);
      this.substituteBackward();
      const fullStep = curvature > 0 ? <T>(abs<T>(residual) / curvature) : <T>Infinity;
      const termSize = abs<T>(this.offsets[row]) + this.solutionNorm;
      if (curvature === 0 && abs<T>(residual) <= this.redundancyTolerance * termSize) {
        this.rowStates[row] = REDUNDANT;
        return OPTIMAL;
      }
      let limit = this.getMultiplierLimit(row, direction);
      let step = min<T>(fullStep, abs<T>(<T>(limit - multipliers[row])));
      let blockingIndex = -1;
      for (let k = 0; k < this.activeCount; k++) {
        const rate = <T>-direction * this.dualStep[k];
        if (rate * rate <= this.dependenceTolerance) continue;
        const activeLimit = this.getMultiplierLimit(activeRows[k], rate > 0 ? 1 : -1);
        const maxStep = max<T>(<T>0, <T>((activeLimit - multipliers[activeRows[k]]) / rate));
        if (maxStep >= step) continue;
        step = maxStep;
        limit = activeLimit;
        blockingIndex = k;
      }
      if (step === <T>Infinity) {
        this.blockedRow = row;
        return INFEASIBLE;
      }
      const change = <T>(<T>direction * step);
      for (let k = 0; k < this.activeCount; k++)
        multipliers[activeRows[k]] = <T>(multipliers[activeRows[k]] - change * this.dualStep[k]);
      multipliers[row] = <T>(multipliers[row] + change);
      if (curvature > 0) addMultiple<T>(this.solution, <T>-change, this.primalStep, this.n);
      residual = <T>(residual - change * curvature);
      if (blockingIndex < 0) {
        if (step === fullStep) this.appendActiveRow(row, sqrt<T>(curvature));
        else multipliers[row] = limit;
        return OPTIMAL;
      }
      multipliers[activeRows[blockingIndex]] = limit;
      this.removeActiveRow(blockingIndex);
    }
    return ITERATION_LIMIT;
  }

  /** @param address The workspace, which starts with the active count, the iteration count and the blocked row. */
  solve(address: usize, n: i32, rowCount: i32, normalCount: i32): i32 {
    const counts = changetype<Entries<i32>>(address);
    this.n = n;
    this.rowCount = rowCount;
    this.activeCount = counts[0];
    this.iterationCount = 0;
    this.rowStarts = counts.from(3);
    this.sides = this.rowStarts.from(rowCount + 1);
    this.rowStates = this.sides.from(rowCount);
    this.activeRows = this.rowStates.from(rowCount);
    this.normals = changetype<Entries<T>>(this.activeRows.from(rowCount));
    this.lower = this.normals.from(normalCount);
    this.upper = this.lower.from(rowCount);
    this.weights = this.upper.from(rowCount);
    this.offsets = this.weights.from(rowCount);
    this.multipliers = this.offsets.from(rowCount);
    this.solution = this.multipliers.from(rowCount);
    this.coordinates = this.solution.from(n);
    this.dualStep = this.coordinates.from(n);
    this.primalStep = this.dualStep.from(n);
    this.factors = this.primalStep.from(n);
    this.restoreDualFeasibility();
    let status = OPTIMAL;
    while (status === OPTIMAL) {
      const row = this.findViolatedRow();
      if (row < 0) break;
      status = this.enforceRow(row);
    }
    counts[0] = this.activeCount;
    counts[1] = this.iterationCount;
    counts[2] = this.blockedRow;
    return status;
  }
}

function createSolver<T extends number>(maxIterations: i32, penalty: f64, tolerances: Vector): Solver<T> {
  const solver = changetype<Solver<T>>(allocate(offsetof<Solver<T>>()));
  solver.maxIterations = maxIterations;
  solver.penalty = <T>penalty;
  solver.feasibilityTolerance = <T>tolerances[0];
  solver.redundancyTolerance = <T>tolerances[1];
  solver.dependenceTolerance = <T>tolerances[2];
  return solver;
}

/** Returns the index of the status. `tolerances` are those of feasibility, redundancy and dependence. */
export function solveActiveSet(
  workspace: usize,
  isFloat: bool,
  n: i32,
  rowCount: i32,
  normalCount: i32,
  maxIterations: i32,
  penalty: f64,
  tolerances: Vector,
): i32 {
  return isFloat
    ? createSolver<f32>(maxIterations, penalty, tolerances).solve(workspace, n, rowCount, normalCount)
    : createSolver<f64>(maxIterations, penalty, tolerances).solve(workspace, n, rowCount, normalCount);
}
