// Whether loading grows no faster than the file: the processor time and peak memory above those of a tiny file of the same kind.
import { rmSync, writeFileSync } from "node:fs";
import { File, FS, ready } from "h5wasm";
import { formatNumber } from "../server/core/base/format";
import { Matrix } from "../server/core/dense/matrix";
import { toSparse } from "../server/core/sparse/sparse-matrix";
import { writeCsv } from "../server/formats/write/csv";
import { writeMat } from "../server/formats/write/mat";
import { writeMatrixMarket } from "../server/formats/write/matrix-market";
import { asMatFile, encodeNpyFile } from "../test/support/numeric-files";
import { BENCH_DIRECTORY, runSsm } from "./support/process";
import { formatSeconds, printResult } from "./support/report";

const COLUMNS = 5;
const createExportValue = (data: Parameters<typeof writeMat>[0]["data"]) => ({ name: "A", data, note() {} });

function encodeVersion73({ rows, cols, data }: Matrix): Uint8Array {
  const file = new File("bench.h5", "w");
  file.create_dataset({ name: "A", data, shape: [cols, rows], chunks: [1, Math.min(rows, 8192)], compression: "gzip" });
  file.close();
  return asMatFile(FS?.readFile("bench.h5"));
}

/** The name, the file, the field that holds the matrix, the usual number of rows, and how to write it. */
const KINDS: [string, string, string, number, (A: Matrix) => string | Uint8Array][] = [
  ["table", "A.csv", "", 100_000, (A) => writeCsv(createExportValue(A))],
  ["Matrix Market", "A.mtx", "", 100_000, (A) => writeMatrixMarket(createExportValue(toSparse(A)))],
  ["MAT 7", "A.mat", ".A", 400_000, (A) => writeMat(createExportValue(A))],
  ["MAT 7.3", "A.mat", ".A", 400_000, encodeVersion73],
  [".npy", "A.npy", "", 400_000, (A) => encodeNpyFile("<f8", `${A.rows}, ${A.cols}`, A.data, { fortran: true })],
];

await ready;
for (const [kind, name, field, usualRows, write] of KINDS) {
  const cost = (rows: number, copies = 1): ReturnType<typeof runSsm> => {
    const content = write(Matrix.build(rows, COLUMNS, (i, j) => Math.sin(1 + i + j * rows)));
    const names = Array.from({ length: copies }, (_, k) => `${k}${name}`);
    const lines = names.map((file, k) => {
      writeFileSync(`${BENCH_DIRECTORY}/${file}`, content);
      return `A${k} = load("${file}")${field}\nrequire abs(A${k}(${rows}, ${COLUMNS}) - sin(${rows * COLUMNS})) < 1e-12`;
    });
    const result = runSsm(lines.join("\n"), "check", [], 2);
    for (const file of names) rmSync(`${BENCH_DIRECTORY}/${file}`);
    return result;
  };
  // One usual file can take less time than the start varies by, so ten are timed together.
  const [tiny, baseline, ten, large] = [cost(10), cost(usualRows), cost(usualRows, 10), cost(10 * usualRows)];
  const time = (10 * (large.processorSeconds - tiny.processorSeconds)) / (ten.processorSeconds - tiny.processorSeconds);
  const memory = (large.megabytes - tiny.megabytes) / (baseline.megabytes - tiny.megabytes);
  printResult(
    `${kind}, ${(10 * usualRows * COLUMNS) / 1e6} million numbers`,
    `${formatSeconds(large.processorSeconds)}, ${Math.round(large.megabytes)} MB`,
    `${formatNumber(time, 2)}× the time, ${formatNumber(memory, 2)}× the memory of a tenth`,
    { text: "12× each", met: time <= 12 && memory <= 12 },
  );
}
