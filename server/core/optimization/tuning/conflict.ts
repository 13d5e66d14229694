// Explains why no design meets all requirements.
import type { Design, DesignProblem, Goal } from "./descent";
import { searchDesign } from "./design-search";
import { computeMerit, LEVELS, type Term } from "./merit";

const SUBSET_START_COUNT = 4;

/**
 * Finds an irreducible set of requirements that the search cannot meet together, by the deletion filter (Chinneck,
 * "Feasibility and Infeasibility in Optimization"). Each proper subset of it was met at some design.
 * @param compromise The best design found, which is infeasible.
 * @returns For each member, its worst term at the design that is best for it while the other members hold.
 */
export function findConflict<T extends Term>(
  problem: DesignProblem<T>,
  compromise: Design<T>,
  { objective, maxIterations }: Goal,
  seed: number,
): T[] {
  const getMerit = (term: T): number => computeMerit([term]);
  const findWorstTerm = ({ terms }: Design<T>, requirement: string): T | undefined =>
    terms.filter((term) => term.requirement === requirement).sort((a, b) => getMerit(b) - getMerit(a))[0];
  const search = (goal: Omit<Goal, "maxIterations">, start: Design<T>, startCount: number): Design<T> =>
    searchDesign(problem, { ...goal, maxIterations }, start.values, {
      seed,
      minStartCount: 1,
      maxStartCount: startCount,
      usesEvolution: false,
    }).design;

  // Those with the most slack go first: they are the likeliest to take no part. A cost matters only if it has no value.
  const ranked = compromise.terms
    .filter(({ requirement, status }) => requirement !== objective || status !== "met")
    .sort((a, b) => getMerit(b) - getMerit(a));
  let members = [...new Set(ranked.map(({ requirement }) => requirement))].reverse();
  const witnesses = new Map<string, Design<T>>();
  for (const member of [...members]) {
    const others = members.filter((other) => other !== member);
    const witness =
      others.length > 0
        ? search({ requirements: others, stopsWhenFeasible: true }, compromise, SUBSET_START_COUNT)
        : compromise;
    if (others.length === 0 || witness.level === LEVELS.feasible) witnesses.set(member, witness);
    else members = others;
  }
  return members.sort(new Intl.Collator("en", { numeric: true }).compare).map((member) => {
    const best = search({ requirements: members, objective: member }, witnesses.get(member) as Design<T>, 1);
    return findWorstTerm(best, member) ?? (findWorstTerm(compromise, member) as T);
  });
}
