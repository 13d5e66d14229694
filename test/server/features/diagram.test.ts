import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { layOutDiagram } from "../../../render/diagram/routing";
import { openText } from "../../../server/host/engine";
import { getPanelView } from "../../support/panel";

const PARTS = "G = 1/(s*(s + 1))\nC = pid(2, 1)\nH = 1/(0.1*s + 1)\n";
const NAMED = `P = named(1/(s*(s + 1)), inputs="u", outputs="y")
K = named(pid(2, 1), inputs="e", outputs="u")
M = named(1/(0.1*s + 1), inputs="y", outputs="m")
`;

const getCards = (text, wire) => getPanelView(text, { tab: "diagram", wire: wire && ["diagram T", wire] }).cards;
const getDiagram = (text) => getCards(text)[0].diagram;

/** Each wire as "from>to", with the sign of a sum's input. */
function listWires(text) {
  const { nodes, wires } = getDiagram(text);
  const names = new Map(nodes.map(({ id, label, formula }) => [id, label ?? formula?.join("/") ?? "Σ"]));
  return wires.map(({ from, to, sign }) => `${names.get(from)}>${sign < 0 ? "-" : ""}${names.get(to)}`).sort();
}

function evaluate(text, expression) {
  const evaluation = openText(`${text}\nresult = ${expression}`);
  return evaluation.engine.library.valueTypes.json(
    evaluation.outcome(evaluation.program.definitions.get("result")).value,
  );
}

describe("the structure of a definition", () => {
  test.each([
    ["feedback(G*C, H)", "r>Σ Σ>C C>G G>y G>H H>-Σ"],
    ["feedback(C*G, 1, +1)", "r>Σ Σ>C C>G G>y G>Σ"],
    ["feedback(1, G*C)", "r>Σ Σ>y Σ>C C>G G>-Σ"],
    ["series(G, C)", "u>G G>C C>y"],
    ["G - H + 2", "u>G u>H u>2 G>Σ H>-Σ Σ>Σ 2>Σ Σ>y"],
    ["G*3*(s + 2)/(s + 10)", "u>3*(s + 2)/s + 10;3*(s + 2)/s + 10>G;G>y"],
    ["G*saturation(-1, 1)*C*H", "u>H;H>C;C>saturation(-1, 1);saturation(-1, 1)>G;G>y"],
    ["lft([G, G; G, G], H)", "w>[G, G; G, G]/[G, G; G, G]>z/[G, G; G, G]>H/H>[G, G; G, G]"],
  ])("%s", (expression, expected) => {
    const separator = expected.includes("]") ? "/" : expected.includes(";") ? ";" : " ";
    expect(listWires(`${PARTS}T = ${expression}`)).toEqual(expected.split(separator).sort());
  });

  test("connect follows the signal names, and an input that is also an output is added to it", () => {
    const text = `${NAMED}blocks = {P, K, M, sumblk("e = r - m")}\nT = connect(blocks, {"r", "u"}, "y")`;
    expect(listWires(text)).toEqual("r>Σ Σ>K K>Σ u>Σ Σ>P P>y P>M M>-Σ".split(" ").sort());
    expect(getDiagram(text).wires.find(({ sign }) => sign < 0).label).toBe("m");
  });

  test("a name is one block that can be opened, unless it would be the only block", () => {
    expect(listWires(`${PARTS}L = G*C\nT = feedback(L, 1)`)).toContain("C>G");
    const { nodes } = getDiagram(`${PARTS}L = G*C\nT = feedback(L, H)`);
    expect(
      nodes.filter(({ name }) => name).map(({ name, lines, isComposite }) => [name, lines[0], isComposite]),
    ).toEqual([
      ["L", 3, true],
      ["H", 2, false],
    ]);
  });

  test("delays, samplers and nonlinear blocks have their symbols", () => {
    const { nodes } = getDiagram("T = feedback(1/s*exp(-2*s)*relay(1)*sampled(2, 0.1), 1)");
    expect(nodes.flatMap(({ icon }) => icon ?? [])).toEqual(["sampled", "relay", "delay"]);
  });

  test.each([
    [`${PARTS}T = G/(1 + G)`, "text", /This is one block/],
    [
      `G = tf(1)\nT = ${"series(" + "G, ".repeat(500)}G)`,
      "error",
      /T cannot be drawn: a diagram holds at most 500 blocks/,
    ],
  ])("a definition that cannot be drawn says why (%#)", (text, field, expected) => {
    expect(getCards(text)[0][field]).toMatch(expected);
  });

  test("plot diagram takes a name or an expression, beside other figures", () => {
    const { cards } = getPanelView(`${PARTS}T = feedback(G*C, 1)\nd = diagram(G + H)\nplot diagram(T), d, step(T)`);
    expect(cards.map(({ diagram, figure }) => diagram?.nodes.length ?? figure.kind)).toEqual([5, 5, "step"]);
    const [card] = getPanelView(`${PARTS}plot {diagram(G)}`).cards;
    expect(card.error).toMatch(/write it as in plot diagram\(T\)/);
  });
});

test("each of two coupled loops runs forward from its own reference", () => {
  const channels = [1, 2].flatMap((k) => [
    `sumblk("e${k} = r${k} - y${k}"), named(C, inputs="e${k}", outputs="u${k}"), sumblk("y${k} = a${k} + b${k}")`,
    `named(G, inputs="u${k}", outputs="a${k}"), named(H, inputs="u${k}", outputs="b${3 - k}")`,
  ]);
  const { routes } = layOutDiagram(getDiagram(`${PARTS}T = connect({${channels}}, {"r1", "r2"}, {"y1", "y2"})`));
  expect(routes.flatMap(({ edge }) => (edge.isReversed ? edge.wire.label : [])).sort()).toEqual(["y1", "y2"]);
});

