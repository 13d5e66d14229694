// The parts of a hover that several kinds of system share.
import type { Settings } from "../../protocol/settings";
import { formatPole } from "../checks/modes";
import { getLargeSparseCore } from "../checks/systems";
import { findSlowestPoles } from "../core/analysis/large/stability";
import { findDominantPoles } from "../core/analysis/modes";
import { computePoleDamping, getPoleRealization } from "../core/analysis/poles";
import type { Complex } from "../core/base/complex";
import { formatNumber, formatList } from "../core/base/format";
import type { LinearSystem } from "../core/systems/linear-system";
import type { Signals } from "../core/systems/signals";
import { formatInlineCode, formatSpacedTable } from "./markdown";

export const MAX_DISPLAYED_POLES = 4;
const DISPLAYED_SIGNALS = 8;

export function formatSignalsLine({ names }: Signals): string {
  const groups = Object.entries({ Inputs: names.inputs, Outputs: names.outputs, States: names.states });
  const lines = groups.flatMap(([label, all = []]) => {
    const displayed = all.filter(Boolean).slice(0, DISPLAYED_SIGNALS).map(formatInlineCode);
    const others = all.length > displayed.length ? [`${all.length - displayed.length} more`] : [];
    return displayed.length === 0 ? [] : `${label} ${formatList([...displayed, ...others])}`;
  });
  return lines.join(" · ");
}

export function formatPoleTable(system: LinearSystem, settings: Settings): string | undefined {
  const sparse = getLargeSparseCore(system);
  const slowest = sparse && findSlowestPoles(sparse).flatMap((pole) => (pole.im < 0 ? [] : { pole }));
  const dominant = slowest?.slice(0, MAX_DISPLAYED_POLES) ?? findDominantPoles(system, MAX_DISPLAYED_POLES);
  if (dominant.length === 0) return undefined;
  const shownCount = dominant.reduce((sum, { pole }) => sum + (pole.im === 0 ? 1 : 2), 0);
  const heading = sparse
    ? "Slowest poles"
    : shownCount < getPoleRealization(system).A.rows
      ? "Dominant poles"
      : "Poles";
  const displayed = dominant.map(({ pole }) => pole);
  return formatDampingTable(heading, displayed, system.dt, settings);
}

export function formatDampingTable(
  heading: string,
  poles: readonly Complex[],
  dt: number,
  { frequencyUnit }: Settings,
): string {
  const rowsByPole = new Map<string, { pole: Complex; multiplicity: number }>();
  for (const pole of poles) {
    const label = formatPole(pole, dt);
    rowsByPole.set(label, { pole, multiplicity: 1 + (rowsByPole.get(label)?.multiplicity ?? 0) });
  }
  const rows = [...rowsByPole].map(([label, { pole, multiplicity }]) => {
    const { wn, zeta } = computePoleDamping(pole, dt);
    const frequency = frequencyUnit === "Hz" ? wn / (2 * Math.PI) : wn;
    return [
      multiplicity > 1 ? `${label} (×${multiplicity})` : label,
      wn === 0 ? "integrator" : formatNumber(zeta, 3),
      `${formatNumber(frequency)} ${frequencyUnit}`,
    ];
  });
  return formatSpacedTable([heading, "Damping", "Frequency"], rows);
}
