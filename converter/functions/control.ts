// Functions of the Control System Toolbox.
import {
  createAtom,
  createNumber,
  getConstant,
  inferSystemType,
  NUMERIC,
  SCALAR,
  selectField,
  SYSTEM,
  TRANSFER_FUNCTION,
  UnsupportedError,
  type Code,
} from "../code";
import { convertInfix, convertPrefix } from "../operators";
import { Scope } from "../scope";
import { convertProperty, noteRealization } from "./properties";
import {
  checkArgumentCount,
  keepCall,
  noteDifference,
  reuseValue,
  selectFirstOutput,
  shareRule,
  type Call,
  type Rule,
  type Rules,
} from "./rule";

const OTHER_STATES = "%s can return other states than MATLAB";

const isNumeric = (code: Code | undefined): boolean => code?.type.kind === "numeric";

/** A column of cells is a list of one-item rows, since a flat list is one output. */
function toChannelGrid(code: Code): Code {
  const { kind, isRow, count = 0 } = code.type;
  return kind === "list" && isRow === false && count > 1
    ? createAtom(`{{item} for item in ${code.text}}`, { kind })
    : code;
}

const convertTransferFunction: Rule = (call) => {
  const { name, args, scope } = call;
  if (args[0]?.type.kind === "string") {
    const variable = scope.callLibrary(
      "tf",
      args.length === 1 && args[0].type.string === "z" ? [args[0], "-1"] : args,
      TRANSFER_FUNCTION,
    );
    return name === "tf" ? variable : scope.callLibrary("zpk", [variable], SYSTEM);
  }
  return scope.callLibrary(
    name,
    args.map(toChannelGrid),
    name === "tf" && args.length <= 3 ? TRANSFER_FUNCTION : SYSTEM,
  );
};

/** `[num, den] = series(num1, den1, num2, den2)` and its like, which keep the leading zeros and the scale. */
function connectPolynomials({ name, args, scope }: Call): Code[] {
  const [n1, d1, n2, d2, sign] =
    name === "cloop" ? [args[0], args[1], createNumber(1), createNumber(1), args.at(2)] : [...args, undefined];
  if (!n1 || !d1 || !n2 || !d2 || args.length > (name === "cloop" ? 3 : 5))
    throw new UnsupportedError(`\`${name}\` with several outputs is converted only for numerators and denominators`);
  const multiply = (p: Code, q: Code): Code => (q.text === "1" ? p : scope.callLibrary("conv", [p, q], NUMERIC));
  const add = (p: Code, q: Code): Code => scope.callHelper("add_polynomials", [p, q], NUMERIC);
  const pad = (numerator: Code, denominator: Code): Code[] => [
    add(numerator, convertInfix(createNumber(0), "*", denominator, "")),
    denominator,
  ];
  if (name === "series") return pad(multiply(n1, n2), multiply(d1, d2));
  if (name === "parallel") return pad(add(multiply(n1, d2), multiply(n2, d1)), multiply(d1, d2));
  const loop = sign ? convertInfix(convertPrefix("-", sign), "*", multiply(n1, n2), "") : multiply(n1, n2);
  return pad(multiply(n1, d2), reuseValue(add(multiply(d1, d2), loop), "denominator", scope));
}

const convertConnection: Rule = (call) => {
  const { name, args, outputCount, scope } = call;
  if (outputCount > 1 || name === "cloop") return connectPolynomials(call);
  const type = inferSystemType(args);
  const isPositiveLoop = name === "feedback" && args.length === 3 && getConstant(args[2]) === 1;
  return isPositiveLoop && type.isTransferFunction && !scope.conversion.mayHaveDelay
    ? scope.callHelper("positive_feedback", args.slice(0, 2), type)
    : keepCall(call, type);
};

/** `system` with the states that MATLAB gives a transfer function. */
function toMatlabStates(system: Code, scope: Scope): Code {
  return system.type.isTransferFunction && !scope.conversion.mayHaveDelay
    ? scope.callHelper("matlab_ss", [system], SYSTEM)
    : system;
}

