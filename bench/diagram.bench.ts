// From a click on the Diagram tab to the painted diagram, through the session, the protocol and the worker.
// This is time on the clock. The first case also loads and compiles the code, in the server and in the page.
import { startPanels } from "../test/support/browser";
import { openLivePanel } from "../test/support/live-panel";
import { TestClient } from "../test/support/lsp";
import { formatSeconds, printResult } from "./support/report";

const TARGET_SECONDS = 0.3;

const listLines = (count, formatLine) => Array.from({ length: count }, (_, k) => formatLine(k + 1)).join("\n");

/** A chain of loops, each of a sum, a controller, a plant and a sensor. */
const createWiredSource = (count) => `${listLines(
  count,
  (k) => `C${k} = named(pid(1, 1/${k}), inputs="e${k}", outputs="u${k}")
G${k} = named(1/(s + ${k}), inputs="u${k}", outputs="y${k}")
H${k} = named(50/(s + 50), inputs="y${k}", outputs="m${k}")`,
)}
T = connect({${listLines(count, (k) => `sumblk("e${k} = y${k - 1} - m${k}"), C${k}, G${k}, H${k}${k < count ? "," : ""}`)}}, "y0", "y${count}")`;

const createNestedSource = (count) => `${listLines(count, (k) => `G${k} = ss(-${k}, 1, 1)\nH${k} = ss(-50, 50, 1)`)}
T = series(${listLines(count, (k) => `feedback(G${k}*${k + 1}, H${k})${k < count ? "," : ""}`)})`;

/** Runs in the page. */
async function measureClick() {
  const start = performance.now();
  [...document.querySelectorAll("[role=tab]")].find((tab) => tab.textContent === "Diagram").click();
  while (!document.querySelector(".diagram svg")) await new Promise(requestAnimationFrame);
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return (performance.now() - start) / 1000;
}

const CASES = [
  ["100 blocks, connect, first diagram", createWiredSource(25)],
  ["100 blocks, nested calls", createNestedSource(25)],
  ["12 blocks", createWiredSource(3)],
  ["400 blocks", createWiredSource(100)],
];

const [client, panels] = [await TestClient.start(), await startPanels()];
try {
  for (const [title, source] of CASES) {
    const panel = await openLivePanel(panels, client, `${source}\nplot step(G1)`);
    const seconds = await panel.page.evaluate(measureClick);
    const target = { text: formatSeconds(TARGET_SECONDS), met: seconds <= TARGET_SECONDS };
    printResult(title, formatSeconds(seconds), "", title.startsWith("100") ? target : undefined);
    await panel.close();
  }
} finally {
  client.stop();
  await panels.close();
}
