// What is exported, run by the programs that it is for.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { createDataDirectory } from "../../../support/data-files";
import { SPECIAL_CHARACTER_NAME, SPECIAL_CHARACTER_LITERAL, exportTo } from "../../../support/exporting";
import { evaluateJson } from "../../../support/language";
import { findCompiler, findOctave, findPythonControl, findSciPy, runProgram } from "../../../support/programs";

const { directory } = createDataDirectory();
const [octave, python, pythonControl, compile] = [findOctave(), findSciPy(), findPythonControl(), findCompiler()];

function write(file, source, precision) {
  const result = exportTo(directory, file, source, precision);
  expect(result.message).toBeUndefined();
  return result;
}

const numbersIn = (text) => text.trim().split(/\s+/).map(Number);
const jsonLines = (text) =>
  text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

function expectClose(actual, expected, tolerance) {
  expect(actual).toHaveLength(expected.length);
  const error = Math.max(...actual.map((value, k) => Math.abs(value - expected[k])));
  expect(error).toBeLessThanOrEqual(tolerance * Math.max(...expected.map(Math.abs)));
}

const DESCRIPTOR = `named(ss([0.5 1/3; -0.2 0.1], [1 0; 2 1], [1 0.1; 0 3; 1 1], [0 1; 0.5 0; 0 0], E=[2 0; 1 1], dt=0.1), inputs={${SPECIAL_CHARACTER_LITERAL}, "v"})`;
const PID_WITH_NOTCH = 'c2d(pid(2.2, 25, 0.045, tf=1/1500) * tf([1 37.92 474^2], [1 474 474^2]), 1e-4, "tustin")';
/** Their coefficients would lose the model. */
const FAST_SAMPLED = [PID_WITH_NOTCH, "c2d(16 / (s + 2)^4, 5e-5)", "c2d(zpk([], [-1 -2 -3 -4 -5], 120), 1e-4)"];
const SYSTEMS = [
  DESCRIPTOR,
  "ss(tridiag(3, 1, -2, 1), [1; 0; 0], [0 0 1/7])",
  "[1 / (s + 1/3), (s - 1) / (s^2 + s + 2); 4, 0]",
  "zpk(0.5, [0.1+0.7i, 0.1-0.7i], 1/3, dt=0.2)",
  "[zpk([], -1, 2), zpk(-3, [-1 -2], 1)]",
];
/** The response at w = 2, real parts first, column by column. */
const responseOf = (system) =>
  evaluateJson(`G = ${system}\nH = evalfr(G, if G.dt > 0 then exp(2i*G.dt) else 2i)\n[real(H(:)); imag(H(:))]`).flat();

const VALUES = `{[0.1 + 0.2, NaN; -Inf, 1e-300], [1/3 + 2i, 4], sparse([1 3], [2 2], [pi 2], 3, 2), [1 2] > 1, ${SPECIAL_CHARACTER_LITERAL}, margin(1 / (s^2 + s)), sparse(zeros(2)), (1:40)' * [1/3 1]}`;
const PHASE_MARGIN = evaluateJson("margin(1 / (s^2 + s)).pm");

