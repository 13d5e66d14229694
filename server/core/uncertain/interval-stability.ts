// Whether every member of an interval polynomial is stable, and if not, a member that is not.
import { containsZero } from "../algebra/interval";
import { classifyPoles, getBoundaryDistance, type ClassifiedPole } from "../analysis/boundary";
import { getPoleRealization } from "../analysis/poles";
import { SsmError } from "../base/errors";
import { emitWarning, throwIfCancelled } from "../base/execution-context";
import { formatMode, formatNumber } from "../base/format";
import { memoize } from "../base/memo";
import { lu } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { computeEigenvalues } from "../dense/schur";
import type { Polynomial } from "../polynomial/polynomial";
import { TransferFunction } from "../systems/transfer-function";
import type { IntervalPolynomial } from "./interval-polynomial";
import { createKharitonovPolynomials, type IntervalSystem } from "./interval-system";
import * as poly from "../polynomial/polynomial";
import * as ipoly from "./interval-polynomial";

/** A member, with the root of it that decays least. */
export interface Counterexample {
  readonly member: Polynomial;
  readonly root: ClassifiedPole;
}

export type IntervalStability =
  | { readonly is: "stable" }
  /** The exact discrete test would take too long. */
  | { readonly is: "undecided"; readonly uncertain: number }
  /** The leading coefficient can vanish, and a root then leaves through infinity. */
  | { readonly is: "degenerate" }
  | (Counterexample & { readonly is: "kharitonov"; readonly index: number })
  | (Counterexample & { readonly is: "corner" })
  /** Between two stable corners, which differ in the coefficient of this power. */
  | (Counterexample & { readonly is: "edge"; readonly power: number });

/** 1024 corners and 5120 edges. */
const MAX_UNCERTAIN = 10;
/** A root that an edge only brings this near the unit circle has touched it. */
const BOUNDARY_TOLERANCE = 1e-9;

/** Nothing for a constant, which has no roots. */
export function findLeastStableRoot(member: Polynomial, dt: number): Counterexample | undefined {
  throwIfCancelled();
  const roots = poly.degree(member) > 0 ? classifyPoles(getPoleRealization(TransferFunction.of([1], member, dt))) : [];
  return selectWorst(
    roots.map((root) => ({ member, root })),
    dt,
  );
}

const SEVERITY = { stable: 0, marginal: 1, unstable: 2 };

function selectWorst<T extends Counterexample>(candidates: readonly (T | undefined)[], dt: number): T | undefined {
  const compareSeverity = ({ root: a }: T, { root: b }: T): number =>
    SEVERITY[b.stability] - SEVERITY[a.stability] || getBoundaryDistance(b.pole, dt) - getBoundaryDistance(a.pole, dt);
  return candidates.filter((candidate) => candidate !== undefined).sort(compareSeverity)[0];
}

const isCounterexample = <T extends Counterexample>(candidate: T | undefined): candidate is T =>
  candidate !== undefined && candidate.root.stability !== "stable";

function classifyContinuous(p: IntervalPolynomial): IntervalStability {
  const candidates = createKharitonovPolynomials(p).map((member, index) => {
    const candidate = findLeastStableRoot(member, 0);
    return candidate && { ...candidate, index };
  });
  const worst = selectWorst(candidates, 0);
  if (isCounterexample(worst)) return { is: "kharitonov", ...worst };
  return { is: ipoly.containsZeroPolynomial(p) || (p[0][0] < 0 && p[0][1] > 0) ? "degenerate" : "stable" };
}

/** Entry (i, j), from 1, is coefficient 2j − i. The variable is in units of `frequencyScale`, which evens the entries out. */
function createHurwitzMatrix(p: Polynomial, frequencyScale: number): Matrix {
  const scaled = p.map((coefficient, k) => coefficient / frequencyScale ** k);
  return Matrix.build(p.length - 1, p.length - 1, (i, j) => scaled[2 * j + 1 - i] ?? 0);
}

interface Corner {
  readonly member: Polynomial;
  /** In the left half-plane. */
  readonly image: Polynomial;
}

/**
 * Białas (1985): (1 − t)·a + t·b has a root on the boundary where H_a⁻¹·H_b has the eigenvalue 1 − 1/t. Rounding can
 * turn a double eigenvalue into a complex pair, so the roots themselves are looked at there, and in between.
 */
function findEdgeCounterexample(a: Corner, b: Corner): Counterexample | undefined {
  throwIfCancelled();
  const n = a.image.length - 1;
  const frequencyScale = Math.abs(a.image[n] / a.image[0]) ** (1 / n);
  const crossings = computeEigenvalues(
    lu(createHurwitzMatrix(a.image, frequencyScale)).solve(createHurwitzMatrix(b.image, frequencyScale)),
  )
    .filter(({ re, im }) => re < 0 && im >= 0 && im <= -1e-3 * re)
    .map(({ re }) => 1 / (1 - re))
    .sort((s, t) => s - t);
  const edgePositions = [...crossings, ...crossings.slice(1).map((t, k) => (t + crossings[k]) / 2)];
  const interpolateMember = (t: number): Polynomial => a.member.map((from, k) => from + t * (b.member[k] - from));
  const findWorstMember = (ts: readonly number[]): Counterexample | undefined =>
    selectWorst(
      ts.map((t) => findLeastStableRoot(interpolateMember(t), 1)),
      1,
    );
  // A member in round figures is easier to read, where there is one.
  const rounded = findWorstMember(edgePositions.map((t) => Math.round(100 * t) / 100));
  const worst = rounded?.root.stability === "unstable" ? rounded : findWorstMember(edgePositions);
  if (!worst || getBoundaryDistance(worst.root.pole, 1) < -BOUNDARY_TOLERANCE) return undefined;
  return worst.root.stability === "stable" ? { ...worst, root: { ...worst.root, stability: "marginal" } } : worst;
}

