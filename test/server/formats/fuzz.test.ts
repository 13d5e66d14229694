// Damaged files may give diagnostics, and nothing else: no other exception, no hang, no large allocation.
import fc from "fast-check";
import { zipSync } from "fflate";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { SsmError } from "../../../server/core/base/errors";
import { runWithHooks } from "../../../server/core/base/execution-context";
import { DEFAULT_LIMITS, limits } from "../../../server/core/base/limits";
import { readMat } from "../../../server/formats/mat/read";
import { readMatrixMarket } from "../../../server/formats/matrix-market";
import { readNpy, readNpz } from "../../../server/formats/numpy";
import { readTable } from "../../../server/formats/table/read";
import { decodeText } from "../../../server/formats/text";
import { openHdf5 } from "../../../server/host/hdf5/client";
import { encodeNpyFile } from "../../support/numeric-files";
import { createHdf5File, createObjectFile, createVersion4File } from "../../support/sample-files";

const EFFORT = Number(process.env.SSM_FUZZ ?? 1);
/** A sparse matrix's columns cost a word each, however short its file; only the limit bounds that. */
const MAX_ELEMENTS = 1e6;
/** Any other array must be backed by the file. */
const MAX_NUMBERS = 1e5;

beforeAll(() => {
  Object.assign(limits, { matrixElements: MAX_ELEMENTS, fileMegabytes: 16 });
  const construct = (target, args, newTarget) => {
    if (args[0] > MAX_NUMBERS) throw new Error(`${args[0]} numbers were allocated`);
    return Reflect.construct(target, args, newTarget);
  };
  vi.stubGlobal("Float64Array", new Proxy(Float64Array, { construct }));
});
afterAll(() => {
  Object.assign(limits, DEFAULT_LIMITS);
  vi.unstubAllGlobals();
});

const place = fc.noBias(fc.nat(2 ** 20));
const BINARY_PIECES = [[0], [1], [255], [127], [255, 255, 255, 127], [255, 255, 255, 255], [0, 0, 8, 0], [0, 0, 0, 0]];
const TEXT_PIECES = [...',;\t \n\r"#%.-e0(i', "\n\n", '""', "999999", "1e999", "99999999999", "NaN", "---", "\0"];

const changesOf = (pieces) =>
  fc.array(
    fc.record({
      place,
      piece: fc.oneof(
        fc.constantFrom(...pieces.map((piece) => [...Buffer.from(piece)])),
        fc.array(fc.nat(255), { maxLength: 2 }),
      ),
      removed: fc.oneof({ weight: 5, arbitrary: fc.constant(undefined) }, fc.constantFrom(0, 1, 8, Infinity)),
    }),
    { minLength: 1, maxLength: 4 },
  );

function changed(whole, changes) {
  const bytes = [...whole];
  for (const { place, piece, removed } of changes)
    bytes.splice(place % (bytes.length + 1), removed ?? piece.length, ...piece);
  return Uint8Array.from(bytes);
}

/** Reads every part, each on its own. */
function readAll(read) {
  try {
    const data = read();
    for (const part of data.fields?.values() ?? data.items?.map((item) => () => item) ?? []) readAll(part);
  } catch (error) {
    if (!(error instanceof SsmError)) throw error;
  }
}

const text = (read) => (bytes) => read(decodeText(bytes));
const mat = (bytes) => readMat(bytes, () => openHdf5(bytes));
const market = (kind, body) => Buffer.from(`%%MatrixMarket matrix ${kind}\n${body}`);
const numbers = (...values) => encodeNpyFile("<f8", `${values.length},`, Float64Array.from(values));
const SPARSE_ARCHIVE = {
  "format.npy": encodeNpyFile("|S3", "", Buffer.from("csc")),
  "shape.npy": numbers(2, 2),
  "data.npy": numbers(5, 6),
  "indices.npy": numbers(1, 0),
  "indptr.npy": numbers(0, 1, 2),
};
const zipped = (level) => zipSync(SPARSE_ARCHIVE, { level, mtime: "2020-01-01" });

test.each([
  ["MAT 4", mat, createVersion4File(), BINARY_PIECES, 500],
  ["MAT objects", mat, createObjectFile(), BINARY_PIECES, 300],
  ["MAT 7.3", mat, await createHdf5File(), BINARY_PIECES, 12],
  [".npy", readNpy, encodeNpyFile("<c16", "2, 1", Float64Array.of(1, 2, 3, 4)), TEXT_PIECES, 500],
  [".npz, stored", readNpz, zipped(0), BINARY_PIECES, 500],
  [".npz, packed", readNpz, zipped(6), BINARY_PIECES, 500],
  [
    "coordinates",
    text(readMatrixMarket),
    market("coordinate complex hermitian", "3 3 3\n1 1 1 0\n2 1 3 4\n3 2 -1 2.5\n"),
    TEXT_PIECES,
    500,
  ],
  ["array", text(readMatrixMarket), market("array real skew-symmetric", "3 3\n1\n2.5\n3\n"), TEXT_PIECES, 500],
  ["commas", text(readTable), Buffer.from('Run 2\nt,"y, V",note\n0,1.5,a\n1,,"b"\n2,3e2,c\n'), TEXT_PIECES, 500],
  ["semicolons", text(readTable), Buffer.from("a;b\n1,5;2\n3;4\n"), TEXT_PIECES, 500],
  ["spaces", text(readTable), Buffer.from("a b\n--- ---\n1 2\n"), TEXT_PIECES, 500],
])("%s", (_, read, whole, pieces, runs) => {
  expect(() => read(whole)).not.toThrow();
  const survives = (changes) => {
    const deadline = performance.now() + 60_000;
    const checkpoint = () => {
      if (performance.now() > deadline) throw new Error("the reader hangs");
    };
    runWithHooks({ throwIfCancelled: checkpoint }, () => readAll(() => read(changed(whole, changes))));
  };
  fc.assert(fc.property(changesOf(pieces), survives), { numRuns: runs * EFFORT });
});
