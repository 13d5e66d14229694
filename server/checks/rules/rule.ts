import type { Fix } from "../../../grammar/tree";
import type { LinearSystem } from "../../core/systems/linear-system";
import type { ObjectValue } from "../../runtime/values";
import type { Code } from "../codes";
import type { Definition } from "../definition";

export interface RuleViolation {
  readonly message: string;
  readonly fixes?: readonly Fix[];
}

export interface SystemRule<T extends ObjectValue = ObjectValue> {
  readonly code: Code;
  /** "poles" when those are all it needs, so that it can run before the costlier rules. */
  readonly phase: "poles" | "structure";
  test(subject: Definition<T>): RuleViolation | undefined;
}

export type Rule = SystemRule<LinearSystem>;

declare module "../../runtime/system-type" {
  interface SystemType<T extends ObjectValue> {
    /** The rules that run on every definition of this type. */
    readonly rules?: readonly SystemRule<T>[];
  }
}
