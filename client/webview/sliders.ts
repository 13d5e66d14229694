import type { Slider } from "../../protocol/panel";
import { formatAxisNumber } from "../../render/labels";
import { createElement, isUndoKey, reconcileChildren } from "./dom";
import { sendAction, sendEdit } from "./host";
import { createSliderScale, type SliderScale } from "./slider-scale";

class SliderView {
  private readonly input = createElement("input", { type: "range", min: "0", step: "1" });
  private readonly output = createElement("input.value", { type: "text", spellcheck: "false" });
  readonly element: HTMLElement;
  private slider?: Slider;
  private scale?: SliderScale;
  /** The value under the user's hand, which the text does not have yet. */
  private draggedValue?: number;
  /** A view computed before this edit completed must not move the thumb. */
  private lastEditId = 0;
  private keyIsDown = false;
  /** The text field holds the user's input, which a view must not replace. */
  private isTyping = false;

  constructor(private readonly name: string) {
    const { input, output } = this;
    output.setAttribute("aria-label", `Value of ${name}`);
    this.element = createElement(
      "label.slider",
      {},
      createElement("span.name", { title: name }, name),
      input,
      this.output,
    );
    input.addEventListener("input", () => this.slide());
    // A held arrow key fires "change" at every step, but should make one edit.
    input.addEventListener("keydown", () => (this.keyIsDown = true));
    input.addEventListener("keydown", (event) => isUndoKey(event) && sendAction({ type: "undo" }));
    input.addEventListener("change", () => this.keyIsDown || this.release());
    for (const end of ["keyup", "pointerup", "blur"]) input.addEventListener(end, () => this.release());
    output.addEventListener("focus", () => output.select());
    output.addEventListener("input", () => this.setTyping(true));
    output.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && !this.commitTypedValue()) output.reportValidity();
      if (event.key === "Escape") this.discardTypedValue();
      if (isUndoKey(event) && !this.isTyping) {
        event.preventDefault();
        sendAction({ type: "undo" });
      }
    });
    output.addEventListener("blur", () => this.commitTypedValue() || this.discardTypedValue());
  }

  /** Disabling ends a drag without an edit. */
  setEnabled(isEnabled: boolean): void {
    if (!isEnabled) this.draggedValue = undefined;
    this.input.disabled = this.output.disabled = !isEnabled;
  }

  update(slider: Slider, completedEditId: number): void {
    if (this.draggedValue !== undefined || completedEditId < this.lastEditId) return;
    this.slider = slider;
    this.scale = createSliderScale(slider);
    this.input.max = String(this.scale.steps);
    this.input.valueAsNumber = this.scale.toPosition(slider.value);
    this.input.title = `${formatAxisNumber(slider.min)} to ${formatAxisNumber(slider.max)}`;
    this.showValue(slider.value);
  }

  private showValue(value: number): void {
    if (!this.isTyping) this.output.value = formatAxisNumber(value, 8);
    this.input.setAttribute("aria-valuetext", String(value));
    this.input.style.setProperty("--filled", `${(100 * this.input.valueAsNumber) / Number(this.input.max)}%`);
  }

  private setTyping(isTyping: boolean): void {
    this.isTyping = isTyping;
    this.output.setCustomValidity("");
  }

  private discardTypedValue(): void {
    this.setTyping(false);
    if (this.slider) this.showValue(this.slider.value);
  }

  /** Writes the typed value into the text. Returns false, with a validation message, if it is not valid. */
  private commitTypedValue(): boolean {
    if (!this.isTyping || !this.slider || !this.scale) return true;
    const { min, max, isInteger } = this.slider;
    const text = this.output.value.trim().replaceAll("−", "-");
    const value = /^[-+.\de]+$/i.test(text) ? Number(text) : NaN;
    if (!(value >= min && value <= max) || (isInteger && !Number.isInteger(value))) {
      const range = `from ${formatAxisNumber(min, 8)} to ${formatAxisNumber(max, 8)}`;
      this.output.setCustomValidity(`${this.name} must be ${isInteger ? "an integer" : "a number"} ${range}.`);
      return false;
    }
    this.setTyping(false);
    this.update({ ...this.slider, value }, this.lastEditId);
    this.lastEditId = sendEdit({ type: "set-parameter", name: this.name, value });
    return true;
  }

  private slide(): void {
    if (!this.scale) return;
    this.draggedValue = this.scale.toValue(this.input.valueAsNumber);
    this.showValue(this.draggedValue);
    sendAction({ type: "slide", name: this.name, value: this.draggedValue });
  }

  private release(): void {
    this.keyIsDown = false;
    if (this.draggedValue === undefined) return;
    this.lastEditId = sendEdit({ type: "set-parameter", name: this.name, value: this.draggedValue });
    this.draggedValue = undefined;
  }
}

export class Sliders {
  readonly element = createElement("section.sliders", { "aria-label": "Parameters" });
  private views = new Map<string, SliderView>();

  setEnabled(isEnabled: boolean): void {
    this.element.classList.toggle("outdated", !isEnabled);
    for (const view of this.views.values()) view.setEnabled(isEnabled);
  }

  update(sliders: readonly Slider[], completedEditId: number): void {
    this.views = new Map(sliders.map(({ name }) => [name, this.views.get(name) ?? new SliderView(name)]));
    for (const slider of sliders) this.views.get(slider.name)?.update(slider, completedEditId);
    reconcileChildren(
      this.element,
      [...this.views.values()].map((view) => view.element),
    );
  }
}
