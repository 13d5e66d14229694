// The C source of an FMU: the model's tables and equations, with the solver and the FMI 2.0 functions.
import type { NodeId } from "../../../core/expression/graph";
import { formatRoutines, getParameterIdentifiers } from "../c/floating-point";
import { formatFunction, formatLiteral, formatTable, StatementWriter, wrapItems } from "../c/statements";
import { FMI_FUNCTIONS } from "./interface";
import type { FmuProgram } from "./program";
import { STEPPER } from "./stepper";
import { MODE_SELECTION, SLIDING_MODES } from "./switches";

/** Every array has a spare entry, since C has no empty arrays. */
const formatTypes = (routineMembers: string): string => `
enum { STAIRCASE_sign, STAIRCASE_floor, STAIRCASE_ceil, STAIRCASE_round, STAIRCASE_fix };
enum { LOCKED, COMMIT, PROBE, FREE };

typedef struct {
    double mode, argument;
    double slack;  /* how far the argument may be outside the mode's interval, after drift during sliding */
    double weight; /* of the upper mode during sliding, while mode is the lower one */
    int is_sliding;
} Switch;

typedef struct {
    double values[VALUES + 1];
    Switch switches[SWITCHES + 1];
} Point;

/* The input of a delay over one step. A break is a jump of its value or rate at the start. */
typedef struct {
    double start, end, values[2], rates[2];
    int is_break;
} Segment;

typedef struct {
    Segment *segments;
    size_t first, count, capacity;
    double peak;
} DelayLine;

typedef struct {
    Point current, preview, *point;
    DelayLine lines[DELAYS + 1];
    double time, start_time, step_size, tolerance, sample_counts[SAMPLERS + 1];
    double previous[STATES + 1], start_results[RESULT_COUNT + 1], stages[7][STATES + 1];
    double margins[3][SWITCHES + REVERSALS + 1];
    double changes[SWITCHES + 1][RESULT_COUNT + 1], sensitivities[SWITCHES + 1][SWITCHES + 2];
    long trial_count;
    int is_integrating, has_new_states;
${routineMembers}    fmi2CallbackFunctions callbacks; /* fmi2Reset clears all that precedes this */
    int is_model_exchange;
    char name[256];
} Instance;

typedef struct { int staircase, affects_states, reads_input; } SwitchEntry;
typedef struct { double delay; int input, output; } DelayEntry;
typedef struct { int state, next_state; } MemoryEntry;
typedef struct { double period; void (*hold_outputs)(Instance *), (*update_states)(Instance *); } SamplerEntry;

static fmi2Status report_error(Instance *state, const char *message)
{
    if (state->callbacks.logger)
        state->callbacks.logger(state->callbacks.componentEnvironment, state->name, fmi2Error, "logStatusError", message);
    return fmi2Error;
}
`;

function formatConstants(program: FmuProgram, parameterCount: number): string {
  const { layout, results, firstResult, firstDelayRate, switches } = program;
  const { integratedStates, delays, memories, reversalResults, resultCount } = layout;
  const formatEnum = (comment: string, constants: Record<string, number>): string => {
    const items = Object.entries(constants).map(([name, value]) => `${name} = ${value}`);
    return `/* ${comment} */\nenum {\n    ${wrapItems(items, ",", "    ")}\n};\n`;
  };
  return [
    formatEnum("Sizes.", {
      STATES: integratedStates.length,
      SWITCHES: switches.length,
      DELAYS: delays.length,
      MEMORIES: memories.length,
      REVERSALS: reversalResults.length,
      SAMPLERS: program.samplers.length,
      SCHEDULE_LENGTH: program.schedule.length,
      RESULT_COUNT: results.length,
      VALUES: firstResult + results.length + parameterCount,
      HAS_MODEL_EXCHANGE: Number(program.hasModelExchange),
    }),
    formatEnum("Offsets into the values, which start with the integrated states and the inputs.", {
      DELAY_RATES: firstDelayRate,
      RESULTS: firstResult,
      PARAMETERS: firstResult + results.length,
    }),
    formatEnum("Offsets into the results, which start with the derivatives and the outputs.", {
      DELAY_INPUT_RATES: resultCount,
      REVERSAL_RATES: resultCount + delays.length,
      ARGUMENT_RATES: results.length - switches.length,
    }),
  ].join("");
}

