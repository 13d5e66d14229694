// MAT files of version 7.3: HDF5, with each array's class in an attribute and its dimensions in reverse.
import { SsmError } from "../../core/base/errors";
import { checkAllocationLimit } from "../../core/base/limits";
import { lazy } from "../../core/base/memo";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import {
  createCheckedSparse,
  decodeCharacterMatrix,
  expandStarts,
  getByteSize,
  isNumberType,
  readNumbers,
  type NumberType,
} from "../arrays";
import { createCells, createFields, toLogical, unwrapSingleItem, type LoadedData, type Fields } from "../data";
import {
  checkDecompressedSize,
  checkNestingDepth,
  createCorruptFileError,
  mergeTrailingDimensions,
  toMatrixSize,
} from "../errors";
import type { Hdf5Dataset, Hdf5File, Hdf5Node } from "../hdf5/file";
import type { ObjectStore } from "./object-table";
import { readObject, readStructObject } from "./objects";

const STORE_PATH = "/#subsystem#/MCOS";
const PLAIN_CLASS = /^(double|single|u?int\d+|logical|char|cell|struct|canonical empty|)$/;
/** What one more cell costs, however empty. */
const CELL_BYTES = 256;

interface Parts {
  readonly re: Float64Array;
  readonly im?: Float64Array;
}

const getLength = ({ shape }: Hdf5Dataset): number => shape.reduce((product, size) => product * size, 1);

/** Reads one variable. Cells may share their contents, so the limit on unpacked size counts all that it visits. */
class VariableReader {
  private unpacked = 0;

  private readonly store = lazy((): ObjectStore => {
    const cells = this.targets(STORE_PATH);
    return {
      length: cells.length,
      value: (index) => this.read(cells[index]),
      array: (index) => {
        const dimensions = this.getDataset(cells[index]).shape.toReversed();
        return { dimensions, values: this.read(cells[index], 0, mergeTrailingDimensions) };
      },
      bytes: (index) => this.bytes(cells[index]),
    };
  });

  constructor(private readonly file: Hdf5File) {}

  read(path: string, depth = 0, getSize = toMatrixSize): LoadedData {
    checkNestingDepth(depth);
    const node = this.file.node(path);
    const { attributes, dataset } = node;
    const className = String(attributes.get("MATLAB_class") ?? "");
    if (attributes.has("MATLAB_sparse")) return this.readSparse(path, node);
    if (!PLAIN_CLASS.test(className)) {
      if (!dataset) return readStructObject(className, () => this.readStruct(path, node, depth));
      return readObject(className, () => Matrix.column(this.readNumbers(path, dataset).re), this.store);
    }
    if (!dataset) return this.readStruct(path, node, depth);
    if (attributes.get("MATLAB_empty")) return this.readEmpty(path, dataset, className);
    if (dataset.type === "reference")
      return createCells(this.targets(path, dataset).map((cell) => this.read(cell, depth + 1)));
    const [rows, cols] = getSize(dataset.shape.toReversed());
    checkAllocationLimit(rows, cols);
    const { re, im } = this.readNumbers(path, dataset);
    if (className === "char") return decodeCharacterMatrix(re, rows, cols);
    const real = new Matrix(rows, cols, re);
    return className === "logical" ? toLogical(real) : im ? new ComplexMatrix(real, new Matrix(rows, cols, im)) : real;
  }

  /** An empty array holds its dimensions. */
  private readEmpty(path: string, dataset: Hdf5Dataset, className: string): LoadedData {
    if (className === "char") return "";
    if (className === "cell" || className === "struct") return createCells([]);
    const [rows = 0, cols = 0] = this.readNumbers(path, dataset).re;
    const isMatrix = rows * cols === 0 && Number.isSafeInteger(rows + cols) && rows + cols >= 0;
    if (isMatrix) checkAllocationLimit(rows + cols, 1);
    return isMatrix ? new Matrix(rows, cols) : new Matrix(0, 0);
  }

  /** In an array of structs, each field is a dataset of references that has no class. */
  private readStruct(path: string, { members }: Hdf5Node, depth: number): LoadedData {
    const paths = members.map((name) => `${path}/${name}`);
    const first = paths.length > 0 ? this.file.node(paths[0]) : undefined;
    const isArray = first?.dataset?.type === "reference" && !first.attributes.has("MATLAB_class");
    const columns = paths.map((field) => (isArray ? this.targets(field) : [field]));
    if (columns.some(({ length }) => length !== columns[0].length))
      throw createCorruptFileError("a struct lacks some of its fields");
    const items = Array.from({ length: columns[0]?.length ?? 1 }, (_, k) =>
      createFields(members.map((name, field) => [name, () => this.read(columns[field][k], depth + 1)])),
    );
    return unwrapSingleItem(items);
  }

  /** Compressed columns. A matrix of zeros has no `ir` or `data`. */
  private readSparse(path: string, { attributes, members }: Hdf5Node): LoadedData {
    const [starts, rowIndex, values] = ["jc", "ir", "data"].map((name): Parts =>
      members.includes(name) ? this.readNumbers(`${path}/${name}`) : { re: new Float64Array() },
    );
    const j = expandStarts(starts.re, rowIndex.re.length);
    const i = rowIndex.re.subarray(0, j.length);
    return createCheckedSparse(Number(attributes.get("MATLAB_sparse")), starts.re.length - 1, { i, j, ...values });
  }

  private getDataset(path: string): Hdf5Dataset {
    const { dataset } = this.file.node(path);
    if (!dataset) throw createCorruptFileError(`${path} holds no data`);
    return dataset;
  }

  private targets(path: string, dataset = this.getDataset(path)): string[] {
    if (dataset.type !== "reference") throw createCorruptFileError(`${path} holds no references`);
    checkDecompressedSize((this.unpacked += CELL_BYTES * getLength(dataset)));
    return this.file.targets(path);
  }

  private bytes(path: string, dataset = this.getDataset(path)): Uint8Array {
    const { type, isComplex } = dataset;
    if (!isNumberType(type)) throw new SsmError("file", "it holds something other than numbers or MATLAB's text");
    checkAllocationLimit(getLength(dataset), 1);
    checkDecompressedSize((this.unpacked += getLength(dataset) * getByteSize(type) * (isComplex ? 2 : 1)));
    return this.file.bytes(path);
  }

  private readNumbers(path: string, dataset = this.getDataset(path)): Parts {
    const stored = { bytes: this.bytes(path, dataset), type: dataset.type as NumberType, littleEndian: true };
    const part = (k: number): Float64Array => readNumbers(stored, getLength(dataset), dataset.isComplex ? 2 : 1, k);
    return { re: part(0), im: dataset.isComplex ? part(1) : undefined };
  }
}

export function readVersion73(file: Hdf5File): Fields<LoadedData> {
  const variables = file.node("/").members.filter((name) => !name.startsWith("#"));
  return createFields(variables.map((name) => [name, () => new VariableReader(file).read(`/${name}`)]));
}
