import { describe, expect, it } from "vitest";
import { getDiagnostics, getFirstError, evaluateJson } from "../../../support/language";
import { expectNumbers } from "../../../support/values";
import { createBurgersSource, createLadderSource, SCALAR } from "./models";

const LADDER = `${createLadderSource(10)}\nL = lift(M)\nR = reduce(L, order=6, w=logspace(0, 2, 24))`;
const HEATER = "model M { states T; inputs q; outputs T; der(T) = q - exp(T) }\nL = lift(M, x=log(2), u=2)";

describe("trim", () => {
  it("finds the equilibrium of a lifted system that is its model's", () => {
    // At rest no current flows down the ladder, so the first diode takes all of u.
    expectNumbers(`${LADDER}\ng(trim(L, u=0.5).y)`, [0.5], 1e-9);
  });

  it.each(["u=1", "y=log(1.5)", 'fix={"T", log(1.5)}'])("keeps to deviations with %s", (demand) => {
    expectNumbers(
      `${HEATER}\nop = trim(L, ${demand})\n[op.x', op.u, op.y]`,
      [Math.log(1.5), 1, 1, Math.log(1.5)],
      1e-9,
    );
  });

  it("does not find one where the model has none", () => {
    expect(getDiagnostics(`${HEATER}\nop = trim(L, u=-3)`)).toMatchObject([{ code: "not-converged" }]);
  });

  it("refuses to pin an added state", () => {
    expect(getFirstError(`${HEATER}\ntrim(L, fix={"exp(T)", 1})`).message).toMatch(
      /exp\(T\) follows from the model's own/,
    );
  });

  it("warns on a reduced system only if lifting added states", () => {
    expect(getDiagnostics(`${LADDER}\nop = trim(R, u=0.5)`)).toMatchObject([{ code: "ill-conditioned" }]);
    expect(getDiagnostics(`${createBurgersSource(8)}\nop = trim(reduce(M, order=4), u=0.1)`)).toEqual([]);
  });
});

it.each(["L", "R", "carleman(M)"])("the step response of %s lasts as long as the model's", (G) => {
  expect(evaluateJson(`${LADDER}\nstep(${G}).t(end) - step(M).t(end)`)).toBe(0);
});

it("about a point of rest, a lifted and a reduced system are drawn in the model's coordinates", () => {
  const y = "step(M, L, reduce(L, order=2), x0=log(2), u0=2, amplitude=1e-3, t=[0 20], tol=1e-10).y";
  const [before, after] = [Math.log(2), Math.log(2.001)];
  expectNumbers(`${HEATER}\n${y}`, [before, before, before, after, after, after], 1e-5);
});

it.each([
  [`${HEATER}\nreduce(M)`, /der\(T\) = -1 at 0, which is not an equilibrium; lift it first, as in reduce\(lift\(M, x=/],
  [`${HEATER}\ngeneralized_tf(M, 1)`, /it is a nonlinear model; use lift\(M\) or carleman\(M\)$/],
  [`${HEATER}\nstable(L)`, /use linearize\(L\) for its linear part/],
])("a refusal names the conversion: %#", (source, message) => {
  expect(getFirstError(source).message).toMatch(message);
});

it("a lifted model moves like the model from any start and under any input", () => {
  const y = "y = lsim(M, lift(M), t => 4*sin(3*t), 0:0.1:3, x0=1.5, tol=1e-10).y";
  expect(evaluateJson(`${SCALAR}\n${y}\nmax(abs(y(:, 1) - y(:, 2)))`)).toBeLessThan(1e-7);
});

it.each([1, 2, 3])("halving the input divides the error of Carleman's degree %d by 2 to one power more", (degree) => {
  const source = `model M { states x; inputs u; outputs x; der(x) = 1 - exp(x) + u }
  miss(a) = step(M, carleman(M, degree=${degree}), t=[0 2], amplitude=a, tol=1e-12, abs_tol=1e-15).y(2, :)*[1; -1]
  log2(miss(0.02)/miss(0.01))`;
  expect(evaluateJson(source)).toBeCloseTo(degree + 1, 1);
});
