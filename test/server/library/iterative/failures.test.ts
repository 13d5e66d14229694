import { describe, expect, it } from "vitest";
import { applyEdits } from "../../../../grammar/positions";
import { findActions } from "../../../../server/features/actions/actions";
import { openText } from "../../../../server/host/engine";
import { evaluateValue, getDiagnostics } from "../../../support/language";
import { testErrors, testValues } from "../../../support/tables";

const grid = (side, below = -1) =>
  `T = tridiag(${side}, ${below}, 2, ${-2 - below})\nA = kron(speye(${side}), T) + kron(T, speye(${side}))\nb = ones(${side * side}, 1)\n`;
const SHIFT = "A = [zeros(1, 5) 1; eye(5) zeros(5, 1)]\nb = [1; 0; 0; 0; 0; 0]\n";

describe("a run that fails says why, and each remedy cures it", () => {
  it.each([
    [`${SHIFT}x = gmres(A, b, 3, 1e-8)`, /no progress in a cycle of 3/],
    [`${grid(15, -1.3)}x = gmres(A, b, restart=4, max_iter=25)`, /stopped after 25 steps/],
    [`${grid(15)}x = pcg(A, b, 1e-8, 20)`, /stopped after 20 steps/],
    [`${grid(15)}x = pcg(A, b, tol=1e-18)`, /rounding/],
    [`${grid(15)}x = gmres(A, b, tol=1e-18)`, /rounding/],
    [`${grid(8, -1.9)}x = pcg(v => A*v, b)`, /A is not symmetric/],
    ['x = pcg([1 0; 0 -2], [1; 1], 1e-9, method="cg")', /not positive definite \(step 1\)/],
    ["x = minres(eye(2), [1; 2], preconditioner=-eye(2))", /preconditioner is not positive definite/],
    ["x = conjugate_residual([1 0; 0 -1], [1; 1])", /indefinite/],
    ["x = gmres([1 0; 0 0], [1; 1])", /singular/],
    ["x = minres([1 0; 0 0], [1; 1])", /singular/],
    ["x = bicg([0 1; -1 0], [1; 0], shadow=[1; 0])", /pivot breakdown at step 1/],
    ["x = cgs([1 1 0; 0 2 1; 1 0 3], [1; 0; 0])", /Lanczos breakdown at step 2/],
    ["x = bicgstab([0 1; -1 0], [1; 0], shadow=[1; 2])", /omega is zero/],
    ['x = lanczos_solve([0 1; -1 0], [1; 0], method="biores-normalized")', /pivot breakdown at degree 1/],
    ["x = jacobi(0.8*ones(3) + 0.2*eye(3), [1; 2; 3])", /grows 1.6 times a sweep/],
    ["x = richardson(1e200*[2 1; 1 2], [1; 2])", /diverged/],
    ["x = landweber([2 0; 0 1; 0 0], [1; 1; 1], alpha=0.6)", /alpha must be below 0.5/],
    ["x = lsq_jacobi(ones(4, 3) + 0.5*eye(4, 3), [1; 2; 3; 4])", /lower omega/],
    ["x = kaczmarz([1; 1], [0; 2])", /inconsistent/],
    ["x = source_sweep(diag([1 2 3]), 1, eye(3))", /reaches only 1 direction/],
  ])("%s", (source, message) => {
    const [warning, ...others] = getDiagnostics(source);
    expect([warning, others]).toMatchObject([{ code: "not-converged", message: expect.stringMatching(message) }, []]);
    expect(warning.fixes.length).toBeGreaterThan(0);
    for (const { title, edits } of warning.fixes)
      expect([title, getDiagnostics(applyEdits(source, edits))]).toEqual([title, []]);
  });
});

testErrors([
  ["gmres(v => v*NaN, [1; 2])", "numeric", /given as A returned NaN in entry 1/],
  ["pcg(eye(2), [1; 2], preconditioner=r => r ./ [1; 0])", "numeric", /preconditioner returned Inf in entry 2/],
  ["gmres(v => v', [1; 2])", "shape", /column of length 2/],
  ["gmres(eye(2), [1; 2; 3])", "shape", /b has 3 rows but A has 2/],
  ["gmres(eye(2), [1; NaN])", "argument", /NaN/],
  ["gmres(eye(2), [1; 2], restart=0)", "argument", /at least 1/],
  ["gmres(eye(2), [1; 2], preconditioner=ones(2))", "numeric", /singular/],
  ["qmr(eye(2), [1; 2], preconditioner=r => r)", "argument", /preconditioner's adjoint/],
  ["lsqr(v => 1i*v, [1; 2], adjoint=v => 1i*v)", "argument", /conjugate transpose/],
  ["sor(eye(2), [1; 2], omega=2)", "argument", /between 0 and 2/],
  ["sor(v => v, [1; 2])", "argument", /entries of a matrix/],
  ["ilu([0 1; 1 0])", "numeric", /zero pivot in row 1/],
  ["arnoldi(eye(2), [0; 0], 1)", "argument", /is zero/],
  ["resolution([1; 0], [0; 1])", "argument", /complete=true/],
  ["source_sweep(-eye(2), 1, [1; 1])", "numeric", /singular/],
  ["efie(ones(20), 1, distance=0.6)", "argument", /inside the square/],
]);

testValues([
  ["gmres([2 0; 0 4], [2 6; 4 8])", "[1 3; 1 2]"],
  ["pcg(4, 2)", "0.5"],
  ["lsqr([1; 0], [0; 1])", "0"],
  ["size(gmres(zeros(0, 0), zeros(0, 1)))", "[0 1]"],
  ["fom([0 1; 1 0], [1; 0]).residuals", "[1, Inf, 0]"],
]);

it("draws the history on a logarithmic axis, at the degrees reached", () => {
  const { charts } = evaluateValue("lanczos_solve([0 1; -1 0], [1; 0])").presentation.figure("x");
  expect(charts[0][0]).toMatchObject({ y: { scale: "log" }, series: [{ name: "x", x: [0, 2] }] });
});

it.each([
  [`${grid(50)}x = A \\ b`, 'x = pcg(A, b, tol=1e-10, preconditioner="ichol")'],
  [`${grid(50, -1.3)}x = A \\ (2*b)`, 'x = gmres(A, 2*b, tol=1e-10, preconditioner="ilu")'],
  [`${grid(50)}x = (-A) \\ b`, "x = minres(-A, b, tol=1e-10)"],
])("offers the solver that fits a large sparse division", (source, line) => {
  const actions = findActions(openText(source), {
    offset: source.length - 1,
    families: ["rewrite"],
    timeoutMs: 60_000,
  });
  expect(actions.map(({ edits }) => applyEdits(source, edits).split("\n").at(-1))).toEqual([line]);
});
