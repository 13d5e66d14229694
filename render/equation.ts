import katex, { type KatexOptions } from "katex";

/** Untrusted: no links, no HTML, and a cap on macro expansion. */
const OPTIONS: KatexOptions = { displayMode: true, fleqn: true, throwOnError: false, strict: "ignore", trust: false };

/** Builds elements, not markup, since the panel's content security policy refuses style attributes. */
export const renderEquation = (element: HTMLElement, tex: string): void => katex.render(tex, element, OPTIONS);

export const renderEquationHtml = (tex: string, displayMode = true): string =>
  katex.renderToString(tex, { ...OPTIONS, displayMode });
