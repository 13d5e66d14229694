import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasBrowser, startPanels } from "../../support/browser";
import { getPanelView } from "../../support/panel";

const TEXT = 'G = 1/(s + 1)\nL = G*pid(1, 2)\nT = feedback(L, named(G, outputs="<b>m</b>"))';

describe.runIf(hasBrowser)("a diagram on the page", () => {
  let panels, panel;
  beforeAll(async () => {
    panels = await startPanels();
    panel = await panels.open();
    await panel.show(getPanelView(TEXT, { tab: "diagram" }));
  });
  afterAll(() => panels.close());

  test("is saved as SVG and PNG, with its names as text", async () => {
    const { page } = panel;
    await page.locator(".card").hover();
    expect(await page.locator(".saving button").allTextContents()).toEqual(["SVG", "PNG"]);
    for (const format of ["SVG", "PNG"]) await page.getByRole("button", { name: `Save as ${format}` }).click();
    await expect.poll(async () => (await panel.sent("save")).length).toBe(2);
    const [svg, png] = await panel.sent("save");
    expect(svg.content).toContain("&lt;b&gt;m&lt;/b&gt;");
    expect(svg.content).not.toContain("data-wire");
    expect(Buffer.from(png.content, "base64").readUInt32BE(16)).toBe(2 * /width="(\d+)"/.exec(svg.content)[1]);
    expect(await page.locator("b").count()).toBe(0);
  });

  test("works with the pointer and the keyboard", async () => {
    const { page } = panel;
    const box = await page.getByRole("button", { name: "Wire from sum to L" }).boundingBox();
    await page.mouse.click(box.x + box.width / 2, box.y + box.height / 2);
    await page.keyboard.press("Escape");
    await page.locator('[data-node="L#1"]').press("Enter");
    await page.locator('[data-node="L#1"]').press("Shift+Enter");
    expect((await panel.sent("select")).map(({ selection }) => selection)).toEqual([
      { wire: ["diagram T", "to L#1 0"] },
      { wire: null },
      { tab: "diagram", subject: "L" },
    ]);
    expect(await panel.sent("reveal")).toMatchObject([{ line: 1, keepsSubject: true }]);
    expect(panel.pageErrors).toEqual([]);
  });
});
