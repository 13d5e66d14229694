// Equations with their switches held in one mode, so that an integrator sees smooth functions and can locate each
// change of mode as an event.
import { COMPARISONS, SCALAR_FUNCTIONS, type ScalarFunction } from "./functions";
import { ExpressionGraph, LEAF, MULTIPLY, SUBTRACT, type NodeId } from "./graph";
import { Tape } from "./tape";

/**
 * How a run chooses modes. `locked` keeps them. `commit` replaces those that are no longer valid. `probe` follows the
 * arguments that differ from those of the last locked run, and `free` follows all; neither stores anything.
 */
export type ModePolicy = "locked" | "commit" | "probe" | "free";

/** The threshold between the values `mode` and `mode` + 1 of each staircase function. */
const UPPER_THRESHOLDS = {
  sign: (mode: number) => (mode < -1 ? -Infinity : mode < 1 ? 0 : Infinity),
  floor: (mode: number) => mode + 1,
  ceil: (mode: number) => mode,
  round: (mode: number) => mode + 0.5,
  fix: (mode: number) => (mode < 0 ? mode : mode + 1),
};

export type StaircaseName = keyof typeof UPPER_THRESHOLDS;

export const isStaircase = (name: string): name is StaircaseName => Object.hasOwn(UPPER_THRESHOLDS, name);

export const isDiscontinuousFunction = ({ name }: ScalarFunction): boolean =>
  isStaircase(name) || Object.hasOwn(COMPARISONS, name) || name === "mod" || name === "rem";

/** The mode of a switch is a staircase function of its argument. Switches with the same argument share one. */
export class Switch {
  mode = NaN;
  /** From the latest locked or committing run. */
  argument = NaN;
  /** Set while the solution slides between `mode` and this one. */
  upperMode: number | undefined;
  /** While it slides: the weight of the upper mode, and whether that mode lowers the argument's rate. */
  slidingWeight = NaN;
  isAttracting = false;
  /** How far the argument may be outside the mode's interval, after drift during sliding. */
  slack = 0;
  /** False if only `abs`, `min` and `max` use it. */
  isDiscontinuous = false;
  /** An unmonitored switch follows its argument in every run. */
  isMonitored = false;
  readonly modeFunction: ScalarFunction;
  private readonly classify: ScalarFunction["evaluate"];
  private readonly getUpperThreshold: (mode: number) => number;

  /** @param label Names the block or equation, for messages. */
  constructor(
    readonly staircase: StaircaseName,
    readonly label: string,
    private readonly owner: SwitchedFunction,
  ) {
    [this.classify, this.getUpperThreshold] = [SCALAR_FUNCTIONS[staircase].evaluate, UPPER_THRESHOLDS[staircase]];
    this.modeFunction = { name: staircase, arity: 1, evaluate: (a) => this.selectMode(a), derivatives: [] };
  }

  /** The distance from the argument to the end of the mode's interval; negative exactly if the mode is invalid. */
  getMargin(): number {
    const { argument, mode, slack } = this;
    const margin =
      slack + Math.min(argument - this.getUpperThreshold(mode - 1), this.getUpperThreshold(mode) - argument);
    const isWrongAtThreshold =
      margin === 0 && slack === 0 && this.isDiscontinuous && this.classify(argument, 0) !== mode;
    return isWrongAtThreshold ? -Number.MIN_VALUE : margin;
  }

  /** Ends sliding in `mode`, whichever side of the threshold the argument has drifted to. */
  release(mode: number): void {
    [this.mode, this.upperMode, this.slack] = [mode, undefined, 0];
    this.slack = Math.max(Number.MIN_VALUE, -2 * this.getMargin());
  }

  private selectMode(argument: number): number {
    const { policy } = this.owner;
    if (Number.isNaN(argument)) return NaN;
    if (policy === "probe" || policy === "free") {
      const isHeld = this.upperMode !== undefined || (policy === "probe" && argument === this.argument);
      return isHeld && this.isMonitored ? this.mode : this.classify(argument, 0);
    }
    const change = Math.abs(argument - this.argument);
    this.argument = argument;
    if (!this.isMonitored) return (this.mode = this.classify(argument, 0));
    if (policy === "locked" && !Number.isNaN(this.mode)) return this.mode;
    if (change > this.owner.jumpThreshold) {
      this.upperMode = undefined;
      this.slack = 0;
    }
    if (this.upperMode === undefined && !(this.getMargin() >= 0)) {
      this.mode = this.classify(argument, 0);
      this.slack = 0;
    }
    return this.mode;
  }
}

/** (mode, a) ↦ a where the mode compares with 0 as `operator` says, and otherwise 0. */
function defineGate(operator: keyof typeof COMPARISONS): ScalarFunction {
  const isOpen = COMPARISONS[operator].evaluate;
  return {
    name: "gate",
    arity: 2,
    evaluate: (mode, a) => (isOpen(mode, 0) ? a : mode * 0),
    derivatives: [() => 0, (mode) => isOpen(mode, 0)],
  };
}

