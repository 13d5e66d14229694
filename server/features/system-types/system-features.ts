import type { ActionFamily } from "../../../protocol/actions";
import type { Figure } from "../../../protocol/figure";
import type { Settings } from "../../../protocol/settings";
import type { Definition } from "../../checks/definition";
import type { Library } from "../../runtime/library";
import type { PlotSubject } from "../../runtime/plot";
import { findSystemType } from "../../runtime/system-type";
import type { ObjectValue, Value } from "../../runtime/values";
import type { EditProposal, EvaluateExpression } from "../actions/proposal";

/** What the editor says of, and offers on, a system type. */
export interface SystemFeatures<T extends ObjectValue = ObjectValue> {
  /** For the head of the hover and the inlay hint: "interval system, order 3". */
  formatBrief(system: T): string;
  /** Plain text, shown as code under the head. */
  formatFormula?(system: T): string | undefined;
  /** The equation in the panel. */
  formatTex?(name: string, system: T): string | undefined;
  /** The body of the hover, in Markdown. It has a time limit, and is left out if it fails. */
  describeFacts?(definition: Definition<T>, settings: Settings): string;
  /** The figure in the hover, of which the first row is shown. It has a time limit too. */
  createFigure?(definition: Definition<T>): Figure | undefined;
  /** How the panel draws several systems of which one is of this type, where their standard views would not do. */
  createOverlay?(library: Library, subjects: readonly PlotSubject[]): (() => Figure[]) | undefined;
  /** Empty if `family` does not apply to the type. Any other rejection goes through `rejectAction`. */
  proposeEdits?(definition: Definition<T>, family: ActionFamily, evaluate: EvaluateExpression): EditProposal[];
}

declare module "../../runtime/system-type" {
  interface SystemType<T extends ObjectValue> {
    /** Without it, a `LinearSystem` gets the default hover and actions. */
    readonly features?: SystemFeatures<T>;
  }
}

export const getSystemFeatures = (value: Value): SystemFeatures | undefined => findSystemType(value)?.features;
