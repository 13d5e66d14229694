import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** The processor time in seconds of the C `statement`, averaged over k = 0 to `count` − 1, in the best of 5 runs with `cc -O2`. */
export function timeCompiledCode(definitions: string, statement: string, count: number): number {
  const input = `#include <stdio.h>
#include <time.h>
${definitions}
int main(void) {
    for (int run = 0; run < 5; run++) {
        clock_t start = clock();
        for (long k = 0; k < ${count}; k++) { ${statement} }
        printf("%g\\n", (double)(clock() - start) / CLOCKS_PER_SEC);
    }
}`;
  const directory = mkdtempSync(join(tmpdir(), "ssm-bench-"));
  try {
    const executable = join(directory, "main.exe");
    execFileSync("cc", ["-O2", "-x", "c", "-", "-o", executable, "-lm"], { input });
    return Math.min(...execFileSync(executable, { encoding: "utf8" }).trim().split("\n").map(Number)) / count;
  } finally {
    rmSync(directory, { recursive: true });
  }
}
