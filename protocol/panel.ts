// What the panel shows, and the messages between its page, the extension and the server. Lines count from 0.
import type { Diagram } from "./diagram";
import type { Figure, FrequencyUnit, PlotWindow } from "./figure";
import type { ShapingChange, ShapingFeedback } from "./shaping";

export type { FrequencyUnit };

/** A `PanelQuery`, answered by a `PanelResult`, or by null when it was cancelled or overtaken by an edit. */
export const PANEL_VIEW_REQUEST = "ssm/panelView";
/** A `PanelEditQuery`, answered by a `PanelEditResult`, or by null if the version differs. */
export const PANEL_EDIT_REQUEST = "ssm/panelEdit";

/** A notification, with the `uri` of a document that has been asked about: its view may have changed. */
export const PANEL_OUTDATED = "ssm/panelOutdated";

export type Tab = "plots" | "system" | "diagram" | "reduce" | "compare" | "identify";

/** What the user chose to look at. */
export interface PanelSelection {
  /** Without it: the file's plots if it has any, else the system. */
  readonly tab?: Tab;
  /** The system shown so far, which stays while the cursor is on no other. */
  readonly subject?: string;
  /** The order to reduce it to. */
  readonly order?: number;
  /** The chosen row of the comparison or of the ranking. */
  readonly method?: string;
  /** The wire of a diagram whose response is shown. `null` clears it. */
  readonly wire?: readonly [cardId: string, wireId: string] | null;
}

export interface Position {
  readonly line: number;
  readonly character: number;
}

/** By name. A matrix is given as its rows. */
export type ParameterValues = readonly (readonly [name: string, value: number | number[][]])[];

export type CardWindows = readonly (readonly [cardId: string, window: PlotWindow])[];

export interface PanelQuery extends PanelSelection {
  readonly uri: string;
  readonly cursor?: Position;
  /** Values of parameters, in place of those in the text. */
  readonly overrides?: ParameterValues;
  /** A gesture in progress. The view is that of the text which it would write. */
  readonly shaping?: ShapingChange;
  /** The zoomed cards. */
  readonly windows?: CardWindows;
  /** Revisions of the figures that the client holds, which need not be sent again. */
  readonly known?: readonly string[];
  /** Only the cursor has moved, so the request does not interrupt a long check. */
  readonly isLowPriority?: boolean;
  /** Asks for drafts of slow figures, which come as `$/progress` with this token: each a `PanelResult` of one card. */
  readonly partialResultToken?: string;
}

export interface Slider {
  readonly name: string;
  readonly value: number;
  readonly min: number;
  readonly max: number;
  /** The file uses it where only an integer is valid, such as an order or an index. */
  readonly isInteger: boolean;
}

export interface RequirementRow {
  readonly line: number;
  readonly source: string;
  readonly verdict: "met" | "failed" | "unknown";
  /** The figure that was measured, or why there is none. */
  readonly measured?: string;
}

/** A figure, a diagram, an equation or a line of text; or the place of one that failed, or is still to come. */
export interface Card {
  /** Stays the same through edits elsewhere, so that zoom and pinned curves stay with it. */
  readonly id: string;
  readonly title: string;
  /** Of the statement that it shows. */
  readonly line?: number;
  /** Which of the file's `plot` statements that is. */
  readonly plot?: number;
  /** Changes whenever the figure does. The figure is left out when the query knew its revision. */
  readonly revision?: string;
  readonly figure?: Figure;
  readonly diagram?: Diagram;
  /** TeX. */
  readonly equation?: string;
  readonly text?: string;
  readonly error?: string;
  readonly pending?: boolean;
}

/** A reduction that the user may write into the file. */
export interface ReductionProposal {
  readonly order: number;
  readonly highestOrder: number;
  /** The call, such as "reduce(G, order=4)". Absent until there is a result. */
  readonly call?: string;
  /** The row of the comparison that it stands for. */
  readonly method?: string;
  /** Its error, in words. */
  readonly summary?: string;
}

export interface MethodRow {
  readonly method: string;
  readonly call: string;
  readonly pending?: boolean;
  /** Why the method gave no model. */
  readonly failure?: string;
}

/** A model structure, estimated on the first samples and validated on the others. */
export interface RankingRow extends MethodRow {
  readonly order?: number;
  /** In percent, of the output that fits worst. */
  readonly estimationFit?: number;
  readonly validationFit?: number;
  /** Reasons to distrust the model. */
  readonly warnings?: readonly string[];
  /** The source that defines the model and requires its fit. */
  readonly lines?: readonly string[];
}

export interface Ranking {
  /** How the data were split. */
  readonly summary: string;
  readonly rows: readonly RankingRow[];
  /** The row that the cards show. */
  readonly chosenMethod?: string;
}

export interface ComparisonRow extends MethodRow {
  readonly states?: number;
  readonly stable?: boolean;
  /** `null` is an infinite error. */
  readonly hinfError?: number | null;
  readonly h2Error?: number | null;
  readonly dcError?: number | null;
  readonly seconds?: number;
}

