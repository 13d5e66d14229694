import type { Figure } from "../../protocol/figure";
import type { MessageToPage, PanelResult, PanelView } from "../../protocol/panel";
import { getCurrentTheme, onThemeChange, type Appearance } from "./appearance";
import { Breadcrumbs } from "./breadcrumbs";
import { CardView } from "./card";
import { getDisplayedCards, type DisplayedCard } from "./displayed-cards";
import { createButton, createElement, createIcon, ICONS, reconcileChildren, replaceChildren } from "./dom";
import { getPageState, sendAction, sendMessage, setActionSource, switchDocumentState, updatePageState } from "./host";
import { RankingTable } from "./ranking";
import { Comparison, ProposalBar } from "./reduction";
import { Requirements } from "./requirements";
import { Sliders } from "./sliders";
import { Toolbar } from "./toolbar";

const EMPTY_VIEW: PanelView = { tab: "plots", sliders: [], requirements: [], cards: [] };
const STOPPED_MESSAGE = "Stopped. The next edit restarts the computation.";

/** Dims `section` and disables its controls, or reverts that. */
function setOutdated(section: HTMLElement, isOutdated: boolean): void {
  section.classList.toggle("outdated", isOutdated);
  section.inert = isOutdated;
}

/** The whole panel. */
export class Page {
  private readonly toolbar = new Toolbar(() => this.togglePin());
  private readonly progress = createElement("div.progress", { role: "progressbar", "aria-label": "Computing" });
  private readonly sliders = new Sliders();
  private readonly banner = createElement("div.banner", { role: "status" });
  private readonly top = createElement(
    "div.top",
    {},
    this.toolbar.element,
    this.progress,
    this.sliders.element,
    this.banner,
  );
  private readonly requirements = new Requirements();
  private readonly proposal = new ProposalBar();
  private readonly comparison = new Comparison();
  private readonly ranking = new RankingTable();
  private readonly breadcrumbs = new Breadcrumbs();
  private readonly hint = createElement("p.hint");
  private readonly cardList = createElement("div.cards");

  private appearance: Appearance = { theme: getCurrentTheme(), frequencyUnit: "rad/s" };
  private view?: PanelResult;
  private isOutdated = false;
  private completedEditId = 0;
  /** The zoom windows that the extension has, as JSON. */
  private sentWindowsKey = "";
  private cards: readonly DisplayedCard[] = [];
  private cardViews = new Map<string, CardView>();

  constructor(root: HTMLElement) {
    const { requirements, proposal, comparison, hint, cardList } = this;
    const content = [
      requirements.element,
      proposal.element,
      comparison.element,
      this.ranking.element,
      this.breadcrumbs.element,
      hint,
      cardList,
    ];
    root.append(this.top, createElement("main", {}, ...content));
    onThemeChange(() => this.restyle({ theme: getCurrentTheme() }));
    this.draw();
  }

  handleMessage(message: MessageToPage): void {
    switch (message.type) {
      case "open":
        return this.clear(message.uri, "Computing…");
      case "close":
        return this.clear(undefined, message.message);
      case "view":
        return this.show(message.view, message.completedEditId);
      case "outdated":
        this.isOutdated = true;
        if (!message.areSlidersValid) this.cardViews.forEach(({ shaper }) => shaper.cancel());
        this.sliders.setEnabled(message.areSlidersValid);
        this.banner.classList.add("outdated");
        return this.draw();
      case "rejected":
        return this.cardViews.forEach(({ shaper }) => shaper.showRejection(message.editId, message.message));
      case "scroll":
        return this.scrollTo(message.line);
      case "busy":
        if (message.busy && !this.view?.problem) replaceChildren(this.banner);
        return void this.progress.classList.toggle("active", message.busy);
      case "stopped":
        return this.showInterruption(STOPPED_MESSAGE);
      case "failure":
        return this.showInterruption(message.message);
      case "settings":
        return this.restyle({ frequencyUnit: message.frequencyUnit });
    }
  }

  /** Removes all results, and switches to the saved state of `uri`. */
  private clear(uri: string | undefined, hint: string): void {
    setActionSource(undefined);
    switchDocumentState(uri);
    this.view = undefined;
    this.cards = [];
    this.sentWindowsKey = "[]";
    this.isOutdated = false;
    this.progress.classList.remove("active");
    replaceChildren(this.banner);
    replaceChildren(this.hint, hint);
    this.sliders.update([], 0);
    this.requirements.update([]);
    for (const part of [this.proposal, this.comparison, this.ranking, this.breadcrumbs]) part.update(EMPTY_VIEW);
    this.draw();
  }

  /** Reports that the pending results will not arrive. */
  private showInterruption(message: string): void {
    this.progress.classList.remove("active");
    this.banner.classList.remove("outdated");
    replaceChildren(this.banner, createIcon(ICONS.warning), createElement("span", {}, message));
    if (!this.view) replaceChildren(this.hint);
    this.cards = this.cards.map((card) =>
      card.pending && !card.stale ? { ...card, pending: false, error: "Not computed" } : card,
    );
    this.draw();
  }