/** The edge theorem (Bartlett, Hollot and Lin, 1988): a box of polynomials is stable exactly when its edges are. */
function classifyBox(p: IntervalPolynomial, uncertain: readonly number[]): IntervalStability {
  const members = Array.from({ length: 2 ** uncertain.length }, (_, bits) =>
    p.map((ends, k) => (uncertain.includes(k) ? ends[(bits >> uncertain.indexOf(k)) & 1] : ends[0])),
  );
  const worst = selectWorst(
    members.map((member) => findLeastStableRoot(member, 1)),
    1,
  );
  if (isCounterexample(worst)) return { is: "corner", ...worst };
  const corners = members.map((member) => ({
    member,
    image: ipoly.getLowerBounds(ipoly.substitute(ipoly.toExactIntervals(member), ipoly.DISC_TO_HALF_PLANE)),
  }));
  for (const [bit, k] of uncertain.entries()) {
    for (const [bits, corner] of corners.entries()) {
      const candidate = bits & (1 << bit) ? undefined : findEdgeCounterexample(corner, corners[bits | (1 << bit)]);
      if (candidate) return { is: "edge", power: p.length - 1 - k, ...candidate };
    }
  }
  return { is: "stable" };
}

function classifyDiscrete(p: IntervalPolynomial): IntervalStability {
  if (containsZero(p[0])) return { is: "degenerate" };
  // Sufficient, but not necessary. A root at z = −1 would only lower the degree of the image.
  const image = ipoly.substitute(p, ipoly.DISC_TO_HALF_PLANE, p.length * Number.EPSILON);
  if (!containsZero(image[0]) && classifyContinuous(image).is === "stable") return { is: "stable" };
  const uncertain = [...p.keys()].filter((k) => p[k][0] < p[k][1]);
  return uncertain.length > MAX_UNCERTAIN
    ? { is: "undecided", uncertain: uncertain.length }
    : classifyBox(p, uncertain);
}

/**
 * Classifies the stability of all members of `p`: by Kharitonov's theorem if `dt` is 0, and otherwise by the edge
 * theorem.
 */
export function classifyIntervalPolynomial(p: IntervalPolynomial, dt: number): IntervalStability {
  return dt > 0 ? classifyDiscrete(ipoly.trim(p)) : classifyContinuous(ipoly.trim(p));
}

export const getIntervalStability = memoize(({ den, dt }: IntervalSystem): IntervalStability =>
  classifyIntervalPolynomial(den, dt),
);

function removeIntegrators(den: IntervalPolynomial, dt: number): IntervalPolynomial {
  if (dt === 0) return den.slice(0, den.length - ipoly.countRootsAtOrigin(den));
  const p = ipoly.getLowerBounds(den);
  const isShared = p.length > 1 && den.every(([low, high]) => low === high) && vanishesAtOne(p);
  return isShared ? removeIntegrators(ipoly.toExactIntervals(poly.divide(p, [1, -1]).quotient), dt) : den;
}

const vanishesAtOne = (p: Polynomial): boolean =>
  Math.abs(poly.evaluate(p, 1)) <= 4 * Number.EPSILON * poly.evaluate(p.map(Math.abs), 1);

/** Whether all members have an integrator, and nothing else keeps them from being stable. */
export function isStableExceptIntegrator({ den, dt }: IntervalSystem): boolean {
  const rest = removeIntegrators(den, dt);
  return rest.length < den.length && classifyIntervalPolynomial(rest, dt).is === "stable";
}

export function createUndecidedIntervalError(uncertain: number): SsmError {
  return new SsmError(
    "limit",
    `the quick test cannot prove stability, and the exact one takes up to ${MAX_UNCERTAIN} uncertain coefficients, ` +
      `not ${uncertain}; fix some of them`,
  );
}

/**
 * @returns false, with an `ill-conditioned` warning, if a root is within its error bound of the stability boundary.
 * @throws SsmError if `stability` is undecided.
 */
export function isProvenStable(stability: IntervalStability): boolean {
  if (stability.is === "undecided") throw createUndecidedIntervalError(stability.uncertain);
  if ("root" in stability && stability.root.errorBound !== undefined) {
    const movement = `a member's pole at ${formatMode(stability.root.pole, 8)} by ${formatNumber(stability.root.errorBound, 2)}`;
    emitWarning(
      "ill-conditioned",
      `stability is numerically undecidable: rounding may move ${movement}, so it does not count as stable`,
    );
  }
  return stability.is === "stable";
}
