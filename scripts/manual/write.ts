import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { createReferencePages } from "./reference";

const OUTPUT_DIRECTORY = "docs/reference";

rmSync(OUTPUT_DIRECTORY, { recursive: true, force: true });
mkdirSync(OUTPUT_DIRECTORY);
for (const [file, text] of createReferencePages()) writeFileSync(`${OUTPUT_DIRECTORY}/${file}`, text);
