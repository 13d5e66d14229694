// A loaded table as a value: a matrix with its columns as details, and a preview for the hover.
import type { Figure } from "../../../protocol/figure";
import { select } from "../../core/algebra/indexing";
import { getEntry } from "../../core/algebra/numeric";
import { formatComplex } from "../../core/base/format";
import { createIndexRange } from "../../core/sparse/sparse-matrix";
import type { Table } from "../../formats/data";
import { createList, withDetails, type Details, type TablePreview, type Value } from "../../runtime/values";
import { decimateMinMax, toPlotValues } from "../figures/layout";

/** A hover has the height of two charts. */
const PREVIEW = { columnCount: 14, rowCount: 3, textLength: 26, chartCount: 2, pointCount: 400 };

const getColumnLabel = ({ columns }: Table, index: number): string => columns[index].name ?? `column ${index + 1}`;

/** The entries of a real column, or the magnitudes of a complex one. */
function getColumnValues({ matrix }: Table, index: number): { values: Float64Array; isComplex: boolean } {
  const getPart = ({ data, rows }: { data: Float64Array; rows: number }): Float64Array =>
    data.subarray(index * rows, (index + 1) * rows);
  if (matrix.kind === "matrix") return { values: getPart(matrix), isComplex: false };
  const [re, im] = [getPart(matrix.re), getPart(matrix.im)];
  const isComplex = im.some(Boolean);
  return { values: isComplex ? re.map((value, row) => Math.hypot(value, im[row])) : re, isComplex };
}

function describeColumn(table: Table, index: number): TablePreview["columns"][number] {
  const { name, unit, texts, isTimestamp } = table.columns[index];
  const firstValues = Array.from({ length: Math.min(table.matrix.rows, PREVIEW.rowCount) }, (_, row) => {
    const text = texts?.[row] ?? formatComplex(getEntry(table.matrix, row, index));
    return text.length > PREVIEW.textLength ? `${text.slice(0, PREVIEW.textLength - 1)}…` : text;
  });
  const accessor = name ? `.${name}` : `(:, ${index + 1})`;
  if (texts && !isTimestamp) return { accessor, unit, firstValues };
  const { values, isComplex } = getColumnValues(table, index);
  let [min, max, missingCount] = [Infinity, -Infinity, 0];
  for (const value of values) {
    if (Number.isNaN(value)) missingCount++;
    if (value < min) min = value;
    if (value > max) max = value;
  }
  const range = min <= max ? { min, max, isMagnitude: isComplex } : undefined;
  return { accessor, unit, firstValues: firstValues.slice(0, texts || isComplex ? 1 : undefined), range, missingCount };
}

/** A chart for each of the first numeric columns, against time stamps, an increasing first column or the row index. */
function createTableFigure(table: Table): Figure | undefined {
  const { columns, matrix } = table;
  const numericIndices = [...columns.keys()].filter((k) => !columns[k].texts);
  const isIncreasing = (k: number): boolean => {
    const { values } = getColumnValues(table, k);
    return values[0] < values[matrix.rows - 1] && values.every((value, row) => row === 0 || value >= values[row - 1]);
  };
  const timestampIndices = [...columns.keys()].filter((k) => columns[k].isTimestamp).toReversed();
  const xIndex = [...timestampIndices, ...(numericIndices.length > 1 ? [numericIndices[0]] : [])].find(isIncreasing);
  const x = xIndex === undefined ? undefined : getColumnValues(table, xIndex).values;
  const xAxis =
    xIndex === undefined ? { label: "Row" } : { label: getColumnLabel(table, xIndex), unit: columns[xIndex].unit };
  const yIndices = numericIndices.filter((k) => k !== xIndex).slice(0, PREVIEW.chartCount);
  if (matrix.rows < 2 || yIndices.length === 0) return undefined;
  const charts = yIndices.map((k) => {
    const { values, isComplex } = getColumnValues(table, k);
    const rows = decimateMinMax(values, PREVIEW.pointCount);
    const name = isComplex ? `|${getColumnLabel(table, k)}|` : getColumnLabel(table, k);
    const points = {
      x: toPlotValues(rows.map((row) => x?.[row] ?? row + 1)),
      y: toPlotValues(rows.map((row) => values[row])),
    };
    // A complex column is a frequency response.
    const scale = isComplex && x && x[0] > 0 ? ("log" as const) : undefined;
    // With one name for all series there is no legend, which would repeat the axis labels.
    const series = [{ name: "data", style: "line" as const, ...points }];
    return [{ x: { ...xAxis, scale }, y: { label: name, unit: columns[k].unit, scale }, series }];
  });
  return { kind: "data", title: "Columns", charts };
}

function createPreview(table: Table): TablePreview {
  const { rows, cols } = table.matrix;
  return {
    size: `${rows}×${cols} table`,
    columns: table.columns.slice(0, PREVIEW.columnCount).map((_, index) => describeColumn(table, index)),
    omittedColumnCount: Math.max(0, cols - PREVIEW.columnCount),
    columnNames: new Set(table.columns.flatMap(({ name }) => name ?? [])),
    figure: createTableFigure(table),
  };
}

/** @param fields Details besides the columns. A column takes precedence over a field of its name. */
export function toTableValue(table: Table, fields: Details): Value {
  const { matrix, columns } = table;
  const details = new Map<string, () => Value>();
  const selectColumn = (index: number) => (): Value => select(matrix, createIndexRange(matrix.rows), [index]);
  columns.forEach(({ name, texts }, k) => name && details.set(name, texts ? () => createList(texts) : selectColumn(k)));
  const secondsFields = columns.flatMap(({ name, isTimestamp }, k) =>
    name && isTimestamp ? [[`${name}_seconds`, selectColumn(k)] as const] : [],
  );
  for (const [name, read] of [...secondsFields, ...fields]) if (name && !details.has(name)) details.set(name, read);
  const notes = columns.flatMap(({ texts, isTimestamp }, k) => {
    if (isTimestamp) return `Column ${k + 1} holds time stamps; the matrix has the seconds since the first.`;
    return texts ? `Column ${k + 1} holds text, so it is NaN in the matrix.` : [];
  });
  return withDetails(matrix, details, { notes, createTablePreview: () => createPreview(table) });
}
