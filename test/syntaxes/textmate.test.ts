import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";
import { beforeAll, expect, test } from "vitest";
import { parse } from "../../grammar/parse";

const { contributes } = JSON.parse(readFileSync("package.json", "utf8"));
const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));
let grammar;

beforeAll(async () => {
  await oniguruma.loadWASM(readFileSync(createRequire(import.meta.url).resolve("vscode-oniguruma/release/onig.wasm")));
  const [{ scopeName, path }] = contributes.grammars;
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => readJson(path),
  });
  grammar = await registry.loadGrammar(scopeName);
});

/** The innermost scope of the part between « and », which must be one token. */
function scopeOf(marked) {
  let state = textmate.INITIAL;
  for (const line of marked.split("\n")) {
    const { tokens, ruleStack } = grammar.tokenizeLine(line.replace(/[«»]/g, ""), state);
    const [start, end] = [line.indexOf("«"), line.indexOf("»") - 1];
    if (start >= 0) return tokens.find((token) => token.startIndex <= start && end <= token.endIndex)?.scopes.at(-1);
    state = ruleStack;
  }
}

test.each([
  ["«param» J = 1 in 0..2", "storage.type.param"],
  ["param J = 1 in 0«..»2", "keyword.operator.range"],
  ["a = «let» b = 1 in b", "keyword.control"],
  ["a = «let» + 1", "variable.other"],
  ["[K, ~, «e»] = lqr(G, 1, 1)", "variable.other.definition"],
  ["a = b «&» c", "keyword.operator.logical"],
  ["model m(«k») {", "variable.parameter"],
  ["model m(k) { «states» x }", "storage.type.signal"],
  ["a = 0..«2»", "constant.numeric"],
  ["a = 1«./»x", "keyword.operator.arithmetic"],
  ["a = «1.5e-3i»", "constant.numeric"],
  ["a = «x2»", "variable.other"],
  ["%{\n%{\n%}\n«a» = 1\n%}", "comment.block.percentage"],
  ["model m {\n  %{\n  «states» x\n  %}\n}", "comment.block.percentage"],
  ["%{\n%}\n«a» = 1", "variable.other.definition"],
  ["%{ text\n«a» = 1", "variable.other.definition"],
  ["a = 1; «ωₙ» = 2", "variable.other.definition"],
  ["«plot» = 2", "variable.other.definition"],
  ["«plot»(x, y)", "keyword.control.statement"],
  ["«require» (a) == b", "keyword.control.statement"],
  ["a = «model» + 1", "variable.other"],
  ["«f»(x, y) = x", "entity.name.function"],
  ["f(x, «y») = x", "variable.parameter"],
  ["a = reduce(G,\n  «order»=2)", "variable.parameter.option"],
  ["a = K.«end»", "variable.other.property"],
  ["a = [b' «c»']", "variable.other"],
  ["a = [b '«c»']", "string.quoted.single"],
  ["a = A ' * «B» '", "variable.other"],
  ['a = "«# b\\»" + c', "string.quoted.double"],
  ['a = "b\\" + «c»', "variable.other"],
  ['a = "b«""»" + c', "constant.character.escape"],
  ["a = 1 %« it's»", "comment.line.percentage"],
  ["# «ssm: allow» unstable", "keyword.other.directive"],
  ["model «m» {", "entity.name.type.model"],
  ["model m { «states» x }", "storage.type.signal"],
  ["model m {\n  k = {1}\n  «der»(x) = 1", "keyword.control.equation"],
  ["model m {\n}\n«states» x", "variable.other"],
  ["a = f(1,\n«require» b", "keyword.control.statement"],
])("%j is %s", (marked, scope) => {
  expect(scopeOf(marked)).toBe(`${scope}.ssm`);
});

test("the editor's words are the language's names", () => {
  const { pattern, flags } = readJson(contributes.languages[0].configuration).wordPattern;
  expect("ζ_1*G.A+1.5e-3..2".match(new RegExp(pattern, `${flags}g`))).toEqual(["ζ_1", "G", "A", "1.5e-3", "2"]);
});

test.each(Object.entries(readJson(contributes.snippets[0].path)))("the snippet %s parses", (name, { body }) => {
  let text = body.join("\n");
  for (const [, number, preset] of text.matchAll(/\$\{(\d):([^${}]*)\}/g))
    text = text.replaceAll(`\${${number}}`, preset);
  text = text.replace(/\$\{\d:([^${}]*)\}/g, "$1");
  expect(parse(name === "Comprehension" ? `a = ${text}` : text).problems).toEqual([]);
});
