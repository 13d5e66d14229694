// Tunes a file: solves its `require`s that depend on a tunable, and proposes the edits of the tunables' values.
import { parse } from "../../grammar/parse";
import { applyEdits, LineIndex } from "../../grammar/positions";
import type { Edit, Expression, Node } from "../../grammar/tree";
import { SsmError } from "../core/base/errors";
import type { Matrix } from "../core/dense/matrix";
import type { DecisionVector } from "../core/optimization/minimize/search";
import { Evaluation } from "../runtime/evaluation";
import { getEvaluationContext } from "../runtime/evaluation-context";
import { findStatement, getStatementHead, withAncestors, type Program, type StatementNode } from "../runtime/program";
import { resolveNames } from "../runtime/resolve";
import { catchInputError } from "../runtime/tuning/call-recorder";
import type { ConditionTerm } from "../runtime/tuning/terms";
import { describeConflict, getSourceIndex, Tuner, UndefinedExpressionError } from "../runtime/tuning/tuner";
import { createTopLevelContext } from "../runtime/varying/trial";
import { getTunableMatrix, type TunableVariation } from "../runtime/varying/tunables";
import { findProblems } from "./check";
import { createDiagnostic, type Diagnostic } from "./codes";
import { createParamEdit } from "./statements";

/** By the name of each tunable, in the order of the file. A number is a 1×1 matrix. */
export type TunableValues = ReadonlyMap<string, Matrix>;

export interface FileTuningOptions {
  readonly seed?: number;
  /** Called with the best values so far. */
  onImprovement?(values: TunableValues): void;
  /** Replaces the search: these values, of a search that was stopped, are rounded and verified. */
  readonly stopAt?: TunableValues;
}

export interface FileTuning {
  /** The requirements that depend on a tunable hold in the text that `edits` give. */
  readonly isFeasible: boolean;
  /** Rounded; the best compromise if infeasible. Empty if an error prevented the search. */
  readonly values: TunableValues;
  readonly edits: readonly Edit[];
  readonly evaluationCount: number;
  readonly diagnostics: readonly Diagnostic[];
}

const isTunable = ({ statement }: StatementNode): boolean => statement.type === "param" && statement.isTunable === true;
const getRequirements = ({ statementNodes }: Program): StatementNode[] =>
  statementNodes.filter(({ statement }) => statement.type === "require");

/** Whether a `tunable` is among the statements that `statementNode` needs. It computes nothing. */
export const usesTunable = (statementNode: StatementNode): boolean => withAncestors([statementNode]).some(isTunable);

/** The `param`s that a requirement uses, if the file has no tunable. */
export function findTunableCandidates(program: Program): Node<"param">[] {
  if (program.statementNodes.some(isTunable)) return [];
  return withAncestors(getRequirements(program)).flatMap(({ statement }) =>
    statement.type === "param" ? statement : [],
  );
}

/** Whether a requirement uses a `tunable`, or a `param` that could become one. */
export const hasTunableRequirement = (program: Program): boolean =>
  getRequirements(program).some(usesTunable) || findTunableCandidates(program).length > 0;

/** The entries of a literal are replaced one by one, so that its layout and comments stay. */
function createValueEdits(statement: Node<"param">, matrix: Matrix): Edit[] {
  const { value } = statement;
  const createEdit = (node: Expression, entry: number): Edit => createParamEdit({ ...statement, value: node }, entry);
  if (matrix.data.length === 1) return [createEdit(value, matrix.data[0])];
  if (
    value.type === "matrix" &&
    value.rows.length === matrix.rows &&
    value.rows.every((row) => row.length === matrix.cols)
  )
    return value.rows.flatMap((row, i) => row.map((node, j) => createEdit(node, matrix.get(i, j))));
  const rows = matrix.toRows().map((row) => row.map((entry) => createEdit(value, entry).text).join(" "));
  return [{ start: value.start, end: value.end, text: `[${rows.join("; ")}]` }];
}

/** Runs `work` on the conditions of `requirements`, within the limits of one definition. */
function withVariation<T>(
  evaluation: Evaluation,
  requirements: readonly StatementNode[],
  work: (variation: TunableVariation) => T,
): T {
  const sources = requirements.map(({ statement }) =>
    createTopLevelContext((statement as Node<"require">).condition, evaluation),
  );
  return evaluation.within({ ...requirements[0], inputs: [...requirements] }, () => {
    const run = getEvaluationContext();
    return work(run.varyTunables?.(sources, run) as TunableVariation);
  });
}

const createFailure = (diagnostics: readonly Diagnostic[]): FileTuning => ({
  isFeasible: false,
  values: new Map(),
  edits: [],
  evaluationCount: 0,
  diagnostics,
});

