// The library functions that carry linear fractional forms. Any other one ends the extraction, and `robust` searches.
import { hstack, vstack } from "../../core/dense/blocks";
import { negate } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { wireByName } from "../../core/systems/connections";
import { isSiso } from "../../core/systems/signals";
import { isLinearSystem, type LinearSystem } from "../../core/systems/linear-system";
import { createPidController } from "../../core/systems/pid";
import { range } from "../../core/systems/wiring";
import { trimPolynomial } from "../../core/uncertain/lft/fraction";
import { createNoLftError, Lft } from "../../core/uncertain/lft/lft";
import {
  addModels,
  appendModels,
  closeModelLoop,
  concatenateModels,
  createConstantModel,
  interconnectModels,
  invertModel,
  multiplyModels,
  negateModel,
  UncertainModel,
} from "../../core/uncertain/lft/uncertain-model";
import type { LibraryFunction } from "../../runtime/library";
import { toRealMatrix } from "../../runtime/overloading/derivative-rule";
import { getArgument, withArguments } from "../../runtime/overloading/operands";
import { Uncertain } from "../../runtime/overloading/uncertain";
import type { Operator, ValueType } from "../../runtime/value-type";
import { createRecord, getMainValue, List, normalizeValue, type CallArguments, type Value } from "../../runtime/values";
import { applyLinearFunction, findScope, getModelEntry, toModel, toPrimal, uncertainValueType } from "./uncertain-type";

/** A call with uncertain arguments, bound to a declaration through their primal values. */
interface UncertainCall {
  /** The bound primal values, by parameter. */
  readonly values: Record<string, unknown>;
  /** The result for the primal values, with its details. */
  readonly primal: Value;
  has(parameter: string): boolean;
  /** The arguments that a parameter took, or the items of its list. */
  getArguments(parameter: string): Value[];
  getModel(parameter: string, defaultValue?: number): UncertainModel;
}

interface CallRule {
  /** The parameters that may be uncertain. */
  readonly parameters: readonly string[];
  /** Undefined for a form of the call that has no rule. */
  apply(call: UncertainCall): UncertainModel | undefined;
}

const getModels = (call: UncertainCall, ...parameters: string[]): UncertainModel[] =>
  parameters.flatMap((parameter) => call.getArguments(parameter).map(toModel));

const fromPolynomials = (numerators: readonly Lft[], denominators: readonly Lft[]): UncertainModel =>
  UncertainModel.create(undefined, () => ({ numerators, denominators }));

function applyTf(call: UncertainCall): UncertainModel | undefined {
  if (!call.has("num")) return getModels(call, "G", "K")[0];
  if (call.has("delay") || call.values.variable === "z^-1" || !isSiso(getMainValue(call.primal) as LinearSystem))
    return undefined;
  const [num, den] = getModels(call, "num", "den").map((model) => {
    const coefficients = model.getLft();
    return trimPolynomial(coefficients.cols === 1 ? coefficients.transpose() : coefficients);
  });
  return fromPolynomials([num], [den]);
}

function applyZpk(call: UncertainCall): UncertainModel | undefined {
  if (call.has("G")) return call.getModel("G");
  if (call.has("delay") || !isSiso(getMainValue(call.primal) as LinearSystem)) return undefined;
  const [zeros, poles] = getModels(call, "z", "p").map((roots) =>
    range(0, roots.rows * roots.cols).map((index) =>
      concatenateModels([[createConstantModel(1), negateModel(getModelEntry(roots, index))]]).getLft(),
    ),
  );
  return fromPolynomials([call.getModel("k").getLft(), ...zeros], poles);
}

