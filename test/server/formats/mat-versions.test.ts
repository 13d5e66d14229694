import { gzipSync } from "node:zlib";
import { afterEach, describe, expect, test } from "vitest";
import { CancellationError } from "../../../server/core/base/errors";
import { runWithHooks } from "../../../server/core/base/execution-context";
import { DEFAULT_LIMITS, limits } from "../../../server/core/base/limits";
import { openHdf5 } from "../../../server/host/hdf5/client";
import { createDataDirectory, parseRows } from "../../support/data-files";
import { createHdf5File, createObjectFile, createVersion4File } from "../../support/sample-files";

const { loaded, refusal: unsupportedReason } = createDataDirectory();
afterEach(() => void Object.assign(limits, DEFAULT_LIMITS));

const COMMON = "{m.A, real(m.z), imag(m.z), full(m.S)}";
const EXPECTED = ["1.5 2 3; 4 5 6", "1 -2", "3 0", "0 7; 8 0; 0 0"].map(parseRows);

describe("version 4", () => {
  test.each([true, false])("little-endian: %s", (littleEndian) => {
    expect(loaded("v4.mat", createVersion4File(littleEndian), COMMON)).toEqual(EXPECTED);
    expect(loaded("v4.mat", undefined, "m.word")).toBe("hi");
  });

  test("a truncated file says so", () => {
    expect(unsupportedReason("v4.mat", createVersion4File().subarray(0, -3)).message).toMatch(/truncated: 3 bytes/);
  });

  test("a packed file is unpacked within the limit", () => {
    expect(loaded("v4.mat.gz", gzipSync(createVersion4File()), COMMON)).toEqual(EXPECTED);
    limits.fileMegabytes = 1;
    expect(unsupportedReason("big.mat.gz", gzipSync(Buffer.alloc(2 ** 21))).message).toMatch(
      /ssm.limits.fileMegabytes/,
    );
  });
});

describe("objects", () => {
  const read = (expression) => loaded("objects.mat", createObjectFile({ compressed: true }), expression);

  test("an ss keeps its mass matrix, sample time, delays and names", () => {
    expect(read("m.plant")).toEqual({
      kind: "ss",
      A: parseRows("-1 2; 0 -3"),
      B: parseRows("0; 1"),
      C: parseRows("1 0"),
      D: [[0]],
      E: parseRows("2 0; 0 1"),
      dt: 0.1,
      input_delay: [3],
      states: ["x", "ω"],
      inputs: ["force"],
    });
  });

  test("an array of systems is a list", () => {
    expect(read("[length(m.family), m.family(2).D]")).toEqual([[2, 5]]);
  });

  test("an internal delay closes its loop", () => {
    expect(read("evalfr(m.loop, 2)")).toBeCloseTo(1 / (2 + Math.exp(-1)), 14);
  });

  test("a tf adds up the delays of each channel", () => {
    expect(read("m.pair")).toMatchObject({
      num: [[[1], [2, 0]]],
      den: [
        [
          [1, 1],
          [1, 3],
        ],
      ],
      delay: [[1.5, 2.5]],
    });
  });

  test("an unspecified sample time is 1", () => {
    expect(read("m.factored")).toMatchObject({ kind: "zpk", zeros: [], poles: [0.5, 0.25], gain: 3, dt: 1 });
  });

  test("other time units and other classes are refused by name", () => {
    expect(unsupportedReason("objects.mat", createObjectFile(), "m.slow").message).toMatch(/time is in minutes/);
    expect(unsupportedReason("objects.mat", createObjectFile(), "m.when").message).toMatch(/class datetime/);
  });
});

describe("version 7.3", async () => {
  const bytes = await createHdf5File({ withLink: true });

  test("every kind of variable is read", () => {
    expect(loaded("v73.mat", bytes, COMMON)).toEqual(EXPECTED);
    const others = "{(1:3)(m.flags), m.word, size(m.none), m.info.__proto__, m.runs(2).gain}";
    expect(loaded("v73.mat", bytes, others)).toEqual([[[1, 3]], "Ωi", [[0, 3]], [4, 5], 5]);
  });

  test.each([
    ["cube", /1×1×2 array/],
    ["when", /class datetime/],
    ["outside", /is a link/],
  ])("%s is an error where it is used", (name, message) => {
    expect(unsupportedReason("v73.mat", bytes, `m.${name}`)).toMatchObject({
      code: "file",
      text: `m.${name}`,
      message: expect.stringMatching(message),
    });
  });

  test("a truncated file says so", () => {
    expect(unsupportedReason("v73.mat", bytes.subarray(0, 2000)).message).toMatch(/truncated/);
  });

  test("the limits hold", () => {
    limits.matrixElements = 5;
    expect(unsupportedReason("v73.mat", bytes, "m.A").message).toMatch(/2×3 matrix.*matrixElements/);
  });

  test("a cancelled read leaves the next one sound", () => {
    const file = openHdf5(Uint8Array.from(bytes));
    const checkpoint = () => {
      throw new CancellationError();
    };
    expect(() => runWithHooks({ throwIfCancelled: checkpoint }, () => [1, 2, 3].map(() => file.node("/")))).toThrow(
      CancellationError,
    );
    expect(file.node("/A").dataset.shape).toEqual([3, 2]);
  });
});
