// A helper thread, built into dist/thread.js.
import { parentPort } from "node:worker_threads";
import { JOBS } from "./jobs";
import { createJobHandler } from "./serve";

parentPort?.on("message", createJobHandler(JOBS));
