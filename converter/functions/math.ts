// MATLAB's constants and its functions of numbers, strings, cells and structs.
import {
  applyArguments,
  createAtom,
  createConstantType,
  createNumber,
  createString,
  formatOperand,
  getConstant,
  inferSystemType,
  joinArguments,
  NUMERIC,
  Precedence,
  SCALAR,
  selectField,
  UnsupportedError,
  type Code,
} from "../code";
import { convertInfix, convertPostfix, convertPrefix } from "../operators";
import { createStructArrayType } from "../struct-arrays";
import { convertPoles } from "./control";
import {
  checkArgumentCount,
  keepCall,
  noteDifference,
  reuseValue,
  shareRule,
  type Call,
  type Rule,
  type Rules,
} from "./rule";

const ELEMENTWISE = `abs sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh sign floor ceil fix round
  real imag conj angle db deg2rad rad2deg mag2db db2mag gamma factorial isnan isinf isfinite sind cosd tand atand fliplr`;
const SAME_AS_MATLAB = `atan2 hypot mod rem besselj bessely diag tril triu kron flip flipud toeplitz hankel sparse speye
  full issparse dot cross min max sum prod mean std all any cumsum cumprod diff sort poly polyval polyder conv deconv pinv chol expm logm sqrtm
  sylvester lu fft ifft filter filtfilt xcorr unwrap interp1 polyfit trapz cumtrapz gradient median var rms cov unique complex fzero
  fminsearch fsolve lsqnonlin squeeze cat balance`;

const keepElementwiseCall: Rule = (call) => {
  const { kind, isRow, isColumn, isResponse, count, isSmooth } = call.args[0]?.type ?? {};
  return keepCall(
    call,
    kind === "system"
      ? call.args[0].type
      : {
          kind: call.name === "exp" ? kind : "numeric",
          isRow,
          isColumn,
          isResponse,
          count,
          isSmooth: isSmooth && /^(sin|cos|exp)/.test(call.name),
        },
  );
};

/** A constant that fills a matrix when it is given a size, as in `NaN(3, 1)`. */
function createFillRule(text: string, value?: number): Rule {
  return ({ args, scope }) => {
    const isBoolean = text === "true" || text === "false";
    const constant = createAtom(
      isBoolean ? text : scope.conversion.getLibraryName(text),
      value === undefined ? SCALAR : createConstantType(value),
    );
    if (args.length === 0) return constant;
    const ones = convertFilledArray({ name: "ones", args, scope, outputCount: 1 });
    return isBoolean ? convertInfix(ones, "==", constant) : convertInfix(constant, "*", ones, "");
  };
}

/** A rule for a function of one argument. */
function createUnaryRule(convert: (value: Code, call: Call) => Code): Rule {
  return (call) => {
    checkArgumentCount(call, 1);
    return convert(call.args[0], call);
  };
}

const divideIntoOne = (value: Code): Code => convertInfix(createNumber(1), "./", value);

const convertEig: Rule = (call) => {
  const { args, outputCount, scope } = call;
  noteDifference(
    call,
    `\`eig\` can order the eigenvalues${outputCount > 1 ? " and scale the eigenvectors" : ""} differently from MATLAB`,
  );
  if (args.length !== 1 || outputCount > 2) return keepCall(call);
  if (args[0].type.kind === "system") return convertPoles(args[0], scope);
  const values = scope.callHelper("matlab_eig", args, NUMERIC);
  return outputCount === 1
    ? values
    : [scope.callHelper("matlab_eigenvectors", args, NUMERIC), scope.callLibrary("diag", [values], NUMERIC)];
};

const convertFactorization: Rule = (call) => {
  const { name, outputCount } = call;
  if (name === "null" && /^r/.test(call.args.at(1)?.type.string ?? ""))
    return call.scope.callHelper("rational_null", call.args.slice(0, 1), NUMERIC);
  if (name !== "svd" || outputCount > 1)
    noteDifference(call, `the factors from \`${name}\` are not unique, and MATLAB's can differ`);
  const detail = outputCount === 1 && (name === "qr" ? "R" : name === "schur" && "T");
  return detail ? selectField(keepCall(call), detail) : keepCall(call);
};

