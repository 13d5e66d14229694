// Tuning problems, each from a start that violates its requirements, as data from which both SSM's source and the
// peer's are written. The controller is a PID with a fixed filter; a 2×2 plant gets a PI in each loop.
export interface TuningProblem {
  readonly name: string;
  /** In the syntax that SSM and Python share, with ^ for a power. A 2×2 plant lists its entries row by row. */
  readonly plant: readonly string[];
  readonly delay?: number;
  readonly sampleTime?: number;
  /** The start, the lower limit and the upper limit of each gain. */
  readonly gains: readonly (readonly [number, number, number])[];
  readonly filter?: number;
  /** Upper limits, but for `pm`. */
  readonly limits: { ms?: number; mt?: number; overshoot?: number; settling?: number; rise?: number; pm?: number };
}

const PID: TuningProblem["gains"] = [
  [0.1, 0.01, 100],
  [5, 0.01, 100],
  [0, 0, 10],
];
const SLOW_PID: TuningProblem["gains"] = [
  [2, 0.01, 10],
  [2, 0.001, 5],
  [0, 0, 5],
];
const TWO_PI: TuningProblem["gains"] = [
  [0.1, 0.05, 20],
  [5, 0.05, 20],
  [0.1, 0.05, 20],
  [5, 0.05, 20],
];
const MOTOR = "0.01/((0.01*s + 0.1)*(0.5*s + 1) + 0.0001)";

export const TUNING_PROBLEMS: readonly TuningProblem[] = [
  {
    name: "motor",
    plant: [MOTOR],
    gains: [
      [1, 1, 1000],
      [1, 1, 1000],
      [0, 0, 50],
    ],
    limits: { overshoot: 2, settling: 0.4, pm: 70, ms: 1.15 },
  },
  { name: "three lags", plant: ["1/(s + 1)^3"], gains: PID, limits: { overshoot: 5, settling: 4, ms: 1.4 } },
  {
    name: "four lags",
    plant: ["1/((s + 1)*(0.5*s + 1)*(0.25*s + 1)*(0.125*s + 1))"],
    gains: PID,
    limits: { overshoot: 4, settling: 1.8, pm: 60, ms: 1.5 },
  },
  {
    name: "integrating",
    plant: ["1/(s*(s + 1)*(0.1*s + 1))"],
    gains: PID,
    limits: { overshoot: 8, settling: 2, ms: 1.4 },
  },
  {
    name: "inverse response",
    plant: ["(1 - 0.5*s)/(s + 1)^3"],
    gains: SLOW_PID,
    limits: { overshoot: 3, settling: 6, ms: 1.6 },
  },
  {
    name: "unstable lag",
    plant: ["1/((s - 1)*(0.1*s + 1))"],
    gains: PID,
    limits: { overshoot: 15, settling: 1.5, ms: 1.3 },
  },
  {
    name: "pendulum",
    plant: ["4/((s^2 - 4)*(0.02*s + 1))"],
    gains: PID,
    limits: { overshoot: 25, settling: 1.5, ms: 1.5 },
  },
  {
    name: "double integrator",
    plant: ["1/(s^2*(0.05*s + 1))"],
    gains: PID,
    limits: { overshoot: 12, settling: 5, pm: 60 },
  },
  { name: "unstable focus", plant: ["1/(s^2 - 0.4*s + 1)"], gains: PID, limits: { ms: 1.15, mt: 1.2, settling: 3 } },
  {
    name: "short delay",
    plant: ["1/(2*s + 1)^2"],
    delay: 0.3,
    gains: SLOW_PID,
    limits: { ms: 1.5, overshoot: 5, settling: 4 },
  },
  {
    name: "long delay",
    plant: ["1/(s + 1)^2"],
    delay: 4,
    gains: SLOW_PID,
    limits: { ms: 1.7, overshoot: 5, settling: 16 },
  },
  {
    name: "delayed integrator",
    plant: ["1/(s*(s + 1))"],
    delay: 0.5,
    gains: SLOW_PID,
    limits: { ms: 1.6, pm: 55, rise: 1.5 },
  },
  {
    name: "delayed unstable",
    plant: ["1/((s - 1)*(0.05*s + 1))"],
    delay: 0.15,
    gains: [
      [0.1, 0.1, 20],
      [5, 1, 20],
      [0, 0, 2],
    ],
    filter: 0.02,
    limits: { ms: 1.7, mt: 1.7 },
  },
  {
    name: "light damping",
    plant: ["4/(s^2 + 0.1*s + 4)"],
    gains: PID,
    limits: { overshoot: 5, settling: 1, ms: 1.25 },
  },
  {
    name: "lag and resonance",
    plant: ["100/((s + 1)*(s^2 + 1*s + 100))"],
    gains: PID,
    limits: { ms: 1.5, settling: 6, overshoot: 5 },
  },
  {
    name: "flexible shaft",
    plant: ["(s^2 + 0.2*s + 16)/(s*(s^2 + 0.3*s + 25)*(0.02*s + 1))"],
    gains: PID,
    limits: { ms: 1.3, overshoot: 10, settling: 3 },
  },
  {
    name: "sampled lags",
    plant: ["1/((s + 1)*(0.3*s + 1))"],
    sampleTime: 0.05,
    gains: PID,
    filter: 0.05,
    limits: { overshoot: 3, settling: 0.8, ms: 1.4 },
  },
  {
    name: "sampled servo",
    plant: ["5/(s*(s + 2))"],
    sampleTime: 0.02,
    gains: PID,
    filter: 0.02,
    limits: { overshoot: 6, rise: 0.2, ms: 1.4 },
  },
  {
    name: "sampled unstable",
    plant: ["2/(s - 1)"],
    sampleTime: 0.05,
    gains: PID,
    filter: 0.05,
    limits: { overshoot: 25, settling: 1.5, ms: 1.5 },
  },
  {
    name: "coupled lags",
    plant: ["2/((s + 1)*(0.2*s + 1))", "0.8/(2*s + 1)", "0.5/(s + 1)", "1.5/((2*s + 1)*(0.3*s + 1))"],
    gains: TWO_PI.map(([a, , c], k) => [a, k % 2 ? 1 : 0.05, c]),
    limits: { ms: 1.32, mt: 1.1 },
  },
  {
    name: "opposed lags",
    plant: ["1/(s + 1)^2", "-0.6/(s + 2)", "0.9/(s + 3)", "1/((s + 0.5)*(0.4*s + 1))"],
    gains: TWO_PI.map(([a, , c], k) => [a, k % 2 ? 0.5 : 0.05, c]),
    limits: { ms: 1.39, mt: 1.1 },
  },
];

