// Finds the ranged `param`s, or the `tunable`s, that an expression depends on, and all that lies between them and it.
import { getChildren, type Expression, type Node } from "../../../grammar/tree";
import { SsmError, tryCompute } from "../../core/base/errors";
import type { Evaluation } from "../evaluation";
import type { Frame, FrameLayout } from "../frames";
import { resolveNode } from "../outcome";
import { isExpressionLocal, type Declared, type StatementNode } from "../program";
import { isLibraryCall, type ExpressionContext, type SourceFileScope } from "./varying";

/** What the statement that asks has done so far. */
export interface CallerContext {
  readonly evaluation: Evaluation;
  /** The files that it and its ancestors have read. */
  filesRead(): string[];
  /** Its arguments that were varied: what came of them holds for the entire ranges. */
  readonly varied: ReadonlySet<Node>;
}

interface DependenceScope {
  readonly document: Evaluation;
  readonly bindings: SourceFileScope["bindings"];
  readonly settled: ReadonlySet<Node | undefined>;
  readonly locals?: Pick<ExpressionContext, "layout" | "frame">;
}

const isSourceFile = (path: string): boolean => path.toLowerCase().endsWith(".ssm");

export class Dependence {
  readonly params = new Map<StatementNode, Evaluation>();
  /** The calls of `ultidyn`, which vary with the params. */
  readonly dynamics = new Set<Node<"call">>();
  /** The definitions that change with the params. */
  readonly steps = new Set<StatementNode>();
  /** The local names that do, with the expression that gave each its value. */
  readonly slots = new Map<Frame, Map<number, ExpressionContext>>();
  private readonly documents = new Map<string | undefined, Evaluation>();
  private readonly visitedSlots = new Map<Frame, Map<string, boolean>>();
  private readonly seen = new Map<StatementNode, Map<string | undefined, boolean>>();

  /** @param role What varies. A search over params holds the tunables fixed, and the reverse. */
  constructor(
    private readonly asker: CallerContext,
    private readonly role: "param" | "tunable",
  ) {
    this.documents.set(asker.evaluation.options.path, asker.evaluation);
  }

  document(path: string | undefined): Evaluation {
    const document = this.documents.get(path) ?? this.asker.evaluation.openFile(path ?? "");
    this.documents.set(path, document);
    return document;
  }

  /** Adds what `source` depends on, and returns whether any of that varies. */
  visitSource(source: ExpressionContext, field?: string): boolean {
    const { bindings, path } = source.home;
    const scope = { document: this.document(path), bindings, settled: this.asker.varied, locals: source };
    return this.visitParts([source.node], scope, source.pick ? undefined : field);
  }

  /** Every part is visited, since each may bring more params. */
  private visitParts(parts: readonly Node[], scope: DependenceScope, field?: string): boolean {
    return parts.map((part) => this.visitNode(part, scope, field)).includes(true);
  }

  /** @param field The one detail that is read of the node's value. Of a loaded file, only that name then counts. */
  private visitNode(node: Node, scope: DependenceScope, field?: string): boolean {
    if (this.role === "param" && scope.settled.has(node)) return false;
    // Tuned values are a design, which no search changes.
    if (isLibraryCall(node, "tune", scope.bindings)) return false;
    if (node.type === "detail") return this.visitNode(node.target, scope, node.detail.name);
    if (node.type === "group") return this.visitNode(node.inner, scope, field);
    if (node.type === "name") return this.visitName(scope.bindings.get(node), scope, field);
    const isLoad = this.role === "param" && node.type === "call" && isLibraryCall(node, "load", scope.bindings);
    const loads = isLoad && this.visitLoad(node.arguments[0]?.value, scope, field);
    const isDynamics = this.role === "param" && node.type === "call" && isLibraryCall(node, "ultidyn", scope.bindings);
    if (isDynamics) this.dynamics.add(node);
    return this.visitParts(getChildren(node), scope) || loads || isDynamics;
  }

