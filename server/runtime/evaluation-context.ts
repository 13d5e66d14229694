// The state of the statement being evaluated. It is ambient because a cached function outlives the evaluation
// that defined it, and must warn, draw seeds and read files on behalf of whichever statement calls it.
import { SsmError } from "../core/base/errors";
import type { Warning } from "../core/base/execution-context";
import { registerAmbientState } from "../core/base/suspension";
import type { LoadedFile } from "./declaration";
import type { RecordValue } from "./values";
import type { Trial } from "./varying/trial";
import type { TunableVariation } from "./varying/tunables";
import type { Variation } from "./varying/variation";
import type { ExpressionContext } from "./varying/varying";

/** A node, by its index in its statement's `descendants`. Unlike an offset, that survives edits to the spacing. */
export interface NodeReference {
  /** Identifies the statement. */
  readonly owner: object;
  readonly node: number;
}

export class LocatedError extends SsmError {
  constructor(
    cause: SsmError,
    readonly site: NodeReference,
    message = cause.message,
  ) {
    super(cause.code, message);
    this.cause = cause;
  }
}

export interface FileAccess {
  readFile(path: string): LoadedFile;
  evaluateFile(path: string): RecordValue;
}

const MAX_WARNINGS = 10;

export class EvaluationContext {
  readonly warnings: { readonly warning: Warning; site?: NodeReference }[] = [];
  /** What `end` means in each index that is being evaluated, innermost last. */
  readonly ends: (() => number)[] = [];
  callDepth = 0;
  steps = 0;
  seedsDrawn = 0;
  /** Of the last test that was called and can say how near it is to changing. */
  slack?: () => readonly number[];
  /** The trial that this run belongs to, at other values of params or tunables. */
  trial?: Trial;

  /** @param vary Absent outside a file, where there are no params. */
  constructor(
    readonly name: string,
    readonly files: FileAccess,
    readonly vary?: (source: ExpressionContext, run: EvaluationContext) => Variation,
    readonly varyTunables?: (sources: readonly ExpressionContext[], run: EvaluationContext) => TunableVariation,
  ) {}

  /** A run for work that this one repeats at other param values. */
  fork(name: string, files: FileAccess, seedsDrawn = 0): EvaluationContext {
    const run = new EvaluationContext(name, files, this.vary, this.varyTunables);
    run.ends.push(...this.ends);
    return Object.assign(run, { seedsDrawn, callDepth: this.callDepth });
  }

  warn(warning: Warning): void {
    const isNew = this.warnings.every((seen) => seen.warning.message !== warning.message);
    if (isNew && this.warnings.length < MAX_WARNINGS) this.warnings.push({ warning });
  }

  /** The FNV-1a hash of the name in the high bits, the turn in the low ones. */
  nextSeed(): number {
    let hash = 0x811c9dc5;
    for (let k = 0; k < this.name.length; k++) hash = Math.imul(hash ^ this.name.charCodeAt(k), 0x01000193);
    return (hash >>> 4) * 2 ** 25 + this.seedsDrawn++;
  }
}

function throwNoFileAccess(): never {
  throw new SsmError("file", "files can be read only while a definition is evaluated");
}

let active = new EvaluationContext("", { readFile: throwNoFileAccess, evaluateFile: throwNoFileAccess });
registerAmbientState(
  () => active,
  (value) => (active = value),
);

export const getEvaluationContext = (): EvaluationContext => active;

export function withEvaluationContext<T>(run: EvaluationContext, work: () => T): T {
  const outer = active;
  active = run;
  try {
    return work();
  } finally {
    active = outer;
  }
}