/** MATLAB's discrete controllers use forward differences whatever the filter. */
const convertPid: Rule = (call) => {
  const { name, args, scope } = call;
  if (args.some(({ type }) => type.kind === "string" || type.kind === "system"))
    throw new UnsupportedError(`\`${name}\` is converted only with numeric gains and no options`);
  if (name === "pid" && args.length === 5 && getConstant(args[3]) === 0) {
    // Without a filter, the forward difference is improper.
    const [kp, ki, kd, , sampleTime] = args;
    const difference = scope.callLibrary("tf", ["[1 -1]", sampleTime, sampleTime], SYSTEM);
    const integral = scope.callLibrary("pid", [kp, ki, `dt=${sampleTime.text}`], SYSTEM);
    return convertInfix(integral, "+", convertInfix(kd, "*", difference, ""));
  }
  const discrete = args.length > 4 ? [`dt=${args[4].text}`, 'method="euler"'] : [];
  const filter =
    args.length > 3 ? [`tf=${(name === "pid" ? args[3] : convertInfix(args[2], "/", args[3], "")).text}`] : [];
  return scope.callLibrary(name, [...args.slice(0, 3), ...filter, ...discrete], TRANSFER_FUNCTION);
};

const convertSampling: Rule = (call) => {
  const { name, args, outputCount, scope } = call;
  if (name === "c2d" && outputCount === 2 && args.length === 3 && isNumeric(args[0])) {
    const [A, B, sampleTime] = args;
    const continuous = scope.callLibrary("ss", [A, B, scope.callLibrary("eye", [scope.callLibrary("size", [A])])]);
    const sampled = scope.defineTemporary("sampled", scope.callLibrary("c2d", [continuous, sampleTime]));
    return [selectField(sampled, "A"), selectField(sampled, "B")];
  }
  const methodIndex = name === "d2c" ? 1 : 2;
  const method = args.at(methodIndex)?.type.string?.toLowerCase() ?? "zoh";
  const type = {
    ...inferSystemType(args),
    hasConvertedStates: method !== "zoh" || (args[0]?.type.hasConvertedStates ?? true),
  };
  const roundsDelays = name === "c2d" && /tustin|prewarp|matched/.test(method) && scope.conversion.mayHaveDelay;
  const operands = roundsDelays ? args.with(0, scope.callLibrary("round_delay", args.slice(0, 2))) : args;
  if (method === "prewarp" && args.length === methodIndex + 2)
    return scope.callLibrary(name, [...operands.slice(0, methodIndex), `prewarp=${args[methodIndex + 1].text}`], type);
  return scope.callLibrary(
    name,
    operands.map((arg) => (arg.type.string === "imp" ? '"impulse"' : arg)),
    type,
  );
};

/** `[numd, dend] = c2dm(num, den, Ts, method)` and its state-space form. */
const convertOldSampling: Rule = (call) => {
  const { args, scope } = call;
  checkArgumentCount(call, 3, 4, 5, 6);
  const matrixCount = args.length < 5 ? 2 : 4;
  const system = scope.callLibrary(matrixCount === 2 ? "tf" : "ss", args.slice(0, matrixCount));
  const sampled = scope.callLibrary("c2d", [system, ...args.slice(matrixCount)], SYSTEM);
  if (matrixCount === 4 && (args.at(5)?.type.string ?? "zoh") !== "zoh") noteRealization(sampled, scope);
  return matrixCount === 2 ? scope.callLibrary("tfdata", [sampled, '"v"']) : scope.callLibrary("ssdata", [sampled]);
};

export function convertPoles(system: Code, scope: Scope): Code {
  if (system.type.hasConvertedStates === false)
    return scope.callHelper("matlab_eig", [selectField(system, "A")], NUMERIC);
  return scope.callHelper("sort_by_modulus", [scope.callLibrary("pole", [system])], NUMERIC);
}

