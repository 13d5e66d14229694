// A whole design pass beside Octave's control package: as a process on two models, and step by step at n = 500.
import { writeFileSync } from "node:fs";
import { scale, shiftDiagonal } from "../server/core/dense/entrywise";
import { openText } from "../server/host/engine";
import { createRandomMatrix } from "./support/inputs";
import { measureCpuTime } from "./support/measure";
import { getBenchmarkModel } from "./support/models";
import { findPeer, OCTAVE, runPeer } from "./support/peers";
import { runInterleaved } from "./support/process";
import { checkAgreement, printComparison } from "./support/report";

const W = "logspace(-2, 3, 1000)";
const T = "linspace(0, 100, 1000)";

/** Each gives one number, which both sides must agree on. R is the reduced model, known beforehand. */
const STEPS = [
  { work: "stability", ssm: "stable(G) + 0", octave: "isstable(G) + 0" },
  { work: "controllability", ssm: "controllable(G) + 0", octave: "isctrb(G) + 0" },
  { work: "observability", ssm: "observable(G) + 0", octave: "isobsv(G) + 0" },
  {
    work: "reduction to order 20",
    ssm: "h2norm(reduce(G, order=20))",
    octave: "norm(btamodred(G, 20, 'method', 'sr'), 2)",
  },
  { work: "H∞ error", ssm: "hinfnorm(G - R)", octave: "norm(G - R, Inf, 1e-8)" },
  { work: "1000 frequencies", ssm: `max(abs(freqresp(G, ${W})(:)))`, octave: `max(abs(freqresp(G, ${W})(:)))` },
  { work: "step", ssm: `max(step(G, t=${T}).y(:))`, octave: `max(nthargout(1, @step, G, ${T})(:))` },
  {
    work: "LQR",
    ssm: `norm(lqr(G, G.C'*G.C, eye(size(G.B, 2))), "fro")`,
    octave: "norm(lqr(G, G.c'*G.c, eye(columns(G.b))), 'fro')",
  },
];

function measureDesignPass(octave: string, model: "iss" | "beam"): void {
  const { name, path } = getBenchmarkModel(model);
  const steps = STEPS.filter(({ work }) => !work.startsWith("reduction"));
  const file = ".cache/bench/pass.ssm";
  const results = steps.map(({ ssm }) => `(${ssm})`).join(", ");
  writeFileSync(file, `G = ss(load("${path}"))\nR = reduce(G, order=20)\nresults = [${results}]`);
  const script = [
    `pkg load control; load("${path}"); G = ss(full(A), full(B), full(C), 0); R = btamodred(G, 20, 'method', 'sr');`,
    ...steps.map((step) => `printf("%.12g\\n", ${step.octave});`),
  ];
  const commands = [
    [process.execPath, "dist/cli.js", "eval", file, "results", "--json"],
    [octave, ...OCTAVE.flags, script.join("\n")],
  ];
  const [ours, theirs] = runInterleaved(commands, 3).map(({ seconds, output }) => ({
    seconds,
    numbers: (output.match(/-?\d[\d.e+-]*/g) ?? []).map(Number),
  }));
  steps.forEach(({ work }, k) => checkAgreement(`${name}, ${work}`, [ours.numbers[k]], [theirs.numbers[k]], 1e-4));
  printComparison({
    work: `whole pass, ${name}`,
    seconds: ours.seconds,
    peer: "Octave",
    peerSeconds: theirs.seconds,
    faster: 3,
  });
}

function measureEachStep(n: number): void {
  // Poles close to the axis keep the Hankel values from falling to rounding level before order 20.
  const A = shiftDiagonal(scale(createRandomMatrix(n), 1 / Math.sqrt(n)), -1.1);
  const matrices = { A, B: createRandomMatrix(n, 4, 2), C: createRandomMatrix(4, n, 3) };
  const timings = STEPS.map((step, k) => `give("x${k}", timed("t${k}", @() ${step.octave}, 1));`);
  const peer = runPeer(
    OCTAVE,
    ["G = ss(A, B, C, 0); R = btamodred(G, 20, 'method', 'sr');", ...timings].join("\n"),
    matrices,
  );
  const source = "A = 0; B = 0; C = 0; R = 0\nG = ss(A, B, C)";
  // Copies, so that nothing factored in one run is remembered in the next.
  const getValue = (expression: string, more = {}) => {
    const inputs = new Map(Object.entries({ A: A.copy(), B: matrices.B.copy(), C: matrices.C.copy(), ...more }));
    const evaluation = openText(`${source}\nx = ${expression}`);
    for (const [name, statementNode] of [...evaluation.program.definitions].slice(0, 4)) {
      evaluation.outcomes.set(statementNode, {
        identity: name,
        value: inputs.get(name) ?? 0,
        warnings: [],
        files: [],
      });
    }
    return evaluation.outcome(evaluation.program.statementNodes.at(-1)).value;
  };
  const R = getValue("reduce(G, order=20)");
  STEPS.forEach(({ work, ssm }, k) => {
    const { seconds, result } = measureCpuTime(() => getValue(`0 + ${ssm}`, { R }), 2);
    checkAgreement(work, [result], peer[`x${k}`].data, 1e-5);
    printComparison({
      work: `${work}, n = ${n}`,
      seconds,
      peer: "Octave",
      peerSeconds: peer[`t${k}`].data[0],
      within: 3,
    });
  });
}

const octave = findPeer(OCTAVE);
if (octave) {
  measureDesignPass(octave, "iss");
  measureDesignPass(octave, "beam");
  measureEachStep(500);
}
