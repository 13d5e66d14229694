// What follows from a document's tree and names alone: outline, folding, selection, colours and formatting.
import {
  FoldingRangeKind,
  SemanticTokensBuilder,
  SymbolKind,
  type DocumentSymbol,
  type SelectionRange,
  type SemanticTokens,
  type SymbolInformation,
  type TextDocumentIdentifier,
} from "vscode-languageserver";
import { formatTree } from "../../../grammar/format/format";
import { getSemanticTokens, TOKEN_MODIFIERS, TOKEN_TYPES } from "../../features/semantic-tokens";
import { findEnclosingSpans, getFoldingRanges, getOutline, type OutlineItem } from "../../features/structure";
import { getStandardLibrary } from "../../host/standard-library";
import type { Document } from "../document";
import { selectKind, type Handler } from "../handler";

const SYMBOL_KINDS: Record<OutlineItem["kind"], SymbolKind> = {
  value: SymbolKind.Variable,
  function: SymbolKind.Function,
  param: SymbolKind.Constant,
  model: SymbolKind.Class,
  signal: SymbolKind.Field,
  equation: SymbolKind.Operator,
  require: SymbolKind.Boolean,
  plot: SymbolKind.Event,
};

function toSymbol(
  document: Document,
  item: OutlineItem,
  valueTypes: readonly SymbolKind[] | undefined,
): DocumentSymbol {
  return {
    name: item.name,
    detail: item.detail,
    kind: selectKind(SYMBOL_KINDS[item.kind], valueTypes, SymbolKind.Property),
    range: document.toRange(item),
    selectionRange: document.toRange(item.head),
    children: item.children?.map((child) => toSymbol(document, child, valueTypes)),
  };
}

function flattenSymbols(symbols: readonly DocumentSymbol[], uri: string, containerName?: string): SymbolInformation[] {
  return symbols.flatMap(({ name, kind, range, children = [] }) => [
    { name, kind, location: { uri, range }, containerName },
    ...flattenSymbols(children, uri, name),
  ]);
}

function encodeTokens(document: Document): SemanticTokens {
  const builder = new SemanticTokensBuilder();
  for (const { start, end, type, modifiers } of getSemanticTokens(document.program, getStandardLibrary())) {
    const { line, character } = document.text.positionAt(start);
    const bits = modifiers.reduce((sum, modifier) => sum | (1 << TOKEN_MODIFIERS.indexOf(modifier)), 0);
    builder.push(line, character, end - start, TOKEN_TYPES.indexOf(type), bits);
  }
  return builder.build();
}

export const registerStructure: Handler = ({ connection, workspace, client }) => {
  function getDocument<Params extends { textDocument: TextDocumentIdentifier }, Result>(
    answer: (document: Document, params: Params) => Result,
  ): (params: Params) => Result | null {
    return (params) => {
      const document = workspace.get(params.textDocument.uri);
      return document ? answer(document, params) : null;
    };
  }

  const { hierarchicalDocumentSymbolSupport, symbolKind } = client.textDocument?.documentSymbol ?? {};
  connection.onDocumentSymbol(
    getDocument((document) => {
      const symbols = getOutline(document.program.tree).map((item) => toSymbol(document, item, symbolKind?.valueSet));
      return hierarchicalDocumentSymbolSupport ? symbols : flattenSymbols(symbols, document.uri);
    }),
  );
  connection.onFoldingRanges(
    getDocument((document) =>
      getFoldingRanges(document.program.tree).map((fold) => {
        const { start, end } = document.toRange(fold);
        return {
          startLine: start.line,
          endLine: end.line,
          kind: fold.isComment ? FoldingRangeKind.Comment : undefined,
        };
      }),
    ),
  );
  connection.onSelectionRanges(
    getDocument((document, { positions }) =>
      positions.map((position) => {
        let selection: SelectionRange | undefined;
        for (const span of findEnclosingSpans(document.program.tree, document.offsetAt(position))) {
          selection = { range: document.toRange(span), parent: selection };
        }
        return selection ?? { range: { start: position, end: position } };
      }),
    ),
  );
  connection.languages.semanticTokens.on(getDocument(encodeTokens));
  connection.onDocumentFormatting(
    getDocument((document) => {
      const { tree } = document.program;
      const newText = formatTree(tree);
      return newText === tree.text ? [] : [{ range: document.toRange({ start: 0, end: tree.text.length }), newText }];
    }),
  );
  return {
    documentSymbolProvider: true,
    foldingRangeProvider: true,
    selectionRangeProvider: true,
    documentFormattingProvider: true,
    semanticTokensProvider: {
      legend: { tokenTypes: [...TOKEN_TYPES], tokenModifiers: [...TOKEN_MODIFIERS] },
      full: true,
    },
  };
};
