// The vector field on a set of switches along which the solution slides (Filippov, "Differential Equations with
// Discontinuous Righthand Sides"). Each switch touches only its own part of the tape, so many can slide at once.
import { memoize } from "../../base/memo";
import { lu } from "../../dense/lu";
import { Matrix } from "../../dense/matrix";
import type { Switch, SwitchedTape } from "../../expression/switching";
import { CALL, DIVIDE, LEAF, MULTIPLY, type NodeId } from "../../expression/graph";
import type { Tape } from "../../expression/tape";
import { TapeGradient } from "../../expression/tape-gradient";

/** What one switch reads and affects in one tape. */
export class SwitchInfluence {
  readonly argument: TapeGradient;
  /** The operations that depend on its mode. `undefined` if a condition does, so that the other mode has another tape. */
  readonly operations?: Int32Array;
  /** The results that may depend on its mode, and their change in its upper mode. */
  readonly resultIndices: Int32Array;
  readonly changes: Float64Array;
  /** Whether the changes depend on the two modes alone, as those of dry friction and a rate limiter do. */
  readonly isAdditive: boolean;
  /** The lower mode for which `changes` were last computed. */
  probedMode = NaN;

  constructor(
    readonly source: Switch,
    { tape, modeNodes }: SwitchedTape,
  ) {
    const modeNode = modeNodes.get(source) as number;
    const dependents = new Set([modeNode, ...tape.listDependents([modeNode])]);
    const affectsGuard = tape.guards.some(([node]) => dependents.has(node));
    this.argument = new TapeGradient(tape, tape.nodes.operands[tape.nodes.starts[modeNode]]);
    this.operations = affectsGuard ? undefined : Int32Array.from(dependents);
    this.resultIndices = tape.results.map((_, k) => k).filter((k) => affectsGuard || dependents.has(tape.results[k]));
    this.changes = new Float64Array(this.resultIndices.length);
    this.isAdditive = !affectsGuard && isAdditiveIn(tape, modeNode, dependents);
  }
}

/** Whether each of the ascending `dependents` is a function of `source` alone plus a term without it. */
function isAdditiveIn({ nodes, variableCount }: Tape, source: NodeId, dependents: ReadonlySet<NodeId>): boolean {
  const functionsOfSource = new Set([source]);
  const isConstant = (node: NodeId): boolean => node >= variableCount && nodes.codes[node] === LEAF;
  return [...dependents].slice(1).every((node) => {
    const [code, operands] = [nodes.codes[node], nodes.operands.subarray(nodes.starts[node], nodes.starts[node + 1])];
    if (operands.every((operand) => functionsOfSource.has(operand) || isConstant(operand)))
      return functionsOfSource.add(node);
    return code === MULTIPLY ? operands.some(isConstant) : code === DIVIDE ? isConstant(operands[1]) : code !== CALL;
  });
}

const getInfluenceCache = memoize((_: SwitchedTape) => new Map<Switch, SwitchInfluence>());

/** The argument of switch `row` reads a state whose derivative depends on the mode of switch `column`. */
interface Coupling {
  readonly row: number;
  readonly column: number;
  readonly gradientIndex: number;
  readonly changeIndex: number;
}

export class SlidingSet {
  readonly influences: readonly SwitchInfluence[];
  /** Whether any result from `stateCount` on depends on their modes. */
  readonly affectsOutputs: boolean;
  private readonly couplings: Coupling[] = [];
  /** Entry (i, j) of the sensitivities is the change in the rate of argument i when switch j goes to its upper mode. */
  private readonly diagonal: Float64Array;
  private readonly weights: Float64Array;

  /** @param stateCount The first results are the derivatives of the first variables. */
  constructor(
    readonly switches: readonly Switch[],
    readonly switchedTape: SwitchedTape,
    stateCount: number,
  ) {
    const cache = getInfluenceCache(switchedTape);
    this.influences = switches.map((one) => {
      if (!cache.has(one)) cache.set(one, new SwitchInfluence(one, switchedTape));
      return cache.get(one) as SwitchInfluence;
    });
    this.affectsOutputs = this.influences.some(({ resultIndices }) => resultIndices.some((k) => k >= stateCount));
    const readers = new Map<number, Pick<Coupling, "row" | "gradientIndex">[]>();
    this.influences.forEach(({ argument }, row) =>
      argument.variables.forEach((variable, gradientIndex) => {
        if (variable < stateCount) readers.set(variable, [...(readers.get(variable) ?? []), { row, gradientIndex }]);
      }),
    );
    this.influences.forEach(({ resultIndices }, column) =>
      resultIndices.forEach((result, changeIndex) => {
        for (const { row, gradientIndex } of readers.get(result) ?? [])
          this.couplings.push({ row, column, gradientIndex, changeIndex });
      }),
    );
    [this.diagonal, this.weights] = [new Float64Array(switches.length), new Float64Array(switches.length)];
  }

  /**
   * Adds to `results` the multiple of each switch's changes that keeps all arguments constant, and stores that weight
   * in the switch. The weights are not finite if the sensitivities are singular.
   *
   * @param argumentRates Of each switch, while all are in their lower modes.
   */
  combineModes(argumentRates: Float64Array, results: Float64Array): void {
    const { influences, couplings, diagonal, weights } = this;
    let isDiagonal = true;
    for (let k = 0; k < weights.length; k++) diagonal[k] = 0;
    for (let k = 0; k < couplings.length; k++) {
      const sensitivity = this.getSensitivity(couplings[k]);
      if (couplings[k].row === couplings[k].column) diagonal[couplings[k].row] += sensitivity;
      else if (sensitivity !== 0) isDiagonal = false;
    }
    if (isDiagonal) for (let k = 0; k < weights.length; k++) weights[k] = -argumentRates[k] / diagonal[k];
    else this.solveCoupled(argumentRates);
    for (let j = 0; j < weights.length; j++) {
      const { source, resultIndices, changes } = influences[j];
      source.slidingWeight = weights[j];
      source.isAttracting = diagonal[j] < 0;
      for (let k = 0; k < changes.length; k++) results[resultIndices[k]] += weights[j] * changes[k];
    }
  }

  private getSensitivity({ row, column, gradientIndex, changeIndex }: Coupling): number {
    const partial = this.influences[row].argument.partials[gradientIndex];
    return partial === 0 ? 0 : partial * this.influences[column].changes[changeIndex];
  }

  private solveCoupled(argumentRates: Float64Array): void {
    const { weights } = this;
    const M = new Matrix(weights.length, weights.length);
    for (const coupling of this.couplings)
      M.data[coupling.row + coupling.column * M.rows] += this.getSensitivity(coupling);
    const factors = M.data.every(Number.isFinite) ? lu(M) : undefined;
    if (!factors || factors.singular) weights.fill(NaN);
    else weights.set(factors.solve(Matrix.wrapColumn(weights.map((_, k) => -argumentRates[k]))).data);
  }
}
