// The one suite that runs inside a real VS Code. Starting it is the slow part, so all scenarios share a window.
import { actions } from "./actions";
import { editing } from "./editing";
import { exporting } from "./export";
import { hybrid } from "./hybrid";
import { mainJob } from "./main-job";
import { matlabImport } from "./matlab-import";
import { panel } from "./panel";

declare const TITLE_PATTERN: string;

const SCENARIOS = { ...mainJob, ...panel, ...editing, ...actions, ...hybrid, ...exporting, ...matlabImport };

export async function run() {
  const selected = Object.entries(SCENARIOS).filter(([title]) => title.match(TITLE_PATTERN));
  let failed = 0;
  for (const [title, scenario] of selected) {
    try {
      await scenario();
      console.log(`  ✓ ${title}`);
    } catch (error) {
      failed++;
      console.log(`  ✗ ${title}\n${error.stack}`);
    }
  }
  console.log(`vscode: ${selected.length - failed} passed, ${failed} failed`);
  if (failed > 0) throw new Error(`${failed} scenarios failed`);
}
