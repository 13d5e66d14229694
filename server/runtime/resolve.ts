// Name resolution. It needs no values, so it runs on every keystroke.
//
// A rejected assignment is a statement that should set a name but cannot take effect. The name then has no value,
// because any value would differ from the intended one.
import {
  getChildren,
  getDefinedNames,
  type Expression,
  type Identifier,
  type Node,
  type Span,
  type Statement,
  type SyntaxTree,
} from "../../grammar/tree";
import type { Library } from "./library";
import { MATLAB_FUNCTION_HINTS } from "./matlab-names";
import type { Declared, NameProblem, Program, Role, SignalRole, StatementNode } from "./program";
import { findClosestName, formatSuggestion } from "./suggest";

const BLOCK_START = /^(if|for|parfor|while|switch|try|function)\b/;
const BLOCK_END = /^end(if|for|while|switch|function)?$/;
const LEADING_OPERATOR = /^(?:[-−–+*×·/\\^]|\.[*/^]|(?:and|or)\b)(?!\/)/;

export interface RejectedAssignment {
  readonly target: Identifier;
  /** The statement whose diagnostic explains the rejection. */
  readonly cause: StatementNode;
}

const getName = (statement: Statement): Identifier | undefined => ("name" in statement ? statement.name : undefined);

/**
 * Second definitions, the targets of statements with a syntax error, a definition whose continuation line was
 * rejected, and the definitions inside one of MATLAB's blocks, such as `if … end`.
 */
function findRejectedAssignments(statementNodes: readonly StatementNode[], text: string): RejectedAssignment[] {
  const rejected: RejectedAssignment[] = [];
  const reject = (target: Identifier | undefined, cause: StatementNode): void =>
    void (target && rejected.push({ target, cause }));
  const openBlocks: { readonly header: StatementNode; readonly body: StatementNode[] }[] = [];
  for (const statementNode of statementNodes) {
    const { statement, index } = statementNode;
    if (statementNode.name === undefined) reject(getName(statement), statementNode);
    if (statement.type !== "broken") {
      openBlocks.at(-1)?.body.push(statementNode);
      continue;
    }
    for (const target of statement.targets ?? []) reject(target, statementNode);
    const source = text.slice(statement.start, statement.end);
    if (index > 0 && LEADING_OPERATOR.test(source)) {
      const { statement: previous, inputs } = statementNodes[index - 1];
      for (const name of getDefinedNames(previous.type === "target" ? inputs[0].statement : previous))
        reject(name, statementNode);
    }
    if (BLOCK_START.test(source)) openBlocks.push({ header: statementNode, body: [] });
    const block = BLOCK_END.test(source) ? openBlocks.pop() : undefined;
    block?.body.forEach((inner) => reject(getName(inner.statement), block.header));
  }
  return rejected;
}

const SIGNAL_ROLES: Record<Node<"signals">["role"], SignalRole> = {
  states: "state",
  inputs: "input",
  outputs: "output",
};

/** Each suggestion searches every name, so a file full of unknown words gets them for the first few only. */
const MAX_SUGGESTIONS = 50;

const HINTS = new Map([
  ["i", "the imaginary unit is `1i`"],
  ["j", "the imaginary unit is `1j`"],
  ["z", 'for discrete time, define `z = tf("z", dt=0.1)` with your sample time'],
  ["e", "Euler's number is `exp(1)`"],
  ["True", "write `true`"],
  ["False", "write `false`"],
]);

class Scope {
  readonly names = new Map<string, Declared>();
  constructor(readonly outer?: Scope) {}

  find(name: string, except?: Declared): Declared | undefined {
    const result = this.names.get(name);
    return result && result !== except ? result : this.outer?.find(name, except);
  }

  visible(): string[] {
    return [...this.names.keys(), ...(this.outer?.visible() ?? [])];
  }
}

class Resolver implements Program {
  readonly statementNodes: StatementNode[] = [];
  readonly definitions = new Map<string, StatementNode>();
  readonly declared: Declared[] = [];
  readonly bindings = new Map<Node<"name"> | Identifier, Declared>();
  readonly problems: NameProblem[] = [];
  private readonly file = new Scope();
  /** The first statement to define each name, wherever it stands. */
  private readonly anywhere = new Map<string, Identifier>();
  private readonly inputs = new Set<StatementNode>();
  private step!: StatementNode;
  /** The output whose value is being resolved, which cannot refer to itself. */
  private hidden?: Declared;

