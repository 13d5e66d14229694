// Editor features of bilinear and quadratic-bilinear systems, including those derived from another model.
import type { Settings } from "../../../protocol/settings";
import { getDefinition, type Definition } from "../../checks/definition";
import { createDerivedName } from "../../checks/fixes";
import { formatOperatingPoint } from "../../checks/operating-points";
import { isAffordable } from "../../checks/systems";
import { SsmError, tryCompute } from "../../core/base/errors";
import { formatCount, formatMode } from "../../core/base/format";
import { findMostUnstablePole } from "../../core/nonlinear/bilinear/loewner";
import type { QuadraticBilinear } from "../../core/nonlinear/bilinear/system";
import { analyzeEquilibrium } from "../../core/nonlinear/equilibria";
import { createOrigin } from "../../core/nonlinear/lifting/equations";
import { NonlinearSystem, type StateInputPoint } from "../../core/nonlinear/system";
import { toBilinearTex } from "../../formats/tex";
import { getDerivation, hasAddedStates, isOrigin, type Derivation } from "../../library/lifting/derivation";
import { formatBilinearEquations } from "../../library/lifting/systems";
import { getOperatingPoint } from "../../library/nonlinear/deviations";
import { withAncestors } from "../../runtime/program";
import type { ObjectValue } from "../../runtime/values";
import { rejectAction } from "../actions/proposal";
import { escapeMarkdown, formatInlineCode, joinParagraphs } from "../markdown";
import { formatPoleTable, formatSignalsLine } from "../system-facts";
import { describeEquilibria, describeLocalStability, nonlinearFeatures } from "./nonlinear";
import { createComparisonFigures, isOwnModel } from "./nonlinear-comparison";
import type { SystemFeatures } from "./system-features";

type Bilinear = Definition<QuadraticBilinear>;

/** The definition that gives `source`, among those that this one uses. */
const findSourceDefinition = (
  { evaluation, step: statementNode }: Definition,
  source: ObjectValue,
): Definition | undefined =>
  withAncestors([statementNode])
    .map((earlier) => getDefinition(evaluation, earlier))
    .find((definition) => definition?.system === source);

function getSourceName(subject: Bilinear, source: ObjectValue, otherwise: string): string {
  const name = findSourceDefinition(subject, source)?.name;
  return name ? formatInlineCode(name) : otherwise;
}

function describeOrigin(subject: Bilinear, { method, source, equilibrium: rest, degree = 1 }: Derivation): string {
  if (method === "loewner") {
    const states = formatCount((source as NonlinearSystem).states, "state");
    const earlier = getDerivation(source);
    const unnamed =
      earlier && earlier.method !== "loewner"
        ? `a lifting of ${getSourceName(subject, earlier.source, "a model")}`
        : "a larger system";
    return `Reduced by Loewner interpolation from the ${states} of ${getSourceName(subject, source, unnamed)}.`;
  }
  const where = isOrigin(rest) ? "0" : formatInlineCode(formatOperatingPoint(source, rest));
  const model = `${getSourceName(subject, source, "a model")} about ${where}`;
  if (method === "lift") return `An exact form of ${model}.`;
  return `Carleman's approximation of ${model}, to degree ${degree}. Its poles are sums of up to ${degree} of the model's.`;
}

function describeLocalDynamics(
  system: NonlinearSystem,
  point: StateInputPoint,
  whose: string,
  settings: Settings,
): string {
  const behaviour = tryCompute(() => analyzeEquilibrium(system, point));
  if (behaviour instanceof SsmError) return escapeMarkdown(`Stability not checked: ${behaviour.message}.`);
  const poles = isAffordable(behaviour.linear, "poles") && formatPoleTable(behaviour.linear, settings);
  return joinParagraphs(`${whose}: ${describeLocalStability(behaviour)}`, poles);
}

function describeLiftedStability(
  { system, value }: Bilinear,
  { method, source, equilibrium: rest }: Derivation,
  settings: Settings,
): string {
  const point = hasAddedStates(source) ? getOperatingPoint(value) : { ...rest, model: source };
  if (method !== "loewner" && point?.model instanceof NonlinearSystem) {
    const added =
      hasAddedStates(system) && "The added states bring poles, often at 0, that are no motion of the model.";
    return joinParagraphs(describeLocalDynamics(point.model, point, "The model there", settings), added);
  }
  if (!hasAddedStates(system)) return describeLocalDynamics(system, createOrigin(system), "At 0", settings);
  const pole = findMostUnstablePole(system);
  return pole
    ? `✗ unstable: it has a pole at ${formatMode(pole)}`
    : "✓ no pole grows noticeably. Those near 0 come from lifting, and make very long responses drift.";
}

const describeDerivation = (subject: Bilinear, derivation: Derivation, settings: Settings): string =>
  joinParagraphs(
    describeOrigin(subject, derivation),
    formatSignalsLine(subject.system),
    describeLiftedStability(subject, derivation, settings),
  );

export const bilinearFeatures: SystemFeatures<QuadraticBilinear> = {
  ...nonlinearFeatures,
  formatBrief: ({ kind, states }) => `${kind} system, ${formatCount(states, "state")}`,
  formatFormula: formatBilinearEquations,
  formatTex: (_, system) => toBilinearTex(system),
  describeFacts(subject, settings) {
    const derivation = getDerivation(subject.system);
    return derivation ? describeDerivation(subject, derivation, settings) : describeEquilibria(subject, settings);
  },
  createFigure(subject) {
    const source = getOperatingPoint(subject.value)?.model;
    const behind = source && findSourceDefinition(subject, source);
    if (!behind || !isOwnModel(behind.value)) return nonlinearFeatures.createFigure?.(subject);
    const [model, own] = [behind, subject].map(({ name, value }) => ({ label: name, value }));
    return createComparisonFigures(subject.evaluation.engine.library, { model, others: [own], maxFigureCount: 1 })[0];
  },
  proposeEdits(subject, family, evaluate) {
    const derivation = getDerivation(subject.system);
    if (family !== "linearize" || !derivation) return nonlinearFeatures.proposeEdits?.(subject, family, evaluate) ?? [];
    // Its other equilibria are not the model's, and the hidden modes of a lifting would only draw warnings.
    if (derivation.method !== "loewner" || hasAddedStates(subject.system))
      rejectAction(`\`${subject.name}\` is derived from a nonlinear model; linearise that model`);
    return [
      { title: "Linearise at 0", lines: [`${createDerivedName(subject, "linear")} = linearize(${subject.name})`] },
    ];
  },
};
