// Shows the main job on the bundled example, packages the extension, and opens the example in VS Code.
import { spawnSync } from "node:child_process";
import { basename, resolve } from "node:path";
import { packageExtension } from "./package.mjs";

const EXAMPLE = "examples/tour.ssm";
const REPORT = "tour.html";

function runSsm(...args) {
  console.log(`\n$ ssm ${args.join(" ")}`);
  const { status } = spawnSync(process.execPath, ["dist/cli.js", ...args], { stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

/** On Windows `code` is a batch file, which only a shell can run. */
const runCode = (args, stdio) => spawnSync("code", args, { stdio, shell: process.platform === "win32" }).status === 0;

runSsm("check", EXAMPLE);
runSsm("eval", EXAMPLE, "states", "error_bound", "true_error");
console.log("\nPackaging the extension…");
const vsix = basename(await packageExtension());

if (runCode(["--version"], "ignore") && runCode(["--install-extension", vsix, "--force"], "inherit")) {
  runCode(["examples", EXAMPLE], "inherit");
} else {
  runSsm("report", EXAMPLE, "-o", REPORT);
  console.log(`
The example's report is ${resolve(REPORT)}; open it in a browser.

VS Code's \`code\` command is not on the PATH, or could not install the extension. To do it by hand:
  1. In VS Code run "Extensions: Install from VSIX…" and choose ${vsix}.
  2. Open ${EXAMPLE} and run "SSM: Show Responses".`);
}
