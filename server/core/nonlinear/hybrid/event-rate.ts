// Stops a simulation whose events accumulate, as those of a relay with no hysteresis can.
import { SsmError } from "../../base/errors";
import { formatList, formatNumber } from "../../base/format";

/** After each this many events, their rate is extrapolated to the end. */
const WINDOW_EVENT_COUNT = 1000;
const MAX_EVENT_COUNT = 1e7;
/** After this many windows in a row that were each shorter than the one before, the growth of the rate counts too. */
const MIN_GROWING_WINDOWS = 10;

export class EventRateMonitor {
  private eventCount = 0;
  private growingWindowCount = 0;
  private previousDuration = Infinity;
  private readonly labels = new Set<string>();

  constructor(
    private windowStart: number,
    private readonly endTime: number,
  ) {}

  /** @throws SsmError (`numeric`), which names the switches, if the rest of the run would have too many events. */
  recordEvent(time: number, switches: readonly { readonly label: string }[]): void {
    for (const { label } of switches) this.labels.add(label);
    if (++this.eventCount % WINDOW_EVENT_COUNT !== 0) return;
    const duration = time - this.windowStart;
    const growth = this.previousDuration / duration;
    this.growingWindowCount = growth > 1.02 ? this.growingWindowCount + 1 : 0;
    const windowCount = (this.endTime - time) / duration;
    const expectedWindows =
      this.growingWindowCount > MIN_GROWING_WINDOWS ? (growth ** windowCount - 1) / Math.log(growth) : windowCount;
    if (this.eventCount + WINDOW_EVENT_COUNT * expectedWindows > MAX_EVENT_COUNT) {
      const source = formatList([...this.labels].slice(0, 5)) || "a block with memory";
      throw new SsmError(
        "numeric",
        `the number of events is unbounded near t = ${formatNumber(time)}: ${source} switched ${WINDOW_EVENT_COUNT} times in ` +
          `${formatNumber(duration, 3)} s; add hysteresis or a delay, or smooth the switch, as tanh(x/0.01) does for sign(x)`,
      );
    }
    [this.windowStart, this.previousDuration] = [time, duration];
    this.labels.clear();
  }
}
