// The package as a library. This file is its whole public surface, so its types name nothing internal.
import type { Matrix } from "ml-matrix";
import { callLibrary, runSource } from "./bridge";

export interface Complex {
  readonly re: number;
  readonly im: number;
}

export interface ComplexMatrix {
  readonly re: Matrix;
  readonly im: Matrix;
}

export type MatrixLike = Matrix | readonly (readonly number[])[] | number;

/** E·x' = Ax + Bu, y = Cx + Du. With a sample time `dt` above 0 it is discrete. */
export interface StateSpace<M = Matrix> {
  readonly A: M;
  readonly B: M;
  readonly C: M;
  readonly D?: M;
  readonly E?: M;
  readonly dt?: number;
}

/**
 * A value of the language. A real matrix is a `Matrix`, a list an array, and a record an object. A state-space system
 * has its matrices as `Matrix`. Any other kind is as in the JSON of `ssm eval`.
 */
export type Value =
  number | boolean | string | Complex | Matrix | ComplexMatrix | readonly Value[] | { readonly [name: string]: Value };

export interface Diagnostic {
  /** From 1. */
  readonly line: number;
  readonly column: number;
  readonly severity: "error" | "warning" | "info" | "hint";
  readonly code: string;
  readonly message: string;
}

export interface EvaluateOptions {
  /** Where the source counts as saved, which is where its `load`s start. By default they start in the working directory. */
  readonly path?: string;
  /** Values for the source's `param`s. */
  readonly params?: Readonly<Record<string, MatrixLike | boolean | string>>;
}

export interface Evaluated {
  readonly names: readonly string[];
  /** Computes a name, or a detail of it, and only what that needs. Throws an `Error` with a `code` if it has no value. */
  get(name: string, detail?: string): Value;
  /** Computes everything, and gives what `ssm check` would. */
  check(): Diagnostic[];
  /** Solves the `require`s that depend on a `tunable`, as `ssm tune` does. Throws an `Error` with a `code` if it cannot search. */
  tune(options?: { readonly seed?: number }): Tuning;
}

export interface Tuning {
  readonly feasible: boolean;
  /** Rounded, and valid as `params`. If infeasible, they are the best compromise. */
  readonly values: Readonly<Record<string, number | Matrix>>;
  readonly evaluations: number;
  /** The source with these values. */
  readonly source: string;
  /** The requirements that conflict, and those that no tunable affects. */
  readonly diagnostics: readonly Diagnostic[];
}

/** Reads a program. Nothing is computed until it is asked for. */
export function evaluate(source: string, options: EvaluateOptions = {}): Evaluated {
  return runSource(source, options);
}

// The functions below throw an `Error` whose `code` is a diagnostic code. A doubtful result raises a process warning.

/** A = U·T·Uᵀ, with U orthogonal and T quasi-triangular. */
export function schur(A: MatrixLike): { U: Matrix; T: Matrix } {
  const result = callLibrary("schur", [A]);
  return { U: result.matrix("U"), T: result.matrix("T") };
}

export function expm(A: MatrixLike): Matrix {
  return callLibrary("expm", [A]).matrix();
}

/** Solves AX + XAᵀ + Q = 0. */
export function lyap(A: MatrixLike, Q: MatrixLike): Matrix {
  return callLibrary("lyap", [A, Q]).matrix();
}

/** Solves AXAᵀ − X + Q = 0. */
export function dlyap(A: MatrixLike, Q: MatrixLike): Matrix {
  return callLibrary("dlyap", [A, Q]).matrix();
}

/** The optimal gain of u = −K·x, and the solution P of the continuous or discrete Riccati equation. */
export function lqr(system: StateSpace<MatrixLike>, Q: MatrixLike, R: MatrixLike): { K: Matrix; P: Matrix } {
  const result = callLibrary("lqr", [system, Q, R]);
  return { K: result.matrix(), P: result.matrix("P") };
}

/** By descending real part. */
export function poles(system: StateSpace<MatrixLike>): Complex[] {
  return callLibrary("pole", [system]).entries();
}

/** Descending, with `Infinity` for each mode that does not decay. */
export function hankelValues(system: StateSpace<MatrixLike>): number[] {
  return callLibrary("hsvd", [system]).matrix().to1DArray();
}

export function h2norm(system: StateSpace<MatrixLike>): number {
  return callLibrary("h2norm", [system]).number();
}

export function hinfnorm(system: StateSpace<MatrixLike>): number {
  return callLibrary("hinfnorm", [system]).number();
}

/** A row per channel, the output changing fastest, and a column per frequency in rad/s. */
export function frequencyResponse(system: StateSpace<MatrixLike>, w: readonly number[]): ComplexMatrix {
  return callLibrary("freqresp", [system, [w]]).complexMatrix();
}

export interface ReduceOptions {
  readonly order?: number;
  readonly tol?: number;
  /** Any method of the language's `reduce`; the default is "balanced". */
  readonly method?: string;
}

/** The reduced model, with the peak gain of its error and, where the method has one, a bound on that. */
export function reduce(
  system: StateSpace<MatrixLike>,
  options: ReduceOptions = {},
): { system: StateSpace; error: number; bound?: number } {
  const result = callLibrary("reduce", [system], { ...options });
  return {
    system: result.stateSpace(),
    error: result.number("error"),
    bound: result.has("bound") ? result.number("bound") : undefined,
  };
}
