// The program at other values of some `param`s. It computes only what changes with them, and caches nothing outside itself.
import { printNode } from "../../../grammar/print";
import type { Argument, Expression, Node } from "../../../grammar/tree";
import { SsmError } from "../../core/base/errors";
import { runWithHooks, type Warning } from "../../core/base/execution-context";
import { Compiler } from "../compiler";
import type { LoadedFile } from "../declaration";
import type { Evaluation } from "../evaluation";
import { EvaluationContext, withEvaluationContext, type FileAccess } from "../evaluation-context";
import { TOP_FRAME, TOP_LAYOUT, UserFunction, type Frame } from "../frames";
import { compileLetBindings } from "../local-bindings";
import { getPrimaryName, type StatementNode } from "../program";
import { evaluateRequirement, type Clause, type RequirementResult } from "../requirements/requirement";
import { evaluateStatement } from "../statements";
import type { CallRecorder } from "../tuning/call-recorder";
import { createRecord, getMainValue, type Value } from "../values";
import type { Dependence } from "./dependence";
import type { ExpressionContext } from "./varying";

/** What the trials of one expression share. */
export interface TrialContext {
  readonly dependence: Dependence;
  /** The file and the run of the statement that asks. */
  readonly evaluation: Evaluation;
  readonly run: EvaluationContext;
  readFile(absolutePath: string): LoadedFile;
  /** The trial within which this one runs, as `robust` does within `tune`. It supplies what this one does not vary. */
  readonly parent?: Trial;
}

export function createTrialContext(
  dependence: Dependence,
  evaluation: Evaluation,
  run: EvaluationContext,
): TrialContext {
  const files = new Map<string, LoadedFile>();
  const readFile = (path: string): LoadedFile => {
    if (!files.has(path)) files.set(path, run.files.readFile(path));
    return files.get(path) as LoadedFile;
  };
  return { dependence, evaluation, run, readFile };
}

/** The expression that a name or a call of a user function stands for, and the context to evaluate it in. */
export interface Expansion {
  readonly source: ExpressionContext;
  readonly run: EvaluationContext;
}

/** Bounds the expansion of a function that is passed to itself. Further calls are evaluated as a whole. */
const MAX_EXPANSIONS = 200;

export function createTopLevelContext(node: Expression, { home }: Evaluation): ExpressionContext {
  return { node, layout: TOP_LAYOUT, frame: TOP_FRAME, home, seedsDrawn: 0 };
}

function isMatrixClause({ measured, bound }: Clause): boolean {
  return [measured, bound?.limit].some((side) => side !== undefined && typeof getMainValue(side) === "object");
}

/** An error that already names the definition where it arose. */
class DefinitionError extends SsmError {}

export class Trial {
  readonly warnings: Warning[] = [];
  private readonly frames = new Map<Frame, Frame>();
  private expansionCount = 0;

  /**
   * @param values Those of the params, to begin with.
   * @param dynamicsSamples For each argument of an `ultidyn` that varies, what stands for its block.
   */
  constructor(
    private readonly setting: TrialContext,
    private readonly values: Map<StatementNode, Value>,
    readonly recorder?: CallRecorder,
    private readonly dynamicsSamples?: ReadonlyMap<Node, Value>,
  ) {}

  /** A trial at the same values that has computed nothing yet. */
  restart(): Trial {
    const { params } = this.setting.dependence;
    const values = new Map([...this.values].filter(([key]) => params.has(key)));
    return new Trial(this.setting, values, this.recorder, this.dynamicsSamples);
  }

  getDynamicsSample(argument: Node): Value | undefined {
    return this.dynamicsSamples?.get(argument) ?? this.setting.parent?.getDynamicsSample(argument);
  }

  evaluate(source: ExpressionContext, run = this.createContext(source)): Value {
    const { node, layout, frame, pick } = source;
    const code = this.getCompiler(source).compile(node, layout);
    const value = this.during(run, () => code(this.getFrame(frame)));
    return pick ? pick(value) : value;
  }

