import {
  DiagnosticSeverity,
  type Diagnostic as LspDiagnostic,
  type WorkDoneProgressServerReporter,
} from "vscode-languageserver";
import type { Settings } from "../../../protocol/settings";
import {
  SETTLED_NOTIFICATION,
  STATUS_NOTIFICATION,
  STOP_NOTIFICATION,
  type SettledParams,
} from "../../../protocol/status";
import type { Diagnostic } from "../../checks/codes";
import type { Document } from "../document";
import type { Handler } from "../handler";

const SEVERITIES = new Map<string, DiagnosticSeverity>([
  ["error", DiagnosticSeverity.Error],
  ["warning", DiagnosticSeverity.Warning],
  ["info", DiagnosticSeverity.Information],
  ["hint", DiagnosticSeverity.Hint],
]);

/** More than an editor will show. */
const MAX_DIAGNOSTICS = 1000;

export const isShown = ({ code }: Diagnostic, settings: Settings): boolean => settings.severity[code] !== "off";

export function toLspDiagnostic(result: Diagnostic, document: Document, settings: Settings): LspDiagnostic {
  const { code, message, related } = result;
  const location = related && { uri: document.uri, range: document.toRange(related) };
  return {
    range: document.toRange(result),
    severity: SEVERITIES.get(settings.severity[code]) ?? SEVERITIES.get(result.severity),
    source: "ssm",
    code,
    message,
    relatedInformation: location && [{ location, message: "defined here" }],
  };
}

export const registerDiagnostics: Handler = ({ connection, workspace, client }) => {
  const publish = (document: Document): void => {
    const { settings } = workspace;
    const displayed = document
      .diagnostics()
      .filter((result) => isShown(result, settings))
      .slice(0, MAX_DIAGNOSTICS)
      .map((result) =>
        client.textDocument?.publishDiagnostics?.relatedInformation ? result : { ...result, related: undefined },
      );
    void connection.sendDiagnostics({
      uri: document.uri,
      version: document.text.version,
      diagnostics: displayed.map((result) => toLspDiagnostic(result, document, settings)),
    });
  };
  workspace.onRevised(publish);
  workspace.onReported(publish);
  workspace.onClosed(({ uri }) => void connection.sendDiagnostics({ uri, diagnostics: [] }));
  return {};
};

export const registerStatus: Handler = ({ connection, workspace, client, options }) => {
  connection.onNotification(STOP_NOTIFICATION, () => workspace.stop());
  workspace.onReported(({ uri, text, settled, computed }) => {
    const params: SettledParams = { uri, version: text.version, computed };
    if (settled && options.isExtension) void connection.sendNotification(SETTLED_NOTIFICATION, params);
  });

  let bar: Promise<WorkDoneProgressServerReporter | undefined> | undefined;
  const openBar = async (): Promise<WorkDoneProgressServerReporter | undefined> => {
    // A client may reject the token, and must then get no progress for it.
    const reporter = await connection.window.createWorkDoneProgress().catch(() => undefined);
    reporter?.begin("SSM", 0, undefined, true);
    reporter?.token.onCancellationRequested(() => workspace.stop());
    return reporter;
  };
  workspace.onStatus(({ task, fraction }) => {
    if (options.isExtension) return void connection.sendNotification(STATUS_NOTIFICATION, { task, fraction });
    if (!client.window?.workDoneProgress) return;
    if (task)
      return void (bar ??= openBar()).then((reporter) => reporter?.report(Math.round(100 * (fraction ?? 0)), task));
    void bar?.then((reporter) => reporter?.done());
    bar = undefined;
  });
  return {};
};
