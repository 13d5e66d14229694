// What `ssm` runs. The compile cache (Node 22.8 and later) covers only modules that load after it is enabled.
import module from "node:module";

(module as { enableCompileCache?: () => unknown }).enableCompileCache?.();
module.createRequire(__filename)("./commands.js");
