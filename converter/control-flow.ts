// Converts `if` to a conditional expression, and loops to comprehensions and folds.
import {
  applyArguments,
  createAtom,
  createNumber,
  EMPTY_MATRIX,
  formatOperand,
  generalizeType,
  indentLines,
  Precedence,
  SCALAR,
  selectField,
  UnsupportedError,
} from "./code";
import type { Code, StaticType } from "./code";
import { convertExpression } from "./expressions";
import { createAssignment, eliminateExits, eliminateJumps, guardBlock, hasJump, negateFlag } from "./jumps";
import type { Scope, Variable } from "./scope";
import { findAssignedNames, findOverwrittenNames, findReadNames } from "./syntax/dataflow";
import { createName, matchCall, type Expression, type Statement, type StatementOf } from "./syntax/tree";

export type BlockConverter = (block: readonly Statement[], scope: Scope) => void;

const MAX_INLINE_LENGTH = 90;

/** One variable's value, or a record of several. A variable that does not exist yet is empty. */
function packVariables(
  names: readonly string[],
  scope: Scope,
  getValue = (name: string): Code | undefined => scope.findVariable(name),
): Code {
  const values = names.map((name): Variable => getValue(name) ?? EMPTY_MATRIX);
  if (names.length === 1) return values[0];
  // Variables that are still fields of one record are passed on with it.
  const base = values.find(({ owner }, index) => owner && values[index].text === `${owner}.${names[index]}`)?.owner;
  const fields = names.flatMap((name, index) =>
    values[index].text === `${base}.${name}` ? [] : `${name}=${values[index].text}`,
  );
  return base && fields.length === 0
    ? createAtom(base)
    : scope.callLibrary("record", base ? [base, ...fields] : fields);
}

function selectVariable(owner: string, name: string, type: StaticType): Variable {
  return { ...selectField(createAtom(owner), name, type), owner };
}

function unpackVariables(types: ReadonlyMap<string, StaticType>, packed: Code, recordName: string, scope: Scope): void {
  const record = types.size > 1 ? scope.defineTemporary(recordName, packed) : undefined;
  for (const [name, type] of types) {
    if (record && scope.kind === "block") scope.bind(name, selectVariable(record.text, name, type));
    else scope.define(name, record ? selectField(record, name, type) : { ...packed, type });
  }
}

function mergeTypes(name: string, scopes: readonly Scope[]): StaticType {
  const types = scopes.flatMap((scope) => scope.findVariable(name)?.type ?? []);
  if (!types.every(({ kind }) => kind === types[0].kind)) return {};
  const type = generalizeType(types[0] ?? {});
  return types.every(({ fields }) => fields?.size === type.fields?.size) ? type : { ...type, fields: undefined };
}

export function convertIf(statement: StatementOf<"if">, scope: Scope, convertBlock: BlockConverter): void {
  const assigned = [...findAssignedNames([statement], scope.liveNames)];
  const conditions =
    assigned.length > 0 ? statement.branches.map(({ condition }) => convertExpression(condition, scope)) : [];
  const branchScopes = [...statement.branches.map(({ body }) => body), statement.otherwise].map((body) => {
    const inner = scope.createChild();
    convertBlock(body, inner);
    return inner;
  });
  const isConverted = (name: string): boolean => !branchScopes.some((inner) => inner.findVariable(name)?.isUnconverted);
  const names = assigned.filter((name) => isConverted(name) && branchScopes.some((inner) => inner.findVariable(name)));
  if (names.length === 0 && assigned.length === 0)
    scope.addComment(scope.conversion.quoteStatement(statement).join("\n"));
  if (names.length > 0) {
    const types = new Map(names.map((name) => [name, mergeTypes(name, branchScopes)]));
    const results = branchScopes.map((inner) => inner.closeBlock(packVariables(names, inner)));
    const clauses = results.map((result, index) =>
      index < conditions.length
        ? `if ${conditions[index].text} then ${formatOperand(result, Precedence.or)}`
        : result.text,
    );
    const isLong = clauses.join("").length > MAX_INLINE_LENGTH && !clauses.some((clause) => clause.includes("\n"));
    const text = clauses.join(isLong ? "\nelse " : " else ");
    unpackVariables(types, { text, precedence: Precedence.conditional, type: {} }, "branch", scope);
  }
  for (const name of assigned) if (!isConverted(name)) scope.markUnconverted(name);
}

