// A `model` block as functions of its states and inputs, for any value type of those.
import { getDescendants, type Identifier, type Node, type Signal } from "../../../grammar/tree";
import { SsmError } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { formatCount, formatNumber, formatSize } from "../../core/base/format";
import { checkAllocationLimit } from "../../core/base/limits";
import type { SignalNames } from "../../core/systems/signals";
import type { Compiler } from "../compiler";
import { getEvaluationContext, withEvaluationContext } from "../evaluation-context";
import { type CompiledExpression, type Frame, type FrameLayout } from "../frames";
import type { Size, ValueTypes } from "../value-type";
import { getMainValue, type Value } from "../values";

export interface Port {
  readonly name: string;
  readonly length: number;
  /** Declared with a size, so that its entries are named x(1), x(2), …. */
  readonly isVector: boolean;
}

/** The right side of a state's equation, or an output. */
export interface Equation {
  /** "der(x)", or the output's name. */
  readonly label: string;
  readonly node: Node;
  /** The length declared for it; an output may leave that to its value. */
  readonly length?: number;
  readonly code: CompiledExpression;
  /** Of an output: the positions in the model's `inputs` of those that it reads. */
  readonly inputs?: readonly number[];
}

export interface ModelEquations {
  readonly dt: number;
  readonly states: readonly Port[];
  readonly inputs: readonly Port[];
  /** One for each entry of `states`. */
  readonly dynamics: readonly Equation[];
  readonly outputs: readonly Equation[];
  readonly valueTypes: ValueTypes;
  /** Places an error at an equation of the model's statement. */
  locate(error: unknown, equation: Equation): unknown;
  /** Evaluates equations on behalf of the model's own statement, so that `rand` draws the same each time. It does not warn. */
  runInModelContext<T>(work: () => T): T;
  /** The frame in which equations see these values of `states`, followed by those of `inputs`. */
  createFrame(signals: readonly Value[]): Frame;
}

/** Holds the values of a model's parameters. */
interface EnclosingScope {
  readonly layout: FrameLayout;
  readonly frame: Frame;
}

type Declaration = Signal & { readonly group: Node<"signals"> };

class ModelCompiler {
  private readonly signals: Record<Node<"signals">["role"], Declaration[]> = { states: [], inputs: [], outputs: [] };
  private readonly layout: FrameLayout;
  /** What fills each slot. States and inputs come first, and are given from outside. */
  private readonly slots: { name: Identifier; node: Node; code?: CompiledExpression }[];
  /** For each slot, those of the states and inputs that it depends on. */
  private readonly signalsRead: (readonly number[])[];
  /** Holds what depends on no signal, which is computed once. */
  private readonly constants: Frame;

  constructor(
    private readonly compiler: Compiler,
    private readonly model: Node<"model">,
    private readonly outer: EnclosingScope,
  ) {
    this.constants = this.createFrame([]);
    for (const group of model.items.filter((item) => item.type === "signals")) {
      for (const signal of group.signals) this.signals[group.role].push({ ...signal, group });
    }
    const provided = [...this.signals.states, ...this.signals.inputs];
    const locals = model.items.filter((item) => item.type === "definition");
    const outputs = this.signals.outputs.flatMap(({ name, value }) => (value ? { name, value } : []));
    const layout = {
      names: [...provided, ...locals, ...outputs].map(({ name }) => compiler.bindings.get(name)),
      outer: outer.layout,
    };
    this.layout = layout;
    this.slots = [
      ...provided.map(({ name, group }) => ({ name, node: group })),
      ...locals.map((local) => ({ name: local.name, node: local, code: compiler.definition(local, layout) })),
      ...outputs.map(({ name, value }) => ({ name, node: value, code: compiler.compile(value, layout) })),
    ];
    const named = this.slots.map(({ node, code }) => (code ? this.findReferencedSlots(node) : []));
    this.signalsRead = named.map((_, slot) => {
      const reached = new Set([slot]);
      for (const next of reached) for (const other of named[next]) reached.add(other);
      return [...reached].filter((other) => other < provided.length);
    });
  }

  private findReferencedSlots(node: Node): number[] {
    const declared = getDescendants(node).flatMap(
      (part) => (part.type === "name" && this.compiler.bindings.get(part)) || [],
    );
    return declared.map((name) => this.layout.names.indexOf(name)).filter((slot) => slot >= 0);
  }

  equations(): ModelEquations {
    const [{ constants }, run] = [this, getEvaluationContext()];
    const port = (signal: Declaration): Port => ({
      name: signal.name.name,
      length: this.evaluateLength(signal, constants) ?? 1,
      isVector: signal.size !== undefined,
    });
    const dt = this.evaluateSampleTime(constants);
    const states = this.signals.states.map(port);
    // With no `outputs` line, the outputs are the states.
    const outputs = this.signals.outputs.length > 0 ? this.signals.outputs : this.signals.states;
    return {
      dt,
      states,
      inputs: this.signals.inputs.map(port),
      dynamics: this.signals.states.map((state, k) => ({
        ...this.compileEquation(state, dt),
        length: states[k].length,
      })),
      outputs: outputs.map((output) => {
        const read = this.compiler.name(output.name, this.layout);
        const [label, node] = [output.name.name, output.value ?? output.group];
        const slot = this.layout.names.indexOf(this.compiler.bindings.get(output.name));
        const inputs = (this.signalsRead[slot] ?? []).map((signal) => signal - states.length).filter((k) => k >= 0);
        return {
          label,
          node,
          inputs,
          length: this.evaluateLength(output, constants),
          code: (frame) => getMainValue(read(frame)),
        };
      }),
      valueTypes: this.compiler.valueTypes,
      locate: (error, { node }) => this.compiler.locator.locate(error, node),
      runInModelContext: (work) =>
        withEvaluationContext(run.fork(run.name, run.files, run.seedsDrawn), () => suppressWarnings(work)),
      createFrame: (signals) => this.createFrame(signals),
    };
  }

