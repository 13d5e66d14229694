// Writes out the calls of a script's functions that draw or have no outputs, since a `plot` cannot stand in a function.
import { UnsupportedError } from "./code";
import { createAssignment, eliminateExits } from "./jumps";
import { isDrawingFunction } from "./curves";
import { returnsGraphicsHandle } from "./plots";
import type { Scope } from "./scope";
import { findAssignedNames, findFreeReads } from "./syntax/dataflow";
import { renameStatement } from "./syntax/rename";
import {
  createName,
  listStatements,
  matchCall,
  type Expression,
  type Statement,
  type StatementOf,
} from "./syntax/tree";

/** The calls that are written out may add this many statements, which keeps the conversion linear in the script. */
const MAX_INLINED_STATEMENTS = 5000;
const MAX_CALL_DEPTH = 20;

function matchStatementCall(statement: Statement): ReturnType<typeof matchCall> {
  return statement.type === "expression" || statement.type === "assignment" ? matchCall(statement.value) : undefined;
}

export class FunctionInliner {
  private readonly drawsByName = new Map<string, boolean>();
  private readonly activeNames = new Set<string>();
  private statementCount = 0;

  constructor(private readonly scope: Scope) {}

  /** The function that `statement` calls, if the call is written out. */
  findCallee(statement: Statement): StatementOf<"function"> | undefined {
    const name = matchStatementCall(statement)?.name ?? "";
    const callee = this.scope.findVariable(name) ? undefined : this.scope.conversion.localFunctions.get(name);
    return callee && (callee.outputs.length === 0 || this.hasFigure(callee)) ? callee : undefined;
  }

  /** Passes to `convert` the statements that stand for the call. The function's variables get its name as a prefix. */
  inlineCall(statement: Statement, callee: StatementOf<"function">, convert: (block: Statement[]) => void): void {
    const { name, parameters, outputs } = callee;
    const { names, inlinedNames } = this.scope.conversion;
    const args = matchStatementCall(statement)?.args ?? [];
    const targets = statement.type === "assignment" ? statement.targets : [];
    if (args.length > parameters.length || targets.length > outputs.length || parameters.includes("varargin"))
      throw new UnsupportedError(`the call does not match the parameters and outputs of \`${name}\``);
    if (this.activeNames.has(name) || this.activeNames.size > MAX_CALL_DEPTH)
      throw new UnsupportedError(`\`${name}\` is recursive, or nested too deeply`);
    if (this.statementCount > MAX_INLINED_STATEMENTS)
      throw new UnsupportedError(`the functions that draw add more than ${MAX_INLINED_STATEMENTS} statements`);
    const statements = listStatements(callee.body);
    this.statementCount += statements.length;
    if (statements.some((inner) => /^(clear|clearvars|load)$/.test(matchStatementCall(inner)?.name ?? "")))
      throw new UnsupportedError(`\`${name}\` draws or has no outputs, and clears or loads variables`);

    const loopVariables = statements.flatMap((inner) => (inner.type === "for" ? inner.variable : []));
    const locals = new Set([...parameters, ...outputs, ...findAssignedNames(callee.body), ...loopVariables]);
    // A name that is a function inside the body may be a variable of the script.
    const hidden = [...findFreeReads(callee.body)].filter(
      (read) => read === "nargin" || (!locals.has(read) && this.scope.findVariable(read)),
    );
    const conflict = hidden.find((read) => !/^(i|j|nargin)$/.test(read));
    if (conflict) throw new UnsupportedError(`\`${name}\` calls \`${conflict}\`, which is a variable of the script`);
    const newNames = new Map(
      [...locals, ...hidden].map((local) => [local, names.createUniqueName(`${name}_${local}`)]),
    );
    const rename = (local: string): string => newNames.get(local) ?? local;
    const bind = (local: string, value: Expression): Statement => createAssignment(rename(local), value, statement);
    const body = callee.body.map((inner) => renameStatement(inner, rename));
    const block: Statement[] = [
      ...args.map((arg, index) => bind(parameters[index], arg)),
      ...hidden.map((read) => bind(read, { type: "number", text: read === "nargin" ? `${args.length}` : "1i" })),
      ...eliminateExits(body, "return", () => names.createUniqueName("has_returned")),
      ...targets.map((target, index) => ({
        ...createAssignment("", createName(rename(outputs[index])), statement),
        targets: [target],
      })),
    ];
    for (const live of [...findFreeReads(block), ...findAssignedNames(block)]) this.scope.liveNames.add(live);
    inlinedNames.add(name);
    this.activeNames.add(name);
    convert(block);
    this.activeNames.delete(name);
  }

  private hasFigure({ name, body }: StatementOf<"function">, depth = 0): boolean {
    if (!this.drawsByName.has(name) && depth <= MAX_CALL_DEPTH) {
      this.drawsByName.set(name, false);
      const draws = (inner: Statement): boolean => {
        const called = matchStatementCall(inner)?.name ?? "";
        const local = this.scope.conversion.localFunctions.get(called);
        if (local) return this.hasFigure(local, depth + 1);
        return isDrawingFunction(called) && (inner.type === "expression" || returnsGraphicsHandle(called));
      };
      this.drawsByName.set(name, listStatements(body).some(draws));
    }
    return this.drawsByName.get(name) ?? false;
  }
}
