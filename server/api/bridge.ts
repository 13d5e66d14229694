// Converts JavaScript values and calls the library's declarations, so that the API validates arguments as .ssm does.
import { resolve } from "node:path";
import { Matrix as MlMatrix } from "ml-matrix";
import { applyEdits, LineIndex } from "../../grammar/positions";
import { checkAll, findProblems } from "../checks/check";
import type { Diagnostic } from "../checks/codes";
import { tuneRequirements } from "../checks/tuning";
import { toComplex, toFull, toRealIfPossible, type Numeric } from "../core/algebra/numeric";
import { SsmError, tryCompute } from "../core/base/errors";
import { runWithHooks, type Warning } from "../core/base/execution-context";
import { isZeroMatrix } from "../core/dense/entrywise";
import { Matrix, type ComplexMatrix } from "../core/dense/matrix";
import type { LinearSystem } from "../core/systems/linear-system";
import { StateSpace } from "../core/systems/state-space";
import { toStateSpace } from "../core/systems/to-state-space";
import { openText } from "../host/engine";
import { getStandardLibrary } from "../host/standard-library";
import { installThreadPool } from "../host/threads/pool";
import { readDetail } from "../runtime/compiler";
import type { ValueTypes } from "../runtime/value-type";
import {
  asNumeric,
  createList,
  createRecord,
  getMainValue,
  List,
  normalizeValue,
  RecordValue,
  type Value,
} from "../runtime/values";
import type * as api from "./index";

function toMl(A: Matrix): MlMatrix {
  const result = new MlMatrix(A.rows, A.cols);
  for (let i = 0; i < A.rows; i++) for (let j = 0; j < A.cols; j++) result.set(i, j, A.get(i, j));
  return result;
}

function fromRows(rows: readonly unknown[]): Matrix {
  const width = Array.isArray(rows[0]) ? rows[0].length : 0;
  const isRow = (row: unknown): boolean =>
    Array.isArray(row) && row.length === width && row.every((entry) => typeof entry === "number");
  if (!rows.every(isRow)) throw new SsmError("shape", "a matrix is an array of rows of numbers, all of equal length");
  return Matrix.fromRows(rows as number[][]);
}

/** Why the JSON of a system of another kind cannot be handed back in. */
const unsupportedReasons = new WeakMap<object, string>();

function toJsonValue(value: Value, valueTypes: ValueTypes): api.Value {
  const [json, hint] = [valueTypes.json(value), valueTypes.hint(value, "x")];
  if (hint && typeof json === "object")
    unsupportedReasons.set(json, `this needs matrices, but x is ${valueTypes.typeDescription(value)}${hint}`);
  return json;
}

/** An object that is no matrix becomes a record. */
export function toValue(input: unknown): Value {
  if (typeof input === "number" || typeof input === "boolean" || typeof input === "string") return input;
  if (Array.isArray(input) && typeof input[0] === "string") return createList(input.map(toValue));
  if (Array.isArray(input)) return normalizeValue(fromRows(input));
  if (MlMatrix.isMatrix(input))
    return normalizeValue(Matrix.build(input.rows, input.columns, (i, j) => input.get(i, j)));
  if (typeof input !== "object" || input === null) throw new SsmError("argument", `${input} is not a value`);
  const unsupportedReason = unsupportedReasons.get(input);
  if (unsupportedReason) throw new SsmError("argument", unsupportedReason);
  return createRecord(
    new Map(
      Object.entries(input).flatMap(([name, part]) =>
        part === undefined ? [] : [[name, () => toValue(part)] as const],
      ),
    ),
  );
}

function toApiStateSpace({ A, B, C, D, E, dt }: StateSpace): api.StateSpace {
  const real = (M: Numeric): MlMatrix => toMl(toFull(M) as Matrix);
  return { A: real(A), B: real(B), C: real(C), D: real(D), ...(E ? { E: real(E) } : {}), dt };
}

function toApiValue(value: Value, valueTypes: ValueTypes): api.Value {
  const main = getMainValue(value);
  if (typeof main !== "object") return main;
  if (main instanceof List) return main.items.map((item) => toApiValue(item, valueTypes));
  if (main instanceof RecordValue) {
    const readable = [...main.details].map(([name, read]) => [name, tryCompute(read)] as const);
    return Object.fromEntries(
      readable.flatMap(([name, field]) => (field instanceof SsmError ? [] : [[name, toApiValue(field, valueTypes)]])),
    );
  }
  if (main instanceof StateSpace) {
    const system = { ...(valueTypes.json(main) as object), ...toApiStateSpace(main) };
    if (main.delays.internal)
      unsupportedReasons.set(system, "state-space matrices cannot represent an internal delay; use pade first");
    return system as api.Value;
  }
  const numeric = asNumeric(main);
  if (!numeric) return toJsonValue(main, valueTypes);
  const A = toRealIfPossible(toFull(numeric));
  if (A.kind === "matrix") return toMl(A);
  return A.rows * A.cols === 1 ? A.get(0, 0) : { re: toMl(A.re), im: toMl(A.im) };
}

