// Runs bench/*.bench.ts, or those whose names hold one of the words given, each in a process of its own.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { cpus } from "node:os";
import { build } from "esbuild";

const SUFFIX = ".bench.ts";

const words = process.argv.slice(2);
const available = readdirSync("bench").flatMap((file) => (file.endsWith(SUFFIX) ? file.slice(0, -SUFFIX.length) : []));
const chosen = available.filter((name) => words.length === 0 || words.some((word) => name.includes(word)));
if (chosen.length === 0) {
  console.error(`No benchmark matches ${words.join(" or ")}. There are: ${available.join(", ")}.`);
  process.exit(2);
}

console.log(`Node ${process.version} on ${cpus()[0]?.model ?? process.arch}`);
for (const name of chosen) {
  const outfile = `.cache/bench/${name}.mjs`;
  await build({
    entryPoints: [`bench/${name}${SUFFIX}`],
    outfile,
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    logLevel: "warning",
  });
  console.log(`\n${name}`);
  if (spawnSync(process.execPath, [outfile], { stdio: "inherit" }).status !== 0) process.exitCode = 1;
}
