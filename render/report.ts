// A report as one page, with no script and nothing to fetch.
import type { Card, FrequencyUnit, RequirementRow } from "../protocol/panel";
import type { Report, ReportSection, ReportSettings, ValueRow } from "../protocol/report";
import { renderDiagramSvg } from "./diagram/drawing";
import { renderEquationHtml } from "./equation";
import { formatRequirementCounts, VERDICT_LABELS } from "./labels";
import { renderInlineProse, renderProse } from "./prose";
import { escapeXml } from "./shapes";
import { renderFigureSvg } from "./svg";
import { withFrequencyUnit } from "./transforms";

const FIGURE_WIDTH = 860;
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; font-src data:";
const SIGNS = { met: "✓", failed: "✗", unknown: "–" } as const;

const renderTable = (className: string, rows: readonly string[]): string =>
  `<table class="${className}">\n${rows.join("\n")}\n</table>`;

const renderCommentCell = (comment = ""): string => `<td class="note">${renderInlineProse(comment)}</td>`;

const renderEquation = (tex: string): string => `<div class="equation">${renderEquationHtml(tex)}</div>`;

function renderRequirementRow({
  verdict,
  source,
  measured = "",
  comment,
}: RequirementRow & { comment?: string }): string {
  const cells = `<td><code>${escapeXml(source)}</code></td><td>${escapeXml(measured)}</td>${renderCommentCell(comment)}`;
  return `<tr class="${verdict}"><th scope="row">${SIGNS[verdict]} ${VERDICT_LABELS[verdict]}</th>${cells}</tr>`;
}

function renderValueRow({ name, value, role = "", comment }: ValueRow): string {
  const cells = `<td>${escapeXml(value)}</td><td class="note">${escapeXml(role)}</td>${renderCommentCell(comment)}`;
  return `<tr><th scope="row"><code>${escapeXml(name)}</code></th>${cells}</tr>`;
}

function renderCard(card: Card, unit: FrequencyUnit): string {
  const { title, figure, diagram, equation, text = figure?.note, error } = card;
  const svg = diagram
    ? renderDiagramSvg(diagram)
    : figure && renderFigureSvg(withFrequencyUnit(figure, unit), { width: FIGURE_WIDTH });
  const parts = [
    `<figcaption>${escapeXml(title)}</figcaption>`,
    equation && renderEquation(equation),
    svg && `<div role="img" aria-label="${escapeXml(figure?.title ?? `Block diagram: ${title}`)}">${svg}</div>`,
    text && `<p class="note">${escapeXml(text)}</p>`,
    error && `<p class="error">${escapeXml(error)}</p>`,
  ];
  return `<figure>${parts.filter(Boolean).join("\n")}</figure>`;
}

function renderSection(section: ReportSection, unit: FrequencyUnit): string {
  switch (section.type) {
    case "prose":
      return `<div class="prose">${renderProse(section.markdown)}</div>`;
    case "values":
      return renderTable("values", section.rows.map(renderValueRow));
    case "requirements":
      return renderTable("requirements", section.rows.map(renderRequirementRow));
    case "equation": {
      const comment = section.comment ? `<span class="note">${renderInlineProse(section.comment)}</span>` : "";
      return `<div class="definition">${renderEquation(section.equation)}${comment}</div>`;
    }
    case "code":
      return `<pre><code>${escapeXml(section.code)}</code></pre>`;
    case "card":
      return renderCard(section.card, unit);
  }
}

/** What a reader must know before the rest: the file's errors, and how many requirements are met. */
function renderSummary({ problems, sections }: Report): string {
  const requirements = sections.flatMap((section) => (section.type === "requirements" ? section.rows : []));
  const verdicts = requirements.map(({ verdict }) => verdict);
  const verdict = (["failed", "unknown", "met"] as const).find((candidate) => verdicts.includes(candidate));
  const rows = problems.map(
    ({ line, message }) =>
      `<tr class="failed"><th scope="row">Error, line ${line + 1}</th><td>${escapeXml(message)}</td></tr>`,
  );
  return [
    verdict &&
      `<p class="verdict ${verdict}">${SIGNS[verdict]} Requirements: ${formatRequirementCounts(requirements)}</p>`,
    rows.length > 0 && renderTable("problems", rows),
  ]
    .filter(Boolean)
    .join("\n");
}

/** @param styles The built report.css. */
export function renderReportPage(report: Report, { title, frequencyUnit }: ReportSettings, styles: string): string {
  const sourceLines = report.source.trimEnd().split(/\r\n?|\n/);
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeXml(title)}</title>
<style>${styles}</style>
</head>
<body>
<h1>${escapeXml(title)}</h1>
${renderSummary(report)}
${report.sections.map((section) => renderSection(section, frequencyUnit)).join("\n")}
<details><summary>Source</summary><pre>${sourceLines.map((line) => `<code>${escapeXml(line)}</code>`).join("\n")}</pre></details>
</body>
</html>
`;
}
