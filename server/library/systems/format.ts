// Formats linear systems as source notation and as JSON.
import { isScalar, type Numeric } from "../../core/algebra/numeric";
import type { Complex } from "../../core/base/complex";
import { formatCount, formatNumber } from "../../core/base/format";
import { ComplexMatrix } from "../../core/dense/matrix";
import { formatPolynomial } from "../../core/polynomial/polynomial";
import { isLostInCoefficients, toZeroPoleGain } from "../../core/systems/convert";
import {
  hasDelay,
  isFrequencyData,
  isStateSpace,
  matchRepresentation,
  type LinearSystem,
} from "../../core/systems/linear-system";
import { formatChannels, isSiso } from "../../core/systems/signals";
import type { Delays, StateSpace } from "../../core/systems/state-space";
import {
  mapEntries,
  toMonic,
  type EntryMatrix,
  type Factored,
  type Rational,
  type ZeroPoleGain,
} from "../../core/systems/transfer-function";
import type { Json, ValueTypes } from "../../runtime/value-type";

const FORM_NAMES = { ss: "state-space system", tf: "transfer function", zpk: "zpk system", frd: "frd data set" };
export const MAX_SUMMARY_LENGTH = 80;
const [SHORT_DIGITS, LONG_DIGITS] = [4, 10];

export function describeSystemType(system: LinearSystem): string {
  const typeDescription = `${isFrequencyData(system) ? "an" : "a"} ${FORM_NAMES[system.kind]}`;
  return isSiso(system) ? typeDescription : `${typeDescription} with ${formatChannels(system)}`;
}

const parenthesize = (sum: string): string => (sum.includes(" ") && !sum.startsWith("(") ? `(${sum})` : sum);

interface Ratio {
  readonly factors: readonly string[];
  readonly divisors: readonly string[];
}

function createRatio(
  above: readonly string[],
  below: readonly string[],
  delay: number,
  dt: number,
  digits: number,
): Ratio {
  const lag = dt > 0 ? `z^-${delay}` : `exp(${formatPolynomial([-delay, 0], "s", digits)})`;
  const [factors, divisors] = [above, below].map((list) => withPowers(list.filter((factor) => factor !== "1")));
  const startsWithNumber = factors.length > 0 && !/[sz]/.test(factors[0]);
  if (delay > 0) factors.splice(startsWithNumber ? 1 : 0, 0, lag);
  return { factors, divisors };
}

/** Each factor once, with its power. */
function withPowers(factors: readonly string[]): string[] {
  const powers = new Map<string, number>();
  for (const factor of factors) powers.set(factor, (powers.get(factor) ?? 0) + 1);
  return [...powers].map(([factor, power]) => (power > 1 ? `${parenthesize(factor)}^${power}` : factor));
}

function formatRatio({ factors, divisors }: Ratio): string {
  if (divisors.length === 0 && factors.length === 1) return factors[0];
  const [num, den] = [factors, divisors].map((list) => list.map(parenthesize).join("*"));
  if (divisors.length === 0) return num || "1";
  return `${num || "1"} / ${divisors.length > 1 || /^[^(].*\*/.test(den) ? `(${den})` : den}`;
}

function toRationalRatio({ num, den, delay }: Rational, dt: number, digits: number): Ratio {
  const [above, below] = [num, den].map((p) => formatPolynomial(p, dt > 0 ? "z" : "s", digits));
  return createRatio([above], [below], delay, dt, digits);
}

function toFactoredRatio({ zeros, poles, gain, delay }: Factored, dt: number, digits: number): Ratio {
  const factors = (roots: readonly Complex[]): string[] =>
    roots
      .filter(({ im }) => im >= 0)
      .map(({ re, im }) =>
        formatPolynomial(im ? [1, -2 * re, re * re + im * im] : [1, -re], dt > 0 ? "z" : "s", digits),
      );
  return createRatio([formatNumber(gain, digits), ...factors(zeros)], factors(poles), delay, dt, digits);
}

