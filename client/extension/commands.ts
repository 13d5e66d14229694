// The commands that run code actions and open examples.
import { commands, Disposable, ProgressLocation, Uri, window, workspace, type ExtensionContext } from "vscode";
import { CodeActionRequest, type CodeAction, type LanguageClient } from "vscode-languageclient/node";
import { ACTION_FAMILIES, getActionKind, type ActionFamily } from "../../protocol/actions";

/** A notification makes a link of [text](target), and a reason can quote the user's files. */
export const escapeNotification = (text: string): string => text.replaceAll("`", "").replaceAll("](", "] (");

function showReason(reason: string): void {
  void window.showInformationMessage(`SSM: ${escapeNotification(reason)}.`);
}

async function runAction(client: LanguageClient, family: ActionFamily): Promise<void> {
  const editor = window.activeTextEditor;
  if (editor?.document.languageId !== "ssm") return void window.showInformationMessage("Open a .ssm file first.");
  const { document, selection } = editor;
  const { version } = document;
  const { code2ProtocolConverter: converter } = client;
  const params = {
    textDocument: converter.asTextDocumentIdentifier(document),
    range: converter.asRange(selection),
    context: { diagnostics: [], only: [getActionKind(family)] },
  };
  // vscode.executeCodeActionProvider would drop the disabled action that carries the reason for a rejection.
  const actions = (await window.withProgress({ location: ProgressLocation.Window, title: "SSM: trying designs" }, () =>
    client.sendRequest(CodeActionRequest.type, params),
  )) as CodeAction[] | null;
  const showTextChanged = (): void => showReason("the text changed while the action ran, so nothing was written");
  if (document.version !== version) return showTextChanged();
  if (!actions?.length) return showReason("the action was stopped or timed out");
  if (actions[0].disabled) return showReason(actions[0].disabled.reason);
  const choices = actions.map((action) => ({ label: action.title, action }));
  const choice = choices.length === 1 ? choices[0] : await window.showQuickPick(choices);
  const command = choice?.action.command;
  if (command) return commands.executeCommand(command.command, ...(command.arguments ?? []));
  const edit = await client.protocol2CodeConverter.asWorkspaceEdit(choice?.action.edit);
  if (!edit) return;
  if (document.version !== version) return showTextChanged();
  await workspace.applyEdit(edit);
}

/** A palette command for each family of code actions. */
export function registerActionCommands(client: LanguageClient): Disposable {
  const families = Object.keys(ACTION_FAMILIES) as ActionFamily[];
  return Disposable.from(
    ...families.map((family) => commands.registerCommand(`ssm.${family}`, () => runAction(client, family))),
  );
}

/** Opens a copy of an example, so that the installed one stays as it is. */
async function openExample(context: ExtensionContext, exampleName?: string): Promise<void> {
  const directory = Uri.joinPath(context.extensionUri, "examples");
  const files = (await workspace.fs.readDirectory(directory))
    .map(([file]) => file)
    .filter((file) => file.endsWith(".ssm"));
  const getText = async (file: string): Promise<string> =>
    new TextDecoder().decode(await workspace.fs.readFile(Uri.joinPath(directory, file)));
  const examples = await Promise.all(
    files.map(async (label) => {
      const content = await getText(label);
      return { label, content, description: /^# *(.*)/.exec(content)?.[1] };
    }),
  );
  const chosen =
    examples.find(({ label }) => label === exampleName) ??
    (await window.showQuickPick(examples, { matchOnDescription: true }));
  if (chosen)
    await window.showTextDocument(await workspace.openTextDocument({ language: "ssm", content: chosen.content }));
}

export function registerExamples(context: ExtensionContext): Disposable {
  return commands.registerCommand("ssm.openExample", (file?: string) => openExample(context, file));
}
