// Generated C, compiled with strict warnings and the undefined-behaviour sanitizer, against the simulation.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { maxAbs } from "../../../../server/core/dense/norms";
import { COMPARISONS, SCALAR_FUNCTIONS } from "../../../../server/core/expression/functions";
import { computeFacts } from "../../../../server/features/annotations";
import { getSupportedFormats } from "../../../../server/features/export";
import { openText } from "../../../../server/host/engine";
import { createDataDirectory } from "../../../support/data-files";
import { exportTo, SPECIAL_CHARACTER_LITERAL } from "../../../support/exporting";
import { evaluateJson } from "../../../support/language";
import { findArmCompiler, findCompiler, runProgram } from "../../../support/programs";

const { directory } = createDataDirectory();
const [compile, compileForArm] = [findCompiler(), findArmCompiler()];
const WARNINGS = ["-pedantic", "-Wall", "-Wextra", "-Werror"];
const SAMPLE_COUNT = 120;

function exportCode(file, source, precision, settings) {
  const result = exportTo(directory, file, source, precision, settings);
  expect(result.message).toBeUndefined();
  return result;
}

/** Compiles `main` with `files`, and returns the numbers that it prints. */
function runMain(main, files = [], standard = "c89") {
  writeFileSync(join(directory, "main.c"), main);
  const sanitizer = ["-fsanitize=undefined", "-fno-sanitize-recover=all"];
  compile([`-std=${standard}`, ...WARNINGS, ...sanitizer, "main.c", ...files, "-o", "main.exe", "-lm"], directory);
  return runProgram(join(directory, "main.exe"), []).split(/\s+/).filter(Boolean).map(Number);
}

const formatMain = (real, input, outputScale = "1", setup = "") => `#include <stdio.h>
#include "K.c"
static K_state state;
int main(void) {
    ${real} u[K_INPUTS], y[K_OUTPUTS]; int k, j;
    ${setup}
    for (k = 0; k < ${SAMPLE_COUNT}; k++) {
        for (j = 0; j < K_INPUTS; j++) u[j] = (${real})(${input} * (((k / 8) * (k / 8) + 3 * j) % 7 - 3) / 4);
        K_step(&state, u, y);
        for (j = 0; j < K_OUTPUTS; j++) printf("%.17g ", ${outputScale} * (double)y[j]);
    }
    return 0;
}
`;

function computeErrors(actual, source) {
  const inputs = `[(mod(floor(k/8)^2 + 3*j, 7) - 3)/4 for k in 0:${SAMPLE_COUNT - 1} for j in 0:size(K, 2) - 1]`;
  const expected = evaluateJson(`${source}\nlsim(K, ${inputs}, K.dt*(0:${SAMPLE_COUNT - 1})).y`).flat();
  expect(actual).toHaveLength(expected.length);
  const absolute = maxAbs(actual.map((value, k) => value - expected[k]));
  return { absolute, relative: absolute / maxAbs(expected) };
}

const createRandomController = (order, inputs, outputs, seed) =>
  `M = randn(${order}, ${order}, seed=${seed})
K = ss(0.98*M/max(abs(eig(M))), randn(${order}, ${inputs}, seed=${seed + 1}), randn(${outputs}, ${order}, seed=${seed + 2}), dt=0.01)`;

const PID = "K = pid(2, 5, 0.1, tf=0.05, dt=0.01, limits=-1..1.5)";
const NOTCH = 'K = c2d((s^2 + 20*s + 1e6)/(s^2 + 1000*s + 1e6)*(s + 50)/(s + 500), 5e-5, "tustin")';
const MPC = `G = c2d([2/(10*s + 1), 1/(4*s + 1); -exp(-2*s)/(6*s + 1), 1.5/(9*s^2 + 3*s + 1)], 1)
K = mpc(G, 12, 4, u_min=-0.6, u_max=0.5, du_max=[0.2 Inf], y_max=0.3)`;
const WELL_CONDITIONED_MPC =
  "K = mpc(c2d([2/(s + 1), 1/(s + 3)], 0.25), 8, u_min=-0.3, u_max=0.2, du_max=0.1, y_max=0.6)";
const SCHEDULED = `model K {
  sample 0.01
  states integral, mode
  inputs e, speed
  outputs command = if mode > 0 and abs(e) < 0.6 then gain*e + integral else if e > 0 then sqrt(e) else -1
  gain = interp1([-1 0 0.5], [1 3 2], speed)
  next(integral) = integral + 0.01*tanh(e)
  next(mode) = if speed > 0.3 then 1 else if speed < -0.3 then 0 else mode
}`;

