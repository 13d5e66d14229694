import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import { tryCompute } from "../../../server/core/base/errors";
import { readMat } from "../../../server/formats/mat/read";
import { openHdf5 } from "../../../server/host/hdf5/client";
import { getFirstError, evaluateJson } from "../../support/language";
import {
  encodeArray,
  encodeCellArray,
  encodeDenseArray,
  encodeMatFile,
  encodeNumbers,
  encodeSparseArray,
  encodeStructArray,
  encodeCharArray,
} from "../../support/mat-file";

const directory = mkdtempSync(join(tmpdir(), "ssm-mat-"));
const options = { path: join(directory, "main.ssm") };
afterAll(() => rmSync(directory, { recursive: true }));

function loading(bytes) {
  writeFileSync(join(directory, "data.mat"), bytes);
  return 'm = load("data.mat")\n';
}

const VARIABLES = [
  encodeDenseArray("wide", [
    [1.5, 2, 3],
    [4, 5, -6],
  ]),
  encodeDenseArray("tiny", [[-3]], { storage: "int16" }),
  encodeDenseArray("z", [[1, 2]], { imaginary: [[3, 0]], storage: "uint8" }),
  encodeDenseArray("flags", [[1, 0, 1]], { storage: "uint8", logical: true }),
  encodeSparseArray(
    "S",
    [
      [0, 7],
      [8, 0],
      [0, 9],
    ],
    { storage: "uint8" },
  ),
  encodeStructArray("info", [
    ["name", encodeCharArray("", "Ω mode")],
    ["__proto__", encodeCellArray("", [encodeDenseArray("", [[4]]), encodeDenseArray("", [])])],
  ]),
  encodeArray("cube", 6, [1, 1, 2], encodeNumbers("double", [1, 2])),
];

describe.each([{}, { compressed: true }, { littleEndian: false }, { compressed: true, littleEndian: false }])(
  "%j",
  (form) => {
    test("every kind of variable is read", () => {
      const parts = "{m.wide, m.tiny/2, m.z(1), (1:3)(m.flags), nnz(m.S), full(m.S), m.info.name, m.info.__proto__}";
      expect(evaluateJson(loading(encodeMatFile(VARIABLES, form)) + parts, options)).toEqual([
        [
          [1.5, 2, 3],
          [4, 5, -6],
        ],
        -1.5,
        { re: 1, im: 3 },
        [[1, 3]],
        3,
        [
          [0, 7],
          [8, 0],
          [0, 9],
        ],
        "Ω mode",
        [4, []],
      ]);
    });

    test("a variable that cannot be read is an error only where it is used", () => {
      expect(getFirstError(`${loading(encodeMatFile(VARIABLES, form))}x = m.cube`, options)).toMatchObject({
        code: "file",
        text: "m.cube",
        message: expect.stringMatching(/`cube` of data.mat: it is a 1×1×2 array/),
      });
    });

    test("a truncated file says so", () => {
      const bytes = encodeMatFile(VARIABLES, form);
      for (const length of [0, 60, 131, 150, bytes.length - 9]) {
        expect(getFirstError(loading(bytes.subarray(0, length)), options)).toMatchObject({
          code: "file",
          message: expect.stringMatching(/truncated/),
        });
      }
    });

    test("damage gives an error of ours, never another exception", () => {
      const readAll = (data) =>
        (data.fields ? [...data.fields.values()].map((read) => read()) : (data.items ?? [])).forEach(readAll);
      const whole = encodeMatFile(VARIABLES, form);
      const change = fc.tuple(fc.integer({ min: 128, max: whole.length - 1 }), fc.nat(255));
      fc.assert(
        fc.property(fc.array(change, { minLength: 1, maxLength: 4 }), (changes) => {
          const bytes = Uint8Array.from(whole);
          for (const [at, byte] of changes) bytes[at] = byte;
          try {
            tryCompute(() => readAll(readMat(bytes, () => openHdf5(bytes))));
          } catch (error) {
            expect(error.code).toBe("limit");
          }
        }),
        { numRuns: 400 },
      );
    });
  },
);

test("a size that the data does not back is refused before memory is taken", () => {
  const lying = [
    encodeArray("huge", 6, [2e5, 2e5], encodeNumbers("double", [1])),
    encodeArray("short", 6, [4000, 4000], encodeNumbers("double", [1])),
  ];
  expect(getFirstError(`${loading(encodeMatFile(lying))}m.huge`, options).code).toBe("limit");
  expect(getFirstError(`${loading(encodeMatFile(lying))}m.short`, options).message).toMatch(
    /16000000 numbers are expected, but 1 stored/,
  );
});

test("a missing file and a file of another kind are each named", () => {
  expect(getFirstError('load("none.mat")', options).message).toMatch(/none.mat: there is no such file/);
  expect(getFirstError('load("notes.docx")', options).message).toMatch(/cannot tell the format/);
  expect(getFirstError(loading("# Created by Octave\n".repeat(9)), options).message).toMatch(/not a MAT file/);
});
