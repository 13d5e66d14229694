// The content of a report, in the order of its source file.
import type { Card, FrequencyUnit, RequirementRow } from "./panel";

export interface ValueRow {
  readonly name: string;
  readonly value: string;
  /** Of a `param` or `tunable`: its keyword and range. */
  readonly role?: string;
  readonly comment?: string;
}

export type ReportSection =
  /** Markdown, with TeX between dollar signs. */
  | { readonly type: "prose"; readonly markdown: string }
  | { readonly type: "values"; readonly rows: readonly ValueRow[] }
  | { readonly type: "requirements"; readonly rows: readonly (RequirementRow & { readonly comment?: string })[] }
  /** TeX. */
  | { readonly type: "equation"; readonly equation: string; readonly comment?: string }
  | { readonly type: "code"; readonly code: string }
  | { readonly type: "card"; readonly card: Card };

export interface Report {
  /** Errors in the file other than failed requirements. Lines count from 0. */
  readonly problems: readonly { readonly line: number; readonly message: string }[];
  readonly sections: readonly ReportSection[];
  readonly source: string;
}

export interface ReportSettings {
  readonly title: string;
  readonly frequencyUnit: FrequencyUnit;
}

/** Takes `{ uri, path }`, writes the document's report to that absolute path, and gives an `ExportResponse`. */
export const EXPORT_REPORT_REQUEST = "ssm/exportReport";