const formatStructTable = (type: string, name: string, rows: readonly (readonly (string | number)[])[]): string =>
  formatTable(
    type,
    name,
    rows.map((row) => `{${row.join(", ")}}`),
  );

function formatChannelTables({ layout, switches }: FmuProgram): string[] {
  const stateCount = layout.integratedStates.length;
  return [
    formatStructTable(
      "SwitchEntry",
      "SWITCH_TABLE",
      switches.map((one) => [`STAIRCASE_${one.staircase}`, Number(one.affectsStates), Number(one.readsInput)]),
    ),
    formatStructTable(
      "DelayEntry",
      "DELAY_TABLE",
      layout.delays.map((one) => [formatLiteral(one.delay), one.resultIndex, stateCount + one.parameterIndex]),
    ),
    formatStructTable(
      "MemoryEntry",
      "MEMORY_TABLE",
      layout.memories.map((one) => [stateCount + one.parameterIndex, one.resultIndex]),
    ),
  ];
}

export function formatFmuSource(guid: string, program: FmuProgram): string {
  const { graph, results, switches, samplers, firstResult } = program;
  const parameters = [...getParameterIdentifiers(program).keys()];
  const switchIndices = new Map(switches.map(({ node }, index) => [node, index]));
  const routines = formatRoutines("model", program);
  const formatVariable = (node: NodeId): string =>
    `values[${node < graph.variableCount ? node : firstResult + results.length + parameters.indexOf(node)}]`;
  const formatCall = (node: NodeId, argument: string): string | undefined =>
    switchIndices.has(node) ? `select_mode(state, policy, ${switchIndices.get(node)}, ${argument})` : undefined;
  const formatEquations = (
    signature: string,
    nodes: readonly NodeId[],
    target: string,
    first: number,
    unused = "",
  ): string => {
    const writer = new StatementWriter(graph, { real: "double", prefix: "model", formatVariable, formatCall });
    return formatFunction(`static void ${signature}`, [
      "double *values = state->point->values;",
      ...writer.formatBody(graph.listDependencies(nodes)),
      ...nodes.map((node, k) => `${target}[${first + k}] = ${writer.formatValue(node)};`),
      `(void)values${unused};`,
    ]);
  };
  return [
    `/* Written by SSM. The importing tool provides the FMI 2.0 headers, and FMI2_FUNCTION_PREFIX if it links statically. */
#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include "fmi2Functions.h"

#define GUID "${guid}"
/* The limit on trial steps between two samples or communication points. */
#define MAX_TRIAL_COUNT 4000000L`,
    formatConstants(program, parameters.length),
    ...routines.map(({ workspaceType, definitions }) => workspaceType + definitions),
    formatTypes(routines.map(({ member }) => `    ${member}\n`).join("")),
    formatTable(
      "double",
      "PARAMETER_DEFAULTS",
      parameters.map((node) => formatLiteral(graph.values[node])),
    ),
    ...formatChannelTables(program),
    MODE_SELECTION,
    formatEquations(
      "compute_results(Instance *state, int policy, double *results)",
      results,
      "results",
      0,
      ", (void)policy, (void)results, (void)select_mode",
    ),
    ...samplers.flatMap(({ outputs, nextStates, firstOutput, firstState }, k) => [
      formatEquations(`hold_outputs_${k}(Instance *state)`, outputs, "values", firstOutput),
      formatEquations(`update_states_${k}(Instance *state)`, nextStates, "values", firstState),
    ]),
    formatStructTable(
      "SamplerEntry",
      "SAMPLER_TABLE",
      samplers.map(({ dt }, k) => [formatLiteral(dt), `hold_outputs_${k}`, `update_states_${k}`]),
    ),
    formatTable("int", "SCHEDULE", program.schedule.map(String)),
    SLIDING_MODES + STEPPER + FMI_FUNCTIONS,
  ].join("\n");
}
