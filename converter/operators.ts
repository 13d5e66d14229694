// Converts operators, ranges and matrix literals, given their converted operands.
import {
  createAtom,
  createConstantType,
  createList,
  formatOperand,
  getConstant,
  Precedence,
  SCALAR,
  inferSystemType,
} from "./code";
import type { Code, StaticType } from "./code";
import type { ExpressionOf } from "./syntax/tree";

/** Constant rows are tracked up to this length, for loop bounds and labels. */
const MAX_CONSTANT_COUNT = 64;

type Fold = (left: number, right: number) => number | boolean;
type InfixOperator = readonly [symbol: string, precedence: number, fold: Fold];

const OR: InfixOperator = ["or", Precedence.or, (a, b) => a !== 0 || b !== 0];
const AND: InfixOperator = ["and", Precedence.and, (a, b) => a !== 0 && b !== 0];
const NOT_EQUAL: InfixOperator = ["!=", Precedence.comparison, (a, b) => a !== b];

const INFIX_OPERATORS: Readonly<Record<string, InfixOperator>> = {
  "||": OR,
  "|": ["|", Precedence.or, OR[2]],
  "&&": AND,
  "&": ["&", Precedence.and, AND[2]],
  "~=": NOT_EQUAL,
  "!=": NOT_EQUAL,
  "==": ["==", Precedence.comparison, (a, b) => a === b],
  "<": ["<", Precedence.comparison, (a, b) => a < b],
  "<=": ["<=", Precedence.comparison, (a, b) => a <= b],
  ">": [">", Precedence.comparison, (a, b) => a > b],
  ">=": [">=", Precedence.comparison, (a, b) => a >= b],
  "+": ["+", Precedence.sum, (a, b) => a + b],
  "-": ["-", Precedence.sum, (a, b) => a - b],
  "*": ["*", Precedence.product, (a, b) => a * b],
  ".*": [".*", Precedence.product, (a, b) => a * b],
  "/": ["/", Precedence.product, (a, b) => a / b],
  "./": ["./", Precedence.product, (a, b) => a / b],
  "\\": ["\\", Precedence.product, (a, b) => b / a],
  "^": ["^", Precedence.power, (a, b) => a ** b],
  ".^": [".^", Precedence.power, (a, b) => a ** b],
};

function combineKinds(operands: readonly Code[]): StaticType {
  if (operands.some(({ type }) => type.kind === "system")) return inferSystemType(operands);
  const isResponse = operands.some(({ type }) => type.isResponse);
  return { kind: operands.every(({ type }) => type.kind === "numeric") ? "numeric" : undefined, isResponse };
}

/** What an arithmetic operation keeps of its operands' shape and smoothness. */
function inferArithmeticType({ type: left }: Code, { type: right }: Code, precedence: number): StaticType {
  if (precedence < Precedence.sum) return {};
  const matrices = [left, right].filter(({ count }) => count !== 1);
  const isSquare = matrices.every(({ shape }) => shape === "square");
  return {
    shape: precedence === Precedence.sum ? (left.shape ?? right.shape) : isSquare ? matrices[0]?.shape : undefined,
    isSmooth: matrices.every(({ isSmooth }) => isSmooth),
  };
}

function inferInfixType(left: Code, right: Code, fold: Fold): StaticType {
  const [a, b] = [getConstant(left), getConstant(right)];
  const value = a === undefined || b === undefined ? NaN : Number(fold(a, b));
  if (Number.isFinite(value)) return createConstantType(value);
  const type = combineKinds([left, right]);
  if (type.kind !== "numeric" || !left.type.isRow || !right.type.isRow) return type;
  return { ...type, isRow: true, count: left.type.count === 1 ? right.type.count : left.type.count };
}

export function convertInfix(left: Code, operator: string, right: Code, spacing = " "): Code {
  if (operator === ".\\") return convertInfix(right, "./", left, spacing);
  const [symbol, precedence, fold] = INFIX_OPERATORS[operator];
  const leftText = formatOperand(left, precedence === Precedence.comparison ? precedence + 1 : precedence);
  const isSignedExponent = precedence === Precedence.power && /^-[\d.]+$/.test(right.text);
  const rightText = isSignedExponent ? right.text : formatOperand(right, precedence + 1);
  const space = spacing || precedence <= Precedence.sum ? " " : "";
  const text = `${leftText}${space}${symbol}${spacing === "\n" ? "\n  " : space}${rightText}`;
  return {
    text,
    precedence,
    type: { ...inferArithmeticType(left, right, precedence), ...inferInfixType(left, right, fold) },
  };
}

