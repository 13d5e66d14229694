import { expect, test } from "vitest";
import { readMat } from "../../../server/formats/mat/read";
import { createDataDirectory, parseRows } from "../../support/data-files";
import {
  encodeArray,
  encodeCellArray,
  encodeCharArray,
  encodeDenseArray,
  encodeMatFile,
  encodeNumbers,
  encodeStructArray,
  ObjectTable,
} from "../../support/mat-file";

const { loaded: loadValue, refusal: getLoadError } = createDataDirectory();

const encodeMatrix = (text) => encodeDenseArray("", text ? parseRows(text) : []);
const encodeText = (text) => encodeCharArray("", text);
const encodeTexts = (...texts) => encodeCellArray("", texts.map(encodeText));
const encodeStruct = (fields) => encodeStructArray("", Object.entries(fields));
/** Each string of `properties` becomes a matrix. */
const encodeProperties = (properties) =>
  Object.fromEntries(
    Object.entries(properties).map(([name, value]) => [name, typeof value === "string" ? encodeMatrix(value) : value]),
  );

function createObjectFile() {
  const store = new ObjectTable();
  const addObject = (className, properties) => store.add(className, encodeProperties(properties));
  const addParameters = (values) =>
    addObject(
      "structure",
      Object.fromEntries(Object.entries(values).map(([name, Value_]) => [name, addObject("Continuous", { Value_ })])),
    );
  const encodeDelays = (Input) => encodeStruct(encodeProperties({ Input, Output: "0", IO: "0" }));
  const addVariable = (name, className, properties) => store.object(name, className, encodeProperties(properties));
  const addSystem = (name, className, dataClass, model) =>
    addVariable(name, className, {
      IOSize_: "1 1",
      Data_: addObject(dataClass, { Ts: "0", Delay: encodeDelays("0"), ...model }),
    });
  const encodePages = (dimensions, values) => encodeArray("", 6, dimensions, encodeNumbers("double", values));
  const gains = { Kp: "2", Ki: "3", Kd: "4", Tf: "0.5" };
  const variables = [
    addSystem("parallel", "pid", "piddataP", gains),
    addSystem("standard", "pidstd", "piddataS", { Kp: "2", Ti: "4", Td: "1", N: "10" }),
    addSystem("sampled", "pid", "piddataP", {
      ...gains,
      Ts: "0.1",
      IFormula: encodeText("T"),
      DFormula: encodeText("B"),
    }),
    addSystem("measured", "frd", "frddata", {
      Frequency: "1; 2",
      Response: encodePages([1, 1, 2], [5, 6]),
      Delay: encodeDelays("0.25"),
    }),
    addSystem("fitted", "idtf", "tfdata", {
      Structure: addParameters({ Numerator: "3", Denominator: "1 2", IODelay: "0.5" }),
    }),
    addSystem("filter", "idtf", "tfdata", {
      Ts: "0.1",
      Structure: addParameters({ Numerator: "0 3", Denominator: "1 0.5 0.25", IODelay: "0" }),
    }),
    addSystem("states", "idss", "ssdata", { Structure: addParameters({ a: "-2", b: "1", c: "3", d: "0.5", k: "9" }) }),
    addSystem("recent", "idss", "ssdata", { Structure: addParameters({ A: "-2", B: "1", C: "3", D: "0.5", K: "9" }) }),
    addVariable("irregular", "timeseries", {
      TimeInfo: addObject("timemetadata", { Time_: "0; 0.5; 2" }),
      Data_: "1 2; 3 4; 5 6",
    }),
    addVariable("uniform", "timeseries", {
      TimeInfo: addObject("timemetadata", {
        Time_: "",
        Start_: "1",
        Increment_: "2",
        Length: "3",
        Units: encodeText("minutes"),
      }),
      Data_: encodePages([2, 1, 3], [1, 2, 3, 4, 5, 6]),
    }),
    addVariable("runs", "table", {
      nrows: "2",
      varnames: encodeTexts("when", "Motor speed", "xy", "label", "setup"),
      data: encodeCellArray("", [
        addObject("datetime", { data: "86400000; 86401500" }),
        encodeMatrix("7; 8"),
        encodeMatrix("1 2; 3 4"),
        store.strings(["a", "b"]),
        encodeStruct({}),
      ]),
    }),
    addVariable("logged", "timetable", {
      any: encodeStruct({
        numRows: encodeMatrix("2"),
        dimNames: encodeTexts("Time", "Variables"),
        varNames: encodeTexts("y"),
        data: encodeCellArray("", [encodeMatrix("7; 8")]),
        rowTimes: encodeStruct({ origin: addObject("duration", { millis: "1000" }), sampleRate: encodeMatrix("4") }),
      }),
    }),
  ];
  return encodeMatFile([...variables, store.variable()]);
}

const OBJECT_FILE = createObjectFile();

