// Subspace identification beside Octave's n4sid, and output-error fits beside SciPy's least_squares.
import { Random } from "../server/core/base/random";
import { getRowRange } from "../server/core/dense/blocks";
import { Matrix } from "../server/core/dense/matrix";
import { createRationalForm } from "../server/core/identification/channel-forms";
import { estimateContinuousModel } from "../server/core/identification/continuous-estimators";
import { createIdentificationData } from "../server/core/identification/data";
import { estimatePolynomialModel } from "../server/core/identification/polynomial-estimators";
import { filterSignal } from "../server/core/identification/regression";
import { estimateBySubspace } from "../server/core/identification/state-space-estimators";
import { measureCpuTime } from "./support/measure";
import { OCTAVE, runPeer, SCIPY } from "./support/peers";
import { checkAgreement, printComparison, printResult } from "./support/report";

const SCIPY_SIGNAL = {
  ...SCIPY,
  commands: [...(process.env.SSM_PYTHON ? [process.env.SSM_PYTHON] : []), ...SCIPY.commands],
  imports: `${SCIPY.imports}, scipy.signal as signal, scipy.optimize as optimize`,
};

/** Two resonances, a random binary input and output noise with the pole `noisePole`. */
function createRecord(sampleCount: number, noisePole = 0): { y: Matrix; u: Matrix } {
  const random = new Random(1);
  const u = Matrix.build(sampleCount, 1, () => Math.sign(random.normal()));
  const response = filterSignal([0, 0.05, 0.03], [1, -3.1, 4.2, -2.969, 0.9215], u.data);
  const noise = filterSignal(
    [0.3],
    [1, -noisePole],
    response.map(() => random.normal()),
  );
  return { y: Matrix.wrapColumn(response.map((value, k) => value + noise[k])), u };
}

// First, while the peak memory of the process is still that of the data.
{
  const { y, u } = createRecord(1_000_000);
  estimateBySubspace(createIdentificationData(getRowRange(y, 0, 1000), getRowRange(u, 0, 1000)), { order: 4 });
  const megabytes = [20, 80].map((horizon) => {
    const before = process.resourceUsage().maxRSS;
    estimateBySubspace(createIdentificationData(y, u), { order: 4, horizon });
    return Math.round((process.resourceUsage().maxRSS - before) / 1024);
  });
  printResult(
    "n4sid, 1000000 samples, memory",
    `+${megabytes[0]} MB at horizon 20`,
    `+${megabytes[1]} MB more at horizon 80`,
  );
}

for (const sampleCount of [10_000, 1_000_000]) {
  const record = createRecord(sampleCount);
  const data = createIdentificationData(record.y, record.u);
  const { seconds } = measureCpuTime(() => estimateBySubspace(data, { order: 4, horizon: 20 }));
  const peer = runPeer(OCTAVE, 'G = timed("seconds", @() n4sid(iddata(y, u, 1), 4, "s", 20), 1);', record);
  if (peer)
    printComparison({
      work: `n4sid, ${sampleCount} samples`,
      seconds,
      peer: "Octave",
      peerSeconds: peer.seconds.data[0],
      within: 1,
    });
}

// SciPy starts from an ARX estimate, with differences for its Jacobian. Both sides start at rest.
const FIT_SCRIPT = `
y, u = y.ravel(), u.ravel()
def fit_arx(nb):
    regressors = [-y[4 - k:-k] for k in range(1, 5)] + [u[4 - k:-k] for k in range(1, nb + 1)]
    return np.split(np.linalg.lstsq(np.column_stack(regressors), y[4:], rcond=None)[0], [4])
def fit_oe():
    f, b = fit_arx(2)
    return optimize.least_squares(lambda p: signal.lfilter(np.r_[0, p[:2]], np.r_[1, p[2:]], u) - y, np.r_[b, f])
def simulate(p):
    num, den, _ = signal.cont2discrete((p[:4], np.r_[1, p[4:]]), 1)
    return signal.lfilter(num.ravel(), den, u)
def fit_tf():
    poles = np.roots(np.r_[1, fit_arx(4)[0]]).astype(complex)
    den = np.poly(np.log(np.where(poles.imag == 0, abs(poles), poles))).real[1:]
    num = np.linalg.lstsq(np.column_stack([simulate(np.r_[row, den]) for row in np.eye(4)]), y, rcond=None)[0]
    return optimize.least_squares(lambda p: simulate(p) - y, np.r_[num, den])
give("oe", timed("oe_seconds", fit_oe, 3).x)
give("tfest", timed("tfest_seconds", fit_tf, 3).x)`;

for (const [noise, noisePole] of Object.entries({ white: 0, coloured: 0.8 })) {
  const record = createRecord(10_000, noisePole);
  const data = createIdentificationData(record.y, record.u);
  const fits = {
    oe: measureCpuTime(() =>
      estimatePolynomialModel(data, { na: 0, nb: [2], nc: 0, nd: 0, nf: [4], nk: [1] }, { startsAtRest: true }),
    ),
    tfest: measureCpuTime(() => estimateContinuousModel(data, createRationalForm(4, 3), 0, { startsAtRest: true })),
  };
  const peer = runPeer(SCIPY_SIGNAL, FIT_SCRIPT, record);
  for (const [name, { seconds, result }] of peer ? Object.entries(fits) : []) {
    const work = `${name}, 10000 samples, ${noise} noise`;
    printComparison({ work, seconds, peer: "SciPy", peerSeconds: peer[`${name}_seconds`].data[0], faster: 5 });
    checkAgreement(work, result.parameters?.values ?? [], peer[name].data, 1e-3);
  }
}
