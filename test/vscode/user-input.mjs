// Scenarios that need real key presses and clicks, which the extension API cannot produce.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { openInEditor } from "../../scripts/vscode/driver.mjs";

const TIMEOUT_MS = 45_000;
const POLL_INTERVAL_MS = 100;
const CURRENT_REQUIREMENT = ".requirements:not(.outdated) .requirement.met";

/** A lag with a delay of three samples, a square-wave input and a ripple. */
function createLog() {
  const getInput = (k) => Math.sign(Math.sin(0.0015 * k * k + 0.1 * k));
  let flow = 0;
  const rows = Array.from({ length: 300 }, (_, k) => {
    flow = 0.9 * flow + 0.2 * (k > 3 ? getInput(k - 4) : 0);
    return [k / 10, getInput(k), flow + 0.03 * Math.sin(k * k)].join();
  });
  return ["time,valve,flow", "s,%,L/min", ...rows].join("\n");
}

const FILES = {
  "start.txt": "No .ssm file is open yet.\n",
  "loop.ssm": "param n = 2 in 1..12\nG = 1/(s + 1)^n\nrequire dcgain(G) < 2\nplot step(G)\n",
  "slow.ssm": `param n = 0 in 0..12
heavy = sum([max(abs(eig(full(tridiag(300, 1, -2, k))))) for k in 1:n*10000 + 1])
require heavy > 0
plot step(1/(s + 1))
`,
  "log.ssm": 'record = load("log.csv")\n',
  "log.csv": createLog(),
  "cascade.ssm": `plant = 1/(s - 1)
inner = feedback(4*plant, 1)
lag = 1/(s + 2)
T = feedback(lag*inner*pid(1, 1), 1)
`,
  "shaping.ssm": `param K = 20 in 1..200
C = K*(s + 1.5)/(s + 20)
G = 4/(s*(s + 1)*(s + 4))
L = C*G
require margin(L).pm > 0
plot margin(L)
plot rlocus(L)
`,
  "export.ssm": "K = (s + 1)/(s + 4)\nplant = 1/(s - 1)*saturation(-1, 1)\nrequire dcgain(K) > 1\n",
  "robust.ssm": `param k = 200 in 150..250
G = k/((10*s + 1)*(0.05*s + 1)^2)
require robust(stable(feedback(G*(1 + ultidyn(0.2)), 0.5)))
`,
  "tune.ssm": `tunable kp = 0.2 in 0.1..20
tunable ki = 2 in 0.1..20
L = pid(kp, ki) / ((s + 1)*(0.2*s + 1))
T = feedback(L, 1)
require stepinfo(T).overshoot < 5
require stepinfo(T).settling_time < 2
plot step(T)
`,
  "long-search.ssm": `tunable k = 1 in 0.1..20
T = feedback(k / (s*(s + 1)), 1)
workload = sum([max(abs(eig(full(tridiag(150, 1, -2, k + n))))) for n in 1:4])
require stepinfo(T).rise_time < 1e-4 and workload > 0
plot step(T)
`,
  "deleted.ssm": "plot step(3/(s + 3))\n",
};

async function waitUntil(description, isSatisfied) {
  const deadline = Date.now() + TIMEOUT_MS;
  while (!(await isSatisfied())) {
    if (Date.now() > deadline) throw new Error(`timed out after ${TIMEOUT_MS} ms waiting for ${description}`);
    await sleep(POLL_INTERVAL_MS);
  }
}

const getTextEditor = (page) => page.locator(".editor-group-container").first().locator(".view-lines");
const getLines = async (page) =>
  (await getTextEditor(page).locator(".view-line").allTextContents()).map((line) => line.replaceAll("\u00a0", " "));

async function openFile({ page }, name) {
  // Files open in the active editor group.
  await page.locator(".editor-group-container").first().locator(".tab.active").click();
  await page.locator(".explorer-folders-view").getByText(name, { exact: true }).dblclick();
  await page.locator(".editor-group-container").first().locator(".tab.active", { hasText: name }).waitFor();
}

