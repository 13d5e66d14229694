// Pages are built from elements and text nodes only, so that no name or message is ever read as markup.

type Child = Node | string | false | undefined;
type Attributes = Readonly<Record<string, string | undefined>>;

/** `createElement("div.card", { role: "group" }, "text")`. */
export function createElement<Tag extends keyof HTMLElementTagNameMap>(
  selector: Tag | `${Tag}.${string}`,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const [tag, ...classes] = selector.split(".");
  const created = document.createElement(tag as Tag);
  if (classes.length > 0) created.className = classes.join(" ");
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) created.setAttribute(name, value);
  replaceChildren(created, ...children);
  return created;
}

export function createButton(
  classes: string,
  attributes: Attributes,
  action: (event: MouseEvent) => void,
  ...children: Child[]
): HTMLButtonElement {
  const created = createElement(`button.${classes}`, { type: "button", ...attributes }, ...children);
  created.addEventListener("click", action);
  return created;
}

/** Replaces the children. The keyboard stays on the control with the same `data-focus`. */
export function replaceChildren(parent: HTMLElement, ...children: Child[]): void {
  const active = document.activeElement;
  const focus = active instanceof HTMLElement && parent.contains(active) ? active.dataset.focus : undefined;
  parent.replaceChildren(...children.filter((child) => child !== false && child !== undefined));
  if (focus === undefined || !document.hasFocus()) return;
  const controls = [...parent.querySelectorAll<HTMLElement>("[data-focus]")];
  controls.find((control) => control.dataset.focus === focus)?.focus({ preventScroll: true });
}

/** Leaves an element that has this text as it is, and so its layout. */
export function setText(element: HTMLElement, text = ""): void {
  if (element.textContent !== text) element.textContent = text;
}

/** Like `replaceChildren`, but leaves in place what is already there, since moving an element ends a drag on it. */
export function reconcileChildren(parent: HTMLElement, children: readonly HTMLElement[]): void {
  for (const child of [...parent.children]) if (!children.includes(child as HTMLElement)) child.remove();
  children.forEach((child, k) => {
    if (parent.children[k] !== child) parent.insertBefore(child, parent.children[k] ?? null);
  });
}

export const isUndoKey = ({ key, ctrlKey, metaKey, shiftKey }: KeyboardEvent): boolean =>
  key === "z" && !shiftKey && (ctrlKey || metaKey);

/** A 16-pixel line drawing in the colour of the text. */
export function createIcon(path: string): SVGElement {
  const namespace = "http://www.w3.org/2000/svg";
  const figure = document.createElementNS(namespace, "svg");
  figure.setAttribute("class", "icon");
  figure.setAttribute("viewBox", "0 0 16 16");
  figure.setAttribute("aria-hidden", "true");
  figure.appendChild(document.createElementNS(namespace, "path")).setAttribute("d", path);
  return figure;
}

export const ICONS = {
  met: "M3 8.5l3.2 3.2L13 4.5",
  failed: "M4 4l8 8M12 4l-8 8",
  unknown: "M4 8h8",
  pin: "M5.5 2h5M6.5 2v4.5L4 10h8L9.5 6.5V2M8 10v4.5",
  warning: "M8 2l6.5 11.5h-13zM8 6.5v3.5M8 11.3v.9",
  save: "M8 2v8M5 7.2l3 3 3-3M3 11v2.5h10V11",
  fit: "M2.5 6V2.5H6M10 2.5h3.5V6M13.5 10v3.5H10M6 13.5H2.5V10",
} as const;
