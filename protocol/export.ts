// Writing one value of a document to a file.

/** By extension. */
export const EXPORT_FORMATS = {
  mat: "MAT file, for MATLAB, Octave and SciPy",
  m: "Script for MATLAB or Octave",
  py: "Module for python-control and NumPy",
  c: "Step function of a discrete controller, in C",
  h: "C header, to compile the step function separately",
  fmu: "FMI 2.0 source-code FMU, for Simulink and Modelica tools",
  json: "JSON",
  csv: "Table for a spreadsheet",
  mtx: "Matrix Market",
  tex: "Equation in LaTeX",
  ssm: "Definition in a .ssm file",
} as const;

export type ExportFormat = keyof typeof EXPORT_FORMATS;

export const PRECISIONS = ["double", "float", "q31", "q15"] as const;
export type Precision = (typeof PRECISIONS)[number];

export const isCodeFormat = (format: ExportFormat): format is "c" | "h" => format === "c" || format === "h";

/** These apply to C only. */
export interface CodeSettings {
  readonly precision?: Precision;
  /** The largest magnitude of an input, which fixed point needs. */
  readonly inputRange?: number;
  /** Discretises a continuous linear system first, by Tustin's rule. */
  readonly sampleTime?: number;
}

export function getPathFormat(path: string): ExportFormat | undefined {
  const extension = /\.([^.]*)$/.exec(path)?.[1].toLowerCase() ?? "";
  return Object.hasOwn(EXPORT_FORMATS, extension) ? (extension as ExportFormat) : undefined;
}

/** Takes `{ uri, line }`, and gives an `ExportChoice` for each definition, the one on that line first. */
export const EXPORT_CHOICES_REQUEST = "ssm/exportChoices";

export interface ExportChoice {
  readonly name: string;
  readonly summary: string;
  readonly formats: readonly ExportFormat[];
  /** Whether C code needs a `sampleTime`. */
  readonly needsSampleTime?: boolean;
}

/** Takes an `ExportQuery`, writes the file, and gives an `ExportResponse`. */
export const EXPORT_REQUEST = "ssm/export";

export interface ExportQuery extends CodeSettings {
  readonly uri: string;
  readonly name: string;
  /** Absolute. Its extension is the format. */
  readonly path: string;
}

/** Takes a `SaveFigureQuery`, writes the file under the same protection as an export, and gives an `ExportResponse`. */
export const SAVE_FIGURE_REQUEST = "ssm/saveFigure";

export interface SaveFigureQuery {
  /** The document that the figure belongs to. */
  readonly uri: string;
  readonly path: string;
  readonly content: string;
  readonly encoding: "utf8" | "base64";
}

export interface ExportResponse {
  /** Why nothing was written. */
  readonly failure?: string;
  /** What was renamed or left out. */
  readonly notes?: readonly string[];
}
