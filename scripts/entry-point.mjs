import { realpathSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** Whether Node was started on the module at `moduleUrl`, also through a symbolic link. */
export function isEntryPoint(moduleUrl) {
  const [, scriptPath] = process.argv;
  return scriptPath !== undefined && realpathSync(scriptPath) === realpathSync(fileURLToPath(moduleUrl));
}
