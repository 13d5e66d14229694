import type { FrequencyUnit, Tab } from "../../protocol/panel";
import { createButton, createElement, createIcon, ICONS, replaceChildren } from "./dom";
import { sendMessage } from "./host";

const TABS: readonly { tab: Tab; label: string; title: string }[] = [
  { tab: "plots", label: "Plots", title: "The file's plot statements" },
  { tab: "system", label: "System", title: "The system at the cursor" },
  { tab: "diagram", label: "Diagram", title: "The block diagram of the system at the cursor" },
  { tab: "reduce", label: "Reduce", title: "Choose an order for the system at the cursor" },
  { tab: "compare", label: "Compare", title: "Compare reduction methods on the system at the cursor" },
  { tab: "identify", label: "Identify", title: "Rank models of the measured data at the cursor" },
];

export interface ToolbarState {
  readonly tab?: Tab;
  readonly pinned: boolean;
  readonly frequencyUnit: FrequencyUnit;
}

export class Toolbar {
  private readonly tabs = createElement("div.tabs", { role: "tablist", "aria-label": "Views" });
  private readonly tools = createElement("div.tools");
  readonly element = createElement("nav.toolbar", {}, this.tabs, this.tools);
  private renderedKey = "";

  constructor(private readonly togglePin: () => void) {
    this.tabs.addEventListener("keydown", ({ key }) => {
      const step = key === "ArrowRight" ? 1 : key === "ArrowLeft" ? -1 : 0;
      const all = [...this.tabs.querySelectorAll("button")];
      if (step !== 0) all.at((all.indexOf(document.activeElement as HTMLButtonElement) + step) % all.length)?.focus();
    });
  }

  update(state: ToolbarState): void {
    // Replacing a button between press and release would swallow the click.
    if (JSON.stringify(state) === this.renderedKey) return;
    this.renderedKey = JSON.stringify(state);
    const { pinned, frequencyUnit } = state;
    // Only its command opens the Identify tab, as most files have no measured data.
    const tabs = TABS.filter(({ tab }) => tab !== "identify" || tab === state.tab).map(({ tab, label, title }) => {
      const selected = tab === state.tab;
      const attributes = {
        role: "tab",
        title,
        "aria-selected": String(selected),
        tabindex: selected ? "0" : "-1",
        "data-focus": tab,
      };
      return createButton("tab", attributes, () => sendMessage({ type: "select", selection: { tab } }), label);
    });
    const other = frequencyUnit === "Hz" ? "rad/s" : "Hz";
    const unit = { title: `Show frequencies in ${other}`, "data-focus": "unit" };
    const pin = {
      title: pinned ? "Remove the pinned curves" : "Pin these curves, to compare against",
      "aria-label": "Pin",
      "aria-pressed": String(pinned),
      "data-focus": "pin",
    };
    replaceChildren(this.tabs, ...tabs);
    replaceChildren(
      this.tools,
      createButton("tool.unit", unit, () => sendMessage({ type: "set-unit", frequencyUnit: other }), frequencyUnit),
      createButton("tool.pin", pin, this.togglePin, createIcon(ICONS.pin), createElement("span", {}, "Pin")),
    );
  }
}
