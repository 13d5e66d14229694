// The slow invariant subspace, in coordinates that are some of the original's states.
import { classifyPoles } from "../../analysis/boundary";
import { getSchurForm } from "../../analysis/split";
import { SsmError } from "../../base/errors";
import { formatMode } from "../../base/format";
import { getBlock, getColumnRange, selectRows } from "../../dense/blocks";
import { minus, negate, plus, scaleRows, transpose } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import { ComplexMatrix, type Matrix } from "../../dense/matrix";
import { times, transposeTimes } from "../../dense/product";
import { pivotedQr } from "../../dense/qr";
import { reorderSchur } from "../../dense/schur";
import { getEigenvalueEnclosures } from "../../dense/spectrum";
import { computeSingularValues } from "../../dense/svd";
import { solveTriangularSylvester } from "../../dense/sylvester";
import type { Realization } from "../../systems/realization";
import { getRealization, getStateNames } from "../../systems/realize";
import { applyStateScaling } from "../../systems/scaling";
import { StateSpace } from "../../systems/state-space";
import { range } from "../../systems/wiring";
import { defineMethod, type MethodResult, type OptionValues, type ReductionProblem } from "../method";
import { resolveStateIndices } from "../residualize";
import { getSingularMassReason, withImpliedOrder } from "../truncation";
import * as z from "../../base/complex";

const SLOW_MODE_METHOD = {
  requires: ["continuous"],
  getUnsupportedReason: getSingularMassReason,
  preservesStability: true,
  maxAutoStates: 200,
  options: {
    keep: {
      type: "states",
      impliesOrder: true,
      summary: "The states to keep, by index or name, in the order that the result has them. Without it, `1:order`.",
    },
  },
  details: {
    dropped: "The poles that are left out.",
    separation: "The smallest dropped magnitude over the largest kept.",
  },
} as const;

/** A = [V U₂]·[T₁₁ T₁₂; 0 T₂₂]·[V U₂]ᵀ with the slow poles in T₁₁, and T₁₁X − XT₂₂ = −T₁₂. */
export interface SlowModes {
  readonly system: Realization;
  readonly kept: readonly number[];
  readonly V: Matrix;
  readonly U2: Matrix;
  readonly T22: Matrix;
  readonly X: Matrix;
  /** V·M⁻¹, where M is the kept rows of V: all states of a slow motion, from the kept ones. */
  readonly lift: Matrix;
}

/** @param computeInputMatrices The part in which the methods differ. */
function reduceToSlowModes(
  problem: ReductionProblem,
  keep: OptionValues["states"] | undefined,
  computeInputMatrices: (modes: SlowModes) => Pick<Realization, "B" | "D">,
): MethodResult {
  const system = getRealization(problem.system);
  const [n, names] = [system.A.rows, getStateNames(problem.system)];
  const kept = keep ? resolveStateIndices(keep, n, names, "keep") : range(0, Math.min(problem.order, n));
  const order = keep ? withImpliedOrder(problem, kept.length, "keep").order : kept.length;
  if (order === 0) throw new SsmError("argument", "at least one state must be kept", keep ? "keep" : "order");
  const { slow, details } = selectSlowestModes(system, order);
  const { U, T } = reorderSchur(getSchurForm(system), (_, k) => slow.has(k));
  const [V, U2] = [getColumnRange(U, 0, order), getColumnRange(U, order)];
  const [T11, T22] = [getBlock(T, 0, order, 0, order), getBlock(T, order, n, order, n)];
  const M = selectRows(V, kept);
  if (computeSingularValues(M)[order - 1] < 1e-8) throw createUnobservedModeError(V, names);
  const factors = lu(M);
  const overM = (Y: Matrix): Matrix => transpose(factors.solveTransposed(transpose(Y)));
  const X = solveTriangularSylvester(T11, negate(T22), negate(getBlock(T, 0, order, order, n)));
  const lift = overM(V);
  const inputs = computeInputMatrices({ system, kept, V, U2, T22, X, lift });
  const scaled = { A: overM(times(M, T11)), C: times(system.C, lift), ...inputs, dt: 0 };
  const inUserUnits = applyStateScaling(
    scaled,
    Float64Array.from(kept, (state) => 1 / system.scaling[state]),
  );
  return { model: new StateSpace({ ...inUserUnits, names: { states: names && kept.map((k) => names[k]) } }), details };
}

