// A block diagram as plain data, without positions. The server describes it; one renderer lays it out and draws it.

export const BLOCK_ICONS = [
  "saturation",
  "deadzone",
  "quantizer",
  "rate_limiter",
  "backlash",
  "relay",
  "lookup",
  "delay",
  "sampled",
] as const;

export type BlockIcon = (typeof BLOCK_ICONS)[number];

export interface DiagramNode {
  /** Stays the same through edits elsewhere. */
  readonly id: string;
  readonly type: "input" | "output" | "sum" | "gain" | "block";
  /** The user's name or expression. A block that is only a formula has none. */
  readonly label?: string;
  /** One line, or a numerator and a denominator. */
  readonly formula?: readonly string[];
  readonly icon?: BlockIcon;
  readonly isNonlinear?: boolean;
  /** The first and the last line, from 0, of its definition, or else of its expression. */
  readonly lines?: readonly [first: number, last: number];
  /** The name that it stands for, if the file defines it. */
  readonly name?: string;
  /** The definition of `name` has a diagram of its own. */
  readonly isComposite?: boolean;
  /** The most severe diagnostic of the definition of `name`. */
  readonly problem?: { readonly severity: "error" | "warning"; readonly message: string };
}

export interface DiagramWire {
  readonly id: string;
  /** Shared by the wires that branch from one output. It selects them all, as `id` selects one. */
  readonly portId: string;
  readonly from: string;
  readonly to: string;
  /** The name of the signal. */
  readonly label?: string;
  /** Present on an input of a sum. */
  readonly sign?: 1 | -1;
  readonly isVector: boolean;
}

export interface Diagram {
  readonly nodes: readonly DiagramNode[];
  readonly wires: readonly DiagramWire[];
  /** The `id` or `portId` of the wire whose response is shown. */
  readonly selectedWire?: string;
}
