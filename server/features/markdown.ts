// Users' names and comments stay text in Markdown.

export function escapeMarkdown(text: string): string {
  return text.replace(/[\\`*_{}[\]()<>#+\-.!|~&$:@=]/g, "\\$&");
}

const getLongestBacktickRun = (text: string): number =>
  (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);

export function formatCodeBlock(text: string, language = "ssm"): string {
  const fence = "`".repeat(Math.max(getLongestBacktickRun(text) + 1, 3));
  return `${fence}${language}\n${text}\n${fence}`;
}

export function formatInlineCode(text: string): string {
  const ticks = "`".repeat(getLongestBacktickRun(text) + 1);
  const padding = ticks.length > 1 ? " " : "";
  return `${ticks}${padding}${text.replace(/\s+/g, " ")}${padding}${ticks}`;
}

/** The cells are Markdown already. */
export function formatTable(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replace(/(?<!\\)\|/g, "\\|")).join(" | ")} |`;
  return [line(head), line(head.map(() => ":--")), ...rows.map(line)].join("\n");
}

/** Leaves out what is empty. */
export const joinParagraphs = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join("\n\n");

const EM_SPACE = "\u2003";

/** A table for a hover, where VS Code leaves no gap between columns. */
export function formatSpacedTable(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const spaced = (cells: readonly string[]): string[] => cells.map((cell) => cell + EM_SPACE);
  return formatTable(spaced(head), rows.map(spaced));
}

/**
 * Keeps or removes the padding of `formatSpacedTable`. A Markdown renderer trims a cell's trailing white space unless an
 * invisible word joiner follows it, and a terminal editor would print that character's code.
 */
export function setTablePadding(markdown: string, isPadded: boolean): string {
  return markdown.replaceAll(`${EM_SPACE} |`, isPadded ? `${EM_SPACE}\u2060 |` : " |");
}

/** In order: a fenced block, an escape, inline code, a table's delimiter row, strong or emphasised text. */
const MARKUP =
  /^(`{3,})\w*\n([^]*?)\n\1$|\\([!-/:-@[-`{-~])|(`+)(.+?)(?<!`)\4(?!`)|\n\|(?: :-- \|)+$|(?<![\w*])(\*\*|[_*])(?=\S)((?:\\.|[^\\\n])+?)\6(?![\w*])/gm;

/** Removes the markup that SSM writes, for a client that does not render Markdown. */
export function toPlainText(markdown: string): string {
  return markdown.replace(MARKUP, (_match, ...groups: (string | undefined)[]) => {
    const [, block, escaped, , code, , emphasised = ""] = groups;
    return block ?? escaped ?? code?.trim().replaceAll("\\|", "|") ?? toPlainText(emphasised);
  });
}
