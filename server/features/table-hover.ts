// The part of a hover that previews the columns of a loaded table.
import { formatNumber } from "../core/base/format";
import type { TablePreview } from "../runtime/values";
import { escapeMarkdown, formatInlineCode, formatSpacedTable } from "./markdown";

function formatRange({ range, missingCount }: TablePreview["columns"][number]): string {
  const bounds =
    range && `${range.isMagnitude ? "magnitude " : ""}${formatNumber(range.min)} to ${formatNumber(range.max)}`;
  return escapeMarkdown([bounds, missingCount && `${missingCount} missing`].filter(Boolean).join(", "));
}

/** A Markdown table with a row for each column. */
export function formatColumnTable({ columns, omittedColumnCount }: TablePreview): string {
  const rows = columns.map((column) => [
    [formatInlineCode(column.accessor), column.unit && escapeMarkdown(column.unit.replace(/\s+/g, " "))]
      .filter(Boolean)
      .join(" "),
    column.firstValues.some(Boolean) ? formatInlineCode(column.firstValues.join(", ")) : "",
    formatRange(column),
  ]);
  const omitted = omittedColumnCount > 0 ? [[`${omittedColumnCount} more`, "", ""]] : [];
  return formatSpacedTable(["Column", "Starts with", "Range"], [...rows, ...omitted]);
}