/** Nothing for the forms that have no formula. */
function getRatios(system: LinearSystem, digits: number): Ratio[][] {
  return matchRepresentation(system, {
    tf: ({ entries, dt }) => entries.map((row) => row.map((entry) => toRationalRatio(entry, dt, digits))),
    zpk: ({ entries, dt }) => entries.map((row) => row.map((entry) => toFactoredRatio(entry, dt, digits))),
    ss: () => [],
    frd: () => [],
  });
}

const formatFormulas = (system: LinearSystem, digits: number): string[][] =>
  getRatios(system, digits).map((row) => row.map(formatRatio));

/** The numerator and the denominator of a SISO transfer function; nothing for other systems. */
export function getFractionParts(system: LinearSystem): string[] | undefined {
  const ratio = isSiso(system) ? getRatios(system, SHORT_DIGITS).at(0)?.[0] : undefined;
  if (!ratio) return undefined;
  return [ratio.factors, ratio.divisors].map(
    (list) => (list.length > 1 ? list.map(parenthesize) : list).join("*") || "1",
  );
}

/** One channel set out as a fraction, on three lines; nothing for other systems, or when it would be too wide. */
export function formatFraction(system: LinearSystem): string | undefined {
  const parts = getFractionParts(system);
  return parts?.every(({ length }) => length <= MAX_SUMMARY_LENGTH)
    ? formatStackedFraction(parts[0], parts[1])
    : undefined;
}

/** Each part may have several lines. */
export function formatStackedFraction(above: string, below: string): string {
  const [top, bottom] = [above, below].map((part) => part.split("\n"));
  const width = Math.max(...[...top, ...bottom].map((line) => line.length));
  const centred = (line: string): string => " ".repeat(1 + Math.floor((width - line.length) / 2)) + line;
  return below === "1" ? above : [...top.map(centred), "─".repeat(width + 2), ...bottom.map(centred)].join("\n");
}

function describeSize(system: LinearSystem): string[] {
  return matchRepresentation(system, {
    ss: ({ states, A }) => [formatCount(states, "state"), ...(A.kind === "sparse" ? ["sparse"] : [])],
    tf: (G) => (isSiso(G) ? [`order ${G.entries[0][0].den.length - 1}`] : []),
    zpk: (G) => (isSiso(G) ? [formatCount(G.entries[0][0].poles.length, "pole")] : []),
    frd: ({ w }) => [
      `${formatCount(w.length, "frequency", "frequencies")} from ${formatNumber(w[0])} to ${formatNumber(w[w.length - 1])} rad/s`,
    ],
  });
}

/** "ss, 270 states, 3×3" */
export function formatSystemBrief(system: LinearSystem): string {
  const channels = isSiso(system) ? [] : [`${system.outputs}×${system.inputs}`];
  return withSampleTime([system.kind, ...describeSize(system), ...channels].join(", "), system.dt);
}

function formatOutline(system: LinearSystem): string {
  const channels = [formatCount(system.inputs, "input"), formatCount(system.outputs, "output")];
  return `${FORM_NAMES[system.kind]}: ${[...describeSize(system), ...channels, ...(hasDelay(system) ? ["delayed"] : [])].join(", ")}`;
}

export const withSampleTime = (text: string, dt: number): string =>
  dt > 0 ? `${text}, dt = ${formatNumber(dt)}` : text;

export const formatSystemOutline = (system: LinearSystem): string => withSampleTime(formatOutline(system), system.dt);

export function formatSystemSummary(system: LinearSystem): string {
  const formula = isSiso(system) ? formatFormulas(system, SHORT_DIGITS).at(0)?.[0] : undefined;
  return withSampleTime(formula && formula.length <= MAX_SUMMARY_LENGTH ? formula : formatOutline(system), system.dt);
}

