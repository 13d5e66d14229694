// Model files for whole-process benchmarks. SSM_MODELS names a directory with the public originals (Chahlaoui and
// Van Dooren, "A collection of benchmark examples for model reduction"); without it, a synthetic model of equal size is generated.
import { mkdirSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { Random } from "../../server/core/base/random";
import { encodeDenseArray, encodeMatFile, encodeSparseArray } from "../../test/support/mat-file";

const SIZES = { iss: { states: 270, channels: 3 }, beam: { states: 348, channels: 1 } };

/** Lightly damped modes over two decades, each coupled weakly to the next. */
function createFlexibleStructure(states: number, channels: number): Uint8Array {
  const random = new Random(1);
  const modes = states / 2;
  const matrix = (rows: number, cols: number, entry: (i: number, j: number) => number): number[][] =>
    Array.from({ length: rows }, (_, i) => Array.from({ length: cols }, (_, j) => entry(i, j)));
  const frequency = (mode: number): number => 0.6 * 100 ** (mode / modes);
  const stiffness = (i: number, j: number): number =>
    frequency(i) * frequency(j) * (i === j ? 1 : Math.abs(i - j) === 1 ? 0.01 : 0);
  const A = matrix(states, states, (i, j) => {
    if (i < modes) return Number(j === i + modes);
    return j < modes ? -stiffness(i - modes, j) : i === j ? -0.01 * frequency(i - modes) : 0;
  });
  const B = matrix(states, channels, (i) => (i < modes ? 0 : random.normal()));
  const C = matrix(channels, states, (_, j) => (j < modes ? random.normal() : 0));
  return encodeMatFile([encodeSparseArray("A", A), encodeDenseArray("B", B), encodeDenseArray("C", C)]);
}

export function getBenchmarkModel(name: keyof typeof SIZES): { name: string; path: string } {
  if (process.env.SSM_MODELS) return { name, path: resolve(process.env.SSM_MODELS, `${name}.mat`) };
  const path = resolve(`.cache/bench/${name}-stand-in.mat`);
  mkdirSync(".cache/bench", { recursive: true });
  writeFileSync(path, createFlexibleStructure(SIZES[name].states, SIZES[name].channels));
  return { name: `${name} stand-in`, path };
}
