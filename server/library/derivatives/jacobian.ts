// `jacobian`, and automatic gradients for the solvers.
import { SsmError, tryCompute } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { Matrix } from "../../core/dense/matrix";
import { toDenseJacobian, toSparseJacobian } from "../../core/derivatives/dual";
import { define, option, required, type LibraryPart } from "../../runtime/declaration";
import { ELEMENTWISE_RULES, MATRIX_QUERY_RULES, MATRIX_RULES } from "../../runtime/overloading/derivative-rules";
import { differentiate } from "../../runtime/overloading/dual";
import type { ValueTypes } from "../../runtime/value-type";
import { withDetails, type FunctionValue } from "../../runtime/values";
import { anyFunction, finiteMatrix, flag } from "../parameters";

/** The gradient of a user's scalar function by dual numbers, for a solver that can take differences where there is none. */
export class AutomaticGradient {
  /** Of f. */
  calls = 0;
  private unsupportedReason?: string;

  constructor(
    private readonly f: FunctionValue,
    private readonly valueTypes: ValueTypes,
  ) {}

  /** @param x A point at which f is known to give a real number. */
  at(x: readonly number[]): number[] | undefined {
    if (this.unsupportedReason) return undefined;
    this.calls++;
    const y = tryCompute(() => suppressWarnings(() => differentiate(this.f, Matrix.row(x), this.valueTypes)));
    if (y instanceof SsmError) {
      this.unsupportedReason = y.message;
      return undefined;
    }
    const derivatives = Array.from(toDenseJacobian(y.entries, x.length).data);
    return derivatives.every(Number.isFinite) ? derivatives : undefined;
  }

  /** For the hover. */
  get notes(): string[] {
    if (this.calls === 0) return [];
    return [
      this.unsupportedReason
        ? `Derivatives are by differences (${this.unsupportedReason}).`
        : "Derivatives are by dual numbers.",
    ];
  }
}

export const derivatives: LibraryPart = {
  group: "Equations and derivatives",
  derivatives: { ...ELEMENTWISE_RULES, ...MATRIX_QUERY_RULES, ...MATRIX_RULES },
  functions: [
    define({
      name: "jacobian",
      summary:
        "The derivatives of a function, exact to rounding: a row for each entry of `f(x)` and a column for each entry of x. `if`, `min` and `max` follow the active branch, and `abs` has slope 0 at 0.",
      parameters: {
        f: required(anyFunction, "A real function of one number, vector or matrix."),
        x: required(finiteMatrix, "The point."),
        sparse: option(flag, "Whether to give a sparse matrix.", false),
      },
      details: { value: "`f(x)`." },
      example: "jacobian(x => [x(1)*x(2); sin(x(1))], [0; 2])",
      run: ({ f, x, sparse }, call) => {
        const y = differentiate(f, x, call.valueTypes);
        return withDetails((sparse ? toSparseJacobian : toDenseJacobian)(y.entries, x.data.length), { value: y.value });
      },
    }),
  ],
};
