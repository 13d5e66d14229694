import { ProgressType } from "vscode-languageserver/node";
import { LineIndex } from "../../../grammar/positions";
import type { Edit } from "../../../grammar/tree";
import {
  PANEL_EDIT_REQUEST,
  PANEL_OUTDATED,
  PANEL_VIEW_REQUEST,
  type PanelEdit,
  type PanelEditQuery,
  type PanelEditResult,
  type PanelQuery,
  type PanelResult,
  type PanelView,
} from "../../../protocol/panel";
import type { Diagnostic } from "../../checks/codes";
import { markProblems, toLineProblems, type LineProblem } from "../../features/diagram/describe";
import { createPanelEdit } from "../../features/panel/edits";
import { getStandardLibrary } from "../../host/standard-library";
import type { Document } from "../document";
import type { Handler } from "../handler";
import type { Workspace } from "../workspace";

/** How long plots give way to the checks of a new text, so that squiggles come first. */
const HEAD_START_MS = 100;

function waitForChecks(workspace: Workspace, document: Document): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      listener.dispose();
      resolve();
    };
    const timer = setTimeout(finish, HEAD_START_MS);
    const listener = workspace.onReported(() => document.settled && finish());
  });
}

function listProblems(document: Document, { settings }: Workspace): LineProblem[] {
  const diagnostics = document.diagnostics().map((diagnostic) => {
    const severity = (settings.severity[diagnostic.code] ?? diagnostic.severity) as Diagnostic["severity"];
    return { ...diagnostic, severity };
  });
  return toLineProblems(diagnostics, new LineIndex(document.program.tree.text));
}

export const registerPanel: Handler = ({ connection, workspace }) => {
  const watched = new Set<string>();
  let isRequestPending = false;

  workspace.onViewOutdated(({ uri }) => void connection.sendNotification(PANEL_OUTDATED, { uri }));
  /** For each document whose last view had a diagram: the problems that it marked, as JSON. */
  const markedProblems = new WeakMap<Document, string>();
  workspace.onReported((document) => {
    const marked = document.settled ? markedProblems.get(document) : undefined;
    if (marked === undefined || marked === JSON.stringify(listProblems(document, workspace))) return;
    markedProblems.delete(document);
    void connection.sendNotification(PANEL_OUTDATED, { uri: document.uri });
  });
  workspace.onRevised(async (document) => {
    // A revision that a query brought about is covered by its answer.
    if (isRequestPending || !watched.has(document.uri)) return;
    await waitForChecks(workspace, document);
    await connection.sendNotification(PANEL_OUTDATED, { uri: document.uri });
  });

  connection.onRequest(PANEL_VIEW_REQUEST, async (query: PanelQuery, token): Promise<PanelResult | null> => {
    // A restored panel may ask before its document is opened.
    watched.add(query.uri);
    const document = workspace.get(query.uri);
    if (!document) return null;
    // Read before the answer arrives: an edit that is still being debounced does not cancel the request.
    const source = { uri: document.uri, version: document.text.version };
    const onPartial = (draft: unknown): void =>
      void connection.sendProgress(new ProgressType(), query.partialResultToken ?? "", {
        ...(draft as PanelView),
        ...source,
      });
    isRequestPending = true;
    const answer = workspace.sendRequest(document, "panel", query, { token, urgent: !query.isLowPriority, onPartial });
    isRequestPending = false;
    const view = await answer;
    if (!view) return null;
    markedProblems.delete(document);
    if (!view.cards.some(({ diagram }) => diagram)) return { ...view, ...source };
    const problems = listProblems(document, workspace);
    markedProblems.set(document, JSON.stringify(problems));
    return { ...view, ...source, cards: view.cards.map((card) => markProblems(card, problems)) };
  });

  connection.onRequest(
    PANEL_EDIT_REQUEST,
    async ({ uri, version, change }: PanelEditQuery): Promise<PanelEditResult | null> => {
      const document = workspace.get(uri);
      if (document?.text.version !== version) return null;
      const toPanelEdit = (edit: Edit): PanelEdit => ({ range: document.toRange(edit), newText: edit.text });
      if (change.type === "shape") {
        const result = await workspace.sendRequest(document, "shapingEdits", change, { urgent: true });
        if (!result || document.text.version !== version) return null;
        return {
          edits: result.edits.map(toPanelEdit),
          problem: result.edits.length === 0 ? result.problem : undefined,
        };
      }
      const edit = createPanelEdit(document.program, getStandardLibrary(), change);
      const name = change.type === "set-parameter" ? change.name : change.subject;
      return edit
        ? { edits: [toPanelEdit(edit)] }
        : { edits: [], problem: `the definition of ${name} is missing or has a syntax error` };
    },
  );
  return {};
};
