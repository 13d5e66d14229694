// The requests that the worker serves, with serializable parameters and results. Slow statements are left to the
// analysis, so no request evaluates them again.
import { parse } from "../../../grammar/parse";
import { applyEdits } from "../../../grammar/positions";
import type { PanelQuery, ParameterValues } from "../../../protocol/panel";
import type { Settings } from "../../../protocol/settings";
import type { ShapingChange } from "../../../protocol/shaping";
import type { TuneQuery } from "../../../protocol/tuning";
import { checkAll } from "../../checks/check";
import { tuneRequirements, type TunableValues } from "../../checks/tuning";
import { CancellationError } from "../../core/base/errors";
import { Matrix } from "../../core/dense/matrix";
import { findActions, findTargetStep, type ActionRequest } from "../../features/actions/actions";
import { exportDefinition, type ExportRequest } from "../../features/export";
import { PanelCache } from "../../features/panel/panel-request";
import { createPanelView } from "../../features/panel/view";
import { createReport } from "../../features/report";
import { createShapingEdits } from "../../features/shaping/shaping";
import { getValueHover } from "../../features/value-hover";
import { Evaluation } from "../../runtime/evaluation";
import { findLoadedFiles } from "../../runtime/loaded-files";
import { SKIPPED, type Outcome } from "../../runtime/outcome";
import { withAncestors, type Program, type StatementNode } from "../../runtime/program";
import { resolveNames } from "../../runtime/resolve";
import { normalizeValue, type Value } from "../../runtime/values";
import type { Analysis } from "./analysis";

/** Returns a request to the queue until the analysis has evaluated `step`. */
export class AwaitingStep extends CancellationError {
  constructor(
    readonly step: StatementNode,
    /** False when the request settles for a placeholder after the analysis's grace period. */
    readonly isRequired: boolean,
  ) {
    super();
  }
}

export interface RequestPolicy {
  /** Whether the request waits for `step` however long it takes. */
  readonly isRequired?: (statementNode: StatementNode) => boolean;
  /** Whether the request evaluates `plot` statements itself, which lets it send drafts. */
  readonly evaluatesPlots?: boolean;
  readonly overrides?: ReadonlyMap<string, Value>;
  /** In place of the document's, from which it differs only within statements. It needs `overrides`, even if empty. */
  readonly program?: Program;
}

class RequestEvaluation extends Evaluation {
  /** Whether an unfinished statement was given a placeholder outcome. */
  hasPlaceholders = false;

  constructor(
    private readonly analysis: Analysis,
    private readonly policy: RequestPolicy = {},
  ) {
    const { program, engine, options, outcomes } = analysis.evaluation;
    super(policy.program ?? program, engine, { ...options, overrides: policy.overrides });
    // A statement that killed a worker has a failure in place of an outcome, which holds under any overrides.
    for (const [statementNode, outcome] of outcomes) {
      if (!policy.overrides || (outcome.skipped && outcome.failure))
        this.outcomes.set(this.program.statementNodes[statementNode.index], outcome);
    }
  }

  override outcome(target: StatementNode): Outcome {
    if (this.outcomes.has(target)) return super.outcome(target);
    const { analysis, policy } = this;
    const { outcomes: finished, program } = analysis.evaluation;
    const getOriginal = (statementNode: StatementNode): StatementNode =>
      policy.program ? program.statementNodes[statementNode.index] : statementNode;
    const isOwnPlot = policy.evaluatesPlots && target.statement.type === "plot" && !analysis.isStopped;
    const unfinished = withAncestors([target], (statementNode) => this.outcomes.has(statementNode)).filter(
      (statementNode) => !finished.has(getOriginal(statementNode)) && !(isOwnPlot && statementNode === target),
    );
    const isRequired = policy.isRequired?.(target) ?? false;
    if (unfinished.length > 0 && analysis.isWorthAwaiting(isRequired)) {
      throw new AwaitingStep(getOriginal(unfinished.at(-1) as StatementNode), isRequired);
    }
    const message = analysis.isStopped ? "not computed: stopped until the next edit" : "still computing…";
    for (const statementNode of unfinished) {
      this.outcomes.set(statementNode, { ...SKIPPED, isPending: true, failure: { code: "limit", message } });
      this.hasPlaceholders = true;
    }
    const outcome = super.outcome(target);
    if (isOwnPlot && !policy.overrides && !outcome.skipped) finished.set(target, outcome);
    return outcome;
  }
}

export interface RequestContext {
  /** Of the document's present text. */
  readonly analysis: Analysis;
  readonly settings: Settings;
  /** Sends part of the answer ahead of the rest. */
  emit(partial: unknown): void;
}

