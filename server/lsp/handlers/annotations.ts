import { CodeLensRefreshRequest } from "vscode-languageserver";
import { SHOW_RESPONSES } from "../../../protocol/actions";
import { getInlayHints, getCodeLenses } from "../../features/annotations";
import type { Handler } from "../handler";

/** Results stream in faster than an editor should redraw. */
const REFRESH_MS = 100;

export const registerAnnotations: Handler = ({ connection, workspace, client, options }) => {
  connection.languages.inlayHint.on(({ textDocument, range }) => {
    const document = workspace.get(textDocument.uri);
    if (!document || !workspace.settings.inlayHints) return [];
    const within = { start: document.offsetAt(range.start), end: document.offsetAt(range.end) };
    return getInlayHints(document.program, (statementNode) => document.resultAt(statementNode), within).map(
      ({ offset, label }) => ({
        position: document.text.positionAt(offset),
        label,
        paddingLeft: true,
      }),
    );
  });

  connection.onCodeLens(({ textDocument }) => {
    const document = workspace.get(textDocument.uri);
    if (!document || !workspace.settings.codeLens) return [];
    return getCodeLenses(
      document.program,
      (statementNode) => document.resultAt(statementNode),
      (name) => document.getFacts(name),
    ).map((lens) => {
      const range = document.toRange(lens);
      return {
        range,
        command: { title: lens.title, command: SHOW_RESPONSES, arguments: [document.uri, range.start.line] },
      };
    });
  });

  let timer: NodeJS.Timeout | undefined;
  const scheduleRefresh = (): void => {
    timer ??= setTimeout(() => {
      timer = undefined;
      const ignore = (): void => {};
      if (client.workspace?.inlayHint?.refreshSupport) connection.languages.inlayHint.refresh().catch(ignore);
      if (client.workspace?.codeLens?.refreshSupport) connection.sendRequest(CodeLensRefreshRequest.type).catch(ignore);
    }, REFRESH_MS);
  };
  workspace.onRevised(scheduleRefresh);
  workspace.onReported(scheduleRefresh);
  // The lens runs a command that only the extension has.
  return { inlayHintProvider: true, codeLensProvider: options.isExtension ? {} : undefined };
};
