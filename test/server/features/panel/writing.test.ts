import katex from "katex";
import { describe, expect, test } from "vitest";
import { createPanelEdit } from "../../../../server/features/panel/edits";
import { toSystemTex } from "../../../../server/formats/tex";
import { openText } from "../../../../server/host/engine";
import { getMainValue } from "../../../../server/runtime/values";
import { evaluateValue } from "../../../support/language";

function changed(text, change) {
  const { program, engine } = openText(text);
  const edit = createPanelEdit(program, engine.library, change);
  return edit && text.slice(0, edit.start) + edit.text + text.slice(edit.end);
}

describe("edits", () => {
  test.each([
    ["param K = 2*pi in 0..9  # gain", 1.5, "param K = 1.5 in 0..9  # gain"],
    ["a = 1; param K = -1 in -9..9", -2e-7, "a = 1; param K = -2e-7 in -9..9"],
    ["K = 1", 2, undefined],
    ["param K = 1 in (", 2, undefined],
  ])("a slider on %j", (text, value, expected) => {
    expect(changed(text, { type: "set-parameter", name: "K", value })).toBe(expected);
  });

  test.each([
    ["G = 1/s # plant\r\nplot G", "G = 1/s # plant\r\nG_reduced = CALL\r\nplot G"],
    ["G = 1/s\nG_reduced = 1", "G = 1/s\nG_reduced2 = CALL\nG_reduced = 1"],
    ["G = 1/s; A = [1\n2]\nb = 1", "G = 1/s; A = [1\n2]\nG_reduced = CALL\nb = 1"],
    ["H = 1/s", undefined],
  ])("a reduction in %j", (text, expected) => {
    expect(changed(text, { type: "insert-reduction", subject: "G", call: "CALL" })).toBe(expected);
  });
});

describe("equations", () => {
  test.each([
    ["tf([-1 0 2.5], [1 1e-7 0])", String.raw`G(s)=\dfrac{-s^{2}+2.5}{s^{2}+10^{-7}\,s}`],
    ["tf(1, [1 1], delay=0.5)", String.raw`G(s)=\dfrac{1}{s+1}\,e^{-0.5\,s}`],
    ["tf([1 2], 1, delay=1)", String.raw`G(s)=(s+2)\,e^{-s}`],
    ["tf(1, [1 -0.5], dt=0.1)", String.raw`G(z)=\dfrac{1}{z-0.5}\qquad T_s=0.1\,\text{s}`],
    ["zpk([1], [0 -2 -2 -1+1i -1-1i], 3)", String.raw`G(s)=\dfrac{3\,(s-1)}{s(s^{2}+2\,s+2)(s+2)^{2}}`],
    ["ss(-2, -1, 3, 4)", String.raw`\begin{aligned}\dot{x}&=-2\,x-1\,u\\[4pt]y&=3\,x+4\,u\end{aligned}`],
    ["ss(-eye(40), ones(40, 2), ones(1, 40))", undefined],
  ])("%s", (source, tex) => {
    expect(toSystemTex("G", getMainValue(evaluateValue(source)))).toBe(tex);
  });

  test.each([
    "model m {\n states x_1, ω, v(2)\n inputs u\n outputs y = ω\n der(x_1) = u\n der(ω) = x_1\n der(v) = -v\n}",
    'named(ss(-1, 1, 1), inputs="}\\href{a}{b}%$", outputs="^_&")',
    "[1/s, 0; 2, s/(s+1)]",
    "ss(2)",
  ])("%j is valid TeX", (source) => {
    const tex = toSystemTex("my_plant", getMainValue(evaluateValue(source)));
    expect(() => katex.renderToString(tex, { strict: "ignore", displayMode: true })).not.toThrow();
    expect(tex).not.toContain("\\href");
  });
});
