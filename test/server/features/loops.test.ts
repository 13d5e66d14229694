import { describe, expect, test } from "vitest";
import { applyEdits } from "../../../grammar/positions";
import { findActions } from "../../../server/features/actions/actions";
import { getValueHover } from "../../../server/features/value-hover";
import { openText } from "../../../server/host/engine";
import { readSettings } from "../../../server/lsp/workspace";
import { getPresentation } from "../../../server/runtime/values";
import { evaluateJson, evaluateValue, getDiagnostics } from "../../support/language";

const PARTS = "G = 1/(s + 1)\nC = pid(2, 1)\nK = pid(2, 1, dt=0.1)\n";

function applyFirstFix(line) {
  const [{ fixes }] = getDiagnostics(PARTS + line);
  const fixed = applyEdits(PARTS + line, fixes[0].edits);
  expect(getDiagnostics(fixed)).toEqual([]);
  return fixed.slice(PARTS.length);
}

test.each([
  ["T = feedback(G*K, 1)", "T = feedback(G*sampled(K), 1)"],
  ["T = feedback(G, 2*K)", "T = feedback(G, sampled(2*K))"],
  ["T = series(K, c2d(G, 0.2))", "T = series(sampled(K), sampled(c2d(G, 0.2)))"],
  ["T = feedback(G*saturation(-1, 1)*C, 1)", "T = feedback(G*anti_windup(C, -1, 1), 1)"],
  ["T = feedback(G*saturation(-1, 1)*sampled(K), 1)", "T = feedback(G*sampled(anti_windup(K, -1, 1)), 1)"],
])("the quick fix rewrites %s", (line, expected) => {
  expect(applyFirstFix(line)).toBe(expected);
});

test.each([
  ["T = feedback(G*sampled(saturation(-1, 1)*K), 1)\nU = 2*T", 1],
  ["T = feedback(G*pid(2, 1, limits=-1..1), 1)", 0],
  ["T = feedback(1/s*saturation(-1, 1)*5, 1)", 0],
  ["T = feedback(1/s*C, saturation(-1, 1))", 0],
  ["L = G*saturation(-1, 1)*C", 0],
])("%s has %i windup warnings", (line, count) => {
  expect(getDiagnostics(PARTS + line).filter(({ code }) => code === "windup")).toHaveLength(count);
});

test.each(["G*C", "C*G"])("the action limits the controller of feedback(%s, 1)", (product) => {
  const source = `${PARTS}T = feedback(${product}, 1)`;
  const [{ edits }] = findActions(openText(source), {
    offset: PARTS.length,
    families: ["addLimits"],
    timeoutMs: 60_000,
  });
  const edited = applyEdits(source, edits);
  expect(edited).toContain("T_limit = 1.5\nT_limited = feedback(G * anti_windup(C, -T_limit, T_limit), 1)");
  expect(evaluateJson(`${edited}\nstep(T_limited, 40).y(end)`)).toBeCloseTo(1, 4);
});

describe("the hover", () => {
  const getMarkdown = (line) => getValueHover(openText(PARTS + line), PARTS.length, readSettings({})).markdown;

  test("explains a block", () => {
    expect(getMarkdown("B = backlash(0.2)")).toMatch(/block, 1 state[^]*half the width/);
  });

  test("lists the blocks of a loop and judges its stability", () => {
    expect(getMarkdown("T = feedback(exp(-0.25*s)*G*rate_limiter(3)*sampled(K), 1)")).toMatch(
      /sampled every 0\\.1 s[^]*a delay of 0\\.25 s[^]*✓ locally stable/,
    );
  });
});

test("the plot of a limited signal draws its limits", () => {
  const signal = evaluateValue('step(feedback(1/s*named(saturation(-1, 2), outputs="torque")*5, 1), 3).torque');
  const [[{ guides }]] = getPresentation(signal).figure("torque").charts;
  expect(guides.map(({ y }) => y)).toEqual([-1, 2]);
});
