// The graph that is laid out: a diagram's nodes, its junctions, and the direction in which each wire runs.
import type { Diagram, DiagramNode, DiagramWire } from "../../protocol/diagram";

export interface Vertex {
  /** Absent for a junction, and for a point of an edge that crosses a layer. */
  readonly node?: DiagramNode;
  /** Its signal flows from right to left, as in a feedback path. */
  readonly isReversed: boolean;
}

export interface Edge {
  readonly source: Vertex;
  readonly target: Vertex;
  readonly isReversed: boolean;
  /** What a click selects: the `id` or the `portId` of a wire. */
  readonly wireId: string;
  readonly wire: DiagramWire;
  /** The name of the signal, on the one edge that shows it. */
  readonly label?: string;
  /** It enters a sum from above or below. */
  readonly isSideInput?: boolean;
}

export interface DiagramGraph {
  readonly vertices: readonly Vertex[];
  readonly edges: readonly Edge[];
}

function indexWires(wires: readonly DiagramWire[], key: "from" | "to" | "portId"): Map<string, DiagramWire[]> {
  const index = new Map<string, DiagramWire[]>();
  for (const wire of wires) index.set(wire[key], [...(index.get(wire[key]) ?? []), wire]);
  return index;
}

function findReachable(start: Iterable<string>, wires: readonly DiagramWire[], direction: "from" | "to"): Set<string> {
  const index = indexWires(wires, direction === "to" ? "from" : "to");
  const reachable = new Set(start);
  for (const id of reachable) for (const wire of index.get(id) ?? []) reachable.add(wire[direction]);
  return reachable;
}

/**
 * The wires that close a cycle. A loop is closed where it is subtracted from one of `entries`, if it is; the others are
 * found by a depth-first search from `entries`.
 */
function findBackWires(entries: readonly string[], wires: readonly DiagramWire[]): Set<DiagramWire> {
  const comparators = new Set(wires.flatMap(({ from, to, sign }) => (sign === 1 && entries.includes(from) ? to : [])));
  const backWires = new Set(
    wires.filter(
      ({ from, to, sign }) => sign === -1 && comparators.has(to) && findReachable([to], wires, "to").has(from),
    ),
  );
  const outgoing = indexWires(
    wires.filter((wire) => !backWires.has(wire)),
    "from",
  );
  const [visited, active] = [new Set<string>(), new Set<string>()];
  const visit = (id: string): void => {
    if (visited.has(id)) return;
    visited.add(id);
    active.add(id);
    for (const wire of outgoing.get(id) ?? []) {
      if (active.has(wire.to)) backWires.add(wire);
      else visit(wire.to);
    }
    active.delete(id);
  };
  [...entries, ...outgoing.keys()].forEach(visit);
  return backWires;
}

/**
 * A node is in a feedback path if it leads back into the forward path, but reaches an output only through a cycle.
 * The same rule applies within the feedback paths, so each level of nesting reverses the direction.
 *
 * @returns The ids of the nodes and wires that run from right to left.
 */
function findReversed({ nodes, wires }: Diagram): Set<string> {
  const reversed = new Set<string>();
  const listIds = (type: string): string[] => nodes.flatMap((node) => (node.type === type ? node.id : []));
  let [members, entries, exits] = [new Set(nodes.map(({ id }) => id)), listIds("input"), listIds("output")];
  for (let isReversed = false; members.size > 0; isReversed = !isReversed) {
    const level = members;
    const setDirection = (id: string, value: boolean): unknown => (value ? reversed.add(id) : reversed.delete(id));
    const internal = wires.filter(({ from, to }) => level.has(from) && level.has(to));
    const backWires = findBackWires(entries, internal);
    const acyclic = internal.filter((wire) => !backWires.has(wire));
    const forward = findReachable(exits, acyclic, "from");
    for (const id of level) setDirection(id, isReversed);
    for (const wire of internal) setDirection(wire.id, isReversed !== backWires.has(wire));

    members = new Set([...findReachable(forward, internal, "from")].filter((id) => !forward.has(id)));
    const boundary = internal.filter(({ from, to }) => members.has(from) !== members.has(to));
    for (const wire of boundary) setDirection(wire.id, !isReversed);
    entries = boundary.flatMap(({ to }) => (members.has(to) ? to : []));
    exits = boundary.flatMap(({ from, to }) => (members.has(from) && forward.has(to) ? from : []));
  }
  return reversed;
}

/** A wire changes direction only at a junction or a sum, and branches only at a junction. */
export function createDiagramGraph(diagram: Diagram): DiagramGraph {
  const reversed = findReversed(diagram);
  const byId = new Map(diagram.nodes.map((node) => [node.id, { node, isReversed: reversed.has(node.id) }]));
  const getVertex = (id: string): Vertex => byId.get(id) as Vertex;
  const incoming = indexWires(diagram.wires, "to");
  const vertices: Vertex[] = [...byId.values()];
  const edges: Edge[] = [];
  const addJunction = ({ isReversed }: Vertex): Vertex => vertices[vertices.push({ isReversed }) - 1];

  function isSideInput(wire: DiagramWire): boolean {
    const [target, inputs = []] = [getVertex(wire.to), incoming.get(wire.to)];
    if (target.node?.type !== "sum" || inputs.length !== 2) return false;
    return wire !== (inputs.find(({ id }) => reversed.has(id) === target.isReversed) ?? inputs[0]);
  }

  for (const [portId, wires] of indexWires(diagram.wires, "portId")) {
    const [first] = wires;
    const origin = getVertex(first.from);
    const terminals = [origin, ...wires.map(({ to }) => getVertex(to))].filter(
      ({ node }) => node?.type === "input" || node?.type === "output",
    );
    const isNamedByTerminal = terminals.some(({ node }) => node?.label === first.label);
    const isUniform = wires.every((wire) => wire.label === first.label);
    const portLabel = isUniform && !isNamedByTerminal ? first.label : undefined;
    const branches = wires.length > 1 || reversed.has(first.id) !== origin.isReversed;
    const source = branches ? addJunction(origin) : origin;
    if (branches) {
      const wire = wires.find(({ isVector }) => isVector) ?? first;
      edges.push({
        source: origin,
        target: source,
        isReversed: origin.isReversed,
        wireId: portId,
        wire,
        label: portLabel,
      });
    }
    for (const wire of wires) {
      const [target, isReversed] = [getVertex(wire.to), reversed.has(wire.id)];
      const isLabelled = !isUniform && target.node?.type !== "output";
      const common = { wire, wireId: wire.id, isReversed };
      const label = branches ? (isLabelled ? wire.label : undefined) : portLabel;
      if (isReversed === target.isReversed || isSideInput(wire)) {
        edges.push({ ...common, source, target, label, isSideInput: isSideInput(wire) });
        continue;
      }
      const corner = addJunction(target);
      edges.push({ ...common, source, target: corner, label });
      edges.push({ ...common, source: corner, target, isReversed: target.isReversed });
    }
  }
  return { vertices, edges };
}
