// A system type that only this file knows: the first-order lag gain/(s + 1).
import { expect, test } from "vitest";
import { checkAll } from "../../../server/checks/check";
import { Matrix } from "../../../server/core/dense/matrix";
import { getLinearFrequencyModel } from "../../../server/core/frequency/linear-model";
import { TransferFunction } from "../../../server/core/systems/transfer-function";
import { getSystemFeatures } from "../../../server/features/system-types/system-features";
import { createEngine, openText } from "../../../server/host/engine";
import { LIBRARY_PARTS } from "../../../server/library";
import { Library } from "../../../server/runtime/library";
import { registerSystemType } from "../../../server/runtime/system-type";
import { getFirstError } from "../../support/language";

const createValueType = (name) => ({
  names: [name],
  typeDescription: () => `a ${name}`,
  summary: () => name,
  json: () => name,
});

const lagType = {
  valueType: createValueType("lag"),
  capabilities: {
    frequencyResponse: ({ gain }) => getLinearFrequencyModel(TransferFunction.of([gain], [1, 1])),
    timeResponse: ({ gain }) => ({
      simulateUnitResponse: () => ({
        horizon: () => 5,
        times: (horizon) => [0, horizon],
        at: (t) => Matrix.column(t.map((time) => gain * (1 - Math.exp(-time)))),
      }),
    }),
    polesAndZeros: () => ({ computePoles: () => [{ re: -1, im: 0 }], computeZeros: () => [] }),
  },
  rules: [{ code: "reducible", phase: "structure", test: ({ system }) => ({ message: `gain ${system.gain}` }) }],
  features: { formatBrief: ({ gain }) => `lag with gain ${gain}` },
};
registerSystemType(lagType);
registerSystemType({ valueType: createValueType("stub"), capabilities: {} });

const lag = { kind: "lag", gain: 2, inputs: 1, outputs: 1, dt: 0, names: {} };
const constants = [
  { name: "LAG", summary: "", value: lag },
  { name: "STUB", summary: "", value: { ...lag, kind: "stub" } },
];
const library = new Library([...LIBRARY_PARTS, { group: "Test", constants }]);
const openProgram = (source) => openText(source, {}, createEngine({ library }));

function evaluateJson(expression) {
  const evaluation = openProgram(`x = ${expression}`);
  return library.valueTypes.json(evaluation.outcome(evaluation.program.statementNodes[0]).value);
}

test("step serves a registered type, also beside a built-in one", () => {
  const expected = expect.closeTo(2 * (1 - Math.exp(-1)), 12);
  expect(evaluateJson("step(LAG, 2 / (s + 1), [0 1]).y(2, :)")).toEqual([[expected, expected]]);
});

test("bode and margin serve a registered type", () => {
  expect(evaluateJson("bode(LAG, [1]).mag")).toBeCloseTo(Math.SQRT2, 12);
  expect(evaluateJson("margin(LAG).pm")).toBeCloseTo(120, 6);
});

test("pole serves a registered type", () => {
  expect(evaluateJson("pole(LAG)")).toBe(-1);
});

test("the checks and the editor use the same registration", () => {
  expect(checkAll(openProgram("G = LAG"))).toMatchObject([{ code: "reducible", message: "gain 2" }]);
  expect(getSystemFeatures(lag).formatBrief(lag)).toBe("lag with gain 2");
});

test("a missing capability is an argument error that names it", () => {
  expect(checkAll(openProgram("x = step(STUB)"))[0]).toMatchObject({
    code: "argument",
    message: expect.stringContaining("a time response, which a stub does not have"),
  });
  expect(getFirstError("step(frd(1 / s, [1 2]))").message).toMatch(/needs a model/);
});

test("a name is registered only once", () => {
  expect(() => registerSystemType(lagType)).toThrow(/"lag" is already registered/);
});
