// Classifies the arguments of a `plot` as data, values with figures, and options. It renders nothing, so it is cheap.
import { isVector, toFull } from "../core/algebra/numeric";
import { SsmError } from "../core/base/errors";
import { formatCount, formatSize } from "../core/base/format";
import { ComplexMatrix, type Matrix } from "../core/dense/matrix";
import { readPlotOptions, type PlotOptions } from "./plot-options";
import type { ValueTypes } from "./value-type";
import { asNumeric, getMainValue, getPresentation, List, type Value } from "./values";

export interface PlotSubject {
  /** Its source text. */
  readonly label: string;
  readonly value: Value;
}

export interface PlotArgument extends PlotSubject {
  /** Present for an option, such as `title="…"`. */
  readonly name?: string;
}

export interface PlotData {
  readonly label: string;
  readonly matrix: Matrix | ComplexMatrix;
}

/** `y` against `x`; alone, against 1, 2, …, or in the plane if it is complex. */
export interface DataSet {
  readonly x?: PlotData & { readonly matrix: Matrix };
  readonly y: PlotData;
}

export interface Plot {
  readonly data: readonly DataSet[];
  /** Results that bring their own figure, such as `step(G)`. */
  readonly results: readonly PlotSubject[];
  /** Values that their value type draws, such as systems. */
  readonly subjects: readonly PlotSubject[];
  /** The number of results of `diagram`, which are drawn from the source text. */
  readonly diagramCount: number;
  readonly options: PlotOptions;
}

const MAX_CURVES = 200;

/** Whether the curves of a matrix are its columns. They are its rows when only those are as long as x. */
export function hasCurvesInColumns({ x, y: { matrix } }: DataSet): boolean {
  return isVector(matrix) && !x ? matrix.cols === 1 : !x || matrix.rows === x.matrix.data.length;
}

function unpackSubject({ label, value }: PlotSubject): PlotSubject[] {
  const main = getMainValue(value);
  if (!(main instanceof List) || getPresentation(value).figure) return [{ label, value }];
  const name = (index: number): string => (label.startsWith("{") ? `${index + 1}` : `${label}(${index + 1})`);
  return main.items.flatMap((item, index) => unpackSubject({ label: name(index), value: item }));
}

function checkDataSet(set: DataSet): DataSet {
  const { x, y } = set;
  const { rows, cols } = y.matrix;
  if (x && (!isVector(x.matrix) || ![rows, cols].includes(x.matrix.data.length))) {
    const sizes = `\`${x.label}\` is ${formatSize(x.matrix)} and \`${y.label}\` is ${formatSize(y.matrix)}`;
    throw new SsmError("shape", `plot(x, y) needs a vector x with an entry for each row or column of y, but ${sizes}`);
  }
  if (x && y.matrix instanceof ComplexMatrix) {
    throw new SsmError("argument", `\`${y.label}\` is complex; plot its abs, real or imag against \`${x.label}\``);
  }
  const curves = hasCurvesInColumns(set) ? cols : rows;
  if (curves > MAX_CURVES) {
    const problem = `\`${y.label}\` would give ${formatCount(curves, "curve")}, and a plot holds ${MAX_CURVES}`;
    throw new SsmError("shape", `${problem}; plot a part of it, or its transpose`);
  }
  return set;
}

/** Real matrices go in pairs, as in MATLAB's plot(x1, y1, x2, y2). */
function pairDataSets(all: readonly PlotData[]): DataSet[] {
  const sets: DataSet[] = [];
  for (let k = 0; k < all.length; k++) {
    const { label, matrix } = all[k];
    if (matrix instanceof ComplexMatrix || k + 1 === all.length) sets.push({ y: all[k] });
    else sets.push({ x: { label, matrix }, y: all[++k] });
  }
  if (sets.length > 1 && sets.some(({ x }) => x) && sets.some(({ x }) => !x)) {
    throw new SsmError(
      "argument",
      "plot takes data in pairs, as in plot(t, y1, t, y2), or as the columns of one matrix",
    );
  }
  return sets.map(checkDataSet);
}

export function readPlot(args: readonly PlotArgument[], valueTypes: ValueTypes): Plot {
  const options = readPlotOptions(args, valueTypes);
  const [data, results, subjects]: [PlotData[], PlotSubject[], PlotSubject[]] = [[], [], []];
  const positional = args.filter(({ name }) => !name).flatMap(unpackSubject);
  const plotted = positional.filter(({ value }) => !getPresentation(value).isDiagram);
  for (const subject of plotted) {
    const { label, value } = subject;
    const [main, numbers] = [getMainValue(value), asNumeric(getMainValue(value))];
    if (getPresentation(value).figure) results.push(subject);
    else if (numbers) data.push({ label, matrix: toFull(numbers) });
    else if (typeof main === "object" && (valueTypes.of(main).views || valueTypes.of(main).figures))
      subjects.push(subject);
    else {
      const hint = "plot takes systems, responses such as step(G), and numbers";
      throw new SsmError(
        "argument",
        `\`${label}\` is ${valueTypes.typeDescription(value)}, which has no figure; ${hint}`,
      );
    }
  }
  if (positional.length === 0) {
    throw new SsmError("argument", "plot needs something to draw, as in plot step(G)");
  }
  return { data: pairDataSets(data), results, subjects, diagramCount: positional.length - plotted.length, options };
}
