// Actions that derive a simpler or more convenient model.
import type { SystemDefinition } from "../../checks/definition";
import { createDerivedName, findDefinitionWithValue, reduceTitle } from "../../checks/fixes";
import { describeModes } from "../../checks/modes";
import { createMinrealFix } from "../../checks/rules/linear";
import { removeIoDelays } from "../../core/analysis/io-delays";
import { getCompactModel } from "../../core/analysis/large/gramians";
import { findHiddenModes } from "../../core/analysis/modes";
import { suppressWarnings } from "../../core/base/execution-context";
import { formatCount, formatNumber } from "../../core/base/format";
import { getBalancedErrorBounds, getSuggestedOrder } from "../../core/reduction/order-suggestion";
import { asSparseModel, getDelayTimes } from "../../core/systems/linear-system";
import { rejectAction, type EditProposal } from "./proposal";

const PADE_ORDERS = [2, 4];

/** The suggested order, and the orders whose bounds are ten times looser and ten times tighter. */
export function proposeReductions(subject: SystemDefinition): EditProposal[] {
  const { system, name } = subject;
  const bounds = suppressWarnings(() => getBalancedErrorBounds(system));
  const sparse = asSparseModel(removeIoDelays(system));
  const states = sparse?.states ?? bounds.length - 1;
  if (states < 2) rejectAction(`\`${name}\` has ${formatCount(states, "state")}, so there is no lower order`);
  const suggested = suppressWarnings(() => getSuggestedOrder(system)) ?? {
    order: states - 1,
    bound: bounds[states - 1],
  };
  const within = (factor: number): number => bounds.findIndex((bound) => bound <= factor * suggested.bound);
  const orders = [...new Set([Math.max(1, suggested.order), within(10), within(0.1)])].filter(
    (order) => order > 0 && order < states && Number.isFinite(bounds[order]),
  );
  if (orders.length === 0) rejectAction(`no mode of \`${name}\` decays, and balanced truncation keeps all such modes`);
  // Gramians that have not converged give no bound, so the error is measured.
  const hasBound = !sparse || suppressWarnings(() => getCompactModel(sparse))?.converged !== false;
  const reduced = createDerivedName(subject, "reduced");
  return orders.map((order) => ({
    title: reduceTitle(order, bounds[order]),
    lines: [`${reduced} = reduce(${name}, order=${order})`],
    certain: hasBound,
    review: (valueOf) =>
      `Reduce to order ${order} (measured error ${formatNumber(Number(valueOf(`${reduced}.error`)), 2)})`,
  }));
}

export function proposeMinimalModel(subject: SystemDefinition): EditProposal[] {
  const { system, name, evaluation } = subject;
  const hidden = findHiddenModes(system);
  if (hidden.length === 0) rejectAction(`\`${name}\` is already minimal`);
  const unstable = hidden.filter(({ stability }) => stability === "unstable");
  if (unstable.length > 0) rejectAction(`minreal would hide ${describeModes(unstable, system.dt, "unstable mode")}`);
  const existing = findDefinitionWithValue(evaluation.program, `minreal(${name})`);
  if (existing) rejectAction(`the file already defines this as \`${existing.name}\``);
  return [{ ...createMinrealFix(subject), certain: true }];
}

export function proposeDelayApproximations(subject: SystemDefinition): EditProposal[] {
  const { system, name } = subject;
  if (getDelayTimes(system).length === 0) rejectAction(`\`${name}\` has no delay`);
  if (system.dt > 0) rejectAction(`\`${name}\` is discrete; absorb_delay turns its delays into states exactly`);
  return PADE_ORDERS.map((order) => ({
    title: `Approximate the delay by a Padé model of order ${order}`,
    lines: [`${createDerivedName(subject, "pade")} = pade(${name}, ${order})`],
  }));
}
