// A module that defines one name, with NumPy, SciPy and python-control.
import { isComplex, isScalar, type Numeric } from "../../core/algebra/numeric";
import type { Complex } from "../../core/base/complex";
import { toTransferFunction } from "../../core/systems/convert";
import {
  hasDelay,
  isFrequencyData,
  isLinearSystem,
  isStateSpace,
  type LinearSystem,
} from "../../core/systems/linear-system";
import { getExplicitForm, getStateNames } from "../../core/systems/realize";
import type { Rational } from "../../core/systems/transfer-function";
import type { Data } from "../data";
import {
  createWriteError,
  formatRows,
  getStoredTriplets,
  indentLines,
  PYTHON_KEYWORDS,
  toPortableForm,
  toUniqueIdentifiers,
  type ExportValue,
} from "./writer";

const MAX_LINE_LENGTH = 80;
const IMPORTS = { control: "import control", numpy: "import numpy as np", sparse: "import scipy.sparse" };

function formatRealLiteral(value: number): string {
  if (!Number.isFinite(value)) return `float("${String(value).toLowerCase()}")`;
  return String(value).replace(/^-?\d+$/, "$&.0");
}

const formatComplexLiteral = ({ re, im }: Complex): string =>
  im === 0 ? formatRealLiteral(re) : `complex(${formatRealLiteral(re)}, ${formatRealLiteral(im)})`;

/** A JSON string is a Python string too. */
const formatStringLiteral = (text: string): string => JSON.stringify(text);

function encloseItems(open: string, items: readonly string[], close: string): string {
  const inline = items.join(", ");
  return inline.length <= MAX_LINE_LENGTH
    ? open + inline + close
    : `${open}\n${indentLines(items.join(",\n"), "    ")},\n${close}`;
}

const formatFlatList = (items: readonly (string | number)[]): string => `[${items.join(", ")}]`;
const formatListLiteral = (items: readonly string[]): string => encloseItems("[", items, "]");

class Module {
  readonly imports = new Set<string>();

  constructor(private readonly note: ExportValue["note"]) {}

  formatValue(data: Data): string {
    if (typeof data === "string") return formatStringLiteral(data);
    if (isLinearSystem(data)) return this.formatSystem(toPortableForm(data, this.note));
    if (data.kind === "cells") return formatListLiteral(data.items.map((item) => this.formatValue(item)));
    if (data.kind === "fields")
      return encloseItems(
        "{",
        [...data.fields].map(([name, read]) => `${formatStringLiteral(name)}: ${this.formatValue(read())}`),
        "}",
      );
    const [M, entry] =
      data.kind === "logical"
        ? [data.flags, ({ re }: Complex) => (re ? "True" : "False")]
        : [data, formatComplexLiteral];
    return isScalar(M) ? formatRows(M, entry)[0][0] : this.formatMatrix(M, entry);
  }

  private formatMatrix(M: Numeric, entry = formatComplexLiteral): string {
    const shape = `(${M.rows}, ${M.cols})`;
    this.imports.add(M.kind === "sparse" ? IMPORTS.sparse : IMPORTS.numpy);
    if (M.kind !== "sparse")
      return M.rows * M.cols === 0
        ? `np.zeros(${shape})`
        : `np.array(${formatListLiteral(formatRows(M, entry).map(formatFlatList))})`;
    const { i, j, values } = getStoredTriplets(M, 0);
    const entries = `(${formatFlatList(values.map(entry))}, (${formatFlatList([...i])}, ${formatFlatList([...j])}))`;
    return encloseItems(
      "scipy.sparse.csc_matrix(",
      [entries, `shape=${shape}`, `dtype=${isComplex(M) ? "complex" : "float"}`],
      ")",
    );
  }

  /** python-control has neither E nor delays, and its zpk is a transfer function of one channel. */
  private formatSystem(system: LinearSystem): string {
    if (system.dt === 0 && hasDelay(system))
      throw createWriteError("python-control has no delays; approximate them first, as in pade(G, 3)");
    this.imports.add(IMPORTS.control);
    const [constructorName, args] = this.getConstruction(system);
    const { inputs, outputs } = system.names;
    const groups = Object.entries({
      inputs,
      outputs,
      states: isStateSpace(system) ? getStateNames(system) : undefined,
    });
    const names = groups.flatMap(([group, signals]) => {
      if (!signals) return [];
      const isAllowed =
        signals.every((name) => name && !name.includes(".")) && new Set(signals).size === signals.length;
      if (!isAllowed)
        this.note(`The names of the ${group} are omitted: python-control requires unique names without a dot.`);
      return isAllowed ? `${group}=${formatListLiteral(signals.map(formatStringLiteral))}` : [];
    });
    return encloseItems(`control.${constructorName}(`, [...args, `dt=${system.dt}`, ...names], ")");
  }

  private getConstruction(system: LinearSystem): [maker: string, args: string[]] {
    const perChannel = (part: (i: number, j: number) => readonly string[]): string => {
      const { outputs, inputs } = system;
      const rows = Array.from({ length: outputs }, (_, i) =>
        Array.from({ length: inputs }, (_, j) => formatFlatList(part(i, j))),
      );
      return outputs * inputs === 1 ? rows[0][0] : formatListLiteral(rows.map(formatListLiteral));
    };
    if (isStateSpace(system)) {
      if (system.E) this.note("python-control has no E, so the equations are solved for the states.");
      const { A, B, C, D } = getExplicitForm(system);
      return ["ss", [A, B, C, D].map((M) => this.formatMatrix(M))];
    }
    if (isFrequencyData(system))
      return [
        "frd",
        [
          perChannel((i, j) => system.response.map((at) => formatComplexLiteral(at.get(i, j)))),
          formatFlatList(system.w.map(formatRealLiteral)),
        ],
      ];
    const { entries } = toTransferFunction(system);
    // A delay of k samples is a factor zᵏ in the denominator.
    const delayed = ({ den, delay }: Rational): number[] => [...den, ...new Array<number>(delay).fill(0)];
    return [
      "tf",
      [
        perChannel((i, j) => entries[i][j].num.map(formatRealLiteral)),
        perChannel((i, j) => delayed(entries[i][j]).map(formatRealLiteral)),
      ],
    ];
  }
}

export function writePython({ name, data, note }: ExportValue): string {
  const module = new Module(note);
  const definition = `${toUniqueIdentifiers([name], PYTHON_KEYWORDS, note)[0]} = ${module.formatValue(data)}`;
  return (
    ['"""Written by SSM."""', [...module.imports].sort().join("\n"), definition].filter(Boolean).join("\n\n") + "\n"
  );
}
