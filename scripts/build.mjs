// Bundles each entry point into dist/.
import { build } from "esbuild";
import buildKernels from "./build-kernels.mjs";
import { createCommandBundles } from "./command-bundles.mjs";
import { writeNotices } from "./notices.mjs";
import { RENDER_BUNDLES, separateRenderer } from "./render-bundles.mjs";

/** Makes `import("…/converter/convert")` load dist/converter.js when it runs. */
const separateConverter = {
  name: "separate-converter",
  setup(build) {
    build.onResolve({ filter: /\.\.\/converter\/convert$/ }, () => ({ path: "./converter.js", external: true }));
  },
};

const NODE = {
  platform: "node",
  format: "cjs",
  target: "node20",
  external: ["vscode"],
  mainFields: ["module", "main"],
  plugins: [separateRenderer, separateConverter],
  // Less text starts sooner. Names stay, so that a stack trace can be read.
  minifyWhitespace: true,
  minifySyntax: true,
};

const BUNDLES = [
  ...createCommandBundles(NODE.plugins),
  { entryPoints: ["server/lsp/main.ts"], outfile: "dist/server.js" },
  { entryPoints: ["server/lsp/worker/main.ts"], outfile: "dist/worker.js" },
  { entryPoints: ["client/extension/main.ts"], outfile: "dist/extension.js", supported: { "dynamic-import": false } },
  { entryPoints: ["converter/convert.ts"], outfile: "dist/converter.js" },
  // ml-matrix stays outside, so that the caller's matrices and ours are of one class.
  { entryPoints: ["server/api/index.ts"], outfile: "dist/library.js", external: ["ml-matrix"] },
  // h5wasm asks for its own URL, but needs none: its WebAssembly is inside it.
  { entryPoints: ["server/host/hdf5/helper.ts"], outfile: "dist/hdf5.js", define: { "import.meta.url": '""' } },
  { entryPoints: ["server/host/threads/helper.ts"], outfile: "dist/thread.js" },
  ...RENDER_BUNDLES,
];

await buildKernels();
const common = { ...NODE, bundle: true, metafile: true, logLevel: "warning" };
const results = await Promise.all(BUNDLES.map((options) => build({ ...common, ...options })));
writeNotices(results.map(({ metafile }) => metafile));
