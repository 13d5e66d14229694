// From a gesture in the panel's page to the painted plots, through the session, the protocol and the worker.
// This is time on the clock. Chromium paints in software, and starts a frame as soon as one is due.
import { readFileSync } from "node:fs";
import { startPanels } from "../test/support/browser";
import { openLivePanel } from "../test/support/live-panel";
import { TestClient } from "../test/support/lsp";
import { formatSeconds, printResult } from "./support/report";

const TARGET_SECONDS = 0.016;
const WARM_UP_COUNT = 80;
const MOVE_COUNT = 60;

/** A lead compensator on a plant with an integrator, two lags and three resonances. The loop has order 10. */
const createLoopSource = (plot) => `modes = 36/(s^2 + 3*s + 36) * 100/(s^2 + 4*s + 100) * 225/(s^2 + 6*s + 225)
G = modes / (s * (s + 1) * (0.1*s + 1))
C = 4 * (s + 2) / (s + 10)
L = C * G
T = feedback(L, 1)
require stable(T)
require stepinfo(T).overshoot < 20
require margin(L).pm > 45
plot ${plot}(L)
plot step(T)`;

/**
 * Runs in the page. Each move has a new value, so nothing that depends on it comes from the cache.
 * @returns For each move, the seconds until its view arrived and until that was painted.
 */
async function measureMoves({ selector, direction, count }) {
  const control = document.querySelector(selector);
  const { x, y, width, height } = control.getBoundingClientRect();
  const dispatchPointer = (type, offset) =>
    control.dispatchEvent(
      new PointerEvent(type, { bubbles: true, pointerId: 1, clientX: x + width / 2 + offset, clientY: y + height / 2 }),
    );
  const getDrawings = () => [...document.querySelectorAll(".canvas")].map((canvas) => canvas.innerHTML);
  const isSlider = control instanceof HTMLInputElement;
  if (!isSlider) dispatchPointer("pointerdown", 0);
  const samples = [];
  for (let move = 1; move <= count; move++) {
    const before = getDrawings();
    await new Promise((resolve) => setTimeout(resolve, 20));
    const start = performance.now();
    const painted = new Promise((resolve) => {
      const listener = ({ data, timeStamp }) => {
        if (data.type !== "view" || data.view.pending) return;
        removeEventListener("message", listener);
        const finish = () => resolve([timeStamp, performance.now()].map((time) => (time - start) / 1000));
        // A task that is posted from the frame's callbacks runs after its paint.
        requestAnimationFrame(() => scheduler.postTask(finish, { priority: "user-blocking" }));
      };
      addEventListener("message", listener);
    });
    if (isSlider) {
      control.valueAsNumber = 100 + move;
      control.dispatchEvent(new Event("input"));
    } else dispatchPointer("pointermove", direction * (4 + move / 2));
    samples.push(await painted);
    if (getDrawings().some((drawing, index) => drawing === before[index]))
      throw new Error(`A plot did not follow move ${move}.`);
  }
  return samples;
}

const CASES = [
  ["motor.ssm, slider kp", readFileSync("examples/motor.ssm", "utf8"), ".slider:nth-child(2) [type=range]"],
  ["order 10, zero on Bode", createLoopSource("margin"), ".handle.zero", 1],
  ["order 10, zero on root locus", createLoopSource("rlocus"), ".handle.zero", -1],
];

const getMedian = (values) => values.slice(-MOVE_COUNT).sort((a, b) => a - b)[MOVE_COUNT / 2];

console.log("Gesture to paint, with all plots and requirements. Medians; the rest is the channel to the page.");
const [client, panels] = [await TestClient.start(), await startPanels(["--disable-frame-rate-limit"])];
const requestSeconds = [];
const sendRequest = client.request.bind(client);
client.request = async (method, params) => {
  const start = performance.now();
  const result = await sendRequest(method, params);
  requestSeconds.push((performance.now() - start) / 1000);
  return result;
};
try {
  for (const [title, source, selector, direction] of CASES) {
    const panel = await openLivePanel(panels, client, source, { width: 600, height: 1200 });
    await panel.page.locator(selector).first().waitFor();
    const samples = await panel.page.evaluate(measureMoves, { selector, direction, count: WARM_UP_COUNT + MOVE_COUNT });
    const total = getMedian(samples.map(([, painted]) => painted));
    const drawing = getMedian(samples.map(([arrived, painted]) => painted - arrived));
    const parts = `server ${formatSeconds(getMedian(requestSeconds))}, page ${formatSeconds(drawing)}`;
    printResult(title, parts, formatSeconds(total), {
      text: formatSeconds(TARGET_SECONDS),
      met: total <= TARGET_SECONDS,
    });
    await panel.close();
  }
} finally {
  client.stop();
  await panels.close();
}
