// Folds MATLAB's stateful graphics commands into `plot` statements, one for each set of axes.
import { applyArguments, createAtom, createList, createString, getConstant, joinArguments, type Code } from "./code";
import { convertCurves, isDrawingFunction, toLabel, tryConvert, type Curves, type CurveStyle } from "./curves";
import { convertExpression } from "./expressions";
import { RESPONSE_FUNCTIONS } from "./functions/responses";
import { hasPlaceholder } from "./names";
import type { OutputLine, Scope } from "./scope";
import type { Expression } from "./syntax/tree";

/** Further held curves start another statement, since a `plot` holds 200 curves. */
const MAX_ARGUMENT_COUNT = 200;
const AXES_COMMANDS = new Set(
  "figure subplot nexttile hold clf cla close title xlabel ylabel legend xlim ylim axis".split(" "),
);
/** Commands that change only the appearance of a figure, or query it. */
const STYLE_COMMANDS = new Set(
  "grid sgrid zgrid ngrid box gca gcf axes shg drawnow tiledlayout sgtitle suptitle text gtext annotation xline yline line linkaxes xticks yticks xticklabels yticklabels colormap colorbar yyaxis zoom datacursormode findall findobj bodeoptions timeoptions nyquistoptions nicholsoptions sigmaoptions pzoptions setoptions getoptions get zlabel view daspect pbaspect xtickformat ytickformat xtickangle rectangle".split(
    " ",
  ),
);

export const isGraphicsFunction = (name: string): boolean =>
  isDrawingFunction(name) || AXES_COMMANDS.has(name) || STYLE_COMMANDS.has(name);
/** Whether the function's output is a graphics handle. That of `step` or `bode` is data. */
export const returnsGraphicsHandle = (name: string): boolean =>
  isGraphicsFunction(name) && !RESPONSE_FUNCTIONS.has(name);

interface Axes {
  isHeld: boolean;
  /** As SSM text, by option name. */
  options: Map<string, string>;
  drawn?: { readonly family: string; readonly args: Code[]; readonly styles: CurveStyle[]; line: OutputLine };
}

const createAxes = (): Axes => ({ isHeld: false, options: new Map() });

export class Figures {
  /** By figure, then by subplot. */
  private readonly figures = new Map<string, Map<string, Axes>>();
  private figureKey = "1";
  private subplotKey = "";
  private keyCount = 0;
  /** The figure and subplot that were current when each handle was assigned. */
  private readonly keysByHandle = new Map<string, readonly [figure: string, subplot: string]>();

  constructor(private readonly scope: Scope) {}

  private get axes(): Axes {
    const subplots = this.figures.get(this.figureKey) ?? new Map<string, Axes>();
    const axes = subplots.get(this.subplotKey) ?? createAxes();
    this.figures.set(this.figureKey, subplots.set(this.subplotKey, axes));
    return axes;
  }

  get isHeld(): boolean {
    return this.axes.isHeld;
  }

  bindHandle(name: string): void {
    this.keysByHandle.set(name, [this.figureKey, this.subplotKey]);
  }

  /** Applies a graphics command. Returns false if SSM has no use for it, so that it stays as a comment. */
  applyCommand(name: string, args: readonly Expression[]): boolean {
    const handle =
      args[0]?.type === "name" && this.scope.findVariable(args[0].name)?.type.kind === "handle" ? args[0].name : "";
    const keys = this.keysByHandle.get(handle);
    if (
      keys &&
      /^(figure|axes|subplot|hold|title|[xy]label|[xy]lim|axis|plot|semilog[xy]|loglog|stairs|stem)$/.test(name)
    ) {
      [this.figureKey, this.subplotKey] = keys;
      return /^(figure|axes|subplot)$/.test(name) || this.applyCommand(name, args.slice(1));
    }
    if (isDrawingFunction(name)) {
      this.draw(convertCurves(name, args, this.scope));
      return true;
    }
    const [first, ...rest] = args.map((arg) => tryConvert(arg, this.scope));
    if (name === "figure") [this.figureKey, this.subplotKey] = [`${getConstant(first) ?? this.createFigureKey()}`, ""];
    else if (name === "subplot" || name === "nexttile")
      this.subplotKey = [first, ...rest].map((code) => getConstant(code) ?? `#${this.keyCount++}`).join("");
    else if (name === "hold") this.axes.isHeld = first ? first.type.string !== "off" : !this.axes.isHeld;
    else if (name === "close" && first) this.figures.clear();
    else if (name === "close" || name === "clf") this.figures.delete(this.figureKey);
    else if (name === "cla") this.figures.get(this.figureKey)?.delete(this.subplotKey);
    else if (name === "legend") return this.setLegend([first, ...rest]);
    else if (/^([xy]lim|axis)$/.test(name)) return args.length > 0 && this.setLimits(name, args[0]);
    else {
      const label = /^(title|[xy]label)$/.test(name) ? toLabel(first) : undefined;
      return label ? this.setOption(name, label) : name === "grid";
    }
    return true;
  }

