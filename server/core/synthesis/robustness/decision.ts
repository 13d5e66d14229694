// Decides a claim on the ranges of its variables, and estimates its margin.
import { createVariableBox } from "../../uncertain/lft/box";
import type { RobustnessClaim } from "./claim";
import { estimateMargin, estimateMarginThrough, findViolationAlong, MAX_MARGIN, type MarginEstimate } from "./margin";
import { proveClaim, type ProofResult } from "./proof";

export interface ClaimDecision {
  readonly result: ProofResult;
  /** The claim is proved on the ranges widened by this factor. It is 0 unless `result` is a proof. */
  readonly provedMargin: number;
  /** Undefined if no violation was found on the ranges widened by MAX_MARGIN. */
  readonly margin?: MarginEstimate;
}

/** A second or two on a small model. A count, unlike a time limit, gives the same verdict on every machine. */
const MAX_PROOF_COST = 1000;
/** For all attempts on widened ranges, which only sharpen the margin. */
const MAX_MARGIN_COST = 150;
/** The fraction of an estimated margin that is proved. */
export const PROVED_MARGIN_FRACTION = 0.95;

/**
 * The vertices are tried first, since most violations are there and cost no bound on μ. The proof is then attempted on
 * ranges that are almost as wide as the margin, which covers the ranges themselves.
 */
export function decideClaim(claim: RobustnessClaim): ClaimDecision {
  const proveWidened = (factor: number, maxCost: number): ProofResult =>
    proveClaim(claim, createVariableBox(claim.variables, factor), maxCost);
  let margin = estimateMargin(claim);
  for (let cost = 0; cost < MAX_MARGIN_COST;) {
    const factor = margin ? PROVED_MARGIN_FRACTION * margin.factor : MAX_MARGIN;
    if (factor <= 1) break;
    const result = proveWidened(factor, MAX_MARGIN_COST - cost);
    if (result.status === "proved") return { result, provedMargin: factor, margin };
    if (result.status === "undecided") break;
    margin = estimateMarginThrough(claim, result.violation);
    cost += result.cost + 1;
  }
  const violation =
    margin &&
    margin.factor <= 1 &&
    (findViolationAlong(claim, margin.direction, 1) ?? findViolationAlong(claim, margin.direction, margin.factor));
  if (violation) return { result: { status: "refuted", violation, cost: 0 }, provedMargin: 0, margin };
  const result = proveWidened(1, MAX_PROOF_COST);
  if (result.status === "refuted") margin = estimateMarginThrough(claim, result.violation);
  return { result, provedMargin: Number(result.status === "proved"), margin };
}
