// The function reference, from the library's declarations.
import { formatCodeBlock, formatTable, joinParagraphs } from "../../server/features/markdown";
import { getStandardLibrary } from "../../server/host/standard-library";
import { formatOutputs, formatSignature } from "../../server/runtime/binding";
import type { Declaration, LibraryPart } from "../../server/runtime/declaration";

const formatCode = (text: string): string => `\`${text}\``;
const getPageName = (group: string): string => `${group.toLowerCase().replace(/[^a-z]+/g, "-")}.md`;

function createParameterRows({ parameters }: Declaration): string[][] {
  return Object.entries(parameters).flatMap(([name, { type, summary }]) => [
    [formatCode(name), type.choices ? "one of" : type.typeDescription, summary],
    ...Object.entries(type.choices ?? {}).map(([choice, meaning]) => ["", formatCode(`"${choice}"`), meaning]),
  ]);
}

function formatDeclaration(declaration: Declaration): string {
  const parameters = createParameterRows(declaration);
  const details = Object.entries(declaration.details ?? {}).map(([name, meaning]) => [formatCode(`.${name}`), meaning]);
  return joinParagraphs(
    formatCode(formatSignature(declaration)),
    declaration.summary,
    declaration.outputs && `Multiple outputs: ${formatCode(formatOutputs(declaration) ?? "")}`,
    parameters.length > 0 && formatTable(["Parameter", "Takes", "Meaning"], parameters),
    details.length > 0 && formatTable(["Detail", "Meaning"], details),
    formatCodeBlock(declaration.example.trim()),
  );
}

function createGroupPage(group: string, parts: readonly LibraryPart[]): { page: string; names: string[] } {
  const constants = parts.flatMap((part) => part.constants ?? []);
  const declarations = parts.flatMap((part) => part.functions ?? []);
  const functions = [...new Set(declarations.map(({ name }) => name))];
  const page = joinParagraphs(
    `# ${group}`,
    "[All functions](README.md)",
    ...constants.map(({ name, summary }) => joinParagraphs(`## ${name}`, summary)),
    ...functions.map((name) =>
      joinParagraphs(`## ${name}`, ...declarations.filter((entry) => entry.name === name).map(formatDeclaration)),
    ),
  );
  return { page, names: [...constants.map(({ name }) => name), ...functions] };
}

/** The text of each page of docs/reference, by file name. */
export function createReferencePages(): Map<string, string> {
  const { parts } = getStandardLibrary();
  const pages = new Map<string, string>();
  const rows = [...new Set(parts.map(({ group }) => group))].map((group) => {
    const { page, names } = createGroupPage(
      group,
      parts.filter((part) => part.group === group),
    );
    pages.set(getPageName(group), `${page}\n`);
    return [
      `[${group}](${getPageName(group)})`,
      names.map((name) => `[${formatCode(name)}](${getPageName(group)}#${name.toLowerCase()})`).join(" "),
    ];
  });
  const index = joinParagraphs(
    "# Function reference",
    "`npm run docs` writes these pages from the library's declarations, and the tests run every example. " +
      "In a signature, `[x]` may be left out, `x=` is given by name only, and `x…` is one or more arguments. " +
      "Every parameter can be given by name. An example's last line may be a bare expression; in a file, give it a name.",
    formatTable(["Group", "Names"], rows),
  );
  return pages.set("README.md", `${index}\n`);
}
