import type { RequirementRow } from "../../protocol/panel";
import { formatRequirementCounts, VERDICT_LABELS } from "../../render/labels";
import { createButton, createElement, createIcon, ICONS, replaceChildren, setText } from "./dom";
import { getPageState, sendAction, updatePageState } from "./host";

function createRequirementRow({ line, source, verdict }: RequirementRow, index: number): HTMLElement {
  const control = createButton(
    `requirement.${verdict}`,
    { "data-focus": String(index) },
    () => sendAction({ type: "reveal", line }),
    createElement("span.verdict", { role: "img", "aria-label": VERDICT_LABELS[verdict] }, createIcon(ICONS[verdict])),
    createElement("code", {}, source),
    createElement("span.measured"),
  );
  return createElement("li", {}, control);
}

export class Requirements {
  private readonly count = createElement("span.count");
  private readonly list = createElement("ul");
  private readonly tuneButton = createButton(
    "tune",
    { title: "Find values of the tunables that meet the requirements" },
    (event) => {
      // A click in the summary would also fold the list.
      event.preventDefault();
      sendAction({ type: "tune" });
    },
    "Tune",
  );
  readonly element = createElement(
    "details.requirements",
    {},
    createElement("summary", {}, "Requirements", this.tuneButton, this.count),
    this.list,
  );

  private renderedKey = "";

  constructor() {
    this.element.open = !getPageState().requirementsFolded;
    this.element.addEventListener("toggle", () => updatePageState({ requirementsFolded: !this.element.open }));
    this.update([]);
  }

  update(rows: readonly RequirementRow[], canTune = false): void {
    this.tuneButton.hidden = !canTune;
    this.element.hidden = rows.length === 0;
    setText(this.count, formatRequirementCounts(rows));
    this.count.classList.toggle(
      "failed",
      rows.some(({ verdict }) => verdict === "failed"),
    );
    // A drag changes only the measured values, and rebuilding the rows would cost a part of each frame.
    const key = JSON.stringify(rows.map(({ line, source, verdict }) => [line, source, verdict]));
    if (key !== this.renderedKey) replaceChildren(this.list, ...rows.map(createRequirementRow));
    this.renderedKey = key;
    this.list.querySelectorAll("button").forEach((button, index) => {
      const { line, source, measured = "" } = rows[index];
      button.title = [source, measured, `Go to line ${line + 1}`].filter(Boolean).join("\n");
      setText(button.lastElementChild as HTMLElement, measured);
    });
  }
}
