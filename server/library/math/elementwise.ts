import * as z from "../../core/base/complex";
import { mapEntries, zipEntries, type UnaryOperation } from "../../core/algebra/entries";
import { toRealIfPossible } from "../../core/algebra/numeric";
import {
  createPartwiseOperation,
  ELEMENTARY,
  modulo,
  realPower,
  remainder,
  round,
} from "../../core/algebra/scalar-functions";
import {
  besselJ,
  besselY,
  factorial,
  gamma,
  hankelFirstKind,
  hankelSecondKind,
} from "../../core/algebra/special-functions";
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { define, optional, required, type Declaration, type LibraryPart } from "../../runtime/declaration";
import { defineParameterType, integer, numeric, realMatrix, refine } from "../parameters";
import { realNumeric, toBooleanMask } from "./parameters";

/** The summary of each, and the argument of its example. */
const ELEMENTARY_DOCS: Record<keyof typeof ELEMENTARY, readonly [string, string]> = {
  abs: ["The absolute value, or the modulus of a complex number.", "3 + 4i"],
  sqrt: ["The square root; imaginary for a negative number.", "[4, -1]"],
  exp: ["The exponential of each entry. For the matrix exponential use `expm`.", "1"],
  log: ["The natural logarithm; complex for a negative number.", "10"],
  log10: ["The logarithm to base 10.", "1000"],
  log2: ["The logarithm to base 2.", "1024"],
  sin: ["The sine of an angle in radians.", "pi / 6"],
  cos: ["The cosine of an angle in radians.", "pi / 3"],
  tan: ["The tangent of an angle in radians.", "pi / 4"],
  asin: ["The inverse sine, in radians; complex outside −1 to 1.", "0.5"],
  acos: ["The inverse cosine, in radians; complex outside −1 to 1.", "0.5"],
  atan: ["The inverse tangent, in radians.", "1"],
  sind: ["The sine of an angle in degrees.", "30"],
  cosd: ["The cosine of an angle in degrees.", "60"],
  tand: ["The tangent of an angle in degrees.", "45"],
  asind: ["The inverse sine, in degrees.", "0.5"],
  acosd: ["The inverse cosine, in degrees.", "0.5"],
  atand: ["The inverse tangent, in degrees.", "1"],
  sinh: ["The hyperbolic sine.", "1"],
  cosh: ["The hyperbolic cosine.", "1"],
  tanh: ["The hyperbolic tangent.", "1"],
  asinh: ["The inverse hyperbolic sine.", "1"],
  acosh: ["The inverse hyperbolic cosine; complex below 1.", "2"],
  atanh: ["The inverse hyperbolic tangent; complex outside −1 to 1.", "0.5"],
  sign: ["−1, 0 or 1; for a complex number, `x / abs(x)`.", "[-2, 0, 5]"],
  floor: ["Rounds down.", "-2.5"],
  ceil: ["Rounds up.", "2.1"],
  fix: ["Rounds toward zero.", "-2.5"],
  real: ["The real part.", "3 + 4i"],
  imag: ["The imaginary part.", "3 + 4i"],
  conj: ["The complex conjugate.", "3 + 4i"],
  angle: ["The angle of a complex number, in radians from −π to π.", "1i"],
  db: ["A gain in decibels: `20*log10(abs(x))`.", "0.5"],
  deg2rad: ["Degrees to radians.", "45"],
  rad2deg: ["Radians to degrees.", "pi / 4"],
};

const x = required(numeric, "Taken entry by entry.");
const realX = required(realNumeric, "Taken entry by entry.");

function defineUnary(name: string, summary: string, argument: string, f: UnaryOperation, parameter = x): Declaration {
  return define({
    name,
    summary,
    parameters: { x: parameter },
    example: `${name}(${argument})`,
    linear: name === "deg2rad" || name === "rad2deg",
    run: (args) => mapEntries(f, args.x),
  });
}

/** The parameter's type has rejected complex numbers by the time `f` runs. */
const defineRealUnary = (name: string, summary: string, argument: string, f: (x: number) => number): Declaration =>
  defineUnary(name, summary, argument, createPartwiseOperation(f), realX);

function defineRealBinary(
  name: string,
  summary: string,
  example: string,
  [first, second]: string,
  f: (a: number, b: number) => number,
): Declaration {
  const operand = required(realNumeric, "Of the same size as the other, or a scalar.");
  const complex = (a: z.Complex, b: z.Complex): z.Complex => z.complex(f(a.re, b.re));
  return define({
    name,
    summary,
    parameters: { [first]: operand, [second]: operand },
    example,
    run: (args) => zipEntries({ verb: "pair", real: f, complex }, args[first], args[second]),
  });
}

function definePredicate(name: string, summary: string, test: (x: z.Complex) => boolean): Declaration {
  const f: UnaryOperation = { complex: (value) => z.complex(Number(test(value))) };
  return define({
    name,
    summary,
    parameters: { x },
    example: `${name}([1, Inf, NaN])`,
    run: (args) => toBooleanMask(mapEntries(f, args.x)),
  });
}

