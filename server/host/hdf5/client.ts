// Synchronous client of the HDF5 thread. h5wasm starts asynchronously, so it runs in its own thread while the evaluating
// thread waits. That also lets an edit or a timeout cancel a read.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from "node:worker_threads";
import { SsmError } from "../../core/base/errors";
import { throwIfCancelled } from "../../core/base/execution-context";
import { createCorruptFileError } from "../../formats/errors";
import type { Hdf5File } from "../../formats/hdf5/file";

export interface HelperData {
  readonly port: MessagePort;
  /** Set to 1 when a reply has been posted. */
  readonly answered: Int32Array;
}

export interface Request {
  readonly method: keyof Hdf5File;
  readonly path: string;
  /** The file to open first, when it is not the one of the last request. */
  readonly file?: Uint8Array;
}

export type Reply = { readonly result: unknown } | { readonly failure: string };

const POLL_MS = 20;
/** WebAssembly never gives memory back, so a helper that has nothing to do is ended. */
const IDLE_MS = 5000;

function findHelperScript(): string {
  // Beside the bundle, or in dist/ when this runs from source.
  const script = ["hdf5.js", "../../../dist/hdf5.js"].map((path) => join(__dirname, path)).find(existsSync);
  if (!script) throw new SsmError("file", "version 7.3 needs dist/hdf5.js, which this installation lacks");
  return script;
}

let idleHelpers: Helper[] = [];

class Helper {
  private readonly channel = new MessageChannel();
  private readonly answered = new Int32Array(new SharedArrayBuffer(4));
  private readonly worker: Worker;
  private readonly idle = setTimeout(() => this.stop(), IDLE_MS).unref();
  private opened?: Uint8Array;

  constructor() {
    const workerData: HelperData = { port: this.channel.port2, answered: this.answered };
    // What HDF5 prints must not reach our standard output, which may carry the protocol.
    this.worker = new Worker(findHelperScript(), {
      workerData,
      transferList: [workerData.port],
      stdout: true,
      stderr: true,
    });
    this.worker.on("error", () => this.stop()).unref();
  }

  sendRequest(bytes: Uint8Array, method: Request["method"], path: string): unknown {
    const file = bytes === this.opened ? undefined : new Uint8Array(bytes);
    this.opened = bytes;
    Atomics.store(this.answered, 0, 0);
    this.channel.port1.postMessage({ method, path, file } satisfies Request, file ? [file.buffer] : []);
    while (Atomics.load(this.answered, 0) === 0) {
      throwIfCancelled();
      Atomics.wait(this.answered, 0, 0, POLL_MS);
    }
    this.idle.refresh();
    const reply = receiveMessageOnPort(this.channel.port1)?.message as Reply;
    if ("failure" in reply) throw createCorruptFileError(`HDF5 cannot read it (${reply.failure})`);
    return reply.result;
  }

  stop(): void {
    idleHelpers = idleHelpers.filter((helper) => helper !== this);
    clearTimeout(this.idle);
    this.channel.port1.close();
    void this.worker.terminate();
  }
}

/** Nothing starts until the first question. */
export function openHdf5(bytes: Uint8Array): Hdf5File {
  const method =
    <Method extends keyof Hdf5File>(name: Method) =>
    (path: string): ReturnType<Hdf5File[Method]> => {
      // Taken out while it is busy: work that runs while this call is suspended starts another.
      const helper = idleHelpers.pop() ?? new Helper();
      try {
        const result = helper.sendRequest(bytes, name, path) as ReturnType<Hdf5File[Method]>;
        idleHelpers.push(helper);
        return result;
      } catch (error) {
        // It may be in the middle of a read, or a corrupt file may have invalidated its memory.
        helper.stop();
        throw error;
      }
    };
  return { node: method("node"), bytes: method("bytes"), targets: method("targets") };
}
