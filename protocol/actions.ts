import type { ColumnKey } from "./panel";

/**
 * The families of code action that call the core, with what each applies to.
 * Each is the kind `refactor.ssm.NAME`, and the command `ssm.NAME`.
 */
export const ACTION_FAMILIES = {
  reduce: "a system given by equations, matrices or coefficients",
  minimize: "a state-space system or a rational transfer function with fixed coefficients",
  stabilize: "a linear plant with fixed coefficients and a finite number of states",
  addObserver: "a linear plant with fixed coefficients and a finite number of states",
  tunePid: "a linear SISO plant of integer order with fixed coefficients",
  designRobust: "a linear plant of integer order with fixed coefficients and no continuous delay",
  designMpc: "a strictly proper linear plant of integer order with fixed coefficients",
  addLimits: "a PID controller, or a SISO loop written as feedback(G*C, H)",
  discretize: "a continuous linear system of integer order with fixed coefficients",
  approximateDelay: "a continuous linear system with a delay",
  linearize: "a nonlinear model, or a converged result of trim",
  lift: "a continuous nonlinear model",
  identify: "measured data from iddata, a loaded table, or a result of greyest",
  rewrite: "a linear system of integer order, a small computed matrix or a large sparse solve",
} as const;

export type ActionFamily = keyof typeof ACTION_FAMILIES;

export const getActionKind = (family: string): string => `refactor.ssm.${family}`;

/** The command behind code lenses. Its arguments are the document's URI and a line. */
export const SHOW_RESPONSES = "ssm.showResponses";

/** The command that opens the panel's ranking of models. Its arguments are the document's URI and a `RankingTarget`. */
export const RANK_MODELS = "ssm.rankModels";

export interface RankingTarget {
  /** The name of measured data or of a table, and the line of its definition. */
  readonly subject: string;
  readonly line: number;
  /** For a table, whose inputs and outputs the user chooses first. */
  readonly columns?: { readonly signals: readonly ColumnKey[]; readonly time?: ColumnKey };
}
