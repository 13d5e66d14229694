// The thread that runs HDF5, built into dist/hdf5.js. This build of h5wasm has its files in memory and cannot see the
// disk, so a link inside a file leads nowhere.
import { workerData } from "node:worker_threads";
import { Dataset, File, Group, ready, type Metadata, type Reference } from "h5wasm";
import { lazy } from "../../core/base/memo";
import type { Hdf5Dataset, Hdf5File } from "../../formats/hdf5/file";
import type { HelperData, Reply, Request } from "./client";

type Library = Awaited<typeof ready>;

const CLASS = { integer: 0, float: 1 };
const NAME = "/data.mat";

function getTypeCode({ type, size, signed, ref_type }: Metadata): string {
  if (type === CLASS.integer || type === CLASS.float)
    return `${type === CLASS.float ? "f" : signed ? "i" : "u"}${size}`;
  return ref_type === "object" ? "reference" : "other";
}

function describe({ metadata }: Dataset): Hdf5Dataset {
  const [re, im] = metadata.compound_type?.members ?? [];
  const isComplex = Boolean(
    im && getTypeCode(re) === getTypeCode(im) && im.offset === re.size && metadata.size === 2 * re.size,
  );
  return { shape: metadata.shape ?? [0], type: getTypeCode(isComplex ? re : metadata), isComplex };
}

function readAttributes({ attrs }: Group | Dataset): Map<string, string | number> {
  const single = Object.keys(attrs).filter(
    (name) => /^MATLAB_(class|empty|sparse)$/.test(name) && attrs[name].metadata.total_size === 1,
  );
  return new Map(
    single.map((name) => [name, name === "MATLAB_class" ? String(attrs[name].value) : Number(attrs[name].value)]),
  );
}

function open(library: Library, bytes: Uint8Array): Hdf5File & { close(): void } {
  library.FS.writeFile(NAME, bytes, { canOwn: true } as object);
  const file = new File(NAME, "r");
  const entity = (path: string): Group | Dataset => {
    const result = file.get(path);
    if (result instanceof Group || result instanceof Dataset) return result;
    throw new Error(`${path} is missing, or is a link`);
  };
  // HDF5 searches the whole file for the name of each reference, so a long cell array needs an index.
  const pathsByAddress = lazy(() => {
    const names = file.keys().includes("#refs#") ? (entity("/#refs#") as Group).keys() : [];
    return new Map(
      names.map((name) => [
        String(library.create_object_reference(file.file_id, `/#refs#/${name}`)),
        `/#refs#/${name}`,
      ]),
    );
  });
  return {
    close: () => void file.close(),
    node(path) {
      const result = entity(path);
      const attributes = readAttributes(result);
      return result instanceof Group
        ? { attributes, members: result.keys() }
        : { attributes, members: [], dataset: describe(result) };
    },
    // Dataset.value would make an array for each complex number.
    bytes(path) {
      const { size, total_size } = (entity(path) as Dataset).metadata;
      const start = library._malloc(size * total_size || 1);
      if (start === 0) throw new Error("there is not enough memory");
      try {
        library.get_dataset_data(file.file_id, path, null, null, null, BigInt(start));
        return library.HEAPU8.slice(start, start + size * total_size);
      } finally {
        library._free(start);
      }
    },
    targets: (path) =>
      ([(entity(path) as Dataset).value].flat() as Reference[]).map(
        ({ ref_data }) =>
          pathsByAddress().get(String(ref_data)) ?? library.get_referenced_name(file.file_id, ref_data, true),
      ),
  };
}

/** HDF5 reports a stack of errors, the cause last. */
function extractCause(error: unknown): string {
  const report = error instanceof Error ? error.message : String(error);
  return [...report.matchAll(/\(\): (.*)/g)].at(-1)?.[1] ?? report.split("\n")[0];
}

const { port, answered } = workerData as HelperData;
let current: ReturnType<typeof open> | undefined;

async function handleRequest({ method, path, file }: Request): Promise<Reply> {
  try {
    const library = await ready;
    if (file) {
      library.activate_throwing_error_handler();
      current?.close();
      current = open(library, file);
    }
    return { result: current?.[method](path) };
  } catch (error) {
    return { failure: extractCause(error) };
  }
}

port.on("message", async (request: Request) => {
  const reply = await handleRequest(request);
  port.postMessage(
    reply,
    "result" in reply && reply.result instanceof Uint8Array ? [reply.result.buffer as ArrayBuffer] : [],
  );
  Atomics.store(answered, 0, 1);
  Atomics.notify(answered, 0);
});
