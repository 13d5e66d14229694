import { afterEach, expect, test, vi } from "vitest";
import { SHARED_STATE_INDEX } from "../../../server/lsp/worker/messages";
import { Scheduler } from "../../../server/lsp/worker/scheduler";
import { readSettings } from "../../../server/lsp/workspace";
import { Cache } from "../../../server/runtime/cache";

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

test("a cache trim waits for enough work, or for an idle worker", () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  let clockMs = 0;
  vi.spyOn(performance, "now").mockImplementation(() => clockMs);
  const trim = vi.spyOn(Cache.prototype, "trim").mockImplementation(() => void (clockMs += 10));
  const port = { post: () => void (clockMs += 60), take: () => undefined };
  const scheduler = new Scheduler(port, new Int32Array(new SharedArrayBuffer(4 * SHARED_STATE_INDEX.length)));
  scheduler.wake({ type: "configure", settings: readSettings({}), disk: {} });
  /** Each request takes 60 ms, and the trim of 10 ms is due after 200 ms. */
  const countTrimsAfterRequest = (id) => {
    scheduler.wake({ type: "request", id, uri: "untitled:a.ssm", method: "panel", params: {}, urgent: true });
    return trim.mock.calls.length;
  };
  expect([1, 2, 3, 4, 5, 6].map(countTrimsAfterRequest)).toEqual([1, 1, 1, 2, 2, 2]);
  vi.runAllTimers();
  expect(trim).toHaveBeenCalledTimes(3);
});
