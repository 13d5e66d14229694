// Time and frequency responses, as figures and as data.
import { NUMERIC, selectField, SYSTEM, UnsupportedError, type Code } from "../code";
import type { Scope } from "../scope";
import { noteRealization } from "./properties";
import { noteDifference, selectFirstOutput, shareRule, splitWords, type Call, type Rule, type Rules } from "./rule";

/** Each draws a figure when it is called without outputs. */
export const RESPONSE_FUNCTIONS: ReadonlySet<string> = new Set(
  splitWords("step impulse initial lsim bode nyquist nichols sigma margin rlocus pzmap dstep dimpulse dlsim"),
);

/** The detail that is MATLAB's only output. The other functions need destructuring for their shape. */
const FIRST_OUTPUTS: Readonly<Record<string, string>> = {
  margin: "gm",
  rlocus: "poles",
  pzmap: "poles",
  sigma: "values",
};

/** Replaces the old forms `(num, den, …)` and `(A, B, C, D, input, …)` by a system. */
function replaceMatrices(name: string, args: readonly Code[], scope: Scope): Code[] {
  if (args.length === 1 && args[0].type.kind === "numeric") return [scope.callLibrary("tf", args, SYSTEM)];
  if (args.length < 2 || args[0].type.kind !== "numeric") return [...args];
  const sampleTime = name.startsWith("d") ? ["1"] : [];
  const takesSignal = /lsim|initial/.test(name);
  const isStateSpace = name === "initial" || args.length >= (name === "lsim" ? 6 : name === "dlsim" ? 5 : 4);
  if (name === "margin" && args.length === 3)
    throw new UnsupportedError("`margin` of magnitude and phase data is not supported");
  if (!isStateSpace) return [scope.callLibrary("tf", [...args.slice(0, 2), ...sampleTime], SYSTEM), ...args.slice(2)];
  const system = scope.callLibrary("ss", [...args.slice(0, 4), ...sampleTime], { kind: "system" });
  if (takesSignal || name === "rlocus" || args.length === 4) return [system, ...args.slice(4)];
  return [{ ...system, text: `${system.text}(:, ${args[4].text})` }, ...args.slice(5)];
}

function convertResponseArguments(name: string, args: readonly Code[], scope: Scope): Code[] {
  const converted = replaceMatrices(name, args, scope);
  if (name === "dstep" || name === "dimpulse")
    return converted.map((arg, index) =>
      index === 1 ? scope.callLibrary("linspace", ["0", `(${arg.text}) - 1`, arg], NUMERIC) : arg,
    );
  if (name !== "impulse" || !scope.conversion.mayBeDiscrete) return converted;
  return converted.map((arg, index) =>
    index === 0 || arg.type.kind === "system" ? scope.callHelper("scale_impulse", [arg], SYSTEM) : arg,
  );
}

const getLibraryName = (name: string): string => name.replace(/^d/, "");

/** The arguments of a `plot` statement that draws the response. */
export function convertResponse(name: string, args: readonly Code[], scope: Scope): Code[] {
  const converted = convertResponseArguments(name, args, scope);
  if (name === "rlocus" && converted.every(({ type }) => type.kind === "system"))
    return converted.map((system) => scope.callLibrary(name, [system]));
  return [scope.callLibrary(getLibraryName(name), converted)];
}

function noteAutomaticGrid({ name, scope }: Call, args: readonly Code[]): void {
  if (/^(margin|pzmap|d?lsim)$/.test(name)) return;
  const grid = args.at(name === "initial" ? 2 : 1);
  const isFinalTime = /^(step|impulse|initial)$/.test(name) && grid?.type.count === 1;
  if (!grid || grid.type.kind === "list" || isFinalTime)
    noteDifference(
      { scope },
      `\`${name}\` chooses other sample points than MATLAB; pass a vector of them to get the same values`,
    );
}

/** MATLAB's `lsim` chooses between the two holds by the input's samples. SSM, like Octave, interpolates. */
function noteInputHold(args: readonly Code[], scope: Scope): void {
  if (args.length < 3 || args[1].type.isSmooth || args.some(({ type }) => type.kind === "string")) return;
  noteDifference({ scope }, 'MATLAB holds an input that jumps between its samples; add "zoh" to `lsim` for that');
}

const convertResponseData: Rule = (call) => {
  const { name, outputCount, scope } = call;
  // A line specification has no effect on the data.
  const provided = call.args.filter(({ type }) => type.kind !== "string" || /^[zf]oh$/.test(type.string ?? "zoh"));
  const args = convertResponseArguments(name, provided, scope);
  const isResponse = /bode|nyquist|nichols/.test(name);
  const outputCountText = /step|impulse/.test(name) ? scope.callLibrary("size", [args[0] ?? "", "1"]).text : undefined;
  const type = { ...NUMERIC, isResponse, outputCountText };
  const response = scope.callLibrary(getLibraryName(name), args, type);
  if (name === "lsim") noteInputHold(args, scope);
  const isTimeResponse = /step|impulse|initial|lsim/.test(name);
  noteAutomaticGrid(call, args);
  if (name === "pzmap" || name === "rlocus")
    noteDifference(call, `\`${name}\` can order the roots differently from MATLAB`);
  if (isTimeResponse && args[0] && (outputCount > 2 || args.length > (name === "initial" ? 1 : 3)))
    noteRealization(args[0], scope);
  if (isTimeResponse && outputCount > 1 && call.args[0]?.type.kind === "numeric") {
    // The old forms return [y, x, t].
    const result = scope.defineTemporary("response", response);
    if (args[0].type.hasConvertedStates) noteDifference(call, "MATLAB returns no states for a transfer function");
    return ["y", "x", "t"].map((detail) => selectField(result, detail));
  }
  if (outputCount === 1 && (isTimeResponse || Object.hasOwn(FIRST_OUTPUTS, name)))
    return selectField(response, FIRST_OUTPUTS[name] ?? "y", type);
  return selectFirstOutput(response, call);
};

export const RESPONSE_RULES: Rules = shareRule([...RESPONSE_FUNCTIONS].join(" "), convertResponseData);
