// Diagnostics from parsing and evaluating statements, with their quick fixes.
import { getAllowedCodes } from "../../grammar/comments";
import { findFirstSpanFrom } from "../../grammar/positions";
import { printNode } from "../../grammar/print";
import { getUnparsedRequirements } from "../../grammar/recovery";
import {
  getDescendants,
  type Edit,
  type Expression,
  type Fix,
  type Node,
  type SyntaxProblem,
  type SyntaxTree,
} from "../../grammar/tree";
import type { SuggestedFix } from "../core/base/execution-context";
import { memoize } from "../core/base/memo";
import type { Evaluation } from "../runtime/evaluation";
import { resolveNode, resolveSpan, type Failure } from "../runtime/outcome";
import { getStatementHead, withAncestors, type Program, type StatementNode } from "../runtime/program";
import { explainRequirementFailure, getEvidence, type RequirementResult } from "../runtime/requirements/requirement";
import { formatParamValues } from "../runtime/varying/varying";
import { createDiagnostic, type Diagnostic } from "./codes";
import { createSampledFixes } from "./loop-fixes";

export function createParamEdit({ value: { start, end } }: Node<"param">, value: number): Edit {
  return { start, end, text: String(value).replace("e+", "e") };
}

/** Sets the params to the values at which a search found the requirement broken. Those of loaded files stay. */
function createCounterexampleFixes(program: Program, { clauses }: RequirementResult): Fix[] {
  return clauses.flatMap((clause) => {
    const settings = (!clause.met && getEvidence(clause)?.settings) || [];
    const own = settings.flatMap(({ name, value, file }) => {
      const statement = file ? undefined : program.definitions.get(name)?.statement;
      return statement?.type === "param" ? { name, value, edit: createParamEdit(statement, value) } : [];
    });
    if (own.every(({ edit }) => program.tree.text.slice(edit.start, edit.end) === edit.text)) return [];
    const values = formatParamValues(
      own,
      own.map(({ value }) => value),
    );
    const rest = own.length < settings.length ? " (those of loaded files stay)" : "";
    const title = own.length > 6 ? `Set ${own.length} sliders to where it fails` : `Set the sliders to ${values}`;
    return { title: title + rest, edits: own.map(({ edit }) => edit), isInspection: true };
  });
}

// NumPy's `[[1, 2], [3, 4]]` is valid here, but joins the rows side by side as MATLAB does.

const isRow = (node: Expression): node is Node<"matrix"> => node.type === "matrix" && node.rows.length === 1;

function findNestedRowsInNode(node: Node, text: string): Diagnostic[] {
  if (node.type !== "matrix") return [];
  const inner = node.rows.flat();
  if (node.rows.length !== 1 || inner.length < 2 || !inner.every(isRow)) return [];
  const rows = inner.map(({ rows: [row] }) => row);
  if (rows.some((row) => row.length !== rows[0].length)) return [];
  const edits = inner.flatMap(({ start, end }, k): Edit[] => {
    const comma = k + 1 < inner.length ? /^[ \t]*,?/.exec(text.slice(end, inner[k + 1].start))?.[0] : undefined;
    const closing =
      comma === undefined ? { end, text: "" } : { end: end + (comma.endsWith(",") ? comma.length : 0), text: ";" };
    return [
      { start, end: start + 1, text: "" },
      { start: end - 1, ...closing },
    ];
  });
  const message = `these brackets join into one row of ${rows.flat().length}; for ${rows.length} rows, put \`;\` between them`;
  return [
    createDiagnostic("nested-rows", node, message, [{ title: `Write it as a matrix of ${rows.length} rows`, edits }]),
  ];
}

const findNestedRows = memoize((tree: SyntaxTree): Diagnostic[] =>
  tree.statements.flatMap((statement) => {
    if (!tree.text.slice(statement.start, statement.end).includes("[")) return [];
    const result = getDescendants(statement).flatMap((node) => findNestedRowsInNode(node, tree.text));
    return result.length > 0 && getAllowedCodes(tree, statement).has("nested-rows") ? [] : result;
  }),
);

