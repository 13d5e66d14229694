// The arguments of one drawing command, as the curves and options of a `plot` statement.
import { createString, UnsupportedError, type Code } from "./code";
import { convertExpression } from "./expressions";
import { convertResponse, RESPONSE_FUNCTIONS } from "./functions/responses";
import { getLiteral } from "./functions/text";
import type { Scope } from "./scope";
import { findReadNames } from "./syntax/dataflow";
import { getRootName, type Expression } from "./syntax/tree";

/** The options that each function which draws data implies. */
const DATA_PLOTS: ReadonlyMap<string, Readonly<Record<string, string>>> = new Map(
  Object.entries<Record<string, string>>({
    plot: {},
    semilogx: { xscale: "log" },
    semilogy: { yscale: "log" },
    loglog: { xscale: "log", yscale: "log" },
    stairs: { style: "stairs" },
    stem: { style: "points" },
    scatter: { style: "points" },
    bar: { style: "bars" },
  }),
);
const RESPONSE_ALIASES = /^(step|impulse|initial|lsim|bode|nyquist|nichols|sigma|rlocus|pz)(plot|mag)$/;
const LINE_SPECIFICATION = /^[-:.o+*xsd^v<>ph_|rgbcmykw ]*$/;
const COLOR_NAME = /^(red|green|blue|cyan|magenta|yellow|black|[rgbcmyk]|#([\da-f]{3}){1,2})$/i;
const COLOR_LETTERS = new Map(
  Object.entries({ r: "red", g: "green", b: "blue", c: "cyan", m: "magenta", y: "yellow", k: "black" }),
);

function getResponseName(name: string): string | undefined {
  const base = RESPONSE_ALIASES.exec(name)?.[1] ?? name;
  return base === "pz" || base === "iopzmap" ? "pzmap" : RESPONSE_FUNCTIONS.has(base) ? base : undefined;
}

export const isDrawingFunction = (name: string): boolean => DATA_PLOTS.has(name) || getResponseName(name) !== undefined;

export interface CurveStyle {
  readonly color?: Code;
  /** Its name in the legend. */
  readonly label?: Code;
}

export interface Curves {
  /** Only curves of the same family share a statement. */
  readonly family: string;
  readonly args: readonly Code[];
  readonly options: Readonly<Record<string, string>>;
  /** One for each system, or each pair of x and y. */
  readonly styles: readonly CurveStyle[];
}

/** A label, colour or limit that cannot be converted must not cost the figure. */
export function tryConvert(arg: Expression, scope: Scope): Code | undefined {
  if (findReadNames(arg).some((name) => scope.findVariable(name)?.isUnconverted)) return undefined;
  const inner = scope.createChild("lambda");
  try {
    const code = convertExpression(arg, inner);
    return inner.lines.length > 0 ? undefined : code;
  } catch (error) {
    if (error instanceof UnsupportedError) return undefined;
    throw error;
  }
}

/** A string, or a list of lines joined by spaces. */
export function toLabel(code: Code | undefined): Code | undefined {
  const lines = code?.type.items?.map(({ string }) => string);
  if (lines) return lines.includes(undefined) ? undefined : createString(lines.join(" "));
  if (code?.type.kind !== "string") return undefined;
  const literal = getLiteral(code);
  return typeof literal === "string" ? createString(literal) : code;
}

function toColor(code: Code | undefined): Code | undefined {
  const { kind, string, count = 3 } = code?.type ?? {};
  if (kind === "numeric") return count === 3 ? code : undefined;
  const name = string?.toLowerCase() ?? "";
  return COLOR_NAME.test(name) ? createString(COLOR_LETTERS.get(name) ?? name) : undefined;
}

interface DrawingArguments {
  /** The arguments up to each line specification. */
  readonly segments: { readonly data: Code[]; lineSpec?: string }[];
  /** The name-value pairs, by lowercase name. */
  readonly properties: Map<string, Code | undefined>;
  frequencyUnit?: string;
}

function readArguments(args: readonly Expression[], scope: Scope): DrawingArguments {
  const result: DrawingArguments = { segments: [{ data: [] }], properties: new Map() };
  for (let index = 0; index < args.length; index++) {
    const arg = args[index];
    const segment = result.segments[result.segments.length - 1];
    const { kind, string } = scope.findVariable(getRootName(arg) ?? "")?.type ?? {};
    if (arg.type === "string" && /^[zf]oh$/.test(arg.value)) segment.data.push(createString(arg.value));
    else if (arg.type === "string" && !LINE_SPECIFICATION.test(arg.value) && !COLOR_NAME.test(arg.value)) {
      if (index + 1 < args.length && arg.value !== "filled")
        result.properties.set(arg.value.toLowerCase(), tryConvert(args[++index], scope));
    } else if (kind === "handle") result.frequencyUnit ??= string;
    else {
      const code = kind === "string" ? tryConvert(arg, scope) : convertExpression(arg, scope);
      if (code && code.type.kind !== "string") segment.data.push(code);
      else {
        segment.lineSpec = code?.type.string ?? "";
        result.segments.push({ data: [] });
      }
    }
  }
  return result;
}

function createStyle(lineSpec: string | undefined, properties: DrawingArguments["properties"]): CurveStyle {
  const colorName = COLOR_NAME.test(lineSpec ?? "") ? lineSpec : lineSpec?.match(/[rgbcmyk]/)?.[0];
  return {
    color: toColor(properties.get("color") ?? createString(colorName ?? "")),
    label: toLabel(properties.get("displayname")),
  };
}

export function convertCurves(name: string, args: readonly Expression[], scope: Scope): Curves {
  const { segments, properties, frequencyUnit } = readArguments(args, scope);
  const responseName = getResponseName(name);
  if (responseName) {
    // A line specification belongs to the last system before it.
    const styles = segments.flatMap(({ data, lineSpec }) => {
      const systems = data.filter(({ type }, index) => (type.kind ?? (index === 0 && "system")) === "system");
      return systems.map((_, index) => createStyle(index === systems.length - 1 ? lineSpec : undefined, properties));
    });
    const data = segments.flatMap((segment) => segment.data);
    return {
      family: name === "bodemag" ? name : responseName,
      args: convertResponse(name === "bodemag" ? name : responseName, data, scope),
      options: frequencyUnit ? { frequency_unit: frequencyUnit } : {},
      styles: styles.length > 0 ? styles : [createStyle(segments[0].lineSpec, properties)],
    };
  }
  const allCurves = segments.flatMap(({ data, lineSpec }) =>
    Array.from({ length: Math.ceil(data.length / 2) }, (_, index) => ({
      data: data.slice(2 * index, 2 * index + 2),
      lineSpec: 2 * index + 2 >= data.length ? lineSpec : undefined,
    })),
  );
  const curves = name === "scatter" ? allCurves.slice(0, 1) : allCurves;
  if (curves.length === 0) throw new UnsupportedError(`\`${name}\` has no data`);
  const options = { ...DATA_PLOTS.get(name) };
  const lineSpecs = curves.map(({ lineSpec = "" }) => (COLOR_NAME.test(lineSpec) ? "" : lineSpec));
  if (name === "plot" && lineSpecs.every((spec) => /[.o+*xsd^v]/.test(spec) && !/[-:]/.test(spec)))
    options.style = "points";
  else if (name === "plot" && lineSpecs.every((spec) => /--|:|-\./.test(spec))) options.style = "dashed";
  const styles = curves.map(({ lineSpec }) => createStyle(lineSpec, properties));
  if (curves.length === 1 && curves[0].data.length === 1)
    return { family: "values", args: curves[0].data, options, styles };
  const pairs = curves.flatMap(({ data }) =>
    data.length === 2
      ? data
      : [scope.callLibrary("linspace", ["1", ...Array(2).fill(scope.callLibrary("length", data))]), ...data],
  );
  return { family: "pairs", args: pairs, options, styles };
}
