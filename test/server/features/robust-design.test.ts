import { expect, test } from "vitest";
import { findActions } from "../../../server/features/actions/actions";
import { describeSystem } from "../../../server/features/system-hover";
import { openText } from "../../../server/host/engine";
import { getDiagnostics } from "../../support/language";

const findDesigns = (source) =>
  findActions(openText(source), { offset: 0, families: ["designRobust"], timeoutMs: 60_000, isCommand: true });

const applyEdits = (source, edits) =>
  edits
    .toSorted((a, b) => b.start - a.start)
    .reduce((result, { start, end, text }) => result.slice(0, start) + text + result.slice(end), source);

test.each([
  "G = 200/((10*s + 1)*(0.05*s + 1)^2)",
  "G = c2d(1/((s - 1)*(0.1*s + 1)), 0.02)",
  "G = [1/(s + 1), 1/(s + 3); 0, 2/(s + 2)]",
])("the robust designs for %s meet the requirements that they write", (source) => {
  const actions = findDesigns(source);
  const reduced = actions.findLast(({ title }) => title.includes("reduced to order"));
  for (const { edits } of [actions[0], reduced]) {
    const result = applyEdits(source, edits);
    expect(result).toMatch(/param G_bandwidth[^]*mixsyn[^]*require hinfnorm/);
    expect(getDiagnostics(result).filter(({ severity }) => severity === "error")).toEqual([]);
  }
});

test("a continuous delay is rejected with its remedy", () => {
  expect(findDesigns("G = exp(-s)/(s + 1)")[0].disabledReason).toMatch(/pade/);
});

test("the hover of a MIMO loop gives its disk margins", () => {
  const evaluation = openText("G = ss([0 10; -10 0], eye(2), [1 10; -10 1])\nL = G*eye(2)");
  const [plant, loop] = evaluation.program.statementNodes.map((node) => describeSystem(evaluation, node, {}).facts);
  expect(plant).not.toContain("Disk");
  expect(loop).toMatch(/±0\.867 dB, ±5\.71° in all loops at once.*±90° in one loop/);
});

test("a family that keeps timing out is not tried again at that timeout, until the system changes", () => {
  let pollCount = 0;
  const open = (source) => {
    const evaluation = openText(source);
    evaluation.outcome(evaluation.program.statementNodes[0]);
    evaluation.engine.poll = () => pollCount++;
    return evaluation;
  };
  const isTried = (evaluation, timeoutMs, isCommand = false) => {
    pollCount = 0;
    findActions(evaluation, { offset: 0, families: ["designRobust"], timeoutMs, isCommand });
    return pollCount > 0;
  };
  const evaluation = open("G = 1/(s + 1)^3");
  // A negative timeout has expired at the first cancellation check.
  expect([-2, -2, -2, -1].map((timeoutMs) => isTried(evaluation, timeoutMs))).toEqual([true, true, false, true]);
  expect(isTried(evaluation, -2, true)).toBe(true);
  expect(isTried(open("G = 2/(s + 1)^3"), -2)).toBe(true);
});
