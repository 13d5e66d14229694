// First-order models give a figure of a nearby system far more cheaply than computing it again, so a finite difference
// through one is a gradient. For a dense state-space model they are inner products with the change of its matrices.
import { hasDelay, isStateSpace, type LinearSystem } from "../../systems/linear-system";
import type { Realization } from "../../systems/realization";

/** The figure of a nearby system, or `undefined` if that has another structure. */
export type Linearization<T> = (nearby: LinearSystem) => T | undefined;

export type Gradient = Omit<Realization, "dt">;

/** Below this order, computing a figure again is no slower than its gradient. */
const MIN_GRADIENT_ORDER = 10;

/** The system's own matrices, if they are dense and all there is to it. */
export function asDenseRealization(system: LinearSystem): Realization | undefined {
  if (!isStateSpace(system) || system.E || system.A.kind !== "matrix" || hasDelay(system)) return undefined;
  const { A, B, C, D, dt } = system;
  return A.rows >= MIN_GRADIENT_ORDER ? { A, B, C, D, dt } : undefined;
}

export function asNearbyRealization(system: LinearSystem, { A, D, dt }: Realization): Realization | undefined {
  const nearby = asDenseRealization(system);
  const fits = nearby?.A.rows === A.rows && nearby.D.rows === D.rows && nearby.D.cols === D.cols && nearby.dt === dt;
  return fits ? nearby : undefined;
}

/** The first-order change from `base` to `nearby` of the figure that has this `gradient`. */
export function predictChange(gradient: Gradient, base: Realization, nearby: Realization): number {
  let change = 0;
  for (const name of ["A", "B", "C", "D"] as const) {
    const [weights, after, before] = [gradient[name].data, nearby[name].data, base[name].data];
    for (let k = 0; k < weights.length; k++) change += weights[k] * (after[k] - before[k]);
  }
  return change;
}
