import { expect, test } from "vitest";
import { applyEdits } from "../../../../grammar/positions";
import { maxAbs } from "../../../../server/core/dense/norms";
import { LinearBlock } from "../../../../server/core/nonlinear/system";
import { findActions } from "../../../../server/features/actions/actions";
import { describeSystem } from "../../../../server/features/system-hover";
import { openText } from "../../../../server/host/engine";
import { getPresentation } from "../../../../server/runtime/values";
import { evaluateJson, evaluateValue, getDiagnostics, getFirstError } from "../../../support/language";

const CART = "G = ss([1 0.1; 0 1], [0.005; 0.1], [1 0], 0, dt=0.1)";
const COLUMN =
  "G = c2d([12.8*exp(-s)/(16.7*s + 1), -18.9*exp(-3*s)/(21*s + 1); 6.6*exp(-7*s)/(10.9*s + 1), -19.4*exp(-3*s)/(14.4*s + 1)], 1)";

/** Runs the controller on 1.1 times its model, with a constant input disturbance. */
function simulateLoop(plant, controller, reference, disturbance, sampleCount) {
  const [K, block] = [evaluateValue(`${plant}\n${controller}`), LinearBlock.of(evaluateValue(`${plant}\n1.1*G`))];
  let [plantState, controllerState] = [new Float64Array(block.states), new Float64Array(K.states)];
  return Array.from({ length: sampleCount }, () => {
    const y = block.h(plantState, new Float64Array(block.inputs));
    const input = Float64Array.of(...reference, ...y);
    const u = K.h(controllerState, input);
    controllerState = K.f(controllerState, input);
    plantState = block.f(
      plantState,
      u.map((value) => value + disturbance),
    );
    return { y, u };
  });
}

test.each([
  ["control_horizon=5", "", "[0; 0], 1, 0"],
  [
    "control_horizon=20, u_min=-0.8, u_max=0.8, du_max=0.5",
    ", [S; -S], [0.6*ones(M, 1); ones(M, 1)], lower=-0.5, upper=0.5",
    "[0.4; 0.9], 1, 0.2",
  ],
  ["control_horizon=12, y_max=1", ", T*S, 1 - free", "[0.5; 1], 1, 0"],
])("a plan with %s equals that of the open-loop condensed problem", (options, constraints, point) => {
  const [, x, r, previous] = /(\[.*\]), (.*), (.*)/.exec(point);
  const errors = evaluateJson(`${CART}
K = mpc(G, 20, ${options})
M = K.control_horizon
T = toeplitz([G.C*G.A^k*G.B for k in 0:19], [G.C*G.B, zeros(1, 19)])
free = [G.C*G.A^k*${x} for k in 1:20]' + T*ones(20, 1)*${previous}
S = tril(ones(20, M))
moves = quadprog((T*S)'*T*S + 0.1*eye(M), (T*S)'*(free - ${r})${constraints})
plan = mpcmove(K, ${point})
[norm(plan.u - S(1:M, :)*moves - ${previous}), norm(plan.y - free - T*S*moves), abs(plan.cost - 2*moves.cost - norm(free - ${r})^2)]`);
  expect(maxAbs(errors.flat())).toBeLessThan(1e-9);
});

test("a long horizon on an unstable plant gives the LQR move", () => {
  const error = evaluateJson(`G = ss(1.5, 1, 1, 0, dt=1)
gain = dlqr([1.5 1; 0 1], [1; 1], diag([1 0]), 0.1)
mpcmove(mpc(G, 300, u_min=-5, u_max=5), 1, 0, 0.2) - 0.2 + gain*[1; 0.2]`);
  expect(Math.abs(error)).toBeLessThan(1e-12);
});

test("an output limit that cannot be met at once is met as early as possible", () => {
  const y = evaluateJson("mpcmove(mpc(ss(1, 1, 1, 0, dt=1), 8, u_min=-1, u_max=1, y_max=2), 5.5, 10, 0).y").flat();
  [4.5, 3.5, 2.5, 2, 2, 2, 2, 2].forEach((expected, k) => expect(y[k]).toBeCloseTo(expected, 7));
});