const GATES = { max: [defineGate(">="), defineGate("<")], min: [defineGate("<="), defineGate(">")] };

/** Records each nonsmooth function in terms of the mode of a `Switch`. */
class SwitchedGraph extends ExpressionGraph {
  /** The node of each switch's mode. */
  readonly modeNodes = new Map<Switch, NodeId>();
  private readonly structureIds: number[] = [];

  constructor(
    point: Float64Array,
    private readonly owner: SwitchedFunction,
  ) {
    super(point);
  }

  override call(f: ScalarFunction, a: NodeId, b = a): NodeId {
    const { name } = f;
    if (this.isConstant(a) && this.isConstant(b)) return super.call(f, a, b);
    const zero = this.constant(0);
    if (Object.hasOwn(COMPARISONS, name)) return super.call(f, this.recordSign(a, b, true), zero);
    if (name === "sign") return this.recordSign(a, zero, true);
    if (name === "abs") return this.multiply(this.recordSign(a, zero, false), a);
    if (name === "min" || name === "max") {
      const mode = this.recordSign(a, b, false);
      return this.add(super.call(GATES[name][0], mode, a), super.call(GATES[name][1], mode, b));
    }
    if (isStaircase(name)) return this.recordMode(name, a, true);
    if ((name !== "mod" && name !== "rem") || this.values[b] === 0) return super.call(f, a, b);
    const quotient = this.recordMode(name === "mod" ? "floor" : "fix", this.divide(a, b), true);
    return this.subtract(a, this.multiply(b, quotient));
  }

  /** sign(a − b), in a canonical form, so that `v > 0`, `0 < v` and `sign(-v)` share a switch. */
  private recordSign(a: NodeId, b: NodeId, isDiscontinuous: boolean): NodeId {
    const isZero = (node: NodeId): boolean => this.isConstant(node) && this.values[node] === 0;
    if (isZero(a) || (!isZero(b) && this.getStructureId(a) > this.getStructureId(b)))
      return this.scale(-1, this.recordSign(b, a, isDiscontinuous));
    if (!isZero(b)) return this.recordMode("sign", this.subtract(a, b), isDiscontinuous);
    const operands = this.getOperands(a);
    if (this.codes[a] === SUBTRACT) return this.recordSign(operands[0], operands[1], isDiscontinuous);
    const factor = this.codes[a] === MULTIPLY ? operands.findIndex((node) => this.isConstant(node)) : -1;
    if (factor < 0) return this.recordMode("sign", a, isDiscontinuous);
    return this.scale(
      Math.sign(this.values[operands[factor]]),
      this.recordSign(operands[1 - factor], b, isDiscontinuous),
    );
  }

  private recordMode(staircase: StaircaseName, argument: NodeId, isDiscontinuous: boolean): NodeId {
    const key = `${staircase} ${this.getStructureId(argument)}`;
    const shared = this.owner.switches.get(key) ?? new Switch(staircase, this.sourceLabel, this.owner);
    this.owner.switches.set(key, shared);
    shared.isDiscontinuous ||= isDiscontinuous;
    const node = this.modeNodes.get(shared) ?? super.call(shared.modeFunction, argument);
    if (!this.isConstant(node)) this.modeNodes.set(shared, node);
    return node;
  }

  /** Equal for nodes that compute the same expression, in any recording of the same function. */
  private getStructureId(target: NodeId): number {
    const { structureIds, owner } = this;
    for (let node = structureIds.length; node <= target; node++) {
      const terms = this.getOperands(node).map((id, k) => `${this.weights[this.starts[node] + k]}*${structureIds[id]}`);
      const leafKey = node < this.variableCount ? `x${node}` : `${this.values[node]}`;
      const key =
        this.codes[node] === LEAF ? leafKey : `${this.functions[node]?.name ?? this.codes[node]}(${terms.join()})`;
      if (!owner.structureIds.has(key)) owner.structureIds.set(key, owner.structureIds.size);
      structureIds.push(owner.structureIds.get(key) as number);
    }
    return structureIds[target];
  }
}

/** The tape for one outcome of the conditions. */
export interface SwitchedTape {
  readonly tape: Tape;
  readonly hasGuards: boolean;
  /** Those that are monitored. */
  readonly switches: readonly Switch[];
  /** Of all switches. */
  readonly modeNodes: ReadonlyMap<Switch, NodeId>;
  /** The operations that depend on x. */
  readonly stateOperations: Int32Array;
  /** Those of them that the monitored nodes need. */
  readonly monitoredOperations: Int32Array;
  /** Those of `monitoredOperations` whose values can change while the modes are locked. */
  readonly smoothOperations: Int32Array;
  /** Parallel to `switches`. */
  readonly argumentNodes: Int32Array;
}

