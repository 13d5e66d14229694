// Sylvester equations between diagonal blocks of Schur forms: at most four linear equations, solved by elimination with
// row pivoting.
import { View } from "./memory";
import { multiplyAdd, subtractProduct, sumLanes } from "./vector";

/** The three forms of the equation. */
export const SUM = 0; // A·X + X·B = C
export const DIFFERENCE = 1; // A·X − X·B = C
export const STEIN = 2; // A·X·B − X = C

/** One of four equations: two pairs of coefficients, and the right side. */
@unmanaged
class Equation {
  left: v128;
  right: v128;
  constant: f64;

  @inline set(left: v128, right: v128, constant: f64): void {
    this.left = left;
    this.right = right;
    this.constant = constant;
  }

  /** Coefficient 0 or 1. */
  @inline get(index: i32): f64 {
    return load<f64>(changetype<usize>(this) + 8 * index);
  }

  @inline subtract(multiplier: f64, other: Equation): void {
    const factor = f64x2.splat(multiplier);
    this.left = subtractProduct(factor, other.left, this.left);
    this.right = subtractProduct(factor, other.right, this.right);
    this.constant -= multiplier * other.constant;
  }
}

const EQUATION_BYTES = 48;
const EQUATIONS = memory.data(4 * EQUATION_BYTES, 16);

function getEquation(index: i32): Equation {
  return changetype<Equation>(EQUATIONS + index * EQUATION_BYTES);
}

function raisePivot(pivot: f64, floor: f64): f64 {
  return abs(pivot) < floor ? floor : pivot;
}

/** The pair x with first·x = a and second·x = b. */
function solveTwoEquations(first: v128, a: f64, second: v128, b: f64, floor: f64): v128 {
  const isSwapped = abs(f64x2.extract_lane(second, 0)) > abs(f64x2.extract_lane(first, 0));
  const upper = isSwapped ? second : first;
  const lower = isSwapped ? first : second;
  const constant = isSwapped ? b : a;
  const pivot = raisePivot(f64x2.extract_lane(upper, 0), floor);
  const multiplier = f64x2.extract_lane(lower, 0) / pivot;
  const lastPivot = raisePivot(f64x2.extract_lane(lower, 1) - multiplier * f64x2.extract_lane(upper, 1), floor);
  const last = ((isSwapped ? a : b) - multiplier * constant) / lastPivot;
  return f64x2((constant - f64x2.extract_lane(upper, 1) * last) / pivot, last);
}

/** Solves the four `EQUATIONS` into the 2×2 matrix X, by columns. */
function solveFourEquations(X: View, floor: f64): void {
  let index = 0;
  for (let k = 1; k < 4; k++) if (abs(getEquation(k).get(0)) > abs(getEquation(index).get(0))) index = k;
  const first = getEquation(index);
  let second = getEquation((index + 1) & 3);
  let third = getEquation((index + 2) & 3);
  let fourth = getEquation((index + 3) & 3);
  const firstPivot = raisePivot(first.get(0), floor);
  second.subtract(second.get(0) / firstPivot, first);
  third.subtract(third.get(0) / firstPivot, first);
  fourth.subtract(fourth.get(0) / firstPivot, first);
  if (abs(third.get(1)) > abs(second.get(1))) {
    const kept = second;
    second = third;
    third = kept;
  }
  if (abs(fourth.get(1)) > abs(second.get(1))) {
    const kept = second;
    second = fourth;
    fourth = kept;
  }
  const secondPivot = raisePivot(second.get(1), floor);
  third.subtract(third.get(1) / secondPivot, second);
  fourth.subtract(fourth.get(1) / secondPivot, second);
  const right = solveTwoEquations(third.right, third.constant, fourth.right, fourth.constant, floor);
  const lowerLeft = (second.constant - sumLanes(f64x2.mul(second.right, right))) / secondPivot;
  X.set(0, 0, (first.constant - sumLanes(f64x2.mul(first.right, right)) - first.get(1) * lowerLeft) / firstPivot);
  X.set(1, 0, lowerLeft);
  X.set(0, 1, f64x2.extract_lane(right, 0));
  X.set(1, 1, f64x2.extract_lane(right, 1));
}

/**
 * Overwrites C with X. Any of the three may be transposed. Pivots are raised to `floor`, so that a singular equation
 * has a large X; if that is 0, its X is not finite.
 */
export function solveSmallSylvester(form: i32, A: View, B: View, C: View, floor: f64): void {
  // Each form is P·X·B + Q·X = C.
  const isStein = form === STEIN;
  const sign: f64 = form === SUM ? 1 : -1;
  if (A.rows === 1) {
    const p = isStein ? A.get(0, 0) : sign;
    const q = isStein ? sign : A.get(0, 0);
    if (B.rows === 1) {
      C.set(0, 0, C.get(0, 0) / raisePivot(p * B.get(0, 0) + q, floor));
      return;
    }
    const first = f64x2(p * B.get(0, 0) + q, p * B.get(1, 0));
    const x = solveTwoEquations(first, C.get(0, 0), f64x2(p * B.get(0, 1), p * B.get(1, 1) + q), C.get(0, 1), floor);
    C.set(0, 0, f64x2.extract_lane(x, 0));
    C.set(0, 1, f64x2.extract_lane(x, 1));
    return;
  }
  const upperA = f64x2(A.get(0, 0), A.get(0, 1));
  const lowerA = f64x2(A.get(1, 0), A.get(1, 1));
  const upperP = isStein ? upperA : f64x2(sign, 0);
  const lowerP = isStein ? lowerA : f64x2(0, sign);
  const upperQ = isStein ? f64x2(sign, 0) : upperA;
  const lowerQ = isStein ? f64x2(0, sign) : lowerA;
  const b00 = f64x2.splat(B.get(0, 0));
  if (B.rows === 1) {
    const x = solveTwoEquations(
      multiplyAdd(b00, upperP, upperQ),
      C.get(0, 0),
      multiplyAdd(b00, lowerP, lowerQ),
      C.get(1, 0),
      floor,
    );
    C.set(0, 0, f64x2.extract_lane(x, 0));
    C.set(1, 0, f64x2.extract_lane(x, 1));
    return;
  }
  const b10 = f64x2.splat(B.get(1, 0));
  const b01 = f64x2.splat(B.get(0, 1));
  const b11 = f64x2.splat(B.get(1, 1));
  getEquation(0).set(multiplyAdd(b00, upperP, upperQ), f64x2.mul(b10, upperP), C.get(0, 0));
  getEquation(1).set(multiplyAdd(b00, lowerP, lowerQ), f64x2.mul(b10, lowerP), C.get(1, 0));
  getEquation(2).set(f64x2.mul(b01, upperP), multiplyAdd(b11, upperP, upperQ), C.get(0, 1));
  getEquation(3).set(f64x2.mul(b01, lowerP), multiplyAdd(b11, lowerP, lowerQ), C.get(1, 1));
  solveFourEquations(C, floor);
}
