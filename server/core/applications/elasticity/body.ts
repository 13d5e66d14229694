// A compressible neo-Hookean body, with the energy μ/2·(I₁J^(−2/3) − 3) + κ/2·(J − 1)² per volume: its elements and
// their assembly. Unknown 3k + i is the displacement of node k along axis i.
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { Matrix } from "../../dense/matrix";
import { findEntryIndex } from "../../sparse/blocks";
import { SparseBuilder, withValues, type SparseMatrix } from "../../sparse/sparse-matrix";
import {
  computeCofactors,
  createMatrix3,
  determinant,
  dot,
  getTetrahedra,
  multiplyVector3,
  trace,
  type Matrix3,
  type Mesh,
  type Tetrahedron,
  type Vector3,
} from "./mesh";

interface Material {
  readonly shear: number;
  readonly bulk: number;
}

/**
 * Converts Young's modulus and Poisson's ratio to shear and bulk moduli.
 * @throws SsmError unless −1 < poisson < 0.5.
 */
export function createMaterial(young: number, poisson: number): Material {
  if (!(poisson > -1 && poisson < 0.5)) {
    const problem = `Poisson's ratio must lie in (−1, 0.5), but it is ${formatNumber(poisson)}`;
    throw new SsmError("argument", `${problem}; for rubber try 0.49`, "poisson");
  }
  return { shear: young / (2 * (1 + poisson)), bulk: young / (3 * (1 - 2 * poisson)) };
}

/** Everything is computed from H = F − I, as F itself would round a small strain away. */
class StrainedElement {
  /** det F, the ratio of volumes. Nothing else has a meaning unless it is positive. */
  readonly J: number;
  private readonly F: Matrix3;
  /** J − 1 */
  private readonly volumeChange: number;
  /** FFᵀ − I */
  private readonly stretch: Matrix3;

  /** @param u The displacements of all nodes: x, y, z of the first, then of the second. */
  constructor(
    readonly element: Tetrahedron,
    private readonly material: Material,
    u: Float64Array,
  ) {
    const { corners, shapeGradients: derivatives } = element;
    const H = createMatrix3((i, j) => {
      let sum = 0;
      for (let a = 1; a < 4; a++) sum += (u[3 * corners[a] + i] - u[3 * corners[0] + i]) * derivatives[a][j];
      return sum;
    });
    this.F = createMatrix3((i, j) => H[i][j] + Number(i === j));
    this.volumeChange = trace(H) + trace(computeCofactors(H)) + determinant(H);
    this.J = 1 + this.volumeChange;
    this.stretch = createMatrix3((i, j) => H[i][j] + H[j][i] + dot(H[i], H[j]));
  }

  computeEnergy(): number {
    const { shear, bulk } = this.material;
    // With FFᵀ = m·(I + D) and D free of trace, J²/m³ = 1 − ‖D‖²/2 + det D, in which no small strain cancels.
    const mean = trace(this.stretch) / 3;
    const D = createMatrix3((i, j) => (this.stretch[i][j] - (i === j ? mean : 0)) / (1 + mean));
    const change = determinant(D) - trace(createMatrix3((i, j) => dot(D[i], D[j]))) / 2;
    const logRatio = change > -0.5 ? Math.log1p(change) : 2 * Math.log(this.J) - 3 * Math.log1p(mean);
    const distortion = 3 * Math.expm1(-logRatio / 3);
    return (this.element.volume * (shear * distortion + bulk * this.volumeChange ** 2)) / 2;
  }

  /** Cauchy's: σ = μJ^(−5/3)·dev(FFᵀ) + κ(J − 1)·I. */
  computeStress(): Matrix3 {
    const { J, stretch, material } = this;
    const shear = material.shear * J ** (-5 / 3);
    const diagonal = material.bulk * this.volumeChange - (shear * trace(stretch)) / 3;
    return createMatrix3((i, j) => shear * stretch[i][j] + (i === j ? diagonal : 0));
  }

  /** The energy's gradient at each corner: V·σ·cof(F)·n, with n the corner's shape gradient. */
  computeForces(): Vector3[] {
    const [stress, cof, { volume, shapeGradients: derivatives }] = [
      this.computeStress(),
      computeCofactors(this.F),
      this.element,
    ];
    const scaled = createMatrix3((i, j) => volume * stress[i][j]);
    return derivatives.map((n) => multiplyVector3(scaled, multiplyVector3(cof, n)));
  }

