// Observes the analysis calls of one tuner evaluation. It notes the poles of each system that must be stable, and
// replays the calls to first order at nearby values, so that a finite difference needs no second norm computation.
import { createDecayModel, type DecayModel, type PoleDecay } from "../../core/analysis/linearization/poles";
import { SsmError, tryCompute } from "../../core/base/errors";
import { lazy } from "../../core/base/memo";
import type { LinearSystem } from "../../core/systems/linear-system";
import { getMainValue, type CallArguments, type Value } from "../values";

export type BoundArguments = Readonly<Record<string, unknown>>;

export interface Prediction {
  readonly result: Value;
  /** If `result` is the largest of several smooth functions: the values of the others that come near it. */
  readonly branches?: readonly number[];
}

/** A function of nearby arguments that agrees with a call to first order. `undefined` asks for the exact value. */
export type CallModel = (nearby: BoundArguments, computeExactly: () => Value) => Prediction | undefined;

/** What the tuner knows of a pure library function. Repeated calls with the same arguments are computed once. */
export interface TuningRule {
  /** The system that must be stable for the result to have a meaning. */
  getSystem?(args: BoundArguments): LinearSystem | undefined;
  /** Whether that system is stable. `result` is undefined if the call failed. */
  isStable?(system: LinearSystem, result: Value | undefined): boolean;
  /** The result is the stability of that system, so its poles are noted also when it is stable. */
  readonly isStabilityTest?: boolean;
  linearize?(args: BoundArguments, result: Value): CallModel | undefined;
  /** Whether its predictions may have `branches`. */
  readonly hasBranches?: boolean;
}

export interface StabilityRecord extends PoleDecay {
  readonly isStable: boolean;
}

interface CallRecord {
  readonly rule: TuningRule;
  readonly args: readonly unknown[];
  readonly recorderId: symbol;
  readonly result: Value | SsmError;
  readonly stability?: StabilityRecord;
  readonly decayModel?: DecayModel;
  getModel?(): CallModel | undefined;
  getBranches?(): readonly number[] | undefined;
}

/** The latest calls, by their first argument that is an object. It is shared by the evaluations of one search. */
export type CallCache = WeakMap<object, CallRecord[]>;

const MAX_CACHED_CALLS = 8;

export class CallRecorder {
  private readonly id = Symbol();
  private readonly calls: CallRecord[] = [];
  private stabilityRecords: StabilityRecord[] = [];
  private hasInstability = false;

  /** @param base The recorder of an evaluation at nearby values, whose calls are replayed. */
  constructor(
    private readonly cache: CallCache,
    readonly prefersContinuous: boolean,
    private readonly base?: CallRecorder,
  ) {}

  /** The records since the last call of this method. */
  takeStabilityRecords(): StabilityRecord[] {
    const records = this.stabilityRecords;
    this.stabilityRecords = [];
    return records;
  }

  /** If `value` is the result of a call that has branches, a function that gives those. */
  findBranches(value: Value): CallRecord["getBranches"] {
    const isSource = ({ result, getBranches }: CallRecord): boolean =>
      getBranches !== undefined && !(result instanceof SsmError) && getMainValue(result) === getMainValue(value);
    return this.calls.findLast(isSource)?.getBranches;
  }

  record(rule: TuningRule, { positional, named }: CallArguments, bound: BoundArguments, compute: () => Value): Value {
    const args = [...positional.map(getMainValue), ...[...(named ?? [])].flat()];
    const owner = args.find((argument) => typeof argument === "object");
    if (!owner) return compute();
    const cached = this.cache.get(owner) ?? [];
    let call = cached.find(
      (other) => other.rule === rule && other.args.length === args.length && other.args.every((x, k) => x === args[k]),
    );
    if (!call) {
      const original = this.base?.calls[this.calls.length];
      const outcome = original?.rule === rule ? this.replay(original, bound, compute) : observe(rule, bound, compute);
      call = { ...outcome, rule, args, recorderId: this.id };
      this.calls.push(call);
    }
    this.cache.set(owner, [call, ...cached.filter((other) => other !== call).slice(0, MAX_CACHED_CALLS - 1)]);
    // Arguments that another evaluation has seen depend on no tunable, and neither does their stability.
    if (call.stability && call.recorderId === this.id) {
      this.stabilityRecords.push(call.stability);
      this.hasInstability ||= !call.stability.isStable;
    }
    if (call.result instanceof SsmError) throw call.result;
    return call.result;
  }

  private replay(original: CallRecord, bound: BoundArguments, compute: () => Value): CallOutcome {
    const { rule, result, stability, decayModel } = original;
    const system = decayModel && rule.getSystem?.(bound);
    if (stability && system) return { result, stability: { ...stability, rates: decayModel.predictRates(system) } };
    // While a system is unstable, only poles steer the search.
    if (rule.getSystem && this.base?.hasInstability) return { result };
    const prediction = tryCompute(() => original.getModel?.()?.(bound, compute) ?? { result: compute() });
    if (prediction instanceof SsmError) return { result: prediction };
    return { result: prediction.result, getBranches: prediction.branches && (() => prediction.branches) };
  }
}

type CallOutcome = Omit<CallRecord, "rule" | "args" | "recorderId">;

function observe(rule: TuningRule, bound: BoundArguments, compute: () => Value): CallOutcome {
  const result = catchInputError(compute);
  const value = result instanceof SsmError ? undefined : result;
  const getModel = lazy(() => {
    const model = value === undefined ? undefined : tryCompute(() => rule.linearize?.(bound, value));
    return model instanceof SsmError ? undefined : model;
  });
  const getBranches = rule.hasBranches ? lazy(() => getModel()?.(bound, compute)?.branches) : undefined;
  const outcome = { result, getModel, getBranches };
  const system = tryCompute(() => rule.getSystem?.(bound));
  if (!system || system instanceof SsmError) return outcome;
  const isStable = catchInputError(() => rule.isStable?.(system, value) === true);
  // A figure has no meaning if the stability behind it cannot be decided.
  if (isStable instanceof SsmError) return { result: result instanceof SsmError ? result : isStable };
  if (isStable && !rule.isStabilityTest) return outcome;
  const decayModel = createDecayModel(system);
  return { ...outcome, decayModel, stability: decayModel && { ...decayModel.decay, isStable } };
}

/** As `tryCompute`, but a `limit` error is a result too. The time limit is raised again at the next evaluation. */
export function catchInputError<T>(compute: () => T): T | SsmError {
  try {
    return compute();
  } catch (error) {
    if (error instanceof SsmError) return error;
    throw error;
  }
}