describe.skipIf(!octave)("Octave", () => {
  test("a script and a MAT file hold the same values, exactly", () => {
    expect(write("values.m", `ω = ${VALUES}`).notes).toEqual(["`ω` is called `omega` there."]);
    write("values.mat", `ω = ${VALUES}`);
    const script = `values; file = load('values.mat'); v = omega;
      assert(isequaln(v, file.omega));
      assert(isequaln(v{1}, [0.1 + 0.2, NaN; -Inf, 1e-300]) && isequal(v{2}, [1/3 + 2i, 4]) && isequal(v{8}, (1:40)' * [1/3 1]));
      assert(issparse(v{3}) && issparse(file.omega{3}) && v{3}(1, 2) == pi && islogical(v{4}) && islogical(file.omega{4}));
      printf('%s\\n%.17g', v{5}, v{6}.pm)`;
    const [text, pm] = octave(script, directory).split("\n");
    expect([text, Number(pm)]).toEqual([SPECIAL_CHARACTER_NAME, PHASE_MARGIN]);
  });

  test("systems have the same response, sample time and names", () => {
    const all = [...SYSTEMS, "frd([1 2i 3], [1 2 3])"];
    all.forEach((system, k) => write(`system${k}.m`, `G = ${system}`));
    write("pair.mat", `G = ${SYSTEMS[2]}`);
    const show = "H = freqresp(G, 2); printf('%.17g ', real(H), imag(H)); disp('');";
    const script = `${all.map((_, k) => `system${k}; ${show}`).join("\n")}
      load pair.mat; G = tf(G.num, G.den); ${show} system0; disp(G.InputName{1})`;
    const lines = octave(script, directory).split("\n");
    const expected = [...SYSTEMS.map(responseOf), [0, 2], responseOf(SYSTEMS[2])];
    expected.forEach((response, k) => expectClose(numbersIn(lines[k]), response, 1e-13));
    expect(lines[expected.length]).toBe(SPECIAL_CHARACTER_NAME);
  });

  test("fast-sampled transfer functions keep their response", () => {
    FAST_SAMPLED.forEach((system, k) => write(`fast${k}.m`, `G = ${system}`));
    const script = FAST_SAMPLED.map(
      (_, k) => `fast${k}; H = freqresp(G, 2); printf('%.17g ', real(H), imag(H)); disp('');`,
    );
    const lines = octave(script.join("\n"), directory).split("\n");
    FAST_SAMPLED.forEach((system, k) => expectClose(numbersIn(lines[k]), responseOf(system), 1e-9));
  });
});

describe.skipIf(!python)("SciPy", () => {
  test("a module, a MAT file and a Matrix Market file hold the values exactly", () => {
    write("values.py", `lambda = ${VALUES}`);
    write("values.mat", `v = ${VALUES}`);
    write("values.mtx", "v = sparse([1 3], [2 2], [pi 2], 3, 2)");
    const script = `import json, numpy as np, scipy.io as io
from values import lambda_ as module
for v in module, io.loadmat("values.mat", simplify_cells=True)["v"]:
    assert np.array_equal(v[0], [[0.1 + 0.2, np.nan], [-np.inf, 1e-300]], equal_nan=True)
    assert list(np.ravel(v[1])) == [1/3 + 2j, 4] and list(np.ravel(v[3])) == [False, True]
    assert v[2][0, 1] == np.pi and (v[2] != io.mmread("values.mtx")).nnz == 0 and v[6].nnz == 0
    print(json.dumps([v[4], v[5]["pm"] if v is module else v[5].pm]))`;
    const expected = [SPECIAL_CHARACTER_NAME, PHASE_MARGIN];
    expect(jsonLines(python(script, directory))).toEqual([expected, expected]);
  });
});

test.skipIf(!pythonControl)("python-control builds a system with the same response, sample time and names", () => {
  const all = [...SYSTEMS, "tf(1, [1 0.5], dt=0.1, delay=3)", "ss(0.5, 1, 1, dt=0.1, output_delay=2)"];
  const measured = "frd([1 2i 3], [1 2 3])";
  [...all, measured].forEach((system, k) => write(`system${k}.py`, `G = ${system}`));
  const script = `import json
for k in range(${all.length + 1}):
    G = __import__(f"system{k}").G
    H = G.frequency_response([2], squeeze=False).complex
    print(json.dumps([[*H.real.ravel("F"), *H.imag.ravel("F")], G.input_labels]))`;
  const results = jsonLines(pythonControl(script, directory));
  [...all.map(responseOf), [0, 2]].forEach((response, k) => expectClose(results[k][0], response, 1e-13));
  expect(results[0][1]).toEqual([SPECIAL_CHARACTER_NAME, "v"]);
});

test.skipIf(!pythonControl)("fast-sampled transfer functions keep their response in python-control", () => {
  FAST_SAMPLED.forEach((system, k) => write(`fast${k}.py`, `G = ${system}`));
  const script = `for k in range(${FAST_SAMPLED.length}):
    H = __import__(f"fast{k}").G.frequency_response([2], squeeze=False).complex.item()
    print([H.real, H.imag])`;
  const results = jsonLines(pythonControl(script, directory));
  FAST_SAMPLED.forEach((system, k) => expectClose(results[k], responseOf(system), 1e-9));
});

