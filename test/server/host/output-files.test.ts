import fs from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { createDataDirectory } from "../../support/data-files";
import { runProgram } from "../../support/programs";

const { directory } = createDataDirectory();

/** Replaces "old" by "new" in a child process whose first `failureCount` renames fail as they do on Windows. */
async function replaceLockedFile(failureCount) {
  const [script, path] = [join(directory, "replace.cjs"), join(directory, "result.csv")];
  fs.writeFileSync(path, "old");
  const banner = `
    const fileSystem = require("node:fs"), { renameSync } = fileSystem;
    let remaining = ${failureCount};
    fileSystem.renameSync = (...args) => {
      if (remaining-- > 0) throw Object.assign(new Error("locked"), { code: "EPERM" });
      renameSync(...args);
    };`;
  const contents = `
    import { describeWriteError, replaceFile } from "./server/host/output-files";
    try { replaceFile(process.argv[2], "new"); } catch (error) { console.log(describeWriteError(error)); }`;
  const stdin = { contents, resolveDir: "." };
  await build({ stdin, banner: { js: banner }, bundle: true, platform: "node", outfile: script });
  const message = runProgram(process.execPath, [script, path]);
  return { message, content: fs.readFileSync(path, "utf8"), files: fs.readdirSync(directory).sort() };
}

test("a rename over an open file is retried", async () => {
  expect(await replaceLockedFile(3)).toEqual({ message: "", content: "new", files: ["replace.cjs", "result.csv"] });
});

test("a file that stays open is unchanged, and the message names the cause", async () => {
  expect(await replaceLockedFile(Infinity)).toEqual({
    message: expect.stringContaining("another program has it open"),
    content: "old",
    files: ["replace.cjs", "result.csv"],
  });
});
