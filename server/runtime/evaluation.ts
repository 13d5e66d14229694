// One pass over a program: each statement is evaluated when first asked for, unless the cache has it.
import { createHash, randomUUID } from "node:crypto";
import { parse } from "../../grammar/parse";
import { LineIndex } from "../../grammar/positions";
import { printNode } from "../../grammar/print";
import { getDescendants, type Node, type Statement } from "../../grammar/tree";
import { RejectedAssignmentError, SsmError } from "../core/base/errors";
import { runWithHooks, withNotes, type ExecutionHooks } from "../core/base/execution-context";
import { createLimitError, limits } from "../core/base/limits";
import { memoize } from "../core/base/memo";
import { getActiveTime } from "../core/base/suspension";
import type { Hdf5File } from "../formats/hdf5/file";
import { MemoryBudget, type Cache, type MemoryMeter } from "./cache";
import { Compiler } from "./compiler";
import { EvaluationContext, withEvaluationContext, type FileAccess } from "./evaluation-context";
import type { Library } from "./library";
import { SKIPPED, toFailure, type FileStamp, type Outcome } from "./outcome";
import { getPrimaryName, withAncestors, type Program, type StatementNode } from "./program";
import { resolveNames } from "./resolve";
import { evaluateStatement } from "./statements";
import { createRecord, type RecordValue, type Value } from "./values";
import { TunableVariation } from "./varying/tunables";
import { Variation } from "./varying/variation";
import type { SourceFileScope } from "./varying/varying";

/** The runtime's only way to the outside. Its methods throw `file` errors. */
export interface FileReader {
  /** The absolute path that `path` means in the document at `from`. */
  resolve(path: string, from: string | undefined): string;
  /** Changes whenever the file does, also when it appears or disappears. It never throws. */
  stamp(path: string): string;
  read(path: string): Uint8Array;
  readText(path: string): string;
  openHdf5(bytes: Uint8Array): Hdf5File;
}

/** What evaluations share. */
export interface Engine {
  readonly library: Library;
  readonly files: FileReader;
  readonly cache: Cache;
  /** Without it, only finished values count toward the memory limit. */
  readonly memoryMeter?: MemoryMeter;
  /** Throws `Cancelled` when the work has gone stale. */
  readonly poll?: () => void;
  /** Told whenever work for a statement begins. */
  readonly enter?: (statementNode: StatementNode) => void;
}

export interface EvaluationOptions {
  /** The document's absolute path; an unsaved one has none. */
  readonly path?: string;
  /** Values that replace those of `param`s. */
  readonly overrides?: ReadonlyMap<string, Value>;
  /** The documents whose `load`s led here, outermost first. */
  readonly loadedBy?: readonly string[];
}

const CYCLE = "these files load each other in a cycle";

const hashParts = (...parts: string[]): string => createHash("sha1").update(JSON.stringify(parts)).digest("base64");
const getFingerprint = memoize((statement: Statement) => hashParts(printNode(statement)));
const getBaseName = (path: string): string => path.replace(/^.*[\\/]/, "");

/** What a statement's run has drawn on besides its inputs. */
class Usage {
  readonly files: FileStamp[] = [];
  readonly varied = new Set<Node>();
  readonly params = new Set<string>();
}

export class Evaluation {
  readonly home: SourceFileScope;
  readonly outcomes = new Map<StatementNode, Outcome>();
  /** The steps that the cache could not serve. */
  readonly computed: StatementNode[] = [];

  constructor(
    readonly program: Program,
    readonly engine: Engine,
    readonly options: EvaluationOptions = {},
    private readonly memory = new MemoryBudget(engine.memoryMeter),
  ) {
    this.home = { bindings: program.bindings, path: options.path };
  }

  /** Evaluates `target` and what it needs, and nothing else. Only `Cancelled` is thrown. */
  outcome(target: StatementNode): Outcome {
    if (!this.outcomes.has(target)) {
      for (const statementNode of withAncestors([target], (input) => this.outcomes.has(input))) {
        this.outcomes.set(statementNode, this.evaluate(statementNode));
      }
    }
    return this.outcomes.get(target) as Outcome;
  }

  /** Evaluates a `statementNode` that is not part of the program, without recording its outcome. */
  evaluateTemporary(statementNode: StatementNode): Outcome {
    for (const input of statementNode.inputs) this.outcome(input);
    const outcome = this.evaluate(statementNode);
    if (this.computed.at(-1) === statementNode) this.computed.pop();
    return outcome;
  }

