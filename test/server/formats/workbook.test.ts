import { strToU8, zipSync } from "fflate";
import { expect, test } from "vitest";
import { createDataDirectory, parseRows } from "../../support/data-files";

const { loaded: loadValue, refusal: getLoadError } = createDataDirectory();

const FORMAT_IDS = { general: 0, dateTime: 22, duration: 164, volts: 165, scientific: 11 };
const STYLES = `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[h]:mm:ss.000"/>
  <numFmt numFmtId="165" formatCode="[Red]0.0\\ &quot;mV/s&quot;"/></numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>
  <cellXfs>${Object.values(FORMAT_IDS)
    .map((id) => `<xf numFmtId="${id}"><alignment/></xf>`)
    .join("")}</cellXfs></styleSheet>`;

const createStyledCell = (value, style) => ({
  xml: `<c s="${Object.keys(FORMAT_IDS).indexOf(style)}"><v>${value}</v></c>`,
});

function createWorkbook(sheets, { date1904 = false } = {}) {
  const strings = [];
  const formatCell = (value, reference) => {
    if (typeof value === "object") return value?.xml ?? "";
    if (typeof value === "number") return `<c r="${reference}"><v>${value}</v></c>`;
    return `<c r="${reference}" t="s"><v>${strings.push(value) - 1}</v></c>`;
  };
  const formatRow = (cells, index) =>
    `<row r="${index + 1}">${cells.map((value, k) => formatCell(value, `${"ABCD"[k]}${index + 1}`)).join("")}</row>`;
  const formatRelationships = (targets) =>
    `<Relationships>${targets.map(([type, target], k) => `<Relationship Id="r${k}" Type="relationships/${type}" Target="${target}"/>`).join("")}</Relationships>`;
  const names = Object.keys(sheets);
  const parts = {
    "_rels/.rels": formatRelationships([["officeDocument", "xl/workbook.xml"]]),
    "xl/_rels/workbook.xml.rels": formatRelationships([
      ...names.map((_, k) => ["worksheet", `/xl/sheet${k}.xml`]),
      ["styles", "styles.xml"],
      ["sharedStrings", "strings.xml"],
    ]),
    "xl/workbook.xml": `<x:workbook><x:workbookPr date1904="${Number(date1904)}"/>
      <x:sheets>${names.map((name, k) => `<x:sheet name= "${name}" r:id="r${k}"/>`).join("")}</x:sheets></x:workbook>`,
    ...Object.fromEntries(
      names.map((name, k) => [
        `xl/sheet${k}.xml`,
        `<worksheet><sheetData>${sheets[name].map(formatRow).join("")}</sheetData></worksheet>`,
      ]),
    ),
    "xl/styles.xml": STYLES,
    "xl/strings.xml": `<sst>${strings.map((text) => `<si><t>${text}</t></si>`).join("")}</sst>`,
  };
  return zipSync(Object.fromEntries(Object.entries(parts).map(([path, xml]) => [path, strToU8(xml)])));
}

const WORKBOOK = createWorkbook({
  Notes: [["Step test"]],
  "Run 2": [
    ["Step test"],
    [],
    [null, "t", "y"],
    [null, "s", "V"],
    [null, 0, Math.PI],
    [null, 1.234, null],
    [null, 2, -1e-30],
  ],
  Gap: [["y"], [1], [], [3]],
  Fault: [
    ["t", "y"],
    [0, 1],
    [1, { xml: '<c t="e"><f>1/0</f><v>#DIV/0!</v></c>' }],
    [2, 3],
  ],
});

test.each(['sheet="Run 2"', "sheet=2"])("%s selects a sheet, whose numbers keep every digit", (option) => {
  expect(loadValue("log.xlsx", WORKBOOK, "[m.t, m.y]", option)).toEqual(parseRows(`0 ${Math.PI}; 1.234 NaN; 2 -1e-30`));
});

test("an empty cell of a single column is NaN", () => {
  expect(loadValue("log.xlsx", WORKBOOK, "m.y", 'sheet="Gap"')).toEqual(parseRows("1; NaN; 3"));
});

test.each([
  [false, "2026-01-01T12:00:00"],
  [true, "2030-01-02T12:00:00"],
])("dates become seconds, with date1904 = %s", (date1904, expected) => {
  const createRow = (serial) => [createStyledCell(serial, "dateTime"), 1];
  const content = createWorkbook({ Log: [["when", "y"], createRow(46_023.5), createRow(46_023.75)] }, { date1904 });
  expect(loadValue("log.xlsx", content, "{m.when(1), m(2, 1)}")).toEqual([expected, 6 * 3600]);
});

test("a number is a time only if its format says so", () => {
  const createRow = (value) => ["duration", "volts", "scientific"].map((style) => createStyledCell(value, style));
  const content = createWorkbook({ Log: [["a", "b", "c"], createRow(0.5), createRow(1.5)] });
  expect(loadValue("log.xlsx", content, "m")).toEqual(parseRows("0 0.5 0.5; 86400 1.5 1.5"));
});

test("inline and rich text, logical values and saved formulas are read", () => {
  const label =
    '<c t="inlineStr"><is><r><t xml:space="preserve">a &amp; </t></r><r><t>b_x0021_</t></r><rPh><t>x</t></rPh></is></c>';
  const row = [label, '<c t="b"><v>1</v></c>', "<c><f>2*3</f><v>6</v></c>"].map((xml) => ({ xml }));
  const content = createWorkbook({ Log: [["label", "on", "y"], row] });
  expect(loadValue("log.xlsx", content, "{m.label(1), m.on, m.y}")).toEqual(["a & b!", 1, 6]);
});

test.each([
  [createWorkbook({ Log: [[{ xml: "<c><v>1</c>" }]] }), "", /not valid XML/],
  [createWorkbook({ Log: [[{ xml: '<c t="s"><v>7</v></c>' }]] }), "", /string is missing/],
  [zipSync({ "a.txt": strToU8("1") }), "", /no part "_rels/],
  [WORKBOOK, "", /sheet "Notes", it has no row of numbers; sheet= selects one of "Notes", "Run 2"/],
  [WORKBOOK, "sheet=9", /sheet=9 does not exist/],
  [WORKBOOK, 'sheet="Fault"', /row 3 has "#DIV\/0!"/],
  [WORKBOOK.subarray(0, 1000), "", /corrupt/],
  ["t,y\n0,1\n", "", /not an .xlsx workbook/],
])("defect %# names its cause", (content, option, message) => {
  expect(getLoadError("log.xlsx", content, "m", option)).toMatchObject({
    code: "file",
    message: expect.stringMatching(message),
  });
});

test("sheet is for workbooks only", () => {
  expect(getLoadError("log.csv", "1\n", "m", "sheet=1").code).toBe("argument");
});