test.each([
  ["parallel", "2 + 3/2i + 4*2i/(0.5*2i + 1)"],
  ["standard", "2*(1 + 1/(4*2i) + 2i/(0.1*2i + 1))"],
  ["sampled", "2 + 3*0.05*(2i + 1)/(2i - 1) + 4/(0.5 + 0.1*2i/(2i - 1))"],
  ["measured", "6*exp(-0.25*2i)"],
  ["fitted", "3*exp(-0.5*2i)/(2i + 2)"],
  ["filter", "3/2i/(1 + 0.5/2i + 0.25/(2i)^2)"],
  ["states", "3/(2i + 2) + 0.5"],
  ["recent", "3/(2i + 2) + 0.5"],
])("the system %s has its transfer function", (name, expected) => {
  expect(loadValue("objects.mat", OBJECT_FILE, `abs(evalfr(m.${name}, 2i) - (${expected}))`)).toBeLessThan(1e-13);
});

test.each([
  ["[m.irregular.Time, m.irregular.Data]", parseRows("0 1 2; 0.5 3 4; 2 5 6")],
  ["[m.uniform.Time, m.uniform.Data]", parseRows("60 1 2; 180 3 4; 300 5 6")],
  ["m.runs", parseRows("0 7 1 2 NaN NaN; 1.5 8 3 4 NaN NaN")],
  ["[m.runs.Motor_speed, m.runs.xy]", parseRows("7 1 2; 8 3 4")],
  ["{m.runs.label, m.runs.when(2)}", [["a", "b"], "1970-01-02T00:00:01.500"]],
  ["[m.logged.Time, m.logged.y]", parseRows("1 7; 1.25 8")],
])("%s", (expression, expected) => {
  expect(loadValue("objects.mat", OBJECT_FILE, expression)).toEqual(expected);
});

test("a PID controller has its gains, and converts like any system", () => {
  expect(loadValue("objects.mat", OBJECT_FILE, "[m.standard.ki, m.parallel.Kd, order(ss(m.parallel))]")).toEqual([
    [0.5, 4, 2],
  ]);
});

function encodeIddataFile(changes) {
  const encodeMatrices = (...texts) => encodeCellArray("", texts.map(encodeMatrix));
  const fields = Object.entries({
    Domain: encodeText("Time"),
    OutputData: encodeMatrices("1; 2; 3", "4; 5"),
    OutputName: encodeTexts("level"),
    InputData: encodeMatrices("0; 1; 1", "1; 0"),
    InputName: encodeTexts("valve"),
    InterSample: encodeTexts("zoh", "zoh"),
    Ts: encodeMatrices("2", "2"),
    Tstart: encodeMatrices("", "10"),
    SamplingInstants: encodeMatrices("", ""),
    TimeUnit: encodeText("minutes"),
    ...changes,
  });
  const encodeName = (text) => encodeNumbers("int8", [...Buffer.from(text)]);
  const names = encodeName(fields.map(([name]) => name.padEnd(32, "\0")).join(""));
  const parts = [encodeName("iddata"), encodeNumbers("int32", [32]), names, ...fields.map(([, value]) => value)];
  return encodeMatFile([encodeArray("z", 3, [1, 1], ...parts)]);
}

test("iddata keeps its experiments and names, in seconds", () => {
  const data = readMat(encodeIddataFile()).fields.get("z")();
  expect(data).toMatchObject({ kind: "iddata", dt: 120, names: { inputs: ["valve"], outputs: ["level"] } });
  expect(data.experiments.map(({ y, u, startTime }) => [[...y.data], [...u.data], startTime])).toEqual([
    [[1, 2, 3], [0, 1, 1], 120],
    [[4, 5], [1, 0], 600],
  ]);
  expect(loadValue("data.mat", encodeIddataFile(), "m.z.dt")).toBe(120);
});

test("iddata in the frequency domain is rejected", () => {
  const content = encodeIddataFile({ Domain: encodeText("Frequency") });
  expect(getLoadError("data.mat", content, "m.z").message).toMatch(/frequency domain/);
});

test("a table variable that cannot be read is an error only where it is used", () => {
  expect(getLoadError("objects.mat", OBJECT_FILE, "m.runs.setup").message).toMatch(
    /`setup`.*neither numbers nor strings/,
  );
});

test.each([false, true])(
  "Octave's overstated length of a character matrix is corrected, with compressed = %s",
  (compressed) => {
    const withExcessLength = (encode) => (littleEndian) => {
      const bytes = encode(littleEndian);
      bytes.writeUInt32LE(bytes.readUInt32LE(4) + 4, 4);
      return bytes;
    };
    // A small UTF-8 element, column by column.
    const encodeRows = (name) =>
      withExcessLength(encodeArray(name, 4, [2, 2], () => Buffer.from([16, 0, 4, 0, 0xc3, 0x63, 0xa4, 0x64])));
    const variables = [
      encodeRows("rows"),
      withExcessLength(
        encodeStructArray("nested", [
          ["rows", encodeRows("")],
          ["x", encodeMatrix("5")],
        ]),
      ),
      encodeDenseArray("last", [[6]]),
    ];
    const content = encodeMatFile(variables, { compressed });
    content.write("MATLAB 5.0 MAT-file, written by Octave 7.3.0");
    expect(loadValue("octave.mat", content, "{m.rows, m.nested.rows, m.nested.x, m.last}")).toEqual([
      ["ä", "cd"],
      ["ä", "cd"],
      5,
      6,
    ]);
  },
);
