// The ranking of identified models, each with a button that writes it into the file.
import type { PanelView, RankingRow } from "../../protocol/panel";
import { createButton, createElement, createIcon, ICONS } from "./dom";
import { sendEdit } from "./host";
import { MethodTable, type Column } from "./method-table";

const createFitColumn = (
  heading: string,
  title: string,
  field: "estimationFit" | "validationFit",
): Column<RankingRow> => ({
  heading,
  title,
  getSortKey: (row) => row[field] ?? -Infinity,
  formatCell: ({ [field]: fit = NaN }) => (fit < -999 ? "< −999 %" : `${fit.toFixed(1).replace("-", "−")} %`),
});

const VALIDATION_COLUMN = createFitColumn(
  "Held back",
  "Simulation fit on the samples that the estimate has not seen",
  "validationFit",
);

function createRowControls({ method, warnings = [], lines = [] }: RankingRow, getSubject: () => string): HTMLElement {
  const insert = (event: MouseEvent): void => {
    event.stopPropagation();
    sendEdit({ type: "insert-model", subject: getSubject(), lines });
  };
  const warningText = warnings.join("\n");
  return createElement(
    "span.controls",
    {},
    warningText !== "" && createElement("span", { role: "img", title: warningText }, createIcon(ICONS.warning)),
    createButton("insert", { title: lines.join("\n"), "aria-label": `Insert ${method}` }, insert, "Insert"),
  );
}

export class RankingTable extends MethodTable<RankingRow> {
  private readonly summary = createElement("p.summary");
  private readonly warnings = createElement("ul.warnings");
  private subject = "";

  constructor() {
    const columns: Column<RankingRow>[] = [
      { heading: "Model", title: "Model structure", getSortKey: (row) => row.method, formatCell: (row) => row.method },
      {
        heading: "Order",
        title: "States of the model",
        getSortKey: (row) => row.order ?? 0,
        formatCell: (row) => String(row.order),
      },
      VALIDATION_COLUMN,
      createFitColumn("Estimation", "Simulation fit on the estimation data", "estimationFit"),
      {
        heading: "Source",
        title: "Writes the model into the file. Sorts by the count of warnings.",
        getSortKey: (row) => row.warnings?.length ?? 0,
        formatCell: (row) => createRowControls(row, () => this.subject),
      },
    ];
    super("Identified models", columns, { column: VALIDATION_COLUMN, direction: -1 }, () => "");
    this.element.classList.add("ranking");
    this.element.prepend(this.summary);
    this.element.append(this.warnings);
  }

  update({ ranking, subject = "" }: PanelView): void {
    this.subject = subject;
    this.summary.textContent = ranking?.summary ?? "";
    const { warnings = [] } = ranking?.rows.find(({ method }) => method === ranking.chosenMethod) ?? {};
    this.warnings.replaceChildren(
      ...warnings.map((warning) =>
        createElement("li", {}, createIcon(ICONS.warning), `${ranking?.chosenMethod}: ${warning}.`),
      ),
    );
    this.setRows(ranking?.rows, ranking?.chosenMethod);
  }
}
