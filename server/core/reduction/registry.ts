import { balanced } from "./balanced";
import { balancedMomentMarkov } from "./classical/balanced-moment-markov";
import { continuedFraction } from "./classical/continued-fraction";
import { differentiation } from "./classical/differentiation";
import { equationError } from "./classical/equation-error";
import {
  coefficientTruncation,
  factorDivision,
  pade,
  routh,
  routhStability,
  stabilityEquation,
} from "./classical/factor-division";
import { leastSquaresPade } from "./classical/least-squares-pade";
import { magnitudeMatching } from "./classical/magnitude-matching";
import { poleClustering, slowestPoles } from "./classical/pole-selection";
import { chidambara, davison } from "./classical/slow-modes";
import { closedLoopReduction } from "./closed-loop";
import { coprime } from "./coprime";
import { hankel } from "./hankel";
import { irka } from "./irka";
import { arnoldiLyapunov } from "./krylov/arnoldi-lyapunov";
import { blockArnoldiMethod, blockLanczosMethod, lookAheadLanczosMethod } from "./krylov/block";
import { fourier } from "./krylov/fourier";
import { rationalKrylov } from "./krylov/rational";
import type { ReductionMethod } from "./method";
import { modal } from "./modal";
import { pod } from "./pod";
import { bigBangReduction } from "./search/big-bang";
import { deMultipointPade } from "./search/de-multipoint-pade";
import { stochastic } from "./stochastic";

/** In the order of the manual. The first is the default, and of two equally good results `auto` takes the earlier. */
export const METHODS: readonly ReductionMethod[] = [
  // For any model of moderate size
  balanced,
  hankel,
  stochastic,
  coprime,
  modal,
  irka,
  pod,
  // For controllers
  closedLoopReduction,
  // For large models
  rationalKrylov,
  blockLanczosMethod,
  lookAheadLanczosMethod,
  blockArnoldiMethod,
  arnoldiLyapunov,
  fourier,
  // By search, for the least step error
  deMultipointPade,
  bigBangReduction,
  // Classical, for continuous models
  pade,
  routh,
  routhStability,
  stabilityEquation,
  coefficientTruncation,
  slowestPoles,
  poleClustering,
  factorDivision,
  continuedFraction,
  davison,
  chidambara,
  magnitudeMatching,
  balancedMomentMarkov,
  leastSquaresPade,
  equationError,
  // Classical, also for discrete models and interval systems
  differentiation,
];