installThreadPool();

const createApiError = (code: string, message: string): Error => Object.assign(new Error(message), { code });
const emitProcessWarning = ({ code, message }: Warning): void =>
  process.emitWarning(message, { type: "SsmWarning", code });

class Result {
  constructor(private readonly value: Value) {}

  has(detail: string): boolean {
    return getStandardLibrary().valueTypes.details(this.value).has(detail);
  }

  number(detail?: string): number {
    return this.part(detail) as number;
  }

  matrix(detail?: string): MlMatrix {
    const { re, im } = this.complex(detail);
    if (!isZeroMatrix(im)) throw new SsmError("numeric", "the result is complex");
    return toMl(re);
  }

  complexMatrix(): api.ComplexMatrix {
    const { re, im } = this.complex();
    return { re: toMl(re), im: toMl(im) };
  }

  entries(): api.Complex[] {
    return this.complex().entries();
  }

  stateSpace(): api.StateSpace {
    return toApiStateSpace(toStateSpace(this.part() as LinearSystem));
  }

  private part(detail?: string): Value {
    return getMainValue(detail ? readDetail(this.value, detail, getStandardLibrary().valueTypes) : this.value);
  }

  private complex(detail?: string): ComplexMatrix {
    return toComplex(toFull(asNumeric(this.part(detail)) as Numeric));
  }
}

function invoke(name: string, positional: Value[], named?: Map<string, Value>): Value {
  return getStandardLibrary().functions.get(name)?.invoke({ positional, named }) as Value;
}

/** An argument that is an object of matrices is a state-space system. */
export function callLibrary(name: string, args: readonly unknown[], options: Record<string, unknown> = {}): Result {
  const positional = args.map(toValue).map((value) => (value instanceof RecordValue ? invoke("ss", [value]) : value));
  const named = Object.entries(options).flatMap(([key, value]) =>
    value === undefined ? [] : [[key, toValue(value)] as const],
  );
  return new Result(runWithHooks({ warn: emitProcessWarning }, () => invoke(name, positional, new Map(named))));
}

export function runSource(source: string, { path, params = {} }: api.EvaluateOptions): api.Evaluated {
  const overrides = new Map(Object.entries(params).map(([name, value]) => [name, toValue(value)]));
  const evaluation = openText(source, { path: path && resolve(path), overrides });
  const { definitions } = evaluation.program;
  const { valueTypes } = evaluation.engine.library;
  for (const name of overrides.keys()) {
    if (definitions.get(name)?.statement.type !== "param")
      throw createApiError("unknown-name", `the source has no param \`${name}\``);
  }
  const lines = new LineIndex(source);
  const toApiDiagnostic = ({ start, severity, code, message }: Diagnostic): api.Diagnostic => {
    const { line, character } = lines.positionAt(start);
    return { line: line + 1, column: character + 1, severity, code, message };
  };
  return {
    names: [...definitions.keys()],
    get(name, detail) {
      const statementNode = definitions.get(name);
      if (!statementNode) throw createApiError("unknown-name", `the source does not define \`${name}\``);
      const problems = findProblems(evaluation, [statementNode]);
      const error = problems.find(({ severity }) => severity === "error");
      if (error) throw createApiError(error.code, `line ${lines.positionAt(error.start).line + 1}: ${error.message}`);
      for (const { code, message } of problems) process.emitWarning(message, { type: "SsmWarning", code });
      const value = evaluation.outcome(statementNode).value as Value;
      return evaluation.within(statementNode, () =>
        toApiValue(detail ? readDetail(value, detail, valueTypes) : value, valueTypes),
      );
    },
    check: () => checkAll(evaluation).map(toApiDiagnostic),
    tune({ seed = 0 } = {}) {
      if (!Number.isFinite(seed)) throw createApiError("argument", `seed must be a finite number, but it is ${seed}`);
      const { isFeasible, values, edits, evaluationCount, diagnostics } = tuneRequirements(evaluation, { seed });
      const problems = diagnostics.map(toApiDiagnostic);
      if (values.size === 0) throw createApiError(problems[0].code, `line ${problems[0].line}: ${problems[0].message}`);
      return {
        feasible: isFeasible,
        values: Object.fromEntries([...values].map(([name, A]) => [name, A.data.length === 1 ? A.data[0] : toMl(A)])),
        evaluations: evaluationCount,
        source: applyEdits(source, edits),
        diagnostics: problems,
      };
    },
  };
}