/** Only `CancellationError` is thrown. The result is the same for the same file. */
export function tuneRequirements(evaluation: Evaluation, options: FileTuningOptions = {}): FileTuning {
  const { program } = evaluation;
  const all = getRequirements(program);
  for (const requirement of all) evaluation.outcome(requirement);
  const variation = all.length > 0 ? withVariation(evaluation, all, (result) => result) : undefined;
  const requirements = all.filter((_, index) => variation?.isDependent[index]);
  const tunables = program.statementNodes.filter(isTunable);
  // What fails only at the present values of the tunables is no obstacle.
  const isObstacle = ({ severity, code, start }: Diagnostic): boolean => {
    const statementNode = findStatement(program, start) as StatementNode;
    const isVaried = requirements.includes(statementNode) || (variation?.isVaried(statementNode) ?? false);
    return severity === "error" && code !== "requirement" && !(isVaried && statementNode.sound);
  };
  const errors = findProblems(evaluation, [...tunables, ...requirements], true).filter(isObstacle);
  if (errors.length > 0) return createFailure(errors);

  const unaffected = all.flatMap((requirement): Diagnostic[] => {
    if (requirements.includes(requirement)) return [];
    const holds = evaluation.outcome(requirement).verdict?.isSatisfied === true;
    const message = `no tunable affects this requirement${holds ? ", which holds" : ", so tuning cannot make it hold"}`;
    return [
      {
        ...createDiagnostic("requirement", getStatementHead(requirement), message),
        severity: holds ? "info" : "warning",
      },
    ];
  });
  if (requirements.length === 0) {
    const problem =
      tunables.length === 0
        ? "the file has no tunable; write one as in `tunable k = 2 in 1..10`"
        : "no `require` depends on a tunable, so there is nothing to tune";
    const span = tunables.length > 0 ? getStatementHead(tunables[0]) : { start: 0, end: 0 };
    return createFailure([createDiagnostic("argument", span, problem), ...(tunables.length > 0 ? unaffected : [])]);
  }
  const result = searchValues(evaluation, requirements, options);
  return { ...result, diagnostics: [...result.diagnostics, ...unaffected] };
}

function searchValues(
  evaluation: Evaluation,
  requirements: readonly StatementNode[],
  { seed, onImprovement, stopAt }: FileTuningOptions,
): FileTuning {
  const { tree } = evaluation.program;
  const lines = new LineIndex(tree.text);
  const getHead = (term?: ConditionTerm): ReturnType<typeof getStatementHead> =>
    getStatementHead(requirements[term ? getSourceIndex(term) : 0]);
  const formatLine = (term: ConditionTerm): string => ` (line ${lines.positionAt(getHead(term).start).line + 1})`;
  let tuner: Tuner | undefined;
  let best: DecisionVector | undefined;
  const toTunableValues = (values: DecisionVector): TunableValues =>
    new Map(tuner?.variation.tunables.map((tunable) => [tunable.name, getTunableMatrix(tunable, values)]));

  const search = catchInputError(() =>
    withVariation(evaluation, requirements, (variation) => {
      tuner = new Tuner(variation);
      best = variation.tunables.flatMap(({ name, value }) => [...(stopAt?.get(name) ?? value).data]);
      if (stopAt) return undefined;
      return tuner.solve({
        seed,
        isRough: true,
        onImprovement: (values) => onImprovement?.(toTunableValues((best = values))),
      });
    }),
  );
  if (search instanceof UndefinedExpressionError)
    return createFailure([
      createDiagnostic(search.code, getStatementHead(requirements[search.sourceIndex]), search.message),
    ]);
  // At the time limit, the best values so far are kept.
  const solution = search instanceof SsmError ? undefined : search;
  const unrounded = solution?.values ?? best;
  const rounded = unrounded && catchInputError(() => evaluation.within(requirements[0], () => tuner?.round(unrounded)));
  const error = rounded instanceof SsmError ? rounded : search instanceof SsmError ? search : undefined;
  const diagnostics = error ? [createDiagnostic(error.code, getHead(), `tuning stopped: ${error.message}`)] : [];
  if (!tuner || !rounded || rounded instanceof SsmError) return createFailure(diagnostics);

  const edits = tuner.variation.tunables
    .flatMap((tunable) =>
      createValueEdits(tunable.statementNode.statement as Node<"param">, getTunableMatrix(tunable, rounded.values)),
    )
    .filter(({ start, end, text }) => tree.text.slice(start, end) !== text);
  const values = toTunableValues(rounded.values);
  const isFeasible = rounded.isFeasible && holdsAfterEdits(evaluation, requirements, edits, values);
  if (!isFeasible && solution) {
    const { conflict } = solution;
    diagnostics.push(createDiagnostic("not-converged", getHead(conflict[0]), describeConflict(conflict, formatLine)));
  }
  const asWarning = (diagnostic: Diagnostic): Diagnostic => ({ ...diagnostic, severity: "warning" });
  return { isFeasible, values, edits, evaluationCount: tuner.evaluationCount, diagnostics: diagnostics.map(asWarning) };
}

/** Evaluates the edited text from the start, as the next check will. */
function holdsAfterEdits(
  { program, engine, options }: Evaluation,
  requirements: readonly StatementNode[],
  edits: readonly Edit[],
  values: TunableValues,
): boolean {
  const edited = resolveNames(parse(applyEdits(program.tree.text, edits)), engine.library);
  const overrides = new Map([...(options.overrides ?? [])].filter(([name]) => !values.has(name)));
  const evaluation = new Evaluation(edited, engine, { ...options, overrides });
  return requirements.every(({ index }) => evaluation.outcome(edited.statementNodes[index]).verdict?.isSatisfied);
}
