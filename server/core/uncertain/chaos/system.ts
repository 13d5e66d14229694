// The stochastic Galerkin system and its controllability Gramian (Kundu, Adhikari and Friswell, "Transient response
// analysis of randomly parametrized finite element systems based on approximate balanced reduction").
import { add } from "../../algebra/arithmetic";
import { isStable } from "../../analysis/stability";
import { SsmError } from "../../base/errors";
import { formatCount, formatNumber } from "../../base/format";
import { createLimitError, limits } from "../../base/limits";
import { memoize } from "../../base/memo";
import { blockDiagonal, getBlock, getRowRange, setBlock } from "../../dense/blocks";
import { symmetrize } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { timesTranspose } from "../../dense/product";
import { sparseSelect } from "../../sparse/blocks";
import { sparseKronecker } from "../../sparse/product";
import { createIndexRange, sparseIdentity, toSparse } from "../../sparse/sparse-matrix";
import { select } from "../../systems/arithmetic";
import { toTransferFunction } from "../../systems/convert";
import { hasDelay, isFrequencyData, isStateSpace, type LinearSystem } from "../../systems/linear-system";
import { realizeRational } from "../../systems/realize-entries";
import { ShiftedSolver, solveAccurately } from "../../systems/shifted-solver";
import { formatChannels, type Signals } from "../../systems/signals";
import {
  getMassMatrix,
  StateSpace,
  toDenseMatrix,
  type StateMatrix,
  type StateSpaceParts,
} from "../../systems/state-space";
import { createFrdModelError, toStateSpace } from "../../systems/to-state-space";
import type { TransferFunction } from "../../systems/transfer-function";
import { range } from "../../systems/wiring";
import type { ChaosBasis } from "./basis";
import {
  assembleGalerkinMatrix,
  expandMatrices,
  getCenterValues,
  splitRowBlocks,
  type RandomMatrix,
} from "./expansion";
import * as z from "../../base/complex";

/** Each entry gets states of its own. The usual realization shares and cancels them, which may differ between members. */
function realizeEntrywise(G: TransferFunction): StateSpace {
  const parts = G.entries.flatMap((row, i) => row.map((entry, j) => ({ ...realizeRational(entry), i, j })));
  if (parts.some(({ polynomial }) => polynomial.length > 0))
    throw new SsmError("argument", "a chaos model needs a proper system, but a numerator has the higher degree");
  const A = blockDiagonal(...parts.map((part) => part.A));
  const [B, C, D] = [new Matrix(A.rows, G.inputs), new Matrix(G.outputs, A.rows), new Matrix(G.outputs, G.inputs)];
  let first = 0;
  for (const part of parts) {
    setBlock(B, first, part.j, part.B);
    setBlock(C, part.i, first, part.C);
    setBlock(D, part.i, part.j, part.D);
    first += part.A.rows;
  }
  return new StateSpace({ A, B, C, D, dt: G.dt, names: G.names, delays: hasDelay(G) ? toStateSpace(G).delays : {} });
}

/**
 * Realizes `system` in states that mean the same for every member of a family.
 * @throws SsmError if it is improper, is frequency-response data, or has internal delays.
 */
export function toMemberSystem(system: LinearSystem): StateSpace {
  if (isFrequencyData(system)) throw createFrdModelError();
  const member = isStateSpace(system) ? system : realizeEntrywise(toTransferFunction(system));
  if (!member.delays.internal) return member;
  throw new SsmError("argument", "a chaos model takes delays only at the inputs and outputs; use pade first");
}

/** Only the entries of the matrices may differ between members. */
function checkSameStructure(member: StateSpace, center: StateSpace): void {
  const formatDimensions = (G: StateSpace): string => `${formatCount(G.states, "state")}, ${formatChannels(G)}`;
  const getDelayKey = (G: StateSpace): string => [...G.delays.input, ...G.delays.output].join();
  if (formatDimensions(member) !== formatDimensions(center)) {
    const sizes = `it has ${formatDimensions(member)}, but at the center of the distribution ${formatDimensions(center)}`;
    throw new SsmError("shape", `the system must keep its size: ${sizes}`);
  }
  if (member.dt !== center.dt) {
    const times = `it is ${formatNumber(member.dt)}, but at the center of the distribution ${formatNumber(center.dt)}`;
    throw new SsmError("argument", `the sample time must not be random: ${times}`);
  }
  if (getDelayKey(member) !== getDelayKey(center))
    throw new SsmError("argument", "a delay must not be random; turn it into states with pade first");
}

