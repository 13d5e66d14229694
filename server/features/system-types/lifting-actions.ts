// The actions that lift a nonlinear model, and reduce it or what it was lifted to.
import type { ActionFamily } from "../../../protocol/actions";
import { createDerivedName } from "../../checks/fixes";
import {
  findNamedOperatingPoints,
  formatOperatingPoint,
  formatTrimCall,
  type NonlinearDefinition,
} from "../../checks/operating-points";
import { SsmError } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { formatCount, formatNumber } from "../../core/base/format";
import { findActiveBand, suggestOrders } from "../../core/nonlinear/bilinear/loewner-defaults";
import { isBilinear, QuadraticBilinear } from "../../core/nonlinear/bilinear/system";
import { findEquilibria } from "../../core/nonlinear/equilibria";
import { countCarlemanStates, liftByCarleman } from "../../core/nonlinear/lifting/carleman";
import { createOrigin, getEquationsAtEquilibrium } from "../../core/nonlinear/lifting/equations";
import { liftExactly } from "../../core/nonlinear/lifting/lift";
import type { StateInputPoint } from "../../core/nonlinear/system";
import { hasAddedStates } from "../../library/lifting/derivation";
import { getLiftable } from "../../library/lifting/transformations";
import type { StatementNode } from "../../runtime/program";
import { rejectAction, type EditProposal } from "../actions/proposal";

const MAX_POINTS = 2;
/** Degree 2 misses the first term of an odd function such as sin, so 3 is offered too while it is this small. */
const MAX_CUBIC_STATES = 2000;

/** An equilibrium point, and the source that gives it. */
interface EquilibriumSource extends StateInputPoint {
  /** For a title: " at op", or nothing at 0. */
  readonly where: string;
  readonly options: string;
  readonly lines: readonly string[];
  readonly below?: StatementNode;
}

/** One way to turn the model into matrices. */
interface Form {
  readonly name: string;
  readonly call: string;
  readonly typeDescription: string;
  build(): QuadraticBilinear;
}

/** Here a limit too means only that this is not offered. */
function tryOrUndefined<T>(compute: () => T): T | undefined {
  try {
    return suppressWarnings(compute);
  } catch (error) {
    if (error instanceof SsmError) return undefined;
    throw error;
  }
}

const formatPointOptions = (op: string, { u }: StateInputPoint): string =>
  `, x=${op}.x${u.length > 0 ? `, u=${op}.u` : ""}`;

/** The file's own operating points, or else 0, or else one that a search finds. */
function findEquilibriumSources(model: NonlinearDefinition): EquilibriumSource[] {
  const { system } = model;
  const named = findNamedOperatingPoints(model).slice(0, MAX_POINTS);
  if (named.length > 0) {
    return named.map((op) => ({
      ...op,
      where: ` at ${op.name}`,
      options: formatPointOptions(op.name, op),
      lines: [],
      below: op.step,
    }));
  }
  const origin = createOrigin(system);
  if (tryOrUndefined(() => getEquationsAtEquilibrium(getLiftable(system), origin)))
    return [{ ...origin, where: "", options: "", lines: [] }];
  const all = findEquilibria(system);
  const result = all.find(({ stability }) => stability === "stable") ?? all.at(0);
  if (!result) return rejectMissingEquilibrium(model);
  const op = createDerivedName(model, "op");
  const lines = [`${op} = ${formatTrimCall(model, result)}`];
  return [
    { ...result, where: ` at ${formatOperatingPoint(system, result)}`, options: formatPointOptions(op, result), lines },
  ];
}

