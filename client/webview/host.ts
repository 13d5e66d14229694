// The page's link to the extension, and what it remembers through a reload.
import type { Figure } from "../../protocol/figure";
import type { DocumentVersion, MessageFromPage, PanelChange, ResultAction, SavedPanel } from "../../protocol/panel";
import type { Zoom } from "../../render/layout";

/** The user's choices, where they override the server's defaults. */
export interface ShapingState {
  readonly isEnabled?: boolean;
  readonly blocks?: readonly (readonly [id: string, isShaped: boolean])[];
}

/** How the user set up one card. */
export interface CardState {
  readonly hidden?: readonly string[];
  readonly zoom?: Zoom;
  readonly channel?: string;
  readonly shaping?: ShapingState;
}

interface DocumentState {
  /** By card id. */
  readonly cards?: readonly (readonly [string, CardState])[];
  readonly pinned?: readonly (readonly [string, Figure])[];
}

/** The inherited `cards` and `pinned` belong to `uri`. */
export interface PageState extends SavedPanel, DocumentState {
  /** By URI, the most recently displayed last. */
  readonly otherDocuments?: readonly (readonly [string, DocumentState])[];
  readonly requirementsFolded?: boolean;
}

declare function acquireVsCodeApi(): {
  postMessage(message: MessageFromPage): void;
  getState(): PageState | undefined;
  setState(state: PageState): void;
};

const SAVE_DELAY_MS = 200;
const MAX_OTHER_DOCUMENT_COUNT = 20;

const api = acquireVsCodeApi();
let state = api.getState() ?? {};
let saving: number | undefined;
let source: DocumentVersion | undefined;
let lastEditId = 0;

export const sendMessage = (message: MessageFromPage): void => api.postMessage(message);

/** Sets the document and version of the displayed result, which every `ResultAction` carries. */
export function setActionSource(result: DocumentVersion | undefined): void {
  source = result && { uri: result.uri, version: result.version };
}

export const getActionSource = (): DocumentVersion | undefined => source;

/** @param origin The result that the action is on, if that may no longer be the displayed one. */
export function sendAction(action: ResultAction, origin = source): void {
  if (origin) sendMessage({ ...action, source: origin });
}

/** @returns The ID of the edit, for comparison with a view's `completedEditId`. */
export function sendEdit(change: PanelChange, origin = source): number {
  sendAction({ type: "edit", change, editId: ++lastEditId }, origin);
  return lastEditId;
}

export const getPageState = (): PageState => state;

/** Saves a moment later, since pinned figures are large and a drag changes the state many times a second. */
export function updatePageState(changes: PageState): void {
  state = { ...state, ...changes };
  window.clearTimeout(saving);
  saving = window.setTimeout(() => api.setState(state), SAVE_DELAY_MS);
}

/** Moves the state and the pins of a card to its new ID. */
export function renameCardState(oldId: string, newId: string): void {
  const rename = <T>(entries: readonly (readonly [string, T])[] = []): (readonly [string, T])[] =>
    entries.filter(([id]) => id !== newId).map(([id, value]) => [id === oldId ? newId : id, value]);
  updatePageState({ cards: rename(state.cards), pinned: rename(state.pinned) });
}

/** Stores the card states and pins of the current document, and loads those of `uri`. Without `uri`, it was closed. */
export function switchDocumentState(uri: string | undefined): void {
  if (uri === state.uri) return;
  const documents = new Map(state.otherDocuments);
  const { cards = [], pinned = [] } = state;
  // VS Code reuses the URI of a closed untitled document.
  const isDiscarded = uri === undefined && state.uri?.startsWith("untitled:");
  if (state.uri && !isDiscarded && cards.length + pinned.length > 0) documents.set(state.uri, { cards, pinned });
  const restored = documents.get(uri ?? "");
  documents.delete(uri ?? "");
  const otherDocuments = [...documents].slice(-MAX_OTHER_DOCUMENT_COUNT);
  updatePageState({ uri, selection: undefined, cards: restored?.cards, pinned: restored?.pinned, otherDocuments });
}
