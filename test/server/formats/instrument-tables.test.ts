import fc from "fast-check";
import { expect, test } from "vitest";
import { runWithHooks } from "../../../server/core/base/execution-context";
import { readTable } from "../../../server/formats/table/read";
import { createDataDirectory, parseRows } from "../../support/data-files";

const { loaded: loadValue, refusal: getLoadError } = createDataDirectory();

test.each([
  ["units that are words", "time,y\nticks,counts\n0,1.5\n1,2.5\n"],
  ["units without a time column", "p,y\nkPa,degC\n0,1.5\n1,2.5\n"],
  ["units in brackets", "p y\n(ms) (V)\n0 1.5\n1 2.5\n"],
  ["some units in brackets", "p y\ns (V)\n0 1.5\n1 2.5\n"],
  ["letters as headings below a row of groups", "Pump,Pump,Tank\nn,v,y\n0,0,1.5\n1,1,2.5\n"],
  ["units below a header in a comment", "# p y\ns (V)\n0 1.5\n1 2.5\n"],
  ["a setting directly above the header", "Operator,Ann\np,y\n0,1.5\n1,2.5\n"],
  ["a heading that is also a unit", "Operator,Ann\ny,V\n1.5,0\n2.5,1\n"],
  ["a list of settings", "Model,Z100\nRecord Length,2,\nVertical Units,V,\nLabel,,\nTIME,y\n0,1.5\n1,2.5\n"],
  ["settings that continue the header", "X,y,Start,Increment,\nSequence,Volt,-1e-3,5e-4\n0,1.5,\n1,2.5,\n"],
  [
    "rows of units and of processing",
    '"TOA5","Site","Logger","17"\n"TIMESTAMP","RECORD","y","T"\n"TS","RN","Volts","Deg C"\n"","","Smp","Avg"\n' +
      '"2026-01-01 00:00:00",0,1.5,"NAN"\n"2026-01-01 00:00:10",1,2.5,3\n',
  ],
  ["an omitted column of remarks", "Samples\t2\t\n***End***\t\t\nX_Value\ty\tComment\n0\t1.5\n1\t2.5\n"],
  ["a remark in the first row", "X_Value\ty\tComment\n0\t1.5\tcold start\n1\t2.5\n"],
  ["labels that start with #", "run,y\n#1,1.5\n#2,2.5\n"],
  ["a word that starts with #", "run,y\n#a,1.5\n# paused, 3\nb,2.5\n"],
  ["a sample that is commented out", "t,y\n0.5,1.5\n#1,7\n# 2,7\n2.5,2.5\n"],
])("the header is found with %s", (_, content) => {
  expect(loadValue("log.txt", content, "m.y")).toEqual(parseRows("1.5; 2.5"));
});

test.each([
  ["Bench,Motor,Supply\npos,V,A", "pos"],
  ["Position,Motor,Supply\npos,rpm,Hz", "pos"],
  ["Bench,Motor,Supply\ntheta,V,A", "theta"],
  ["pos,Motor,Supply\nfurlong,V,A", "pos"],
  ["theta,Motor,Supply\nticks,V,A", "theta"],
  ["theta,Motor,Supply\nm,V,A", "theta"],
])("under %j the first column is %s", (header, name) => {
  expect(loadValue("log.csv", `${header}\n1.5,2,3\n2.5,4,5\n`, `m.${name}`)).toEqual(parseRows("1.5; 2.5"));
});

test.each([
  ['y\n""\n1\n""\n2\n""\n', "", "NaN; 1; NaN; 2; NaN"],
  ['a,b\n"",""\n1,2\n"",""\n3,4\n"",""\n', "", "1 2; NaN NaN; 3 4"],
  ["run,y\n1,5\n#2,6\n3,7\n", "", "1 5; 2 6; 3 7"],
  [",0,1\n0,1.5,2.5\n1,3.5,4.5\n", "", "0 1.5 2.5; 1 3.5 4.5"],
  ["0,1\n0.0,2.5\n0.1,4.5\n", "", "0 2.5; 0.1 4.5"],
  ["0,1,2\n0.7,2.5,1.5\n0.1,4.5,1.5\n", "", "0.7 2.5 1.5; 0.1 4.5 1.5"],
  ["0,1,2\n0.7,2.5,1.5\n0.1,4.5,1.5\n", "skip=0", "0 1 2; 0.7 2.5 1.5; 0.1 4.5 1.5"],
  ["0,1\n0.5,0.6\n1.0,0.4\n", "", "0 1; 0.5 0.6; 1 0.4"],
  ["0,1,2\n5,4,3\n", "", "0 1 2; 5 4 3"],
  [" 0.12-100 -0.5+101\n 0.1D+01 2\n", "", "0.12e-100 -0.5e101; 1 2"],
  ["when,y\n10:00,1\n10:01,2\nTotal,3\nMean,1.5\n", "", "0 1; 60 2"],
  ["when,y\n10:00,1\nreset,2\n10:02,3\n", "", "0 1; NaN 2; 120 3"],
  ["t,y\n-,-\n0,1\n", "", "0 1"],
  ["9007199254740993,9007199254740993.0001\n", "", "9007199254740992 9007199254740994"],
  ["x-axis,1,2\nsecond,Volt,Volt\n0,1,2\n", "", "0 1 2"],
])("%j with %j", (content, options, expected) => {
  expect(loadValue("log.csv", content, "m", options)).toEqual(parseRows(expected));
});

test("a first row 0, 1 that may be a header is kept, with a warning", () => {
  const warnings = [];
  const table = runWithHooks({ warn: (warning) => warnings.push(warning) }, () => readTable("0,1\n0.8,0.5\n0.1,0.9\n"));
  expect(table.matrix.rows).toBe(3);
  expect(warnings).toMatchObject([{ code: "data-quality", message: expect.stringContaining("skip=1") }]);
});

