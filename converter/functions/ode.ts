// MATLAB's ODE solvers, as a model whose last state is the time.
import { applyArguments, createAtom, formatOperand, NUMERIC, selectField, UnsupportedError } from "../code";
import { checkArgumentCount, noteDifference, reuseValue, shareRule, type Rule, type Rules } from "./rule";

const convertOdeSolver: Rule = (call) => {
  const { name, args, outputCount, scope } = call;
  checkArgumentCount(call, 3);
  if (scope.kind !== "script" || outputCount !== 2 || args[0].type.kind === "string")
    throw new UnsupportedError(`\`${name}\` is converted only as [t, x] = ${name}(handle, times, x0), outside blocks`);
  noteDifference(
    call,
    `SSM integrates more accurately than \`${name}\` by default, and chooses other times unless they are given`,
  );
  const { names } = scope.conversion;
  const [modelName, state, time] = [
    names.createUniqueName("ode"),
    names.getInternalName("ode_state"),
    names.getInternalName("ode_time"),
  ];
  const [derivative, times, initial] = ["derivative", "times", "initial_state"].map((hint, index) =>
    reuseValue(args[index], hint, scope),
  );
  const model = [
    `model ${modelName} {`,
    `  states ${state}(${scope.callLibrary("numel", [initial]).text}), ${time}`,
    `  der(${state}) = ${applyArguments(derivative, [time, state]).text}`,
    `  der(${time}) = 1`,
    "}",
  ];
  scope.lines.push({ text: model.join("\n") });
  const span = formatOperand(times);
  const grid = `(if ${scope.callLibrary("numel", [times]).text} == 2 then ${span}(2) else ${span}) - ${span}(1)`;
  const response = scope.callLibrary("initial", [
    modelName,
    `[${applyArguments(initial, [":"]).text}; ${span}(1)]`,
    grid,
  ]);
  const states = scope.defineTemporary("trajectory", selectField(response, "x"));
  return [createAtom(`${states.text}(:, end)`, NUMERIC), createAtom(`${states.text}(:, 1:end - 1)`, NUMERIC)];
};

export const ODE_RULES: Rules = shareRule("ode45 ode23 ode113 ode15s ode23s", convertOdeSolver);
