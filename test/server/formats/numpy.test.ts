import { zipSync } from "fflate";
import { expect, test } from "vitest";
import { createDataDirectory, parseRows } from "../../support/data-files";
import { findSciPy } from "../../support/programs";
import { encodeNpyFile } from "../../support/numeric-files";

const { directory, loaded, refusal: unsupportedReason } = createDataDirectory();
const python = findSciPy();
const SIX = Float64Array.of(1, 2, 3, 4, 5, 6);

test.each([
  ["by rows", encodeNpyFile("<f8", "2, 3", SIX), parseRows("1 2 3; 4 5 6")],
  ["by columns", encodeNpyFile("<f8", "2, 3", SIX, { fortran: true, version: 2 }), parseRows("1 3 5; 2 4 6")],
  ["a vector", encodeNpyFile(">i2", "2,", Uint8Array.of(1, 0, 255, 255)), parseRows("256; -1")],
  ["a scalar", encodeNpyFile("<c8", "", Float32Array.of(1, 2)), { re: 1, im: 2 }],
  ["half precision", encodeNpyFile("<f2", "3,", Uint16Array.of(0xc100, 1, 0x7c00)), [[-2.5], [2 ** -24], ["Inf"]]],
  ["texts", encodeNpyFile("<U2", "2,", Uint32Array.of(937, 0, 97, 98)), ["Ω", "ab"]],
])("%s", (_, bytes, expected) => {
  expect(loaded("a.npy", bytes)).toEqual(expected);
});

test.each([
  [encodeNpyFile("|O", "6,", SIX), /pickled/],
  [encodeNpyFile("<f8", "1, 2, 3", SIX), /1×2×3 array/],
  [encodeNpyFile("<f8", "4000, 4000", SIX), /truncated/],
  [encodeNpyFile("<f8", "400000, 400000", SIX), /matrixElements/],
  [Buffer.from("1,2,3\n4,5,6\n"), /not a NumPy array/],
])("refusal %#", (bytes, message) => {
  expect(unsupportedReason("a.npy", bytes).message).toMatch(message);
});

test("a member of an archive that cannot be read spoils no other", () => {
  const archive = zipSync({
    "__proto__.npy": encodeNpyFile("<f8", "1, 2", SIX),
    "bad.npy": encodeNpyFile("|O", "6,", SIX),
  });
  expect(loaded("a.npz", archive, "m.__proto__")).toEqual([[1, 2]]);
  expect(unsupportedReason("a.npz", archive, "m.bad").message).toMatch(/`bad` of a.npz/);
});

test.each([
  ["coo", { "coords.npy": encodeNpyFile("<f8", "1, 2", new Float64Array([1, 3])) }],
  [
    "csr",
    {
      "indices.npy": encodeNpyFile("<f8", "2,", new Float64Array([1, 3])),
      "indptr.npy": encodeNpyFile("<f8", "2,", new Float64Array([0, 2])),
    },
  ],
])("a sparse %s array of one dimension is a column", (format, indices) => {
  const archive = zipSync({
    ...indices,
    "format.npy": encodeNpyFile("|S3", "", new TextEncoder().encode(format)),
    "shape.npy": encodeNpyFile("<f8", "1,", new Float64Array([4])),
    "data.npy": encodeNpyFile("<f8", "2,", new Float64Array([1.5, 2])),
  });
  expect(loaded("vector.npz", archive, "full(m)")).toEqual([[0], [1.5], [0], [2]]);
});

test.skipIf(!python)("files that NumPy and SciPy write", () => {
  python(
    `import numpy as np, scipy.io as io, scipy.sparse as sp
A = np.array([[0.1, 0, 3], [0, -5, 1/3]])
np.save("plain.npy", A)
np.save("turned.npy", np.asfortranarray(A).astype(">f8"))
np.savez("stored.npz", A=A, flags=A > 0)
np.savez_compressed("packed.npz", A=A)
for form in ["csc", "csr", "coo"]: sp.save_npz(form, sp.coo_matrix(A).asformat(form))
io.savemat("four.mat", {"A": sp.csc_matrix(A)}, format="4")
io.mmwrite("market.mtx", sp.coo_matrix(A), precision=17)
np.savetxt("table.txt", A, header="a b c")`,
    directory,
  );
  const A = [
    [0.1, 0, 3],
    [0, -5, 1 / 3],
  ];
  for (const name of ["plain.npy", "turned.npy", "csc.npz", "csr.npz", "coo.npz", "market.mtx", "table.txt"])
    expect(loaded(name, undefined, "full(m)"), name).toEqual(A);
  for (const name of ["stored.npz", "packed.npz", "four.mat"])
    expect(loaded(name, undefined, "full(m.A)"), name).toEqual(A);
  expect(loaded("stored.npz", undefined, "sum(m.flags(:))")).toBe(3);
  expect(loaded("table.txt", undefined, "m.b")).toEqual([[0], [-5]]);
});
