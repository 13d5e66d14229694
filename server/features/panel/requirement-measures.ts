// For each measure that a requirement can bound, the limit and the excluded region on the plots that show it.
import { toDecibels } from "../../library/figures/layout";
import type { Chart, Guide, Series } from "../../../protocol/figure";
import * as z from "../../core/base/complex";

export interface GuideContext {
  readonly limit: number;
  /** Whether the measure must stay below `limit`. */
  readonly isUpperBound: boolean;
  /** Whether the measuring call has no options, such as another settling threshold. */
  readonly hasDefaultOptions: boolean;
  readonly chart: Chart;
  readonly curve: Series;
  /** Where the system's step response ends. */
  getFinalValue(): number;
}

export interface Measure {
  readonly name: string;
  readonly unit: string;
  /** The kinds of figure that show it. */
  readonly figures: readonly string[];
  /** The unit of the vertical axis of the chart that shows it, where a figure has several. */
  readonly axis?: string;
  readonly ofLoop?: boolean;
  /** It is drawn on the plots of the open loop L, if the measured system is L/(1 + L) or 1/(1 + L) as listed here. */
  readonly closedLoops?: readonly ClosedLoopType[];
  /** Follows the label, where the region is only an approximation of the requirement. */
  readonly suffix?: string;
  createGuides(context: GuideContext): Guide[];
}

export type ClosedLoopType = "complementary" | "sensitivity";

/** A limit this many times further out than the curves go would squash them. */
export const MAX_GUIDE_DISTANCE_RATIO = 3;
/** The default of `stepinfo`. */
const SETTLING_THRESHOLD = 0.02;
/** A margin's region extends over this ratio of frequencies on each side of the crossover. */
const CROSSOVER_SPREAD = 1.6;
const OUTLINE_SEGMENT_COUNT = 96;
/** Stands for infinity in the outline of a wedge. */
const FAR_RADIUS = 1e15;

function createLevelGuides(y: number, isAboveExcluded: boolean): Guide[] {
  return [{ type: "horizontal", y }, isAboveExcluded ? { type: "box", bottom: y } : { type: "box", top: y }];
}

function createRightEdgeGuides(x: number): Guide[] {
  return [
    { type: "vertical", x },
    { type: "box", left: x },
  ];
}

/** @param getFraction The level as a fraction of the final value. */
const createRelativeLevel =
  (getFraction: (limit: number) => number) =>
  ({ getFinalValue, limit, isUpperBound }: GuideContext): Guide[] => {
    const final = getFinalValue();
    const growsWithLimit = final * (getFraction(1) - getFraction(0)) > 0;
    return createLevelGuides(final * getFraction(limit), isUpperBound === growsWithLimit);
  };

/** The peak is a magnitude, so its limit lies on the side of the peak, and on the other if the curve comes near it. */
function createPeakGuides({ curve, limit, isUpperBound }: GuideContext): Guide[] {
  const reach = (side: number): number => curve.y.reduce<number>((far, value) => Math.max(far, side * (value ?? 0)), 0);
  const side = reach(-1) > reach(1) ? -1 : 1;
  return [side, ...(MAX_GUIDE_DISTANCE_RATIO * reach(-side) > limit ? [-side] : [])].flatMap((sign) =>
    createLevelGuides(sign * limit, sign > 0).slice(0, isUpperBound ? 2 : 1),
  );
}

function createSettlingGuides({ limit: left, isUpperBound, hasDefaultOptions, getFinalValue }: GuideContext): Guide[] {
  const line: Guide = { type: "vertical", x: left };
  const final = isUpperBound && hasDefaultOptions ? getFinalValue() : 0;
  if (!final) return [line];
  const tolerance = SETTLING_THRESHOLD * Math.abs(final);
  return [line, { type: "box", left, bottom: final + tolerance }, { type: "box", left, top: final - tolerance }];
}

/** The curve must clear the stretch from `critical` to `level` at the crossover, which the chart's margin marks. */
function createMarginGuides({ chart, curve, isUpperBound }: GuideContext, critical: number, level: number): Guide[] {
  const regions = (chart.guides ?? []).flatMap((guide): Guide[] => {
    if (guide.type !== "span" || guide.series !== curve.name || isUpperBound) return [];
    const [left, right] = [guide.x / CROSSOVER_SPREAD, guide.x * CROSSOVER_SPREAD];
    return [{ type: "box", left, right, bottom: Math.min(critical, level), top: Math.max(critical, level) }];
  });
  return [{ type: "horizontal", y: level }, ...regions];
}

