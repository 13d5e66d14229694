import { expect, test } from "vitest";
import { createDataDirectory, parseRows } from "../../support/data-files";

const { loaded, refusal: unsupportedReason } = createDataDirectory();
const file = (kind, body) => `%%MatrixMarket matrix ${kind}\n% a comment\n\n${body.replaceAll("|", "\n")}\n`;

test.each([
  ["coordinate real general", "2 3 3|1 1 1.5|2 3 -2e0|1 1 1", "2.5 0 0; 0 0 -2"],
  ["coordinate integer symmetric", "2 2 2|1 1 4|2 1 3", "4 3; 3 0"],
  ["coordinate real symmetric", "2 2 2|1 2 3|2 2 1D+1", "0 3; 3 10"],
  ["coordinate real skew-symmetric", "2 2 1|2 1 3", "0 -3; 3 0"],
  ["coordinate pattern symmetric", "2 2 2|2 1|2 2", "0 1; 1 1"],
  ["Coordinate Real General", "2 2 0", "0 0; 0 0"],
  ["array real general", "2 3|1|2|3|4|5|6", "1 3 5; 2 4 6"],
  ["array real symmetric", "3 3|1|2|3|4|5|6", "1 2 3; 2 4 5; 3 5 6"],
  ["array real skew-symmetric", "3 3|1|2|3", "0 -1 -2; 1 0 -3; 2 3 0"],
])("%s", (kind, body, expected) => {
  expect(loaded("A.mtx", file(kind, body), "full(m)")).toEqual(parseRows(expected));
});

test.each([
  ["coordinate complex hermitian", "2 2 2|1 1 5 0|2 1 1 2", "5 1 0 -2; 1 0 2 0"],
  ["coordinate complex symmetric", "2 2 1|2 1 1 2", "0 1 0 2; 1 0 2 0"],
  ["coordinate complex skew-symmetric", "2 2 1|2 1 1 2", "0 -1 0 -2; 1 0 2 0"],
  ["array complex hermitian", "2 2|5 0|1 2|7 0", "5 1 0 -2; 1 7 2 0"],
])("%s", (kind, body, expected) => {
  expect(loaded("A.mtx", file(kind, body), "full([real(m), imag(m)])")).toEqual(parseRows(expected));
});

test("a large sparse matrix stays sparse", () => {
  expect(loaded("A.mtx", file("coordinate real general", "100000 100000 1|7 9 2"), "nnz(m)")).toBe(1);
});

test.each([
  ["coordinate real general", "2 2 2|1 1 1", /declares 2 entries, but it has 1/],
  ["coordinate real general", "2 2 1|1 1 1|2 2 1", /line 6 follows the 1 entry/],
  ["coordinate real general", "2 2 1|0 1 1", /line 5 has the index \(0, 1\)/],
  ["coordinate real general", "2 2 1|1 1 1,5", /line 5 has "1,5", which is not a number/],
  ["coordinate real general", "2 2 1|1 1 1 2", /line 5 should have 3 numbers/],
  ["coordinate real general", "9 9 20000000", /truncated/],
  ["coordinate real symmetric", "2 2 2|2 1 1|1 2 1", /lists both \(1, 2\) and \(2, 1\)/],
  ["coordinate real symmetric", "2 3 0", /is square/],
  ["coordinate real skew-symmetric", "2 2 1|1 1 1", /diagonal entry/],
  ["coordinate real upper", "2 2 0", /"upper" where general, /],
  ["array real general", "100000 100000|1", /ssm.limits.matrixElements/],
])("%s, %s is refused", (kind, body, message) => {
  expect(unsupportedReason("A.mtx", file(kind, body)).message).toMatch(message);
});
