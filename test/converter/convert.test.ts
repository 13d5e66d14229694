import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { convertScript, isMatlabCode } from "../../converter/convert";
import { evaluateJson, getDiagnostics } from "../support/language";

const convertLines = (script, precedingText) => convertScript(script, precedingText).text.trimEnd().split("\n");
const getErrors = (script) => getDiagnostics(convertScript(script).text).filter(({ severity }) => severity === "error");
const listNotes = (script) => convertScript(script).notes.map(({ line, code }) => [line, code]);

describe("layout", () => {
  test("comments and blank lines stay, and the last version keeps the name", () => {
    expect(convertLines("%% Plant\r\nclc; clear all\r\nG = 1; % first\r\n\r\nG_1 = 5;\r\nG = 2*G;")).toEqual([
      "## Plant",
      "G_2 = 1  # first",
      "",
      "G_1 = 5",
      "G = 2*G_2",
    ]);
  });

  test("a loop that fills a vector is a comprehension", () => {
    expect(convertLines("for k = 1:3\n y(k) = k^2;\nend")).toEqual(["y = [k^2 for k in 1:3]"]);
  });

  test("pasted code uses the definitions above it", () => {
    expect(convertLines("H = G; H = 2*H;", "G = 1\nH_1 = 2\n")).toEqual(["H_2 = G; H = 2*H_2"]);
  });
});

describe("figures", () => {
  test("held curves and their labels are one statement", () => {
    const script = `t = 0:2; y = t;\nfigure; semilogx(t, y, 'r', 'LineWidth', 2); hold on; title('Decay')
      y = 2*t;\nsemilogx(t, y); legend('a', 'b', 'Location', 'best'); xlim([1 2]); grid on`;
    expect(convertLines(script).at(-1)).toBe(
      'plot(t, y_1, t, y, color={"red", "auto"}, xscale="log", title="Decay", legend={"a", "b"}, xlim=[1, 2])',
    );
    expect(getErrors(script)).toEqual([]);
  });

  test("each subplot of a loop is a statement", () => {
    const script = "for k = 1:2\n subplot(2, 1, k); hold on; step(k, [1 1]); title(['k = ' num2str(k)])\nend";
    expect(convertLines(script)).toEqual([
      'plot step(tf(1, [1 1])), title="k = 1"',
      'plot step(tf(2, [1 1])), title="k = 2"',
      "k = 2",
    ]);
  });

  test("a computed label or limit moves the statement below its variables", () => {
    const script = "t = 0:2; plot(t, t)\npeak = max(t);\ntitle(sprintf('peak %.1f', peak)); axis([0 peak -1 1])";
    expect(convertLines(script).at(-1)).toBe(
      'plot(t, t, title=sprintf("peak %.1f", peak), xlim=[0, peak], ylim=[-1, 1])',
    );
    expect(getErrors(script)).toEqual([]);
  });

  test.each([
    ["step(G, 'r--', G, G, 'k')", 'plot step(G, G, G), color={"red", "auto", "black"}'],
    ["plot(1, 2, 'Color', [1 0 0], 'DisplayName', 'a')", 'plot(1, 2, color=[1 0 0], legend={"a"})'],
    ["c = 'gb'; plot(1, 2, c(2))", 'plot(1, 2, color="blue")'],
    ["o = bodeoptions; o.FreqUnits = 'Hz'; bode(G, o)", 'plot bode(G), frequency_unit="Hz"'],
    ["bode(G); ylim([-90 0])", "plot bode(G), ylim=[-Inf, Inf; [-90, 0]]"],
    ["h = figure; step(G); figure; figure(h); hold on; step(G)", "plot step(G), step(G)"],
  ])("%s is %s", (commands, expected) => {
    const script = `G = tf(1, [1 1]);\n${commands}`;
    expect(convertLines(script).at(-1)).toBe(expected);
    expect(getErrors(script)).toEqual([]);
  });

  test.each([
    ["hold on", "plot(1:2, [k k])", 100],
    ["", "plot(1:2, [k k])", 2],
    ["hold on", "if k > 48, plot([k k]), end", 4],
    ["hold on", "if k > 50, plot([k k]), end", 0],
  ])("a long loop after %j collects the curves of %j", (before, command, count) => {
    const script = `${before}\nfor k = 1:50\n${command}\nend`;
    expect(getErrors(script)).toEqual([]);
    expect(evaluateJson(`${convertScript(script).text}\nvalue = numel(curves)`)).toBe(count);
  });

  test("a branch that is not taken computes no figure", () => {
    expect(getErrors("G = tf(1, [1 -1]);\nif dcgain(G) > 0\n step(G(2, 2))\nelse\n bode(G)\nend")).toEqual([]);
  });
});

