// A generated linear step of order 20, beside hand-written biquads and a dense state-space step in the same program.
import { exportDefinition } from "../server/features/export";
import { openText } from "../server/host/engine";
import { printComparison } from "./support/report";
import { timeCompiledCode } from "./support/compiled";

const SOURCE = `M = randn(20, 20, seed=1)
K = ss(0.98*M/max(abs(eig(M))), randn(20, 1, seed=2), randn(1, 20, seed=3), dt=0.01)`;

// The coefficients are read from memory, and their values do not affect the time.
const REFERENCE_CODE = `
double sections[10][5], delays[10][2], A[20][20], B[20], C[20], x[20];
__attribute__((noinline)) double step_biquads(double u) {
    for (int k = 0; k < 10; k++) {
        double y = sections[k][0] * u + delays[k][0];
        delays[k][0] = sections[k][1] * u - sections[k][3] * y + delays[k][1];
        delays[k][1] = sections[k][2] * u - sections[k][4] * y;
        u = y;
    }
    return u;
}
__attribute__((noinline)) double step_dense(double u) {
    double next[20], y = 0;
    for (int i = 0; i < 20; i++) {
        double sum = B[i] * u;
        for (int j = 0; j < 20; j++) sum += A[i][j] * x[j];
        next[i] = sum;
        y += C[i] * x[i];
    }
    for (int i = 0; i < 20; i++) x[i] = next[i];
    return y;
}
__attribute__((noinline)) double step_generated(double u) { static K_state state; K_step(&state, &u, &u); return u; }
volatile double sink;`;

const { content } = exportDefinition(openText(SOURCE), { name: "K", format: "c" }) as { content: string };
const [seconds, biquadSeconds, denseSeconds] = ["generated", "biquads", "dense"].map((name) =>
  timeCompiledCode(content + REFERENCE_CODE, `sink = step_${name}(k % 7 - 3);`, 1e6),
);
const work = "Compiled step, order 20";
printComparison({ work, seconds, peer: "biquads", peerSeconds: biquadSeconds, within: 1 });
printComparison({ work, seconds, peer: "dense", peerSeconds: denseSeconds, faster: 2 });
