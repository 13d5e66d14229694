// The arguments of the iterative solvers, their conversion to checked operators, and the description of a solver.
import { reshape } from "../../core/algebra/indexing";
import {
  getStoredValues,
  isFiniteNumeric,
  isVector,
  toFull,
  toRealIfPossible,
  type Dense,
  type Numeric,
} from "../../core/algebra/numeric";
import { SsmError } from "../../core/base/errors";
import { formatNumber, formatSize } from "../../core/base/format";
import type { Orthogonalization } from "../../core/krylov/basis";
import {
  areAdjoint,
  composeOperators,
  createFunctionOperator,
  isNearlyHermitian,
  toMatrixOperator,
  type ColumnMap,
  type Operator,
} from "../../core/krylov/operator";
import type { Solution } from "../../core/solvers/iterative/driver";
import type { LookAheadName } from "../../core/solvers/iterative/look-ahead";
import {
  createInverseOperator,
  extractTriangle,
  PRECONDITIONERS,
  type PreconditionerName,
} from "../../core/solvers/iterative/preconditioners";
import { checkSquareOperator } from "../../core/solvers/iterative/square";
import { toSparse, type SparseMatrix } from "../../core/sparse/sparse-matrix";
import { option, optional, required, type Parameter, type ParameterType } from "../../runtime/declaration";
import {
  asNumeric,
  FunctionValue,
  getMainValue,
  normalizeValue,
  RecordValue,
  type DetailSource,
} from "../../runtime/values";
import {
  anyFunction,
  defineParameterType,
  denseMatrix,
  either,
  finiteNumber,
  nonnegativeInteger,
  nonnegativeNumber,
  numeric,
  createChoiceType,
  refine,
} from "../parameters";

type MatrixOrFunction = Numeric | FunctionValue;

export const finiteNumeric = refine(numeric, "a matrix without NaN or Inf", isFiniteNumeric);
export const matrixOrFunction: ParameterType<MatrixOrFunction> = either(finiteNumeric, anyFunction);

/** A row is taken as a column. */
export const column = defineParameterType<Dense>("a vector without NaN or Inf", (main, valueWithDetails) => {
  const v = finiteNumeric.read(main, valueWithDetails);
  return v && isVector(v) ? toFull(reshape(v, v.rows * v.cols, 1)) : undefined;
});

/** @param length Of the column that it must return; any if undefined. */
export function toCheckedMap(f: FunctionValue, name: string, length?: number): ColumnMap {
  const subject = `the function given as ${name}`;
  return (v) => {
    const result = asNumeric(f.call(normalizeValue(v)));
    if (!result) throw new SsmError("argument", `${subject} must return a column of numbers`, name);
    if (result.cols !== 1 || result.rows !== (length ?? result.rows)) {
      const requested = length === undefined ? "a column" : `a column of length ${length}`;
      throw new SsmError("shape", `${subject} must return ${requested}, but its result is ${formatSize(result)}`, name);
    }
    const product = toFull(result);
    if (isFiniteNumeric(product) || !isFiniteNumeric(v)) return product;
    const { re, im } = getStoredValues(product);
    const k = re.findIndex((part, i) => !Number.isFinite(part) || !Number.isFinite(im?.[i] ?? 0));
    const value = Number.isNaN(re[k]) || Number.isNaN(im?.[k]) ? "NaN" : "Inf";
    throw new SsmError("numeric", `${subject} returned ${value} in entry ${k + 1}, for a finite vector`, name);
  };
}

/** The size is only for a function; a matrix has its own. */
export function toOperator(
  A: MatrixOrFunction,
  { rows, cols = rows, name = "A", adjoint }: { rows: number; cols?: number; name?: string; adjoint?: FunctionValue },
): Operator {
  if (!(A instanceof FunctionValue)) return toMatrixOperator(A);
  const operator = createFunctionOperator(
    { rows, cols },
    toCheckedMap(A, name, rows),
    adjoint && toCheckedMap(adjoint, "adjoint", cols),
  );
  if (operator.applyAdjoint && !areAdjoint(operator, operator.applyAdjoint)) {
    throw new SsmError(
      "argument",
      `adjoint must multiply by ${name}', the conjugate transpose, and does not`,
      "adjoint",
    );
  }
  return operator;
}

/** @param callerName What needs them, for the message. */
export function toSparseEntries(A: MatrixOrFunction, callerName: string): SparseMatrix {
  if (!(A instanceof FunctionValue)) return toSparse(A);
  throw new SsmError("argument", `${callerName} needs the entries of a matrix, but A is a function`, "A");
}

/** Only its lower triangle is read, so that alone will do as well. */
export function checkCholeskyInput(A: SparseMatrix): void {
  if (isNearlyHermitian(A) || extractTriangle(A, true).nonzeros === A.nonzeros) return;
  throw new SsmError("argument", "ichol needs a symmetric matrix; use ilu", "A");
}

/** P·M = L·U. */
interface Factored {
  readonly kind: "factors";
  readonly L: Numeric;
  readonly U: Numeric;
  readonly P?: Numeric;
}

type Preconditioner = PreconditionerName | MatrixOrFunction | Factored;

