// The thread in which all values are computed.
import { parentPort, receiveMessageOnPort, workerData, type MessagePort } from "node:worker_threads";
import { installThreadPool } from "../../host/threads/pool";
import type { ToWorker } from "./messages";
import { Scheduler } from "./scheduler";

installThreadPool();

const port = parentPort as MessagePort;
const scheduler = new Scheduler(
  { post: (message) => port.postMessage(message), take: () => receiveMessageOnPort(port)?.message },
  new Int32Array(workerData as SharedArrayBuffer),
);
port.on("message", (message: ToWorker) => scheduler.wake(message));
