// The panel's page, its session and the built language server, connected as the extension connects them.
import { PanelSession } from "../../client/extension/panel/session";
import { PANEL_EDIT_REQUEST, PANEL_VIEW_REQUEST } from "../../protocol/panel";

let documentCount = 0;

/**
 * Opens `text` in `client`, and displays it on a new page of `panels`. `history` holds the text after each edit.
 * Messages use the DevTools protocol directly, whose overhead is comparable to that of VS Code's channel.
 */
export async function openLivePanel(panels, client, text, { selection, ...viewport } = {}) {
  const uri = `untitled:live-${++documentCount}.ssm`;
  const panel = await panels.open(viewport);
  const devtools = await panel.page.context().newCDPSession(panel.page);
  const history = [text];
  const errors = [];
  await client.set(uri, text);

  const session = new PanelSession(
    {
      requestView: (query) => client.request(PANEL_VIEW_REQUEST, query),
      async applyChange(change, version) {
        const result = await client.request(PANEL_EDIT_REQUEST, { uri, version, change });
        if (result?.problem) throw new Error(result.problem);
        const edited = result && client.edited(uri, result.edits);
        if (!edited || edited === history.at(-1)) return false;
        history.push(edited);
        session.setVersion(client.type(uri, edited));
        return true;
      },
      post(message) {
        const expression = `postMessage(JSON.parse(${JSON.stringify(JSON.stringify(message))}), "*")`;
        devtools.send("Runtime.evaluate", { expression }).catch(() => undefined);
      },
    },
    { uri, version: 1 },
    selection,
  );
  const handleMessage = async (message) => session.handleMessage(message);
  devtools.on("Runtime.bindingCalled", ({ payload }) =>
    handleMessage(JSON.parse(payload)).catch((error) => errors.push(error.message)),
  );
  await devtools.send("Runtime.enable");
  await devtools.send("Runtime.addBinding", { name: "sendToSession" });
  await panel.page.evaluate(() => (window.sent.push = (message) => window.sendToSession(JSON.stringify(message))));
  session.resend();
  await panel.page.locator(".card .canvas > svg").first().waitFor();

  async function close() {
    session.dispose();
    await panel.page.close();
  }
  return { ...panel, history, errors, close };
}
