import { SsmError } from "../base/errors";
import { formatCount } from "../base/format";
import { selectColumns, selectRows } from "../dense/blocks";
import { minus, shiftDiagonal } from "../dense/entrywise";
import { lu } from "../dense/lu";
import { times } from "../dense/product";
import { getDcPoint } from "../systems/factorize";
import { keepStates, type Realization } from "../systems/realization";

/** Positions from 0 of states given by name, or by index from 1. */
export function resolveStateIndices(
  provided: readonly (number | string)[],
  states: number,
  names: readonly string[] = [],
  parameter = "states",
): number[] {
  const positions = provided.map((state) => {
    const position = typeof state === "string" ? names.indexOf(state) : state - 1;
    if (state !== "" && Number.isInteger(position) && position >= 0 && position < states) return position;
    const known =
      typeof state === "number"
        ? `it has ${formatCount(states, "state")}`
        : names.length > 0
          ? `it has ${names.join(", ")}`
          : "its states have no names";
    throw new SsmError("argument", `the system has no state ${JSON.stringify(state)}: ${known}`, parameter);
  });
  const twice = provided.find((_, k) => positions.indexOf(positions[k]) !== k);
  if (twice !== undefined)
    throw new SsmError("argument", `the state ${JSON.stringify(twice)} is listed twice`, parameter);
  return positions;
}

/** Keeps these states, and holds the others where they would settle: x₂ = −A₂₂⁻¹(A₂₁x₁ + B₂u). */
export function residualize(system: Realization, kept: readonly number[]): Realization {
  const removed = Array.from({ length: system.A.rows }, (_, k) => k).filter((k) => !kept.includes(k));
  const [slow, fast] = [keepStates(system, kept), keepStates(system, removed)];
  const factors = lu(shiftDiagonal(fast.A, -getDcPoint(system.dt).re));
  if (factors.singular) {
    const problem = "the removed states have no steady state, because on their own they integrate";
    throw new SsmError("numeric", `${problem}; keep one of them, or use match_dc=false`, "states");
  }
  const A12 = selectColumns(selectRows(system.A, kept), removed);
  const [byState, byInput] = [factors.solve(selectColumns(selectRows(system.A, removed), kept)), factors.solve(fast.B)];
  return {
    A: minus(slow.A, times(A12, byState)),
    B: minus(slow.B, times(A12, byInput)),
    C: minus(slow.C, times(fast.C, byState)),
    D: minus(system.D, times(fast.C, byInput)),
    dt: system.dt,
  };
}
