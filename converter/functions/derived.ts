// MATLAB functions that are written in terms of others.
import { applyArguments, NUMERIC, UnsupportedError } from "../code";
import { convertInfix } from "../operators";
import { DERIVED_FUNCTIONS } from "./derived-definitions";
import { checkArgumentCount, keepCall, noteDifference, shareRule, type Rule, type Rules } from "./rule";

type DerivedName = keyof typeof DERIVED_FUNCTIONS;

const OUTPUT_COUNTS: Partial<Record<DerivedName, number>> = { zp2ss: 4, residuez: 3, meshgrid: 2, freqz: 2, rref: 2 };
const DIFFERENCES: Partial<Record<DerivedName, string>> = {
  zp2ss: "`zp2ss` can return other states than MATLAB",
  residuez: "`residuez` can order the roots differently from MATLAB",
  jet: "`jet` gives slightly other colours than MATLAB",
};

const convertDerivedCall: Rule = (call) => {
  const { args, outputCount, scope } = call;
  const name = call.name as DerivedName;
  checkArgumentCount(call, DERIVED_FUNCTIONS[name].split(`\n${name}(`)[1].split(")")[0].split(",").length);
  const availableCount = OUTPUT_COUNTS[name] ?? 1;
  if (outputCount > availableCount)
    throw new UnsupportedError(`\`${name}\` is converted with at most ${availableCount} outputs`);
  if (DIFFERENCES[name]) noteDifference(call, DIFFERENCES[name]);
  const result = scope.callHelper(name, args, NUMERIC);
  return availableCount > outputCount && outputCount === 1 ? applyArguments(result, ["1"], NUMERIC) : result;
};

/** The colour maps that run linearly from their first colour to their second. */
const LINEAR_COLOR_MAPS = new Map(
  Object.entries({
    autumn: "[1 0 0; 1 1 0]",
    cool: "[0 1 1; 1 0 1]",
    gray: "[0 0 0; 1 1 1]",
    spring: "[1 0 1; 1 1 0]",
    summer: "[0 0.5 0.4; 1 1 0.4]",
    winter: "[0 0 1; 0 1 0.5]",
  }),
);

/** MATLAB's arguments after the right-hand side, by their names in SSM. */
const SOLVER_OPTIONS = ["tol", "max_iter", "preconditioner", undefined, "x0"];

const convertIterativeSolver: Rule = (call) => {
  const { name, args, outputCount, scope } = call;
  const optionNames = name === "gmres" ? ["restart", ...SOLVER_OPTIONS] : SOLVER_OPTIONS;
  const options = args.slice(2).flatMap(({ text }, index) => {
    if (text === "[]") return [];
    if (!optionNames[index]) throw new UnsupportedError(`\`${name}\` is converted with one preconditioner`);
    return `${optionNames[index]}=${text}`;
  });
  if (name === "gmres" && outputCount > 3) throw new UnsupportedError("`gmres` is converted with at most 3 outputs");
  noteDifference(call, `\`${name}\` can stop at another iteration than in MATLAB`);
  return scope.callLibrary(name, [...args.slice(0, 2), ...options], NUMERIC);
};

export const DERIVED_RULES: Rules = {
  ...shareRule(Object.keys(DERIVED_FUNCTIONS).join(" "), convertDerivedCall),
  ...shareRule([...LINEAR_COLOR_MAPS.keys()].join(" "), (call) => {
    checkArgumentCount(call, 1);
    const { name, args, scope } = call;
    const positions = `${scope.callLibrary("linspace", ["0", "1", args[0]]).text}'`;
    return scope.callLibrary("interp1", ["[0; 1]", LINEAR_COLOR_MAPS.get(name) ?? "", positions], NUMERIC);
  }),
  ...shareRule("pcg gmres bicg bicgstab cgs minres qmr lsqr", convertIterativeSolver),
  ...shareRule("spline pchip", (call) => {
    checkArgumentCount(call, 3);
    return call.scope.callLibrary("interp1", [...call.args, `"${call.name}"`], NUMERIC);
  }),
  find: (call) => {
    const { args, outputCount, scope } = call;
    const direction = args.at(2)?.type.string;
    if (direction !== "last") return keepCall({ ...call, args: direction === "first" ? args.slice(0, 2) : args });
    if (outputCount > 1) throw new UnsupportedError('`find` with "last" is converted with one output');
    return scope.callHelper("find_last", args.slice(0, 2), NUMERIC);
  },
  cell2mat: (call) => {
    checkArgumentCount(call, 1);
    return call.scope.callHelper("get_only_item", call.args);
  },
  phase: (call) => {
    checkArgumentCount(call, 1);
    return call.scope.callLibrary("unwrap", [keepCall({ ...call, name: "angle" })], NUMERIC);
  },
  normrnd: (call) => {
    const { args, scope } = call;
    checkArgumentCount(call, 2, 3, 4);
    noteDifference(call, "`normrnd` gives other random numbers than MATLAB");
    const sizes = args.length > 2 ? args.slice(2) : [scope.callLibrary("size", [convertInfix(args[0], "+", args[1])])];
    return convertInfix(args[0], "+", convertInfix(args[1], ".*", scope.callLibrary("randn", sizes, NUMERIC)));
  },
};