const CONTROLLERS = {
  "a dense controller": createRandomController(20, 1, 1, 1),
  "a MIMO controller": createRandomController(9, 3, 2, 5),
  "a repeated pole": "K = c2d(ss(1/(s + 3)^5), 0.1)",
  "a PID with limits": PID,
  "a model with conditions": SCHEDULED,
  "a chain of blocks": `K = lookup([-1 0 0.5], [-2 0 3])*rate_limiter(3)*backlash(0.1)*quantizer(0.0317)*deadzone(-0.1, 0.1)*anti_windup(c2d((s + 4)/s, 0.01, "tustin"), -1, 1) + relay(0.2, 0.3)`,
  "a predictive controller": MPC,
  "a well-conditioned predictive controller": WELL_CONDITIONED_MPC,
  "a predictive controller without limits, in a connection": "K = saturation(-1, 1)*mpc(c2d(1/(s + 1), 0.2), 5)",
};

describe.skipIf(!compile)("C", () => {
  describe.each([
    ["double", 1e-9],
    ["float", 2e-5],
  ])("in %s", (real, tolerance) => {
    test.each(Object.entries(CONTROLLERS))("%s follows lsim", (_, source) => {
      exportCode("K.c", source, real);
      expect(computeErrors(runMain(formatMain(real, "1.0")), source).relative).toBeLessThan(tolerance);
    });
  });

  test("every scalar function has an equivalent", () => {
    const calls = Object.entries(SCALAR_FUNCTIONS).map(([name, { arity }]) => {
      const operand = /^(log|sqrt|acosh|mag2db|db$)/.test(name)
        ? "a + 2"
        : /^(floor|ceil|fix|round)$/.test(name)
          ? "2*a"
          : "a";
      return `${name}(${operand}${arity === 2 ? ", b + 0.125" : ""})`;
    });
    const entries = [...calls, ...Object.keys(COMPARISONS).map((operator) => `(a ${operator} b)`), "(a + 2)^b"];
    const source = `model K {\n sample 1\n states x\n inputs a, b\n outputs y = [${entries.join("; ")}]\n next(x) = a\n}`;
    exportCode("K.c", source);
    expect(computeErrors(runMain(formatMain("double", "1.0")), source).absolute).toBeLessThan(1e-13);
  });

  test.each([
    ["q31", NOTCH, 1e-6],
    ["q15", NOTCH, 2e-3],
    ["q31", createRandomController(6, 2, 1, 3), 1e-6],
    ["q31", PID, 1e-6],
    ["q15", PID, 1e-3],
    ["q31", "K = pid(2, 5, 0.1, tf=0.05, dt=0.01)", 1e-6],
    ["q15", "K = pid(1, 2, dt=0.1)", 5e-3],
    ["q31", 'K = anti_windup(c2d((s + 4)*(s + 9)/(s*(s + 30)), 0.01, "tustin"), -0.5, 0.5)', 1e-6],
    ["q15", `${NOTCH}*saturation(-0.5, 0.6)`, 2e-3],
  ])("%s follows lsim within its bound: %s", (type, source, tolerance) => {
    const { notes } = exportCode("K.c", source, type, { inputRange: 1 });
    const [real, fullScale] = type === "q31" ? ["int32_t", "2147483648.0"] : ["int16_t", "32768.0"];
    const errors = computeErrors(runMain(formatMain(real, fullScale, `K_Y0_RANGE / ${fullScale}`), [], "c99"), source);
    expect(errors.relative).toBeLessThan(tolerance);
    const [, offset, rate = 0] = /at most (\S+)(?: \+ (\S+)\*k)?\.$/.exec(notes.at(-1));
    expect(errors.absolute).toBeLessThan(Number(offset) + rate * SAMPLE_COUNT);
  });

  test("PID parameters change at run time", () => {
    exportCode("K.c", PID);
    const setup = "K_parameters.kp = 1; K_parameters.kd = 0.02; K_parameters.upper = 0.7;";
    const retuned = `K = pid(1, 5, 0.02, tf=0.05, dt=0.01, limits=-1..0.7, tracking_time=sqrt(0.1/5))`;
    expect(computeErrors(runMain(formatMain("double", "1.0", "1", setup)), retuned).relative).toBeLessThan(1e-12);
  });

  test("a PID starts without a bump", () => {
    exportCode("K.c", PID);
    const setup = "u[0] = -0.75; y[0] = 0.4; K_start(&state, u, y);";
    const [first, second] = runMain(formatMain("double", "1.0", "1", setup));
    expect(first).toBeCloseTo(0.4, 12);
    expect(second).toBeCloseTo(0.4 - 0.75 * 5 * 0.01, 12);
  });

  test.each([
    ["float", PID],
    ["q15", PID],
    ["double", MPC],
    ["float", WELL_CONDITIONED_MPC],
  ])("the test program in %s passes, and fails for another controller", (precision, source) => {
    const { testProgram } = exportCode("K.c", source, precision, { inputRange: 1, withTest: true });
    expect(runMain(testProgram, ["K.c"], "c99")).toEqual([]);
    exportCode("K.c", source.replace(/(pid\(|\[)2/, "$1 2.1"), precision, { inputRange: 1 });
    expect(() => runMain(testProgram, ["K.c"], "c99")).toThrow(/main.exe failed/);
  });

  test("the header serves separate compilation, and names stay identifiers and comments", () => {
    const source = `K = named(ss([2 3], dt=1), inputs={"ω", ${SPECIAL_CHARACTER_LITERAL}}, outputs="torque")`;
    for (const file of ["K.c", "K.h"]) exportCode(file, source);
    const main = `#include <stdio.h>\n#include "K.h"\n#include "K.h"
int main(void) { K_state s; double u[2] = {0}, y[1]; u[K_INPUT_omega] = 4; K_reset(&s); K_step(&s, u, y); return printf("%g", y[K_OUTPUT_torque]) < 0; }\n`;
    expect(runMain(main, ["K.c"])).toEqual([8]);
  });
});

test.skipIf(!compileForArm).each([
  ["float", SCHEDULED],
  ["float", MPC],
  ["float", WELL_CONDITIONED_MPC],
  ["q15", PID],
])("%s code builds for a Cortex-M4", (precision, source) => {
  exportCode("K.c", source, precision, { inputRange: 1 });
  const target = ["-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"];
  expect(compileForArm([...target, "-O2", "-std=c99", ...WARNINGS, "-Wdouble-promotion", "-c", "K.c"], directory)).toBe(
    "",
  );
});

test("the QP of a float controller is in float only where that is accurate", () => {
  expect(exportCode("K.c", WELL_CONDITIONED_MPC, "float").content).not.toMatch(/\bdouble\b/);
  expect(exportCode("K.c", MPC, "float").notes[0]).toMatch(/^The QP is solved in double/);
});

test("a dense controller of order 20 costs no more than 10 biquads", () => {
  const { notes } = exportCode("K.c", CONTROLLERS["a dense controller"]);
  expect(Number(/(\d+) operations/.exec(notes.at(-1))[1])).toBeLessThanOrEqual(10 * 9);
});

test.each([
  ["K = 1/s", true, true],
  [PID, true, undefined],
  ["K = sampled(tf(1, 1, dt=1))", true, undefined],
  ["K = 1/s*saturation(-1, 1)", false, true],
])("the editor offers the formats that suit %s", (source, offersC, needsSampleTime) => {
  const evaluation = openText(source);
  const facts = computeFacts(
    evaluation.outcome(evaluation.program.definitions.get("K")),
    evaluation.engine.library.valueTypes,
  );
  const formats = getSupportedFormats(facts);
  expect([formats.includes("c"), formats.includes("fmu"), facts.needsSampleTime]).toEqual([
    offersC,
    true,
    needsSampleTime,
  ]);
});

test("a chaotic model is checked for as long as it is predictable", () => {
  const source = "model K {\n sample 1\n states x\n inputs u\n outputs x\n next(x) = 1 - 1.9*x^2 + 0.01*u\n}";
  expect(exportCode("K.c", source, "float").notes.at(-1)).toMatch(/in \d\d test samples/);
});

test("a continuous controller is discretised on request", () => {
  expect(exportCode("K.c", "K = (s + 1)/s", "double", { sampleTime: 0.1 }).content).toBe(
    exportCode("K.c", 'K = c2d((s + 1)/s, 0.1, "tustin")').content,
  );
});

test.each([
  ["model K {\n sample 1\n states x(2)\n inputs u\n next(x) = sort(x + u)\n}", "double", /sort.*line 5/],
  ["K = rate_limiter(2)", "double", /give its parts a sample time/],
  ["K = tf(1, [1 -1.01], dt=0.1)", "q15", /a mode does not decay; limit the output/],
  [SCHEDULED, "q31", /fixed point is for linear systems/],
  [
    "model K {\n sample 1\n states x\n inputs u\n outputs y = sin(1e6*u + x + 0.1)\n next(x) = u/3\n}",
    "float",
    /y differs from the model by .* use double/,
  ],
])("%s in %s is refused", (source, precision, message) => {
  expect(exportTo(directory, "refused.c", source, precision, { inputRange: 1 }).message).toMatch(message);
});
