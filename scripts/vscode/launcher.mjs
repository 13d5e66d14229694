#!/usr/bin/env node
// Stands in for the VS Code executable when @vscode/test-electron runs a suite on the host.
import { existsSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { startHost } from "./host.mjs";

const EXIT = { extensionHostDied: 3, timedOut: 124 };
const TIME_LIMIT_MS = 600_000;

const [workspaceDirectory, ...flags] = process.argv.slice(2);
const getFlag = (name) => flags.find((provided) => provided.startsWith(`--${name}=`)).slice(name.length + 3);

setTimeout(() => process.exit(EXIT.timedOut), TIME_LIMIT_MS);
// Without this driver the workbench ignores a test payload.
const { home, page, remote, open } = await startHost({ flags: ["--vscode-option=enable-smoke-test-driver"] });

// The workbench reports success when the extension host dies, so a pass must also leave a mark.
const [suite, mark] = [join(home, "suite.cjs"), join(home, "passed")];
writeFileSync(
  suite,
  `exports.run = async () => {
    await require(${JSON.stringify(getFlag("extensionTestsPath"))}).run();
    require("node:fs").writeFileSync(${JSON.stringify(mark)}, "");
  };`,
);
await page.exposeFunction("codeAutomationLog", (_level, parts) => console.log(...parts));
await page.exposeFunction("codeAutomationExit", (code) =>
  process.exit(code || (existsSync(mark) ? 0 : EXIT.extensionHostDied)),
);
await open(resolve(workspaceDirectory), [
  ["extensionDevelopmentPath", remote(getFlag("extensionDevelopmentPath"))],
  ["extensionTestsPath", remote(suite)],
]);
