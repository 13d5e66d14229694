// Evaluates a definition again with the file's `param`s as symbols, so that generated code can change them at run time.
import { SsmError, tryCompute } from "../../core/base/errors";
import { TOO_LARGE, tryWithinLimits } from "../../core/base/limits";
import { ExpressionMatrix } from "../../core/expression/matrix";
import { ParameterGraph } from "../../core/expression/parameter-graph";
import { Cache } from "../cache";
import { Evaluation } from "../evaluation";
import { withAncestors, type StatementNode } from "../program";
import { getMainValue, type Value } from "../values";
import { toParametricBlock } from "./parametric-systems";

/** `undefined` if a step on the way fails for symbols. A param that is computed from another follows it. */
function evaluateWithSymbols(
  evaluation: Evaluation,
  target: StatementNode,
  params: readonly StatementNode[],
): Value | undefined {
  const graph = new ParameterGraph(
    params.map(({ name = "" }) => name),
    params.map((param) => evaluation.outcome(param).value as number),
  );
  const symbolic = new Evaluation(evaluation.program, { ...evaluation.engine, cache: new Cache() }, evaluation.options);
  const dependents = new Set<StatementNode>();
  for (const statementNode of withAncestors([target])) {
    const [outcome, index] = [evaluation.outcome(statementNode), params.indexOf(statementNode)];
    const isDerived = statementNode.inputs.some((input) => dependents.has(input));
    if (isDerived || index >= 0) dependents.add(statementNode);
    if (isDerived) continue;
    const value = index < 0 ? outcome.value : new ExpressionMatrix(graph, 1, 1, [index]);
    symbolic.outcomes.set(statementNode, { ...outcome, value });
  }
  const { value } = symbolic.outcome(target);
  return value === undefined ? undefined : (toParametricBlock(getMainValue(value)) ?? value);
}

/**
 * Calls `generate` on the value of `target` with as many of its params as possible left as symbols.
 *
 * @param generate Throws an SsmError if it cannot use the value.
 * @returns Its result, unless no param can be a symbol, and the names of the params that stay constant.
 */
export function generateWithParameters<T>(
  evaluation: Evaluation,
  target: StatementNode,
  generate: (value: Value) => T,
): { result?: T; constantNames: string[] } {
  const params = withAncestors([target]).filter(({ statement }) => statement.type === "param");
  const candidates = params.filter((param) => Number.isFinite(evaluation.outcome(param).value));
  let [result, symbols]: [T | undefined, readonly StatementNode[]] = [undefined, []];
  const trySymbols = (selected: readonly StatementNode[]): boolean => {
    const attempt = (): T | undefined => {
      const value = evaluateWithSymbols(evaluation, target, selected);
      return value === undefined ? undefined : generate(value);
    };
    const generated = tryWithinLimits(() => tryCompute(attempt));
    if (generated === undefined || generated === TOO_LARGE || generated instanceof SsmError) return false;
    [result, symbols] = [generated, selected];
    return true;
  };
  if (candidates.length > 0 && !trySymbols(candidates) && candidates.length > 1)
    for (const candidate of candidates) trySymbols([...symbols, candidate]);
  return { result, constantNames: params.flatMap((param) => (symbols.includes(param) ? [] : (param.name ?? ""))) };
}