  /** Runs further work on a step's value, such as a check or a lazy detail, within the limits of a definition. */
  within<T>(statementNode: StatementNode, work: () => T, run = this.createContext(statementNode, new Usage())): T {
    const deadline = getActiveTime() + 1000 * limits.secondsPerDefinition;
    const checkpoint = (): void => {
      this.engine.poll?.();
      const now = getActiveTime();
      if (now > deadline) throw createLimitError("this takes too long to compute", "secondsPerDefinition");
      this.memory.poll(now);
    };
    const hooks: Partial<ExecutionHooks> = {
      throwIfCancelled: checkpoint,
      warn: (warning) => run.warn(warning),
      reserveMemory: (byteCount) => this.memory.reserve(byteCount),
    };
    this.engine.poll?.();
    this.engine.enter?.(statementNode);
    return this.memory.track(() => withEvaluationContext(run, () => runWithHooks(hooks, work)));
  }

  /** The evaluation of a file that this one loads. */
  openFile(path: string, text = this.engine.files.readText(path)): Evaluation {
    const loadedBy = [...(this.options.loadedBy ?? []), this.options.path ?? ""];
    if (loadedBy.includes(path)) {
      const cycle = [...loadedBy.slice(loadedBy.indexOf(path)), path].map(getBaseName);
      throw new SsmError("file", `${CYCLE}: ${cycle.join(" → ")}`);
    }
    return new Evaluation(resolveNames(parse(text), this.engine.library), this.engine, { path, loadedBy }, this.memory);
  }

  /** The reason, if `target` has no value because an assignment to a name that it needs was rejected. */
  describeRejection(target: StatementNode): string | undefined {
    for (const statementNode of withAncestors([target])) {
      const { failure } = this.outcome(statementNode);
      if (failure?.isRejectedAssignment) return failure.message;
      const cause =
        statementNode.rejectedBy?.[0] ?? (statementNode.statement.type === "broken" ? statementNode : undefined);
      if (!cause) continue;
      const { line } = new LineIndex(this.program.tree.text).positionAt(cause.statement.start);
      return `the assignment to \`${statementNode.name}\` has an error on line ${line + 1}`;
    }
    return undefined;
  }

  private createContext(statementNode: StatementNode, { files, varied, params }: Usage): EvaluationContext {
    const filesRead = (): string[] => {
      const earlier = withAncestors(statementNode.inputs).flatMap((input) => this.outcome(input).files);
      return [...new Set([...earlier, ...files].map((file) => file.path))];
    };
    const caller = { evaluation: this, filesRead, varied };
    const vary: EvaluationContext["vary"] = (source, run) => {
      varied.delete(source.node);
      const variation = new Variation(source, caller, run);
      varied.add(source.node);
      for (const { name, file } of variation.params) if (!file) params.add(name);
      return variation;
    };
    const varyTunables: EvaluationContext["varyTunables"] = (sources, run) => {
      const variation = new TunableVariation(sources, caller, run);
      for (const { node } of sources) varied.add(node);
      for (const { name } of variation.tunables) params.add(name);
      return variation;
    };
    return new EvaluationContext(getPrimaryName(statementNode), this.fileAccess(files), vary, varyTunables);
  }

  private inFileOrder(names: Iterable<string>): string[] {
    const getStatementIndex = (name: string): number => this.program.definitions.get(name)?.index ?? 0;
    return [...names].sort((a, b) => getStatementIndex(a) - getStatementIndex(b));
  }

  /** The order of the params is in no key, yet the result of varying them may depend on it. */
  private isFresh({ files, varied }: Outcome): boolean {
    const isInOrder = !varied || this.inFileOrder(varied.params).every((name, k) => name === varied.params[k]);
    return isInOrder && files.every(({ path, stamp }) => this.engine.files.stamp(path) === stamp);
  }

