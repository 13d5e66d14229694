import { commands, EventEmitter, workspace, type ExtensionContext } from "vscode";
import { LanguageClient, TransportKind } from "vscode-languageclient/node";
import type { InitializationOptions } from "../../protocol/settings";
import { registerActionCommands, registerExamples } from "./commands";
import { discardStaleCompletions } from "./completion";
import { registerExport } from "./export";
import { registerMatlabImport } from "./matlab-import";
import { reportTheme, showStatus } from "./notifications";
import { registerPanel, type PanelApi } from "./panel/commands";

let client: LanguageClient | undefined;

function createClient(context: ExtensionContext): LanguageClient {
  const initializationOptions = (): InitializationOptions => ({
    trusted: workspace.isTrusted,
    isExtension: true,
    settings: JSON.parse(JSON.stringify(workspace.getConfiguration("ssm"))),
  });
  return new LanguageClient(
    "ssm",
    "SSM",
    { module: context.asAbsolutePath("dist/server.js"), transport: TransportKind.ipc },
    {
      documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "ssm" })),
      synchronize: { configurationSection: "ssm" },
      initializationOptions,
      markdown: { supportHtml: true },
      middleware: { provideCompletionItem: discardStaleCompletions },
    },
  );
}

export async function activate(context: ExtensionContext): Promise<PanelApi> {
  const started = (client = createClient(context));
  const stopEmitter = new EventEmitter<void>();
  context.subscriptions.push(
    commands.registerCommand("ssm.restartServer", () => started.restart()),
    // The server learns what it may read only when it starts.
    workspace.onDidGrantWorkspaceTrust(() => started.restart()),
    stopEmitter,
    showStatus(started, () => stopEmitter.fire()),
    reportTheme(started),
    registerActionCommands(started),
    registerExamples(context),
    registerExport(started),
    registerMatlabImport(),
  );
  const panel = registerPanel(context, started, stopEmitter.event);
  await started.start();
  return panel;
}

export function deactivate(): Promise<void> | undefined {
  return client?.stop();
}