/** The details `z`, `p` and `k` of `factors`, with the roots in MATLAB's usual order. */
function listFactors(factors: Code, scope: Scope): Code[] {
  const result = reuseValue(factors, "factors", scope);
  const roots = ["z", "p"].map((name) => scope.callHelper("sort_by_modulus", [selectField(result, name)], NUMERIC));
  return [...roots, selectField(result, "k")];
}

const convertRoots: Rule = (call) => {
  noteDifference(call, `\`${call.name}\` can order the roots differently from MATLAB`);
  const { name, args, outputCount, scope } = call;
  if (outputCount > 1 || args.length !== 1) return keepCall(call);
  if (name === "roots") return scope.callHelper("matlab_roots", args, NUMERIC);
  if (name === "pole") return convertPoles(args[0], scope);
  return scope.callHelper("sort_by_modulus", [keepCall(call)], NUMERIC);
};

/** A function whose result is valid, but not unique. */
function createNotedRule(message: string, type = NUMERIC): Rule {
  return (call) => {
    noteDifference(call, message.replace("%s", `\`${call.name}\``));
    return keepCall(call, type);
  };
}

const POLE_OUTPUT_INDICES = new Map(
  Object.entries({ lqr: 2, dlqr: 2, lqi: 2, lqry: 2, lqrd: 2, lqe: 2, dlqe: 3, care: 1, dare: 1, icare: 2, idare: 2 }),
);

const keepStateDependentCall = (call: Call): Code => {
  if (call.args[0]) noteRealization(call.args[0], call.scope);
  const poleOutputIndex = POLE_OUTPUT_INDICES.get(call.name) ?? Infinity;
  if (call.outputCount > poleOutputIndex)
    noteDifference(call, `\`${call.name}\` can order the closed-loop poles differently from MATLAB`);
  return keepCall(call);
};

