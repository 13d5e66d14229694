// Which systems are in deviations from an operating point, so that they can be drawn beside the model they came from.
import { getMainValue, getPresentation, type ObjectValue, type Value } from "../../runtime/values";

export interface OperatingPoint {
  /** The system in whose coordinates the point is given. */
  readonly model: ObjectValue;
  readonly x: Float64Array;
  readonly u: Float64Array;
  readonly y: Float64Array;
  /** From a state of `model` to one of the system in deviations; without it, that starts at rest. */
  embed?(x: Float64Array): Float64Array;
}

/** By the system itself, because `reduce` remembers its original without the details. */
const points = new WeakMap<ObjectValue, OperatingPoint>();

export function markDeviations<T extends ObjectValue>(system: T, point: OperatingPoint): T {
  points.set(system, point);
  return system;
}

/** The point of a system that stands for one which is itself in deviations, in the coordinates of the first model. */
function composeOperatingPoint(inner: OperatingPoint): OperatingPoint {
  const outer = getOperatingPoint(inner.model);
  if (!outer) return inner;
  const [first, second] = [outer.embed, inner.embed];
  const sum = (part: "u" | "y"): Float64Array => outer[part].map((value, k) => value + inner[part][k]);
  return { ...outer, u: sum("u"), y: sum("y"), embed: first && second && ((x) => second(first(x))) };
}

/** That of the value itself, or of the one that it was reduced from. */
export function getOperatingPoint(value: Value): OperatingPoint | undefined {
  const main = getMainValue(value);
  const own = typeof main === "object" ? points.get(main) : undefined;
  const { original } = getPresentation(value);
  if (own || original === undefined) return own && composeOperatingPoint(own);
  const inherited = getOperatingPoint(original);
  return inherited && { ...inherited, embed: undefined };
}
