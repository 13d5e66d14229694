// The bundles of the `ssm` command: a small launcher, and the commands, which it loads through Node's compile cache.
import { readFileSync, writeFileSync } from "node:fs";

/** Modules that few runs use. They take milliseconds to load, and atomically's signal handlers would delay Ctrl+C. */
const DEFERRED =
  /^(@exodus\/bytes\/.+|atomically|ml-matrix|fflate|papaparse|node:(child_process|worker_threads|zlib))$/;

/** Replaces each deferred module by a proxy, which loads it when one of its exports is first read. */
const loadOnUse = {
  name: "load-on-use",
  setup(build) {
    const namespace = "on-use";
    // A deferred package imports its own modules directly.
    build.onResolve({ filter: DEFERRED }, (args) =>
      args.namespace === namespace || /@exodus/.test(args.importer) ? undefined : { path: args.path, namespace },
    );
    // The proxy is the prototype, since an import copies a module's own properties at once.
    build.onLoad({ filter: /./, namespace }, ({ path }) => ({
      resolveDir: ".",
      contents: `
        const get = (_, name) => (name === "__esModule" ? undefined : require("${path}")[name]);
        module.exports = Object.create(new Proxy({}, { get }));`,
    }));
  },
};

/**
 * ASCII is read as it is, in half the memory. esbuild escapes all else but regular expressions, where an escape means
 * the same, and tagged templates, which is why templates are lowered.
 */
const onlyAscii = {
  name: "only-ascii",
  setup({ initialOptions: { outfile }, onEnd }) {
    const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
    onEnd(({ errors }) => {
      if (errors.length === 0) writeFileSync(outfile, readFileSync(outfile, "utf8").replace(/[\x80-\uffff]/g, escaped));
    });
  },
};

export const createCommandBundles = (plugins) => [
  { entryPoints: ["server/cli/launch.ts"], outfile: "dist/cli.js", banner: { js: "#!/usr/bin/env node" } },
  {
    entryPoints: ["server/cli/main.ts"],
    outfile: "dist/commands.js",
    plugins: [...plugins, loadOnUse, onlyAscii],
    // `import()` becomes `require`, which spares starting the ES module loader.
    supported: { "dynamic-import": false, "template-literal": false },
  },
];