/** A cell array among the values gives a struct for each of its items. */
const convertStruct: Rule = ({ args, scope }) => {
  const index = scope.conversion.names.getInternalName("item_index");
  const cells = args.find(({ type }) => type.kind === "list" && type.count !== 1);
  const fields = args.flatMap(({ type: { string: name = "" } }, position) => {
    if (position % 2 === 1) return [];
    const value = args.at(position + 1);
    if (!/^[A-Za-z]\w*$/.test(name) || !value) throw new UnsupportedError("`struct` needs literal field names");
    const { kind, count, items, isStructArray } = value.type;
    if (isStructArray) throw new UnsupportedError("`struct` with a struct array as a value is not supported");
    return [[name, kind === "list" ? applyArguments(value, [count === 1 ? "1" : index], items?.[0]) : value] as const];
  });
  const types = new Map(fields.map(([name, { type }]) => [name, type]));
  const record = scope.callLibrary(
    "record",
    fields.map(([name, { text }]) => `${name}=${text}`),
    { kind: "record", fields: types, hasAllFields: true },
  );
  if (!cells) return record;
  const count = cells.type.count ?? scope.callLibrary("numel", [cells]).text;
  return createAtom(count === 0 ? "{}" : `{${record.text} for ${index} in 1:${count}}`, createStructArrayType(types));
};

const convertRepetition: Rule = (call) => {
  const [item, ...sizes] = call.args;
  if (item?.type.kind !== "record") return keepCall(call);
  if (sizes.length !== 2 || !sizes.some((size) => getConstant(size) === 1))
    throw new UnsupportedError("a two-dimensional struct array is not supported");
  const count = formatOperand(sizes[Number(getConstant(sizes[0]) === 1)], Precedence.sum);
  const index = call.scope.conversion.names.getInternalName("item_index");
  return createAtom(`{${item.text} for ${index} in 1:${count}}`, createStructArrayType(item.type.fields));
};

const convertFilledArray = (call: Call): Code => {
  const { name, args, scope } = call;
  if (args.length > 2) {
    const shape = `[${joinArguments(args)}]`;
    const entries = scope.callLibrary(name, [scope.callLibrary("prod", [shape]), "1"]);
    return scope.callLibrary("tensor", [entries, shape], NUMERIC);
  }
  const [isRow, isColumn] = [0, 1].map((index) => args.length === 2 && getConstant(args[index]) === 1);
  return keepCall(call, { ...NUMERIC, isRow, isColumn, isSmooth: true });
};

const convertMap: Rule = (call) => {
  const { name, args, scope } = call;
  const isList = args[2]?.type.string?.toLowerCase() === "uniformoutput" && getConstant(args[3]) === 0;
  checkArgumentCount(call, isList ? 4 : 2);
  const values = reuseValue(args[1], "values", scope);
  const item = scope.conversion.names.getInternalName("item");
  const isMatrix = name === "arrayfun" && !values.type.isRow && !values.type.isStructArray;
  const body = `${applyArguments(args[0], [item]).text} for ${item} in ${(isMatrix ? applyArguments(values, [":"]) : values).text}`;
  if (isList) return createAtom(`{${body}}`, { kind: "list" });
  return isMatrix
    ? scope.callLibrary("reshape", [`[${body}]`, scope.callLibrary("size", [values])], NUMERIC)
    : createAtom(`[${body}]`, NUMERIC);
};

const convertEquality: Rule = (call) => {
  const constants = call.args.map((arg) => arg.type.string ?? getConstant(arg));
  const isConstant = constants.length === 2 && !constants.includes(undefined);
  return call.scope.callLibrary(
    "isequal",
    call.args,
    isConstant ? createConstantType(Number(constants[0] === constants[1])) : SCALAR,
  );
};

