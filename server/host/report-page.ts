import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Report, ReportSettings } from "../../protocol/report";

/** Loads the renderer and the style sheet that lie beside the bundle, and gives the whole page. */
export async function createReportPage(report: Report, settings: ReportSettings): Promise<string> {
  const { renderReportPage } = await import("../../render/static");
  return renderReportPage(report, settings, readFileSync(join(__dirname, "report.css"), "utf8"));
}
