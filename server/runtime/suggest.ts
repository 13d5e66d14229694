import { distance } from "fastest-levenshtein";

/** The candidate that `word` most likely misspells, if any is near enough. Earlier candidates win ties. */
export function findClosestName(word: string, candidates: Iterable<string>): string | undefined {
  const normalizeName = (text: string): string => text.toLowerCase().replaceAll("_", "");
  const letters = (text: string): string => [...text].sort().join("");
  const typed = normalizeName(word);
  let best: string | undefined;
  let minDistance = Math.min(Math.floor(typed.length / 3), 3) + 1;
  for (const candidate of candidates) {
    if (candidate === word || Math.abs(candidate.length - word.length) > 4) continue;
    const other = normalizeName(candidate);
    let edits = distance(typed, other);
    // Two swapped letters are one slip.
    if (edits === 2 && letters(typed) === letters(other)) edits = 1;
    if (edits < minDistance) [best, minDistance] = [candidate, edits];
  }
  return best;
}

export const formatSuggestion = (suggestion: string | undefined): string =>
  suggestion ? `; did you mean \`${suggestion}\`?` : "";
