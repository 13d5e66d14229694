import { resolve } from "node:path";
import { add } from "../../server/core/algebra/arithmetic";
import { fromDiagonals, toTriplets } from "../../server/core/algebra/patterns";
import { kronecker } from "../../server/core/algebra/product";
import { hstack } from "../../server/core/dense/blocks";
import { Matrix } from "../../server/core/dense/matrix";
import type { SparseMatrix } from "../../server/core/sparse/sparse-matrix";
import { StateSpace } from "../../server/core/systems/state-space";
import { openText } from "../../server/host/engine";

export const createTridiagonal = (n: number, ...values: number[]): SparseMatrix =>
  fromDiagonals(
    n,
    n,
    values.map((value, k) => ({ offset: k - 1, re: [value] })),
  );

/** Heat in a square plate of bilinear elements, carried along one side by `flow`. */
export function createPlateModel(side: number, flow: number): { A: SparseMatrix; E: SparseMatrix } {
  const mass = createTridiagonal(side, 1 / 6, 4 / 6, 1 / 6);
  const A = add(
    kronecker(mass, createTridiagonal(side, 1 + flow, -2, 1 - flow)),
    kronecker(createTridiagonal(side, 1, -2, 1), mass),
  );
  return { A: A as SparseMatrix, E: kronecker(mass, mass) as SparseMatrix };
}

/** Each input heats one strip of the states, and each output takes the mean of one. */
export function withStrips(A: SparseMatrix, E: SparseMatrix | undefined, inputs: number, outputs: number): StateSpace {
  const inStrip = (state: number, strip: number, strips: number): number =>
    Number(Math.floor((state * strips) / A.rows) === strip);
  const B = Matrix.build(A.rows, inputs, (i, j) => inStrip(i, j, inputs + 1));
  const C = Matrix.build(outputs, A.rows, (i, j) => inStrip(j, i + 1, outputs + 1) / A.rows);
  return new StateSpace({ A, B, C, E });
}

/** The steel profile of the Oberwolfach collection, from the directory SSM_MODELS, or else a plate of its size. */
export function loadRailModel(): { name: string; A: SparseMatrix; E: SparseMatrix; system: StateSpace } {
  const directory = process.env.SSM_MODELS;
  if (!directory) {
    const { A, E } = createPlateModel(72, 0);
    return { name: "rail_5177 stand-in", A, E, system: withStrips(A, E, 7, 6) };
  }
  const file = openText(`G = ss(load(${JSON.stringify(resolve(directory, "rail_5177.mat"))}))`);
  const { value: system, failure } = file.outcome(file.program.statementNodes[0]);
  if (!(system instanceof StateSpace)) throw new Error(failure?.message);
  return { name: "rail_5177", A: system.A as SparseMatrix, E: system.E as SparseMatrix, system };
}

/** A row of value, row and column for each entry, as a peer reads it. */
export function toTripletMatrix(A: SparseMatrix): Matrix {
  const { i, j, re } = toTriplets(A);
  return hstack(...[re, i, j].map(Matrix.column));
}
