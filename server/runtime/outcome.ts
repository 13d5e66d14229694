// What evaluating a statement gave. Outcomes are cached, so they name nodes by index and hold no offsets.
import { getDescendants, type Node, type Span } from "../../grammar/tree";
import { CancellationError, isRejectedAssignment, SsmError, type ErrorCode } from "../core/base/errors";
import type { Warning } from "../core/base/execution-context";
import { getRelatedLocation, type NodeLocation } from "./error-location";
import { LocatedError } from "./evaluation-context";
import { getStatementHead, type StatementNode } from "./program";
import type { StatementResult } from "./statements";

export interface Failure {
  /** `internal` is a bug in SSM. */
  readonly code: ErrorCode | "internal";
  readonly message: string;
  readonly node?: number;
  /** The term of another statement that caused it. */
  readonly relatedLocation?: NodeLocation;
  /** It read a name of a loaded file that has a rejected assignment. */
  readonly isRejectedAssignment?: true;
}

export interface FileStamp {
  readonly path: string;
  /** Changes when the file does. */
  readonly stamp: string;
  readonly bytes: number;
}

export interface Outcome extends StatementResult {
  /** Equal for equal results; it goes into the keys of dependants. */
  readonly identity: string;
  readonly failure?: Failure;
  /** Not evaluated, because of an error that is reported elsewhere. */
  readonly skipped?: boolean;
  /** A placeholder in an editor request, for a statement that is still running or was stopped. */
  readonly isPending?: boolean;
  readonly warnings: readonly (Warning & { readonly node?: number })[];
  /** On how it was computed, for the hover. */
  readonly notes?: readonly string[];
  /** The files it read. */
  readonly files: readonly FileStamp[];
  /** The arguments that it evaluated at other param values, and the names of those params, in the file's order. */
  readonly varied?: { readonly nodes: readonly number[]; readonly params: readonly string[] };
}

export const SKIPPED: Outcome = { identity: "", skipped: true, warnings: [], files: [] };

/** Any exception but cancellation, as something to tell the user. */
export function toFailure(error: unknown): Failure {
  if (error instanceof CancellationError) throw error;
  if (error instanceof SsmError) {
    return {
      code: error.code,
      message: error.message,
      node: error instanceof LocatedError ? error.site.node : undefined,
      relatedLocation: getRelatedLocation(error),
      ...(isRejectedAssignment(error) && { isRejectedAssignment: true }),
    };
  }
  const reason = error instanceof Error ? error.message : String(error);
  if (error instanceof RangeError && /call stack|allocation failed|Invalid (string|array) length/i.test(reason)) {
    return { code: "limit", message: `this is too large or too deeply nested to compute (${reason})` };
  }
  return { code: "internal", message: `SSM itself failed here: ${reason}` };
}

export function resolveNode(statementNode: StatementNode, nodeIndex: number | undefined): Node | undefined {
  return nodeIndex ? getDescendants(statementNode.statement)[nodeIndex] : undefined;
}

/** Where a failure or warning of this step belongs in the present text. */
export function resolveSpan(statementNode: StatementNode, nodeIndex: number | undefined): Span {
  const { start, end } = resolveNode(statementNode, nodeIndex) ?? getStatementHead(statementNode);
  return { start, end };
}