  /** Evaluates a condition as written, with the clauses of the conditions and functions that it names. */
  judge(source: ExpressionContext, negated = false, run = this.createContext(source)): RequirementResult {
    const open = (node: Expression, isNegated: boolean): RequirementResult | undefined => {
      const { seedsDrawn } = run;
      const expansion = this.expand({ ...source, node }, run);
      const result = expansion && this.judge(expansion.source, isNegated, expansion.run);
      // Matrices combine entry by entry, so they must not be reduced to one boolean here.
      if (result?.clauses.some(isMatrixClause) && !this.isBooleanDefinition({ ...source, node })) {
        run.seedsDrawn = seedsDrawn;
        return undefined;
      }
      if (!result || node.type !== "call") return result;
      const scope = printNode(node);
      return {
        ...result,
        clauses: result.clauses.map((clause) => ({ ...clause, scope: scope + (clause.scope ?? "") })),
      };
    };
    const around = { layout: source.layout, frame: this.getFrame(source.frame), negated, open };
    return this.during(run, () => evaluateRequirement(this.getCompiler(source), source.node, around));
  }

  /** Expands the name of a definition that varies, a `let`, or a call of a user function. Otherwise it returns `undefined`. */
  expand(source: ExpressionContext, run: EvaluationContext): Expansion | undefined {
    const { node, home } = source;
    if (node.type === "call") return this.expandCall(source, node, run);
    if (node.type === "let") {
      const { layout, createFrame } = compileLetBindings(this.getCompiler(source), node, source.layout);
      const frame = this.during(run, () => createFrame(this.getFrame(source.frame)));
      return { source: { ...source, node: node.body, layout, frame }, run };
    }
    const definition = this.findDefinition(source);
    if (definition?.statement.type !== "definition" || !this.isVaried(definition)) return undefined;
    const document = this.setting.dependence.document(home.path);
    return {
      source: createTopLevelContext(definition.statement.value, document),
      run: this.forkContext(definition.name ?? "", document),
    };
  }

  /** `source` in this trial's frame, for a trial that runs within this one. */
  bindSource(source: ExpressionContext): ExpressionContext {
    return { ...source, frame: this.getFrame(source.frame) };
  }

  createContext({ seedsDrawn }: ExpressionContext): EvaluationContext {
    return this.forkContext(this.setting.run.name, this.setting.evaluation, seedsDrawn);
  }

  private forkContext(name: string, document: Evaluation, seedsDrawn = 0): EvaluationContext {
    const run = this.setting.run.fork(name, this.getFileAccess(document), seedsDrawn);
    run.trial = this;
    return run;
  }

  private findDefinition({ node, home }: ExpressionContext): StatementNode | undefined {
    const declared = node.type === "name" ? home.bindings.get(node) : undefined;
    if (declared?.role !== "definition") return undefined;
    return this.setting.dependence.document(home.path).program.definitions.get(declared.identifier.name);
  }

  private isBooleanDefinition(source: ExpressionContext): boolean {
    const definition = this.findDefinition(source);
    const document = this.setting.dependence.document(source.home.path);
    return definition !== undefined && typeof document.outcome(definition).value === "boolean";
  }

  private expandCall(source: ExpressionContext, node: Node<"call">, run: EvaluationContext): Expansion | undefined {
    const declared = node.callee.type === "name" ? source.home.bindings.get(node.callee) : undefined;
    if (!declared && node.callee.type !== "detail") return undefined;
    const callee = getMainValue(this.evaluate({ ...source, node: node.callee }, run));
    if (!(callee instanceof UserFunction) || this.expansionCount >= MAX_EXPANSIONS) return undefined;
    const bound = { ...this.bindSource(source), seedsDrawn: run.seedsDrawn };
    const evaluateArgument = ({ value }: Argument): Value => this.evaluate({ ...source, node: value }, run);
    const positional = node.arguments.filter(({ name }) => !name);
    const named = new Map(
      node.arguments.flatMap((argument) => (argument.name ? [[argument.name.name, argument]] : [])),
    );
    const body = callee.getBodyContext(() => ({
      positional: positional.map(evaluateArgument),
      named: new Map([...named].map(([name, argument]) => [name, evaluateArgument(argument)])),
      source: (key) => ({
        ...bound,
        node: (typeof key === "number" ? positional[key] : (named.get(key) as Argument)).value,
      }),
    }));
    this.expansionCount++;
    return body && { source: { ...body, seedsDrawn: run.seedsDrawn }, run };
  }

