import { select } from "../../core/algebra/indexing";
import { isFiniteNumeric, toFull, type Dense } from "../../core/algebra/numeric";
import { tileMatrix } from "../../core/algebra/patterns";
import { SsmError } from "../../core/base/errors";
import { emitWarning } from "../../core/base/execution-context";
import { formatCount, formatNumber, formatSize } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { maxAbs } from "../../core/dense/norms";
import { copyColumn, norm } from "../../core/krylov/vectors";
import {
  meetsTolerance,
  sweepAtOrder,
  sweepToTolerance,
  type SourceSweep,
  type SweepMethod,
} from "../../core/solvers/source-sweep";
import { createIndexRange } from "../../core/sparse/sparse-matrix";
import { define, option, required, type Call } from "../../runtime/declaration";
import { LibraryFunction } from "../../runtime/library";
import { FunctionValue, withDetails } from "../../runtime/values";
import { denseMatrix, nonnegativeNumber, createChoiceType, positiveInteger, refine } from "../parameters";
import { column, matrixOrFunction, toOperator } from "./solver";

const sources = refine(
  denseMatrix,
  "a matrix without NaN or Inf, and not empty",
  (B) => B.rows * B.cols > 0 && isFiniteNumeric(B),
);

function checkRows(name: string, value: Dense, m: number): void {
  if (value.rows !== m)
    throw new SsmError("shape", `G is ${m} by ${m} but ${name} has ${formatCount(value.rows, "row")}`, name);
}

function warnIfNotConverged(sweep: SourceSweep, method: SweepMethod, tol: number): void {
  const miss = `the largest residual is ${formatNumber(maxAbs(sweep.residuals()), 2)} (tol ${formatNumber(tol)})`;
  if (!sweep.exhausted || method === "block") {
    emitWarning("not-converged", `the basis can grow no further, and ${miss}; raise tol`);
    return;
  }
  const reach = `the start vector reaches only ${formatCount(sweep.basis.cols, "direction")}, and ${miss}`;
  const suggestedFix = { title: "Start from all the sources", options: { method: '"block"' } };
  emitWarning("not-converged", `${reach}; use method="block" or another start`, [suggestedFix]);
}

function createSolverFunction(sweep: SourceSweep, { valueTypes }: Call): FunctionValue {
  const solver = new LibraryFunction("solve", "", valueTypes);
  solver.declarations.push(
    define({
      name: solver.name,
      summary: "The reduced model's solution for further sources.",
      parameters: { B: required(sources, "One source in each column.") },
      example: "",
      run({ B }) {
        checkRows("B", B, sweep.basis.rows);
        return sweep.solve(B);
      },
    }),
  );
  return solver;
}

export const sourceSweep = define({
  name: "source_sweep",
  summary: "Solves `(I + G*diag(d))*X = B` approximately for many columns of B, from one reduced model.",
  parameters: {
    G: required(matrixOrFunction, "A square matrix, or the function `v => G*v`."),
    d: required(column, "A vector, or one number for all its entries."),
    B: required(sources, "One source in each column."),
    order: option(positiveInteger, "The size of the basis. Without it the order doubles from 16 until `tol` is met."),
    tol: option(nonnegativeNumber, "The largest relative residual to accept.", 1e-2),
    method: option(
      createChoiceType<SweepMethod>({
        split: "The Krylov space of G from `start`, with G and `diag(d)` projected separately.",
        galerkin: "The same space, with `G*diag(d)` projected as one matrix.",
        block: "A space grown from all the sources. It is far better once the order is a few times their rank.",
      }),
      "The projection.",
      "split",
    ),
    start: option(column, "The first basis vector; the first source by default."),
  },
  details: {
    order: "The size of the basis used.",
    basis: "Its orthonormal columns.",
    residuals: "The relative residual of each source.",
    converged: "Whether each is at most `tol`.",
    solve: "A function that applies the reduced model to further sources.",
  },
  example: 'scene = efie(ones(8), 0.5)\nsource_sweep(scene.G, scene.contrast, scene.B, method="block").order',
  run({ G, d, B, order, tol, method, start = select(B, createIndexRange(B.rows), [0]) as Dense }, call) {
    const operator = toOperator(G, { rows: B.rows, name: "G" });
    const m = operator.rows;
    if (operator.cols !== m) throw new SsmError("shape", `G must be square; it is ${formatSize(operator)}`, "G");
    const weights = d.rows === 1 ? toFull(tileMatrix(d, m, 1)) : d;
    for (const [name, value] of Object.entries({ B, d: weights, start })) checkRows(name, value, m);
    if (method !== "block" && norm(copyColumn(start)) === 0) {
      const [name, what] = call.isProvided("start")
        ? ["start", "start"]
        : ["B", "the first source, which is the default start,"];
      throw new SsmError("argument", `${what} is zero; give another start=`, name);
    }
    const problem = { G: operator, entries: G instanceof FunctionValue ? undefined : G, d: weights, B, method, start };
    const sweep = order === undefined ? sweepToTolerance(problem, tol) : sweepAtOrder(problem, order);
    if ((order === undefined || sweep.exhausted) && tol > 0 && !meetsTolerance(sweep, tol))
      warnIfNotConverged(sweep, method, tol);
    return withDetails(sweep.X, {
      order: sweep.basis.cols,
      basis: sweep.basis,
      residuals: () => Matrix.row(sweep.residuals()),
      converged: () => meetsTolerance(sweep, tol),
      solve: createSolverFunction(sweep, call),
    });
  },
});
