import { expect, test } from "vitest";
import { evaluateJson, getDiagnostics, getFirstError } from "../../../support/language";

const evaluateEntries = (source) => [evaluateJson(source)].flat(2);

test("resampling averages held inputs and marks a gap in the outputs", () => {
  const data = "data = iddata([0; 1; 2; 3; 9; 10], [0; 2; 2; 2; 6; 6], t=[0; 0.5; 2; 3; 9; 10], dt=1)\n";
  expect(evaluateEntries(`${data}data.u(1:3)`)).toEqual([1, 2, 2]);
  expect(evaluateEntries(`${data}data.y(4:10)`)).toEqual([3, ...Array(5).fill("NaN"), 9]);
});

test("the rounding of epoch time stamps does not drift the grid", () => {
  const source = "k = (0:4999)'\ndata = iddata(k, k, t=1.7e9 + 0.001*k)\n[data.dt, norm(data.y - k)]";
  expect(evaluateEntries(source)).toEqual([0.001, 0]);
});

test("each consecutive run of selected samples is an experiment", () => {
  expect(evaluateJson("numel(iddata(1:9, 1:9)([1:3, 6:9]).experiments)")).toBe(2);
});

test("merge matches channels by name", () => {
  const source = `a = iddata([1; 2], [1 5; 1 5], inputs={"p", "q"})
    b = iddata([1; 2], [5 1; 5 1], inputs={"q", "p"})
    merge(a, b).u(:, 1)`;
  expect(evaluateEntries(source)).toEqual([1, 1, 1, 1]);
});

test("detrend removes a polynomial around a missing sample", () => {
  expect(evaluateJson("norm(detrend([1; 4; NaN; 16; 25; 36], 2)([1 2 4 5 6]))")).toBeLessThan(1e-13);
});

test.each([2, 5, 8, 12, 14])("the PRBS of %d bits has maximum length", (bitCount) => {
  const source = `u = idinput(${2 ** bitCount - 1})\nmax(abs(abs(fft(u)(2:numel(u))) - sqrt(numel(u) + 1)))`;
  expect(evaluateJson(source)).toBeLessThan(1e-8);
});

test.each([
  ["iddata([1; 2; 3], [1; 2])", "shape", /3 samples and u has 2/],
  ["iddata([1; Inf], [1; 2])", "argument", /Inf at sample 2/],
  ["iddata([1; 2], [1; 2], t=[1; 1])", "argument", /increasing/],
  ["merge(iddata([1; 2], [1; 2], 1), iddata([1; 2], [1; 2], 2))", "argument", /dt = 1 .* dt = 2/],
  ["validate(iddata([1; 2], [1; 2]), [1/s, 1/s])", "shape", /2 inputs/],
  ["validate(iddata([1; 2], [1; 2]), exp(-9*s))", "argument", /delay/],
  ["tfest(iddata(sin(1:50), cos(1:50)), 1, 2)", "argument", /nz = 2 and np = 1/],
  ["n4sid(iddata(sin(1:200), cos(1:200)), 3)", "numeric", /excite/],
  ["oe(iddata(sin(1:50), cos(1:50)), [1e9 1 1])", "argument", /samples/],
])("%s is an error that names its cause", (source, code, pattern) => {
  expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(pattern) });
});

test.each([
  ["iddata([1; 2; 3], [1; NaN; 3])", /1 NaN sample/],
  ["arx(iddata(100 + randn(50, 1), idinput(50)), [1 1 1])", /detrend/],
])("%s warns of data quality", (source, pattern) => {
  expect(getDiagnostics(source).find(({ code }) => code === "data-quality").message).toMatch(pattern);
});