  /** Writes the energy's exact 12×12 Hessian, corner by corner, into K. It is symmetric to the last bit. */
  writeTangent(K: Float64Array): void {
    const { J, F, material } = this;
    const { volume, shapeGradients: n } = this.element;
    const cof = computeCofactors(F);
    const inverseTransposed = createMatrix3((i, j) => cof[i][j] / J);
    const [f, g] = [F, inverseTransposed].map((A) => n.map((gradient) => multiplyVector3(A, gradient)));
    const [shear, I1] = [material.shear * J ** (-2 / 3), 3 + trace(this.stretch)];
    const direct = (2 / 9) * shear * I1 + material.bulk * J * (2 * J - 1);
    const crossed = (shear * I1) / 3 - material.bulk * J * this.volumeChange;
    for (let row = 0; row < 12; row++) {
      for (let col = 0; col <= row; col++) {
        const a = Math.floor(row / 3);
        const b = Math.floor(col / 3);
        const i = row % 3;
        const k = col % 3;
        const distortion = (i === k ? dot(n[a], n[b]) : 0) - (2 / 3) * (f[a][i] * g[b][k] + g[a][i] * f[b][k]);
        const entry = shear * distortion + direct * g[a][i] * g[b][k] + crossed * g[b][i] * g[a][k];
        K[row + 12 * col] = K[col + 12 * row] = volume * entry;
      }
    }
  }
}

// Sums over the elements of an elastic body. Unknown 3k + i is the displacement of node k along axis i.

export class Body {
  readonly elements: readonly Tetrahedron[];
  /** Ones, wherever two unknowns share an element. */
  readonly pattern: SparseMatrix;

  constructor(
    readonly mesh: Mesh,
    readonly material: Material,
  ) {
    this.elements = getTetrahedra(mesh);
    const neighbors = Array.from({ length: mesh.nodes.rows }, () => new Set<number>());
    for (const { corners } of this.elements) for (const a of corners) for (const b of corners) neighbors[a].add(b);
    const size = 3 * neighbors.length;
    const pairs = neighbors.reduce((sum, near) => sum + near.size, 0);
    const builder = new SparseBuilder(size, size, 9 * pairs);
    for (const near of neighbors) {
      const rows = [...near].sort((a, b) => a - b).flatMap((node) => [3 * node, 3 * node + 1, 3 * node + 2]);
      for (let axis = 0; axis < 3; axis++) {
        for (const row of rows) builder.push(row, 1, 0);
        builder.endColumn();
      }
    }
    this.pattern = builder.finish();
  }
}

/** In the order xx, yy, zz, xy, yz, xz. */
const STRESS_ROWS = [0, 1, 2, 0, 1, 0];
const STRESS_COLUMNS = [0, 1, 2, 1, 2, 2];

export class DeformedBody {
  constructor(
    readonly body: Body,
    readonly u: Float64Array,
  ) {}

  /** The first element that is flat or inverted, or −1. */
  findInvertedElement(): number {
    let k = 0;
    for (const { J } of this.strainElements()) {
      if (!(J > 0)) return k;
      k++;
    }
    return -1;
  }

  computeEnergy(): number {
    let sum = 0;
    for (const element of this.strainElements()) sum += element.computeEnergy();
    return sum;
  }

  /** The gradient of the energy. */
  computeForces(): Float64Array {
    const sums = new Float64Array(this.u.length);
    for (const strained of this.strainElements()) {
      strained.computeForces().forEach((force, a) => {
        for (let i = 0; i < 3; i++) sums[3 * strained.element.corners[a] + i] += force[i];
      });
    }
    return sums;
  }

  /** The Hessian of the energy, always with the body's whole pattern stored. */
  computeTangent(): SparseMatrix {
    const { pattern } = this.body;
    const [values, K] = [new Float64Array(pattern.nonzeros), new Float64Array(144)];
    for (const strained of this.strainElements()) {
      const { corners } = strained.element;
      strained.writeTangent(K);
      for (let col = 0; col < 12; col++) {
        for (let a = 0; a < 4; a++) {
          const first = findEntryIndex(pattern, 3 * corners[a], 3 * corners[Math.floor(col / 3)] + (col % 3));
          for (let i = 0; i < 3; i++) values[first + i] += K[3 * a + i + 12 * col];
        }
      }
    }
    return withValues(pattern, values);
  }

  computeStresses(): Matrix {
    const all = Array.from(this.strainElements(), (element) => element.computeStress());
    return Matrix.build(all.length, 6, (k, part) => all[k][STRESS_ROWS[part]][STRESS_COLUMNS[part]]);
  }

  private *strainElements(): Generator<StrainedElement> {
    throwIfCancelled();
    for (const element of this.body.elements) yield new StrainedElement(element, this.body.material, this.u);
  }
}
