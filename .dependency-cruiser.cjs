// The boundaries of docs/architecture.md.

/**
 * The layers of server/core from the bottom. A directory may import those of its own layer and of the layers before it.
 */
const CORE = [
  "base",
  "kernels",
  "dense",
  "sparse",
  "algebra",
  "polynomial",
  "derivatives",
  "expression",
  "krylov",
  "solvers|optimization",
  "fitting",
  "tensor",
  "systems",
  "matrix-equations|analysis|frequency|simulation",
  "uncertain",
  "nonlinear",
  "fractional",
  "design",
  "synthesis",
  "reduction|identification",
  "applications",
];

/** Directories of server from the bottom, with what each may import besides itself. */
const ANALYSIS = ["grammar", "protocol", "render", "server/(core|formats|runtime|library|checks)"];
const MAY_IMPORT = {
  grammar: [],
  converter: ["grammar", "server/core/base"],
  protocol: [],
  render: ["protocol"],
  "server/core": [],
  "server/formats": ["server/core"],
  "server/runtime": ["grammar", "protocol", "server/core", "server/formats/hdf5"],
  "server/library": ["protocol", "server/(core|formats|runtime)"],
  "server/checks": ["grammar", "protocol", "server/(core|runtime)"],
  "server/features": ANALYSIS,
  "server/host": [...ANALYSIS, "server/features"],
  "server/api": [...ANALYSIS, "server/host"],
  "server/lsp": [...ANALYSIS, "server/(features|host)"],
  "server/cli": [...ANALYSIS, "converter", "server/(features|host|lsp)"],
  client: ["converter", "protocol", "render"],
};

const OURS = "^(converter|grammar|protocol|render|server|client)/";

module.exports = {
  forbidden: [
    ...Object.entries(MAY_IMPORT).map(([directory, allowed]) => ({
      name: `boundary of ${directory}`,
      severity: "error",
      from: { path: `^${directory}/` },
      to: { path: OURS, pathNot: `^(${[directory, ...allowed].join("|")})/` },
    })),
    ...CORE.slice(0, -1).map((directory, level) => ({
      name: `core/${directory} imports only lower layers`,
      severity: "error",
      from: { path: `^server/core/(${directory})/` },
      to: { path: `^server/core/(${CORE.slice(level + 1).join("|")})/` },
    })),
    {
      name: "analysis does no I/O",
      severity: "error",
      from: { path: "^(converter|grammar|protocol|render|server/(core|formats|runtime|library|checks|features))/" },
      to: { path: "^(node:)?(fs|net|http|https|child_process|worker_threads)(/|$)|node_modules/vscode-language" },
    },
    {
      name: "no import cycles at run time",
      severity: "error",
      from: { path: OURS },
      to: { circular: true, viaOnly: { dependencyTypesNot: ["type-only"] } },
    },
  ],
  options: { doNotFollow: { path: "node_modules" }, tsPreCompilationDeps: true, preserveSymlinks: true },
};
