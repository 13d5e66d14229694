import { getStoredValues } from "../../core/algebra/numeric";
import { toNumberLiteral } from "../source";
import { createWriteError, asNumericData, getStoredTriplets, type ExportValue } from "./writer";

export function writeMatrixMarket({ data }: ExportValue): string {
  const M = asNumericData(data);
  if (!M) throw createWriteError("a Matrix Market file holds one matrix, such as G.A");
  const { re, im } = getStoredValues(M);
  const value = (k: number): string => toNumberLiteral(re[k]) + (im ? ` ${toNumberLiteral(im[k])}` : "");
  const banner = `%%MatrixMarket matrix ${M.kind === "sparse" ? "coordinate" : "array"} ${im ? "complex" : "real"} general`;
  if (M.kind !== "sparse") return [banner, `${M.rows} ${M.cols}`, ...Array.from(re, (_, k) => value(k)), ""].join("\n");
  const { i, j } = getStoredTriplets(M, 1);
  return [
    banner,
    `${M.rows} ${M.cols} ${i.length}`,
    ...Array.from(i, (row, k) => `${row} ${j[k]} ${value(k)}`),
    "",
  ].join("\n");
}
