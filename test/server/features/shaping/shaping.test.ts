import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { applyEdits } from "../../../../grammar/positions";
import { createShapingEdits } from "../../../../server/features/shaping/shaping";
import { openText } from "../../../../server/host/engine";
import { getPanelView } from "../../../support/panel";

const PLANT = "G = 1/(s*(s + 3))\n";
const LOOP = "\nL = C*G\nplot rlocus(L)";

const getLoop = (text) => getPanelView(text).cards.find(({ figure }) => figure?.loop).figure.loop;

/** Applies the gesture that `createGesture` makes from the blocks that are shaped by default. */
function shape(text, createGesture) {
  const { subject, blocks } = getLoop(text);
  const shaped = blocks.filter(({ isDefault }) => isDefault);
  const change = {
    type: "shape",
    plot: 0,
    subject,
    blockIds: shaped.map(({ id }) => id),
    gesture: createGesture(shaped),
  };
  const { edits, problem, summary } = createShapingEdits(openText(text), change);
  return { text: applyEdits(text, edits), problem, summary };
}

const shapeCompensator = (source, createGesture) => {
  const { text, problem } = shape(PLANT + source + LOOP, createGesture);
  return { source: text.slice(PLANT.length, -LOOP.length), problem };
};

function findRoot(blocks, kind, re) {
  const candidates = blocks.flatMap(({ id, roots }) =>
    roots.map((root, rootIndex) => ({ root, blockId: id, rootIndex })),
  );
  const [{ blockId, rootIndex }] = candidates
    .filter(({ root }) => root.kind === kind)
    .sort((a, b) => Math.abs(a.root.re - re) - Math.abs(b.root.re - re));
  return { blockId, rootIndex };
}

const move =
  (kind, from, re, im = 0) =>
  (blocks) => ({ type: "move-root", ...findRoot(blocks, kind, from), re, im });
const scale =
  (kind, from, frequencyFactor, dampingFactor = 1) =>
  (blocks) => ({ type: "scale-root", ...findRoot(blocks, kind, from), frequencyFactor, dampingFactor });
const gain = (factor) => () => ({ type: "gain", factor });
const add = (section, frequency) => () => ({ type: "add", section, frequency });

