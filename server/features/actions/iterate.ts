// Offers an iterative solver in place of `A \ b`, where A is large and sparse.
import { removeGroups } from "../../../grammar/tree";
import { getDefiningExpression } from "../../checks/definition";
import { getEntry } from "../../core/algebra/numeric";
import { formatCount } from "../../core/base/format";
import { isNearlyHermitian } from "../../core/krylov/operator";
import { SparseMatrix } from "../../core/sparse/sparse-matrix";
import type { Evaluation } from "../../runtime/evaluation";
import type { StatementNode } from "../../runtime/program";
import { getMainValue } from "../../runtime/values";
import { rejectAction, type EditProposal } from "./proposal";

/** Below this many unknowns a direct solution is instant. */
const MIN_ITERATIVE_SIZE = 2000;
const TOL = "1e-10";

/** The solver that A's structure allows, with a preconditioner if its diagonal allows one. */
function chooseSolver(A: SparseMatrix): [solver: string, preconditioner?: string] {
  if (A.rows !== A.cols) return ["lsqr"];
  const diagonal = Array.from({ length: A.rows }, (_, k) => getEntry(A, k, k));
  if (isNearlyHermitian(A)) return diagonal.every(({ re }) => re > 0) ? ["pcg", "ichol"] : ["minres"];
  return diagonal.every(({ re, im }) => re !== 0 || im !== 0) ? ["gmres", "ilu"] : ["gmres"];
}

export function proposeIterativeSolvers(evaluation: Evaluation, statementNode: StatementNode): EditProposal[] {
  const { program } = evaluation;
  const node = getDefiningExpression(statementNode);
  if (node?.type !== "binary" || node.operator !== "\\") return [];
  const [left, right] = [node.left, node.right].map(removeGroups);
  // For an expression such as `K - w^2*M`, its first sparse matrix stands in until the trial.
  const A = statementNode.inputs
    .map((input) => evaluation.outcome(input).value)
    .map((value) => value !== undefined && getMainValue(value))
    .find((value) => value instanceof SparseMatrix && Math.min(value.rows, value.cols) >= MIN_ITERATIVE_SIZE);
  if (!(A instanceof SparseMatrix)) return [];
  const operands = [left, right].map(({ start, end }) => program.tree.text.slice(start, end)).join(", ");
  const fitting = chooseSolver(A);
  // A positive diagonal does not prove a matrix definite.
  const choices: (typeof fitting)[] = fitting[0] === "pcg" ? [fitting, ["minres"]] : [fitting];
  if (left.type !== "name" && fitting[0] !== "gmres" && A.rows === A.cols) choices.push(["gmres", "ilu"]);
  let result = false;
  const formatTitle = (...names: (string | undefined)[]): string =>
    `Solve iteratively with ${names.filter(Boolean).join(" and ")}`;
  return choices.map(([solver, preconditioner]) => ({
    title: formatTitle(solver, preconditioner),
    replacement: `${solver}(${operands}, tol=${TOL}${preconditioner ? `, preconditioner="${preconditioner}"` : ""})`,
    review(valueOf) {
      if (result) rejectAction("another solver has converged");
      if (valueOf(`${statementNode.name}.converged`) !== true) rejectAction(`${solver} does not converge to ${TOL}`);
      result = true;
      return `${formatTitle(solver, preconditioner)} (${formatCount(Number(valueOf(`${statementNode.name}.iterations`)), "step")} to ${TOL})`;
    },
  }));
}