  private createFrame(signals: readonly Value[]): Frame {
    const started = new Set<number>();
    const fill = (slot: number): Value => {
      const { name, node, code } = this.slots[slot];
      if (!code) return this.fail(node, `a size or a sample time must be constant, so it cannot use \`${name.name}\``);
      const { constants } = this;
      if (frame !== constants && this.signalsRead[slot].length === 0) {
        return (frame.slots[slot] = constants.slots[slot] ?? (constants.fill?.(slot) as Value));
      }
      if (started.has(slot)) return this.fail(node, `\`${name.name}\` depends on itself`);
      started.add(slot);
      try {
        return (frame.slots[slot] = code(frame));
      } finally {
        started.delete(slot);
      }
    };
    const frame: Frame = { slots: [...signals], outer: this.outer.frame, fill };
    return frame;
  }

  private evaluateLength({ name, size }: Declaration, constants: Frame): number | undefined {
    if (!size) return undefined;
    const length = this.compiler.real(size, this.layout, "a size")(constants);
    if (!Number.isInteger(length) || length < 1) {
      this.fail(size, `the size of \`${name.name}\` must be a positive integer, but it is ${formatNumber(length)}`);
    }
    // A symbolic entry takes about as much memory as 25 numbers.
    checkAllocationLimit(length, 25);
    return length;
  }

  private evaluateSampleTime(constants: Frame): number {
    const [sample, second] = this.model.items.filter((item) => item.type === "sample");
    if (second) this.fail(second, "a model has one sample time, but this is a second");
    if (!sample) return 0;
    const dt = this.compiler.real(sample.time, this.layout, "`sample`")(constants);
    if (dt > 0 && Number.isFinite(dt)) return dt;
    return this.fail(sample.time, `the sample time must be positive, but it is ${formatNumber(dt)}`);
  }

  private compileEquation({ name: { name }, group }: Declaration, dt: number): Equation {
    const label = `${dt > 0 ? "next" : "der"}(${name})`;
    const [equation, second] = this.model.items
      .filter((item) => item.type === "equation")
      .filter(({ state }) => state.name === name);
    if (!equation) this.fail(group, `the state \`${name}\` has no equation; add ${label} = …`);
    if (second) this.fail(second, `the state \`${name}\` already has an equation`);
    if (equation.operator === "next" && dt === 0)
      this.fail(equation, "`next` needs a sample time; add a line such as `sample 0.1`");
    if (equation.operator === "der" && dt > 0)
      this.fail(equation, `a model with \`sample\` is discrete, so write ${label} = …`);
    return { label, node: equation.value, code: this.compiler.operand(equation.value, this.layout) };
  }

  private fail(node: Node, message: string): never {
    return this.compiler.locator.fail(node, "argument", message);
  }
}

export function compileModel(compiler: Compiler, model: Node<"model">, outer: EnclosingScope): ModelEquations {
  return new ModelCompiler(compiler, model, outer).equations();
}

/** The frame in which the entries of the states, then of the inputs, are numbered from 0 and given by `column`. */
export function createModelFrame(model: ModelEquations, column: (first: number, length: number) => Value): Frame {
  let numbered = 0;
  return model.createFrame(
    [...model.states, ...model.inputs].map(({ length }) => column((numbered += length) - length, length)),
  );
}

/** How many entries an equation has when its value is of this size. A scalar fills a declared length. */
export function checkEquationLength({ label, length }: Equation, size: Size): number {
  if (size.rows > 1 && size.cols > 1)
    throw new SsmError("shape", `${label} must be a vector, but it is ${formatSize(size)}`);
  const entries = size.rows * size.cols;
  if (length === undefined || entries === length || entries === 1) return length ?? entries;
  const signal = /\((.*)\)/.exec(label)?.[1];
  const requested = signal ? `${signal} has ${length}` : `is declared with ${length}`;
  throw new SsmError("shape", `${label} has ${formatCount(entries, "row")} but ${requested}`);
}

function getEntryNames({ name, length, isVector }: Port): string[] {
  return isVector ? Array.from({ length }, (_, k) => `${name}(${k + 1})`) : [name];
}

export function getModelNames(model: ModelEquations, outputLengths: readonly number[]): Required<SignalNames> {
  return {
    states: model.states.flatMap(getEntryNames),
    inputs: model.inputs.flatMap(getEntryNames),
    outputs: model.outputs.flatMap(({ label, length }, k) =>
      getEntryNames({
        name: label,
        length: outputLengths[k],
        isVector: length !== undefined || outputLengths[k] !== 1,
      }),
    ),
  };
}
