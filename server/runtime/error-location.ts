// Associates errors and warnings with syntax nodes, including nodes of another statement than the one that failed.
import { printNode } from "../../grammar/print";
import { getDescendants, type Expression, type Node } from "../../grammar/tree";
import { SsmError, type ErrorCode } from "../core/base/errors";
import { lazy } from "../core/base/memo";
import { getArgumentLabel } from "./calls";
import { getEvaluationContext, LocatedError, type NodeReference } from "./evaluation-context";
import type { CompiledExpression } from "./frames";

export class Locator {
  private readonly nodeIndices: () => Map<Node, number>;

  constructor(readonly root: Node) {
    this.nodeIndices = lazy(() => new Map(getDescendants(root).map((node, index) => [node, index])));
  }

  getReference(node: Node): NodeReference {
    return { owner: this, node: this.nodeIndices().get(node) ?? 0 };
  }

  /** An error from a function of another statement moves to `node`, the call, since that is what this one got wrong. */
  locate(error: unknown, node: Node, functionName?: string): unknown {
    if (!(error instanceof SsmError)) return error;
    if (!(error instanceof LocatedError)) return new LocatedError(error, this.getReference(node));
    if (error.site.owner === this) return error;
    const isNamed = functionName === undefined || error.message.startsWith("in `");
    return new LocatedError(
      error,
      this.getReference(node),
      isNamed ? error.message : `in \`${functionName}\`: ${error.message}`,
    );
  }

  fail(node: Node, code: SsmError["code"], message: string): never {
    throw new LocatedError(new SsmError(code, message), this.getReference(node));
  }

  /** `code`, with its errors and warnings placed at `node` unless a part of it has claimed them. */
  guard(node: Node, code: CompiledExpression): CompiledExpression {
    return (frame) => {
      const { warnings } = getEvaluationContext();
      const before = warnings.length;
      try {
        return code(frame);
      } catch (error) {
        throw this.locate(error, node);
      } finally {
        for (let k = before; k < warnings.length; k++) {
          if (warnings[k].site?.owner !== this) warnings[k].site = this.getReference(node);
        }
      }
    };
  }
}

/** A node of any statement, named in a way that survives edits to the spacing. */
export interface NodeLocation {
  /** As printed. */
  readonly statement: string;
  readonly node: number;
}

export class RelatedLocationError extends SsmError {
  constructor(
    code: ErrorCode,
    message: string,
    readonly relatedLocation: NodeLocation,
  ) {
    super(code, message);
  }
}

/** Where a located error was first raised, with the source text there. */
export function findErrorOrigin(error: unknown): { cause: SsmError; text: string; location: NodeLocation } | undefined {
  if (!(error instanceof LocatedError)) return undefined;
  if (error.cause instanceof LocatedError) return findErrorOrigin(error.cause);
  const { owner, node } = error.site;
  const { root } = owner as Locator;
  const text = getArgumentLabel({ value: getDescendants(root)[node] as Expression });
  return { cause: error.cause as SsmError, text, location: { statement: printNode(root), node } };
}

export function getRelatedLocation(error: unknown): NodeLocation | undefined {
  if (error instanceof RelatedLocationError) return error.relatedLocation;
  return error instanceof LocatedError ? getRelatedLocation(error.cause) : undefined;
}