export function formatSystem(system: LinearSystem, valueTypes: ValueTypes): string {
  const entries = formatFormulas(system, LONG_DIGITS);
  if (isSiso(system) && entries.length > 0) return withSampleTime(entries[0][0], system.dt);
  const names = Object.entries(system.names).map(([group, list]) => `${group}: ${(list as string[]).join(", ")}`);
  const channels = entries.flatMap((row, i) => row.map((formula, j) => `(${i + 1}, ${j + 1}): ${formula}`));
  const matrices = isStateSpace(system) ? formatStateSpaceLines(system, valueTypes) : [];
  return [formatSystemOutline(system), ...names, ...channels, ...matrices].join("\n");
}

function formatStateSpaceLines({ A, B, C, D, E, delays }: StateSpace, valueTypes: ValueTypes): string[] {
  const matrices = Object.entries({ E, A, B, C, D }).flatMap(([name, M]) =>
    M ? [`${name} =\n${M.kind === "sparse" ? valueTypes.summary(M) : valueTypes.text(M)}`] : [],
  );
  const lags = Object.entries({ input: delays.input, output: delays.output, internal: delays.internal?.times ?? [] })
    .filter(([, times]) => times.some((time) => time > 0))
    .map(([place, times]) => `${place} delays: ${times.map((time) => formatNumber(time, LONG_DIGITS)).join(", ")}`);
  return [...matrices, ...lags];
}

type Fields = Record<string, Json>;

/** For one channel the field itself; for several, an array of rows of them. */
function createPerChannel<Entry>(system: EntryMatrix<Entry>, field: (entry: Entry) => Json): Json {
  return isSiso(system) ? field(system.entries[0][0]) : mapEntries(system.entries, field);
}

const toRootList = (roots: readonly Complex[]): Json => roots.map(({ re, im }) => (im === 0 ? re : { re, im }));

const getFactorFields = (G: ZeroPoleGain): Fields => ({
  zeros: createPerChannel(G, ({ zeros }) => toRootList(zeros)),
  poles: createPerChannel(G, ({ poles }) => toRootList(poles)),
  gain: createPerChannel(G, ({ gain }) => gain),
});

/** A row per channel, the output changing fastest, and a column per frequency. */
export function toResponseRows(response: readonly ComplexMatrix[]): ComplexMatrix {
  const [{ rows, cols }] = response;
  return ComplexMatrix.build(rows * cols, response.length, (k, w) => response[w].get(k % rows, Math.floor(k / rows)));
}

/** An array of rows even when 1×1, so that a reader need not test for a number. */
export const toJsonRows = (M: Numeric, valueTypes: ValueTypes): Json =>
  isScalar(M) ? [[valueTypes.json(M)]] : valueTypes.json(M);

export function toSystemJson(system: LinearSystem, valueTypes: ValueTypes): Json {
  const matrices = (provided: Record<string, Numeric | undefined>): Fields =>
    Object.fromEntries(Object.entries(provided).flatMap(([name, M]) => (M ? [[name, toJsonRows(M, valueTypes)]] : [])));
  const delayFields = ({ input, output, internal }: Delays): Fields => {
    const outer = Object.entries({ input_delay: input, output_delay: output }).filter(([, times]) =>
      times.some(Boolean),
    );
    if (!internal) return Object.fromEntries(outer);
    const { times, ...channels } = internal;
    return { ...Object.fromEntries(outer), internal_delay: { times, ...matrices(channels) } };
  };
  const fields = matchRepresentation<Fields>(system, {
    ss: ({ A, B, C, D, E, delays }) => ({ ...matrices({ A, B, C, D, E }), ...delayFields(delays) }),
    tf: (G) => ({
      num: createPerChannel(G, (entry) => toMonic(entry).num),
      den: createPerChannel(G, (entry) => toMonic(entry).den),
      ...(isLostInCoefficients(G) && getFactorFields(toZeroPoleGain(G))),
      delay: createPerChannel(G, ({ delay }) => delay),
    }),
    zpk: (G) => ({ ...getFactorFields(G), delay: createPerChannel(G, ({ delay }) => delay) }),
    frd: ({ w, response }) => ({ w, response: valueTypes.json(toResponseRows(response)) }),
  });
  return { kind: system.kind, ...fields, dt: system.dt, ...system.names };
}
