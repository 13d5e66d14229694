import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { hasBrowser, startPanels } from "../../support/browser";
import {
  createBodeFixture,
  createCard,
  createHankelFixture,
  createPoleFixture,
  createStepFixture,
  createStepSeries,
} from "../../support/figures";

const [BLUE, ORANGE] = ["#0072b2", "#d55e00"];
const step = (zeta = 0.3) =>
  createCard(createStepFixture(createStepSeries("T", zeta), createStepSeries("small", 0.6)), { line: 4 });

describe.runIf(hasBrowser)("the panel's page", () => {
  let panels, panel, page;
  beforeAll(async () => void (panels = await startPanels()));
  afterAll(() => panels.close());
  // A breach of the content security policy is a complaint too.
  afterEach(async () => {
    expect(panel.pageErrors).toEqual([]);
    await page.close();
  });

  async function open(view, size) {
    panel = await panels.open(size);
    page = panel.page;
    await panel.show(view);
  }
  const texts = () => page.locator(".canvas text").allTextContents();
  const curves = (color) => page.locator(`.canvas path[stroke="${color}"]`).count();
  /** The pixel of the page above a label of the horizontal axis. */
  async function above(label) {
    const box = await page.locator(".canvas text").getByText(label, { exact: true }).first().boundingBox();
    return [box.x + box.width / 2, box.y - 40];
  }

  test.each([280, 700])("no label is clipped or covered at %d pixels", async (width) => {
    const figures = [
      step().figure,
      createBodeFixture({ G: 0.01, R: 0.2 }, 3),
      createPoleFixture(),
      createHankelFixture(270),
    ];
    figures[0].charts[0][0].guides = [1.05, 1.06].map((y) => ({
      type: "horizontal",
      y,
      label: `limit ${y}`,
      met: true,
    }));
    await open({ cards: figures.map((figure) => createCard(figure)) }, { width, height: 4000 });
    const faults = await page.locator(".canvas > svg").evaluateAll((figures) =>
      figures.flatMap((figure) => {
        const frame = figure.getBoundingClientRect();
        const boxes = [...figure.querySelectorAll("text")].map((text) => [
          text.textContent,
          text.getBoundingClientRect(),
        ]);
        const meet = (a, b) =>
          a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 3 && b.top < a.bottom - 3;
        const outside = (a) =>
          a.left < frame.left || a.right > frame.right || a.top < frame.top || a.bottom > frame.bottom;
        return boxes
          .filter(([, a]) => outside(a) || boxes.some(([, b]) => a !== b && meet(a, b)))
          .map(([text]) => text);
      }),
    );
    expect(faults).toEqual([]);
    expect(await curves(BLUE)).toBeGreaterThan(20);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
  });

  test("the pointer reads every curve, and a pole gives its damping", async () => {
    await open({ cards: [step(), createCard(createPoleFixture())] });
    await page.mouse.move(...(await above("10")));
    const [, time, value] = /Time ([\d.]+) sT([\d.]+)small/.exec(await page.locator(".readout").textContent());
    expect(Number(time)).toBeCloseTo(10, 0);
    expect(Number(value)).toBeCloseTo(createStepSeries("T", 0.3).y[Math.round(20 * time)], 3);
    await page.mouse.move(0, 0);
    await page.locator(".plot").last().press("ArrowRight");
    expect(await page.locator(".readout").textContent()).toBe("G: poleReal−0.6Imaginary0.8Damping0.6Frequency1 rad/s");
  });

  test("dragging and the keyboard zoom, and both can show all again", async () => {
    await open({ cards: [step()] });
    const [from, to] = [await above("4"), await above("8")];
    await page.mouse.move(...from);
    await page.mouse.down();
    await page.mouse.move(...to);
    await page.mouse.up();
    await panel.settle();
    expect(await texts()).toContain("5.5");
    await page.getByLabel("Reset zoom").click();
    await panel.settle();
    expect(await texts()).toContain("20");
    await page.locator(".plot").press("+");
    await panel.settle();
    expect(await texts()).not.toContain("20");
    await page.keyboard.press("0");
    await panel.settle();
    expect(await texts()).toContain("20");
  });

  test("one channel of a grid can be picked, and stays picked through an edit", async () => {
    await open({ cards: [createCard(createBodeFixture({ G: 0.1 }, 3))] });
    await page.getByLabel("Channel").selectOption("u2 → y3");
    await panel.show({ cards: [createCard(createBodeFixture({ G: 0.2 }, 3))] });
    expect((await texts()).filter((text) => text.includes("→"))).toEqual(["u2 → y3"]);
    expect(await curves(BLUE)).toBe(2);
  });

  test("hidden curves and pinned ghosts survive a reload", async () => {
    await open({ cards: [step()] });
    await page.getByLabel("Pin").click();
    await page.getByRole("button", { name: "small" }).press("Enter");
    await page.waitForFunction(() => sessionStorage.getItem("state")?.includes("hidden"));
    await page.reload();
    await panel.show({ cards: [step(0.8)] });
    expect([await curves(BLUE), await curves(ORANGE)]).toEqual([2, 0]);
    await page.getByLabel("Pin").click();
    await panel.settle();
    expect(await curves(BLUE)).toBe(1);
  });

  test("a drag sends every value but one edit, and late answers leave the thumb alone", async () => {
    const view = { sliders: [{ name: "J", value: 0.01, min: 0.005, max: 0.02, isInteger: false }] };
    await open(view);
    const { x, y, width } = await page.getByRole("slider").boundingBox();
    await page.mouse.move(x + width / 3, y + 9);
    await page.mouse.down();
    await page.mouse.move(x + width + 5, y + 9, { steps: 8 });
    await panel.show(view);
    expect(await page.locator(".slider .value").inputValue()).toBe("0.02");
    await page.mouse.up();
    expect((await panel.sent("slide")).length).toBeGreaterThan(5);
    expect(await panel.sent("edit")).toMatchObject([
      { type: "edit", change: { type: "set-parameter", name: "J", value: 0.02 } },
    ]);
    for (let repeat = 0; repeat < 3; repeat++) await page.keyboard.down("ArrowLeft");
    await page.keyboard.up("ArrowLeft");
    expect((await panel.sent("edit")).map(({ change }) => change.value)).toEqual([0.02, 0.0197]);
    await page.keyboard.press("Control+z");
    expect(await panel.sent("undo")).toHaveLength(1);
  });

  test("an error keeps the plots, marked stale, and leads to its line", async () => {
    await open({ cards: [step()] });
    const before = await page.locator(".plot").boundingBox();
    await panel.show({ cards: [{ id: "step", title: "Step response", error: "expected a value" }] });
    expect(await page.locator(".plot").boundingBox()).toEqual(before);
    await panel.show({ problem: { line: 2, message: "expected a value" } });
    expect(await page.locator(".plot").boundingBox()).toEqual(before);
    expect([await curves(BLUE), await page.locator(".stale .badge").count()]).toEqual([1, 1]);
    await page.getByText("Line 3: expected a value").click();
    expect(await panel.sent("reveal")).toMatchObject([{ type: "reveal", line: 2 }]);
    await panel.show({ cards: [step()] });
    expect(await page.locator(".stale").count()).toBe(0);
  });

  const SLIDER = { name: "K", value: 1, min: 0, max: 10, isInteger: true };
  const REQUIREMENT = { line: 0, source: "stable(G)", verdict: "met" };
  const REDUCTION = {
    tab: "reduce",
    subject: "G",
    proposal: { order: 2, highestOrder: 12, call: "reduce(G, order=2)" },
  };
  const getOpacity = (selector) => page.locator(selector).evaluate((element) => getComputedStyle(element).opacity);
  const getSliderText = () => page.locator(".slider .value").inputValue();
  async function clickCenter(selector) {
    const { x, y, width, height } = await page.locator(selector).boundingBox();
    await page.mouse.click(x + width / 2, y + height / 2);
  }
  async function zoomBetween(firstLabel, lastLabel) {
    const [from, to] = [await above(firstLabel), await above(lastLabel)];
    await page.mouse.move(...from);
    await page.mouse.down();
    await page.mouse.move(...to);
    await page.mouse.up();
    await panel.settle();
  }

  test("an outdated view is dimmed and its controls send nothing, until the next view", async () => {
    const view = {
      ...REDUCTION,
      sliders: [SLIDER],
      requirements: [REQUIREMENT],
      cards: [createCard(createHankelFixture())],
    };
    await open(view);
    await panel.post({ type: "outdated", areSlidersValid: false });
    for (const selector of [".sliders", ".requirements", ".proposal", ".plot"]) {
      await expect.poll(() => getOpacity(selector)).toBe("0.45");
    }
    for (const selector of [".slider [type=range]", ".requirement", ".primary", ".plot", ".pin", "[data-focus=csv]"]) {
      await clickCenter(selector);
    }
    for (const type of ["slide", "edit", "reveal", "select", "save"]) expect(await panel.sent(type)).toEqual([]);
    expect(await page.getByLabel("Pin").getAttribute("aria-pressed")).toBe("false");
    await panel.show({ ...view, version: 2 });
    expect(await page.locator(".outdated, .stale").count()).toBe(0);
    await clickCenter(".primary");
    expect(await panel.sent("edit")).toMatchObject([{ source: { uri: "file:///motor.ssm", version: 2 } }]);
  });

  test.each([
    [{ type: "open", uri: "file:///slow.ssm" }, "Computing…"],
    [{ type: "close", message: "motor.ssm was closed." }, "motor.ssm was closed."],
  ])("%j removes every result", async (message, expectedText) => {
    await open({ ...REDUCTION, sliders: [SLIDER], requirements: [REQUIREMENT], cards: [step()] });
    await panel.post(message);
    expect([await page.locator("main").innerText(), await page.getByRole("slider").count()]).toEqual([expectedText, 0]);
  });

  test("after Stop, outdated results stay dimmed and nothing claims to be computing", async () => {
    await open({
      requirements: [REQUIREMENT],
      cards: [step(), { id: "bode", title: "Bode", pending: true }],
      pending: true,
    });
    await panel.post({ type: "outdated", areSlidersValid: true });
    await panel.post({ type: "stopped" });
    expect(await page.locator(".banner").textContent()).toMatch(/^Stopped/);
    expect(await page.locator("main").innerText()).not.toContain("Computing");
    expect([await page.locator(".requirements.outdated").count(), await page.locator(".active").count()]).toEqual([
      1, 0,
    ]);
  });

  test.each(["reduce", "compare"])("a text error dims the %s tab and disables Insert", async (tab) => {
    const comparison = tab === "compare" ? [{ method: "balanced", states: 2, stable: true }] : undefined;
    await open({ ...REDUCTION, tab, comparison, cards: [step()] });
    await panel.show({ tab, subject: "G", version: 2, problem: { line: 0, message: "expected a value" } });
    await expect.poll(() => getOpacity(comparison ? ".comparison" : ".proposal")).toBe("0.45");
    await clickCenter(".primary");
    if (comparison) await clickCenter("tbody tr");
    expect([await panel.sent("edit"), await panel.sent("select")]).toEqual([[], []]);
  });

  test("a slider keeps its value until its last edit completes, and then agrees with the text", async () => {
    await open({ sliders: [SLIDER] });
    await page.getByRole("slider").press("ArrowRight");
    await panel.post({ type: "outdated", areSlidersValid: true });
    await page.keyboard.press("ArrowRight");
    await panel.show({ sliders: [{ ...SLIDER, value: 2 }] }, { completedEditId: 1 });
    expect(await getSliderText()).toBe("3");
    await panel.show({ sliders: [{ ...SLIDER, value: 2 }] }, { completedEditId: 2 });
    expect(await getSliderText()).toBe("2");
  });

  test("an order above the maximum becomes the maximum, and Insert waits for the order in the box", async () => {
    await open(REDUCTION);
    const [order, insert] = [page.getByLabel("Order", { exact: true }), page.getByRole("button", { name: "Insert" })];
    await order.fill("99");
    expect([await order.inputValue(), await insert.isDisabled()]).toEqual(["12", true]);
    expect(await panel.sent("select")).toEqual([{ type: "select", selection: { order: 12 } }]);
    await panel.show({ ...REDUCTION, proposal: { order: 12, highestOrder: 12, call: "reduce(G, order=12)" } });
    await insert.click();
    expect((await panel.sent("edit"))[0].change.call).toBe("reduce(G, order=12)");
    for (const invalidOrder of ["0", "2.5", ""]) {
      await order.fill(invalidOrder);
      expect(await insert.isDisabled()).toBe(true);
    }
  });

  test("CSV has the pinned curves and not the hidden ones", async () => {
    await open({ cards: [step()] });
    await page.getByLabel("Pin").click();
    await panel.show({ cards: [step(0.8)] });
    await page.getByRole("button", { name: "small" }).click();
    await page.getByLabel("Save as CSV").press("Enter");
    const rows = (await panel.sent("save"))[0].content.split("\r\n");
    expect(rows[0]).toBe("\uFEFFTime (s),T: Amplitude,T (pinned): Amplitude");
    expect(rows[21]).toBe([1, createStepSeries("T", 0.8).y[20], createStepSeries("T", 0.3).y[20]].join());
  });

  test("each document keeps its own pins and zoom", async () => {
    await open({ cards: [step()] });
    await page.getByLabel("Pin").click();
    await zoomBetween("4", "8");
    await panel.show({ cards: [step()] }, { uri: "file:///other.ssm" });
    expect([await curves(BLUE), (await texts()).includes("5.5")]).toEqual([1, false]);
    await panel.show({ cards: [step(0.8)] });
    expect([await curves(BLUE), (await texts()).includes("5.5")]).toEqual([2, true]);
  });

  test("a format 1 state restores, and its pins and zoom follow the frequency unit", async () => {
    await open({});
    const state = {
      uri: "file:///motor.ssm",
      selection: { tab: "plots" },
      cards: [["bode", { zoom: { "Frequency (Hz) log": [0.1, 1] } }]],
      pinned: [["bode", createBodeFixture({ G: 0.5 })]],
    };
    await page.addInitScript((json) => sessionStorage.setItem("state", json), JSON.stringify(state));
    await page.reload();
    await panel.show({ cards: [createCard(createBodeFixture())] });
    for (const [frequencyUnit, expected] of [
      ["rad/s", 0.2 * Math.PI],
      ["Hz", 0.1],
      ["rad/s", 0.2 * Math.PI],
    ]) {
      await panel.post({ type: "settings", frequencyUnit });
      await page.locator(".plot").press("Home");
      const [frequency] = /[\d.]+/.exec(await page.locator(".readout").textContent());
      expect(Number(frequency) / expected).toBeCloseTo(1, 1);
      expect(await curves(BLUE)).toBe(4);
    }
  });

  test("it follows the theme and the frequency unit", async () => {
    await open({ cards: [createCard(createBodeFixture())] });
    await panel.setTheme("dark");
    await panel.post({ type: "settings", frequencyUnit: "Hz" });
    expect([await curves(BLUE), await curves("#56b4e9")]).toEqual([0, 2]);
    expect(await texts()).toContain("Frequency (Hz)");
  });

  test("it saves SVG, PNG and CSV", async () => {
    await open({ cards: [step()] });
    for (const format of ["SVG", "CSV", "PNG"]) await page.getByLabel(`Save as ${format}`).press("Enter");
    await expect.poll(() => panel.sent("save"), { timeout: 20_000 }).toHaveLength(3);
    const [svg, csv, png] = (await panel.sent("save")).map(({ content }) => content);
    expect(svg).toMatch(/^<svg[^]*Step response/);
    expect(csv).toContain("Time (s),T: Amplitude,small: Amplitude\r\n0,");
    expect(Buffer.from(png, "base64").readUInt32BE(16)).toBe(1440);
  });

  test("names stay text, and equations are typeset", async () => {
    const name = "<img src=x>";
    const cards = [
      createCard(createStepFixture(createStepSeries(name, 0.3), createStepSeries("G", 0.5)), { title: name }),
      { id: "equation", title: name, equation: "\\frac{1}{s+1}" },
    ];
    await open({ cards, requirements: [{ line: 0, source: name, verdict: "failed", measured: name }], hint: name });
    await page.locator(".plot").press("ArrowRight");
    expect(await page.locator("img").count()).toBe(0);
    expect(await page.locator(".readout .label").first().textContent()).toBe(name);
    expect(await page.locator(".katex .frac-line").count()).toBe(1);
  });

  test("a click on the Hankel chart chooses the order, and Insert writes the call", async () => {
    const proposal = { order: 2, highestOrder: 12, call: "reduce(G, order=2)" };
    await open({ tab: "reduce", subject: "G", proposal, cards: [createCard(createHankelFixture())] });
    await page.mouse.click(...(await above("8")));
    expect(await panel.sent("select")).toEqual([{ type: "select", selection: { order: 8 } }]);
    await page.getByRole("button", { name: "Insert" }).click();
    expect((await panel.sent("edit"))[0].change).toEqual({
      type: "insert-reduction",
      subject: "G",
      call: proposal.call,
    });
  });

  test("the ranking puts the best fit first, and Insert sends that row's lines", async () => {
    const createRow = (method, validationFit) => ({ method, call: "", order: 1, validationFit, lines: [method] });
    const rows = [createRow("worse", 60), createRow("better", 90)];
    await open({ tab: "identify", subject: "data", ranking: { summary: "", rows } });
    await page.locator(".ranking .insert").first().click();
    const [{ change }] = await panel.sent("edit");
    expect(change).toEqual({ type: "insert-model", subject: "data", lines: ["better"] });
    expect(await panel.sent("select")).toEqual([]);
  });

  test("the comparison sorts by any column, with unfinished rows last", async () => {
    const row = (method, hinfError, seconds) => ({ method, states: 2, stable: true, hinfError, seconds });
    const comparison = [
      row("pade", null, 0.1),
      { method: "irka", pending: true },
      row("hankel", 0.1, 3),
      row("balanced", 0.2, 1),
    ];
    await open({ tab: "compare", comparison: [...comparison, { method: "routh", failure: "needs one channel" }] });
    const methods = () => page.locator("tbody th").allTextContents();
    expect(await methods()).toEqual(["hankel", "balanced", "pade", "irka"]);
    await page.getByRole("button", { name: "Time" }).click();
    expect(await methods()).toEqual(["pade", "balanced", "hankel", "irka"]);
    await page.getByRole("button", { name: "balanced" }).press("Enter");
    expect(await panel.sent("select")).toEqual([{ type: "select", selection: { method: "balanced" } }]);
    expect(await page.locator(".comparison details").textContent()).toContain("routh needs one channel");
  });
});
