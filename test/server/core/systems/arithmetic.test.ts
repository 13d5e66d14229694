import { describe, expect, test } from "vitest";
import { blockDiagonal, concatenate, select } from "../../../../server/core/algebra/indexing";
import { Matrix } from "../../../../server/core/dense/matrix";
import { sparseIdentity } from "../../../../server/core/sparse/sparse-matrix";
import { feedback, lft } from "../../../../server/core/systems/connections";
import { StateSpace } from "../../../../server/core/systems/state-space";
import { conjugateTranspose } from "../../../../server/core/systems/substitute";
import { TransferFunction } from "../../../../server/core/systems/transfer-function";
import { createRandomOfKind, evaluateSystem, expectSameValue, forSeeds, POINTS } from "../../../support/systems";
import * as matrices from "../../../../server/core/algebra/arithmetic";
import * as z from "../../../../server/core/base/complex";
import * as systems from "../../../../server/core/systems/arithmetic";

const KINDS = ["ss", "tf", "zpk"];
const [point] = POINTS;
const at = (system) => evaluateSystem(system, point);
const loopOf = (G, H) => matrices.leftDivide(matrices.add(Matrix.identity(G.rows), matrices.multiply(G, H)), G);

describe.each([
  ["plain", {}],
  ["improper", { excess: 2 }],
  ["delayed", { delays: [0, 0.3, 0.7] }],
  ["delayed improper", { delays: [0, 0.3], excess: 1 }],
  ["discrete delayed", { dt: 0.1, delays: [0, 1, 3] }],
])("connections of %s systems follow the algebra of their responses", (_, options) => {
  const check = (property) => () =>
    forSeeds((random) => {
      const [p, m] = random.integerBelow(2) ? [1, 1] : [1 + random.integerBelow(2), 1 + random.integerBelow(2)];
      const any = (outputs = p, inputs = m) =>
        createRandomOfKind(random, KINDS[random.integerBelow(3)], outputs, inputs, options);
      const [system, value] = property(any, p, m);
      expectSameValue(at(system), value, 1e-8);
    });

  test(
    "difference",
    check((any) => {
      const [G, H] = [any(), any()];
      return [systems.subtract(G, H), matrices.subtract(at(G), at(H))];
    }),
  );

  test(
    "product",
    check((any, p, m) => {
      const [G, H] = [any(), any(m, p)];
      return [systems.multiply(G, H), matrices.multiply(at(G), at(H))];
    }),
  );

  test(
    "a loop inside a loop",
    check((any, p, m) => {
      const [G, H, K] = [any(), any(m, p), any(m, p)];
      return [feedback(feedback(G, H), K), loopOf(loopOf(at(G), at(H)), at(K))];
    }),
  );

  test(
    "blocks, then a choice of channels",
    check((any, p, m) => {
      const grid = [
        [any(), any(p, 1)],
        [any(1, m), any(1, 1)],
      ];
      const [rows, cols] = [
        [p, 0],
        [m, 0, 0],
      ];
      return [
        systems.select(systems.concatenate(grid), rows, cols),
        select(concatenate(grid.map((row) => row.map(at))), rows, cols),
      ];
    }),
  );

  test(
    "append and transpose",
    check((any) => {
      const parts = [any(), any(1, 2)];
      return [systems.transpose(systems.append(parts)), matrices.transpose(blockDiagonal(parts.map(at)), false)];
    }),
  );

  test(
    "L/(1 + L)",
    check((any, p) => {
      const [L, I] = [any(p, p), Matrix.identity(p)];
      return [systems.divide(L, systems.add(I, L)), loopOf(at(L), I)];
    }),
  );

  test(
    "star product",
    check((any) => {
      const [P, K] = [any(2, 2), any(1, 1)];
      const part = (i, j) => select(at(P), [i], [j]);
      const closed = matrices.multiply(
        part(0, 1),
        matrices.multiply(loopOf(at(K), matrices.negate(part(1, 1))), part(1, 0)),
      );
      return [lft(P, K), matrices.add(part(0, 0), closed)];
    }),
  );
});

test.each([0, 0.1])("G' has the conjugate transposed response (dt = %d)", (dt) =>
  forSeeds((random) => {
    const G = createRandomOfKind(random, KINDS[random.integerBelow(3)], 2, 1, { dt });
    const onAxis = dt > 0 ? z.polar(1, 0.7) : z.complex(0, 0.7);
    expectSameValue(evaluateSystem(conjugateTranspose(G), onAxis), matrices.transpose(evaluateSystem(G, onAxis), true));
  }),
);

test("a strictly proper system has an improper inverse", () =>
  forSeeds((random) => {
    const G = createRandomOfKind(random, KINDS[1 + random.integerBelow(2)], 2, 2);
    expectSameValue(matrices.multiply(at(systems.invert(G)), at(G)), Matrix.identity(2), 1e-8);
  }));

describe("a large sparse model", () => {
  const n = 20_000;
  const A = matrices.negate(sparseIdentity(n));
  const G = new StateSpace({ A, B: Matrix.filled(n, 1, 1), C: Matrix.filled(1, n, 1) });
  const lag = TransferFunction.of([1], [1, 1]);

  test.each([
    ["a difference", () => systems.subtract(G, lag)],
    ["a product with itself", () => systems.multiply(G, G)],
    ["a loop, although B·C is full", () => feedback(G, Matrix.scalar(2))],
    ["a choice of channels", () => systems.select(systems.append([G, lag]), [0], [0])],
  ])("stays sparse in %s", (_, connect) => expect(connect().A.nonzeros).toBeLessThan(12 * n));
});
