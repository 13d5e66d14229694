// Runs scripts in Octave or in Python with SciPy, by default on one thread. Matrices pass both ways as files of doubles:
// the number of rows, the number of columns, then the entries by columns.
import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Matrix } from "../../server/core/dense/matrix";

export interface Peer {
  readonly name: string;
  /** Tried in turn. */
  readonly commands: readonly string[];
  /** Followed by source text. */
  readonly flags: readonly string[];
  /** Fails if something is not installed. */
  readonly imports: string;
  /** Defines `take`, `give` and `timed`. */
  readonly helpers: string;
}

export const OCTAVE: Peer = {
  name: "Octave with its control package",
  commands: ["octave-cli", "octave"],
  flags: ["--norc", "--quiet", "--no-history", "--eval"],
  imports: "pkg load control",
  helpers: `
function X = take(name)
  file = fopen([name ".in"]); data = fread(file, Inf, "double"); fclose(file);
  X = reshape(data(3:end), data(1), data(2));
end
function give(name, X)
  file = fopen([name ".out"], "w"); fwrite(file, [rows(X); columns(X); X(:)], "double"); fclose(file);
end
function varargout = timed(name, work, runs = 3)
  seconds = []; begun = cputime;
  while numel(seconds) < runs || cputime - begun < 0.5
    start = cputime; [varargout{1:max(1, nargout)}] = work(); seconds(end + 1) = cputime - start;
  end
  give(name, min(seconds));
end`,
};

export const SCIPY: Peer = {
  name: "Python with SciPy",
  commands: ["python3", "/usr/bin/python3", "python"],
  flags: ["-c"],
  imports: "import time, numpy as np, scipy.linalg as la",
  helpers: `
def take(name):
    data = np.fromfile(name + ".in")
    return data[2:].reshape((int(data[0]), int(data[1])), order="F")
def give(name, X):
    X = np.atleast_2d(X)
    np.concatenate([X.shape, X.ravel(order="F")]).astype(float).tofile(name + ".out")
def timed(name, work, runs=3):
    seconds = []
    while len(seconds) < runs or sum(seconds) < 0.5:
        start = time.process_time(); result = work(); seconds.append(time.process_time() - start)
    give(name, min(seconds))
    return result`,
};

export const PYTHON_CONTROL: Peer = {
  ...SCIPY,
  name: "Python with python-control and Slycot",
  commands: [process.env.SSM_PYTHON ?? "python3", ...SCIPY.commands],
  imports: `${SCIPY.imports}, slycot, control as ct`,
};

/** Leaves OpenBLAS to choose its best code for this processor, and spares Node the reading of certificates at start. */
export const PEER_ENVIRONMENT = {
  ...process.env,
  NODE_EXTRA_CA_CERTS: undefined,
  OPENBLAS_CORETYPE: undefined,
  OPENBLAS_L2_SIZE: undefined,
  OPENBLAS_NUM_THREADS: "1",
  OMP_NUM_THREADS: "1",
};

/** The command that starts the peer, or undefined, with a notice, if it is not installed. */
export function findPeer({ name, commands, flags, imports }: Peer): string | undefined {
  const command = commands.find((candidate) => spawnSync(candidate, [...flags, imports]).status === 0);
  if (!command) console.log(`  Skipped: ${name} is not installed.`);
  return command;
}

function readMatrix(path: string): Matrix {
  const data = new Float64Array(new Uint8Array(readFileSync(path)).buffer);
  return new Matrix(data[0], data[1], data.slice(2));
}

/**
 * Runs `script` with each input as a variable, and returns what it gave, or undefined if the peer is missing.
 * `give("name", X)` returns a real matrix. `timed("name", work, runs)` calls a function, passes on its result, and
 * gives its least processor time in seconds, repeating it as `measure` does.
 */
export function runPeer(
  peer: Peer,
  script: string,
  inputs: Record<string, Matrix> = {},
  { usesAllCores = false } = {},
): Record<string, Matrix> | undefined {
  const command = findPeer(peer);
  if (!command) return undefined;
  const directory = mkdtempSync(join(tmpdir(), "ssm-bench-"));
  try {
    for (const [name, { rows, cols, data }] of Object.entries(inputs)) {
      writeFileSync(join(directory, `${name}.in`), Float64Array.of(rows, cols));
      writeFileSync(join(directory, `${name}.in`), data, { flag: "a" });
    }
    const variables = Object.keys(inputs).map((name) => `${name} = take("${name}");`);
    const source = [peer.imports, peer.helpers, ...variables, script].join("\n");
    const threadLimits = usesAllCores ? { OPENBLAS_NUM_THREADS: undefined, OMP_NUM_THREADS: undefined } : {};
    const env = { ...PEER_ENVIRONMENT, ...threadLimits };
    const { status, stderr } = spawnSync(command, [...peer.flags, source], { cwd: directory, env });
    if (status !== 0) throw new Error(`${peer.name} failed:\n${stderr}`);
    const provided = readdirSync(directory).filter((file) => file.endsWith(".out"));
    return Object.fromEntries(
      provided.map((file) => [file.slice(0, -".out".length), readMatrix(join(directory, file))]),
    );
  } finally {
    rmSync(directory, { recursive: true });
  }
}
