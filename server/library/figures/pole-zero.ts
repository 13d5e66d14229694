import type { Figure, Guide, PlaneGrid, Series } from "../../../protocol/figure";
import { computePoles, computeZeros } from "../../core/analysis/poles";
import type { Complex } from "../../core/base/complex";
import { SsmError, tryCompute } from "../../core/base/errors";
import type { LabeledSystem } from "./layout";

const FINDERS = { poles: computePoles, zeros: computeZeros };

export const PLANE_AXES = { x: { label: "Real part" }, y: { label: "Imaginary part" } };

export const createMarkerSeries = (name: string, style: Series["style"], points: readonly Complex[]): Series => ({
  name,
  style,
  x: points.map(({ re }) => re),
  y: points.map(({ im }) => im),
});

/** For systems with these sample times, which are all 0 or all positive. */
export const getPlaneGrid = ([dt, ...others]: readonly number[]): PlaneGrid =>
  dt > 0 ? { type: "z-plane", dt: others.every((other) => other === dt) ? dt : undefined } : { type: "s-plane" };

/** Continuous and discrete systems get a plane each. What cannot be drawn is named in the note. */
export function createPoleZeroFigure(systems: readonly LabeledSystem[]): Figure {
  const failures: { what: string; error: SsmError }[] = [];
  const createSeries = ({ label, system }: LabeledSystem): Series[] =>
    (["poles", "zeros"] as const).flatMap((style) => {
      const result = tryCompute<readonly Complex[]>(() => FINDERS[style](system));
      if (result instanceof SsmError) failures.push({ what: `${style} of ${label}`, error: result });
      if (result instanceof SsmError) return [];
      return createMarkerSeries(label, style, result);
    });
  const charts = [false, true].flatMap((discrete) => {
    const members = systems.filter(({ system }) => system.dt > 0 === discrete);
    const series = members.flatMap(createSeries);
    const grid = getPlaneGrid(members.map(({ system }) => system.dt));
    const boundary: Guide = discrete ? { type: "unit-circle" } : { type: "vertical", x: 0 };
    return series.length > 0 ? { ...PLANE_AXES, series, guides: [boundary], grid } : [];
  });
  if (charts.length === 0) throw failures[0].error;
  const titled =
    charts.length > 1 ? charts.map((chart, k) => ({ ...chart, title: k === 0 ? "s-plane" : "z-plane" })) : charts;
  const note = failures.length > 0 ? `The ${failures[0].what} are not shown: ${failures[0].error.message}.` : undefined;
  return { kind: "pzmap", title: "Poles and zeros", charts: [titled], ...(note && { note }) };
}
