import { afterEach, expect, test } from "vitest";
import { checkAll } from "../../../server/checks/check";
import { CancellationError, SsmError } from "../../../server/core/base/errors";
import { DEFAULT_LIMITS, limits } from "../../../server/core/base/limits";
import { createEngine, openText } from "../../../server/host/engine";

afterEach(() => Object.assign(limits, DEFAULT_LIMITS));

/** An engine whose files are the entries of `texts`. */
function engineWith(texts = {}, parts = {}) {
  const readText = (path) => {
    if (path in texts) return texts[path];
    throw new SsmError("file", `no ${path}`);
  };
  return createEngine({ files: { resolve: (path) => path, stamp: (path) => `${texts[path]}`, readText }, ...parts });
}

function run(engine, source, options = {}) {
  const evaluation = openText(source, { path: "main.ssm", ...options }, engine);
  const diagnostics = checkAll(evaluation);
  const value = evaluation.outcome(evaluation.program.statementNodes.at(-1)).value;
  return { evaluation, diagnostics, value, computed: evaluation.computed.map(({ name }) => name) };
}

test("only what a name needs is computed", () => {
  const evaluation = openText("a = 1\nb = 2\nc = a + 1");
  evaluation.outcome(evaluation.program.definitions.get("c"));
  expect(evaluation.computed.map(({ name }) => name)).toEqual(["a", "c"]);
});

test("a function is recomputed when a name that it uses changes", () => {
  const engine = engineWith();
  run(engine, "k = 1\nf(x) = k*x\nother = 0\ny = f(2)");
  expect(run(engine, "k = 5\nf(x) = k*x\nother = 0\ny = f(2)")).toMatchObject({ computed: ["k", "f", "y"], value: 10 });
});

test("shadowing a library name later invalidates its users", () => {
  const engine = engineWith();
  run(engine, "y = pi");
  expect(run(engine, "pi = 3\ny = pi").value).toBe(3);
});

test("a cached error follows its node when the spacing changes", () => {
  const engine = engineWith();
  run(engine, "a=1+[1 2](3)");
  const source = "\n\na  =  1  +  [1 2]( 3 )";
  const { computed, diagnostics } = run(engine, source);
  expect(computed).toEqual([]);
  expect(source.slice(diagnostics[0].start, diagnostics[0].end)).toBe("[1 2]( 3 )");
});

test("an override recomputes the param's dependants only", () => {
  const engine = engineWith();
  const source = "param k = 1 in 0..9\nc = 2\ny = k*c";
  run(engine, source);
  expect(run(engine, source, { overrides: new Map([["k", 4]]) })).toMatchObject({ computed: ["k", "y"], value: 8 });
});

test("a change two loads away is noticed", () => {
  const texts = { "a.ssm": 'k = load("b.ssm").k + 1', "b.ssm": "k = 1" };
  const engine = engineWith(texts);
  const source = 'a = load("a.ssm")\ny = a.k';
  expect(run(engine, source).value).toBe(2);
  expect(run(engine, source).computed).toEqual([]);
  texts["b.ssm"] = "k = 10";
  expect(run(engine, source).value).toBe(11);
});

test("a loaded file's faulty name is an error only where it is used", () => {
  const { diagnostics } = run(
    engineWith({ "a.ssm": "good = 1\nbad = [1 2](3)" }),
    'a = load("a.ssm")\nx = a.good\ny = a.bad',
  );
  expect(diagnostics).toMatchObject([{ code: "file", message: expect.stringMatching(/`bad` of a.ssm .* no entry 3/) }]);
});

test("a cycle of loads is listed", () => {
  const source = 'a = load("a.ssm")';
  const { diagnostics } = run(engineWith({ "a.ssm": 'b = load("main.ssm")', "main.ssm": source }), source);
  expect(diagnostics).toMatchObject([
    { code: "file", message: expect.stringContaining("main.ssm → a.ssm → main.ssm") },
  ]);
});

test("cancelling keeps what was finished, and caches nothing half done", () => {
  let polls = 0;
  const poll = () => {
    if (++polls === 5) throw new CancellationError();
  };
  const engine = engineWith({}, { poll });
  const source = "a = 1\nb = sum([k for k in 1:5000])";
  expect(() => run(engine, source)).toThrow(CancellationError);
  expect(run(engine, source)).toMatchObject({ computed: ["b"], value: 12502500 });
});

test("the cache keeps to its bytes, and to what is in use", () => {
  limits.cacheMegabytes = 3;
  const engine = engineWith();
  const sources = [1, 2, 3, 4, 5].map((k) => `A = ${k} * ones(350, 350)`);
  const live = sources.map((source) => run(engine, source).evaluation).at(-1);
  engine.cache.trim(new Set(live.outcomes.values()));
  expect(sources.toReversed().map((source) => run(engine, source).computed.length)).toEqual([0, 0, 0, 1, 1]);
});
