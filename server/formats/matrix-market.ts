// Matrix Market files (Boisvert, Pozo and Remington, "The Matrix Market Exchange Formats: Initial Design").
import type { Numeric } from "../core/algebra/numeric";
import { SsmError } from "../core/base/errors";
import { formatCount, formatList } from "../core/base/format";
import { checkAllocationLimit } from "../core/base/limits";
import { ComplexMatrix, Matrix } from "../core/dense/matrix";
import { checkSparseAllocationLimit, fromTriplets } from "../core/sparse/sparse-matrix";
import { createLineError, truncateForMessage } from "./errors";
import { iterateLines, parseNumber, type Line } from "./lines";

/** How many numbers make a value. */
const FIELDS = { real: 1, double: 1, integer: 1, "unsigned-integer": 1, complex: 2, pattern: 0 };

/** The signs that the real and the imaginary part take across the diagonal. */
const SYMMETRIES = { general: undefined, symmetric: [1, 1], "skew-symmetric": [-1, -1], hermitian: [1, -1] };

interface Header {
  readonly isSparse: boolean;
  readonly parts: number;
  readonly symmetry: keyof typeof SYMMETRIES;
  readonly rows: number;
  readonly cols: number;
  /** How many are listed. */
  readonly entries: number;
}

type Lines = Iterator<Line, undefined>;

function readNextLine(lines: Lines): Line | undefined {
  let line = lines.next().value;
  while (line?.text.trimStart().startsWith("%")) line = lines.next().value;
  return line;
}

function parseNumbers({ number, text }: Line, requested: number): number[] {
  const words = text.trim().split(/\s+/, requested + 1);
  if (words.length !== requested)
    throw createLineError(
      number,
      `should have ${formatCount(requested, "number")}, but is ${truncateForMessage(text)}`,
    );
  return words.map((readHeaderWord) => {
    const value = parseNumber(readHeaderWord);
    if (value === undefined)
      throw createLineError(number, `has ${truncateForMessage(readHeaderWord)}, which is not a number`);
    return value;
  });
}

function readHeader(lines: Lines): Header {
  const banner = lines.next().value;
  const words = banner?.text.trim().toLowerCase().split(/\s+/, 5) ?? [];
  if (!banner || !/^%%?matrixmarket$/.test(words[0]))
    throw new SsmError("file", "it does not begin with %%MatrixMarket, as a Matrix Market file must");
  const readHeaderWord = <Choice extends string>(wordIndex: number, choices: readonly Choice[]): Choice => {
    const choice = choices.find((known) => known === words[wordIndex]);
    if (choice) return choice;
    throw createLineError(
      banner.number,
      `has ${truncateForMessage(words[wordIndex] ?? "")} where ${formatList(choices, "or")} should be`,
    );
  };
  readHeaderWord(1, ["matrix"]);
  const isSparse = readHeaderWord(2, ["coordinate", "array"]) === "coordinate";
  const parts = FIELDS[readHeaderWord(3, Object.keys(FIELDS) as (keyof typeof FIELDS)[])];
  const symmetry = readHeaderWord(4, Object.keys(SYMMETRIES) as Header["symmetry"][]);
  if (!isSparse && parts === 0) throw createLineError(banner.number, "asks for a pattern, which an array cannot have");

  const line = readNextLine(lines);
  if (!line) throw new SsmError("file", "it is truncated before the line that gives its size");
  const sizes = parseNumbers(line, isSparse ? 3 : 2);
  if (!sizes.every((size) => Number.isInteger(size) && size >= 0))
    throw createLineError(line.number, `should give the size in integers, but is ${truncateForMessage(line.text)}`);
  const [rows, cols] = sizes;
  if (symmetry !== "general" && rows !== cols)
    throw createLineError(line.number, `gives the size ${rows}×${cols}, but a ${symmetry} matrix is square`);
  const triangle = (rows * (symmetry === "skew-symmetric" ? rows - 1 : rows + 1)) / 2;
  const entries = sizes[2] ?? (symmetry === "general" ? rows * cols : triangle);
  return { isSparse, parts, symmetry, rows, cols, entries };
}

const createMissingEntriesError = ({ entries }: Header, result: string): SsmError =>
  new SsmError(
    "file",
    `it is truncated: its header declares ${formatCount(entries, "entry", "entries")}, but ${result}`,
  );

