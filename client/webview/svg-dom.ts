// Mirrors shapes in the DOM. Elements are reused, so a redraw changes only the attributes that differ.
import type { Shape } from "../../render/shapes";

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

/** Makes the children of `parent` show `shapes`. They show `previous` now. */
export function patchShapes(parent: Element, shapes: readonly Shape[], previous: readonly Shape[]): void {
  shapes.forEach(({ tag, attributes, content = [] }, index) => {
    const old = previous[index]?.tag === tag ? previous[index] : undefined;
    const existing = parent.children.item(index);
    const element = old && existing ? existing : document.createElementNS(SVG_NAMESPACE, tag);
    for (const name in { ...old?.attributes, ...attributes }) {
      const value = attributes[name];
      if (value === old?.attributes[name]) continue;
      if (value === undefined) element.removeAttribute(name);
      else element.setAttribute(name, String(value));
    }
    if (typeof content !== "string") patchShapes(element, content, typeof old?.content === "object" ? old.content : []);
    else if (content !== old?.content) element.textContent = content;
    if (!existing) parent.append(element);
    else if (element !== existing) existing.replaceWith(element);
  });
  while (parent.children.length > shapes.length) parent.lastElementChild?.remove();
}
