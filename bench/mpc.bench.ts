// Warm moves of a predictive controller along one closed-loop run, beside OSQP and DAQP on the same problems.
import { hstack, vstack } from "../server/core/dense/blocks";
import { Matrix } from "../server/core/dense/matrix";
import { times } from "../server/core/dense/product";
import type { PredictiveController } from "../server/core/design/mpc/controller";
import { openText } from "../server/host/engine";
import { formatMoveOptimizer } from "../server/formats/write/c/active-set";
import { formatTable } from "../server/formats/write/c/statements";
import { timeCompiledCode } from "./support/compiled";
import { measureCpuTime } from "./support/measure";
import { runPeer, SCIPY, type Peer } from "./support/peers";
import { checkAgreement, printComparison } from "./support/report";

const SOURCE = `G = c2d([2/(10*s + 1), 1/((4*s + 1)*(s + 1)); -1/(6*s + 1), 1.5/(9*s^2 + 3*s + 1)], 1)
K = mpc(G, 40, u_min=-1, u_max=1, y_min=-1.05, y_max=1.05)`;
const SAMPLE_COUNT = 400;

const QP_SOLVERS: Peer = {
  ...SCIPY,
  name: "Python with OSQP and DAQP",
  commands: [process.env.SSM_PYTHON ?? "python3"],
  imports: `${SCIPY.imports}, scipy.sparse as sp, osqp, daqp`,
};

// The peers' times are those that they report for their own C code, without Python and without the setup.
const PEER_SCRIPT = `
n, count = normals.shape[1], offsets.shape[1]
lows, highs = [np.ascontiguousarray((bound - offsets).T) for bound in (lower, upper)]
def run_osqp():
    solver = osqp.OSQP()
    solver.setup(sp.identity(n, format="csc"), np.zeros(n), sp.csc_matrix(normals), lows[0], highs[0], eps_abs=1e-8, eps_rel=1e-8, max_iter=100000, verbose=False)
    for low, high in zip(lows, highs):
        solver.update(l=low, u=high)
        result = solver.solve()
        yield result.info.solve_time, result.x.copy()
def run_daqp():
    sense = np.zeros(len(lower), dtype=np.intc)
    for low, high in zip(lows, highs):
        x, _, _, info = daqp.solve(np.eye(n), np.zeros(n), np.ascontiguousarray(normals), high, low, sense, primal_tol=1e-9)
        # The warm start: 1 marks an active upper bound, and 3 an active lower one.
        sense = np.select([info["lam"] > 0, info["lam"] < 0], [1, 3]).astype(np.intc)
        yield info["solve_time"], np.array(x)
for name, run in (("OSQP", run_osqp), ("DAQP", run_daqp)):
    runs = [list(zip(*run())) for _ in range(3)]
    give(name + "_seconds", np.min([seconds for seconds, _ in runs], axis=0).mean())
    give(name, np.array(runs[0][1]).T)`;

const evaluation = openText(SOURCE);
const K = evaluation.outcome(evaluation.program.statementNodes[1]).value as PredictiveController;
const { optimizer, design } = K;
const { solver } = optimizer;
const { A, B } = design.estimator;

// The reference steps every 25 samples, at times beyond the output limits.
let [state, input] = [new Matrix(A.rows, 1), new Matrix(2, 1)];
const samples = Array.from({ length: SAMPLE_COUNT }, (_, k) => {
  const phase = Math.floor(k / 25);
  const parameters = vstack(state, input, Matrix.column([1.3 * Math.sin(2 * phase + 1), 1.3 * Math.cos(phase)])).data;
  input = new Matrix(2, 1);
  optimizer.computeInput(parameters, input.data);
  state = times(hstack(A, B), vstack(state, input));
  return { parameters, offsets: solver.offsets.slice(), solution: solver.solution.slice() };
});

const { seconds } = measureCpuTime(() => {
  for (const { parameters } of samples) optimizer.computeInput(parameters, input.data);
});
const peers = runPeer(QP_SOLVERS, PEER_SCRIPT, {
  normals: Matrix.build(solver.rowCount, solver.variableCount, (i, j) =>
    solver.rowStarts[i] + j < solver.rowStarts[i + 1] ? solver.normals[solver.rowStarts[i] + j] : 0,
  ),
  lower: Matrix.column(solver.lower),
  upper: Matrix.column(solver.upper),
  offsets: Matrix.build(solver.rowCount, SAMPLE_COUNT, (i, k) => samples[k].offsets[i]),
});

for (const { peer, ...target } of peers
  ? [
      { peer: "OSQP", faster: 2 },
      { peer: "DAQP", within: 2 },
    ]
  : []) {
  const work = "MPC move, 2 inputs, horizon 40";
  const solutions = samples.flatMap(({ solution }) => [...solution]);
  checkAgreement(`${work}, ${peer}`, solutions, peers[peer].data, 1e-5);
  printComparison({
    work,
    seconds: seconds / SAMPLE_COUNT,
    peer,
    peerSeconds: peers[`${peer}_seconds`].data[0],
    ...target,
  });
}

if (peers) {
  const { workspaceType, definitions } = formatMoveOptimizer("qp", optimizer);
  const table = formatTable(
    "double",
    "samples",
    samples.flatMap(({ parameters }) => Array.from(parameters, String)),
  );
  const compiledSeconds = timeCompiledCode(
    `#include <math.h>\n${workspaceType}${definitions}${table}qp_workspace workspace;\ndouble input[2];`,
    `qp_move(&workspace, samples + k % ${SAMPLE_COUNT} * qp_PARAMETERS, input);`,
    10 * SAMPLE_COUNT,
  );
  printComparison({
    work: "Compiled MPC move",
    seconds: compiledSeconds,
    peer: "DAQP",
    peerSeconds: peers.DAQP_seconds.data[0],
    within: 1.5,
  });
}
