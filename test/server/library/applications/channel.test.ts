import { expect, it } from "vitest";
import { evaluateJson, evaluateValue } from "../../../support/language";
import { testValues, testErrors } from "../../../support/tables";

testValues([
  ["rabinowitsch_flow(2, flow=6).gradient", "-3"],
  ["rabinowitsch_flow(1, gradient=-6, y=[0; -1]).velocity", "[2, -1]"],
  ["rabinowitsch_flow(2, gradient=1, heat=3, y=[0 1 2]).temperature", "[6 4.5 0]"],
  ["rabinowitsch_flow(2, gradient=1, fraction=0.5).wall_stress", "4"],
  ["peristaltic_rise([0; 1], 0)", "[-3; -6]"],
  ["peristaltic_rise(6, 0, 1)", "-3"],
]);

testErrors([
  ["rabinowitsch_flow(1)", "argument", /give gradient or flow/],
  ["rabinowitsch_flow(1, gradient=1, flow=1)", "argument", /not both/],
  ["rabinowitsch_flow(1, gradient=1, fraction=1)", "argument", /fraction to be in \[0, 1\)/],
  ["rabinowitsch_flow(1, gradient=1, y=2)", "argument", /y = 2 is outside/],
  ["rabinowitsch_flow(1, flow=0, cubic=-1)", "numeric", /dilatant.*1\.166 to .0\.8344/],
  ["rabinowitsch_flow(1, flow=0, cubic=-1, electroosmotic=50, debye=5)", "numeric", /dilatant.*overstress/],
  ["rabinowitsch_flow(1, gradient=1e200, cubic=1)", "numeric", /overflows/],
  ["peristaltic_rise(0, -0.9, elastic=-0.1)", "argument", /closes the channel/],
]);

it("draws the whole profile, whatever places were asked for", () => {
  const [{ x, y }] = evaluateValue("rabinowitsch_flow(1, gradient=-6, y=0)").presentation.figure("r").charts[0][0]
    .series;
  expect([x[0], x[100], y[0], y[100]]).toEqual([-1, 1, -1, -1]);
  expect(y[50]).toBeCloseTo(2, 13);
});

it("draws the pump curve in order of flow", () => {
  const [{ x, y }] = evaluateValue("peristaltic_rise([1 -1 0], 0.3)").presentation.figure("r").charts[0][0].series;
  expect([x, y]).toEqual([[-1, 0, 1], evaluateJson("peristaltic_rise(-1:1, 0.3)")[0]]);
});

it("says when a dilatant law is past its range", () => {
  expect(evaluateValue("rabinowitsch_flow(1, gradient=-2, cubic=-1)").presentation.notes[0]).toMatch(/Beyond 0.5774/);
  expect(evaluateValue("rabinowitsch_flow(1, gradient=-0.5, cubic=-1)").presentation.notes).toEqual([]);
});
