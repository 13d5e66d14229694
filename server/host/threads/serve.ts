// What a helper thread does with an order: it takes items until none is left.
import { CancellationError } from "../../core/base/errors";
import { runWithHooks, type Warning } from "../../core/base/execution-context";
import { limits } from "../../core/base/limits";
import type { Job } from "../../core/base/threads";
import {
  BATCH_STATE_INDEX,
  claimNextItem,
  findTransferableBuffers,
  restorePrototypes,
  type BatchRequest,
  type Reply,
} from "./messages";

export function createJobHandler(jobs: readonly Job<never, never, unknown>[]): (order: BatchRequest) => void {
  let latest: { readonly key: string; readonly compute: (item: never) => unknown } | undefined;

  function prepared({ job, sharedId, shared }: BatchRequest): (item: never) => unknown {
    const key = `${job} ${sharedId}`;
    if (latest?.key === key) return latest.compute;
    const known = jobs.find(({ name }) => name === job);
    if (!known) throw new Error(`the job ${job} is not listed`);
    return (latest = { key, compute: known.prepare(restorePrototypes(shared) as never) }).compute;
  }

  return (order) => {
    const { items, batchState, port } = order;
    const isClosed = (): boolean => Atomics.load(batchState, BATCH_STATE_INDEX.closed) !== 0;
    const checkpoint = (): void => {
      if (isClosed()) throw new CancellationError();
    };
    Object.assign(limits, order.limits);
    for (let index; !isClosed() && (index = claimNextItem(batchState, items.length)) !== undefined;) {
      const [item, warnings] = [restorePrototypes(items[index]) as never, [] as Warning[]];
      try {
        const result = runWithHooks({ throwIfCancelled: checkpoint, warn: (warning) => warnings.push(warning) }, () =>
          prepared(order)(item),
        );
        port.postMessage({ index, done: { result, warnings } } satisfies Reply, findTransferableBuffers(result));
      } catch {
        port.postMessage({ index } satisfies Reply);
      }
      Atomics.add(batchState, BATCH_STATE_INDEX.replies, 1);
      Atomics.notify(batchState, BATCH_STATE_INDEX.replies);
    }
    port.close();
  };
}