function applySs(call: UncertainCall): UncertainModel | undefined {
  if (call.has("input_delay") || call.has("output_delay")) return undefined;
  if (!call.has("A")) return getModels(call, "G", "D")[0];
  const [A, B, C] = getModels(call, "A", "B", "C");
  const D = addModels(toModel(new Matrix(C.rows, B.cols)), call.getModel("D", 0));
  const implicit = concatenateModels([[A, B]]);
  const explicit = call.has("E") ? multiplyModels(invertModel(call.getModel("E")), implicit) : implicit;
  const matrices = concatenateModels([[explicit], [C, D]]).getLft();
  return UncertainModel.create(matrices.closeStates(A.rows));
}

function applySecondOrder(call: UncertainCall): UncertainModel {
  const [M, K, B] = getModels(call, "M", "K", "B");
  const n = M.rows;
  const [C, Cv] = ["C", "Cv"].map((name) => getModels(call, name).find(({ rows }) => rows > 0));
  const outputCount = (C ?? Cv)?.rows ?? 0;
  const fill = (model: UncertainModel | undefined, rows: number, cols: number): UncertainModel =>
    addModels(toModel(new Matrix(rows, cols)), model ?? createConstantModel(0));
  const forces = concatenateModels([[negateModel(K), negateModel(fill(call.getModel("D"), n, n)), B]]);
  const matrices = concatenateModels([
    [toModel(hstack(new Matrix(n, n), Matrix.identity(n, n + B.cols)))],
    [multiplyModels(invertModel(M), forces)],
    [fill(C, outputCount, n), fill(Cv, outputCount, n), fill(undefined, outputCount, B.cols)],
  ]);
  return UncertainModel.create(matrices.getLft().closeStates(2 * n));
}

/** As `createPidController`: a term whose gain is the number 0 brings no pole. */
function createPidModel(call: UncertainCall, [kp, ki, kd]: readonly UncertainModel[]): UncertainModel | undefined {
  const { dt, method } = call.values as { dt: number; method?: "euler" };
  const isZero = ({ lft }: UncertainModel): boolean => lft?.matrix.data.length === 1 && lft.matrix.data[0] === 0;
  // Which rule a sampled derivative takes depends on tf.
  if (call.has("limits") || (dt > 0 && !isZero(kd))) return undefined;
  const integrator = toModel(createPidController({ kp: 0, ki: 1, kd: 0, tf: 0 }, dt, method));
  const derivative = (): UncertainModel => invertModel(addModels(call.getModel("tf", 0), integrator));
  return [
    ...(isZero(ki) ? [] : [multiplyModels(ki, integrator)]),
    ...(isZero(kd) ? [] : [multiplyModels(kd, derivative())]),
  ].reduce(addModels, kp);
}

function applyPidstd(call: UncertainCall): UncertainModel | undefined {
  const integral = call.values.ti === Infinity ? createConstantModel(0) : invertModel(call.getModel("ti"));
  const unscaled = createPidModel(call, [createConstantModel(1), integral, call.getModel("td", 0)]);
  return unscaled && multiplyModels(call.getModel("kc"), unscaled);
}

function applyConnect(call: UncertainCall): UncertainModel {
  const { blocks, inputs, outputs } = call.values as { blocks: LinearSystem[]; inputs: string[]; outputs: string[] };
  return interconnectModels(getModels(call, "blocks"), wireByName(blocks, inputs, outputs).wiring);
}

/** The lower LFT, which uses all signals of K. */
function applyLft(call: UncertainCall): UncertainModel | undefined {
  const [P, K] = getModels(call, "P", "K");
  const [m, p] = [P.cols - K.rows, P.rows - K.cols];
  if (call.has("nu") || call.has("ny") || m < 1 || p < 1) return undefined;
  const loop = Matrix.build(P.cols + K.cols, P.rows + K.rows, (i, j) =>
    Number(i < P.cols ? i >= m && j === P.rows + i - m : j === p + i - P.cols),
  );
  return interconnectModels([P, K], {
    loop,
    input: Matrix.identity(loop.rows, m),
    output: Matrix.identity(p, loop.cols),
  });
}