/** Sets the suggested fix's options in the call, in place of those it has, and changes its function if the fix does. */
function toCallFix({ title, options, positions = [], replacement: instead }: SuggestedFix, call: Node<"call">): Fix {
  const names = call.arguments.map((argument, k) => argument.name?.name ?? positions[k]);
  const edits = call.arguments.flatMap(({ name: label, value, end }, k) => {
    const name = names[k];
    if (name === undefined) return [];
    const isSet = Object.hasOwn(options, name);
    if (instead && !isSet && !instead.keptOptions.includes(name) && k > 0) {
      return [{ start: call.arguments[k - 1].end, end, text: "" }];
    }
    // The other function may take something else at this position.
    const prefix = instead && !label ? `${name}=` : "";
    if (isSet) return [{ start: value.start, end: value.end, text: prefix + options[name] }];
    return prefix ? [{ start: value.start, end: value.start, text: prefix }] : [];
  });
  if (instead) edits.unshift({ start: call.callee.start, end: call.callee.end, text: instead.name });
  const added = Object.entries(options).flatMap(([name, text]) => (names.includes(name) ? [] : `, ${name}=${text}`));
  const end = call.arguments.at(-1)?.end ?? call.end - 1;
  return { title, edits: added.length > 0 ? [...edits, { start: end, end, text: added.join("") }] : edits };
}

/** Syntax and names: all that is known without computing. */
export function getSourceDiagnostics({ tree, problems }: Program): Diagnostic[] {
  const requirements = tree.statements.flatMap(getUnparsedRequirements);
  const describeProblem = ({ start, message }: SyntaxProblem): string =>
    start <= (requirements[findFirstSpanFrom(requirements, start + 1) - 1]?.end ?? -1)
      ? `${message} The requirement is not checked.`
      : message;
  return [
    ...tree.problems.map((problem) => createDiagnostic(problem.code, problem, describeProblem(problem), problem.fixes)),
    ...findNestedRows(tree),
    ...problems.map((problem) => ({
      ...createDiagnostic(problem.code, problem, problem.message, problem.fixes),
      related: problem.related && { start: problem.related.start, end: problem.related.end },
    })),
  ];
}

/** A term of another statement that is to blame gets a note of its own, since that statement is sound by itself. */
function createFailureDiagnostics(
  evaluation: Evaluation,
  statementNode: StatementNode,
  { code, message, node, relatedLocation }: Failure,
): Diagnostic[] {
  const failed = message.endsWith("with sampled(K)") ? resolveNode(statementNode, node) : undefined;
  const fixes = failed && createSampledFixes(evaluation, statementNode, failed);
  const error = createDiagnostic(code, resolveSpan(statementNode, node), message, fixes);
  const source =
    relatedLocation &&
    withAncestors([statementNode]).find(({ statement }) => printNode(statement) === relatedLocation.statement);
  if (!source) return [error];
  const term = resolveSpan(source, relatedLocation.node);
  const note = createDiagnostic(
    code,
    term,
    statementNode.name ? `\`${statementNode.name}\` has no value: ${message}` : message,
  );
  return [
    { ...error, related: term },
    { ...note, severity: "info" },
  ];
}

export function getOutcomeDiagnostics(evaluation: Evaluation, statementNode: StatementNode): Diagnostic[] {
  const { failure, warnings, verdict: requirementResult } = evaluation.outcome(statementNode);
  const result = warnings.map(({ code, message, node, suggestedFixes = [] }) => {
    const call = resolveNode(statementNode, node);
    const fixes = call?.type === "call" ? suggestedFixes.map((suggestedFix) => toCallFix(suggestedFix, call)) : [];
    return createDiagnostic(code, resolveSpan(statementNode, node), message, fixes);
  });
  if (failure) result.push(...createFailureDiagnostics(evaluation, statementNode, failure));
  if (requirementResult && !requirementResult.isSatisfied) {
    const message = explainRequirementFailure(requirementResult, evaluation.engine.library.valueTypes);
    result.push(
      createDiagnostic(
        "requirement",
        getStatementHead(statementNode),
        message,
        createCounterexampleFixes(evaluation.program, requirementResult),
      ),
    );
  }
  return result;
}
