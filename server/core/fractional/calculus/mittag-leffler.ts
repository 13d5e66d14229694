// E(z; α, β) = Σ zᵏ/Γ(αk + β). Far from 0 the series cancels, so E is taken as the inverse Laplace transform of
// s^(α − β)/(sᵅ − z) at t = 1: an integral round the negative axis, and the residues that this path leaves to its right.
import { gamma } from "../../algebra/special-functions";
import { lazy } from "../../base/memo";
import { gaussLegendre } from "../../dense/quadrature";
import * as z from "../../base/complex";

const ANGLES = [1, 0.9, 0.8, 0.7, 0.6].map((fraction) => fraction * Math.PI);
const PANELS = 24;
const getQuadratureRule = lazy(() => gaussLegendre(16));
/** Above this β the value is tiny, and only a path through the saddle at |s| ≈ β keeps its relative accuracy. */
const LARGE_BETA = 3;
const MAX_TERMS = 5000;

interface Node {
  /** sᵅ */
  readonly power: z.Complex;
  /** The rest of the integrand, with the rule's weight. */
  readonly weight: z.Complex;
}

/** In L = log s: in along the angle −θ, round the circle of that radius, and out along θ. */
function createContour(alpha: number, beta: number, theta: number, radius: number): Node[] {
  const [near, far] = [Math.log(radius), Math.log((45 + radius + 4 * Math.max(0, -beta)) / Math.abs(Math.cos(theta)))];
  const corners = [z.complex(far, -theta), z.complex(near, -theta), z.complex(near, theta), z.complex(far, theta)];
  return corners.slice(1).flatMap((end, k) => {
    const panel = z.scale(z.subtract(end, corners[k]), 1 / PANELS);
    const measure = z.divide(panel, z.complex(0, 2 * Math.PI));
    return Array.from({ length: PANELS }, (_, index) =>
      getQuadratureRule().map(({ node, weight }) => {
        const L = z.add(corners[k], z.scale(panel, index + node));
        const numerator = z.exp(z.add(z.exp(L), z.scale(L, alpha - beta + 1)));
        return { power: z.exp(z.scale(L, alpha)), weight: z.multiply(numerator, z.scale(measure, weight)) };
      }),
    ).flat();
  });
}

/** The angles of the s with sᵅ = x that are near enough to the principal sheet to matter. */
function listPoleAngles(x: z.Complex, alpha: number): number[] {
  const turns = Math.ceil(0.75 * alpha + 0.5);
  const all = Array.from({ length: 2 * turns + 1 }, (_, k) => (z.angle(x) + 2 * Math.PI * (k - turns)) / alpha);
  return all.filter((angle) => Math.abs(angle) < 1.5 * Math.PI);
}

/** A function of z for one α and β, which keeps what its values share. */
export function createMittagLeffler(alpha: number, beta: number): (x: z.Complex) => z.Complex {
  const [coefficients, contours] = [[] as number[], new Map<string, Node[]>()];

  const sumSeries = (x: z.Complex): z.Complex | undefined => {
    let [sum, power, sizes] = [z.complex(0), z.complex(1), 0];
    for (let k = 0; k < MAX_TERMS; k++) {
      const coefficient = (coefficients[k] ??= 1 / gamma(alpha * k + beta));
      const term = coefficient === 0 ? z.complex(0) : z.scale(power, coefficient);
      [sum, power, sizes] = [z.add(sum, term), z.multiply(power, x), sizes + z.abs(term)];
      if (k >= 59 && z.abs(term) <= 1e-18 * sizes) return sizes < Infinity ? sum : undefined;
    }
    return undefined;
  };

  const integrateContour = (x: z.Complex, rho: number): z.Complex => {
    const angles = listPoleAngles(x, alpha);
    const getPoleDistance = (theta: number): number =>
      angles.reduce((min, angle) => Math.min(min, Math.abs(Math.abs(angle) - theta)), Math.PI);
    const theta = ANGLES.reduce((best, other) => (getPoleDistance(other) > getPoleDistance(best) ? other : best));
    const radius = beta > LARGE_BETA && rho > 1.5 * beta ? beta : rho > 0.5 && rho < 2 ? 3 : 1;
    const key = `${theta} ${radius}`;
    if (!contours.has(key)) contours.set(key, createContour(alpha, beta, theta, radius));
    let sum = z.complex(0);
    for (const { power, weight } of contours.get(key) ?? []) sum = z.add(sum, z.divide(weight, z.subtract(power, x)));
    for (const angle of rho > radius ? angles.filter((phi) => Math.abs(phi) < theta) : []) {
      const logS = z.complex(Math.log(z.abs(x)) / alpha, angle);
      const exponent = z.add(angle === 0 ? z.complex(rho) : z.polar(rho, angle), z.scale(logS, 1 - beta));
      if (exponent.re > -800) sum = z.add(sum, z.scale(z.exp(exponent), 1 / alpha));
    }
    return sum;
  };

  return (x) => {
    if (alpha === 1 && beta === 1) return z.exp(x);
    const rho = z.abs(x) ** (1 / alpha);
    if (!Number.isFinite(z.abs(x))) {
      return z.complex(x.im !== 0 || Number.isNaN(x.re) ? NaN : x.re > 0 ? Infinity : alpha < 2 ? 0 : NaN);
    }
    // With a large α or β, Γ outgrows the powers from the start, and the series hardly cancels.
    const isNear = z.abs(x) <= 0.5 || (beta > LARGE_BETA && rho <= 1.5 * beta) || (alpha > 4 && rho <= 3 * alpha);
    const value = (isNear ? sumSeries(x) : undefined) ?? integrateContour(x, rho);
    return x.im === 0 ? z.complex(value.re) : value;
  };
}
