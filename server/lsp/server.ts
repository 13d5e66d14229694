// LSP 3.17 accepts requests only between `initialize` and `shutdown`; vscode-languageserver does not enforce that.
import {
  DidChangeConfigurationNotification,
  DidChangeWorkspaceFoldersNotification,
  ErrorCodes,
  Message,
  ResponseError,
  TextDocumentSyncKind,
  type Connection,
  type MessageStrategy,
  type ServerCapabilities,
} from "vscode-languageserver";
import { URI } from "vscode-uri";
import { version } from "../../package.json";
import type { InitializationOptions } from "../../protocol/settings";
import type { DiskOptions } from "../host/disk";
import type { Handler } from "./handler";
import { registerAnnotations } from "./handlers/annotations";
import { registerCodeActions } from "./handlers/code-actions";
import { registerCompletion } from "./handlers/completion";
import { registerDiagnostics, registerStatus } from "./handlers/diagnostics";
import { registerExport } from "./handlers/export";
import { registerHover } from "./handlers/hover";
import { registerNavigation } from "./handlers/navigation";
import { registerPanel } from "./handlers/panel";
import { registerStructure } from "./handlers/structure";
import { registerTuning } from "./handlers/tuning";
import { readSettings, Workspace } from "./workspace";

/** A message strategy cannot reply, so a request to reject is routed to the handler of this method. */
const REJECTED_REQUEST = "ssm/rejectedRequest";

export class Lifecycle implements MessageStrategy {
  private state: "uninitialized" | "running" | "shutDown" = "uninitialized";

  listen(connection: Connection): void {
    connection.onRequest(REJECTED_REQUEST, ({ method }: { method: string }) => {
      if (this.state === "uninitialized")
        return new ResponseError(ErrorCodes.ServerNotInitialized, `${method} was sent before initialize`);
      const earlierRequest = this.state === "running" ? "initialize" : "shutdown";
      return new ResponseError(ErrorCodes.InvalidRequest, `${method} was sent after ${earlierRequest}`);
    });
    connection.listen();
  }

  handleMessage(...[message, next]: Parameters<MessageStrategy["handleMessage"]>): ReturnType<typeof next> {
    if (Message.isNotification(message) && this.state !== "running" && message.method !== "exit") return;
    if (!Message.isRequest(message)) return next(message);
    const { method } = message;
    if (this.state !== (method === "initialize" ? "uninitialized" : "running")) {
      const rejected = { ...message, method: REJECTED_REQUEST, params: { method } };
      return next(rejected);
    }
    this.state = method === "shutdown" ? "shutDown" : "running";
    return next(message);
  }
}

const HANDLERS: readonly Handler[] = [
  registerDiagnostics,
  registerStatus,
  registerHover,
  registerCodeActions,
  registerCompletion,
  registerNavigation,
  registerStructure,
  registerAnnotations,
  registerPanel,
  registerExport,
  registerTuning,
];

function toFilePaths(directories: readonly { uri: string }[]): string[] {
  return directories.map(({ uri }) => URI.parse(uri)).flatMap((uri) => (uri.scheme === "file" ? uri.fsPath : []));
}

export function startServer(connection: Connection): void {
  const workspace = new Workspace(connection);
  const logRejection = (error: Error): void =>
    connection.console.warn(`The client rejected a request: ${error.message}`);
  const applySettings = (section: unknown): void => {
    const settings = readSettings(section);
    if (JSON.stringify(settings) !== JSON.stringify(workspace.settings)) workspace.configure({ settings });
  };

  connection.onInitialize(({ capabilities: client, initializationOptions, workspaceFolders, rootUri }) => {
    const options: InitializationOptions = initializationOptions ?? {};
    const getDiskOptions = (): DiskOptions => ({
      baseDirectory: workspace.directories[0],
      confinedTo: options.trusted === false ? workspace.directories : undefined,
    });
    workspace.directories = toFilePaths(workspaceFolders ?? (rootUri ? [{ uri: rootUri }] : []));
    workspace.configure({ disk: getDiskOptions(), settings: readSettings(options.settings) });

    const pullSettings = (): void => {
      if (!client.workspace?.configuration) return;
      connection.workspace
        .getConfiguration("ssm")
        .then((section) => applySettings(section ?? options.settings), logRejection);
    };
    connection.onInitialized(() => {
      pullSettings();
      // The extension pushes its settings without a registration.
      if (client.workspace?.didChangeConfiguration?.dynamicRegistration && !options.isExtension)
        connection.client.register(DidChangeConfigurationNotification.type, { section: "ssm" }).catch(logRejection);
    });
    // Some clients send the settings with the notification; others only say that they changed.
    connection.onNotification(DidChangeConfigurationNotification.type, ({ settings }) =>
      settings?.ssm ? applySettings(settings.ssm) : pullSettings(),
    );
    connection.onNotification(DidChangeWorkspaceFoldersNotification.type, ({ event }) => {
      const removed = toFilePaths(event.removed);
      workspace.directories = [
        ...workspace.directories.filter((path) => !removed.includes(path)),
        ...toFilePaths(event.added),
      ];
      const disk = getDiskOptions();
      if (JSON.stringify(disk) !== JSON.stringify(workspace.disk)) workspace.configure({ disk });
    });

    const capabilities: ServerCapabilities = {
      textDocumentSync: TextDocumentSyncKind.Incremental,
      workspace: { workspaceFolders: { supported: true, changeNotifications: true } },
    };
    const added = HANDLERS.map((handler) => handler({ connection, workspace, client, options }));
    return { capabilities: Object.assign(capabilities, ...added), serverInfo: { name: "ssm", version } };
  });
  connection.onShutdown(() => workspace.stop());
}
