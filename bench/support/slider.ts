// From a slider's new value to the plots' data, through the protocol and the worker. This is time on the clock.
import { PANEL_VIEW_REQUEST } from "../../protocol/panel";
import type { TestClient } from "../../test/support/lsp";
import { formatSeconds, printResult } from "./report";

const TARGET_SECONDS = 0.05;
const MOVES = 60;

interface SliderDrag {
  readonly work: string;
  readonly name: string;
  readonly low: number;
  readonly high: number;
  readonly plotCount: number;
}

/** Prints the times of one drag. Every value is new, so nothing that depends on it comes from the cache. */
export async function measureSliderDrag(client: TestClient, uri: string, drag: SliderDrag): Promise<void> {
  const { work, name, low, high, plotCount } = drag;
  const [seconds, revisions] = [[] as number[], new Set()];
  for (let move = 1; move <= MOVES; move++) {
    const start = performance.now();
    const overrides = [[name, low + ((high - low) * move) / (MOVES + 1)]];
    let view;
    do view = await client.request(PANEL_VIEW_REQUEST, { uri, overrides });
    while (view.pending);
    seconds.push((performance.now() - start) / 1000);
    for (const { figure, revision, error } of view.cards) {
      if (!figure) throw new Error(`A plot is missing: ${error}`);
      revisions.add(revision);
    }
  }
  if (revisions.size !== plotCount * MOVES) throw new Error("Some plots did not follow the slider.");
  seconds.sort((a, b) => a - b);
  const [median, slow] = [seconds[MOVES / 2], seconds[0.9 * MOVES]];
  const target = { text: formatSeconds(TARGET_SECONDS), met: median <= TARGET_SECONDS };
  printResult(work, `median ${formatSeconds(median)}, 90 % in ${formatSeconds(slow)}`, "", target);
}
