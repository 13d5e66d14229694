// Compiles the AssemblyScript kernels into a module that holds their bytes, since the core reads no files.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { isEntryPoint } from "./entry-point.mjs";

const SCRIPT = fileURLToPath(import.meta.url);
const ROOT = join(SCRIPT, "../..");
const SOURCES = join(ROOT, "server/core/kernels/assembly");
const OUTPUT = join(ROOT, "server/core/kernels/generated/binaries.ts");

// With the lowest kilobyte unused, constant offsets fold into loads. Warning 112 is about SIMD values in signatures.
const OPTIONS = "-O3 --runtime stub --noAssert --use abort= --initialMemory 4 --lowMemoryUnused --disableWarning 112";
const BUILDS = { PLAIN: "simd", FUSED: "simd,relaxed-simd" };

function hashInputs() {
  const sources = readdirSync(SOURCES).map((name) => join(SOURCES, name));
  const hash = createHash("sha256");
  for (const path of [SCRIPT, join(ROOT, "node_modules/assemblyscript/package.json"), ...sources.sort()]) {
    hash.update(readFileSync(path));
  }
  return hash.digest("hex");
}

async function compile(features) {
  const { main } = await import("assemblyscript/asc");
  let binary;
  const { error, stderr } = await main(
    ["index.ts", "--baseDir", SOURCES, "--outFile", "kernels.wasm", "--enable", features, ...OPTIONS.split(" ")],
    { writeFile: (_name, contents) => void (binary = contents) },
  );
  if (error) throw new Error(`The kernels do not compile.\n${stderr}`);
  return Buffer.from(binary).toString("base64");
}

/** Does nothing when the output is up to date. As the default export, it is also the tests' global set-up. */
export default async function buildKernels() {
  const header = `// Made by scripts/build-kernels.mjs from sources with the hash ${hashInputs()}.\n`;
  if (existsSync(OUTPUT) && readFileSync(OUTPUT, "utf8").startsWith(header)) return;
  let text = header;
  for (const [name, features] of Object.entries(BUILDS)) {
    text += `export const ${name}: string = "${await compile(features)}";\n`;
  }
  mkdirSync(join(OUTPUT, ".."), { recursive: true });
  // Renamed into place, so that a build running beside this one never reads half a file.
  writeFileSync(`${OUTPUT}.${process.pid}`, text);
  renameSync(`${OUTPUT}.${process.pid}`, OUTPUT);
}

if (isEntryPoint(import.meta.url)) await buildKernels();
