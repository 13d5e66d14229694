// The multiple outputs of a library call, as in `[K, S, e] = lqr(…)`.
import { SsmError, tryCompute } from "../core/base/errors";
import { formatCount } from "../core/base/format";
import { formatOutputs } from "./binding";
import { MAIN_VALUE, type Declaration, type OutputContext } from "./declaration";
import type { LibraryFunction } from "./library";
import type { ValueTypes } from "./value-type";
import { createList, getMainValue, type CallArguments, type List, type Value } from "./values";

/** Outputs that only name details also serve the function's other declarations, and its overloads. */
const hasSharedOutputs = ({ outputs }: Declaration): boolean =>
  outputs !== undefined && Object.values(outputs).every((source) => typeof source !== "function");

/**
 * Calls `callee` and derives the outputs that its declaration lists. A function that lists none has one, its result.
 *
 * @param requested For each target, whether its value is used. An unused output is not computed.
 * @throws SsmError if there are more targets than outputs.
 */
export function invokeForOutputs(
  callee: LibraryFunction,
  args: CallArguments,
  requested: readonly boolean[],
  valueTypes: ValueTypes,
): List {
  const result = callee.invoke({ ...args, outputCount: requested.length });
  // An argument that overloads the call may fit no declaration.
  const resolution = tryCompute(() => callee.resolve(args));
  const own = resolution instanceof SsmError ? undefined : resolution;
  const declaration = own?.declaration.outputs ? own.declaration : callee.declarations.find(hasSharedOutputs);
  const sources = Object.values(declaration?.outputs ?? ({ result: MAIN_VALUE } as const));
  const details = valueTypes.details(result);
  if (requested.length > sources.length) {
    const detailHint = details.size > 0 ? `; read its details by name, as in .${[...details.keys()][0]}` : "";
    const hint = declaration ? `: ${formatOutputs(declaration)}` : detailHint;
    const problem = `this call of ${callee.name} has ${formatCount(sources.length, "output")}, not ${requested.length}`;
    throw new SsmError("argument", problem + hint);
  }
  const context: OutputContext<Record<string, unknown>> = {
    main: getMainValue(result),
    args: own?.binding.values ?? {},
    outputCount: requested.length,
    getDetail(name) {
      const read = details.get(name);
      if (read) return read();
      throw new SsmError("argument", `this call of ${callee.name} has no output \`${name}\``);
    },
  };
  return createList(
    requested.map((isUsed, index): Value => {
      const source = sources[index];
      if (!isUsed) return false;
      if (typeof source === "function") return source(context);
      return typeof source === "string" ? context.getDetail(source) : result;
    }),
  );
}
