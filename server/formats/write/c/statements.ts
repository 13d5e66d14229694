// The nodes of a program as C89 statements.
import { SsmError } from "../../../core/base/errors";
import { formatNumber } from "../../../core/base/format";
import { DIVIDE, LEAF, MULTIPLY, SUM, type NodeId } from "../../../core/expression/graph";
import { PARAMETER, RESULT, ROUTINE, SELECT, type ProgramGraph } from "../../../core/expression/program-graph";
import type { RealType } from "../../../core/optimization/active-set";

/** Nothing in it can end the comment, open another, splice lines or form a trigraph. */
export const escapeComment = (text: string): string =>
  text.replace(/[\p{C}\p{Zl}\p{Zp}\\]/gu, " ").replace(/\*(?=\/)|\/(?=\*)|\?(?=\?)/g, "$& ");

/** Nine digits tell any two floats apart. Throws an SsmError if `value` is not finite in `real`. */
export function formatLiteral(value: number, real: RealType = "double"): string {
  const rounded = real === "float" ? Number(Math.fround(value).toPrecision(9)) : value;
  if (!Number.isFinite(rounded))
    throw new SsmError("numeric", `the constant ${formatNumber(value)} is not a finite ${real}`);
  return `${rounded}${/[.e]/.test(String(rounded)) ? "" : ".0"}${real === "float" ? "f" : ""}`;
}

/** Joins `items` into lines of about 100 characters. */
export function wrapItems(items: readonly string[], separator: string, indent: string): string {
  let lineLength = 0;
  const wrapItem = (item: string, k: number): string => {
    const isWrapped = k > 0 && lineLength + item.length > 90;
    lineLength = (isWrapped ? 0 : lineLength) + item.length + 2;
    return k === 0 ? item : `${separator}${isWrapped ? `\n${indent}` : " "}${item}`;
  };
  return items.map(wrapItem).join("");
}

/** A constant array. C has no empty arrays, so it has at least one entry. */
export const formatTable = (type: string, name: string, entries: readonly string[]): string =>
  `static const ${type} ${name}[${entries.length || 1}] = {\n    ${wrapItems(entries, ",", "    ") || 0}\n};\n`;

/** In terms of the operands `a` and `b`, of numbers, and of the functions of C89's math.h. */
const FUNCTION_TEMPLATES: Readonly<Record<string, string>> = {
  ...Object.fromEntries(
    "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh floor ceil"
      .split(" ")
      .map((name) => [name, `${name}(a)`]),
  ),
  ...Object.fromEntries(
    ["sin", "cos", "tan"].flatMap((name) => [
      [`${name}d`, `${name}(${Math.PI / 180} * fmod(a, 360))`],
      [`a${name}d`, `${180 / Math.PI} * a${name}(a)`],
    ]),
  ),
  ...Object.fromEntries(["==", "!=", "<", "<=", ">", ">="].map((operator) => [operator, `a ${operator} b ? 1 : 0`])),
  "^": "pow(a, b)",
  atan2: "atan2(a, b)",
  abs: "a < 0 ? -a : a",
  sign: "a > 0 ? 1 : a < 0 ? -1 : a",
  min: "a > b ? b : a",
  max: "a < b ? b : a",
  fix: "a < 0 ? ceil(a) : floor(a)",
  round: "a < 0 ? ceil(a) - (ceil(a) - a >= 0.5 ? 1 : 0) : floor(a) + (a - floor(a) >= 0.5 ? 1 : 0)",
  rem: "fmod(a, b)",
  mod: "b == 0 ? a : fmod(a, b) + (fmod(a, b) * b < 0 ? b : 0)",
  hypot: "sqrt(a * a + b * b)",
  log2: `${Math.LOG2E} * log(a)`,
  asinh: "a < 0 ? -log(sqrt(a * a + 1) - a) : log(sqrt(a * a + 1) + a)",
  acosh: "log(a + sqrt((a - 1) * (a + 1)))",
  atanh: "0.5 * log((1 + a) / (1 - a))",
  angle: `a < 0 ? ${Math.PI} : 0`,
  db: "20 * log10(fabs(a))",
  mag2db: "20 * log10(a)",
  db2mag: "pow(10, a / 20)",
  deg2rad: `${Math.PI / 180} * a`,
  rad2deg: `${180 / Math.PI} * a`,
  real: "a",
  conj: "a",
  imag: "0 * a",
};

export interface StatementOptions {
  readonly real: RealType;
  /** The arithmetic of routines. The default is `real`. */
  readonly routineReal?: RealType;
  /** Starts each global name. */
  readonly prefix: string;
  /** The lvalue of a variable or parameter of the graph. */
  formatVariable(node: NodeId): string;
  /** Replaces the expression of a call, if it returns one. */
  formatCall?(node: NodeId, operand: string): string | undefined;
}