function createPhaseMarginGuides(context: GuideContext): Guide[] {
  const ends = (context.chart.guides ?? []).flatMap((guide) => (guide.type === "span" ? [guide.from, guide.to] : []));
  const critical = ends.find((end) => Math.abs(end % 360) === 180) ?? -180;
  return createMarginGuides(context, critical, critical + context.limit);
}

function createPeakGainGuides(level: number, { isUpperBound }: GuideContext): Guide[] {
  return createLevelGuides(level, true).slice(0, isUpperBound ? 2 : 1);
}

/** Up to the bandwidth, the gain stays within 3 dB of the DC gain. */
function createBandwidthGuides({ limit, isUpperBound, hasDefaultOptions, getFinalValue }: GuideContext): Guide[] {
  const line: Guide = { type: "vertical", x: limit };
  const top = toDecibels(Math.abs(getFinalValue())) - 3;
  return isUpperBound || !hasDefaultOptions || !Number.isFinite(top)
    ? [line]
    : [line, { type: "box", right: limit, top }];
}

const sampleOutline = (getPoint: (angle: number) => z.Complex): z.Complex[] =>
  Array.from({ length: OUTLINE_SEGMENT_COUNT + 1 }, (_, k) =>
    getPoint(Math.PI * ((2 * k) / OUTLINE_SEGMENT_COUNT - 1)),
  );

/** The outline starts and ends at the top, where its label goes. */
const sampleCircle = (center: number, radius: number): z.Complex[] =>
  sampleOutline((angle) => z.add(z.complex(center), z.polar(radius, angle - Math.PI / 2)));

function createRegion(outline: readonly z.Complex[], isOutside: boolean): Guide[] {
  return [{ type: "region", x: outline.map(({ re }) => re), y: outline.map(({ im }) => im), isOutside }];
}

const isZPlane = ({ guides = [] }: Chart): boolean => guides.some(({ type }) => type === "unit-circle");

/** Excludes the poles with less than this damping ratio. */
function createDampingRegion(chart: Chart, damping: number): Guide[] {
  if (!(damping > 0 && damping < 1)) return [];
  const angle = Math.acos(-damping);
  if (!isZPlane(chart))
    return createRegion(
      [z.polar(FAR_RADIUS, -angle), z.complex(0), z.polar(FAR_RADIUS, angle), z.complex(-FAR_RADIUS)],
      true,
    );
  // The spiral starts and ends at 60°, where its label has space.
  const spiral = sampleOutline((shifted) => {
    const phase = z.angle(z.polar(1, shifted - (2 * Math.PI) / 3));
    return z.polar(Math.exp(Math.abs(phase) / Math.tan(angle)), phase);
  });
  return createRegion(spiral, true);
}

function createOvershootRegion({ chart, limit, isUpperBound }: GuideContext): Guide[] {
  const logarithm = Math.log(limit / 100);
  return isUpperBound ? createDampingRegion(chart, -logarithm / Math.hypot(Math.PI, logarithm)) : [];
}

/** A pole's envelope must reach the settling threshold by the limit. */
function createSettlingRegion({ chart, limit, isUpperBound, hasDefaultOptions }: GuideContext): Guide[] {
  const x = Math.log(SETTLING_THRESHOLD) / limit;
  if (!isUpperBound || !hasDefaultOptions) return [];
  if (!isZPlane(chart)) return createRightEdgeGuides(x);
  const dt = chart.grid?.type === "z-plane" ? chart.grid.dt : undefined;
  return dt === undefined ? [] : createRegion(sampleCircle(0, Math.exp(x * dt)), true);
}

/** Excludes the disk in which the closed loop of that type has a gain above `peak`. */
function createPeakDisk(type: ClosedLoopType, peak: number, { chart, isUpperBound }: GuideContext): Guide[] {
  if (!isUpperBound || !(peak > 1)) return [];
  const circle =
    type === "sensitivity"
      ? sampleCircle(-1, 1 / peak)
      : sampleCircle(peak ** 2 / (1 - peak ** 2), peak / (peak ** 2 - 1));
  if (chart.y.unit !== "dB") return createRegion(circle, false);
  const criticalPhases = (chart.guides ?? []).flatMap((guide) => (guide.type === "point" ? guide.x : []));
  return criticalPhases.flatMap((critical) =>
    createRegion(
      circle.map((L) => z.complex(critical + (180 / Math.PI) * z.angle(z.scale(L, -1)), toDecibels(z.abs(L)))),
      false,
    ),
  );
}

