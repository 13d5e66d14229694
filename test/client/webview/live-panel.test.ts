// Gestures in the page, through the session and the language server, to the text.
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { hasBrowser, startPanels } from "../../support/browser";
import { openLivePanel } from "../../support/live-panel";
import { TestClient } from "../../support/lsp";

const POLL_OPTIONS = { timeout: 30_000 };
const LOOP = `param K = 4 in 1..100
C = K*(s + 2)*(s + 2.1)/(s + 20)^2
G = 100/(s*(s + 1)*(s + 5))
require margin(C*G).pm > 0
`;

describe.runIf(hasBrowser)("the live panel", () => {
  let panels, client, panel, page;
  beforeAll(async () => void ([panels, client] = await Promise.all([startPanels(), TestClient.start()])));
  afterAll(async () => {
    client.stop();
    await panels.close();
  });
  afterEach(async () => {
    expect([panel.pageErrors, panel.errors]).toEqual([[], []]);
    await panel.close();
  });

  async function open(text) {
    panel = await openLivePanel(panels, client, text);
    page = panel.page;
    await panel.settle();
  }
  const expectLine = (index) => expect.poll(() => panel.history.at(-1).split("\n")[index], POLL_OPTIONS);
  const expectText = (selector) => expect.poll(() => page.locator(selector).first().textContent(), POLL_OPTIONS);
  async function startDrag(selector, right, down) {
    await page.locator(selector).first().hover();
    const { x, y, width, height } = await page.locator(selector).first().boundingBox();
    await page.mouse.down();
    await page.mouse.move(x + width / 2 + right, y + height / 2 + down, { steps: 2 });
  }

  test("a drag previews the slider and the requirements, and only its release edits the text", async () => {
    await open(`${LOOP}plot margin(C*G)`);
    const margin = await page.locator(".measured").textContent();
    await startDrag(".handle.gain", 0, -10);
    await expectText(".measured").not.toBe(margin);
    await page.keyboard.press("Escape");
    await page.mouse.up();
    await expectText(".measured").toBe(margin);
    expect(panel.history).toHaveLength(1);

    await startDrag(".handle.gain", 0, -200);
    await expectText(".shaping-status").toBe("K is at the end of its range 1..100.");
    expect([await page.locator(".slider .value").inputValue(), panel.history.length]).toEqual(["100", 1]);
    await page.mouse.up();
    await expectLine(0).toBe("param K = 100 in 1..100");
    expect(panel.history).toHaveLength(2);
  });

  test("keys follow one zero past another, also those pressed before the last edit has returned", async () => {
    await open(`${LOOP}plot bode(C*G)`);
    await page.getByRole("button", { name: "Zero of C: 2 rad/s" }).first().focus();
    for (const key of ["Shift+ArrowRight", "Enter", "Shift+ArrowRight", "Enter"]) await page.keyboard.press(key);
    await expectLine(1).toBe("C = K*(s + 3.25)*(s + 2.1)/(s + 20)^2");
  });

  test("a closed-loop pole sets the gain of a loop that is written inside its plot", async () => {
    await open("G = 1/(s*(s + 2))\nplot rlocus(2*G)");
    const [upper, lower] = await Promise.all([0, 1].map((index) => page.locator(".handle").nth(index).boundingBox()));
    // The poles are −1 ± i√(k − 1), so half the height is k = 1.25.
    await startDrag(".handle", 0, (lower.y - upper.y) / 4);
    await expectText("h2").toBe("rlocus(1.25*G)");
    await page.mouse.up();
    await expectLine(1).toBe("plot rlocus(1.25*G)");
  });

  test("the menu works from the keyboard, and a computed block says why it has no handles", async () => {
    await open('G = 1/(s + 1)^3\nD = pidtune(G, "pi")\nlag = 2/(s + 2)\nplot bode(lag*D*G)');
    await page.getByRole("button", { name: "D", exact: true }).click();
    await expectText(".shaping-status").toBe("D cannot be dragged: it is computed by pidtune.");
    await page.getByRole("button", { name: "Add" }).focus();
    for (const key of ["Enter", "ArrowUp", "Enter"]) await page.keyboard.press(key);
    await expectLine(2).toBe("lag = 2/(s + 2) / s");
  });

  test("a typed value is written if it lies in the range", async () => {
    await open(`${LOOP}plot step(feedback(C*G, 1))`);
    const field = page.getByRole("textbox", { name: "Value of K" });
    await field.fill("500");
    await field.press("Enter");
    expect(await field.evaluate((input) => input.validationMessage)).toBe("K must be a number from 1 to 100.");
    await field.fill("12.345");
    await field.press("Enter");
    await expectLine(0).toBe("param K = 12.345 in 1..100");
    expect(panel.history).toHaveLength(2);
  });

  test("zooming out continues the curve, and the read-out has the pinned one too", async () => {
    await open("plot step(1/(s + 1))");
    await page.getByRole("button", { name: "Pin" }).click();
    for (let count = 0; count < 4; count++) {
      await page.locator(".plot").press("-");
      await panel.settle();
    }
    async function readAt(key) {
      await page.locator(".plot").press(key);
      return page.locator(".readout").allTextContents();
    }
    await expect.poll(() => readAt("End"), POLL_OPTIONS).toEqual([expect.stringMatching(/^Time \d\d/)]);
    await expect.poll(() => readAt("Home"), POLL_OPTIONS).toEqual([expect.stringContaining("(pinned)0")]);
  });
});