/** The name of the workspace member and of the function of the routine that is called at `node`. */
export const getRoutineName = (graph: ProgramGraph, node: NodeId): string =>
  `qp${[...graph.routines.keys()].indexOf(node) + 1}`;

/** Writes one function body. Every variable is copied to a local first, so the caller may assign to any of them. */
export class StatementWriter {
  usesMath = false;
  private readonly locals = new Map<NodeId, string>();

  constructor(
    private readonly graph: ProgramGraph,
    private readonly options: StatementOptions,
  ) {}

  /** The local or the literal that holds `node`, after `formatBody`. */
  formatValue(node: NodeId): string {
    const local = this.locals.get(node);
    if (local) return local;
    const literal = this.formatConstant(this.graph.values[node]);
    return literal.startsWith("-") ? `(${literal})` : literal;
  }

  /** The declarations, then the statements that compute `nodes`, which are in evaluation order. */
  formatBody(nodes: readonly NodeId[]): string[] {
    const { graph, locals } = this;
    const [scalars, arrays, statements]: string[][] = [[], [], []];
    for (const node of nodes.filter((one) => !graph.isConstant(one))) {
      const local = `t${locals.size}`;
      locals.set(node, local);
      if (graph.codes[node] !== ROUTINE) {
        scalars.push(local);
        statements.push(`${local} = ${this.formatOperation(node)};`);
        continue;
      }
      const [name, operands] = [getRoutineName(graph, node), graph.getOperands(node)];
      const { routineReal = this.options.real } = this.options;
      arrays.push(
        `${routineReal} ${local}_operands[${operands.length}], ${local}[${graph.routines.get(node)?.resultCount}];`,
      );
      operands.forEach((operand, k) =>
        statements.push(`${local}_operands[${k}] = (${routineReal})${this.formatValue(operand)};`),
      );
      statements.push(`${this.options.prefix}_${name}_move(&state->${name}, ${local}_operands, ${local});`);
    }
    const declaration = scalars.length > 0 ? [`${this.options.real} ${wrapItems(scalars, ",", "        ")};`] : [];
    return [...declaration, ...arrays, ...statements];
  }

  private formatConstant(value: number): string {
    if (Math.abs(value) !== Infinity) return formatLiteral(value, this.options.real);
    this.usesMath = true;
    return `${value < 0 ? "-" : ""}(${this.options.real})HUGE_VAL`;
  }

  private formatOperation(node: NodeId): string {
    const { graph, options } = this;
    const code = graph.codes[node];
    if (code === LEAF || code === PARAMETER) return options.formatVariable(node);
    const operands = graph.getOperands(node).map((operand) => this.formatValue(operand));
    const [a, b, c] = operands;
    if (code === MULTIPLY || code === DIVIDE) return `${a} ${code === MULTIPLY ? "*" : "/"} ${b}`;
    if (code === SELECT) return `${a} != 0 ? ${b} : ${c}`;
    if (code === RESULT) return `(${options.real})${a}[${graph.resultIndices.get(node)}]`;
    if (code !== SUM) return options.formatCall?.(node, a) ?? this.formatCall(graph.functions[node]?.name ?? "", a, b);
    const terms = graph.getWeights(node).map((weight, k) => {
      const sign = weight < 0 ? (k > 0 ? "- " : "-") : k > 0 ? "+ " : "";
      return `${sign}${Math.abs(weight) === 1 ? "" : `${this.formatConstant(Math.abs(weight))} * `}${operands[k]}`;
    });
    return wrapItems(terms, "", "        ");
  }

  private formatCall(name: string, a: string, b: string): string {
    const { real, prefix } = this.options;
    if (!Object.hasOwn(FUNCTION_TEMPLATES, name)) throw new SsmError("argument", `${name} has no equivalent in C`);
    return FUNCTION_TEMPLATES[name].replace(/[a-z]\w*|[\d.]+/g, (token) => {
      if (token === "a" || token === "b") return token === "a" ? a : b;
      if (/^\d/.test(token)) return formatLiteral(Number(token), real);
      this.usesMath = true;
      return real === "float" ? `${prefix}_MATH(${token})` : token;
    });
  }
}

/** What a file needs before a body that `usesMath`. C89 has no single-precision functions. */
export const formatMathPreamble = (prefix: string, real: RealType): string =>
  real === "double"
    ? "#include <math.h>\n"
    : `#include <math.h>
#if defined(__cplusplus) || (defined(__STDC_VERSION__) && __STDC_VERSION__ >= 199901L)
#define ${prefix}_MATH(name) name##f
#else
#define ${prefix}_MATH(name) (float)name
#endif
`;

export const formatFunction = (signature: string, lines: readonly string[]): string =>
  `${signature}\n{\n${lines.map((line) => `    ${line}\n`).join("")}}\n`;