const factored = defineParameterType<Factored>("a record with L and U", (main) => {
  if (!(main instanceof RecordValue)) return undefined;
  const [L, U, P] = ["L", "U", "P"].map((name) => {
    const field = main.details.get(name)?.();
    return field === undefined ? undefined : finiteNumeric.read(getMainValue(field), field);
  });
  return L && U && { kind: "factors", L, U, P };
});

const named = createChoiceType<PreconditionerName>({
  jacobi: "The diagonal of A.",
  ssor: "A Gauss–Seidel sweep each way.",
  ilu: "The incomplete LU factors, with no fill.",
  ichol: "The incomplete Cholesky factor of a positive definite A, with no fill.",
});

export const preconditionerType: ParameterType<Preconditioner> = {
  ...either(either(named, matrixOrFunction), factored),
  typeDescription: `${named.typeDescription}, a finite matrix, a function, or a record with L and U`,
};

function invertPart(M: Numeric, n: number): Operator {
  if (M.rows !== n || M.cols !== n) {
    throw new SsmError("shape", `the preconditioner is ${formatSize(M)} but A is ${n}×${n}`, "preconditioner");
  }
  const inverse = createInverseOperator(toRealIfPossible(M));
  if (!inverse) throw new SsmError("numeric", "the preconditioner is singular", "preconditioner");
  return inverse;
}

/** The operator M⁻¹. */
export function toPreconditionerOperator(M: Preconditioner, A: MatrixOrFunction, n: number): Operator {
  if (M instanceof FunctionValue) return toOperator(M, { rows: n, name: "preconditioner" });
  if (typeof M === "string") {
    const entries = toSparseEntries(A, `"${M}"`);
    checkSquareOperator(entries);
    if (M === "ichol") checkCholeskyInput(entries);
    return PRECONDITIONERS[M](entries);
  }
  if (M.kind !== "factors") return invertPart(M, n);
  const inverse = composeOperators(invertPart(M.U, n), invertPart(M.L, n));
  return M.P?.rows === n && M.P.cols === n ? composeOperators(inverse, toMatrixOperator(M.P)) : inverse;
}

/** Each solver declares those that it takes. */
export interface Arguments {
  readonly A: MatrixOrFunction;
  readonly b: Dense;
  readonly tol: number;
  readonly max_iter?: number;
  readonly x0?: Dense;
  readonly adjoint?: FunctionValue;
  readonly preconditioner?: Preconditioner;
  readonly side?: "left" | "right";
  readonly shadow?: Dense;
  /** "full" stands for MATLAB's `[]`. */
  readonly restart?: number | "full";
  readonly orthogonalization?: Orthogonalization;
  readonly method?: "cg" | "lanczos" | LookAheadName;
  readonly breakdown_tol?: number;
  readonly max_jump?: number;
  readonly omega?: number | "auto";
  readonly alpha?: number;
  readonly damp?: number;
  readonly extended?: boolean;
}

/** Other options, another solver, or both. */
export interface SolverChange {
  readonly solver?: string;
  readonly options?: { readonly [Name in keyof Arguments]?: Extract<Arguments[Name], string | number | boolean> };
}

export interface SolverAttempt {
  readonly solution: Solution;
  /** Besides those that all solvers have. */
  readonly details?: DetailSource;
  /** After a failure: what the solver knows of its cause, and what might fix it, the likeliest first. */
  diagnose(): { readonly reason?: string; readonly changes: readonly SolverChange[] };
}

export interface Solver {
  readonly name: string;
  readonly summary: string;
  readonly parameters: { readonly [Name in keyof Arguments]?: Parameter<Arguments[Name]> };
  readonly details?: Readonly<Record<string, string>>;
  readonly example: string;
  solve(args: Arguments): SolverAttempt;
}

export const LINEAR_SYSTEM_PARAMETERS = {
  A: required(matrixOrFunction, "A dense or sparse matrix, real or complex, or the function `v => A*v`."),
  b: required(denseMatrix, "The right-hand side. Several columns are solved one by one."),
};

export const STOPPING_PARAMETERS = {
  tol: optional(nonnegativeNumber, "The relative residual to reach. 0 asks for exactly `max_iter` steps.", 1e-6),
  max_iter: optional(
    nonnegativeInteger,
    "The maximum number of steps; by default twice the unknowns, and at least 1000.",
  ),
};

export const INITIAL_GUESS_PARAMETER = { x0: option(denseMatrix, "The initial guess; zeros by default.") };

export const ADJOINT = {
  adjoint: option(anyFunction, "The function `v => A'*v`, where A is a function and the method multiplies by `A'`."),
};

export const OMEGA = { omega: option(finiteNumber, "The relaxation factor, between 0 and 2.", 1) };

export function checkOmega(omega: Arguments["omega"]): number {
  if (typeof omega === "number" && omega > 0 && omega < 2) return omega;
  throw new SsmError("argument", `omega must lie between 0 and 2; it is ${formatNumber(Number(omega))}`, "omega");
}

/** A number of two digits, to be written into the source. */
export const roundToTwoDigits = (value: number): number => Number(value.toPrecision(2));