const STEP = { figures: ["step"] };
const MAGNITUDE = { figures: ["bode", "bodemag", "sigma"], axis: "dB" };
const LOOP = { figures: ["bode"], ofLoop: true };
const ROOT_LOCUS = { figures: ["rlocus"], closedLoops: ["complementary", "sensitivity"] } as const;
const DOMINANT_POLES = { ...ROOT_LOCUS, closedLoops: ["complementary"], suffix: " (2nd order)" } as const;

/** On the pole-zero map of the measured system, and on the root locus of its open loop. */
function createPoleMeasures(name: string, createGuides: Measure["createGuides"]): Measure[] {
  const measure = { name, unit: "", createGuides };
  return [
    { ...measure, figures: ["pzmap"] },
    { ...measure, ...ROOT_LOCUS },
  ];
}

/** @param toRatio Converts a limit in `unit` to a ratio. */
function createPeakGainMeasures(unit: string, toRatio: (limit: number) => number): Measure[] {
  const createDiskMeasure = (type: ClosedLoopType, name: string): Measure => ({
    name,
    unit,
    figures: ["nyquist", "nichols"],
    closedLoops: [type],
    createGuides: (context) => createPeakDisk(type, toRatio(context.limit), context),
  });
  const getLevel = (limit: number): number => (unit ? limit : toDecibels(limit));
  return [
    {
      ...MAGNITUDE,
      name: "peak",
      unit,
      createGuides: (context) => createPeakGainGuides(getLevel(context.limit), context),
    },
    createDiskMeasure("sensitivity", "|S|"),
    createDiskMeasure("complementary", "|T|"),
  ];
}

const DAMPING = createPoleMeasures("ζ", ({ chart, limit, isUpperBound }) =>
  isUpperBound ? [] : createDampingRegion(chart, limit),
);
const REAL_PART = createPoleMeasures("Re", ({ limit, isUpperBound }) =>
  isUpperBound ? createRightEdgeGuides(limit) : [],
);
const MODULUS = createPoleMeasures("|pole|", ({ limit, isUpperBound }) =>
  isUpperBound ? createRegion(sampleCircle(0, limit), true) : [],
);

/** By the call that measures, with its detail, after the functions that are applied to it. */
export const MEASURES: ReadonlyMap<string, readonly Measure[]> = new Map(
  Object.entries<readonly Measure[]>({
    "stepinfo.overshoot": [
      { ...STEP, name: "overshoot", unit: " %", createGuides: createRelativeLevel((limit) => 1 + limit / 100) },
      { ...DOMINANT_POLES, name: "overshoot", unit: " %", createGuides: createOvershootRegion },
    ],
    "stepinfo.undershoot": [
      { ...STEP, name: "undershoot", unit: " %", createGuides: createRelativeLevel((limit) => -limit / 100) },
    ],
    "stepinfo.peak": [{ ...STEP, name: "peak", unit: "", createGuides: createPeakGuides }],
    "stepinfo.settling_time": [
      { ...STEP, name: "settling", unit: " s", createGuides: createSettlingGuides },
      { ...DOMINANT_POLES, name: "settling", unit: " s", createGuides: createSettlingRegion },
    ],
    "stepinfo.peak_time": [
      { ...STEP, name: "peak time", unit: " s", createGuides: ({ limit }) => [{ type: "vertical", x: limit }] },
    ],
    "margin.pm": [{ ...LOOP, axis: "°", name: "PM", unit: "°", createGuides: createPhaseMarginGuides }],
    "margin.gm": [
      {
        ...LOOP,
        axis: "dB",
        name: "GM",
        unit: "",
        createGuides: (context) => createMarginGuides(context, 0, -toDecibels(context.limit)),
      },
    ],
    "db margin.gm": [
      {
        ...LOOP,
        axis: "dB",
        name: "GM",
        unit: " dB",
        createGuides: (context) => createMarginGuides(context, 0, -context.limit),
      },
    ],
    hinfnorm: createPeakGainMeasures("", (ratio) => ratio),
    "db hinfnorm": createPeakGainMeasures(" dB", (decibels) => 10 ** (decibels / 20)),
    bandwidth: [{ ...MAGNITUDE, name: "bandwidth", unit: " rad/s", createGuides: createBandwidthGuides }],
    "damp.zeta": DAMPING,
    "min damp.zeta": DAMPING,
    "real pole": REAL_PART,
    "max real pole": REAL_PART,
    "abs pole": MODULUS,
    "max abs pole": MODULUS,
  }),
);
