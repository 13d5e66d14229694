// The tuner against SciPy's differential evolution over python-control, and fixed-structure H∞ synthesis.
// SSM_PROBLEMS is a regular expression that selects problems by name.
import { evaluate } from "../server/api/index";
import { formatNumber } from "../server/core/base/format";
import { evaluateJson } from "../test/support/language";
import { measureCpuTime } from "./support/measure";
import { runPeer, SCIPY, type Peer } from "./support/peers";
import { formatSeconds, printComparison, printResult } from "./support/report";
import { HINF_SOURCE, toTuningSource, TUNING_PROBLEMS } from "./support/tuning-problems";

const PYTHON_CONTROL: Peer = {
  ...SCIPY,
  name: "Python with python-control and Slycot",
  commands: [process.env.SSM_PYTHON ?? "python3"],
  imports: `${SCIPY.imports}, json, warnings, slycot, control as ct, scipy.optimize as opt`,
};

/** The processor time after which the peer is stopped on one problem. Its ratio is then a lower bound. */
const MAX_PEER_SECONDS = 20;

/** The peer has the same scaling and normalized slacks, and a Padé delay. It stops at its first feasible generation. */
const PEER_SCRIPT = `
warnings.simplefilter("ignore")
s = ct.tf("s")
def solve(problem):
    entries = [eval(text.replace("^", "**")) for text in problem["plant"]]
    G = entries[0] if len(entries) == 1 else ct.ss(ct.combine_tf([entries[:2], entries[2:]]))
    dt = problem.get("sampleTime")
    if "delay" in problem: G = G * ct.tf(*ct.pade(problem["delay"], 6))
    if dt: G = ct.c2d(G, dt)
    def to_gains(x):
        return [low * (high / low) ** f if low > 0 and high / low >= 100 else low + f * (high - low)
                for f, (_, low, high) in zip(x, problem["gains"])]
    def compute_violation(x):
        if time.process_time() - start > ${MAX_PEER_SECONDS}: raise TimeoutError
        k = to_gains(x)
        if len(entries) > 1: C = ct.append(ct.ss(k[0] + k[1] / s), ct.ss(k[2] + k[3] / s))
        else: C = k[0] + k[1] / s + k[2] * s / (problem.get("filter", 0.01) * s + 1)
        L = G * (ct.c2d(C, dt, "tustin") if dt else C)
        identity = np.eye(L.noutputs)
        T = ct.feedback(ct.ss(L), identity)
        growth = max(abs(T.poles())) - 1 if dt else max(T.poles().real)
        if growth >= 0: return 100 + growth
        limits = problem["limits"]
        try:
            info = ct.step_info(T) if {"overshoot", "settling", "rise"} & set(limits) else None
            figures = {"ms": lambda: ct.linfnorm(identity - T)[0], "mt": lambda: ct.linfnorm(T)[0], "pm": lambda: ct.margin(L)[1],
                       "overshoot": lambda: info["Overshoot"], "settling": lambda: info["SettlingTime"], "rise": lambda: info["RiseTime"]}
            violations = [(figures[name]() / limit - 1) * (-1 if name == "pm" else 1) for name, limit in limits.items()]
        except Exception: return 99
        return 99 if np.isnan(violations).any() else np.arcsinh(max(violations))
    start = time.process_time()
    try: violation = opt.differential_evolution(compute_violation, [(0, 1)] * len(problem["gains"]), seed=1, polish=False,
                                                callback=lambda intermediate_result: intermediate_result.fun < 0).fun
    except TimeoutError: violation = np.nan
    return time.process_time() - start, violation
give("results", [solve(problem) for problem in problems])`;

const selection = new RegExp(process.env.SSM_PROBLEMS ?? "");
const problems = TUNING_PROBLEMS.filter(({ name }) => selection.test(name));

console.log("Tuning from infeasible starts");
const runs = problems.map((problem) => {
  const run = measureCpuTime(() => evaluate(toTuningSource(problem)).tune(), 2, 0);
  if (problem.name === "motor")
    printResult("a PID with four requirements", formatSeconds(run.seconds), "", {
      text: "under 1 s",
      met: run.seconds < 1,
    });
  return run;
});
const peerResults =
  problems.length > 0 &&
  runPeer(PYTHON_CONTROL, `problems = json.loads('${JSON.stringify(problems)}')\n${PEER_SCRIPT}`)?.results;
if (peerResults) {
  const rows = runs.map(({ seconds, result }, k) => {
    const [peerSeconds, violation] = [peerResults.get(k, 0), peerResults.get(k, 1)];
    const work = `${problems[k].name}${result.feasible ? "" : " (infeasible)"}`;
    const peer = violation < 0 ? "SciPy" : Number.isNaN(violation) ? "SciPy (stopped)" : "SciPy (infeasible)";
    printComparison({ work, seconds, peer, peerSeconds });
    return { seconds, peerSeconds, isMissed: violation < 0 && !result.feasible };
  });
  const sum = (field: "seconds" | "peerSeconds"): number => rows.reduce((total, row) => total + row[field], 0);
  const missedCount = rows.filter(({ isMissed }) => isMissed).length;
  printComparison({
    work: "all problems",
    seconds: sum("seconds"),
    peer: "SciPy",
    peerSeconds: sum("peerSeconds"),
    faster: 20,
  });
  printResult("solved only by SciPy", String(missedCount), "", { text: "none", met: missedCount === 0 });
}

if (selection.test("50 tunables")) {
  console.log("H∞ synthesis of a static gain: 50 tunables, 30 states");
  type Result = { cost: number; evaluations: number };
  const tuned = measureCpuTime(() => evaluateJson(`${HINF_SOURCE}\ntune(minimize=hinfnorm(closed))`) as Result, 1);
  const normCount = 50;
  const norms = `[hinfnorm(ss(A - (0.1 + k/1e3)*eye(30), B1, [C1; C2(1:5, :)], zeros(8, 3))) for k in 1:${normCount}]`;
  const normSeconds = measureCpuTime(() => evaluateJson(`${HINF_SOURCE}\n${norms}`)).seconds / normCount;
  // A step evaluates one point for each tunable, to first order, and at least one exactly.
  const normsPerStep = tuned.seconds / (tuned.result.evaluations / 51) / normSeconds;
  const figures = `${formatSeconds(tuned.seconds)}, norm ${formatNumber(tuned.result.cost)}`;
  printResult("cost of a step", figures, `${formatNumber(normsPerStep, 2)} norms`, {
    text: "at most 5",
    met: normsPerStep <= 5,
  });
}
