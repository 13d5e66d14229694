import { spawnSync } from "node:child_process";

const MARK = "SSM_LOOPBACK_ONLY";
const ISOLATE = ["--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"];

/** Where the machine allows it, runs this script again with no network but loopback, and ends with that run. */
export function restartWithLoopbackOnly() {
  if (process.env[MARK] || spawnSync("unshare", [...ISOLATE, "true"]).status !== 0) return;
  const command = [process.execPath, ...process.argv.slice(1)];
  const { status } = spawnSync("unshare", [...ISOLATE, ...command], {
    stdio: "inherit",
    env: { ...process.env, [MARK]: "1" },
  });
  process.exit(status ?? 1);
}

export const isLoopbackOnly = Boolean(process.env[MARK]);
