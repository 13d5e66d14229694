import { expect, test } from "vitest";
import { evaluateJson } from "../../../support/language";

// From 2000 unknowns the vectors lie in the kernels' memory, where an odd length leaves an entry over.
test.each([51, 2000, 2001])("reflectors applied in pairs give the iterate of Gram–Schmidt, with %d unknowns", (n) => {
  const gap = evaluateJson(`A = tridiag(${n}, -1.2, 2.1, -0.8)
b = sin((1:${n})' .^ 2)
after(way) = gmres(A, b, restart=15, max_iter=24, tol=0, orthogonalization=way)
norm(after("householder") - after("mgs")) / norm(b)`);
  expect(gap).toBeLessThan(1e-12);
});
