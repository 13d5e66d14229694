// The source text of a lead, lag, notch or integrator that suits a loop.
import type { SectionType } from "../../../protocol/shaping";
import { toContinuousPole } from "../../core/analysis/boundary";
import { SsmError, tryCompute } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { computeMargins } from "../../core/frequency/margins";
import type { FrequencyModel } from "../../core/frequency/model";
import type { Evaluation } from "../../runtime/evaluation";
import { withAncestors, type StatementNode } from "../../runtime/program";
import { getFrequencyModel, type System } from "../../runtime/system-type";
import { getMainValue } from "../../runtime/values";
import { evaluateExpression } from "./block-model";
import { isTransformVariable, type SourceExpression } from "./blocks";
import { formatLiteral } from "./coefficients";
import * as z from "../../core/base/complex";

/** The corners of a lead or lag lie this factor to each side of its frequency, for 53° of phase. */
const CORNER_RATIO = 3;
/** A lag's frequency lies this factor below the crossover, where it then costs 5°. */
const LAG_DISTANCE = 30;
/** Without a resonance, a notch lies this factor above the crossover. */
const NOTCH_DISTANCE = 5;
const MAX_RESONANT_DAMPING = 0.3;
/** Of a notch's zeros and poles: it is 20 dB deep. */
const NOTCH_DAMPINGS = [0.05, 0.5];

const formatRounded = (value: number): string => formatLiteral(Number(value.toPrecision(3)));

function findCrossover(loop: FrequencyModel): number {
  const margins = suppressWarnings(() => tryCompute(() => computeMargins(loop)));
  if (!(margins instanceof SsmError) && margins.wPm > 0 && margins.wPm < Infinity) return margins.wPm;
  const [from, to] = loop.getPlotBand([]);
  return Math.sqrt(from * to);
}

/** The frequency of the lightly damped pole at which the loop's gain is highest. */
function findResonance(loop: FrequencyModel): number | undefined {
  const frequencies = (loop.data ? [] : loop.getFeatures().channels[0].poles)
    .map((pole) => toContinuousPole(pole, loop.dt))
    .filter(({ re, im }) => im > 0 && Math.abs(re) < MAX_RESONANT_DAMPING * im)
    .map(z.abs);
  const gains = loop.computeResponse(frequencies).map((response) => z.abs(response.get(0, 0)));
  return frequencies[gains.indexOf(Math.max(...gains))];
}

function chooseFrequency(section: SectionType, loop: FrequencyModel): number {
  if (section === "notch") return findResonance(loop) ?? NOTCH_DISTANCE * findCrossover(loop);
  return findCrossover(loop) / (section === "lag" ? LAG_DISTANCE : 1);
}

/** A lead keeps the gain at low frequencies, and a lag that at high ones. */
function formatSection(section: Exclude<SectionType, "integrator">, frequency: number): string {
  const [low, high] = [frequency / CORNER_RATIO, frequency * CORNER_RATIO].map(formatRounded);
  if (section === "lead") return `(1 + s/${low})/(1 + s/${high})`;
  if (section === "lag") return `(s + ${high})/(s + ${low})`;
  const [zeros, poles] = NOTCH_DAMPINGS.map(
    (damping) => `(s^2 + ${formatRounded(2 * damping * frequency)}*s + ${formatRounded(frequency ** 2)})`,
  );
  return `${zeros}/${poles}`;
}

/**
 * The text that follows an expression of `owner` to multiply it by `section`. A discrete loop gets it through `c2d`.
 *
 * @throws SsmError if `s` is not the Laplace variable there.
 */
export function createSectionText(
  evaluation: Evaluation,
  loop: SourceExpression,
  owner: StatementNode,
  section: SectionType,
  frequency?: number,
): string {
  const findEarlier = (isMatch: (statementNode: StatementNode) => boolean): StatementNode | undefined =>
    [...evaluation.program.definitions.values()].find(
      (statementNode) => statementNode.index < owner.index && isMatch(statementNode),
    );
  const variable = evaluation.program.definitions.get("s");
  if (
    variable &&
    !(variable.index < owner.index && isTransformVariable(getMainValue(evaluation.outcome(variable).value ?? 0)))
  )
    throw new SsmError("argument", `a ${section} cannot be added: this file redefines \`s\``);
  const model = getFrequencyModel(evaluateExpression(evaluation, loop) as System);
  const { dt } = model;
  const maxFrequency = dt > 0 ? Math.PI / dt / (section === "notch" ? 1.1 : 1.1 * CORNER_RATIO) : Infinity;
  const text =
    section === "integrator"
      ? "1/s"
      : formatSection(section, Math.min(maxFrequency, frequency ?? chooseFrequency(section, model)));
  if (dt === 0) return section === "integrator" ? " / s" : ` * ${text}`;
  const ancestors = new Set(withAncestors([loop.owner]));
  const sampleTime =
    findEarlier((other) => ancestors.has(other) && evaluation.outcome(other).value === dt)?.name ?? formatLiteral(dt);
  return ` * c2d(${text}, ${sampleTime}, "${section === "integrator" ? "tustin" : "matched"}")`;
}
