// The code actions that call the core. Each is tried before it is offered, so that what it writes works.
import { getLeadingComments } from "../../../grammar/comments";
import { LineIndex } from "../../../grammar/positions";
import type { Edit, Fix } from "../../../grammar/tree";
import { ACTION_FAMILIES, type ActionFamily, type RankingTarget } from "../../../protocol/actions";
import { computePhaseDiagnostics } from "../../checks/check";
import type { Code } from "../../checks/codes";
import { getDefinition, getSystemDefinition, isPolynomial, type SystemDefinition } from "../../checks/definition";
import { createInsertionBelow, insertAllowComment } from "../../checks/fixes";
import { isAffordable } from "../../checks/systems";
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { memoize } from "../../core/base/memo";
import { getActiveTime } from "../../core/base/suspension";
import { asSparseModel, isFrequencyData } from "../../core/systems/linear-system";
import type { Engine, Evaluation } from "../../runtime/evaluation";
import { findStatement, type Program, type StatementNode } from "../../runtime/program";
import { runWithDeadline, TIMED_OUT } from "../deadline";
import { proposeMpcDesigns } from "../system-types/mpc";
import { proposeLinearizationsAtPoint } from "../system-types/nonlinear";
import { getSystemFeatures } from "../system-types/system-features";
import { proposeObservers, proposePidTunings, proposeStateFeedback } from "./design";
import { proposeDiscretizations } from "./discretize";
import { proposeIdentification } from "./identify";
import { proposeIterativeSolvers } from "./iterate";
import { proposeActuatorLimits } from "./limits";
import {
  createExpressionEvaluator,
  rejectAction,
  reuseDefinitions,
  tryProposal,
  type EditProposal,
  type EvaluateExpression,
  type ScopedProposal,
} from "./proposal";
import { proposeMatrixRewrites, proposeSystemRewrites } from "./rewrite";
import { proposeRobustDesigns } from "./robust-design";
import { proposeDelayApproximations, proposeMinimalModel, proposeReductions } from "./simplify";

export interface Action extends Fix {
  readonly family: ActionFamily;
  /** The diagnostic that the edits clear, by its code and start offset. */
  readonly resolves?: { readonly code: Code; readonly start: number };
  readonly rankingTarget?: RankingTarget;
  /** Why the family has nothing to offer. Such an action has no edits. */
  readonly disabledReason?: string;
}

export interface ActionRequest {
  readonly offset: number;
  readonly families: readonly ActionFamily[];
  /** How long each family may take. An editor asks on every move of the cursor, so only a command gets long. */
  readonly timeoutMs: number;
  /** Set for a palette command: any model size is tried, and a family with nothing to offer gives a disabled action. */
  readonly isCommand?: boolean;
}

/** Above this, a single sparse factorisation is too slow for a request that follows the cursor. */
const MAX_UNREQUESTED_SPARSE_STATES = 30_000;

const rejectLinearSystem = ({ name }: SystemDefinition): never => rejectAction(`\`${name}\` is already linear`);

const PROPOSERS: Record<
  Exclude<ActionFamily, "identify">,
  (subject: SystemDefinition, evaluate: EvaluateExpression) => EditProposal[]
> = {
  reduce: proposeReductions,
  minimize: proposeMinimalModel,
  stabilize: proposeStateFeedback,
  addObserver: proposeObservers,
  tunePid: proposePidTunings,
  designRobust: proposeRobustDesigns,
  designMpc: proposeMpcDesigns,
  addLimits: proposeActuatorLimits,
  discretize: proposeDiscretizations,
  approximateDelay: proposeDelayApproximations,
  linearize: rejectLinearSystem,
  lift: rejectLinearSystem,
  rewrite: proposeSystemRewrites,
};

/** The definition that contains `offset`, or has it in its comment, on its last line or on the line below. */
export function findTargetStep(program: Program, offset: number): StatementNode | undefined {
  const { tree, statementNodes } = program;
  const current = findStatement(program, offset);
  if (current && offset <= current.statement.end && "name" in current.statement) return current;
  const lines = new LineIndex(tree.text);
  const getLine = (position: number): number => lines.positionAt(position).line;
  const line = getLine(offset);
  const endsNearCursor = ({ statement }: StatementNode, distance: number): boolean =>
    line - getLine(statement.end) <= distance;
  const next = statementNodes.at(current ? current.index + 1 : 0);
  const isInNext =
    next?.name && line >= getLine((getLeadingComments(tree, next.statement).at(0) ?? next.statement).start);
  if (isInNext && !(current && endsNearCursor(current, 0))) return next;
  const previous = statementNodes.findLast(({ name, statement }) => name && statement.end <= offset);
  return previous && endsNearCursor(previous, 1) ? previous : undefined;
}

function isTriedUnrequested({ system }: SystemDefinition, family: ActionFamily): boolean {
  const sparse = family === "reduce" ? asSparseModel(system) : undefined;
  return sparse ? sparse.states <= MAX_UNREQUESTED_SPARSE_STATES : isAffordable(system, "structure");
}

