// The panel's page in a real Chromium, with its own content security policy, and with the test in the extension's place.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { chromium } from "playwright-core";
import { createPageHtml } from "../../client/extension/panel/page-html";
import { PANEL_SCRIPT, PANEL_STYLES } from "../../scripts/render-bundles.mjs";
import { ensureChromium, isHostSupported, findSystemChromium } from "../../scripts/vscode/host-install.mjs";

/** Some of the variables that VS Code gives a webview: light, then dark. */
const VARIABLES = {
  "font-family": ["sans-serif", "sans-serif"],
  "editor-font-family": ["monospace", "monospace"],
  "font-size": ["13px", "13px"],
  foreground: ["#3b3b3b", "#cccccc"],
  descriptionForeground: ["#616161", "#9d9d9d"],
  errorForeground: ["#c72e0f", "#f85149"],
  focusBorder: ["#005fb8", "#0078d4"],
  "editor-background": ["#ffffff", "#1f1f1f"],
  "panel-border": ["#e5e5e5", "#2b2b2b"],
  "testing-iconPassed": ["#73c991", "#73c991"],
  "scrollbarSlider-background": ["#64646466", "#79797966"],
  "editorHoverWidget-background": ["#f8f8f8", "#202020"],
  "editorHoverWidget-border": ["#c8c8c8", "#454545"],
};

/** Off Linux x64, `chromium` must be on the path, or the variable CHROMIUM must name a Chrome or Chromium. */
export const hasBrowser = isHostSupported || findSystemChromium() !== undefined;

export function launchBrowser(flags = []) {
  return chromium.launch({
    executablePath: ensureChromium(),
    args: ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND", ...flags],
  });
}

function installApi() {
  const sent = [];
  const acquireVsCodeApi = () => ({
    postMessage: (message) => sent.push(message),
    getState: () => JSON.parse(sessionStorage.getItem("state") ?? "null") ?? undefined,
    setState: (state) => sessionStorage.setItem("state", JSON.stringify(state)),
  });
  Object.assign(window, { sent, acquireVsCodeApi });
}

export async function startPanels(browserFlags = []) {
  const directory = mkdtempSync(join(tmpdir(), "ssm-panel-"));
  await build({ ...PANEL_SCRIPT, bundle: true, outfile: join(directory, "panel.js") });
  await build({ ...PANEL_STYLES, bundle: true, outfile: join(directory, "panel.css") });
  writeFileSync(
    join(directory, "panel.html"),
    createPageHtml({ script: "panel.js", styles: "panel.css", source: "file:" }),
  );
  const browser = await launchBrowser(browserFlags);

  async function open({ width = 600, height = 900 } = {}) {
    const page = await browser.newPage({ viewport: { width, height } });
    const pageErrors = [];
    page.on("console", (message) => ["error", "warning"].includes(message.type()) && pageErrors.push(message.text()));
    page.on("pageerror", (error) => pageErrors.push(error.stack));
    await page.addInitScript(installApi);
    await page.goto(pathToFileURL(join(directory, "panel.html")).href);

    const settle = () =>
      page.evaluate(async () => {
        for (let frame = 0; frame < 4; frame++) await new Promise(requestAnimationFrame);
      });
    const post = (message) =>
      page.evaluate((json) => window.postMessage(JSON.parse(json), "*"), JSON.stringify(message)).then(settle);
    let openUri;
    page.on("load", () => (openUri = undefined));
    async function show(changes, { uri = "file:///motor.ssm", completedEditId = 0 } = {}) {
      if (uri !== openUri) await post({ type: "open", uri: (openUri = uri) });
      const view = { uri, version: 1, tab: "plots", sliders: [], requirements: [], cards: [], ...changes };
      await post({ type: "view", view, completedEditId });
    }
    const sent = (type) =>
      page.evaluate((expected) => window.sent.filter((message) => message.type === expected), type);
    const setTheme = (kind) =>
      page
        .evaluate(
          ([variables, kind]) => {
            document.body.className = `vscode-${kind}`;
            for (const [name, values] of Object.entries(variables)) {
              document.documentElement.style.setProperty(`--vscode-${name}`, values[kind.endsWith("light") ? 0 : 1]);
            }
          },
          [VARIABLES, kind],
        )
        .then(settle);
    await setTheme("light");
    return { page, pageErrors, settle, post, show, sent, setTheme };
  }

  async function close() {
    await browser.close();
    rmSync(directory, { recursive: true });
  }
  return { open, close };
}