describe.skipIf(!compile)("C", () => {
  const SAMPLES = 50;
  // The inputs and the outputs share one array.
  const main = (real) => `#include <stdio.h>
#include "controller.c"
int main(void) {
    K_state state; ${real} signals[4]; int k, j;
    K_reset(&state);
    for (k = 0; k < ${SAMPLES}; k++) {
        for (j = 0; j < K_INPUTS; j++) signals[j] = (${real})((k * k + 3 * j) % 7 - 3);
        K_step(&state, signals, signals);
        for (j = 0; j < K_OUTPUTS; j++) printf("%.17g ", (double)signals[j]);
    }
    return 0;
}
`;

  test.each([
    [DESCRIPTOR, "double", 1e-14],
    [DESCRIPTOR, "float", 1e-6],
    ['c2d(pid(2, 1, 0.5, tf=0.05), 0.1, "tustin")', "double", 1e-13],
    ["tf([1 2], [1 -0.5], dt=0.1, delay=3)", "float", 1e-6],
    ["ss([1/3 -2], dt=0.1)", "double", 1e-15],
  ])("%s in %s follows lsim", (system, real, tolerance) => {
    write("controller.c", `K = ${system}`, real);
    writeFileSync(join(directory, "main.c"), main(real));
    const strictly = ["-std=c89", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wdouble-promotion", "-Werror"];
    compile([...strictly, "main.c", "-o", "main.exe"], directory);
    const inputs = `[mod(k^2 + 3*j, 7) - 3 for k in 0:${SAMPLES - 1} for j in 0:size(K, 2) - 1]`;
    const expected = evaluateJson(`K = ${system}\nlsim(K, ${inputs}, 0.1 * (0:${SAMPLES - 1})).y`).flat();
    expectClose(numbersIn(runProgram(join(directory, "main.exe"), [])), expected, tolerance);
  });

  test.each([
    PID_WITH_NOTCH,
    `tf(num(${PID_WITH_NOTCH}), den(${PID_WITH_NOTCH}), dt=1e-4)`,
    "c2d(256 / (s + 2)^8, 1e-4)",
    "c2d(pid(1, 0.01), 1e-4)",
    "c2d(ss(1 / (s^2 + 0.1*s + 40)), 1e-4)",
  ])("%s in float follows the double step response for 100,000 samples", (system) => {
    write("controller.c", `K = ${system}`, "float");
    const program = `#include <stdio.h>
#include "controller.c"
static K_state state;
int main(void) {
    float u = 1, y; long k;
    for (k = 0; k <= 100000; k++) {
        K_step(&state, &u, &y);
        if (k % 1000 == 0) printf("%.9g ", (double)y);
    }
    return 0;
}
`;
    writeFileSync(join(directory, "main.c"), program);
    compile(["-O2", "main.c", "-o", "main.exe"], directory);
    const expected = evaluateJson(`step(${system}, 0:0.1:10).y`).flat();
    // The derivative's section cancels a factor of 50 at DC, which amplifies each of its roundings to a float.
    expectClose(numbersIn(runProgram(join(directory, "main.exe"), [])), expected, 50 * 8 * 2 ** -24);
  });
});

test("a controller that floats would change is refused", () => {
  const source = "K = ss(1e-9 - 1, 1, 1, dt=0.1)";
  expect(exportTo(directory, "K.c", source, "float").message).toMatch(/no longer stable; use double/);
  expect(exportTo(directory, "K.c", source, "double").content).toContain("0.999999999");
  const companion = "p = poly([1.0001 0.99 0.98 0.97])\nK = ss([-p(2:5); eye(3, 4)], eye(4, 1), [0 0 0 1], dt=0.1)";
  expect(exportTo(directory, "K.c", companion, "float").notes.at(-1)).toMatch(/largest error/);
  // Named states rule out the modal form.
  const named = `${companion}\nN = named(K, states={"a", "b", "c", "d"})`;
  expect(exportTo(directory, "K.c", named, "float").message).toMatch(/response changes by .* zpk/);
});
