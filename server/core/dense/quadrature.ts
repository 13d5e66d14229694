import { Matrix } from "./matrix";
import { computeSymmetricEigen } from "./symmetric-eigen";

export interface QuadraturePoint {
  readonly node: number;
  readonly weight: number;
}

/** The Gauss–Legendre rule on [0, 1]. */
export const gaussLegendre = (points: number): QuadraturePoint[] => gaussJacobi(points, 0);

/**
 * The Gauss rule on [0, 1] for the weight (1 + a)·(1 − x)ᵃ, a > −1, whose integral is 1. It comes from the eigenvectors
 * of the Jacobi matrix (Golub and Welsch).
 */
export function gaussJacobi(points: number, a: number): QuadraturePoint[] {
  const center = (k: number): number => (k === 0 ? (0 - a) / (a + 2) : (0 - a * a) / ((2 * k + a) * (2 * k + a + 2)));
  const coupling = (k: number): number =>
    (2 * k * (k + a)) / (2 * k + a) / Math.sqrt((2 * k - 1 + a) * (2 * k + 1 + a));
  const jacobi = Matrix.build(points, points, (i, j) =>
    i === j ? center(i) : Math.abs(i - j) === 1 ? coupling(Math.max(i, j)) : 0,
  );
  const { values, vectors } = computeSymmetricEigen(jacobi);
  return Array.from(values, (value, k) => ({ node: (1 + value) / 2, weight: vectors.get(0, k) ** 2 }));
}