export interface PanelView extends PanelSelection {
  readonly tab: Tab;
  readonly sliders: readonly Slider[];
  readonly requirements: readonly RequirementRow[];
  /** A requirement uses a `tunable`, or a `param` that could become one. */
  readonly canTune?: boolean;
  readonly cards: readonly Card[];
  readonly proposal?: ReductionProposal;
  readonly comparison?: readonly ComparisonRow[];
  readonly ranking?: Ranking;
  /** On the query's `shaping`. */
  readonly shapingFeedback?: ShapingFeedback;
  /** What to do when there is nothing to show. */
  readonly hint?: string;
  /** The error in the text that left the tab without cards. The last good ones stay, marked stale. */
  readonly problem?: { readonly line: number; readonly message: string };
  /** Slow work is answered in parts: asking again brings more. */
  readonly pending?: boolean;
}

export interface DocumentVersion {
  readonly uri: string;
  readonly version: number;
}

/** A view, with the document and version that it was computed from. */
export interface PanelResult extends PanelView, DocumentVersion {}

/** A name, or an index from 1 in a table without a header. */
export type ColumnKey = string | number;

export interface ChannelSelection {
  readonly inputs: readonly ColumnKey[];
  readonly outputs: readonly ColumnKey[];
  readonly time?: ColumnKey;
}

export type PanelChange =
  | ShapingChange
  | { readonly type: "set-parameter"; readonly name: string; readonly value: number }
  /** Defines a new name as `call`, below the definition of `subject`. */
  | { readonly type: "insert-reduction"; readonly subject: string; readonly call: string }
  /** Defines measured data from columns of the table `subject`. */
  | ({ readonly type: "insert-data"; readonly subject: string } & ChannelSelection)
  /** Writes the `lines` of a `RankingRow` below the definition of `subject`. */
  | { readonly type: "insert-model"; readonly subject: string; readonly lines: readonly string[] };

export interface PanelEditQuery extends DocumentVersion {
  readonly change: PanelChange;
}

export interface PanelEdit {
  readonly range: { readonly start: Position; readonly end: Position };
  readonly newText: string;
}

/** `problem` says why there are no edits. */
export interface PanelEditResult {
  readonly edits: readonly PanelEdit[];
  readonly problem?: string;
}

export type FileFormat = "svg" | "png" | "csv";

/** From the extension to the page. */
export type MessageToPage =
  /** Removes all results. The following views are of `uri`. */
  | { readonly type: "open"; readonly uri: string }
  /** Removes all results, and displays `message`. */
  | { readonly type: "close"; readonly message: string }
  /** `view` includes the effect of all edits up to `completedEditId`. */
  | { readonly type: "view"; readonly view: PanelResult; readonly completedEditId: number }
  /** The displayed view is outdated until the next one. Its sliders stay valid if only sliders changed the text. */
  | { readonly type: "outdated"; readonly areSlidersValid: boolean }
  /** A shaping edit left the text unchanged. */
  | { readonly type: "rejected"; readonly editId: number; readonly message: string }
  | { readonly type: "stopped" }
  | { readonly type: "busy"; readonly busy: boolean }
  /** Brings the cards of that line into sight. */
  | { readonly type: "scroll"; readonly line: number }
  | { readonly type: "failure"; readonly message: string }
  | { readonly type: "settings"; readonly frequencyUnit: FrequencyUnit };

/** An action on a displayed result. */
export type ResultAction =
  | { readonly type: "slide"; readonly name: string; readonly value: number }
  /** Without a `change`, the gesture was cancelled. */
  | { readonly type: "preview-shaping"; readonly change?: ShapingChange }
  /** `editId` increases with each edit of a page. */
  | { readonly type: "edit"; readonly change: PanelChange; readonly editId: number }
  /** Requested on a slider or a handle, whose edit is in the undo stack of the document. */
  | { readonly type: "undo" }
  | { readonly type: "tune" }
  /** With `keepsSubject`, the panel does not follow the cursor to that line. */
  | { readonly type: "reveal"; readonly line: number; readonly keepsSubject?: boolean };

/** From the page to the extension. */
export type MessageFromPage =
  | { readonly type: "ready" }
  | { readonly type: "select"; readonly selection: PanelSelection }
  /** `source` identifies the displayed result. The extension ignores the action if that is outdated. */
  | (ResultAction & { readonly source: DocumentVersion })
  /** The visible part of each zoomed card of the document `uri`. */
  | { readonly type: "zoom"; readonly uri: string; readonly windows: CardWindows }
  | { readonly type: "set-unit"; readonly frequencyUnit: FrequencyUnit }
  /** A PNG's content is in base64. */
  | { readonly type: "save"; readonly name: string; readonly format: FileFormat; readonly content: string }
  /** The cards now on the page. */
  | { readonly type: "drawn"; readonly cards: readonly DrawnCard[] };

export interface DrawnCard {
  readonly title: string;
  readonly series: readonly string[];
  readonly stale: boolean;
}

/** The part of the page's saved state from which the extension restores the panel after a reload. */
export interface SavedPanel {
  readonly uri?: string;
  readonly selection?: PanelSelection;
}
