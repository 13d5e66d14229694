// The panel's state for one document: its queries, its edits, and which results are current. Independent of VS Code.
import type {
  Card,
  CardWindows,
  DocumentVersion,
  MessageFromPage,
  MessageToPage,
  PanelChange,
  PanelQuery,
  PanelResult,
  PanelSelection,
  ParameterValues,
  Position,
} from "../../../protocol/panel";
import type { ShapingChange } from "../../../protocol/shaping";

export interface SessionChannels {
  /** Resolves to null when the server dropped the query, as it does after an edit or an abort. */
  requestView(
    query: PanelQuery,
    signal: AbortSignal,
    onDraft: (draft: PanelResult) => void,
  ): Promise<PanelResult | null>;
  /** Applies `change` if the document is still at `version`. Resolves to whether it modified the document. */
  applyChange(change: PanelChange, version: number): Promise<boolean>;
  post(message: MessageToPage): void;
}

/** A query that ends sooner than this shows neither a progress bar nor drafts. */
const PROGRESS_DELAY_MS = 300;

/** A plot that was retyped has a new id, and takes the place of its old card. */
function withNewCard(cards: readonly Card[], card: Card): Card[] {
  const own = card.plot === undefined ? [] : cards.filter(({ plot }) => plot === card.plot);
  return own.length === 1 && own[0].revision ? cards.with(cards.indexOf(own[0]), card) : [...cards, card];
}

/** Marks every result of `view` as still to be computed, so that the page dims it. */
function toPendingView(view: PanelResult): PanelResult {
  const { cards, proposal, comparison, ranking } = view;
  return {
    ...view,
    cards: cards.map((card) => ({ ...card, error: undefined, pending: true })),
    proposal: proposal && { order: proposal.order, highestOrder: proposal.highestOrder },
    comparison: comparison?.map(({ method, call }) => ({ method, call, pending: true })),
    ranking: ranking && { ...ranking, rows: ranking.rows.map(({ method, call }) => ({ method, call, pending: true })) },
  };
}

/** Merges the one card of `draft` into the `displayed` view. */
function withDraft(displayed: PanelResult | undefined, draft: PanelResult): PanelResult {
  if (displayed?.tab !== draft.tab || displayed.subject !== draft.subject) return draft;
  const [card] = draft.cards;
  const index = displayed.cards.findIndex(({ id }) => id === card.id);
  const cards = index >= 0 ? displayed.cards.with(index, card) : withNewCard(displayed.cards, card);
  return { ...displayed, ...draft, cards, problem: undefined, hint: undefined };
}

/**
 * One query runs at a time; changes made meanwhile go into the next, so a drag builds no backlog.
 * Only a result for the document's current version reaches the page. Edits are applied in order.
 */
export class PanelSession {
  readonly uri: string;
  private version: number;
  /** Since this version, only the panel's sliders and handles have changed the text. */
  private minSliderVersion: number;
  /** The version that the slider edit in progress will produce. */
  private expectedVersion?: number;
  private editQueue: Promise<unknown> = Promise.resolve();
  private completedEditId = 0;

  private cursor?: Position;
  /** The line to whose start the panel moved the cursor, and which it does not follow. */
  private ignoredLine?: number;
  private windows: CardWindows = [];
  private readonly overrides = new Map<string, number>();
  /** The gesture in progress on a plot. It is relative to the present version. */
  private shaping?: ShapingChange;
  /** The best values of a running tuner. */
  private previewedValues: ParameterValues = [];
  private running?: { readonly controller: AbortController; readonly isLowPriority: boolean };
  /** Why the next query is due, if one is. */
  private pendingTrigger?: "cursor" | "change";
  /** The view last sent to the page, and its overrides and gesture as JSON. */
  private displayed?: { readonly view: PanelResult; readonly previewKey: string };
  private isOutdated = false;
  private isDisposed = false;
  private followsCursor = true;

  constructor(
    private readonly links: SessionChannels,
    { uri, version }: DocumentVersion,
    public selection: PanelSelection = {},
  ) {
    this.uri = uri;
    this.version = this.minSliderVersion = version;
  }

  /** Clears the page and sends it the whole view: at the start, and after the page is reloaded. */
  resend(): void {
    this.displayed = undefined;
    this.completedEditId = 0;
    this.windows = [];
    this.shaping = undefined;
    this.post({ type: "open", uri: this.uri });
    this.restart();
  }

