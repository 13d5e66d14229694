// The numbers in the text on which a block depends, in the order in which a gesture prefers to rewrite them.
import { getDescendants, type Edit, type Expression, type Node } from "../../../grammar/tree";
import type { Evaluation } from "../../runtime/evaluation";
import type { StatementNode } from "../../runtime/program";
import type { Bounds } from "../../runtime/statements";
import { getArgumentLabel } from "../../runtime/calls";
import { asNumeric } from "../../runtime/values";
import {
  getDefinitionValue,
  getLibraryCallee,
  getNamedStatement,
  getNamedValue,
  isSystemName,
  isTransformVariable,
  isTransparentCall,
  type Block,
} from "./blocks";

/** A lower rank is rewritten first. */
export const RANKS = {
  tunable: 0,
  param: 1,
  /** `name = number`. */
  named: 2,
  literal: 3,
  /** Often a part of a formula, as in `2*0.7*10*s`. */
  two: 4,
  /** A 0 or a 1 in a polynomial of literals, or the unwritten coefficient in `s + 1`. It sets the form, not the gain. */
  unit: 5,
  /** A literal of a formula in names, as in `2*zeta*wn` and `1 + T*s`. */
  structural: 6,
} as const;

/** One occurrence of a coefficient in the text. */
interface Occurrence {
  readonly node: Expression;
  /** The `+` or `-`, unary or binary, directly before `node`. It takes the sign of the new value. */
  readonly sign?: Node<"unary" | "binary">;
  readonly isPowerBase?: boolean;
}

export interface Coefficient {
  /** Several for the entries of a conjugate pair. */
  readonly occurrences: Occurrence[];
  readonly value: number;
  rank: number;
  /** The value multiplies the node, and does not replace it. */
  readonly isImplicit?: boolean;
  readonly range?: Bounds;
  /** The statement that holds it. */
  readonly source: StatementNode;
}

export interface Coefficients {
  readonly coefficients: readonly Coefficient[];
  /** The names that lead to a coefficient, with their definitions. */
  readonly expansions: ReadonlyMap<Expression, Expression>;
  /** The names that were left out because a fixed block uses them too. */
  readonly sharedNames: ReadonlySet<string>;
  /** Why a part of the block has no coefficients. */
  readonly obstacle?: string;
}

type Operation<Operator> = Node<"binary"> & { readonly operator: Operator };

const isNamed = ({ rank }: Coefficient): boolean => rank <= RANKS.named;
const isSum = (node: Expression): node is Operation<"+" | "-"> =>
  node.type === "binary" && (node.operator === "+" || node.operator === "-");
const isProduct = (node: Expression): node is Operation<"*" | "/" | ".*" | "./"> =>
  node.type === "binary" && ["*", "/", ".*", "./"].includes(node.operator);
const isSignedNumber = (node: Expression): boolean => (node.type === "unary" ? node.operand : node).type === "number";

class CoefficientCollector {
  readonly expansions = new Map<Expression, Expression>();
  readonly sharedNames = new Set<string>();
  obstacle?: string;
  private readonly byStatement = new Map<StatementNode, Coefficient[]>();

  constructor(
    private readonly evaluation: Evaluation,
    private readonly block: Block,
    private readonly fixedStatements: ReadonlySet<StatementNode>,
  ) {}

  collect(node: Expression, source: StatementNode, context: Omit<Occurrence, "node"> = {}): Coefficient[] {
    if (this.block.otherFactors.has(node)) return [];
    switch (node.type) {
      case "number":
        return [{ occurrences: [{ node, ...context }], value: node.value, rank: RANKS.literal, source }];
      case "name":
        return this.collectName(node);
      case "group":
        return this.collect(node.inner, source);
      case "unary":
        return this.collect(node.operand, source, { sign: node });
      case "transpose":
        return this.collect(node.operand, source);
      case "binary":
        if (isSum(node)) return this.collectSum(node, source, context);
        if (isProduct(node)) return this.collectProduct(node, source, context);
        if (node.operator !== "^") return [];
        // In `10^(gain/20)` the exponent is the number.
        return node.left.type === "number" && node.right.type !== "number"
          ? this.collect(node.right, source)
          : this.collect(node.left, source, { isPowerBase: true });
      case "matrix":
        return this.collectMatrix(node.rows.flat(), source);
      case "call":
        return this.collectCall(node, source);
      case "detail":
        this.obstacle ??= `it is the result \`${getArgumentLabel({ value: node })}\``;
        return [];
      default:
        return [];
    }
  }

