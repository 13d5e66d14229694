// Tuning of a controller against a reference model: by moment matching, and by optimisation.
import { SsmError } from "../../core/base/errors";
import { emitWarning } from "../../core/base/execution-context";
import { formatList, formatNumber } from "../../core/base/format";
import {
  checkContinuousSisoModel,
  closeUnityLoop,
  computeStepErrorIndex,
  estimateCostHorizon,
  stabilizes,
} from "../../core/design/tuning/loop";
import { matchCompensator, matchController, matchPid } from "../../core/design/tuning/model-matching";
import { optimizePid } from "../../core/design/tuning/pid-search";
import { createBox } from "../../core/optimization/minimize/search";
import { withNames } from "../../core/systems/arithmetic";
import { hasDelay, isStatic, type LinearSystem } from "../../core/systems/linear-system";
import { createPidController } from "../../core/systems/pid";
import { TransferFunction } from "../../core/systems/transfer-function";
import { define, option, optional, required, type ArgumentsOf } from "../../runtime/declaration";
import { withDetails, type DetailSource, type Presentation } from "../../runtime/values";
import type { LabeledSystem } from "../figures/layout";
import { createStepFigure } from "../figures/time";
import {
  chooseMethod,
  createSearch,
  getMethodParameters,
  getSearchDetails,
  limitVector,
  SEARCH_DETAILS,
  SEARCH_PARAMETERS,
} from "../optimization/methods";
import {
  either,
  finiteNumber,
  finiteVector,
  nonnegativeNumber,
  createChoiceType,
  realNumber,
  refine,
} from "../parameters";
import { PID_DETAILS } from "../systems/controllers";
import { linearSystem } from "../systems/parameters";

const fullPlant = option(linearSystem, "The full plant, on which the loop is checked. The default is G.");

const LOOP_DETAILS = {
  closed_loop: "`feedback(C*plant, 1)`, with nothing cancelled.",
  loop_stable: "Whether that loop is stable.",
};

/** The steps of the loop around each plant, and of the reference. */
function createLoopFigure(
  C: LinearSystem,
  plants: readonly LabeledSystem[],
  reference: LabeledSystem,
): Presentation["figure"] {
  return (name) => {
    const loops = plants.map(({ label, system }) => ({
      label: `${name} on ${label}`,
      system: closeUnityLoop(C, system),
    }));
    return createStepFigure([...loops, reference]);
  };
}

const degrees = refine(
  finiteVector,
  "two degrees [m, n], from 0 to 30",
  (pair) => pair.length === 2 && pair.every((degree) => Number.isInteger(degree) && degree >= 0 && degree <= 30),
);

const MATCHING_PARAMETERS = {
  G: required(linearSystem, "The model to design on: continuous, SISO, with at most one integrator."),
  M: required(linearSystem, "The reference closed loop: stable, with a DC gain of 1."),
  structure: optional(
    either(
      createChoiceType({ pid: "kp + ki/s + kd·s", pi: "kp + ki/s", compensator: "k1·(1 + k2·s)/(s·(1 + k3·s))" }),
      degrees,
    ),
    "The form of the controller. `[m, n]` gives p(s)/(s·q(s)), with p of degree m and q of degree n.",
    "pid",
  ),
  plant: fullPlant,
  tf: option(nonnegativeNumber, "The time constant of a PID's derivative filter, added after the gains are found.", 0),
};

function runMatching({ G, M, structure, tf }: ArgumentsOf<typeof MATCHING_PARAMETERS>): {
  controller: LinearSystem;
  gains?: DetailSource;
} {
  if (structure === "pid" || structure === "pi") {
    const gains = { ...matchPid(G, M, structure === "pid"), tf };
    return { controller: createPidController(gains), gains };
  }
  if (tf > 0)
    throw new SsmError("argument", 'tf filters the derivative of structure="pid"; this structure has none', "tf");
  return structure === "compensator"
    ? matchCompensator(G, M)
    : { controller: matchController(G, M, structure[0], structure[1]) };
}

