// One file of each binary format, for the readers' tests and for fuzzing.
import { File, FS, ready } from "h5wasm";
import {
  encodeCellArray,
  encodeDenseArray,
  encodeMatFile,
  ObjectTable,
  encodeStructArray,
  encodeCharArray,
  encodeVersion4Variable,
} from "./mat-file";
import { parseRows } from "./data-files";
import { asMatFile } from "./numeric-files";

const matrix = (text) => encodeDenseArray("", text ? parseRows(text) : []);
const delays = (fields) =>
  encodeStructArray(
    "",
    Object.entries(fields).map(([name, text]) => [name, matrix(text)]),
  );

export function createVersion4File(littleEndian = true) {
  const form = { littleEndian };
  return Buffer.concat([
    encodeVersion4Variable("A", parseRows("1.5 2 3; 4 5 6"), form),
    encodeVersion4Variable("z", parseRows("1 -2"), { ...form, storage: "int16", imaginary: parseRows("3 0") }),
    encodeVersion4Variable("word", parseRows("104 105"), { ...form, form: 1, storage: "uint8" }),
    encodeVersion4Variable("S", parseRows("2 1 8; 1 2 7; 3 2 0"), { ...form, form: 2 }),
  ]);
}

export function createObjectFile(form = {}) {
  const table = new ObjectTable();
  const model = (changes = {}) => ({
    a: matrix("-1 2; 0 -3"),
    b: matrix("0; 1"),
    c: matrix("1 0"),
    d: matrix("0"),
    e: matrix(""),
    Ts: matrix("0"),
    Delay: delays({ Input: "0", Output: "0", Internal: "" }),
    ...changes,
  });
  const system = (name, className, models, more = {}) =>
    table.object(name, className, { IOSize_: matrix("1 1"), Data_: table.add(`${className}data`, ...models), ...more });
  const cells = (...texts) => encodeCellArray("", texts.map(matrix));
  const sampled = {
    Ts: matrix("0.1"),
    e: matrix("2 0; 0 1"),
    StateName: table.strings(["x", "ω"]),
    Delay: delays({ Input: "3", Output: "0", Internal: "" }),
  };
  const looped = {
    a: matrix("0"),
    b: matrix("1 -1"),
    c: matrix("1; 1"),
    d: matrix("0 0; 0 0"),
    Delay: delays({ Input: "0", Output: "0", Internal: "0.5" }),
  };
  const variables = [
    system("plant", "ss", [model(sampled)], { InputName_: encodeCellArray("", [encodeCharArray("", "force")]) }),
    system("family", "ss", [model(), model({ d: matrix("5") })]),
    system("loop", "ss", [model(looped)]),
    system("slow", "ss", [model()], { TimeUnit_: encodeCharArray("", "minutes") }),
    system(
      "pair",
      "tf",
      [
        {
          num: cells("0 1", "2 0"),
          den: cells("1 1", "1 3"),
          Ts: matrix("0"),
          Delay: delays({ Input: "1 0", Output: "0.5", IO: "0 2" }),
        },
      ],
      { IOSize_: matrix("1 2") },
    ),
    system("factored", "zpk", [
      {
        z: cells(""),
        p: cells("0.5; 0.25"),
        k: matrix("3"),
        Ts: matrix("-1"),
        Delay: delays({ Input: "0", Output: "0", IO: "0" }),
      },
    ]),
    table.object("when", "datetime", {}),
  ];
  return encodeMatFile([...variables, table.variable()], form);
}

/** A MAT file of version 7.3. */
export async function createHdf5File({ withLink = false } = {}) {
  await ready;
  const file = new File("sample.h5", "w");
  const classed = (entity, className, more = {}) => {
    if (className) entity.create_attribute("MATLAB_class", className, null, `S${className.length}`);
    for (const [name, value] of Object.entries(more)) entity.create_attribute(name, value, null, "<i");
    return entity;
  };
  const dataset = (name, className, data, shape, options = {}, attributes = {}) =>
    classed(file.create_dataset({ name, data, shape, ...options }), className, attributes);
  const references = (name, className, targets) =>
    dataset(
      name,
      className,
      targets.map((target) => target.create_reference()),
      [targets.length, 1],
      { dtype: "Reference" },
    );

  dataset("A", "double", Float64Array.of(1.5, 4, 2, 5, 3, 6), [3, 2], { chunks: [2, 2], compression: "gzip" });
  const parts = new Map([
    ["real", Float64Array.of(1, -2)],
    ["imag", Float64Array.of(3, 0)],
  ]);
  dataset("z", "double", parts, [2, 1], {
    dtype: [
      ["real", "<d"],
      ["imag", "<d"],
    ],
  });
  dataset("flags", "logical", Uint8Array.of(1, 0, 1), [3, 1]);
  dataset("word", "char", Uint16Array.of(937, 105), [2, 1]);
  dataset("none", "double", BigUint64Array.of(0n, 3n), [2], {}, { MATLAB_empty: 1 });
  dataset("cube", "double", Float64Array.of(1, 2), [2, 1, 1]);
  dataset("when", "datetime", Uint32Array.of(0xdd000000, 2, 1, 1, 1, 1), [1, 6]);
  classed(file.create_group("S"), "double", { MATLAB_sparse: 3 });
  dataset("S/jc", "", BigUint64Array.of(0n, 1n, 2n), [3]);
  dataset("S/ir", "", BigUint64Array.of(1n, 0n), [2]);
  dataset("S/data", "", Float64Array.of(8, 7), [2]);
  file.create_group("#refs#");
  const shared = [4, 5].map((value) => dataset(`#refs#/v${value}`, "int16", Int16Array.of(value), [1, 1]));
  classed(file.create_group("info"), "struct");
  references("info/__proto__", "cell", shared);
  classed(file.create_group("runs"), "struct");
  references("runs/gain", "", shared);
  if (withLink) file.create_external_link("other.h5", "/A", "outside");
  file.close();
  return asMatFile(FS.readFile("sample.h5"));
}
