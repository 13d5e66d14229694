// The library's declarations. Its one public file states every type itself, so no other file need be read.
import { readFileSync, writeFileSync } from "node:fs";
import ts from "typescript";

const { outputText, diagnostics } = ts.transpileDeclaration(readFileSync("server/api/index.ts", "utf8"), {
  reportDiagnostics: true,
});
if (diagnostics.length > 0) throw new Error(ts.flattenDiagnosticMessageText(diagnostics[0].messageText, "\n"));
writeFileSync("dist/library.d.ts", outputText);
