import { execFileSync } from "node:child_process";
import { buildSync } from "esbuild";
import { expect, test } from "vitest";
import { Matrix } from "../../../../server/core/dense/matrix";
import { svd } from "../../../../server/core/dense/svd";
import { computeEigenvalues } from "../../../../server/core/dense/schur";
import { expectRounding, createRandomMatrix } from "../../../support/matrices";
import { expectSpectrum } from "../../../support/spectra";

test("the build with fused multiply-add, which Node 20 has behind a flag, gives the same answers", () => {
  const A = createRandomMatrix(100);
  const contents = `
    import { setFlagsFromString } from "node:v8";
    import { Matrix } from "./dense/matrix";
    import { computeEigenvalues } from "./dense/schur";
    import { svd } from "./dense/svd";
    import { usesFusedMultiplyAdd } from "./kernels/instance";
    if (process.version.startsWith("v20.")) setFlagsFromString("--experimental-wasm-relaxed-simd");
    const A = Matrix.fromRows(${JSON.stringify(A.toRows())});
    console.log(JSON.stringify([usesFusedMultiplyAdd(), computeEigenvalues(A), [...svd(A).values]]));`;
  const stdin = { contents, resolveDir: "server/core" };
  const [{ text }] = buildSync({ stdin, bundle: true, platform: "node", write: false }).outputFiles;
  const [fused, poles, values] = JSON.parse(execFileSync(process.execPath, { input: text, encoding: "utf8" }));
  expect(fused).toBe(true);
  expectSpectrum(poles, computeEigenvalues(A), () => 1e-11);
  expectRounding(Matrix.column(values), Matrix.column(svd(A).values));
});