interface LoopBody {
  /** The variables that the loop converts, with their types after it. */
  readonly types: ReadonlyMap<string, StaticType>;
  readonly initialState: Code;
  /** A scope in which the loop's variables are read from `stateName`. */
  readonly createScope: () => Scope;
  readonly stateName: string;
  readonly nextState: Code;
}

/**
 * Converts `body` as a function of the loop's state. A variable that turns out not to be convertible is removed from
 * the state, and the body is converted once more without it.
 */
function convertLoopBody(
  body: readonly Statement[],
  scope: Scope,
  convertBlock: BlockConverter,
  bindLoopVariable?: (inner: Scope) => void,
): LoopBody | undefined {
  const assigned = [...findAssignedNames(body, scope.liveNames)];
  const overwritten = findOverwrittenNames(body);
  const isUnconverted = (name: string, where: Scope): boolean => where.findVariable(name)?.isUnconverted ?? false;
  let names = assigned.filter((name) => overwritten.has(name) || !isUnconverted(name, scope));
  for (let attempt = 0; attempt < 3; attempt++) {
    const stateName =
      names.length === 1
        ? scope.conversion.names.escapeName(names[0])
        : scope.conversion.names.getInternalName(`state${scope.depth || ""}`);
    const stateNames = new Set(names);
    const createScope = (): Scope => {
      const parameters = scope.createChild("lambda");
      for (const name of assigned) {
        const type = generalizeType(scope.findVariable(name)?.type ?? {});
        if (!stateNames.has(name)) parameters.markUnconverted(name);
        else
          parameters.bind(
            name,
            stateNames.size === 1 ? createAtom(stateName, type) : selectVariable(stateName, name, type),
          );
      }
      bindLoopVariable?.(parameters);
      return parameters;
    };
    const inner = createScope().createChild();
    convertBlock(body, inner);
    const converted = names.filter((name) => !isUnconverted(name, inner));
    if (converted.length === names.length || converted.length === 0) {
      const getInitialValue = (name: string): Code | undefined =>
        (isUnconverted(name, scope) ? undefined : scope.findVariable(name)) ??
        (inner.findVariable(name)?.type.kind === "record" ? scope.callLibrary("record", []) : undefined);
      const initialState = packVariables(converted, scope, getInitialValue);
      const types = new Map(converted.map((name) => [name, generalizeType(inner.findVariable(name)?.type ?? {})]));
      const nextState = inner.closeBlock(packVariables(converted, inner));
      for (const name of assigned) if (!types.has(name)) scope.markUnconverted(name);
      return types.size > 0 ? { types, initialState, createScope, stateName, nextState } : undefined;
    }
    names = converted;
  }
  throw new UnsupportedError("the loop's variables depend on statements that were not converted");
}

function formatLoopCall(name: string, args: readonly string[]): Code {
  const inline = args.join(", ");
  return createAtom(
    inline.length <= MAX_INLINE_LENGTH && !inline.includes("\n")
      ? `${name}(${inline})`
      : `${name}(\n${indentLines(args.join(",\n"))}\n)`,
  );
}

/** Converts a loop that only fills vectors, `y(k) = f(k)`, to comprehensions. Returns whether it is one. */
function convertElementwiseLoop({ variable, body }: StatementOf<"for">, values: Code, scope: Scope): boolean {
  const assigned = findAssignedNames(body);
  const statements = body.filter(({ type }) => type !== "blank" && type !== "comment");
  const entries = statements.flatMap((statement) => {
    if (statement.type !== "assignment" || statement.targets.length !== 1) return [];
    const target = matchCall(statement.targets[0]);
    const isElement = target?.args.length === 1 && target.args[0].type === "name" && target.args[0].name === variable;
    return isElement && !findReadNames(statement.value).some((name) => assigned.has(name))
      ? { name: target.name, value: statement.value }
      : [];
  });
  if (
    entries.length !== statements.length ||
    entries.length !== assigned.size ||
    entries.length === 0 ||
    !values.type.isRow
  )
    return false;
  const inner = scope.createChild("lambda");
  const parameter = inner.bindParameter(variable, SCALAR);
  const rows = entries.map(({ value }) => convertExpression(value, inner));
  if (rows.some(({ type }) => type.kind && type.kind !== "numeric" && type.kind !== "system")) return false;
  for (const statement of body) {
    const comment = statement.type === "comment" ? statement.text : statement.comment;
    if (comment !== undefined) scope.addComment(`#${comment}`);
  }
  const startsAtOne = /^1:(1:)?[^:]+$/.test(values.text);
  entries.forEach(({ name }, index) => {
    const row = createAtom(`[${rows[index].text} for ${parameter} in ${values.text}]`, { kind: rows[index].type.kind });
    const current = scope.readVariable(name);
    scope.define(
      name,
      !current && startsAtOne ? row : scope.callLibrary("assign", [current ?? EMPTY_MATRIX, values, row], row.type),
    );
  });
  return true;
}