export const CONTROL_RULES: Rules = {
  ...shareRule("tf zpk", convertTransferFunction),
  ...shareRule("series parallel feedback cloop", convertConnection),
  ...shareRule("pid pidstd", convertPid),
  ...shareRule("c2d d2c d2d", convertSampling),
  ...shareRule("roots pole zero tzero", convertRoots),
  ...shareRule("append lft connect sumblk filt frd augstate pid2 thiran modred reg lqg lqgreg kalman", (call) =>
    keepCall(call, SYSTEM),
  ),
  ...shareRule("ctrb obsv gram lqr dlqr lqi lqry lqrd lqe dlqe care dare icare idare", keepStateDependentCall),
  ...shareRule(
    "evalfr bandwidth isstable isproper hsvd acker dlyap covar getPeakGain getGainCrossover hinfnorm order",
    (call) => keepCall(call),
  ),
  ...shareRule("tf2zp ss2zp residue", (call) => {
    noteDifference(call, `\`${call.name}\` can order the roots differently from MATLAB`);
    if (call.name === "tf2zp" && call.args[0]?.type.isRow) return listFactors(keepCall(call), call.scope);
    return selectFirstOutput(keepCall(call), call);
  }),
  ...shareRule("balreal balred rss", createNotedRule(OTHER_STATES, SYSTEM)),
  pidtune: createNotedRule("%s uses another tuning method than MATLAB", SYSTEM),
  ...shareRule("tf2ss ss2tf zp2tf ord2 gensig butter", (call) => selectFirstOutput(keepCall(call), call)),
  ssdata: (call) => {
    const args = call.args.map((arg) => toMatlabStates(arg, call.scope));
    return selectFirstOutput(keepStateDependentCall({ ...call, args }), call);
  },
  get: (call) => {
    checkArgumentCount(call, 2);
    const [system, { type }] = call.args;
    if (system.type.kind !== "system" || !/^[A-Za-z]\w*$/.test(type.string ?? ""))
      throw new UnsupportedError("`get` is converted only for a system and a literal property name");
    return convertProperty(system, type.string ?? "", call.scope);
  },
  c2dm: convertOldSampling,
  ...shareRule("ss dss", (call) => {
    const { args, scope } = call;
    const realization = args.length === 1 ? toMatlabStates(args[0], scope) : undefined;
    if (realization && realization !== args[0]) return realization;
    const hasConvertedStates = args.length < 3 && (args[0]?.type.hasConvertedStates ?? true);
    return keepCall(call, { kind: "system", hasConvertedStates });
  }),
  // The third argument only silences MATLAB's message.
  minreal: (call) => {
    const args = call.args.slice(0, 2).filter(({ text }) => text !== "[]");
    return keepCall({ ...call, args }, inferSystemType(args));
  },
  dcgain: (call) => {
    const { args, scope } = call;
    const isOldForm = args.length === 2 || args.length === 4;
    return keepCall({ ...call, args: isOldForm ? [scope.callLibrary(args.length === 2 ? "tf" : "ss", args)] : args });
  },
  pade: (call) => {
    const isDelay = isNumeric(call.args[0]);
    const result = keepCall(call, isDelay ? NUMERIC : SYSTEM);
    return isDelay ? selectFirstOutput(result, call) : result;
  },
  canon: (call) => {
    const { args, outputCount, scope } = call;
    if (args[1]?.type.string !== "companion" || outputCount > 1) return createNotedRule(OTHER_STATES, SYSTEM)(call);
    return scope.callHelper("to_companion_form", [args[0]], { kind: "system", hasConvertedStates: false });
  },
  ss2ss: (call) => {
    const { args, scope } = call;
    if (args.length !== 5) return keepCall(call, args[0]?.type);
    return scope.callLibrary("ssdata", [
      scope.callLibrary("ss2ss", [scope.callLibrary("ss", args.slice(0, 4)), args[4]]),
    ]);
  },
  lyap: (call) => {
    const [A, B, C] = call.args;
    return call.args.length === 3
      ? call.scope.callLibrary("sylvester", [A, B, convertPrefix("-", C)], NUMERIC)
      : keepCall(call);
  },
  place: (call) => {
    if (!call.args[1]?.type.isColumn)
      noteDifference(call, "with several inputs, `place` can return another gain than MATLAB, with the same poles");
    return keepCall(call);
  },
  estim: (call) => {
    checkArgumentCount(call, 2);
    noteRealization(call.args[0], call.scope);
    return call.scope.callHelper("matlab_estim", call.args, call.args[0].type);
  },
  damp: (call) => {
    const system = isNumeric(call.args[0]) ? call.scope.callHelper("to_pole_system", call.args) : undefined;
    const result = call.scope.callLibrary("damp", system ? [system] : call.args, NUMERIC);
    return call.outputCount === 1 ? selectField(result, "wn") : result;
  },
  freqresp: (call) => {
    checkArgumentCount(call, 2);
    return call.scope.callHelper("matlab_freqresp", call.args, {
      ...NUMERIC,
      isResponse: call.args[1].type.count !== 1,
    });
  },
  stepinfo: (call) => {
    if (!isNumeric(call.args[0]))
      noteDifference(call, "`stepinfo` solves for its times, and MATLAB reads them from a time grid");
    return keepCall(call, { kind: "record" });
  },
  ...shareRule("lsiminfo allmargin", (call) => keepCall(call, { kind: "record" })),
  ...shareRule("tfdata zpkdata", (call) => {
    if (call.name === "zpkdata") noteDifference(call, "`zpkdata` can order the roots differently from MATLAB");
    if (
      call.name === "zpkdata" &&
      call.args.length === 2 &&
      call.args[0].type.isTransferFunction &&
      call.outputCount <= 3
    )
      return listFactors(call.scope.callLibrary("zpkdata", call.args), call.scope);
    const result = keepCall(call, call.args.length > 1 ? NUMERIC : { kind: "list" });
    return selectFirstOutput(result, call);
  }),
  ...shareRule("isct isdt", (call) => {
    checkArgumentCount(call, 1);
    return convertInfix(selectField(call.args[0], "dt", SCALAR), call.name === "isct" ? "==" : ">", createNumber(0));
  }),
  ...shareRule("absorbDelay delay2z", ({ args, scope }) => scope.callLibrary("absorb_delay", args, SYSTEM)),
};
