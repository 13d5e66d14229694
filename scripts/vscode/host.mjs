// Starts the installed host on the loopback address, and opens its workbench in headless Chromium.
import { execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { ensureHost } from "./host-install.mjs";

const QUIET_SETTINGS = {
  "telemetry.telemetryLevel": "off",
  "chat.disableAIFeatures": true,
  "workbench.startupEditor": "none",
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "files.autoSave": "off",
  "git.enabled": false,
  "json.schemaDownload.enable": false,
  "remote.autoForwardPorts": false,
  "remote.autoForwardPortsSource": "output",
};

// Without these the host checks for updates, sends telemetry and proxies ports.
const OFFLINE_FLAGS = ["--disable-telemetry", "--disable-update-check", "--disable-proxy"];
const BROWSER_FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--disable-background-networking",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

function createProfile(settings) {
  const home = mkdtempSync(join(tmpdir(), "ssm-vscode-"));
  mkdirSync(join(home, "User"));
  writeFileSync(join(home, "User", "settings.json"), JSON.stringify({ ...QUIET_SETTINGS, ...settings }));
  return home;
}

function waitForAddress(server) {
  return new Promise((resolve, reject) => {
    server.on("exit", (code) => reject(new Error(`the VS Code host ended with code ${code}`)));
    server.stdout.on("data", (output) => {
      const [, address] = /listening on http:\/\/([\d.:]+)/.exec(output) ?? [];
      if (address) resolve(address);
    });
  });
}

/**
 * A fresh profile, a running host and a logged-in page. All of it is removed when this process ends.
 * `vsix` is installed first; `flags` go to the host.
 */
export async function startHost({ vsix, settings = {}, flags = [], viewport = { width: 1400, height: 900 } } = {}) {
  const programs = ensureHost();
  const home = createProfile(settings);
  const password = randomUUID();
  const env = { ...process.env, HOME: home, TMPDIR: home, PASSWORD: password, EXTENSIONS_GALLERY: "{}" };
  const common = [programs.codeServer, `--user-data-dir=${home}`, ...OFFLINE_FLAGS];
  if (vsix) execFileSync(programs.node, [...common, "--install-extension", vsix], { env, stdio: "pipe" });

  const serving = ["--host=127.0.0.1", "--port=0", "--disable-workspace-trust", ...flags];
  const server = spawn(programs.node, [...common, ...serving], {
    env,
    detached: true,
    stdio: ["ignore", "pipe", "inherit"],
  });
  process.on("exit", () => {
    // The negative number names the whole process group, extension host included.
    if (server.exitCode === null) process.kill(-server.pid, "SIGKILL");
    rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  });
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));

  const address = await waitForAddress(server);
  const browser = await chromium.launch({ executablePath: programs.chromium, args: BROWSER_FLAGS });
  const page = await browser.newPage({ viewport });
  await page.request.post(`http://${address}/login`, { form: { password }, maxRedirects: 0 });
  return {
    home,
    page,
    /** How the workbench names a file of this machine. */
    remote: (path) => `vscode-remote://${address}${pathToFileURL(path).pathname}`,
    /** `payload` holds start-up options, as [name, value] pairs. */
    open(directory, payload) {
      const query = new URLSearchParams({ folder: directory, payload: JSON.stringify(payload) });
      return page.goto(`http://${address}/?${query}`, { timeout: 0 });
    },
  };
}