describe("a gesture rewrites only the numbers behind it", () => {
  test.each([
    ["C = 4*(s + 2)/(s + 10)", move("zero", -2, -3.14159), "C = 4*(s + 3.14)/(s + 10)"],
    ["C = 4*(s + 2)/(s + 10)", move("pole", -10, -25000), "C = 4*(s + 2)/(s + 25000)"],
    ["C = 4*(s + 2)/(s + 10)", move("zero", -2, 1.5), "C = 4*(s - 1.5)/(s + 10)"],
    ["C = 4*(s - 2)/(s + 10)", move("zero", 2, -1.5), "C = 4*(s + 1.5)/(s + 10)"],
    ["C = 4*(s + 2)/(s + 10)", gain(1.5), "C = 6*(s + 2)/(s + 10)"],
    ["C = -4*(s + 2)/(s + 10)", gain(0.5), "C = -2*(s + 2)/(s + 10)"],
    ["C = (s + 1)/(s + 10)", move("zero", -1, -2), "C = (s + 2)/(s + 10)"],
    ["C = (s + 1)/(s + 10)", gain(2), "C = 2 * (s + 1)/(s + 10)"],
    ["C = 1/(1 + s)", gain(3), "C = 3/(1 + s)"],
    ["C = 1/(1 + s)", move("pole", -1, -4), "C = 1/(1 + 0.25*s)"],
    ["C = (1 + 0.5*s)/(1 + 0.1*s)", move("zero", -2, 4), "C = (1 - 0.25*s)/(1 + 0.1*s)"],
    ["C = 1 + 1/s", gain(2), "C = 2 * (1 + 1/s)"],
    ["param K = 2 in 0.1..20\nC = K*(s+2)/(s+10)", gain(2), "param K = 4 in 0.1..20\nC = K*(s+2)/(s+10)"],
    ["z = 2; T = 0.1\nC = (1+s/z)/(1+T*s)", scale("zero", -2, 4), "z = 8; T = 0.1\nC = (1+s/z)/(1+T*s)"],
    ["z = 2; T = 0.1\nC = (1+s/z)/(1+T*s)", scale("pole", -10, 100), "z = 2; T = 0.001\nC = (1+s/z)/(1+T*s)"],
    ["a = 10; T = 0.1\nC = (1+a*T*s)/(1+T*s)", scale("pole", -10, 2), "a = 20; T = 0.05\nC = (1+a*T*s)/(1+T*s)"],
    ["w = 2\nC = (1+s/w)/(1+s/(10*w))", scale("pole", -20, 2), "w = 4\nC = (1+s/w)/(1+s/(10*w))"],
    ["f = 5\nw = 2*pi*f\nC = w/(s + w)", scale("pole", -31, 2), "f = 10\nw = 2*pi*f\nC = w/(s + w)"],
    ["C = 1/(s + 2*pi*5)", scale("pole", -31, 2), "C = 1/(s + 2*pi*10)"],
    ["C = (s + 2)^2/(s + 10)^2", scale("zero", -2, 1.5), "C = (s + 3)^2/(s + 10)^2"],
    ["C = (s + 2)*(s + 2)/(s + 10)^2", scale("zero", -2, 1.5), "C = (s + 2)*(s + 3)/(s + 10)^2"],
    ["C = tf([1 2], [1 10])", move("zero", -2, 3), "C = tf([1 -3], [1 10])"],
    ["C = tf([2 4], [1 10])", gain(2), "C = tf([4 8], [1 10])"],
    ["C = tf([1 3 2], [1 11 10])", move("zero", -2, -5), "C = tf([1 6 5], [1 11 10])"],
    [
      "num = [1 2]\nC = tf(num, conv([1 10], [1 0]))",
      move("zero", -2, -5),
      "num = [1 5]\nC = tf(num, conv([1 10], [1 0]))",
    ],
    ["num = s + 2; den = s + 10\nC = num/den", move("pole", -10, -20), "num = s + 2; den = s + 20\nC = num/den"],
    ["C = zpk(-2, [-10, -20], 5)", move("zero", -2, 1.5), "C = zpk(1.5, [-10, -20], 5)"],
    ["C = zpk(-2, [-10, -20], 5)", gain(2), "C = zpk(-2, [-10, -20], 10)"],
    ["C = zpk([-1+2i, -1-2i], [-9, -8], 1)", move("zero", -1, -3, 4), "C = zpk([-3+4i, -3-4i], [-9, -8], 1)"],
    ["C = 1/(s^2 + s + 1)", move("pole", -0.5, -3, 4), "C = 1/(s^2 + 6*s + 25)"],
    [
      "zeta = 0.5; wn = 4\nC = wn^2/(s^2 + 2*zeta*wn*s + wn^2)",
      move("pole", -2, -3, 4),
      "zeta = 0.6; wn = 5\nC = wn^2/(s^2 + 2*zeta*wn*s + wn^2)",
    ],
    [
      "C = (s^2 + 0.2*s + 100)/(s^2 + 10*s + 100)",
      scale("zero", 0, 2, 2),
      "C = (s^2 + 0.8*s + 400)/(s^2 + 20*s + 400)",
    ],
    ["C = pid(2, 4)", scale("zero", -2, 2), "C = pid(2, 8)"],
    ["C = pid(3, 2, 1)", move("zero", -2, -5), "C = pid(3, 2.5, 0.5)"],
    [
      "tunable kp = 3; tunable ki = 2\nC = pid(kp, ki, 1, tf=0.01)",
      gain(2),
      "tunable kp = 6; tunable ki = 4\nC = pid(kp, ki, 2, tf=0.01)",
    ],
    ["kp = 2; ki = 4\nC = kp + ki/s", gain(2), "kp = 4; ki = 8\nC = kp + ki/s"],
    ["C = pidstd(2, 4)", scale("zero", -0.25, 2), "C = pidstd(2, 2)"],
    [
      "lead(w, a) = (1 + a*s/w)/(1 + s/w)\nC = lead(20, 10)",
      scale("zero", -2, 2),
      "lead(w, a) = (1 + a*s/w)/(1 + s/w)\nC = lead(20, 5)",
    ],
    ['s = tf("s")\nC = (s + 1)/(s + 10)', move("zero", -1, -2), 's = tf("s")\nC = (s + 2)/(s + 10)'],
    ["C = 4*(s + 2)/(s + 10)  # lead", add("lead", 30), "C = 4*(s + 2)/(s + 10) * (1 + s/10)/(1 + s/90)  # lead"],
    ["C = 2 + 1/s", add("lag", 0.3), "C = (2 + 1/s) * (s + 0.9)/(s + 0.1)"],
    ["C = 5/s", add("notch", 10), "C = 5/s * (s^2 + 1*s + 100)/(s^2 + 10*s + 100)"],
    ["C = pid(2, 4)", add("integrator"), "C = pid(2, 4) / s"],
  ])("%j, case %#", (source, gesture, expected) => {
    expect(shapeCompensator(source, gesture)).toEqual({ source: expected, problem: undefined });
  });

  const SAMPLED = 'Ts = 0.01\nz = tf("z", dt=Ts)\nG = c2d(1/(s + 1), Ts)\n';
  test.each([
    ["C = 4*(z - 0.9)/(z - 0.5)", move("pole", 0.5, -0.25), "C = 4*(z - 0.9)/(z + 0.25)"],
    ["C = 4*(z - 0.999)/(z - 1)", scale("zero", 1, 1.5), "C = 4*(z - 0.9985)/(z - 1)"],
    ["C = tf([1 -0.9], [1 -0.5], Ts)", move("zero", 0.9, 0.8), "C = tf([1 -0.8], [1 -0.5], Ts)"],
    ["C = pid(2, 4, dt=Ts)", move("zero", 0.98, 0.96), "C = pid(2, 8, dt=Ts)"],
    [
      'Cs = 4*(s + 2)/(s + 10)\nC = c2d(Cs, Ts, "matched")',
      scale("zero", 1, 2),
      'Cs = 4*(s + 4)/(s + 10)\nC = c2d(Cs, Ts, "matched")',
    ],
    ["C = 2*z/(z - 0.5)", add("lead", 30), 'C = 2*z/(z - 0.5) * c2d((1 + s/10)/(1 + s/90), Ts, "matched")'],
  ])("the discrete %j", (source, gesture, expected) => {
    expect(shape(SAMPLED + source + LOOP, gesture)).toMatchObject({
      text: SAMPLED + expected + LOOP,
      problem: undefined,
    });
  });

  test.each([
    ["plot rlocus(G)", "plot rlocus(2 * G)"],
    ["plot margin(3*G)", "plot margin(6*G)"],
    ["K = 3\nlead = (s + 1)/(s + 9)\nplot bode(G, K*lead*G)", "K = 6\nlead = (s + 1)/(s + 9)\nplot bode(G, K*lead*G)"],
    ["L = series(5*(s + 1)/s, G)\nm = margin(L)\nplot m", "L = series(10*(s + 1)/s, G)\nm = margin(L)\nplot m"],
  ])("the gain of %j leaves the plant alone", (source, expected) => {
    expect(shape(PLANT + source, gain(2)).text).toBe(PLANT + expected);
  });

  test("a lead goes to the crossover, and a notch to the resonance", () => {
    expect(shape("G = 1/s\nC = 9\nplot margin(C*G)", add("lead")).summary).toBe(
      "plot margin(C*G * (1 + s/3)/(1 + s/27))",
    );
    expect(shape("G = 400/(s*(s^2 + s + 400))\nC = 9\nplot margin(C*G)", add("notch")).summary).toContain(
      "(s^2 + 2*s + 400)",
    );
  });
});

