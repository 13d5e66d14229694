// The `ssm` command. Its imports are static: `import()` would wrap every module in a function, which slows the start.
import { createRequire } from "node:module";
import { Command, CommanderError, Option } from "commander";
import { version } from "../../package.json";
import { PRECISIONS } from "../../protocol/export";
import { runCheck } from "./check";
import { runEval } from "./eval";
import { runExport } from "./export";
import { runFmt } from "./fmt";
import { runImport } from "./import";
import { setLimits } from "./limits";
import { EXIT_CODES, getStandardOutput, UsageError } from "./output";
import { runReport } from "./report";
import { runTune } from "./tune";

const collectOption = (value: string, earlier: string[] = []): string[] => [...earlier, value];
const SET_OPTION = ["--set <PARAM=VALUE>", "override the value of a param (may be repeated)", collectOption] as const;

const ssm = new Command("ssm")
  .description("Check and evaluate control-system models written in .ssm files.")
  .version(version)
  .option("--limit <NAME=VALUE>", "raise a limit, such as secondsPerDefinition=600 (may be repeated)", collectOption)
  .hook("preAction", (command) => setLimits(command.opts().limit ?? []))
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({ writeOut: (text) => getStandardOutput().write(text) })
  .showHelpAfterError("(ssm --help shows the usage)")
  .exitOverride();

ssm
  .command("check")
  .description("print the diagnostics of files, and test their requirements")
  .argument("<paths...>", "files, or directories to search for .ssm files")
  .option("--json", "print them as JSON")
  .option(...SET_OPTION)
  .action((files, options) => {
    process.exitCode = runCheck(files, options);
  });

ssm
  .command("eval")
  .description("print the values of some names, or of all")
  .argument("<file>")
  .argument("[names...]")
  .option("--json", "print them as one JSON object")
  .option(...SET_OPTION)
  .action((file, names, options) => {
    process.exitCode = runEval(file, names, options);
  });

ssm
  .command("export")
  .description("write the value of a name in another format")
  .argument("<file>")
  .argument("<name>")
  .requiredOption("-o, --output <file>", "the file to write: .mat .m .py .c .h .fmu .json .csv .mtx .tex or .ssm")
  .addOption(new Option("--precision <type>", "of C code (default: double)").choices(PRECISIONS))
  .option("--input-range <number>", "the largest magnitude of an input, for fixed point and the self-check of C code")
  .option("--test", "also write NAME_test.c, which checks the compiled C code against the model")
  .option(...SET_OPTION)
  .action((file, name, options) => {
    process.exitCode = runExport(file, name, options);
  });

ssm
  .command("fmt")
  .description("format files in place")
  .argument("<files...>")
  .option("--check", "change nothing, and fail if a file is not formatted")
  .action((files, options) => {
    process.exitCode = runFmt(files, options);
  });

ssm
  .command("import")
  .description("convert a MATLAB script to a .ssm file")
  .argument("<script>")
  .option("-o, --output <file>", "the .ssm file to write (default: beside the script)")
  .option("--force", "replace that file if it exists")
  .action(async (file, options) => {
    process.exitCode = await runImport(file, options);
  });

ssm
  .command("lsp")
  .description("run the language server, for any editor")
  .requiredOption("--stdio", "communicate over standard input and output")
  .option("--clientProcessId <pid>", "exit when this process exits")
  .action(() => {
    // The server is a bundle of its own, and reads its transport from these same arguments.
    createRequire(__filename)("./server.js");
  });

ssm
  .command("report")
  .description(
    "write the comments, equations, diagrams, requirements and plots of a file as one self-contained web page",
  )
  .argument("<file>")
  .requiredOption("-o, --output <file>", "the .html file to write")
  .addOption(new Option("--frequency-unit <unit>", "of frequency axes").choices(["rad/s", "Hz"]).default("rad/s"))
  .option(...SET_OPTION)
  .action(async (file, options) => {
    process.exitCode = await runReport(file, options);
  });

ssm
  .command("tune")
  .description("find values of the tunables that meet the requirements")
  .argument("<file>")
  .option("--write", "write the values into the file, if they meet the requirements")
  .option("--json", "print the result as JSON")
  .option("--seed <number>", "pick other starting points (default: 0)")
  .option(...SET_OPTION)
  .action((file, options) => {
    process.exitCode = runTune(file, options);
  });

ssm.parseAsync().catch((error: unknown) => {
  if (error instanceof UsageError) console.error(`ssm: ${error.message}`);
  else if (!(error instanceof CommanderError)) throw error;
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? EXIT_CODES.success : EXIT_CODES.usage;
});
