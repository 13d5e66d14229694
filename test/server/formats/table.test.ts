import { expect, test } from "vitest";
import { createDataDirectory, parseRows } from "../../support/data-files";

const { loaded, refusal: unsupportedReason } = createDataDirectory();

test.each([
  ["commas", "t,y\n0,1.5\n1,-2.25\n"],
  ["commas and spaces", "t, y\r\n0, 1.5\r\n1, -2.25"],
  ["semicolons and decimal commas", "t;y\n0;1,5\n1;-2,25\n"],
  ["tabs and decimal commas", "t\ty\r0\t1,5\r1\t−2,25\r"],
  ["aligned with spaces", "  t (s)   y (V)\n  0       1.5\n  1\t-2.25\n"],
  ["spaces and decimal commas", "t y\n0 1,5\n1 -2,25\n"],
  ["quoted cells", '"t","y"\n"0","1,5"\n"1", "-2,25"\n'],
  ["a heading of two lines", 't,"y\n(V)"\n0,1.5\n1,-2.25\n'],
  [
    "a title, notes and empty rows",
    "Step test, run 2\nRate,1000\n\n,\nt,y\n\n0,1.5\n,\n# paused\n1,-2.25\nEnd of data\n",
  ],
  ["a row of units", "t,y\ns,mV\n0,1.5\n1,-2.25\n"],
  ["a rule under the header", "t   y\n--- ---\n0 1.5\n1 -2.25\n"],
  ["a header in a comment", "# made today\n# t,y\n0,1.5\n1,-2.25\n"],
  ["unused columns", ",t,y,,\n,0,1.5,,\n,1,-2.25,,\n"],
  ["a delimiter after each row", "t;y\n0;1.5;\n1;-2.25;\n"],
  ["Excel's line for the delimiter", "sep=|\nt|y\n0|150%\n1|-2.25\n"],
  ["UTF-16", Buffer.from("\ufefft\ty\r\n0\t1.5\r\n1\t-2.25\r\n", "utf16le")],
  ["Windows-1252", Buffer.from("t [\xb5s];y [\xb0C]\n0;1,5\n1;\x962,25\n", "latin1")],
])("%s", (_, content) => {
  expect(loaded("run.csv", content, "[m, m.t, m.y]")).toEqual(parseRows("0 1.5 0 1.5; 1 -2.25 1 -2.25"));
});

test.each([
  ["1,2\n3,4\n", "", "1 2; 3 4"],
  ["1,5\n2,25\n", 'decimal=","', "1.5; 2.25"],
  ["1,5\n2,05\n", 'delimiter=","', "1 5; 2 5"],
  ["Signal level\n1.5\n2\n", "", "1.5; 2"],
  ["1,,3\n4,NA,\n,Inf,9\n", "", "1 NaN 3; 4 NaN NaN; NaN Inf 9"],
  ["1\t\t3\n4\t5\t6\n", "", "1 NaN 3; 4 5 6"],
  ["1.234,5;2\n1 000;3\n", "", "1234.5 2; 1000 3"],
  ['"1,234.5",2\n"1,000",3\n', "", "1234.5 2; 1000 3"],
  ["1,234;2\n", 'decimal="."', "1234 2"],
  ["1.234\t2\n", 'delimiter="tab"', "1.234 2"],
  ["w,10,20\n1,2,3\n4,5,6\n", "skip=1", "1 2 3; 4 5 6"],
])("%j with %j", (content, settings, expected) => {
  expect(loaded("run.txt", content, "m", settings)).toEqual(parseRows(expected));
});

test("headings become names", () => {
  const content = "Motor speed (rad/s),T (C),T (K),2nd,__proto__,a,a\n1,2,3,4,5,6,7\n";
  const names = "[m.Motor_speed, m.T_C, m.T_K, m.x2nd, m.__proto__, m.a, m.a_7]";
  expect(loaded("run.csv", content, names)).toEqual(parseRows("1 2 3 4 5 6 7"));
});

test("a column of texts keeps its place, and is a list by name", () => {
  const content = 'when,note,y\n2024-01-02 10:00,"ok, fine",1.5\nlater,,2\n';
  expect(loaded("run.csv", content, "{m, m.note}")).toEqual([parseRows("NaN NaN 1.5; NaN NaN 2"), ["ok, fine", ""]]);
});

test("complex numbers", () => {
  expect(loaded("run.csv", "p\n-1+2i\n(1e-3-4e+2j)\n-3i\n5\n", "[real(m), imag(m)]")).toEqual(
    parseRows("-1 2; 0.001 -400; 0 -3; 5 0"),
  );
});

test.each([
  ["1,5\n2,05\n", /line 1 has "1,5".*decimal=",".*delimiter=","/],
  ["level\n1,5\n2,25\n", /line 2 has "1,5".*decimal=/],
  ["a;b\n1,234;2\n", /line 2 has "1,234", which is 1234 with decimal=".", and 1.234 with decimal=","/],
  ["a;b\n1.234;2\n", /line 2 has "1.234"/],
  ["a;b\n1,5;2\n1.5;2\n", /line 3 has "1.5", but the file is read with decimal=","/],
  ["t,y\n0,5,1,5\n1,5,2,5\n", /line 1 names 2 columns, but the table has 4.*delimiter=/],
  ["t,y\n0,1\n1,2\n3\n", /line 4 has 1 cell where the table has 2/],
  ["t,y,z\n0,1\n1,2,3\n4,5,6\n", /line 2 has 2 cells where the table has 3/],
  ["t,y\n0,l.5\n1,2\n2,3\n", /line 2 has "l.5" among numbers.*skip=2/],
  ["t y\nO.5 1\n1 2\n2 3\n", /line 2 has "O.5" among numbers/],
  ["t,y\n0,1\n1,oops\n2,3\n", /line 3 has "oops", which is not a number/],
  ["t,y\n0,1 V\n1,2 V\n", /line 2 has "1 V", which is not a number/],
  ["t,y\n0,1\nsecond run\n1,2\n", /line 3 interrupts the table/],
  ["1,2\nt,y,z\n1,2,3\n4,5,6\n", /line 1 has numbers above the table.*skip=1/],
  ["t,y\n", /no row of numbers/],
  ["", /no row of numbers/],
])("%j is refused", (content, message) => {
  expect(unsupportedReason("run.csv", content)).toMatchObject({
    code: "file",
    message: expect.stringMatching(message),
  });
});

test("the options are for tables only", () => {
  expect(unsupportedReason("a.mat", "", "m", 'decimal=","')).toMatchObject({
    code: "argument",
    message: expect.stringMatching(/for tables/),
  });
});

test.each([",", " "])("a line of too many cells is refused before it is split at %j", (delimiter) => {
  expect(unsupportedReason("wide.txt", `1${delimiter}`.repeat(1_000_001), "m", `delimiter="${delimiter}"`).code).toBe(
    "limit",
  );
});
