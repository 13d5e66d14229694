// Real or complex vectors that are changed in place, so that an iteration allocates none.
// The vectors of one computation are all real or all complex; real ones ignore a factor's imaginary part.
import * as z from "../base/complex";
import { Random } from "../base/random";
import { ComplexMatrix, Matrix, type Dense } from "../dense/matrix";
import { vectorNorm } from "../dense/norms";
import { getAddress, getSolverArena } from "../kernels/solver-arena";

export interface Vector {
  readonly re: Float64Array;
  readonly im?: Float64Array;
}

export type Scalar = number | z.Complex;

const getRealPart = (a: Scalar): number => (typeof a === "number" ? a : a.re);
const getImaginaryPart = (a: Scalar): number => (typeof a === "number" ? 0 : a.im);

export const negateScalar = (a: z.Complex): z.Complex => z.scale(a, -1);

export function createZeroVector(length: number, complex: boolean): Vector {
  const zeros = (): Float64Array => getSolverArena()?.zeros(length) ?? new Float64Array(length);
  return { re: zeros(), im: complex ? zeros() : undefined };
}

export const zerosLike = (x: Vector, length = x.re.length): Vector => createZeroVector(length, x.im !== undefined);
export const copyVector = (x: Vector): Vector => ({ re: x.re.slice(), im: x.im?.slice() });

/** A view of the entries `start` to `end`, the end excluded. */
export function getSubvector(x: Vector, start: number, end: number): Vector {
  return { re: x.re.subarray(start, end), im: x.im?.subarray(start, end) };
}

/** Real normal entries, the same for each seed. */
export function createRandomVector(length: number, complex: boolean, seed = 1): Vector {
  const [random, x] = [new Random(seed), createZeroVector(length, complex)];
  for (let i = 0; i < length; i++) x.re[i] = random.normal();
  return x;
}

/** A copy of one column. */
export function copyColumn(A: Dense, col = 0, complex = A.kind === "complex"): Vector {
  if (A.kind === "complex") return { re: A.re.getColumnView(col).slice(), im: A.im.getColumnView(col).slice() };
  return { re: A.getColumnView(col).slice(), im: complex ? new Float64Array(A.rows) : undefined };
}

/** A copy of the vectors, side by side. */
export function stackColumns(columns: readonly Vector[], rows = columns[0].re.length): Dense {
  const stackParts = (part: "re" | "im"): Matrix => {
    const result = new Matrix(rows, columns.length);
    columns.forEach((column, j) => result.data.set(column[part] ?? [], j * rows));
    return result;
  };
  return columns.some(({ im }) => im) ? new ComplexMatrix(stackParts("re"), stackParts("im")) : stackParts("re");
}

export const getVectorEntry = (x: Vector, i: number): z.Complex => z.complex(x.re[i], x.im?.[i]);

export function addToEntry(x: Vector, i: number, value: z.Complex): void {
  x.re[i] += value.re;
  if (x.im) x.im[i] += value.im;
}

export function fillZero(x: Vector): Vector {
  x.re.fill(0);
  x.im?.fill(0);
  return x;
}

/** y ← x */
export function assign(y: Vector, x: Vector): Vector {
  y.re.set(x.re);
  if (x.im) y.im?.set(x.im);
  else y.im?.fill(0);
  return y;
}

/** Four sums, so that each addition need not wait for the one before. */
export function realDot(x: Float64Array, y: Float64Array): number {
  const n = x.length;
  const arena = getSolverArena();
  if (arena?.holds(x, y)) return arena.kernels.dot(n, getAddress(x), getAddress(y));
  let [a, b, c, d] = [0, 0, 0, 0];
  let i = 0;
  for (; i < n - 3; i += 4) {
    a += x[i] * y[i];
    b += x[i + 1] * y[i + 1];
    c += x[i + 2] * y[i + 2];
    d += x[i + 3] * y[i + 3];
  }
  for (; i < n; i++) a += x[i] * y[i];
  return a + b + (c + d);
}

/** y ← a·x + b·y */
function realCombine(y: Float64Array, a: number, x: Float64Array, b: number): void {
  const n = y.length;
  const arena = getSolverArena();
  if (arena?.holds(x, y)) return arena.kernels.combine(n, getAddress(y), a, getAddress(x), b);
  let i = 0;
  for (; i < n - 3; i += 4) {
    y[i] = a * x[i] + b * y[i];
    y[i + 1] = a * x[i + 1] + b * y[i + 1];
    y[i + 2] = a * x[i + 2] + b * y[i + 2];
    y[i + 3] = a * x[i + 3] + b * y[i + 3];
  }
  for (; i < n; i++) y[i] = a * x[i] + b * y[i];
}

