// Takes the manual's screenshots from the installed extension.
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { packageExtension } from "../package.mjs";
import { openInEditor } from "./driver.mjs";
import { ensureHost } from "./host-install.mjs";
import { restartWithLoopbackOnly } from "./loopback.mjs";

ensureHost();
restartWithLoopbackOnly();

const scratch = mkdtempSync(join(tmpdir(), "ssm-screenshot-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));
cpSync("examples", join(scratch, "examples"), { recursive: true });

const editor = await openInEditor(join(scratch, "examples", "motor.ssm"), {
  vsix: await packageExtension(join(scratch, "ssm.vsix")),
  viewport: { width: 1560, height: 900 },
  settings: {
    "workbench.colorTheme": "Default Dark Modern",
    "workbench.activityBar.location": "hidden",
    "workbench.editor.doubleClickTabToToggleEditorGroupSizes": "maximize",
    "editor.minimap.enabled": false,
    "editor.fontSize": 13,
    "ssm.codeLens": false,
  },
});
await editor.page.getByText("4 states").first().waitFor();
await editor.command("View: Toggle Primary Side Bar Visibility");
await editor.command("SSM: Show Responses");
await editor.panel().getByText("step(load_dip)").first().waitFor();
await editor.command("View: Focus First Editor Group");
await editor.goTo(25, 3);
await editor.hover("DC gain");
await editor.page.waitForTimeout(2000);
await editor.page.screenshot({ path: "docs/images/editor.png" });

await editor.page.keyboard.press("Escape");
await editor.page.keyboard.press("Control+P");
await editor.page.locator(".quick-input-box input").fill("two-mass-servo.ssm");
await editor.page.locator(".quick-input-list").getByText("two-mass-servo.ssm").first().click();
await editor.goTo(34, 3);
await editor.command("SSM: Show Block Diagram");
await editor.page.locator(".tab", { hasText: "Responses" }).dblclick();
await editor
  .panel()
  .getByRole("button", { name: /^Wire slip/ })
  .press("Enter");
await editor.panel().getByText("Loop broken at slip").waitFor();
await editor.page.waitForTimeout(5000);
await editor.page.screenshot({ path: "docs/images/diagram.png" });
process.exit(0);