describe("what is not converted", () => {
  test.each([
    ["syms s\ny = 1/(s + 1);", 1],
    ["x = 1;\nx = unknown(2);\ny = x;", 2],
    ["gamma = sim('model');\ny = gamma(2);", 1],
    ["x = 1;\nx = 2 +* 3;\ny = x;", 2],
    ["x = 1;\nsetup_script\ny = x;", 2],
    ["x = 1;\nfor k = 1:2, eval('x = 2'); end\ny = x;", 2],
    ["x = 1;\nfor k = 1:2, z = x; x = unknown(k); end\ny = z;", 2],
    ["x = 1;\nif unknown(1), x = 2; end\ny = x;", 2],
    ["x = 1;\nx = reduce(x);\ny = x;", 2],
    ["x = 1;\nx(1, 1, 1, 2) = 3;\ny = x;", 2],
    ["x = tf(1); name = 'Ts';\nset(x, name, 1);\ny = x;", 2],
    ["global x\nx = 1;\nchange(2);\ny = x;", 1],
    ["x = f(3);\ny = x;\nfunction r = f(n)\n r = f(n - 1);\nend", 1],
  ])("is marked, and what needs it is an error: %j", (script, line) => {
    const { text } = convertScript(script);
    expect(listNotes(script)[0]).toEqual([line, "not-converted"]);
    expect(text).toContain(`# NOT CONVERTED (line ${line})`);
    expect(() => evaluateJson(`${text}\nvalue = y`)).toThrow(/_not_converted/);
  });

  test("leaves the other variables of its loop", () => {
    const { text } = convertScript("total = 0;\nfor k = 1:3\n label = unknown(k);\n total = total + k;\nend");
    expect(evaluateJson(`${text}\nvalue = total`)).toBe(6);
  });

  test.each([
    "x = rand(2);",
    "y = step(tf(1, [1 1]));",
    "G = ss(tf(1, [1 1])); A = G.A;",
    "x = [1 2] \\ 3;",
    "x = ones(2, 3) \\ [1; 1];",
    "x = [1; 2] / [3; 4];",
    "t = 0:9; y = lsim(tf(1, [1 1]), t > 4, t);",
  ])("a value that can differ has a note: %s", (script) => expect(listNotes(script)).toEqual([[1, "may-differ"]]));

  test.each(["x = (2*[1 2; 3 4]') \\ [1; 1];", "t = 0:9; y = lsim(tf(1, [1 1]), 2*sin(t)', t);"])(
    "a value that cannot differ has none: %s",
    (script) => expect(listNotes(script)).toEqual([]),
  );

  test("a matrix that sim may overwrite has a note where it is read", () => {
    expect(listNotes("y = []; k = 2;\nsim('model');\na = k;\nb = y;\ny = 1:2;\nc = y;")).toEqual([
      [2, "not-converted"],
      [4, "may-differ"],
    ]);
  });

  test("a loop that does not end, and a call of error, are errors", () => {
    expect(getErrors("x = 1; while true, x = 2; end")[0].message).toContain("the while loop has not ended");
    expect(getErrors("x = 1; if x > 0, error('positive'), end")[0].code).toBe("requirement");
  });

  test.each([
    ["if x\ny = 1;", "line 1 has no `end`"],
    ["if x\n".repeat(17), "deeper than 16"],
    ["PK\0\0", "not text"],
    [" ".repeat(4_000_001), "the limit is 4000000"],
  ])("script %# is rejected with its cause", (script, cause) => expect(convertScript(script).failure).toContain(cause));

  test.each([`x = ${"(".repeat(20_000)}1${")".repeat(20_000)};`, `x = 1${" + 1".repeat(20_000)};`])(
    "deep expression %# is a note",
    (script) => expect(listNotes(script)).toEqual([[1, "not-converted"]]),
  );

  test("any sequence of tokens gives a text or a failure", () => {
    const tokens =
      "x y 1 'a' ' ( ) [ ] { } = , ; : . @ ~ + * end if else for while break function step plot tf pole damp \n % ...".split(
        " ",
      );
    const scripts = fc.array(fc.constantFrom(...tokens, " "), { maxLength: 14 }).map((words) => words.join(" "));
    fc.assert(
      fc.property(scripts, (script) => {
        const { text, failure } = convertScript(script);
        expect(text ?? failure).toBeTypeOf("string");
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});

test.each([
  ["G = tf(1, [1 1]);\nstep(G)", true],
  ["x = 1;\nx = x + 1;", true],
  ["Q = eye(2);\nQ(1, 1) = 5;", true],
  ["A = [1 2\n3 4];\nB = A';", false],
  ["f(x) = x^2\nG = 1/(s + 1)\nplot step(G)", false],
  ["step(G)", false],
])("isMatlabCode(%j) is %s", (text, expected) => expect(isMatlabCode(text)).toBe(expected));