/** Throws SsmError with the reason if `family` does not apply to `statementNode`. */
function getProposals(
  evaluation: Evaluation,
  engine: Engine,
  statementNode: StatementNode,
  family: ActionFamily,
  isCommand: boolean,
): EditProposal[] {
  const { value, failure } = evaluation.outcome(statementNode);
  const name = `\`${statementNode.name}\``;
  if (value === undefined)
    rejectAction(`${name} has no value: ${failure?.message ?? "it has an error, or uses a name that has one"}`);
  const [subject, definition] = [
    getSystemDefinition(evaluation, statementNode),
    getDefinition(evaluation, statementNode),
  ];
  const features = definition && getSystemFeatures(definition.value);
  const evaluate = createExpressionEvaluator(evaluation, engine);
  let proposals: EditProposal[] = [];
  if (family === "identify") proposals = proposeIdentification(evaluation, statementNode, value, isCommand);
  else if (features) proposals = features.proposeEdits?.(definition, family, evaluate) ?? [];
  else if (subject && !isFrequencyData(subject.system)) {
    if (isPolynomial(subject)) rejectAction(`${name} is a polynomial, with no poles`);
    if (!isCommand && !isTriedUnrequested(subject, family)) return [];
    proposals = PROPOSERS[family](subject, evaluate);
  } else if (family === "linearize") proposals = proposeLinearizationsAtPoint(evaluation, statementNode);
  else if (family === "rewrite")
    proposals = [
      ...proposeIterativeSolvers(evaluation, statementNode),
      ...proposeMatrixRewrites(evaluation, statementNode),
    ];
  if (proposals.length > 0) return proposals;
  return rejectAction(
    `${name} is ${engine.library.valueTypes.typeDescription(value)}, but this action needs ${ACTION_FAMILIES[family]}`,
  );
}

function getEdits(
  program: Program,
  statementNode: StatementNode,
  { edits, lines = [], scope, replacement }: ScopedProposal,
): readonly Edit[] {
  if (edits) return edits;
  if (replacement === undefined || statementNode.statement.type !== "definition")
    return [createInsertionBelow(program, scope[scope.length - 1], lines)];
  const { start, end } = statementNode.statement.value;
  return [{ start, end, text: replacement }];
}

function createAction(
  evaluation: Evaluation,
  engine: Engine,
  statementNode: StatementNode,
  proposed: EditProposal,
): Omit<Action, "family"> {
  const { program } = evaluation;
  const proposal = reuseDefinitions(program, statementNode, proposed);
  const title = proposal.certain ? proposal.title : tryProposal(evaluation, engine, statementNode, proposal);
  const edits = getEdits(program, statementNode, proposal);
  const warning =
    proposal.resolves &&
    computePhaseDiagnostics(evaluation, statementNode, "poles").find(({ code }) => code === proposal.resolves);
  if (!warning) return { title, edits, rankingTarget: proposal.rankingTarget };
  const { code, start } = warning;
  return {
    title,
    edits: [insertAllowComment(program, statementNode.statement, [code]), ...edits],
    resolves: { code, start },
  };
}

/** A first timeout may be due to code that is not yet compiled, or to a factorisation that is cached afterwards. */
const MAX_TIMEOUT_COUNT = 2;

/** For each value, how often a family has timed out without an action, by family and timeout. */
const getTimeoutCounts = memoize((_value: object) => new Map<string, number>());

/** The actions of one family, or the reason why there are none. */
function getFamilyActions(
  evaluation: Evaluation,
  statementNode: StatementNode,
  family: ActionFamily,
  request: ActionRequest,
): Action[] | string {
  const { timeoutMs, isCommand = false } = request;
  const { value } = evaluation.outcome(statementNode);
  const timeoutCounts = typeof value === "object" && !isCommand ? getTimeoutCounts(value) : undefined;
  const key = `${family} ${timeoutMs}`;
  const timeoutCount = timeoutCounts?.get(key) ?? 0;
  // Otherwise a costly family would take its entire timeout on every move of the cursor.
  if (timeoutCount >= MAX_TIMEOUT_COUNT) return [];
  const deadline = getActiveTime() + timeoutMs;
  const reasons: string[] = [];
  const runBeforeDeadline = <T>(work: (engine: Engine) => T[]): T[] => {
    const result = runWithDeadline(evaluation, statementNode, deadline - getActiveTime(), work);
    if (result === TIMED_OUT) reasons.unshift(`the action timed out after ${formatNumber(timeoutMs / 1000)} s`);
    else if (result instanceof SsmError) reasons.push(result.message);
    else return result;
    return [];
  };
  const actions = runBeforeDeadline((engine) =>
    getProposals(evaluation, engine, statementNode, family, isCommand),
  ).flatMap((proposal) =>
    runBeforeDeadline((engine) => [{ ...createAction(evaluation, engine, statementNode, proposal), family }]),
  );
  if (actions.length === 0 && getActiveTime() > deadline) timeoutCounts?.set(key, timeoutCount + 1);
  return actions.length === 0 && reasons.length > 0 ? reasons[0] : actions;
}

export function findActions(evaluation: Evaluation, request: ActionRequest): Action[] {
  const statementNode = findTargetStep(evaluation.program, request.offset);
  // The value itself has no time limit but the file's.
  if (statementNode) evaluation.outcome(statementNode);
  return request.families.flatMap((family) => {
    let result: Action[] | string = `there is no definition at the cursor; put it on ${ACTION_FAMILIES[family]}`;
    if (statementNode)
      result = statementNode.name
        ? getFamilyActions(evaluation, statementNode, family, request)
        : "the statement at the cursor has an error";
    if (typeof result !== "string") return result;
    return request.isCommand ? [{ title: "Not available", edits: [], family, disabledReason: result }] : [];
  });
}
