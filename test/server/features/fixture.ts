// Small sources with a cursor mark, a small library, and files that exist only in memory.
import { posix } from "node:path";
import { parse } from "../../../grammar/parse";
import { constants } from "../../../server/library/constants";
import {
  anyValue,
  createListType,
  createChoiceType,
  positiveInteger,
  realMatrix,
  text,
} from "../../../server/library/parameters";
import { define, option, optional, required, rest } from "../../../server/runtime/declaration";
import { Library } from "../../../server/runtime/library";
import { resolveNames } from "../../../server/runtime/resolve";

const declared = (name, parameters, details) =>
  define({ name, parameters, details, summary: `About ${name}.`, example: `${name}(1)`, run: () => 0 });
const G = required(anyValue, "The system.");
const order = optional(positiveInteger, "States to keep.");

export const library = new Library([
  constants,
  {
    group: "Test",
    functions: [
      declared(
        "reduce",
        { G, order, method: option(createChoiceType({ balanced: "Balances." }), "How.", "balanced") },
        { bound: "Largest error." },
      ),
      declared(
        "reduce",
        {
          G,
          order,
          method: option(createChoiceType({ krylov: "Matches moments." }), "How."),
          shift: option(realMatrix, "Where."),
        },
        { basis: "The vectors." },
      ),
      declared("step", { systems: rest(anyValue, "Systems."), t: option(realMatrix, "Times.") }, { y: "Outputs." }),
      {
        ...declared("solve", { method: option(text, "How."), restart: order, omega: order }),
        forMethod: (method = "sor") => ({
          parameters: { method: option(text, "How."), [method === "sor" ? "omega" : "restart"]: order },
        }),
      },
      declared("load", { path: required({ ...text, completes: "path" }, "A file.") }),
      declared("connect", {
        parts: G,
        inputs: option(createListType({ ...text, completes: "signal" }, "names"), "Inputs."),
      }),
    ],
  },
]);

/** `‸` marks the cursor. `others` gives the texts of further files, by path from the folder of main.ssm. */
export function createFixture(marked, others = {}) {
  const sources = { "main.ssm": marked.replace("‸", ""), ...others };
  const files = new Map(
    Object.entries(sources).map(([name, source]) => [
      `/${name}`,
      { path: `/${name}`, program: resolveNames(parse(source), library) },
    ]),
  );
  const project = {
    locate: (path, from) => posix.resolve(posix.dirname(from.path), path),
    open: (path) => files.get(path),
    findFilesMentioning: (word) => [...files.values()].filter(({ program }) => program.tree.text.includes(word)),
    list: (directory) =>
      [...files.keys()]
        .map((path) => posix.relative(directory, path).split("/"))
        .map(([name, ...below]) => ({ name, isDirectory: below.length > 0 })),
  };
  const file = files.get("/main.ssm");
  return { project, library, file, program: file.program, text: sources["main.ssm"], offset: marked.indexOf("‸") };
}

export const MOTOR = `model motor {
  states w, i(2)
  inputs v
  outputs speed = w, i
  load = 2*w
  der(w) = v - load
  der(i) = -i
}
`;