  constructor(
    readonly tree: SyntaxTree,
    private readonly library: Library,
  ) {
    for (const statement of tree.statements.toReversed()) {
      for (const identifier of getDefinedNames(statement)) this.anywhere.set(identifier.name, identifier);
    }
    for (const statement of tree.statements) this.resolveStatement(statement);
    for (const { target, cause } of findRejectedAssignments(this.statementNodes, tree.text)) {
      const definition = this.definitions.get(target.name);
      if (!definition || definition === cause) continue;
      definition.sound = false;
      (definition.rejectedBy ??= []).push(cause);
    }
  }

  private resolveStatement(statement: Statement): void {
    this.step = { index: this.statementNodes.length, statement, inputs: [], sound: statement.type !== "broken" };
    this.statementNodes.push(this.step);
    this.inputs.clear();
    if (statement.type === "model") this.resolveModel(statement);
    else if (statement.type === "definition") this.resolveDefinition(statement, this.file);
    else for (const child of getChildren(statement)) this.resolve(child as Expression, this.file);

    if (statement.type === "destructuring") return this.defineTargets(statement);
    const isBroken = statement.type === "broken";
    if ("name" in statement && statement.name && !(isBroken && this.definitions.has(statement.name.name)))
      this.defineName(statement.name);
    // A target that nothing defines must not fall back to a predefined name, or be absent from a loaded record.
    for (const target of (isBroken && statement.targets) || []) {
      if (!this.anywhere.has(target.name) && !this.definitions.has(target.name)) this.defineName(target);
    }
  }

  /** Each target is a node of its own, whose only input is the destructuring. */
  private defineTargets({ start, end, targets }: Node<"destructuring">): void {
    const source = this.step;
    targets.forEach((name, outputIndex) => {
      if (!name) return;
      const statement: Statement = { type: "target", start, end, name, outputIndex };
      this.step = { index: this.statementNodes.length, statement, inputs: [source], sound: true };
      this.statementNodes.push(this.step);
      this.defineName(name);
    });
  }

  private defineName(identifier: Identifier): void {
    const { statement } = this.step;
    const below = { start: statement.end, end: this.tree.text.length };
    if (!this.declare(identifier, getRole(statement), this.file, below)) return;
    this.step.name ??= identifier.name;
    this.definitions.set(identifier.name, this.step);
  }

  private resolveDefinition({ parameters, value }: Node<"definition">, scope: Scope): void {
    if (parameters) this.resolveFunction(parameters, value, scope);
    else this.resolve(value, scope);
  }

  private resolveFunction(parameters: readonly Identifier[], body: Expression, outer: Scope): void {
    const scope = new Scope(outer);
    for (const parameter of parameters) this.declare(parameter, "parameter", scope, body);
    this.resolve(body, scope);
  }

  /** Signals can be used anywhere in a model; a local definition below itself, and in every equation and output. */
  private resolveModel(model: Node<"model">): void {
    const scope = new Scope(this.file);
    for (const parameter of model.parameters ?? []) this.declare(parameter, "parameter", scope, model);
    const groups = model.items.filter((item) => item.type === "signals");
    const outputs = groups.flatMap((group) => (group.role === "outputs" ? group.signals : []));
    const locals = new Set(model.items.flatMap((item) => (item.type === "definition" ? item.name.name : [])));
    for (const { role, signals } of groups.filter((group) => group.role !== "outputs")) {
      for (const signal of signals) this.declare(signal.name, SIGNAL_ROLES[role], scope, model);
    }
    const outputScope = new Scope();
    for (const { name, value } of outputs) {
      // An output may borrow the name of a state, input or local definition; that name then keeps its meaning.
      const ownsName = value && !scope.names.has(name.name) && !locals.has(name.name);
      if (value) this.declare(name, "output", ownsName ? scope : outputScope, model);
    }
    for (const item of model.items) {
      if (item.type === "definition") {
        this.resolveDefinition(item, scope);
        this.declare(item.name, "local", scope, model);
      } else if (item.type === "broken") {
        this.step.sound = false;
        if (item.name && !scope.names.has(item.name.name)) this.declare(item.name, "local", scope, model);
      }
    }
    // A broken line may have declared the names that the others use.
    if (this.step.sound) this.resolveModelUses(model, scope);
  }

  private resolveModelUses(model: Node<"model">, scope: Scope): void {
    for (const item of model.items) {
      if (item.type === "sample") this.resolve(item.time, scope);
      if (item.type === "equation") {
        if (scope.names.get(item.state.name)?.role === "state") this.use(item.state, scope);
        else this.reportUnknownState(item, scope);
        this.resolve(item.value, scope);
      }
      if (item.type !== "signals") continue;
      for (const { name, size, value } of item.signals) {
        if (size) this.resolve(size, scope);
        this.hidden = value && this.bindings.get(name);
        if (value) this.resolve(value, scope);
        else if (item.role === "outputs") this.use(name, scope);
        this.hidden = undefined;
      }
    }
  }