/** Gives each entry to `put`, and its mirror image too. Indices start at 0. */
function readEntries(lines: Lines, header: Header, put: (i: number, j: number, re: number, im: number) => void): void {
  const { isSparse, parts, symmetry, rows, cols, entries } = header;
  const signs = SYMMETRIES[symmetry];
  const first = isSparse ? 2 : 0;
  const getFirstRow = (col: number): number => (!signs ? 0 : symmetry === "skew-symmetric" ? col + 1 : col);
  for (let k = 0, i = getFirstRow(0), j = 0; k < entries; k++) {
    const line = readNextLine(lines);
    if (!line) throw createMissingEntriesError(header, `it has ${k}`);
    const numbers = parseNumbers(line, first + parts);
    if (isSparse) [i, j] = [numbers[0] - 1, numbers[1] - 1];
    if (!(Number.isInteger(i) && Number.isInteger(j) && i >= 0 && j >= 0 && i < rows && j < cols))
      throw createLineError(line.number, `has the index (${i + 1}, ${j + 1}), outside 1..${rows} by 1..${cols}`);
    const [re, im] = [numbers[first] ?? 1, numbers[first + 1] ?? 0];
    if (signs && i === j && ((signs[0] < 0 && re !== 0) || (signs[1] < 0 && im !== 0)))
      throw createLineError(line.number, `has a diagonal entry that a ${symmetry} matrix cannot have`);
    put(i, j, re, im);
    if (signs && i !== j) put(j, i, signs[0] * re, signs[1] * im);
    if (!isSparse && ++i === rows) i = getFirstRow(++j);
  }
  const extra = readNextLine(lines);
  if (extra)
    throw createLineError(
      extra.number,
      `follows the ${formatCount(entries, "entry", "entries")} that the header declares`,
    );
}

function readArray(lines: Lines, header: Header): Numeric {
  const re = new Matrix(header.rows, header.cols);
  const im = header.parts === 2 ? new Matrix(header.rows, header.cols) : undefined;
  readEntries(lines, header, (i, j, real, imaginary) => {
    re.set(i, j, real);
    im?.set(i, j, imaginary);
  });
  return im ? new ComplexMatrix(re, im) : re;
}

/** A place that is listed on both sides of the diagonal would be doubled by its mirror image. */
function checkOneTriangle({ rows, symmetry }: Header, i: Int32Array, j: Int32Array): void {
  const [below, above] = [new Set<number>(), [] as number[]];
  // An entry off the diagonal is followed by its image.
  for (let k = 0; k < i.length; k += i[k] === j[k] ? 1 : 2) if (i[k] < j[k]) above.push(k);
  if (above.length === 0) return;
  for (let k = 0; k < i.length; k += i[k] === j[k] ? 1 : 2) if (i[k] > j[k]) below.add(i[k] + j[k] * rows);
  const duplicateIndex = above.find((k) => below.has(j[k] + i[k] * rows));
  if (duplicateIndex === undefined) return;
  const both = `(${i[duplicateIndex] + 1}, ${j[duplicateIndex] + 1}) and (${j[duplicateIndex] + 1}, ${i[duplicateIndex] + 1})`;
  throw new SsmError("file", `it lists both ${both}; keep one triangle, or change "${symmetry}" to "general"`);
}

function readCoordinates(lines: Lines, header: Header): Numeric {
  const isMirrored = header.symmetry !== "general";
  const capacity = header.entries * (isMirrored ? 2 : 1);
  const [i, j, re] = [new Int32Array(capacity), new Int32Array(capacity), new Float64Array(capacity)];
  const im = header.parts === 2 ? new Float64Array(capacity) : undefined;
  let length = 0;
  readEntries(lines, header, (row, col, real, imaginary) => {
    if (im) im[length] = imaginary;
    i[length] = row;
    j[length] = col;
    re[length++] = real;
  });
  const [rowIndex, colIndex] = [i.subarray(0, length), j.subarray(0, length)];
  if (isMirrored) checkOneTriangle(header, rowIndex, colIndex);
  return fromTriplets(header.rows, header.cols, rowIndex, colIndex, re, im);
}

/** A coordinate file gives a sparse matrix, in which entries at one place add up; an array gives a dense one. */
export function readMatrixMarket(text: string): Numeric {
  const lines = iterateLines(text);
  const header = readHeader(lines);
  const { isSparse, rows, cols, entries } = header;
  if (isSparse) checkSparseAllocationLimit(rows, cols, entries);
  else checkAllocationLimit(rows, cols);
  // Each entry takes at least a digit and a line end.
  if (2 * entries > text.length) throw createMissingEntriesError(header, `it has only ${text.length} characters`);
  return isSparse ? readCoordinates(lines, header) : readArray(lines, header);
}