/** xᴴy */
export function dot(x: Vector, y: Vector): z.Complex {
  if (!x.im || !y.im) return z.complex(realDot(x.re, y.re));
  return z.complex(realDot(x.re, y.re) + realDot(x.im, y.im), realDot(x.re, y.im) - realDot(x.im, y.re));
}

const isSafeSquare = (square: number): boolean => square > 1e-280 && square < Infinity;

export function norm(x: Vector): number {
  const square = realDot(x.re, x.re) + (x.im ? realDot(x.im, x.im) : 0);
  if (isSafeSquare(square)) return Math.sqrt(square);
  return Number.isNaN(square) ? NaN : Math.hypot(vectorNorm(x.re), x.im ? vectorNorm(x.im) : 0);
}

/** y ← a·x + b·y */
export function axpby(y: Vector, a: Scalar, x: Vector, b: Scalar): Vector {
  const [aRe, bRe] = [getRealPart(a), getRealPart(b)];
  if (!x.im || !y.im) {
    realCombine(y.re, aRe, x.re, bRe);
    return y;
  }
  const [aIm, bIm] = [getImaginaryPart(a), getImaginaryPart(b)];
  const { re: xRe, im: xIm } = x;
  const { re: yRe, im: yIm } = y;
  for (let i = 0; i < yRe.length; i++) {
    const re = aRe * xRe[i] - aIm * xIm[i] + (bRe * yRe[i] - bIm * yIm[i]);
    yIm[i] = aRe * xIm[i] + aIm * xRe[i] + (bRe * yIm[i] + bIm * yRe[i]);
    yRe[i] = re;
  }
  return y;
}

/** y ← y + a·x */
export const addTo = (y: Vector, a: Scalar, x: Vector): Vector => axpby(y, a, x, 1);

/** x ← a·x */
export const scale = (x: Vector, a: Scalar): Vector => axpby(x, a, x, 0);

/** y ← y + Σ weights[k]·vectors[k] */
export function addCombination(y: Vector, weights: readonly Scalar[], vectors: readonly Vector[]): Vector {
  weights.forEach((weight, k) => addTo(y, weight, vectors[k]));
  return y;
}

/** Brings x to length 1, unless it is zero, and gives the length it had. */
export function normalize(x: Vector): number {
  const length = norm(x);
  if (length > 1e-300) scale(x, 1 / length);
  else if (length > 0) scale(scale(x, 2 ** 200), 1 / (length * 2 ** 200));
  return length;
}

/** y ← y + a·x, and then wᴴy, in one pass over y. w may be y, or shorter than y. */
export function addThenDot(y: Vector, a: z.Complex, x: Vector, w: Vector): z.Complex {
  if (y.im || w.re.length < y.re.length) return dot(w, addTo(y, a, x));
  return z.complex(realAddThenDot(y.re, a.re, x.re, w.re));
}

/** y ← y + a·x, and then the length of y. */
export function addThenNorm(y: Vector, a: number, x: Vector): number {
  const square = addThenDot(y, z.complex(a), x, y).re;
  return isSafeSquare(square) ? Math.sqrt(square) : norm(y);
}

/** For real vectors: y ← y + a·x + b·u, and then vᵀy and wᵀy, in one pass over y. */
export function addTwoThenDots(y: Vector, [a, b]: readonly number[], [x, u, v, w]: readonly Vector[]): number[] {
  const arena = getSolverArena();
  if (!arena?.holds(y.re, x.re, u.re, v.re, w.re))
    return [addThenDot(addTo(y, a, x), z.complex(b), u, v).re, dot(w, y).re];
  const [atY, atX, atU, atV, atW] = [y, x, u, v, w].map(({ re }) => getAddress(re));
  return [arena.kernels.addTwoThenDots(y.re.length, atY, a, atX, b, atU, atV, atW), arena.kernels.lastSecondDot()];
}

function realAddThenDot(y: Float64Array, a: number, x: Float64Array, w: Float64Array): number {
  const n = y.length;
  const arena = getSolverArena();
  if (arena?.holds(x, y, w)) return arena.kernels.addThenDot(n, getAddress(y), a, getAddress(x), getAddress(w));
  let [even, odd] = [0, 0];
  let i = 0;
  for (; i < n - 3; i += 4) {
    even += (y[i] += a * x[i]) * w[i];
    odd += (y[i + 1] += a * x[i + 1]) * w[i + 1];
    even += (y[i + 2] += a * x[i + 2]) * w[i + 2];
    odd += (y[i + 3] += a * x[i + 3]) * w[i + 3];
  }
  for (; i < n; i++) even += (y[i] += a * x[i]) * w[i];
  return even + odd;
}