// The stochastic Galerkin system (Kundu, Adhikari and Friswell, "Transient response analysis of randomly parametrized
// finite element systems based on approximate balanced reduction").

/** Its outputs are a block for each term of the basis. All that serves a state-space system serves it. */
export class ChaosSystem extends StateSpace {
  readonly variant = "chaos";

  /** @param statesInBlocks Whether the states are such blocks too, as they are until it is reduced or transformed. */
  constructor(
    parts: StateSpaceParts,
    readonly basis: ChaosBasis,
    readonly statesInBlocks = false,
  ) {
    super(parts);
  }

  /** Those of each member. */
  get signals(): Signals {
    const outputs = this.outputs / this.basis.terms;
    const names = { inputs: this.names.inputs, outputs: this.names.outputs?.slice(0, outputs) };
    return { inputs: this.inputs, outputs, dt: this.dt, names };
  }
}

/** The ordinary system whose outputs are the means. */
export const selectMeanOutputs = (S: ChaosSystem): LinearSystem =>
  select(S, range(0, S.signals.outputs), range(0, S.inputs));

/** The system of the mean matrices, for one whose states are in blocks. */
export const getMeanModel = memoize((S: ChaosSystem): StateSpace => {
  const [n, { outputs, names }] = [S.states / S.basis.terms, S.signals];
  const getFirstBlock = (M: StateMatrix): StateMatrix =>
    sparseSelect(toSparse(M), createIndexRange(n), createIndexRange(n));
  return new StateSpace({
    A: getFirstBlock(S.A),
    B: getRowRange(S.B, 0, n),
    C: getBlock(S.C, 0, outputs, 0, n),
    D: getRowRange(S.D, 0, outputs),
    E: S.E && getFirstBlock(S.E),
    dt: S.dt,
    names: { ...names, states: S.names.states?.slice(0, n) },
    delays: { input: S.delays.input, output: S.delays.output.slice(0, outputs) },
  });
});

/** B, C and D are dense, and A has at least the member's own nonzeros in each diagonal block. */
export function checkGalerkinSize(
  { terms, degree, variables }: ChaosBasis,
  { states, inputs, outputs }: Pick<StateSpace, "states" | "inputs" | "outputs">,
  nonzeros: number,
): void {
  const [n, p] = [states * terms, outputs * terms];
  if (Math.max(nonzeros, n * Math.max(inputs, p), p * inputs) <= limits.matrixElements) return;
  const size = `${formatCount(variables.length, "variable")} at degree ${degree} give ${formatCount(terms, "term")}`;
  const problem = `${size}, and a chaos model of ${formatCount(n, "state")} and ${formatCount(p, "output")} is too large to hold`;
  throw createLimitError(`${problem}; lower the degree, or reduce the system first`, "matrixElements");
}

export type RandomSystem = Readonly<Record<"A" | "B" | "C" | "D", RandomMatrix>> & { readonly E?: RandomMatrix };

/** @param template A member, for its sample time, names and delays. */
export function assembleGalerkinSystem(
  basis: ChaosBasis,
  { A, B, C, D, E }: RandomSystem,
  template?: Pick<StateSpace, "dt" | "names" | "delays">,
): ChaosSystem {
  const repeatPerTerm = <T>(items: readonly T[], change: (item: T, term: number) => T = (item) => item): T[] =>
    basis.indices.flatMap((_, term) => items.map((item) => change(item, term)));
  const nameTerms = (names?: readonly string[]): string[] | undefined =>
    names && repeatPerTerm(names, (name, term) => (name && term > 0 ? `psi${term + 1}_${name}` : name));
  const projectInputMatrix = (M: RandomMatrix): Matrix => toDenseMatrix(assembleGalerkinMatrix(basis, M, 1));
  const parts = {
    A: assembleGalerkinMatrix(basis, A),
    B: projectInputMatrix(B),
    C: toDenseMatrix(assembleGalerkinMatrix(basis, C)),
    D: projectInputMatrix(D),
    E: E && assembleGalerkinMatrix(basis, E),
    dt: template?.dt,
    names: template && {
      inputs: template.names.inputs,
      outputs: nameTerms(template.names.outputs),
      states: nameTerms(template.names.states),
    },
    delays: template && { input: template.delays.input, output: repeatPerTerm(template.delays.output) },
  };
  return new ChaosSystem(parts, basis, true);
}

