// Creeping flow of a Rabinowitsch suspension in a peristaltic channel, in the frame of a long wave (Abdelsalam and
// Zaher, "Leveraging Elasticity to Uncover the Role of Rabinowitsch Suspension through a Wavelike Conduit").
import { SsmError } from "../base/errors";
import { emitWarning, throwIfCancelled } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { lazy } from "../base/memo";
import { gaussLegendre } from "../dense/quadrature";

interface Fluid {
  /** K in the law μγ = τ + Kτ³. */
  readonly cubic: number;
  readonly fraction: number;
  readonly viscosity: number;
  readonly grashof: number;
  readonly heat: number;
  readonly debye: number;
  readonly electroosmotic: number;
}

type Profile = (y: number) => number;

const getQuadratureRule = lazy(() => gaussLegendre(16));

/** Debye lengths from the wall beyond which the electric force is below rounding, and the stress a polynomial. */
const LAYER_DEBYE_LENGTHS = 40;

export class ChannelSection {
  constructor(
    readonly h: number,
    readonly fluid: Fluid,
  ) {}

  temperature(y: number): number {
    return (this.fluid.heat * (this.h - y) * (this.h + y)) / 2;
  }

  stress(gradient: number, y: number): number {
    const { h } = this;
    const { grashof, heat, debye: m, electroosmotic, fraction } = this.fluid;
    const buoyant = (grashof * heat * y * (y * y - 3 * h * h)) / 6;
    return (gradient * y + buoyant - m * electroosmotic * sinhOverCosh(m * y, m * h)) / (1 - fraction);
  }

  /** u(y) = −1 − ∫ γ, from y to the wall. */
  velocity(gradient: number, y: number): number {
    return -1 - this.integrateToWall((at) => this.shearRate(gradient, at), Math.abs(y));
  }

  /** Through half the channel: q = −h − ∫ y·γ. */
  flow(gradient: number): number {
    return checkFiniteResult(-this.h - this.integrateToWall((y) => y * this.shearRate(gradient, y)));
  }

  /** The gradient that drives this flow, on the branch where more pressure drop gives more flow. */
  solveGradient(flow: number): number {
    const { center, centerFlow, a, b } = this.flowCurve();
    const excess = centerFlow - flow;
    // a·d + b·d³ = excess, by the triple-angle formula of sinh or sin.
    const span = 2 * Math.sqrt(a / (3 * Math.abs(b)));
    if (span === Infinity) return checkFiniteResult(center + excess / a);
    const maxExcess = (a * span) / 3;
    if (b > 0) return checkFiniteResult(center + span * Math.sinh(Math.asinh(excess / maxExcess) / 3));
    if (Math.abs(excess) <= maxExcess) return center + span * Math.sin(Math.asin(excess / maxExcess) / 3);
    const [minFlow, maxFlow] = [centerFlow - maxExcess, centerFlow + maxExcess].map((limit) => formatNumber(limit));
    const range = a > 0 ? `it carries ${minFlow} to ${maxFlow}` : "heat and the electric field alone overstress it";
    const where = `where the half-width is ${formatNumber(this.h)}`;
    throw new SsmError(
      "numeric",
      `a dilatant fluid cannot carry the flow ${formatNumber(flow)} ${where}: ${range}; bring cubic nearer to 0`,
      "flow",
    );
  }

  /** The flow is a cubic in the gradient. About its inflection, q(center + d) = centerFlow − a·d − b·d³. */
  private readonly flowCurve = lazy(() => {
    const { cubic: K, fraction, viscosity } = this.fluid;
    const [fifth, liquid] = [this.h ** 5 / 5, 1 - fraction];
    const center = (-liquid * this.integrateToWall((y) => y ** 3 * this.stress(0, y))) / fifth;
    const a = this.integrateToWall((y) => y * y * (1 + 3 * K * this.stress(center, y) ** 2)) / (viscosity * liquid);
    return { center, centerFlow: this.flow(center), a, b: (K * fifth) / (viscosity * liquid ** 3) };
  });

