// Sparse elimination, one front at a time, from the leaves of the assembly tree to its roots (Liu, "The multifrontal
// method for sparse matrix solution"). What a front leaves for its parent waits on the arena, which is a stack.
import { Complex } from "./complex-view";
import { allocatePanel, eliminate, PivotLog } from "./front";
import { allocate, mark, release, Vector, View } from "./memory";
import { addEntry, allocateEntries, copyEntries, Indices, Panel } from "./panel";

/** One front of the plan that sparse/direct/analysis.ts writes. Its lists follow the fields. */
@unmanaged
class FrontPlan {
  pivots: i32;
  size: i32;
  children: i32;
  entries: i32;

  @inline get variables(): Indices {
    return changetype<Indices>(this).from(4);
  }

  /** Where in the parent's front each variable after the pivots is. */
  @inline get parentIndices(): Indices {
    return this.variables.from(this.size);
  }

  /** The row and the column in this front of each entry of the matrix that it takes in. */
  @inline get entryIndices(): Indices {
    return this.parentIndices.from(this.size - this.pivots);
  }

  @inline get next(): FrontPlan {
    return changetype<FrontPlan>(this.entryIndices.from(2 * this.entries));
  }
}

/** A Schur complement. Its first rows and columns were ready but not safe as pivots; their indices follow the fields. */
@unmanaged
class Contribution {
  below: Contribution;
  step: FrontPlan;
  size: i32;
  delayed: i32;

  @inline get rows(): Indices {
    return changetype<Indices>(this).from(4);
  }

  @inline get cols(): Indices {
    return this.rows.from(this.delayed);
  }

  @inline get data(): usize {
    return changetype<usize>(this) + getContributionHeaderBytes(this.delayed);
  }
}

function getContributionHeaderBytes(delayed: i32): usize {
  return 16 + ((8 * delayed + 15) & ~15);
}

@unmanaged
class Elimination extends PivotLog {
  step: FrontPlan;
  /** The entries of the matrix, in the order in which the plan takes them in. */
  entries: usize;
  top: Contribution;
  remainingFrontCount: i32;
  complex: bool;
  symmetric: bool;
}

export function startElimination(
  plan: usize,
  fronts: i32,
  entries: usize,
  pivotRows: usize,
  pivotValues: usize,
  complex: bool,
  symmetric: bool,
): usize {
  const work = changetype<Elimination>(allocate(offsetof<Elimination>()));
  work.step = changetype<FrontPlan>(plan);
  work.remainingFrontCount = fronts;
  work.entries = entries;
  work.rows = changetype<Indices>(pivotRows);
  work.values = pivotValues;
  work.complex = complex;
  work.symmetric = symmetric;
  return changetype<usize>(work);
}

/** The child's delayed rows go to `first` on; the planned indices move down by all `delayed` rows of the front. */
function addContribution<T>(child: Contribution, first: i32, delayed: i32, F: View, panel: Panel): void {
  const start = mark();
  const size = child.size;
  const indices = changetype<Indices>(allocate(4 * size));
  for (let i = 0; i < child.delayed; i++) {
    indices[i] = first + i;
    panel.rows[first + i] = child.rows[i];
    panel.cols[first + i] = child.cols[i];
  }
  const planned = child.step.parentIndices;
  for (let i = child.delayed; i < size; i++) indices[i] = delayed + planned[i - child.delayed];
  // Indices ascend, so a lower triangle lands in the lower triangle.
  for (let j = 0, from = child.data; j < size; j++) {
    const column = F.at(0, indices[j]);
    for (let i = panel.symmetric ? j : 0; i < size; i++, from += sizeof<T>())
      addEntry<T>(column + usize(indices[i]) * sizeof<T>(), from);
  }
  release(start);
}

/** Sums the matrix's own entries and the children's contributions, which leave the stack. */
function assemble<T>(work: Elimination, F: View, panel: Panel): void {
  const step = work.step;
  const delayed = panel.size - step.size;
  memory.fill(F.data, 0, usize(F.across) * usize(F.cols));
  for (let i = 0; i < step.size; i++) panel.rows[delayed + i] = panel.cols[delayed + i] = step.variables[i];
  const indices = step.entryIndices;
  for (let k = 0; k < step.entries; k++, work.entries += sizeof<T>()) {
    store<T>(F.at(delayed + indices[2 * k], delayed + indices[2 * k + 1]), load<T>(work.entries));
  }
  for (let count = 0, first = 0; count < step.children; count++, work.top = work.top.below) {
    addContribution<T>(work.top, first, delayed, F, panel);
    first += work.top.delayed;
  }
}

/** Moves what is left of F down to `address`, column by column; only the lower triangle if it is symmetric. */
function pushContribution<T>(work: Elimination, address: usize, F: View, panel: Panel): usize {
  const left = changetype<Contribution>(address);
  const done = panel.pivots;
  left.below = work.top;
  left.step = work.step;
  left.size = panel.size - done;
  left.delayed = panel.ready - done;
  for (let i = 0; i < left.delayed; i++) {
    left.rows[i] = panel.rows[done + i];
    left.cols[i] = panel.cols[done + i];
  }
  let end = left.data;
  for (let j = done; j < panel.size; j++) {
    const top = panel.symmetric ? j : done;
    copyEntries<T>(panel.size - top, F.at(top, j), sizeof<T>(), end, sizeof<T>());
    end += usize(panel.size - top) * sizeof<T>();
  }
  work.top = left;
  return (end + 15) & ~15;
}

function eliminateStep<T>(work: Elimination): Panel {
  const step = work.step;
  let base = mark();
  let delayed = 0;
  for (let count = 0, child = work.top; count < step.children; count++, child = child.below) {
    base = changetype<usize>(child);
    delayed += child.delayed;
  }
  const size = step.size + delayed;
  // This gap keeps the contribution below the part of F that it is copied from.
  allocate(getContributionHeaderBytes(step.pivots + delayed));
  const F = allocateEntries<T>(size, size);
  const panel = allocatePanel<T>(size, step.pivots + delayed, work.symmetric);
  assemble<T>(work, F, panel);
  eliminate<T>(F, panel, work);
  const isRoot = step.size === step.pivots;
  if (isRoot && panel.pivots < size && panel.emptyColumn < 0) panel.emptyColumn = panel.cols[panel.pivots];
  release(isRoot ? base : pushContribution<T>(work, base, F, panel));
  work.step = step.next;
  return panel;
}

/**
 * Eliminates fronts while their panels fit in `chunk`, and leaves their length, in numbers, in its last element. Returns
 * the first panel that did not fit or that failed, or 0 after the last front. That panel lies above the top of the
 * arena, so it must be copied before anything is allocated.
 */
export function eliminateFronts(address: usize, chunk: Vector, capacity: i32): usize {
  const work = changetype<Elimination>(address);
  chunk[capacity - 1] = 0;
  for (let filled = 0; work.remainingFrontCount > 0; chunk[capacity - 1] = filled) {
    work.remainingFrontCount--;
    const panel = work.complex ? eliminateStep<Complex>(work) : eliminateStep<f64>(work);
    const length = 2 * panel.units;
    if (panel.emptyColumn >= 0 || filled + length >= capacity) return changetype<usize>(panel);
    memory.copy(changetype<usize>(chunk) + 8 * filled, changetype<usize>(panel), 8 * length);
    filled += length;
  }
  return 0;
}