function computeFactorial(n: number): number {
  if (Number.isInteger(n) && n >= 0) return factorial(n);
  throw new SsmError("argument", `factorial needs nonnegative integers, not ${formatNumber(n)}; use gamma(x + 1)`, "x");
}

export const elementwise: LibraryPart = {
  group: "Scalars, elementwise",
  constants: [{ name: "eps", summary: "The gap between 1 and the next larger number: 2⁻⁵².", value: Number.EPSILON }],
  functions: [
    ...Object.entries(ELEMENTARY).map(([name, f]) =>
      defineUnary(name, ...ELEMENTARY_DOCS[name as keyof typeof ELEMENTARY], f),
    ),
    define({
      name: "round",
      summary: "Rounds to the nearest; halves go away from zero.",
      parameters: { x, digits: optional(integer, "How many decimals to keep.", 0) },
      example: "round(pi, 2)",
      run: (args) =>
        mapEntries(
          createPartwiseOperation((part) => round(part, args.digits)),
          args.x,
        ),
    }),
    defineRealUnary(
      "mag2db",
      "A gain in decibels: `20*log10(x)`; NaN for a negative gain.",
      "10",
      (gain) => 20 * Math.log10(gain),
    ),
    defineRealUnary("db2mag", "Decibels as a gain: `10^(x/20)`.", "-3", (decibels) => realPower(10, decibels / 20)),
    defineRealUnary("gamma", "The gamma function: `gamma(n + 1)` is n!.", "0.5", gamma),
    defineRealUnary("factorial", "The product 1·2·…·x.", "5", computeFactorial),
    defineRealBinary(
      "atan2",
      "The angle of the point (x, y), in radians from −π to π.",
      "atan2(1, -1)",
      "yx",
      Math.atan2,
    ),
    define({
      name: "complex",
      summary: "The complex number a + b·i. It is real where b is 0 throughout.",
      parameters: {
        a: required(realMatrix, "The real part."),
        b: optional(realMatrix, "The imaginary part: of the same size, or a scalar.", Matrix.scalar(0)),
      },
      example: "complex([1, 2], -1)",
      run: ({ a, b }) => {
        const broadcast = (select: (re: number, im: number) => number): Matrix =>
          zipEntries(
            { verb: "pair", real: select, complex: (re, im) => z.complex(select(re.re, im.re)) },
            a,
            b,
          ) as Matrix;
        return new ComplexMatrix(
          broadcast((re) => re),
          broadcast((_, im) => im),
        );
      },
    }),
    defineRealBinary("hypot", "`sqrt(x^2 + y^2)`, without overflow.", "hypot(3, 4)", "xy", Math.hypot),
    defineRealBinary("mod", "The remainder of x divided by y, with the sign of y.", "mod(-1, 3)", "xy", modulo),
    defineRealBinary("rem", "The remainder of x divided by y, with the sign of x.", "rem(-1, 3)", "xy", remainder),
    definePredicate("isnan", "Which entries are NaN.", ({ re, im }) => Number.isNaN(re) || Number.isNaN(im)),
    definePredicate("isinf", "Which entries are Inf or −Inf.", ({ re, im }) =>
      [re, im].map(Math.abs).includes(Infinity),
    ),
    definePredicate("isfinite", "Which entries are neither infinite nor NaN.", ({ re, im }) =>
      [re, im].every(Number.isFinite),
    ),
  ],
};

const n = required(
  defineParameterType("0 or 1", (main) => (main === 0 || main === 1 ? main : undefined)),
  "The order, 0 or 1.",
);
const positiveX = required(
  refine(realMatrix, "real and positive", ({ data }) => data.every((entry) => entry > 0)),
  "Taken entry by entry.",
);

export const besselFunctions: LibraryPart = {
  group: elementwise.group,
  functions: [
    define({
      name: "besselj",
      summary: "The Bessel function of the first kind.",
      parameters: { n, x: required(realMatrix, positiveX.summary) },
      example: "besselj(0, [1 10])",
      run: ({ n, x }) => x.map((entry) => besselJ(n, entry)),
    }),
    define({
      name: "bessely",
      summary: "The Bessel function of the second kind.",
      parameters: { n, x: positiveX },
      example: "bessely(1, 2.5)",
      run: ({ n, x }) => x.map((entry) => besselY(n, entry)),
    }),
    define({
      name: "besselh",
      summary: "The Hankel function: J + iY for the first kind, and J − iY for the second.",
      parameters: {
        n,
        kind: required(
          defineParameterType("1 or 2", (main) => (main === 1 || main === 2 ? main : undefined)),
          "1 or 2.",
        ),
        x: positiveX,
      },
      example: "besselh(1, 2, 1)",
      run({ n, kind, x }) {
        const hankel = kind === 1 ? hankelFirstKind : hankelSecondKind;
        return toRealIfPossible(ComplexMatrix.build(x.rows, x.cols, (i, j) => hankel(n, x.get(i, j))));
      },
    }),
  ],
};
