// Figures of a second-order system, from its closed-form responses.
const grid = (from, to, points) => Array.from({ length: points }, (_, k) => from + ((to - from) * k) / (points - 1));

export const TIME = { label: "Time", unit: "s" };
export const FREQUENCY = { label: "Frequency", unit: "rad/s", scale: "log" };

export function createStepSeries(name, zeta, gain = 1) {
  const [x, wd] = [grid(0, 20, 401), Math.sqrt(1 - zeta ** 2)];
  const y = x.map((t) => gain * (1 - (Math.exp(-zeta * t) * Math.sin(wd * t + Math.acos(zeta))) / wd));
  return { name, style: "line", x, y };
}

export function createStepFixture(...series) {
  return { kind: "step", title: "Step response", charts: [[{ x: TIME, y: { label: "Amplitude" }, series }]] };
}

/** `size` by `size` channels, each with its magnitude above its phase. */
export function createBodeFixture(zetas = { G: 0.05 }, size = 1) {
  const x = grid(-2, 2, 801).map((exponent) => 10 ** exponent);
  const chart = (y, title, value) => ({
    title,
    x: FREQUENCY,
    y,
    series: Object.entries(zetas).map(([name, zeta]) => ({
      name,
      style: "line",
      x,
      y: x.map((w) => value(1 - w * w, 2 * zeta * w)),
    })),
  });
  const channels = grid(1, size, Math.max(2, size)).slice(0, size);
  const charts = channels.flatMap((output) => [
    channels.map((input) =>
      chart(
        { label: "Magnitude", unit: "dB" },
        size > 1 ? `u${input} → y${output}` : undefined,
        (re, im) => -20 * Math.log10(Math.hypot(re, im)) - 40 * (input - 1),
      ),
    ),
    channels.map(() =>
      chart({ label: "Phase", unit: "°" }, undefined, (re, im) => (-180 / Math.PI) * Math.atan2(im, re)),
    ),
  ]);
  return { kind: "bode", title: "Bode plot", charts };
}

export function createPoleFixture(guides = [{ type: "vertical", x: 0 }]) {
  const series = [
    { name: "G", style: "poles", x: [-0.6, -0.6], y: [0.8, -0.8] },
    { name: "G", style: "zeros", x: [-2], y: [0] },
  ];
  return {
    kind: "pzmap",
    title: "Poles and zeros",
    charts: [[{ x: { label: "Real" }, y: { label: "Imaginary" }, series, guides }]],
  };
}

export function createHankelFixture(count = 12) {
  const x = grid(1, count, count);
  const series = [{ name: "G", style: "bars", x, y: x.map((k) => 10 ** (-k / 2)) }];
  return {
    kind: "hsvd",
    title: "Hankel singular values",
    charts: [[{ x: { label: "State" }, y: { label: "Value", scale: "log" }, series }]],
  };
}

export const createCard = (figure, more = {}) => ({ id: figure.kind, title: figure.title, figure, ...more });