/** The loop's body without `continue` and `break`, and the flag that the latter sets. */
function eliminateLoopJumps(
  statement: StatementOf<"for" | "while">,
  scope: Scope,
): { body: readonly Statement[]; stopFlag?: string } {
  const { names } = scope.conversion;
  const body = eliminateExits(statement.body, "continue", () => names.createUniqueName("is_skipped"));
  if (!body.some((inner) => hasJump(inner, "break"))) return { body };
  const stopFlag = names.createUniqueName("is_stopped");
  scope.define(stopFlag, createAtom("false"));
  return { body: eliminateJumps(body, "break", stopFlag), stopFlag };
}

export function convertFor(statement: StatementOf<"for">, scope: Scope, convertBlock: BlockConverter): void {
  const values = convertExpression(statement.values, scope);
  const { isRow, isStructArray, kind, fields } = values.type;
  if (kind === "list" && !isStructArray && !isRow)
    throw new UnsupportedError("a `for` loop over a cell array needs a row that is written out");
  const isCellRow = kind === "list" && !isStructArray;
  const { variable } = statement;
  const isVariableRead = scope.liveNames.has(variable);
  const { body, stopFlag } = eliminateLoopJumps(statement, scope);
  const isVariableInState =
    findAssignedNames(body, scope.liveNames).has(variable) ||
    (isVariableRead && (!!stopFlag || kind === "list" || !values.type.count));
  if (isVariableInState || kind === "list" || !convertElementwiseLoop(statement, values, scope)) {
    const parameter = isVariableInState ? scope.conversion.names.createUniqueName(`${variable}_value`) : variable;
    const iteration = isVariableInState
      ? [createAssignment(variable, createName(parameter), statement), ...body]
      : [...body];
    const bindLoopVariable = (inner: Scope): void =>
      void inner.bindParameter(
        parameter,
        isStructArray ? { kind: "record", fields } : isRow && !isCellRow ? SCALAR : { kind },
      );
    const loop = convertLoopBody(
      stopFlag ? [guardBlock(stopFlag, iteration, statement)] : iteration,
      scope,
      convertBlock,
      bindLoopVariable,
    );
    if (loop) {
      const update = `(${loop.stateName}, ${scope.conversion.names.escapeName(parameter)}) => ${loop.nextState.text}`;
      const columns = isRow || isStructArray ? values : scope.callHelper("list_columns", [values]);
      const items = isCellRow ? `{{item} for item in ${values.text}}` : columns.text;
      unpackVariables(
        loop.types,
        formatLoopCall(scope.conversion.getLibraryName("fold"), [update, loop.initialState.text, items]),
        "loop",
        scope,
      );
    } else if (findAssignedNames(body).size === 0)
      scope.addComment(scope.conversion.quoteStatement(statement).join("\n"));
  }
  if (isVariableInState) return;
  if (!isVariableRead) return scope.markUnconverted(variable);
  const last = values.type.numbers?.at(-1);
  scope.define(
    variable,
    last !== undefined && Number.isInteger(last) ? createNumber(last) : applyArguments(values, ["end"], SCALAR),
  );
}

export function convertWhile(statement: StatementOf<"while">, scope: Scope, convertBlock: BlockConverter): void {
  const { body, stopFlag } = eliminateLoopJumps(statement, scope);
  const loop = convertLoopBody(body, scope, convertBlock);
  if (!loop) throw new UnsupportedError("the loop changes no converted variable");
  const condition: Expression = stopFlag
    ? { type: "binary", operator: "&&", left: negateFlag(stopFlag), right: statement.condition, spacing: " " }
    : statement.condition;
  const test = convertExpression(condition, loop.createScope().createChild());
  const args = [
    `${loop.stateName} => ${test.text}`,
    `${loop.stateName} => ${loop.nextState.text}`,
    loop.initialState.text,
  ];
  unpackVariables(loop.types, formatLoopCall(scope.conversion.getHelperName("repeat_while"), args), "loop", scope);
}