  private show(view: PanelResult, completedEditId: number): void {
    const { tab, subject, order, method, problem } = view;
    setActionSource(view);
    this.isOutdated = false;
    const selection = { tab, subject, order, method };
    if (JSON.stringify(selection) !== JSON.stringify(getPageState().selection)) updatePageState({ selection });
    const isOtherView = tab !== this.view?.tab || subject !== this.view.subject;
    // Another view has no last good cards to fall back on, though it may share a figure with this one.
    const isShared = ({ revision }: DisplayedCard): boolean =>
      view.cards.some((card) => revision && card.revision === revision);
    this.followShapedCards(view);
    this.completedEditId = completedEditId;
    this.cards = getDisplayedCards(isOtherView ? this.cards.filter(isShared) : this.cards, view);
    this.view = view;
    if (isOtherView && tab !== "system") window.scrollTo(0, 0);

    this.progress.classList.toggle("active", view.pending === true);
    const reveal = (): void => sendAction({ type: "reveal", line: problem?.line ?? 0 });
    const report = problem && createButton("link", {}, reveal, `Line ${problem.line + 1}: ${problem.message}`);
    this.banner.classList.remove("outdated");
    replaceChildren(this.banner, report && createIcon(ICONS.warning), report);
    replaceChildren(this.hint, view.hint);
    this.breadcrumbs.update(view);
    this.sliders.update(view.sliders, completedEditId);
    this.sliders.setEnabled(true);
    this.requirements.update(view.requirements, view.canTune);
    if (isOtherView || !problem) for (const part of [this.proposal, this.comparison, this.ranking]) part.update(view);
    this.draw();
  }

  /** Shaping a loop that is written inside its `plot` statement changes the card's ID. The gesture must survive that. */
  private followShapedCards({ cards }: PanelView): void {
    for (const { id, plot, figure } of this.cards) {
      const cardView = this.cardViews.get(id);
      if (!cardView?.shaper.isEditing || cards.some((card) => card.id === id)) continue;
      const successor = cards.find(
        (card) => card.plot === plot && card.figure?.kind === figure?.kind && !this.cardViews.has(card.id),
      );
      if (!successor) continue;
      cardView.rename(successor.id);
      this.cardViews.delete(id);
      this.cardViews.set(successor.id, cardView);
    }
  }

  /** A frame later, when new figures have their height. */
  private scrollTo(line: number): void {
    const card = this.cards.find((displayed) => displayed.line === line);
    requestAnimationFrame(() => {
      const box = this.cardViews.get(card?.id ?? "")?.element.getBoundingClientRect();
      const covered = this.top.offsetHeight;
      // Not scrollIntoView, which also scrolls the workbench around the page.
      if (box && (box.top < covered || box.bottom > window.innerHeight)) window.scrollBy(0, box.top - covered);
    });
  }

  private restyle(changes: Partial<Appearance>): void {
    const appearance = { ...this.appearance, ...changes };
    if (JSON.stringify(appearance) === JSON.stringify(this.appearance)) return;
    this.appearance = appearance;
    this.draw();
  }

  private togglePin(): void {
    if (this.isOutdated) return;
    const figures = this.cards.flatMap(({ id, figure }) => (figure ? [[id, figure] as const] : []));
    updatePageState({ pinned: this.isPinned() ? [] : figures });
    this.draw();
  }

  private isPinned(): boolean {
    return (getPageState().pinned ?? []).some(([pinned]) => this.cards.some(({ id }) => id === pinned));
  }

  private pick(figure: Figure, x: number): void {
    if (this.proposal.element.inert) return;
    if (figure.charts[0]?.[0]?.series.some(({ style }) => style === "bars")) this.proposal.choose(x);
  }

  /** Asks for more points in the zoomed figures. */
  private sendWindows(): void {
    const windows = [...this.cardViews].flatMap(([id, { window }]) => (window ? [[id, window] as const] : []));
    if (!this.view || JSON.stringify(windows) === this.sentWindowsKey) return;
    this.sentWindowsKey = JSON.stringify(windows);
    sendMessage({ type: "zoom", uri: this.view.uri, windows });
  }

  private draw(): void {
    const { appearance, cardViews: before } = this;
    const editStatus = { completedEditId: this.completedEditId, feedback: this.view?.shapingFeedback };
    const pinned = new Map(getPageState().pinned);
    this.toolbar.update({ tab: this.view?.tab, pinned: this.isPinned(), frequencyUnit: appearance.frequencyUnit });
    this.cardViews = new Map(
      this.cards.map((card) => {
        const view =
          before.get(card.id) ??
          new CardView(
            card.id,
            (figure, x) => this.pick(figure, x),
            () => this.sendWindows(),
          );
        view.update(this.isOutdated ? { ...card, stale: true } : card, appearance, pinned.get(card.id), editStatus);
        return [card.id, view];
      }),
    );
    for (const [id, view] of before) if (!this.cardViews.has(id)) view.dispose();
    reconcileChildren(
      this.cardList,
      [...this.cardViews.values()].map((view) => view.element),
    );
    setOutdated(this.requirements.element, this.isOutdated);
    // While the text has an error, these keep the last valid result.
    const isReductionOutdated = this.isOutdated || this.view?.problem !== undefined;
    for (const { element } of [this.proposal, this.comparison, this.ranking]) setOutdated(element, isReductionOutdated);
    this.sendWindows();
    sendMessage({ type: "drawn", cards: [...this.cardViews.values()].map((card) => card.drawn) });
  }
}
