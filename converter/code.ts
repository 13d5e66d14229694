// A converted expression: its SSM text, and what is known of its value without evaluating it.

/** SSM's operator precedence, from the loosest binding. */
export const Precedence = {
  conditional: 0,
  or: 1,
  and: 2,
  not: 3,
  comparison: 4,
  range: 5,
  sum: 6,
  product: 7,
  sign: 8,
  power: 9,
  atom: 10,
} as const;

export type ValueKind = "numeric" | "system" | "string" | "list" | "record" | "function" | "handle";

/** An absent property is unknown. */
export interface StaticType {
  readonly kind?: ValueKind;
  /** The number of entries of a row vector, or of items of a list. A scalar has 1. */
  readonly count?: number;
  readonly isRow?: boolean;
  readonly isColumn?: boolean;
  /** Of a matrix with several rows and columns. */
  readonly shape?: "square" | "tall" | "wide";
  /** Samples of a continuous function, such as a time vector or its sine. */
  readonly isSmooth?: boolean;
  /** The number of outputs of the system whose time response this is. MATLAB has a page for each input. */
  readonly outputCountText?: string;
  /** An outputs × inputs × frequencies array in MATLAB. For a SISO system it is a column in SSM. */
  readonly isResponse?: boolean;
  /** The entries of a short row that the script fixes. */
  readonly numbers?: readonly number[];
  readonly string?: string;
  /** A double-quoted string. */
  readonly isStringObject?: boolean;
  /** The items of a list that the script writes out. */
  readonly items?: readonly StaticType[];
  /** A list of rows, which stands for a cell array with several rows and columns. */
  readonly isGrid?: boolean;
  /** A system whose states the script does not choose, as after `ss(tf)` or `feedback`. */
  readonly hasConvertedStates?: boolean;
  readonly isTransferFunction?: boolean;
  /** A list of records, which stands for a vector of structs. */
  readonly isStructArray?: boolean;
  /** Of a record, or of the records of a struct array. */
  readonly fields?: ReadonlyMap<string, StaticType>;
  /** The record has no other fields than `fields`. */
  readonly hasAllFields?: boolean;
}

export interface Code {
  readonly text: string;
  readonly precedence: number;
  readonly type: StaticType;
}

/** The statement that is being converted has no equivalent in SSM. The message gives the reason. */
export class UnsupportedError extends Error {}

export const NUMERIC: StaticType = { kind: "numeric" };
export const SCALAR: StaticType = { kind: "numeric", count: 1, isRow: true };
export const SYSTEM: StaticType = { kind: "system", hasConvertedStates: true };

export const TRANSFER_FUNCTION: StaticType = { ...SYSTEM, isTransferFunction: true };

/** What still holds of `type` when the value changes in a loop or branch. */
export function generalizeType({ kind, fields, isGrid, isStructArray }: StaticType): StaticType {
  return {
    kind,
    isGrid,
    isStructArray,
    hasConvertedStates: kind === "system",
    fields: fields && new Map([...fields].map(([name, type]) => [name, generalizeType(type)])),
  };
}

/** The type of a system that is built from `operands`. As in MATLAB, transfer functions give a transfer function. */
export function inferSystemType(operands: readonly Code[]): StaticType {
  const systems = operands.filter(({ type }) => type.kind !== "numeric" && type.kind !== "string");
  return systems.length > 0 && systems.every(({ type }) => type.isTransferFunction) ? TRANSFER_FUNCTION : SYSTEM;
}

export function createAtom(text: string, type: StaticType = {}): Code {
  return { text, precedence: Precedence.atom, type };
}

export const EMPTY_MATRIX = createAtom("[]", NUMERIC);

export const createConstantType = (value: number): StaticType => ({ ...SCALAR, numbers: [value] });

export function createNumber(value: number): Code {
  return {
    text: String(value),
    precedence: value < 0 ? Precedence.sign : Precedence.atom,
    type: createConstantType(value),
  };
}

export function createString(value: string): Code {
  return createAtom(`"${value.replaceAll('"', '""')}"`, { kind: "string", string: value });
}

export function createList(items: readonly Code[]): Code {
  return createAtom(`{${joinArguments(items)}}`, {
    kind: "list",
    count: items.length,
    items: items.map(({ type }) => type),
  });
}

/** The value of a scalar that the script fixes. */
export function getConstant(code: Code | undefined): number | undefined {
  return code?.type.numbers?.length === 1 ? code.type.numbers[0] : undefined;
}

/** The text of `code`, in parentheses if it binds more loosely than `precedence`. */
export function formatOperand(code: Code, precedence: number = Precedence.atom): string {
  return code.precedence < precedence ? `(${code.text})` : code.text;
}

export function joinArguments(args: readonly (Code | string)[]): string {
  return args.map((arg) => (typeof arg === "string" ? arg : arg.text)).join(", ");
}

export function selectField(record: Code, name: string, type: StaticType = NUMERIC): Code {
  return createAtom(`${formatOperand(record)}.${name}`, type);
}

export function applyArguments(target: Code, args: readonly (Code | string)[], type: StaticType = {}): Code {
  // SSM reads `2(k)` as a product without its operator.
  const text = /^[\d.]/.test(target.text) ? `(${target.text})` : formatOperand(target);
  return createAtom(`${text}(${joinArguments(args)})`, type);
}

export const indentLines = (text: string): string => text.replace(/^/gm, "  ");
