// Exports a model as an FMI 2.0 source-code FMU: co-simulation, and model exchange if it is a differential equation.
import { createHash } from "node:crypto";
import { strToU8, zipSync } from "fflate";
import type { NodeId } from "../../../core/expression/graph";
import { SampledBlock } from "../../../core/nonlinear/blocks/sampled";
import { toDiagram } from "../../../core/nonlinear/diagram";
import { toNonlinearSystem } from "../../../core/nonlinear/interconnection";
import { getSignalName } from "../../../core/nonlinear/system";
import { range } from "../../../core/systems/wiring";
import { getExportedSystem, type ModelExport } from "../c/controller";
import { getParameterIdentifiers } from "../c/floating-point";
import { toUniqueIdentifiers } from "../writer";
import { recordFmuProgram, type FmuProgram } from "./program";
import { formatFmuSource } from "./source";

/** XML 1.0 has no control characters, and FMI no line breaks in a name. */
const toXmlText = (text: string): string => text.replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, " ");
const escapeXml = (text: string): string =>
  toXmlText(text).replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

/** FMI names are unique. Inputs and outputs keep theirs, and a state that shares one gets the suffix `_state`. */
function getVariableNames(
  program: FmuProgram,
): Record<"inputs" | "outputs" | "states" | "derivatives" | "parameters", string[]> {
  const { diagram } = program.layout;
  const taken = new Set<string>();
  const reserveName = (requested: string, suffix: string): string => {
    let name = toXmlText(requested);
    while (taken.has(name)) name += `_${suffix}`;
    taken.add(name);
    return name;
  };
  const [inputs, outputs, states] = (["inputs", "outputs", "states"] as const).map((group) =>
    range(0, diagram[group]).map((k) => reserveName(getSignalName(diagram, group, k), group.slice(0, -1))),
  );
  const derivatives = states.map((name) => reserveName(`der(${name})`, "derivative"));
  const parameters = [...getParameterIdentifiers(program).values()].map((name) => reserveName(name, "parameter"));
  return { inputs, outputs, states, derivatives, parameters };
}

const formatElement = (tag: string, children: readonly string[]): string[] =>
  children.length > 0 ? [`<${tag}>`, ...children.map((child) => `  ${child}`), `</${tag}>`] : [];

/** The states, inputs, outputs, derivatives and parameters, in this order. */
function formatModelVariables(program: FmuProgram, dt: number): string[] {
  const { graph, layout, results, firstResult, stateIndices, hasModelExchange } = program;
  const [names, stateCount] = [getVariableNames(program), layout.integratedStates.length];
  const parameterValues = [...getParameterIdentifiers(program).keys()].map((node) => graph.values[node]);
  const variability = `variability="${dt === 0 ? "continuous" : "discrete"}"`;
  const formatVariables = (
    group: readonly string[],
    getReference: (k: number) => number,
    attributes: string,
    formatReal: (k: number) => string = () => ' start="0"',
  ): string[] =>
    group.map(
      (variable, k) =>
        `<ScalarVariable name="${escapeXml(variable)}" valueReference="${getReference(k)}" ${attributes}><Real${formatReal(k)}/></ScalarVariable>`,
    );
  const variables = [
    ...formatVariables(
      names.states,
      (k) => stateIndices[k],
      `causality="local" ${variability} initial="exact"`,
      // The start of sliding moves the states onto the switch.
      () => ` start="0"${hasModelExchange && program.switches.length > 0 ? ' reinit="true"' : ""}`,
    ),
    ...formatVariables(names.inputs, (j) => stateCount + j, `causality="input" ${variability}`),
    ...formatVariables(
      names.outputs,
      (i) => firstResult + stateCount + i,
      `causality="output" ${variability}`,
      () => "",
    ),
    ...formatVariables(
      hasModelExchange ? names.derivatives : [],
      (k) => firstResult + k,
      'causality="local"',
      (k) => ` derivative="${k + 1}"`,
    ),
    ...formatVariables(
      names.parameters,
      (k) => firstResult + results.length + k,
      'causality="parameter" variability="tunable"',
      (k) => ` start="${parameterValues[k]}"`,
    ),
  ];
  return formatElement("ModelVariables", variables);
}

