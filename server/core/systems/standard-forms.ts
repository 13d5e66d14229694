// State-space models with a prescribed structure: MATLAB's controller form, random stable models, and state outputs.
import { SsmError } from "../base/errors";
import type { Random } from "../base/random";
import { vstack } from "../dense/blocks";
import { Matrix } from "../dense/matrix";
import { times, timesTranspose } from "../dense/product";
import { qr } from "../dense/qr";
import * as poly from "../polynomial/polynomial";
import { StateSpace } from "./state-space";

/**
 * The realization of numerators[i]/den with the denominator in the first row of A, one output for each numerator.
 *
 * @throws SsmError if `den` is zero or has a lower degree than a numerator.
 */
export function createControllerForm(
  numerators: readonly poly.Polynomial[],
  den: poly.Polynomial,
): Record<"A" | "B" | "C" | "D", Matrix> {
  if (poly.isZero(den)) throw new SsmError("argument", "the denominator is zero", "den");
  const [leading, ...trailing] = poly.trim(den);
  const order = trailing.length;
  const rows = numerators.map((num) => poly.pad(poly.trim(num), order + 1).map((coefficient) => coefficient / leading));
  const improper = rows.find((row) => row.length > order + 1);
  if (improper)
    throw new SsmError("argument", `num has degree ${improper.length - 1}, above the degree ${order} of den`, "num");
  const A = Matrix.build(order, order, (i, j) => (i === 0 ? 0 - trailing[j] / leading : Number(i === j + 1)));
  return {
    A,
    B: Matrix.identity(order, 1),
    C: Matrix.build(rows.length, order, (i, j) => rows[i][j + 1] + rows[i][0] * A.get(0, j)),
    D: Matrix.column(rows.map(([feedthrough]) => feedthrough)),
  };
}

/** A random asymptotically stable system, with real poles and complex pairs in a random orthogonal basis. */
export function createRandomSystem(
  { states, outputs, inputs, dt }: Pick<StateSpace, "states" | "outputs" | "inputs" | "dt">,
  random: Random,
): StateSpace {
  const draw = (rows: number, cols: number): Matrix => Matrix.build(rows, cols, () => random.normal());
  const modal = new Matrix(states, states);
  for (let k = 0; k < states; k++) {
    const isPair = k + 1 < states && random.normal() > 0;
    const [rate, frequency] = [Math.exp(random.normal()), isPair ? 3 * Math.exp(random.normal()) : 0];
    const radius = Math.exp(-rate / 2);
    const [re, im] = dt > 0 ? [radius * Math.cos(frequency), radius * Math.sin(frequency)] : [-rate, frequency];
    modal.set(k, k, re);
    if (!isPair) continue;
    modal.set(k, k + 1, im);
    modal.set(k + 1, k, -im);
    modal.set(++k, k, re);
  }
  const { Q } = qr(draw(states, states));
  const A = timesTranspose(times(Q, modal), Q);
  return new StateSpace({ A, B: draw(states, inputs), C: draw(outputs, states), D: draw(outputs, inputs), dt });
}

/**
 * `system` with its states appended to its outputs.
 *
 * @throws SsmError if a delay lies inside a loop.
 */
export function appendStateOutputs(system: StateSpace): StateSpace {
  const { A, B, C, D, E, dt, states, inputs, outputs, names, delays } = system;
  if (delays.internal) throw new SsmError("argument", "G has a delay inside a loop; approximate it with pade", "G");
  const getNames = (provided: readonly string[] | undefined, count: number): readonly string[] =>
    provided ?? new Array<string>(count).fill("");
  const outputNames = [...getNames(names.outputs, outputs), ...getNames(names.states, states)];
  return new StateSpace({
    A,
    B,
    C: vstack(C, Matrix.identity(states)),
    D: vstack(D, new Matrix(states, inputs)),
    E,
    dt,
    // A state that is already an output of that name stays unnamed, since names must be distinct.
    names: {
      ...names,
      outputs: outputNames.some(Boolean)
        ? outputNames.map((name, k) => (outputNames.indexOf(name) === k ? name : ""))
        : undefined,
    },
    delays: { input: delays.input, output: [...delays.output, ...new Array<number>(states).fill(0)] },
  });
}