const APPEND_RULE: CallRule = {
  parameters: ["systems", "blocks"],
  apply: (call) => appendModels(getModels(call, "systems", "blocks")),
};

const CALL_RULES: Readonly<Record<string, CallRule | undefined>> = {
  tf: { parameters: ["num", "den", "G", "K"], apply: applyTf },
  zpk: { parameters: ["z", "p", "k", "G"], apply: applyZpk },
  ss: { parameters: ["A", "B", "C", "D", "E", "G"], apply: applySs },
  dss: { parameters: ["A", "B", "C", "D", "E"], apply: applySs },
  second_order: { parameters: ["M", "D", "K", "B", "C", "Cv"], apply: applySecondOrder },
  pid: {
    parameters: ["kp", "ki", "kd", "tf"],
    apply: (call) =>
      createPidModel(
        call,
        ["kp", "ki", "kd"].map((name) => call.getModel(name, 0)),
      ),
  },
  pidstd: { parameters: ["kc", "ti", "td", "tf"], apply: applyPidstd },
  feedback: {
    parameters: ["G", "H"],
    apply: (call) =>
      call.has("inputs")
        ? undefined
        : closeModelLoop(call.getModel("G"), call.getModel("H", 1), call.values.sign as number),
  },
  series: {
    parameters: ["G", "systems"],
    apply: (call) => getModels(call, "G", "systems").reduce((first, next) => multiplyModels(next, first)),
  },
  parallel: { parameters: ["G", "systems"], apply: (call) => getModels(call, "G", "systems").reduce(addModels) },
  append: APPEND_RULE,
  blkdiag: APPEND_RULE,
  inv: { parameters: ["G", "A"], apply: (call) => invertModel(getModels(call, "G", "A")[0]) },
  named: { parameters: ["G"], apply: (call) => call.getModel("G") },
  connect: { parameters: ["blocks"], apply: applyConnect },
  lft: { parameters: ["P", "K"], apply: applyLft },
};

/** The result of `hinfnorm` of an uncertain system. It can only be compared with a number. */
class UncertainNorm {
  readonly kind = "uncertain_norm";

  constructor(
    readonly system: Uncertain,
    readonly label: string,
  ) {}
}

/** The comparison's result if the norm is below the limit, which it assumes. */
function compareNorm(operator: Operator, left: Value, right: Value): boolean {
  const [norm, limit] = left instanceof UncertainNorm ? [left, right] : [right as UncertainNorm, left];
  if (!["<", "<=", ">", ">="].includes(operator) || typeof limit !== "number" || !(limit > 0))
    throw createNoLftError(`\`${norm.label}\` is not compared with a fixed positive number`);
  norm.system.scope.assume(norm.system, limit, norm.label);
  return operator.startsWith("<") === (norm === left);
}

function assumeStable(system: Uncertain, label: string): boolean {
  system.scope.assume(system, Infinity, label);
  return true;
}

/** The closed loops of `loopsens`. */
function applyLoopsens(call: UncertainCall, label: string): Value {
  const scope = findScope([...call.getArguments("G"), ...call.getArguments("K")]);
  const G = call.getModel("G");
  const [m, p] = [G.cols, G.rows];
  const controller = call.getModel("K");
  const K = controller.isScalar ? multiplyModels(controller, toModel(Matrix.identity(m))) : controller;
  // From the disturbances at the input and the output of G to the inputs of G and of K.
  const loop = vstack(hstack(new Matrix(m, p), negate(Matrix.identity(m))), Matrix.identity(p, p + m));
  const identity = Matrix.identity(m + p);
  const closedLoop = interconnectModels([G, K], { loop, input: identity, output: loop, through: identity }).getLft();
  const [inputs, outputs] = [range(0, m), range(m, m + p)];
  const select = (rows: number[], cols: number[]): UncertainModel =>
    UncertainModel.create(closedLoop.select(rows, cols));
  const complement = (signals: number[]): UncertainModel =>
    addModels(toModel(Matrix.identity(signals.length)), negateModel(select(signals, signals)));
  const transfers = {
    Si: () => select(inputs, inputs),
    So: () => select(outputs, outputs),
    Ti: () => complement(inputs),
    To: () => complement(outputs),
    Li: () => multiplyModels(K, G),
    Lo: () => multiplyModels(G, K),
    PSi: () => select(outputs, inputs),
    CSo: () => negateModel(select(inputs, outputs)),
  };
  const primals = scope.valueTypes.details(call.primal);
  const getTransfer = (name: keyof typeof transfers): Uncertain =>
    new Uncertain(transfers[name](), primals.get(name)?.() as Value, scope);
  const fields = Object.keys(transfers).map((name) => [name, () => getTransfer(name as keyof typeof transfers)]);
  return createRecord({ ...Object.fromEntries(fields), stable: () => assumeStable(getTransfer("So"), label) });
}