export function toTuningSource({ plant, delay, sampleTime, gains, filter = 0.01, limits }: TuningProblem): string {
  const isMimo = plant.length > 1;
  const G = isMimo ? `ss([${plant[0]}, ${plant[1]}; ${plant[2]}, ${plant[3]}])` : plant[0];
  const C = isMimo ? "[pid(k0, k1), 0; 0, pid(k2, k3)]" : `pid(k0, k1, k2, tf=${filter})`;
  const comparisons = {
    ms: "hinfnorm(S) <",
    mt: "hinfnorm(T) <",
    overshoot: "stepinfo(T).overshoot <",
    settling: "stepinfo(T).settling_time <",
    rise: "stepinfo(T).rise_time <",
    pm: "margin(L).pm >",
  };
  return [
    `G = ${sampleTime ? `c2d(${G}, ${sampleTime})` : delay ? `exp(-${delay}*s) * (${G})` : G}`,
    ...gains.map(([start, low, high], k) => `tunable k${k} = ${start} in ${low}..${high}`),
    `L = G * ${sampleTime ? `c2d(${C}, ${sampleTime}, method="tustin")` : C}`,
    `S = feedback(${isMimo ? "eye(2)" : 1}, L)`,
    `T = feedback(L, ${isMimo ? "eye(2)" : 1})`,
    ...Object.entries(limits).map(([name, limit]) => `require ${comparisons[name as keyof typeof limits]} ${limit}`),
  ].join("\n");
}

/** A slightly unstable random plant with 30 states, and a static gain of 5×10 that minimizes its H∞ norm. */
export const HINF_SOURCE = `A0 = randn(30, 30, seed=1) / sqrt(30)
A = A0 - (max(real(eig(A0))) - 0.05) * eye(30)
B1 = randn(30, 3, seed=2); B2 = randn(30, 5, seed=3)
C1 = randn(3, 30, seed=4); C2 = randn(10, 30, seed=5)
tunable K = zeros(5, 10) in -2..2
closed = ss(A + B2*K*C2, B1, [C1; K*C2], zeros(8, 3))`;
