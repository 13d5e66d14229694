// Scattering of a TM wave by a dielectric cylinder of any section, as a volume integral equation on square cells, each
// taken as the circle of equal area (Richmond, "Scattering by a dielectric cylinder of arbitrary cross section shape").
import { getEntry, type Dense } from "../algebra/numeric";
import { besselJ, hankelSecondKind } from "../algebra/special-functions";
import { SsmError } from "../base/errors";
import { emitWarning, throwIfCancelled } from "../base/execution-context";
import { formatNumber, formatSize } from "../base/format";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import * as z from "../base/complex";

export interface Geometry {
  readonly wavelength: number;
  /** Of the sources from the origin. */
  readonly distance: number;
  /** The side of one cell. */
  readonly cell: number;
}

/** The total field solves (I + G·diag(contrast))·X = B. */
export interface Scene extends Geometry {
  readonly G: ComplexMatrix;
  readonly contrast: Dense;
  readonly B: ComplexMatrix;
  /** The centres of the cells, a row each. */
  readonly points: Matrix;
}

const CELLS_PER_WAVELENGTH = 5;

/** The wave number k, the cell's ka, and κ = (iπka/2)·J₁(ka), by which a cell radiates. */
function computeWaveConstants({ wavelength, cell }: Geometry): { k: number; ka: number; kappa: z.Complex } {
  const k = (2 * Math.PI) / wavelength;
  const ka = (k * cell) / Math.sqrt(Math.PI);
  return { k, ka, kappa: z.complex(0, ((Math.PI * ka) / 2) * besselJ(1, ka)) };
}

/** The coupling of two cells, by how many rows and columns they are apart. */
function computeCouplings(n: number, geometry: Geometry): ComplexMatrix {
  const { k, ka, kappa } = computeWaveConstants(geometry);
  const selfCoupling = z.add(z.complex(1), z.multiply(z.complex(0, (Math.PI * ka) / 2), hankelSecondKind(1, ka)));
  return ComplexMatrix.build(n, n, (i, j) => {
    if (i === 0) throwIfCancelled();
    return i + j === 0 ? selfCoupling : z.multiply(kappa, hankelSecondKind(0, k * geometry.cell * Math.hypot(i, j)));
  });
}

function createSourceRing(side: number, distance: number, angles: readonly number[]): z.Complex[] {
  return angles.map((angle) => {
    const source = z.polar(distance, (angle * Math.PI) / 180);
    if (Math.max(Math.abs(source.re), Math.abs(source.im)) > side / 2) return source;
    const hint = `distance must exceed ${formatNumber(side / Math.SQRT2)} to clear its corners`;
    throw new SsmError("argument", `the source at ${formatNumber(angle)}° lies inside the square; ${hint}`, "distance");
  });
}

function warnIfCoarse(contrasts: readonly z.Complex[], { wavelength, cell }: Geometry): void {
  const index = contrasts.reduce((max, value) => Math.max(max, Math.sqrt(z.abs(z.add(z.complex(1), value)))), 0);
  const maxCellSize = wavelength / index / CELLS_PER_WAVELENGTH;
  if (cell <= maxCellSize) return;
  const sizes = `each is ${formatNumber(cell)} wide, and should be at most ${formatNumber(maxCellSize)}`;
  emitWarning("ill-conditioned", `the cells are too coarse for this contrast: ${sizes}`);
}

/** @param grid ε/ε_background − 1 on a square of this `side` about the origin; x grows with the column, y with the row. */
export function createScatteringScene(
  grid: Dense,
  side: number,
  { angles, wavelength, distance }: Omit<Geometry, "cell"> & { readonly angles: readonly number[] },
): Scene {
  const n = grid.rows;
  if (grid.cols !== n) throw new SsmError("shape", `contrast must be square; it is ${formatSize(grid)}`, "contrast");
  const cells: { i: number; j: number; value: z.Complex }[] = [];
  for (let i = 0; i < n; i++)
    for (let j = 0; j < n; j++)
      if (z.abs(getEntry(grid, i, j)) !== 0) cells.push({ i, j, value: getEntry(grid, i, j) });
  if (cells.length === 0)
    throw new SsmError("argument", "contrast is zero everywhere, so nothing scatters", "contrast");
  const geometry = { wavelength, distance, cell: side / n };
  const [sources, contrasts] = [createSourceRing(side, distance, angles), cells.map(({ value }) => value)];
  warnIfCoarse(contrasts, geometry);
  const G = ComplexMatrix.zeros(cells.length, cells.length);
  const [table, { k }] = [computeCouplings(n, geometry), computeWaveConstants(geometry)];
  cells.forEach((from, q) => {
    throwIfCancelled();
    cells.forEach((to, p) => G.set(p, q, table.get(Math.abs(to.i - from.i), Math.abs(to.j - from.j))));
  });
  const points = Matrix.build(
    cells.length,
    2,
    (p, axis) => ((axis ? cells[p].i : cells[p].j) + 0.5) * geometry.cell - side / 2,
  );
  const B = ComplexMatrix.build(cells.length, sources.length, (p, s) => {
    if (p === 0) throwIfCancelled();
    return hankelSecondKind(0, k * z.distance(z.complex(points.get(p, 0), points.get(p, 1)), sources[s]));
  });
  return { ...geometry, G, contrast: ComplexMatrix.column(contrasts), B, points };
}

/** The monostatic echo width for each source in dB: by reciprocity the field sent back is κ·Σ B·d·X. */
export function computeRadarCrossSections(
  scene: Geometry & { readonly contrast: Dense; readonly B: Dense },
  X: Dense,
): number[] {
  const { B, contrast, distance } = scene;
  if (X.rows !== B.rows || X.cols !== B.cols) {
    throw new SsmError(
      "shape",
      `X needs a row per cell and a column per angle, ${formatSize(B)}; it is ${formatSize(X)}`,
      "X",
    );
  }
  const { k, kappa } = computeWaveConstants(scene);
  const incident = z.abs(hankelSecondKind(0, k * distance));
  return Array.from({ length: B.cols }, (_, s) => {
    let backscatter = z.complex(0);
    for (let p = 0; p < B.rows; p++) {
      backscatter = z.add(
        backscatter,
        z.multiply(z.multiply(getEntry(B, p, s), getEntry(contrast, p, 0)), getEntry(X, p, s)),
      );
    }
    return 10 * Math.log10(2 * Math.PI * distance * ((z.abs(kappa) * z.abs(backscatter)) / incident) ** 2);
  });
}