async function focusTextEnd({ page }) {
  await getTextEditor(page)
    .locator(".view-line")
    .first()
    .click({ position: { x: 2, y: 5 } });
  await page.keyboard.press("Control+End");
}

const waitForCurrentRequirement = (panel) => panel.locator(CURRENT_REQUIREMENT).waitFor();

async function openShapingPanel(editor) {
  await openFile(editor, "shaping.ssm");
  await editor.command("SSM: Show Responses");
  await editor.panel().locator(".handle.gain").waitFor();
  return editor.panel();
}

/** Runs `act`, and waits until the text editor has a line that matches `pattern`, and the panel shows that text. */
async function expectEdit(editor, pattern, act) {
  await editor.panel().locator(".stale").first().waitFor({ state: "detached" });
  await act();
  await waitUntil(String(pattern), async () => (await getLines(editor.page)).some((line) => pattern.test(line)));
  await waitForCurrentRequirement(editor.panel());
}

async function dragHandle({ page }, handle, right, down) {
  await handle.hover();
  const { x, y, width, height } = await handle.boundingBox();
  await page.mouse.down();
  await page.mouse.move(x + width / 2 + right, y + height / 2 + down, { steps: 5 });
  await page.mouse.up();
}

export const SCENARIOS = {
  async "the walkthrough's first step completes when a .ssm file or the tour is opened"(editor) {
    const { page } = editor;
    const checkbox = page.locator('[data-done-step-id$="#write"]');
    async function waitForStep(stateSelector) {
      await editor.command("Welcome: Open Walkthrough...");
      await page.locator(".quick-input-list").getByText("Get Started with SSM").click();
      await checkbox.and(page.locator(stateSelector)).waitFor();
    }
    await waitForStep(":not(.complete)");
    await openFile(editor, "loop.ssm");
    await waitForStep(".complete");
    await checkbox.click();
    await checkbox.and(page.locator(":not(.complete)")).waitFor();
    await page.getByText("Write a system", { exact: true }).click();
    await page.getByText("Open the tour").click();
    await page.locator(".tab", { hasText: "Untitled-1" }).waitFor();
    await waitForStep(".complete");
  },

  async "six quick key presses on an exponent's slider write an integer"(editor) {
    await openFile(editor, "loop.ssm");
    await editor.command("SSM: Show Responses");
    const panel = editor.panel();
    await panel.getByRole("slider").click({ trial: true });
    await panel.getByRole("slider").focus();
    for (let index = 0; index < 6; index++) await editor.page.keyboard.press("ArrowRight");
    await waitUntil("n = 8", async () => (await getLines(editor.page))[0].startsWith("param n = 8 in"));
    await waitForCurrentRequirement(panel);
    assert.equal(await panel.locator(".slider .value").inputValue(), "8");
    assert.equal(await editor.page.locator(".notification-toast .codicon-error").count(), 0);
  },

  async "Enter ends the line after a complete name, and completes a partial one"(editor) {
    const { page } = editor;
    await focusTextEnd(editor);
    for (const text of ["H = G", "P = feedb"]) {
      await page.keyboard.type(text, { delay: 50 });
      await page.locator(".suggest-widget.visible .monaco-list-row.focused").waitFor();
      await page.keyboard.press("Enter");
    }
    await waitUntil("the completion", async () =>
      (await getLines(page)).some((line) => line.startsWith("P = feedback")),
    );
  },

  async "closing with Don't Save removes the results of the discarded text"(editor) {
    const { page } = editor;
    await page.locator(".tab", { hasText: /^loop\.ssm/ }).click({ button: "middle" });
    await page.getByRole("button", { name: "Don't Save" }).click();
    await editor.panel().getByText("loop.ssm was closed").waitFor();
    assert.equal(await editor.panel().locator(".card, .slider, .requirement").count(), 0);
    await openFile(editor, "loop.ssm");
    await waitUntil("n = 2", async () => (await editor.panel().locator(".slider .value").inputValue()) === "2");
  },

  async "a diagram's block goes to its line and opens, and its wire shows the margins"(editor) {
    const { page } = editor;
    await openFile(editor, "cascade.ssm");
    await getTextEditor(page).getByText("T", { exact: true }).click();
    await page.locator(".statusbar-item", { hasText: "Ln 4," }).waitFor();
    await editor.command("SSM: Show Block Diagram");
    const panel = editor.panel();
    const getBlock = (name) => panel.locator(`[data-node^="${name}#"]`);
    await getBlock("lag").click();
    await page.locator(".statusbar-item", { hasText: "Ln 3, Col 1" }).waitFor();
    await panel.getByRole("button", { name: "Wire from inner to lag" }).click();
    await panel.getByText(/phase margin \d/).waitFor();
    await panel.getByText("Response at the output of inner").waitFor();
    await getBlock("inner").dblclick();
    await getBlock("plant").getByText("!", { exact: true }).waitFor();
    await panel.locator(".breadcrumbs").getByRole("button", { name: "T" }).click();
    await getBlock("lag").waitFor();
    await getTextEditor(page).getByText("inner", { exact: true }).first().click();
    await getBlock("plant").waitFor();
    await panel.getByRole("tab", { name: "Plots" }).click();
  },

  async "the extension's page has its changelog, and no broken image"(editor) {
    const { page } = editor;
    await editor.command("Extensions: Show Installed Extensions");
    await page.locator(".extension-list-item", { hasText: "SSM" }).click();
    const readme = page.locator('iframe.webview.ready:not([src*="extensionId=ssm"])').last().contentFrame();
    const body = readme.locator("#active-frame").contentFrame();
    await body.getByText("from a measured log to running C").waitFor();
    assert.equal(await body.locator('img:not([src^="https:"])').count(), 0);
    await page.locator(".extension-editor .navbar").getByText("Changelog").waitFor();
    await editor.command("View: Close Editor");
    await editor.command("View: Show Explorer");
  },

  async "deleting the file removes its results"(editor, directory) {
    await openFile(editor, "deleted.ssm");
    await editor.panel().getByText("step(3/(s + 3))").waitFor();
    rmSync(join(directory, "deleted.ssm"));
    await editor
      .panel()
      .getByText(/deleted\.ssm was (deleted|closed)/)
      .waitFor();
    assert.equal(await editor.panel().locator(".card").count(), 0);
  },

  async "Identify Model asks for the channels, ranks models in the panel, and a click writes one"(editor) {
    const { page } = editor;
    await openFile(editor, "log.ssm");
    await editor.command("SSM: Identify Model…");
    for (const side of ["inputs", "outputs"]) {
      await page.locator(".quick-input-title", { hasText: side }).waitFor();
      await page.locator(".quick-input-list .monaco-list-row", { hasText: "flow" }).waitFor();
      await page.keyboard.press("Enter");
    }
    const panel = editor.panel();
    await panel.getByRole("button", { name: "Lag, dead time", exact: true }).click();
    await panel.getByText("Lag, dead time: held-back data").waitFor();
    assert.match((await getLines(page))[1], /^data = iddata\(record, inputs="valve"/);
    await panel.getByRole("button", { name: "Insert Lag, dead time" }).click();
    await waitForCurrentRequirement(panel);
    assert.ok((await getLines(page)).some((line) => line.startsWith('G = procest(estimation, "P1D")')));
  },

  async "the Tune button writes values that meet the requirements"(editor) {
    await openFile(editor, "tune.ssm");
    await editor.command("SSM: Show Responses");
    const panel = editor.panel();
    await panel.locator(".requirement.failed").first().waitFor();
    await panel.getByRole("button", { name: "Tune", exact: true }).click();
    await waitUntil("two met requirements", async () => (await panel.locator(CURRENT_REQUIREMENT).count()) === 2);
    await waitUntil("the edit", async () => !(await getLines(editor.page))[0].startsWith("tunable kp = 0.2 "));
  },

  async "the panel follows a search by Tune, and Cancel offers its best point"(editor) {
    const { page } = editor;
    await openFile(editor, "long-search.ssm");
    await editor.command("SSM: Show Responses");
    const panel = editor.panel();
    await panel.locator(".requirement.failed", { hasText: "rise_time" }).waitFor();
    await panel.getByRole("button", { name: "Tune", exact: true }).click();
    await waitUntil("the slider to move", async () => (await panel.locator(".slider .value").inputValue()) !== "1");
    await page.getByRole("button", { name: "Cancel" }).click();
    await page.getByRole("button", { name: "Write Best Compromise" }).waitFor();
    assert.match((await getLines(page))[0], /^tunable k = 1 in/);
    await page.getByRole("button", { name: "Write Best Compromise" }).click();
    await waitUntil("the edit", async () => !(await getLines(page))[0].startsWith("tunable k = 1 in"));
  },

  async "after an edit to a slow model, its previous result is not current, even after Stop"(editor) {
    const panel = editor.panel();
    await openFile(editor, "slow.ssm");
    await waitForCurrentRequirement(panel);
    await panel.locator(".card .plot").waitFor();
    await editor.goTo(1, 12);
    await editor.page.keyboard.type("1");
    await editor.page.locator(".statusbar-item", { hasText: "SSM:" }).waitFor();
    await panel.locator(CURRENT_REQUIREMENT).waitFor({ state: "detached" });
    await editor.command("SSM: Stop Computing");
    await panel
      .getByText(/stopped/i)
      .first()
      .waitFor();
    assert.equal(await panel.locator(`${CURRENT_REQUIREMENT}, .progress.active`).count(), 0);
  },

  async "Export… offers the formats that suit a value, and discretises a continuous controller"(editor, directory) {
    const { page } = editor;
    const widget = page.locator(".quick-input-widget");
    // A recycled row keeps the hidden details of an earlier list.
    const rows = widget.locator(".quick-input-list .label-name:visible");
    async function selectValue(name) {
      await editor.command("SSM: Export…");
      await widget.getByText("Export which value?").waitFor();
      await rows.getByText(name, { exact: true }).click();
      await widget.getByText(`Export ${name} as`).waitFor();
    }
    async function answerPrompt(prompt, text) {
      await widget.getByText(prompt).first().waitFor();
      await widget.locator(".quick-input-box input").fill(text);
      await page.keyboard.press("Enter");
    }
    await openFile(editor, "export.ssm");
    // The formats are known once the analysis has reached the requirement. This may be the first use of the server.
    await page
      .locator(".monaco-editor .squiggly-error")
      .first()
      .waitFor({ timeout: 4 * TIMEOUT_MS });
    await selectValue("plant");
    assert.deepEqual(await rows.allTextContents(), [".fmu", ".json"]);
    await selectValue("K");
    await rows.getByText(".c, q15", { exact: true }).click();
    await answerPrompt("K is continuous", "0");
    await answerPrompt("Enter a positive number", "0.05");
    await answerPrompt("The largest magnitude of an input", "2");
    await widget.getByRole("button", { name: /^(Export|OK)$/ }).click();
    await page.locator(".notification-toast", { hasText: "Wrote K.c" }).waitFor();
    assert.match(readFileSync(join(directory, "K.c"), "utf8"), /every 0\.05\d* s[^]*K_U_RANGE 2\.0[^]*const int16_t u/);
  },

  async "switching to a slow file removes the results of the previous one"(editor) {
    const panel = editor.panel();
    await openFile(editor, "loop.ssm");
    await panel.getByText("dcgain(G) < 2").waitFor();
    await openFile(editor, "slow.ssm");
    await panel.getByText("dcgain(G) < 2").waitFor({ state: "detached" });
    assert.equal((await panel.getByText("step(G)").count()) + (await panel.locator(".requirement.met").count()), 0);
  },

  async "shaping: each drag is one edit, which Undo takes back"(editor) {
    const panel = await openShapingPanel(editor);
    const getHandle = (type) => panel.locator(`.handle.${type}[tabindex="0"]`);
    const drags = [
      [getHandle("gain"), 0, 10, /^param K = (\d|1\d)(\.\d+)? in/, /^param K = 20 in/],
      [getHandle("zero").first(), -20, 0, /\(s \+ (0\.\d+|1(\.[0-4]\d*)?)\)\//, /\(s \+ 1\.5\)/],
      [getHandle("pole").last(), 20, 0, /\/\(s \+ 1\d(\.\d+)?\)/, /\(s \+ 20\)/],
      [getHandle("closed-loop-pole").first(), 0, -6, /^param K = (?!20 )/, /^param K = 20 in/],
    ];
    for (const [handle, right, down, edited, original] of drags) {
      await expectEdit(editor, edited, () => dragHandle(editor, handle, right, down));
      await expectEdit(editor, original, () => editor.page.keyboard.press("Control+z"));
    }
  },

  async "shaping: keys, a typed value and both menus write the text"(editor) {
    const panel = await openShapingPanel(editor);
    const { keyboard } = editor.page;
    await expectEdit(editor, /^param K = 21\.2 in/, () => panel.locator(".handle.gain").press("ArrowUp"));
    await expectEdit(editor, /\(s \+ 1\.5[78]\)/, () => panel.locator(".handle.zero").first().press("ArrowRight"));
    await expectEdit(editor, /^param K = 5 in/, async () => {
      await panel.getByRole("textbox", { name: "Value of K" }).fill("5");
      await keyboard.press("Enter");
    });
    await expectEdit(editor, /\* \(1 \+ s\//, async () => {
      await panel.getByRole("button", { name: "Add" }).first().press("Enter");
      await keyboard.press("Enter");
    });
    await expectEdit(editor, /\* \(s\^2 \+/, async () => {
      const { width } = await panel.locator(".plot").first().boundingBox();
      await panel
        .locator(".plot")
        .first()
        .click({ button: "right", position: { x: 0.85 * width, y: 20 } });
      await panel.getByRole("menuitem", { name: "Notch" }).click();
    });
    assert.equal(await editor.page.locator(".notification-toast .codicon-error").count(), 0);
  },

  async "Design Robust Controller writes a design that meets its requirements, and robust shows its proof"(editor) {
    const { page } = editor;
    await openFile(editor, "robust.ssm");
    const clickLine = (text) =>
      getTextEditor(page)
        .locator(".view-line", { hasText: text })
        .click({ position: { x: 2, y: 5 } });
    await page.locator(".monaco-editor").getByText("proved").first().waitFor();
    await clickLine(/^require/);
    await (await editor.hover("Proved")).getByText("matters most").waitFor();
    await clickLine(/^G\s=/);
    await editor.command("SSM: Design Robust Controller…");
    const choice = page.locator(".quick-input-list").getByText("reduced to order").first();
    await choice.waitFor();
    await choice.click();
    await waitUntil("the design", async () => (await getLines(page)).some((line) => line.includes("mixsyn(G")));
    await clickLine(/^plot/);
    await editor.command("SSM: Show Responses");
    const panel = editor.panel();
    await waitUntil("five met requirements", async () => (await panel.locator(CURRENT_REQUIREMENT).count()) === 5);
  },
};

/** Installs `vsix`, and runs `scenarios` in one window on the new `directory`. Throws if any fails. */
export async function runUserInputScenarios(vsix, directory, scenarios = SCENARIOS) {
  mkdirSync(directory);
  for (const [name, text] of Object.entries(FILES)) writeFileSync(join(directory, name), text);
  const editor = await openInEditor(join(directory, "start.txt"), {
    vsix,
    settings: { "window.dialogStyle": "custom", "workbench.hover.delay": 10 * TIMEOUT_MS },
  });
  editor.page.setDefaultTimeout(TIMEOUT_MS);
  let failureCount = 0;
  for (const [title, runScenario] of Object.entries(scenarios)) {
    try {
      await runScenario(editor, directory);
      console.log(`  ✓ ${title}`);
    } catch (error) {
      failureCount++;
      console.log(`  ✗ ${title}\n${error.stack}`);
      // An open pick list would fail the scenarios that follow.
      await editor.page.keyboard.press("Escape");
    }
  }
  if (failureCount > 0) throw new Error(`${failureCount} user input scenarios failed`);
}