/** Gives the member at these values to `read`, so that an error of either can say where it arose. */
export type Family = <T>(values: readonly number[], read: (member: StateSpace) => T) => T;

/**
 * The Galerkin projection of `family` on `basis`.
 * @throws SsmError if the members differ in size, sample time or delays, or the result exceeds the size limit.
 */
export function createChaosSystem(basis: ChaosBasis, family: Family): ChaosSystem {
  const center = family(getCenterValues(basis), (member) => member);
  checkGalerkinSize(basis, center, basis.terms * toSparse(center.A).nonzeros);
  let hasMass = false;
  const [A, B, C, D, E] = expandMatrices(basis, (values) =>
    family(values, (member) => {
      checkSameStructure(member, center);
      hasMass ||= member.E !== undefined;
      return [member.A, member.B, member.C, member.D, getMassMatrix(member)];
    }),
  );
  return assembleGalerkinSystem(basis, { A, B, C, D, E: hasMass ? E : undefined }, center);
}

// The chaos expansion of the controllability Gramian, from the Galerkin projection of the Lyapunov equation.

const MAX_UNKNOWNS = 20_000;

function checkContinuousExplicit({ dt, E }: StateSpace): void {
  if (dt > 0) throw new SsmError("argument", "chaos_gram needs a continuous system");
  if (E) throw new SsmError("argument", "chaos_gram needs a system without E; use E\\A and E\\B for A and B");
}

/**
 * The chaos expansion of the controllability Gramian. The coefficient of each term. They solve E[ψᵢ·((I ⊗ A + A ⊗
 * I)·vec P + vec BBᵀ)] = 0.
 * @throws SsmError if the family is discrete, has an E matrix, is unstable or has more than MAX_UNKNOWNS unknowns.
 */
export function computeRandomGramian(basis: ChaosBasis, family: Family): Matrix[] {
  const center = family(getCenterValues(basis), (member) => member);
  const n = center.states;
  checkContinuousExplicit(center);
  if (n * n * basis.terms > MAX_UNKNOWNS) {
    const problem = `${formatCount(n, "state")} and ${formatCount(basis.terms, "term")} make ${n * n * basis.terms} unknowns`;
    throw new SsmError("limit", `${problem}; lower the degree or the order, as the limit is ${MAX_UNKNOWNS}`);
  }
  if (n === 0) return basis.indices.map(() => new Matrix(0, 0));
  const I = sparseIdentity(n);
  const [A, operator, source] = expandMatrices(basis, (values) =>
    family(values, (member) => {
      checkSameStructure(member, center);
      checkContinuousExplicit(member);
      const memberA = toSparse(member.A);
      const sum = toSparse(add(sparseKronecker(I, memberA), sparseKronecker(memberA, I)));
      return [memberA, sum, new Matrix(n * n, 1, timesTranspose(member.B, member.B).data)];
    }),
  );
  const size = n * basis.terms;
  const dynamics = new StateSpace({
    A: assembleGalerkinMatrix(basis, A),
    B: new Matrix(size, 1),
    C: new Matrix(1, size),
  });
  const factors =
    isStable(dynamics) && new ShiftedSolver({ A: assembleGalerkinMatrix(basis, operator) }).tryAt(z.complex(0));
  if (!factors) {
    const hint = "narrow the variables, or use lognormal or an interval for a normal one";
    throw new SsmError("numeric", `the chaos model is not stable, so it has no Gramian; ${hint}`);
  }
  const solution = solveAccurately(factors, toDenseMatrix(assembleGalerkinMatrix(basis, source, 1))) as Matrix;
  return splitRowBlocks(solution, basis.terms).map(({ data }) => symmetrize(new Matrix(n, n, data)));
}
