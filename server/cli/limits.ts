// Resource limits of the command line. It has no worker to replace, so a heap guard stops it before memory runs out.
import { getHeapStatistics } from "node:v8";
import { SsmError } from "../core/base/errors";
import { formatList } from "../core/base/format";
import { applyLimits, LIMIT_SETTINGS } from "../host/limits";
import { UsageError } from "./output";

function parseLimit(setting: string): [string, number] {
  const [name, value] = setting.replace(/^ssm\.limits\./, "").split("=");
  if (!Object.hasOwn(LIMIT_SETTINGS, name)) {
    throw new UsageError(`--limit ${setting}: the limits are ${formatList(Object.keys(LIMIT_SETTINGS))}`);
  }
  if (!(Number(value) > 0)) throw new UsageError(`--limit ${setting}: the value must be a positive number`);
  return [name, Number(value)];
}

/** Each is `NAME=VALUE`, the name with or without the editor's prefix `ssm.limits.`. */
export function setLimits(settings: readonly string[]): void {
  if (settings.length === 0) return;
  applyLimits(Object.fromEntries(settings.map(parseLimit)));
}

const CHECK_EVERY_MS = 20;
/** Of the heap's limit, which also includes the young generation. */
const MAX_HEAP_FRACTION = 0.6;

let checkedAt = 0;
/** What a stopped definition held counts as used until it is collected, and must not be attributed to the next definition. */
let abandoned = 0;

export function installHeapGuard(): void {
  if (performance.now() < checkedAt + CHECK_EVERY_MS) return;
  checkedAt = performance.now();
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  if (used < abandoned / 2) abandoned = 0;
  if (used - abandoned <= MAX_HEAP_FRACTION * limit) return;
  abandoned = used;
  const megabytes = Math.round(used / 2 ** 20);
  throw new SsmError(
    "limit",
    `this needs more than ${megabytes} MB of memory; NODE_OPTIONS=--max-old-space-size=MEGABYTES raises the limit`,
  );
}
