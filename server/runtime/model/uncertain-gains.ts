// Uncertain coefficients in a linear `model`. Each copy of a variable becomes a further signal, so the equations stay
// weighted sums, and their weights are the linear fractional form.
import { Matrix } from "../../core/dense/matrix";
import type { SignalNames } from "../../core/systems/signals";
import { StateSpace } from "../../core/systems/state-space";
import { realizeOnBox } from "../../core/uncertain/lft/box";
import { checkLftSize, Lft } from "../../core/uncertain/lft/lft";
import { UncertainModel } from "../../core/uncertain/lft/uncertain-model";
import { Uncertain, type UncertainScope } from "../overloading/uncertain";

/** The signal that is a variable times the sum `input`. */
export interface UncertainSignal {
  readonly scope: UncertainScope;
  readonly label: number;
  readonly input: Map<Signal, number>;
}

/** A state or an input by its number, or the output of an uncertain variable. */
export type Signal = number | UncertainSignal;

/** Weights by signal. */
export type Sum = ReadonlyMap<Signal, number>;

export function addInto(total: Map<Signal, number>, sum: Sum, factor: number): Map<Signal, number> {
  for (const [signal, weight] of sum) total.set(signal, (total.get(signal) ?? 0) + factor * weight);
  return total;
}

/** `gain`·`column`, for an LFT without integrators. */
export function applyUncertainGain({ matrix, labels }: Lft, column: readonly Sum[], scope: UncertainScope): Sum[] {
  const signals = labels.map((label): UncertainSignal => ({ scope, label, input: new Map() }));
  const inputs = [...signals.map((signal): Sum => new Map([[signal, 1]])), ...column];
  const outputs = matrix.toRows().map((weights, row) => {
    const total = signals.at(row)?.input ?? new Map<Signal, number>();
    weights.forEach((weight, index) => weight !== 0 && addInto(total, inputs[index], weight));
    return total;
  });
  return outputs.slice(labels.length);
}

/** The uncertain signals on which `sums` depend, directly or through others. */
export function collectUncertainSignals(sums: readonly Sum[]): UncertainSignal[] {
  const signals = new Set<UncertainSignal>();
  const visitSum = (sum: Sum): void => {
    for (const signal of sum.keys()) if (typeof signal !== "number") signals.add(signal);
  };
  sums.forEach(visitSum);
  for (const { input } of signals) visitSum(input);
  return [...signals];
}

/**
 * The system of `equations`, which are those of the states and then the outputs.
 * @param signals All their uncertain signals, at least one.
 */
export function createUncertainSystem(
  signals: readonly UncertainSignal[],
  equations: readonly Sum[],
  names: Required<SignalNames>,
  dt: number,
): Uncertain | undefined {
  const [{ scope }] = signals;
  const rows = [...signals.map(({ input }) => input), ...equations];
  checkLftSize(signals.length + names.states.length, 0);
  const matrix = Matrix.build(
    rows.length,
    signals.length + names.states.length + names.inputs.length,
    (i, j) => rows[i].get(signals.at(j) ?? j - signals.length) ?? 0,
  );
  const labels = signals.map(({ label }) => label);
  const lft = new Lft(matrix, labels).closeStates(names.states.length).reduce();
  const primal = realizeOnBox(lft, scope.variables, { center: scope.point, radii: [] }, dt);
  return primal && new Uncertain(UncertainModel.create(lft), new StateSpace({ ...primal, names }), scope);
}
