// A helper thread with the real jobs, and one that behaves as each item tells it.
import { isMainThread, parentPort, threadId, workerData } from "node:worker_threads";
import { SsmError } from "../../../server/core/base/errors";
import { emitWarning, throwIfCancelled } from "../../../server/core/base/execution-context";
import { limits } from "../../../server/core/base/limits";
import { JOBS } from "../../../server/host/threads/jobs";
import { createJobHandler } from "../../../server/host/threads/serve";

export const PROBE = {
  name: "probe",
  prepare:
    ({ numbers }) =>
    ({ act, signal }) => {
      const tell = (value) => signal && Atomics.store(signal, 0, value) && Atomics.notify(signal, 0);
      tell(1);
      if (act === "warn") emitWarning("unstable", "doubtful");
      if (act === "fail") throw new SsmError("numeric", "no answer");
      if (act === "die") process.exit(1);
      try {
        while (act === "spin") {
          throwIfCancelled();
          Atomics.wait(signal, 0, 1, 5);
        }
      } finally {
        if (act === "spin") tell(2);
      }
      return { threadId, shared: numbers.buffer instanceof SharedArrayBuffer, limit: limits.matrixElements };
    },
};

// The test imports this file too, for the job.
if (!isMainThread && !workerData) parentPort.on("message", createJobHandler([...JOBS, PROBE]));
