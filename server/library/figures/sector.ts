// The pole plot of fractional systems: the s-plane, and the plane of w = sᵠ with its unstable sector.
import type { Chart, Figure, Guide, Series } from "../../../protocol/figure";
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { maxAbs } from "../../core/dense/norms";
import { getSectorPlane } from "../../core/fractional/systems/poles";
import { isFractional } from "../../core/fractional/systems/system";
import { getCapability, type System } from "../../runtime/system-type";
import type { LabeledSystem } from "./layout";
import { createMarkerSeries, PLANE_AXES } from "./pole-zero";

const MAX_SECTORS = 3;

function createSectorGuide(series: readonly Series[], q: number): Guide {
  const radius = maxAbs(series.flatMap(({ x, y }) => [...x, ...y]).map(Number)) || 1;
  return { type: "sector", angle: 90 * q, radius, label: q < 2 ? `unstable: ±${formatNumber(90 * q)}°` : "unstable" };
}

/** One for each commensurate order. */
function createSectorCharts(systems: readonly LabeledSystem<System>[]): Chart[] {
  const planes = systems.flatMap(({ label, system }) => {
    const plane = isFractional(system) && getSectorPlane(system);
    return plane ? { label, ...plane } : [];
  });
  return [...new Set(planes.map(({ q }) => q))].map((q) => {
    const series = planes
      .filter((plane) => plane.q === q)
      .flatMap((plane) => [
        createMarkerSeries(plane.label, "poles", plane.poles),
        createMarkerSeries(plane.label, "zeros", plane.zeros ?? []),
      ]);
    return { title: `w = s^${formatNumber(q)}`, ...PLANE_AXES, series, guides: [createSectorGuide(series, q)] };
  });
}

export function createSectorFigure(systems: readonly LabeledSystem<System>[]): Figure {
  if (systems.some(({ system }) => system.dt > 0)) {
    throw new SsmError("argument", "a fractional system shares its pole plot only with continuous systems", "G");
  }
  const series = systems.flatMap(({ label, system }) => [
    createMarkerSeries(label, "poles", getCapability(system, "polesAndZeros").computePoles()),
    createMarkerSeries(label, "zeros", getCapability(system, "polesAndZeros").computeZeros()),
  ]);
  const sectors = createSectorCharts(systems);
  const isEmpty = series.every(({ x }) => x.length === 0);
  // Orders without a common divisor have no other plane, and in this one the sector is the right half.
  const boundary: Guide = sectors.length > 0 ? { type: "vertical", x: 0 } : createSectorGuide(series, 1);
  const plane: Chart = { title: "s-plane", ...PLANE_AXES, series, guides: [boundary] };
  const note = [
    isEmpty && "No pole or zero lies in the s-plane: every root is beyond the cut along its negative axis.",
    sectors.length > MAX_SECTORS && `Only the first ${MAX_SECTORS} of ${sectors.length} sectors are shown.`,
  ].filter(Boolean);
  return {
    kind: "pzmap",
    title: "Poles and zeros",
    charts: [[...sectors.slice(0, MAX_SECTORS), ...(isEmpty && sectors.length > 0 ? [] : [plane])]],
    ...(note.length > 0 && { note: note.join(" ") }),
  };
}