/** The exact form first, then Carleman's by degree. */
function listLiftingForms(model: NonlinearDefinition, rest: EquilibriumSource): Form[] {
  const { name, system } = model;
  const exact: Form = {
    name: createDerivedName(model, "lifted"),
    call: `lift(${name}${rest.options})`,
    typeDescription: "an exact quadratic-bilinear form",
    build: () => liftExactly(getLiftable(system), rest).system,
  };
  const degrees = countCarlemanStates(system.states, 3) <= MAX_CUBIC_STATES ? [2, 3] : [2];
  const approximations = degrees.map((degree) => ({
    name: createDerivedName(model, "bilinear"),
    call: `carleman(${name}, degree=${degree}${rest.options})`,
    typeDescription: `a bilinear form of degree ${degree}`,
    build: () => liftByCarleman(getLiftable(system), rest, degree).system,
  }));
  return system instanceof QuadraticBilinear ? approximations : [exact, ...approximations];
}

function proposeLiftedForms(model: NonlinearDefinition): EditProposal[] {
  if (isBilinear(model.system) || hasAddedStates(model.system))
    rejectAction(`\`${model.name}\` is already in ${model.system.kind} form`);
  return findEquilibriumSources(model).flatMap((rest) =>
    listLiftingForms(model, rest).map(({ name, call, typeDescription }): EditProposal => {
      const title = `Lift to ${typeDescription}${rest.where}`;
      return {
        title,
        lines: [...rest.lines, `${name} = ${call}`],
        below: rest.below,
        review: (valueOf) => `${title} (${formatCount(valueOf(`order(${name})`) as number, "state")})`,
      };
    }),
  );
}

/** To fewer states than the model has. `G` is the name of `system`, which is the model or a form of it. */
function proposeLoewnerReductions(
  model: NonlinearDefinition,
  G: string,
  system: QuadraticBilinear,
  how = "",
): EditProposal[] {
  const band = findActiveBand(system);
  if (!band) return [];
  const w = `logspace(${band.from}, ${band.to}, ${band.count})`;
  return suggestOrders(system, band, model.system.states).map(({ order, dropped }) => ({
    title: `Reduce to order ${order}${how} (first singular value dropped: ${formatNumber(dropped, 2)})`,
    lines: [`${createDerivedName(model, "reduced")} = reduce(${G}, order=${order}, w=${w})`],
  }));
}

/** By the most faithful form that gives a stable model. */
function proposeReductionsAtPoint(model: NonlinearDefinition, rest: EquilibriumSource): EditProposal[] {
  const [exact, ...approximations] = listLiftingForms(model, rest);
  for (const { name, call, typeDescription, build } of [exact, ...approximations.reverse()]) {
    const result = tryOrUndefined(() =>
      proposeLoewnerReductions(model, name, build(), `${rest.where}, through ${typeDescription}`),
    );
    if (!result?.length) continue;
    const before = [...rest.lines, `${name} = ${call}`];
    return result.map(({ title, lines = [] }) => ({ title, lines: [...before, ...lines], below: rest.below }));
  }
  return [];
}

function proposeModelReductions(model: NonlinearDefinition): EditProposal[] {
  const { name, system } = model;
  if (system.states < 2)
    rejectAction(`\`${name}\` has ${formatCount(system.states, "state")}, so there is no lower order`);
  if (system.inputs === 0 || system.outputs === 0) rejectAction(`\`${name}\` needs inputs and outputs to be reduced`);
  const proposals =
    system instanceof QuadraticBilinear
      ? suppressWarnings(() => proposeLoewnerReductions(model, name, system))
      : findEquilibriumSources(model).flatMap((rest) => proposeReductionsAtPoint(model, rest));
  return proposals.length > 0
    ? proposals
    : rejectAction(`no bilinear form of \`${name}\` gives a stable model of lower order`);
}

export function proposeLiftings(model: NonlinearDefinition, family: ActionFamily): EditProposal[] {
  if (family !== "lift" && family !== "reduce") return [];
  if (model.system.dt > 0) rejectAction(`\`${model.name}\` is discrete, and only a continuous model can be lifted`);
  return family === "lift" ? proposeLiftedForms(model) : proposeModelReductions(model);
}

export const rejectMissingEquilibrium = ({ name }: NonlinearDefinition): never =>
  rejectAction(`no equilibrium of \`${name}\` with a linearisation was found; define one with trim(${name}, x0=…)`);
