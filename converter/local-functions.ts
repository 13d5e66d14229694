// Converts the functions of a script to definitions, which go above its statements.
import { createNumber, UnsupportedError } from "./code";
import type { Conversion, LocalFunction } from "./conversion";
import { eliminateExits } from "./jumps";
import { Scope } from "./scope";
import { StatementConverter } from "./statements";
import type { StatementOf } from "./syntax/tree";

const MAX_CALL_DEPTH = 50;

function convertFunction(statement: StatementOf<"function">, name: string, conversion: Conversion): string {
  const { parameters, outputs } = statement;
  if (outputs.length === 0) throw new UnsupportedError("a function without outputs has no value");
  if (parameters.includes("varargin") || outputs.includes("varargout"))
    throw new UnsupportedError("`varargin` and `varargout` are not supported");
  const root = new Scope(conversion, "script");
  const body = eliminateExits(statement.body, "return", () => conversion.names.createUniqueName("has_returned"));
  const converter = new StatementConverter(body, outputs, root);
  const header = root.createChild("lambda");
  const parameterNames = parameters.map((parameter) => header.bindParameter(parameter));
  // A call with fewer arguments is an error in SSM.
  header.bind("nargin", createNumber(parameters.length));
  const scope = header.createChild();
  converter.convertBlock(body, scope);
  const values = outputs.map((output) => {
    const value = scope.readVariable(output);
    if (!value) throw new UnsupportedError(`the output \`${output}\` is never assigned`);
    return value;
  });
  const result =
    outputs.length === 1
      ? values[0]
      : scope.callLibrary(
          "record",
          outputs.map((output, index) => `${output}=${values[index].text}`),
        );
  const { text } = scope.closeBlock(result);
  return [...root.lines.map(({ comment }) => comment), `${name}(${parameterNames.join(", ")}) = ${text}`].join("\n");
}

/**
 * Lets `conversion` find `functions`. Each is converted on first use, so it is defined after those that it calls.
 * @param variableNames The script's variables, which keep their names.
 */
export function registerLocalFunctions(
  functions: readonly StatementOf<"function">[],
  variableNames: ReadonlySet<string>,
  conversion: Conversion,
): void {
  const statements = new Map(functions.map((statement) => [statement.name, statement]));
  const results = new Map<string, LocalFunction | UnsupportedError>();
  let callDepth = 0;

  const convertOnce = (statement: StatementOf<"function">): void => {
    const { names } = conversion;
    const name = variableNames.has(statement.name)
      ? names.createUniqueName(statement.name)
      : names.escapeName(statement.name);
    const [caller, callerComments] = [conversion.statement, conversion.takeComments()];
    results.set(statement.name, new UnsupportedError(`\`${statement.name}\` is recursive`));
    conversion.statement = statement;
    conversion.boundNames.add(name);
    let definition: string[] = [];
    try {
      if (++callDepth > MAX_CALL_DEPTH)
        throw new UnsupportedError(`functions are nested deeper than ${MAX_CALL_DEPTH} calls`);
      definition = [convertFunction(statement, name, conversion)];
      results.set(statement.name, { name, outputs: statement.outputs });
    } catch (error) {
      if (!(error instanceof UnsupportedError)) throw error;
      conversion.addNote("not-converted", error.message);
      results.set(statement.name, new UnsupportedError(`the function \`${statement.name}\` is not converted`));
    }
    callDepth--;
    conversion.functionDefinitions.push([...conversion.takeComments(), ...definition].join("\n"));
    conversion.restoreComments(callerComments);
    conversion.statement = caller;
  };

  conversion.localFunctions = statements;
  conversion.findLocalFunction = (name) => {
    const statement = statements.get(name);
    if (statement && !results.has(name)) convertOnce(statement);
    const result = results.get(name);
    if (result instanceof UnsupportedError) throw result;
    return result;
  };
}
