// Completion and signature help. Neither asks the worker, so both answer while it computes.
import { CompletionItemKind, type CompletionItem, type MarkupContent, type MarkupKind } from "vscode-languageserver";
import { getCompletion } from "../../features/completion/complete";
import type { Suggestion } from "../../features/completion/suggestions";
import { getSignatureHelp, type Docs } from "../../features/signature-help";
import { getStandardLibrary } from "../../host/standard-library";
import { createMarkup, selectKind, type Handler } from "../handler";
import { ProjectView } from "../project-view";

const ITEM_KINDS: Record<Suggestion["kind"], CompletionItemKind> = {
  value: CompletionItemKind.Variable,
  constant: CompletionItemKind.Constant,
  function: CompletionItemKind.Function,
  model: CompletionItemKind.Class,
  signal: CompletionItemKind.Field,
  detail: CompletionItemKind.Property,
  option: CompletionItemKind.Property,
  choice: CompletionItemKind.EnumMember,
  keyword: CompletionItemKind.Keyword,
  file: CompletionItemKind.File,
  directory: CompletionItemKind.Folder,
};

const SUGGEST_AGAIN = { title: "Suggest", command: "editor.action.triggerSuggest" };

function toDocumentation(
  docs: Docs | undefined,
  formats: readonly MarkupKind[] | undefined,
): MarkupContent | string | undefined {
  if (!docs || "plain" in docs) return docs?.plain;
  const markup = createMarkup(docs.markdown, formats);
  return formats ? markup : markup.value;
}

export const registerCompletion: Handler = ({ connection, workspace, client, options }) => {
  const { completionItem, completionItemKind } = client.textDocument?.completion ?? {};
  const { documentationFormat, parameterInformation } = client.textDocument?.signatureHelp?.signatureInformation ?? {};
  /** The last list, whose documentation is sent an item at a time. */
  let offered: readonly Suggestion[] = [];

  connection.onCompletion(({ textDocument, position, context }): CompletionItem[] => {
    const document = workspace.get(textDocument.uri);
    if (!document) return [];
    const project = new ProjectView(workspace, document);
    const factsOf = document.getFacts.bind(document);
    const result = getCompletion(
      { project, library: getStandardLibrary(), file: project.current, factsOf },
      document.offsetAt(position),
    );
    if (context?.triggerCharacter && !result.isTriggered) return [];
    offered = result.suggestions;
    const range = document.toRange(result);
    return offered.map(({ label, kind, text = label, detail, continues }, index) => ({
      label,
      kind: selectKind(ITEM_KINDS[kind], completionItemKind?.valueSet, CompletionItemKind.Value),
      detail,
      sortText: String(index).padStart(6, "0"),
      textEdit: { range, newText: text },
      // The command is VS Code's, and only our own client shows the status.
      command: continues && options.isExtension ? SUGGEST_AGAIN : undefined,
    }));
  });
  connection.onCompletionResolve((item) => ({
    ...item,
    documentation: toDocumentation(
      offered.find(({ label }) => label === item.label)?.docs,
      completionItem?.documentationFormat,
    ),
  }));

  connection.onSignatureHelp(({ textDocument, position }) => {
    const document = workspace.get(textDocument.uri);
    const help = document && getSignatureHelp(document.program, getStandardLibrary(), document.offsetAt(position));
    if (!help) return null;
    const signatures = help.signatures.map(({ label, docs, parameters, activeParameter }) => ({
      label,
      documentation: toDocumentation(docs, documentationFormat),
      parameters: parameters.map((parameter) => ({
        label: parameterInformation?.labelOffsetSupport ? parameter.label : label.slice(...parameter.label),
        documentation: toDocumentation(parameter.docs, documentationFormat),
      })),
      // A missing index would mean the first parameter.
      activeParameter: activeParameter ?? parameters.length,
    }));
    return { signatures, activeSignature: help.active, activeParameter: signatures[help.active].activeParameter };
  });

  return {
    completionProvider: { triggerCharacters: [".", '"', "'", "/"], resolveProvider: true },
    signatureHelpProvider: { triggerCharacters: ["(", ","], retriggerCharacters: ["=", ")"] },
  };
};