const panelCache = new PanelCache();

const TUNING_PROGRESS_INTERVAL_MS = 150;

const toMatrices = (values: ParameterValues): TunableValues =>
  new Map(
    values.map(([name, value]) => [name, typeof value === "number" ? Matrix.scalar(value) : Matrix.fromRows(value)]),
  );
const toParameterValues = (values: TunableValues): ParameterValues =>
  [...values].map(([name, A]) => [name, A.data.length === 1 ? A.data[0] : A.toRows()]);

/** Work on a value belongs inside its evaluation's `within`, so that it can be cancelled. */
export const REQUESTS = {
  /** A palette command waits for the statement at the cursor; the light bulb does not. */
  actions: ({ analysis }: RequestContext, request: ActionRequest) => {
    const cursorStep = findTargetStep(analysis.evaluation.program, request.offset);
    const isRequired = (statementNode: StatementNode): boolean =>
      request.isCommand === true && statementNode === cursorStep;
    return findActions(new RequestEvaluation(analysis, { isRequired }), request);
  },
  export: ({ analysis }: RequestContext, request: ExportRequest) =>
    exportDefinition(new RequestEvaluation(analysis, { isRequired: () => true }), request),
  /** `undefined` while the statement has no outcome. */
  hover: ({ analysis, settings, emit }: RequestContext, offset: number) => {
    const evaluation = new RequestEvaluation(analysis);
    const hover = getValueHover(evaluation, offset, settings, () => emit("has a value"));
    return evaluation.hasPlaceholders ? undefined : hover;
  },
  /** `undefined` when a statement that computes a path was stopped. */
  loadedFiles: ({ analysis }: RequestContext) => {
    const evaluation = new RequestEvaluation(analysis, { isRequired: () => true });
    const paths = findLoadedFiles(evaluation);
    return evaluation.hasPlaceholders ? undefined : paths;
  },
  /** Slider overrides and gestures stay in the request's evaluation, so the diagnostics remain those of the text. */
  panel: ({ analysis, emit }: RequestContext, query: PanelQuery) => {
    const overrides = query.overrides?.length
      ? new Map([...toMatrices(query.overrides)].map(([name, A]) => [name, normalizeValue(A)]))
      : undefined;
    const written = new RequestEvaluation(analysis, { overrides, evaluatesPlots: true });
    const { edits = [], ...shapingFeedback } = query.shaping ? createShapingEdits(written, query.shaping) : {};
    const program =
      edits.length > 0
        ? resolveNames(parse(applyEdits(written.program.tree.text, edits)), written.engine.library)
        : undefined;
    const evaluation = program
      ? new RequestEvaluation(analysis, { overrides: overrides ?? new Map(), program, evaluatesPlots: true })
      : written;
    const view = createPanelView(
      evaluation,
      query,
      panelCache,
      undefined,
      query.partialResultToken === undefined ? undefined : emit,
    );
    analysis.hasIncompleteView ||= evaluation.hasPlaceholders;
    return query.shaping ? { ...view, shapingFeedback } : view;
  },
  report: ({ analysis }: RequestContext) => {
    const evaluation = new RequestEvaluation(analysis, { isRequired: () => true });
    const report = createReport(evaluation, checkAll(evaluation));
    return evaluation.hasPlaceholders ? undefined : report;
  },
  shapingEdits: ({ analysis }: RequestContext, change: ShapingChange) =>
    createShapingEdits(new RequestEvaluation(analysis, { isRequired: () => true }), change),
  /** Sends the best values so far ahead of the result. */
  tune: ({ analysis, emit }: RequestContext, { stopAt }: Pick<TuneQuery, "stopAt">) => {
    const { program, engine, options } = analysis.evaluation;
    let pending: TunableValues | undefined;
    let sentAt = performance.now();
    // The last improvement must reach the client also if no other follows it, since Stop keeps what was sent.
    const poll = (): void => {
      if (pending && performance.now() > sentAt + TUNING_PROGRESS_INTERVAL_MS) {
        emit(toParameterValues(pending));
        [pending, sentAt] = [undefined, performance.now()];
      }
      engine.poll?.();
    };
    const result = tuneRequirements(new Evaluation(program, { ...engine, poll }, options), {
      stopAt: stopAt && toMatrices(stopAt),
      onImprovement: (values) => void (pending = values),
    });
    return { ...result, values: toParameterValues(result.values) };
  },
} satisfies Record<string, (context: RequestContext, params: never) => unknown>;

export type Requests = typeof REQUESTS;