  private visitName(declared: Declared | undefined, { document, locals }: DependenceScope, field?: string): boolean {
    if (!declared) return false;
    const { identifier, step: statementNode } = declared;
    const isGlobal = "name" in statementNode.statement && statementNode.statement.name === identifier;
    if (isGlobal)
      return this.visitStatementNode(
        document.program.definitions.get(identifier.name) as StatementNode,
        document,
        field,
      );
    let frame = locals?.frame;
    for (
      let layout: FrameLayout | undefined = locals?.layout;
      layout && frame;
      layout = layout.outer, frame = frame.outer
    ) {
      const slot = layout.names.indexOf(declared);
      if (slot >= 0) return this.visitSlot(declared, frame, slot, field);
    }
    return false;
  }

  private visitSlot({ role, identifier }: Declared, frame: Frame, slot: number, field?: string): boolean {
    if (!isExpressionLocal(role)) {
      const problem = `\`${identifier.name}\` belongs to the model, so it cannot be followed to other param values`;
      throw new SsmError("argument", `${problem}; make this call above the model`);
    }
    const origin = frame.origin?.(slot);
    if (!origin) return false;
    // Without this record, a chain of `let` bindings that each use the previous one twice takes exponential time.
    const visited = this.visitedSlots.get(frame) ?? new Map<string, boolean>();
    const key = `${slot} ${field ?? ""}`;
    this.visitedSlots.set(frame, visited);
    if (!visited.has(key)) visited.set(key, this.visitSource(origin, field));
    if (!visited.get(key)) return false;
    this.slots.set(frame, (this.slots.get(frame) ?? new Map<number, ExpressionContext>()).set(slot, origin));
    return true;
  }

  private visitStatementNode(statementNode: StatementNode, document: Evaluation, field?: string): boolean {
    const seen = this.seen.get(statementNode) ?? new Map<string | undefined, boolean>();
    this.seen.set(statementNode, seen);
    const known = seen.get(field);
    if (known !== undefined) return known;
    seen.set(field, false);
    const moves = this.visitStatement(statementNode, document, field);
    seen.set(field, moves);
    if (moves) this.steps.add(statementNode);
    return moves;
  }

  private visitStatement(statementNode: StatementNode, document: Evaluation, field?: string): boolean {
    const { statement } = statementNode;
    const { value, range, varied } = document.outcome(statementNode);
    // A definition that fails at the present values of the tunables may have a value at others.
    if (this.role === "param" ? value === undefined : !statementNode.sound) return false;
    if (statement.type === "param") {
      const isVariable =
        this.role === "param"
          ? !statement.isTunable && range !== undefined
          : statement.isTunable === true && value !== undefined && document === this.asker.evaluation;
      if (isVariable) this.params.set(statementNode, document);
      if (isVariable || statement.isTunable || document.options.overrides?.has(statement.name.name)) return isVariable;
    }
    if (statement.type === "target") return this.visitStatementNode(statementNode.inputs[0], document);
    const settled = new Set(varied?.nodes.map((scope) => resolveNode(statementNode, scope)));
    const place = { document, bindings: document.program.bindings, settled };
    const isValueDefinition = statement.type === "definition" && !statement.parameters;
    return isValueDefinition
      ? this.visitNode(statement.value, place, field)
      : this.visitParts(getChildren(statement), place);
  }

  /** A path that is computed may be any of those that were read. */
  private visitLoad(path: Expression | undefined, { document }: DependenceScope, field?: string): boolean {
    const read = this.asker.filesRead().filter(isSourceFile);
    const named =
      path?.type === "text" && tryCompute(() => document.engine.files.resolve(path.value, document.options.path));
    const moves = (named ? read.filter((file) => file === named) : read).flatMap((file) => {
      const loaded = this.document(file);
      const steps = [...loaded.program.definitions].filter(([name]) => field === undefined || name === field);
      return steps.map(([, statementNode]) => this.visitStatementNode(statementNode, loaded));
    });
    return moves.includes(true);
  }
}
