// What the server draws with. Reach it only through `await import()`: it is built as a bundle of its own,
// so that a command that draws nothing does not load KaTeX.
export { renderReportPage } from "./report";
export { renderFigureSvg } from "./svg";
export { withFrequencyUnit } from "./transforms";
