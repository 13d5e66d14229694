import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { readFileSync, writeFileSync } from "node:fs";
import { afterEach, expect, test } from "vitest";
import { EXPORT_CHOICES_REQUEST, EXPORT_REQUEST, SAVE_FIGURE_REQUEST } from "../../../protocol/export";
import { createDataDirectory, parseRows } from "../../support/data-files";
import { TestClient } from "../../support/lsp";
import { createHdf5File } from "../../support/sample-files";

const { directory, loaded } = createDataDirectory();
const uri = pathToFileURL(join(directory, "main.ssm")).href;
let client;
afterEach(() => client.stop());

test("the server reads version 7.3, offers what fits each name, and exports it", async () => {
  writeFileSync(join(directory, "v73.mat"), await createHdf5File());
  client = await TestClient.start();
  await client.set(uri, 'A = load("v73.mat").A\nf(x) = x\nG = 1 / (s + 1)\n');
  const choices = await client.request(EXPORT_CHOICES_REQUEST, { uri, line: 2 });
  expect(choices.map(({ name, formats }) => [name, formats.includes("mtx")])).toEqual([
    ["G", false],
    ["A", true],
  ]);

  expect(await client.request(EXPORT_REQUEST, { uri, name: "A", path: join(directory, "A.mat") })).toEqual({
    notes: [],
  });
  expect(loaded("A.mat", undefined, "m.A")).toEqual(parseRows("1.5 2 3; 4 5 6"));
  expect((await client.request(EXPORT_REQUEST, { uri, name: "G", path: join(directory, "G.c") })).failure).toMatch(
    /c2d/,
  );
  const overwrite = await client.request(EXPORT_REQUEST, { uri, name: "G", path: join(directory, "v73.mat") });
  expect(overwrite.failure).toMatch(/the source loads/);
});

test("a figure is saved, but not over a file that the source loads", async () => {
  writeFileSync(join(directory, "log.csv"), "t,y\n0,1\n1,2\n");
  client = await TestClient.start();
  await client.set(uri, 'log = load("log.csv")\n');
  const save = (name) =>
    client.request(SAVE_FIGURE_REQUEST, { uri, path: join(directory, name), content: "eCx5", encoding: "base64" });
  expect((await save("log.csv")).failure).toMatch(/the source loads/);
  expect(await save("figure.csv")).toEqual({});
  const read = (name) => readFileSync(join(directory, name), "utf8");
  expect([read("log.csv"), read("figure.csv")]).toEqual(["t,y\n0,1\n1,2\n", "x,y"]);
});