  private resolve(node: Expression, scope: Scope): void {
    if (node.type === "name") {
      this.use(node, scope);
    } else if (node.type === "lambda") {
      this.resolveFunction(node.parameters, node.body, scope);
    } else if (node.type === "let") {
      const inner = new Scope(scope);
      for (const binding of node.bindings) {
        if (binding.type === "definition") this.resolveDefinition(binding, inner);
        else this.resolve(binding.value, inner);
        for (const name of getDefinedNames(binding))
          this.declare(name, "binding", inner, { start: binding.end, end: node.end });
      }
      this.resolve(node.body, inner);
    } else if (node.type === "comprehension") {
      let inner = scope;
      for (const { variable, source } of node.loops) {
        this.resolve(source, inner);
        this.declare(variable, "loop", (inner = new Scope(inner)), node);
      }
      this.resolve(node.body, inner);
    } else {
      for (const child of getChildren(node)) this.resolve(child as Expression, scope);
    }
  }

  private declare(identifier: Identifier, role: Role, scope: Scope, extent: Span): boolean {
    const { name } = identifier;
    const first = scope.names.get(name);
    if (first) {
      const hint = scope === this.file ? "; each name is defined once, so give this value a new name" : "";
      this.report(identifier, {
        code: "redefined",
        message: `\`${name}\` is already defined${hint}`,
        related: first.identifier,
      });
      return false;
    }
    const declared: Declared = { identifier, role, step: this.step, scope: extent, references: [] };
    scope.names.set(name, declared);
    this.declared.push(declared);
    this.bindings.set(identifier, declared);
    return true;
  }

  private use(word: Node<"name"> | Identifier, scope: Scope): void {
    const declared = scope.find(word.name, this.hidden);
    if (!declared) {
      if (this.library.get(word.name) === undefined) this.reportUnknownName(word, scope);
      return;
    }
    this.bindings.set(word, declared);
    declared.references.push(word);
    if (declared.step === this.step || this.inputs.has(declared.step)) return;
    this.inputs.add(declared.step);
    this.step.inputs.push(declared.step);
  }

  private reportUnknownName(word: Identifier, scope: Scope): void {
    const { name } = word;
    const later = this.anywhere.get(name);
    if (later) {
      const isOwn = later.start < this.step.statement.end;
      const message = isOwn
        ? `\`${name}\` cannot be used in its own definition`
        : `\`${name}\` is defined further down; move its definition above this line`;
      return this.report(word, { code: "unknown-name", message, related: later });
    }
    const hint = HINTS.get(name) ?? MATLAB_FUNCTION_HINTS.get(name);
    if (hint) return this.report(word, { code: "unknown-name", message: `\`${name}\` is not defined; ${hint}` });
    this.reportMisspelling(word, `\`${name}\` is not defined`, () => [...scope.visible(), ...this.library.names()]);
  }

  private reportUnknownState({ operator, state }: Node<"equation">, scope: Scope): void {
    const states = (): string[] => [...scope.names].flatMap(([name, { role }]) => (role === "state" ? name : []));
    this.reportMisspelling(
      state,
      `${operator} needs a state, but \`${state.name}\` is not listed after \`states\``,
      states,
    );
  }

  private reportMisspelling(word: Identifier, problem: string, candidates: () => string[]): void {
    const guess = this.problems.length < MAX_SUGGESTIONS ? findClosestName(word.name, candidates()) : undefined;
    const fixes = guess
      ? [{ title: `Change to ${guess}`, edits: [{ start: word.start, end: word.end, text: guess }] }]
      : [];
    this.report(word, { code: "unknown-name", message: problem + formatSuggestion(guess), fixes });
  }

  private report({ start, end }: Span, problem: Omit<NameProblem, keyof Span>): void {
    this.problems.push({ start, end, ...problem });
    this.step.sound = false;
  }
}

function getRole(statement: Statement): Role {
  if (statement.type === "param" || statement.type === "model") return statement.type;
  const isFunction = statement.type === "definition" && (statement.parameters || statement.value.type === "lambda");
  return isFunction ? "function" : "definition";
}

export function resolveNames(tree: SyntaxTree, library: Library): Program {
  return new Resolver(tree, library);
}
