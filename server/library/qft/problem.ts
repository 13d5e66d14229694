// The arguments that the QFT functions share, checked and evaluated at the design frequencies.
import * as z from "../../core/base/complex";
import { SsmError } from "../../core/base/errors";
import { formatCount, formatNumber } from "../../core/base/format";
import { memoize } from "../../core/base/memo";
import { Matrix } from "../../core/dense/matrix";
import {
  computeTemplates,
  evaluateResponseRows,
  toClosedLoopPeak,
  type FrequencyPointData,
  type Template,
} from "../../core/design/qft/templates";
import { getCommonSampleTime, getSignals, type Operand } from "../../core/systems/forms/common-form";
import type { LinearSystem } from "../../core/systems/linear-system";
import { formatChannels, isSiso } from "../../core/systems/signals";
import { option, required } from "../../runtime/declaration";
import { List } from "../../runtime/values";
import { defineParameterType, either, finiteNumber, finiteVector, createListType, refine } from "../parameters";
import { linearSystem, systemOrGain } from "../systems/parameters";
import { MAX_PLANT_COUNT } from "./plant-set";

type Plants = readonly Operand[];

/** Lists of frequencies whose templates are kept with a set. */
const TEMPLATE_CACHE_SIZE = 4;

const operands = createListType(systemOrGain, "a list of linear systems or numbers");
/** One array for as long as the list lives, so that its templates can be remembered. */
const getPlants = memoize((plants: List): Plants | undefined => operands.read(plants, plants));

export const perInput = defineParameterType<Operand[]>(operands.typeDescription, (main, valueWithDetails) => {
  const single = systemOrGain.read(main, valueWithDetails);
  return single ? [single] : operands.read(main, valueWithDetails);
});

export const plantsAndFrequencies = {
  plants: required(
    defineParameterType("a list of plain linear systems, as plant_set or kharitonov gives", (main) =>
      main instanceof List && main.items.length > 0 ? getPlants(main) : undefined,
    ),
    "Each is a row `[p1 … pn pd]`: from n controls and from the disturbance to the one output.",
  ),
  w: required(finiteVector, "The design frequencies, in rad/s."),
};

export const disturbance = option(
  {
    ...either(
      linearSystem,
      refine(finiteVector, "positive magnitudes", (sizes) => sizes.every((size) => size > 0)),
    ),
    typeDescription: "a linear system, a positive number or a row of them",
  },
  "W, the largest |e/d| allowed: a system, a number, or a magnitude for each frequency.",
);

export const phaseMargin = option(
  refine(finiteNumber, "an angle between 0 and 180 degrees", (angle) => angle > 0 && angle < 180),
  "In degrees. Every loop of every plant must keep |pi·ci/R| within 0.5/sin(phase_margin/2), with R = 1 + Σ pi·ci.",
);

const getTemplateCache = memoize<Plants, Map<string, Template[]>>(() => new Map());

/** Each plant is evaluated once, however often a slider asks again. */
function getCachedTemplates(plants: Plants, w: readonly number[]): Template[] {
  const [known, key] = [getTemplateCache(plants), w.join()];
  const templates = known.get(key) ?? computeTemplates(plants, w);
  known.delete(key);
  known.set(key, templates);
  if (known.size > TEMPLATE_CACHE_SIZE) known.delete([...known.keys()][0]);
  return templates;
}

const filterSystems = (all: readonly (Operand | undefined)[]): LinearSystem[] =>
  all.flatMap((operand) => (operand && operand.kind !== "matrix" ? [operand] : []));

