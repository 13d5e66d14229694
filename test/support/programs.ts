// Other programs that tests run. A test whose program is missing is skipped with a notice.
import { spawnSync } from "node:child_process";

function findProgram(name, packageName, candidates, probe, argumentsFor) {
  const command = candidates.find((candidate) => spawnSync(candidate, probe).status === 0);
  if (!command) console.warn(`Skipping the tests that run ${name}; install ${packageName}.`);
  return command && ((input, directory) => runProgram(command, argumentsFor(input), directory));
}

/** Its standard output. */
export function runProgram(command, args, cwd) {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, encoding: "utf8" });
  if (status !== 0) throw new Error(`${command} failed:\n${stderr}`);
  return stdout;
}

const getOctaveArguments = (script) => ["--no-init-file", "--quiet", "--eval", `pkg load control\n${script}`];

export const findOctave = () =>
  findProgram("Octave", "octave-control", ["octave-cli"], getOctaveArguments(""), getOctaveArguments);

const PYTHONS = [process.env.SSM_PYTHON, "/usr/bin/python3", "python3"].filter(Boolean);
const getPythonArguments = (script) => ["-c", script];

export const findSciPy = () =>
  findProgram("SciPy", "python3-scipy", PYTHONS, getPythonArguments("import scipy"), getPythonArguments);

export const findPythonControl = () =>
  findProgram(
    "python-control",
    "control from PyPI or conda-forge",
    PYTHONS,
    getPythonArguments("import control"),
    getPythonArguments,
  );

export const findCompiler = () =>
  findProgram("a C compiler", "gcc", ["cc", "gcc", "clang"], ["--version"], (args) => args);

export const findArmCompiler = () =>
  findProgram("the Arm compiler", "gcc-arm-none-eabi", ["arm-none-eabi-gcc"], ["--version"], (args) => args);

export const findFmpy = () =>
  findProgram("FMPy", "fmpy from conda-forge", PYTHONS, getPythonArguments("import fmpy"), getPythonArguments);

export const findPdfLatex = () =>
  findProgram("pdfLaTeX", "texlive-latex-base", ["pdflatex"], ["--version"], (file) => ["-halt-on-error", file]);