  private shearRate(gradient: number, y: number): number {
    const stress = this.stress(gradient, y);
    return (stress * (1 + this.fluid.cubic * stress * stress)) / this.fluid.viscosity;
  }

  /** One panel for the core of the channel, and one for each Debye length of the layer at the wall. */
  private integrateToWall(f: Profile, from = 0): number {
    const { debye, electroosmotic } = this.fluid;
    const depth = electroosmotic === 0 ? 0 : Math.min(this.h - from, LAYER_DEBYE_LENGTHS / debye);
    const edge = this.h - depth;
    return integrateProfile(f, from, edge, 1) + integrateProfile(f, edge, this.h, Math.ceil(1 + debye * depth));
  }
}

function integrateProfile(f: Profile, from: number, to: number, panels: number): number {
  if (to <= from) return 0;
  const width = (to - from) / panels;
  let sum = 0;
  for (let k = 0; k < panels; k++)
    for (const { node, weight } of getQuadratureRule()) sum += weight * f(from + (k + node) * width);
  return sum * width;
}

/** sinh(a)/cosh(b) for |a| ≤ b, with no overflow. */
function sinhOverCosh(a: number, b: number): number {
  return (-Math.sign(a) * Math.exp(Math.abs(a) - b) * Math.expm1(-2 * Math.abs(a))) / (1 + Math.exp(-2 * b));
}

function checkFiniteResult(value: number): number {
  if (Number.isFinite(value)) return value;
  throw new SsmError("numeric", "the flow overflows; give the quantities in dimensionless form");
}

// The pressure that a travelling wave of the wall builds up over one wavelength.

/** The half-width is 1 + elastic + amplitude·sin 2πx. */
export interface Wall {
  readonly amplitude: number;
  readonly elastic: number;
}

const MIN_POINTS = 128;
const MAX_POINTS = 2 ** 15;

/**
 * The mean gradient along the wave, for each flow. The trapezoid rule converges geometrically on a periodic function,
 * but slowly once the wave nearly closes the channel, so the points double until the mean converges.
 */
export function computePeristalticPressureRise(
  flows: ArrayLike<number>,
  { amplitude, elastic }: Wall,
  fluid: Fluid,
): number[] {
  const throat = 1 + elastic - Math.abs(amplitude);
  if (throat <= 0) {
    const problem = `the amplitude ${formatNumber(amplitude)} closes the channel`;
    throw new SsmError("argument", `${problem}; keep it below 1 + elastic = ${formatNumber(1 + elastic)}`, "amplitude");
  }
  const sections = new Map<number, ChannelSection>();
  const getSection = (x: number): ChannelSection => {
    const section = sections.get(x) ?? new ChannelSection(1 + elastic + amplitude * Math.sin(2 * Math.PI * x), fluid);
    sections.set(x, section);
    return section;
  };
  const means = Array.from(flows, (flow) => computePeriodicMean((x) => getSection(x).solveGradient(flow)));
  if (means.some(({ converged }) => !converged)) {
    const cause = `the throat (half-width ${formatNumber(throat)}) is nearly closed or choked`;
    emitWarning(
      "not-converged",
      `the rise has not converged on ${MAX_POINTS} points, as ${cause}; lower the amplitude`,
    );
  }
  return means.map(({ mean }) => mean);
}

function computePeriodicMean(f: (x: number) => number): { mean: number; converged: boolean } {
  let sum = f(0);
  let size = Math.abs(sum);
  for (let points = 2; ; points *= 2) {
    throwIfCancelled();
    const coarse = sum;
    for (let k = 1; k < points; k += 2) {
      const value = f(k / points);
      sum += value;
      size += Math.abs(value);
    }
    const converged = points >= MIN_POINTS && Math.abs(sum - 2 * coarse) <= 1e-9 * size;
    if (converged || points === MAX_POINTS) return { mean: sum / points, converged };
  }
}
