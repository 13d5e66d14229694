import { afterEach, expect, test } from "vitest";
import { checkAll } from "../../../server/checks/check";
import { CancellationError, SsmError } from "../../../server/core/base/errors";
import { emitWarning } from "../../../server/core/base/execution-context";
import { DEFAULT_LIMITS, limits } from "../../../server/core/base/limits";
import { createEngine, openText } from "../../../server/host/engine";
import { LIBRARY_PARTS } from "../../../server/library/index";
import { anyValue } from "../../../server/library/parameters";
import { define, required } from "../../../server/runtime/declaration";
import { Library } from "../../../server/runtime/library";
import { createList, createRecord } from "../../../server/runtime/values";

afterEach(() => Object.assign(limits, DEFAULT_LIMITS));

let counted = 0;
const declare = (name, run) =>
  define({ name, summary: "", example: "", parameters: { x: required(anyValue, "") }, run });
const functions = [
  declare("ends", (_, call) => {
    const varying = call.varying("x");
    const at = (end) => varying.at(varying.params.map((param) => param[end]));
    return createRecord({
      names: createList(varying.params.map(({ name }) => name)),
      low: at("low"),
      high: at("high"),
    });
  }),
  declare("endless", (_, call) => {
    for (const varying = call.varying("x"); ;) varying.at([0]);
  }),
  declare("counted", ({ x }) => (counted++, x)),
  declare("doubted", ({ x }) => (x > 2 && emitWarning("not-converged", "doubtful"), x)),
];
const library = new Library([...LIBRARY_PARTS, { group: "Test", functions }]);

function engineWith(texts = {}, parts = {}) {
  const readText = (path) => {
    if (path in texts) return texts[path];
    throw new SsmError("file", `no ${path}`);
  };
  const files = { resolve: (path) => path, stamp: (path) => `${texts[path]}`, readText };
  return createEngine({ library, files, ...parts });
}

const AB = "param a = 2 in 1..3\nparam b = 20 in 10..30\n";

function run(source, engine = engineWith(), options = {}) {
  const evaluation = openText(source, { path: "main.ssm", ...options }, engine);
  const problems = checkAll(evaluation).map(({ code, message }) => `${code}: ${message}`);
  const { value } = evaluation.outcome(evaluation.program.statementNodes.at(-1));
  return {
    problems,
    value: value && library.valueTypes.json(value),
    computed: evaluation.computed.map(({ name }) => name),
  };
}

test.each([
  ["y = ends(b + a)", ["a", "b"], 11, 33],
  ["c = 2*b\nparam d = c + 1\ny = ends(d)", ["b"], 21, 61],
  ["f(x) = a*x\ny = ends(f(5))", ["a"], 5, 15],
  ["model m {\nstates x\ninputs u\noutputs x\nder(x) = b*u - x\n}\ny = ends(dcgain(m))", ["b"], 10, 30],
  ["f(x, k) = ends(x*k + a)\ng(x) = f(k=2, x=x)\ny = g(b)", ["a", "b"], 21, 63],
  ["make(x) = k => ends(k*x)\nf = make(a)\ny = f(2)", ["a"], 2, 6],
  ["y = {ends(x*k) for x in {a, b} for k in 1:2}(4)", ["b"], 20, 60],
  ["y = ends(sum([k*a for k in 1:2]))", ["a"], 3, 9],
  ["param c = a in 0..5\ny = ends(c)", ["c"], 0, 5],
  ["whole = ends(a)\ny = ends(whole.high + b)", ["b"], 13, 33],
  ["y = ends(ends(a).high + b)", ["b"], 13, 33],
])("%s", (source, names, low, high) => {
  expect(run(AB + source)).toMatchObject({ problems: [], value: { names, low, high } });
});

test("only the dependants of the params are computed again, once for each point", () => {
  counted = 0;
  run(`${AB}fixed = counted(1)\nmoving = counted(a)\nunused = counted(a)\ny = ends(fixed + moving*moving)`);
  expect(counted).toBe(3 + 2);
});

test("noise is the same at every point", () => {
  const { value } = run(`${AB}n = a*rand(1, 1)\ny = {n, ends(n), ends(a*rand(1, 1))}`);
  expect(value[1].low).toBe(value[0] / 2);
  expect(value[2].high).toBe(3 * value[2].low);
});

test("the cache gains nothing, and follows ranges and the order of the params", () => {
  const engine = engineWith();
  const rest = "f(x) = ends(x)\nc = a + b\ny = f(c)";
  run(AB + rest, engine);
  expect(engine.cache.size).toBe(5);
  expect(run(AB + rest, engine).computed).toEqual([]);
  expect(run(AB.replace("1..3", "1..4") + rest, engine).value.high).toBe(34);
  expect(run(`param b = 20 in 10..30\nparam a = 2 in 1..3\n${rest}`, engine).value.names).toEqual(["b", "a"]);
});

test("a cached function varies the params of the present text", () => {
  const engine = engineWith();
  run(`${AB}f(x) = ends(x + b)\ny = f(1)`, engine);
  expect(run(`new = 0\n${AB}f(x) = ends(x + b)\ny = f(a)`, engine).value).toEqual({
    names: ["a", "b"],
    low: 11,
    high: 33,
  });
});

test("a param set from outside stays as it is, unless it has a range", () => {
  const overrides = new Map(Object.entries({ c: 100, b: 99 }));
  expect(run(`${AB}param c = a\ny = ends(c + b)`, engineWith(), { overrides }).value).toMatchObject({ high: 130 });
});

test("the params of a loaded file count as far as its names are used", () => {
  const texts = { "p.ssm": "param a = 5 in 4..6\nparam k = 1 in 0..2\nA = 100*a\nf(x) = k*x\ng(x) = ends(k*x)" };
  const valueOf = (last) => run(`${AB}p = load("p.ssm")\n${last}`, engineWith(texts)).value;
  expect(valueOf("y = ends(p.A + a)")).toEqual({ names: ["p_a", "a"], low: 401, high: 603 });
  expect(valueOf("y = ends(p.f(b))")).toEqual({ names: ["k", "b"], low: 0, high: 60 });
  expect(valueOf("y = p.g(b)")).toEqual({ names: ["k", "b"], low: 0, high: 60 });
  expect(valueOf('y = ends(load(["p" ".ssm"]).A)')).toEqual({ names: ["a"], low: 400, high: 600 });
});

test("errors and warnings name the point", () => {
  expect(run(`${AB}v = [1 2](a)\ny = ends(v)`).problems[0]).toMatch(/^shape: at a = 3: in `v`: /);
  expect(run(`${AB}y = ends(doubted(a))`).problems).toEqual(["not-converged: at a = 3: doubtful"]);
});

test("what cannot be varied is refused", () => {
  expect(run("param k = 1\ny = ends(k)").problems[0]).toMatch(/^argument: `k` depends on no param with a range/);
  expect(run(`${AB}y = {ends(k) for k in 1:a}`).problems[0]).toMatch(/changes its length/);
  const model = "model m {\nstates x\nk = 2*a\nder(x) = -ends(k).high*x\n}";
  expect(run(AB + model).problems[0]).toMatch(/`k` belongs to the model/);
});

test("the work can be cancelled, and has the time limit of its definition", () => {
  let polls = 0;
  const poll = () => {
    if (++polls > 50) throw new CancellationError();
  };
  expect(() => run(`${AB}y = endless(a)`, engineWith({}, { poll }))).toThrow(CancellationError);
  limits.secondsPerDefinition = 0.05;
  expect(run(`${AB}y = endless(a)`).problems.at(-1)).toMatch(/^limit: .*too long/);
});
