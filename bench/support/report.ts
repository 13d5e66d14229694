// Each line is a ratio of two measurements from the same run. A missed target is printed; only a wrong answer fails.
import { formatNumber } from "../../server/core/base/format";
import { maxAbs } from "../../server/core/dense/norms";

export const formatSeconds = (seconds: number): string =>
  seconds < 1e-3
    ? `${formatNumber(seconds * 1e6, 3)} µs`
    : seconds < 1
      ? `${formatNumber(seconds * 1e3, 3)} ms`
      : `${formatNumber(seconds, 3)} s`;

/** One line: what was measured, the figures behind it, the outcome, and the target if there is one. */
export function printResult(
  work: string,
  figures: string,
  outcome: string,
  target?: { text: string; met: boolean },
): void {
  const verdict = target ? `target ${target.text}: ${target.met ? "met" : "MISSED"}` : "";
  console.log(`  ${work.padEnd(34)} ${figures.padEnd(36)} ${outcome.padEnd(18)} ${verdict}`.trimEnd());
}

export interface Comparison {
  readonly work: string;
  readonly seconds: number;
  readonly peer: string;
  readonly peerSeconds: number;
  /** The target: at least this many times faster than the peer, or at most this many times its time. */
  readonly faster?: number;
  readonly within?: number;
}

export function printComparison({ work, seconds, peer, peerSeconds, faster, within }: Comparison): void {
  const ratio = seconds / peerSeconds;
  const figures = `${formatSeconds(seconds)}, ${peer} ${formatSeconds(peerSeconds)}`;
  const outcome = ratio <= 1 ? `${formatNumber(1 / ratio, 3)}× faster` : `${formatNumber(ratio, 3)}× its time`;
  if (faster) printResult(work, figures, outcome, { text: `${faster}× faster`, met: 1 / ratio >= faster });
  else printResult(work, figures, outcome, within ? { text: `within ${within}×`, met: ratio <= within } : undefined);
}

/** Throws unless both sides gave the same numbers, to `tolerance` times the largest. */
export function checkAgreement(
  work: string,
  ours: ArrayLike<number>,
  theirs: ArrayLike<number>,
  tolerance = 1e-9,
): void {
  if (ours.length !== theirs.length) throw new Error(`${work}: ${ours.length} numbers against ${theirs.length}`);
  const error = maxAbs(Array.from(ours, (value, k) => value - theirs[k])) / (maxAbs(theirs) || 1);
  if (!(error <= tolerance)) throw new Error(`${work}: the two sides differ by ${formatNumber(error)}`);
}
