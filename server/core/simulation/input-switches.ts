// The times at which the switches of a recorded input function change, however close together they are.
import { throwIfCancelled } from "../base/execution-context";
import type { ExpressionGraph, NodeId } from "../expression/graph";
import { SwitchedFunction } from "../expression/switching";
import { EventLocator } from "./events";

/** The longest stretch that is searched at once is this fraction of the span. */
const SEARCH_FRACTION = 2 ** -10;
const MAX_SWITCH_COUNT = 200_000;

/**
 * @param recordInput Records the input on a graph whose only variable is the time.
 * @returns Ascending times in (start, end], each the first with the new modes. It ends after MAX_SWITCH_COUNT.
 * @throws SsmError if the input cannot be recorded.
 */
export function findSwitchTimes(
  recordInput: (graph: ExpressionGraph) => readonly NodeId[],
  start: number,
  end: number,
): number[] {
  const input = new SwitchedFunction((graph) => {
    const results = recordInput(graph);
    return { results, monitoredNodes: results };
  });
  const [point, none] = [Float64Array.of(start), new Float64Array(0)];
  const locator = new EventLocator((time) =>
    Float64Array.from(input.run(point.fill(time), none, "locked").switches, (one) => one.getMargin()),
  );
  const times: number[] = [];
  if (input.run(point, none, "commit").switches.length === 0) return times;
  const span = end - start;
  for (let time = start; time < end && times.length < MAX_SWITCH_COUNT;) {
    throwIfCancelled();
    const limit = Math.min(end, time + Math.max(SEARCH_FRACTION * span, 1e-12 * Math.abs(time)));
    const event = locator.findEvent(time, limit, 8 * Number.EPSILON * Math.max(Math.abs(limit), Math.abs(time)));
    time = event ?? limit;
    if (event === undefined) continue;
    times.push(event);
    input.run(point.fill(event), none, "commit");
  }
  return times;
}
