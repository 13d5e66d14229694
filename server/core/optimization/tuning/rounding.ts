// Shortens the values of a design, for writing them into a file.
import type { DecisionVector } from "../minimize/search";
import type { DesignVariable } from "./design-space";

const MAX_DIGITS = 15;
const COMPROMISE_DIGITS = 4;

/** `values` with the fewest significant digits at which `isFeasible` holds, or with four if it does not hold for them. */
export function roundDesign(
  values: DecisionVector,
  variables: readonly DesignVariable[],
  isFeasible: (values: DecisionVector) => boolean,
): DecisionVector {
  const roundEntry = (k: number, digits: number): number => {
    const { low = -Infinity, high = Infinity } = variables[k].range ?? {};
    return Math.min(high, Math.max(low, Number(values[k].toPrecision(digits))));
  };
  const roundAll = (digits: number): DecisionVector => values.map((_, k) => roundEntry(k, digits));
  let commonDigits = 1;
  for (; commonDigits <= MAX_DIGITS && !isFeasible(roundAll(commonDigits)); commonDigits++)
    if (commonDigits === COMPROMISE_DIGITS && !isFeasible(values)) return roundAll(commonDigits);
  let rounded = commonDigits <= MAX_DIGITS ? roundAll(commonDigits) : values;
  for (const k of values.keys()) {
    const shorter = Array.from({ length: commonDigits - 1 }, (_, index) => roundEntry(k, index + 1));
    rounded = rounded.with(k, shorter.find((candidate) => isFeasible(rounded.with(k, candidate))) ?? rounded[k]);
  }
  return rounded;
}
