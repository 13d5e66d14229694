import { SsmError } from "../../core/base/errors";
import { throwIfCancelled } from "../../core/base/execution-context";
import { Matrix } from "../../core/dense/matrix";
import type { Evaluation } from "../evaluation";
import type { EvaluationContext } from "../evaluation-context";
import type { StatementNode } from "../program";
import type { RequirementResult } from "../requirements/requirement";
import type { Bounds } from "../statements";
import type { CallRecorder } from "../tuning/call-recorder";
import type { Value } from "../values";
import { isCount } from "./counts";
import { Dependence, type CallerContext } from "./dependence";
import { createTrialContext, Trial, type TrialContext } from "./trial";
import { formatParamValues, type ExpressionContext, type RangedParam, type Varying } from "./varying";

const getFileStem = (path: string): string => path.replace(/^.*[\\/]|\.[^.]*$/g, "").replace(/\W/g, "_");

function sortParams(params: ReadonlyMap<StatementNode, Evaluation>, own: Evaluation): [StatementNode, Evaluation][] {
  const documents = [...new Set(params.values())];
  const rank = (document: Evaluation): number => (document === own ? documents.length : documents.indexOf(document));
  return [...params].sort(([a, inA], [b, inB]) => rank(inA) - rank(inB) || a.index - b.index);
}

function toRangedParams(params: readonly [StatementNode, Evaluation][], own: Evaluation): RangedParam[] {
  const names = params.map(([statementNode]) => statementNode.name ?? "");
  const taken = new Set(names);
  return params.map(([statementNode, document], k) => {
    const { range, value } = document.outcome(statementNode);
    const file = document === own ? undefined : document.options.path;
    let name = names[k];
    if (file && names.indexOf(name) !== names.lastIndexOf(name))
      while (taken.has(name)) name = `${getFileStem(file)}_${name}`;
    taken.add(name);
    const isInteger = Number.isInteger(value) && isCount(document, statementNode);
    return { name, ...(range as Bounds), value: value as number, file, isInteger };
  });
}

/** The name of the definition that is just the call, or else `delta`, `delta2` and so on. */
function nameDynamics({ dynamics, steps }: Dependence): string[] {
  const names: string[] = [];
  for (const call of dynamics) {
    const owner = [...steps].find(({ statement }) => statement.type === "definition" && statement.value === call);
    const stem = owner?.name ?? "delta";
    let name = stem;
    for (let suffix = 2; names.includes(name); suffix++) name = `${stem}${suffix}`;
    names.push(name);
  }
  return names;
}

/** In rad/s. */
const ALL_PASS_FREQUENCIES = { low: 1e-3, high: 1e5, value: 1 };

const createAllPassParams = (name: string): RangedParam[] => [
  { name: `${name}_gain`, low: -1, high: 1, value: 0, isInteger: false, isDynamics: true },
  { name: `${name}_w`, ...ALL_PASS_FREQUENCIES, isInteger: false, isDynamics: true },
];

export class Variation implements Varying {
  readonly params: readonly RangedParam[];
  readonly dynamics: readonly string[];
  private readonly steps: readonly StatementNode[];
  private readonly setting: TrialContext;
  /** A warning is passed on from the first point that raises it; hundreds may. A minimizer must not swallow it. */
  private readonly warned = new Set<string>();

  constructor(
    private readonly source: ExpressionContext,
    asker: CallerContext,
    run: EvaluationContext,
  ) {
    const dependence = new Dependence(asker, "param");
    dependence.visitSource(source);
    const params = sortParams(dependence.params, asker.evaluation);
    this.dynamics = nameDynamics(dependence);
    this.params = [...toRangedParams(params, asker.evaluation), ...this.dynamics.flatMap(createAllPassParams)];
    this.steps = params.map(([statementNode]) => statementNode);
    this.setting = { ...createTrialContext(dependence, asker.evaluation, run), parent: run.trial };
  }

  createTrial(values: ArrayLike<number>, recorder?: CallRecorder): Trial {
    const all = Array.from(values);
    const { length } = this.steps;
    const allPasses = this.dynamics.map((_, k) => Matrix.row(all.slice(length + 2 * k, length + 2 * k + 2)));
    return this.createSubstitution([...all.slice(0, length), ...allPasses], recorder);
  }

  substitute(values: readonly Value[]): Value {
    return this.createSubstitution(values).evaluate(this.source);
  }

  private createSubstitution(values: readonly Value[], recorder?: CallRecorder): Trial {
    const { steps, setting } = this;
    const samples = [...setting.dependence.dynamics].flatMap((call, k) =>
      call.arguments.map(({ value }) => [value, values[steps.length + k]] as const),
    );
    const params = new Map(steps.map((statementNode, k) => [statementNode, values[k]]));
    return new Trial(setting, params, recorder, new Map(samples));
  }

  at(values: ArrayLike<number>): Value {
    return this.tryAt(values, (trial) => trial.evaluate(this.source));
  }

  verdictAt(values: ArrayLike<number>): RequirementResult {
    return this.tryAt(values, (trial) => trial.judge(this.source));
  }

  private tryAt<T>(values: ArrayLike<number>, work: (trial: Trial) => T): T {
    throwIfCancelled();
    const trial = this.createTrial(values);
    try {
      return work(trial);
    } catch (error) {
      if (!(error instanceof SsmError)) throw error;
      throw new SsmError(error.code, `at ${formatParamValues(this.params, values)}: ${error.message}`);
    } finally {
      for (const { code, message } of trial.warnings) {
        if (!this.warned.has(code))
          this.setting.run.warn({ code, message: `at ${formatParamValues(this.params, values)}: ${message}` });
        this.warned.add(code);
      }
    }
  }
}
