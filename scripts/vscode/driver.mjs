// Works the installed extension as a user does, with keys and clicks.
import { dirname } from "node:path";
import { startHost } from "./host.mjs";

const UI_TIMEOUT_MS = 120_000;

const waitForElement = (locator, timeout) =>
  locator.waitFor({ timeout }).then(
    () => true,
    () => false,
  );

/** Installs `vsix` in a fresh profile and opens `file`. Other options are those of `startHost`. */
export async function openInEditor(file, options) {
  const { page, remote, open } = await startHost(options);
  page.setDefaultTimeout(UI_TIMEOUT_MS);
  await open(dirname(file), [["openFile", remote(file)]]);
  await page.locator(".editor-instance .view-line").first().waitFor();

  async function quickInput(text) {
    await page.keyboard.press("Escape");
    await page.locator(".part.statusbar").focus();
    await page.keyboard.press("F1");
    await page.locator(".quick-input-box input").fill(text);
  }

  return {
    page,
    /** Runs a palette command by its title. It is typed again until the extension has registered it. */
    async command(title) {
      const row = page.locator(".quick-input-list .label-name").getByText(title, { exact: true }).first();
      for (let tries = 0; tries < 30; tries++) {
        await quickInput(`>${title}`);
        if (await waitForElement(row, 3000)) return row.click();
      }
      throw new Error(`the palette has no command "${title}"`);
    },
    async goTo(line, column) {
      await quickInput(`:${line}:${column}`);
      await page.waitForTimeout(300);
      await page.keyboard.press("Enter");
    },
    /** Opens the hover at the cursor, and waits for `text` in it. */
    async hover(text) {
      // A pointer left over the editor closes a hover that moves from under it.
      await page.mouse.move(0, 0);
      const hover = page.locator(".monaco-hover:visible");
      for (let tries = 0; tries < 6; tries++) {
        for (const key of ["Escape", "Control+K", "Control+I"]) await page.keyboard.press(key);
        if (await waitForElement(hover.getByText(text).first(), 20_000)) return hover;
      }
      throw new Error(`the hover never showed "${text}"`);
    },
    /** Opens the code actions at the cursor, and gives their rows. */
    async codeActions() {
      await page.keyboard.press("Control+.");
      const rows = page.locator(".action-widget .monaco-list-row.action .title");
      await rows.first().waitFor();
      return rows;
    },
    squiggle: (severity) => page.locator(`.monaco-editor .squiggly-${severity}`).first().waitFor(),
    panel: () =>
      page
        .locator('iframe.webview.ready[src*="extensionId=ssm"]')
        .contentFrame()
        .locator("#active-frame")
        .contentFrame(),
  };
}