/** By position in the Schur form. */
function selectSlowestModes(system: Realization, order: number): { slow: Set<number> } & Pick<MethodResult, "details"> {
  // The centre, since rounding scatters a repeated pole.
  const centers = getEigenvalueEnclosures(system.A).map(({ center }) => center);
  const ranked = classifyPoles(system)
    .map((classified, index) => ({ ...classified, index, magnitude: z.abs(centers[index]) }))
    .sort((a, b) => a.magnitude - b.magnitude);
  const isValidSplit = (cut: number): boolean =>
    cut === ranked.length || ranked[cut].magnitude - ranked[cut - 1].magnitude > 1e-8 * ranked[cut].magnitude;
  if (!isValidSplit(order)) {
    const { stability, pole, index } = ranked[order];
    const center = stability === "marginal" ? pole : centers[index];
    const what = center.im === 0 ? `poles as fast as ${formatMode(center)}` : `the pair ${formatMode(center)}`;
    const next = range(order + 1, ranked.length + 1).find(isValidSplit);
    throw new SsmError("argument", `order ${order} would split ${what}; use order ${next}`, "order");
  }
  const dropped = ranked.slice(order);
  const undecaying = dropped.findLastIndex(({ stability }) => stability !== "stable");
  if (undecaying >= 0) {
    const problem = `the pole at ${formatMode(dropped[undecaying].pole)} is not stable, so it cannot be dropped`;
    throw new SsmError("argument", `${problem}; use order ${order + undecaying + 1}, or method="balanced"`, "order");
  }
  return {
    slow: new Set(ranked.slice(0, order).map(({ index }) => index)),
    details: {
      dropped: ComplexMatrix.column(dropped.map(({ pole }) => pole).sort(z.compareDescending)),
      separation: (dropped[0]?.magnitude ?? Infinity) / ranked[order - 1].magnitude,
    },
  };
}

/** Column pivoting finds the states that show the slow modes best. */
function createUnobservedModeError(V: Matrix, names: readonly string[] | undefined): SsmError {
  const best = Array.from(pivotedQr(transpose(V)).permutation)
    .slice(0, V.cols)
    .sort((a, b) => a - b);
  const keep =
    names && best.every((k) => names[k])
      ? `{${best.map((k) => JSON.stringify(names[k])).join(", ")}}`
      : `[${best.map((k) => k + 1).join(" ")}]`;
  return new SsmError("numeric", `the slow modes are unobservable from the kept states; try keep=${keep}`, "keep");
}

/** Davison (1966), on the Schur form, which needs no distinct poles. */
export const davison = defineMethod({
  ...SLOW_MODE_METHOD,
  name: "davison",
  summary: "Keeps the slowest modes in states that you choose, and ignores the fast ones, so the DC gain changes.",
  run: (problem, { keep }) =>
    reduceToSlowModes(problem, keep, ({ system: { B, D }, kept, V, U2, X }) => ({
      B: times(selectRows(V, kept), minus(transposeTimes(V, B), times(X, transposeTimes(U2, B)))),
      D,
    })),
});

/** Chidambara (1967). All states are rebuilt as x = lift·x_kept + K·u, which needs no A⁻¹, so integrators may stay. */
export const chidambara = defineMethod({
  ...SLOW_MODE_METHOD,
  name: "chidambara",
  summary:
    "Keeps the slowest modes in states that you choose, with the fast ones in steady state, so the DC gain stays.",
  run: (problem, { keep }) =>
    reduceToSlowModes(problem, keep, ({ system: { A, B, C, D }, kept, V, U2, T22, X, lift }) => {
      const settled = negate(times(plus(times(V, X), U2), lu(T22).solve(transposeTimes(U2, B))));
      // Exact zeros in the kept rows, so that an output which reads only them gains no feedthrough.
      const isDropped = range(0, A.rows).map((state) => Number(!kept.includes(state)));
      const K = scaleRows(minus(settled, times(lift, selectRows(settled, kept))), isDropped);
      return { B: selectRows(plus(B, times(A, K)), kept), D: plus(D, times(C, K)) };
    }),
});
