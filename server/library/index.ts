import type { LibraryPart } from "../runtime/declaration";
import { applications } from "./applications/applications";
import { polynomialChaos } from "./chaos/index";
import { constants } from "./constants";
import { derivatives } from "./derivatives/jacobian";
import { design } from "./design/design";
import { implicitRiccatiSolvers } from "./design/lqg";
import { riccatiEquations } from "./design/state-feedback";
import { equations } from "./equations/equations";
import { files } from "./files/load";
import { fitting } from "./fitting/fitting";
import { fractional } from "./fractional/index";
import { identification } from "./identification/index";
import { intervalSystems } from "./intervals/index";
import { iterativeSolvers } from "./iterative/index";
import { lifting } from "./lifting/lifting";
import { denseAlgebra } from "./linear-algebra/dense-algebra";
import { largeAlgebra } from "./linear-algebra/large";
import { linearEquations } from "./linear-algebra/linear-equations";
import { lowRank } from "./linear-algebra/low-rank";
import { besselFunctions, elementwise } from "./math/elementwise";
import { intervals } from "./math/intervals";
import { matrixConstructors } from "./math/matrix-constructors";
import { matrixQueries } from "./math/matrix-queries";
import { polynomials } from "./math/polynomials";
import { sampledData } from "./math/sampled-data";
import { signalProcessing } from "./math/signal-processing";
import { sparseConstructors } from "./math/sparse";
import { statistics } from "./math/statistics";
import { nonlinear } from "./nonlinear/nonlinear";
import { matlabSolvers } from "./optimization/matlab-solvers";
import { optimization } from "./optimization/minimize";
import { qft } from "./qft/qft";
import { reduction } from "./reduction/index";
import { frequency } from "./responses/frequency";
import { loopMargins } from "./responses/margins";
import { errorMeasures } from "./responses/performance-indices";
import { time } from "./responses/time";
import { controllability } from "./structure/controllability";
import { forms } from "./structure/forms";
import { gramians, norms } from "./structure/gramians-and-norms";
import { polesAndZeros, poleZeroMap } from "./structure/poles";
import { robustControl } from "./synthesis";
import { systems } from "./systems";
import { connecting } from "./systems/connections";
import { sampling } from "./systems/sampling";
import { tensors } from "./tensors/tensors";
import { tuning } from "./uncertain/tune";
import { uncertainParameters } from "./uncertain/uncertain";
import { valueFunctions } from "./values/values";

/** In the order of the manual. Where declarations share a name, the earlier one is tried first. */
const DECLARED_PARTS: readonly LibraryPart[] = [
  // Mathematics
  constants,
  valueFunctions,
  denseAlgebra,
  linearEquations,
  iterativeSolvers,
  largeAlgebra,
  lowRank,
  elementwise,
  besselFunctions,
  matrixConstructors,
  sparseConstructors,
  matrixQueries,
  statistics,
  polynomials,
  signalProcessing,
  sampledData,
  intervals,
  // Systems
  systems,
  connecting,
  sampling,

  // Analysis
  poleZeroMap,
  time,
  frequency,
  loopMargins,
  errorMeasures,
  polesAndZeros,
  controllability,
  gramians,
  forms,
  norms,

  uncertainParameters,
  tuning,
  polynomialChaos,

  // Nonlinear systems
  nonlinear,

  // Design
  riccatiEquations,
  { group: riccatiEquations.group, functions: implicitRiccatiSolvers },
  design,
  robustControl,
  qft,

  // Optimization
  optimization,
  { group: optimization.group, functions: matlabSolvers },

  // Identification
  identification,

  // Reduction
  reduction,
  lifting,

  // Interval systems
  intervalSystems,

  // Numerical methods
  equations,
  derivatives,
  fitting,
  tensors,

  // Fractional order
  fractional,

  // Applications
  applications,

  // Files
  files,
];

/** MATLAB's names for functions that are the same here. */
const SYNONYMS: ReadonlyMap<string, string> = new Map([
  ["stable", "isstable"],
  ["zero", "tzero"],
]);

function withSynonyms(part: LibraryPart): LibraryPart {
  const functions = part.functions?.flatMap((declaration) => {
    const name = SYNONYMS.get(declaration.name);
    if (!name) return declaration;
    const example = declaration.example.replaceAll(`${declaration.name}(`, `${name}(`);
    return [declaration, { ...declaration, name, summary: `MATLAB's name for \`${declaration.name}\`.`, example }];
  });
  return { ...part, functions };
}

export const LIBRARY_PARTS: readonly LibraryPart[] = DECLARED_PARTS.map(withSynonyms);
