import type { Argument, BinaryOperator, Identifier, ModelItem, Node, Signal, Statement } from "./tree";

const TIGHT: ReadonlySet<BinaryOperator> = new Set(["*", "/", "\\", "^", ".*", "./", ".^"]);

/**
 * A node's source on one line, the same whatever its spacing and comments were. It parses back to the same tree.
 * Parentheses come only from `group` nodes.
 */
export function printNode(node: Node): string {
  switch (node.type) {
    case "number":
      return (Number.isFinite(node.value) ? String(node.value) : "1e999") + (node.imaginary ? "i" : "");
    case "boolean":
      return String(node.value);
    case "text":
      return printText(node.value);
    case "name":
      return node.name;
    case "all":
      return ":";
    case "end":
      return "end";
    case "group":
      return `(${printNode(node.inner)})`;
    case "unary":
      return (node.symbol ?? (node.operator === "not" ? "not " : node.operator)) + printNode(node.operand);
    case "transpose":
      return printNode(node.operand) + (node.conjugate ? "'" : ".'");
    case "binary":
      return (
        printNode(node.left) +
        (TIGHT.has(node.operator) ? node.operator : ` ${node.symbol ?? node.operator} `) +
        printNode(node.right)
      );
    case "range":
      return `${printNode(node.from)}:${node.step ? `${printNode(node.step)}:` : ""}${printNode(node.to)}`;
    case "interval":
      return `${printNode(node.lower)}..${printNode(node.upper)}`;
    case "call":
      return `${printNode(node.callee)}(${printArguments(node.arguments)})`;
    case "detail":
      return `${printNode(node.target)}.${node.detail.name}`;
    case "matrix":
      return `[${node.rows.map((row) => row.map(printNode).join(", ")).join("; ")}]`;
    case "list":
      return `{${node.items.map(printNode).join(", ")}}`;
    case "comprehension": {
      const loops = node.loops.map(({ variable, source }) => ` for ${variable.name} in ${printNode(source)}`);
      const inside = printNode(node.body) + loops.join("");
      return node.container === "list" ? `{${inside}}` : `[${inside}]`;
    }
    case "lambda":
      return `${node.parameters.length === 1 ? node.parameters[0].name : printParameters(node.parameters)} => ${printNode(node.body)}`;
    case "choice":
      return `if ${printNode(node.condition)} then ${printNode(node.then)} else ${printNode(node.otherwise)}`;
    case "let":
      return `let ${node.bindings.map(printNode).join(", ")} in ${printNode(node.body)}`;
    default:
      return printStatement(node);
  }
}

function printStatement(node: Statement | ModelItem): string {
  switch (node.type) {
    case "definition":
      return `${node.name.name}${node.parameters ? printParameters(node.parameters) : ""} = ${printNode(node.value)}`;
    case "destructuring":
      return `[${node.targets.map((target) => target?.name ?? "~").join(", ")}] = ${printNode(node.value)}`;
    case "target":
      return `[${"~, ".repeat(node.outputIndex)}${node.name.name}] = ?`;
    case "param":
      return `${node.isTunable ? "tunable" : "param"} ${node.name.name} = ${printNode(node.value)}${node.range ? ` in ${printNode(node.range)}` : ""}`;
    case "model":
      return `model ${node.name.name}${node.parameters ? printParameters(node.parameters) : ""} { ${node.items.map(printNode).join("; ")} }`;
    case "require":
      return `require ${printNode(node.condition)}`;
    case "plot": {
      // Parentheses around everything would be read as those of `plot(…)`.
      const grouped = node.arguments.length === 1 && node.arguments[0].value.type === "group";
      return grouped ? `plot(${printArguments(node.arguments)})` : `plot ${printArguments(node.arguments)}`;
    }
    case "signals":
      return `${node.role} ${node.signals.map(printSignal).join(", ")}`;
    case "sample":
      return `sample ${printNode(node.time)}`;
    case "equation":
      return `${node.operator}(${node.state.name}) = ${printNode(node.value)}`;
    case "broken":
      return node.name ? `${node.name.name} = ?` : "?";
  }
}

export function printText(value: string): string {
  return `"${value.replaceAll('"', '""')}"`;
}

function printArguments(list: readonly Argument[]): string {
  return list.map(({ name, value }) => (name ? `${name.name}=` : "") + printNode(value)).join(", ");
}

function printParameters(parameters: readonly Identifier[]): string {
  return `(${parameters.map(({ name }) => name).join(", ")})`;
}

function printSignal({ name, size, value }: Signal): string {
  return name.name + (size ? `(${printNode(size)})` : "") + (value ? ` = ${printNode(value)}` : "");
}
