// What the editor waits for, through the real protocol. These are clock times, so run them on a quiet machine.
import { execFileSync } from "node:child_process";
import { getActionKind } from "../protocol/actions";
import { PANEL_VIEW_REQUEST } from "../protocol/panel";
import { SETTLED_NOTIFICATION, STATUS_NOTIFICATION } from "../protocol/status";
import { DEBOUNCE_MS } from "../server/lsp/workspace";
import { TestClient } from "../test/support/lsp";
import { printComparison, formatSeconds, printResult } from "./support/report";

const URI = "file:///bench/editor.ssm";
const PUBLISH = "textDocument/publishDiagnostics";
const LARGE = "n = 500\nG = ss(randn(n, n)/sqrt(n) - 1.2*eye(n), randn(n, 2), randn(2, n))";

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];
const checkTimeLimit = (ms: number, upperBound: number): { text: string; met: boolean } => ({
  text: `${upperBound} ms`,
  met: ms <= upperBound,
});

async function measureMilliseconds(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

function createLongSource(): string {
  const block = (k: number): string[] => [
    `k${k} = ${k + 1} / 100`,
    `P${k} = k${k} / (s^2 + 2*s + ${k + 1})`,
    `T${k} = feedback(P${k}, 1)`,
    `require dcgain(T${k}) < 1`,
  ];
  return Array.from({ length: 250 }, (_, k) => block(k).join("\n")).join("\n");
}

async function measureTyping(client: TestClient): Promise<void> {
  const text = createLongSource();
  await client.set(URI, text);
  const times: number[] = [];
  for (let edit = 0; edit < 21; edit++) {
    const version = client.type(URI, `${text}\nbroken = ${edit} + * 2`);
    const settled = client.next(SETTLED_NOTIFICATION, (params) => params.version === version);
    times.push(
      (await measureMilliseconds(() => client.next(PUBLISH, (params) => params.version === version))) - DEBOUNCE_MS,
    );
    await settled;
  }
  printResult(
    "syntax error in 1000 lines",
    `${formatSeconds(median(times) / 1000)} after the pause`,
    "median of 21",
    checkTimeLimit(median(times), 30),
  );
  const { computed } = await client.set(URI, text.replace("k100 = 101", "k100 = 7"));
  printResult("editing one line of 1000", `${computed} statements computed`, "", {
    text: "its 3 dependants too",
    met: computed === 4,
  });
}

async function measureReduction(client: TestClient): Promise<void> {
  const source = (order: number): string => `${LARGE}\nR = reduce(G, order=${order})\nx = G.`;
  const result = async (order: number): Promise<number> => {
    const version = client.type(URI, `${source(order)}A\nrequire order(R) == 0`);
    const isResult = (params): boolean =>
      params.version === version && params.diagnostics.some(({ message }) => message.includes(`is ${order},`));
    const settled = client.next(SETTLED_NOTIFICATION, (params) => params.version === version);
    const ms = await measureMilliseconds(() => client.next(PUBLISH, isResult));
    await settled;
    return (ms - DEBOUNCE_MS) / 1000;
  };
  const first = await result(20);
  const later = median([await result(21), await result(22), await result(23)]);
  const bound = async (editor: TestClient): Promise<string> => {
    const { diagnostics } = await editor.set(URI, `${source(23)}A\nrequire R.bound < 0`);
    return diagnostics.find(({ message }) => message.includes("R.bound")).message;
  };
  const fresh = await TestClient.start();
  const [kept, anew] = [await bound(client), await bound(fresh)];
  fresh.stop();
  if (kept !== anew) throw new Error(`After a change of order: "${kept}". In a new server: "${anew}".`);
  printComparison({
    work: "changing a reduction's order",
    seconds: later,
    peer: "the first",
    peerSeconds: first,
    faster: 10,
  });

  client.type(URI, source(20).replace("1.2", "1.3"));
  await client.next(STATUS_NOTIFICATION, ({ task }) => task !== undefined);
  const times: number[] = [];
  for (let k = 0; k < 9; k++)
    times.push(await measureMilliseconds(() => client.request("textDocument/completion", client.at(URI, "x = G.", 6))));
  const slowest = Math.max(...times);
  printResult(
    "completion during a reduction",
    formatSeconds(slowest / 1000),
    "slowest of 9",
    checkTimeLimit(slowest, 50),
  );
}

async function measureRequestsDuringSlowStatement(client: TestClient): Promise<void> {
  const otherUri = "file:///bench/other.ssm";
  const finished = "G = 1/(s^2 + s + 1)\nrequire dcgain(G) > 0";
  await client.set(otherUri, finished);
  const requests = [URI, otherUri].flatMap((uri) => [
    () => client.request("textDocument/hover", client.at(uri, "G =")),
    () => client.codeActions(uri, "G =", { triggerKind: 2 }),
    () => client.codeActions(uri, "G =", { only: [getActionKind("discretize")] }),
    () => client.request(PANEL_VIEW_REQUEST, { uri, tab: "system", cursor: { line: 0, character: 0 } }),
  ]);
  // The first call of each request includes compilation, with or without a slow statement.
  await client.set(URI, finished);
  for (const request of requests) await request();
  client.type(
    URI,
    `${finished.replace("+ 1", "+ 2")}\nheavy = sum([max(abs(eig(full(tridiag(300, 1, -2, k))))) for k in 1:3000])`,
  );
  await client.next(STATUS_NOTIFICATION, ({ task }) => task?.startsWith("Computing heavy"));
  const times: number[] = [];
  for (const request of [...requests, ...requests]) times.push(await measureMilliseconds(request));
  const slowest = Math.max(...times);
  printResult(
    "hover, actions and panel during a slow statement",
    formatSeconds(slowest / 1000),
    `slowest of ${times.length}`,
    checkTimeLimit(slowest, 200),
  );
}

async function measureMemory(client: TestClient): Promise<void> {
  const megabytes = (): number => Number(execFileSync("ps", ["-o", "rss=", "-p", String(client.process.pid)])) / 1024;
  const samples: number[] = [];
  for (let edit = 1; edit <= 5000; edit++) {
    client.type(
      URI,
      `P = ${edit} / (s^3 + 3*s^2 + 3*s + ${edit})\nT = feedback(P, 1)\nk = ones(40, 40) * ${edit}\nrequire k > 0`,
    );
    // A request hands the text over at once, without waiting for the pause.
    await client.request("textDocument/hover", client.at(URI, "k ="));
    if (edit % 100 === 0) samples.push(megabytes());
  }
  const [early, late] = [median(samples.slice(15, 25)), median(samples.slice(40))];
  const figures = `${Math.round(early)} MB near 2000, ${Math.round(late)} MB at the end`;
  printResult("memory over 5000 edits", figures, `${(late / early).toFixed(2)}×`, {
    text: "within 1.1×",
    met: late <= 1.1 * early,
  });
}

for (const scenario of [measureTyping, measureReduction, measureRequestsDuringSlowStatement, measureMemory]) {
  const client = await TestClient.start();
  await scenario(client);
  client.stop();
}