export function convertPrefix(operator: string, operand: Code): Code {
  const { numbers } = operand.type;
  const isSign = operator === "+" || operator === "-";
  const apply = (value: number): number => (operator === "-" ? -value : isSign ? value : Number(value === 0));
  const type = { ...operand.type, numbers: numbers?.map(apply) };
  const text = formatOperand(operand, Precedence.sign);
  return isSign
    ? { text: operator + text, precedence: Precedence.sign, type }
    : { text: `not ${text}`, precedence: Precedence.not, type };
}

const TRANSPOSED_SHAPES = { square: "square", tall: "wide", wide: "tall" } as const;

export function convertPostfix(operator: string, operand: Code): Code {
  const { type } = operand;
  if (type.kind === "list" && !type.isGrid) return operand;
  const text = formatOperand(operand) + operator;
  return {
    text,
    precedence: Precedence.power,
    type:
      type.count === 1
        ? type
        : {
            ...combineKinds([operand]),
            isRow: type.isColumn,
            isColumn: type.isRow,
            isSmooth: type.isSmooth,
            shape: type.shape && TRANSPOSED_SHAPES[type.shape],
          },
  };
}

export function convertRange(parts: readonly Code[]): Code {
  const text = parts.map((part) => formatOperand(part, Precedence.sum)).join(":");
  const constants = parts.map((part) => getConstant(part) ?? NaN);
  const [first, step, last] = parts.length === 2 ? [constants[0], 1, constants[1]] : constants;
  const count = Math.max(Math.floor((last - first) / step + 1e-10) + 1, 0);
  const numbers =
    count <= MAX_CONSTANT_COUNT ? Array.from({ length: count }, (_, index) => first + index * step) : undefined;
  const type: StaticType = {
    kind: "numeric",
    isRow: true,
    isSmooth: true,
    count: Number.isFinite(count) ? count : undefined,
    numbers,
  };
  return { text, precedence: Precedence.range, type };
}

function inferRowType(items: readonly Code[]): StaticType {
  if (items.length > 0 && items.some(({ type }) => type.kind === "string")) {
    if (items.some(({ type }) => type.kind && type.kind !== "string")) return {};
    const strings = items.map(({ type }) => type.string);
    return { kind: "string", string: strings.includes(undefined) ? undefined : strings.join("") };
  }
  const type = combineKinds(items);
  if (type.kind !== "numeric" || !items.every((item) => item.type.isRow)) return type;
  const count = items.reduce((sum, item) => sum + (item.type.count ?? NaN), 0);
  if (Number.isNaN(count)) return { ...type, isRow: true };
  const isConstant = count <= MAX_CONSTANT_COUNT && items.every((item) => item.type.numbers);
  return { ...SCALAR, count, numbers: isConstant ? items.flatMap((item) => item.type.numbers ?? []) : undefined };
}

/** Keeps the literal's line breaks and comments, and its choice of commas where spaces are unambiguous. */
export function convertMatrix(literal: ExpressionOf<"matrix">, rows: readonly (readonly Code[])[]): Code {
  const entries = rows.flat();
  const needsCommas = literal.hasCommas || entries.some(({ text }) => /\s/.test(text));
  const formatEntry = (entry: Code): string => formatOperand(entry, Precedence.comparison);
  const rowTexts = rows.map((row, index) => {
    const [{ comment }, next] = [literal.rows[index], literal.rows.at(index + 1)];
    const ending = comment !== undefined ? `  #${comment.trimEnd()}\n` : !next ? "" : next.startsLine ? "\n" : "; ";
    return row.map(formatEntry).join(needsCommas ? ", " : " ") + ending;
  });
  const hasShape = rows.length > 1 && rows[0].length > 1 && entries.every(({ type }) => type.count === 1);
  const shape = rows[0]?.length === rows.length ? "square" : rows[0]?.length > rows.length ? "wide" : "tall";
  const isColumn =
    rows.length > 0 && rows.every((row) => row.length === 1 && (row[0].type.count === 1 || row[0].type.isColumn));
  return createAtom(`[${rowTexts.join("")}]`, {
    ...(rows.length === 1 ? inferRowType(entries) : { ...combineKinds(entries), isColumn }),
    shape: hasShape ? shape : undefined,
  });
}

/** A cell vector becomes a list, and any other cell array a list of rows. */
export function convertCell(rows: readonly (readonly Code[])[]): Code {
  if (rows.length <= 1 || rows.every((row) => row.length === 1)) {
    const list = createList(rows.flat());
    return { ...list, type: { ...list.type, isRow: rows.length <= 1 } };
  }
  return createAtom(createList(rows.map(createList)).text, { kind: "list", isGrid: true });
}
