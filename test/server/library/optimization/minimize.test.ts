import { expect, it } from "vitest";
import { getStandardLibrary } from "../../../../server/host/standard-library";
import { evaluateJson, evaluateValue, getDiagnostics } from "../../../support/language";
import { testErrors } from "../../../support/tables";

const SPHERE = "x => sum((x - 1).^2)";

testErrors([
  [`minimize(${SPHERE}, [0 3], [1 1])`, "argument", /lower\(2\) = 3 is above upper\(2\) = 1/],
  [`minimize(${SPHERE}, [0 0], [1 1 1])`, "shape", /lower has 2 entries; it needs 3/],
  [`minimize(${SPHERE}, [], [])`, "shape", /nothing to search/],
  [`minimize(${SPHERE}, 0, Inf)`, "argument", /finite box; give a first guess and expand=true/],
  [`minimize(${SPHERE}, 0, NaN)`, "argument", /without NaN/],
  [`minimize(${SPHERE}, 0, 2, population=3)`, "argument", /4 or more/],
  [`minimize(${SPHERE}, 0, 2, population=1e12)`, "limit", /too large/],
  [`minimize(${SPHERE}, 0, 2, alpha=1)`, "argument", /no option alpha; it goes with "big-bang"/],
  [`minimize(${SPHERE}, 0, 2, hard_upper=3)`, "argument", /add expand=true/],
  [`minimize(${SPHERE}, 0, 2, expand=true, hard_upper=1)`, "argument", /upper\(1\) = 2 is beyond the hard limits/],
  [
    `minimize(${SPHERE}, 0, [2 2], method="big-bang", initial=[1 1; 1 3])`,
    "argument",
    /initial\(2, 2\) = 3 is outside/,
  ],
  [`minimize(${SPHERE}, 0, [2 2], method="big-bang", initial=[1 1 1])`, "shape", /column for each of the 2/],
  ["minimize(x => x, 0, [1 1])", "argument", /the cost must be one real number/],
  ["minimize(x => sqrt(x), -1, 1)", "argument", /the cost must be one real number/],
  ["minimize(x => x/s, 1, 2)", "argument", /the cost must be one real number/],
  ["minimize(x => Inf, 0, 1)", "numeric", /no point with a finite cost/],
]);

it("passes one variable as a number, and spreads a single limit", () => {
  expect(evaluateJson("minimize(x => (x - 2)^2, 0, 5, mutation=0.7)")).toBeCloseTo(2, 6);
  expect(evaluateJson(`minimize(${SPHERE}, -2, [3 4], mutation=0..2).lower`)).toEqual([[-2, -2]]);
});

it("steps over numeric errors in the cost, and keeps its warnings quiet", () => {
  expect(evaluateJson("minimize(x => if x < 1 then sum([1 1; 1 1] \\ [1; 2]) else x, 0, 3)")).toBeCloseTo(1, 6);
  expect(getDiagnostics("minimize(k => ise(feedback(k/(s*(s + 1)^2), 1), 1), 0.1, 5)")).toEqual([]);
});

it("warns of a search that was cut short or missed its target", () => {
  const codes = (options) => getDiagnostics(`minimize(${SPHERE}, 0, [3 3], ${options})`).map(({ code }) => code);
  expect(codes("max_iter=2")).toEqual(["not-converged"]);
  expect(codes("max_iter=2, tol=0")).toEqual([]);
  expect(codes('max_iter=2, method="big-bang", target=-1')).toEqual(["not-converged"]);
});

it("draws the best cost of each generation", () => {
  const result = evaluateValue(`minimize(${SPHERE}, 0, [3 3])`);
  const [[chart]] = result.presentation.figure("x").charts;
  expect(chart.y.scale).toBe("log");
  expect(chart.series[0].y).toEqual([...result.details.get("costs")().data]);
});

it("offers the editor only the chosen method's options", () => {
  const [declaration] = getStandardLibrary().functions.get("minimize").declarations;
  expect(declaration.forMethod("big-bang").parameters).toHaveProperty("shrink");
  expect(declaration.forMethod(undefined).parameters).not.toHaveProperty("shrink");
});
