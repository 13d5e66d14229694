import { existsSync } from "node:fs";
import { basename } from "node:path";
import type { CancellationToken } from "vscode-languageserver/node";
import {
  EXPORT_CHOICES_REQUEST,
  EXPORT_REQUEST,
  getPathFormat,
  SAVE_FIGURE_REQUEST,
  type ExportChoice,
  type ExportQuery,
  type ExportResponse,
  type SaveFigureQuery,
} from "../../../protocol/export";
import { EXPORT_REPORT_REQUEST } from "../../../protocol/report";
import { getSupportedFormats } from "../../features/export";
import { findOverwriteError, saveOutput } from "../../host/output-files";
import { createReportPage } from "../../host/report-page";
import type { Document } from "../document";
import type { Handler } from "../handler";
import type { Workspace } from "../workspace";

const INTERRUPTED: ExportResponse = { failure: "the export was stopped, or the text changed meanwhile" };

/** Writes `path`, unless it is the document or a file that the document loads. @returns Only a failure. */
async function saveProtected(
  workspace: Workspace,
  document: Document,
  path: string,
  content: string | Uint8Array,
  token: CancellationToken,
): Promise<ExportResponse | undefined> {
  const loadedPaths = existsSync(path)
    ? await workspace.sendRequest(document, "loadedFiles", undefined, { token })
    : [];
  if (!loadedPaths) return INTERRUPTED;
  const failure = findOverwriteError(path, loadedPaths) ?? saveOutput(path, content, document.path);
  return failure ? { failure } : undefined;
}

export const registerExport: Handler = ({ connection, workspace }) => {
  connection.onRequest(EXPORT_CHOICES_REQUEST, ({ uri, line }: { uri: string; line: number }): ExportChoice[] => {
    const document = workspace.get(uri);
    if (!document) return [];
    const choices = [...document.program.definitions].map(([name, statementNode]) => {
      const { start, end } = document.toRange(statementNode.statement);
      const facts = document.getFacts(name);
      return {
        name,
        facts,
        summary: document.resultAt(statementNode).facts?.summary ?? "",
        isAtCursor: start.line <= line && line <= end.line,
      };
    });
    return choices
      .filter(({ facts }) => facts?.kind !== "function")
      .sort((a, b) => Number(b.isAtCursor) - Number(a.isAtCursor))
      .map(({ name, facts, summary }) => ({
        name,
        summary,
        formats: getSupportedFormats(facts),
        needsSampleTime: facts?.needsSampleTime,
      }));
  });

  connection.onRequest(
    EXPORT_REQUEST,
    async ({ uri, name, path, precision, inputRange, sampleTime }: ExportQuery, token): Promise<ExportResponse> => {
      const [document, format] = [workspace.get(uri), getPathFormat(path)];
      if (!format) return { failure: `the extension selects the format, and that of ${path} is not supported` };
      const result =
        document &&
        (await workspace.sendRequest(
          document,
          "export",
          { name, format, precision, inputRange, sampleTime },
          { token },
        ));
      if (!result) return INTERRUPTED;
      if ("code" in result) return { failure: result.message };
      return (await saveProtected(workspace, document, path, result.content, token)) ?? { notes: result.notes };
    },
  );

  connection.onRequest(
    EXPORT_REPORT_REQUEST,
    async ({ uri, path }: { uri: string; path: string }, token): Promise<ExportResponse> => {
      if (!/\.html?$/i.test(path)) return { failure: `a report is a web page, so ${path} must end in .html` };
      const document = workspace.get(uri);
      const report = document && (await workspace.sendRequest(document, "report", undefined, { token }));
      if (!report) return INTERRUPTED;
      const settings = { title: basename(document.path ?? uri), frequencyUnit: workspace.settings.frequencyUnit };
      return (await saveProtected(workspace, document, path, await createReportPage(report, settings), token)) ?? {};
    },
  );

  connection.onRequest(
    SAVE_FIGURE_REQUEST,
    async ({ uri, path, content, encoding }: SaveFigureQuery, token): Promise<ExportResponse> => {
      const document = workspace.get(uri);
      return document
        ? ((await saveProtected(workspace, document, path, Buffer.from(content, encoding), token)) ?? {})
        : INTERRUPTED;
    },
  );
  return {};
};