export interface Recording {
  readonly results: readonly NodeId[];
  /** The switches that these nodes or a condition depend on are monitored. */
  readonly monitoredNodes: readonly NodeId[];
}

const MAX_CACHED_TAPES = 32;
const NO_PARAMETERS = new Float64Array(0);

/**
 * Repeats a locked run of `monitoredOperations` at a new x, without the modes and the nodes that only they determine.
 * @returns false if an argument or a function is NaN, which needs the full run.
 */
function tryRunSmoothOperations(
  { tape, switches, smoothOperations, argumentNodes }: SwitchedTape,
  x: Float64Array,
): boolean {
  tape.run(x, NO_PARAMETERS, smoothOperations);
  if (tape.hasDomainError) return false;
  for (let k = 0; k < argumentNodes.length; k++) {
    const argument = tape.nodes.values[argumentNodes[k]];
    if (Number.isNaN(argument)) return false;
    switches[k].argument = argument;
  }
  return true;
}

/** Whether the latest run of `tape` had these last variables. */
function hasParameters({ nodes: { values }, variableCount }: Tape, u: Float64Array): boolean {
  for (let k = 0; k < u.length; k++) if (values[variableCount - u.length + k] !== u[k]) return false;
  return true;
}

/** A function of (x, u) that records a tape for each outcome of its conditions, with switches shared among them. */
export class SwitchedFunction {
  policy: ModePolicy = "commit";
  readonly switches = new Map<string, Switch>();
  readonly structureIds = new Map<string, number>();
  /** The latest used first. */
  private tapes: SwitchedTape[] = [];
  /** Whether the first tape holds the values of the stored modes. */
  private areValuesLocked = false;

  /** @param jumpThreshold A committing run ends sliding on a switch whose argument has changed by more than this. */
  constructor(
    private readonly record: (graph: ExpressionGraph) => Recording,
    readonly jumpThreshold = 0,
  ) {}

  /**
   * Returns the tape that holds the values at (x, u).
   * @param operations If only the results of these `stateOperations` of the latest tape are needed. It has no guards.
   */
  run(x: Float64Array, u: Float64Array, policy: ModePolicy, operations?: Int32Array): SwitchedTape {
    this.policy = policy;
    const { tapes } = this;
    const isIncremental = policy === "locked" && this.areValuesLocked && hasParameters(tapes[0].tape, u);
    if (isIncremental && operations === tapes[0].monitoredOperations && tryRunSmoothOperations(tapes[0], x))
      return tapes[0];
    const isValid = isIncremental
      ? tapes[0].tape.run(x, NO_PARAMETERS, operations ?? tapes[0].stateOperations)
      : tapes.length > 0 && tapes[0].tape.run(x, u);
    const current = isValid ? tapes[0] : this.selectOtherTape(x, u);
    // A NaN argument leaves a NaN in place of its mode.
    this.areValuesLocked = (policy === "locked" || policy === "commit") && !current.tape.hasDomainError;
    return current;
  }

  /** Repeats `operations` of the latest run with the policy `probe`. No condition may depend on them. */
  probe(operations: Int32Array): SwitchedTape {
    this.policy = "probe";
    this.tapes[0].tape.runOperations(operations);
    return this.tapes[0];
  }

  /** Finds or records the tape whose guards hold at (x, u), and moves it to the front. */
  private selectOtherTape(x: Float64Array, u: Float64Array): SwitchedTape {
    const { tapes } = this;
    this.areValuesLocked = false;
    const current = tapes.find(({ tape }, index) => index > 0 && tape.run(x, u)) ?? this.recordTape(x, u);
    this.tapes = [current, ...tapes.filter((other) => other !== current)].slice(0, MAX_CACHED_TAPES);
    return current;
  }

  private recordTape(x: Float64Array, u: Float64Array): SwitchedTape {
    const graph = new SwitchedGraph(Float64Array.from([...x, ...u]), this);
    const { results, monitoredNodes } = this.record(graph);
    const reached = new Set(graph.listDependencies([...monitoredNodes, ...graph.guards.keys()]));
    for (const [shared, node] of graph.modeNodes) shared.isMonitored ||= reached.has(node);
    const tape = new Tape(graph, results);
    const stateOperations = tape.listDependents([...x.keys()]);
    const switches = [...graph.modeNodes.keys()].filter(({ isMonitored }) => isMonitored);
    const lockedNodes = switches.map((one) => graph.modeNodes.get(one) as NodeId);
    return {
      tape,
      hasGuards: graph.guards.size > 0,
      switches,
      modeNodes: graph.modeNodes,
      stateOperations,
      monitoredOperations: stateOperations.filter((node) => reached.has(node)),
      smoothOperations: tape.listDependents([...x.keys()], new Set(lockedNodes)).filter((node) => reached.has(node)),
      argumentNodes: Int32Array.from(lockedNodes, (node) => graph.getOperands(node)[0]),
    };
  }
}