test("settings beside the samples become details", () => {
  const content = "Length,4,,0,5,\nSource,CH1,,1,6,\n,,,2,7,\nSample Interval,0.5,,3,8,\n";
  expect(loadValue("log.csv", content, "{m, m.Source, m.Sample_Interval}")).toEqual([
    parseRows("0 5; 1 6; 2 7; 3 8"),
    "CH1",
    0.5,
  ]);
});

test("quoted text keeps its spaces", () => {
  const content = 'label,y\n" a ",1\n "b, "" c" ," 2 "\n" d",3\n e ,4\n';
  expect(loadValue("log.csv", content, "{m.label, m.y}")).toEqual([
    [" a ", 'b, " c', " d", "e"],
    parseRows("1; 2; 3; 4"),
  ]);
});

test.each(["(20dB,-90°)", "(10,-90°)", "0.0e+00,-1.0e+01"])("the cell %s is a complex number", (cell) => {
  expect(loadValue("ac.txt", `Freq.\tV(y)\n1.5\t${cell}\n`, "abs(m.V + 10i)")).toBeLessThan(1e-14);
});

test.each([
  [["2026-03-01T23:59:59.5", "2026-03-02T00:00:00.000001"], "", 0.500001],
  [["2026-03-29T01:59:00+01:00", "2026-03-29T03:00:00+02:00"], "", 60],
  [["23:59:58", "00:00:01"], "", 3],
  [["11:59 AM", "12:01 PM"], "", 120],
  [["01:59.5", "02:00.25"], "", 0.75],
  [["12/02/2026", "13/02/2026"], "", 86_400],
  [["02/12/2026", "02/13/2026"], "", 86_400],
  [["01.02.2026", "02.02.2026"], "", 86_400],
  [["01/02/2026 10:00", "01/02/2026 10:01"], "", 60],
  [["01/02/2026", "02/02/2026"], 'date_order="mdy"', 31 * 86_400],
  [["28-Feb-2024 00:00:00", "01-Mar-2024 00:00:00"], "", 2 * 86_400],
])("the time stamps %j with %j become seconds", (stamps, options, expected) => {
  const content = `when,y\n${stamps[0]},1\n${stamps[1]},2\n`;
  const [first, second, byName, texts] = loadValue(
    "log.csv",
    content,
    "{m(1, 1), m(2, 1), m.when_seconds(2), m.when}",
    options,
  );
  expect([first, byName, texts]).toEqual([0, second, stamps]);
  expect(second).toBeCloseTo(expected, 12);
});

test("a column of time stamps serves as the times of iddata", () => {
  const content = "when,u,y\n10:00:00,0,1\n10:00:02,1,2\n10:00:04,1,3\n";
  expect(loadValue("log.csv", content, 'iddata(m, "u", "y", t="when").dt')).toBe(2);
});

test("clock times take their days from a column of dates", () => {
  const content = "date;time;y\n2026-01-01;10:00:00,5;1,5\n2026-01-03;10:00:01,5;2,5\n";
  expect(loadValue("log.csv", content, "m.time_seconds(2)")).toBe(2 * 86_400 + 1);
});

test.each([
  ["clock,y\n10:00:00,wait\n10:00:01,ERR\n10:00:02,1\n10:00:03,2\n", "", /line 2 has "wait"/],
  ["t,y\n0,ERR\n1,ERR\n2,1\n3,2\n4,3\n", "", /line 2 has "ERR"/],
  ["when,t,y\n10:00,bad,1\n10:01,1,2\n10:02,2,3\n", "", /line 2 has "bad"/],
  ["label,t,y\na,bad,1\nb,1,2\nc,2,3\n", "", /line 2 has "bad"/],
  ["y\nERR\n1\n2\n", "", /line 2 has "ERR"/],
  ["run,y\na,busy\nb,busy\nc,1\n", "", /line 2 has "busy"/],
  ["event,y,t\nstart,1,0\n,,1\nstop,ERR,2\n", "", /line 4 has "ERR"/],
  ["day,y\n01/02/2026,1\n02/02/2026,2\n", "", /ambiguous; give date_order="dmy" or date_order="mdy"/],
  ["day,y\n13/02/2026,1\n", 'date_order="mdy"', /"13\/02\/2026" is not a date with date_order="mdy"/],
])("%j with %j is rejected", (content, options, message) => {
  expect(getLoadError("log.csv", content, "m", options)).toMatchObject({
    code: "file",
    message: expect.stringMatching(message),
  });
});

test("every spelling of a number is rounded correctly, with any delimiter and line end", () => {
  const spelling = fc
    .tuple(
      fc.oneof(
        fc.double({ noNaN: true, noDefaultInfinity: true }),
        fc.integer().map((n) => n / 7919),
      ),
      fc.nat(19),
      fc.nat(2),
    )
    .map(([value, digits, style]) => [String(value), value.toExponential(digits), value.toFixed(digits)][style]);
  const rows = fc.array(fc.tuple(spelling, spelling), { minLength: 2, maxLength: 30 });
  const dialect = fc.tuple(fc.constantFrom(",", ";", "\t", " "), fc.constantFrom("\n", "\r\n", "\r", "\r\r\n"));
  const property = fc.property(rows, dialect, (cells, [delimiter, lineEnd]) => {
    const decimal = delimiter === ";" ? "," : ".";
    const text = [["a", "b"], ...cells].map((row) => row.join(delimiter).replaceAll(".", decimal)).join(lineEnd);
    const expected = [0, 1].flatMap((k) => cells.map((row) => Number(row[k])));
    expect([...readTable(text, { delimiter, decimal }).matrix.data]).toEqual(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
