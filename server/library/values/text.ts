// Text from numbers, for titles and legends.
import { formatRow, formatValues } from "../../core/base/printf";
import { define, optional, required, rest, type Declaration } from "../../runtime/declaration";
import { denseMatrix, either, positiveInteger, realMatrix, refine, text } from "../parameters";

const format = required(
  text,
  "Text with conversions such as `%d`, `%.2f`, `%g`, `%e` and `%s`. `%%` is a percent sign, and `\\n` a line break.",
);

export const textFunctions: readonly Declaration[] = [
  define({
    name: "sprintf",
    summary: "Text from a format and values, as in MATLAB. The format repeats until no value is left.",
    parameters: { format, values: rest(either(text, realMatrix), "Strings and numbers. A matrix gives its entries.") },
    example: 'sprintf("K = %.2f, order %d", pi, 3)',
    run: ({ format, values }) =>
      formatValues(
        format,
        values.flatMap<string | number>((value) => (typeof value === "string" ? value : [...value.data])),
      ),
  }),
  define({
    name: "sprintf",
    summary: "The text of a format without values.",
    parameters: { format },
    example: 'sprintf("100 %%")',
    run: ({ format }) => formatValues(format, []),
  }),
  define({
    name: "num2str",
    summary: 'Numbers as text, with a line for each row. Brackets join texts: `["K = ", num2str(K)]`.',
    parameters: {
      x: required(either(denseMatrix, text), "The numbers. A string stays as it is."),
      precision: optional(
        either(
          refine(positiveInteger, "an integer from 1 to 17", (digits) => digits <= 17),
          text,
        ),
        "The number of significant digits, or a format as for `sprintf`. The default keeps four decimals.",
      ),
    },
    example: "num2str(pi, 3)",
    run: ({ x, precision }) => {
      if (typeof x === "string") return x;
      const formatEntries = (entries: number[]): string =>
        typeof precision === "string" ? formatValues(precision, entries).trim() : formatRow(entries, precision);
      if (x.kind === "matrix") return x.toRows().map(formatEntries).join("\n");
      const formatEntry = (re: number, im: number): string =>
        `${formatEntries([re])}${im < 0 ? "-" : "+"}${formatEntries([Math.abs(im)])}i`;
      const rows = x.re.toRows().map((row, i) => row.map((re, j) => formatEntry(re, x.im.get(i, j))));
      return rows.map((row) => row.join("  ")).join("\n");
    },
  }),
];
