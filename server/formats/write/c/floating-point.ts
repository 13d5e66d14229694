// A program in double or single precision.
import { MoveOptimizer } from "../../../core/design/mpc/move-optimizer";
import type { NodeId } from "../../../core/expression/graph";
import type { RealType } from "../../../core/optimization/active-set";
import { formatMoveOptimizer, type RoutineCode } from "./active-set";
import type { Implementation } from "./interface";
import { countProgramOperations, createRoundedStep, type Program } from "./program";
import {
  formatFunction,
  formatLiteral,
  formatMathPreamble,
  getRoutineName,
  StatementWriter,
  type StatementOptions,
} from "./statements";

/** The code of each routine that `program` calls, with the name of its workspace in the state struct. */
export function formatRoutines(
  prefix: string,
  { graph, nodes }: Pick<Program, "graph" | "nodes">,
  real: RealType = "double",
): (RoutineCode & { member: string })[] {
  return nodes.flatMap((node) => {
    const routine = graph.routines.get(node);
    if (!(routine instanceof MoveOptimizer)) return [];
    const name = getRoutineName(graph, node);
    return {
      ...formatMoveOptimizer(`${prefix}_${name}`, routine.withPrecision(real), prefix),
      member: `${prefix}_${name}_workspace ${name};`,
    };
  });
}

/** By node. The parameters of a second block with the same names get the suffix `_2`. */
export function getParameterIdentifiers({ graph, nodes }: Pick<Program, "graph" | "nodes">): Map<NodeId, string> {
  const counts = new Map<string, number>();
  const used = new Set(nodes);
  return new Map(
    [...graph.parameterNames].flatMap(([node, name]) => {
      const count = (counts.get(name) ?? 0) + 1;
      counts.set(name, count);
      return used.has(node) ? [[node, count > 1 ? `${name}_${count}` : name] as const] : [];
    }),
  );
}

/** The function for a bumpless start, if every output comes straight from a PID controller with an integrator. */
function formatStart(
  program: Program,
  options: StatementOptions,
): { prototype: string; definition: string } | undefined {
  const { graph, results } = program;
  const { prefix, real } = options;
  const startValues = [...graph.startValues].filter(
    ([, { output }]) => output === undefined || results.includes(output),
  );
  if (results.length === 0 || !results.every((node) => startValues.some(([, { output }]) => output === node)))
    return undefined;
  const writer = new StatementWriter(graph, options);
  const body = [
    ...writer.formatBody(graph.listDependencies(startValues.map(([, { node }]) => node))),
    ...startValues.map(
      ([state, { node, output }]) =>
        `state->x[${state}] = ${writer.formatValue(node)}${output === undefined ? "" : ` + y[${results.indexOf(output)}]`};`,
    ),
    "(void)u;",
  ];
  const signature = `void ${prefix}_start(${prefix}_state *state, const ${real} *u, const ${real} *y)`;
  return {
    prototype: `/* After ${prefix}_reset: sets the integrator so that the next step with the input u gives the output y. */\n${signature};\n`,
    definition: formatFunction(signature, body),
  };
}

const formatAccumulator = (
  prefix: string,
): string => `/* An increment can be far below the last digit of its state, so what rounding drops is added to the next one. */
static void ${prefix}_accumulate(float *x, float *residual, float increment)
{
    float addend = increment + *residual;
    volatile float sum = *x + addend;
    *residual = addend - (sum - *x);
    *x = sum;
}
`;

function formatStepBody(prefix: string, program: Program, writer: StatementWriter): string[] {
  const { graph, states, updates, results } = program;
  const stepBody = [
    ...writer.formatBody(program.nodes),
    ...updates.map(({ node, isIncrement }, k) =>
      isIncrement
        ? `${prefix}_accumulate(&state->x[${k}], &state->residual[${k}], ${writer.formatValue(node)});`
        : `state->x[${k}] = ${writer.formatValue(node)};`,
    ),
    ...results.map((node, k) => `y[${k}] = ${writer.formatValue(node)};`),
  ];
  if (states === 0) stepBody.push("(void)state;");
  if (!program.nodes.some((node) => node >= states && node < graph.variableCount)) stepBody.push("(void)u;");
  if (results.length === 0) stepBody.push("(void)y;");
  return stepBody;
}

export function implementInFloatingPoint(
  prefix: string,
  program: Program,
  real: RealType,
  routineReal = real,
): Implementation {
  const { graph, states, updates, results } = program;
  const parameters = getParameterIdentifiers(program);
  const formatVariable = (node: NodeId): string =>
    parameters.has(node)
      ? `${prefix}_parameters.${parameters.get(node)}`
      : node < states
        ? `state->x[${node}]`
        : `u[${node - states}]`;
  const writer = new StatementWriter(graph, { real, routineReal, prefix, formatVariable });
  const stepBody = formatStepBody(prefix, program, writer);
  const start = formatStart(program, { real, routineReal, prefix, formatVariable });
  const routines = formatRoutines(prefix, program, routineReal);
  const hasIncrements = updates.some(({ isIncrement }) => isIncrement);
  const parameterType = `
/* These may be changed between two steps. */
typedef struct {
    ${real} ${[...parameters.values()].join(", ")};
} ${prefix}_parameter_set;
`;
  const parameterValues = [...parameters.keys()].map((node) => formatLiteral(graph.values[node], real));
  const hasParameters = parameters.size > 0;
  return {
    dimensions: program,
    signalType: real,
    remarks: hasIncrements
      ? ["Slow states are updated by compensated (Kahan) summation, which -ffast-math would undo."]
      : [],
    declarations: [
      hasParameters ? parameterType : "",
      ...routines.map(({ workspaceType }) => `\n${workspaceType}`),
    ].join(""),
    stateMembers: [
      `${real} x[${states > 0 ? `${prefix}_STATES` : 1}];`,
      ...(hasIncrements ? [`float residual[${prefix}_STATES];`] : []),
      ...routines.map(({ member }) => member),
    ],
    prototypes: hasParameters ? `extern ${prefix}_parameter_set ${prefix}_parameters;\n${start?.prototype ?? ""}` : "",
    definitions: [
      writer.usesMath || routines.length > 0 ? formatMathPreamble(prefix, writer.usesMath ? real : routineReal) : "",
      hasParameters ? `${prefix}_parameter_set ${prefix}_parameters = { ${parameterValues.join(", ")} };\n` : "",
      hasIncrements ? formatAccumulator(prefix) : "",
      ...routines.map(({ definitions }) => definitions),
      start?.definition,
    ]
      .filter(Boolean)
      .join("\n"),
    stepBody,
    stateBytes: routines.reduce(
      (sum, { workspaceBytes }) => sum + workspaceBytes,
      (states || 1) * (real === "float" && !hasIncrements ? 4 : 8),
    ),
    operationCount: countProgramOperations(program),
    hasRoutines: routines.length > 0,
    outputScales: results.map(() => 1),
    formatInput: (value) => formatLiteral(value, real),
    createStep: () => createRoundedStep(program, real, routineReal),
  };
}