describe("a selected wire", () => {
  const getFinalValue = ({ figure }) => figure.charts[0][0].series[0].y.at(-1);
  const formatMargin = (text, loop) => `phase margin ${Number(evaluate(text, `margin(${loop}).pm`).toPrecision(3))}°`;
  const CASCADE = "A = 4/(s + 1)\nB = 1/(s + 2)\nT = feedback(B*feedback(A, 2)*tf(9), 1)";

  test("shows the closed-loop response there", () => {
    // At rest y = 2/3, and the output of A is 2·y.
    const [card, response] = getCards(CASCADE, "to B#1 0");
    expect(card.diagram.selectedWire).toBe("to B#1 0");
    expect(getFinalValue(response)).toBeCloseTo(4 / 3, 1);
  });

  test.each([
    ["to B#1 0", "9*B*feedback(A, 2)"],
    ["from A#1 0", "A*(2 + 9*B)"],
    ["to 2#1 0", "2*feedback(A, 9*B)"],
  ])("%s has the margins of %s, with the other loops closed", (wire, loop) => {
    const id = wire.replace("2#1", "block#1");
    expect(getCards(CASCADE, id)[2].figure.note).toContain(formatMargin(CASCADE, loop));
  });

  test("outside every loop it has no margins", () => {
    expect(getCards(CASCADE, "to output#1 0")[2].text).toBe("No loop passes through this wire.");
  });

  test("a sampled loop has the margins of its discrete equivalent, at a sampled block only", () => {
    const text = "G = 1/(s + 1)\nH = 2/(s + 0.1)\nK = sampled(3, 0.1)\nT = feedback(G*H*K, 1)";
    for (const wire of ["to H#1 0", "to K#1 0", "to sum#1 1"]) {
      expect(getCards(text, wire)[2].figure.note).toContain(formatMargin(text, "3*c2d(G*H, 0.1)"));
    }
    expect(getCards(text, "to G#1 0")[2].error).toMatch(/only at a wire into or out of a sampled block/);
  });

  test("a vector wire has the multiloop disk margin", () => {
    const text = "G = ss([0 10; -10 0], eye(2), [1 10; -10 1])\nT = feedback(G*2, 1)";
    const alpha = Number(evaluate(text, "diskmargin(2*G).alpha").toPrecision(3));
    expect(getCards(text, "to G#1 0")[2].figure.note).toContain(`disk margin ${alpha},`);
  });
});

describe("random nested connections", () => {
  const { expression } = fc.letrec((tie) => ({
    expression: fc.oneof(
      { maxDepth: 4, depthSize: "large" },
      fc.constantFrom("A", "B", "1/(s + 3)"),
      fc.tuple(tie("expression"), tie("expression")).map(([a, b]) => `(${a})*(${b})`),
      fc.tuple(tie("expression"), fc.constantFrom("+", "-"), tie("expression")).map((parts) => `(${parts.join(" ")})`),
      fc
        .tuple(tie("expression"), fc.oneof(fc.constant("1"), tie("expression")))
        .map(([a, b]) => `feedback(${a}, ${b})`),
    ),
  }));
  const programs = expression.map((source) => `A = 0.5/(s + 2)\nB = 1/(s + 4)\nT = feedback(${source}, 0.5)\n`);

  test("the response at the output wire is that of the system", () => {
    fc.assert(
      fc.property(programs, (text) => {
        const [{ x, y }] = getCards(text, "to output#1 0")[1].figure.charts[0][0].series;
        const middle = x.length >> 1;
        const expected = evaluate(text, `step(T, linspace(0, ${x[middle]}, 3)).y(3)`);
        expect(y[middle]).toBeCloseTo(expected, 5);
      }),
      { numRuns: 25 },
    );
  });

  test("wires are axis-parallel and pass through no block, blocks do not overlap, and the outer loop lies below", () => {
    fc.assert(
      fc.property(programs, (text) => {
        const { vertices, routes } = layOutDiagram(getDiagram(text));
        const boxes = vertices.filter(({ node }) => node);
        const overlaps = (box, [x1, y1], [x2, y2]) =>
          Math.abs(box.x - (x1 + x2) / 2) < (box.width + Math.abs(x2 - x1)) / 2 - 0.5 &&
          Math.abs(box.y - (y1 + y2) / 2) < (box.height + Math.abs(y2 - y1)) / 2 - 0.5;
        for (const { points } of routes) {
          points.slice(1).forEach((end, index) => {
            const start = points[index];
            expect(start[0] === end[0] || start[1] === end[1]).toBe(true);
            expect(boxes.filter((box) => overlaps(box, start, end))).toEqual([]);
          });
        }
        for (const box of boxes) {
          const corners = [-1, 1].map((side) => [box.x + (side * box.width) / 2, box.y + (side * box.height) / 2]);
          expect(boxes.filter((other) => overlaps(other, ...corners))).toEqual([box]);
        }
        const findVertex = (label) => boxes.find(({ node }) => node.label === label);
        expect(findVertex("r").x).toBeLessThan(findVertex("y").x);
        expect(findVertex("0.5")).toMatchObject({ isReversed: true });
        expect(findVertex("0.5").y).toBeGreaterThan(Math.max(findVertex("r").y, findVertex("y").y));
      }),
      { numRuns: 60 },
    );
  });
});
