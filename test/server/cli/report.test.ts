import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, expect, test } from "vitest";
import { hasBrowser, launchBrowser } from "../../support/browser";

const directory = mkdtempSync(join(tmpdir(), "ssm-report-"));
afterAll(() => rmSync(directory, { recursive: true }));

const TEXT =
  'param K = 1 in 0..9\nT = feedback(K / (s^2 + s), 1)\nrequire stepinfo(T).overshoot < 20\nplot T, title="<b>loop</b>"';

function report(text, output, ...options) {
  writeFileSync(join(directory, "loop.ssm"), text);
  const command = [resolve("dist/cli.js"), "report", "loop.ssm", "-o", output, ...options];
  const { status, stderr } = spawnSync(process.execPath, command, { cwd: directory, encoding: "utf8" });
  return {
    status,
    stderr,
    page: existsSync(join(directory, output)) ? readFileSync(join(directory, output), "utf8") : undefined,
  };
}

test.runIf(hasBrowser)("the page shows its figures, equation and requirements, and fetches nothing", async () => {
  expect(report(TEXT, "met.html").status).toBe(0);
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage();
    const [address, events] = [pathToFileURL(join(directory, "met.html")).href, []];
    page.on("request", (request) => request.url().startsWith("data:") || events.push(request.url()));
    page.on("console", (message) => events.push(message.text()));
    await page.goto(address);
    expect(events).toEqual([address]);
    expect(await page.locator("[role=img] > svg").count()).toBe(4);
    expect(await page.locator("tr.met").textContent()).toBe("✓ Metstepinfo(T).overshoot < 2016.3");
    expect(await page.locator(".katex .frac-line").count()).toBe(2);
    expect(await page.locator("b").count()).toBe(0);
  } finally {
    await browser.close();
  }
});

test("comments become prose, among the values, diagrams, requirements and plots in source order", () => {
  const text = `## Loop
# With **gain** K*G*H and $\\omega$.
# ssm: allow unstable
param K = 2 in 1..3 # volts per $m$
T = feedback(K/s, 1)
%% Checks
require stable(T) # always
model M {
  # not prose
  states x
  inputs u
  outputs x
  der(x) = u - x^3
}
plot step(T)
`;
  const { page } = report(text, "order.html");
  const body = page.slice(page.indexOf("<body>"), page.indexOf("<details>"));
  const parts = [
    "<h2>Loop</h2>",
    "<strong>gain</strong> K*G*H",
    "ω",
    "parameter, 1 to 3",
    "volts per",
    "Block diagram: T",
  ];
  parts.push("frac-line", "<h2>Checks</h2>", "stable(T)", "always", "<pre><code>model M {\n  # not prose", "step(T)");
  const offsets = parts.map((part) => body.indexOf(part));
  expect(offsets).not.toContain(-1);
  expect(offsets).toEqual(offsets.toSorted((a, b) => a - b));
  expect(body).not.toContain("allow");
  expect(page.slice(page.indexOf("<details>"))).toContain("<code># ssm: allow unstable</code>");
});

test("a failed requirement or an error gives exit code 1, and a page that shows it", () => {
  const { status, stderr, page } = report(`${TEXT}\nx = y`, "failed.html", "--set", "K=9", "--frequency-unit", "Hz");
  expect([status, stderr]).toEqual([1, expect.stringContaining("loop.ssm:3:9 error requirement")]);
  for (const part of ["0 of 1 met", "y is not defined", "Frequency (Hz)"]) expect(page).toContain(part);
});

test("it never writes over the model, and names a missing folder", () => {
  expect(report(TEXT, "loop.ssm")).toMatchObject({ status: 2, page: TEXT });
  expect(report(TEXT, "none/a.html")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("no such directory"),
  });
});
