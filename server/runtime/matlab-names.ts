// MATLAB's names for options and functions that are spelled differently here.

/** For each of MATLAB's option names, the parameters that it may stand for. The first that a function has is used. */
const OPTION_ALIASES: Readonly<Record<string, readonly string[]>> = {
  Ts: ["dt"],
  InputDelay: ["input_delay"],
  OutputDelay: ["output_delay"],
  IODelay: ["delay"],
  ioDelay: ["delay"],
  InputName: ["inputs"],
  OutputName: ["outputs"],
  StateName: ["states"],
  Variable: ["variable"],
  Method: ["method"],
  PrewarpFrequency: ["prewarp"],
  PhaseMargin: ["phase_margin"],
  SettlingTimeThreshold: ["settling_band"],
  RiseTimeLimits: ["rise_limits"],
  StateElimMethod: ["method"],
  TolX: ["tol"],
  MaxIter: ["max_iter"],
};

const normalizeName = (name: string): string => name.toLowerCase().replaceAll("_", "");

/**
 * The member of `parameterNames` that MATLAB's option `written` stands for.
 * @param ignoresCase Also accepts any spelling that differs only in case and underscores.
 */
export function findMatlabParameter(
  written: string,
  parameterNames: readonly string[],
  ignoresCase: boolean,
): string | undefined {
  const isMatch = (name: string): boolean =>
    ignoresCase ? normalizeName(name) === normalizeName(written) : name === written;
  const aliases = Object.entries(OPTION_ALIASES).find(([alias]) => isMatch(alias))?.[1];
  return aliases?.find((name) => parameterNames.includes(name)) ?? parameterNames.find(isMatch);
}

const HINTS_BY_NAMES: Readonly<Record<string, string>> = {
  struct: "write `record(name=value, …)`",
  "setfield getfield": "write `record(base, name=value)` to set a field, and `base.name` to read one",
  cell: "a list is written `{a, b}`",
  "arrayfun cellfun": "write a comprehension, `[f(x) for x in values]`",
  feval: "call the function directly, as in `f(x)`",
  "horzcat vertcat": "write `[a, b]` or `[a; b]`",
  "transpose ctranspose": "write `A.'` or `A'`",
  strcmp: "compare strings with `==`",
  "ode45 ode23 ode15s ode23s ode113": "write the equations as a `model`, and simulate it with `initial` or `lsim`",
  "fmincon fminunc fminbnd ga particleswarm": "use `minimize`",
  "balancmr hankelmr schurmr bstmr ncfmr reducespec": "use `reduce`, with its `method`",
  hankelsv: "use `hsvd`",
  "stepplot impulseplot initialplot lsimplot": "write `plot step(G)`, or likewise for another response",
  "bodeplot nyquistplot nicholsplot sigmaplot": "write `plot bode(G)`, or likewise for another response",
  "pzplot iopzmap": "write `plot pzmap(G)`",
  rlocusplot: "write `plot rlocus(G)`",
  rlocfind: "read the poles at a gain k with `rlocus(G, k).poles`",
  "semilogx semilogy loglog": 'write `plot(x, y, xscale="log", yscale="log")`',
  "stairs stem scatter bar": 'write `plot(x, y, style="stairs")`, or "points" or "bars"',
  "disp display fprintf": "hover over a name, or run `ssm eval`, to see its value",
  assert: "write `require condition`",
  cloop: "write `feedback(G, 1)`",
  c2dm: "write `c2d(tf(num, den), dt)`",
  "absorbDelay delay2z": "use `absorb_delay`",
  "isct isdt": "compare `G.dt` with 0",
  "ureal uss usample": "write `param k = 2 in 1..3`, and use `robust` or `worst_case`",
  "wcgain robstab": "use `worst_case`, or `robust` and its `margin`",
  "systune looptune hinfstruct": "state the goals with `require`, and tune the params",
  linmod: "use `linearize`",
  findop: "use `trim`",
  "fitfrd invfreqs": "use `fit`",
  "csvread readmatrix readtable importdata dlmread xlsread": "use `load`",
  rng: "give `seed=` to `rand` or `randn`",
  "spline pchip": 'write `interp1(x, v, xq, "spline")`, or "pchip"',
  "sym syms laplace ilaplace": "there is no symbolic mathematics; write transfer functions with `s`",
};

/** What to write in place of a MATLAB function that the library lacks. */
export const MATLAB_FUNCTION_HINTS: ReadonlyMap<string, string> = new Map(
  Object.entries(HINTS_BY_NAMES).flatMap(([names, hint]) => names.split(" ").map((name) => [name, hint] as const)),
);
