// The request that tunes a document. Lines count from 0.
import type { DocumentVersion, PanelEdit, ParameterValues } from "./panel";

/** A `TuneQuery`, answered by a `TuneResult`, or by null when it was stopped or the text changed. */
export const TUNE_REQUEST = "ssm/tune";
/** The extension's command. Its optional argument is the document's URI. */
export const TUNE_COMMAND = "ssm.tune";

export interface TuneQuery extends DocumentVersion {
  /** Asks for the best `ParameterValues` so far, which come as `$/progress` with this token. */
  readonly partialResultToken?: string;
  /** Replaces the search: these values, of a search that was stopped, are rounded and verified. */
  readonly stopAt?: ParameterValues;
}

export interface TuneResult {
  readonly isFeasible: boolean;
  /** The best compromise if infeasible. Empty if an error prevented the search. */
  readonly values: ParameterValues;
  readonly edits: readonly PanelEdit[];
  /** Errors and warnings, each with the line that it concerns. */
  readonly messages: readonly string[];
  /** If the file has no tunable: the `param`s that requirements use, each with the edit that makes it one. */
  readonly candidates?: readonly { readonly name: string; readonly source: string; readonly edit: PanelEdit }[];
}