  private isVaried(statementNode: StatementNode): boolean {
    return this.setting.dependence.steps.has(statementNode) || (this.setting.parent?.isVaried(statementNode) ?? false);
  }

  private getCompiler({ home, node }: ExpressionContext): Compiler {
    const document = this.setting.dependence.document(home.path);
    // By name, because a cached function knows the steps of an earlier text.
    const valueOf = ({ name = "" }: StatementNode): Value =>
      this.valueOf(document.program.definitions.get(name) as StatementNode, document);
    return new Compiler(home, node, document.engine.library, valueOf);
  }

  private valueOf(statementNode: StatementNode, document: Evaluation): Value {
    const { dependence, parent, evaluation } = this.setting;
    if (statementNode.sound && dependence.steps.has(statementNode))
      return this.values.get(statementNode) ?? this.compute(statementNode, document);
    if (parent?.isVaried(statementNode)) return parent.valueOf(statementNode, document);
    const { value } = document.outcome(statementNode);
    if (value !== undefined) return value;
    const owner = document === evaluation ? "" : " of a loaded file";
    throw new SsmError("file", `\`${statementNode.name}\`${owner} has no value`);
  }

  private compute(statementNode: StatementNode, document: Evaluation): Value {
    const inputs = new Map(statementNode.inputs.map((input) => [input, this.valueOf(input, document)]));
    const compiler = new Compiler(
      document.home,
      statementNode.statement,
      document.engine.library,
      (input) => inputs.get(input) as Value,
    );
    const run = this.forkContext(getPrimaryName(statementNode), document);
    try {
      const value = this.during(run, () => evaluateStatement(compiler, statementNode.statement)).value as Value;
      this.values.set(statementNode, value);
      return value;
    } catch (error) {
      if (!(error instanceof SsmError) || error instanceof DefinitionError) throw error;
      throw new DefinitionError(error.code, `in \`${getPrimaryName(statementNode)}\`: ${error.message}`);
    }
  }

  private getFrame(frame: Frame): Frame {
    const known = this.frames.get(frame);
    if (known) return known;
    const moving = this.setting.dependence.slots.get(frame);
    const slots = frame.slots.map((value, slot) => (moving?.has(slot) ? undefined : value));
    const fill = (slot: number): Value => {
      const origin = moving?.get(slot);
      return (slots[slot] = origin ? this.evaluate(origin) : (frame.fill?.(slot) as Value));
    };
    const copy = { slots, outer: frame.outer && this.getFrame(frame.outer), origin: frame.origin, fill };
    this.frames.set(frame, copy);
    return copy;
  }

  private during<T>(run: EvaluationContext, work: () => T): T {
    return withEvaluationContext(run, () => runWithHooks({ warn: (warning) => this.warnings.push(warning) }, work));
  }

  private getFileAccess({ engine, options }: Evaluation): FileAccess {
    const absolute = (path: string): string => engine.files.resolve(path, options.path);
    return {
      readFile: (path) => this.setting.readFile(absolute(path)),
      evaluateFile: (path) => {
        const loaded = this.setting.dependence.document(absolute(path));
        const fields = [...loaded.program.definitions].map(
          ([name, statementNode]) => [name, () => this.valueOf(statementNode, loaded)] as const,
        );
        return createRecord(new Map(fields));
      },
    };
  }
}
