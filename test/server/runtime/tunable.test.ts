import { describe, expect, it } from "vitest";
import { formatTree } from "../../../grammar/format/format";
import { parse } from "../../../grammar/parse";
import { printNode } from "../../../grammar/print";
import { evaluateJson } from "../../support/language";
import { testErrors, testValues } from "../../support/tables";

describe("the tunable statement", () => {
  testValues([
    ["tunable k = 2 in 1..3\nk + 1", "3"],
    ["tunable K = [1 2; 3 4] in 0..5\nK", "[1 2; 3 4]"],
    ["tunable k = -2\nk", "-2"],
    ["tunable = 3\ntunable + 1", "4"],
    ["tunable(x) = 2*x\ny = tunable(2)", "4"],
    ["tunable k = 2 in 1..100\nparam a = 1 in 1..4\nworst_case(k / a).max", "2"],
    ["param a = 1 in 1..4\ntunable k = 2*a in 1..100\nworst_case(k / a).min", "0.5"],
  ]);

  testErrors([
    ["tunable k = 5 in 1..3", "argument", /`k` is 5, outside its range 1\.\.3/],
    ["tunable K = [1 7] in 1..3", "argument", /`K` has the entry 7, outside its range 1\.\.3/],
    ["tunable k = 1/s", "argument", /tunable `k` must be a finite real number/],
    ["tunable k = NaN", "argument", /but it is NaN/],
    ["tunable k = 2 in 1..3\nrobust(k > 1)", "argument", /depends on no param/],
  ]);

  it("takes an override, as a param does", () => {
    expect(evaluateJson("tunable k = 2 in 1..3\nk", { overrides: new Map([["k", 7]]) })).toBe(7);
  });

  it("keeps its keyword when printed and formatted", () => {
    const tree = parse("tunable   k=2 in 1..3");
    expect(printNode(tree.statements[0])).toBe("tunable k = 2 in 1..3");
    expect(formatTree(tree)).toBe("tunable k = 2 in 1..3\n");
  });
});
