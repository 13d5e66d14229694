// Which cards stand on the page: the new ones, with the last good ones in the place of any that failed.
import type { Card, PanelView } from "../../protocol/panel";

export interface DisplayedCard extends Card {
  /** It shows an earlier state of the text. */
  readonly stale: boolean;
}

const hasContent = (card: Card): boolean => (card.figure ?? card.diagram ?? card.equation ?? card.text) !== undefined;

export function getDisplayedCards(before: readonly DisplayedCard[], view: PanelView): DisplayedCard[] {
  if (view.problem) return before.filter(hasContent).map((card) => ({ ...card, error: undefined, stale: true }));
  const taken = new Set(view.cards.map(({ id }) => id));

  return view.cards.flatMap((card): DisplayedCard[] => {
    if (card.error === undefined && !card.pending) {
      const figure = card.figure ?? before.find(({ revision }) => revision && revision === card.revision)?.figure;
      return [{ ...card, figure, stale: false }];
    }
    // A statement that is being retyped has a new id, but keeps its place among the plots.
    const isEarlier = (old: Card): boolean =>
      old.id === card.id || (card.plot !== undefined && old.plot === card.plot && !taken.has(old.id));
    const earlier = before.filter(hasContent).filter(isEarlier);
    if (earlier.length === 0) return [{ ...card, stale: false }];
    const { line, plot, pending } = card;
    return earlier.map((old, k) => {
      taken.add(old.id);
      return { ...old, line, plot, pending, error: k === 0 ? card.error : undefined, stale: true };
    });
  });
}