  draw({ family, args, options, styles }: Curves): void {
    const { axes, scope } = this;
    const style = options.style && createString(options.style).text;
    const previous =
      axes.isHeld && axes.drawn?.family === family && family !== "values" && axes.drawn.args.length < MAX_ARGUMENT_COUNT
        ? axes.drawn
        : undefined;
    if (!previous && (axes.drawn || !axes.isHeld)) axes.options = new Map();
    const settings = axes.options;
    for (const [option, value] of Object.entries(options))
      if (option !== "style" || !previous) settings.set(option, createString(value).text);
    if (previous && settings.get("style") !== style) settings.delete("style");
    // The statement moves down to its last curve, below every definition that it needs.
    if (previous) previous.line.text = () => undefined;
    const allArgs = previous?.args ?? [];
    allArgs.push(...args);
    const allStyles = previous?.styles ?? [];
    allStyles.push(...styles);
    const formatPlot = (): string => {
      const allOptions = new Map([...getStyleOptions(allStyles), ...settings]);
      const text = joinArguments([...allArgs, ...[...allOptions].map(([option, value]) => `${option}=${value}`)]);
      return DATA_FAMILIES.has(family) ? `plot(${text})` : `plot ${text}`;
    };
    axes.drawn = { family, args: allArgs, styles: allStyles, line: { text: formatPlot } };
    scope.lines.push(axes.drawn.line);
  }

  private createFigureKey(): number {
    do this.keyCount++;
    while (this.figures.has(`${this.keyCount}`));
    return this.keyCount;
  }

  /** Moves the statement of the current axes down, below every definition so far. */
  private movePlot(): void {
    const { drawn } = this.axes;
    if (!drawn) return;
    const { text } = drawn.line;
    drawn.line.text = () => undefined;
    drawn.line = { text };
    this.scope.lines.push(drawn.line);
  }

  private setOption(name: string, { text }: Code): true {
    this.axes.options.set(name, text);
    if (hasPlaceholder(text)) this.movePlot();
    return true;
  }

  private setLegend(args: readonly (Code | undefined)[]): boolean {
    const [first] = args;
    if (first?.type.kind === "list" && !first.type.isGrid)
      return (first.type.items ?? []).every(({ kind }) => kind === "string") && this.setOption("legend", first);
    const optionIndex = args.findIndex((arg) => LEGEND_OPTION.test(arg?.type.string ?? ""));
    const labels = (optionIndex < 0 ? args : args.slice(0, optionIndex)).map(toLabel);
    return (
      labels.length > 0 && labels.every((label) => label !== undefined) && this.setOption("legend", createList(labels))
    );
  }

  /** `xlim`, `ylim` and `axis`. MATLAB applies them to the last axes of a Bode plot, which show the phase. */
  private setLimits(name: string, limits: Expression): boolean {
    const names = name === "axis" ? ["xlim", "ylim"] : [name];
    const entries = limits.type === "matrix" ? limits.rows.flatMap(({ items }) => items) : [];
    const code = tryConvert(limits, this.scope);
    if (code?.type.kind !== "numeric" || (code.type.count ?? entries.length) !== 2 * names.length) return false;
    const pairs = names.map((_, index): Code | undefined => {
      const literals = code.type.numbers?.slice(2 * index, 2 * index + 2);
      if (literals && !(literals[0] < literals[1])) return undefined;
      if (entries.length !== 2 * names.length) return applyArguments(code, [`${2 * index + 1}:${2 * index + 2}`]);
      const bounds = entries.slice(2 * index, 2 * index + 2).map((entry) => convertExpression(entry, this.scope));
      return createAtom(`[${joinArguments(bounds)}]`);
    });
    if (!pairs.every((pair) => pair !== undefined)) return false;
    const isBode = /^(bode|margin)$/.test(this.axes.drawn?.family ?? "");
    return pairs.every((pair, index) =>
      this.setOption(names[index], isBode && names[index] === "ylim" ? createAtom(`[-Inf, Inf; ${pair.text}]`) : pair),
    );
  }
}

const DATA_FAMILIES = new Set(["values", "pairs"]);
const LEGEND_OPTION = /^(location|font\w+|interpreter|orientation|box|boxoff|numcolumns|autoupdate|show|off)$/i;

/** The options `color` and `legend` that the curves' own arguments imply. */
function getStyleOptions(styles: readonly CurveStyle[]): [name: string, text: string][] {
  const colors = styles.map(({ color }) => color ?? createString("auto"));
  const labels = styles.map(({ label }, index) => label ?? createString(`data${index + 1}`));
  const options: [string, string][] = [];
  if (styles.some(({ color }) => color))
    options.push(["color", (colors.length > 1 ? createList(colors) : colors[0]).text]);
  if (styles.some(({ label }) => label)) options.push(["legend", createList(labels).text]);
  return options;
}
