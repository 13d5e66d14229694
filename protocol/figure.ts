// A figure as plain data. The server describes it; one renderer draws it. It survives JSON, so a gap is `null`.
import type { LoopDescription } from "./shaping";

export interface Axis {
  readonly label: string;
  /** "rad/s" marks a frequency axis, which the panel can show in Hz. An axis in "°" has ticks at round angles. */
  readonly unit?: string;
  readonly scale?: "linear" | "log";
  /** Without these, the axis fits the data and the guides. */
  readonly min?: number;
  readonly max?: number;
}

/** What varies along a curve that is no function of x: frequency on a Nyquist plot, gain on a root locus. */
export interface CurveParameter {
  readonly label: string;
  readonly unit?: string;
  /** One for each point. */
  readonly values: readonly (number | null)[];
}

/** The area between two curves. Each has a value for every x of its series. */
export interface Band {
  readonly lower: readonly (number | null)[];
  readonly upper: readonly (number | null)[];
}

export interface Polygon {
  readonly x: readonly number[];
  readonly y: readonly number[];
}

export type FrequencyUnit = "rad/s" | "Hz";

/** Each theme has a shade of these that contrasts with its background. */
export type ColorName =
  "blue" | "red" | "green" | "orange" | "purple" | "cyan" | "magenta" | "yellow" | "gray" | "black";

export type Color = ColorName | `#${string}`;

export interface Series {
  /** Series with the same name share a colour and a legend entry across the charts of a figure. */
  readonly name: string;
  /** "cells" is a heat map: a unit square at each point, shaded by the parameter from 0 to 1. */
  readonly style: "line" | "dashed" | "stairs" | "points" | "poles" | "zeros" | "closed-loop-poles" | "bars" | "cells";
  readonly x: readonly (number | null)[];
  readonly y: readonly (number | null)[];
  /** Without it, the next colour of the palette. */
  readonly color?: Color;
  /** Shown in the read-out. A line with a parameter gets an arrow in the order of its points. */
  readonly parameter?: CurveParameter;
  /** Shaded under a curve y(x): the envelope of a family, or the spread about a mean. */
  readonly band?: Band;
  /** Shaded under a curve in the plane: the union of these polygons. */
  readonly region?: readonly Polygon[];
  /** A line that must not be crossed: it is hatched on its forbidden side, the right when seen along its points. */
  readonly hatched?: boolean;
  /** The one curve that the others judge. It is drawn bolder, in the colour of text. */
  readonly emphasised?: boolean;
  /** Drawn pale, as what a reduction drops is. */
  readonly faint?: boolean;
}

type Shape =
  | { readonly type: "horizontal"; readonly y: number }
  | { readonly type: "vertical"; readonly x: number }
  | { readonly type: "point"; readonly x: number; readonly y: number }
  /** Only the label, beside a place that a series marks already. */
  | { readonly type: "label"; readonly x: number; readonly y: number }
  /** A vertical stretch, such as a margin on a Bode plot. */
  | { readonly type: "span"; readonly x: number; readonly from: number; readonly to: number }
  /** The shaded wedge within `angle` degrees of the positive real axis. The chart shows `radius` about the origin. */
  | { readonly type: "sector"; readonly angle: number; readonly radius: number }
  /** What a requirement excludes: the shaded box between these ends. It is unbounded where an end is absent. */
  | {
      readonly type: "box";
      readonly left?: number;
      readonly right?: number;
      readonly bottom?: number;
      readonly top?: number;
    }
  /** The same for a polygon, or for all that lies outside it. Neither affects the range of the axes. */
  | ({ readonly type: "region"; readonly isOutside?: boolean } & Polygon)
  | { readonly type: "unit-circle" };

/** A reference mark: a margin, a limit, the critical point, the stability boundary. */
export type Guide = Shape & {
  /** A few characters, such as "PM 45°". */
  readonly label?: string;
  /** The name of the series it measures, whose colour it takes and with which it is hidden. */
  readonly series?: string;
  /** Present on the limit of a requirement: whether it is met. */
  readonly met?: boolean;
};

/** Curves of constant damping and natural frequency, or of constant closed-loop gain and phase. */
export type PlaneGrid =
  | { readonly type: "s-plane" | "m-circles" | "nichols" }
  /** `dt` is absent if the systems have different sample times. */
  | { readonly type: "z-plane"; readonly dt?: number };

export interface Chart {
  /** The channel, such as "v → speed", when the figure has several. */
  readonly title?: string;
  readonly x: Axis;
  readonly y: Axis;
  readonly series: readonly Series[];
  /** A chart with the unit circle or a sector is drawn with the same scale on both axes. */
  readonly guides?: readonly Guide[];
  readonly grid?: PlaneGrid;
}

export type Range = readonly [min: number, max: number];

/** The visible part of a figure, for which more points are computed. Each kind of figure reads its own field. */
export interface PlotWindow {
  readonly time?: Range;
  /** In rad/s. */
  readonly frequency?: Range;
  readonly plane?: { readonly x: Range; readonly y: Range };
}

export interface Figure {
  /** What is shown: "step", "bode", "pzmap", "data", … */
  readonly kind: string;
  readonly title: string;
  /** Rows of charts. */
  readonly charts: readonly (readonly Chart[])[];
  /** The unit in which it is displayed, whatever the panel's setting. Its data are always in rad/s. */
  readonly frequencyUnit?: FrequencyUnit;
  /** Of a Bode plot or a root locus in the panel: what can be dragged. */
  readonly loop?: LoopDescription;
  /** A sentence under the charts, such as which channels were left out. */
  readonly note?: string;
}
