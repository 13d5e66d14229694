// Matrix algebra for the forms that are given entry by entry.
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { isZeroMatrix } from "../../dense/entrywise";
import type { Matrix } from "../../dense/matrix";
import type { LinearSystem } from "../linear-system";
import { isSiso, type SignalNames } from "../signals";
import { buildEntries, type EntryMatrix } from "../transfer-function";
import { range, type Wiring } from "../wiring";
import type { Form } from "./common-form";

interface Delayed {
  readonly delay: number;
}

/** The arithmetic of single entries. It leaves their delays to the caller. */
export interface EntryAlgebra<Entry extends Delayed, S extends LinearSystem & EntryMatrix<Entry>> {
  readonly rank: number;
  from(system: LinearSystem): S;
  build(entries: readonly (readonly Entry[])[], dt: number, names?: SignalNames): S;
  /** k/zⁿ */
  constant(k: number, n?: number): Entry;
  degrees(entry: Entry): { readonly num: number; readonly den: number };
  isZero(entry: Entry): boolean;
  /** Over the product of the denominators, or over just one if they are equal and `sharesDenominator` allows. */
  add(a: Entry, b: Entry, sharesDenominator: boolean, dt: number): Entry;
  multiply(a: Entry, b: Entry, dt: number): Entry;
  reciprocal(entry: Entry): Entry;
  /** g/(1 − sign·g·h) */
  close(g: Entry, h: Entry, sign: number, dt: number): Entry;
}

const MAX_DEGREE = 5000;

export function createNoncausalError(lead: number): SsmError {
  return new SsmError(
    "argument",
    `this would undo a delay of ${formatNumber(lead)} s, which means predicting the future; ` +
      "leave the delay out, or approximate it with pade",
  );
}

export class EntryForm<Entry extends Delayed, S extends LinearSystem & EntryMatrix<Entry>> implements Form<S> {
  readonly rank: number;

  constructor(private readonly algebra: EntryAlgebra<Entry, S>) {
    this.rank = algebra.rank;
  }

  from(system: LinearSystem): S {
    return this.algebra.from(system);
  }

  gain(K: Matrix, like: S): S {
    return this.algebra.build(
      buildEntries(K.rows, K.cols, (i, j) => this.algebra.constant(K.get(i, j))),
      like.dt,
    );
  }

  relabel(system: S, dt: number, names: SignalNames): S {
    return this.algebra.build(this.getEntries(system), dt, names);
  }

  transpose(system: S): S {
    const entries = buildEntries(system.inputs, system.outputs, (i, j) => this.getEntries(system)[j][i]);
    return this.algebra.build(entries, system.dt);
  }

  interconnect(parts: readonly S[], { loop, input, output, through }: Wiring): S | undefined {
    if (loop && !isZeroMatrix(loop)) return undefined;
    const { constant } = this.algebra;
    const terms = buildEntries(output.rows, input.cols, (i, j) =>
      through?.get(i, j) ? [constant(through.get(i, j))] : [],
    );
    const ends = (weights: ArrayLike<number>): [number, number][] =>
      range(0, weights.length).flatMap((k) => (weights[k] === 0 ? [] : [[k, weights[k]] as [number, number]]));
    const sources = input.toRows().map(ends);
    let [top, left] = [0, 0];
    for (const part of parts) {
      this.getEntries(part).forEach((row, a) => {
        for (const [i, after] of ends(output.getColumnView(top + a)))
          row.forEach((entry, b) => {
            for (const [j, before] of sources[left + b])
              terms[i][j].push(this.times(entry, constant(after * before), part.dt));
          });
      });
      [top, left] = [top + part.outputs, left + part.inputs];
    }
    return this.sumTerms(terms, false, parts[0].dt);
  }

  sum(G: S, H: S, weight: number): S | undefined {
    const [g, h] = [this.getEntries(G)[0][0], this.getEntries(H)[0][0]];
    const terms = weight === 0 ? [g] : [g, weight === 1 ? h : this.times(h, this.algebra.constant(weight), G.dt)];
    return this.sumTerms([[terms]], false, G.dt);
  }