export const MATH_RULES: Rules = {
  ...shareRule(ELEMENTWISE, keepElementwiseCall),
  ...shareRule(SAME_AS_MATLAB, (call) => keepCall(call)),
  ...shareRule("det rank cond trace norm nnz isempty ndims isfield", (call) => keepCall(call, SCALAR)),
  ...shareRule("inv blkdiag", (call) =>
    keepCall(
      call,
      call.args[0]?.type.kind === "system" ? inferSystemType(call.args) : { kind: call.args[0]?.type.kind },
    ),
  ),
  ...shareRule("qr svd schur null orth", convertFactorization),
  ...shareRule("isequal strcmp", convertEquality),
  ...shareRule("arrayfun cellfun", convertMap),
  ...shareRule("i j", () => createAtom("1i", SCALAR)),
  ...shareRule("Inf inf", createFillRule("Inf")),
  ...shareRule("NaN nan", createFillRule("NaN")),
  pi: createFillRule("pi", Math.PI),
  true: createFillRule("true", 1),
  false: createFillRule("false", 0),
  eps: ({ args, scope }) => scope.callLibrary("eps", args.length > 0 ? args : ["1"], NUMERIC),
  eig: convertEig,
  polyvalm: (call) => {
    checkArgumentCount(call, 2);
    return call.scope.callHelper("evaluate_matrix_polynomial", call.args, NUMERIC);
  },
  eigs: (call) => {
    checkArgumentCount(call, 1, 2);
    if (call.outputCount > 1) throw new UnsupportedError("`eigs` is converted with one output");
    return call.scope.callHelper(
      "sort_by_modulus",
      [call.scope.callLibrary("eigs", [...call.args, "sigma=Inf"])],
      NUMERIC,
    );
  },
  isscalar: createUnaryRule((value, { scope }) =>
    convertInfix(scope.callLibrary("numel", [value], SCALAR), "==", createNumber(1)),
  ),
  ...shareRule("zeros ones", convertFilledArray),
  repmat: convertRepetition,
  reshape: (call) =>
    call.args.length > 3
      ? call.scope.callLibrary("tensor", [call.args[0], `[${joinArguments(call.args.slice(1))}]`], NUMERIC)
      : keepCall(call),
  eye: (call) => keepCall(call, { ...NUMERIC, shape: call.args.length === 1 ? "square" : undefined }),
  ...shareRule("linspace logspace", (call) =>
    keepCall(call, { ...NUMERIC, isRow: true, isSmooth: true, count: getConstant(call.args.at(2)) }),
  ),
  ...shareRule("length numel", (call) => {
    const count = call.args[0]?.type.count;
    return keepCall(call, count === undefined ? SCALAR : createConstantType(count));
  }),
  size: (call) => keepCall(call, call.args.length > 1 || call.outputCount > 1 ? SCALAR : NUMERIC),
  ...shareRule("rand randn", (call) => {
    noteDifference(call, `\`${call.name}\` gives other random numbers than MATLAB`);
    return keepCall(call);
  }),
  double: createUnaryRule((value) => convertInfix(value, "+", createNumber(0))),
  logical: createUnaryRule((value) => convertInfix(value, "~=", createNumber(0))),
  not: createUnaryRule((value) => convertPrefix("~", value)),
  transpose: createUnaryRule((value) => convertPostfix(".'", value)),
  ctranspose: createUnaryRule((value) => convertPostfix("'", value)),
  isreal: createUnaryRule((value, { scope }) =>
    convertInfix(scope.callLibrary("nnz", [scope.callLibrary("imag", [value])], SCALAR), "==", createNumber(0)),
  ),
  ...shareRule(
    "asind acosd",
    createUnaryRule((value, { name, scope }) =>
      scope.callLibrary("rad2deg", [scope.callLibrary(name.slice(0, -1), [value])], NUMERIC),
    ),
  ),
  atan2d: ({ args, scope }) => scope.callLibrary("rad2deg", [scope.callLibrary("atan2", args)], NUMERIC),
  sec: createUnaryRule((value, { scope }) => divideIntoOne(scope.callLibrary("cos", [value], NUMERIC))),
  csc: createUnaryRule((value, { scope }) => divideIntoOne(scope.callLibrary("sin", [value], NUMERIC))),
  cot: createUnaryRule((value, { scope }) => divideIntoOne(scope.callLibrary("tan", [value], NUMERIC))),
  ...shareRule("power mpower", (call) => {
    checkArgumentCount(call, 2);
    return convertInfix(call.args[0], call.name === "power" ? ".^" : "^", call.args[1], "");
  }),
  ...shareRule("horzcat vertcat", ({ name, args }) =>
    createAtom(`[${args.map(({ text }) => text).join(name === "horzcat" ? ", " : "; ")}]`),
  ),
  feval: (call) => {
    if (call.args[0]?.type.kind === "string" || !call.args[0])
      throw new UnsupportedError("`feval` needs a function handle");
    return applyArguments(call.args[0], call.args.slice(1));
  },
  deal: (call) => {
    checkArgumentCount(call, 1, call.outputCount);
    return Array.from({ length: call.outputCount }, (_, index) => call.args[index] ?? call.args[0]);
  },
  struct: convertStruct,
  cell: (call) => {
    checkArgumentCount(call, 2);
    if (!call.args.some((arg) => getConstant(arg) === 1))
      throw new UnsupportedError("a two-dimensional `cell` is not supported");
    return createAtom(`{[] for k in 1:${convertInfix(call.args[0], "*", call.args[1], "").text}}`, { kind: "list" });
  },
  load: (call) => {
    checkArgumentCount(call, 1);
    const path = call.args[0].type.string;
    return call.scope.callLibrary(
      "load",
      path === undefined || /\.\w+$/.test(path) ? call.args : [createString(`${path}.mat`)],
    );
  },
  ...shareRule(
    "csvread dlmread readmatrix",
    createUnaryRule((path, { scope }) => scope.callLibrary("load", [path], NUMERIC)),
  ),
  error: ({ args, scope }) =>
    scope.callHelper("raise_error", [createString(args.at(-1)?.type.string ?? args[0]?.type.string ?? "error")]),
};
