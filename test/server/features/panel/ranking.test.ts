import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { findActions } from "../../../../server/features/actions/actions";
import { createPanelEdit } from "../../../../server/features/panel/edits";
import { openText } from "../../../../server/host/engine";
import { getStandardLibrary } from "../../../../server/host/standard-library";
import { evaluateJson, getDiagnostics } from "../../../support/language";
import { getPanelView } from "../../../support/panel";

function applyChange(source, change, options) {
  const { start, end, text } = createPanelEdit(openText(source, options).program, getStandardLibrary(), change);
  return source.slice(0, start) + text + source.slice(end);
}

test("models are ranked on held-back data without its offset, and their lines hold", () => {
  const source = `u = idinput(200, band=[0 0.2], levels=[0 1])
data = iddata(20 + lsim(c2d(2*exp(-0.9*s) / (s + 1), 0.2), u).y + 0.02*randn(200, 1), u, 0.2)`;
  const { ranking, cards } = getPanelView(source, { tab: "identify" });
  const [best, ...others] = ranking.rows.toSorted((a, b) => b.validationFit - a.validationFit);
  const trueStructure = ranking.rows.find(({ call }) => call.includes('"P1D"'));
  expect(ranking.chosenMethod).toBe(best.method);
  expect(trueStructure.validationFit).toBeGreaterThan(Math.max(90, best.validationFit - 1));
  expect(cards.map(({ figure }) => figure !== undefined)).toEqual([true, true, true]);

  const insert = (text, { lines }) => applyChange(text, { type: "insert-model", subject: "data", lines });
  const text = insert(source, trueStructure);
  expect(text).toMatch(/G = procest\(estimation, "P1D"\)\nrequire validate\(validation, G\) > 9\d$/);
  expect(getDiagnostics(text).filter(({ severity }) => severity === "error")).toEqual([]);
  expect(evaluateJson(`${text}\nvalidate(validation, G)`)).toBeCloseTo(trueStructure.validationFit, 9);
  expect(insert(text, others[0]).match(/^estimation/gm)).toHaveLength(1);

  expect(ranking.rows.filter(({ failure }) => failure)).toEqual([]);
  const poor = others.at(-1);
  expect(poor.warnings[0]).toContain("poor");
  expect(poor.lines.join()).not.toContain("require");
});

test("a file without measured data gets a hint", () => {
  expect(getPanelView("G = 1/s", { tab: "identify" }).hint).toContain("no measured data");
});

test.each([
  ["time,valve,flow,T\n", ["valve", "flow", "T"], 'iddata(record, inputs="valve", outputs={"flow", "T"}, t="time")'],
  ["", [2, 3, 4], "iddata(record(:, [3 4]), record(:, 2), t=record(:, 1))"],
])("the columns under %j become measured data", (header, signals, call) => {
  const directory = mkdtempSync(join(tmpdir(), "ssm-identify-"));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  writeFileSync(join(directory, "log.csv"), header + [0, 1, 2, 3, 4].map((k) => `${k / 2},${k % 2},${k},7\n`).join(""));
  const [source, options] = ['record = load("log.csv")', { path: join(directory, "main.ssm") }];
  const request = { offset: 0, families: ["identify"], timeoutMs: 120_000, isCommand: true };
  const { columns } = findActions(openText(source, options), request)[0].rankingTarget;
  expect(columns.signals).toEqual(signals);
  const channels = { inputs: signals.slice(0, 1), outputs: signals.slice(1), time: columns.time };
  const text = applyChange(source, { type: "insert-data", subject: "record", ...channels }, options);
  expect(text).toBe(`${source}\ndata = ${call}`);
  expect(evaluateJson(`${text}\ndata.dt`, options)).toBe(0.5);
});
