// A removable pole in the right half-plane is absent from the response, but a simulation's truncation error excites its
// mode, which then grows. This computes that component of the state and the history, so that it can be subtracted. It
// is the spectral projection of Hale and Verduyn Lunel, "Introduction to Functional Differential Equations", chapter 7.
import * as z from "../../base/complex";
import { memoize } from "../../base/memo";
import { complexLu } from "../../dense/complex-lu";
import { ComplexMatrix } from "../../dense/matrix";
import { gaussLegendre } from "../../dense/quadrature";
import { range } from "../../systems/wiring";
import { evaluateSegment, getSegmentEnd, type ResponseSegment } from "../dense-output";
import type { DelayedLoop, Discontinuity } from "./delayed-loop";

const CONTOUR_POINT_COUNT = 24;
const QUADRATURE_POINT_COUNT = 7;

/** A simulation between two steps. */
export interface SimulationState {
  readonly time: number;
  readonly state: Float64Array;
  /** For each channel, the segments of z that overlap the interval of its delay. */
  readonly history: readonly (readonly ResponseSegment[])[];
  /** The impulses that have yet to arrive. */
  readonly impulses: readonly Discontinuity[];
}

const getQuadrature = memoize((_: DelayedLoop) => gaussLegendre(QUADRATURE_POINT_COUNT));

/** The points of a circle around each pole, with their weights and the factored characteristic matrix in [x; z]. */
const getContour = memoize(({ core, times, inputs, outputs, deflatedPoles }: DelayedLoop) => {
  const { A, B, C, D } = core;
  const [n, size] = [A.rows, A.rows + times.length];
  const getEntry = (s: z.Complex, i: number, j: number): z.Complex => {
    const diagonal = i !== j ? z.complex(0) : i < n ? s : z.complex(1);
    if (j < n) return z.subtract(diagonal, z.complex(i < n ? A.get(i, j) : C.get(outputs + i - n, j)));
    const gain = i < n ? B.get(i, inputs + j - n) : D.get(outputs + i - n, inputs + j - n);
    return z.subtract(diagonal, z.scale(z.exp(z.scale(s, -times[j - n])), gain));
  };
  return deflatedPoles.flatMap(({ center, radius }) =>
    range(0, CONTOUR_POINT_COUNT).map((k) => {
      const offset = z.polar(Math.min(radius, 1 / Math.max(...times)), (2 * Math.PI * (k + 0.5)) / CONTOUR_POINT_COUNT);
      const s = z.add(center, offset);
      const factors = complexLu(ComplexMatrix.build(size, size, (i, j) => getEntry(s, i, j)));
      return { s, weight: z.scale(offset, 1 / CONTOUR_POINT_COUNT), factors };
    }),
  );
});

/** For each channel, its contents as weighted impulses, by the time left until they arrive. */
function discretizeContents(
  loop: DelayedLoop,
  { time, history, impulses }: SimulationState,
): { lag: number; area: number }[][] {
  return loop.times.map((delay, k) => [
    ...impulses.flatMap((discontinuity) =>
      discontinuity.signalIndex === loop.inputs + k
        ? { lag: discontinuity.time - time, area: discontinuity.weight }
        : [],
    ),
    ...history[k].flatMap((segment) => {
      const from = Math.max(segment.start, time - delay);
      const length = getSegmentEnd(segment) - from;
      return getQuadrature(loop).map(({ node, weight }) => ({
        lag: from + node * length + delay - time,
        area: weight * length * evaluateSegment(segment, from + node * length),
      }));
    }),
  ]);
}

/** Subtracts the modes of `loop.deflatedPoles` from the state and the history, in place. */
export function deflateState(loop: DelayedLoop, current: SimulationState): void {
  const { core, inputs, outputs } = loop;
  const { time, state, history } = current;
  const n = state.length;
  const contents = discretizeContents(loop, current);
  const residues = getContour(loop).map(({ s, weight, factors }) => {
    const transforms = contents.map((samples) =>
      samples.reduce((sum, { lag, area }) => z.add(sum, z.scale(z.exp(z.scale(s, -lag)), area)), z.complex(0)),
    );
    const right = ComplexMatrix.build(n + transforms.length, 1, (i) =>
      transforms.reduce(
        (sum, transform, k) =>
          z.add(sum, z.scale(transform, i < n ? core.B.get(i, inputs + k) : core.D.get(outputs + i - n, inputs + k))),
        z.complex(i < n ? state[i] : 0),
      ),
    );
    return {
      s,
      amplitudes: factors
        .solve(right)
        .entries()
        .map((entry) => z.multiply(entry, weight)),
    };
  });
  const getComponent = (index: number, t: number): number =>
    residues.reduce((sum, { s, amplitudes }) => sum + z.multiply(amplitudes[index], z.exp(z.scale(s, t - time))).re, 0);
  state.forEach((_, i) => (state[i] -= getComponent(i, time)));
  history.forEach((segments, k) => {
    for (const { start, step, values } of segments)
      values.forEach((_, node) => (values[node] -= getComponent(n + k, start + node * step)));
  });
}
