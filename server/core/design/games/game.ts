// A stochastic linear-quadratic game whose inputs are held between samples, checked and put in one state ξ = [x; u].
import { negate } from "../../dense/entrywise";
import { SsmError } from "../../base/errors";
import { formatCount } from "../../base/format";
import { blockDiagonal, hstack, vstack } from "../../dense/blocks";
import { Matrix } from "../../dense/matrix";
import {
  checkPositiveDefinite,
  checkPositiveSemidefinite,
  checkSquareParameter,
  checkStateDimension,
  toCrossWeight,
  toSymmetricWeight,
} from "../../matrix-equations/weights";

/** dx = (Ax + Σ Bk·uk)dt + (Cx + Σ Dk·uk)dw. Each list has an entry for each player. */
export interface GameData {
  readonly A: Matrix;
  readonly B: readonly Matrix[];
  readonly Q: readonly Matrix[];
  /** A player's weight on its own input, or its weights on every player's input. */
  readonly R: readonly (Matrix | readonly Matrix[])[];
  readonly terminal?: readonly Matrix[];
  readonly C?: Matrix;
  readonly D?: readonly Matrix[];
}

export interface Player {
  /** Its inputs are those from `first` up to, but not including, `end`. */
  readonly first: number;
  readonly end: number;
  /** On ξ. */
  readonly weight: Matrix;
  readonly terminal: Matrix;
}

/** dξ = drift·ξ·dt + diffusion·ξ·dw */
export interface Game {
  readonly states: number;
  readonly inputs: number;
  readonly drift: Matrix;
  readonly diffusion: Matrix;
  readonly players: readonly Player[];
}

/** Marks the argument `parameter` for any error that `check` finds in a part of it. */
function attributeErrorsTo<T>(parameter: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw error instanceof SsmError ? new SsmError(error.code, error.message, parameter) : error;
  }
}

function checkOnePerPlayer(items: readonly unknown[] | undefined, name: string, players: number): void {
  if (!items || items.length === players) return;
  const cause = items.length < players ? `player ${items.length + 1} has none` : `there is no player ${players + 1}`;
  const sizes = `${name} has ${formatCount(items.length, "entry", "entries")} and B has ${formatCount(players, "player")}`;
  throw new SsmError("shape", `${sizes}: ${cause}`, name);
}

function toStateWeight(M: Matrix, name: string, states: number): Matrix {
  const weight = toSymmetricWeight(M, name, states, "state");
  checkPositiveSemidefinite(weight, name);
  return weight;
}

function getInputWeights({ B, R }: GameData, k: number): Matrix[] {
  const [provided, own] = [R[k], `R of player ${k + 1}`];
  const all = provided instanceof Matrix ? B.map((_, i) => (i === k ? provided : Matrix.scalar(0))) : provided;
  checkOnePerPlayer(all, own, B.length);
  return all.map((M, i) => {
    const name = i === k ? own : `${own} on the input of player ${i + 1}`;
    const weight = toSymmetricWeight(M, name, B[i].cols, "input");
    (i === k ? checkPositiveDefinite : checkPositiveSemidefinite)(weight, name);
    return weight;
  });
}

function createPlayers(data: GameData): Player[] {
  const { A, B, Q, terminal } = data;
  let end = 0;
  return B.map(({ cols }, k) => ({
    first: end,
    end: (end += cols),
    weight: blockDiagonal(
      attributeErrorsTo("Q", () => toStateWeight(Q[k], `Q of player ${k + 1}`, A.rows)),
      ...attributeErrorsTo("R", () => getInputWeights(data, k)),
    ),
    terminal: terminal
      ? attributeErrorsTo("terminal", () => toStateWeight(terminal[k], `terminal of player ${k + 1}`, A.rows))
      : new Matrix(A.rows, A.rows),
  }));
}

/**
 * Validates `data` and forms the game on the state ξ = [x; u].
 *
 * @throws SsmError if a size is wrong, or a weight is not symmetric or has the wrong definiteness.
 */
export function createSampledGame(data: GameData): Game {
  const { A, B, Q, R, terminal, C, D } = data;
  const states = A.rows;
  checkSquareParameter(A, "A");
  if (states === 0) throw new SsmError("shape", "A is empty, but a game needs a state", "A");
  if (B.length === 0) throw new SsmError("shape", "B is empty, but a game needs a player", "B");
  for (const [name, items] of Object.entries({ Q, R, terminal, noise_input: D })) {
    checkOnePerPlayer(items, name, B.length);
  }
  const inputNoise = B.map((Bk, k) => {
    attributeErrorsTo("B", () => checkStateDimension(Bk, `B of player ${k + 1}`, "rows", states));
    if (Bk.cols === 0) throw new SsmError("shape", `B of player ${k + 1} has no column, so it has no input`, "B");
    const name = `noise_input of player ${k + 1}`;
    return attributeErrorsTo("noise_input", () => toCrossWeight(D?.[k], name, states, Bk.cols, "the size of its B"));
  });
  const stateNoise = toCrossWeight(C, "noise_state", states, states, "the size of A");
  const inputs = B.reduce((sum, { cols }) => sum + cols, 0);
  const held = (...parts: Matrix[]): Matrix => vstack(hstack(...parts), new Matrix(inputs, states + inputs));
  return {
    states,
    inputs,
    drift: held(A, ...B),
    diffusion: held(stateNoise, ...inputNoise),
    players: createPlayers(data),
  };
}

/** T = [I; −K], which gives ξ from x at a sample. */
export const createClosedLoopMap = (K: Matrix): Matrix => vstack(Matrix.identity(K.cols), negate(K));
