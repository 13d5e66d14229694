import type { Color, ColorName, Figure, Series } from "../protocol/figure";

export interface Theme {
  readonly background: string;
  readonly text: string;
  readonly muted: string;
  readonly frame: string;
  readonly grid: string;
  readonly minorGrid: string;
  /** The levels of a curved grid. */
  readonly gridLabel: string;
  readonly met: string;
  readonly failed: string;
  readonly warning: string;
  readonly palette: readonly string[];
  /** Black is the colour of the text. */
  readonly namedColors: Readonly<Record<Exclude<ColorName, "black">, string>>;
  readonly lineWidth: number;
  readonly font: string;
}

export const FONT_SIZE = 11;

/** There is no DOM to measure with on the server, so this errs on the wide side. */
export const estimateTextWidth = (text: string, fontSize = FONT_SIZE): number =>
  Math.ceil(text.length * fontSize * 0.62);

/** `text`, cut short with an ellipsis if it is wider than `width`. */
export function truncateToWidth(text: string, width: number): string {
  if (estimateTextWidth(text) <= width) return text;
  const kept = Math.max(1, Math.floor((text.length * width) / estimateTextWidth(text)) - 1);
  return `${[...text].slice(0, kept).join("")}…`;
}

// The palettes are Okabe and Ito's for colour-blind readers, ordered by contrast with the background.
const LIGHT: Theme = {
  background: "#ffffff",
  text: "#3b3b3b",
  muted: "#616161",
  frame: "rgba(0,0,0,0.28)",
  grid: "rgba(0,0,0,0.1)",
  minorGrid: "rgba(0,0,0,0.04)",
  gridLabel: "#858585",
  met: "#007a5a",
  failed: "#c72e0f",
  warning: "#a66f00",
  palette: ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"],
  namedColors: {
    blue: "#0072b2",
    red: "#d1242f",
    green: "#009e73",
    orange: "#e07b00",
    purple: "#8250df",
    cyan: "#1b9fc4",
    magenta: "#c2399b",
    yellow: "#b89b00",
    gray: "#808080",
  },
  lineWidth: 1.6,
  font: "system-ui, sans-serif",
};

const DARK: Theme = {
  ...LIGHT,
  background: "#1f1f1f",
  text: "#cccccc",
  muted: "#9d9d9d",
  frame: "rgba(255,255,255,0.26)",
  grid: "rgba(255,255,255,0.1)",
  minorGrid: "rgba(255,255,255,0.04)",
  gridLabel: "#858585",
  met: "#4ec9a0",
  failed: "#f48771",
  warning: "#cca700",
  palette: ["#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#d55e00", "#ffffff"],
  namedColors: {
    blue: "#56a0f0",
    red: "#f8625a",
    green: "#2fbf8f",
    orange: "#e69f00",
    purple: "#b392f0",
    cyan: "#4fd6e8",
    magenta: "#ec7fd0",
    yellow: "#f0e442",
    gray: "#9d9d9d",
  },
};

function withHighContrast(theme: Theme, background: string, foreground: string): Theme {
  return {
    ...theme,
    background,
    text: foreground,
    muted: foreground,
    frame: foreground,
    grid: theme.frame,
    gridLabel: foreground,
    lineWidth: 2.2,
  };
}

export const THEMES = {
  light: LIGHT,
  dark: DARK,
  "high-contrast": withHighContrast(DARK, "#000000", "#ffffff"),
  "high-contrast-light": withHighContrast(LIGHT, "#ffffff", "#000000"),
} as const;

export type ThemeName = keyof typeof THEMES;

export interface LegendEntry {
  readonly name: string;
  readonly color: string;
  readonly style: Series["style"];
  /** Lengths of dashes and gaps, which tell series apart once the colours run out. */
  readonly dashes?: number[];
  /** Whether an area goes with the curve. */
  readonly shaded?: boolean;
}

export const DASHED = [5, 3];
const LATER_DASHES = [undefined, [8, 3, 2, 3], [2, 2]];

function resolveColor(color: Color, { namedColors, text }: Theme): string {
  if (color === "black") return text;
  return color.startsWith("#") ? color : namedColors[color as keyof typeof namedColors];
}

/** One entry for each name, in order of appearance. */
export function createLegend(figure: Figure, theme: Theme): LegendEntry[] {
  const { palette, text } = theme;
  const entries = new Map<string, LegendEntry>();
  for (const { name, style, color, band, region, emphasised } of figure.charts
    .flat()
    .flatMap((chart) => chart.series)) {
    if (entries.has(name)) continue;
    const shaded = (band ?? region) && true;
    if (color) {
      entries.set(name, { name, style, color: resolveColor(color, theme), shaded });
      continue;
    }
    if (emphasised && ![...entries.values()].some((entry) => entry.color === text)) {
      entries.set(name, { name, style, color: text });
      continue;
    }
    const dashes = LATER_DASHES[Math.floor(entries.size / palette.length) % LATER_DASHES.length];
    entries.set(name, { name, style, color: palette[entries.size % palette.length], dashes, shaded });
  }
  return [...entries.values()];
}