test("in any form, the moved root arrives and the others stay", () => {
  const forms = [
    (a, b, c) => `(s + ${a})*(s + ${b})/(s + ${c})`,
    (a, b, c) => `(1 + s/${a})*(${1 / b}*s + 1)/(s/${c} + 1)`,
    (a, b, c) => `tf([3, ${3 * (a + b)}, ${3 * a * b}], [1, ${c}])`,
    (a, b, c) => `zpk([-${a}; -${b}], -${c}, 7)`,
    (a, b, c) => `pid(${a + b}, ${a * b}, 1) * s/(s + ${c})`,
  ];
  const exponent = fc.integer({ min: -30, max: 30 }).map((tenths) => 10 ** (tenths / 10));
  const property = fc.property(fc.constantFrom(...forms), exponent, exponent, (format, a, factor) => {
    const [b, c] = [3.7 * a, 55 * a];
    const { text, problem } = shape(`${PLANT}C = ${format(a, b, c)}${LOOP}`, scale("zero", -a, factor));
    const { roots } = getLoop(text).blocks[0];
    const expectedRoots = [...[-a * factor, -b].sort((x, y) => x - y), -c];
    expect([problem, roots.map(({ re }, index) => re / expectedRoots[index])]).toEqual([
      undefined,
      Array(3).fill(expect.closeTo(1, 1.8)),
    ]);
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

describe("what cannot follow says why", () => {
  test("a param stops at the end of its range, and those that change with it stop too", () => {
    expect(shapeCompensator("param kp = 2 in 1..4\nki = 3\nC = pid(kp, ki)", gain(10))).toEqual({
      source: "param kp = 4 in 1..4\nki = 6\nC = pid(kp, ki)",
      problem: "kp is at the end of its range 1..4.",
    });
  });

  test.each([
    ["a = 2\nG = 1/(s + a)\nC = (s + a)/s", move("zero", -2, -3), "the rest of the loop also uses a"],
    [`${PLANT}C = (s^2 + 4)/(s + 9)^2`, move("zero", 0, -1, 2), "no number in its definition moves it there"],
    [`${PLANT}C = pid(2, 4)\nrequire C.kp > 0`, add("lead"), "the file reads its details"],
  ])("%j is left unchanged", (source, gesture, problem) => {
    expect(shape(source + LOOP, gesture)).toMatchObject({
      text: source + LOOP,
      problem: expect.stringContaining(problem),
    });
  });

  test.each([
    ['C = pidtune(G, "pi")', "C cannot be dragged: it is computed by pidtune."],
    ["C = ss(-1, 1, 1, 0)", "C cannot be dragged: it is computed by ss."],
    [
      "model C {\nstates x\ninputs u\noutputs x\nder(x) = u\n}",
      "C cannot be dragged: it is defined by a model statement.",
    ],
  ])("the block %j has no handles", (source, problem) => {
    expect(getLoop(PLANT + source + LOOP).blocks[0]).toMatchObject({
      label: "C",
      roots: [],
      isDefault: false,
      problem,
    });
  });

  test("a loop that is sampled as a whole does not offer the plant's numbers", () => {
    const { blocks } = getLoop(`${PLANT}C = 2/(s + 1)\nL = C*G\nLd = c2d(L, 0.1)\nplot rlocus(Ld)`);
    expect(blocks[0].problem).toBe("Ld cannot be dragged: it combines C and G.");
  });
});

test.each([
  ["C = (s + 1)/(s + 9)\nplot bode(C*G)", true, ["C"]],
  ["param K = 1\nlead = (s + 1)/(s + 9)\nnotch = 1/(s + 50)\nplot bode(K*lead*notch*G)", true, ["lead", "notch", "K"]],
  ["first = (s + 1)/(s + 9)\nsecond = 1/s\nplot bode(first*second)", true, ["first"]],
  ["C = pid(1, 1)\nplot bode(C/(s + 5))", true, ["C"]],
  ["plot bode(G)", false, ["gain"]],
  ["T = feedback(G, 1)\nplot bode(T)", false, ["gain"]],
])("the default blocks of %j", (source, hasCompensator, expectedLabels) => {
  const loop = getLoop(PLANT + source);
  expect([loop.hasCompensator, loop.blocks.filter(({ isDefault }) => isDefault).map(({ label }) => label)]).toEqual([
    hasCompensator,
    expectedLabels,
  ]);
});