  product(G: S, H: S): S | undefined {
    const [left, right] = [this.getEntries(G), this.getEntries(H)];
    if (isSiso(G) && isSiso(H)) {
      const entry = this.times(left[0][0], right[0][0], G.dt);
      return this.algebra.build([[this.isAbsent(entry) ? this.algebra.constant(0) : entry]], G.dt);
    }
    const terms = buildEntries(G.outputs, H.inputs, (i, j) =>
      range(0, G.inputs)
        .filter((k) => !(this.isAbsent(left[i][k]) || this.isAbsent(right[k][j])))
        .map((k) => this.times(left[i][k], right[k][j], G.dt)),
    );
    return this.sumTerms(terms, true, G.dt);
  }

  inverse(system: S): S | undefined {
    if (!isSiso(system)) return undefined;
    return this.quotient(this.algebra.build([[this.algebra.constant(1)]], system.dt), system);
  }

  quotient(G: S, H: S): S {
    const [g, h] = [this.getEntries(G)[0][0], this.getEntries(H)[0][0]];
    if (this.algebra.isZero(h)) throw new SsmError("numeric", "this divides by a system that is zero");
    const shared = Math.min(g.delay, h.delay);
    const lead = h.delay - shared;
    if (G.dt === 0 && lead > 1e-12 * h.delay) throw createNoncausalError(lead);
    const divisor = this.withDelay({ ...h, delay: G.dt > 0 ? lead : 0 }, 0, G.dt);
    return this.algebra.build(
      [[this.times({ ...g, delay: g.delay - shared }, this.algebra.reciprocal(divisor), G.dt)]],
      G.dt,
    );
  }

  feedback(G: S, H: S, sign: number): S | undefined {
    const [g, h] = [this.getEntries(G)[0][0], this.getEntries(H)[0][0]];
    if (G.dt === 0 && g.delay + h.delay > 0) return undefined;
    return this.algebra.build(
      [[this.algebra.close(this.withDelay(g, 0, G.dt), this.withDelay(h, 0, G.dt), sign, G.dt)]],
      G.dt,
    );
  }

  private getEntries(system: EntryMatrix<Entry>): readonly (readonly Entry[])[] {
    return system.entries;
  }

  /** A static 0, as opposed to dynamics with no gain. */
  private isAbsent(entry: Entry): boolean {
    return this.algebra.isZero(entry) && this.algebra.degrees(entry).den === 0;
  }

  private times(a: Entry, b: Entry, dt: number): Entry {
    const [first, second] = [this.algebra.degrees(a), this.algebra.degrees(b)];
    checkDegreeLimit(Math.max(first.num + second.num, first.den + second.den));
    return { ...this.algebra.multiply(a, b, dt), delay: a.delay + b.delay };
  }

  /** A discrete entry with the samples beyond `delay` as poles at the origin. */
  private withDelay(entry: Entry, delay: number, dt: number): Entry {
    if (entry.delay === delay) return entry;
    checkDegreeLimit(entry.delay - delay);
    return { ...this.times(entry, this.algebra.constant(1, entry.delay - delay), dt), delay };
  }

  /** Nothing when continuous terms differ in their delays, since such a sum has no single one. */
  private sumTerms(terms: Entry[][][], sharesDenominator: boolean, dt: number): S | undefined {
    const { algebra } = this;
    const sum = (all: Entry[]): Entry | undefined => {
      throwIfCancelled();
      const present = all.filter((term) => !this.isAbsent(term));
      if (present.length < 2) return present[0] ?? algebra.constant(0);
      checkDegreeLimit(present.reduce((total, term) => total + algebra.degrees(term).den, 0));
      const delays = present.map((term) => term.delay);
      const delay = Math.min(...delays);
      if (dt === 0 && Math.max(...delays) > delay * (1 + 1e-12)) return undefined;
      const aligned = dt > 0 ? present.map((term) => this.withDelay(term, delay, dt)) : present;
      return { ...aligned.reduce((a, b) => algebra.add(a, b, sharesDenominator, dt)), delay };
    };
    const entries = terms.map((row) => row.map(sum));
    const isComplete = (row: (Entry | undefined)[]): row is Entry[] => !row.includes(undefined);
    return entries.every(isComplete) ? algebra.build(entries, dt) : undefined;
  }
}

export function checkDegreeLimit(degree: number): void {
  if (degree <= MAX_DEGREE) return;
  throw new SsmError(
    "limit",
    `a transfer function of degree ${formatNumber(degree)} is beyond the limit of ${MAX_DEGREE}; use ss for large models`,
  );
}