  private evaluate(statementNode: StatementNode): Outcome {
    const inputs = statementNode.inputs.map((input) => this.outcomes.get(input) as Outcome);
    if (!statementNode.sound || inputs.some((input) => input.value === undefined)) return SKIPPED;
    const { library, cache } = this.engine;
    const override =
      statementNode.statement.type === "param"
        ? this.options.overrides?.get(statementNode.statement.name.name)
        : undefined;
    const key = hashParts(
      getFingerprint(statementNode.statement),
      JSON.stringify([
        this.options.path,
        this.options.loadedBy,
        override === undefined ? null : library.valueTypes.json(override),
      ]),
      ...inputs.map((input) => input.identity),
    );
    const cached = cache.get(key);
    if (cached && this.isFresh(cached)) return this.retainOutcome(cached, true);
    const { errorCount } = this.memory;
    const outcome = this.retainOutcome(this.compute(statementNode, key, override), false);
    this.computed.push(statementNode);
    if (this.memory.errorCount === errorCount) cache.set(key, outcome);
    // The identity keeps dependants of a result that met the memory limit apart from those of a complete one.
    return this.memory.errorCount === errorCount ? outcome : { ...outcome, identity: randomUUID() };
  }

  /** `outcome`, or a failure if it does not fit in the memory limit. */
  private retainOutcome(outcome: Outcome, isFromCache: boolean): Outcome {
    try {
      if (!outcome.failure) this.memory.retain(outcome, isFromCache);
      return outcome;
    } catch (error) {
      return { identity: outcome.identity, failure: toFailure(error), warnings: [], files: outcome.files };
    }
  }

  private compute(statementNode: StatementNode, key: string, override?: Value): Outcome {
    const usage = new Usage();
    const run = this.createContext(statementNode, usage);
    const values = new Map(statementNode.inputs.map((input) => [input, this.outcomes.get(input)?.value as Value]));
    const compiler = new Compiler(
      this.home,
      statementNode.statement,
      this.engine.library,
      (input) => values.get(input) as Value,
    );
    let result: Partial<Outcome>;
    try {
      const noted = withNotes(() =>
        this.within(statementNode, () => evaluateStatement(compiler, statementNode.statement, override), run),
      );
      result = { ...noted.result, notes: noted.notes };
    } catch (error) {
      result = { failure: toFailure(error) };
    }
    const { files, varied } = usage;
    const params = this.inFileOrder(usage.params);
    const nodes =
      varied.size > 0 && getDescendants(statementNode.statement).flatMap((node, k) => (varied.has(node) ? k : []));
    return {
      ...result,
      ...(nodes && { varied: { nodes, params } }),
      identity: hashParts(key, ...files.map((file) => file.stamp), ...params),
      warnings: run.warnings.map(({ warning, site }) => ({ ...warning, node: site?.node })),
      files,
    };
  }

  /** @param read Collects the files that are read. */
  private fileAccess(read: FileStamp[]): FileAccess {
    const { files } = this.engine;
    const open = <T extends { length: number }>(provided: string, contents: (path: string) => T): [string, T] => {
      const path = files.resolve(provided, this.options.path);
      // Stamped before reading, so that a file that fails, or changes meanwhile, is tried again.
      const entry = { path, stamp: files.stamp(path), bytes: 0 };
      read.push(entry);
      const result = contents(path);
      entry.bytes = result.length;
      return [path, result];
    };
    return {
      readFile(provided) {
        const [path, bytes] = open(provided, (path) => files.read(path));
        return { path, bytes, openHdf5: (contents) => files.openHdf5(contents) };
      },
      evaluateFile: (provided) => this.evaluateFile(...open(provided, (path) => files.readText(path)), read),
    };
  }

  /** Every name is evaluated now, so that the files it reads are known; one that failed is an error where it is used. */
  private evaluateFile(path: string, text: string, read: FileStamp[]): RecordValue {
    const inner = this.openFile(path, text);
    const fields = new Map<string, () => Value>();
    const outcomes = [...inner.program.definitions].map(([name, statementNode]) => ({
      name,
      step: statementNode,
      ...inner.outcome(statementNode),
    }));
    for (const { name, step: statementNode, value, failure, files } of outcomes) {
      read.push(...files);
      fields.set(name, () => {
        if (value !== undefined) return value;
        const prefix = `\`${name}\` of ${getBaseName(path)} has no value`;
        const rejection = inner.describeRejection(statementNode);
        if (rejection) throw new RejectedAssignmentError("file", `${prefix}: ${rejection}`);
        throw new SsmError("file", `${prefix}: ${failure?.message ?? "it has an error, or uses a name that has one"}`);
      });
    }
    const cycle = outcomes.find(({ failure }) => failure?.message.startsWith(CYCLE))?.failure;
    if (cycle) throw new SsmError("file", cycle.message);
    return createRecord(fields);
  }
}
