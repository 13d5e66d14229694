// Figures of what is known so far of a large model's response.
import type { Figure } from "../../../protocol/figure";
import {
  simulatedParts,
  solvedPoints,
  type SimulatedPart,
  type SolvedPoint,
} from "../../core/analysis/large/point-jobs";
import { EventChannel } from "../../core/base/execution-context";
import { formatCount } from "../../core/base/format";
import { applyDelays } from "../../core/frequency/core-response";
import { FrequencyData } from "../../core/systems/frequency-data";
import { asSparseModel, isStateSpace } from "../../core/systems/linear-system";
import { getDelayDecomposition } from "../../core/systems/realize";
import type { StateSpace } from "../../core/systems/state-space";
import type { System } from "../../runtime/system-type";
import { hasSpread, type LabeledSystem } from "./layout";
import type { Trace } from "./time";
import * as z from "../../core/base/complex";

/** A draft is drawn only if the listener calls for it. */
export const partialFigures = new EventChannel<() => Figure>();

const MIN_POINTS = 3;

type DisplayedSystem = LabeledSystem<System>;

const getSparseModel = ({ system }: DisplayedSystem): StateSpace | undefined =>
  isStateSpace(system) ? asSparseModel(system) : undefined;

/** The frequency of a point on the upper half of the axis, or of the unit circle. */
function toFrequency({ core: { dt }, point }: SolvedPoint): number | undefined {
  const isOnBoundary = dt > 0 ? Math.abs(z.abs(point) - 1) < 1e-12 : point.re === 0;
  if (!isOnBoundary || point.im <= 0) return undefined;
  return dt > 0 ? z.angle(point) / dt : point.im;
}

function toFrequencyData(system: StateSpace, known: ReadonlyMap<number, SolvedPoint>): FrequencyData {
  const response = [...known.values()].map(({ point, value }) => applyDelays(system, value, point));
  return new FrequencyData(response, [...known.keys()], system.dt, { ...system.names, states: undefined });
}

/** Runs `work`, and meanwhile offers `draw` of the systems, each sparse one as the data solved for so far. */
export function withFrequencyDrafts<T>(
  systems: readonly DisplayedSystem[],
  draw: (systems: readonly DisplayedSystem[]) => Figure,
  work: () => T,
): T {
  // As plain data, a chaos model would be drawn as its coefficients.
  if (!partialFigures.hasListener || systems.some(({ system }) => hasSpread(system))) return work();
  const parts = systems.map((item) => ({
    item,
    sparse: getSparseModel(item),
    known: new Map<number, SolvedPoint>(),
  }));
  const draft = (): Figure => {
    const displayed = parts.flatMap(({ item, sparse, known }) => {
      if (!sparse) return item;
      return known.size < MIN_POINTS ? [] : { ...item, system: toFrequencyData(sparse, known) };
    });
    const solved = parts.reduce((sum, { known }) => sum + known.size, 0);
    return { ...draw(displayed), note: `A draft from ${formatCount(solved, "frequency", "frequencies")}.` };
  };
  return solvedPoints.withListener((solved) => {
    const w = toFrequency(solved);
    const own = parts.find(({ sparse }) => sparse && getDelayDecomposition(sparse).core === solved.core);
    if (own && w && own.known.set(w, solved).size >= MIN_POINTS) partialFigures.emit(draft);
  }, work);
}

/** Runs `work`, and meanwhile offers `draw` of the large systems, as far as they have been simulated. */
export function withTimeDrafts<T>(
  systems: readonly DisplayedSystem[],
  draw: (traces: readonly Trace[]) => Figure,
  work: () => T,
): T {
  const latest = new Map<DisplayedSystem, SimulatedPart>();
  const draft = (): Figure => ({
    ...draw([...latest].map(([item, { t, y }]) => ({ ...item, t, y: y() }))),
    note: "A draft: the simulation is still running.",
  });
  return simulatedParts.withListener((part) => {
    const own = systems.find((item) => getSparseModel(item) === part.system);
    if (!own) return;
    latest.set(own, part);
    partialFigures.emit(draft);
  }, work);
}
