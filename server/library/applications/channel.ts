import type { Axis, Figure } from "../../../protocol/figure";
import { ChannelSection, computePeristalticPressureRise } from "../../core/applications/channel-flow";
import { SsmError } from "../../core/base/errors";
import { throwIfCancelled } from "../../core/base/execution-context";
import { formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { maxAbs } from "../../core/dense/norms";
import { define, option, optional, required } from "../../runtime/declaration";
import { createRecord, withDetails } from "../../runtime/values";
import { toPlotValues } from "../figures/layout";
import { finiteMatrix, finiteNumber, finiteVector, nonnegativeNumber, positiveNumber, refine } from "../parameters";

const fraction = refine(finiteNumber, "in [0, 1)", (value) => value >= 0 && value < 1);

const FLUID = {
  cubic: option(
    finiteNumber,
    "K in the law μγ = τ + Kτ³: above 0 the fluid thins under shear, below 0 it thickens.",
    0,
  ),
  fraction: option(fraction, "The particles' volume fraction.", 0),
  viscosity: option(positiveNumber, "The suspension's viscosity μ.", 1),
  grashof: option(finiteNumber, "The Grashof number, which turns temperature into buoyancy.", 0),
  heat: option(finiteNumber, "The strength of the heat source.", 0),
  debye: option(nonnegativeNumber, "The mean half-width over the Debye length.", 1),
  electroosmotic: option(finiteNumber, "The electro-osmotic (Helmholtz–Smoluchowski) velocity.", 0),
};

const createCrossSectionGrid = (h: number): number[] => Array.from({ length: 101 }, (_, k) => h * ((k - 50) / 50));

/** The curve of `values` over `positions`, which may come in any order. */
function createCurveCharts(name: string, x: Axis, y: Axis, positions: number[], values: number[]): Figure["charts"] {
  const order = positions.map((_, k) => k).sort((a, b) => positions[a] - positions[b]);
  const [xs, ys] = [positions, values].map((all) => toPlotValues(order.map((k) => all[k])));
  const series = [{ name, style: positions.length > 1 ? "line" : "points", x: xs, y: ys }] as const;
  return [[{ x, y, series, guides: [{ type: "horizontal", y: 0 }] }]];
}

function resolveGradient(section: ChannelSection, gradient?: number, flow?: number): number {
  if (flow === undefined && gradient !== undefined) return gradient;
  if (gradient === undefined && flow !== undefined) return section.solveGradient(flow);
  throw new SsmError("argument", `give gradient or flow${flow === undefined ? "" : ", not both"}: each sets the other`);
}

function createOverstressNotes(section: ChannelSection, gradient: number): string[] {
  const limit = 1 / Math.sqrt(-3 * section.fluid.cubic);
  const peak = maxAbs(createCrossSectionGrid(section.h).map((y) => section.stress(gradient, y)));
  if (!(section.fluid.cubic < 0 && peak > limit)) return [];
  const reached = `The stress reaches ${formatNumber(peak)}.`;
  return [
    `${reached} Beyond ${formatNumber(limit)} this dilatant law shears less under more stress, as no fluid does.`,
  ];
}

const rabinowitschFlow = define({
  name: "rabinowitsch_flow",
  summary:
    "The flow of a Rabinowitsch suspension through one section of a peristaltic channel, dimensionless and in the " +
    "frame of the wave. Give `gradient` or `flow`. `plot` draws the velocity.",
  parameters: {
    h: required(positiveNumber, "The half-width of the section."),
    gradient: option(finiteNumber, "The pressure gradient along the channel."),
    flow: option(finiteNumber, "The flow through half the channel."),
    y: option(finiteVector, "Where to give the profiles. The default is 101 even points from −h to h."),
    ...FLUID,
  },
  details: {
    gradient: "The pressure gradient.",
    flow: "The flow through half the channel.",
    wall_stress: "The shear stress at y = h.",
    y: "The positions of the profiles, as a row.",
    velocity: "The velocity at each position. The walls move at −1.",
    stress: "The shear stress at each position.",
    temperature: "The temperature at each position, above that of the walls.",
  },
  example: "section = rabinowitsch_flow(1.2, gradient=-2, cubic=0.1, fraction=0.2)\nsection.flow",
  run: ({ h, gradient: providedGradient, flow, y = createCrossSectionGrid(h), ...fluid }) => {
    const outside = y.find((position) => Math.abs(position) > h * (1 + 1e-12));
    if (outside !== undefined) {
      const problem = `y = ${formatNumber(outside)} is outside the channel`;
      throw new SsmError("argument", `${problem}; keep it within ±${formatNumber(h)}`, "y");
    }
    const section = new ChannelSection(h, fluid);
    const gradient = resolveGradient(section, providedGradient, flow);
    const velocities = (positions: number[]): number[] =>
      positions.map((position) => {
        throwIfCancelled();
        return section.velocity(gradient, position);
      });
    return createRecord(
      {
        gradient,
        flow: flow ?? section.flow(gradient),
        wall_stress: section.stress(gradient, h),
        y: Matrix.row(y),
        velocity: Matrix.row(velocities(y)),
        stress: Matrix.row(y.map((position) => section.stress(gradient, position))),
        temperature: Matrix.row(y.map((position) => section.temperature(position))),
      },
      {
        notes: createOverstressNotes(section, gradient),
        figure: (label) => ({
          kind: "channel-velocity",
          title: "Velocity across the channel",
          charts: createCurveCharts(
            label,
            { label: "y" },
            { label: "Velocity" },
            createCrossSectionGrid(h),
            velocities(createCrossSectionGrid(h)),
          ),
        }),
      },
    );
  },
});

const rise = define({
  name: "peristaltic_rise",
  summary:
    "The pressure rise over one wavelength of a channel of half-width 1 + `elastic` + `amplitude`·sin 2πx, for each " +
    "flow. `plot` draws this pump curve.",
  parameters: {
    flow: required(finiteMatrix, "The flows through half the channel, in the frame of the wave."),
    amplitude: required(finiteNumber, "The amplitude of the wave, as a fraction of the half-width at rest."),
    elastic: optional(finiteNumber, "How far the elastic wall has given way, in the same unit.", 0),
    ...FLUID,
  },
  example: "peristaltic_rise(-1:0.25:0, 0.4, cubic=0.1, fraction=0.3)",
  run: ({ flow, amplitude, elastic, ...fluid }) => {
    const rises = computePeristalticPressureRise(flow.data, { amplitude, elastic }, fluid);
    const figure = (label: string): Figure => ({
      kind: "pump-curve",
      title: "Pump curve",
      charts: createCurveCharts(label, { label: "Flow" }, { label: "Pressure rise" }, Array.from(flow.data), rises),
    });
    return withDetails(new Matrix(flow.rows, flow.cols, Float64Array.from(rises)), {}, { figure });
  },
});

export const channelFunctions = [rabinowitschFlow, rise];