test.each([
  ["an integrating plant", CART, "mpc(G, 20, u_min=-1, u_max=1, du_max=0.3)", [1]],
  ["an unstable plant", "G = c2d(1/(s^2 - 4), 0.05)", "mpc(G, 60, 10, R=0.01, u_min=-20, u_max=20)", [1]],
  ["a column with delays", COLUMN, "mpc(G, 40, 8, R=20, u_min=-0.25, u_max=0.25)", [1, 0]],
  ["two inputs and one output", "G = c2d([1/s, 2/(s*(s + 1))], 0.2)", "mpc(G, 20, u_max=1)", [1]],
  ["an initial input outside the limits", "G = c2d(1/(s + 1), 0.2)", "mpc(G, 20, u_min=1, du_max=0.1)", [3]],
])("%s has no offset", (_, plant, controller, reference) => {
  const { y } = simulateLoop(plant, controller, reference, 0.05, 600).at(-1);
  expect(maxAbs(y.map((value, k) => value - reference[k]))).toBeLessThan(1e-5);
});

test("the input limits hold while an unstable plant escapes", () => {
  const samples = simulateLoop("G = ss(1.3, 1, 1, 0, dt=1)", "mpc(G, 100, u_min=-1, u_max=1, y_max=1)", [0], 3, 40);
  expect(maxAbs(samples.map(({ u }) => u[0]))).toBe(1);
  expect(samples.at(-1).u[0]).toBeCloseTo(-1, 9);
});

test("linear is the controller while no limit is active", () => {
  const source = `${CART}\nK = mpc(G, 20, u_max=1e6)\nt = 0:0.1:3\nu = [sin(t); cos(3*t)]'`;
  expect(evaluateJson(`${source}\nnorm(lsim(K, u, t).y - lsim(K.linear, u, t).y)`)).toBeLessThan(1e-9);
});

test.each([
  ["mpc(1/(s + 1), 10)", /G must be discrete/],
  ["mpc(tf([1 0], [1 -0.5], dt=1), 10)", /strictly proper/],
  ["mpc(G, 10, 11)", /control_horizon = 11 exceeds horizon = 10/],
  ["mpc(G, 1e9)", /horizon = 1000000000 exceeds/],
  ["mpc(G, 10, u_min=1, u_max=0)", /u_min = 1 and u_max = 0/],
  ["mpc(G, 10, du_max=-1)", /du_max must not be negative/],
  ["mpc(G, 10, y_max=[1 2])", /G has 1 output, but y_max has 2 values/],
  ["mpc(G, 10, R=0)", /R must be positive definite/],
  [
    "mpc(ss(diag([2 0.5]), [0; 1], [1 1], 0, dt=1), 10)",
    /cannot stabilise G: the mode at 2 is not controllable from u/,
  ],
  ["mpc(ss(diag([2 0.5]), [1; 1], [0 1], 0, dt=1), 10)", /the mode at 2 is not observable from y/],
  ["mpc(c2d(exp(-20*s)/(s + 1), 1), 10)", /horizon = 10 ends before G responds, after 21 samples/],
  ["mpc(ss(2, 1, 1, 0, dt=1), 100, 5)", /raise control_horizon to at least 61/],
  ["mpcmove(mpc(G, 20, u_max=1, du_max=0.1), 0, 1, 2)", /infeasible: u_previous = 2 .* du_max = 0.1 beyond u_max = 1/],
  ["mpcmove(mpc(G, 20), [1 2 3], 1, 0)", /G has 2 states, but x has 3 values/],
])("%s is rejected", (call, message) => expect(getFirstError(`${CART}\n${call}`).message).toMatch(message));

test("a horizon that is too short to stabilise the plant is reported", () => {
  const diagnostics = getDiagnostics("K = mpc(c2d((1 - s)/(s + 1)^2, 0.1), 3)");
  expect(diagnostics.find(({ code }) => code === "unstable").message).toMatch(/horizon = 3/);
});

test("the hover and the figure of a plan show the limits", () => {
  const source = `${CART}\nK = mpc(G, 20, u_min=-1, u_max=2, y_max=3)`;
  const evaluation = openText(source);
  expect(describeSystem(evaluation, evaluation.program.definitions.get("K"), {}).facts).toMatch(
    /✓ stable[^]*\| .1 \| 2 \| +\| hard/,
  );
  const { charts } = getPresentation(evaluateValue(`${source}\nmpcmove(K, 0, 1, 0)`)).figure("plan");
  expect(charts.map(([{ guides }]) => guides.map(({ y }) => y))).toEqual([[3], [-1, 2]]);
});

test.each([CART, COLUMN, "G = 3000/((s - 1)*(s + 4))", "G = exp(-14*s)/(21*s + 1)"])(
  "Design MPC stabilises %s",
  (source) => {
    const [{ edits }] = findActions(openText(source), { offset: 0, families: ["designMpc"], timeoutMs: 60_000 });
    expect(evaluateValue(`${applyEdits(source, edits)}\nG_mpc`).design.spectralRadius).toBeLessThan(1);
  },
);