function formatModelStructure({ graph, layout, results, switches, hasModelExchange }: FmuProgram): string[] {
  const [{ diagram }, stateCount] = [layout, layout.integratedStates.length];
  const modeNodes = new Set(switches.map(({ node }) => node));
  // The states and inputs are the first variables of the list, and for model exchange those of the graph too.
  const formatDependencies = (indices: readonly number[]): string =>
    ` dependencies="${indices.map((index) => index + 1).join(" ")}"`;
  const formatGraphDependencies = (node: NodeId): string => {
    const nodes = graph.listDependencies([node]);
    // During sliding, a mode depends on the derivatives.
    if (nodes.some((one) => modeNodes.has(one))) return "";
    return formatDependencies(nodes.filter((one) => one < graph.variableCount));
  };
  const outputDependencies = hasModelExchange
    ? results.slice(stateCount, stateCount + diagram.outputs).map(formatGraphDependencies)
    : diagram
        .feedthrough()
        .map((inputs) => formatDependencies(inputs.toSorted((a, b) => a - b).map((j) => diagram.states + j)));
  const derivativeDependencies = hasModelExchange ? results.slice(0, stateCount).map(formatGraphDependencies) : [];
  const firstOutput = diagram.states + diagram.inputs;
  const listUnknowns = (dependencies: readonly string[], first: number): string[] =>
    dependencies.map((attribute, k) => `<Unknown index="${first + k + 1}"${attribute}/>`);
  const unknowns = [...outputDependencies, ...derivativeDependencies].map(() => "");
  const structure = [
    ...formatElement("Outputs", listUnknowns(outputDependencies, firstOutput)),
    ...formatElement("Derivatives", listUnknowns(derivativeDependencies, firstOutput + diagram.outputs)),
    ...formatElement("InitialUnknowns", listUnknowns(unknowns, firstOutput)),
  ];
  return structure.length > 0 ? formatElement("ModelStructure", structure) : ["<ModelStructure/>"];
}

/** @param dt The sample time of a discrete model, or 0. */
function formatModelDescription(
  name: string,
  identifier: string,
  guid: string,
  program: FmuProgram,
  dt: number,
): string {
  const { switches, hasModelExchange } = program;
  const formatInterface = (tag: string, attribute: string): string =>
    `<${tag} modelIdentifier="${identifier}" ${attribute} canNotUseMemoryManagementFunctions="true">` +
    `<SourceFiles><File name="model.c"/></SourceFiles></${tag}>`;
  const children = [
    ...(hasModelExchange
      ? [formatInterface("ModelExchange", `completedIntegratorStepNotNeeded="${switches.length === 0}"`)]
      : []),
    formatInterface("CoSimulation", 'canHandleVariableCommunicationStepSize="true"'),
    `<DefaultExperiment startTime="0"${dt === 0 ? "" : ` stepSize="${dt}"`}/>`,
    ...formatModelVariables(program, dt),
    ...formatModelStructure(program),
  ];
  return `<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="${escapeXml(name)}" guid="${guid}" generationTool="SSM" numberOfEventIndicators="${hasModelExchange ? switches.length : 0}">
${children.map((child) => `  ${child}\n`).join("")}</fmiModelDescription>
`;
}

/** @throws SsmError if an equation has no expression, or a linear system is not proper. */
export function writeFmu({ name, model, note }: ModelExport): Uint8Array {
  const system = toNonlinearSystem(getExportedSystem(model));
  const program = recordFmuProgram(toDiagram(system.dt > 0 ? new SampledBlock(system) : system));
  const [identifier] = toUniqueIdentifiers([name], new Set(), note);
  const formatFiles = (guid: string): string[] => [
    formatModelDescription(name, identifier, guid, program, system.dt),
    formatFmuSource(guid, program),
  ];
  const [description, source] = formatFiles(
    createHash("sha256").update(formatFiles("").join()).digest("hex").slice(0, 32),
  );
  return zipSync({ "modelDescription.xml": strToU8(description), "sources/model.c": strToU8(source) });
}
