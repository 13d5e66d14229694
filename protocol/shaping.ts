// Loop shaping: what a Bode plot or a root locus offers to drag, and the gestures that rewrite the text.

/** A real root, or the upper one of a complex pair. */
export interface LoopRoot {
  readonly kind: "pole" | "zero";
  readonly re: number;
  readonly im: number;
  /** In rad/s. Absent if no frequency below the Nyquist frequency corresponds to the root. */
  readonly frequency?: number;
  /** Of a complex pair. */
  readonly damping?: number;
}

/** A factor of the open loop: a named system, or the unnamed factors of one product. */
export interface LoopBlock {
  /** Stays the same while its numbers change. */
  readonly id: string;
  readonly label: string;
  /** Whether it is dragged, unless the user chooses otherwise. */
  readonly isDefault: boolean;
  /** Without integrators, which have no number to change. */
  readonly roots: readonly LoopRoot[];
  /** Why it cannot be dragged. */
  readonly problem?: string;
}

export interface LoopDescription {
  /** The source text of the open loop. */
  readonly subject: string;
  /** The name of its curves. */
  readonly series: string;
  /** Whether a block looks like a compensator, so that shaping starts switched on. */
  readonly hasCompensator: boolean;
  readonly blocks: readonly LoopBlock[];
}

export type SectionType = "lead" | "lag" | "notch" | "integrator";

export interface RootReference {
  readonly blockId: string;
  /** Into the block's `roots`. */
  readonly rootIndex: number;
}

/** Relative to one version of the text. */
export type ShapingGesture =
  | { readonly type: "gain"; readonly factor: number }
  /** The poles and zeros of a notch change their frequency together. */
  | ({ readonly type: "scale-root"; readonly frequencyFactor: number; readonly dampingFactor: number } & RootReference)
  | ({ readonly type: "move-root"; readonly re: number; readonly im: number } & RootReference)
  /** Without a `frequency`, in rad/s, the section is placed from the loop's crossover. */
  | { readonly type: "add"; readonly section: SectionType; readonly frequency?: number };

export interface ShapingChange {
  readonly type: "shape";
  /** Which `plot` statement draws `subject`. Without it, `subject` is a name. */
  readonly plot?: number;
  readonly subject: string;
  /** The blocks that may change. */
  readonly blockIds: readonly string[];
  readonly gesture: ShapingGesture;
}

/** What a gesture in progress would write. */
export interface ShapingFeedback {
  /** The changed definitions. */
  readonly summary?: string;
  /** Why the text cannot follow the gesture, or not all the way. */
  readonly problem?: string;
}
