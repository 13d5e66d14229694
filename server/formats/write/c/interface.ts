// The declarations of a generated controller, and the test program that calls them.
import { formatNumber } from "../../../core/base/format";
import type { Dimensions } from "../../../core/nonlinear/system";
import { toUniqueIdentifiers } from "../writer";
import type { StepFunction } from "./program";
import type { TestVectors } from "./self-check";
import { escapeComment, formatFunction, formatLiteral, formatTable } from "./statements";

/** What a choice of arithmetic contributes to the files. */
export interface Implementation {
  readonly dimensions: Dimensions;
  /** The C type of inputs and outputs. */
  readonly signalType: string;
  /** Lines of the leading comment. */
  readonly remarks: readonly string[];
  /** A sentence on what is proved of its error. */
  readonly guarantee?: string;
  /** Before the state struct. */
  readonly declarations: string;
  readonly stateMembers: readonly string[];
  /** After the state struct. */
  readonly prototypes?: string;
  /** Before the reset and step functions. */
  readonly definitions: string;
  readonly stepBody: readonly string[];
  readonly stateBytes: number;
  readonly operationCount: number;
  /** Whether a step also solves a QP. */
  readonly hasRoutines?: boolean;
  /** What an output of 1 in physical units is in `signalType`. */
  readonly outputScales: readonly number[];
  formatInput(value: number): string;
  /** Simulates the generated arithmetic from rest, in physical units. */
  createStep(): StepFunction;
}

function formatSignatures(prefix: string, { signalType, dimensions }: Implementation): { reset: string; step: string } {
  const [u, y] = [
    dimensions.inputs > 0 ? `u[${prefix}_INPUTS]` : "*u",
    dimensions.outputs > 0 ? `y[${prefix}_OUTPUTS]` : "*y",
  ];
  return {
    reset: `void ${prefix}_reset(${prefix}_state *state)`,
    step: `void ${prefix}_step(${prefix}_state *state, const ${signalType} ${u}, ${signalType} ${y})`,
  };
}

/** An index constant for each named signal. */
function formatSignalIndices(prefix: string, { names }: Dimensions): string {
  const groups = [
    ["INPUT", "u", names.inputs],
    ["OUTPUT", "y", names.outputs],
    ["STATE", "x", names.states],
  ] as const;
  const formatGroup = ([group, symbol, all = []]: (typeof groups)[number]): string => {
    const indices = all.flatMap((name, k) => (name && all.indexOf(name) === k ? k : []));
    const stems = indices.map((k) => all[k].replace(/\((\d+)\)$/, "_$1"));
    const identifiers = toUniqueIdentifiers(
      stems.map((stem, k) => (stems.indexOf(stem) < k ? `${stem} ${k}` : stem)),
      new Set(),
      () => {},
    );
    const lines = indices.map(
      (k, position) =>
        `    ${prefix}_${group}_${identifiers[position]} = ${k}${position < indices.length - 1 ? "," : ""} /* ${symbol}[${k}]: ${escapeComment(all[k])} */\n`,
    );
    return lines.length > 0 ? `enum {\n${lines.join("")}};\n` : "";
  };
  return groups.map(formatGroup).join("");
}

export function formatHeader(prefix: string, implementation: Implementation, report: string): string {
  const { dimensions, remarks, declarations, stateMembers, prototypes = "" } = implementation;
  const { reset, step } = formatSignatures(prefix, implementation);
  const period = dimensions.dt > 0 ? `every ${formatNumber(dimensions.dt, 17)} s` : "at each sample";
  const lines = [
    `Written by SSM. Call ${prefix}_reset once, then ${prefix}_step ${period}. u and y may be the same array.`,
    ...remarks,
    report,
  ];
  return `/*
${lines.map((line) => ` * ${escapeComment(line)}\n`).join("")} */
#ifndef SSM_${prefix}_H
#define SSM_${prefix}_H

enum { ${prefix}_STATES = ${dimensions.states}, ${prefix}_INPUTS = ${dimensions.inputs}, ${prefix}_OUTPUTS = ${dimensions.outputs} };
${formatSignalIndices(prefix, dimensions)}${declarations}
typedef struct {
${stateMembers.map((member) => `    ${member}\n`).join("")}} ${prefix}_state;

#ifdef __cplusplus
extern "C" {
#endif
${reset};
${step};
${prototypes}#ifdef __cplusplus
}
#endif

#endif
`;
}

export function formatSource(prefix: string, implementation: Implementation, report: string): string {
  const { reset, step } = formatSignatures(prefix, implementation);
  const resetBody = [
    "unsigned char *bytes = (unsigned char *)state;",
    "unsigned long i;",
    "for (i = 0; i < sizeof *state; i++) bytes[i] = 0;",
  ];
  return [
    formatHeader(prefix, implementation, report),
    implementation.definitions,
    formatFunction(reset, resetBody),
    formatFunction(step, implementation.stepBody),
  ]
    .filter(Boolean)
    .join("\n");
}

/** A program, to be linked with the source, whose exit status is 0 if every output is within its tolerance. */
export function formatTestProgram(
  prefix: string,
  implementation: Implementation,
  { inputs, outputs }: TestVectors,
  tolerances: Float64Array,
): string {
  const { signalType, dimensions, formatInput, outputScales } = implementation;
  const formatOutputs = (values: Float64Array): string[] =>
    Array.from(values, (value, i) => formatLiteral(value * outputScales[i]));
  const body = [
    `static ${prefix}_state state;`,
    `${signalType} y[${dimensions.outputs || 1}];`,
    "long k, i;",
    `${prefix}_reset(&state);`,
    `for (k = 0; k < ${inputs.length}; k++) {`,
    `    ${prefix}_step(&state, test_inputs + k * ${prefix}_INPUTS, y);`,
    `    for (i = 0; i < ${prefix}_OUTPUTS; i++) {`,
    `        double error = (double)y[i] - test_outputs[k * ${prefix}_OUTPUTS + i];`,
    "        if (!(error <= test_tolerances[i] && -error <= test_tolerances[i])) return 1;",
    "    }",
    "}",
    "return 0;",
  ];
  return [
    formatHeader(
      prefix,
      implementation,
      "Link this test with the controller. It returns nonzero if an output differs from the model's.",
    ),
    formatTable(
      signalType,
      "test_inputs",
      inputs.flatMap((input) => Array.from(input, formatInput)),
    ),
    formatTable("double", "test_outputs", outputs.flatMap(formatOutputs)),
    formatTable("double", "test_tolerances", formatOutputs(tolerances)),
    formatFunction("int main(void)", body),
  ].join("\n");
}