function overloadUncertainCall(callee: LibraryFunction, args: CallArguments): Value {
  const { name } = callee;
  const [first] = [...args.positional, ...(args.named?.values() ?? [])].map(getMainValue);
  const label = `${name}(${args.label?.(0) ?? "…"})`;
  if (first instanceof Uncertain && isLinearSystem(first.primal)) {
    if (name === "stable") return assumeStable(first, label);
    if (name === "hinfnorm") return new UncertainNorm(first, label);
  }
  const primalArgs = withArguments(args, (main) =>
    main instanceof List ? new List(main.items.map(toPrimal)) : main instanceof Uncertain ? main.primal : undefined,
  );
  if (["size", "numel", "length"].includes(name)) return callee.invoke(primalArgs);
  const error = createNoLftError(`\`${name}\` has no linear fractional form for these arguments`);
  const rule = Object.hasOwn(CALL_RULES, name) ? CALL_RULES[name] : undefined;
  if (!rule && name !== "loopsens" && !callee.declarations.some(({ linear }) => linear)) throw error;

  const { declaration, binding } = callee.resolve(primalArgs);
  const getArguments = (parameter: string): Value[] =>
    (binding.keys.get(parameter) ?? []).flatMap((key) => {
      const argument = getArgument(args, key);
      return argument instanceof List ? argument.items.map(getMainValue) : argument;
    });
  const call: UncertainCall = {
    values: binding.values,
    primal: callee.run(declaration, binding, primalArgs),
    has: (parameter) => binding.keys.has(parameter),
    getArguments,
    getModel: (parameter, defaultValue = NaN) => toModel(getArguments(parameter).at(0) ?? defaultValue),
  };
  if (name === "loopsens") return applyLoopsens(call, label);
  const [firstParameter] = Object.keys(declaration.parameters);
  const uncertain = [...binding.keys.keys()].filter((key) => getArguments(key).some((x) => x instanceof Uncertain));
  const allowed = declaration.linear ? [firstParameter] : (rule?.parameters ?? []);
  if (!uncertain.every((parameter) => allowed.includes(parameter))) throw error;
  const computeImage = (unit: Matrix): Matrix =>
    toRealMatrix(
      callee.invoke(withArguments(args, (main) => (main instanceof Uncertain ? normalizeValue(unit) : undefined))),
    );
  const model = declaration.linear
    ? applyLinearFunction(call.getModel(firstParameter), computeImage)
    : rule?.apply(call);
  if (!model) throw error;
  return new Uncertain(model, getMainValue(call.primal), findScope(uncertain.flatMap(getArguments)));
}

export const uncertainValueTypes: readonly ValueType[] = [
  { ...uncertainValueType, overloadCall: overloadUncertainCall },
  {
    names: ["uncertain_norm"],
    typeDescription: () => "a norm that depends on a param",
    summary: () => "uncertain norm",
    json: () => ({ kind: "uncertain_norm" }),
    binary: compareNorm,
  },
];