export const matchControllerFunction = define({
  name: "match_controller",
  summary:
    "The controller whose loop with G has the first time moments of M, found without a search. A reduced model that " +
    "keeps those moments gives the same controller as the full one. It warns if the loop is unstable, and `plot` " +
    "overlays its step and that of M.",
  parameters: MATCHING_PARAMETERS,
  details: {
    ...PID_DETAILS,
    k1: "The compensator's gain.",
    k2: "The time constant of the compensator's zero.",
    k3: "The time constant of the compensator's pole.",
    ...LOOP_DETAILS,
    ise: "`ise(closed_loop, M)`. With a delay in the loop it ends after ten settling times of M.",
  },
  example: "C = match_controller(1 / (s + 1)^3, 1 / (2*s + 1)^2)\n[C.kp, C.ki, C.kd, C.ise]",
  run: (args, call) => {
    const { G, M, plant = G } = args;
    const { controller, gains } = runMatching(args);
    checkContinuousSisoModel(plant, "plant");
    const C = withNames(controller, { outputs: plant.names.inputs });
    const stable = stabilizes(C, plant);
    if (!stable) {
      emitWarning(
        "unstable",
        "the matched controller leaves the loop unstable; choose a slower reference or another structure",
      );
    }
    const ise = (): number =>
      computeStepErrorIndex(closeUnityLoop(C, plant), M, "ise", hasDelay(plant) ? estimateCostHorizon(M) : Infinity);
    const plants = [{ label: call.label(args.plant ? "plant" : "G"), system: plant }];
    return withDetails(
      C,
      { ...gains, closed_loop: () => closeUnityLoop(C, plant), loop_stable: stable, ise: stable ? ise : Infinity },
      { figure: createLoopFigure(C, plants, { label: call.label("M"), system: M }) },
    );
  },
});

const PARAMETERS = {
  G: required(linearSystem, "The model to tune on: continuous, SISO. It may be unstable or have a delay."),
  lower: optional(limitVector, "The least `[kp, ki, kd]`, or one number for all.", [0]),
  upper: optional(
    limitVector,
    "The greatest `[kp, ki, kd]`. A gain with equal limits is fixed: `[5 5 0]` tunes a PI.",
    [10],
  ),
  reference: option(either(linearSystem, finiteNumber), "The reference closed loop; 1 is the step itself.", 1),
  index: option(
    createChoiceType({ ise: "∫e²", iae: "∫|e|", itae: "∫t|e|", itse: "∫t·e²" }),
    "The cost, where e is the difference of the step responses of the loop and the reference.",
    "ise",
  ),
  t_final: option(
    refine(realNumber, "a positive time, or Inf", (t) => t > 0),
    "The end of the integral.",
    Infinity,
  ),
  tf: option(nonnegativeNumber, "The time constant of the derivative's filter.", 0),
  plant: fullPlant,
};

const DETAILS = {
  ...PID_DETAILS,
  cost: "The index on G, with `pade(G, 6)` for a delay.",
  at_bound: "Whether a gain that is not fixed ended at one of its limits.",
  ...LOOP_DETAILS,
  plant_cost: "The index on `plant`; `Inf` if that loop is unstable. With a delay it ends after ten settling times.",
  ...SEARCH_DETAILS,
};

export const pidOptimize = define({
  name: "pid_optimize",
  summary:
    "The PID controller of minimum integral performance index within limits on its gains, for unity negative feedback. Tune on a " +
    "reduced model and give the full one as `plant`, to have the loop checked there. `plot` overlays the steps.",
  parameters: { ...PARAMETERS, ...SEARCH_PARAMETERS },
  details: DETAILS,
  example: "C = pid_optimize(1 / (s + 1)^3, reference=1 / (2*s + 1), tf=0.1)\nrequire C.loop_stable",
  forMethod: (method) => ({ parameters: { ...PARAMETERS, ...getMethodParameters(method) }, details: DETAILS }),
  run: ({ G, lower, upper, reference: requested, index, t_final: end, tf, plant = G, ...options }, call) => {
    const reference = typeof requested === "number" ? TransferFunction.of([requested], [1]) : requested;
    const [box, search] = [
      createBox(lower, upper, 3),
      createSearch({ ...options, method: chooseMethod(options, call) }),
    ];
    const { gains, cost, minimum, atBound, stable, plantCost } = optimizePid(G, {
      box,
      search,
      reference,
      index,
      end,
      tf,
      plant,
    });
    const C = withNames(createPidController(gains), { outputs: plant.names.inputs });
    const plants = [{ label: call.label("G"), system: G }];
    if (plant !== G) plants.push({ label: call.label("plant"), system: plant });
    const hint = isStatic(reference) ? "; for a loop of your choosing, give a reference such as 1/(T*s + 1)" : "";
    const limited = atBound.length > 0 ? [`The limits decide ${formatList(atBound)}${hint}.`] : [];
    return withDetails(
      C,
      {
        ...gains,
        cost,
        at_bound: atBound.length > 0,
        closed_loop: () => closeUnityLoop(C, plant),
        loop_stable: stable,
        plant_cost: plantCost,
        ...getSearchDetails(minimum),
      },
      {
        figure: createLoopFigure(C, plants, { label: "reference", system: reference }),
        notes: [`The ${index.toUpperCase()} is ${formatNumber(cost)}.`, ...limited],
      },
    );
  },
});