  private collectName(node: Node<"name">): Coefficient[] {
    const source = getNamedStatement(this.evaluation, node);
    if (!source || isTransformVariable(getNamedValue(this.evaluation, node))) return [];
    const expression = source.statement.type === "param" ? source.statement.value : getDefinitionValue(source);
    if (!expression) return [];
    if (this.fixedStatements.has(source)) {
      this.sharedNames.add(node.name);
      return [];
    }
    const coefficients = this.byStatement.get(source) ?? this.collectDefinition(source, expression);
    this.byStatement.set(source, coefficients);
    if (coefficients.length > 0) this.expansions.set(node, expression);
    return coefficients;
  }

  private collectDefinition(source: StatementNode, expression: Expression): Coefficient[] {
    const { statement } = source;
    const { value, range } = this.evaluation.outcome(source);
    const rank = statement.type !== "param" ? RANKS.named : statement.isTunable ? RANKS.tunable : RANKS.param;
    if (typeof value === "number" && (statement.type === "param" || isSignedNumber(expression)))
      return [{ occurrences: [{ node: expression }], value, rank, range, source }];
    const coefficients = this.collect(expression, source);
    if (statement.type !== "param") return coefficients;
    // The entries of a matrix. The range applies to an entry with its sign.
    return coefficients.map((coefficient) => {
      const isNegated = coefficient.occurrences[0].sign?.operator === "-";
      return coefficient.source === source
        ? { ...coefficient, range: range && isNegated ? { low: -range.high, high: -range.low } : range }
        : coefficient;
    });
  }

  /** Whether `node` is a number with a name, or a power or function of such. */
  private isSymbolic(node: Expression): boolean {
    if (node.type === "group") return isSum(node.inner) ? false : this.isSymbolic(node.inner);
    if (node.type === "binary") return this.isSymbolic(node.left) || (isProduct(node) && this.isSymbolic(node.right));
    if (node.type === "call")
      return getLibraryCallee(this.evaluation, node) === "sqrt" && this.isSymbolic(node.arguments[0].value);
    return typeof getNamedValue(this.evaluation, node) === "number";
  }

