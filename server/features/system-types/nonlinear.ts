// Editor features of nonlinear models: equilibrium points in the hover, and linearization actions.
import type { Settings } from "../../../protocol/settings";
import { closesLoop } from "../../checks/definition";
import { createDerivedName } from "../../checks/fixes";
import { describeModesAsSubject } from "../../checks/modes";
import {
  findNamedOperatingPoints,
  findTrimmedModel,
  formatOperatingPoint,
  formatTrimCall,
  type NonlinearDefinition,
} from "../../checks/operating-points";
import { isAffordable } from "../../checks/systems";
import { SsmError, tryCompute } from "../../core/base/errors";
import { formatCount } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { ElementBlock } from "../../core/nonlinear/blocks/element-block";
import { toDiagram } from "../../core/nonlinear/diagram";
import { analyzeEquilibrium, findEquilibria, type LocalDynamics } from "../../core/nonlinear/equilibria";
import type { NonlinearSystem } from "../../core/nonlinear/system";
import { range } from "../../core/systems/wiring";
import type { Evaluation } from "../../runtime/evaluation";
import type { StatementNode } from "../../runtime/program";
import type { EditProposal } from "../actions/proposal";
import { escapeMarkdown, formatInlineCode, joinParagraphs } from "../markdown";
import { getFunctionFigure } from "../panel/figures";
import { formatPoleTable, formatSignalsLine } from "../system-facts";
import { describeBlocks, getBlockTypeName, isSingleBlock } from "./blocks";
import { proposeLiftings, rejectMissingEquilibrium } from "./lifting-actions";
import { createComparisonFigures, isOwnModel } from "./nonlinear-comparison";
import type { SystemFeatures } from "./system-features";

const DISPLAYED_POINTS = 4;

export function describeLocalStability({ stability, modes, isAtSwitch, linear: { dt } }: LocalDynamics): string {
  if (stability === "stable") return "✓ locally stable";
  if (stability === "unstable") return `✗ unstable: ${describeModesAsSubject(modes, dt, "mode", ["grows", "grow"])}`;
  const degeneracy = isAtSwitch ? "the equations jump or have a corner here" : "it is a multiple root";
  const reason =
    modes.length > 0 ? `${describeModesAsSubject(modes, dt, "mode", ["is", "are"])} on the boundary` : degeneracy;
  return `○ the linearisation cannot decide its stability: ${reason}`;
}

export function describeEquilibria(model: NonlinearDefinition, settings: Settings): string {
  const { system, name } = model;
  const named = findNamedOperatingPoints(model).slice(0, DISPLAYED_POINTS);
  const points = named.length > 0 ? named : findEquilibria(system);
  if (points.length === 0) {
    const hint = `give a guess, as in ${formatInlineCode(`trim(${name}, x0=…)`)}`;
    return joinParagraphs(`No equilibrium with a linearisation was found; ${hint}.`, formatSignalsLine(system));
  }
  const behaviours = points.map((point) =>
    "linear" in point ? point : tryCompute(() => analyzeEquilibrium(system, point)),
  );
  const isSearchedLoop = named.length === 0 && closesLoop(model);
  const lines = points.map((point, k) => {
    const behaviour = behaviours[k];
    const label =
      "name" in point
        ? `Equilibrium ${formatInlineCode(point.name)}`
        : isSearchedLoop
          ? "Equilibrium found by a search,"
          : "Equilibrium";
    const verdict =
      behaviour instanceof SsmError ? escapeMarkdown(behaviour.message) : describeLocalStability(behaviour);
    return `${label} at ${formatInlineCode(formatOperatingPoint(system, point))}  \n${verdict}`;
  });
  const [first] = behaviours;
  const poles =
    !(first instanceof SsmError) && isAffordable(first.linear, "poles") && formatPoleTable(first.linear, settings);
  return joinParagraphs(
    ...lines,
    named.length === 0 &&
      `_${isSearchedLoop ? "The loop may operate elsewhere" : "There may be others"}; \`trim\` finds the one you mean._`,
    formatSignalsLine(system),
    poles && `Linearised ${points.length > 1 ? "at the first" : "there"}:`,
    poles,
  );
}

const proposeAtNamedPoints = (model: NonlinearDefinition): EditProposal[] =>
  findNamedOperatingPoints(model).map(({ name, step: statementNode }) => ({
    title: `Linearise at ${name}`,
    lines: [`${createDerivedName(model, "linear")} = linearize(${model.name}, ${name})`],
    below: statementNode,
  }));

function proposeLinearizations(model: NonlinearDefinition): EditProposal[] {
  const [op, linear] = [createDerivedName(model, "op"), createDerivedName(model, "linear")];
  const result = findEquilibria(model.system).map((point) => ({
    title: `Linearise at ${formatOperatingPoint(model.system, point)}${point.stability === "unstable" ? " (unstable)" : ""}`,
    lines: [`${op} = ${formatTrimCall(model, point)}`, `${linear} = linearize(${model.name}, ${op})`],
  }));
  const proposals = [...proposeAtNamedPoints(model), ...result];
  return proposals.length > 0 ? proposals : rejectMissingEquilibrium(model);
}

/** With the cursor on a result of `trim`. */
export function proposeLinearizationsAtPoint(evaluation: Evaluation, statementNode: StatementNode): EditProposal[] {
  const model = findTrimmedModel(evaluation, statementNode);
  return model ? proposeAtNamedPoints(model).filter(({ below }) => below === statementNode) : [];
}

export const nonlinearFeatures: SystemFeatures<NonlinearSystem> = {
  formatBrief: (system) =>
    `${getBlockTypeName(system) ?? `${system.kind} model`}, ${formatCount(system.states, "state")}`,
  describeFacts: (model, settings) =>
    joinParagraphs(
      describeBlocks(model.system),
      isSingleBlock(model.system) ? formatSignalsLine(model.system) : describeEquilibria(model, settings),
    ),
  createFigure(definition) {
    const { library } = definition.evaluation.engine;
    const model = { label: definition.name, value: definition.value };
    const [block] = toDiagram(definition.system).parts.blocks;
    if (isSingleBlock(definition.system) && block instanceof ElementBlock) {
      const t = range(0, 201).map((k) => k * (block.dt || Math.PI / 50));
      const amplitude = 2 * (block.laws[0].typicalAmplitude ?? 1);
      const u = Matrix.build(t.length, block.inputs, (k) => amplitude * Math.sin((k * Math.PI) / 50));
      return getFunctionFigure(library, "lsim", [model], { u, t: Matrix.row(t) });
    }
    if (!isOwnModel(model.value)) return getFunctionFigure(library, "step", [model]);
    const points = findNamedOperatingPoints(definition);
    return createComparisonFigures(library, { model, others: [], points, linearizes: true, maxFigureCount: 1 })[0];
  },
  createOverlay(library, subjects) {
    const model = subjects.find(({ value }) => isOwnModel(value));
    return (
      model && (() => createComparisonFigures(library, { model, others: subjects.filter((other) => other !== model) }))
    );
  },
  proposeEdits: (model, action) =>
    action === "linearize" ? proposeLinearizations(model) : proposeLiftings(model, action),
};
