// Runs test/vscode in a real VS Code, on the extension as it is packaged. An argument selects scenarios by title.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { downloadAndUnzipVSCode, runTests } from "@vscode/test-electron";
import { build } from "esbuild";
import { unzipSync } from "fflate";
import { runUserInputScenarios, SCENARIOS } from "../../test/vscode/user-input.mjs";
import { packageExtension } from "../package.mjs";
import { ensureHost, isHostSupported, isHostInstalled } from "./host-install.mjs";
import { isLoopbackOnly, restartWithLoopbackOnly } from "./loopback.mjs";

async function findDesktopApplication() {
  const hasDisplay = process.platform !== "linux" || process.env.DISPLAY || process.env.WAYLAND_DISPLAY;
  if (isHostSupported && (!hasDisplay || isLoopbackOnly || isHostInstalled())) return undefined;
  try {
    return await downloadAndUnzipVSCode();
  } catch (error) {
    if (!isHostSupported) throw error;
    console.log(`VS Code cannot be downloaded (${error.message}).`);
    return undefined;
  }
}

function prepareHostLauncher() {
  ensureHost();
  restartWithLoopbackOnly();
  return resolve("scripts/vscode/launcher.mjs");
}

function unpack(vsix, directory) {
  for (const [name, bytes] of Object.entries(unzipSync(readFileSync(vsix)))) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), bytes);
  }
  return join(directory, "extension");
}

const titlePattern = process.argv[2] ?? "";
const desktopPath = await findDesktopApplication();
const vscodeExecutablePath = desktopPath ?? prepareHostLauncher();
const scratch = mkdtempSync(join(tmpdir(), "ssm-suite-"));
try {
  const vsix = await packageExtension(join(scratch, "ssm.vsix"));
  const extension = unpack(vsix, scratch);
  const [workspace, suite] = [join(scratch, "workspace"), join(extension, "suite.js")];
  mkdirSync(workspace);
  await build({
    entryPoints: ["test/vscode/index.ts"],
    outfile: suite,
    bundle: true,
    platform: "node",
    external: ["vscode"],
    define: { TITLE_PATTERN: JSON.stringify(titlePattern) },
  });
  await runTests({
    vscodeExecutablePath,
    extensionDevelopmentPath: extension,
    extensionTestsPath: suite,
    launchArgs: [workspace],
  });
  const selected = Object.entries(SCENARIOS).filter(([title]) => title.match(titlePattern));
  // Only the browser host can be driven with keys and clicks.
  if (!desktopPath && selected.length > 0) {
    await runUserInputScenarios(vsix, join(scratch, "user-input"), Object.fromEntries(selected));
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
// The browser host runs until this process exits.
process.exit(0);
