import {
  computeBalancedRealization,
  computeHankelValues,
  getBalanceableRealization,
} from "../../core/analysis/balancing";
import { toControllableForm, toModalForm, toObservableForm } from "../../core/analysis/canonical";
import {
  getDelayFreeRealization,
  removeIoDelays,
  restoreIoDelays,
  restoreOriginalForm,
} from "../../core/analysis/io-delays";
import { computeMinimalSystem } from "../../core/analysis/minimal-system";
import { addRealizations, splitStable } from "../../core/analysis/split";
import { formatCount } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { residualize, resolveStateIndices } from "../../core/reduction/residualize";
import { keepStates } from "../../core/systems/realization";
import { getExplicitForm, getStateNames } from "../../core/systems/realize";
import { define, MAIN_VALUE, optional, required, type LibraryPart } from "../../runtime/declaration";
import { createRecord, withDetails } from "../../runtime/values";
import { flag, createChoiceType, positiveNumber } from "../parameters";
import { stateList } from "../reduction/reduce";
import { linearSystem } from "../systems/parameters";

const G = required(linearSystem, "The system.");

const form = createChoiceType({
  modal: "A is block diagonal, with a block for each real pole, pair or repeated pole.",
  controllable: "The denominator is in the last row of A and the numerators in C. It needs one input.",
  observable: "The transpose of the controllable form. It needs one output.",
});

export const forms: LibraryPart = {
  group: "Structure",
  functions: [
    define({
      name: "minreal",
      summary: "Removes uncontrollable and unobservable states, or cancels the poles and zeros that coincide.",
      parameters: {
        G,
        tol: optional(
          positiveNumber,
          "The relative distance at which a pole and a zero cancel: 1.5e-8 for `tf` and `zpk`, and the level of rounding for `ss`, where it is also the relative size of a coupling that counts as none.",
        ),
      },
      example: "minreal((s + 1) / (s^2 + 3*s + 2))",
      run: ({ G, tol }) => computeMinimalSystem(G, tol),
    }),
    define({
      name: "balreal",
      summary:
        "The realization whose two Gramians are equal and diagonal. Modes that do not decay come first, as they are; states that carry nothing above rounding are left out.",
      parameters: { G },
      details: { hsv: "The Hankel singular value of each state." },
      outputs: { sysb: MAIN_VALUE, g: "hsv" },
      example: "balreal(1 / ((s + 1)*(s + 5))).hsv",
      run: ({ G }) => {
        const { stable, unstable } = splitStable(getBalanceableRealization(G));
        const [balanced, hsv] = [addRealizations(unstable, computeBalancedRealization(stable)), computeHankelValues(G)];
        const dropped = hsv.length - balanced.A.rows;
        const notes =
          dropped > 0
            ? [`It leaves out ${formatCount(dropped, "state")} with a Hankel value at the level of rounding.`]
            : [];
        return withDetails(
          restoreIoDelays(G, balanced),
          { hsv: Matrix.column(hsv.slice(0, balanced.A.rows)) },
          { notes },
        );
      },
    }),
    define({
      name: "canon",
      summary: "A canonical realization with the same poles and transfer function.",
      parameters: { G, form: optional(form, "Which form.", "modal") },
      details: { T: "For the modal form, the change of states: the new ones are T·x." },
      outputs: { csys: MAIN_VALUE, T: "T" },
      example: 'canon((s + 3) / (s^2 + 3*s + 2), "controllable").A',
      run: ({ G, form }) => {
        const realization = getExplicitForm(removeIoDelays(G));
        if (form !== "modal")
          return restoreIoDelays(
            G,
            form === "controllable" ? toControllableForm(realization) : toObservableForm(realization),
          );
        const { system, T } = toModalForm(realization);
        return withDetails(restoreIoDelays(G, system), { T });
      },
    }),
    define({
      name: "stabsep",
      summary: "Splits a system into the sum of a stable part and a part with the unstable and marginal poles.",
      parameters: { G },
      details: { stable_part: "It takes the feedthrough.", unstable_part: "Strictly proper." },
      outputs: { Gs: "stable_part", Gu: "unstable_part" },
      example: "stabsep(1 / ((s - 1)*(s + 2))).unstable_part",
      run: ({ G }) => {
        const { stable, unstable } = splitStable(getDelayFreeRealization(G));
        return createRecord({
          stable_part: () => restoreOriginalForm(G, stable),
          unstable_part: () => restoreOriginalForm(G, unstable),
        });
      },
    }),
    define({
      name: "modred",
      summary: "Removes the given states. The others keep their meaning and their names.",
      parameters: {
        G,
        states: required(stateList, "The states to remove, by index or by name."),
        match_dc: optional(
          flag,
          "Holds them in their steady state, which keeps the DC gain; `false` holds them at zero.",
          true,
        ),
      },
      example: "modred(ss([-1 1; 0 -100], [0; 100], [1 0]), 2)",
      run: ({ G, states, match_dc: matchDc }) => {
        const [realization, names] = [getExplicitForm(removeIoDelays(G)), getStateNames(removeIoDelays(G))];
        const removed = resolveStateIndices(states, realization.A.rows, names);
        const kept = Array.from({ length: realization.A.rows }, (_, k) => k).filter((k) => !removed.includes(k));
        return restoreIoDelays(
          G,
          matchDc ? residualize(realization, kept) : keepStates(realization, kept),
          names && kept.map((k) => names[k]),
        );
      },
    }),
  ],
};
