import type { Numeric } from "../core/algebra/numeric";
import type { Dense, Matrix } from "../core/dense/matrix";
import type { IdentificationData } from "../core/identification/data";
import type { PidGains } from "../core/systems/pid";
import type { LinearSystem } from "../core/systems/linear-system";

/** Named parts, each decoded when asked for, so that one that cannot be read spoils no other. */
export interface Fields<Item = Data> {
  readonly kind: "fields";
  readonly fields: ReadonlyMap<string, () => Item>;
}

export interface Cells<Item = Data> {
  readonly kind: "cells";
  readonly items: readonly Item[];
}

export interface Column {
  /** From the header, as a name of the language. */
  readonly name?: string;
  readonly unit?: string;
  /** For a column of labels, which is NaN in the matrix, or of time stamps. */
  readonly texts?: readonly string[];
  /** The matrix holds the seconds since the first time stamp. */
  readonly isTimestamp?: boolean;
}

export interface Table {
  readonly kind: "table";
  readonly matrix: Dense;
  readonly columns: readonly Column[];
  /** Named values that are not single columns, such as an instrument's settings. */
  readonly fields?: Fields<LoadedData>["fields"];
}

export interface PidController {
  readonly kind: "pid";
  readonly system: LinearSystem;
  readonly gains: PidGains;
}

/** What both readers and writers handle. */
export type Data =
  string | Numeric | LinearSystem | Fields | Cells | { readonly kind: "logical"; readonly flags: Matrix };

/** What a reader can give. */
export type LoadedData =
  Exclude<Data, Fields | Cells> | Table | PidController | IdentificationData | Fields<LoadedData> | Cells<LoadedData>;

export const createCells = <Item = Data>(items: readonly Item[]): Cells<Item> => ({ kind: "cells", items });

export const createFields = <Item = Data>(fields: Iterable<readonly [string, () => Item]>): Fields<Item> => ({
  kind: "fields",
  fields: new Map(fields),
});

/** The field `name`, if `data` is a struct that has it. */
export const getField = (data: LoadedData | undefined, name: string): LoadedData | undefined =>
  isKind(data, "fields") ? data.fields.get(name)?.() : undefined;

/** An array of one struct or system is that one. */
export const unwrapSingleItem = <Item>(items: readonly Item[]): Item | Cells<Item> =>
  items.length === 1 ? items[0] : createCells(items);

export const toLogical = (values: Matrix): Data => ({
  kind: "logical",
  flags: values.map((entry) => Number(entry !== 0)),
});

export function isKind<Item extends LoadedData, Kind extends Exclude<LoadedData, string>["kind"]>(
  data: Item | undefined,
  kind: Kind,
): data is Extract<Item, { kind: Kind }> {
  return typeof data === "object" && data.kind === kind;
}
