// Packs the built extension into a .vsix. .vscodeignore says what goes in.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, posix, resolve } from "node:path";
import { createVSIX } from "@vscode/vsce";
import { isEntryPoint } from "./entry-point.mjs";

const { name, version, repository } = JSON.parse(readFileSync("package.json", "utf8"));

const PAGE_DIRECTORY = ".cache/package";
const RELATIVE_LINK = /(!?)\[([^\]]*)\]\((?!\w+:|#)([^)]+)\)/g;

/**
 * Writes the packaged form of a Markdown page, and returns its path. With a `repository` in package.json, vsce turns
 * links from the root into URLs there. Without one, each link becomes its text and images are left out, since
 * VS Code and the Marketplace show only those with an HTTPS URL.
 */
function writePackagedPage(sourcePath, fileName) {
  const text = readFileSync(sourcePath, "utf8").replace(RELATIVE_LINK, (_, imageMark, title, target) => {
    const path = posix.join(dirname(sourcePath), target);
    if (repository) return `${imageMark}[${title}](${path})`;
    return imageMark ? "" : title;
  });
  mkdirSync(PAGE_DIRECTORY, { recursive: true });
  writeFileSync(join(PAGE_DIRECTORY, fileName), text);
  return `${PAGE_DIRECTORY}/${fileName}`;
}

export async function packageExtension(packagePath = resolve(`${name}-${version}.vsix`)) {
  await createVSIX({
    packagePath,
    dependencies: false,
    allowMissingRepository: true,
    readmePath: writePackagedPage("media/marketplace.md", "readme.md"),
    changelogPath: writePackagedPage("CHANGELOG.md", "changelog.md"),
  });
  return packagePath;
}

if (isEntryPoint(import.meta.url)) await packageExtension();
