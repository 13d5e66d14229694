import type { MessageToPage } from "../../protocol/panel";
import { sendMessage } from "./host";
import { Page } from "./page";

const page = new Page(document.body);
window.addEventListener("message", ({ data }: MessageEvent<MessageToPage>) => page.handleMessage(data));
sendMessage({ type: "ready" });
