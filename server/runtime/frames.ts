// Local variables and user functions. The compiler knows a frame's layout, and the running code holds the frame.
import { SsmError } from "../core/base/errors";
import { throwIfCancelled } from "../core/base/execution-context";
import { formatCount } from "../core/base/format";
import { getEvaluationContext } from "./evaluation-context";
import type { Declared } from "./program";
import { FunctionValue, normalizeValue, type CallArguments, type Value } from "./values";
import type { ExpressionContext } from "./varying/varying";

export interface Frame {
  readonly slots: (Value | undefined)[];
  readonly outer?: Frame;
  /** Computes an empty slot. A model's names are computed when first used. */
  readonly fill?: (slot: number) => Value;
  /** The expression that gave a slot its value, unless library code did. */
  readonly origin?: (slot: number) => ExpressionContext | undefined;
}

export interface FrameLayout {
  readonly names: readonly (Declared | undefined)[];
  readonly outer?: FrameLayout;
}

/** An expression, compiled. */
export type CompiledExpression = (frame: Frame) => Value;

export const TOP_FRAME: Frame = { slots: [] };
export const TOP_LAYOUT: FrameLayout = { names: [] };

/** The code that reads a local name, or `undefined` when the name is not local. */
export function compileLocalRead(name: Declared, layout: FrameLayout): CompiledExpression | undefined {
  let depth = 0;
  for (let level: FrameLayout | undefined = layout; level; level = level.outer, depth++) {
    const slot = level.names.indexOf(name);
    if (slot < 0) continue;
    return (start) => {
      let frame = start;
      for (let k = 0; k < depth; k++) frame = frame.outer as Frame;
      return frame.slots[slot] ?? (frame.fill?.(slot) as Value);
    };
  }
  return undefined;
}

/** A function cannot name itself, but it can be handed itself as an argument. */
const MAX_CALL_DEPTH = 200;
const STEPS_PER_CANCELLATION_CHECK = 128;

/** Counts a call or a turn of a loop, and now and then lets the work be stopped. */
export function countStep(): void {
  if (++getEvaluationContext().steps % STEPS_PER_CANCELLATION_CHECK === 0) throwIfCancelled();
}

export class UserFunction extends FunctionValue {
  constructor(
    readonly name: string | undefined,
    readonly parameters: readonly string[],
    private readonly body: CompiledExpression,
    private readonly home: Frame,
    private readonly bodySource?: Pick<ExpressionContext, "node" | "layout" | "home">,
  ) {
    super();
  }

  get signature(): string {
    const parameters = `(${this.parameters.join(", ")})`;
    return this.name ? this.name + parameters : `${parameters} => …`;
  }

  invoke(args: CallArguments): Value {
    const frame = this.createFrame(args);
    const run = getEvaluationContext();
    if (run.callDepth >= MAX_CALL_DEPTH)
      throw new SsmError("limit", `calls are nested more than ${MAX_CALL_DEPTH} deep`);
    countStep();
    run.callDepth++;
    try {
      return this.body(frame);
    } finally {
      run.callDepth--;
    }
  }

  /** The body as an expression, with the parameters bound to the arguments. A model has none. */
  getBodyContext(getArguments: () => CallArguments): Omit<ExpressionContext, "seedsDrawn"> | undefined {
    return this.bodySource && { ...this.bodySource, frame: this.createFrame(getArguments()) };
  }

  private createFrame(args: CallArguments): Frame {
    const { source, positional } = args;
    const origin = source && ((slot: number) => source(slot < positional.length ? slot : this.parameters[slot]));
    return { slots: this.bind(args), outer: this.home, origin };
  }

  private bind({ positional, named }: CallArguments): Value[] {
    const provided = positional.length + (named?.size ?? 0);
    if (provided !== this.parameters.length) {
      const requested = formatCount(this.parameters.length, "argument");
      throw new SsmError("argument", `${this.signature} takes ${requested}, but was given ${provided}`);
    }
    return this.parameters.map((parameter, k) => {
      const value = k < positional.length ? positional[k] : named?.get(parameter);
      if (value === undefined) throw new SsmError("argument", `${this.signature} was given no ${parameter}`);
      return normalizeValue(value);
    });
  }
}
