// Arithmetic operators and elementary functions on real or complex scalars.
import * as z from "../base/complex";
import type { BinaryOperation, UnaryOperation } from "./entries";

/** base^exponent by repeated squaring, for an integer exponent of at least 1. */
export function powerBySquaring<T>(base: T, exponent: number, multiply: (a: T, b: T) => T): T {
  if (exponent === 1) return base;
  const half = powerBySquaring(base, Math.floor(exponent / 2), multiply);
  const square = multiply(half, half);
  return exponent % 2 === 1 ? multiply(square, base) : square;
}

/** JavaScript's own power is an ulp off for 10^−5, and NaN for 1^Inf. A negative base and a fraction give NaN. */
export function realPower(x: number, y: number): number {
  if (y === 2) return x * x;
  if (x === 1 || (x === -1 && Math.abs(y) === Infinity)) return 1;
  if (x === 10 && Number.isSafeInteger(y)) return Number(`1e${y}`);
  if (y < 0 && Number.isInteger(x) && Number.isSafeInteger(x ** -y)) return 1 / x ** -y;
  return x ** y;
}

/** The principal value. Integer and half-integer powers avoid angles, so that i² is exactly −1. */
function complexPower(x: z.Complex, y: z.Complex): z.Complex {
  if (y.im === 0 && y.re === 0) return z.complex(1);
  if (y.im === 0 && Number.isInteger(2 * y.re) && Math.abs(y.re) <= 1024) {
    const [base, exponent] = Number.isInteger(y.re) ? [x, y.re] : [z.sqrt(x), 2 * y.re];
    const positive = powerBySquaring(base, Math.abs(exponent), z.multiply);
    if (Number.isFinite(z.abs(positive))) return exponent > 0 ? positive : z.divide(z.complex(1), positive);
  }
  if (x.re === 0 && x.im === 0) return z.complex(y.re > 0 ? 0 : NaN);
  if (y.im === 0) return z.polar(z.abs(x) ** y.re, z.angle(x) * y.re);
  return z.exp(z.multiply(y, z.log(x)));
}

export const SUM: BinaryOperation = { verb: "add", real: (x, y) => x + y, complex: z.add };
export const DIFFERENCE: BinaryOperation = { verb: "subtract", real: (x, y) => x - y, complex: z.subtract };
export const PRODUCT: BinaryOperation = {
  verb: "multiply",
  real: (x, y) => x * y,
  complex: z.multiply,
  absorbingZero: "either",
};
export const QUOTIENT: BinaryOperation = {
  verb: "divide",
  real: (x, y) => x / y,
  complex: z.divide,
  absorbingZero: "left",
};
export const POWER: BinaryOperation = { verb: "pair", real: realPower, complex: complexPower, promotesToComplex: true };

// Elementary functions of one real or complex number, with their principal values. The inverse functions follow
// Kahan, "Branch cuts for complex elementary functions".

type ComplexFunction = (x: z.Complex) => z.Complex;

const timesI = ({ re, im }: z.Complex): z.Complex => z.complex(0 - im, re + 0);

/** −i·f(i·x), which turns a hyperbolic function into its circular twin, and back. */
const rotateFunction =
  (f: ComplexFunction): ComplexFunction =>
  (x) =>
    z.scale(timesI(f(timesI(x))), -1);

const sinh: ComplexFunction = ({ re, im }) => z.complex(Math.sinh(re) * Math.cos(im), Math.cosh(re) * Math.sin(im));
const cosh: ComplexFunction = ({ re, im }) => z.complex(Math.cosh(re) * Math.cos(im), Math.sinh(re) * Math.sin(im));

/** By the addition theorem, which cannot overflow as sinh / cosh does. */
function tanh({ re, im }: z.Complex): z.Complex {
  const [a, b] = [Math.tanh(re), Math.tan(im)];
  const size = 1 + (a * b) ** 2;
  return z.complex((a * (1 + b * b)) / size, b / Math.cosh(re) ** 2 / size);
}

function asin({ re, im }: z.Complex): z.Complex {
  const [below, above] = [z.sqrt(z.complex(1 - re, -im)), z.sqrt(z.complex(1 + re, im))];
  return z.complex(Math.atan2(re, z.multiply(below, above).re), Math.asinh(z.multiply(z.conj(below), above).im));
}

function acos({ re, im }: z.Complex): z.Complex {
  const [below, above] = [z.sqrt(z.complex(1 - re, -im)), z.sqrt(z.complex(1 + re, im))];
  return z.complex(2 * Math.atan2(below.re, above.re), Math.asinh(z.multiply(z.conj(above), below).im));
}

function acosh(x: z.Complex): z.Complex {
  const { re, im } = acos(x);
  return z.complex(Math.abs(im), x.im < 0 ? -re : re);
}

function atanh({ re, im }: z.Complex): z.Complex {
  const size = Math.log1p((4 * Math.abs(re)) / ((1 - Math.abs(re)) ** 2 + im * im)) / 4;
  return z.complex(Math.sign(re) * size, Math.atan2(2 * im, (1 - re) * (1 + re) - im * im) / 2);
}

/** Applied to the real and the imaginary part alike. */
export const createPartwiseOperation = (real: (x: number) => number): UnaryOperation => ({
  real,
  complex: ({ re, im }) => z.complex(real(re), real(im)),
});

/** A complex number has the value of its modulus. */
const createModulusOperation = (f: (size: number) => number): UnaryOperation => ({
  real: (x) => f(Math.abs(x)),
  complex: (x) => z.complex(f(z.abs(x))),
});

