import { rightDivide } from "../algebra/arithmetic";
import { SsmError, tryCompute } from "../base/errors";
import { formatCount, formatSize } from "../base/format";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { closeDelays } from "./delay-channels";
import type { LinearSystem } from "./linear-system";
import { getDelayDecomposition } from "./realize";
import { StateSpace, toDenseMatrix } from "./state-space";

/** The same system with the states T·x. */
export function transformStates(system: LinearSystem, T: Matrix): StateSpace {
  const opened = getDelayDecomposition(system);
  const { A, B, C, D, E, dt, states: n } = opened.core;
  if (T.rows !== n || T.cols !== n) {
    throw new SsmError("shape", `T must be ${n}×${n} for ${formatCount(n, "state")}, but is ${formatSize(T)}`, "T");
  }
  const divideByT = (M: Matrix): Matrix => {
    const result = tryCompute(() => rightDivide(M, T) as Matrix);
    if (result instanceof Matrix && result.data.every(Number.isFinite)) return result;
    throw new SsmError("numeric", "T is singular, so T*x would lose some of the state", "T");
  };
  const core = new StateSpace({
    A: divideByT(times(T, toDenseMatrix(A))),
    B: times(T, B),
    C: divideByT(C),
    D,
    E: E && divideByT(times(T, toDenseMatrix(E))),
    dt,
  });
  return closeDelays({ ...opened, core }, system.names);
}
