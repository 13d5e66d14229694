// Generators of source text, well-formed and not.
import fc from "fast-check";

export const SAMPLE = `# A motor under control.
param J = 0.01 in 0.005..0.02  # inertia
b = 0.1; ω = 2e-3
model motor {
  states w, i(2)
  inputs v
  outputs speed = w
  der(w) = (b*i(1) - b*w) / J
  der(i) = [v -w]' .* 2i
}
A = [ 0   1
     -2  -3]
f(x, y) = if x > y and not y == 0 then x else -y^-2
parts = {1/(s + k) for k in 1:2:7}
R = reduce(motor, order=1, method="balanced") + ...
  (t => t.A(end, :))(motor)
require stepinfo(R).overshoot < 5
plot step(motor, R), 'it''s'
`;

/** The tree without its offsets. */
export function stripOffsets(statements) {
  return JSON.parse(JSON.stringify(statements, (key, value) => (key === "start" || key === "end" ? undefined : value)));
}

const of = fc.constantFrom;
const joined = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === "string" ? of(part) : part))).map((all) => all.join(""));
const several = (item, separator, minLength = 1) =>
  fc.array(fc.tuple(separator, item), { minLength, maxLength: 3 }).map((pairs) => pairs.flat().slice(1).join(""));

const gap = of("", "", " ", "  ", "\u00a0");
const name = of("a", "b", "ω", "x_1", "model", "__proto__", "i");
const operator = of("+", "-", "−", "*", "/", "\\", "^", ".*", "./", ".^", "==", "~=", " and ", " or ");
const afterOperator = fc.oneof({ weight: 6, arbitrary: gap }, of("\n  ", " # why\n ", " ...\n"));
const comma = joined(gap, ",", of("", " ", "\n ", " % note\n\n   "));

const { expression } = fc.letrec((tie) => {
  const inner = tie("expression");
  const atom = fc.oneof(name, of("1", "2.5", ".5", "3.", "1e-3", "2i", "true", '"a ""b"" # c"', "'x'", "“q”"));
  return {
    expression: fc.oneof(
      { maxDepth: 4 },
      atom,
      joined(inner, gap, operator, afterOperator, inner),
      joined(of("-", "+", "- ", "not "), inner),
      joined("(", gap, inner, gap, ")", of("", "'", ".'", " '", ".A", ".end")),
      joined("(", inner, gap, of(":", "..", "<"), gap, name, ")"),
      joined(name, gap, "(", several(fc.oneof(inner, of(":", "end")), comma, 0), ")"),
      joined(name, "(", of("", "\n"), inner, comma, "in", gap, "=", gap, inner, of("", "\n"), ")"),
      joined(
        "[",
        gap,
        several(several(inner, of(" ", ", ", ",", "   ")), of(";", "; ", "\n", ";\n", " # row\n"), 0),
        gap,
        "]",
      ),
      joined("{", several(inner, comma, 0), "}"),
      joined("[", inner, " for k in ", inner, "]"),
      joined("(", of("x", "(t,x)", "()"), gap, "=>", gap, inner, ")"),
      joined("(if ", inner, " then ", inner, of(" ", "\n "), "else ", inner, ")"),
    ),
  };
});

const definition = joined(name, of("", "(x)", "( x , y )"), gap, "=", gap, expression);
const between = of("\n", "\n", ";", " ; ", ";\n", "\n\n\n", " # after\n", "\n  % above\n  ", "\r\n");
const modelItem = fc.oneof(
  definition,
  of("states x,y(2)", "inputs  u", "sample 0.1"),
  joined("outputs y=", expression),
  joined(of("der", "next"), "(x)=", expression),
);
const statement = fc.oneof(
  definition,
  joined("param p =", expression, of("", " in 1..2")),
  joined(of("require ", "plot "), expression),
  joined("plot(", expression, ")"),
  joined("model m", of("{", " {\n", "\n{ "), several(modelItem, between, 0), of("}", "\n}")),
);

/** Mostly well-formed programs, spaced in every way. */
export const program = joined(gap, several(statement, between), of("", "\n", " # last"));

const PIECES = [
  ..."()[]{}'\",;:=.\n\r #%@~-*^\0\ud800−“",
  "..",
  "...",
  "=>",
  " if ",
  " for ",
  "end",
  "model ",
  "\nplot ",
];

/** The sample with a few insertions, cuts and repeats. */
export const mutated = fc
  .array(
    fc.tuple(
      fc.nat(SAMPLE.length),
      fc.nat(6),
      fc.oneof(of(""), of(...PIECES), fc.string({ unit: "binary", maxLength: 2 })),
    ),
    { maxLength: 6 },
  )
  .map((changes) =>
    changes.reduce((text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut), SAMPLE),
  );