  /** Handles the messages that need nothing of the editor, and ignores the others. */
  handleMessage(message: MessageFromPage): Promise<void> | void {
    switch (message.type) {
      case "select":
        return this.select(message.selection);
      case "zoom":
        if (message.uri !== this.uri) return;
        this.windows = message.windows;
        return this.refresh();
      case "slide":
        return this.moveSlider(message.source, message.name, message.value);
      case "preview-shaping":
        return this.previewShaping(message.source, message.change);
      case "edit":
        return this.edit(message.source, message.change, message.editId);
    }
  }

  select(changes: PanelSelection): void {
    // A chosen system stays until the cursor moves.
    if (changes.subject !== undefined) this.cursor = undefined;
    this.selection = { ...this.selection, ...changes };
    this.restart();
  }

  /** Takes effect with the next query. */
  moveCursor(cursor: Position): void {
    const isIgnored = cursor.line === this.ignoredLine && cursor.character === 0;
    this.cursor = isIgnored ? undefined : cursor;
    if (!isIgnored) this.ignoredLine = undefined;
  }

  /** Keeps the displayed system when the cursor moves to the start of `line`. */
  ignoreCursorAt(line: number | undefined): void {
    this.ignoredLine = line;
  }

  /** Records a change of the text. The server requests the refresh, after its debounce delay. */
  setVersion(version: number): void {
    this.version = version;
    this.shaping = undefined;
    if (version !== this.expectedVersion) this.invalidateSliders();
    this.markOutdated();
  }

  /** Recomputes the view after its text, a loaded file or a setting has changed. */
  invalidate(): void {
    this.markOutdated();
    this.refresh();
  }

  isCurrent({ uri, version }: DocumentVersion): boolean {
    return uri === this.uri && version === this.version;
  }

  /** Does not abort the running query, or a continuous drag would never be drawn. */
  moveSlider(source: DocumentVersion, name: string, value: number): void {
    if (!this.areSlidersValid(source)) return;
    this.overrides.set(name, value);
    this.refresh();
  }

  /** Shows the text that `change` would write, until the edit or a call without a change. */
  previewShaping(source: DocumentVersion, change: ShapingChange | undefined): void {
    if (!this.isCurrent(source)) return;
    this.shaping = change;
    this.refresh();
  }

  /** Shows `values` in place of those in the text, until it is called with none or the text changes. */
  previewValues(values: ParameterValues): void {
    if (values.length === 0 && this.previewedValues.length === 0) return;
    this.previewedValues = values;
    this.refresh();
  }

  /** Queues `change`. It is dropped if `source` is outdated when it reaches the head of the queue. */
  edit(source: DocumentVersion, change: PanelChange, editId: number): Promise<void> {
    return this.enqueue(async () => {
      try {
        if (change.type === "set-parameter") {
          if (this.areSlidersValid(source)) await this.applyOwnChange(change);
        } else if (change.type === "shape") await this.applyShapingChange(source, change, editId);
        else if (this.isCurrent(source) && !this.isOutdated) await this.links.applyChange(change, this.version);
      } finally {
        if (change.type === "set-parameter" && this.overrides.get(change.name) === change.value) {
          this.overrides.delete(change.name);
        }
        this.completedEditId = editId;
        this.refresh();
      }
    });
  }

  /** Calls `executeUndo` after the queued edits, unless the sliders of `source` are outdated. */
  undo(source: DocumentVersion, executeUndo: () => Promise<void>): Promise<void> {
    return this.enqueue(async () => {
      if (this.areSlidersValid(source)) await executeUndo();
    });
  }

  /** Call it when the cursor has stopped moving. */
  followCursor(): void {
    if (!this.followsCursor) return;
    this.pendingTrigger ??= "cursor";
    if (!this.running) void this.run();
  }

  refresh(): void {
    if (this.running?.isLowPriority) this.running.controller.abort();
    this.pendingTrigger = "change";
    if (!this.running) void this.run();
  }

  /** Abandons an incomplete view. Cursor movement does not restart it. */
  stop(): void {
    if (!this.running && !this.isOutdated) return;
    this.pendingTrigger = undefined;
    this.followsCursor = false;
    this.running?.controller.abort();
    this.post({ type: "stopped" });
  }

  dispose(): void {
    this.isDisposed = true;
    this.running?.controller.abort();
  }

  private post(message: MessageToPage): void {
    if (!this.isDisposed) this.links.post(message);
  }

