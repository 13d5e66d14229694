// FMUs, validated, compiled and simulated by FMPy.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { maxAbs } from "../../../../server/core/dense/norms";
import { createDataDirectory } from "../../../support/data-files";
import { exportTo, SPECIAL_CHARACTER_LITERAL, SPECIAL_CHARACTER_NAME } from "../../../support/exporting";
import { evaluateJson } from "../../../support/language";
import { findCompiler, findFmpy } from "../../../support/programs";

const { directory } = createDataDirectory();
const [runPython, compile] = [findFmpy(), findCompiler()];

/** Prints the variable names, and the response to a unit step on the first input through each interface. */
const formatScript = (startValues) => `
import fmpy, fmpy.validation, json, os, subprocess
assert not (problems := fmpy.validation.validate_fmu("G.fmu")), problems
description, root = fmpy.read_model_description("G.fmu"), fmpy.extract("G.fmu", os.path.abspath("unpacked"))
os.makedirs(f"{root}/binaries/{fmpy.platform}", exist_ok=True)
subprocess.run(["cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", f"-I{os.path.dirname(fmpy.__file__)}/c-code",
    f"{root}/sources/model.c", "-o", f"{root}/binaries/{fmpy.platform}/G{fmpy.sharedLibraryExtension}", "-lm"], check=True)
first = next(variable.name for variable in description.modelVariables if variable.causality == "input")
responses = [
    [list(row)[1:] for row in fmpy.simulate_fmu(root, fmi_type=kind, stop_time=2, output_interval=0.25, relative_tolerance=1e-10,
        record_events=False, start_values={first: 1, **${JSON.stringify(startValues)}}).tolist()]
    for kind in ["CoSimulation"] + ["ModelExchange"] * (description.modelExchange is not None)]
print(json.dumps({"names": [variable.name for variable in description.modelVariables], "responses": responses,
    "eventIndicatorCount": description.numberOfEventIndicators}))`;

const SERVO = readFileSync("examples/two-mass-servo.ssm", "utf8").replace(/^run =[^]*/m, "G = servo");

const MODELS = [
  {
    title: "a pendulum with a condition",
    source:
      "model G {\n states angle, speed\n inputs torque\n outputs angle\n der(angle) = speed\n der(speed) = torque - 9.81*sin(angle) - (if speed > 0 then 0.5 else 1)*speed\n}",
    interfaceCount: 2,
    eventIndicatorCount: 1,
    names: ["angle", "torque", "angle_state", "der(speed)"],
  },
  {
    title: "dry friction that sticks, and a quantized output",
    source:
      "model G { states x, v; inputs u; outputs x, count = floor(7.3*x); der(x) = v; der(v) = 100*(u - x) - 22*sign(v) }",
    interfaceCount: 2,
    eventIndicatorCount: 2,
  },
  {
    title: "a solve with a mass matrix",
    source:
      "model G { states q(2), w(2); inputs u; outputs q; der(q) = w; der(w) = [2 + cos(q(2)), 1; 1, 1] \\ ([u; 0] - 9*q - 0.2*sign(w)) }",
    interfaceCount: 2,
    eventIndicatorCount: 2,
  },
  {
    title: "names with special characters",
    source: `G = named((s + 3)/(s^2 + 200*s + 400) + 1, inputs=${SPECIAL_CHARACTER_LITERAL}, outputs="<y&>")`,
    interfaceCount: 2,
    names: [SPECIAL_CHARACTER_NAME, "<y&>"],
  },
  { title: "a discrete PID", source: "G = pid(0.2, 0.5, dt=0.1, limits=-1..1)", names: ["kp", "ki", "upper"] },
  { title: "a predictive controller", source: "G = mpc(c2d(1/(s + 1), 0.25), 8, u_max=1.5, du_max=0.4)" },
  { title: "a neutral delay loop", source: "G = feedback(exp(-0.33*s)*(0.5*s + 3)/(s + 1), 1)" },
  {
    title: "blocks with memory",
    source: "G = [1 1]*append(backlash(0.3), 1/s*relay(1, 0.2))*[1; 1]*(rate_limiter(2)*tf(1) - 80/(s^2 + s + 64))",
  },
  {
    title: "the servo example",
    source: SERVO,
    names: ["load_angle", "motor_speed", "kp"],
    parameters: { friction: 0.2 },
  },
  {
    title: "a model with params",
    source: `param J = 2 in 1..3
param limit = 0.4
model G { states v; inputs u; outputs v; der(v) = (u - (if v > limit then 0.5*v else 0))/J^2 }`,
    interfaceCount: 2,
    eventIndicatorCount: 1,
    parameters: { J: 1.2, limit: 0.7 },
  },
  {
    title: "a discrete controller with params",
    source: `param gain = 2
param pole = 0.5
z = tf("z", dt=0.1)
G = gain*(z - 0.9)/(z - pole)*pid(1, gain, pole, dt=0.1, tf=0.2) - 1/(gain*z)`,
    parameters: { gain: 0.7, pole: 0.2 },
  },
  {
    title: "a loop of linear systems with params",
    source: `param tau = 0.5
param kp = 2
param damping = 0.3
param u_max = 3
plant = 2*exp(-0.1*s)/(tau*s + 1)^2*ss([0 1; -25, -10*damping], [0; 25], [1 0], 0)
G = feedback(plant*saturation(-u_max, u_max)*pid(kp, kp/2, 0.1, tf=0.05), tf([damping 1], [tau, 1])/kp)`,
    parameters: { tau: 0.3, kp: 1.5, damping: 0.8, u_max: 1.2 },
  },
];

describe.skipIf(!runPython || !compile)("FMPy", () => {
  test.each(MODELS)(
    "follows the step response of $title",
    ({ source, interfaceCount = 1, eventIndicatorCount = 0, names = [], parameters = {} }) => {
      expect(exportTo(directory, "G.fmu", source).message).toBeUndefined();
      const result = JSON.parse(runPython(formatScript(parameters), directory));
      expect(result).toMatchObject({ names: expect.arrayContaining(names), eventIndicatorCount });
      expect(result.responses).toHaveLength(interfaceCount);
      const changedSource = source.replace(/(?<=^param )(\w+) = \S+/gm, (text, name) =>
        name in parameters ? `${name} = ${parameters[name]}` : text,
      );
      const expected = evaluateJson(
        `${changedSource}\nstep((if G.dt > 0 then sampled(G) else G)*saturation(-9, 9), t=0:0.25:2, input=1, tol=1e-9).y`,
      ).flat();
      for (const response of result.responses) {
        expect(response).toHaveLength(expected.length / response[0].length);
        expect(maxAbs(response.flat().map((value, k) => value - expected[k]))).toBeLessThan(1e-5);
      }
    },
    60_000,
  );
});

test.each([
  ["G = c2d(1/(a*s + 1), 0.1)*b", "`a`"],
  ["G = if b > 1 then a/s else a/s^2", "`b`"],
  ["model M { states x; inputs u; der(x) = u - a*x^3 - a*x }\nG = b*linearize(M)", "`a`"],
  ["G = 1/(s + a)^b", "`b`"],
  ["G = exp(-a*b*s)", "`a` and `b`"],
])("%s has a fixed value for %s", (source, names) => {
  const { notes } = exportTo(directory, "fixed.fmu", `param a = 1\nparam b = 2\n${source}`);
  expect(notes).toEqual([`The FMU has a fixed value for ${names}.`]);
});
