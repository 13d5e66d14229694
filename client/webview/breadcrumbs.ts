import type { PanelView } from "../../protocol/panel";
import { OPEN_BLOCK_EVENT } from "./diagram";
import { createButton, createElement, replaceChildren } from "./dom";
import { sendMessage } from "./host";

/** The way back from an opened block to the diagrams that contain it. */
export class Breadcrumbs {
  readonly element = createElement("nav.breadcrumbs", { "aria-label": "Enclosing diagrams" });
  /** The names of the diagrams, from the outermost to the one that is displayed or requested. */
  private path: readonly string[] = [];
  private subject?: string;

  constructor() {
    document.addEventListener(OPEN_BLOCK_EVENT, (event) =>
      this.select([...this.path, (event as CustomEvent<string>).detail]),
    );
  }

  update({ tab, subject }: PanelView): void {
    const displayed = tab === "diagram" ? subject : undefined;
    if (displayed === this.subject) return;
    this.subject = displayed;
    if (displayed !== this.path.at(-1)) this.path = displayed ? [displayed] : [];
    const links = this.path
      .slice(0, -1)
      .flatMap((name, index) => [
        createButton("link", { title: `Back to ${name}` }, () => this.select(this.path.slice(0, index + 1)), name),
        "›",
      ]);
    replaceChildren(this.element, ...(links.length > 0 ? [...links, createElement("span", {}, displayed)] : []));
  }

  private select(path: readonly string[]): void {
    this.path = path;
    sendMessage({ type: "select", selection: { tab: "diagram", subject: path.at(-1) } });
  }
}
