// Support for request handlers: the server context, client capabilities and timeouts.
import {
  MarkupKind,
  TextDocumentEdit,
  type ClientCapabilities,
  type Connection,
  type MarkupContent,
  type ServerCapabilities,
  type TextEdit,
  type WorkspaceEdit,
} from "vscode-languageserver";
import type { InitializationOptions } from "../../protocol/settings";
import { toPlainText } from "../features/markdown";
import type { Workspace } from "./workspace";

export interface Server {
  readonly connection: Connection;
  readonly workspace: Workspace;
  readonly client: ClientCapabilities;
  readonly options: InitializationOptions;
}

/** Wires one feature to the protocol, and gives the capabilities that it adds. */
export type Handler = (server: Server) => ServerCapabilities;

export interface DocumentEdits {
  readonly uri: string;
  /** Of the text that `edits` apply to; null for a file that is not open. */
  readonly version: number | null;
  readonly edits: TextEdit[];
}

/** With versions where the client supports them, so that it rejects the edit once the text has changed. */
export function createWorkspaceEdit(client: ClientCapabilities, documents: readonly DocumentEdits[]): WorkspaceEdit {
  return client.workspace?.workspaceEdit?.documentChanges
    ? { documentChanges: documents.map(({ uri, version, edits }) => TextDocumentEdit.create({ uri, version }, edits)) }
    : { changes: Object.fromEntries(documents.map(({ uri, edits }) => [uri, edits])) };
}

/** @param formats Those that the client renders, the preferred one first. */
export function createMarkup(markdown: string, formats: readonly MarkupKind[] | undefined): MarkupContent {
  return formats?.[0] === MarkupKind.Markdown
    ? { kind: MarkupKind.Markdown, value: markdown }
    : { kind: MarkupKind.PlainText, value: toPlainText(markdown) };
}

/** A client that declares no `valueSet` knows the symbol and completion kinds of the protocol's first version. */
const LAST_INITIAL_KIND = 18;

export function selectKind<Kind extends number>(
  kind: Kind,
  valueSet: readonly Kind[] | undefined,
  defaultKind: Kind,
): Kind {
  return valueSet || kind <= LAST_INITIAL_KIND ? kind : defaultKind;
}

/** The value of `promise`, or `defaultValue` if it is not settled within `timeoutMs`. */
export function withTimeout<T>(timeoutMs: number, promise: Promise<T>, defaultValue: T): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(defaultValue), timeoutMs);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
