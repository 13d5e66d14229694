// A value that stands in for a number, a matrix or a linear system while `robust` extracts linear fractional forms.
import type { UncertainVariable } from "../../core/uncertain/lft/box";
import type { UncertainModel } from "../../core/uncertain/lft/uncertain-model";
import type { ValueTypes } from "../value-type";
import type { Value } from "../values";

/** What the uncertain values of one evaluation share. */
export interface UncertainScope {
  readonly variables: readonly UncertainVariable[];
  /** One value for each variable, at which the primal values are computed. */
  readonly point: readonly number[];
  readonly valueTypes: ValueTypes;
  /**
   * Records that the evaluation goes on as if `system` were stable with a peak gain below `gainLimit`, which may be
   * Inf. If all assumptions are proved on the ranges, its result is the same everywhere on them.
   */
  assume(system: Uncertain, gainLimit: number, label: string): void;
}

export class Uncertain {
  readonly kind = "uncertain";

  /** @param primal The ordinary value at the scope's point. It supplies sizes, names and the sample time. */
  constructor(
    readonly model: UncertainModel,
    readonly primal: Value,
    readonly scope: UncertainScope,
  ) {}
}
