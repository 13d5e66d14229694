// −∇·(a(u)∇u) = f in 0 < x < 1, 0 < y < φ(x), with either the value or the flux prescribed on the boundary, as one
// collocation equation per node.
import { SsmError } from "../../base/errors";
import { formatCount, formatNumber } from "../../base/format";
import { plus } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import { Matrix } from "../../dense/matrix";
import { maxAbs, vectorNorm } from "../../dense/norms";
import { times } from "../../dense/product";
import { computeTermSizes, solveNewton, type NewtonProblem } from "../../optimization/newton";
import type { Node, Region } from "./region";

export interface Conductivity {
  value(u: number): number;
  /** da/du */
  derivative(u: number): number;
}

export interface Conductor {
  readonly conductivity: Conductivity;
  source(x: number, y: number): number;
  /** u on the sides and the bottom. */
  wallValue(x: number, y: number): number;
  /** a·∂u/∂n + β·u there, with n the outward unit normal. */
  wallFlux(x: number, y: number, n1: number, n2: number): number;
  readonly beta: number;
  /** u on the true top. */
  topValue(x: number): number;
  /** a·∂u/∂n on the true top. */
  topFlux(x: number): number;
}

/** Which of the two sets of boundary data a field meets. */
type BoundaryCondition = "value" | "flux";

// The conductor's equations on one region, F(u) = 0 with one equation for each node, and Newton's method for them.

const NEWTON_OPTIONS = { maxIterations: 30, minDamping: 1e-3 };

/** A field as one node's equation sees it. */
interface LocalField {
  readonly u: number;
  readonly ux: number;
  readonly uy: number;
  readonly laplacian: number;
}

/** How one equation changes with each of those. */
type Sensitivity = LocalField;

export class FieldEquations {
  /** The right side of each equation. */
  private readonly data: readonly number[];

  constructor(
    private readonly conductor: Conductor,
    private readonly region: Region,
    private readonly condition: BoundaryCondition,
  ) {
    this.data = region.nodes.map(({ x, y, location, normal }) => {
      if (location === "inside") return conductor.source(x, y);
      if (location === "top") return condition === "value" ? conductor.topValue(x) : conductor.topFlux(x);
      return condition === "value" ? conductor.wallValue(x, y) : conductor.wallFlux(x, y, ...normal);
    });
  }

  /** The mean of the boundary data, at every node. */
  createConstantGuess(): Matrix {
    const known = this.data.filter((_, k) => this.region.nodes[k].location !== "inside");
    return Matrix.filled(this.data.length, 1, known.reduce((sum, value) => sum + value) / known.length);
  }

  computeResidual(u: Matrix): Matrix {
    return Matrix.column(
      this.computeLocalFields(u).map((local, k) => this.computeLeftSide(this.region.nodes[k], local) - this.data[k]),
    );
  }

  computeJacobian(u: Matrix): Matrix {
    const { Dx, Dy, nodes } = this.region;
    const [L, scale] = [this.region.laplacian(), maxAbs(u.data) || 1];
    const rows = this.computeLocalFields(u).map((local, k) => this.computeSensitivity(nodes[k], local, scale));
    return Matrix.build(u.rows, u.rows, (i, j) => {
      const row = rows[i];
      return (i === j ? row.u : 0) + row.ux * Dx.get(i, j) + row.uy * Dy.get(i, j) + row.laplacian * L.get(i, j);
    });
  }

  /** Damped Newton. A `numeric` error says why it failed. */
  solve(guess: Matrix): Matrix {
    const problem: NewtonProblem = {
      computeResidual: (u) => this.computeResidual(Matrix.column(u)).data,
      linearize: (u, r) => {
        const J = this.computeJacobian(Matrix.column(u));
        return {
          getTermSizes: (at) => computeTermSizes(J, at),
          computeStep() {
            const step = lu(J).solve(Matrix.column(r)).data;
            const relativeStep = maxAbs(step) / maxAbs(u);
            const meritFunctions = relativeStep <= 1e-12 ? [] : [vectorNorm];
            return { step, meritFunctions, isAtRoundingLevel: relativeStep <= 1e-9 };
          },
        };
      },
    };
    const { z, r, converged, residuals } = solveNewton(problem, guess.data, NEWTON_OPTIONS);
    if (converged) return Matrix.column(z);
    const state = `${formatCount(residuals.length - 1, "iteration")} (residual ${formatNumber(vectorNorm(r))})`;
    throw new SsmError("numeric", `Newton's method has not converged after ${state}`);
  }

  private computeLocalFields(u: Matrix): LocalField[] {
    const { Dx, Dy } = this.region;
    const [ux, uy] = [times(Dx, u), times(Dy, u)];
    const laplacian = plus(times(Dx, ux), times(Dy, uy)).data;
    return Array.from(u.data, (value, k) => ({ u: value, ux: ux.data[k], uy: uy.data[k], laplacian: laplacian[k] }));
  }

  private computeLeftSide({ location, normal }: Node, { u, ux, uy, laplacian }: LocalField): number {
    const { conductivity, beta } = this.conductor;
    if (location !== "inside" && this.condition === "value") return u;
    const a = conductivity.value(u);
    if (!(a > 0)) throw new SsmError("numeric", `the conductivity is ${formatNumber(a)} at u = ${formatNumber(u)}`);
    if (location === "inside") return -a * laplacian - conductivity.derivative(u) * (ux * ux + uy * uy);
    return a * (normal[0] * ux + normal[1] * uy) + (location === "wall" ? beta * u : 0);
  }

  private computeSensitivity(
    { location, normal }: Node,
    { u, ux, uy, laplacian }: LocalField,
    scale: number,
  ): Sensitivity {
    const { conductivity, beta } = this.conductor;
    if (location !== "inside" && this.condition === "value") return { u: 1, ux: 0, uy: 0, laplacian: 0 };
    const [a, derivative] = [conductivity.value(u), conductivity.derivative(u)];
    if (location !== "inside") {
      const direct = derivative * (normal[0] * ux + normal[1] * uy) + (location === "wall" ? beta : 0);
      return { u: direct, ux: a * normal[0], uy: a * normal[1], laplacian: 0 };
    }
    // Dual numbers give first derivatives only, so a″ is a difference of exact derivatives, good to about eight digits.
    const h = 1e-8 * scale;
    const secondDerivative = (conductivity.derivative(u + h) - derivative) / h;
    return {
      u: -derivative * laplacian - secondDerivative * (ux * ux + uy * uy),
      ux: -2 * derivative * ux,
      uy: -2 * derivative * uy,
      laplacian: -a,
    };
  }
}