/** @param inputs How many each plant must have; as many as the first by default. */
export function computeCheckedTemplates(plants: Plants, w: readonly number[], inputs?: number): Template[] {
  if (plants.length > MAX_PLANT_COUNT) {
    throw new SsmError("limit", `there are ${plants.length} plants, and a set holds ${MAX_PLANT_COUNT}; lower points`);
  }
  if (w.length === 0) throw new SsmError("argument", "w is empty; give one or more frequencies", "w");
  if (w.some((frequency) => frequency <= 0))
    throw new SsmError(
      "argument",
      `frequencies must be positive, but w contains ${formatNumber(w.find((frequency) => frequency <= 0) ?? 0)}`,
      "w",
    );
  const expected = inputs ?? getSignals(plants[0]).inputs;
  plants.map(getSignals).forEach(({ inputs: result, outputs }, v) => {
    const plant = `plant ${v + 1}`;
    if (outputs !== 1) throw new SsmError("shape", `${plant} has ${outputs} outputs, but QFT takes one`, "plants");
    if (result === expected) return;
    const requested = `${expected} ${expected === 1 ? "is" : "are"} expected`;
    const reason = expected === 1 ? "as in plant 1" : `${formatCount(expected - 1, "control")} and the disturbance`;
    const hint = result === 1 ? "; write [G, 1] for a disturbance at the output, [G, G] for one at the input" : "";
    throw new SsmError(
      "shape",
      `${plant} has ${formatCount(result, "input")} where ${requested} (${reason})${hint}`,
      "plants",
    );
  });
  getCommonSampleTime(filterSystems(plants));
  return getCachedTemplates(plants, w);
}

/** The entries of a SISO system. */
export function evaluateSisoValues(
  system: Operand,
  w: readonly number[],
  name: string,
  parameter: string,
): z.Complex[] {
  if (isSiso(getSignals(system))) return evaluateResponseRows(system, w, name, parameter).map(([value]) => value);
  const hint = ["controllers", "filters"].includes(parameter) ? "; give a list with one for each control" : "";
  const problem = `${name} must have one input and one output, but it has ${formatChannels(getSignals(system))}`;
  throw new SsmError("shape", problem + hint, parameter);
}

function evaluateTolerances(W: LinearSystem | readonly number[], w: readonly number[]): number[] {
  if ("kind" in W) return evaluateSisoValues(W, w, "disturbance", "disturbance").map(z.abs);
  if (W.length === 1 || W.length === w.length) return w.map((_, k) => W[k] ?? W[0]);
  const frequencies = formatCount(w.length, "frequency", "frequencies");
  throw new SsmError("shape", `disturbance has ${W.length} magnitudes for ${frequencies}`, "disturbance");
}

export interface QftArguments {
  readonly plants: Plants;
  readonly w: readonly number[];
  readonly controllers?: readonly Operand[];
  readonly filters?: readonly Operand[];
  readonly master?: Operand;
  readonly disturbance?: LinearSystem | readonly number[];
  readonly phase_margin?: number;
}

/** What is known at each frequency. Controllers default to 0, and filters to 1. */
export function createFrequencyPointData(provided: QftArguments): FrequencyPointData[] {
  const { plants, w, controllers, filters, master, disturbance: W, phase_margin } = provided;
  const controls = (controllers ?? filters)?.length ?? Math.max(1, getSignals(plants[0]).inputs - 1);
  if (controls === 0) {
    const empty = controllers ? "controllers" : "filters";
    throw new SsmError("shape", `${empty} is empty; give one for each control`, empty);
  }
  const byLoop = (systems: Plants | undefined, itemName: string, defaultValue: number): z.Complex[][] =>
    (systems ?? Array.from({ length: controls }, () => Matrix.scalar(defaultValue))).map((system, i) =>
      evaluateSisoValues(system, w, `${itemName} ${i + 1}`, `${itemName}s`),
    );
  const [c, f] = [byLoop(controllers, "controller", 0), byLoop(filters, "filter", 1)];
  const templates = computeCheckedTemplates(plants, w, controls + 1);
  if (f.length !== controls) {
    throw new SsmError(
      "shape",
      `filters has ${f.length} for ${formatCount(controls, "control")}; give one each`,
      "filters",
    );
  }
  getCommonSampleTime(filterSystems([...plants, ...(controllers ?? []), ...(filters ?? []), master]));
  const allowed = W && evaluateTolerances(W, w);
  return templates.map((template, k) => ({
    plants: template,
    controllers: c.map((values) => values[k]),
    filters: f.map((values) => values[k]),
    tolerance: allowed?.[k],
    peak: phase_margin === undefined ? undefined : toClosedLoopPeak(phase_margin),
  }));
}

/** An index from 1 as one from 0. */
export function toZeroBasedIndex(index: number, total: number, parameter: string, itemName: string): number {
  if (index <= total) return index - 1;
  const there = `there ${total === 1 ? "is" : "are"} only ${formatCount(total, itemName)}`;
  throw new SsmError("argument", `${parameter} is ${index}, but ${there}`, parameter);
}
