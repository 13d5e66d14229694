// From a controller's slider to the Nichols chart's data, through the protocol and the worker. This is time on the clock.
import { readFileSync } from "node:fs";
import { PANEL_VIEW_REQUEST } from "../protocol/panel";
import { TestClient } from "../test/support/lsp";
import { printComparison, formatSeconds, printResult } from "./support/report";

const MOVES = 30;
const EXAMPLE = readFileSync("examples/two-valves-qft.ssm", "utf8");
const createSingleLoopSource = (points) =>
  EXAMPLE.replace("plant_set(P)", `plant_set(P, points=${points})`).replace(/^fast_bounds[^]*/m, "plot slow_bounds");

/** The median over new values of a param. */
async function measureSliderDrag(client, uri, name, from) {
  const [seconds, revisions] = [[], new Set()];
  for (let move = 1; move <= MOVES; move++) {
    const start = performance.now();
    let view;
    do view = await client.request(PANEL_VIEW_REQUEST, { uri, overrides: [[name, from * (1 + move / 100)]] });
    while (view.pending);
    seconds.push((performance.now() - start) / 1000);
    revisions.add(view.cards[0].revision);
  }
  if (revisions.size !== MOVES) throw new Error("The chart did not follow the slider.");
  return seconds.sort((a, b) => a - b)[MOVES / 2];
}

console.log("Slider to QFT bounds with feedforward, at five frequencies");
const client = await TestClient.start();
try {
  for (const points of [3, 10]) {
    const uri = `untitled:points-${points}.ssm`;
    await client.set(uri, createSingleLoopSource(points));
    const [own, other] = [await measureSliderDrag(client, uri, "k1", 2), await measureSliderDrag(client, uri, "k2", 8)];
    printComparison({
      work: `${points ** 3} plants, own controller`,
      seconds: own,
      peer: "another's",
      peerSeconds: other,
    });
  }
  await client.set("untitled:whole.ssm", EXAMPLE);
  printResult(
    "27 plants, the whole example",
    formatSeconds(await measureSliderDrag(client, "untitled:whole.ssm", "k1", 2)),
    "",
  );
} finally {
  client.stop();
}
