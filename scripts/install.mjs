// Installs the dependencies when they are missing or differ from the lock file.
import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));
const { dependencies = {}, devDependencies = {} } = readJson("package.json");
const { packages } = readJson("package-lock.json");

function isInstalled(name) {
  const directory = `node_modules/${name}`;
  return (
    existsSync(`${directory}/package.json`) &&
    readJson(`${directory}/package.json`).version === packages[directory]?.version
  );
}

if (!Object.keys({ ...dependencies, ...devDependencies }).every(isInstalled)) {
  execSync("npm ci --include=dev --ignore-scripts --no-audit --no-fund", { stdio: "inherit" });
}
