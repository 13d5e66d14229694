// The language server as a process of its own. Its arguments name the transport, such as --node-ipc.
import { createConnection } from "vscode-languageserver/node";
import { Lifecycle, startServer } from "./server";

const lifecycle = new Lifecycle();
const connection = createConnection({ messageStrategy: lifecycle });
startServer(connection);
lifecycle.listen(connection);