  private collectProduct(
    node: Node<"binary">,
    source: StatementNode,
    context: Omit<Occurrence, "node">,
  ): Coefficient[] {
    const getParts = (part: Expression): Expression[] =>
      isProduct(part)
        ? [part.left, part.right].flatMap(getParts)
        : part.type === "group" && isProduct(part.inner)
          ? getParts(part.inner)
          : [part];
    const parts = getParts(node).filter((part) => !this.block.otherFactors.has(part));
    const systems = parts.filter((part) => isSystemName(this.evaluation, part));
    if (systems.length > 1 && node !== this.block.expression) {
      this.obstacle ??= `it combines ${systems.map((value) => `\`${getArgumentLabel({ value })}\``).join(" and ")}`;
      return [];
    }
    const isSymbolic = parts.some((part) => this.isSymbolic(part));
    const hasPi = parts.some((part) => part.type === "name" && part.name === "pi");
    return parts.flatMap((part) => {
      const coefficients = this.collect(part, source, part.start === node.start ? context : {});
      for (const literal of isSignedNumber(part) ? coefficients : []) {
        if (isSymbolic || (hasPi && literal.value === 2)) literal.rank = RANKS.structural;
        else if (literal.value === 2 && parts.filter(isSignedNumber).length > 1) literal.rank = RANKS.two;
      }
      return coefficients;
    });
  }

  private hasSharedName(term: Expression): boolean {
    return getDescendants(term).some((node) => node.type === "name" && this.sharedNames.has(node.name));
  }

  /** Ranks the zeros and ones among the `terms` of a polynomial. */
  private rankUnits(terms: readonly { node: Expression; coefficients: Coefficient[] }[]): Coefficient[] {
    const all = terms.flatMap(({ coefficients }) => coefficients);
    const rank =
      all.some(isNamed) || terms.some(({ node }) => this.hasSharedName(node)) ? RANKS.structural : RANKS.unit;
    for (const { node, coefficients } of terms)
      for (const coefficient of coefficients)
        if (
          coefficient.isImplicit
            ? coefficient.occurrences[0].node === node
            : isSignedNumber(node) && [0, 1].includes(coefficient.value)
        )
          coefficient.rank = rank;
    return all;
  }

  private collectSum(sum: Node<"binary">, source: StatementNode, context: Omit<Occurrence, "node">): Coefficient[] {
    const getTerms = (node: Expression): Occurrence[] =>
      isSum(node) ? [...getTerms(node.left), { node: node.right, sign: node }] : [{ node, ...context }];
    return this.rankUnits(
      getTerms(sum).map(({ node, sign }) => {
        const base = node.type === "binary" && node.operator === "^" ? node.left : node;
        const isVariable =
          base.type === "name" &&
          (getNamedStatement(this.evaluation, base)
            ? isTransformVariable(getNamedValue(this.evaluation, base))
            : base.name === "s");
        const implicit = { occurrences: [{ node, sign }], value: 1, rank: RANKS.unit, isImplicit: true, source };
        return { node, coefficients: isVariable ? [implicit] : this.collect(node, source, { sign }) };
      }),
    );
  }

  private collectMatrix(entries: readonly Expression[], source: StatementNode): Coefficient[] {
    const isImaginaryUnit = (node: Node): boolean =>
      node.type === "number"
        ? node.imaginary
        : node.type === "name" && /^[ij]$/.test(node.name) && !getNamedStatement(this.evaluation, node);
    const unpaired = new Map<string, Coefficient[]>();
    const terms = entries.map((node) => {
      const coefficients = this.collect(node, source);
      if (!getDescendants(node).some(isImaginaryUnit)) return { node, coefficients };
      // The two entries of a conjugate pair have the same literals, which must stay equal.
      const literals = coefficients.filter((coefficient) => coefficient.source === source);
      const key = String(literals.map(({ value }) => value));
      const partner = unpaired.get(key);
      if (!unpaired.delete(key)) unpaired.set(key, literals);
      partner?.forEach(({ occurrences }, index) => occurrences.push(...literals[index].occurrences));
      return { node, coefficients: coefficients.filter((coefficient) => !partner || !literals.includes(coefficient)) };
    });
    return entries.length > 1 ? this.rankUnits(terms) : terms.flatMap(({ coefficients }) => coefficients);
  }

  private collectCall(node: Node<"call">, source: StatementNode): Coefficient[] {
    const callee = getNamedValue(this.evaluation, node.callee);
    if (callee !== undefined && asNumeric(callee)) return this.collect(node.callee, source);
    const name = getLibraryCallee(this.evaluation, node);
    const args = name === "c2d" || name === "minreal" ? node.arguments.slice(0, 1) : node.arguments;
    if (isTransparentCall(this.evaluation, node)) return args.flatMap(({ value }) => this.collect(value, source));
    this.obstacle ??= name
      ? `it is computed by \`${name}\``
      : `it is a part of \`${getArgumentLabel({ value: node.callee })}\``;
    return [];
  }
}

/** @param fixedStatements Their numbers must stay, since blocks that are not being shaped depend on them. */
export function findCoefficients(
  evaluation: Evaluation,
  block: Block,
  fixedStatements: ReadonlySet<StatementNode> = new Set(),
): Coefficients {
  const collector = new CoefficientCollector(evaluation, block, fixedStatements);
  const coefficients = [...new Set(collector.collect(block.expression, block.owner))];
  const { expansions, sharedNames, obstacle } = collector;
  return { coefficients, expansions, sharedNames, obstacle };
}

export const formatLiteral = (value: number): string => String(value).replace("e+", "e");

/** The edits that give `coefficient` a new value. A sign before it changes, so that `s + 2` becomes `s - 1`. */
export function createCoefficientEdits(text: string, { occurrences, isImplicit }: Coefficient, value: number): Edit[] {
  return occurrences.flatMap(({ node, sign, isPowerBase }) => {
    const suffix = isImplicit ? "*" : node.type === "number" && node.imaginary ? text[node.end - 1] : "";
    const literal = formatLiteral(sign ? Math.abs(value) : value) + suffix;
    const edit = {
      start: node.start,
      end: isImplicit ? node.start : node.end,
      text: value < 0 && isPowerBase ? `(${literal})` : literal,
    };
    if (!sign || value >= 0) return [edit];
    if (sign.type === "unary")
      return [{ ...edit, start: sign.start, text: sign.operator === "-" ? literal : `-${literal}` }];
    const start = text.indexOf(sign.operator, sign.left.end);
    return [
      { ...edit, start, text: (sign.operator === "-" ? "+" : "-") + text.slice(start + 1, node.start) + literal },
    ];
  });
}