  private areSlidersValid({ uri, version }: DocumentVersion): boolean {
    return uri === this.uri && version >= this.minSliderVersion;
  }

  private invalidateSliders(): void {
    this.minSliderVersion = this.version;
    this.overrides.clear();
    this.previewedValues = [];
  }

  private getOverrides(): ParameterValues {
    return [...this.previewedValues, ...this.overrides];
  }

  private getPreviewKey(): string {
    return JSON.stringify([this.getOverrides(), this.shaping]);
  }

  private markOutdated(): void {
    this.isOutdated = true;
    if (this.displayed) this.post({ type: "outdated", areSlidersValid: this.areSlidersValid(this.displayed.view) });
  }

  private enqueue(task: () => Promise<void>): Promise<void> {
    const result = this.editQueue.then(task);
    // The caller reports a failure; later tasks still run.
    this.editQueue = result.catch(() => undefined);
    return result;
  }

  private async applyOwnChange(change: PanelChange): Promise<void> {
    const { version } = this;
    let isApplied = false;
    this.expectedVersion = version + 1;
    try {
      isApplied = await this.links.applyChange(change, version);
    } finally {
      this.expectedVersion = undefined;
      // A disposed session receives no `setVersion`, but still completes its queue.
      if (isApplied) this.version = Math.max(this.version, version + 1);
      // Another edit produced the expected version.
      else if (this.version !== version) this.setVersion(this.version);
    }
  }

  private async applyShapingChange(source: DocumentVersion, change: ShapingChange, editId: number): Promise<void> {
    try {
      if (this.isCurrent(source)) await this.applyOwnChange(change);
    } catch (error) {
      this.post({ type: "rejected", editId, message: error instanceof Error ? error.message : String(error) });
    } finally {
      this.shaping = undefined;
    }
  }

  private restart(): void {
    this.running?.controller.abort();
    this.refresh();
  }

  private async run(): Promise<void> {
    while (this.pendingTrigger && !this.isDisposed) {
      this.running = { controller: new AbortController(), isLowPriority: this.pendingTrigger === "cursor" };
      this.pendingTrigger = undefined;
      await this.sendQuery(this.running.controller.signal, this.running.isLowPriority);
    }
    this.running = undefined;
  }

  private async sendQuery(signal: AbortSignal, isLowPriority: boolean): Promise<void> {
    const { uri, cursor, windows, shaping, completedEditId } = this;
    const known = this.displayed?.view.cards.flatMap((card) => card.revision ?? []) ?? [];
    const overrides = this.getOverrides();
    const previewKey = this.getPreviewKey();
    const displayView = (view: PanelResult): void => {
      this.displayed = { view, previewKey };
      this.isOutdated = false;
      this.post({ type: "view", view, completedEditId });
    };
    let isSlow = false;
    let latestDraft: PanelResult | undefined;
    const displayDraft = (draft: PanelResult): void => {
      latestDraft = draft;
      if (!isSlow || signal.aborted || !this.isCurrent(draft)) return;
      const previous = this.displayed?.view;
      displayView(withDraft(previous && this.isOutdated ? toPendingView(previous) : previous, draft));
    };
    const progressTimer = setTimeout(() => {
      if (signal.aborted) return;
      isSlow = true;
      this.post({ type: "busy", busy: true });
      // Not at the start of the query, or the plots would be dimmed throughout every drag.
      if (this.displayed && this.displayed.previewKey !== previewKey) this.markOutdated();
      if (latestDraft) displayDraft(latestDraft);
    }, PROGRESS_DELAY_MS);
    try {
      const query = { ...this.selection, uri, cursor, windows, shaping, known, isLowPriority, overrides };
      const view = await this.links.requestView(query, signal, displayDraft);
      if (signal.aborted) return;
      if (!view || !this.isCurrent(view)) return this.post({ type: "busy", busy: false });
      const { subject, order, method } = view;
      this.selection = { tab: this.selection.tab, wire: this.selection.wire, subject, order, method };
      this.followsCursor = view.tab !== "plots";
      if (view.pending) this.pendingTrigger = "change";
      displayView(view);
      if (isSlow && this.getPreviewKey() !== previewKey) this.markOutdated();
    } catch (error) {
      if (signal.aborted) return;
      const reason = error instanceof Error ? error.message : String(error);
      this.markOutdated();
      this.post({ type: "failure", message: `The plots could not be computed: ${reason}` });
    } finally {
      clearTimeout(progressTimer);
    }
  }
}
