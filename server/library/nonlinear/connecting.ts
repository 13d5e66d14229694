import { SsmError } from "../../core/base/errors";
import { Matrix } from "../../core/dense/matrix";
import {
  append,
  connect,
  feedback,
  parallel,
  series,
  withSignalNames,
  type ConnectionOperand,
} from "../../core/nonlinear/interconnection";
import { NonlinearSystem } from "../../core/nonlinear/system";
import { define, option, optional, required, rest } from "../../runtime/declaration";
import type { Operator } from "../../runtime/value-type";
import type { Value } from "../../runtime/values";
import { either, createListType } from "../parameters";
import { CONNECT_ENDS, expandSignalNames } from "../systems/connections";
import { asOperand } from "../systems/operators";
import { feedbackSign, signalNames, systemOrGain } from "../systems/parameters";
import { anyModel, MODEL_EXAMPLE, nonlinearSystem } from "./parameters";

function addModels(first: ConnectionOperand, second: ConnectionOperand, sign: number): NonlinearSystem {
  if (!(first instanceof Matrix || second instanceof Matrix)) return parallel(first, second, sign);
  throw new SsmError(
    "argument",
    "a number added to a nonlinear model could mean an offset or a gain; write an offset in its equations, or a gain as tf(k)",
  );
}

export function applyNonlinearBinary(operator: Operator, leftValue: Value, rightValue: Value): Value | undefined {
  const [left, right] = [leftValue, rightValue].map((side) =>
    side instanceof NonlinearSystem ? side : asOperand(side),
  );
  if (!left || !right) return undefined;
  if (operator === "*") return series(right, left);
  if (operator === "+" || operator === "-") return addModels(left, right, operator === "+" ? 1 : -1);
  const divisor = operator === "/" && right instanceof Matrix && right.data.length === 1 ? right.data[0] : 0;
  return divisor ? series(left, Matrix.scalar(1 / divisor)) : undefined;
}

const link = {
  ...either(nonlinearSystem, systemOrGain),
  typeDescription: "a model, a linear system or a finite real gain",
};

const DIAGRAM_EXAMPLE = `P = named(1 / (s + 1), inputs="u", outputs="y")
C = named(pid(2, 1, limits=-1.5..1.5), inputs="e", outputs="u")`;

export const connections = [
  define({
    name: "feedback",
    summary:
      "The same loop with a nonlinear model in it, which can be simulated, trimmed and linearised. Its states are " +
      "the model's, then the linear system's.",
    parameters: {
      G: required(link, "The forward path."),
      H: optional(link, "The feedback path, 1 by default.", Matrix.scalar(1)),
      sign: feedbackSign,
    },
    example: `${MODEL_EXAMPLE}\nstep(feedback(pendulum*pid(40, 30, 8, tf=0.01), 1), 5)`,
    run: ({ G, H, sign }) => feedback(G, H, sign),
  }),
  define({
    name: "series",
    summary: "The same with a nonlinear model among the systems.",
    parameters: { G: required(link, "The first."), systems: rest(link, "Those that follow.") },
    example: `${MODEL_EXAMPLE}\nseries(1 / (0.1*s + 1), pendulum)`,
    run: ({ G, systems }) => {
      // Outwards from the nonlinear one, so that each scalar has a size to take.
      const all = [G, ...systems];
      const k = all.findIndex((one) => one instanceof NonlinearSystem);
      return all
        .slice(0, k)
        .reduceRight((accumulated, before) => series(before, accumulated), all.slice(k).reduce(series));
    },
  }),
  define({
    name: "parallel",
    summary: "The same with a nonlinear model among the systems.",
    parameters: { G: required(link, "The first."), systems: rest(link, "The others.") },
    example: `${MODEL_EXAMPLE}\nparallel(pendulum, 1 / (s + 1))`,
    run: ({ G, systems }) => systems.reduce((accumulated, next) => addModels(accumulated, next, 1), G),
  }),
  ...["append", "blkdiag"].map((name) =>
    define({
      name,
      summary: "The same with a nonlinear model among the systems.",
      parameters: { systems: rest(link, "The diagonal blocks.") },
      example: `${name}(saturation(-1, 1), 1 / (s + 1))`,
      run: ({ systems }) => append(systems),
    }),
  ),
  define({
    name: "named",
    summary: "The same for a nonlinear model or a block.",
    parameters: {
      G: required(nonlinearSystem, "The model."),
      inputs: option(signalNames, "A name per input."),
      outputs: option(signalNames, "A name per output."),
      states: option(signalNames, "A name per state."),
    },
    example: 'named(saturation(-1, 1), inputs="demand", outputs="torque")',
    run: ({ G, ...names }) => withSignalNames(G, expandSignalNames(names, G)),
  }),
  define({
    name: "connect",
    summary: "The same with nonlinear models or blocks among them. The states are in the order of the blocks.",
    parameters: {
      blocks: required(createListType(anyModel, "a list of systems"), "Systems with named signals."),
      ...CONNECT_ENDS,
    },
    example: `${DIAGRAM_EXAMPLE}\nconnect({P, C, sumblk("e = r - y")}, inputs="r", outputs={"y", "u"})`,
    run: ({ blocks, inputs, outputs }) => connect(blocks, inputs, outputs),
  }),
  define({
    name: "connect",
    summary: "The same, with the blocks one by one.",
    parameters: { blocks: rest(anyModel, "Systems with named signals."), ...CONNECT_ENDS },
    example: `${DIAGRAM_EXAMPLE}\nconnect(P, C, sumblk("e = r - y"), "r", "y")`,
    run: ({ blocks, inputs, outputs }) => connect(blocks, inputs, outputs),
  }),
];
