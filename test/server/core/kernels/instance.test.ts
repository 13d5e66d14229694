import { expect, test } from "vitest";
import { CancellationError } from "../../../../server/core/base/errors";
import { runWithHooks } from "../../../../server/core/base/execution-context";
import { qr } from "../../../../server/core/dense/qr";
import { withKernels } from "../../../../server/core/kernels/instance";
import { createRandomMatrix } from "../../../support/matrices";

const position = () => withKernels((kernels) => kernels.mark());

test("a cancelled kernel leaves the memory as it was", () => {
  const A = createRandomMatrix(300);
  const [before, start] = [qr(A).R.data, position()];
  const checkpoint = () => {
    throw new CancellationError();
  };
  expect(() => runWithHooks({ throwIfCancelled: checkpoint }, () => qr(A))).toThrow(CancellationError);
  expect(position()).toBe(start);
  expect(qr(A).R.data.every((entry, k) => entry === before[k])).toBe(true);
});

test("memory that cannot be had is a limit", () => {
  expect(() => withKernels((kernels) => kernels.matrix(30_000, 30_000))).toThrow(
    expect.objectContaining({ code: "limit", message: expect.stringContaining("MB of working memory") }),
  );
  expect(qr(createRandomMatrix(3)).R.rows).toBe(3);
});

test("the memory of a large job is given back when it ends", async () => {
  withKernels((kernels) => kernels.matrix(4000, 4000));
  await Promise.resolve();
  expect(withKernels((kernels) => kernels.memory.buffer.byteLength)).toBeLessThan(2 ** 20);
});
