// The built language server, driven through the real protocol.
import { spawn } from "node:child_process";
import { resolve } from "node:path";
import { createProtocolConnection } from "vscode-languageserver/node";
import { LineIndex } from "../../grammar/positions";
import { SETTLED_NOTIFICATION } from "../../protocol/status";

const FORMATS = ["markdown", "plaintext"];
/** The capabilities of a full-featured editor, less versioned edits and requests from the server. */
export const CAPABILITIES = {
  textDocument: {
    hover: { contentFormat: FORMATS },
    completion: { completionItem: { documentationFormat: FORMATS }, completionItemKind: { valueSet: [] } },
    signatureHelp: {
      signatureInformation: { documentationFormat: FORMATS, parameterInformation: { labelOffsetSupport: true } },
    },
    documentSymbol: { hierarchicalDocumentSymbolSupport: true, symbolKind: { valueSet: [] } },
    codeAction: { codeActionLiteralSupport: { codeActionKind: { valueSet: ["quickfix", "refactor"] } } },
    publishDiagnostics: { relatedInformation: true },
  },
};

export class TestClient {
  /** The latest diagnostics, by URI. */
  diagnostics = new Map();
  /** Every notification so far, as [method, params]. */
  notifications = [];
  #documents = new Map();
  #waiters = new Set();

  /** `options` are initialization options; `root` is the URI of the workspace folder; `onRequest` answers the server's requests. */
  static async start({
    options = {},
    capabilities = CAPABILITIES,
    root = null,
    nodeArguments = [],
    onRequest = () => null,
  } = {}) {
    const client = new TestClient();
    client.process = spawn(process.execPath, [...nodeArguments, resolve("dist/cli.js"), "lsp", "--stdio"], {
      stdio: ["pipe", "pipe", "inherit"],
    });
    client.connection = createProtocolConnection(client.process.stdout, client.process.stdin);
    client.connection.onNotification((method, params) => client.#receive(method, params));
    client.connection.onRequest(onRequest);
    client.connection.listen();
    const initializationOptions = { isExtension: true, ...options };
    const params = { processId: process.pid, rootUri: root, capabilities, initializationOptions };
    client.capabilities = (await client.request("initialize", params)).capabilities;
    client.notify("initialized", {});
    return client;
  }

  #receive(method, params) {
    if (method === "textDocument/publishDiagnostics") this.diagnostics.set(params.uri, params.diagnostics);
    this.notifications.push([method, params]);
    for (const waiter of this.#waiters) waiter(method, params);
  }

  /** The next notification of that method to pass `test`. */
  next(method, test = () => true) {
    return new Promise((done) => {
      const waiter = (name, params) => {
        if (name !== method || !test(params)) return;
        this.#waiters.delete(waiter);
        done(params);
      };
      this.#waiters.add(waiter);
    });
  }

  request(method, params) {
    return this.connection.sendRequest(method, params);
  }

  notify(method, params) {
    this.connection.sendNotification(method, params);
  }

  /** Opens the document or replaces its text, without waiting. Gives the new version. */
  type(uri, text) {
    const version = (this.#documents.get(uri)?.version ?? 0) + 1;
    this.#documents.set(uri, { text, version });
    if (version === 1) this.notify("textDocument/didOpen", { textDocument: { uri, languageId: "ssm", version, text } });
    else this.notify("textDocument/didChange", { textDocument: { uri, version }, contentChanges: [{ text }] });
    return version;
  }

  /** Like `type`, but waits until the server has finished with the text. */
  async set(uri, text) {
    const version = this.type(uri, text);
    const { computed } = await this.next(
      SETTLED_NOTIFICATION,
      (params) => params.uri === uri && params.version === version,
    );
    return { diagnostics: this.diagnostics.get(uri), computed };
  }

  /** Request parameters for the place where `needle` first starts, moved on by `shift`. */
  at(uri, needle, shift = 0) {
    const { text } = this.#documents.get(uri);
    if (!text.includes(needle)) throw new Error(`"${needle}" is not in the document`);
    return { textDocument: { uri }, position: new LineIndex(text).positionAt(text.indexOf(needle) + shift) };
  }

  codeActions(uri, needle, context = {}) {
    const { textDocument, position } = this.at(uri, needle);
    const range = { start: position, end: position };
    return this.request("textDocument/codeAction", { textDocument, range, context: { diagnostics: [], ...context } });
  }

  /** The document's text after LSP text edits. */
  edited(uri, edits) {
    const { text } = this.#documents.get(uri);
    const lines = new LineIndex(text);
    const offset = ({ line, character }) => lines.startOf(line) + character;
    const backwards = edits.toSorted((a, b) => offset(a.range.start) - offset(b.range.start)).reverse();
    return backwards.reduce(
      (result, { range, newText }) => result.slice(0, offset(range.start)) + newText + result.slice(offset(range.end)),
      text,
    );
  }

  stop() {
    this.connection.dispose();
    this.process.kill();
  }
}
