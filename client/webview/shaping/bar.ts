// The row above a shaped figure: which blocks of the loop are dragged, and the menu that adds a section.
import type { LoopBlock, SectionType } from "../../../protocol/shaping";
import { createButton, createElement, replaceChildren } from "../dom";
import { positionElement } from "../readout";

const SECTIONS: readonly { section: SectionType; label: string; hint: string }[] = [
  { section: "lead", label: "Lead", hint: "more phase" },
  { section: "lag", label: "Lag", hint: "more gain below" },
  { section: "notch", label: "Notch", hint: "20 dB deep" },
  { section: "integrator", label: "Integrator", hint: "1/s" },
];

export interface BarActions {
  toggleBlock(block: LoopBlock): void;
  /** @param frequency In rad/s, if the menu was opened on the figure. */
  addSection(section: SectionType, frequency: number | undefined): void;
}

export class ShapingBar {
  private readonly blocks = createElement("div.blocks", { role: "group", "aria-label": "Blocks to shape" });
  private readonly menu = createElement("div.menu", {
    role: "menu",
    popover: "auto",
    "aria-label": "Add to the compensator",
  });
  private readonly addButton = createButton(
    "tool.add",
    { "aria-haspopup": "menu", title: "Add a lead, lag, notch or integrator" },
    () => {
      const { right, bottom } = this.addButton.getBoundingClientRect();
      this.openMenu(right, bottom + 2);
    },
    "Add ▾",
  );
  readonly element = createElement("div.shaping-bar", {}, this.blocks, this.addButton, this.menu);
  private renderedKey = "";

  constructor(private readonly actions: BarActions) {
    this.menu.addEventListener("keydown", (event) => {
      if (event.key === "Tab") return this.menu.hidePopover();
      const items = [...this.menu.querySelectorAll("button")];
      const index = items.indexOf(document.activeElement as HTMLButtonElement);
      const next = { ArrowDown: index + 1, ArrowUp: index - 1, Home: 0, End: -1 }[event.key];
      if (next === undefined) return;
      event.preventDefault();
      items.at(next % items.length)?.focus();
    });
    window.addEventListener("blur", () => this.menu.matches(":popover-open") && this.menu.hidePopover());
  }

  update(blocks: readonly LoopBlock[], shapedIds: readonly string[]): void {
    // Replacing a button between press and release would swallow the click.
    const key = JSON.stringify([blocks.map(({ id, label, problem }) => [id, label, problem]), shapedIds]);
    if (key === this.renderedKey) return;
    this.renderedKey = key;
    this.addButton.disabled = shapedIds.length === 0;
    const buttons = blocks.map((block) => {
      const { id, label, problem } = block;
      const isShaped = shapedIds.includes(id);
      const attributes = {
        "aria-pressed": String(isShaped),
        title: problem ?? (isShaped ? `Keep ${label} fixed` : `Shape ${label}`),
        "data-focus": id,
      };
      return createButton(
        problem ? "tool.block.fixed" : "tool.block",
        attributes,
        () => this.actions.toggleBlock(block),
        label,
      );
    });
    replaceChildren(this.blocks, ...buttons);
  }

  /** @param target The frequency at the pointer, in rad/s, with its text. */
  openMenu(x: number, y: number, target?: { frequency: number; label: string }): void {
    const { menu } = this;
    if (this.addButton.disabled) return;
    const items = SECTIONS.map(({ section, label, hint }) => {
      const select = (): void => {
        menu.hidePopover();
        this.actions.addSection(section, target?.frequency);
      };
      const detail = target && section !== "integrator" ? `at ${target.label}` : hint;
      return createButton("item", { role: "menuitem" }, select, label, createElement("span.muted", {}, detail));
    });
    replaceChildren(menu, ...items);
    // The popover gives the focus back to the element that had it.
    items[0].autofocus = true;
    menu.showPopover();
    const [{ clientWidth }, { clientHeight }] = [document.body, document.documentElement];
    positionElement(menu, {
      left: Math.max(0, Math.min(x - (target ? 0 : menu.offsetWidth), clientWidth - menu.offsetWidth)),
      top: Math.max(0, Math.min(y, clientHeight - menu.offsetHeight)),
    });
  }
}