const createPromotingOperation = (real: (x: number) => number, complex: ComplexFunction): UnaryOperation => ({
  real,
  complex,
  promotesToComplex: true,
});

/** Halves go away from zero. */
export function round(x: number, digits = 0): number {
  const unit = digits === 0 ? 1 : realPower(10, Math.abs(digits));
  const scaled = digits < 0 ? x / unit : x * unit;
  if (!(Math.abs(scaled) < 2 ** 52)) return x;
  const nearestInteger = Math.sign(scaled) * Math.round(Math.abs(scaled));
  return nearestInteger === 0 ? 0 : digits < 0 ? nearestInteger * unit : nearestInteger / unit;
}

/** sin(degrees + 90°·quarterTurns), exact at multiples of 90°. */
function sinDegrees(degrees: number, quarterTurns = 0): number {
  const reduced = degrees % 360;
  const nearest = Math.round(reduced / 90);
  const [quadrant, radians] = [(nearest + quarterTurns + 4) % 4, ((reduced - 90 * nearest) / 180) * Math.PI];
  return (quadrant < 2 ? 1 : -1) * (quadrant % 2 === 0 ? Math.sin(radians) : Math.cos(radians)) + 0;
}

const toRadians = (x: z.Complex): z.Complex => z.scale(x, Math.PI / 180);
const toDegrees = (x: z.Complex): z.Complex => z.complex((x.re / Math.PI) * 180, (x.im / Math.PI) * 180);
const createDegreeInverse = (real: (x: number) => number, complex: ComplexFunction): UnaryOperation =>
  createPromotingOperation(
    (x) => (real(x) / Math.PI) * 180,
    (x) => toDegrees(complex(x)),
  );

export const ELEMENTARY = {
  abs: createModulusOperation((size) => size),
  sqrt: createPromotingOperation(Math.sqrt, z.sqrt),
  exp: { real: Math.exp, complex: z.exp },
  log: createPromotingOperation(Math.log, z.log),
  log10: createPromotingOperation(Math.log10, (x) => z.complex(Math.log10(z.abs(x)), z.angle(x) / Math.LN10)),
  log2: createPromotingOperation(Math.log2, (x) => z.complex(Math.log2(z.abs(x)), z.angle(x) / Math.LN2)),
  sin: { real: Math.sin, complex: rotateFunction(sinh) },
  cos: { real: Math.cos, complex: (x) => cosh(timesI(x)) },
  tan: { real: Math.tan, complex: rotateFunction(tanh) },
  asin: createPromotingOperation(Math.asin, asin),
  acos: createPromotingOperation(Math.acos, acos),
  atan: { real: Math.atan, complex: rotateFunction(atanh) },
  sind: { real: (x) => sinDegrees(x), complex: (x) => rotateFunction(sinh)(toRadians(x)) },
  cosd: { real: (x) => sinDegrees(x, 1), complex: (x) => cosh(timesI(toRadians(x))) },
  tand: { real: (x) => sinDegrees(x) / sinDegrees(x, 1) + 0, complex: (x) => rotateFunction(tanh)(toRadians(x)) },
  asind: createDegreeInverse(Math.asin, asin),
  acosd: createDegreeInverse(Math.acos, acos),
  atand: createDegreeInverse(Math.atan, rotateFunction(atanh)),
  sinh: { real: Math.sinh, complex: sinh },
  cosh: { real: Math.cosh, complex: cosh },
  tanh: { real: Math.tanh, complex: tanh },
  asinh: { real: Math.asinh, complex: rotateFunction(asin) },
  acosh: createPromotingOperation(Math.acosh, acosh),
  atanh: createPromotingOperation(Math.atanh, atanh),
  sign: { real: Math.sign, complex: (x) => z.divide(x, z.complex(z.abs(x))) },
  floor: createPartwiseOperation(Math.floor),
  ceil: createPartwiseOperation((x) => Math.ceil(x) + 0),
  fix: createPartwiseOperation((x) => Math.trunc(x) + 0),
  real: { real: (x) => x, complex: ({ re }) => z.complex(re) },
  imag: { real: () => 0, complex: ({ im }) => z.complex(im) },
  conj: { real: (x) => x, complex: z.conj },
  angle: { real: (x) => Math.atan2(0, x + 0), complex: (x) => z.complex(z.angle(x)) },
  db: createModulusOperation((size) => 20 * Math.log10(size)),
  deg2rad: createPartwiseOperation((x) => (x / 180) * Math.PI),
  rad2deg: createPartwiseOperation((x) => (x / Math.PI) * 180),
} satisfies Record<string, UnaryOperation>;

/** With the sign of x. A quotient that is an integer but for rounding, as 0.3 / 0.1 is, leaves nothing. */
export function remainder(x: number, y: number): number {
  const [quotient, nearestInteger] = [x / y, Math.round(x / y)];
  const divides =
    !Number.isInteger(y) &&
    nearestInteger !== 0 &&
    Math.abs(quotient - nearestInteger) <= Number.EPSILON * Math.abs(nearestInteger);
  return divides ? 0 : (x % y) + 0;
}

/** With the sign of y; x itself when y is 0. */
export function modulo(x: number, y: number): number {
  if (y === 0) return x;
  const rest = remainder(x, y);
  return rest !== 0 && rest < 0 !== y < 0 ? rest + y : rest;
}
