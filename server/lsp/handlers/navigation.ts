// Definition, references, highlights and rename.
import {
  DocumentHighlightKind,
  LSPErrorCodes,
  ResponseError,
  type TextDocumentPositionParams,
} from "vscode-languageserver";
import { findDefinition, findHighlights, findReferences } from "../../features/navigation";
import { prepareRename, renameSymbol, type RenameRejection } from "../../features/rename";
import { getStandardLibrary } from "../../host/standard-library";
import { createWorkspaceEdit, type Handler } from "../handler";
import { ProjectView } from "../project-view";

const toResponseError = ({ rejectionReason: unsupportedReason }: RenameRejection): ResponseError<void> =>
  new ResponseError(LSPErrorCodes.RequestFailed, unsupportedReason);

export const registerNavigation: Handler = ({ connection, workspace, client }) => {
  function at<Params extends TextDocumentPositionParams, Result>(
    answer: (view: ProjectView, offset: number, params: Params) => Result,
  ): (params: Params) => Result | null {
    return (params) => {
      const document = workspace.get(params.textDocument.uri);
      return document ? answer(new ProjectView(workspace, document), document.offsetAt(params.position), params) : null;
    };
  }

  connection.onDefinition(
    at((view, offset) => {
      const location = findDefinition(view, view.current, offset);
      return location ? view.toLocation(location) : null;
    }),
  );
  connection.onReferences(
    at((view, offset, { context }) =>
      findReferences(view, view.current, offset)
        .filter(({ declares }) => context.includeDeclaration || !declares)
        .map((location) => view.toLocation(location)),
    ),
  );
  connection.onDocumentHighlight(
    at((view, offset) =>
      findHighlights(view, view.current, offset).map((location) => ({
        range: view.toLocation(location).range,
        kind: location.declares ? DocumentHighlightKind.Write : DocumentHighlightKind.Read,
      })),
    ),
  );
  connection.onPrepareRename(
    at((view, offset) => {
      const prepared = prepareRename(view, view.current, offset);
      return "rejectionReason" in prepared
        ? toResponseError(prepared)
        : view.toLocation({ ...prepared, file: view.current }).range;
    }),
  );
  connection.onRenameRequest(
    at((view, offset, { newName }) => {
      const renamed = renameSymbol(view, getStandardLibrary(), view.current, offset, newName);
      if ("rejectionReason" in renamed) return toResponseError(renamed);
      return createWorkspaceEdit(
        client,
        renamed.map(({ file, edits }) => view.toDocumentEdits(file, edits)),
      );
    }),
  );
  return {
    definitionProvider: true,
    referencesProvider: true,
    documentHighlightProvider: true,
    renameProvider: client.textDocument?.rename?.prepareSupport ? { prepareProvider: true } : true,
  };
};
