// A sortable table with a row per method, whose results arrive one by one.
import type { MethodRow } from "../../protocol/panel";
import { createButton, createElement, reconcileChildren, replaceChildren } from "./dom";
import { sendMessage } from "./host";

export interface Column<Row> {
  readonly heading: string;
  readonly title: string;
  getSortKey(row: Row): number | string;
  formatCell(row: Row): string | Node;
}

/** Results come first, then the methods still to run, then those that gave none. */
const getSortRank = (row: MethodRow): number => (row.failure !== undefined ? 2 : row.pending ? 1 : 0);

/** A click on a heading sorts by it, and one on a row selects its method. */
export class MethodTable<Row extends MethodRow> {
  private readonly head = createElement("tr");
  private readonly body = createElement("tbody");
  private readonly table = createElement("table", {}, createElement("thead", {}, this.head), this.body);
  private readonly failures = createElement("ul");
  private readonly failureCount = createElement("summary");
  private readonly folded = createElement("details", {}, this.failureCount, this.failures);
  readonly element = createElement(
    "section.method-table",
    { hidden: "" },
    createElement("div.scroller", {}, this.table),
    this.folded,
  );
  private content: { readonly rows?: readonly Row[]; readonly chosenMethod?: string } = {};
  /** Rows by their content, so that one arriving does not replace the one being clicked. */
  private rows = new Map<string, HTMLElement>();

  /** @param columns The first is the method's name. */
  constructor(
    label: string,
    private readonly columns: readonly Column<Row>[],
    private sorting: { readonly column: Column<Row>; readonly direction: number },
    private readonly getRowClass: (row: Row) => string,
  ) {
    this.table.ariaLabel = label;
    replaceChildren(this.head, ...this.columns.map((column) => this.createHeading(column)));
  }

  /** Without `rows` the table is hidden. */
  protected setRows(rows?: readonly Row[], chosenMethod?: string): void {
    this.content = { rows, chosenMethod };
    this.element.hidden = !rows;
    const { column, direction } = this.sorting;
    const compareByColumn = (a: Row, b: Row): number =>
      column.getSortKey(a) < column.getSortKey(b)
        ? -direction
        : column.getSortKey(a) > column.getSortKey(b)
          ? direction
          : 0;
    const sorted = (rows ?? []).toSorted(
      (a, b) => getSortRank(a) - getSortRank(b) || (getSortRank(a) ? 0 : compareByColumn(a, b)),
    );
    const failed = sorted.filter((row) => row.failure !== undefined);
    this.rows = new Map(
      sorted.slice(0, sorted.length - failed.length).map((row) => {
        const key = JSON.stringify(row);
        const drawn = this.rows.get(key) ?? this.createRow(row);
        drawn.classList.toggle("chosen", row.method === chosenMethod);
        drawn.querySelector("button")?.setAttribute("aria-pressed", String(row.method === chosenMethod));
        return [key, drawn];
      }),
    );
    reconcileChildren(this.body, [...this.rows.values()]);
    this.folded.hidden = failed.length === 0;
    this.failureCount.textContent = `${failed.length} ${failed.length === 1 ? "method gives" : "methods give"} no model`;
    replaceChildren(
      this.failures,
      ...failed.map(({ method, failure }) => createElement("li", {}, createElement("code", {}, method), ` ${failure}`)),
    );
  }

  private createHeading(column: Column<Row>): HTMLElement {
    const { direction } = this.sorting;
    const isSorted = column === this.sorting.column;
    const sort = (): void => {
      this.sorting = { column, direction: isSorted ? -direction : 1 };
      replaceChildren(this.head, ...this.columns.map((other) => this.createHeading(other)));
      this.setRows(this.content.rows, this.content.chosenMethod);
    };
    const order = isSorted ? (direction > 0 ? "ascending" : "descending") : undefined;
    const control = createButton("link", { title: column.title, "data-focus": column.heading }, sort, column.heading);
    return createElement("th", { scope: "col", "aria-sort": order }, control);
  }

  private createRow(row: Row): HTMLElement {
    if (row.pending) {
      const waiting = createElement("td", { colspan: String(this.columns.length - 1) }, "…");
      return createElement("tr.pending", {}, createElement("th", { scope: "row" }, row.method), waiting);
    }
    const name = createElement(
      "th",
      { scope: "row" },
      createElement("button.link", { type: "button", title: row.call }, row.method),
    );
    const cells = this.columns.slice(1).map((column) => createElement("td", {}, column.formatCell(row)));
    const drawn = createElement("tr", { class: this.getRowClass(row) }, name, ...cells);
    drawn.addEventListener("click", () => sendMessage({ type: "select", selection: { method: row.method } }));
    return drawn;
  }
}
