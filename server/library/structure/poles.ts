import { computeDcGain } from "../../core/analysis/dc-gain";
import { computeDamping } from "../../core/analysis/poles";
import { computeStabilitySlack, isStable } from "../../core/analysis/stability";
import { SsmError } from "../../core/base/errors";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { toZeroPoleGain } from "../../core/systems/convert";
import { isLinearSystem } from "../../core/systems/linear-system";
import { isProper } from "../../core/systems/realize";
import { isSiso } from "../../core/systems/signals";
import { define, MAIN_VALUE, required, type LibraryPart } from "../../runtime/declaration";
import { getCapability, type System } from "../../runtime/system-type";
import { createRecord } from "../../runtime/values";
import type { LabeledSystem } from "../figures/layout";
import { createPoleZeroFigure } from "../figures/pole-zero";
import { createSectorFigure } from "../figures/sector";
import { labelSystems, overlaid } from "../responses/parameters";
import { linearSystem, systemWithCapabilities } from "../systems/parameters";

const parameters = { G: required(linearSystem, "The system.") };

function getSisoGain(G: System): number {
  if (isLinearSystem(G) && isSiso(G)) return toZeroPoleGain(G).entries[0][0].gain;
  throw new SsmError("argument", "the gain output of zero needs G to be a SISO ss, tf or zpk system");
}

export const polesAndZeros: LibraryPart = {
  group: "Structure",
  functions: [
    define({
      name: "pole",
      summary:
        "The poles, as a column by descending real part. Nothing is cancelled, and a repeated pole comes out repeated. A fractional system has those with |arg s| < π, which may be none.",
      parameters: { G: required(systemWithCapabilities, "The system.") },
      example: "pole(1 / (s^2 + 2*s + 5))",
      run: ({ G }) => ComplexMatrix.column(getCapability(G, "polesAndZeros").computePoles()),
    }),
    define({
      name: "zero",
      summary:
        "The invariant zeros, as a column by descending real part, for any numbers of inputs and outputs. They include hidden modes; `minreal` removes those. A fractional system has those with |arg s| < π.",
      parameters: { G: required(systemWithCapabilities, "The system.") },
      outputs: { z: MAIN_VALUE, gain: ({ args }) => getSisoGain(args.G) },
      example: "zero((s + 2) / (s^2 + s + 1))",
      run: ({ G }) => ComplexMatrix.column(getCapability(G, "polesAndZeros").computeZeros()),
    }),
    define({
      name: "eig",
      summary: "The poles of a system, as `pole` gives them.",
      parameters: { G: required(systemWithCapabilities, "The system.") },
      example: "eig(1 / (s^2 + 3*s + 2))",
      run: ({ G }) => ComplexMatrix.column(getCapability(G, "polesAndZeros").computePoles()),
    }),
    define({
      name: "isproper",
      summary: "Whether the gain stays finite at infinite frequency; for a discrete system, whether it is causal.",
      parameters,
      example: "isproper(pid(1, 1, 1))",
      run: ({ G }) => isProper(G),
    }),
    define({
      name: "dcgain",
      summary:
        "The gain at zero frequency. It is a limit, entry by entry, so it is `Inf` only where an integrator reaches.",
      parameters,
      example: "dcgain([2 / (s + 4), 1 / s])",
      run: ({ G }) => computeDcGain(G),
    }),
    define({
      name: "damp",
      summary:
        "The natural frequency and damping ratio of each pole, slowest first. A discrete pole counts as log(z)/dt.",
      parameters,
      details: {
        wn: "The natural frequencies, in rad/s.",
        zeta: "The damping ratios; −1 for an integrator.",
        poles: "The poles, in the same order.",
      },
      outputs: { wn: "wn", zeta: "zeta", p: "poles" },
      example: "damp(4 / (s^2 + 1.2*s + 4)).zeta",
      run: ({ G }) => {
        const modes = computeDamping(G);
        return createRecord({
          wn: Matrix.column(modes.map(({ wn }) => wn)),
          zeta: Matrix.column(modes.map(({ zeta }) => zeta)),
          poles: ComplexMatrix.column(modes.map(({ pole }) => pole)),
        });
      },
    }),
    define({
      name: "stable",
      summary:
        "Whether every mode decays, hidden ones included. A pole on the boundary is not stable; a numerically undecidable one is not either, and gets a warning.",
      parameters,
      example: "require stable(feedback(2 / (s*(s + 1)), 1))",
      slack: ({ G }) => computeStabilitySlack(G),
      run: ({ G }) => isStable(G),
    }),
  ],
};

const pzmap = define({
  name: "pzmap",
  summary:
    "The poles (×) and zeros (○) in the complex plane, with the stability boundary. A fractional system of the " +
    "commensurate order q also shows its roots in w = sᵠ, with the unstable sector |arg w| ≤ q·90° shaded.",
  parameters: { G: overlaid },
  details: { poles: "The poles, as a column.", zeros: "The zeros, as a column." },
  outputs: { p: "poles", z: "zeros" },
  example: "pzmap((s + 2) / (s^2 + s + 4))",
  run: ({ G }, call) => {
    const systems = labelSystems(G, call);
    const ordinary = systems.filter((item): item is LabeledSystem => isLinearSystem(item.system));
    const figure = ordinary.length === systems.length ? createPoleZeroFigure(ordinary) : createSectorFigure(systems);
    return createRecord(
      {
        poles: () =>
          ComplexMatrix.column(systems.flatMap(({ system }) => getCapability(system, "polesAndZeros").computePoles())),
        zeros: () =>
          ComplexMatrix.column(systems.flatMap(({ system }) => getCapability(system, "polesAndZeros").computeZeros())),
      },
      { figure: () => figure },
    );
  },
});

export const poleZeroMap: LibraryPart = { group: "Structure", functions: [pzmap] };
