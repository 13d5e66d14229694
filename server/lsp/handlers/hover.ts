import { THEME_NOTIFICATION, type Settings } from "../../../protocol/settings";
import { getLibraryHover } from "../../features/library-docs";
import { setTablePadding } from "../../features/markdown";
import { createPendingHover, type Hover } from "../../features/value-hover";
import { getStandardLibrary } from "../../host/standard-library";
import { createMarkup, withTimeout, type Handler } from "../handler";

/** When the worker has no value after this long, a hover shows what is known rather than nothing. */
const HOVER_TIMEOUT_MS = 4000;

const HOVER_FIGURE_SIZE = { width: 230, chartHeight: 76, transparent: true };
/** VS Code cuts a longer hover short. */
const MAX_MARKDOWN_LENGTH = 90_000;

async function withFigure({ markdown, figure: picture }: Hover, settings: Settings, dark: boolean): Promise<string> {
  if (!picture) return markdown;
  const { figure, beside } = picture;
  const { renderFigureSvg, withFrequencyUnit } = await import("../../../render/static");
  const svg = renderFigureSvg(withFrequencyUnit(figure, settings.frequencyUnit), {
    ...HOVER_FIGURE_SIZE,
    theme: dark ? "dark" : "light",
  });
  // Beside the text, because a hover is too low to show both one above the other.
  const source = `data:image/svg+xml;base64,${Buffer.from(svg).toString("base64")}`;
  const row = `<table><tr><td>\n\n${beside}\n\n</td><td><img alt="${figure.kind} plot" src="${source}"></td></tr></table>`;
  const fullMarkdown = beside ? markdown.replace(beside, () => row) : `${markdown}\n\n${row}`;
  return fullMarkdown.length <= MAX_MARKDOWN_LENGTH ? fullMarkdown : markdown;
}

export const registerHover: Handler = ({ connection, workspace, client, options }) => {
  // Known only from a client that can show figures; in a terminal editor they would appear as base64 text.
  let theme: { dark: boolean } | undefined;
  connection.onNotification(THEME_NOTIFICATION, (newTheme: { dark: boolean }) => void (theme = newTheme));

  connection.onHover(async ({ textDocument, position }, token) => {
    const document = workspace.get(textDocument.uri);
    if (!document) return null;
    const offset = document.offsetAt(position);
    const { version } = document.text;
    const getPendingHover = (): Hover | undefined =>
      createPendingHover(document.program, offset, (statementNode) => document.resultAt(statementNode));
    const computed = async (): Promise<Hover | undefined> => {
      let hasValue = false;
      const answer = workspace.sendRequest(document, "hover", offset, { token, onPartial: () => (hasValue = true) });
      const early = await withTimeout(HOVER_TIMEOUT_MS, answer, undefined);
      return early ?? (hasValue ? await answer : undefined) ?? getPendingHover();
    };
    const result = getPendingHover()
      ? await computed()
      : getLibraryHover(document.program, getStandardLibrary(), offset);
    if (!result || document.text.version !== version) return null;
    const formats = client.textDocument?.hover?.contentFormat;
    const markdown = theme ? await withFigure(result, workspace.settings, theme.dark) : result.markdown;
    const contents = createMarkup(setTablePadding(markdown, options.isExtension === true), formats);
    return { contents, range: document.toRange(result) };
  });
  return { hoverProvider: true };
};
