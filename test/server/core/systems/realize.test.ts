import { describe, expect, test } from "vitest";
import { add, multiply } from "../../../../server/core/algebra/arithmetic";
import { createScalarMatrix } from "../../../../server/core/algebra/numeric";
import { complex } from "../../../../server/core/base/complex";
import { Random } from "../../../../server/core/base/random";
import { blockDiagonal } from "../../../../server/core/dense/blocks";
import { Matrix } from "../../../../server/core/dense/matrix";
import { times } from "../../../../server/core/dense/product";
import { sparseIdentity } from "../../../../server/core/sparse/sparse-matrix";
import {
  fromUserStates,
  getExplicitForm,
  getProperSplit,
  getRealization,
  getStateNames,
  isProper,
  toUserStates,
} from "../../../../server/core/systems/realize";
import { StateSpace } from "../../../../server/core/systems/state-space";
import { toStateSpace } from "../../../../server/core/systems/to-state-space";
import { TransferFunction, ZeroPoleGain } from "../../../../server/core/systems/transfer-function";
import {
  createNormalMatrix,
  createRandomSystem,
  evaluateSystem,
  expectSameSystem,
  expectSameValue,
  forSeeds,
  POINTS,
} from "../../../support/systems";

const coefficients = (random, length) => Array.from({ length }, () => random.normal());

function splitValue(system, point) {
  const { proper, polynomial } = getProperSplit(system);
  const rest = polynomial.reduceRight((sum, P) => multiply(createScalarMatrix(point), add(sum, P)), Matrix.scalar(0));
  return add(evaluateSystem(proper, point), rest);
}

describe("state equations of transfer functions", () => {
  test("a matrix with improper and delayed entries keeps its values", () =>
    forSeeds((random) => {
      const entry = () => ({
        num: coefficients(random, random.integerBelow(5)),
        den: coefficients(random, 1 + random.integerBelow(4)),
        delay: random.integerBelow(3) / 4,
      });
      const G = new TransferFunction([0, 1].map(() => [entry(), entry(), entry()]));
      expectSameSystem(toStateSpace(G), G, 1e-6);
    }));

  test("zeros, poles and gain are realized from the factors", () =>
    forSeeds((random) => {
      const roots = () =>
        coefficients(random, random.integerBelow(4)).flatMap((re) =>
          random.integerBelow(2) ? [complex(re)] : [complex(re, 1 + re * re), complex(re, -1 - re * re)],
        );
      const G = ZeroPoleGain.of(roots(), roots(), 2);
      expectSameSystem(toStateSpace(G), G);
    }));

  test("a twentyfold pole stays exact", () => {
    const { A } = getRealization(ZeroPoleGain.of([], new Array(20).fill(complex(-0.1)), 1));
    expect(A.toRows().every((row, i) => row[i] === -0.1 && row.slice(0, i).every((x) => x === 0))).toBe(true);
  });

  test("a discrete delay becomes states, and can make up for a lead", () => {
    const G = TransferFunction.of([1, 2, 3], [1, -0.5], 0.1, 3);
    expect(isProper(G)).toBe(true);
    expectSameSystem(getRealization(G), G);
  });
});

describe("a singular E", () => {
  const expectSplit = (random) => {
    const degree = random.integerBelow(3);
    const G = TransferFunction.of([1, ...coefficients(random, 3 + degree)], [1, ...coefficients(random, 3)]);
    const { A, B, C, D, E = Matrix.identity(3) } = toStateSpace(G);
    const n = A.rows + 1;
    const mixing = () => add(Matrix.diagonal(new Array(n).fill(6)), createNormalMatrix(random, n, n));
    const [P, Q, pad] = [mixing(), mixing(), Matrix.identity(n, n - 1)];
    const mixed = new StateSpace({
      A: times(P, blockDiagonal(A, Matrix.scalar(1)), Q),
      E: times(P, blockDiagonal(E, Matrix.scalar(0)), Q),
      B: times(P, pad, B),
      C: times(C, Matrix.identity(n - 1, n), Q),
      D,
    });
    const { proper, polynomial } = getProperSplit(mixed);
    expect([proper.A.rows, polynomial.length]).toEqual([3, degree]);
    expectSameValue(splitValue(mixed, POINTS[0]), evaluateSystem(G, POINTS[0]), 1e-7);
  };

  test("splits into its proper and polynomial parts in any coordinates", () => forSeeds(expectSplit));

  test.each([2, 266, 493, 507])("takes no coefficient for rounding after several small pivots (seed %d)", (seed) =>
    expectSplit(new Random(seed)),
  );

  // x' = -x + v, 0 = 2x - v + 3u
  const constrained = new StateSpace({
    E: Matrix.diagonal([0, 1]),
    A: Matrix.fromRows([
      [-1, 2],
      [1, -1],
    ]),
    B: Matrix.column([3, 0]),
    C: Matrix.row([0, 1]),
    names: { states: ["v", "x"] },
  });

  test("keeps the states that have a derivative, and gives the others back", () => {
    expect(getStateNames(constrained)).toEqual(["x"]);
    expect(getExplicitForm(constrained).A.toRows()).toEqual([[1]]);
    const start = fromUserStates(constrained, Matrix.column([99, 5]));
    expect(toUserStates(constrained, start, Matrix.scalar(1)).toRows()).toEqual([[13], [5]]);
  });

  test("is not mistaken for a small one", () => {
    const G = createRandomSystem(new Random(1), 2, 1, 1, { E: Matrix.diagonal([1, 1e-30]) });
    expect(getRealization(G).A.rows).toBe(2);
  });

  test("with equations that leave a state open is refused", () => {
    const G = new StateSpace({ ...constrained, A: Matrix.diagonal([0, -1]) });
    expect(() => getRealization(G)).toThrow(/do not determine the states/);
  });
});

describe("refusals say what to do", () => {
  test.each([
    [TransferFunction.of([1, 0, 0], [1]), /grows like s\^2/],
    [TransferFunction.of([1], [1, 1], 0, 0.5), /delay of 0.5 s.*pade/],
    [
      new StateSpace({ A: sparseIdentity(5000), B: new Matrix(5000, 1), C: new Matrix(1, 5000) }),
      /5000 states.*reduce/,
    ],
  ])("case %#", (system, message) => expect(() => getRealization(system)).toThrow(message));
});
