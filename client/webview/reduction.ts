// The reduction views: the proposal bar and the method comparison table.
import type { ComparisonRow, PanelView } from "../../protocol/panel";
import { formatAxisNumber, formatExponential } from "../../render/labels";
import { createButton, createElement } from "./dom";
import { sendEdit, sendMessage } from "./host";
import { MethodTable, type Column } from "./method-table";

/** The order to reduce to, what that costs, and the button that writes the call into the file. */
export class ProposalBar {
  private readonly subject = createElement("code");
  private readonly order = createElement("input", { type: "number", min: "1", step: "1", "aria-label": "Order" });
  private readonly highest = createElement("span.muted");
  private readonly summary = createElement("p.summary", { "aria-live": "polite" });
  private readonly insert = createButton("primary", {}, () => this.write(), "Insert");
  readonly element = createElement(
    "section.proposal",
    { hidden: "" },
    createElement(
      "label",
      {},
      createElement("span", {}, "Reduce ", this.subject, " to order"),
      this.order,
      this.highest,
    ),
    this.insert,
    this.summary,
  );
  private view?: PanelView;
  private typing = false;

  constructor() {
    this.order.addEventListener("input", () => {
      this.typing = true;
      if (this.order.validity.rangeOverflow) this.order.value = this.order.max;
      if (this.order.value !== "" && this.order.checkValidity()) this.choose(this.order.valueAsNumber);
      this.updateInsertButton();
    });
    this.order.addEventListener("blur", () => {
      this.typing = false;
      // A valid order stays, since its result is still to come.
      if (this.view && (this.order.value === "" || !this.order.checkValidity())) this.update(this.view);
    });
  }

  /** Asks for the nearest order that there is. */
  choose(order: number): void {
    const highest = this.view?.proposal?.highestOrder;
    if (highest)
      sendMessage({ type: "select", selection: { order: Math.min(highest, Math.max(1, Math.round(order))) } });
  }

  update(view: PanelView): void {
    this.view = view;
    const { proposal, subject } = view;
    this.element.hidden = !proposal;
    if (!proposal) return;
    this.subject.textContent = subject ?? "";
    this.order.max = String(proposal.highestOrder);
    if (!this.typing || this.order.validity.rangeOverflow) this.order.valueAsNumber = proposal.order;
    this.highest.textContent = `of ${proposal.highestOrder}`;
    this.summary.textContent = proposal.summary ?? "";
    this.updateInsertButton();
  }

  /** Insert is enabled only while its call has the order in the input box. */
  private updateInsertButton(): void {
    const proposal = this.view?.proposal;
    const call = proposal?.order === this.order.valueAsNumber ? proposal.call : undefined;
    this.insert.disabled = call === undefined;
    this.insert.title = call === undefined ? "" : `Write ${call} into the file`;
  }

  private write(): void {
    const [subject, call] = [this.view?.subject, this.view?.proposal?.call];
    if (subject && call) sendEdit({ type: "insert-reduction", subject, call });
  }
}

function createErrorColumn(
  heading: string,
  title: string,
  field: "hinfError" | "h2Error" | "dcError",
): Column<ComparisonRow> {
  const text = (error: number | null | undefined): string =>
    error === undefined ? "–" : error === null ? "∞" : formatExponential(error, 3);
  return {
    heading,
    title,
    getSortKey: (row) => row[field] ?? Infinity,
    formatCell: (row) => text(row[field]),
  };
}

const formatDuration = (seconds: number): string =>
  seconds < 1 ? `${Math.ceil(1000 * seconds)} ms` : `${formatAxisNumber(seconds, 2)} s`;

const COLUMNS: readonly Column<ComparisonRow>[] = [
  { heading: "Method", title: "Method", getSortKey: (row) => row.method, formatCell: (row) => row.method },
  {
    heading: "States",
    title: "States of the result",
    getSortKey: (row) => row.states ?? 0,
    formatCell: (row) => String(row.states),
  },
  {
    heading: "Stable",
    title: "Whether the result is stable",
    getSortKey: (row) => (row.stable ? 0 : 1),
    formatCell: (row) => (row.stable ? "yes" : "no"),
  },
  createErrorColumn("H∞", "Peak gain of the error", "hinfError"),
  createErrorColumn("H2", "H2 norm of the error", "h2Error"),
  createErrorColumn("DC", "Error in the DC gain", "dcError"),
  {
    heading: "Time",
    title: "Seconds taken",
    getSortKey: (row) => row.seconds ?? 0,
    formatCell: (row) => formatDuration(row.seconds ?? 0),
  },
];

export class Comparison extends MethodTable<ComparisonRow> {
  constructor() {
    super("Reduction methods", COLUMNS, { column: COLUMNS[3], direction: 1 }, (row) => (row.stable ? "" : "unstable"));
    this.element.classList.add("comparison");
  }

  update({ comparison, proposal }: PanelView): void {
    this.setRows(comparison, proposal?.method);
  }
}
