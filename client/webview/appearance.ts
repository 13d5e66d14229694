import type { FrequencyUnit } from "../../protocol/panel";
import { type Theme, type ThemeName, THEMES } from "../../render/theme";

/** What every chart on the page has in common. */
export interface Appearance {
  readonly theme: Theme;
  readonly frequencyUnit: FrequencyUnit;
}

/** VS Code marks the body with the kind of theme. A light high-contrast one has both of the first two marks. */
const KINDS: readonly ThemeName[] = ["high-contrast-light", "high-contrast", "dark"];

/** Our palette for that kind of theme, with the editor's own text colour, background and font. */
export function getCurrentTheme(): Theme {
  const theme = THEMES[KINDS.find((kind) => document.body.classList.contains(`vscode-${kind}`)) ?? "light"];
  const style = getComputedStyle(document.body);
  const getColor = (name: string, defaultColor: string): string => style.getPropertyValue(name).trim() || defaultColor;
  return {
    ...theme,
    background: getColor("--vscode-editor-background", theme.background),
    text: getColor("--vscode-foreground", theme.text),
    // Double quotes would end the attribute that holds the font in a saved SVG.
    font: style.fontFamily.replaceAll('"', "'"),
  };
}

export function onThemeChange(listener: () => void): void {
  const observer = new MutationObserver(listener);
  observer.observe(document.body, { attributeFilter: ["class", "data-vscode-theme-id"] });
  observer.observe(document.documentElement, { attributeFilter: ["style"] });
}
