// Selects the modes that a definition introduces, and formats them for messages.
import { toContinuousPole } from "../core/analysis/boundary";
import type { Mode } from "../core/analysis/modes";
import { SsmError, tryCompute } from "../core/base/errors";
import { formatList, formatMode, formatNumber } from "../core/base/format";
import type { LinearSystem } from "../core/systems/linear-system";
import { findSourceSystems, type SystemDefinition } from "./definition";
import * as z from "../core/base/complex";

/** Wide enough for the scatter that rounding gives a repeated pole. */
const POLE_MATCH_TOLERANCE = 1e-3;
const NAMED_MODES = 3;

/** The subject's modes of some sort, less those that one of its sources has too. */
export function findIntroducedModes(
  subject: SystemDefinition,
  modesOf: (system: LinearSystem) => readonly Mode[],
): Mode[] {
  const { system } = subject;
  let modes = [...modesOf(system)];
  for (const source of modes.length > 0 ? findSourceSystems(subject) : []) {
    const known = tryCompute(() => modesOf(source.system));
    if (known instanceof SsmError || known.length === 0) continue;
    // Each sampling rule moves poles in its own way, but none is the cause of the instability.
    if (source.system.dt !== system.dt) return [];
    modes = modes.filter((mode) => !known.some((other) => arePolesEqual(mode.pole, other.pole, system.dt)));
  }
  return modes;
}

function arePolesEqual(a: z.Complex, b: z.Complex, dt: number): boolean {
  const [first, second] = [toContinuousPole(a, dt), toContinuousPole(b, dt)];
  return z.distance(a, b) <= Number.EPSILON || z.distance(first, second) <= POLE_MATCH_TOLERANCE * z.abs(first);
}

/** "2" or "z = 1.5", with the digits it takes to tell it from the boundary. */
export function formatPole(pole: z.Complex, dt: number): string {
  if (dt === 0) return formatMode(pole);
  const gap = Math.abs(z.abs(pole) - 1);
  const digits = gap > 1e-12 ? Math.max(4, 2 - Math.floor(Math.log10(gap))) : 4;
  return `z = ${formatMode(pole, digits)}${pole.im === 0 ? "" : ` (|z| = ${formatNumber(z.abs(pole), digits)})`}`;
}

export const isPlural = (modes: readonly Mode[]): boolean => modes.length > 1;

/** "the mode at -3, which is mostly `heat`", or "the modes at 1 (mostly `a`), 2 and 5 more". */
export function describeModes(modes: readonly Mode[], dt: number, typeDescription = "mode"): string {
  if (!isPlural(modes)) {
    const [{ pole, state }] = modes;
    const subject = typeDescription === "pole" && pole.im !== 0 ? "pole pair" : typeDescription;
    return `the ${subject} at ${formatPole(pole, dt)}${state ? `, which is mostly \`${state}\`` : ""}`;
  }
  const all = modes.map(({ pole, state }) => formatPole(pole, dt) + (state ? ` (mostly \`${state}\`)` : ""));
  const named = [...new Set(all)].slice(0, NAMED_MODES);
  const locations = named.map((location) => {
    const repeats = all.filter((other) => other === location).length;
    return repeats === 1 ? location : `${location} (${repeats === 2 ? "twice" : `${repeats} times`})`;
  });
  const others = all.filter((location) => !named.includes(location)).length;
  return `the ${typeDescription}s at ${formatList(others > 0 ? [...locations, `${others} more`] : locations)}`;
}

/** `describeModes` as the subject of a verb, so with its closing comma. */
export function describeModesAsSubject(
  modes: readonly Mode[],
  dt: number,
  typeDescription: string,
  [singular, plural]: [string, string],
): string {
  const comma = !isPlural(modes) && modes[0].state ? "," : "";
  return `${describeModes(modes, dt, typeDescription)}${comma} ${isPlural(modes) ? plural : singular}`;
}
